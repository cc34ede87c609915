//! The General MIDI synth, which the audio device and WAV files share.

#[cfg(feature = "audio")]
mod clock;
mod engines;
pub mod wav;

#[cfg(feature = "audio")]
pub use clock::SampleClock;
use engines::Engine;
pub use engines::Sounds;

use crate::base::diagnostic::Result;
use crate::music::{Channel, Control};
use crate::sequence::score::Wire;

/// Left and right.
pub type Frame = [f32; 2];

/// The limiter keeps every sample under this.
const CEILING: f32 = 0.9;
/// About -80 dB.
const INAUDIBLE: f32 = 1e-4;

const ALL_SOUND_OFF: u8 = 120;

pub struct Synth {
    engine: Box<dyn Engine>,
    /// The engine's latest block, and how much of it has been used.
    block: Vec<Frame>,
    used: usize,
    position: u64,
    rate: u32,
    gain: f32,
    /// For each channel: the notes that are down, and whether the pedal is.
    held: [(usize, bool); 16],
    /// The processor is short, so a new note cuts off what still rings on its channel. Most of the work of a busy
    /// piece is in those tails, and the new note hides their end.
    pub cuts_tails: bool,
    silent_frames: usize,
}

impl Synth {
    pub fn new(sounds: &Sounds, rate: u32) -> Result<Synth> {
        let engine = sounds.engine(rate)?;
        let block = vec![[0.0; 2]; engine.block_size()];
        Ok(Synth {
            engine,
            used: block.len(),
            block,
            position: 0,
            rate,
            gain: 1.0,
            held: [(0, false); 16],
            cuts_tails: false,
            silent_frames: usize::MAX,
        })
    }

    /// How many frames have been rendered.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// The last note and its reverberation have died away.
    pub fn is_quiet(&self) -> bool {
        self.silent_frames > self.rate as usize / 10 && self.held.iter().all(|held| held.0 == 0)
    }

    /// Fills `output`. `next` gives the next message if its frame is before the one that it is asked about.
    /// A message lands on the nearest start of one of the engine's blocks, whatever the size of `output`.
    pub fn render(&mut self, output: &mut [Frame], mut next: impl FnMut(u64) -> Option<Wire>) {
        for frame in output {
            if self.used == self.block.len() {
                // In silence the engine rests, and can start a block on any frame.
                let reach = if self.is_quiet() { 1 } else { self.block.len() as u64 / 2 };
                let before = self.position + reach;
                while let Some(wire) = next(before) {
                    self.send(wire);
                }
                if !self.is_quiet() {
                    self.render_block();
                }
            }
            *frame = self.block.get(self.used).copied().unwrap_or_default();
            self.used = self.block.len().min(self.used + 1);
            self.position += 1;
        }
    }

    fn send(&mut self, wire: Wire) {
        let (channel, held) = (wire.channel(), &mut self.held[usize::from(wire.channel().index())]);
        match wire.kind() {
            0xf0 if wire == Wire::RESET => {
                self.held = Default::default();
                return self.engine.reset();
            }
            0xf0 => return,
            0x90 => {
                if self.cuts_tails && *held == (0, false) && channel != Channel::DRUMS {
                    self.engine.send(Wire::controller(channel, ALL_SOUND_OFF, 0));
                }
                held.0 += 1;
            }
            0x80 => held.0 = held.0.saturating_sub(1),
            0xb0 if Control::Controller(wire.0[1]) == Control::PEDAL => held.1 = wire.0[2] >= 64,
            _ => {}
        }
        self.silent_frames = 0;
        self.engine.send(wire);
    }

    fn render_block(&mut self) {
        self.engine.render(&mut self.block);
        self.used = 0;
        // The gain drops at once for a peak, and comes back over about half a second.
        let recovery = 2.0 / self.rate as f32;
        for frame in &mut self.block {
            *frame = frame.map(|sample| if sample.is_finite() { sample } else { 0.0 });
            let peak = frame[0].abs().max(frame[1].abs());
            self.gain = (self.gain + (1.0 - self.gain) * recovery).min(CEILING / peak.max(CEILING));
            *frame = frame.map(|sample| sample * self.gain);
            self.silent_frames = if peak > INAUDIBLE { 0 } else { self.silent_frames.saturating_add(1) };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What is still heard once a loud bell has been followed by a faint one.
    fn ringing(cuts_tails: bool, pedal: u8) -> f32 {
        let mut synth = Synth::new(&Sounds::BuiltIn, 44_100).unwrap();
        synth.cuts_tails = cuts_tails;
        let mut frames = vec![[0.0; 2]; 22_050];
        for messages in
            [[[0xc0, 14, 0], [0xb0, 91, 0], [0x90, 60, 127]], [[0xb0, 64, pedal], [0x80, 60, 0], [0x90, 72, 1]]]
        {
            let mut messages = messages.into_iter().map(Wire);
            synth.render(&mut frames, |_| messages.next());
        }
        frames[11_025..].iter().fold(0.0, |peak, frame| frame[0].abs().max(peak))
    }

    #[test]
    fn a_strained_synth_cuts_tails_but_not_what_the_pedal_holds() {
        assert!(ringing(true, 0) < ringing(false, 0) / 4.0);
        assert_eq!(ringing(true, 127), ringing(false, 127));
    }
}
