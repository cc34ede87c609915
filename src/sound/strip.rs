//! One MIDI channel: its controllers and its voices. It shares nothing with the others, so each can have a thread.

use super::controllers::Controllers;
use super::filter::ToneFilter;
use super::keyboard::Keyboard;
use super::patch::NoteRequest;
use super::shaping::{Buses, ChannelShaping};
use super::sounds::Sounds;
use super::voice::{Glide, KeyHold, SampleVoice};
use super::{BLOCK, SampleLoading, Stereo};
use crate::music::{Channel, Control, Key, PartMode, PartOrder, Velocity};
use crate::sequence::score::Wire;

/// Past this many, the least audible is faded. The rest of the room is for those that are fading.
const MOST_VOICES: usize = 96;
const ROOM: usize = 160;

/// One block of a channel.
#[derive(Clone)]
pub struct Feed {
    pub sound: Stereo,
    /// How much of it goes to the reverb and to the chorus, at its start and at its end.
    pub sends: [(f32, f32); 2],
    /// What its voices send to those two besides, as their font has them do.
    pub own_sends: Option<Stereo>,
}

/// What a synth has had to put up with.
#[derive(Clone, Copy, Default)]
pub struct Losses {
    /// Voices that were faded to make room.
    pub stolen: u64,
    /// Notes whose samples were not in memory yet.
    pub unloaded: u64,
}

pub struct Strip {
    rate: f32,
    mode: PartMode,
    controllers: Controllers,
    /// They have changed since the voices last followed them.
    is_moved: bool,
    keyboard: Keyboard,
    voices: Vec<SampleVoice>,
    buses: Buses,
    /// It follows the controllers smoothly.
    shaping: ChannelShaping,
    /// For the sound, and for the voices' own sends.
    tones: [ToneFilter; 2],
    /// Blocks that are still to be made once the last voice has ended, while the filter rings.
    ringing: u8,
    pub losses: Losses,
}

impl Strip {
    pub fn new(channel: Channel, rate: u32) -> Strip {
        Strip {
            rate: rate as f32,
            mode: PartMode::new(channel),
            controllers: Controllers::default(),
            is_moved: false,
            keyboard: Keyboard::new(),
            voices: Vec::with_capacity(ROOM),
            buses: Buses::default(),
            shaping: ChannelShaping::default(),
            tones: Default::default(),
            ringing: 0,
            losses: Losses::default(),
        }
    }

    fn obey(&mut self, order: PartOrder) {
        self.mode.obey(order);
        if let PartOrder::Reset(_) = order {
            self.controllers = Controllers::default();
            self.keyboard.reset();
            self.voices.iter_mut().for_each(SampleVoice::fade);
        }
    }

    /// Takes a message that is due so many frames into the next block.
    pub fn send(&mut self, wire: Wire, offset: usize, sounds: &Sounds, loading: SampleLoading) {
        match (wire.kind(), Key::new(wire.0[1].into()), wire.setting()) {
            (0xf0, ..) => wire.part_order().into_iter().for_each(|order| self.obey(order)),
            (0x90, Some(key), _) if wire.0[2] > 0 => {
                let velocity = Velocity::clamped(wire.0[2].into());
                self.keyboard.press(key, velocity);
                self.strike(key, velocity, offset, sounds, loading);
            }
            (0x80 | 0x90, Some(key), _) => {
                self.let_go(|voice| voice.key == key);
                if let Some((under, velocity)) = self.keyboard.lift(key).filter(|_| self.is_mono()) {
                    self.strike(under, velocity, offset, sounds, loading);
                }
            }
            (0xa0, Some(key), _) => {
                self.controllers.press(key, wire.0[2]);
                self.is_moved = true;
            }
            (.., Some((control, value))) => self.set(control, value),
            _ => {}
        }
    }

    /// The legato pedal makes it so too.
    fn is_mono(&self) -> bool {
        (self.keyboard.is_mono || self.controllers.is_on(68)) && !self.mode.is_drums
    }

    fn set(&mut self, control: Control, value: i16) {
        self.mode.set(control, value as u8);
        self.is_moved = true;
        match control {
            Control::Controller(number) => self.control(number, value as u8),
            Control::Pressure => self.controllers.pressure = value as u8,
            Control::Bend => self.controllers.bend = value,
            Control::Program | Control::Registered(_) => {}
        }
    }

    fn control(&mut self, number: u8, value: u8) {
        let had_sostenuto = self.controllers.is_on(66);
        self.controllers.set(number, value);
        match number {
            66 if value >= 64 && !had_sostenuto => {
                self.voices.iter_mut().for_each(|voice| voice.is_caught_by_sostenuto = voice.hold == KeyHold::Down);
            }
            64 | 66 | 121 => self.let_go(|_| false),
            84 => self.keyboard.source = Key::new(value.into()),
            120 => {
                self.keyboard.lift_all();
                self.voices.iter_mut().for_each(SampleVoice::fade);
            }
            123.. => {
                self.keyboard.is_mono = number == 126 || self.keyboard.is_mono && number != 127;
                self.keyboard.lift_all();
                self.let_go(|_| true);
            }
            _ => {}
        }
    }

