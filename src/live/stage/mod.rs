//! The transport with its supply of passes, its knobs and the journal's log. It has no clock: whoever holds it says how
//! far to go.

mod agenda;
mod knobs;
mod log;
mod overview;
mod passes;
mod recording;
mod supply;
mod virtual_time;

use std::sync::Arc;

pub use agenda::{Agenda, Nearness, ShownCue};
pub use overview::{Overview, ShownLoop};
pub use passes::{PassMaker, StagedVersion};
use supply::PassSupply;
pub use supply::{LayoutMaker, Patience};

use crate::base::cancel::Cancel;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::language::eval::Usage;
use crate::live::core::RampsByLoop;
use crate::music::{KnobId, Knobs, Name, Tempo, Time};
use crate::sequence::score::{Recording, Wire};
use crate::sequence::transport::{Halt, Passes, Sharing, Transport, Trouble};

pub type StageTransport = Transport<Arc<StagedVersion>>;

pub struct Stage {
    pub transport: StageTransport,
    supply: PassSupply,
    /// The controllers as the input last sent them.
    knobs: Knobs,
    /// Those that have moved, the latest last.
    moved: Vec<KnobId>,
    agenda: Agenda,
    /// How many other players share the beat, while it is shared.
    peers: Option<u64>,
    /// Its agenda or its peers have changed since a view was last told.
    pub has_news: bool,
    /// What is played in, while `:record` listens.
    played: Option<Vec<(Time, Wire)>>,
    take_was_full: bool,
}

/// A copy of the performance, which can be run on without holding up the music.
pub struct RunOn {
    transport: StageTransport,
    supply: PassSupply,
}

impl RunOn {
    /// As if nothing more were typed.
    pub fn into_take(self) -> Result<Recording> {
        let RunOn { transport, mut supply } = self;
        transport.into_take(&mut supply).ok_or_else(|| supply.check().err().unwrap_or_else(Diagnostic::interrupted))
    }
}

impl Stage {
    pub fn new(cancel: Cancel) -> Stage {
        Stage {
            transport: Transport::default(),
            supply: PassSupply::new(cancel),
            knobs: Knobs::default(),
            moved: Vec::new(),
            agenda: Agenda { phrase: crate::live::core::USUAL_PHRASE, ..Agenda::default() },
            peers: None,
            has_news: false,
            played: None,
            take_was_full: false,
        }
    }

    /// To try entries on, with no effect on the music.
    pub fn copy(&self) -> Stage {
        let supply = self.supply.for_rehearsal();
        Stage { transport: self.transport.clone(), knobs: self.knobs, supply, ..Stage::new(Cancel::default()) }
    }

    pub fn agenda(&self) -> &Agenda {
        &self.agenda
    }

    pub fn post(&mut self, agenda: Agenda) {
        (self.agenda, self.has_news) = (agenda, true);
    }

    pub fn ramps(&self) -> &RampsByLoop {
        &self.supply.ramps
    }

    /// Plays up to `until`. The events are the transport's [fresh ones](Transport::fresh_events).
    pub fn advance(&mut self, until: Time, stop_when_idle: bool) -> Halt {
        self.transport.advance(until, stop_when_idle, &mut self.supply)
    }

    pub fn set_patience(&mut self, patience: Patience) {
        self.supply.patience = patience;
    }

    /// Makes an entry's change, and if it gives something writes `lines` for the journal at that same moment.
    /// The entry was evaluated with `knobs`, of which it has `read` some.
    pub fn act<T>(
        &mut self,
        lines: &str,
        (knobs, read): (&Knobs, Usage),
        change: impl FnOnce(&mut StageTransport) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        let now = self.transport.now();
        self.supply.ramps.retain(|name, _| self.transport.has_voice(name));
        let Some(result) = change(&mut self.transport)? else { return Ok(None) };
        // No music can follow a knob before some text has called for one.
        if lines.contains("knob(") {
            self.start_following_knobs();
        }
        self.supply.log.write_read(now, knobs, read);
        self.supply.log.write(now, lines);
        Ok(Some(result))
    }

