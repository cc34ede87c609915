//! One MIDI channel: its mixes and its voices. It shares nothing with the others, so each can have a thread.

use std::sync::Arc;

use super::controllers::Controllers;
use super::echo::{EchoWish, Echoes};
use super::envelope::StatedEnvelope;
use super::keyboard::Keyboard;
use super::own_sample::OwnSample;
use super::part_mix::{Feed, PartMix};
use super::patch::NoteRequest;
use super::shaper::Shaper;
use super::sounds::Sounds;
use super::voice::{Glide, KeyHold, Onset, Reader, SynthVoice};
use super::voices::NoteLayer;
use super::{BLOCK, BlockTime, SampleLoading, SynthOrder, mix};
use crate::music::{Channel, Control, DrumMix, Key, PartOrder, SoundSetting, Tempo, Time, Velocity};
use crate::sequence::score::{SynthCue, Voicing, Wire};

/// Past this many, the least audible is faded; waveforms are cheaper. The rest of the room is for those that are fading.
const MOST_VOICES: usize = 96;
const MOST_WAVES: usize = 128;
const ROOM: usize = 192;
/// The delay lines of a channel. The drums' has twice as many.
const ECHO_LINES: usize = 4;

/// What a synth has had to put up with.
#[derive(Clone, Copy, Default)]
pub struct Losses {
    /// Voices that were faded to make room.
    pub stolen: u64,
    /// Notes whose samples were not in memory yet.
    pub unloaded: u64,
}

pub struct Strip {
    time: BlockTime,
    /// The channel's own, and then one for each slot of a [`DrumMix`].
    mixes: Vec<PartMix>,
    keyboard: Keyboard,
    voices: Vec<SynthVoice>,
    echoes: Echoes,
    /// The layers of the note that comes next.
    announced: Vec<(Voicing, Option<Arc<OwnSample>>)>,
    /// The frames that it has been asked for, and the notes that it has been sent.
    position: u64,
    notes: u32,
    pub losses: Losses,
}

impl Strip {
    pub fn new(channel: Channel, rate: u32) -> Strip {
        let (slots, lines) = if channel == Channel::DRUMS { (DrumMix::SLOTS, 2 * ECHO_LINES) } else { (0, ECHO_LINES) };
        Strip {
            time: BlockTime::new(rate as f32, Tempo::DEFAULT),
            mixes: (0..=slots).map(|_| PartMix::new(channel)).collect(),
            keyboard: Keyboard::new(),
            voices: Vec::with_capacity(ROOM),
            echoes: Echoes::new(lines, rate as f32),
            announced: Vec::with_capacity(Voicing::MOST_LAYERS),
            position: 0,
            notes: 0,
            losses: Losses::default(),
        }
    }

    fn controllers(&self) -> &Controllers {
        &self.mixes[0].controllers
    }

    fn pass_on_to_parts(&mut self) {
        if let [channel, parts @ ..] = &mut self.mixes[..] {
            parts.iter_mut().filter(|part| !part.is_silent()).for_each(|part| part.take_after(channel));
        }
    }

    fn silence(&mut self) {
        self.voices.iter_mut().for_each(SynthVoice::fade);
        self.voices.iter_mut().for_each(|voice| voice.onset.echo = None);
        self.echoes.hush();
    }

    fn obey(&mut self, order: PartOrder) {
        self.mixes[0].mode.obey(order);
        if let PartOrder::Reset(_) = order {
            self.mixes[0].controllers = Controllers::default();
            self.keyboard.reset();
            self.silence();
        }
        self.pass_on_to_parts();
    }

    /// Takes an order that is due so many frames into the next block.
    pub fn send(&mut self, order: &SynthOrder, offset: usize, sounds: &Sounds, loading: SampleLoading) {
        match order {
            &SynthOrder::Midi(wire) => self.take_midi(wire, offset, sounds, loading),
            &SynthOrder::Tempo(tempo) => self.time = BlockTime::new(self.time.rate, tempo),
            SynthOrder::Cue { cue, sample, tempo, .. } => {
                self.time = BlockTime::new(self.time.rate, *tempo);
                self.take_cue(cue, sample.as_ref());
            }
        }
    }

