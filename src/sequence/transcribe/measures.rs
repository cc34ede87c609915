//! Where a song's bars are.

use std::ops::Range;

use crate::music::{Metre, Time};

pub struct Measures {
    /// Each starts a bar, and the first starts the song.
    stretches: Vec<(Time, Metre)>,
    /// The length of each one's bars.
    bars: Vec<Time>,
    pub pickup: Time,
    pub length: Time,
}

impl Measures {
    pub fn new(metres: &[(Time, Metre)], is_exact: bool) -> Measures {
        let mut stretches = vec![(Time::ZERO, Metre::default())];
        for &(at, metre) in metres {
            stretches.pop_if(|last| last.0 == at);
            if stretches.last().is_none_or(|&(start, old)| old != metre || (at - start).modulo(old.bar()) != Time::ZERO)
            {
                stretches.push((at, metre));
            }
        }
        // A pickup is written as one short bar, or as a bar that is broken off.
        let pickup = match stretches[..] {
            [(_, short), (at, full), ..]
                if at <= short.bar()
                    && at < full.bar()
                    && full.cut_to(at).is_some_and(|cut| cut == short || !is_exact) =>
            {
                at
            }
            _ => Time::ZERO,
        };
        Measures {
            bars: stretches.iter().map(|stretch| stretch.1.bar()).collect(),
            stretches,
            pickup,
            length: Time::ZERO,
        }
    }

    fn full_stretches(&self) -> &[(Time, Metre)] {
        &self.stretches[usize::from(self.pickup > Time::ZERO)..]
    }

    /// That of the first whole bar.
    pub fn opening(&self) -> Metre {
        self.full_stretches()[0].1
    }

    pub fn changes(&self) -> impl Iterator<Item = (Time, Metre)> {
        self.full_stretches()[1..].iter().copied()
    }

    /// Whether swing, which counts from the bar lines, falls as it would from the start.
    pub fn has_whole_beats(&self) -> bool {
        self.stretches
            .iter()
            .all(|(at, metre)| [*at, metre.bar()].map(|time| time.modulo(Time::BEAT)) == [Time::ZERO; 2])
    }

    /// The bar that `at` is in, and where its metre ends.
    fn find(&self, at: Time) -> (Range<Time>, Time) {
        let after = self.stretches.partition_point(|stretch| stretch.0 <= at).max(1);
        let (start, bar) = (self.stretches[after - 1].0, self.bars[after - 1]);
        let next = self.stretches.get(after).map_or(Time::NEVER, |next| next.0);
        let line = at - (at - start).modulo(bar);
        (line..next.min(line + bar), next)
    }

    pub fn bar_around(&self, at: Time) -> Range<Time> {
        self.find(at).0
    }

    /// How many bars like the one that starts at `line` there are from it up to `until`.
    pub fn bars_alike(&self, line: Time, until: Time) -> i64 {
        let (bar, metre_ends) = self.find(line);
        (until.min(metre_ends) - line).count(bar.end - bar.start)
    }

    /// The end of the bar that music up to `end` reaches into. After a pickup the last bar is short, if that is enough.
    pub fn filled(&self, end: Time) -> Time {
        let line = self.bar_around((end - Time::SMALLEST).max(Time::ZERO)).end;
        if line - self.pickup >= end.max(self.pickup) { line - self.pickup } else { line }
    }
}
