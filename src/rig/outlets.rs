//! The open outputs, and which events each gets.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::host::output::{OscNews, OscSender, Output, Spec};
use crate::host::player::Action;
use crate::music::{Port, Tempo};
use crate::sequence::score::{Blobs, Message, Mixer, Wire};
use crate::sound::{Kit, SynthOrder};

pub struct Outlet {
    pub output: Output,
    /// Which `port=` it answers to.
    pub port: Port,
}

impl Outlet {
    /// What the musician has said of its port, or else what the synth knows of itself.
    fn latency(&self, stated: &[Option<i32>]) -> i32 {
        stated[self.port.index()]
            .or(self.output.synth_controls.as_ref().map(|synth_controls| synth_controls.latency()))
            .unwrap_or(0)
    }

    /// A slow synth cannot be sent its notes before they are known, so the others wait for it.
    fn wait(&self, slowest: i32, stated: &[Option<i32>]) -> Duration {
        Duration::from_millis((slowest - self.latency(stated)).max(0).unsigned_abs().into())
    }

    /// Plays what is cued, and releases what then sounds.
    pub fn close_at(self, due: Instant) {
        if let Some(player) = self.output.player {
            player.close_at(due);
        }
        self.output.osc.into_iter().for_each(OscSender::close);
    }
}

#[derive(Default)]
pub struct Outlets {
    open: Vec<Outlet>,
    /// How many milliseconds each port's synth takes to sound, by the port's index, where the musician has said.
    latencies: [Option<i32>; Port::MOST as usize + 1],
    /// That of the messages which are being sent.
    tempo: Tempo,
}

impl Outlets {
    pub fn at(tempo: Tempo) -> Outlets {
        Outlets { tempo, ..Outlets::default() }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Outlet> {
        self.open.iter()
    }

    /// Adds an outlet, and sends it the current programs and controllers.
    pub fn add(&mut self, mut outlet: Outlet, mixer: &Mixer, due: Instant) {
        if let Some(player) = &mut outlet.output.player {
            for message in mixer.sent().system_for(outlet.port) {
                player.cue(due, Action::System(message.clone()));
            }
            for wire in mixer.settings_for(outlet.port) {
                player.cue(due, Action::Send(wire));
            }
        }
        self.open.push(outlet);
    }

    /// Takes out every outlet but the one for `kept`, which becomes the first port.
    pub fn remove_others(&mut self, kept: Option<&Spec>, mixer: &Mixer, due: Instant) -> Vec<Outlet> {
        let mut removed = std::mem::take(&mut self.open);
        let Some(index) = removed.iter().position(|outlet| Some(&outlet.output.spec) == kept) else { return removed };
        let mut outlet = removed.remove(index);
        // It will not be sent the ends of notes that it got under another number.
        if std::mem::replace(&mut outlet.port, Port::FIRST) != Port::FIRST
            && let Some(player) = &mut outlet.output.player
        {
            player.cue(due, Action::Release);
        }
        self.add(outlet, mixer, due);
        removed
    }

    pub fn latency(&self, outlet: &Outlet) -> i32 {
        outlet.latency(&self.latencies)
    }

    pub fn change_kit(&self, due: Instant, kit: &Arc<Kit>) {
        for synth_controls in self.open.iter().filter_map(|outlet| outlet.output.synth_controls.as_ref()) {
            synth_controls.change_kit(due, kit);
        }
    }

    pub fn set_latency(&mut self, port: Port, milliseconds: i32) {
        self.latencies[port.index()] = Some(milliseconds);
    }

    fn slowest(&self) -> i32 {
        self.open.iter().map(|outlet| self.latency(outlet)).max().unwrap_or(0)
    }

    /// From a note's time to its sound.
    pub fn delay(&self) -> Duration {
        Duration::from_millis(self.slowest().max(0).unsigned_abs().into())
    }

    fn cue(&mut self, due: Instant, port: Port, action: &Action) {
        self.cue_each(due, port, |_| Some(action.clone()));
    }

    fn cue_each(&mut self, due: Instant, port: Port, action_for: impl Fn(&Output) -> Option<Action>) {
        let slowest = self.slowest();
        for outlet in self.open.iter_mut().filter(|outlet| outlet.port.overlaps(port)) {
            let wait = outlet.wait(slowest, &self.latencies);
            if let Some((action, player)) = action_for(&outlet.output).zip(outlet.output.player.as_mut()) {
                player.cue(due + wait, action);
            }
        }
    }

    pub fn has_osc(&self) -> bool {
        self.open.iter().any(|outlet| outlet.output.osc.is_some())
    }

    pub fn tell(&self, due: Instant, port: Port, news: &OscNews) {
        for outlet in self.open.iter().filter(|outlet| outlet.port.overlaps(port)) {
            if let Some(osc) = &outlet.output.osc {
                osc.cue(due + outlet.wait(self.slowest(), &self.latencies), news.clone());
            }
        }
    }

    pub fn send(&mut self, due: Instant, message: Message, blobs: &Blobs) {
        let (port, tempo) = (message.route().map_or(Port::ALL, |route| route.port), self.tempo);
        self.cue_each(due, port, |output| match message {
            Message::System(_, id) => blobs.shared(id).map(Action::System),
            Message::Tempo(new) => output.synth_controls.as_ref().map(|_| Action::Synth(SynthOrder::Tempo(new))),
            Message::Synth(route, id) => {
                let cue = Arc::clone(blobs.cue(id)?);
                let sample = output.synth_controls.as_ref()?.sample_for(&cue);
                Some(Action::Synth(SynthOrder::Cue { channel: route.channel, cue, sample, tempo }))
            }
            _ => message.wire().map(Action::Send),
        });
        if let Message::Tempo(new) = message {
            self.tempo = new;
        }
    }

    pub fn broadcast(&mut self, due: Instant, action: &Action) {
        self.cue(due, Port::ALL, action);
    }

    pub fn panic(&mut self, due: Instant) {
        Wire::panic().for_each(|wire| self.broadcast(due, &Action::Send(wire)));
    }

    /// Tells whether every cue has been handed over.
    pub fn flush(&mut self) -> bool {
        let players = self.open.iter_mut().filter_map(|outlet| outlet.output.player.as_mut());
        players.filter_map(|player| (!player.flush()).then_some(())).count() == 0
    }

    pub fn close_at(mut self, due: Instant) {
        // All are told first, so that they end together.
        self.cue(due, Port::ALL, &Action::Close);
        self.flush();
        self.open.into_iter().for_each(|outlet| outlet.close_at(due));
    }
}
