//! The thread that reads lines, with rustyline.

use std::borrow::Cow;
use std::cell::Cell;
use std::io::{self, BufRead};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crossbeam_channel::{Receiver, Sender};
use rustyline::error::ReadlineError;
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::history::FileHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{
    Cmd, ColorMode, CompletionType, ConditionalEventHandler, Config, Editor, Event, EventContext, EventHandler,
    ExternalPrinter, KeyCode, KeyEvent, Modifiers, RepeatCount,
};

use crate::base::diagnostic::{Diagnostic, Result, Style};
use crate::base::source::unify_newlines;
use crate::front::screen::{self, Screen};
use crate::host::{files, system};
use crate::language::types::Context;
use crate::live::session::Splitter;

pub struct PromptRequest {
    pub prompt: String,
    pub context: Context,
    /// What the line starts out as.
    pub suggestion: Option<&'static str>,
}

pub enum Typed {
    Text(String),
    /// Typed one by one, and so no paste: where one cuts an unfinished entry short, it is not refused with that.
    Lines(String),
    /// Ctrl-C in the middle of a line.
    Abandoned,
    /// Ctrl-C on an empty line.
    Silence,
    End,
}

/// Completes, hints, colours and validates.
pub struct Helper {
    pub context: Context,
    /// Enter has been pressed on an unfinished entry.
    was_continued: Cell<bool>,
    /// The line is being drawn for the last time, and so with no bracket marked.
    is_final: Cell<bool>,
}

fn is_complete(text: &str) -> bool {
    let mut splitter = Splitter::default();
    text.split('\n').for_each(|line| drop(splitter.push(line)));
    splitter.is_between_entries()
}

impl rustyline::Helper for Helper {}

impl Validator for Helper {
    fn validate(&self, context: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        if is_complete(context.input()) {
            return Ok(ValidationResult::Valid(None));
        }
        self.was_continued.set(true);
        Ok(ValidationResult::Incomplete)
    }
}

const COLOUR: Style = Style { colour: true, width: None };

impl Highlighter for Helper {
    fn highlight<'l>(&self, line: &'l str, cursor: usize) -> Cow<'l, str> {
        super::highlight::highlight(line, if self.is_final.get() { usize::MAX } else { cursor }, &self.context).into()
    }

    fn highlight_hint<'h>(&self, hint: &'h str) -> Cow<'h, str> {
        COLOUR.paint("2", hint).into()
    }

    fn highlight_char(&self, _: &str, _: usize, kind: CmdKind) -> bool {
        self.is_final.set(kind == CmdKind::ForcedRefresh);
        true
    }
}

/// What rustyline does not tell: whether an interrupt was Ctrl-C on an empty line. It reports Ctrl-\ alike, and in a
/// search of the history the line may well be empty.
#[derive(Default)]
struct KeyBindings {
    is_searching: AtomicBool,
    asked_for_silence: AtomicBool,
}

struct WatchKeys(Arc<KeyBindings>, Screen);

impl ConditionalEventHandler for WatchKeys {
    fn handle(&self, event: &Event, _: RepeatCount, _: bool, context: &EventContext) -> Option<Cmd> {
        let key = *event.get(0)?;
        let was_searching = self.0.is_searching.load(Ordering::Relaxed);
        let goes_on = matches!(key, KeyEvent(KeyCode::Char(_) | KeyCode::Backspace, Modifiers::NONE))
            || [KeyEvent::ctrl('S'), KeyEvent::ctrl('H')].contains(&key);
        self.0.is_searching.store(key == KeyEvent::ctrl('R') || was_searching && goes_on, Ordering::Relaxed);
        let asks = key == KeyEvent::ctrl('C') && context.line().is_empty() && !was_searching;
        self.0.asked_for_silence.store(asks, Ordering::Relaxed);
        (key == KeyEvent::ctrl('L') && self.1.clear()).then_some(Cmd::Noop)
    }
}

struct Terminal {
    editor: Editor<Helper, FileHistory>,
    history: Option<PathBuf>,
    keys: Arc<KeyBindings>,
}

