//! Sharing the channels between the voices and the queue.

use super::Transport;
use super::queue::Item;
use crate::base::diagnostic::Result;
use crate::music::{Control, Name, Route, Time};
use crate::sequence::score::{ChannelPool, Routes, Score, Strength, too_many_parts};

impl<V: Clone> Transport<V> {
    /// The channels that the voices hold or state.
    fn pool_of_voices(&self) -> ChannelPool {
        let mut pool = ChannelPool::default();
        for voice in &self.voices {
            voice.seats.iter().for_each(|seat| pool.reserve(seat.1));
            pool.reserve_stated(voice.latest_score());
        }
        pool
    }

    pub(super) fn seat_queued(&mut self, item: &Item) -> Routes {
        let mut pool = self.pool_of_voices();
        pool.reserve_stated(&item.score);
        let routes: Routes = item.score.lanes.iter().map(|lane| pool.seat(lane.seat)).collect();
        if routes.contains(&None) {
            self.unseated.push(item.name.clone().unwrap_or_else(|| "a section".into()));
        }
        self.take.name_tracks(&item.score, &routes);
        routes
    }

    /// The routes for a voice's current pass: those that it has, and free ones for any new lanes.
    pub(super) fn seat_voice(&mut self, index: usize) -> Routes {
        let voice = &self.voices[index];
        let held = |seat| voice.seats.iter().find(|held| held.0 == seat).map(|held| held.1);
        let mut routes: Routes = voice.last_good.lanes.iter().map(|lane| held(lane.seat)).collect();
        if !routes.contains(&None) {
            return routes;
        }
        let mut pool = self.pool_of_voices();
        let playing = self.queue.cursor().filter(|cursor| cursor.end() > self.now);
        playing.into_iter().flat_map(|cursor| cursor.routes.iter().flatten()).for_each(|&route| pool.reserve(route));
        self.queue.waiting().for_each(|item| pool.reserve_stated(&item.score));
        let voice = &mut self.voices[index];
        pool.reserve_stated(&voice.last_good);
        for (route, lane) in routes.iter_mut().zip(&voice.last_good.lanes).filter(|(route, _)| route.is_none()) {
            *route = pool.seat(lane.seat);
            voice.seats.extend(route.map(|route| (lane.seat, route)));
        }
        if routes.contains(&None) && !std::mem::replace(&mut voice.short_of_channels, true) {
            self.unseated.push(voice.name.clone());
        }
        self.take.name_tracks(&voice.last_good, &routes);
        routes
    }

    /// Refuses, before anything is changed, music for which there would be too few channels.
    pub fn check_room<'a>(
        &'a self,
        loops: &[(&'a Name, &'a Score)],
        stopped: &[Name],
        queued: &[&'a Score],
    ) -> Result<()> {
        let staying = || self.voices.iter().filter(|voice| !voice.leaving && !stopped.contains(&voice.name));
        let unchanged = staying().filter(|voice| loops.iter().all(|new| *new.0 != voice.name));
        let scores: Vec<_> =
            unchanged.map(|voice| (&voice.name, voice.latest_score())).chain(loops.iter().copied()).collect();
        let mut pool = ChannelPool::default();
        staying().flat_map(|voice| &voice.seats).for_each(|seat| pool.reserve(seat.1));
        scores.iter().for_each(|(_, score)| pool.reserve_stated(score));
        for (name, score) in scores {
            let seats = staying().find(|voice| voice.name == *name).map_or(&[][..], |voice| &voice.seats);
            for lane in score.lanes.iter().filter(|lane| seats.iter().all(|seat| seat.0 != lane.seat)) {
                pool.seat(lane.seat).ok_or_else(too_many_parts)?;
            }
        }
        // What is queued already needs a second look only if a loop is taking channels from it.
        let stays_queued = |item: &&Item| loops.iter().all(|new| Some(new.0) != item.name.as_ref());
        let earlier = self.queue.items(self.next_bar()).take_while(|_| !loops.is_empty()).filter(stays_queued);
        for score in earlier.map(|item| &*item.score).chain(queued.iter().copied()) {
            let mut pool = pool.clone();
            pool.reserve_stated(score);
            score.lanes.iter().try_for_each(|lane| pool.seat(lane.seat).map(drop).ok_or_else(too_many_parts))?;
        }
        Ok(())
    }

    /// Another voice that plays on a channel which it was given, and which `score` states.
    pub fn channel_holder(&self, name: Option<&Name>, score: &Score) -> Option<(&Name, Route)> {
        let is_stated =
            |route: Route| score.lanes.iter().filter_map(|lane| lane.seat.fixed_route()).any(|own| own.overlaps(route));
        self.voices.iter().filter(|voice| Some(&voice.name) != name && !voice.leaving).find_map(|voice| {
            let in_use = |seat| voice.latest_score().lanes.iter().any(|lane| lane.seat == seat);
            let given = voice
                .seats
                .iter()
                .find(|(seat, route)| seat.fixed_route().is_none() && in_use(*seat) && is_stated(*route))?;
            Some((&voice.name, given.1))
        })
    }

    /// Another voice that states a different volume on a channel that `score` shares with it.
    pub fn volume_rival(&self, name: &Name, score: &Score) -> Option<&Name> {
        fn volumes(score: &Score) -> impl Iterator<Item = (Route, i16)> {
            let opening = score.changes.iter().take_while(|change| change.at == Time::ZERO);
            let stated =
                opening.filter(|change| change.control == Control::VOLUME && change.strength == Strength::Stated);
            stated.filter_map(|change| Some((score.lanes[change.lane.index()].seat.fixed_route()?, change.value)))
        }
        let mut others = self.voices.iter().filter(|voice| voice.name != *name && !voice.leaving);
        let rival = others.find(|voice| {
            volumes(voice.latest_score())
                .any(|theirs| volumes(score).any(|ours| ours.0.overlaps(theirs.0) && ours.1 != theirs.1))
        });
        rival.map(|voice| &voice.name)
    }
}
