use std::time::{Duration, Instant};

use super::*;
use crate::host::output::Spec;
use crate::live::session::{Console, Entry};

struct Strict;

impl Console for Strict {
    fn answer(&mut self, _: &str) {}

    fn complain(&mut self, text: &str) {
        panic!("{text}");
    }
}

fn words_after((session, view_state): &mut (HostedSession, ViewState), entries: &str) -> Vec<String> {
    if let Some(entry) = Entry::typed(entries) {
        session.submit("test", entry);
    }
    view_state.catch_up(Instant::now());
    view_state.lit.iter().map(|&place| view_state.sources.slice(place).to_owned()).collect()
}

fn watched() -> (HostedSession, ViewState) {
    let mut session = HostedSession::new(Box::new(Strict), None);
    let view_state = session.admit();
    (session, view_state)
}

#[test]
fn the_words_that_sound_are_known_through_transforms_and_swaps() {
    let mut session = watched();
    let set = "riff = [1!3/2 [3 5].]\nlive a = o'|:: $riff |\nlive b = |:: KICK.. []!75 |\n:wait 1/2";
    assert_eq!(words_after(&mut session, set), ["1!3/2", "KICK.."]);
    assert_eq!(words_after(&mut session, ":wait 1"), ["1!3/2"]);
    assert_eq!(words_after(&mut session, "live a = |:: 8!5/4 2!75 |\n:mute b\n:wait 3"), ["8!5/4"]);
    assert_eq!(words_after(&mut session, ":stop"), [""; 0]);
}

#[test]
fn on_the_wall_clock_the_words_follow_the_sound_and_not_the_transport() {
    let mut session = watched();
    session
        .0
        .plug_in(Wiring { ports: vec![Spec::None], ..Wiring::default() }, crate::host::sounds::built_in(), false)
        .unwrap();
    let mut seen = vec![words_after(&mut session, ":bpm 60\n|:: 1.. 2.. [].. |\n:wait 3")];
    let patience = Instant::now() + Duration::from_secs(60);
    while seen.last().is_some_and(|last| !last.is_empty() || seen.len() < 3) && Instant::now() < patience {
        seen.push(words_after(&mut session, ""));
        seen.dedup();
        std::thread::sleep(Duration::from_millis(1));
    }
    assert_eq!(seen.concat(), ["1..", "2.."]);
}

#[test]
fn a_pattern_s_notes_keep_their_words_through_every_step() {
    let mut session = watched();
    let set = r#"tune = "o'1 [3 5]"
live a = "<$tune bd>" |> rev |> off(1/8, up(2)) |> struct("x*8") |> echo(1, 1/8, 50)
live b = chords("Am") |> arp("2") |> fast(2)
:wait 5/4"#;
    assert_eq!(words_after(&mut session, set), ["3", "5", "Am"]);
    assert_eq!(words_after(&mut session, ":mute b\n:wait 3"), ["o'1", "bd"]);
}
