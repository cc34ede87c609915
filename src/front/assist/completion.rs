//! What may come next.

use crate::language::syntax::lexer::{KEYWORDS, Token};
use crate::language::syntax::marks::{Quoting, TextPiece, pieces, quoting};
use crate::language::syntax::names::continues_name;
use crate::language::types::Context;
use crate::live::session::commands::{ArgumentKind, COMMANDS, Command, Line};
use crate::live::session::help::TOPICS;
use crate::music::general_midi::DRUM_WORDS;
use crate::music::{Constant, Curve, Setting, Waveform, chord, general_midi};

pub const PORT_WORDS: [&str; 5] = ["virtual", "synth", "none", "raw:", "osc:"];

pub enum Wanted {
    Words(Vec<String>),
    File,
    Port { is_input: bool },
}

pub fn matching<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    let lower = typed.to_lowercase();
    let mut found: Vec<_> =
        candidates.into_iter().filter(|candidate| candidate.to_lowercase().starts_with(&lower)).collect();
    // Case is ignored only when nothing fits as typed, so that `flu` still finds FLUTE.
    if found.iter().any(|candidate| candidate.starts_with(typed)) {
        found.retain(|candidate| candidate.starts_with(typed));
    }
    found.sort_unstable();
    found.dedup();
    found.into_iter().map(String::from).collect()
}

fn words(context: &Context, before: &str, word: &str) -> Vec<String> {
    let own = || context.declared().map(|binding| &*binding.name);
    match quoting(before) {
        Quoting::Words => {
            let constants = Constant::all().filter(|constant| !matches!(constant.1, Constant::Mode(_)));
            matching(word, DRUM_WORDS.map(|drum| drum.0).into_iter().chain(constants.map(|constant| constant.0)))
        }
        Quoting::Sounds => {
            let samples = context.samples().map(|samples| samples.all()).unwrap_or_default();
            matching(word, Waveform::NAMED.map(|named| named.0).into_iter().chain(samples.iter().map(|name| &**name)))
        }
        Quoting::Symbols => {
            let root = chord::root_of(word).and_then(|(_, quality)| word.strip_suffix(quality));
            let roots = root.map_or_else(
                || ["A", "B", "C", "D", "E", "F", "G"].into_iter().chain(chord::NUMERALS).collect(),
                |root| vec![root],
            );
            let qualities = &chord::QUALITIES[..if root.is_some() { chord::QUALITIES.len() } else { 1 }];
            let symbols: Vec<_> = roots
                .iter()
                .flat_map(|root| qualities.iter().map(move |quality| format!("{root}{}", quality.0)))
                .collect();
            matching(word, symbols.iter().map(String::as_str))
        }
        Quoting::Outside if before.ends_with('$') => {
            matching(word, own().chain(context.built_in_names().filter(|_| !word.is_empty())))
        }
        Quoting::Outside
            if before.trim_end().strip_suffix('=').is_some_and(|rest| rest.trim_end().ends_with("instrument")) =>
        {
            matching(
                word,
                general_midi::programs().chain(general_midi::KITS).map(|program| -> &str { program.0 }).chain(own()),
            )
        }
        Quoting::Outside => {
            let fixed = Setting::names().chain(KEYWORDS.map(|keyword| keyword.0)).chain(Curve::ALL.map(Curve::name));
            matching(word, context.names().chain(fixed.chain(["live"]).map(|word| -> &str { word })))
        }
    }
}

/// For an entry up to the cursor: where the word to be completed starts, and what it may be.
pub fn completions(context: &Context, text: &str) -> (usize, Wanted) {
    let cued = Line::of(text).and_then(|line| line.cued_offset()).unwrap_or(0);
    let (start, wanted) = completions_in(context, &text[cued..]);
    (cued + start, wanted)
}

fn completions_in(context: &Context, text: &str) -> (usize, Wanted) {
    let start = text.trim_end_matches(continues_name).len();
    // In a pattern a sharp is part of its word.
    let is_quoted = quoting(&text[..start]) != Quoting::Outside;
    let start = text[..start].trim_end_matches(|last: char| is_quoted && (last == '#' || continues_name(last))).len();
    let (before, word) = text.split_at(start);
    let Some(line) = Line::of(text) else { return (start, Wanted::Words(words(context, before, word))) };
    let commands = || COMMANDS.iter().filter(|command| !command.is_for_journals()).map(Command::name);
    let in_expression = line.expression_offset().is_some_and(|offset| offset < text.len() && !line.argument.is_empty());
    let found = match (line.word, Command::named(line.word).map(|command| command.takes)) {
        _ if before.trim() == ":" => matching(word, commands()),
        (_, Some(ArgumentKind::File | ArgumentKind::FileAndExpression)) if !in_expression => {
            return (line.argument_offset, Wanted::File);
        }
        (_, Some(ArgumentKind::Port)) => {
            let start = line.argument_offset + usize::from(line.argument.starts_with('+'));
            let is_raw = text[start..].starts_with("raw:");
            return if is_raw {
                (start + "raw:".len(), Wanted::File)
            } else {
                (start, Wanted::Port { is_input: line.word == "in" })
            };
        }
        ("fade", _) => matching(word, context.declared().map(|binding| &*binding.name).chain(["in", "out"])),
        ("scene", _) => matching(word, ["save"]),
        (_, Some(ArgumentKind::Names)) => matching(word, context.declared().map(|binding| &*binding.name)),
        ("set", _) => matching(word, ["autoplay", "beats", "clock", "metre", "grid", "phrase", "latency", "on", "off"]),
        ("view" | "link", _) => matching(word, ["on", "off"]),
        ("help", _) => [matching(word, TOPICS.into_iter().chain(commands())), words(context, before, word)].concat(),
        _ => words(context, before, word),
    };
    (start, Wanted::Words(found))
}

pub struct OpenCall<'a> {
    pub name: &'a str,
    /// The one being typed, from 0. One that comes through the pipe counts.
    pub argument: usize,
    pub is_piped: bool,
}

/// The calls that are still open at the end of `text`, the innermost first.
pub fn open_calls(text: &str) -> Vec<OpenCall<'_>> {
    let pieces = pieces(text);
    let mut open = Vec::new();
    let token = |index: Option<usize>| index.map(|index| pieces[index].0);
    let mut bars = 0;
    for (index, (piece, range)) in pieces.iter().enumerate() {
        match piece {
            TextPiece::Code(Token::OpenParen) => {
                let name = index
                    .checked_sub(1)
                    .map(|index| &pieces[index])
                    .filter(|name| name.0 == TextPiece::Code(Token::Name) && name.1.end == range.start);
                let is_piped = token(index.checked_sub(2)) == Some(TextPiece::Code(Token::Pipe));
                open.push((
                    bars,
                    name.map(|name| OpenCall { name: &text[name.1.clone()], argument: is_piped.into(), is_piped }),
                ));
            }
            TextPiece::Code(Token::OpenBracket) => open.push((bars, None)),
            TextPiece::Code(Token::CloseParen | Token::CloseBracket) => _ = open.pop(),
            TextPiece::Code(Token::Bar) => bars += 1,
            TextPiece::Code(Token::Comma) => {
                // The commas between a section's settings are not the call's.
                if let Some((_, Some(call))) = open.last_mut().filter(|(before, _)| (bars - before) % 2 == 0) {
                    call.argument += 1;
                }
            }
            _ => {}
        }
    }
    open.into_iter().rev().filter_map(|(_, call)| call).collect()
}
