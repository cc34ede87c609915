//! Completion, and the hint with a built-in's signature.

use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::hint::{Hint, Hinter};

use super::editor::Helper;
use crate::base::source::shorten;
use crate::front::assist::{PORT_WORDS, Wanted, completions, matching, open_calls};
use crate::host::output::midi;
use crate::language::syntax::names::continues_name;
use crate::language::types::Binding;
use crate::live::session::commands::{Command, Line};

fn pairs(words: Vec<String>) -> Vec<Pair> {
    words.into_iter().map(|word| Pair { display: word.clone(), replacement: word }).collect()
}

impl Completer for Helper {
    type Candidate = Pair;

    fn complete(&self, text: &str, cursor: usize, _: &rustyline::Context) -> rustyline::Result<(usize, Vec<Pair>)> {
        Ok(match completions(&self.context, &text[..cursor]) {
            (start, Wanted::Words(words)) => (start, pairs(words)),
            (start, Wanted::File) => {
                let (within, paths) = FilenameCompleter::new().complete_path(&text[start..], cursor - start)?;
                (start + within, paths)
            }
            (start, Wanted::Port { is_input }) => {
                let ports = if is_input { midi::input_ports() } else { midi::output_ports() }.unwrap_or_default();
                (start, pairs(matching(&text[start..cursor], ports.iter().map(|port| port.stable()).chain(PORT_WORDS))))
            }
        })
    }
}

impl Helper {
    /// The built-in whose name or open call the text ends in.
    fn signature_at(&self, text: &str) -> Option<String> {
        let last = &text[text.trim_end_matches(continues_name).len()..];
        let mut names = [last].into_iter().chain(open_calls(text).into_iter().map(|call| call.name));
        names
            .find_map(|name| {
                let mut rows =
                    self.context.builtins(name).filter(|_| !self.context.get(name).is_some_and(Binding::is_function));
                if text.contains(['"', '“']) { rows.last() } else { rows.next() }
            })
            .map(|(_, signature)| signature.to_string())
    }
}

/// Shown after the line, and never typed into it.
pub struct SignatureHint(String);

impl Hint for SignatureHint {
    fn display(&self) -> &str {
        &self.0
    }

    fn completion(&self) -> Option<&str> {
        None
    }
}

impl Hinter for Helper {
    type Hint = SignatureHint;

    fn hint(&self, text: &str, cursor: usize, _: &rustyline::Context) -> Option<SignatureHint> {
        /// The prompt at its widest.
        const PROMPT: usize = 22;
        // The first that rustyline tells us after it has made the terminal raw.
        crate::host::system::terminal_is_taken();
        let usage =
            || Line::of(text).filter(|line| line.argument.is_empty()).and_then(|line| Command::named(line.word));
        // rustyline has no prompt for further lines, and an open entry must not look like a hang.
        let unfinished = || text.ends_with('\n').then(|| "… the entry goes on; Ctrl-C abandons it".to_owned());
        let hint = self
            .signature_at(&text[..cursor])
            .or_else(unfinished)
            .or_else(|| usage().map(|command| format!(":{}  {}", command.usage, command.description)))?;
        let used = PROMPT + text.rsplit('\n').next()?.chars().count();
        let room = crate::front::screen::output_style()
            .width
            .unwrap_or(80)
            .checked_sub(used + 3)
            .filter(|&room| room >= 12)?;
        Some(SignatureHint(format!("   {}", shorten(&hint, room))))
    }
}
