//! Standard output and standard error, for a session and for the commands.

use std::collections::VecDeque;
use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use crossbeam_channel::Sender;

use crate::base::diagnostic::{Diagnostic, Result, Style};
use crate::base::locks::lock;
use crate::base::source::Sources;
use crate::base::words::reason;
use crate::front::view::View;
use crate::live::session::Console;
use crate::rig::{Display, ViewState};

#[derive(Default)]
struct ScreenState {
    /// Prints above the line being typed.
    above_line: OnceLock<Sender<String>>,
    editing: AtomicBool,
    output_failed: AtomicBool,
    view: Mutex<Option<View>>,
    /// The latest lines, to be written again when the view has had to clear the terminal.
    recent: Mutex<VecDeque<String>>,
}

#[derive(Clone, Default)]
pub struct Screen(Arc<ScreenState>);

pub fn is_dumb() -> bool {
    std::env::var("TERM").is_ok_and(|term| ["dumb", "cons25", "emacs"].contains(&&*term.to_lowercase()))
}

fn style(is_terminal: bool) -> Style {
    let colour = is_terminal && !is_dumb() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let measured = is_terminal.then(terminal_size::terminal_size).flatten().map(|(width, _)| usize::from(width.0));
    Style {
        colour,
        width: measured.or_else(|| std::env::var("COLUMNS").ok()?.parse().ok()).map(|width| width.clamp(1, 1000)),
    }
}

pub fn output_style() -> Style {
    style(io::stdout().is_terminal())
}

pub fn error_style() -> Style {
    style(io::stderr().is_terminal())
}

pub fn print(text: &str) -> Result<()> {
    let mut output = io::stdout().lock();
    let written = output.write_all(text.as_bytes()).and_then(|()| output.flush());
    written.map_err(|error| Diagnostic::error(format!("cannot write to standard output: {}", reason(&error))))
}

/// If standard error is closed too, there is nobody left to tell.
pub fn report(diagnostic: &Diagnostic, sources: &Sources) {
    io::stderr().write_all(format!("{}\n", diagnostic.render(sources, error_style())).as_bytes()).ok();
}

impl Screen {
    pub fn print_above_line_with(&self, printer: Sender<String>) {
        self.0.above_line.get_or_init(|| printer);
    }

    pub fn set_editing(&self, editing: bool) {
        self.0.editing.store(editing, Ordering::SeqCst);
    }

    pub fn output_failed(&self) -> bool {
        self.0.output_failed.load(Ordering::Relaxed)
    }

    pub fn remember(&self, text: &str) {
        const MOST_LINES: usize = 200;
        let mut recent = lock(&self.0.recent);
        let latest: Vec<_> = text.lines().rev().take(MOST_LINES).collect();
        recent.extend(latest.into_iter().rev().map(String::from));
        let surplus = recent.len().saturating_sub(MOST_LINES);
        recent.drain(..surplus);
    }

    /// Ctrl-L. Tells whether the view has seen to it.
    pub fn clear(&self) -> bool {
        lock(&self.0.recent).clear();
        lock(&self.0.view).as_ref().map(View::repaint).is_some()
    }

    /// The line editor then draws its line again too.
    fn reprint(&self, rows: usize) {
        let recent = lock(&self.0.recent);
        let text = recent.iter().skip(recent.len().saturating_sub(rows)).cloned().collect::<Vec<_>>().join("\n");
        drop(recent);
        if !self.print_above_line(&text) {
            print(&(text + "\n")).ok();
        }
    }

    /// Tells whether the line editor took it.
    fn print_above_line(&self, text: &str) -> bool {
        let printer = self.0.above_line.get().filter(|_| self.0.editing.load(Ordering::SeqCst));
        printer.is_some_and(|printer| printer.send(format!("{text}\n")).is_ok())
    }
}

impl Console for Screen {
    /// A closed output is reported once, and the music goes on.
    fn answer(&mut self, text: &str) {
        self.remember(text);
        if !self.print_above_line(text)
            && let Err(error) = print(&format!("{text}\n"))
            && !self.0.output_failed.swap(true, Ordering::Relaxed)
        {
            report(&error, &Sources::default());
        }
    }

    fn complain(&mut self, text: &str) {
        if io::stderr().is_terminal() {
            self.remember(text);
        }
        if !(io::stderr().is_terminal() && self.print_above_line(text)) {
            io::stderr().write_all(format!("{text}\n").as_bytes()).ok();
        }
    }

    fn answer_style(&self) -> Style {
        output_style()
    }

    fn complaint_style(&self) -> Style {
        error_style()
    }
}

impl Display for Screen {
    fn can_show(&self) -> bool {
        io::stdout().is_terminal() && !is_dumb()
    }

    fn show(&mut self, view_state: Option<ViewState>) -> Result<()> {
        drop(lock(&self.0.view).take());
        let screen = self.clone();
        let view = view_state
            .map(|view_state| View::open(view_state, output_style().colour, move |rows| screen.reprint(rows)));
        *lock(&self.0.view) = view.transpose()?;
        Ok(())
    }
}
