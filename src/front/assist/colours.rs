//! What each word of an entry is, for its colour.

use std::ops::Range;

use crate::language::syntax::lexer::Token;
use crate::language::syntax::marks::{Mark, TextPiece, pieces};
use crate::language::types::{Context, word_meaning};
use crate::live::session::commands::Line;
use crate::music::{Constant, Setting, chord};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Colour {
    Command,
    Comment,
    Keyword,
    Number,
    Text,
    /// What holds an entry together: bars, colons and the pipe.
    Frame,
    Quote,
    /// A length, a qualifier, or a sign in a pattern.
    Modifier,
    Rest,
    Setting,
    Function,
    Constant,
    Own,
    Wrong,
    Plain,
}

/// Each piece of an entry, and its comments, in order. `is_own` knows the musician's names, by word and offset.
pub fn colours(
    text: &str,
    context: &Context,
    is_own: impl Fn(&str, usize) -> bool,
) -> Vec<(Colour, Option<TextPiece>, Range<usize>)> {
    let mut found = Vec::new();
    let command = Line::of(text);
    let mut position = 0;
    if let Some(line) = command {
        let colon = text.find(':').unwrap_or(0);
        found.push((Colour::Command, None, colon..colon + 1 + line.word.len()));
        if let Some((start, cued)) = line.cued_offset().zip(line.cued()) {
            found.push((Colour::Command, None, start..start + 1 + cued.word.len()));
        }
        position = line.code_offset().unwrap_or(line.argument_offset + line.argument.len());
    }
    let start = position;
    let code =
        pieces(&text[start..]).into_iter().map(|(piece, range)| (Some(piece), start + range.start..start + range.end));
    for (piece, range) in code.chain([(None, text.len()..text.len())]) {
        while let Some(comment) = text[position..range.start].find("//").map(|offset| position + offset) {
            position = text[comment..range.start].find('\n').map_or(range.start, |length| comment + length);
            found.push((Colour::Comment, None, comment..position));
        }
        position = range.end;
        let word = &text[range.clone()];
        found.extend(
            piece.map(|piece| (colour(piece, word, context, || is_own(word, range.start)), Some(piece), range.clone())),
        );
    }
    found
}

fn colour(piece: TextPiece, word: &str, context: &Context, is_own: impl Fn() -> bool) -> Colour {
    match piece {
        TextPiece::Opening | TextPiece::Closing => Colour::Quote,
        // Looking for a sample at each key that is typed would read the disk.
        TextPiece::Sound => Colour::Constant,
        TextPiece::Mark(Mark::Number) | TextPiece::Code(Token::Int) => Colour::Number,
        TextPiece::Mark(Mark::Word) if word_meaning(word).is_some() || chord::tones(word).is_some() => Colour::Constant,
        TextPiece::Mark(Mark::Word) | TextPiece::Code(Token::Stray) => Colour::Wrong,
        TextPiece::Mark(Mark::Sign('~' | '-')) => Colour::Rest,
        TextPiece::Mark(Mark::Sign('[' | ']' | '<' | '>' | '{' | '}' | '(' | ')' | ',')) => Colour::Plain,
        TextPiece::Mark(_) | TextPiece::Code(Token::Dots | Token::Bang | Token::Qualifier | Token::Quote) => {
            Colour::Modifier
        }
        TextPiece::Code(Token::Bar | Token::Colon | Token::Pipe) => Colour::Frame,
        TextPiece::Code(Token::Label) => Colour::Setting,
        TextPiece::Code(Token::Quoted | Token::Unclosed) => Colour::Text,
        TextPiece::Code(Token::Name) if Setting::named(word).is_some() => Colour::Setting,
        TextPiece::Code(Token::Name) if is_own() => Colour::Own,
        TextPiece::Code(Token::Name) if context.is_builtin(word) => Colour::Function,
        TextPiece::Code(Token::Name) if word == "cycle" || Constant::named(word).is_some() => Colour::Constant,
        TextPiece::Code(token) if token.is_keyword() || word == "live" => Colour::Keyword,
        TextPiece::Code(_) => Colour::Plain,
    }
}
