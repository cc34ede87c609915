//! The cues as the stage knows them: when the session must be called to make the next, and what a view shows of them.

use std::sync::Arc;
use std::time::Duration;

use super::Stage;
use crate::music::Time;

#[derive(Clone)]
pub struct ShownCue {
    /// As [`Transport::next_bar_number`](crate::sequence::transport::Transport::next_bar_number) counts.
    pub bar: i64,
    pub text: Arc<str>,
}

/// How near to its bar line an entry must be made, so that it acts just there.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Nearness {
    #[default]
    InTheBar,
    /// It acts on the next beat.
    InTheLastBeat,
    /// It acts at once.
    OnTheLine,
}

#[derive(Clone, Default)]
pub struct Agenda {
    /// In the order in which they will be made.
    pub cues: Vec<ShownCue>,
    /// Of the first one's next entry.
    pub nearness: Nearness,
    /// How much of the first bar's music comes before its line, and how long that is given to be worked out.
    pub pickup: Time,
    pub lead: Duration,
    pub phrase: i64,
}

impl Stage {
    /// Nothing sounds or waits to, so time may stand still.
    pub fn is_at_rest(&mut self) -> bool {
        self.agenda.cues.is_empty() && self.transport.is_idle()
    }

    /// When the first cue is to be made, or else when that must be asked again. It is due once that is not after now.
    pub fn cue_time(&self, is_real_time: bool) -> Time {
        let Some(first) = self.agenda.cues.first() else { return Time::NEVER };
        let transport = &self.transport;
        let (line, number) = (transport.next_bar(), transport.next_bar_number());
        let lead = if is_real_time { transport.sounding_tempo().length(self.agenda.lead) } else { Time::ZERO };
        let early = line - self.agenda.pickup - lead;
        match self.agenda.nearness {
            _ if first.bar < number => transport.now(),
            _ if first.bar > number => line + Time::TICK,
            Nearness::InTheBar => early,
            Nearness::InTheLastBeat if transport.next_beat() < line => early.max(transport.next_beat() + Time::TICK),
            Nearness::InTheLastBeat => early,
            Nearness::OnTheLine => line,
        }
    }

    /// Where the transport must wait for the session. Only music that is to stop there is ever held up.
    pub fn cue_limit(&self) -> Time {
        let holds = self.agenda.nearness == Nearness::OnTheLine
            && self.agenda.cues.first().is_some_and(|first| first.bar == self.transport.next_bar_number());
        if holds { self.transport.next_bar() } else { Time::NEVER }
    }
}
