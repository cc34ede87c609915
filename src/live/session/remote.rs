//! A controller's orders, as the commands that they stand for.

use super::Session;
use crate::base::diagnostic::Diagnostic;
use crate::language::syntax::is_name;
use crate::live::core::Refusal;
use crate::music::RemoteOrder;

/// `None` unless its name is a name and no more.
pub fn command_for(order: &RemoteOrder) -> Option<String> {
    let (name, command) = match order {
        RemoteOrder::Scene(name) => (name, format!(":scene {name}")),
        RemoteOrder::Mute(name, muted) => (name, format!(":{} {name}", if *muted { "mute" } else { "unmute" })),
        // With the count of bars, a loop may be called `in` or `out`.
        RemoteOrder::Level(name, percent) => (name, format!(":fade {name} {percent} 0")),
    };
    is_name(name).then_some(command)
}

impl Session {
    /// It is carried out at once, even in the middle of a wait. One that is refused is no failure of the script that is
    /// running, and a fader that goes on sending it is not told so each time.
    pub fn obey(&mut self, order: &RemoteOrder) {
        let Some(command) = command_for(order) else { return };
        let run = |session: &mut Session| {
            let source = session.core.add_source("controller", command, 1)?;
            session.run_command(&source, |_| Ok(()))
        };
        let verdict = if matches!(order, RemoteOrder::Level(..)) { self.quietly(run) } else { run(self) };
        let Err(Refusal(errors)) = verdict else { return };
        for error in errors {
            if self.refused_orders.len() < 1000 && self.refused_orders.insert(error.message().to_owned()) {
                self.say(&Diagnostic::survived(error, "the controller's message did nothing"));
            }
        }
    }
}
