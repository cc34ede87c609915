//! What a font says of some keys and velocities. The numbers are those of the generators in SoundFont 2.04, section 8.

use std::sync::Arc;

use super::Recorded;
use super::modulator::{Modulator, PlayedKey};
use crate::music::{Key, Velocity};
use crate::sound::controllers::Controllers;
use crate::sound::envelope::{EnvelopeShape, Lfo};
use crate::sound::from_decibels;
use crate::sound::patch::{Depths, OPEN, Patch};
use crate::sound::sample::Sample;
use crate::sound::shaping::Replaced;

const COUNT: usize = 61;
const CUTOFF: usize = 8;
const RESONANCE: usize = 9;
const CHORUS: usize = 15;
const REVERB: usize = 16;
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

/// The fine and the coarse offsets of the start, the end, the loop's start and the loop's end.
const OFFSETS: [[usize; 2]; 4] = [[0, 4], [1, 12], [2, 45], [3, 50]];

const MOST_MODULATORS: usize = 64;

/// The sends to our reverb and our chorus that are as loud as FluidSynth's full ones.
const FULL_SENDS: [f32; 2] = [2.1, 9.0];

#[derive(Clone)]
pub struct Zone {
    pub generators: [i16; COUNT],
    pub modulators: Vec<Modulator>,
    /// The instrument, or the sample.
    pub target: usize,
    replaced: Replaced,
    follows_channel: bool,
}

impl Zone {
    /// A preset's values are added to an instrument's, so only the instrument has defaults.
    pub fn blank(is_preset: bool) -> Zone {
        let mut zone = Zone {
            generators: [0; COUNT],
            modulators: Vec::new(),
            target: 0,
            replaced: Replaced::default(),
            follows_channel: false,
        };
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
            zone.add(Modulator {
                sources: [0x0502, 0],
                generator: ATTENUATION as u16,
                amount: 960,
                is_absolute: false,
            });
        }
        zone
    }

    pub fn set(&mut self, generator: u16, value: i16) {
        if let Some(own) = self.generators.get_mut(usize::from(generator)) {
            *own = value;
        }
    }

    pub fn add(&mut self, new: Modulator) {
        self.modulators.retain(|old| (old.sources, old.generator) != (new.sources, new.generator));
        if usize::from(new.generator) < COUNT && self.modulators.len() < MOST_MODULATORS {
            self.modulators.push(new);
        }
    }

    /// Once it has been read. An instrument's modulator takes the place of a default; a preset's is added to it.
    pub fn aimed_at(mut self, target: usize, is_preset: bool) -> Zone {
        let replaced = self.modulators.iter().filter_map(Modulator::replaces).filter(|_| !is_preset);
        self.replaced = replaced.fold(Replaced::default(), Replaced::with);
        self.modulators.retain(Modulator::is_heard);
        self.follows_channel = self.modulators.iter().any(Modulator::follows_channel);
        for &offset in OFFSETS.as_flattened().iter().filter(|_| is_preset) {
            self.generators[offset] = 0;
        }
        Zone { target, ..self }
    }

    /// For a sample whose own loop ends at `end`.
    pub fn furthest_loop_end(&self, end: usize) -> usize {
        let [fine, coarse] = OFFSETS[3];
        match self.generators[MODE] & 1 {
            0 => 0,
            _ if self.modulators.iter().any(|own| [fine, coarse].contains(&own.generator.into())) => usize::MAX,
            _ => end.saturating_add_signed(
                isize::from(self.generators[fine]) + 32_768 * isize::from(self.generators[coarse]),
            ),
        }
    }

    pub fn holds(&self, key: Key, velocity: Velocity) -> bool {
        [(KEYS, key.number()), (VELOCITIES, velocity.get())].into_iter().all(|(range, value)| {
            let [low, high] = self.generators[range].to_le_bytes();
            (low..=high).contains(&value)
        })
    }
}

/// The format's shortest time is meant as none.
fn seconds(timecents: f32) -> f32 {
    if timecents <= -11_900.0 { 1e-6 } else { (timecents.min(8000.0) / 1200.0).exp2() }
}

