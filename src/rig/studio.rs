//! The outputs, the inputs and the Link session that a stage is wired to, and the synth's sounds.

use std::path::PathBuf;
use std::sync::Arc;
use std::thread::JoinHandle;

use super::inputs::OpenInputs;
use super::outlets::Outlet;
use super::{StageClock, linking};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::host::output::{Output, PortName, Report, Spec, midi};
use crate::host::{link, sounds, system};
use crate::live::session::{Clock, Devices, Files, KitChange, Listeners, Notice, Purpose, Rewiring, missing_port};
use crate::music::{Port, Position, Time};
use crate::sequence::score::Score;
use crate::sound::{Kit, Sounds};

/// What the command line asks for.
#[derive(Debug, Clone, Default)]
pub struct Wiring {
    pub ports: Vec<Spec>,
    pub inputs: Vec<Spec>,
    pub link: bool,
    pub clock_out: bool,
    pub clock_in: bool,
    pub offline: bool,
    /// The frames in the synth's buffer.
    pub buffer: Option<u32>,
}

pub struct Studio {
    pub(super) clock: Arc<StageClock>,
    pub(super) sounds: Sounds,
    /// Every kit that there has been, with its start in the take.
    pub(super) kits: Vec<(Time, Arc<Kit>)>,
    /// That of the document which an editor ran last.
    pub(super) document_folder: Option<PathBuf>,
    wiring: Wiring,
    report: Report,
    inputs: OpenInputs,
    /// The open outputs, with their labels.
    outputs: Vec<(Spec, String, Port)>,
    latencies: Vec<(Port, i32)>,
    /// Outputs that are playing their last cues.
    closing: Vec<JoinHandle<()>>,
}

/// What `octave ports` prints.
pub fn port_listing() -> String {
    let section = |title: &str, ports: Result<Vec<PortName>>| match ports {
        Ok(ports) if ports.is_empty() => format!("{title}: none"),
        Ok(ports) => format!("{title}:\n{}", PortName::list(&ports)),
        Err(error) => format!("{title}: {}", error.message()),
    };
    let (outputs, inputs) =
        (section("MIDI outputs", midi::output_ports()), section("MIDI inputs", midi::input_ports()));
    format!("{outputs}\n{inputs}\n--port also takes: synth, virtual, raw:PATH, osc:HOST:PORT, none")
}

/// Whether what is sent to an output comes straight back on an input.
fn feeds_back(output: (&Spec, &str), input: (&Spec, &str)) -> bool {
    match (output.0, input.0) {
        (Spec::Raw(out), Spec::Raw(back)) => system::is_fifo(out) && system::same_file(out, back),
        (Spec::Osc(_), Spec::Osc(_)) => output.1 == input.1,
        // A keyboard's input and output have one name too, so only the known loopback drivers count.
        _ => output.1 == input.1 && ["through", "loop", "iac"].iter().any(|word| input.1.to_lowercase().contains(word)),
    }
}

fn own_output(label: &str) -> Diagnostic {
    Diagnostic::error(format!("{label} cannot be both the input and an output: Octave would hear its own output"))
}

impl Studio {
    pub fn new(clock: Arc<StageClock>, wiring: Wiring, sounds: Sounds) -> Studio {
        let notices = clock.notices.clone();
        let report = Arc::new(move |diagnostic| _ = notices.send(Notice::Say(diagnostic)));
        Studio {
            clock,
            kits: vec![(Time::ZERO, Arc::clone(&sounds.kit))],
            sounds,
            wiring,
            report,
            document_folder: None,
            inputs: OpenInputs::default(),
            outputs: Vec::new(),
            latencies: Vec::new(),
            closing: Vec::new(),
        }
    }

    pub fn has_output(&self) -> bool {
        !self.outputs.is_empty()
    }

    /// Opens what the command line asked for, or else what there is, and gives the line for the banner.
    /// With nothing open, time is virtual unless there is a musician at a prompt.
    pub fn start(&mut self, at_prompt: bool) -> Result<String> {
        if self.wiring.offline {
            return Ok("offline: there is no sound, and time passes only in `:wait`".into());
        }
        if at_prompt {
            self.go_live()?;
        }
        for spec in self.wiring.inputs.clone() {
            self.listen(&spec, false)?;
        }
        for spec in self.wiring.ports.clone() {
            self.add_output(&spec)?;
        }
        let mut troubles = Vec::new();
        for spec in [Spec::Synth, Spec::Virtual].iter().filter(|_| self.wiring.ports.is_empty()).collect::<Vec<_>>() {
            match Output::open(spec, &self.sounds, self.wiring.buffer, &self.report) {
                // Together they are port 1.
                Ok(output) => self.attach(output, Port::FIRST)?,
                Err(error) => troubles.push(error.message().to_owned()),
            }
        }
        if self.wiring.link {
            self.set_link(true)?;
        }
        let labels: Vec<_> = self.outputs.iter().map(|output| &*output.1).collect();
        let mut line = match labels[..] {
            [] => format!("no sound: {}; checking and saving still work", troubles.join(", and ")),
            _ => [format!("playing to {}", labels.join(" and "))]
                .into_iter()
                .chain(troubles)
                .collect::<Vec<_>>()
                .join("; "),
        };
        let inputs: Vec<_> = self.inputs.iter().map(|input| &*input.label).collect();
        line.extend((!inputs.is_empty()).then(|| format!("; listening to {}", inputs.join(" and "))));
        line.extend(self.wiring.clock_in.then_some(match inputs.len() {
            0 => "; no clock to follow until `:in SPEC`",
            _ if self.inputs.iter().all(|input| matches!(input.spec, Spec::Osc(_))) => {
                "; OSC has no clock, so there is none to follow until `:in +SPEC`"
            }
            1 => ", and waiting for its Start",
            _ => ", and waiting for a Start",
        }));
        line.extend(self.link().map(|link| format!("; {link}")));
        Ok(line)
    }

