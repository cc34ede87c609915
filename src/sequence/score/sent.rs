//! What each channel has been sent, so that no setting is sent twice (the report's `init`), and so that a new port
//! can catch up.

use std::collections::BTreeMap;
use std::ops::Range;

use super::parameters::{Parameters, closed_sequence};
use super::{Event, EventSink, Message, Wire};
use crate::music::{Blob, Channel, Control, Port, Route, Time, is_reset};

/// How many different system messages are kept for a port that comes later.
pub const SYSTEM_MESSAGES_KEPT: usize = 64;

#[derive(Debug, Clone, Copy, Default)]
struct SentValue {
    /// For each numbered port.
    ports: [Option<i16>; Port::MOST as usize],
    /// It was left by a part that had not asked for this channel.
    by_guest: bool,
}

#[derive(Debug, Clone, Default)]
pub struct Sent {
    values: BTreeMap<(Channel, Control), SentValue>,
    parameters: BTreeMap<Route, Parameters>,
    /// Since the last reset, that included; the latest last.
    system: Vec<(Port, Blob)>,
}

fn indices(port: Port) -> Range<usize> {
    port.number().map_or(0..usize::from(Port::MOST), |number| usize::from(number) - 1..number.into())
}

impl Sent {
    fn values(&self, route: Route, control: Control) -> &[Option<i16>] {
        self.values.get(&(route.channel, control)).map_or(&[None], |value| &value.ports[indices(route.port)])
    }

    pub fn is(&self, route: Route, control: Control, value: i16) -> bool {
        self.values(route, control).iter().all(|&sent| sent == Some(value))
    }

    pub fn last(&self, route: Route, control: Control) -> Option<i16> {
        self.values(route, control).iter().find_map(|&sent| sent)
    }

    /// Whether something else than General MIDI's default has been sent.
    pub fn is_changed(&self, route: Route, control: Control) -> bool {
        self.values(route, control).iter().flatten().any(|&sent| sent != control.default_value())
    }

    /// The controls that are changed, each with whether a guest left it so.
    pub fn changed(&self, route: Route) -> impl Iterator<Item = (Control, bool)> {
        let all = self.values.range((route.channel, Control::Controller(0))..=(route.channel, Control::Bend));
        all.map(|(key, value)| (key.1, value.by_guest)).filter(move |&(control, _)| self.is_changed(route, control))
    }

    /// Where pedals and bends are down.
    pub fn held(&self) -> Vec<(Route, Control)> {
        let mut held = Vec::new();
        for (&(channel, control), value) in self.values.iter().filter(|(key, _)| key.1.is_held()) {
            let uniform = value.ports.iter().all(Option::is_some);
            let routes =
                Port::every().filter(|&port| (port == Port::ALL) == uniform).map(|port| Route { port, channel });
            held.extend(routes.filter(|&route| self.is_changed(route, control)).map(|route| (route, control)));
        }
        held
    }

    /// Books a value that the receiver has, and sends nothing.
    pub fn note(&mut self, route: Route, control: Control, value: i16) {
        self.values.entry((route.channel, control)).or_default().ports[indices(route.port)].fill(Some(value));
    }

    pub fn note_owner(&mut self, route: Route, control: Control, by_guest: bool) {
        self.values.entry((route.channel, control)).or_default().by_guest = by_guest;
    }

    pub fn value(&mut self, at: Time, route: Route, control: Control, value: i16, out: &mut impl EventSink) {
        if let Control::Registered(number) = control {
            // A bend range is whole semitones, and some synths take a fine byte amiss.
            let fine = (control != Control::BEND_RANGE || value & 0x7f != 0).then_some(value);
            for (number, value) in closed_sequence(true, number.into(), value >> 7, fine) {
                self.message(at, route, number, value, out);
            }
        } else {
            self.note(route, control, value);
            out.hear(Event { at, message: Message::Set(route, control, value) });
        }
    }

    /// A controller that is sent each time. Gives the value that it sets, if that has a default to go back to.
    pub fn message(
        &mut self,
        at: Time,
        route: Route,
        number: u8,
        value: u8,
        out: &mut impl EventSink,
    ) -> Option<(Control, i16)> {
        out.hear(Event { at, message: Message::Set(route, Control::Controller(number), value.into()) });
        if Control::Controller(number) == Control::RESET_CONTROLLERS {
            for (control, _) in self.changed(route).filter(|changed| changed.0.is_reset_with_all()).collect::<Vec<_>>()
            {
                self.note(route, control, control.default_value());
            }
        }
        let parameter = self.parameters.entry(route).or_default().take((number, value))?;
        let control = Control::registered(parameter.registered()?)?;
        let value = parameter.value();
        self.note(route, control, value);
        Some((control, value))
    }

    pub fn has_system(&self, port: Port, message: &Blob) -> bool {
        self.system.iter().any(|known| known.0.overlaps(port) && known.1 == *message)
    }

    pub fn system(&mut self, at: Time, route: Route, message: &Blob, out: &mut impl EventSink) {
        let is_covered = |port: Port| route.port == Port::ALL || route.port == port;
        if is_reset(message) {
            self.system.retain(|known| !is_covered(known.0));
            self.parameters.retain(|known, _| !is_covered(known.port));
            for value in self.values.values_mut() {
                value.ports[indices(route.port)].fill(None);
            }
        }
        self.system.retain(|known| (known.0, &known.1) != (route.port, message));
        self.system.drain(..(self.system.len() + 1).saturating_sub(SYSTEM_MESSAGES_KEPT));
        self.system.push((route.port, Blob::clone(message)));
        let message = Message::System(route, out.keep(message));
        out.hear(Event { at, message });
    }

    /// What a port must be sent first, to be where the others are.
    pub fn system_for(&self, port: Port) -> impl Iterator<Item = &Blob> {
        self.system.iter().filter(move |known| known.0.overlaps(port)).map(|known| &known.1)
    }

    /// What it must be sent then.
    pub fn settings_for(&self, port: Port) -> Vec<Wire> {
        let mut wires = Vec::new();
        for channel in Channel::all() {
            let values = |from: Control, to: Control| {
                let values = self.values.range((channel, from)..=(channel, to));
                values.filter_map(move |(key, value)| Wire::set(channel, key.1, value.ports[indices(port).start]?))
            };
            wires.extend(values(Control::Controller(0), Control::Program));
            for (_, parameters) in self.parameters.iter().filter(|known| known.0.overlaps(Route { port, channel })) {
                wires.extend(parameters.replay().map(|(number, value)| Wire::controller(channel, number, value)));
            }
            wires.extend(values(Control::Pressure, Control::Bend));
        }
        wires
    }
}
