//! Random performances on the virtual clock.

use octave::Session;
use proptest::prelude::*;

use crate::support::*;

fn section() -> impl Strategy<Value = String> {
    let note = r"([1-3]|\[1 2\]|\[\]|x|rand\(1, 3\)|\(1 \+ cycle % 3\)|key\(125 \+ cycle\)|\(1 \+ cc\(1\) % 3\))(\.{1,3}|!75|!3/2|!1/12)";
    let label = r"@\[(volume=[1-9]0|cc64=127|bend=[1-9]00|bpm=[6-9]0|expression=[1-9]|pressure=9|bank=[12]|nrpn=\[[12] 9\]|metre=[35]/8|send=\[240 125 [12] 247\])( linear)?\]";
    let items = prop::collection::vec(prop_oneof![4 => note, 1 => label], 0..4);
    let setting = "(|||channel=[12]|gate=(50|250)|swing=70|bpm=[6-9]0|beats=[35]|port=[12]|metre=7/8|pickup=1/8|bend_range=12|cutoff=9|bpm=92\\.5|scale=/E 5 MIN/)";
    let part = (setting, items).prop_map(|(setting, items)| format!("|:{setting}: {} |", items.join(" ")));
    part.prop_recursive(1, 2, 2, |part| {
        (part.clone(), r"(&|\+\+)", part).prop_map(|(a, join, b)| format!("{a} {join} {b}"))
    })
}

pub fn entry() -> impl Strategy<Value = String> {
    prop_oneof![
            5 => (r"(live [abc] = |live [abc] = |[abc] = |:play |)", section()).prop_map(|(start, section)| start + &section),
            3 => (r"(live [abc] = |[abc] = |)", crate::patterns::pattern()).prop_map(|(start, pattern)| start + &pattern),
    5 => r":wait ([1-5]|1/3|0\.5|7/2)",
            3 => r":(stop|sync|mute|unmute|solo|loop|forget) [abc]",
            3 => r"(:undo|:redo|:stop|:unsolo|:bpm [6-9]5|:seed [12]|:set beats [34]|:set metre [57]/8|:sync|:cc 1 [0-9]|:locate [0-9]|:late [abc])",
            2 => r"(x = [1-4]|x = x \+ 1|x = 99|x = true|live a = fast\(a, 2\)|live b = o'a|bpm = 100|metre = 6/8|scale = /D 5 MIN/|live c = \|:: 1 \|)",
        ]
}

fn state(session: &mut Session) -> (String, String, String) {
    (session.run(":env\n:status").answers().to_owned(), session.take().unwrap().events(), session.journal().to_owned())
}

fn ticks(beat: &str) -> f64 {
    let (numerator, denominator) = beat.split_once('/').unwrap_or((beat, "1"));
    numerator.parse::<f64>().unwrap() * 960.0 / denominator.parse::<f64>().unwrap()
}

proptest! {
    #![proptest_config(seeded(250))]

    #[test]
    fn any_performance_is_well_formed_and_replays(entries in prop::collection::vec(entry(), 1..30)) {
        let (mut played, mut accepted) = (session("x = 1"), session("x = 1"));
        for entry in &entries {
            let before = state(&mut played);
            if played.run(entry).is_accepted() {
                // The same waits, cut into pieces as a feeder would cut them.
                let pieces = entry.strip_prefix(":wait ").and_then(|beats| beats.parse::<usize>().ok());
                accepted.run(pieces.map_or(entry.clone(), |beats| ":wait 1/7\n".repeat(beats * 7)));
            } else {
                prop_assert_eq!(state(&mut played), before, "the refused entry {} changed something", entry);
            }
        }
        let piece = played.take().unwrap();
        // This checks that each note-on has one note-off, and that nothing sounds twice.
        notes(&piece);
        prop_assert!(events(&piece).iter().map(|event| ticks(&event.0)).is_sorted());
        prop_assert_eq!(piece.events(), accepted.take().unwrap().events());
        prop_assert_eq!(piece.midi().unwrap(), take(played.journal()).midi().unwrap());
    }

    #[test]
    fn one_queued_section_is_heard_as_it_is_built(section in section()) {
        let mut session = session("x = 1");
        if session.run(format!("main = {section}")).is_accepted() {
            prop_assert_eq!(session.take().unwrap().midi().unwrap(), built(&format!("x = 1 main = {section}")).midi().unwrap());
        }
    }
}
