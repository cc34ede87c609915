//! A version of a loop as the stage has it, and where its passes come from.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use crate::base::cancel::Cancel;
use crate::live::core::{Pass, Readings, Version};

/// Evaluates one version's passes ahead of their time.
pub trait PassMaker: Send + Sync {
    /// Asks for the passes from `cycle` on.
    fn order(&self, cycle: i64, readings: Readings);

    fn made(&self, cycle: i64) -> Option<Pass>;
}

pub struct StagedVersion {
    pub version: Arc<Version>,
    /// There is none on the virtual clock, nor for a version whose passes are all the same.
    pub maker: OnceLock<Box<dyn PassMaker>>,
    warned: AtomicBool,
    /// Its latest pass was late, or had an error.
    failing: AtomicBool,
}

impl StagedVersion {
    pub fn new(version: &Arc<Version>) -> Arc<StagedVersion> {
        let (maker, warned, failing) = Default::default();
        Arc::new(StagedVersion { version: Arc::clone(version), maker, warned, failing })
    }

    /// True only the first time.
    pub(super) fn should_warn(&self) -> bool {
        !self.warned.swap(true, Ordering::Relaxed)
    }

    pub fn is_failing(&self) -> bool {
        self.failing.load(Ordering::Relaxed)
    }

    pub(super) fn set_failing(&self, failing: bool) {
        self.failing.store(failing, Ordering::Relaxed);
    }

    pub(super) fn order(&self, cycle: i64, readings: Readings) {
        if let Some(maker) = self.maker.get() {
            maker.order(cycle, readings);
        }
    }

    pub(super) fn ready(&self, cycle: i64, readings: Readings) -> Option<Pass> {
        let version = &self.version;
        if version.is_constant() || cycle == version.first_cycle && version.first.is_fresh(cycle, readings) {
            return Some(version.first.clone());
        }
        self.maker.get()?.made(cycle).filter(|pass| pass.is_fresh(cycle, readings))
    }

    /// On this thread, however long it takes.
    pub(super) fn make_now(&self, cycle: i64, readings: Readings, cancel: &Cancel) -> Pass {
        self.ready(cycle, readings).unwrap_or_else(|| self.version.recipe.make_from(cycle, readings, cancel))
    }
}
