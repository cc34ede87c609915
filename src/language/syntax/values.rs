//! The values of settings, of which some are written in quotes.

use std::sync::Arc;

use super::ast::{Expr, ExprKind, Ident};
use super::expression::Power;
use super::lexer::Token;
use super::parser::Parser;
use super::quotes;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::{Span, is_blank, shorten};
use crate::music::{Packet, Setting, Takes};

impl<'a> Parser<'a> {
    /// What follows `name=`, with the operators that are tighter than `floor`.
    pub fn setting_value(&mut self, name: &Ident, floor: Power) -> Result<Expr> {
        let first = self.next;
        let bytes = match (Setting::named(&name.name).map(Setting::takes), first.token) {
            (Some(Takes::Bytes), Token::Quoted | Token::Unclosed) => {
                let before = (self.last, self.next);
                // After an error the quotes are still ahead, so that nobody waits for more lines to mend it.
                self.hexadecimal().inspect_err(|_| (self.last, self.next) = before)?
            }
            (Some(Takes::Text), Token::Quoted | Token::Unclosed) => self.prose()?.into_bytes(),
            (Some(Takes::Text), _) => {
                return Err(self.unexpected("a text in quotes").hint(format!("write `{}=\"Verse\"`", name.name)));
            }
            _ => return self.with_items(false, |parser| parser.tighter_than(floor)),
        };
        Ok(Expr { kind: ExprKind::Bytes(Arc::new(bytes)), span: self.span_from(first) })
    }

    /// Takes a text in quotes, and gives what is inside them with its offset in the source.
    pub fn quoted(&mut self) -> Result<(usize, &'a str)> {
        let token = self.advance();
        let (opener, inside) = quotes::inside(self.text(token));
        if token.token == Token::Unclosed {
            return Err(Diagnostic::error("expected `\"` to close these quotes")
                .at(self.source.span(token.start, token.start + opener), "opened here"));
        }
        Ok((token.start + opener, inside))
    }

    fn prose(&mut self) -> Result<String> {
        let (offset, inside) = self.quoted()?;
        let mut text = String::new();
        let mut characters = inside.char_indices();
        while let Some((at, character)) = characters.next() {
            text.push(match (character == '\\').then(|| characters.next()).flatten() {
                None => character,
                Some((_, escaped @ ('"' | '\\'))) => escaped,
                Some((_, 'n')) => '\n',
                Some((_, 'r')) => '\r',
                Some((after, other)) => {
                    return Err(Diagnostic::error(format!("`\\{other}` means nothing in a text"))
                        .at(self.source.span(offset + at, offset + after + other.len_utf8()), "here")
                        .hint("`\\\"` is a quote, `\\\\` a backslash and `\\n` a new line"));
                }
            });
        }
        Ok(text)
    }

    /// Whole MIDI messages, as manuals print them: `F0 7E`, `f07e`, `0xF0, 0x7E` or `F0H 7EH`.
    fn hexadecimal(&mut self) -> Result<Vec<u8>> {
        let (mut offset, inside) = self.quoted()?;
        let (mut bytes, mut places): (Vec<u8>, Vec<Span>) = Default::default();
        let separates = |character: char| is_blank(character) || character == ',';
        for piece in inside.split_inclusive(separates) {
            let word = piece.trim_end_matches(separates);
            let place = self.source.span(offset, offset + word.len());
            let digits = word.strip_prefix("0x").or_else(|| word.strip_suffix(['h', 'H'])).unwrap_or(word);
            let is_whole = digits.len() % 2 == 0 && digits.is_empty() == word.is_empty();
            if !is_whole || !digits.bytes().all(|digit| digit.is_ascii_hexdigit()) {
                return Err(Diagnostic::error(format!("expected a byte from 00 to FF, found `{}`", shorten(word, 30)))
                    .at(place, "here")
                    .hint("each byte is two hexadecimal digits, as in \"F0 7E 7F 09 01 F7\""));
            }
            bytes
                .extend((0..digits.len()).step_by(2).filter_map(|at| u8::from_str_radix(&digits[at..at + 2], 16).ok()));
            places.resize(bytes.len(), place);
            offset += piece.len();
        }
        let place = |index: usize| places.get(index).copied().unwrap_or(self.span(self.last));
        Packet::split(&bytes).map_err(|(index, error)| error.at(place(index), "here"))?;
        Ok(bytes)
    }
}
