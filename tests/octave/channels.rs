//! A channel comes to its next owner clean, and controllers that are messages keep their order.

use std::collections::BTreeMap;

use octave::Piece;
use proptest::prelude::*;

use crate::support::*;

/// One channel of a General MIDI synth, as the specification describes it.
#[derive(Debug, Clone, Default, PartialEq)]
struct Synth {
    /// Only what is not at its default.
    values: BTreeMap<String, i32>,
    /// The bank counts from the next program.
    patch: (i32, i32, i32),
    address: (bool, [i32; 2], [i32; 2]),
    /// Each data entry, with the parameter that it went to.
    entries: Vec<(bool, [i32; 2], i32)>,
}

impl Synth {
    fn value(&self, name: &str) -> i32 {
        self.values.get(name).copied().unwrap_or(0)
    }

    fn set(&mut self, name: String, value: i32) {
        let default = match &*name {
            "7" => 100,
            "11" => 127,
            "10" | "71" | "74" => 64,
            "91" => 40,
            "range" => 2,
            _ => 0,
        };
        if value == default {
            self.values.remove(&name)
        } else {
            self.values.insert(name, value)
        };
    }

    fn hear(&mut self, event: &str) {
        let (kind, rest) = event.split_once('(').unwrap();
        let numbers: Vec<i32> =
            rest.trim_end_matches(')').split(',').filter_map(|number| number.parse().ok()).collect();
        match (kind, &numbers[..]) {
            ("SI", &[program]) => self.patch = (self.value("0"), self.value("32"), program),
            ("VTO", &[volume]) => self.set("7".into(), volume),
            ("PB" | "CP", &[value]) => self.set(kind.into(), value),
            ("CC", &[number @ 98..=101, value]) => {
                self.address.0 = number >= 100;
                (if number >= 100 { &mut self.address.1 } else { &mut self.address.2 })[1 - number as usize % 2] =
                    value;
            }
            ("CC", &[6, value]) if self.address.0 && self.address.1 == [0, 0] => self.set("range".into(), value),
            ("CC", &[6, value]) => {
                self.entries.push((self.address.0, if self.address.0 { self.address.1 } else { self.address.2 }, value))
            }
            ("CC", &[38, _]) => {}
            ("CC", &[number, value]) => {
                if (1..32).contains(&number) {
                    self.set((number + 32).to_string(), 0);
                }
                self.set(number.to_string(), value);
            }
            _ => {}
        }
    }
}

/// The channel of the first note on key 100, as that note finds it.
fn found_by_the_probe(piece: &Piece) -> Synth {
    let mut channels: BTreeMap<String, Synth> = BTreeMap::new();
    for (_, channel, event) in events(piece) {
        let synth = channels.entry(channel).or_default();
        if event.starts_with("NO(100,") {
            return synth.clone();
        }
        synth.hear(&event);
    }
    panic!("no probe in:\n{}", piece.events());
}

fn setting() -> impl Strategy<Value = String> {
    r"((cc(0|1|11|32|33|64|66|71|74|91)|volume|pan|pressure|instrument|bend_range)=[1-9][0-9]|bend=[1-9]00|bank=\[[1-3] [1-3]\])"
}

