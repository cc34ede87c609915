//! Cutting lines into entries.

use super::commands::{self, Command};
use crate::base::diagnostic::Diagnostic;
use crate::base::limits::SOURCE_BYTES;
use crate::base::source::is_blank;
use crate::language::syntax::Unfinished;
use crate::language::syntax::lexer::{Token, tokens};
use crate::live::core::{Arrival, Loading};

#[derive(Debug, Clone, Default)]
pub struct Text {
    pub text: String,
    /// Its first line's number, from 1.
    pub line: usize,
}

#[derive(Debug, Clone)]
pub enum Entry {
    Code(Arrival, Text),
    Command(Text),
    /// Code and commands between `:begin` and `:end`. In a quiet paste, no section is played.
    Paste {
        quiet: bool,
        text: Text,
    },
    Broken(Text, Diagnostic),
}

impl Entry {
    pub fn typed_code(&self) -> Option<&Text> {
        if let Entry::Code(Arrival::Typed, text) = self { Some(text) } else { None }
    }

    pub fn text(&self) -> &Text {
        let (Entry::Code(_, text) | Entry::Command(text) | Entry::Paste { text, .. } | Entry::Broken(text, _)) = self;
        text
    }

    pub fn command_line(&self) -> Option<commands::Line<'_>> {
        if let Entry::Command(text) = self { commands::Line::of(&text.text) } else { None }
    }

    pub fn file_name(&self) -> Option<&str> {
        if let Entry::Code(Arrival::File { name, .. }, _) = self { Some(name) } else { None }
    }

    /// What was entered at the prompt in one go: one entry, or else a paste.
    pub fn typed(text: &str) -> Option<Entry> {
        let mut entries = split(text, 1);
        if entries.len() > 1 {
            return Some(Entry::Paste { quiet: false, text: Text { text: text.to_owned(), line: 1 } });
        }
        entries.pop()
    }
}

/// The words after `:begin` for the text of a file.
const LOADINGS: [(&str, Loading); 3] =
    [("load", Loading::OnTop), ("afresh", Loading::Afresh), ("watch", Loading::Saved)];

/// Code as a script would hold it.
pub fn as_journalled(arrival: &Arrival, text: &str) -> String {
    let kind = match arrival {
        Arrival::Typed => return as_lines(text.trim_start_matches(' ')),
        Arrival::Pasted { quiet } => if *quiet { " quiet" } else { "" }.to_owned(),
        Arrival::File { name, loading } => {
            let word = LOADINGS.iter().find(|row| row.1 == *loading).map_or("", |row| row.0);
            format!(" {word} {name}")
        }
    };
    format!(":begin{kind}\n{}\n:end\n", text.trim_end_matches('\n'))
}

struct OpenBlock {
    opening: Text,
    body: String,
}

#[derive(Default)]
pub struct Splitter {
    lines_read: usize,
    unfinished: Unfinished,
    /// Where the unfinished entry starts, with the command whose expression it is, if any.
    start: Text,
    block: Option<OpenBlock>,
    /// The entry is complete, but a line that starts with `|>` would go on with it. With the empty lines since.
    held: Option<String>,
}

impl Splitter {
    pub fn is_between_entries(&self) -> bool {
        (self.unfinished.is_empty() || self.held.is_some()) && self.block.is_none()
    }

    pub fn is_too_long(&self) -> bool {
        self.unfinished.size()
            + self.held.as_ref().map_or(0, String::len)
            + self.block.as_ref().map_or(0, |block| block.body.len())
            > SOURCE_BYTES
    }

    /// The entries that are over with this line. Code is kept until the next line, or until it is [released](Self::release).
    pub fn push(&mut self, line: &str) -> Vec<Entry> {
        self.lines_read += 1;
        let Some(gap) = &mut self.held else { return self.read(line) };
        match tokens(line).next().map(|first| first.token) {
            None => gap.extend([line, "\n"]),
            Some(Token::Pipe) => {
                self.unfinished.skip(&std::mem::take(gap));
                self.held = None;
                self.continue_with(line);
            }
            Some(_) => return self.release().into_iter().chain(self.read(line)).collect(),
        }
        Vec::new()
    }

    /// The complete entry that is being kept, if any.
    pub fn release(&mut self) -> Option<Entry> {
        self.held.as_ref()?;
        self.finish()
    }