    /// The ports that were found and left alone, for the banner.
    pub fn other_ports(&self) -> Option<String> {
        let ports = (!self.wiring.offline && self.wiring.ports.is_empty()).then(midi::output_ports)?.ok()?;
        let names: Vec<_> = ports.iter().zip(1..).map(|(port, number)| format!("{number} {}", port.stable())).collect();
        (!names.is_empty()).then(|| format!("also found, for `:port N`: {}", names.join(", ")))
    }

    fn go_live(&self) -> Result<()> {
        if !self.clock.is_live() {
            self.clock.go_live(self.wiring.clock_out, self.wiring.clock_in)?;
            self.clock.with_outlets(|outlets, _, _| {
                self.latencies.iter().for_each(|&(port, latency)| outlets.set_latency(port, latency))
            });
        }
        Ok(())
    }

    fn open_output(&self, spec: &Spec) -> Result<Output> {
        let output = Output::open(spec, &self.sounds, self.wiring.buffer, &self.report)?;
        match self.inputs.iter().find(|input| feeds_back((spec, &output.label), (&input.spec, &input.label))) {
            Some(input) => Err(own_output(&input.label)),
            None => Ok(output),
        }
    }

    /// Music that is playing already could want any sample at once.
    fn await_samples(&self, output: &Output) {
        if output.synth_controls.is_some() && !self.clock.stage(Purpose::Present).transport.is_idle() {
            self.sounds.load_all();
        }
    }

    fn attach(&mut self, output: Output, port: Port) -> Result<()> {
        self.await_samples(&output);
        self.go_live()?;
        self.outputs.push((output.spec.clone(), output.label.clone(), port));
        self.clock.with_outlets(|outlets, transport, due| outlets.add(Outlet { output, port }, transport.mixer(), due));
        Ok(())
    }

    fn add_output(&mut self, spec: &Spec) -> Result<()> {
        let last = self.outputs.last().and_then(|output| output.2.number()).unwrap_or(0);
        let port = Port::numbered(i64::from(last) + 1).ok_or_else(|| Diagnostic::over_limit("16 ports"))?;
        let output = self.open_output(spec)?;
        if output.osc.is_some() && self.outputs.iter().any(|open| open.1 == output.label) {
            return Err(Diagnostic::error(format!("{} is an output already", output.label)));
        }
        self.attach(output, port)
    }

    /// The new output is opened first, so that a slip leaves the old ones playing.
    fn replace_outputs(&mut self, spec: &Spec) -> Result<()> {
        // What is connected to our own port would lose it if it were made afresh.
        let kept =
            self.outputs.iter().find(|open| open.0 == *spec && matches!(spec, Spec::Virtual | Spec::Raw(_))).cloned();
        let opened = kept.is_none().then(|| self.open_output(spec)).transpose()?;
        self.go_live()?;
        if let Some(output) = &opened {
            self.await_samples(output);
        }
        let label = opened.as_ref().map(|output| output.label.clone()).or(kept.map(|kept| kept.1)).unwrap_or_default();
        self.outputs = vec![(spec.clone(), label, Port::FIRST)];
        let removed = self.clock.with_outlets(|outlets, transport, due| {
            let removed = outlets.remove_others(opened.is_none().then_some(spec), transport.mixer(), due);
            opened
                .into_iter()
                .for_each(|output| outlets.add(Outlet { output, port: Port::FIRST }, transport.mixer(), due));
            (removed, due)
        });
        if let Some((removed, due)) = removed {
            self.closing
                .push(system::spawn("closing", move || removed.into_iter().for_each(|outlet| outlet.close_at(due)))?);
        }
        Ok(())
    }

    fn listen(&mut self, spec: &Spec, replaces: bool) -> Result<()> {
        let refuse_if =
            |label: &str| match self.outputs.iter().find(|output| feeds_back((&output.0, &output.1), (spec, label))) {
                Some(output) => Err(own_output(&output.1)),
                None => Ok(()),
            };
        refuse_if("")?;
        self.go_live()?;
        self.inputs.listen(spec, replaces, (&self.clock, &self.report), |input| refuse_if(&input.label))
    }