fn dirty_part() -> impl Strategy<Value = String> {
    (prop::collection::vec(setting(), 0..4), prop::collection::vec(setting(), 0..3), "(|1\\.\\.)")
        .prop_map(|(stated, labelled, last)| format!("|:{}: 1. @[{}] {last} |", stated.join(", "), labelled.join(" ")))
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn whatever_went_before_a_part_finds_its_channel_as_if_it_were_the_first(
        before in prop::collection::vec(dirty_part(), 1..3),
        stated in prop::collection::vec(setting(), 0..3),
    ) {
        let (before, probe) = (before.join(" ++ "), format!("|:{}: key(100).. |", stated.join(", ")));
        let sound = |piece: &Piece| Some(found_by_the_probe(piece)).map(|synth| (synth.values, synth.patch));
        let wanted = sound(&built(&format!("main = {probe}")));
        prop_assert_eq!(&sound(&built(&format!("main = {before} ++ {probe}"))), &wanted);
        for script in [
            "BEFORE\nPROBE",
            "live a = BEFORE\n:wait 7/2\n:stop\nlive b = PROBE",
            "live a = BEFORE\n:wait 5\n:stop a\n:wait 3\nPROBE",
            "live a = BEFORE\n:wait 5\nlive a = PROBE\n:sync a\n:wait 8",
            "a = BEFORE * 9\n:wait 5\n:stop a\nPROBE",
        ] {
            let script = script.replace("BEFORE", &format!("({before})")).replace("PROBE", &probe);
            prop_assert_eq!(&sound(&take(&script)), &wanted, "{}", script);
        }
    }

    #[test]
    fn nothing_is_left_held_however_the_music_ends(part in dirty_part(), ending in "(|:stop|:stop a|:mute a|:forget a)") {
        let mut synth = Synth::default();
        events(&take(&format!("live a = {part}\n:wait 5/2\n{ending}\n:wait 4"))).iter().for_each(|event| synth.hear(&event.2));
        prop_assert_eq!(["64", "66", "PB"].map(|held| synth.value(held)), [0; 3]);
    }

    #[test]
    fn each_parameter_gets_its_data_in_order_and_after_a_swap_its_last(
        entries in prop::collection::vec((any::<bool>(), 1..3_i32, 3..5_i32, 0..2_i32, 0..3_usize), 1..6),
    ) {
        let labels: String = entries.iter().map(|&(registered, coarse, fine, value, spelling)| {
            let (name, high, low) = if registered { ("rpn", 101, 100) } else { ("nrpn", 99, 98) };
            match spelling {
                0 => format!("@[{name}=[{} {}]] 1... ", coarse * 128 + fine, value * 128),
                1 => format!("@[cc{high}={coarse} cc{low}={fine} cc6={value}] 1... "),
                _ => format!("@[cc6={value} cc{low}={fine} cc{high}={coarse}] 1... "),
            }
        }).collect();
        let wanted: Vec<_> = entries.iter().map(|&(registered, coarse, fine, value, _)| (registered, [coarse, fine], value)).collect();
        prop_assert_eq!(&found_by_the_probe(&built(&format!("main = |:: {labels} key(100).. |"))).entries, &wanted);

        let swapped = take(&format!("live a = |:: 1!2/1 |\n:wait 1\nlive a = |:: {labels} []!100 key(100)!100 |\n:wait 8"));
        let last = |entries: &[(bool, [i32; 2], i32)]| entries.iter().map(|entry| ((entry.0, entry.1), entry.2)).collect::<BTreeMap<_, _>>();
        prop_assert_eq!(last(&found_by_the_probe(&swapped).entries), last(&wanted));
    }
}

#[test]
fn increments_and_portamento_control_are_never_thinned() {
    let piece = built("main = |:: @[cc96=0 cc84=60] 1.. @[cc96=0 cc84=60] 1.. |");
    assert_eq!(settings(&piece, "CC"), "0:CC(96,0) 0:CC(84,60) 1:CC(96,0) 1:CC(84,60)");
}

#[test]
fn two_drum_volumes_give_one_steady_value() {
    let piece = take("live a = |:volume=30: KICK.. * 3 |\nlive b = |:volume=90: HAT.. * 2 |\n:wait 12");
    assert_eq!(settings(&piece, "VTO"), "0:VTO(90)");
}

#[test]
fn a_second_kit_gets_a_warning_from_a_loop_or_from_the_queue() {
    for second in ["live b = ", ""] {
        let reply =
            octave::Session::new().run(format!("live a = |:instrument=25: KICK. |\n{second}|:instrument=40: HAT. |"));
        assert_has(reply.complaints(), "share a channel and so its kit");
    }
}

#[test]
fn a_channel_that_a_loop_no_longer_states_is_free_again() {
    let script =
        "live a = |:channel=1: 1!100 |\n:wait 2\nlive a = |:channel=5: 1!100 |\n:wait 4\nlive b = |:: 3!100 |\n:wait 4";
    assert_eq!(notes(&take(script)), "0-4:60 4-8:60@5 8-12:60@5 8-12:64");
}

#[test]
fn a_reset_of_all_controllers_goes_before_the_settings_beside_it() {
    let piece = built("main = |:send=\"B0 79 00\", expression=20: 1. |");
    assert!(settings(&piece, "CC").starts_with("0:CC(121,0) 0:CC(11,20)"), "{}", piece.events());
}

#[test]
fn status_names_a_channel_once_that_was_given_and_is_then_stated() {
    let mut session = session("live a = |:: 1.. |\n:wait 4\nlive a = |:channel=1: 1.. |\n:wait 8");
    assert_has(session.run(":status").answers(), "1 beat, channel 1\n");
}