    /// Writes `lines` for the journal, at the present moment.
    pub fn log(&mut self, lines: &str) {
        self.log_at(self.transport.now(), lines);
    }

    pub fn log_at(&mut self, at: Time, lines: &str) {
        self.supply.log.write(at, lines);
    }

    /// The journal's new lines.
    pub fn fresh_log(&mut self) -> &mut String {
        &mut self.supply.log.text
    }

    /// The next thing that the music has had to put up with.
    pub fn next_warning(&mut self) -> Option<Diagnostic> {
        let warnings = &mut self.supply.warnings;
        warnings.extend(self.transport.drain_troubles().into_iter().map(|trouble| {
            match trouble {
                Trouble::Unseated(name) => Diagnostic::error("there are more parts at once than channels")
                    .hint("parts with the same sound can share a channel: state `channel=` in each")
                    .survived(&format!("some of {name} is silent")),
                Trouble::OffTheBar(name) => Diagnostic::warning(format!(
                    "the loop `{name}` is whole bars long, but goes round off the bar line"
                ))
                .hint(format!("`:sync {name}` starts it afresh on the next one")),
            }
        }));
        if self.transport.take_is_full() && !std::mem::replace(&mut self.take_was_full, true) {
            warnings
                .push_back(Diagnostic::warning("the take has reached its limit of 40 million events, and ends here"));
        }
        warnings.pop_front()
    }

    /// The end of input: see [`Transport::finish`].
    pub fn finish(&mut self) {
        self.supply.log.closed = true;
        self.transport.finish();
    }

    pub fn run_on(&mut self) -> RunOn {
        let now = self.transport.now();
        let knobs = self.supply.knobs;
        self.supply.log.write_knobs(now, &knobs, u128::MAX);
        self.log("");
        RunOn { transport: self.transport.clone(), supply: self.supply.for_rehearsal() }
    }

    /// From now on, scores are laid out again ahead of their time.
    pub fn set_layout_maker(&mut self, maker: Box<dyn LayoutMaker>) {
        self.supply.layout_maker = Some(maker);
    }

    /// Asks ahead for the passes and the layouts that will be wanted next.
    pub fn order_passes(&self) {
        for (version, cycle) in self.transport.coming_requests() {
            version.order(cycle, self.supply.readings(version));
        }
        for (_, score, layout) in self.transport.coming_layouts(&self.supply) {
            self.supply.order_layout(&score, layout);
        }
    }

    pub fn mark_late(&mut self, name: Name) {
        self.supply.late.push((name, self.transport.now()));
    }

    /// Takes the tempo of an outside clock. `None` gives the tempo back to the music.
    pub fn follow(&mut self, tempo: Option<Tempo>) {
        if tempo.is_some() || self.transport.is_following() {
            self.log(&tempo.map_or_else(|| ":clock off\n".to_owned(), |tempo| format!(":clock {tempo}\n")));
            self.transport.follow(tempo);
        }
    }

    pub fn share(&mut self, sharing: Sharing) {
        let word = match sharing {
            Sharing::Tempo(tempo) => tempo.to_string(),
            _ if (sharing == Sharing::On) == self.transport.is_shared() => return,
            Sharing::On => "on".into(),
            Sharing::Off => "off".into(),
        };
        self.log(&format!(":shared {word}\n"));
        self.transport.share(sharing);
    }

    pub fn peers(&self) -> Option<u64> {
        self.peers
    }

    /// Tells whether that is a change.
    pub fn note_peers(&mut self, peers: Option<u64>) -> bool {
        let is_change = std::mem::replace(&mut self.peers, peers) != peers;
        self.has_news |= is_change;
        is_change
    }

    /// An outside clock has jumped to a position in its song.
    pub fn locate(&mut self, position: Time) {
        self.log(&format!(":locate {position}\n"));
        self.transport.locate(position);
    }
}
