//! The commands for ports and the input, and those by which a journal replays what came in on it.

use super::saving::file_path;
use super::{Rig, Session, Wiring, port_listing};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::words::{counted, listed};
use crate::host::output::Spec;
use crate::language::syntax::is_name;
use crate::live::core::arguments::{self, Call};
use crate::live::core::{Manner, Verdict};
use crate::live::stage::Stage;
use crate::music::{Channel, Metre, Port, Route, Time, general_midi};
use crate::sequence::score::Wire;
use crate::sequence::song::Song;
use crate::sequence::transcribe;
use crate::sound::Sounds;

impl Session {
    /// Gives the session its files and ports, and gives the lines that say what has been opened and what else there is.
    pub fn plug_in(&mut self, wiring: Wiring, sounds: Sounds, at_prompt: bool) -> Result<Vec<String>> {
        let rig = self.rig.insert(Rig::new(wiring, sounds, self.notices.clone()));
        let opened = rig.start(&mut self.stage, at_prompt)?;
        let others = at_prompt.then(|| rig.other_ports()).flatten();
        self.note_ways_in();
        Ok([opened].into_iter().chain(others).collect())
    }

    /// Whether only the script can change anything, so that its music can be worked out well ahead.
    pub(super) fn can_run_ahead(&self) -> bool {
        self.watched.is_empty() && !self.rig.as_ref().is_some_and(|rig| rig.has_input())
    }

    pub(super) fn note_ways_in(&self) {
        self.stage.allow_running_ahead(self.can_run_ahead());
    }

    pub(super) fn panic(&mut self, _: &Call) -> Verdict {
        self.stop_everything()?;
        self.stage.with_outlets(|outlets, _, due| outlets.panic(due));
        Ok(())
    }

    pub(super) fn set_latency(&mut self, port: &str, milliseconds: &str) -> Verdict {
        let number = arguments::number(port, "a port's number", 1..=Port::MOST.into())?;
        let milliseconds = arguments::number(milliseconds, "milliseconds", -1000..=1000)? as i32;
        if let Some((rig, port)) = self.rig.as_mut().zip(Port::numbered(number)) {
            rig.set_latency(&self.stage, port, milliseconds);
        }
        self.answer(&format!("port {number} is sent its notes {milliseconds} ms before a port with no latency"));
        Ok(())
    }

    pub(super) fn send_clock(&mut self, on: bool) -> Verdict {
        if let Some(rig) = &mut self.rig {
            rig.send_clock(on);
        }
        let answer = match self.stage.send_clock(on) {
            Some(start) => format!("MIDI clock starts at {start}"),
            None => format!("MIDI clock is {}", if on { "on" } else { "off" }),
        };
        self.answer(&answer);
        Ok(())
    }

    pub(super) fn change_kit(&mut self, call: &Call) -> Verdict {
        self.rig()?;
        let (kit, warning) = if call.argument == "off" {
            Default::default()
        } else {
            crate::host::sounds::load_kit(&file_path(call.argument)?)?
        };
        let drums = listed(kit.names()).map_or("the synth's own drums".to_owned(), |names| format!("your {names}"));
        self.say_all(&warning);
        if let Some(start) = self.rig.as_mut().map(|rig| rig.change_kit(&self.stage, kit)) {
            self.answer(&format!("{drums} from {start}"));
        }
        Ok(())
    }

    pub(super) fn list_ports(&mut self, _: &Call) -> Verdict {
        self.rig()?;
        self.answer(&port_listing());
        Ok(())
    }

    fn rewire(&mut self, text: &str, change: impl FnOnce(&mut Rig, &mut Stage, &Spec) -> Result<()>) -> Verdict {
        let Ok(spec) = arguments::unquoted(text).parse::<Spec>();
        self.rig()?;
        let Some(rig) = self.rig.as_mut().filter(|rig| !rig.is_offline()) else {
            self.answer("offline, so nothing is opened");
            return Ok(());
        };
        change(rig, &mut self.stage, &spec)?;
        let lines = rig.describe(&self.stage);
        self.note_ways_in();
        self.answer(&lines.iter().filter_map(|line| line.lines().next()).collect::<Vec<_>>().join("\n"));
        Ok(())
    }

