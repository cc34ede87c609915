//! The commands for ports, inputs, Link and the synth.

use super::host::no_access;
use super::saving::file_name;
use super::{Devices, Rewiring, Session};
use crate::base::diagnostic::Result;
use crate::base::words::listed;
use crate::live::core::Verdict;
use crate::live::core::arguments::{self, Call};
use crate::music::Port;

const NOTHING_OPENED: &str = "offline, so nothing is opened";

impl Session {
    pub(super) fn devices(&mut self) -> Result<&mut dyn Devices> {
        self.host.devices().ok_or_else(no_access)
    }

    pub(super) fn panic(&mut self, call: &Call) -> Verdict {
        self.change(call, |core| Ok(core.panic()))?;
        if let Some(devices) = self.host.devices() {
            devices.panic();
        }
        Ok(())
    }

    pub(super) fn set_latency(&mut self, port: &str, milliseconds: &str) -> Verdict {
        let number = arguments::number(port, "a port's number", 1..=Port::MOST.into())?;
        let milliseconds = arguments::number(milliseconds, "milliseconds", -1000..=1000)? as i32;
        if let Some((devices, port)) = self.host.devices().zip(Port::numbered(number)) {
            devices.set_latency(port, milliseconds)?;
        }
        self.answer(&format!("port {number} is sent its notes {milliseconds} ms before a port with no latency"));
        Ok(())
    }

    pub(super) fn send_clock(&mut self, on: bool) -> Verdict {
        let answer = match self.host.devices().map_or(Ok(None), |devices| devices.send_clock(on))? {
            Some(start) => format!("MIDI clock starts at {start}"),
            None => format!("MIDI clock is {}", if on { "on" } else { "off" }),
        };
        self.answer(&answer);
        Ok(())
    }

    pub(super) fn change_kit(&mut self, call: &Call) -> Verdict {
        let devices = self.devices()?;
        let change = devices.change_kit((call.argument != "off").then(|| file_name(call.argument)).transpose()?)?;
        let drums = listed(change.drums).map_or("the synth's own drums".to_owned(), |names| format!("your {names}"));
        self.prepare_sounds();
        self.say_all(&change.warning);
        self.answer(&format!("{drums} from {}", change.start));
        Ok(())
    }

    pub(super) fn list_ports(&mut self, _: &Call) -> Verdict {
        let listing = self.devices()?.listing();
        self.answer(&listing);
        Ok(())
    }

    fn rewire(&mut self, rewiring: Rewiring, spec: &str) -> Verdict {
        let devices = self.devices()?;
        if devices.is_offline() {
            self.answer(NOTHING_OPENED);
            return Ok(());
        }
        devices.rewire(rewiring, arguments::unquoted(spec))?;
        let open = devices.describe();
        self.note_ways_in();
        self.prepare_sounds();
        self.answer(&open.iter().filter_map(|device| device.lines().next()).collect::<Vec<_>>().join("\n"));
        Ok(())
    }

    pub(super) fn change_port(&mut self, call: &Call) -> Verdict {
        match call.argument.strip_prefix('+') {
            Some(spec) => self.rewire(Rewiring::AddOutput, spec.trim_start()),
            None => self.rewire(Rewiring::ReplaceOutputs, call.argument),
        }
    }

    pub(super) fn change_input(&mut self, call: &Call) -> Verdict {
        match call.argument.strip_prefix('+') {
            Some(spec) => self.rewire(Rewiring::AddInput, spec.trim_start()),
            None => self.rewire(Rewiring::ReplaceInputs, call.argument),
        }
    }

    pub(super) fn link(&mut self, call: &Call) -> Verdict {
        let on = arguments::switch(call.argument)?;
        let devices = self.devices()?;
        if devices.is_offline() {
            self.answer(NOTHING_OPENED);
            return Ok(());
        }
        on.into_iter().try_for_each(|on| devices.set_link(on))?;
        let link = devices.link();
        self.note_ways_in();
        let tempo = self.read(|transport| transport.tempo());
        self.answer(&link.map_or("Link is off".into(), |link| format!("{link}, at {tempo} bpm")));
        Ok(())
    }
}
