//! Outputs: midir ports, raw byte streams and the synth, each behind [`Sink`] and each with a player.

#[cfg_attr(not(feature = "midi"), path = "no_midi.rs")]
pub mod midi;
mod names;
mod raw;
mod spec;
mod synth;

use std::sync::Arc;

pub use names::PortName;
pub use spec::Spec;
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
    /// `None` for the output `none`.
    pub player: Option<Player>,
    /// For the synth.
    pub synth_controls: Option<Arc<SynthControls>>,
}

impl Output {
    /// `buffer` is for the synth, in frames.
    pub fn open(spec: &Spec, sounds: &Sounds, buffer: Option<u32>, report: &Report) -> Result<Output> {
        let mut synth_controls = None;
        let Connection { label, sink, keeper } = match spec {
            Spec::None => return Ok(Output { spec: spec.clone(), label: "none".into(), player: None, synth_controls }),
            Spec::Raw(path) => raw::open(path, report)?,
            Spec::Virtual => midi::open_virtual()?,
            Spec::Named(name) => midi::open_named(name)?,
            Spec::Synth => synth::open(synth_controls.insert(Arc::new(SynthControls::new(sounds.clone(), buffer))))?,
        };
        let (player, socket) = Player::start(sink)?;
        if let Some(keeper) = keeper {
            let report = Arc::clone(report);
            crate::host::system::spawn("keeper", move || keeper(socket, report))?;
        }
        Ok(Output { spec: spec.clone(), label, player: Some(player), synth_controls })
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
