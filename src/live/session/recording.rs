//! `:record`.

use super::{Purpose, Session};
use crate::base::diagnostic::Diagnostic;
use crate::base::words::counted;
use crate::language::syntax::is_name;
use crate::live::core::arguments::{self, Call};
use crate::live::core::{Arrival, Verdict};
use crate::music::{Channel, Metre, Port, Route, Time, general_midi};
use crate::sequence::score::Wire;
use crate::sequence::song::Song;
use crate::sequence::transcribe;

impl Session {
    pub(super) fn record(&mut self, call: &Call) -> Verdict {
        let (name, bars) = match arguments::words(call.argument)[..] {
            [name, bars] if is_name(name) => (name, arguments::number(bars, "a count of bars", 1..=1000)?),
            _ => return Err(Diagnostic::error("expected a name and a count of bars, as in `:record riff 2`").into()),
        };
        if !self.devices()?.has_input() {
            return Err(Diagnostic::error("there is no input to record from")
                .hint("`:in SPEC` opens one, and `:ports` lists them")
                .into());
        }
        let (start, length) = self.stage(Purpose::Entry).start_recording(bars)?;
        self.host.clock().wait_until(start + length);
        let from = self.read(|transport| transport.position(start));
        self.answer(&format!("recording {} from {from}", counted(bars, "bar")));
        let waited = self.await_moment();
        let played: Vec<_> =
            self.stage(Purpose::Glance).stop_recording().into_iter().map(|(at, wire)| (at - start, wire)).collect();
        waited?;
        let (metre, channel) = self.read(|transport| (transport.metre(), transport.free_channel()));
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
            &transcribe::Destination { is_declared: &is_declared, metre: self.core.metre_of_patterns(metre) },
        );
        let source = self.core.add_source("recording", declaration, 1)?;
        let verdict = self.enter_code(&source, &Arrival::Typed);
        self.answer(&source.text);
        verdict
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
