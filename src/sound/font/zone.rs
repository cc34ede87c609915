//! What a font says of some keys and velocities. The numbers are those of the generators in SoundFont 2.04, section 8.

use std::sync::Arc;

use super::Header;
use crate::music::{Key, Velocity};
use crate::sound::envelope::{EnvelopeShape, Lfo};
use crate::sound::from_decibels;
use crate::sound::sample::Sample;
use crate::sound::voice::{Depths, OPEN, Patch};

const COUNT: usize = 61;
const CUTOFF: usize = 8;
const RESONANCE: usize = 9;
const PAN: usize = 17;
const TREMOLO: usize = 21;
const VIBRATO: usize = 23;
const SWEEP: usize = 25;
const VOLUME: usize = 33;
pub const INSTRUMENT: usize = 41;
const KEYS: usize = 43;
const VELOCITIES: usize = 44;
const FIXED_KEY: usize = 46;
const FIXED_VELOCITY: usize = 47;
const ATTENUATION: usize = 48;
const COARSE_TUNING: usize = 51;
const FINE_TUNING: usize = 52;
pub const SAMPLE: usize = 53;
const MODE: usize = 54;
const CENTS_A_KEY: usize = 56;
const GROUP: usize = 57;
const ROOT_KEY: usize = 58;

const MOST_MODULATORS: usize = 64;

#[derive(Clone, Copy)]
pub struct Modulator {
    pub sources: [u16; 2],
    pub generator: u16,
    pub amount: i16,
}

#[derive(Clone)]
pub struct Zone {
    pub generators: [i16; COUNT],
    pub modulators: Vec<Modulator>,
    /// The instrument, or the sample.
    pub target: usize,
}

impl Zone {
    /// A preset's values are added to an instrument's, so only the instrument has defaults.
    pub fn blank(is_preset: bool) -> Zone {
        let mut zone = Zone { generators: [0; COUNT], modulators: Vec::new(), target: 0 };
        (zone.generators[KEYS], zone.generators[VELOCITIES]) = (127 << 8, 127 << 8);
        if !is_preset {
            for time in [TREMOLO, VIBRATO]
                .into_iter()
                .chain([SWEEP, VOLUME].into_iter().flat_map(|first| [0, 1, 2, 3, 5].map(|stage| first + stage)))
            {
                zone.generators[time] = -12_000;
            }
            for (number, value) in
                [(CUTOFF, OPEN as i16), (FIXED_KEY, -1), (FIXED_VELOCITY, -1), (CENTS_A_KEY, 100), (ROOT_KEY, -1)]
            {
                zone.generators[number] = value;
            }
            zone.add(Modulator { sources: [0x0502, 0], generator: ATTENUATION as u16, amount: 960 });
        }
        zone
    }

    pub fn set(&mut self, generator: u16, value: i16) {
        if let Some(own) = self.generators.get_mut(usize::from(generator)) {
            *own = value;
        }
    }

    /// Only those are kept that follow the key or the velocity; the channel sees to the controllers.
    pub fn add(&mut self, new: Modulator) {
        self.modulators.retain(|old| (old.sources, old.generator) != (new.sources, new.generator));
        let is_of_note =
            new.sources.iter().all(|source| matches!(source & 0xff, 0 | 2 | 3)) && new.sources[0] & 0xff != 0;
        if is_of_note
            && usize::from(new.generator) < COUNT
            && new.amount != 0
            && self.modulators.len() < MOST_MODULATORS
        {
            self.modulators.push(new);
        }
    }

    pub fn holds(&self, key: Key, velocity: Velocity) -> bool {
        [(KEYS, key.number()), (VELOCITIES, velocity.get())].into_iter().all(|(range, value)| {
            let [low, high] = self.generators[range].to_le_bytes();
            (low..=high).contains(&value)
        })
    }
}

