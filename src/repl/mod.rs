//! The prompt. The line editor has a thread of its own, so that the session can reload files and report from the
//! music while a line is being typed.

mod completion;
mod editor;
mod highlight;

use crate::screen::Screen;
use crossbeam_channel::{Receiver, select};
use editor::{Request, Typed};

use crate::diagnostic::{Result, counted};
use crate::session::{Entry, Session};
use crate::stage::Notice;
use crate::system;

/// The name of an entry typed at the prompt, in errors.
const ORIGIN: &str = "entry";

/// Prompts until Ctrl-D or `:quit`.
pub fn run(session: &mut Session, screen: &Screen) -> Result<()> {
    let (cancel, notices) = (session.cancel.clone(), session.notices.clone());
    system::on_interrupt(move || {
        cancel.set(true);
        notices.send(Notice::Interrupt).ok();
    });
    let (requests, lines) = editor::start(screen.clone())?;
    // What goes wrong at the prompt is seen there, and is no reason for a failing exit status.
    let failures = session.failures;
    while !session.has_quit {
        if let Err(interrupted) = session.await_moment() {
            session.say(&interrupted);
        }
        session.cancel.set(false);
        session.stage.input_exhausted();
        let request = Request {
            prompt: prompt(session),
            context: session.context().clone(),
            suggestion: session.suggestion.take(),
        };
        requests.send(request).ok();
        match await_line(session, &lines, screen) {
            Typed::Text(text) => {
                session.stage.input_ready();
                if Entry::typed(&text).is_some_and(|entry| session.submit(ORIGIN, entry)) {
                    session.follow_tutorial(&text);
                }
            }
            Typed::Abandoned => {}
            Typed::Silence => session.silence(),
            Typed::End => break,
        }
    }
    session.failures = failures;
    Ok(())
}

fn prompt(session: &Session) -> String {
    let (tempo, voices) = session.summary();
    format!("{:.0} bpm, {}> ", tempo.bpm(), counted(voices, "voice"))
}

fn await_line(session: &mut Session, lines: &Receiver<Typed>, screen: &Screen) -> Typed {
    let inbox = session.inbox.clone();
    screen.set_editing(true);
    let typed = loop {
        select! {
            recv(lines) -> typed => break typed.unwrap_or(Typed::End),
            recv(inbox) -> notice => match notice {
                // One that is no longer set has already ended an evaluation.
                Ok(Notice::Interrupt) if session.cancel.check().is_err() => {
                    session.cancel.set(false);
                    session.silence();
                }
                Ok(notice) => session.attend(notice),
                Err(_) => {}
            },
        }
    };
    screen.set_editing(false);
    typed
}
