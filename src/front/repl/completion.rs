//! Completion, and the hint with a built-in's signature.

use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::hint::{Hint, Hinter};

use super::editor::Helper;
use crate::base::source::shorten;
use crate::host::output::midi;
use crate::language::syntax::lexer::{KEYWORDS, Token, continues_name, tokens};
use crate::language::syntax::marks::{Quoting, quoting};
use crate::language::types::{Binding, DRUM_WORDS};
use crate::live::session::commands::{COMMANDS, Command, Line, Takes};
use crate::live::session::help::TOPICS;
use crate::music::{Constant, Curve, Setting, chord, general_midi};

fn matching<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Vec<Pair> {
    let mut found: Vec<_> = candidates
        .into_iter()
        .filter(|candidate| candidate.to_lowercase().starts_with(&typed.to_lowercase()))
        .collect();
    // Case is ignored only when nothing fits as typed, so that `flu` still finds FLUTE.
    if found.iter().any(|candidate| candidate.starts_with(typed)) {
        found.retain(|candidate| candidate.starts_with(typed));
    }
    found.sort_unstable();
    found.dedup();
    found.into_iter().map(|word| Pair { display: word.to_owned(), replacement: word.to_owned() }).collect()
}

impl Helper {
    fn words(&self, before: &str, word: &str) -> Vec<Pair> {
        match quoting(before) {
            Quoting::Outside => {}
            Quoting::Words => {
                let constants = Constant::all()
                    .filter(|constant| !matches!(constant.1, Constant::Mode(_)))
                    .map(|constant| -> &str { constant.0 });
                return matching(word, DRUM_WORDS.map(|drum| -> &str { drum.0 }).into_iter().chain(constants));
            }
            Quoting::Symbols => {
                let root = chord::root_of(word).and_then(|(_, quality)| word.strip_suffix(quality));
                let symbols: Vec<_> = root
                    .into_iter()
                    .flat_map(|root| chord::QUALITIES.map(|quality| format!("{root}{}", quality.0)))
                    .collect();
                return matching(word, symbols.iter().map(String::as_str));
            }
        }
        if before.trim_end().strip_suffix('=').is_some_and(|rest| rest.trim_end().ends_with("instrument")) {
            let own = self.context.declared().map(|binding| &*binding.name);
            return matching(word, general_midi::programs().map(|program| -> &str { program.0 }).chain(own));
        }
        let fixed = Setting::names().chain(KEYWORDS.map(|keyword| keyword.0)).chain(Curve::ALL.map(Curve::name));
        matching(word, self.context.names().chain(fixed.chain(["live"]).map(|word| -> &str { word })))
    }

    /// The built-in whose name or open call the text ends in.
    fn signature_at(&self, text: &str) -> Option<String> {
        let (mut calls, mut last) = (Vec::new(), None);
        for lexeme in tokens(text) {
            match lexeme.token {
                Token::OpenParen => calls.push(last.filter(|&(_, end)| end == lexeme.start).map(|(name, _)| name)),
                Token::CloseParen => _ = calls.pop(),
                _ => {}
            }
            last = (lexeme.token == Token::Name).then_some((&text[lexeme.start..lexeme.end], lexeme.end));
        }
        let mut names = last
            .filter(|&(_, end)| end == text.len())
            .map(|(name, _)| name)
            .into_iter()
            .chain(calls.into_iter().rev().flatten());
        names
            .find_map(|name| {
                let mut rows =
                    self.context.builtins(name).filter(|_| !self.context.get(name).is_some_and(Binding::is_function));
                if text.contains(['"', '“']) { rows.last() } else { rows.next() }
            })
            .map(|(_, signature)| signature.to_string())
    }
}

impl Completer for Helper {
    type Candidate = Pair;

    fn complete(&self, text: &str, cursor: usize, _: &rustyline::Context) -> rustyline::Result<(usize, Vec<Pair>)> {
        let start = text[..cursor].trim_end_matches(continues_name).len();
        // In a pattern a sharp is part of its word.
        let is_quoted = quoting(&text[..start]) != Quoting::Outside;
        let start =
            text[..start].trim_end_matches(|last: char| is_quoted && (last == '#' || continues_name(last))).len();
        let (before, word) = text[..cursor].split_at(start);
        let commands = || COMMANDS.iter().map(Command::name);
        let Some(line) = Line::of(&text[..cursor]) else { return Ok((start, self.words(before, word))) };
        if before.trim() == ":" {
            return Ok((start, matching(word, commands())));
        }
        let in_expression = line.expression_offset().is_some_and(|offset| offset < cursor && !line.argument.is_empty());
        Ok(match (line.word, Command::named(line.word).map(|command| command.takes)) {
            (_, Some(Takes::File | Takes::FileAndExpression)) if !in_expression => {
                FilenameCompleter::new().complete_path(text, cursor)?
            }
            (_, Some(Takes::Port)) => {
                let start = line.argument_offset + usize::from(line.argument.starts_with('+'));
                if let Some(path) = text[start..cursor].strip_prefix("raw:") {
                    let (within, paths) = FilenameCompleter::new().complete_path(path, path.len())?;
                    return Ok((cursor - path.len() + within, paths));
                }
                let ports =
                    if line.word == "in" { midi::input_ports() } else { midi::output_ports() }.unwrap_or_default();
                (
                    start,
                    matching(
                        &text[start..cursor],
                        ports.iter().map(|port| port.stable()).chain(["virtual", "synth", "none", "raw:"]),
                    ),
                )
            }
            (_, Some(Takes::Names)) => (start, matching(word, self.context.declared().map(|binding| &*binding.name))),
            ("set", _) => {
                (start, matching(word, ["autoplay", "beats", "clock", "metre", "grid", "latency", "on", "off"]))
            }
            ("help", _) => (
                start,
                matching(word, TOPICS.into_iter().chain(commands()))
                    .into_iter()
                    .chain(self.words(before, word))
                    .collect(),
            ),
            _ => (start, self.words(before, word)),
        })
    }
}

/// Shown after the line, and never typed into it.
pub struct Aside(String);

impl Hint for Aside {
    fn display(&self) -> &str {
        &self.0
    }

    fn completion(&self) -> Option<&str> {
        None
    }
}

impl Hinter for Helper {
    type Hint = Aside;

    fn hint(&self, text: &str, cursor: usize, _: &rustyline::Context) -> Option<Aside> {
        /// The prompt at its widest.
        const PROMPT: usize = 22;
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
        Some(Aside(format!("   {}", shorten(&hint, room))))
    }
}
