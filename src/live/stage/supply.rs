//! Supplying the transport with passes, and writing down whatever about them a replay could not work out.

use std::fmt::Write;
use std::sync::Arc;

use crossbeam_channel::Sender;

use super::{Kitchen, Notice};
use crate::base::cancel::Cancel;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::language::eval::Knobs;
use crate::music::{Name, Time};
use crate::sequence::score::Score;
use crate::sequence::transport::Passes;

/// Passes in one stretch of virtual time.
const MOST_PASSES: usize = 10_000_000;

/// The journal's lines, in the order in which things happened on the transport.
#[derive(Default)]
pub struct Log {
    pub text: String,
    until: Time,
    /// The controllers as a replay would have them.
    knobs: Knobs,
    /// After the end of input nothing is written, since no entry can follow.
    pub closed: bool,
}

impl Log {
    pub fn write(&mut self, at: Time, lines: &str) {
        while at > self.until && !self.closed {
            let wait = (at - self.until).min(Time::beats(crate::base::limits::WAIT_BEATS));
            writeln!(self.text, ":wait {wait}").ok();
            self.until += wait;
        }
        if !self.closed {
            // Control characters, which a comment may hold, could make the journal look like a binary file.
            let is_noise = |character: char| character.is_control() && !matches!(character, '\n' | '\t');
            self.text.extend(lines.chars().map(|character| if is_noise(character) { ' ' } else { character }));
        }
    }

    pub fn write_knobs(&mut self, at: Time, knobs: &Knobs, which: u128) {
        for (number, value) in knobs.changes(&self.knobs.clone(), which) {
            self.write(at, &format!(":cc {number} {value}\n"));
            self.knobs.0[number] = value;
        }
    }
}

#[derive(Clone, Copy)]
pub enum Patience {
    /// Time is virtual, so passes are evaluated as they are needed.
    Endless,
    /// A pass due after this may still be waited for. Any other is late.
    After(Time),
}

pub struct Supply {
    pub patience: Patience,
    /// The controllers that passes read.
    pub knobs: Knobs,
    /// From a journal's `:late`: loops that repeat their last pass at that time.
    pub late: Vec<(Name, Time)>,
    pub log: Log,
    notices: Option<Sender<Notice>>,
    cancel: Cancel,
    served: usize,
}

impl Supply {
    pub fn new(notices: Option<Sender<Notice>>, cancel: Cancel) -> Supply {
        Supply {
            patience: Patience::Endless,
            knobs: Knobs::default(),
            late: Vec::new(),
            log: Log::default(),
            notices,
            cancel,
            served: 0,
        }
    }

    /// For running a copy of the transport on, which reports nothing.
    pub fn for_rehearsal(&self) -> Supply {
        Supply { knobs: self.knobs, late: self.late.clone(), ..Supply::new(None, self.cancel.clone()) }
    }

    pub fn begin_stretch(&mut self) {
        self.served = 0;
    }

    /// Why virtual time must stop, if it must.
    pub fn check(&self) -> Result<()> {
        if self.served > MOST_PASSES {
            return Err(Diagnostic::over_limit("10 million passes in one `:wait` or run-on"));
        }
        self.cancel.check()
    }

    fn is_marked_late(&self, kitchen: &Kitchen, at: Time) -> bool {
        self.late.iter().any(|late| (&late.0, late.1) == (kitchen.version.name(), at))
    }

    fn warn(&self, kitchen: &Kitchen, warning: impl FnOnce() -> Diagnostic) {
        if let Some(notices) = self.notices.as_ref().filter(|_| kitchen.should_warn()) {
            let outcome = format!("the loop `{}` repeats its last good pass", kitchen.version.name());
            notices.send(Notice::Say(warning().survived(&outcome))).ok();
        }
    }
}

impl Passes<Arc<Kitchen>> for Supply {
    fn is_ready(&mut self, kitchen: &Arc<Kitchen>, cycle: i64, at: Time) -> bool {
        match self.patience {
            Patience::Endless => self.check().is_ok(),
            Patience::After(soonest) => {
                kitchen.order(cycle, &self.knobs);
                at <= soonest || self.is_marked_late(kitchen, at) || kitchen.ready(cycle, &self.knobs).is_some()
            }
        }
    }

    fn take(&mut self, kitchen: &Arc<Kitchen>, cycle: i64, at: Time) -> Option<Arc<Score>> {
        self.served += 1;
        self.late.retain(|late| late.1 >= at);
        let pass = match self.patience {
            _ if self.is_marked_late(kitchen, at) => None,
            Patience::Endless => {
                Some(kitchen.make_now(cycle, &self.knobs, &self.cancel)).filter(|_| self.cancel.check().is_ok())
            }
            Patience::After(_) => kitchen.ready(cycle, &self.knobs),
        };
        if self.notices.is_some() {
            kitchen.set_failing(pass.as_ref().is_none_or(|pass| pass.score.is_err()));
        }
        let Some(pass) = pass else {
            self.log.write(at, &format!(":late {}\n", kitchen.version.name()));
            self.warn(kitchen, || {
                Diagnostic::error("the next was not ready in time").at(kitchen.version.recipe.span, "this loop")
            });
            return None;
        };
        self.log.write_knobs(at, &pass.knobs, pass.usage.knobs);
        pass.score.map_err(|error| self.warn(kitchen, || error)).ok()
    }
}