    fn take_midi(&mut self, wire: Wire, offset: usize, sounds: &Sounds, loading: SampleLoading) {
        match (wire.kind(), Key::new(wire.0[1].into()), wire.setting()) {
            (0xf0, ..) => wire.part_order().into_iter().for_each(|order| self.obey(order)),
            (0x90, Some(key), _) if wire.0[2] > 0 => {
                let velocity = Velocity::clamped(wire.0[2].into());
                self.keyboard.press(key, velocity);
                self.strike(key, velocity, offset, sounds, loading);
            }
            (0x80 | 0x90, Some(key), _) => {
                self.let_go(|voice| voice.onset.key == key);
                if let Some((under, velocity)) = self.keyboard.lift(key).filter(|_| self.is_mono()) {
                    self.strike(under, velocity, offset, sounds, loading);
                }
            }
            (0xa0, Some(key), _) => {
                self.mixes[0].controllers.press(key, wire.0[2]);
                self.mixes[0].is_moved = true;
                self.pass_on_to_parts();
            }
            (.., Some((control, value))) => self.set(control, value),
            _ => {}
        }
    }

    fn take_cue(&mut self, cue: &SynthCue, sample: Option<&Arc<OwnSample>>) {
        match cue {
            SynthCue::Strike(voicing) => {
                self.announced.retain(|known| known.0.key == voicing.key && known.0.layer < voicing.layer);
                if self.announced.len() < Voicing::MOST_LAYERS {
                    self.announced.push((voicing.clone(), sample.cloned()));
                }
            }
            SynthCue::Refilter(voicing) => {
                let is_meant = |voice: &&mut SynthVoice| {
                    voice.is_current && (voice.onset.key, voice.onset.layer) == (voicing.key, voicing.layer)
                };
                for voice in self.voices.iter_mut().filter(is_meant) {
                    let shaper = voice.shaper.get_or_insert_with(|| Shaper::idle(voicing));
                    shaper.refilter(voicing);
                    self.mixes[voice.onset.mix].has_low_pass = shaper.has_low_pass();
                }
            }
            &SynthCue::Mix(mix) => _ = self.mix_of(Some(mix)),
            &SynthCue::Cut(key) => {
                let is_meant = |voice: &&mut SynthVoice| {
                    let is_hit = !voice.heeds_key && matches!(voice.reader, Reader::Stretch(..));
                    is_hit && key.is_none_or(|key| voice.is_current && voice.onset.key == key)
                };
                self.voices.iter_mut().filter(is_meant).for_each(SynthVoice::fade);
            }
            SynthCue::KeepDown => {
                for voice in self.voices.iter_mut().filter(|voice| !voice.is_current) {
                    voice.ceiling = voice.ceiling.min(self.mixes[voice.onset.mix].shaping.gain());
                }
            }
            SynthCue::Hush => self.silence(),
        }
    }

    /// Its place among the mixes, where it now has its values.
    fn mix_of(&mut self, mix: Option<DrumMix>) -> usize {
        let [channel, parts @ ..] = &mut self.mixes[..] else { return 0 };
        let Some((mix, part)) = mix.and_then(|mix| Some((mix, parts.get_mut(usize::from(mix.slot))?))) else {
            return 0;
        };
        part.own_values = Some(mix.values);
        part.take_after(channel);
        1 + usize::from(mix.slot)
    }

    /// The legato pedal makes it so too.
    fn is_mono(&self) -> bool {
        (self.keyboard.is_mono || self.controllers().is_on(68)) && !self.mixes[0].mode.is_drums
    }