    /// Lifts some keys, and releases what nothing holds any more. A drum's stroke plays to its end.
    fn let_go(&mut self, is_lifted: impl Fn(&SampleVoice) -> bool) {
        let [pedal, sostenuto] = [64, 66].map(|number| self.controllers.is_on(number));
        for voice in self.voices.iter_mut().filter(|voice| !self.mode.is_drums || voice.patch.looped.is_some()) {
            if voice.hold == KeyHold::Down && is_lifted(voice) {
                voice.hold = KeyHold::Pedalled;
            }
            if voice.hold == KeyHold::Pedalled && !pedal && !(sostenuto && voice.is_caught_by_sostenuto) {
                voice.release();
            }
        }
    }

    /// The portamento into a key that is struck.
    fn glide_to(&mut self, key: Key) -> Glide {
        let last = self.keyboard.last.replace(key).filter(|_| self.controllers.is_on(65));
        let from = self.keyboard.source.take().or(last).filter(|_| !self.mode.is_drums).unwrap_or(key);
        Glide::over(100.0 * (f32::from(from.number()) - f32::from(key.number())), self.controllers.portamento_seconds())
    }

    fn strike(&mut self, key: Key, velocity: Velocity, offset: usize, sounds: &Sounds, loading: SampleLoading) {
        if self.is_silent() {
            self.shaping.follow(&self.controllers, 1.0);
            self.tones
                .iter_mut()
                .for_each(|tone| tone.jump(self.controllers.centred(74), self.controllers.centred(71)));
        }
        if self.is_mono() {
            self.voices.iter_mut().for_each(SampleVoice::fade);
        }
        // A key that is struck again under the pedal does not pile up.
        let is_again = |voice: &&mut SampleVoice| voice.key == key && voice.hold == KeyHold::Pedalled;
        self.voices.iter_mut().filter(is_again).for_each(SampleVoice::release);
        let glide = self.glide_to(key);
        let request = NoteRequest { mode: self.mode, key, velocity, controllers: &self.controllers, loading };
        let (voices, losses) = (&mut self.voices, &mut self.losses);
        let is_whole = sounds.patches(request, |patch, articulation| {
            // Of a closed and an open hat that are struck together, both are heard.
            let is_choked = |voice: &&mut SampleVoice| patch.chokes(&voice.patch) && !voice.is_new();
            voices.iter_mut().filter(is_choked).for_each(SampleVoice::fade);
            losses.stolen += u64::from(admit(voices, SampleVoice::new(patch, articulation, key, glide, offset)));
        });
        self.losses.unloaded += u64::from(!is_whole);
    }

    /// Not counting those that are fading.
    pub fn voice_count(&self) -> usize {
        count_of(&self.voices)
    }

    /// How audible its least audible voice is, of those that are not fading.
    pub fn faintest(&self) -> Option<f32> {
        faintest_of(&self.voices).map(|index| self.voices[index].audibility() * self.shaping.gain())
    }

    pub fn fade_faintest(&mut self) {
        if let Some(index) = faintest_of(&self.voices) {
            self.voices[index].fade();
            self.losses.stolen += 1;
        }
    }

    pub fn is_silent(&self) -> bool {
        self.voices.is_empty() && self.ringing == 0
    }

    /// `None` while nothing sounds.
    pub fn render(&mut self) -> Option<Feed> {
        self.ringing = if self.voices.is_empty() { self.ringing.checked_sub(1)? } else { 32 };
        let before = self.shaping.sends;
        self.shaping.follow(&self.controllers, (BLOCK as f32 * 150.0 / self.rate).min(1.0));
        if std::mem::take(&mut self.is_moved) {
            self.voices.iter_mut().for_each(|voice| voice.follow(&self.controllers));
        }
        self.voices.retain_mut(|voice| voice.render(&mut self.buses, &self.shaping, self.rate));
        let (mut sound, mut own_sends) = self.buses.take_block();
        let [cutoff, resonance] = [74, 71].map(|number| self.controllers.centred(number));
        for (tone, sound) in self.tones.iter_mut().zip([&mut sound].into_iter().chain(&mut own_sends)) {
            tone.shape(sound, cutoff, resonance, self.rate);
        }
        Some(Feed { sound, sends: [0, 1].map(|effect| (before[effect], self.shaping.sends[effect])), own_sends })
    }
}

fn count_of(voices: &[SampleVoice]) -> usize {
    voices.iter().filter(|voice| voice.hold != KeyHold::Fading).count()
}

fn faintest_of(voices: &[SampleVoice]) -> Option<usize> {
    let voices = voices.iter().enumerate().filter(|(_, voice)| voice.hold != KeyHold::Fading);
    voices.min_by(|first, second| first.1.audibility().total_cmp(&second.1.audibility())).map(|(index, _)| index)
}

/// Tells how many voices were lost to make room for it.
fn admit(voices: &mut Vec<SampleVoice>, voice: SampleVoice) -> u8 {
    let faded = (count_of(voices) >= MOST_VOICES).then(|| faintest_of(voices)).flatten();
    faded.into_iter().for_each(|index| voices[index].fade());
    if voices.len() < ROOM {
        voices.push(voice);
    } else if let Some(unheard) = voices.iter_mut().find(|voice| voice.hold == KeyHold::Fading && voice.is_new()) {
        *unheard = voice;
    } else {
        return 1 + u8::from(faded.is_some());
    }
    faded.is_some().into()
}
