//! Syntax colours and matching brackets, from the language's own lexer.

use crate::base::source::harmless;
use crate::language::syntax::lexer::{Lexeme, Token, tokens};
use crate::language::types::Context;
use crate::live::session::commands::Line;
use crate::music::{Constant, Setting};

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
    let lexemes: Vec<_> = tokens(code).collect();
    let pair = cursor.checked_sub(code_start).and_then(|cursor| matching_pair(&lexemes, cursor));
    let mut position = 0;
    for (index, lexeme) in lexemes.iter().enumerate() {
        let (gap, word) = (&code[position..lexeme.start], &code[lexeme.start..lexeme.end]);
        paint(gap.contains("//").then_some(COMMENT), gap);
        paint(
            if pair.is_some_and(|pair| pair.contains(&index)) {
                Some(MATCHED)
            } else {
                colour(lexeme.token, word, context)
            },
            word,
        );
        position = lexeme.end;
    }
    paint(code[position..].contains("//").then_some(COMMENT), &code[position..]);
    painted
}

fn colour(token: Token, word: &str, context: &Context) -> Option<&'static str> {
    Some(match token {
        Token::Int => "33",
        Token::Dots | Token::Bang | Token::Qualifier | Token::Quote => "36",
        Token::Bar | Token::Colon => "1",
        Token::Label => "32",
        Token::Quoted | Token::Unclosed => "33",
        Token::Stray => "31",
        Token::Name if Setting::named(word).is_some() => "32",
        Token::Name if context.get(word).is_some() => return None,
        Token::Name if context.builtin(word).is_some() || word == "cycle" || Constant::named(word).is_some() => "34",
        _ if token.is_keyword() || word == "live" => "35",
        _ => return None,
    })
}

/// The bracket or bar under or just before the cursor, and its partner.
fn matching_pair(lexemes: &[Lexeme], cursor: usize) -> Option<[usize; 2]> {
    let (mut open, mut pairs): (Vec<usize>, Vec<[usize; 2]>) = Default::default();
    for (index, lexeme) in lexemes.iter().enumerate() {
        let innermost = open.last().map(|&opener| lexemes[opener].token);
        match (innermost, lexeme.token) {
            (Some(Token::OpenParen), Token::CloseParen)
            | (Some(Token::OpenBracket), Token::CloseBracket)
            | (Some(Token::Bar), Token::Bar) => {
                pairs.extend(open.pop().map(|opener| [opener, index]));
            }
            (_, Token::OpenParen | Token::OpenBracket | Token::Bar) => open.push(index),
            _ => {}
        }
    }
    let touching = |edge: fn(&Lexeme) -> usize| {
        pairs.iter().copied().find(|pair| pair.iter().any(|&index| edge(&lexemes[index]) == cursor))
    };
    touching(|lexeme| lexeme.start).or_else(|| touching(|lexeme| lexeme.end))
}
