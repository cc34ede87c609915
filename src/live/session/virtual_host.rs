//! A host with no machine: time passes only in a wait, there are no files or ports, and the journal is a text.

use std::cell::RefCell;

use super::{Clock, HeldStage, Host, Notice, Purpose};
use crate::base::cancel::Cancel;
use crate::base::diagnostic::Result;
use crate::live::core::Edition;
use crate::live::stage::Stage;
use crate::music::Time;

pub struct VirtualHost {
    stage: RefCell<Stage>,
    pub journal: String,
}

impl VirtualHost {
    pub fn new(cancel: Cancel) -> VirtualHost {
        VirtualHost::with(Stage::new(cancel))
    }

    pub(super) fn with(stage: Stage) -> VirtualHost {
        VirtualHost { stage: RefCell::new(stage), journal: Edition::default().heading() }
    }
}

impl Host for VirtualHost {
    fn clock(&self) -> &dyn Clock {
        self
    }

    fn write_journal(&mut self, lines: &str) -> Result<()> {
        self.journal += lines;
        Ok(())
    }
}

impl Clock for VirtualHost {
    fn stage(&self, _: Purpose) -> HeldStage<'_> {
        Box::new(self.stage.borrow_mut())
    }

    fn wait(&self, length: Time) -> Result<()> {
        let mut stage = self.stage.borrow_mut();
        let until = (stage.transport.now() + length).within_limit()?;
        stage.wait_virtually(until, |_| {})
    }

    fn notice(&self) -> Option<Notice> {
        self.stage.borrow_mut().next_warning().map(Notice::Say)
    }
}