    fn read(&mut self, line: &str) -> Vec<Entry> {
        let command = commands::Line::of(line);
        if let Some(mut block) = self.block.take() {
            if command.is_some_and(|command| (command.word, command.argument) == ("end", "")) {
                return vec![close(block)];
            }
            block.body.extend([line, "\n"]);
            self.block = Some(block);
            return Vec::new();
        }
        // Only a section that still lacks a colon can go on with one. Anything else that is open has gone wrong,
        // and must not swallow a command such as `:stop`.
        let is_command = |command: &commands::Line| {
            !self.unfinished.awaits_colon() || Command::named(command.word).is_some() && self.unfinished.is_wrong()
        };
        let Some(command) = command.filter(is_command) else {
            let abandoned = self.unfinished.is_cut_short_by(line).then(|| self.finish()).flatten();
            self.continue_with(line);
            return abandoned.into_iter().collect();
        };
        let abandoned = self.finish();
        let text = Text { text: line.to_owned(), line: self.lines_read };
        let entry = if command.word == "begin" {
            self.block = Some(OpenBlock { opening: text, body: String::new() });
            None
        } else if let Some(offset) = command.expression_offset() {
            self.start = Text { text: line[..offset].to_owned(), ..text };
            self.continue_with(&line[offset..]);
            None
        } else {
            Some(Entry::Command(text))
        };
        abandoned.into_iter().chain(entry).collect()
    }

    fn continue_with(&mut self, line: &str) {
        if self.unfinished.is_empty() {
            self.start.line = self.lines_read;
        }
        if self.unfinished.push(line) {
            // Empty lines alone are no entry.
            let is_nothing = self.unfinished.is_empty() && self.start.text.is_empty();
            if is_nothing {
                self.finish();
            } else {
                self.held = Some(String::new());
            }
        }
    }

    /// Whatever is still open, which is most likely an error.
    pub fn finish(&mut self) -> Option<Entry> {
        self.held = None;
        if let Some(block) = self.block.take() {
            return Some(Entry::Broken(
                block.opening,
                Diagnostic::error("this `:begin` has no `:end`, so none of it was run"),
            ));
        }
        let blank = self.unfinished.is_empty();
        let start = std::mem::take(&mut self.start);
        let rest = self.unfinished.take();
        if start.text.is_empty() {
            return (!blank).then_some(Entry::Code(Arrival::Typed, Text { text: rest, ..start }));
        }
        Some(Entry::Command(Text { text: start.text + &rest, ..start }))
    }
}

fn close(block: OpenBlock) -> Entry {
    let argument = commands::Line::of(&block.opening.text).map_or("", |line| line.argument);
    let text = Text { text: block.body, line: block.opening.line + 1 };
    let (kind, name) = argument.split_once(' ').unwrap_or((argument, ""));
    match LOADINGS.iter().find(|row| row.0 == kind) {
        Some(&(_, loading)) => Entry::Code(Arrival::File { name: name.to_owned(), loading }, text),
        None if matches!(argument, "" | "quiet") => Entry::Paste { quiet: !argument.is_empty(), text },
        None => Entry::Broken(block.opening, Diagnostic::error("expected nothing after `:begin`")),
    }
}

pub fn split(text: &str, first_line: usize) -> Vec<Entry> {
    let mut splitter = Splitter { lines_read: first_line - 1, ..Splitter::default() };
    let mut entries: Vec<_> = text.lines().flat_map(|line| splitter.push(line)).collect();
    entries.extend(splitter.finish());
    entries
}

/// Code that stands together in a paste is one entry, and is read as a file would be.
pub fn split_paste(paste: &Text) -> Vec<Entry> {
    let mut joined: Vec<Entry> = Vec::new();
    let mut next_line = 0;
    for entry in split(&paste.text, paste.line) {
        let after = entry.typed_code().map_or(0, |code| code.line + code.text.lines().count());
        match (joined.last_mut(), entry) {
            (Some(Entry::Code(Arrival::Typed, earlier)), Entry::Code(Arrival::Typed, code)) => {
                earlier.text.extend(std::iter::repeat_n("\n", code.line - next_line).chain([&*code.text]));
            }
            (_, entry) => joined.push(entry),
        }
        next_line = after;
    }
    joined
}

/// An entry as lines that read back as that entry and no more.
pub fn as_lines(entry: &str) -> String {
    let entry = entry.trim_end_matches(is_blank);
    let mut splitter = Splitter::default();
    entry.lines().for_each(|line| drop(splitter.push(line)));
    format!("{entry}\n{}", if splitter.is_between_entries() { "" } else { "\n" })
}
