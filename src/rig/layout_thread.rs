//! The thread that lays scores out again, so that nobody does so under the stage's lock.

use std::sync::Arc;
use std::thread::Thread;

use crossbeam_channel::Sender;

use crate::base::diagnostic::Result;
use crate::host::system;
use crate::live::stage::LayoutMaker;
use crate::sequence::score::{Layout, Score};

/// Dropping it ends the thread.
pub struct LayoutThread(Sender<(Arc<Score>, Layout)>);

impl LayoutThread {
    /// It wakes `feeder` with each layout. As with passes, this must not be called from a real-time thread.
    pub fn start(feeder: Thread) -> Result<LayoutThread> {
        let (sender, orders) = crossbeam_channel::unbounded::<(Arc<Score>, Layout)>();
        system::spawn("layouts", move || {
            for (score, layout) in orders {
                score.in_layout(Some(layout));
                feeder.unpark();
            }
        })?;
        Ok(LayoutThread(sender))
    }
}

impl LayoutMaker for LayoutThread {
    fn order(&self, score: &Arc<Score>, layout: Layout) {
        self.0.send((Arc::clone(score), layout)).ok();
    }
}
