//! Syntax colours and matching brackets, from the language's own lexer.

use std::ops::Range;

use crate::base::source::printable;
use crate::front::assist::{Colour, colours};
use crate::language::syntax::lexer::Token;
use crate::language::syntax::marks::{Mark, TextPiece};
use crate::language::types::Context;

const MATCHED: &str = "1;7";

pub fn highlight(text: &str, cursor: usize, context: &Context) -> String {
    let coloured = colours(text, context, |word, _| context.get(word).is_some());
    let pieces: Vec<_> = coloured.iter().filter_map(|(_, piece, range)| Some(((*piece)?, range.clone()))).collect();
    let pair = matching_pair(&pieces, cursor).map(|pair| pair.map(|index| pieces[index].1.start));
    let mut painted = String::with_capacity(text.len() * 2);
    let mut position = 0;
    for (colour, _, range) in coloured {
        let code = if pair.is_some_and(|pair| pair.contains(&range.start)) { Some(MATCHED) } else { code(colour) };
        if let Some(code) = code {
            painted += &format!(
                "{}\x1b[{code}m{}\x1b[0m",
                printable(&text[position..range.start]),
                printable(&text[range.clone()])
            );
            position = range.end;
        }
    }
    painted + &printable(&text[position..])
}

fn code(colour: Colour) -> Option<&'static str> {
    Some(match colour {
        Colour::Command => "1;34",
        Colour::Comment | Colour::Rest => "2",
        Colour::Keyword => "35",
        Colour::Number | Colour::Text => "33",
        Colour::Frame | Colour::Quote => "1",
        Colour::Modifier => "36",
        Colour::Setting => "32",
        Colour::Function | Colour::Constant => "34",
        Colour::Wrong => "31",
        Colour::Own | Colour::Plain => return None,
    })
}

/// The bracket or bar under or just before the cursor, and its partner.
fn matching_pair(pieces: &[(TextPiece, Range<usize>)], cursor: usize) -> Option<[usize; 2]> {
    let closer_of = |piece: TextPiece| match piece {
        TextPiece::Code(Token::OpenParen) => Some(TextPiece::Code(Token::CloseParen)),
        TextPiece::Code(Token::OpenBracket) => Some(TextPiece::Code(Token::CloseBracket)),
        TextPiece::Code(Token::Bar) => Some(piece),
        TextPiece::Opening => Some(TextPiece::Closing),
        TextPiece::Mark(Mark::Sign(opener)) => "[<{("
            .chars()
            .zip("]>})".chars())
            .find(|pair| pair.0 == opener)
            .map(|pair| TextPiece::Mark(Mark::Sign(pair.1))),
        _ => None,
    };
    let (mut open, mut pairs): (Vec<usize>, Vec<[usize; 2]>) = Default::default();
    for (index, &(piece, _)) in pieces.iter().enumerate() {
        // What is left open inside a pattern ends with it.
        while piece == TextPiece::Closing && open.pop_if(|opener| pieces[*opener].0 != TextPiece::Opening).is_some() {}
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
