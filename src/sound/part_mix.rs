//! What controllers do to some of a channel's voices: to all of them, or on the drums' channel to those of one part.

use super::controllers::Controllers;
use super::filter::ToneFilter;
use super::shaping::{Buses, ChannelShaping};
use super::{BlockTime, SILENCE, Stereo, mix};
use crate::music::{Channel, Control, DrumMix, PartMode};

/// One block of a channel.
#[derive(Clone)]
pub struct Feed {
    pub sound: Stereo,
    /// How much of it goes to the reverb and to the chorus, at its start and at its end.
    pub sends: [(f32, f32); 2],
    /// What goes to those two besides.
    pub own_sends: Option<Stereo>,
}

impl Feed {
    pub fn add(&mut self, other: &Feed) {
        let sends = self.own_sends.get_or_insert(SILENCE);
        for (sum, side) in self.sound.iter_mut().zip(&other.sound) {
            mix(sum, side, (1.0, 1.0));
            // What the sum sends is not the other's to send.
            for (send, (theirs, ours)) in sends.iter_mut().zip(other.sends.iter().zip(&self.sends)) {
                mix(send, side, (theirs.0 - ours.0, theirs.1 - ours.1));
            }
        }
        sends.iter_mut().zip(other.own_sends.iter().flatten()).for_each(|(send, own)| mix(send, own, (1.0, 1.0)));
    }
}

pub struct PartMix {
    pub mode: PartMode,
    pub controllers: Controllers,
    /// A drum part's, of [`DrumMix::CONTROLS`].
    pub own_values: Option<[u8; 7]>,
    /// The controllers have changed since the voices last followed them.
    pub is_moved: bool,
    /// It follows the controllers smoothly.
    pub shaping: ChannelShaping,
    sends_before: [f32; 2],
    pub buses: Buses,
    /// The last note has a low-pass of its own, on which the resonance then acts.
    pub has_low_pass: bool,
    /// For the sound, and for the voices' own sends.
    tones: [ToneFilter; 2],
    /// Blocks that are still to be made, since the filter rings after the last voice.
    ringing: u8,
}

impl PartMix {
    pub fn new(channel: Channel) -> PartMix {
        PartMix {
            mode: PartMode::new(channel),
            controllers: Controllers::default(),
            own_values: None,
            is_moved: false,
            shaping: ChannelShaping::default(),
            sends_before: [0.0; 2],
            buses: Buses::default(),
            has_low_pass: false,
            tones: Default::default(),
            ringing: 0,
        }
    }

    pub fn set(&mut self, control: Control, value: i16) {
        self.mode.set(control, value as u8);
        self.is_moved = true;
        match control {
            Control::Controller(number) => self.controllers.set(number, value as u8),
            Control::Pressure => self.controllers.pressure = value as u8,
            Control::Bend => self.controllers.bend = value,
            Control::Program | Control::Registered(_) => {}
        }
    }

    /// But for its own values, it is as the `channel` is.
    pub fn take_after(&mut self, channel: &PartMix) {
        let Some(values) = self.own_values else { return };
        self.mode = channel.mode;
        self.controllers.clone_from(&channel.controllers);
        DrumMix::CONTROLS.into_iter().zip(values).for_each(|(control, value)| self.set(control, value.into()));
    }

    fn tone_controls(&self) -> (f32, f32) {
        (self.controllers.centred(74), if self.has_low_pass { 0.0 } else { self.controllers.centred(71) })
    }

    pub fn is_silent(&self) -> bool {
        self.ringing == 0
    }

    /// Something is to sound in its next block. Out of silence, it starts where its controllers are.
    pub fn wake(&mut self) {
        if self.is_silent() {
            self.shaping.follow(&self.controllers, 1.0);
            let (cutoff, resonance) = self.tone_controls();
            self.tones.iter_mut().for_each(|tone| tone.jump(cutoff, resonance));
        }
        self.ringing = 33;
    }

    /// Before its voices are made.
    pub fn begin_block(&mut self, time: BlockTime) {
        self.sends_before = self.shaping.sends;
        self.shaping.follow(&self.controllers, (150.0 * time.seconds).min(1.0));
    }

    pub fn end_block(&mut self, time: BlockTime) -> Feed {
        (self.ringing, self.is_moved) = (self.ringing - 1, false);
        let (mut sound, mut own_sends) = self.buses.take_block();
        let (cutoff, resonance) = self.tone_controls();
        for (tone, sound) in self.tones.iter_mut().zip([&mut sound].into_iter().chain(&mut own_sends)) {
            tone.shape(sound, cutoff, resonance, time.rate);
        }
        Feed { sound, sends: [0, 1].map(|effect| (self.sends_before[effect], self.shaping.sends[effect])), own_sends }
    }
}
