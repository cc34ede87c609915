//! Supplying the transport with passes, and writing down whatever about them a replay could not work out.

use std::collections::VecDeque;
use std::sync::Arc;

use super::StagedVersion;
use super::log::Log;
use crate::base::cancel::Cancel;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::live::core::{RampsByLoop, Readings};
use crate::music::{Knobs, Name, Time};
use crate::sequence::score::{Layout, Score};
use crate::sequence::transport::Passes;

/// Passes in one stretch of virtual time.
const MOST_PASSES: usize = 10_000_000;

#[derive(Clone, Copy)]
pub enum Patience {
    /// Time is virtual, so passes are evaluated as they are needed.
    Endless,
    /// A pass due after this may still be waited for. Any other is late.
    After(Time),
}

/// Lays scores out again, away from the stage.
pub trait LayoutMaker: Send {
    fn order(&self, score: &Arc<Score>, layout: Layout);
}

pub struct PassSupply {
    pub layout_maker: Option<Box<dyn LayoutMaker>>,
    pub patience: Patience,
    /// The controllers that passes read.
    pub knobs: Knobs,
    pub ramps: RampsByLoop,
    /// From a journal's `:late`: loops that repeat their last pass at that time.
    pub late: Vec<(Name, Time)>,
    pub log: Log,
    pub warnings: VecDeque<Diagnostic>,
    /// It runs a copy of the transport on, and reports nothing.
    is_rehearsal: bool,
    cancel: Cancel,
    served: usize,
}

impl PassSupply {
    pub fn new(cancel: Cancel) -> PassSupply {
        PassSupply {
            layout_maker: None,
            patience: Patience::Endless,
            knobs: Knobs::default(),
            ramps: RampsByLoop::default(),
            late: Vec::new(),
            log: Log::default(),
            warnings: VecDeque::new(),
            is_rehearsal: false,
            cancel,
            served: 0,
        }
    }

    pub fn for_rehearsal(&self) -> PassSupply {
        PassSupply {
            knobs: self.knobs,
            ramps: self.ramps.clone(),
            late: self.late.clone(),
            is_rehearsal: true,
            ..PassSupply::new(self.cancel.clone())
        }
    }

    pub fn readings(&self, staged: &StagedVersion) -> Readings<'_> {
        Readings::new(&self.knobs, self.ramps.get(staged.version.name()))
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

    fn is_marked_late(&self, staged: &StagedVersion, at: Time) -> bool {
        self.late.iter().any(|late| (&late.0, late.1) == (staged.version.name(), at))
    }

    fn warn(&mut self, staged: &StagedVersion, warning: impl FnOnce() -> Diagnostic) {
        if !self.is_rehearsal && staged.should_warn() {
            let outcome = format!("the loop `{}` repeats its last good pass", staged.version.name());
            self.warnings.push_back(warning().survived(&outcome));
        }
    }
}

impl Passes<Arc<StagedVersion>> for PassSupply {
    fn is_ready(&mut self, staged: &Arc<StagedVersion>, cycle: i64, at: Time) -> bool {
        match self.patience {
            Patience::Endless => self.check().is_ok(),
            Patience::After(soonest) => {
                staged.order(cycle, self.readings(staged));
                at <= soonest || self.is_marked_late(staged, at) || staged.ready(cycle, self.readings(staged)).is_some()
            }
        }
    }

    fn take(&mut self, staged: &Arc<StagedVersion>, cycle: i64, at: Time) -> Option<Arc<Score>> {
        self.served += 1;
        self.late.retain(|late| late.1 >= at);
        let pass = match self.patience {
            _ if self.is_marked_late(staged, at) => None,
            Patience::Endless => Some(staged.make_now(cycle, self.readings(staged), &self.cancel))
                .filter(|_| self.cancel.check().is_ok()),
            Patience::After(_) => staged.ready(cycle, self.readings(staged)),
        };
        if !self.is_rehearsal {
            staged.set_failing(pass.as_ref().is_none_or(|pass| pass.score.is_err()));
        }
        let Some(pass) = pass else {
            // A replay cannot tell two passes of one loop at one instant apart.
            self.late.push((staged.version.name().clone(), at));
            self.log.write(at, &format!(":late {}\n", staged.version.name()));
            self.warn(staged, || {
                Diagnostic::error("the next was not ready in time").at(staged.version.recipe.span, "this loop")
            });
            return None;
        };
        self.log.write_read(at, &pass.knobs, pass.usage);
        if !pass.ramps.is_empty() {
            self.ramps.entry(staged.version.name().clone()).or_default().note_all(&pass.ramps);
        }
        pass.score.map_err(|error| self.warn(staged, || error)).ok()
    }

    fn made(&self, staged: &Arc<StagedVersion>, cycle: i64) -> Option<Arc<Score>> {
        staged.ready(cycle, self.readings(staged))?.score.ok()
    }

    fn lays_out_ahead(&self) -> bool {
        self.layout_maker.is_some()
    }

    fn order_layout(&self, score: &Arc<Score>, layout: Layout) -> bool {
        let Some(maker) = &self.layout_maker else { return true };
        score.ask_for(layout).unwrap_or_else(|| {
            maker.order(score, layout);
            false
        })
    }
}
