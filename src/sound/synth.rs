//! Sixteen channels and their mix, which fill as many frames as are asked for.

use std::sync::Arc;

use super::master::Master;
use super::strip::{Losses, Strip};
use super::{BLOCK, Kit, SILENCE, SampleLoading, Sounds, Stereo, SynthOrder};
use crate::music::Channel;

pub struct Synth {
    sounds: Sounds,
    loading: SampleLoading,
    strips: Vec<Strip>,
    master: Master,
    /// Frames given so far, the latest block, and how much of that has been given.
    position: u64,
    block: Stereo,
    used: usize,
}

impl Synth {
    pub fn new(sounds: Sounds, rate: u32, loading: SampleLoading) -> Synth {
        sounds.fonts_in_use();
        super::wave::prepare();
        let strips = Channel::all().map(|channel| Strip::new(channel, rate)).collect();
        Synth { sounds, loading, strips, master: Master::new(rate), position: 0, block: SILENCE, used: BLOCK }
    }

    /// The next frame that it will give.
    pub fn position(&self) -> u64 {
        self.position
    }

    pub fn change_kit(&mut self, kit: Arc<Kit>) {
        self.sounds.kit = kit;
    }

    /// Takes an order that is due so many frames into the next block.
    pub fn send(&mut self, order: &SynthOrder, offset: usize) {
        let own = order.channel().map(|channel| usize::from(channel.index()));
        for strip in &mut self.strips[own.map_or(0..16, |own| own..own + 1)] {
            strip.send(order, offset, &self.sounds, self.loading);
        }
    }

    /// Gives `put` so many frames. Before each block, `cue` sends what is due in it.
    pub fn fill(&mut self, frames: usize, mut cue: impl FnMut(&mut Synth), mut put: impl FnMut([f32; 2])) {
        for _ in 0..frames {
            if self.used == BLOCK {
                cue(self);
                for feed in self.strips.iter_mut().filter_map(Strip::render) {
                    self.master.add(&feed);
                }
                (self.block, self.used) = (self.master.turn(), 0);
            }
            put([self.block[0][self.used], self.block[1][self.used]]);
            self.used += 1;
            self.position += 1;
        }
    }

    /// For each channel, not counting those that are fading.
    pub fn voice_counts(&self) -> impl Iterator<Item = usize> {
        self.strips.iter().map(Strip::voice_count)
    }

    pub fn fade_faintest(&mut self) {
        let faintest = self.strips.iter_mut().filter_map(|strip| Some((strip.faintest()?, strip)));
        if let Some((_, strip)) = faintest.min_by(|first, second| first.0.total_cmp(&second.0)) {
            strip.fade_faintest();
        }
    }

    /// Since this was last asked.
    pub fn take_losses(&mut self) -> Losses {
        let each = self.strips.iter_mut().map(|strip| std::mem::take(&mut strip.losses));
        each.fold(Losses::default(), |sum, own| Losses {
            stolen: sum.stolen + own.stolen,
            unloaded: sum.unloaded + own.unloaded,
        })
    }

    /// Nothing sounds any more, not even the room.
    pub fn is_quiet(&self) -> bool {
        self.master.is_quiet()
    }
}
