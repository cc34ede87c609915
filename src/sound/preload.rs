//! Loading the samples that a score will need, since live sound cannot wait for one.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::controllers::Controllers;
use super::patch::NoteRequest;
use super::{SampleLoading, Sounds};
use crate::music::{Channel, Control, PartMode, PartOrder};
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
    /// Every note of it, with the bank and the program that it will have by then.
    pub fn load_for(&self, score: &Score, present: &PartModes) {
        if self.is_loaded() {
            return;
        }
        let mut modes: Vec<_> = score.lanes.iter().map(|lane| present.of(lane)).collect();
        let mut changes = score.changes.iter().peekable();
        let mut loaded = FxHashSet::default();
        let controllers = Controllers::default();
        for tone in &score.tones {
            while let Some(change) = changes.next_if(|change| change.at <= tone.start) {
                follow(&mut modes, change.lane.index(), &change.act);
            }
            let mode = modes[tone.lane.index()];
            if loaded.insert((mode.is_drums, mode.bank, mode.program, tone.key, tone.velocity)) {
                let loading = SampleLoading::Allowed;
                self.patches(
                    NoteRequest { mode, key: tone.key, velocity: tone.velocity, controllers: &controllers, loading },
                    |_, _| {},
                );
            }
        }
    }
}
