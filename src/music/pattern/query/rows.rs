//! Rows of steps. In each bar, each step plays its own bar of that number.

use std::ops::Range;

use super::{Ask, Fragment, Fragments, MOST, Query, too_many_notes};
use crate::base::diagnostic::Result;
use crate::base::limits;
use crate::music::pattern::node::{Kind, Node, Slot};
use crate::music::pattern::{Frac, Stretch};

/// One bar of a row of so many equal shares.
#[derive(Clone, Copy)]
struct RowBar {
    bar: i64,
    shares: i64,
    /// The shares of all the bars before.
    origin: i64,
}

impl RowBar {
    /// With the shares that `span` touches.
    #[inline]
    fn new(bar: i64, shares: i64, span: Stretch) -> Result<(RowBar, Range<i64>)> {
        let origin = bar.checked_mul(shares).filter(|origin| origin.abs() < 1 << 60).ok_or_else(too_many_notes)?;
        Ok((RowBar { bar, shares, origin }, span.map(|at| at.mapped(shares, -origin, 1)).bars()))
    }
}

impl<'a> Query<'a> {
    #[inline]
    pub(super) fn row(
        &mut self,
        slots: &'a [Slot],
        shares: i64,
        bar: i64,
        ask: Ask<'a>,
        out: &mut Fragments<'a>,
    ) -> Result<()> {
        let (row, wanted) = RowBar::new(bar, shares, ask.span)?;
        let first = slots.partition_point(|slot| slot.end <= wanted.start);
        for slot in slots[first..].iter().take_while(|slot| slot.begin < wanted.end) {
            self.step(row, slot.begin..slot.end, &slot.node, ask, out)?;
        }
        if out.len() > limits::NOTES_IN_BAR { Err(too_many_notes()) } else { Ok(()) }
    }

    pub(super) fn copies(
        &mut self,
        step: &'a Node,
        copies: i64,
        bar: i64,
        ask: Ask<'a>,
        out: &mut Fragments<'a>,
    ) -> Result<()> {
        let (row, mut wanted) = RowBar::new(bar, copies, ask.span)?;
        if wanted.end - wanted.start > MOST {
            return Err(too_many_notes());
        }
        wanted.try_for_each(|copy| self.step(row, copy..copy + 1, step, ask, out))?;
        if out.len() > limits::NOTES_IN_BAR { Err(too_many_notes()) } else { Ok(()) }
    }

    #[inline]
    fn step(
        &mut self,
        row: RowBar,
        own: Range<i64>,
        node: &'a Node,
        ask: Ask<'a>,
        out: &mut Fragments<'a>,
    ) -> Result<()> {
        let RowBar { bar, shares, origin } = row;
        let whole = Stretch { begin: Frac::new(origin + own.start, shares), end: Frac::new(origin + own.end, shares) };
        let Some(part) = ask.span.within(whole) else { return Ok(()) };
        if let Kind::Word(item, place) = node.kind() {
            out.push(Fragment::plain(Some(whole), part, item.atom(), place.0));
            return Ok(());
        }
        let width = own.end - own.start;
        let offset = origin + own.start - bar * width;
        let inner = if part == whole { Stretch::bar(bar) } else { part.map(|at| at.mapped(shares, -offset, width)) };
        self.shifted(node, ask.over(inner), |span| span.map(|at| at.mapped(width, offset, shares)), out)
    }
}
