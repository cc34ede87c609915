//! `octave doctor`: what a musician cannot easily see, and the cure for what is wrong with it.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use super::{CommandResult, Failure};
use crate::base::diagnostic::Result;
use crate::base::source::printable;
use crate::base::words::{counted, listed, reason};
use crate::front::screen;
use crate::host::output::{Output, PortName, Report, Spec, midi};
use crate::host::player::{Action, Lost, Player, Sink};
use crate::host::{files, system};
use crate::sequence::score::Wire;

const STEP: Duration = Duration::from_millis(5);
const STEPS: u32 = 400;
/// Past these, a musician can tell.
const AUDIBLY_LATE: Duration = Duration::from_micros(2048);
const SLUGGISH_MILLISECONDS: i32 = 40;

struct Checkup {
    subject: &'static str,
    found: String,
    /// Only a problem has one.
    cure: Option<&'static str>,
}

const fn by_system(linux: &'static str, macos: &'static str, windows: &'static str) -> &'static str {
    match (cfg!(target_os = "macos"), cfg!(windows)) {
        (true, _) => macos,
        (_, true) => windows,
        _ => linux,
    }
}

pub fn examine() -> CommandResult {
    let ignore: Report = Arc::new(drop);
    // It plays silence while the timing is measured.
    let synth = Output::open(&Spec::Synth, &crate::host::sounds::built_in(), None, &ignore);
    let (ports, [priority, lateness]) = (ports(), timing()?);
    let findings = [ports, sound(&synth), priority, lateness, journals()];
    let mut text = String::new();
    for Checkup { subject, found, cure } in &findings {
        let verdict = if cure.is_some() { "problem" } else { "ok" };
        text += &format!("{verdict:8}{subject:10}{found}\n");
        text.extend(cure.map(|cure| format!("{:8}{:10}{cure}\n", "", "cure")));
    }
    let problems = findings.iter().filter(|finding| finding.cure.is_some()).count();
    screen::print(&printable(&format!("{text}{}\n", counted(problems, "problem"))))?;
    if problems == 0 { Ok(()) } else { Err(Failure(Vec::new())) }
}

fn ports() -> Checkup {
    let names = |ports: &[PortName]| listed(ports.iter().map(PortName::stable)).unwrap_or("none".into());
    let (found, cure) = match midi::output_ports().and_then(|outputs| Ok((outputs, midi::input_ports()?))) {
        Ok((outputs, inputs)) => {
            // Elsewhere Octave makes a port of its own.
            let cure = "plug in a synth, or make a port for a DAW with a loopback driver such as loopMIDI";
            let found = format!("outputs: {}; inputs: {}", names(&outputs), names(&inputs));
            (found, (cfg!(windows) && outputs.is_empty()).then_some(cure))
        }
        Err(error) => {
            let cure = match (cfg!(feature = "midi"), cfg!(feature = "jack")) {
                (false, _) => "install Octave with its default features",
                (_, true) => "start JACK, or under PipeWire start Octave with `pw-jack octave`",
                _ => by_system(
                    "`sudo modprobe snd-seq`; if /dev/snd/seq is there, join the group `audio` and log in again",
                    "open Audio MIDI Setup, and rescan in its MIDI Studio",
                    "restart the Windows Audio service",
                ),
            };
            (error.message().to_owned(), Some(cure))
        }
    };
    Checkup { subject: "MIDI", found, cure }
}

fn sound(synth: &Result<Output>) -> Checkup {
    let absent = by_system(
        "check that `aplay -l` lists a card; under PipeWire or PulseAudio, install `pipewire-alsa` or `libasound2-plugins`",
        "choose an output in System Settings, under Sound",
        "choose an output in Settings, under System and Sound",
    );
    let (found, cure) = match synth.as_ref().map(|synth| synth.synth_controls.as_ref()) {
        Ok(Some(synth_controls)) if synth_controls.gauges.callbacks.load(Ordering::Relaxed) > 0 => {
            let cure = if synth_controls.gauges.drop_outs.load(Ordering::Relaxed) > 1 {
                Some("close busy programs, or give `--buffer 512`")
            } else {
                let cure = "use a wired output, not Bluetooth, and a smaller buffer in the device's own settings";
                (synth_controls.latency() > SLUGGISH_MILLISECONDS).then_some(cure)
            };
            (
                format!(
                    "{}: latency {} ms; {}",
                    synth_controls.device(),
                    synth_controls.latency(),
                    synth_controls.describe()
                ),
                cure,
            )
        }
        Ok(_) => ("the audio device opens, but takes no sound".into(), Some(absent)),
        Err(error) => {
            let cure = if cfg!(feature = "audio") { absent } else { "install Octave with its default features" };
            (error.message().to_owned(), Some(cure))
        }
    };
    Checkup { subject: "sound", found, cure }
}

struct Nowhere;

impl Sink for Nowhere {
    fn send(&mut self, messages: &[Wire], _: Instant) -> Result<usize, Lost> {
        Ok(messages.len())
    }

    fn send_system(&mut self, rest: &[u8], _: Instant) -> Result<usize, Lost> {
        Ok(rest.len())
    }
}

/// The priority and the lateness of a real player, which plays for two seconds to nothing.
fn timing() -> Result<[Checkup; 2]> {
    let (mut player, _socket) = Player::start(Some(Box::new(Nowhere)))?;
    system::await_priorities();
    let signals = Arc::clone(&player.signals);
    let start = Instant::now() + 4 * STEP;
    let priority = signals.priority();
    for step in 0..STEPS {
        player.cue(start + STEP * step, Action::Send(Wire([if step % 2 == 0 { 0x90 } else { 0x80 }, 60, 64])));
    }
    player.close_at(start + STEP * STEPS);
    let is_late = signals.lateness.usual().is_none_or(|(_, bound)| bound > AUDIBLY_LATE);
    let calmer = by_system(
        "close busy programs, and choose the `performance` power profile",
        "close busy programs, and turn Low Power Mode off",
        "close busy programs, and choose the power mode Best performance",
    );
    let cure = (!priority.is_real_time()).then_some(system::PRIORITY_CURE);
    let found = signals.lateness.to_string();
    Ok([
        Checkup { subject: "priority", found: priority.to_string(), cure },
        Checkup { subject: "timing", found, cure: is_late.then_some(calmer) },
    ])
}

/// It makes no folder, and leaves no file.
fn journals() -> Checkup {
    let tried = files::journal_folder().map_err(|error| reason(&error)).and_then(|folder| {
        let nearest = folder.ancestors().find(|folder| folder.exists()).unwrap_or(&folder);
        let written = tempfile::tempfile_in(nearest).and_then(|mut file| std::io::Write::write_all(&mut file, b"\n"));
        let name = folder.display();
        written.map(|()| name.to_string()).map_err(|error| format!("cannot write in {name}: {}", reason(&error)))
    });
    let cure = "make room there and the right to write, or give `--journal FILE`";
    Checkup { subject: "journals", cure: tried.is_err().then_some(cure), found: tried.unwrap_or_else(|why| why) }
}
