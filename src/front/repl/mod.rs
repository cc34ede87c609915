//! The prompt. The line editor has a thread of its own, so that the session can reload files and report from the
//! music while a line is being typed.

mod completion;
mod editor;
mod highlight;

use editor::{PromptRequest, Typed};

use crate::base::diagnostic::Result;
use crate::base::source::printable;
use crate::base::words::counted;
use crate::front::screen::Screen;
use crate::host::system;
use crate::live::session::{Entry, Session, split};
use crate::rig::HostedSession;

/// The name of an entry typed at the prompt, in errors.
const ORIGIN: &str = "entry";

/// Prompts until Ctrl-D or `:quit`.
pub fn run(session: &mut HostedSession, screen: &Screen) -> Result<()> {
    system::on_interrupt(session.interrupter());
    let (requests, lines) = editor::start(screen.clone())?;
    while !session.has_quit() {
        if let Err(interrupted) = session.await_moment() {
            session.say(&interrupted);
        }
        session.core().cancel().set(false);
        let prompt = prompt(session);
        let context = session.core().context().clone();
        requests.send(PromptRequest { prompt: prompt.clone(), context, suggestion: session.take_suggestion() }).ok();
        screen.set_editing(true);
        let typed = session.await_input(&lines);
        screen.set_editing(false);
        match typed {
            Some(ref typed @ (Typed::Text(ref text) | Typed::Lines(ref text))) => {
                screen.remember(&printable(&(prompt + text)));
                let entries =
                    if let Typed::Lines(_) = typed { split(text, 1) } else { Entry::typed(text).into_iter().collect() };
                for entry in entries {
                    if session.submit(ORIGIN, entry) {
                        session.follow_tutorial(text);
                    }
                }
            }
            Some(Typed::Abandoned) => {}
            Some(Typed::Silence) => session.silence(),
            Some(Typed::End) | None => break,
        }
    }
    Ok(())
}

fn prompt(session: &Session) -> String {
    let bpm = (session.coming_tempo().bpm() * 100.0).round() / 100.0;
    format!("{bpm} bpm, {}> ", counted(session.core().loop_count(), "voice"))
}
