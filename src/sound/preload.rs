//! Loading the samples that a score will need, since live sound cannot wait for one.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::controllers::Controllers;
use super::patch::NoteRequest;
use super::{SampleLoading, Sounds};
use crate::music::{Channel, Control, PartMode, PartOrder, SoundSetting, SoundValue, Timbre, Time};
use crate::sequence::score::{Act, ChannelChoice, DEFAULT_PROGRAM, Lane, Score, Wire};

/// What each channel plays, as far as is known.
#[derive(Clone)]
pub struct PartModes([PartMode; 16]);

impl Default for PartModes {
    fn default() -> Self {
        PartModes(std::array::from_fn(|index| PartMode::new(Channel::of_status(index as u8))))
    }
}

impl PartModes {
    pub fn hear(&mut self, wire: Wire) {
        match (wire.part_order(), wire.setting()) {
            (Some(order), _) => self.0.iter_mut().for_each(|mode| mode.obey(order)),
            (_, Some((control, value))) => self.0[usize::from(wire.channel().index())].set(control, value as u8),
            _ => {}
        }
    }

    fn of(&self, lane: &Lane) -> PartMode {
        match lane.channel_request.place {
            ChannelChoice::Fixed(channel) => self.0[usize::from(channel.index())],
            ChannelChoice::Free(_) => PartMode::new(Channel::FIRST),
        }
    }
}

fn follow(modes: &mut [PartMode], lane: usize, act: &Act) {
    match act {
        Act::Enter(set_up) => {
            let program = if modes[lane].is_drums { 0 } else { DEFAULT_PROGRAM };
            let defaults = [(Control::BANK, 0), (Control::Program, program)].into_iter().filter(|_| set_up.is_guest);
            let values: BTreeMap<_, _> = defaults.chain(set_up.values.iter().copied()).collect();
            values.into_iter().for_each(|(control, value)| follow(modes, lane, &Act::Set(control, value)));
        }
        &Act::Set(control, value) | &Act::Insist(control, value) => {
            let mode = &mut modes[lane];
            mode.set(control, value as u8);
            // A new bank is sent with its program again.
            if control.selects_bank() {
                mode.set(Control::Program, mode.program);
            }
        }
        Act::System(message) => {
            PartOrder::of(message).into_iter().for_each(|order| modes.iter_mut().for_each(|mode| mode.obey(order)));
        }
        _ => {}
    }
}

impl Sounds {
    /// The musician's files that it plays, in their order, for as long as there is room.
    pub fn load_files_for(&self, score: &Score) {
        let since = self.library.use_count();
        let mut last = None;
        for (tone, sound) in
            score.all_tones().take_while(|_| score.is_shaped).filter_map(|tone| Some((tone, tone.sound.as_ref()?)))
        {
            if last.replace((tone.key, Arc::as_ptr(sound))) == Some((tone.key, Arc::as_ptr(sound))) {
                continue;
            }
            let load = |timbre: &Timbre| self.load(tone.key, timbre, Time::NEVER, since).map(drop);
            let loaded = match sound.timbre.get(SoundSetting::Variant) {
                Some(&SoundValue::Knob(knob)) => (0..128).try_for_each(|turned| {
                    load(
                        &Timbre::clone(&sound.timbre)
                            .with(SoundSetting::Variant, SoundValue::whole(knob.scaled(turned))),
                    )
                }),
                _ => load(&sound.timbre),
            };
            if loaded.is_err() {
                return;
            }
        }
    }

    /// The font's samples for every note of it, with the bank and the program that it will have by then.
    pub fn load_for(&self, score: &Score, present: &PartModes) {
        if self.is_loaded() {
            return;
        }
        let mut modes: Vec<_> = score.lanes.iter().map(|lane| present.of(lane)).collect();
        let mut changes = score.changes.iter().peekable();
        let mut loaded = FxHashSet::default();
        let (controllers, kits) = (Controllers::default(), kits_of(score));
        for tone in &score.tones {
            while let Some(change) = changes.next_if(|change| change.at <= tone.start) {
                follow(&mut modes, change.lane.index(), &change.act);
            }
            if tone.sound.as_ref().is_some_and(|sound| sound.timbre.name().is_some()) {
                continue;
            }
            let mode = modes[tone.lane.index()];
            // The drum parts share a lane, and each may have a kit of its own.
            let programs = if mode.is_drums { &kits[..] } else { &[] };
            for program in programs.iter().copied().chain([mode.program]) {
                let mut mode = mode;
                mode.program = program;
                if loaded.insert((mode.is_drums, mode.bank, program, tone.key, tone.velocity)) {
                    let loading = SampleLoading::Allowed;
                    let request = NoteRequest {
                        mode,
                        key: tone.key,
                        velocity: tone.velocity,
                        controllers: &controllers,
                        loading,
                    };
                    self.patches(request, None, |_, _| {});
                }
            }
        }
    }
}

/// The standard one, and all that its drum parts enter with.
fn kits_of(score: &Score) -> Vec<u8> {
    let set_ups = score
        .changes
        .iter()
        .filter_map(|change| if let Act::Enter(set_up) = &change.act { Some(set_up) } else { None });
    let values = set_ups.filter(|set_up| set_up.is_drums).flat_map(|set_up| &set_up.values);
    let kits = values.filter(|value| value.0 == Control::Program).map(|value| value.1 as u8);
    kits.chain([0]).collect::<BTreeSet<_>>().into_iter().collect()
}