/// A modulator's source, through its curve.
fn level(source: u16, key: f32, velocity: f32) -> f32 {
    let share = match source & 0xff {
        2 => velocity / 127.0,
        3 => key / 127.0,
        _ => return 1.0,
    };
    let share = if source & 0x100 != 0 { 1.0 - share } else { share };
    let concave = |share: f32| (-(1.0 - share).log10() * 40.0 / 96.0).min(1.0);
    let curve = |share: f32| match source >> 10 {
        1 => concave(share),
        2 => 1.0 - concave(1.0 - share),
        3 => share.round(),
        _ => share,
    };
    match (source & 0x200 != 0, source >> 10) {
        (false, _) => curve(share),
        (true, 3) => 2.0 * curve(share) - 1.0,
        (true, _) => curve((2.0 * share - 1.0).abs()).copysign(share - 0.5),
    }
}

/// The format's shortest time is meant as none.
fn seconds(timecents: f32) -> f32 {
    if timecents <= -11_900.0 { 1e-6 } else { (timecents.min(8000.0) / 1200.0).exp2() }
}

/// `None` for a sample with nothing in it.
pub fn patch(
    preset: &Zone,
    zone: &Zone,
    header: &Header,
    sample: &Arc<Sample>,
    key: Key,
    velocity: Velocity,
) -> Option<Patch> {
    let own = &zone.generators;
    let stated = |number: usize, otherwise: u8| {
        f32::from(Some(own[number]).filter(|value| (0..128).contains(value)).unwrap_or(otherwise.into()))
    };
    let (key, velocity) = (stated(FIXED_KEY, key.number()), stated(FIXED_VELOCITY, velocity.get()));
    let mut values: [f32; COUNT] =
        std::array::from_fn(|number| f32::from(own[number]) + f32::from(preset.generators[number]));
    // Fonts are made for the first hardware, which took this at 0.4 of what the format says.
    values[ATTENUATION] *= 0.4;
    for Modulator { sources, generator, amount } in zone.modulators.iter().chain(&preset.modulators) {
        values[usize::from(*generator)] +=
            f32::from(*amount) * level(sources[0], key, velocity) * level(sources[1], key, velocity);
    }
    let shape = |first: usize, range: f32| EnvelopeShape {
        delay: seconds(values[first]),
        attack: seconds(values[first + 1]),
        hold: seconds(values[first + 2] + values[first + 6] * (60.0 - key)),
        decay: seconds(values[first + 3] + values[first + 7] * (60.0 - key)),
        sustain: (1.0 - values[first + 4] / range).clamp(0.0, 1.0),
        release: seconds(values[first + 5]),
    };
    let lfo = |first: usize| Lfo {
        delay: seconds(values[first]),
        hertz: 8.176 * (values[first + 1].min(4500.0) / 1200.0).exp2(),
        phase: 0.0,
    };
    let size = sample.frames.len();
    let moved = |frame: usize, fine: usize, coarse: usize| {
        frame.saturating_add_signed(isize::from(own[fine]) + 32_768 * isize::from(own[coarse])).min(size)
    };
    let frames = moved(0, 0, 4)..moved(size, 1, 12);
    let looped = moved(header.looped.start, 2, 45)..moved(header.looped.end, 3, 50);
    let tuning = 100.0 * values[COARSE_TUNING] + values[FINE_TUNING] + f32::from(header.correction);
    (!frames.is_empty()).then(|| Patch {
        sample: Arc::clone(sample),
        looped: Some(looped).filter(|looped| own[MODE] & 1 == 1 && looped.len() > 1),
        leaves_loop: own[MODE] & 3 == 3,
        frames,
        cents: (key - stated(ROOT_KEY, header.key)) * values[CENTS_A_KEY] + tuning,
        gain: from_decibels(-values[ATTENUATION].clamp(0.0, 1440.0) / 10.0),
        pan: (values[PAN] / 500.0).clamp(-1.0, 1.0),
        cutoff: values[CUTOFF],
        resonance: values[RESONANCE].clamp(0.0, 400.0) / 10.0,
        volume: shape(VOLUME, 960.0),
        sweep: (shape(SWEEP, 1000.0), Depths { pitch: values[7], cutoff: values[11], volume: 0.0 }),
        tremolo: (
            lfo(TREMOLO),
            Depths { pitch: values[5], cutoff: values[10], volume: values[13].clamp(-240.0, 240.0) / 10.0 },
        ),
        vibrato: (lfo(VIBRATO), values[6]),
        group: own[GROUP].into(),
        is_abrupt: false,
    })
}