/// All that one voice of a note is worked out from, but for the channel's controllers.
pub struct Articulation {
    /// The preset's, and the instrument's. The font keeps a share, so that no voice frees them.
    zones: [Arc<Zone>; 2],
    recorded: Recorded,
    key: Key,
    velocity: Velocity,
}

impl Articulation {
    pub(super) fn new(zones: [&Arc<Zone>; 2], recorded: &Recorded, key: Key, velocity: Velocity) -> Articulation {
        Articulation { zones: zones.map(Arc::clone), recorded: recorded.clone(), key, velocity }
    }

    pub(super) fn follows_channel(&self) -> bool {
        self.zones.iter().any(|zone| zone.follows_channel)
    }

    /// `None` for a sample with nothing in it.
    pub fn patch(&self, sample: &Arc<Sample>, controllers: &Controllers) -> Option<Patch> {
        let Articulation { zones: [preset, zone], recorded, .. } = self;
        let own = &zone.generators;
        let stated = |number: usize, otherwise: u8| {
            f32::from(Some(own[number]).filter(|value| (0..128).contains(value)).unwrap_or(otherwise.into()))
        };
        let (key, velocity) = (stated(FIXED_KEY, self.key.number()), stated(FIXED_VELOCITY, self.velocity.get()));
        let mut values: [f32; COUNT] =
            std::array::from_fn(|number| f32::from(own[number]) + f32::from(preset.generators[number]));
        // Fonts are made for the first hardware, which took this at 0.4 of what the format says.
        values[ATTENUATION] *= 0.4;
        let key_pressure = controllers.key_pressures[usize::from(self.key.number())];
        let played = PlayedKey { key, velocity, key_pressure, controllers };
        for modulator in zone.modulators.iter().chain(&preset.modulators) {
            values[usize::from(modulator.generator)] += modulator.value(&played);
        }
        let shape = |first: usize, range: f32| EnvelopeShape {
            delay: seconds(values[first]),
            attack: seconds(values[first + 1]),
            hold: seconds(values[first + 2] + values[first + 6] * (60.0 - key)),
            decay: seconds(values[first + 3] + values[first + 7] * (60.0 - key)),
            sustain: (1.0 - values[first + 4] / range).clamp(0.0, 1.0),
            floor: 0.0,
            release: seconds(values[first + 5]),
        };
        let lfo = |first: usize| Lfo {
            delay: seconds(values[first]),
            hertz: 8.176 * (values[first + 1].min(4500.0) / 1200.0).exp2(),
            phase: 0.0,
        };
        let size = sample.frames.len();
        let moved = |frame: usize, [fine, coarse]: [usize; 2]| {
            frame.saturating_add_signed(values[fine] as isize + 32_768 * (values[coarse] as i16 as isize)).min(size)
        };
        let frames = moved(0, OFFSETS[0])..moved(size, OFFSETS[1]);
        let looped = moved(recorded.looped.start, OFFSETS[2])..moved(recorded.looped.end, OFFSETS[3]);
        let tuning = 100.0 * values[COARSE_TUNING] + values[FINE_TUNING] + f32::from(recorded.correction);
        (!frames.is_empty()).then(|| Patch {
            sample: Some(Arc::clone(sample)),
            looped: Some(looped).filter(|looped| own[MODE] & 1 == 1 && looped.len() > 1),
            leaves_loop: own[MODE] & 3 == 3,
            frames,
            cents: (key - stated(ROOT_KEY, recorded.key)) * values[CENTS_A_KEY] + tuning,
            gain: from_decibels(-values[ATTENUATION].clamp(0.0, 1440.0) / 10.0),
            pan: values[PAN] / 500.0,
            sends: [(REVERB, 0), (CHORUS, 1)]
                .map(|(send, effect)| (values[send] / 1000.0).clamp(-1.0, 1.0) * FULL_SENDS[effect]),
            replaced: zone.replaced,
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
            hat: None,
            is_abrupt: false,
        })
    }
}
