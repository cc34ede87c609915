//! A score laid out again for where it is played. That can take long, so it is done ahead, and kept with the score.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::lower::at_phase;
use super::{Pace, Score};
use crate::music::{Bars, Change, Time};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    /// A pattern's pass, for a bar of another length.
    Fitted(Time),
    /// Swung music that starts so long after a bar line, off the beats that it was laid out for.
    Shifted(Time),
}

/// Each that has been asked for, with its score once that is made; the latest last.
type Kept = Vec<(Layout, Option<Arc<Score>>)>;

#[derive(Debug, Default)]
pub(super) struct Layouts(Mutex<Kept>);

/// Enough for the present pass and those ahead.
const KEPT: usize = 4;

impl Layouts {
    fn entries(&self) -> MutexGuard<'_, Kept> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Score {
    /// What it needs to fill a `bar`, if anything.
    pub fn layout_to_fill(&self, bar: Time) -> Option<Layout> {
        (self.source.is_some() && self.pace == Pace::Bars && bar != self.length).then_some(Layout::Fitted(bar))
    }

    /// What it needs for a start at `origin`, if anything. Swing follows the beats of `bars`.
    pub fn layout_to_start(&self, origin: Time, bars: &Bars, now: Time) -> Option<Layout> {
        let period = self.swing_period?;
        let phase = origin - bars.last_line(now.max(origin + self.pickup));
        ((phase + self.pickup).modulo(period) != Time::ZERO).then_some(Layout::Shifted(phase.modulo(period)))
    }

    /// Whether it has a layout already; `None` if nobody has asked for that before.
    pub fn ask_for(&self, layout: Layout) -> Option<bool> {
        let mut entries = self.layouts.entries();
        let is_made = entries.iter().find(|entry| entry.0 == layout).map(|entry| entry.1.is_some());
        entries.extend(is_made.is_none().then_some((layout, None)));
        is_made
    }

    /// It is made now, unless it has been.
    pub fn in_layout(self: &Arc<Score>, layout: Option<Layout>) -> Arc<Score> {
        let Some(layout) = layout else { return Arc::clone(self) };
        let known = self.layouts.entries().iter().find(|entry| entry.0 == layout).and_then(|entry| entry.1.clone());
        known.unwrap_or_else(|| {
            // One that fails, as when its notes would be too short, is a copy: a score that kept itself would never be freed.
            let made = Arc::new(self.laid_out_again(layout).unwrap_or_else(|| Score::clone(self)));
            let mut entries = self.layouts.entries();
            entries.retain(|entry| entry.0 != layout);
            entries.push((layout, Some(Arc::clone(&made))));
            let oldest = (entries.len() > KEPT).then(|| entries.remove(0));
            drop(entries);
            drop(oldest);
            made
        })
    }

    fn laid_out_again(&self, layout: Layout) -> Option<Score> {
        let (section, terms) = self.source.as_ref()?;
        let laid_out = match layout {
            Layout::Fitted(bar) => {
                let (numerator, denominator) = bar.ratio(self.length);
                let stretched = section.changed(None, Change::Stretched { numerator, denominator }).ok()?;
                at_phase(&stretched, Time::ZERO, self.pace, *terms)
            }
            Layout::Shifted(phase) => at_phase(section, phase, self.pace, *terms),
        };
        laid_out.ok().map(|(score, _)| score)
    }
}

impl Clone for Layouts {
    fn clone(&self) -> Layouts {
        Layouts::default()
    }
}
