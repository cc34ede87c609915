//! What should be playing: the loops, their mutes, solo and levels, the tempo and the metre, as one value. Entries
//! change the value, and the transport is told the difference.

use std::sync::Arc;

use rpds::{HashTrieMap, HashTrieSet};
use rustc_hash::FxBuildHasher;

use super::Edition;
use super::all_steps::AllSteps;
use crate::language::eval::Inputs;
use crate::music::{Metre, Name, StageChange, StageChanges, Tempo};
use crate::sequence::transport::{Fade, Transport};

/// The order of changes. It goes on counting through an undo.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct ChangeOrder(u64);

/// Something that the music itself can move too, so that asking again for the same value is a change.
#[derive(Clone, Copy, Default)]
struct Asked<T> {
    value: T,
    turn: ChangeOrder,
    /// What a command last set it to.
    by_hand: Option<T>,
}

/// What a loop keeps from one version to the next.
#[derive(Clone, Copy, Default)]
pub struct Footing {
    /// The bar that its patterns were given.
    pub bar: Option<Metre>,
    /// It joined others under a label of metre, to which the metre that it had inherited gave way.
    pub joined_under: Option<StageChange<Metre>>,
}

#[derive(Clone, Default)]
pub struct Lineup {
    /// Each with the turn on which it started.
    loops: HashTrieMap<Name, (ChangeOrder, Footing), archery::ArcTK, FxBuildHasher>,
    muted: HashTrieSet<Name, archery::ArcTK, FxBuildHasher>,
    solo: Arc<[Name]>,
    /// Each loop's last fade, with its turn.
    fades: HashTrieMap<Name, (ChangeOrder, Fade), archery::ArcTK, FxBuildHasher>,
    pub all: Option<Arc<AllSteps>>,
    tempo: Asked<Tempo>,
    metre: Asked<Metre>,
    stage_changes: StageChanges,
    pub edition: Edition,
    turn: ChangeOrder,
    /// The loops that may have changed since the transport was last told, so that the others cost nothing.
    touched: Vec<Name>,
    /// The loops that are to start afresh, though the transport may still have them.
    restarting: Vec<Name>,
    /// The new tempo comes with new loops.
    tempo_awaits_bar: bool,
}

impl Lineup {
    fn next_turn(&mut self) -> ChangeOrder {
        self.turn.0 += 1;
        self.turn
    }

    pub fn count(&self) -> usize {
        self.loops.size()
    }

    pub fn loops(&self, name: &str) -> bool {
        self.loops.contains_key(name)
    }

