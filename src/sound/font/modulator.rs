//! A font's modulators: how a key, a velocity or a controller moves a generator (SoundFont 2.04, sections 8.2 to 8.4).

use crate::sound::concave;
use crate::sound::controllers::Controllers;
use crate::sound::shaping::Effect;

#[derive(Clone, Copy)]
pub struct Modulator {
    pub sources: [u16; 2],
    pub generator: u16,
    pub amount: i16,
    /// Its result has no sign.
    pub is_absolute: bool,
}

/// What the modulators of one note read.
pub struct PlayedKey<'a> {
    pub key: f32,
    pub velocity: f32,
    pub key_pressure: u8,
    pub controllers: &'a Controllers,
}

const CONTROLLER: u16 = 0x80;

/// The format's defaults that follow the channel, which sees to them for all its voices at once.
const DEFAULTS: [([u16; 2], u16, Effect); 8] = [
    ([0x0587, 0], 48, Effect::Volume),
    ([0x058b, 0], 48, Effect::Expression),
    ([0x028a, 0], 17, Effect::Pan),
    ([0x0081, 0], 6, Effect::Wheel),
    ([0x000d, 0], 6, Effect::Pressure),
    ([0x020e, 0x0010], 52, Effect::Bend),
    ([0x00db, 0], 16, Effect::Reverb),
    ([0x00dd, 0], 15, Effect::Chorus),
];

impl Modulator {
    /// The default that it takes the place of, in an instrument.
    pub fn replaces(&self) -> Option<Effect> {
        DEFAULTS
            .iter()
            .find(|default| (default.0, default.1) == (self.sources, self.generator))
            .map(|default| default.2)
    }

    /// Whether it can do anything. Links are not followed, and the velocity's default way to the filter is left out, as
    /// both are in FluidSynth.
    pub fn is_heard(&self) -> bool {
        let is_known = |source: u16| source & CONTROLLER != 0 || matches!(source & 0x7f, 0 | 2 | 3 | 10 | 13 | 14 | 16);
        self.amount != 0
            && self.sources[0] & 0xff != 0
            && self.sources.into_iter().all(is_known)
            && (self.sources, self.generator) != ([0x0102, 0x0c02], 8)
    }

    /// Whether it can change while a note sounds.
    pub fn follows_channel(&self) -> bool {
        self.is_heard() && self.sources.iter().any(|source| !matches!(source & 0xff, 0 | 2 | 3))
    }

    pub fn value(&self, played: &PlayedKey) -> f32 {
        let value = f32::from(self.amount) * level(self.sources[0], played) * level(self.sources[1], played);
        if self.is_absolute { value.abs() } else { value }
    }
}

/// A source, through its curve.
fn level(source: u16, played: &PlayedKey) -> f32 {
    let controllers = played.controllers;
    let share = match source & 0xff {
        2 => played.velocity / 127.0,
        3 => played.key / 127.0,
        10 => f32::from(played.key_pressure) / 127.0,
        13 => f32::from(controllers.pressure) / 127.0,
        14 => f32::from(controllers.bend + 8192) / 16_384.0,
        16 => f32::from(controllers.registered[0] >> 7) / 127.0,
        // The balance and the pan have their middle at 64.
        index @ (0x88 | 0x8a) => 0.5 + 0.5 * controllers.centred(usize::from(index - CONTROLLER)),
        index @ CONTROLLER.. => controllers.share(usize::from(index - CONTROLLER)),
        _ => return 1.0,
    };
    let share = if source & 0x100 != 0 { 1.0 - share } else { share };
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