    fn set(&mut self, control: Control, value: i16) {
        let had_sostenuto = self.controllers().is_on(66);
        self.mixes[0].set(control, value);
        self.pass_on_to_parts();
        let Control::Controller(number) = control else { return };
        match number {
            66 if value >= 64 && !had_sostenuto => {
                self.voices.iter_mut().for_each(|voice| voice.is_caught_by_sostenuto = voice.hold == KeyHold::Down);
            }
            64 | 66 | 121 => self.let_go(|_| false),
            84 => self.keyboard.source = Key::new(value.into()),
            120 => {
                self.keyboard.lift_all();
                self.silence();
            }
            123.. => {
                self.keyboard.is_mono = number == 126 || self.keyboard.is_mono && number != 127;
                self.keyboard.lift_all();
                self.let_go(|_| true);
            }
            _ => {}
        }
    }

    /// Lifts some keys, and releases what nothing holds any more.
    fn let_go(&mut self, is_lifted: impl Fn(&SynthVoice) -> bool) {
        let controllers = &self.mixes[0].controllers;
        let [pedal, sostenuto] = [64, 66].map(|number| controllers.is_on(number));
        for voice in &mut self.voices {
            if is_lifted(voice) {
                voice.is_current = false;
                if voice.heeds_key && voice.hold == KeyHold::Down {
                    voice.hold = KeyHold::Pedalled;
                }
            }
            if voice.hold == KeyHold::Pedalled && !pedal && !(sostenuto && voice.is_caught_by_sostenuto) {
                voice.release(controllers);
            }
        }
    }

    /// The portamento into a key that is struck.
    fn portamento_to(&mut self, key: Key) -> Glide {
        let last = self.keyboard.last.replace(key).filter(|_| self.controllers().is_on(65));
        let from = self.keyboard.source.take().or(last).filter(|_| !self.mixes[0].mode.is_drums).unwrap_or(key);
        Glide::between(from, key, self.controllers().portamento_seconds())
    }

    fn strike(&mut self, key: Key, velocity: Velocity, offset: usize, sounds: &Sounds, loading: SampleLoading) {
        if self.is_mono() {
            self.voices.iter_mut().for_each(SynthVoice::fade);
        }
        // A key that is struck again under the pedal does not pile up.
        let is_again = |voice: &&mut SynthVoice| voice.onset.key == key && voice.hold == KeyHold::Pedalled;
        self.voices.iter_mut().filter(is_again).for_each(|voice| voice.release(&self.mixes[0].controllers));
        let glide = self.portamento_to(key);
        let before = self.keyboard.note_before(key, self.position + offset as u64);
        let plain = Onset {
            key,
            layer: 0,
            glide,
            offset,
            mix: 0,
            envelope: StatedEnvelope::default(),
            echo: None,
            held_for: None,
        };
        let mut announced = std::mem::take(&mut self.announced);
        announced.retain(|known| known.0.key == key);
        if announced.is_empty() {
            self.strike_layer(plain, velocity, None, sounds, loading);
        }
        for (voicing, sample) in announced.drain(..) {
            let onset = self.onset_of(&voicing, plain, before);
            self.strike_layer(onset, voicing.velocity, Some((&voicing, sample.as_deref())), sounds, loading);
        }
        self.announced = announced;
    }

    /// `before` is the key that it would glide from.
    fn onset_of(&mut self, voicing: &Voicing, plain: Onset, before: Key) -> Onset {
        let mix = self.mix_of(voicing.mix);
        let glide = voicing.timbre.number(SoundSetting::Glide).map(|milliseconds| milliseconds as f32 / 1000.0);
        Onset {
            layer: voicing.layer,
            glide: glide.map_or(plain.glide, |seconds| Glide::between(before, plain.key, seconds)),
            mix,
            envelope: StatedEnvelope::of(&voicing.timbre),
            echo: EchoWish::of(voicing, mix).map(|(wish, level)| (self.echoes.line_for(wish), level)),
            held_for: voicing.held_for.map(Time::as_beats),
            ..plain
        }
    }

