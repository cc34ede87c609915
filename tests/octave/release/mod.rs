//! What each release gave, stored in `tests/release/`, which every later one must give too.
//!
//! Neither these tests nor those files are ever edited to pass. The one exception is a corrected wrong result,
//! whose reason goes on a `#` line beside the stored lines that it changes.

mod first;
mod second;

use std::fs;

use crate::support::*;

struct Release {
    commit: &'static str,
    /// The kinds of event that were stored for it.
    kinds: &'static [&'static str],
}

/// A MIDI file's events with their kinds, by a reader that is not ours.
fn heard(file: &[u8]) -> Vec<(&'static str, String)> {
    use midly::{MetaMessage::*, MidiMessage::*, TrackEventKind::*};
    let mut lines = Vec::new();
    for track in midly::Smf::parse(file).unwrap().tracks {
        let mut tick = 0;
        for event in track {
            tick += event.delta.as_int();
            let (kind, values) = match event.kind {
                Meta(Tempo(microseconds)) => ("tempo", microseconds.to_string()),
                Meta(TimeSignature(count, power, ..)) => ("metre", format!("{count} {power}")),
                Meta(KeySignature(sharps, true)) => ("key", format!("{sharps} minor")),
                Meta(KeySignature(sharps, false)) => ("key", format!("{sharps} major")),
                Meta(Marker(text)) => ("marker", String::from_utf8_lossy(text).into()),
                Midi { message, .. } => match message {
                    NoteOn { key, vel } => ("on", format!("{key} {vel}")),
                    NoteOff { key, .. } => ("off", key.to_string()),
                    ProgramChange { program } => ("program", program.to_string()),
                    Controller { controller, value } if controller == 7 => ("volume", value.to_string()),
                    Controller { controller, value } => ("control", format!("{controller} {value}")),
                    PitchBend { bend } => ("bend", bend.0.to_string()),
                    ChannelAftertouch { vel } => ("pressure", vel.to_string()),
                    Aftertouch { .. } => continue,
                },
                _ => continue,
            };
            let channel = if let Midi { channel, .. } = event.kind { format!(" {channel}") } else { String::new() };
            lines.push((kind, format!("{tick}{channel} {kind} {values}")));
        }
    }
    lines
}

impl Release {
    fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(format!("{ROOT}/tests/release/{}/{name}", self.commit)).unwrap()
    }

    fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap().replace("\r\n", "\n")
    }

    #[track_caller]
    fn assert_gave(&self, name: &str, file: &[u8]) {
        let found: Vec<_> = heard(file).into_iter().filter(|(kind, _)| self.kinds.contains(kind)).collect();
        let text = self.text(&format!("{name}.heard"));
        let wanted: Vec<_> = text.lines().filter(|line| !line.starts_with('#')).collect();
        assert!(wanted.len() > 10, "{name}");
        for (index, ((_, found), wanted)) in found.iter().zip(&wanted).enumerate() {
            assert_eq!(found, wanted, "event {} of {name}", index + 1);
        }
        assert_eq!(found.len(), wanted.len(), "{name}");
    }

    fn assert_programs_build(&self, names: &[&str]) {
        for name in names {
            self.assert_gave(name, &Sandbox::new().run("build -", self.text(name)).ok().bytes);
        }
    }

    fn assert_scripts_give_their_takes(&self, names: &[&str]) {
        for name in names {
            let sandbox = Sandbox::new();
            sandbox.offline(&format!("{}:take out.mid\n", self.text(name))).ok();
            self.assert_gave(name, &sandbox.read("out.mid"));
        }
    }

    fn assert_journal_resumes(&self, name: &str) {
        let sandbox = Sandbox::new();
        sandbox.write("j.session", self.text(name));
        sandbox.run("repl --offline --resume --journal j.session", ":take out.mid").ok();
        self.assert_gave(name, &sandbox.read("out.mid"));
        self.assert_gave(name, &sandbox.replay("j.session"));
    }

    fn assert_commands_are_taken(&self) {
        let (sandbox, script) = (Sandbox::new(), self.text("commands.session"));
        let help = sandbox.offline(&script).ok().out;
        self.assert_gave("commands.session", &sandbox.read("out.mid"));
        let commands = script.lines().filter(|line| line.starts_with(':')).filter_map(|line| line.split(' ').next());
        for command in commands {
            let is_listed = help.lines().any(|line| line.split(' ').next() == Some(command));
            assert!(
                is_listed || sandbox.offline(&format!(":help {command}")).ok().out.contains("in journals"),
                "{command}"
            );
        }
    }

    fn assert_flags_are_there(&self) {
        for line in self.text("flags.txt").lines() {
            let (command, flags) = line.split_once(' ').unwrap();
            let help = Sandbox::new().run(&format!("{command} --help"), "").ok().out;
            for flag in flags.split(' ') {
                assert!(help.split([' ', ',', '\n']).any(|word| word == flag), "octave {command} {flag}");
            }
        }
    }
}