    /// Those of `names` that loop, once each, in the order in which they started.
    pub fn in_order<'a>(&self, names: impl IntoIterator<Item = &'a Name>) -> Vec<Name> {
        let mut found: Vec<_> = names.into_iter().filter_map(|name| Some((self.loops.get(name)?.0, name))).collect();
        found.sort_unstable();
        found.dedup();
        found.into_iter().map(|(_, name)| name.clone()).collect()
    }

    pub fn names(&self) -> Vec<Name> {
        self.in_order(self.loops.keys())
    }

    /// The loops that this has and `other` has not, if one was made from the other.
    pub fn beyond(&self, other: &Lineup) -> Vec<Name> {
        self.in_order(self.touched.iter().chain(&other.touched).filter(|name| !other.loops(name)))
    }

    fn has_solo(&self) -> bool {
        self.solo.iter().any(|name| self.loops(name))
    }

    pub fn hears(&self, name: &Name) -> bool {
        let is_soloed = self.has_solo() && self.solo.contains(name);
        let is_muted = self.muted.contains(name) && !(is_soloed && self.edition.solo_overrules_mute());
        !is_muted && (is_soloed || !self.has_solo())
    }

    /// The loops that are not heard.
    pub fn silent(&self) -> Vec<Name> {
        self.in_order(self.loops.keys().filter(|name| !self.hears(name)))
    }

    /// Nothing that is heard changes.
    pub fn change_edition(&mut self, edition: Edition) {
        if self.edition.solo_overrules_mute() {
            for name in self.solo.iter() {
                self.muted.remove_mut(name);
            }
        }
        self.edition = edition;
    }

    pub fn start(&mut self, name: &Name) {
        if !self.loops(name) {
            let turn = self.next_turn();
            self.loops.insert_mut(name.clone(), (turn, Footing::default()));
            self.touched.push(name.clone());
            if !self.edition.redeclaring_cancels_a_stop() {
                self.forget_silence(name);
                self.restart(name);
            }
        }
    }

    pub fn restart(&mut self, name: &Name) {
        self.restarting.push(name.clone());
    }

    fn forget_silence(&mut self, name: &Name) {
        self.fades.remove_mut(name);
        self.muted.remove_mut(name);
        if self.solo.contains(name) {
            self.solo = self.solo.iter().filter(|&soloist| soloist != name).cloned().collect();
        }
    }

    pub fn stop(&mut self, name: &Name) {
        if self.loops.remove_mut(name) {
            self.touched.push(name.clone());
        }
    }

    pub fn stop_all(&mut self) {
        (self.loops, self.muted, self.solo, self.fades) = Default::default();
    }

    pub fn mute(&mut self, name: &Name, muted: bool) {
        if muted {
            self.muted.insert_mut(name.clone());
        } else {
            self.muted.remove_mut(name);
        }
        self.touched.push(name.clone());
    }

    pub fn is_soloed(&self, name: &Name) -> bool {
        self.solo.contains(name)
    }

    pub fn is_muted(&self, name: &str) -> bool {
        self.muted.contains(name)
    }

    pub fn fade(&mut self, name: &Name, fade: Fade) {
        let turn = self.next_turn();
        self.fades.insert_mut(name.clone(), (turn, fade));
        self.touched.push(name.clone());
    }

    fn last_fade(&self, name: &str) -> (ChangeOrder, Fade) {
        self.fades.get(name).copied().unwrap_or((ChangeOrder::default(), Fade::at_once(100)))
    }

    /// The loops that are not at their full level.
    pub fn faded(&self) -> Vec<Name> {
        self.in_order(self.fades.iter().filter(|(_, fade)| fade.1.percent < 100).map(|(name, _)| name))
    }

    /// Takes a scene's loops and how they are heard. Tells whether that is a change.
    pub fn bring_back(&mut self, scene: &Lineup) -> bool {
        let heard = |lineup: &Lineup| {
            let mut names = lineup.names();
            names.sort();
            let state = |name: Name| (lineup.is_muted(&name), lineup.is_soloed(&name), lineup.last_fade(&name).0, name);
            (names.into_iter().map(state).collect::<Vec<_>>(), lineup.all.as_ref().map(Arc::as_ptr))
        };
        let is_change = heard(self) != heard(scene);
        self.names().iter().filter(|name| !scene.loops(name)).for_each(|name| self.stop(name));
        scene.names().iter().for_each(|name| self.start(name));
        self.touched.extend(scene.names());
        self.take_mix(scene);
        is_change
    }

    fn take_mix(&mut self, other: &Lineup) {
        (self.muted, self.solo) = (other.muted.clone(), other.solo.clone());
        (self.fades, self.all) = (other.fades.clone(), other.all.clone());
    }

    /// With no names, the solo ends.
    pub fn solo(&mut self, names: &[Name]) {
        self.solo = names.into();
    }

    pub fn footing(&self, name: &str) -> Footing {
        self.loops.get(name).map(|looping| looping.1).unwrap_or_default()
    }

    pub fn set_footing(&mut self, name: &Name, footing: Footing) {
        if let Some(looping) = self.loops.get_mut(name) {
            looping.1 = footing;
        }
    }

    /// They are noted in every edition, since a set may go on in a later one.
    pub fn stage_changes(&self) -> StageChanges {
        if self.edition.keeps_stage_changes() { self.stage_changes } else { StageChanges::default() }
    }

    /// What it gives to an evaluation.
    pub fn inputs(&self) -> Inputs {
        Inputs { stage: self.stage_changes(), omissions: self.edition.omissions(), ..Inputs::default() }
    }

    pub fn note_stage_changes(&mut self, tempo: Option<StageChange<Tempo>>, metre: Option<StageChange<Metre>>) {
        self.stage_changes =
            StageChanges { tempo: tempo.or(self.stage_changes.tempo), metre: metre.or(self.stage_changes.metre) };
    }

    pub fn ask_tempo(&mut self, change: StageChange<Tempo>) {
        self.tempo = Asked { value: change.value, turn: self.next_turn(), by_hand: Some(change.value) };
        self.note_stage_changes(Some(change), None);
    }

    pub fn ask_metre(&mut self, change: StageChange<Metre>) {
        self.metre = Asked { value: change.value, turn: self.next_turn(), by_hand: Some(change.value) };
        self.note_stage_changes(None, Some(change));
    }

    /// For when a file no longer states a tempo.
    pub fn drop_tempo(&mut self) {
        self.tempo_awaits_bar = true;
        self.tempo = Asked { value: self.tempo.by_hand.unwrap_or_default(), turn: self.next_turn(), ..self.tempo };
    }

    pub fn drop_metre(&mut self) {
        self.metre = Asked { value: self.metre.by_hand.unwrap_or_default(), turn: self.next_turn(), ..self.metre };
    }

    /// The metre that the transport will be told, if that is a change from `before`.
    pub fn new_metre(&self, before: &Lineup) -> Option<Metre> {
        (self.metre.turn != before.metre.turn).then_some(self.metre.value)
    }

    /// Notes that an entry's loops change the tempo or the metre, so that undoing it changes them back.
    pub fn note_stated(&mut self, before: (Tempo, Metre), after: (Tempo, Metre)) {
        if after.0 != before.0 {
            self.tempo = Asked { value: after.0, turn: self.next_turn(), ..self.tempo };
        }
        if after.1 != before.1 {
            self.metre = Asked { value: after.1, turn: self.next_turn(), ..self.metre };
        }
    }

    /// The tempo and the metre, if they have been set by hand.
    pub fn asked(&self) -> (Option<Tempo>, Option<Metre>) {
        (self.tempo.by_hand, self.metre.by_hand)
    }

    /// Notes where the music itself has taken the tempo and the metre, for an undo to come back to.
    pub fn note(&mut self, tempo: Tempo, metre: Metre) {
        (self.tempo.value, self.metre.value) = (tempo, metre);
    }

    /// Goes to a lineup of the history.
    pub fn restore(&mut self, other: &Lineup) {
        self.touched.extend(self.loops.keys().chain(other.loops.keys()).cloned());
        self.loops = other.loops.clone();
        if !self.edition.undoes_only_names_and_loops() {
            self.take_mix(other);
            (self.tempo, self.metre, self.stage_changes) = (other.tempo, other.metre, other.stage_changes);
        }
    }

    /// Tells the transport how this differs from `before`. `swap_in` gives it the new versions of the loops, once
    /// those that stop have left their channels.
    pub fn tell<V: Clone>(
        &mut self,
        before: &Lineup,
        transport: &mut Transport<V>,
        swap_in: impl FnOnce(&mut Transport<V>),
    ) {
        transport.set_stage_changes(self.stage_changes());
        for name in before.beyond(self) {
            transport.stop_loop(&name);
        }
        if self.edition.redeclaring_cancels_a_stop() {
            for name in self.beyond(before).iter().filter(|name| !transport.has_voice(name)) {
                self.forget_silence(name);
            }
        }
        for name in std::mem::take(&mut self.restarting) {
            transport.restart(&name);
        }
        swap_in(transport);
        let solo_changed = self.has_solo() != before.has_solo() || self.solo != before.solo;
        let touched = std::mem::take(&mut self.touched);
        let is_alone = !std::mem::take(&mut self.tempo_awaits_bar);
        for name in if solo_changed { self.names() } else { self.in_order(&touched) } {
            transport.set_heard(&name, self.hears(&name));
        }
        for name in self.in_order(&touched) {
            let (turn, fade) = self.last_fade(&name);
            let is_unchanged =
                turn == before.last_fade(&name).0 && (before.loops(&name) || turn == ChangeOrder::default());
            if !is_unchanged {
                // A level that is brought back is there at once, as a mute is.
                transport.fade(&name, if turn > before.turn { fade } else { Fade::at_once(fade.percent) });
            }
        }
        if self.tempo.turn != before.tempo.turn {
            // An undo acts on the bar line, with all that it brings back.
            let is_restored = self.tempo.turn <= before.turn;
            let at = if is_alone && !is_restored { transport.next_beat() } else { transport.next_bar() };
            transport.set_tempo(self.tempo.value, at, is_restored);
        }
        if let Some(metre) = self.new_metre(before) {
            transport.set_metre(metre, self.metre.turn <= before.turn);
        }
    }
}
