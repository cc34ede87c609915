//! One MIDI channel: its controllers and its voices. It shares nothing with the others, so each can have a thread.

use super::filter::ToneFilter;
use super::sounds::{NoteRequest, Sounds};
use super::voice::{ChannelShaping, KeyHold, SampleVoice};
use super::{BLOCK, SILENCE, SampleLoading, Stereo};
use crate::music::{Channel, Control, Key, Velocity};
use crate::sequence::score::Wire;

/// Past this many, the least audible is faded. The rest of the room is for those that are fading.
const MOST_VOICES: usize = 96;
const ROOM: usize = 160;

/// One block of a channel, with how much of it goes to the reverb and to the chorus, at its start and at its end.
#[derive(Clone)]
pub struct Feed {
    pub sound: Stereo,
    pub sends: [(f32, f32); 2],
}

pub struct Strip {
    is_drums: bool,
    rate: f32,
    controllers: [u8; 128],
    bank: u8,
    program: u8,
    bend: i16,
    pressure: u8,
    /// The bend range, and the fine and the coarse tuning, with 14 bits each.
    registered: [i16; 3],
    /// The last address to be selected was a registered one.
    is_registered: bool,
    voices: Vec<SampleVoice>,
    /// This block, and the start of the next.
    bus: [[f32; 2 * BLOCK]; 2],
    /// These follow the controllers smoothly.
    shaping: ChannelShaping,
    sends: [f32; 2],
    tone: ToneFilter,
    /// Blocks that are still to be made once the last voice has ended, while the filter rings.
    ringing: u8,
    /// Voices that were faded to make room.
    pub stolen: u64,
}

impl Strip {
    pub fn new(channel: Channel, rate: u32) -> Strip {
        let mut strip = Strip {
            is_drums: channel == Channel::DRUMS,
            rate: rate as f32,
            controllers: [0; 128],
            bank: 0,
            program: 0,
            bend: 0,
            pressure: 0,
            registered: [0; 3],
            is_registered: false,
            voices: Vec::with_capacity(ROOM),
            bus: [[0.0; 2 * BLOCK]; 2],
            shaping: ChannelShaping::default(),
            sends: [0.0; 2],
            tone: ToneFilter::default(),
            ringing: 0,
            stolen: 0,
        };
        strip.reset();
        strip
    }

    /// As when it was switched on.
    fn reset(&mut self) {
        self.controllers = std::array::from_fn(|number| Control::Controller(number as u8).default_value() as u8);
        self.registered = [0, 1, 2].map(|number| Control::Registered(number).default_value());
        (self.bank, self.program, self.bend, self.pressure, self.is_registered) = Default::default();
        self.voices.iter_mut().for_each(SampleVoice::fade);
    }

    /// Takes a message that is due so many frames into the next block.
    pub fn send(&mut self, wire: Wire, offset: usize, sounds: &Sounds, loading: SampleLoading) {
        match (wire.kind(), Key::new(wire.0[1].into()), wire.setting()) {
            _ if wire == Wire::RESET => self.reset(),
            (0x90, Some(key), _) if wire.0[2] > 0 => {
                self.strike(key, Velocity::clamped(wire.0[2].into()), offset, sounds, loading)
            }
            (0x80 | 0x90, Some(key), _) => self.let_go(|voice| voice.key == key),
            (.., Some((Control::Controller(number), value))) => self.control(number, value as u8),
            (.., Some((Control::Program, program))) => (self.bank, self.program) = (self.controllers[0], program as u8),
            (.., Some((Control::Pressure, pressure))) => self.pressure = pressure as u8,
            (.., Some((Control::Bend, bend))) => self.bend = bend,
            _ => {}
        }
    }

    fn control(&mut self, number: u8, value: u8) {
        let was_down = std::mem::replace(&mut self.controllers[usize::from(number & 0x7f)], value) >= 64;
        let address =
            Some(usize::from(self.controllers[100])).filter(|_| self.is_registered && self.controllers[101] == 0);
        match (number, address.and_then(|address| self.registered.get_mut(address))) {
            (6, Some(parameter)) => *parameter = i16::from(value) << 7,
            (38, Some(parameter)) => *parameter = *parameter & !0x7f | i16::from(value),
            (98..=101, _) => self.is_registered = number >= 100,
            (66, _) if value >= 64 && !was_down => {
                self.voices.iter_mut().for_each(|voice| voice.is_caught_by_sostenuto = voice.hold == KeyHold::Down);
            }
            (64 | 66, _) => self.let_go(|_| false),
            (120, _) => self.voices.iter_mut().for_each(SampleVoice::fade),
            (121, _) => {
                for (control, value) in (0..128)
                    .map(Control::Controller)
                    .zip(&mut self.controllers)
                    .filter(|(control, _)| control.is_reset_with_all())
                {
                    *value = control.default_value() as u8;
                }
                (self.bend, self.pressure, self.is_registered) = Default::default();
                self.let_go(|_| false);
            }
            (123.., _) => self.let_go(|_| true),
            _ => {}
        }
    }

