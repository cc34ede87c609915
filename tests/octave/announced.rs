//! What an answer announces for a bar is in the take at that bar, and the tempo that is reported is the take's.

use midly::{MetaMessage, MidiMessage, Smf, TrackEventKind};
use proptest::prelude::*;
use regex::Regex;

use crate::support::*;

const BEAT: u32 = 960;

/// A take, read back from its file. Times are in ticks.
#[derive(Default)]
struct Heard {
    tempos: Vec<(u32, f64)>,
    metres: Vec<(u32, (u32, u32))>,
    /// Each note's start, and its channel from 1.
    notes: Vec<(u32, u8)>,
}

impl Heard {
    /// If nothing more were entered for a good while.
    fn after(journal: &str) -> Heard {
        let file = take(&format!("{journal}:wait 64")).midi().unwrap();
        let mut heard = Heard::default();
        for track in Smf::parse(&file).unwrap().tracks {
            let mut at = 0;
            for event in track {
                at += event.delta.as_int();
                match event.kind {
                    TrackEventKind::Meta(MetaMessage::Tempo(micros)) => {
                        heard.tempos.push((at, 6e7 / f64::from(micros.as_int())))
                    }
                    TrackEventKind::Meta(MetaMessage::TimeSignature(count, power, ..)) => {
                        heard.metres.push((at, (count.into(), 1 << power)))
                    }
                    TrackEventKind::Midi { channel, message: MidiMessage::NoteOn { .. } } => {
                        heard.notes.push((at, channel.as_int() + 1))
                    }
                    _ => {}
                }
            }
        }
        heard
    }

    /// Each time signature starts a bar.
    fn start_of(&self, bar: u32) -> u32 {
        (1..bar).fold(0, |line, _| {
            let (count, unit) = self.metre_at(line);
            let next = self.metres.iter().map(|metre| metre.0).find(|&at| at > line);
            next.unwrap_or(u32::MAX).min(line + 4 * BEAT * count / unit)
        })
    }

    /// Of the `bar` and the `beat` that a pattern has caught.
    fn place(&self, found: &regex::Captures) -> u32 {
        let beat = found.name("beat").map_or(1.0, |beat| beat.as_str().parse::<f64>().unwrap());
        self.start_of(found["bar"].parse().unwrap()) + ((beat - 1.0) * f64::from(BEAT)) as u32
    }

    fn metre_at(&self, at: u32) -> (u32, u32) {
        self.metres.iter().rfind(|metre| metre.0 <= at).unwrap().1
    }

    fn has_tempo(&self, at: u32, bpm: &str) -> bool {
        (self.tempos.iter().rfind(|tempo| tempo.0 <= at).unwrap().1 - bpm.parse::<f64>().unwrap()).abs() < 0.01
    }
}

const PLACE: &str = r"bar (?<bar>\d+)(, beat (?<beat>[\d.]+))?";

/// The loops `a`, `b` and `c` have the channels 1, 2 and 3, and each pass starts with a note.
fn music(channel: u8) -> impl Strategy<Value = String> {
    let label = r"(||@\[metre=(7/8|3/4|5/8)\]|@\[bpm=(70|150)\])";
    let setting = r"(|||, bpm=(80|90)|, metre=(3/4|7/8))";
    let section = (setting, label, r"(\.|\.\.|\.\.\.|!75|!100)", label, r"(|2\.\.|2\. 3\.\.\.)");
    prop_oneof![
        4 => section.prop_map(move |(setting, first, length, second, rest)| {
            format!("|:channel={channel}{setting}: {first} 1{length} {second} {rest} 5... |")
        }),
        3 => r#"("1 2"|"1\*3" \|> bpm=95|"1 5" \|> metre=3/4|tune|tune \* 2|phrase)"#.prop_map(move |music| format!("{music} |> channel={channel}")),
    ]
}

