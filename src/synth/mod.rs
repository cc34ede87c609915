//! The General MIDI synth, which the audio device and WAV files share.

#[cfg(feature = "audio")]
mod clock;
mod engines;
pub mod wav;

#[cfg(feature = "audio")]
pub use clock::SampleClock;
use engines::Engine;
pub use engines::Sounds;

use crate::diagnostic::Result;
use crate::score::Wire;

/// Left and right.
pub type Frame = [f32; 2];

/// The limiter keeps every sample under this.
const CEILING: f32 = 0.9;
/// About -80 dB.
const INAUDIBLE: f32 = 1e-4;

pub struct Synth {
    engine: Box<dyn Engine>,
    /// The engine's latest block, and how much of it has been used.
    block: Vec<Frame>,
    used: usize,
    position: u64,
    rate: u32,
    gain: f32,
    notes_down: usize,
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
            notes_down: 0,
            silent_frames: usize::MAX,
        })
    }

    /// How many frames have been rendered.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// The last note and its reverberation have died away.
    pub fn is_quiet(&self) -> bool {
        self.notes_down == 0 && self.silent_frames > self.rate as usize / 10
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
        match wire.kind() {
            0xf0 => return,
            0x90 => self.notes_down += 1,
            0x80 => self.notes_down = self.notes_down.saturating_sub(1),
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
