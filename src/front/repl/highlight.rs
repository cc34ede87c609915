//! Syntax colours and matching brackets, from the language's own lexer.

use crate::base::source::harmless;
use crate::language::syntax::lexer::Token;
use crate::language::syntax::marks::{Mark, Piece, pieces};
use crate::language::types::{Context, word_meaning};
use crate::live::session::commands::Line;
use crate::music::{Constant, Setting, chord};
use std::ops::Range;

const COMMENT: &str = "2";
const MATCHED: &str = "1;7";

pub fn highlight(text: &str, cursor: usize, context: &Context) -> String {
    let mut painted = String::with_capacity(text.len() * 2);
    let mut paint = |colour: Option<&str>, piece: &str| {
        painted.extend(colour.map(|colour| format!("\x1b[{colour}m")));
        painted.extend(piece.chars().map(harmless));
        painted.extend(colour.map(|_| "\x1b[0m"));
    };
    let command = Line::of(text);
    let code_start = command.map_or(0, |line| line.expression_offset().unwrap_or(text.len()));
    let command_end = command.map_or(0, |line| line.argument_offset);
    paint(command.map(|_| "1;34"), &text[..command_end]);
    paint(None, &text[command_end..code_start]);

    let code = &text[code_start..];
    let lexemes = pieces(code);
    let pair = cursor.checked_sub(code_start).and_then(|cursor| matching_pair(&lexemes, cursor));
    let mut position = 0;
    for (index, (piece, lexeme)) in lexemes.iter().enumerate() {
        let (gap, word) = (&code[position..lexeme.start], &code[lexeme.start..lexeme.end]);
        paint(gap.contains("//").then_some(COMMENT), gap);
        paint(
            if pair.is_some_and(|pair| pair.contains(&index)) { Some(MATCHED) } else { colour(*piece, word, context) },
            word,
        );
        position = lexeme.end;
    }
    paint(code[position..].contains("//").then_some(COMMENT), &code[position..]);
    painted
}

fn colour(piece: Piece, word: &str, context: &Context) -> Option<&'static str> {
    let token = match piece {
        Piece::Code(token) => token,
        Piece::Opening | Piece::Closing => return Some("1"),
        Piece::Mark(Mark::Number) => return Some("33"),
        Piece::Mark(Mark::Word) => {
            return Some(if word_meaning(word).is_some() || chord::tones(word).is_some() { "34" } else { "31" });
        }
        Piece::Mark(Mark::Sign('~' | '-')) => return Some(COMMENT),
        Piece::Mark(Mark::Sign('[' | ']' | '<' | '>' | '{' | '}' | '(' | ')' | ',')) => return None,
        Piece::Mark(_) => return Some("36"),
    };
    Some(match token {
        Token::Int => "33",
        Token::Dots | Token::Bang | Token::Qualifier | Token::Quote => "36",
        Token::Bar | Token::Colon | Token::Pipe => "1",
        Token::Label => "32",
        Token::Quoted | Token::Unclosed => "33",
        Token::Stray => "31",
        Token::Name if Setting::named(word).is_some() => "32",
        Token::Name if context.get(word).is_some() => return None,
        Token::Name if context.is_builtin(word) || word == "cycle" || Constant::named(word).is_some() => "34",
        _ if token.is_keyword() || word == "live" => "35",
        _ => return None,
    })
}

/// The bracket or bar under or just before the cursor, and its partner.
fn matching_pair(pieces: &[(Piece, Range<usize>)], cursor: usize) -> Option<[usize; 2]> {
    let closer_of = |piece: Piece| match piece {
        Piece::Code(Token::OpenParen) => Some(Piece::Code(Token::CloseParen)),
        Piece::Code(Token::OpenBracket) => Some(Piece::Code(Token::CloseBracket)),
        Piece::Code(Token::Bar) => Some(piece),
        Piece::Opening => Some(Piece::Closing),
        Piece::Mark(Mark::Sign(opener)) => {
            "[<{(".chars().zip("]>})".chars()).find(|pair| pair.0 == opener).map(|pair| Piece::Mark(Mark::Sign(pair.1)))
        }
        _ => None,
    };
    let (mut open, mut pairs): (Vec<usize>, Vec<[usize; 2]>) = Default::default();
    for (index, &(piece, _)) in pieces.iter().enumerate() {
        // What is left open inside a pattern ends with it.
        while piece == Piece::Closing && open.pop_if(|opener| pieces[*opener].0 != Piece::Opening).is_some() {}
        match open.pop_if(|opener| closer_of(pieces[*opener].0) == Some(piece)) {
            Some(opener) => pairs.push([opener, index]),
            None => open.extend(closer_of(piece).map(|_| index)),
        }
    }
    let touching = |edge: fn(&Range<usize>) -> usize| {
        pairs.iter().copied().find(|pair| pair.iter().any(|&index| edge(&pieces[index].1) == cursor))
    };
    touching(|range| range.start).or_else(|| touching(|range| range.end))
}
