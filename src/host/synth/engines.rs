//! The two synth libraries, behind one trait.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;
use std::sync::Arc;

use ferrosintesis::live::{RealtimeOptions, RealtimeSynth};
use rustysynth::{SoundFont, Synthesizer, SynthesizerSettings};

use super::Frame;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::words::reason;
use crate::host::files::cannot_read;
use crate::music::Control;
use crate::sequence::score::Wire;

pub trait Engine: Send {
    /// The library acts on messages only between blocks of this many frames.
    fn block_size(&self) -> usize;
    fn send(&mut self, wire: Wire);
    /// As when it was switched on.
    fn reset(&mut self);
    fn render(&mut self, block: &mut [Frame]);
}

/// What the synth plays with.
#[derive(Clone, Default)]
pub enum Sounds {
    #[default]
    BuiltIn,
    Font(Arc<SoundFont>),
}

impl Sounds {
    pub fn load(soundfont: Option<&Path>) -> Result<Sounds> {
        let Some(path) = soundfont else { return Ok(Sounds::BuiltIn) };
        let file = File::open(path).map_err(|error| cannot_read(path, &reason(&error)))?;
        // rustysynth trusts the sizes and indices in a file, and panics on some that are wrong.
        let loaded = crate::host::system::contain_panic(|| {
            SoundFont::new(&mut BufReader::new(file)).map_err(|error| error.to_string())
        });
        let font = loaded.unwrap_or_else(|| Err("it is damaged".into()));
        let font = font.map_err(|why| cannot_read(path, &format!("it is not a usable SoundFont 2 file ({why})")))?;
        Ok(Sounds::Font(Arc::new(font)))
    }

    pub(super) fn engine(&self, rate: u32) -> Result<Box<dyn Engine>> {
        let Sounds::Font(font) = self else {
            // No echo, since it could not keep time with the music.
            let options =
                RealtimeOptions::default().with_sample_rate(rate).with_samples(false).with_echo(0.0).with_reverb(0.2);
            let mut synth = RealtimeSynth::new(options.with_master_gain(1.0 / HEADROOM));
            synth.reserve_realtime_storage();
            return Ok(Box::new(Modelled(synth)));
        };
        let mut settings = SynthesizerSettings::new(rate as i32);
        (settings.block_size, settings.maximum_polyphony) = (FONT_BLOCK, 128);
        let synth = Synthesizer::new(font, &settings)
            .map_err(|error| Diagnostic::error(format!("cannot start the synth: {error}")))?;
        Ok(Box::new(Sampled { synth, vibrato: [[0; 2]; 16] }))
    }
}

/// ferrosintesis distorts near full scale, so it runs this much quieter and our own limiter does that job.
const HEADROOM: f32 = 16.0;
const MODELLED_GAIN: f32 = 2.0;

struct Modelled(RealtimeSynth);

impl Engine for Modelled {
    fn block_size(&self) -> usize {
        64
    }

    fn send(&mut self, wire: Wire) {
        for &byte in wire.bytes() {
            self.0.write_byte(byte);
        }
    }

    fn reset(&mut self) {
        for byte in [0xf0, 0x7e, 0x7f, 0x09, 0x01, 0xf7] {
            self.0.write_byte(byte);
        }
    }

    fn render(&mut self, block: &mut [Frame]) {
        block.fill([0.0; 2]);
        // It fails only for a buffer too short for its frames.
        self.0.render_add(block.len(), block.as_flattened_mut()).ok();
        block.as_flattened_mut().iter_mut().for_each(|sample| *sample *= HEADROOM * MODELLED_GAIN);
    }
}

/// The smallest that rustysynth allows.
const FONT_BLOCK: usize = 8;
const FONT_GAIN: f32 = 2.0;

struct Sampled {
    synth: Synthesizer,
    /// Each channel's wheel and pressure. A SoundFont makes vibrato of both, and the library knows only the wheel.
    vibrato: [[u8; 2]; 16],
}

impl Engine for Sampled {
    fn block_size(&self) -> usize {
        FONT_BLOCK
    }

    fn send(&mut self, wire: Wire) {
        let parts = &mut self.vibrato[usize::from(wire.channel().index())];
        let mut vibrato = |part: usize, value: i16| {
            parts[part] = value as u8;
            Wire::controller(wire.channel(), 1, (parts[0] + parts[1]).min(127))
        };
        let wire = match wire.setting() {
            Some((Control::Controller(1), value)) => vibrato(0, value),
            Some((Control::Pressure, value)) => vibrato(1, value),
            _ => wire,
        };
        self.synth.process_midi_message(
            wire.channel().index().into(),
            wire.kind().into(),
            wire.0[1].into(),
            wire.0[2].into(),
        );
    }

    fn reset(&mut self) {
        self.synth.reset();
        self.vibrato = Default::default();
    }

    fn render(&mut self, block: &mut [Frame]) {
        let (mut left, mut right) = ([0.0; FONT_BLOCK], [0.0; FONT_BLOCK]);
        self.synth.render(&mut left, &mut right);
        for (frame, (left, right)) in block.iter_mut().zip(left.into_iter().zip(right)) {
            *frame = [left * FONT_GAIN, right * FONT_GAIN];
        }
    }
}