    pub(super) fn close(&mut self) {
        self.inputs = OpenInputs::default();
        self.closing.drain(..).for_each(|closing| _ = closing.join());
    }
}

impl Devices for Studio {
    fn is_offline(&self) -> bool {
        self.wiring.offline
    }

    fn has_input(&self) -> bool {
        !self.inputs.is_empty()
    }

    fn link(&self) -> Option<String> {
        self.clock.stage(Purpose::Glance).peers().map(linking::describe)
    }

    fn set_link(&mut self, on: bool) -> Result<()> {
        if on == self.link().is_some() {
            return Ok(());
        } else if self.wiring.clock_in {
            return Err(Diagnostic::error(
                "Link cannot be on with `--clock-in`: each would set the tempo and the beat",
            )
            .hint("let the hardware follow Link, with `--clock-out`"));
        }
        let tempo = self.clock.stage(Purpose::Present).transport.tempo();
        let mut ensemble = on.then(|| link::join(tempo)).transpose()?;
        ensemble.iter_mut().for_each(|ensemble| linking::await_peers(&mut **ensemble));
        self.go_live()?;
        self.clock.set_link(ensemble);
        Ok(())
    }

    fn listeners(&self) -> Listeners {
        let has_synth = self.outputs.iter().any(|output| output.0 == Spec::Synth);
        // Our own port is there unasked, and most often nothing listens to it.
        let is_unasked = |spec: &Spec| *spec == Spec::Virtual && has_synth && self.wiring.ports.is_empty();
        let is_port = |spec: &Spec| !matches!(spec, Spec::Synth | Spec::None | Spec::Osc(_)) && !is_unasked(spec);
        Listeners { has_synth, has_port: self.outputs.iter().any(|output| is_port(&output.0)) }
    }

    fn listing(&self) -> String {
        port_listing()
    }

    fn rewire(&mut self, rewiring: Rewiring, spec: &str) -> Result<()> {
        let Ok(spec) = spec.parse();
        match rewiring {
            Rewiring::ReplaceOutputs => self.replace_outputs(&spec),
            Rewiring::AddOutput => self.add_output(&spec),
            Rewiring::ReplaceInputs => self.listen(&spec, true),
            Rewiring::AddInput => self.listen(&spec, false),
        }
    }

    fn set_latency(&mut self, port: Port, milliseconds: i32) -> Result<()> {
        self.latencies.push((port, milliseconds));
        self.clock.with_outlets(|outlets, _, _| outlets.set_latency(port, milliseconds));
        Ok(())
    }

    fn send_clock(&mut self, on: bool) -> Result<Option<Position>> {
        self.wiring.clock_out = on;
        Ok(self.clock.send_clock(on))
    }

    fn panic(&self) {
        self.clock.with_outlets(|outlets, _, due| outlets.panic(due));
    }

    fn change_kit(&mut self, folder: Option<&str>) -> Result<KitChange> {
        let (kit, warning) = folder.map(|folder| sounds::load_kit(&self.find(folder))).transpose()?.unwrap_or_default();
        self.sounds.kit = Arc::new(kit);
        let (line, start) = self.clock.change_kit(&self.sounds.kit);
        self.kits.push((line, Arc::clone(&self.sounds.kit)));
        Ok(KitChange { drums: self.sounds.kit.names().collect(), start, warning })
    }

    fn prepare(&self, scores: &[&Score]) {
        let has_synth = self.listeners().has_synth;
        let preloader = &self.clock.preloader;
        preloader.aim(Some(&self.sounds).filter(|_| has_synth), self.clock.stage(Purpose::Glance).transport.mixer());
        scores.iter().for_each(|score| preloader.load_for(score));
    }

    fn check_ports(&self, scores: &[&Score]) -> Option<Diagnostic> {
        let warning = missing_port(scores, self.outputs.last()?.2)?;
        Some(warning.hint("give `--port` once for each, or add one with `:port +SPEC`"))
    }

    fn describe(&self) -> Vec<String> {
        system::await_priorities();
        let described = self.clock.with_outlets(|outlets, _, _| {
            let lines = outlets.iter().map(|outlet @ Outlet { output, port }| {
                let latency = Some(outlets.latency(outlet))
                    .filter(|&latency| latency != 0)
                    .map(|latency| format!(", latency {latency} ms"));
                let timing = output.player.as_ref().map(|player| {
                    let synth = output
                        .synth_controls
                        .as_ref()
                        .map(|synth_controls| format!("\n  {}", synth_controls.describe()));
                    format!(
                        "\n  {}; {}{}",
                        player.signals.priority(),
                        player.signals.lateness,
                        synth.unwrap_or_default()
                    )
                });
                format!(
                    "port {}: {}{}{}",
                    port.index(),
                    output.label,
                    latency.unwrap_or_default(),
                    timing.unwrap_or_default()
                )
            });
            lines.collect::<Vec<_>>()
        });
        let mut lines = described.unwrap_or_default();
        lines.extend(lines.is_empty().then(|| "no port is open".to_owned()));
        lines.extend(self.inputs.describe(self.clock.clock_source()).chain(self.link()));
        lines
    }
}