impl Terminal {
    fn new(screen: &Screen) -> rustyline::Result<Terminal> {
        let colours = if screen::output_style().colour { ColorMode::Enabled } else { ColorMode::Disabled };
        let config =
            Config::builder().max_history_size(5000)?.completion_type(CompletionType::List).color_mode(colours);
        let mut editor = Editor::with_config(config.build())?;
        let keys = Arc::new(KeyBindings::default());
        editor.bind_sequence(
            Event::Any,
            EventHandler::Conditional(Box::new(WatchKeys(Arc::clone(&keys), screen.clone()))),
        );
        // A prompt without a history is still a prompt, so nothing that goes wrong with it is reported.
        let folder = files::state_folder().filter(|folder| std::fs::create_dir_all(folder).is_ok());
        let history = folder.map(|folder| folder.join("history"));
        history.iter().for_each(|path| _ = editor.load_history(path));
        // The printer can block until the editor takes its message, so it has a thread too.
        if let Ok(mut printer) = editor.create_external_printer() {
            let (sender, messages) = crossbeam_channel::unbounded();
            if system::spawn("printer", move || messages.iter().try_for_each(|message| printer.print(message))).is_ok()
            {
                screen.print_above_line_with(sender);
            }
        }
        Ok(Terminal { editor, history, keys })
    }

    fn read(&mut self, request: PromptRequest) -> Typed {
        self.editor.set_helper(Some(Helper {
            context: request.context,
            was_continued: Cell::new(false),
            is_final: Cell::new(false),
        }));
        self.keys.is_searching.store(false, Ordering::Relaxed);
        let prompt = (&request.prompt, COLOUR.paint("1", &request.prompt));
        system::take_terminal();
        let line = self.editor.readline_with_initial(&prompt, (request.suggestion.unwrap_or(""), ""));
        system::terminal_is_taken();
        match line {
            Ok(text) if self.editor.helper().is_some_and(|helper| helper.was_continued.get()) => Typed::Lines(text),
            Ok(text) => Typed::Text(text),
            Err(ReadlineError::Interrupted) if self.keys.asked_for_silence.swap(false, Ordering::Relaxed) => {
                Typed::Silence
            }
            Err(ReadlineError::Interrupted | ReadlineError::Signal(_)) => Typed::Abandoned,
            // Bytes that are not UTF-8 spoil a line, and must not end the set.
            Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => Typed::Abandoned,
            Err(_) => Typed::End,
        }
    }

    fn remember(&mut self, text: &str) {
        if self.editor.add_history_entry(text.trim_end()).unwrap_or(false) {
            self.history.iter().for_each(|path| _ = self.editor.append_history(path));
        }
    }
}

/// For a terminal that cannot move its cursor.
fn read_plainly(prompt: &str) -> Typed {
    let mut text = String::new();
    loop {
        screen::print(if text.is_empty() { prompt } else { "... " }).ok();
        let mut line = Vec::new();
        if io::stdin().lock().read_until(b'\n', &mut line).unwrap_or(0) == 0 {
            return if text.is_empty() { Typed::End } else { Typed::Text(text) };
        }
        text += &unify_newlines(String::from_utf8_lossy(&line).into_owned());
        if is_complete(text.strip_suffix('\n').unwrap_or(&text)) {
            return Typed::Lines(text);
        }
    }
}

/// Each request is answered with one line.
pub fn start(screen: Screen) -> Result<(Sender<PromptRequest>, Receiver<Typed>)> {
    let terminal = (!screen::is_dumb()).then(|| Terminal::new(&screen)).transpose();
    let mut terminal = terminal.map_err(|error| Diagnostic::error(format!("cannot use the terminal: {error}")))?;
    let ((requests, asked), (answers, lines)) =
        (crossbeam_channel::bounded::<PromptRequest>(1), crossbeam_channel::bounded(1));
    system::spawn("editor", move || {
        for request in asked {
            let typed = match &mut terminal {
                Some(terminal) => terminal.read(request),
                None => read_plainly(&request.prompt),
            };
            if let (Some(terminal), Typed::Text(text) | Typed::Lines(text)) = (&mut terminal, &typed) {
                terminal.remember(text);
            }
            system::fault_point();
            answers.send(typed).ok();
        }
    })?;
    Ok((requests, lines))
}
