//! The bracketed forms: lists, calls, `if`, `for`, scales, sections and labels.

use std::mem;

use super::ast::{Expr, ExprKind, For, Ident, Over, SectionExpr};
use super::expression::Power;
use super::lexer::{Lexeme, Token};
use super::parser::{EndReading, Parser};
use super::written::plain_note;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::words::did_you_mean;
use crate::music::{Curve, Note, Store, check_weight};

const SECTION_SHAPE: &str = "a section is `| locals : settings : notes |`, so the plainest is `|:: 1.. 3.. |`";

impl Parser<'_> {
    pub fn with_items<T>(&mut self, among_items: bool, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = (mem::replace(&mut self.state.among_items, among_items), mem::take(&mut self.state.between_bars));
        let inner = read(self)?;
        (self.state.among_items, self.state.between_bars) = outer;
        Ok(inner)
    }

    pub fn lone_expression(&mut self) -> Result<Expr> {
        self.with_items(false, Self::expression)
    }

    fn close(&mut self, opener: Lexeme, closer: Token) -> Result<()> {
        if closer == Token::Bar && self.next.token == Token::Pipe {
            self.next = Lexeme { token: Token::Bar, end: self.next.start + 1, ..self.next };
        }
        if self.take(closer) {
            return Ok(());
        }
        let (what, wanted) = match closer {
            Token::CloseParen => ("parenthesis", "`)`"),
            Token::CloseBracket => ("bracket", "`]`"),
            Token::End => ("`for`", "`end`"),
            Token::Slash => ("scale", "`/`"),
            _ => ("section", "`|`"),
        };
        let error = self.unexpected(&format!("{wanted} to close this {what}"));
        Err(match error.span() {
            Some(stop) if self.next.token != Token::Eof => {
                error.at(self.span(opener), "opened here").also_at(stop, format!("{wanted} is missing before this"))
            }
            _ => error.at(self.span(opener), "opened here"),
        })
    }

    pub fn parenthesised(&mut self) -> Result<ExprKind> {
        let opener = self.advance();
        let inner = self.lone_expression()?;
        self.close(opener, Token::CloseParen)?;
        Ok(inner.kind)
    }

    pub fn arguments(&mut self) -> Result<Vec<Expr>> {
        let opener = self.advance();
        let mut arguments = Vec::new();
        while (!self.at_boundary() || self.is_at_step()) && (arguments.is_empty() || self.comma_between_arguments()?) {
            arguments.push(self.argument()?);
        }
        self.close(opener, Token::CloseParen)?;
        Ok(arguments)
    }

    fn comma_between_arguments(&mut self) -> Result<bool> {
        if !self.take(Token::Comma) {
            let hint = if self.next.token == Token::Slash {
                "a ratio has no spaces in it, `1/8`, and `div(a, b)` divides"
            } else {
                "arguments are separated by commas"
            };
            return Err(self.unexpected("`,` or `)`").hint(hint));
        }
        Ok(true)
    }

    pub fn list(&mut self) -> Result<ExprKind> {
        let opener = self.advance();
        self.items(opener, Token::CloseBracket).map(ExprKind::List)
    }

    /// Whether the next token cannot start an item, and so ends whatever holds the items.
    fn at_boundary(&self) -> bool {
        match self.next.token {
            Token::Eof | Token::CloseParen | Token::CloseBracket | Token::End => true,
            Token::Name => self.declaration_ahead().is_some(),
            Token::Pipe => self.state.between_bars,
            // Inside a section, a bar is most likely that section's last.
            Token::Bar if self.state.in_section_body => {
                let second = self.after(self.next);
                let has_local = self.on_one_line(self.next, second) && self.after(second).token == Token::Assign;
                second.token != Token::Colon && !has_local
            }
            _ => false,
        }
    }

    fn items(&mut self, opener: Lexeme, closer: Token) -> Result<Vec<Expr>> {
        let (mut items, mut run) = (Vec::new(), Vec::new());
        self.with_items(true, |parser| {
            parser.state.between_bars = closer == Token::Bar;
            while parser.next.token != closer && !parser.at_boundary() {
                let tree_size = parser.tree_size;
                let item = parser.expression()?;
                if let Some(note) = plain_note(&item) {
                    parser.tree_size = tree_size;
                    run.push(note);
                } else {
                    end_run(&mut run, &mut items)?;
                    items.push(item);
                }
                check_weight(items.len().max(run.len())).map_err(|error| error.or_at(parser.span(opener)))?;
            }
            end_run(&mut run, &mut items)
        })?;
        self.close(opener, closer)?;
        Ok(items)
    }

    pub fn conditional(&mut self) -> Result<ExprKind> {
        let continues_chain = self.last.token == Token::Else;
        self.advance();
        let condition = self.lone_expression()?;
        self.expect(Token::Then, "`then`")?;
        let yes = self.lone_expression()?;
        if !self.take(Token::Else) {
            return Err(self.unexpected("`else`").hint(
                "each branch is one value: `$[1.. 2..]` gives several notes, and `void` is a note of no length",
            ));
        }
        let no = self.expression()?;
        let takes_end = match self.state.reading {
            EndReading::Every => true,
            EndReading::OnePerChain => !continues_chain,
            EndReading::None => false,
        };
        self.state.an_if_took_end |= takes_end && self.take(Token::End);
        Ok(ExprKind::If(Box::new([condition, yes, no])))
    }

    pub fn for_loop(&mut self) -> Result<ExprKind> {
        let opener = self.advance();
        let mut variable = None;
        if self.next.token == Token::Name && self.text(self.after(self.next)) == "in" {
            variable = Some(self.ident("a name")?);
            self.advance();
        }
        let from = self.lone_expression()?;
        let over = if self.take(Token::Until) || self.take(Token::Through) {
            let inclusive = self.last.token == Token::Through;
            Over::Range { from, to: self.lone_expression()?, inclusive }
        } else if variable.is_some() {
            Over::List(from)
        } else {
            return Err(self.unexpected("`~<` or `~<=`").hint("`for 0~<4 loop ... end` repeats four times"));
        };
        self.expect(Token::Loop, "`loop`")?;
        self.state.open_loops += 1;
        let body = self.items(opener, Token::End)?;
        self.state.open_loops -= 1;
        Ok(ExprKind::For(Box::new(For { variable, over, body })))
    }

    pub fn scale(&mut self) -> Result<ExprKind> {
        const SHAPE: &str =
            "a scale is `/tonic octave mode/`, such as `/C 5 MAJ/` or `/#'F 4 DOR/`; `div(a, b)` divides";
        let opener = self.advance();
        let outer = mem::replace(&mut self.state.in_tonic, true);
        let tonic = self.tighter_than(Power::Length)?;
        self.state.in_tonic = outer;
        let mut piece = |wanted: &str| match self.next.token {
            Token::Stray if self.misplaced_accidental().is_some() => Err(self.unexpected(wanted)),
            Token::Slash | Token::Stray | Token::Bar | Token::Dots => Err(self.unexpected(wanted).hint(SHAPE)),
            _ => self.lone_expression(),
        };
        let (octave, mode) = (piece("the scale's octave")?, piece("the scale's mode")?);
        self.close(opener, Token::Slash)?;
        Ok(ExprKind::Scale(Box::new([tonic, octave, mode])))
    }

    pub fn section(&mut self) -> Result<ExprKind> {
        self.grow(4)?;
        let opener = self.advance();
        let outer = mem::replace(&mut self.state.in_section_body, false);
        let has_header = matches!(self.next.token, Token::Colon | Token::Bar | Token::Eof)
            || self.after(self.next).token == Token::Assign;
        let (locals, settings) = if has_header {
            (
                self.section_header(|parser, _| parser.lone_expression())?,
                self.section_header(|parser, name| parser.setting_value(name, Power::Any))?,
            )
        } else {
            Default::default()
        };
        self.state.in_section_body = true;
        let body = self.items(opener, Token::Bar);
        let body = body.map_err(|error| {
            error.maybe_hint((!has_header && self.next.token == Token::Colon).then_some(SECTION_SHAPE))
        })?;
        self.state.in_section_body = outer;
        Ok(ExprKind::Section(Box::new(SectionExpr { locals, settings, body })))
    }

    /// An expression; or notes that stand side by side on one line, as the section that they plainly are.
    pub fn expression_or_notes(&mut self) -> Result<Expr> {
        let first = self.expression()?;
        let goes_on = |parser: &Self| {
            use Token::{Dollar, For, If, Int, Label, Name, OpenBracket, OpenParen, Qualifier, Void};
            matches!(
                parser.next.token,
                Int | Name | Qualifier | OpenBracket | OpenParen | Dollar | Label | For | If | Void
            ) && parser.on_one_line(parser.last, parser.next)
                && parser.declaration_ahead().is_none()
        };
        if !goes_on(self) {
            return Ok(first);
        }
        let second = (self.last, self.next);
        let mut body = vec![first];
        while goes_on(self) {
            body.push(self.with_items(true, Self::expression)?);
        }
        let span = body[0].span.to(self.span(self.last));
        if !body.iter().any(is_plainly_notes) {
            (self.last, self.next) = second;
            return Ok(body.swap_remove(0));
        }
        Ok(Expr {
            kind: ExprKind::Section(Box::new(SectionExpr { locals: Vec::new(), settings: Vec::new(), body })),
            span,
        })
    }

    /// Declarations separated by commas, and the colon after them.
    fn section_header(&mut self, value: fn(&mut Self, &Ident) -> Result<Expr>) -> Result<Vec<(Ident, Expr)>> {
        let mut declarations = Vec::new();
        while !self.take(Token::Colon) {
            if self.after(self.next).token != Token::Assign {
                if self.next.token == Token::Name && self.after(self.next).token == Token::Eof {
                    self.advance();
                }
                return Err(self.unexpected("`name=value` or `:`").hint(SECTION_SHAPE));
            }
            let name = self.ident("a name")?;
            self.advance();
            let value = value(self, &name)?;
            declarations.push((name, value));
            if self.next.token != Token::Colon && !self.take(Token::Comma) {
                let another = self.declaration_ahead().is_some();
                let hint = if another { "locals and settings are separated by commas" } else { SECTION_SHAPE };
                return Err(self.unexpected("`,` or `:`").hint(hint));
            }
        }
        Ok(declarations)
    }

    pub fn label(&mut self) -> Result<ExprKind> {
        self.advance();
        self.expect(Token::OpenBracket, "`[` after the label's name")?;
        let opener = self.last;
        let mut values = Vec::new();
        let mut curve = None;
        while self.next.token == Token::Name {
            let name = self.ident("a setting")?;
            if self.take(Token::Assign) {
                let value = self.setting_value(&name, Power::Any)?;
                values.push((name, value));
            } else if let Some(named) = Curve::ALL.into_iter().find(|curve| *curve.name() == *name.name) {
                if curve.replace(named).is_some() {
                    return Err(Diagnostic::error("a label has at most one curve").at(name.span, "a second curve"));
                }
            } else {
                let near = did_you_mean(&name.name, Curve::ALL.map(Curve::name));
                return Err(Diagnostic::error(format!("expected `setting=value` or a curve, found `{}`", name.name))
                    .at(name.span, "here")
                    .hint(near.unwrap_or("the curves are `linear`, `ease_in`, `ease_out` and `smooth`".into())));
            }
            self.take(Token::Comma);
        }
        self.close(opener, Token::CloseBracket)?;
        Ok(ExprKind::Label(values, curve))
    }
}

fn is_plainly_notes(item: &Expr) -> bool {
    match &item.kind {
        ExprKind::Length(..) | ExprKind::Spread(_) | ExprKind::For(_) => true,
        ExprKind::Chain(first, _) => matches!(first.kind, ExprKind::Length(..) | ExprKind::Spread(_)),
        _ => false,
    }
}

fn end_run(run: &mut Vec<Note>, items: &mut Vec<Expr>) -> Result<()> {
    if let (Some(first), Some(last)) = (run.first(), run.last()) {
        let span = first.span.to(last.span);
        run.shrink_to_fit();
        let weight = run.iter().map(Note::weight).sum();
        let notes = Store::new(mem::take(run), weight).map_err(|error| error.or_at(span))?;
        items.push(Expr { kind: ExprKind::Written(notes), span });
    }
    Ok(())
}
