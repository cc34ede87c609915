//! The parser's state, and declarations: finding them, reading them again, and recovering after a bad one.

use std::sync::Arc;

use super::ast::{Declaration, Form, Ident, Statement};
use super::lexer::{Lexeme, Token, scan};
use super::names::name_of;
use crate::base::diagnostic::{Diagnostic, Gravity, Result};
use crate::base::limits;
use crate::base::source::{Source, Span, shorten};
use crate::music::Setting;

#[derive(Debug, Default)]
pub struct Parsed {
    pub statements: Vec<Statement>,
    pub diagnostics: Vec<Diagnostic>,
    /// The first reading ran into the end of the text, so more lines might complete it.
    pub wants_more: bool,
}

/// A file: declarations only.
pub fn parse_program(source: &Source) -> Parsed {
    Parser::new(source, 0).statements(false)
}

/// An entry of the REPL, from byte `start` on: declarations and expressions.
pub fn parse_entry(source: &Source, start: usize) -> Parsed {
    Parser::new(source, start).statements(true)
}

pub fn is_name(text: &str) -> bool {
    matches!(scan(text, 0), Lexeme { token: Token::Name, start: 0, end } if end == text.len())
}

/// Which `if`s take an `end` that follows them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum EndReading {
    Every,
    OnePerChain,
    None,
}

pub(super) struct Parser<'a> {
    pub source: &'a Source,
    pub next: Lexeme,
    /// The token before `next`.
    pub last: Lexeme,
    pub warnings: Vec<Diagnostic>,
    pub state: ParserState,
    pub tree_size: usize,
}

/// What the parser knows inside one statement.
#[derive(Clone, Copy)]
pub(super) struct ParserState {
    pub reading: EndReading,
    pub depth: usize,
    pub open_loops: usize,
    pub an_if_took_end: bool,
    /// Among items that only spaces separate, as in a list.
    pub among_items: bool,
    pub in_section_body: bool,
    /// In a section's body, and in no bracket inside that.
    pub between_bars: bool,
    pub in_tonic: bool,
}

impl ParserState {
    fn new(reading: EndReading) -> ParserState {
        ParserState {
            reading,
            depth: 0,
            open_loops: 0,
            an_if_took_end: false,
            among_items: false,
            in_section_body: false,
            between_bars: false,
            in_tonic: false,
        }
    }
}

impl<'a> Parser<'a> {
    pub fn new(source: &'a Source, start: usize) -> Self {
        let last = Lexeme { token: Token::Eof, start, end: start };
        Parser {
            source,
            next: scan(&source.text, start),
            last,
            warnings: Vec::new(),
            tree_size: 0,
            state: ParserState::new(EndReading::Every),
        }
    }

    pub fn after(&self, lexeme: Lexeme) -> Lexeme {
        scan(&self.source.text, lexeme.end)
    }

    pub fn advance(&mut self) -> Lexeme {
        self.last = self.next;
        self.next = self.after(self.last);
        self.last
    }

    pub fn take(&mut self, token: Token) -> bool {
        let found = self.next.token == token;
        if found {
            self.advance();
        }
        found
    }