    fn strike_layer(
        &mut self,
        onset: Onset,
        velocity: Velocity,
        shaped: Option<(&Voicing, Option<&OwnSample>)>,
        sounds: &Sounds,
        loading: SampleLoading,
    ) {
        let (voicing, sample) = shaped.unzip();
        let part = &mut self.mixes[onset.mix];
        part.has_low_pass = voicing.is_some_and(|voicing| voicing.timbre.get(SoundSetting::LowPass).is_some());
        part.wake();
        self.notes = self.notes.wrapping_add(1);
        let request =
            NoteRequest { mode: part.mode, key: onset.key, velocity, controllers: &part.controllers, loading };
        let layer = NoteLayer { request, onset, voicing, sample: sample.flatten(), seed: self.notes };
        let (voices, losses) = (&mut self.voices, &mut self.losses);
        let is_whole = layer.voices(sounds, |voice| {
            // Of a closed and an open hat that are struck together, both are heard.
            let is_choked = |other: &&mut SynthVoice| voice.patch.chokes(&other.patch) && !other.is_new();
            voices.iter_mut().filter(is_choked).for_each(SynthVoice::fade);
            losses.stolen += u64::from(admit(voices, voice));
        });
        self.losses.unloaded += u64::from(!is_whole);
    }

    /// Not counting those that are fading.
    pub fn voice_count(&self) -> usize {
        count_of(&self.voices)
    }

    /// How audible its least audible voice is, of those that are not fading.
    pub fn faintest(&self) -> Option<f32> {
        let voice = &self.voices[faintest_of(&self.voices)?];
        Some(voice.audibility() * self.mixes[voice.onset.mix].shaping.gain())
    }

    pub fn fade_faintest(&mut self) {
        if let Some(index) = faintest_of(&self.voices) {
            self.voices[index].fade();
            self.losses.stolen += 1;
        }
    }

    /// `None` while nothing sounds.
    pub fn render(&mut self) -> Option<Feed> {
        let Strip { time, mixes, voices, echoes, .. } = self;
        self.position += BLOCK as u64;
        mixes.iter_mut().filter(|part| !part.is_silent()).for_each(|part| part.begin_block(*time));
        let mut index = 0;
        while let Some(voice) = voices.get_mut(index) {
            let part = &mut mixes[voice.onset.mix];
            part.wake();
            if part.is_moved {
                voice.follow(&part.controllers);
            }
            if voice.render(part, echoes, *time) {
                index += 1;
            } else {
                voices.swap_remove(index);
            }
        }
        echoes.turn(*time, |part, echo| {
            mixes[part].wake();
            mixes[part].buses.sides.iter_mut().zip(echo).for_each(|(bus, side)| mix(bus, side, (1.0, 1.0)));
        });
        let mut feeds = mixes.iter_mut().filter(|part| !part.is_silent()).map(|part| part.end_block(*time));
        let mut sum = feeds.next()?;
        feeds.for_each(|feed| sum.add(&feed));
        Some(sum)
    }
}

fn count_of(voices: &[SynthVoice]) -> usize {
    voices.iter().filter(|voice| voice.hold != KeyHold::Fading).count()
}

fn faintest_of(voices: &[SynthVoice]) -> Option<usize> {
    let voices = voices.iter().enumerate().filter(|(_, voice)| voice.hold != KeyHold::Fading);
    let audibilities = voices.map(|(index, voice)| (index, voice.audibility()));
    audibilities.min_by(|first, second| first.1.total_cmp(&second.1)).map(|(index, _)| index)
}

/// Tells how many voices were lost to make room for it.
fn admit(voices: &mut Vec<SynthVoice>, voice: SynthVoice) -> u8 {
    let most = if matches!(voice.reader, Reader::Wave(_)) { MOST_WAVES } else { MOST_VOICES };
    let faded = (voices.len() >= most && count_of(voices) >= most).then(|| faintest_of(voices)).flatten();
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