    pub(super) fn change_port(&mut self, call: &Call) -> Verdict {
        match call.argument.strip_prefix('+') {
            Some(spec) => self.rewire(spec.trim_start(), Rig::add_output),
            None => self.rewire(call.argument, Rig::replace_outputs),
        }
    }

    pub(super) fn change_input(&mut self, call: &Call) -> Verdict {
        self.rewire(call.argument, Rig::listen)
    }

    pub(super) fn record(&mut self, call: &Call) -> Verdict {
        let (name, bars) = match arguments::words(call.argument)[..] {
            [name, bars] if is_name(name) => (name, arguments::number(bars, "a count of bars", 1..=1000)?),
            _ => return Err(Diagnostic::error("expected a name and a count of bars, as in `:record riff 2`").into()),
        };
        if !self.rig()?.has_input() {
            return Err(Diagnostic::error("there is no input to record from")
                .hint("`:in SPEC` opens one, and `:ports` lists them")
                .into());
        }
        let (start, length) = self.stage.start_recording(bars)?;
        let from = self.stage.read(|transport| transport.bars().position(start));
        self.answer(&format!("recording {} from {from}", counted(bars, "bar")));
        let waited = self.await_moment();
        let played: Vec<_> = self.stage.stop_recording().into_iter().map(|(at, wire)| (at - start, wire)).collect();
        waited?;
        let (metre, channel) = self.stage.read(|transport| (transport.metre(), transport.free_channel()));
        let song = played_song(&played, length, metre, self.core.grid(), channel.unwrap_or(Channel::FIRST));
        if song.notes.is_empty() {
            return Err(Diagnostic::error(format!("no note came in, so `{name}` is as it was")).into());
        }
        let is_declared = |name: &str| self.core.context().get(name).is_some();
        let declaration = transcribe::record(
            name,
            song,
            self.core.grid(),
            self.core.scale(),
            &transcribe::Session { is_declared: &is_declared, metre: self.core.metre_of_patterns(metre) },
        );
        let source = self.core.add_source("recording", declaration, 1)?;
        let verdict = self.enter_code(&source, &Manner::Typed);
        self.answer(&source.text);
        verdict
    }

    pub(super) fn turn_knob(&mut self, call: &Call) -> Verdict {
        let [number, value] = arguments::words(call.argument)[..] else {
            return Err(Diagnostic::error("expected a controller and its value, as in `:cc 74 100`").into());
        };
        let (number, value) =
            (arguments::number(number, "a controller", 0..=127)?, arguments::number(value, "a value", 0..=127)?);
        self.stage.set_knob(number as usize, value as u8);
        Ok(())
    }

    pub(super) fn mark_late(&mut self, call: &Call) -> Verdict {
        for name in arguments::words(call.argument) {
            self.stage.mark_late(name.into());
        }
        Ok(())
    }
}

/// Drums keep their channel, and all else is put on `channel`. A note that rounds to outside the bars is no part of it.
fn played_song(played: &[(Time, Wire)], length: Time, metre: Metre, grid: Time, channel: Channel) -> Song {
    let mut song = Song { metres: vec![(Time::ZERO, metre)], length, ..Song::default() };
    let is_drum = |wire: Wire| {
        let is_note = matches!(wire.kind(), 0x80 | 0x90);
        wire.channel() == Channel::DRUMS && (!is_note || general_midi::drum_name(wire.0[1]).is_some())
    };
    let is_inside = |&&(at, wire): &&(Time, Wire)| {
        if wire.kind() == 0x90 { (Time::ZERO..length).contains(&at.round_to(grid)) } else { at < length }
    };
    for (track, channel) in [(0, channel), (1, Channel::DRUMS)] {
        let own = played.iter().filter(is_inside).filter(|(_, wire)| u16::from(is_drum(*wire)) == track);
        song.hear(Route { port: Port::ALL, channel }, own.map(|&(at, wire)| (at.max(Time::ZERO), track, wire)));
    }
    song
}
