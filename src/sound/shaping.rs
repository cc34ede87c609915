//! What a channel does to all its voices, and what they add their sound to.

use super::controllers::Controllers;
use super::{BLOCK, SILENCE, Stereo};

/// One thing that a channel's controllers do, unless a voice's font has a modulator of its own for that.
#[derive(Clone, Copy)]
pub enum Effect {
    Volume,
    Expression,
    Pan,
    Wheel,
    Pressure,
    Bend,
    Reverb,
    Chorus,
}

/// A bit for each effect that a voice does without.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Replaced(u8);

impl Replaced {
    pub fn with(self, effect: Effect) -> Replaced {
        Replaced(self.0 | 1 << effect as u8)
    }
}

#[derive(Clone, Copy, Default)]
pub struct ChannelShaping {
    volume: f32,
    expression: f32,
    softness: f32,
    pub pan: f32,
    bend: f32,
    tuning: f32,
    /// Cents of vibrato, from the wheel and from the pressure.
    vibratos: [f32; 2],
    /// Cents by which filters that are partly closed are opened.
    pub brightness: f32,
    /// From -1 to 1, for a note's own low-pass.
    pub resonance: f32,
    /// To the reverb, and to the chorus.
    pub sends: [f32; 2],
}

impl ChannelShaping {
    /// Moves so much of the way to the controllers. The pitch goes at once, which makes no click.
    pub fn follow(&mut self, controllers: &Controllers, share: f32) {
        let towards =
            |own: f32, wanted: f32| if (wanted - own).abs() < 1e-5 { wanted } else { own + (wanted - own) * share };
        *self = ChannelShaping {
            volume: towards(self.volume, controllers.share(7).powi(2)),
            expression: towards(self.expression, controllers.share(11).powi(2)),
            softness: towards(self.softness, if controllers.is_on(67) { 0.7 } else { 1.0 }),
            pan: towards(self.pan, controllers.centred(10)),
            bend: controllers.bend_in_cents(),
            tuning: controllers.tuning_in_cents(),
            vibratos: [controllers.share(1), f32::from(controllers.pressure) / 127.0].map(|share| 50.0 * share),
            brightness: towards(self.brightness, 2400.0 * controllers.centred(74).max(0.0)),
            resonance: towards(self.resonance, controllers.centred(71)),
            sends: [towards(self.sends[0], controllers.share(91)), towards(self.sends[1], controllers.share(93))],
        };
    }

    pub fn without(mut self, replaced: Replaced) -> ChannelShaping {
        let ChannelShaping {
            volume, expression, pan, bend, vibratos: [wheel, pressure], sends: [reverb, chorus], ..
        } = &mut self;
        let neutral = [
            (volume, 1.0),
            (expression, 1.0),
            (pan, 0.0),
            (wheel, 0.0),
            (pressure, 0.0),
            (bend, 0.0),
            (reverb, 0.0),
            (chorus, 0.0),
        ];
        for (effect, (own, value)) in neutral.into_iter().enumerate() {
            *own = if replaced.0 >> effect & 1 == 1 { value } else { *own };
        }
        self
    }

    pub fn gain(&self) -> f32 {
        self.volume * self.expression * self.softness
    }

    pub fn cents(&self) -> f32 {
        self.bend + self.tuning
    }

    pub fn vibrato(&self) -> f32 {
        self.vibratos[0] + self.vibratos[1]
    }
}

/// This block, and the start of the next, since a voice starts on any frame.
pub type Bus = [f32; 2 * BLOCK];

pub struct Buses {
    pub sides: [Bus; 2],
    /// What voices send to the reverb and to the chorus, over what the channel does.
    pub sends: [Bus; 2],
    /// The blocks for which those are still in use.
    pub sending: u8,
}

impl Default for Buses {
    fn default() -> Self {
        Buses { sides: [[0.0; 2 * BLOCK]; 2], sends: [[0.0; 2 * BLOCK]; 2], sending: 0 }
    }
}

pub fn take_block(buses: &mut [Bus; 2]) -> Stereo {
    let mut taken = SILENCE;
    for (block, bus) in taken.iter_mut().zip(buses) {
        block.copy_from_slice(&bus[..BLOCK]);
        bus.copy_within(BLOCK.., 0);
        bus[BLOCK..].fill(0.0);
    }
    taken
}

impl Buses {
    /// The sound, and the sends if there are any.
    pub fn take_block(&mut self) -> (Stereo, Option<Stereo>) {
        let sends = (self.sending > 0).then(|| take_block(&mut self.sends));
        self.sending = self.sending.saturating_sub(1);
        (take_block(&mut self.sides), sends)
    }
}