    pub fn text(&self, lexeme: Lexeme) -> &'a str {
        &self.source.text[lexeme.start..lexeme.end]
    }

    pub fn span(&self, lexeme: Lexeme) -> Span {
        self.source.span(lexeme.start, lexeme.end)
    }

    /// From `first` to the last token taken.
    pub fn span_from(&self, first: Lexeme) -> Span {
        self.source.span(first.start, self.last.end)
    }

    /// A text within the limit on source could still make a tree that does not fit in memory.
    pub fn grow(&mut self, size: usize) -> Result<()> {
        self.tree_size += size;
        if self.tree_size > limits::SYNTAX {
            return Err(Diagnostic::over_limit("12 million expressions in one text").or_at(self.span(self.next)));
        }
        Ok(())
    }

    pub fn on_one_line(&self, first: Lexeme, second: Lexeme) -> bool {
        !self.source.text[first.end..second.start].contains('\n')
    }

    pub fn expect(&mut self, token: Token, wanted: &str) -> Result<()> {
        if self.take(token) { Ok(()) } else { Err(self.unexpected(wanted)) }
    }

    pub fn ident(&mut self, wanted: &str) -> Result<Ident> {
        if self.next.token.is_keyword() {
            let hint = format!("`{}` is a reserved word; choose another name", self.text(self.next));
            return Err(self.unexpected(wanted).hint(hint));
        }
        self.expect(Token::Name, wanted)?;
        Ok(Ident { name: name_of(self.text(self.last)), span: self.span(self.last) })
    }

    pub fn unexpected(&self, wanted: &str) -> Diagnostic {
        let (found, span) = match self.next.token {
            Token::Eof => ("the end of the text".to_owned(), self.source.span(self.last.end, self.last.end)),
            _ => (format!("`{}`", shorten(self.text(self.next), 30)), self.span(self.next)),
        };
        let error = Diagnostic::error(format!("expected {wanted}, found {found}")).at(span, "here");
        error.maybe_hint(self.likely_cause()).maybe_hint(self.misplaced_accidental())
    }

    /// The cure for `1 3 5` or `bd sd`: the line's value, in quotes.
    fn as_pattern(&self) -> Option<String> {
        let (before, after) = self.source.text.split_at(self.next.start);
        let before = before.rsplit(['\n', '=']).next().filter(|before| !before.trim().is_empty())?;
        let value =
            [before.trim_start().trim_start_matches(":play "), after.split(['\n', '|']).next()?.split("//").next()?]
                .concat();
        let is_notation = value.len() < 200
            && !value.contains(['"', '.', ':', '=', '$', ';', '`'])
            && !before.ends_with(|sign: char| sign.is_alphanumeric());
        is_notation.then(|| format!("in quotes it is a pattern, whose steps share a bar: `\"{}\"`", value.trim()))
    }

    /// The cure for `F#`.
    pub fn misplaced_accidental(&self) -> Option<String> {
        let (pitch, sign) = (self.text(self.last), self.text(self.next));
        let is_pitch = self.last.token == Token::Int || crate::music::LETTERS.iter().any(|letter| letter.0 == pitch);
        let sign = if sign == "♭" { "b" } else { matches!(sign, "#" | "♯").then_some("#")? };
        (is_pitch && self.last.end == self.next.start)
            .then(|| format!("a sharp or a flat comes first: `{sign}'{pitch}`"))
    }

    fn likely_cause(&self) -> Option<&'static str> {
        Some(match self.text(self.next) {
            "#" | "♯" | "♭" => "a qualifier ends with a quote, as in `#'4`; a comment starts with `//`",
            "\x1b" => "this is a terminal's colour code; copy the text again as plain text",
            ";" => "declarations need nothing between them",
            "," => "the items of a list are separated by spaces, not commas: `[1 3 5]`",
            "{" | "}" => "a list is written `[1 3 5]`, and a section `|:: 1.. 3.. |`",
            "~" => "a range is written `0~<4` or `1~<=4`",
            "=" => "`==` compares; `=` only declares",
            "`" => {
                "a qualifier ends with a plain quote, `o'1`, and a pattern stands in double ones, even over several lines"
            }
            "'" => "a pattern stands in double quotes: `\"bd sd\"`",
            "|>" => {
                "a step goes on from the line before it, in a file or a paste; at the prompt, end that line with `|>`"
            }
            "|" if self.last.token == Token::Quoted => "a step follows `|>`, and `&` plays two patterns together",
            ":" if self.text(self.last) == "$" => "a loop is `live name = \"bd sd\"`",
            "$" if self.last.token == Token::Name => "a loop is `live name = \"bd sd\"`, and a step follows `|>`",
            "/" => "`div(a, b)` divides; slashes enclose a scale, as in `/C 5 MAJ/`",
            _ => return None,
        })
    }

    /// Whether a loop is declared on a new line, or any name after an empty one, so that what is before is unfinished.
    pub fn starts_paragraph(&self) -> bool {
        let line_ends = self.source.text[self.last.end..self.next.start].matches('\n').take(2).count();
        line_ends > 0
            && self.declaration_ahead().is_some_and(|name| {
                name.start != self.next.start || line_ends > 1 && Setting::named(self.text(name)).is_none()
            })
    }

    /// The name of the declaration that starts at the next token, if one does.
    pub fn declaration_ahead(&self) -> Option<Lexeme> {
        let first = self.next;
        let second = self.after(self.next);
        if first.token != Token::Name && !(first.token.is_keyword() && second.token == Token::Assign) {
            return None;
        }
        let mut cursor = second;
        match second.token {
            Token::Assign => return Some(first),
            Token::Name if self.text(first) == "live" => {
                return (self.after(second).token == Token::Assign).then_some(second);
            }
            Token::OpenParen if second.start == first.end => cursor = self.after(cursor),
            _ => return None,
        }
        while matches!(cursor.token, Token::Name | Token::Comma) {
            cursor = self.after(cursor);
        }
        (cursor.token == Token::CloseParen && self.after(cursor).token == Token::Assign).then_some(first)
    }

    fn statements(mut self, bare_expressions: bool) -> Parsed {
        let mut parsed = Parsed::default();
        let mut errors = 0;
        while self.next.token != Token::Eof && errors < limits::ERRORS {
            let first = self.next;
            let name = self.declaration_ahead();
            match self.statement_by_any_reading(bare_expressions, &mut parsed.wants_more) {
                Ok(statement) => parsed.statements.push(statement),
                Err(error) if self.tree_size > limits::SYNTAX => {
                    return Parsed { diagnostics: vec![error], ..Parsed::default() };
                }
                Err(error) => {
                    errors += 1;
                    let name = name.map(|name| Ident { name: name_of(self.text(name)), span: self.span(name) });
                    parsed.statements.extend(name.map(Statement::Broken));
                    parsed.diagnostics.push(error);
                    self.skip_to_next_declaration(first);
                }
            }
            if parsed.diagnostics.len() < limits::ERRORS {
                parsed.diagnostics.append(&mut self.warnings);
            }
            self.warnings.clear();
        }
        parsed
    }

    /// If the `if`s leave a `for` unclosed, tries the readings in which they take fewer `end`s.
    fn statement_by_any_reading(&mut self, bare_expressions: bool, wants_more: &mut bool) -> Result<Statement> {
        let start = (self.next, self.last);
        self.state = ParserState::new(EndReading::Every);
        let error = match self.statement(bare_expressions) {
            Ok(statement) => return Ok(statement),
            Err(error) => error,
        };
        *wants_more |= self.next.token == Token::Eof && error.kind() != Gravity::Fatal;
        let mut furthest = (error, self.next, self.last);
        if self.state.open_loops > 0 && self.state.an_if_took_end {
            for reading in [EndReading::OnePerChain, EndReading::None] {
                (self.next, self.last) = start;
                self.state = ParserState::new(reading);
                self.warnings.clear();
                match self.statement(bare_expressions) {
                    // A reading that leaves an `end` over has closed the `for` too soon.
                    Ok(_) if self.next.token == Token::End => {}
                    Ok(statement) => return Ok(statement),
                    Err(error) if self.next.start > furthest.1.start => furthest = (error, self.next, self.last),
                    Err(_) => {}
                }
            }
        }
        (self.next, self.last) = (furthest.1, furthest.2);
        Err(furthest.0)
    }

    fn statement(&mut self, bare_expressions: bool) -> Result<Statement> {
        let first = self.next;
        let Some(name) = self.declaration_ahead() else {
            if self.text(first) == "live" && self.after(first).token == Token::Name {
                self.advance();
                self.advance();
                return Err(self.unexpected("`=`").hint("a loop is declared as `live name = |:: 1.. 3.. |`"));
            } else if bare_expressions && (self.last.token == Token::Eof || !self.on_one_line(self.last, first)) {
                return self.expression_or_notes().map(Statement::Expression);
            } else if bare_expressions {
                let hint = self.as_pattern().or(self.likely_cause().map(String::from));
                let hint = hint.unwrap_or("notes are played inside a section: `|:: 1.. 2.. 3.. |`".into());
                return Err(self.unexpected("an operator or the end of the line").hint(hint));
            }
            let hint = self.likely_cause().unwrap_or("a file holds only declarations, such as `main = |:: 1.. 3.. |`");
            self.refuse_method()?;
            return Err(self.unexpected("a declaration, `name = ...`").hint(hint).maybe_hint(self.as_pattern()));
        };
        self.grow(8)?;
        let live = name.start != first.start && self.take(Token::Name);
        let name = self.ident("a name")?;
        let form = if self.take(Token::OpenParen) {
            Form::Function(self.parameters()?)
        } else if live {
            Form::Live
        } else {
            Form::Value
        };
        self.expect(Token::Assign, "`=`")?;
        let body = self.expression_or_notes()?;
        Ok(Statement::Declaration(Arc::new(Declaration { name, form, body, span: self.span_from(first) })))
    }

    fn parameters(&mut self) -> Result<Vec<Ident>> {
        let mut parameters: Vec<Ident> = Vec::new();
        let mut seen = rustc_hash::FxHashSet::default();
        while !self.take(Token::CloseParen) {
            if !parameters.is_empty() {
                self.expect(Token::Comma, "`,` or `)`")?;
            }
            let parameter = self.ident("a parameter's name")?;
            if !seen.insert(parameter.name.clone()) {
                let message = format!("two parameters are named `{}`", parameter.name);
                return Err(Diagnostic::error(message).at(parameter.span, "the second"));
            }
            parameters.push(parameter);
        }
        Ok(parameters)
    }

    /// Goes on at a declaration that starts a line, indented no further than the broken one. Others are more
    /// likely the settings of its sections.
    fn skip_to_next_declaration(&mut self, broken: Lexeme) {
        let text = &self.source.text;
        let indent = |lexeme: Lexeme| text[..lexeme.start].bytes().rev().take_while(|&byte| byte != b'\n').count();
        let broken_indent = indent(broken);
        while self.next.token != Token::Eof {
            if self.next.start > broken.start
                && !self.on_one_line(self.last, self.next)
                && !matches!(self.last.token, Token::Comma | Token::Colon)
                && indent(self.next) <= broken_indent
                && self.declaration_ahead().is_some()
            {
                return;
            }
            self.advance();
        }
    }
}
