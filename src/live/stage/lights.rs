//! Which words of the source are sounding, by the wall clock. The transport runs ahead of that.

use std::collections::VecDeque;
use std::time::Instant;

use crate::base::source::Span;
use crate::base::tally::Tally;
use crate::sequence::score::Light;

#[derive(Default)]
pub struct Lights {
    coming: VecDeque<(Instant, Light)>,
    lit: Tally<Span>,
}

impl Lights {
    pub fn cue(&mut self, due: Instant, light: Light) {
        self.coming.push_back((due, light));
    }

    pub fn catch_up(&mut self, wall: Instant) {
        while let Some(&(_, light)) = self.coming.front().filter(|next| next.0 <= wall) {
            self.coming.pop_front();
            if light.on { self.lit.add(light.place) } else { self.lit.remove(&light.place) }
        }
    }

    pub fn lit_at(&mut self, wall: Instant) -> impl Iterator<Item = Span> {
        self.catch_up(wall);
        self.lit.iter().copied()
    }
}
