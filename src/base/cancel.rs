//! Stopping long work from outside.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::diagnostic::{Diagnostic, Result};

/// Lets another thread stop an evaluation or a render.
#[derive(Debug, Clone, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    pub fn set(&self, cancelled: bool) {
        self.0.store(cancelled, Ordering::Relaxed);
    }

    pub fn check(&self) -> Result<()> {
        super::breath::breathe();
        if self.0.load(Ordering::Relaxed) { Err(Diagnostic::interrupted()) } else { Ok(()) }
    }
}