    /// Lifts some keys, and releases what nothing holds any more. A drum's stroke plays to its end.
    fn let_go(&mut self, is_lifted: impl Fn(&SampleVoice) -> bool) {
        let [pedal, sostenuto] = [64, 66].map(|number| self.controllers[number] >= 64);
        for voice in self.voices.iter_mut().filter(|voice| !self.is_drums || voice.patch.looped.is_some()) {
            if voice.hold == KeyHold::Down && is_lifted(voice) {
                voice.hold = KeyHold::Pedalled;
            }
            if voice.hold == KeyHold::Pedalled && !pedal && !(sostenuto && voice.is_caught_by_sostenuto) {
                voice.release();
            }
        }
    }

    fn strike(&mut self, key: Key, velocity: Velocity, offset: usize, sounds: &Sounds, loading: SampleLoading) {
        if self.is_silent() {
            self.follow_controllers(1.0);
            self.tone.jump(self.centred(74), self.centred(71));
        }
        // A key that is struck again under the pedal does not pile up.
        self.voices
            .iter_mut()
            .filter(|voice| voice.key == key && voice.hold == KeyHold::Pedalled)
            .for_each(SampleVoice::release);
        let request =
            NoteRequest { is_drums: self.is_drums, bank: self.bank, program: self.program, key, velocity, loading };
        sounds.patches(request, |patch| {
            // Of a closed and an open hat that are struck together, both are heard.
            let is_choked =
                |voice: &&mut SampleVoice| patch.group != 0 && voice.patch.group == patch.group && !voice.is_new();
            self.voices.iter_mut().filter(is_choked).for_each(SampleVoice::fade);
            if self.voice_count() >= MOST_VOICES {
                self.fade_faintest();
            }
            let voice = SampleVoice::new(patch, key, offset);
            if self.voices.len() < ROOM {
                self.voices.push(voice);
            } else if let Some(unheard) =
                self.voices.iter_mut().find(|voice| voice.hold == KeyHold::Fading && voice.is_new())
            {
                *unheard = voice;
            } else {
                self.stolen += 1;
            }
        });
    }

    /// Not counting those that are fading.
    pub fn voice_count(&self) -> usize {
        self.voices.iter().filter(|voice| voice.hold != KeyHold::Fading).count()
    }

    /// The least audible voice that is not fading, with how audible it is.
    pub fn faintest(&self) -> Option<(f32, usize)> {
        let voices = self.voices.iter().enumerate().filter(|(_, voice)| voice.hold != KeyHold::Fading);
        voices
            .map(|(index, voice)| (voice.audibility() * self.shaping.gain, index))
            .min_by(|first, second| first.0.total_cmp(&second.0))
    }

    pub fn fade_faintest(&mut self) {
        if let Some((_, index)) = self.faintest() {
            self.voices[index].fade();
            self.stolen += 1;
        }
    }

    pub fn is_silent(&self) -> bool {
        self.voices.is_empty() && self.ringing == 0
    }

    fn share(&self, controller: usize) -> f32 {
        f32::from(self.controllers[controller]) / 127.0
    }

    /// From -1 to 1.
    fn centred(&self, controller: usize) -> f32 {
        ((f32::from(self.controllers[controller]) - 64.0) / 63.0).max(-1.0)
    }

    /// Moves so much of the way to them. The pitch goes at once, which makes no click.
    fn follow_controllers(&mut self, share: f32) {
        let towards =
            |own: f32, wanted: f32| if (wanted - own).abs() < 1e-5 { wanted } else { own + (wanted - own) * share };
        let [range, fine, coarse] = self.registered;
        let range = f32::from(100 * (range >> 7) + (range & 0x7f));
        let softness = if self.controllers[67] >= 64 { 0.7 } else { 1.0 };
        self.shaping = ChannelShaping {
            gain: towards(self.shaping.gain, (self.share(7) * self.share(11)).powi(2) * softness),
            pan: towards(self.shaping.pan, self.centred(10)),
            cents: range * f32::from(self.bend) / 8192.0
                + f32::from(fine - 8192) / 81.92
                + 100.0 * f32::from((coarse >> 7) - 64),
            vibrato: 50.0 * (self.share(1) + f32::from(self.pressure) / 127.0),
            brightness: towards(self.shaping.brightness, 2400.0 * self.centred(74).max(0.0)),
        };
        self.sends = [towards(self.sends[0], self.share(91)), towards(self.sends[1], self.share(93))];
    }

    /// `None` while nothing sounds.
    pub fn render(&mut self) -> Option<Feed> {
        self.ringing = if self.voices.is_empty() { self.ringing.checked_sub(1)? } else { 32 };
        let before = self.sends;
        self.follow_controllers((BLOCK as f32 * 150.0 / self.rate).min(1.0));
        self.voices.retain_mut(|voice| voice.render(&mut self.bus, &self.shaping, self.rate));
        let mut sound = SILENCE;
        for (side, bus) in sound.iter_mut().zip(&mut self.bus) {
            side.copy_from_slice(&bus[..BLOCK]);
            bus.copy_within(BLOCK.., 0);
            bus[BLOCK..].fill(0.0);
        }
        self.tone.shape(&mut sound, self.centred(74), self.centred(71), self.rate);
        Some(Feed { sound, sends: [0, 1].map(|effect| (before[effect], self.sends[effect])) })
    }
}
