//! Outputs: midir ports, raw byte streams and the synth, each behind [`Sink`] and each with a player; and OSC.

#[cfg_attr(not(feature = "midi"), path = "no_midi.rs")]
pub mod midi;
mod names;
mod osc;
mod raw;
mod spec;
mod synth;

use std::sync::Arc;

pub use names::PortName;
pub use osc::{OscNews, OscSender};
pub use spec::{OscAddress, Spec};
pub use synth::SynthControls;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::host::player::{Player, Sink, Socket};
use crate::sound::Sounds;

/// How a background thread tells the musician that something has happened.
pub type Report = Arc<dyn Fn(Diagnostic) + Send + Sync>;

/// What watches over an open output, on a thread of its own, and plugs it in again when it returns.
type Keeper = Box<dyn FnOnce(Socket, Report) + Send>;

struct Connection {
    label: String,
    sink: Option<Box<dyn Sink>>,
    keeper: Option<Keeper>,
}

pub struct Output {
    pub spec: Spec,
    pub label: String,
    /// `None` for the output `none`, and for OSC.
    pub player: Option<Player>,
    pub osc: Option<OscSender>,
    /// For the synth.
    pub synth_controls: Option<Arc<SynthControls>>,
}

impl Output {
    /// `buffer` is for the synth, in frames.
    pub fn open(spec: &Spec, sounds: &Sounds, buffer: Option<u32>, report: &Report) -> Result<Output> {
        let mut synth_controls = None;
        let plain = Output { spec: spec.clone(), label: "none".into(), player: None, osc: None, synth_controls: None };
        let Connection { label, sink, keeper } = match spec {
            Spec::None => return Ok(plain),
            Spec::Osc(address) => {
                return OscSender::open(address).map(|(sender, label)| Output { label, osc: Some(sender), ..plain });
            }
            Spec::Raw(path) => raw::open(path, report)?,
            Spec::Virtual => midi::open_virtual()?,
            Spec::Named(name) => midi::open_named(name).map_err(|error| spec.explain(error))?,
            Spec::Synth => synth::open(synth_controls.insert(Arc::new(SynthControls::new(sounds.clone(), buffer))))?,
        };
        let (player, socket) = Player::start(sink)?;
        if let Some(keeper) = keeper {
            let report = Arc::clone(report);
            crate::host::system::spawn("keeper", move || keeper(socket, report))?;
        }
        Ok(Output { label, player: Some(player), synth_controls, ..plain })
    }
}

/// `kind` is "port" or "input".
pub fn vanished(kind: &str, label: &str) -> Diagnostic {
    Diagnostic::warning(format!(
        "the {kind} {label} has vanished; the music goes on, and it is reconnected if it returns"
    ))
}

pub fn returned(kind: &str, label: &str) -> Diagnostic {
    Diagnostic::news(format!("the {kind} {label} is reconnected"))
}

/// Keeps libasound from printing on this thread.
#[cfg(any(feature = "midi", feature = "audio"))]
fn quiet_alsa() {
    #[cfg(target_os = "linux")]
    alsa::Output::local_error_handler().ok();
}
