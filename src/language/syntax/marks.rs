//! The tokens inside a pattern's quotes.

use std::ops::Range;

use super::lexer::{self, Token, semitones_of};
use super::names::{continues_name, is_quote};
use super::quotes;
use crate::music::chord;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mark {
    Word,
    /// With its sign and its point, if any.
    Number,
    Qualifier,
    /// `..`
    Range,
    Sign(char),
    End,
}

/// The first mark at or after `position`, and where it is. `text` ends where the pattern does.
pub fn scan(text: &str, position: usize) -> (Mark, Range<usize>) {
    let start = lexer::skip_blanks(text, position);
    let rest = &text[start..];
    let digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
    let unsigned = rest.strip_prefix(['-', '−']).unwrap_or(rest);
    let after_signs = rest.char_indices().take(64).find(|&(_, sign)| semitones_of(sign).is_none());
    let in_word = |character: char| continues_name(character) || matches!(character, '#' | '♯' | '♭');
    let (mark, length) = match (rest.chars().next(), after_signs) {
        (None, _) => (Mark::End, 0),
        (_, Some((length @ 1.., quote))) if is_quote(quote) => (Mark::Qualifier, length + quote.len_utf8()),
        _ if digits(unsigned) > 0 => {
            let decimals = unsigned[digits(unsigned)..].strip_prefix('.').map_or(0, digits);
            let length = rest.len() - unsigned.len() + digits(unsigned) + decimals + usize::from(decimals > 0);
            let letters =
                rest[length..].len() - rest[length..].trim_start_matches(|next| in_word(next) && next != '_').len();
            (if letters > 0 { Mark::Word } else { Mark::Number }, length + letters)
        }
        _ if rest.starts_with("..") => (Mark::Range, 2),
        (Some(first), _) if in_word(first) && first != '_' => {
            let word =
                |text: &str| text[..text.len() - text.trim_start_matches(in_word).len()].trim_end_matches('_').len();
            let mut length = word(rest);
            // `^7` and `/E` belong to a chord symbol.
            for sign in ['^', '/'] {
                let longer = rest[length..].strip_prefix(sign).map(|after| length + 1 + word(after));
                length = longer.filter(|&longer| chord::is_symbol(&rest[..longer])).unwrap_or(length);
            }
            (Mark::Word, length)
        }
        (Some(sign), _) => (Mark::Sign(sign), sign.len_utf8()),
    };
    (mark, start..start + length)
}

/// Where the name of a sample ends, if it starts with the `mark` at `first` and goes on, as `amen-break` and `808_kick` do.
pub fn long_name(text: &str, mark: Mark, first: &Range<usize>) -> Option<usize> {
    let rest = &text[first.end..];
    let more = rest[..rest.len() - rest.trim_start_matches(|next| continues_name(next) || next == '-').len()]
        .trim_end_matches(['-', '_']);
    let is_one = match mark {
        Mark::Word => more.starts_with(['-', '_']),
        Mark::Number => more.starts_with('_') || more.starts_with('-') && more.contains(char::is_alphabetic),
        _ => false,
    };
    is_one.then_some(first.end + more.len())
}

/// A token of the language, or a mark of a pattern.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TextPiece {
    Code(Token),
    Mark(Mark),
    /// A word where that is a waveform or a sample.
    Sound,
    /// The quote at either end of a pattern.
    Opening,
    Closing,
}

/// All of a text, however wrong, for colours and completion.
pub fn pieces(text: &str) -> Vec<(TextPiece, Range<usize>)> {
    let mut found = Vec::new();
    code(text, 0, 0, &mut found);
    found
}

/// Up to the end, or inside a pattern to the end of a value. Gives how far it has read.
fn code(text: &str, mut position: usize, depth: usize, found: &mut Vec<(TextPiece, Range<usize>)>) -> usize {
    let mut parentheses = 0;
    loop {
        let lexeme = lexer::scan(text, position);
        position = lexeme.end;
        match lexeme.token {
            Token::Eof => return position,
            Token::Quoted | Token::Unclosed if depth < 16 && quotes::holds_pattern(text, lexeme.start) => {
                let (opener, inside) = quotes::inside(&text[lexeme.start..lexeme.end]);
                let end = if lexeme.token == Token::Quoted { lexeme.start + opener + inside.len() } else { lexeme.end };
                found.push((TextPiece::Opening, lexeme.start..lexeme.start + opener));
                notation(&text[..end], (lexeme.start + opener, quotes::holds_sounds(text, lexeme.start)), depth, found);
                found.extend((lexeme.token == Token::Quoted).then_some((TextPiece::Closing, end..lexeme.end)));
            }
            token => found.push((TextPiece::Code(token), lexeme.start..lexeme.end)),
        }
        parentheses += i64::from(lexeme.token == Token::OpenParen) - i64::from(lexeme.token == Token::CloseParen);
        if depth > 0 && parentheses <= 0 {
            return position;
        }
    }
}

fn notation(
    text: &str,
    (mut position, has_sounds): (usize, bool),
    depth: usize,
    found: &mut Vec<(TextPiece, Range<usize>)>,
) {
    loop {
        let (mark, range) = scan(text, position);
        if let Some(end) =
            long_name(text, mark, &range).or((mark == Mark::Word).then_some(range.end)).filter(|_| has_sounds)
        {
            found.push((TextPiece::Sound, range.start..end));
            position = end;
            continue;
        }
        position = range.end;
        if mark == Mark::End {
            return;
        }
        found.push((TextPiece::Mark(mark), range));
        if mark == Mark::Sign('$') && text[position..].starts_with(|next| next == '(' || continues_name(next)) {
            position = code(text, position, depth + 1, found);
        }
    }
}

/// What kind of word may be typed at some place.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quoting {
    Outside,
    Words,
    Symbols,
    Sounds,
}

/// At the end of `text`.
pub fn quoting(text: &str) -> Quoting {
    // A word is put there, so that what is unfinished before it makes no difference.
    let text = format!("{text}x");
    let found = pieces(&text);
    let mut openings = Vec::new();
    for (piece, range) in &found {
        match piece {
            TextPiece::Opening => openings.push(range.start),
            TextPiece::Closing => _ = openings.pop(),
            _ => {}
        }
    }
    match (found.last(), openings.last()) {
        (Some((TextPiece::Mark(_), _)), Some(&start)) if text[..start].trim_end().ends_with("chords(") => {
            Quoting::Symbols
        }
        (Some((TextPiece::Sound, _)), _) => Quoting::Sounds,
        (Some((TextPiece::Mark(_), _)), _) => Quoting::Words,
        _ => Quoting::Outside,
    }
}
