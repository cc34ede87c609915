//! Tokens. The forms that word processors make of our notation are read here, and not replaced beforehand,
//! so that columns in errors stay right.

use super::names::{continues_name, is_quote, name_length};
use super::quotes::{self, Quotes};
use crate::base::source::is_blank;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Token {
    Int,
    Name,
    /// `[so#b]+'`
    Qualifier,
    Dots,
    /// `@name` or `<name>`, before a `[`.
    Label,
    If,
    Then,
    Else,
    End,
    For,
    Loop,
    True,
    False,
    Void,
    And,
    Or,
    Not,
    OpenParen,
    CloseParen,
    OpenBracket,
    CloseBracket,
    Bar,
    /// `|>`
    Pipe,
    Colon,
    Comma,
    Slash,
    Quote,
    Bang,
    Dollar,
    Assign,
    Plus,
    Minus,
    Star,
    Percent,
    Ampersand,
    PlusPlus,
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    /// `~<`
    Until,
    /// `~<=`
    Through,
    /// `"..."`
    Quoted,
    /// The same with no closing quote, as far as it can have been meant to go.
    Unclosed,
    Stray,
    Eof,
}

pub const KEYWORDS: [(&str, Token); 12] = [
    ("if", Token::If),
    ("then", Token::Then),
    ("else", Token::Else),
    ("end", Token::End),
    ("for", Token::For),
    ("loop", Token::Loop),
    ("true", Token::True),
    ("false", Token::False),
    ("void", Token::Void),
    ("and", Token::And),
    ("or", Token::Or),
    ("not", Token::Not),
];

impl Token {
    pub fn is_keyword(self) -> bool {
        KEYWORDS.iter().any(|keyword| keyword.1 == self)
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Lexeme {
    pub token: Token,
    pub start: usize,
    pub end: usize,
}

/// The first token at or after `position`.
pub fn scan(text: &str, position: usize) -> Lexeme {
    let start = skip_blanks(text, position);
    let (token, length) = match text.as_bytes()[start..] {
        [] => (Token::Eof, 0),
        [b'0'..=b'9', ..] => (Token::Int, run(&text.as_bytes()[start..], |byte| byte.is_ascii_digit())),
        [b'.', ..] => (Token::Dots, dots(&text[start..])),
        [b'"' | 0xe2, ..] if text[start..].starts_with(quotes::OPENERS) => match quotes::scan(text, start) {
            Quotes::Closed(length) => (Token::Quoted, length),
            Quotes::Unclosed(length) => (Token::Unclosed, length),
        },
        _ => word_or_symbol(&text[start..]),
    };
    Lexeme { token, start, end: start + length }
}

pub fn tokens(text: &str) -> impl Iterator<Item = Lexeme> {
    std::iter::successors(Some(scan(text, 0)), |last| Some(scan(text, last.end)))
        .take_while(|next| next.token != Token::Eof)
}

pub(super) fn skip_blanks(text: &str, mut position: usize) -> usize {
    let bytes = text.as_bytes();
    loop {
        position += match bytes.get(position) {
            Some(b' ' | b'\t'..=b'\r') => 1,
            Some(b'/') if bytes.get(position + 1) == Some(&b'/') => run(&bytes[position..], |byte| byte != b'\n'),
            Some(0x80..) => match text[position..].chars().next() {
                Some(blank) if is_blank(blank) => blank.len_utf8(),
                _ => return position,
            },
            _ => return position,
        };
    }
}

fn run(bytes: &[u8], belongs: impl Fn(u8) -> bool) -> usize {
    bytes.iter().position(|&byte| !belongs(byte)).unwrap_or(bytes.len())
}

fn dots(rest: &str) -> usize {
    let plain = run(rest.as_bytes(), |byte| byte == b'.');
    if rest.as_bytes().get(plain).is_none_or(u8::is_ascii) {
        return plain;
    }
    rest.len() - rest.trim_start_matches(['.', '…', '‥']).len()
}

/// How many dots a `Dots` token stands for.
pub fn count_dots(text: &str) -> usize {
    // In UTF-8 an ellipsis has three bytes, one for each of its dots.
    if text.is_ascii() { text.len() } else { text.len() - text.matches('‥').count() }
}

/// The semitones of a `Qualifier` token.
pub fn semitones(qualifier: &str) -> i64 {
    qualifier.chars().filter_map(semitones_of).sum()
}

pub const fn semitones_of(sign: char) -> Option<i64> {
    match sign {
        'o' => Some(12),
        's' => Some(-12),
        '#' | '♯' => Some(1),
        'b' | '♭' => Some(-1),
        '\u{fe0e}' | '\u{fe0f}' => Some(0),
        _ => None,
    }
}

fn word_or_symbol(rest: &str) -> (Token, usize) {
    // No real qualifier is this long; the bound keeps a line of stray `#` from being read again and again.
    let after_signs = rest.char_indices().take(256).find(|&(_, sign)| semitones_of(sign).is_none());
    if let Some((length @ 1.., quote)) = after_signs
        && is_quote(quote)
    {
        return (Token::Qualifier, length + quote.len_utf8());
    }
    match rest.as_bytes() {
        [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => {
            let word = &rest[..name_length(rest)];
            (KEYWORDS.iter().find(|keyword| keyword.0 == word).map_or(Token::Name, |keyword| keyword.1), word.len())
        }
        [b'@', ..] => (Token::Label, 1 + name_length(&rest[1..])),
        [b'<', ..] if rest[1 + name_length(&rest[1..])..].starts_with(">[") => {
            (Token::Label, 2 + name_length(&rest[1..]))
        }
        [b'~', b'<', b'=', ..] => (Token::Through, 3),
        [b'~', b'<', ..] => (Token::Until, 2),
        [b'|', b'>', b'=', ..] => (Token::Bar, 1),
        [b'|', b'>', ..] => (Token::Pipe, 2),
        [b'+', b'+', ..] => (Token::PlusPlus, 2),
        [b'=', b'=', ..] => (Token::Equal, 2),
        [b'!', b'=', ..] => (Token::NotEqual, 2),
        [b'<', b'=', ..] => (Token::LessEqual, 2),
        [b'>', b'=', ..] => (Token::GreaterEqual, 2),
        _ => symbol(rest),
    }
}

fn symbol(rest: &str) -> (Token, usize) {
    let Some(first) = rest.chars().next() else { return (Token::Eof, 0) };
    let token = match first {
        '…' | '‥' => return (Token::Dots, dots(rest)),
        '(' => Token::OpenParen,
        ')' => Token::CloseParen,
        '[' => Token::OpenBracket,
        ']' => Token::CloseBracket,
        '|' => Token::Bar,
        ':' => Token::Colon,
        ',' => Token::Comma,
        '/' => Token::Slash,
        '!' => Token::Bang,
        '$' => Token::Dollar,
        '=' => Token::Assign,
        '+' => Token::Plus,
        '-' | '−' | '–' | '‑' => Token::Minus,
        '*' | '×' => Token::Star,
        '%' => Token::Percent,
        '&' => Token::Ampersand,
        '<' => Token::Less,
        '>' => Token::Greater,
        '≤' => Token::LessEqual,
        '≥' => Token::GreaterEqual,
        '≠' => Token::NotEqual,
        quote if is_quote(quote) => Token::Quote,
        letter if unicode_ident::is_xid_start(letter) && continues_name(letter) => {
            return (Token::Name, name_length(rest));
        }
        _ => Token::Stray,
    };
    (token, first.len_utf8())
}
