//! The open inputs.

use std::sync::Arc;

use super::StageClock;
use super::clock_in::InputId;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::host::input::Input;
use crate::host::output::{Report, Spec};

const MOST: usize = 16;

#[derive(Default)]
pub struct OpenInputs {
    open: Vec<(InputId, Input)>,
    opened: u32,
}

impl OpenInputs {
    pub fn iter(&self) -> impl Iterator<Item = &Input> {
        self.open.iter().map(|open| &open.1)
    }

    pub fn is_empty(&self) -> bool {
        self.open.is_empty()
    }

    /// Adds an input, or with `replaces` leaves only that one. A slip, or a refusal by `check`, leaves all as they were.
    pub fn listen(
        &mut self,
        spec: &Spec,
        replaces: bool,
        (clock, report): (&Arc<StageClock>, &Report),
        check: impl Fn(&Input) -> Result<()>,
    ) -> Result<()> {
        // An OSC port cannot be opened a second time, and two readers of one stream would each get half.
        let same = self.open.iter().position(|open| open.1.is_opened_by(spec));
        if let Some(index) = same.filter(|_| !replaces || matches!(spec, Spec::Osc(_))) {
            if !replaces {
                return Err(listening_already(&self.open[index].1));
            }
            self.open = vec![self.open.swap_remove(index)];
        } else if !replaces && self.open.len() == MOST {
            return Err(Diagnostic::over_limit("16 inputs"));
        } else {
            self.opened += 1;
            let id = InputId(self.opened);
            let open = || Input::open(spec, report, clock.listener(id), clock.remote());
            let input = (*spec != Spec::None).then(open).transpose()?;
            input.iter().try_for_each(check)?;
            if let Some(twin) = self.iter().find(|open| !replaces && input.iter().any(|new| new.label == open.label)) {
                return Err(listening_already(twin));
            }
            self.open.retain(|_| !replaces);
            self.open.extend(input.map(|input| (id, input)));
        }
        clock.keep_clock_source(|source| self.open.iter().any(|open| open.0 == source));
        Ok(())
    }

    /// For `:status`.
    pub fn describe(&self, clock_source: Option<InputId>) -> impl Iterator<Item = String> {
        self.open.iter().filter(|open| open.1.is_connected()).map(move |(id, input)| {
            let role = if self.open.len() > 1 && clock_source == Some(*id) { ", the clock" } else { "" };
            let losses = input.losses().map(|losses| format!("; {losses}")).unwrap_or_default();
            format!("input: {}{role}{losses}", input.label)
        })
    }
}

fn listening_already(input: &Input) -> Diagnostic {
    Diagnostic::error(format!("{} is an input already", input.label))
}