fn entry() -> impl Strategy<Value = String> {
    prop_oneof![
        6 => (0..3_u8).prop_flat_map(|index| music(index + 1).prop_map(move |music| format!("live {} = {music}", char::from(b'a' + index)))),
        2 => music(4),
        6 => r":wait ([1-5]|0\.5|7/2)",
        3 => r":(stop|mute|unmute|sync) [abc]",
        4 => r"(:undo|:redo|:bpm 1[0-3]5|:set metre (3/4|5/8|4/4)|:seed [12])",
        2 => r#"(bpm = 1[0-3]0|metre = (6/8|4/4)|tune = "1 3"|phrase = \|:: 1\.\. 3\. \|)"#,
    ]
}

proptest! {
    #![proptest_config(seeded(80))]

    #[test]
    fn what_is_announced_happens(entries in prop::collection::vec(entry(), 1..20)) {
        let [tempos, metres, starts, stops, status] = &*PATTERNS;
        let mut played = session(":set autoplay off\nbpm = 120\nmetre = 4/4\ntune = \"1 2\"\nphrase = |:: 1. 2.. |");
        let mut was_expected = Heard::after(played.journal());
        for entry in &entries {
            let answer = played.run(entry).answers().to_owned();
            let heard = Heard::after(played.journal());
            for found in tempos.captures_iter(&answer) {
                prop_assert!(heard.has_tempo(heard.place(&found), &found["bpm"]), "{}: {}", entry, &found[0]);
            }
            for found in metres.captures_iter(&answer) {
                let (count, unit) = heard.metre_at(heard.place(&found));
                prop_assert_eq!(&format!("{count}/{unit}"), &found["metre"], "{}: {}", entry, &found[0]);
            }
            let channel = |found: &regex::Captures| found["name"].as_bytes()[0] - b'a' + 1;
            for found in starts.captures_iter(&answer).filter(|found| !played.journal().contains(&format!(":mute {}", &found["name"]))) {
                prop_assert!(heard.notes.contains(&(heard.place(&found), channel(&found))), "{}: {}", entry, &found[0]);
            }
            for found in stops.captures_iter(&answer) {
                let is_late = |note: &(u32, u8)| note.0 >= heard.place(&found) && note.1 == channel(&found);
                prop_assert!(!heard.notes.iter().any(is_late), "{}: {}", entry, &found[0]);
            }
            let report = played.run(":status").answers().to_owned();
            let found = status.captures(&report).unwrap();
            let (now, line) = (heard.place(&found), heard.start_of(found["bar"].parse::<u32>().unwrap() + 1));
            let bar = heard.start_of(found["bar"].parse().unwrap());
            let next_beat = line.min(bar + (now - bar).next_multiple_of(BEAT));
            prop_assert!([now, next_beat].iter().any(|&at| heard.has_tempo(at, &found["bpm"])), "{}: {}", entry, report);
            // Where the music was going to stay as it is, no change at the next bar line comes unannounced.
            let line = if now == bar { now } else { line };
            let was_steady = was_expected.tempos.iter().all(|tempo| tempo.0 < now.max(1));
            let changes = heard.tempos.iter().any(|tempo| tempo.0 == line && line > 0);
            prop_assert!(!(was_steady && changes) || answer.contains(" bpm"), "{}: {}", entry, answer);
            was_expected = heard;
        }
    }
}

static PATTERNS: std::sync::LazyLock<[Regex; 5]> = std::sync::LazyLock::new(|| {
    [
        r"(?m)^(?<bpm>[\d.]+) bpm from PLACE",
        r"(?m)^metre (?<metre>\d+/\d+) from PLACE",
        r"(?m)^(?<name>[abc]) : .* loops from PLACE",
        r"(?m)^(?<name>[abc]): (stopping at|muted from) PLACE",
        r"^tempo (?<bpm>[\d.]+) bpm.* position PLACE",
    ]
    .map(|text| Regex::new(&text.replace("PLACE", PLACE)).unwrap())
});
