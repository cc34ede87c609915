//! The mini-notation inside a pattern's quotes.

use std::ops::Range;
use std::sync::Arc;

use super::ast::{Expr, ExprKind, Figure, Leaf, LeafKind, Notation, Role};
use super::lexer::{self, Token};
use super::marks::{self, Mark};
use super::names::{name_length, name_of};
use super::notation_slips;
use super::parser::Parser;
use super::quotes;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;
use crate::base::source::{Span, shorten};
use crate::music::Ratio;
use crate::music::pattern::{Frac, Retiming};

/// Steps that share a bar, and the sum of their weights.
struct Row(Figure, Frac);

struct NotationReader<'p, 'a> {
    parser: &'p mut Parser<'a>,
    /// The source, up to the closing quote.
    text: &'a str,
    next: Mark,
    at: Range<usize>,
    /// Where the last mark ended.
    last_end: usize,
    role: Role,
    /// Its words are the names of samples.
    has_sounds: bool,
    leaves: Vec<Leaf>,
    chances: u64,
    /// The first of each kind.
    touching: Option<Diagnostic>,
    weighted_copies: Option<Diagnostic>,
}

impl Parser<'_> {
    pub fn pattern(&mut self) -> Result<ExprKind> {
        let before = (self.last, self.next);
        let has_sounds = quotes::holds_sounds(&self.source.text, self.next.start);
        let (start, inside) = self.quoted()?;
        let after = (self.last, self.next);
        let text = &self.source.text[..start + inside.len()];
        let (next, at) = marks::scan(text, start);
        let mut reader = NotationReader {
            parser: self,
            text,
            next,
            at,
            last_end: start,
            role: Role::Value,
            has_sounds,
            leaves: Vec::new(),
            chances: 0,
            touching: None,
            weighted_copies: None,
        };
        let figure = reader.rows(|Row(figure, _)| figure).and_then(|figure| reader.end().map(|()| figure));
        let NotationReader { leaves, chances, touching, weighted_copies, .. } = reader;
        let warnings = touching.into_iter().chain(weighted_copies).collect();
        // After an error the quotes are still ahead, so that nobody waits for more lines to mend it.
        (self.last, self.next) = if figure.is_ok() { after } else { before };
        Ok(ExprKind::Pattern(Box::new(Notation { figure: Arc::new(figure?), leaves, chances, warnings })))
    }
}

fn timed(timing: Retiming, figure: Figure, amount: Figure) -> Figure {
    Figure::Timed(timing, Box::new([figure, amount]))
}

/// One step a bar.
fn unhurried(Row(figure, weight): Row) -> Figure {
    if weight == Frac::ONE { figure } else { timed(Retiming::Slow, figure, Figure::Number(weight)) }
}

fn one_or(mut figures: Vec<Figure>, several: impl FnOnce(Vec<Figure>) -> Figure) -> Figure {
    if figures.len() == 1 { figures.swap_remove(0) } else { several(figures) }
}

impl NotationReader<'_, '_> {
    fn span(&self) -> Span {
        self.parser.source.span(self.at.start, self.at.end)
    }

    fn go_on_from(&mut self, position: usize) {
        self.last_end = position;
        (self.next, self.at) = marks::scan(self.text, position);
    }

    fn take(&mut self, mark: Mark) -> bool {
        let found = self.next == mark;
        if found {
            self.go_on_from(self.at.end);
        }
        found
    }

    fn chance(&mut self) -> u64 {
        self.chances += 1;
        self.chances - 1
    }

    fn unexpected(&self, wanted: &str) -> Diagnostic {
        let found = match self.next {
            Mark::End => "the end of the pattern".to_owned(),
            _ => format!("`{}`", shorten(&self.text[self.at.clone()], 30)),
        };
        let hint = match self.next {
            Mark::Sign(':') if self.text[self.at.end..].starts_with(char::is_alphabetic) => {
                Some("a scale is `/C 5 MIN/`, which is a step too: `|> /C 5 MIN/`")
            }
            Mark::Sign(':') => Some("`bd:3` chooses among a drum's files, with no space around the colon"),
            Mark::Sign('%') => Some("`%` follows braces: `{1 2 3}%4`"),
            Mark::Sign('\'') => Some("a qualifier is `o'`, `s'`, `#'` or `b'`; chord symbols go in `chords(\"Am F\")`"),
            Mark::Sign('+' | '&') => Some("a comma plays rows together, and `$(...)` holds arithmetic"),
            _ if self.text[..self.at.end].ends_with('.') || self.text[..self.last_end].ends_with('.') => {
                Some("in a pattern the steps share the bar and need no lengths; `1@2` is twice as long as `1`")
            }
            _ => None,
        };
        Diagnostic::error(format!("expected {wanted}, found {found}")).at(self.span(), "here").maybe_hint(hint)
    }

    fn end(&self) -> Result<()> {
        match self.next {
            Mark::End => Ok(()),
            Mark::Sign(closer @ (']' | '>' | '}' | ')')) => {
                Err(Diagnostic::error(format!("this `{closer}` closes nothing"))
                    .at(self.span(), "here")
                    .hint("remove it, or open it earlier"))
            }
            _ => Err(self.unexpected("a step")),
        }
    }

    fn close(&mut self, opener: Span, closer: char) -> Result<()> {
        if self.take(Mark::Sign(closer)) {
            return Ok(());
        }
        match self.next {
            Mark::End => Err(self.unexpected(&format!("`{closer}` to close this bracket")).at(opener, "opened here")),
            Mark::Sign(']' | '>' | '}' | ')') => {
                Err(self.unexpected(&format!("`{closer}`")).also_at(opener, "to close this"))
            }
            _ => Err(self.unexpected(&format!("a step or `{closer}`"))),
        }
    }

    /// `a b, c | d`, with `pace` setting each row's speed.
    fn rows(&mut self, mut pace: impl FnMut(Row) -> Figure) -> Result<Figure> {
        let mut together = Vec::new();
        loop {
            let mut choices = vec![pace(self.feet()?)];
            while self.take(Mark::Sign('|')) {
                choices.push(pace(self.feet()?));
            }
            together.push(one_or(choices, |choices| Figure::Choice(choices, self.chance())));
            if !self.take(Mark::Sign(',')) {
                return Ok(one_or(together, Figure::Stack));
            }
        }
    }

    /// `a b . c d e`
    fn feet(&mut self) -> Result<Row> {
        let first = self.row()?;
        if self.next != Mark::Sign('.') {
            return Ok(first);
        }
        let mut feet = vec![(Frac::ONE, first.0)];
        while self.take(Mark::Sign('.')) {
            if !self.is_at_step() {
                return Err(self.unexpected("a step"));
            }
            feet.push((Frac::ONE, self.row()?.0));
        }
        let weight = Frac::whole(feet.len() as i64);
        Ok(Row(Figure::Row(feet), weight))
    }

    fn is_at_step(&self) -> bool {
        matches!(self.next, Mark::Word | Mark::Number | Mark::Qualifier | Mark::Sign('~' | '-' | '[' | '<' | '{' | '$'))
    }

    /// A row with no steps is a rest.
    fn row(&mut self) -> Result<Row> {
        // Strudel marks with this the row whose steps it counts, which changes no rhythm.
        self.take(Mark::Sign('^'));
        let mut steps = Vec::new();
        let mut previous: Option<Range<usize>> = None;
        while self.is_at_step() {
            let start = self.at.start;
            steps.push(self.step()?);
            let touched = previous.replace(start..self.last_end).filter(|before| before.end == start);
            if let Some(before) = touched.filter(|_| self.touching.is_none()) {
                let place = self.parser.source.span(before.start, self.last_end);
                self.touching = notation_slips::touching(&self.text[before], &self.text[start..self.last_end], place);
            }
        }
        let weight = steps.iter().fold(Frac::ZERO, |sum, step| sum + step.0);
        Ok(if steps.is_empty() { Row(Figure::Rest, Frac::ONE) } else { Row(Figure::Row(steps), weight) })
    }

    /// With its weight.
    fn step(&mut self) -> Result<(Frac, Figure)> {
        let first_leaf = self.leaves.len();
        let depth = self.parser.state.depth;
        let start = self.at.start;
        let mut figure = self.atom()?;
        let word = &self.text[start..self.last_end];
        let (mut has_weight, mut has_copies) = (false, false);
        let mut weight = Frac::ONE;
        let mut copies = 1;
        // What is not yet done: the latest run of `!`, and each `?`, so that every copy has its own chance.
        let mut repeats = false;
        let mut thinnings = Vec::new();
        let repeated = |figure: Figure, repeats: &mut bool, copies: usize| {
            if std::mem::take(repeats) { Figure::Repeated(Box::new(figure), copies) } else { figure }
        };
        let thinned = |figure, (share, chance)| Figure::Thinned(Box::new(figure), share, chance);
        loop {
            let sign = self.next;
            let place = self.span();
            if !matches!(sign, Mark::Range | Mark::Sign('@' | '_' | '!' | '?' | '*' | '/' | '('))
                && !self.is_at_variant()
            {
                break;
            }
            self.take(sign);
            has_weight |= matches!(sign, Mark::Sign('@' | '_'));
            has_copies |= sign == Mark::Sign('!');
            match sign {
                Mark::Sign('@' | '_') => {
                    weight = weight
                        + self.amount("a weight", |weight| weight > Frac::ZERO, "above 0")?.unwrap_or(Frac::whole(2))
                        - Frac::ONE
                }
                Mark::Sign('!') => {
                    let is_count = |count: Frac| count >= Frac::ONE && count == Frac::whole(count.floor());
                    copies += self
                        .amount("a count", is_count, "that is whole and 1 or more")?
                        .map_or(1, |count| count.floor() as usize - 1);
                    if copies > limits::SHARES {
                        return Err(Diagnostic::over_limit("1,000 million shares in one row of a pattern").or_at(place));
                    }
                    (weight, repeats) = (Frac::whole(copies as i64), true);
                }
                Mark::Sign('?') => {
                    self.parser.descend().map_err(|error| error.at(place, "here"))?;
                    let share =
                        self.amount("a chance", |share| (Frac::ZERO..=Frac::ONE).contains(&share), "from 0 to 1")?;
                    thinnings.push((share.unwrap_or(Frac::new(1, 2)), self.chance()));
                }
                _ => {
                    self.parser.descend().map_err(|error| error.at(place, "here"))?;
                    let had_copies = repeats;
                    figure = thinnings.drain(..).fold(repeated(figure, &mut repeats, copies), thinned);
                    copies = if had_copies { 1 } else { copies };
                    figure = self.operation(sign, figure, first_leaf, place)?;
                }
            }
            if weight <= Frac::ZERO {
                return Err(Diagnostic::error("this leaves the step no length").at(place, "here"));
            }
        }
        self.parser.state.depth = depth;
        if has_weight && has_copies && self.weighted_copies.is_none() {
            let place = self.parser.source.span(start, self.last_end);
            self.weighted_copies = Some(notation_slips::weighted_copies(word, weight, place));
        }
        Ok((weight, thinnings.into_iter().fold(repeated(figure, &mut repeats, copies), thinned)))
    }

    fn is_at_variant(&self) -> bool {
        let is_number = |next: char| next.is_ascii_digit() || "<[{$".contains(next);
        self.next == Mark::Sign(':')
            && self.at.start == self.last_end
            && self.text[self.at.end..].starts_with(is_number)
    }

    fn operation(&mut self, sign: Mark, figure: Figure, first_leaf: usize, place: Span) -> Result<Figure> {
        Ok(match sign {
            Mark::Sign('*') => timed(Retiming::Fast, figure, self.in_role(Role::Speed, Self::atom)?),
            Mark::Sign('/') => timed(Retiming::Slow, figure, self.in_role(Role::Speed, Self::atom)?),
            Mark::Sign(':') if matches!(self.role, Role::Value | Role::Pitch) => {
                Figure::Variant(Box::new([figure, self.in_role(Role::Count, Self::atom)?]))
            }
            Mark::Sign(':') => {
                return Err(Diagnostic::error("only a drum or a sample has files to choose among").at(place, "here"));
            }
            Mark::Range => {
                let role = if matches!(self.role, Role::Value | Role::Pitch) { Role::Bound } else { Role::Count };
                for leaf in self.leaves[first_leaf..].iter_mut().filter(|leaf| leaf.role == self.role) {
                    leaf.role = role;
                }
                Figure::Range(Box::new([figure, self.in_role(role, Self::atom)?]))
            }
            _ => {
                let count = |reader: &mut Self| reader.in_role(Role::Count, Self::step).map(|step| step.1);
                let pulses = count(self)?;
                if !self.take(Mark::Sign(',')) {
                    return Err(self.unexpected("`,`").hint("`bd(3,8)` spreads 3 pulses over 8 steps"));
                }
                let steps = count(self)?;
                let rotation = if self.take(Mark::Sign(',')) { count(self)? } else { Figure::Number(Frac::ZERO) };
                self.close(place, ')')?;
                Figure::Euclid(Box::new([figure, pulses, steps, rotation]))
            }
        })
    }

    fn in_role<T>(&mut self, role: Role, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = std::mem::replace(&mut self.role, role);
        let inner = read(self)?;
        self.role = outer;
        Ok(inner)
    }

    /// The number straight after a sign, if there is one.
    fn amount(&mut self, what: &str, is_allowed: impl Fn(Frac) -> bool, allowed: &str) -> Result<Option<Frac>> {
        if self.at.start > self.last_end || !matches!(self.next, Mark::Number | Mark::Sign('$' | '<')) {
            return Ok(None);
        }
        let amount = self.ratio().ok().map(Frac::from).filter(|&amount| is_allowed(amount));
        let amount = amount.ok_or_else(|| self.unexpected(&format!("{what}: a plain number {allowed}")))?;
        self.take(Mark::Number);
        Ok(Some(amount))
    }

    fn ratio(&self) -> Result<Ratio> {
        let word = &self.text[self.at.clone()];
        let size = word.trim_start_matches(['-', '−']).parse::<Ratio>().ok();
        let ratio = if word.starts_with(['-', '−']) { size.and_then(Ratio::negated) } else { size };
        ratio.ok_or_else(|| {
            Diagnostic::error("this number overflows an Int, which has 64 bits").at(self.span(), "too large")
        })
    }

    fn leaf(&mut self, kind: LeafKind, end: usize) -> Result<Figure> {
        self.parser.grow(2).map_err(|error| error.at(self.span(), "here"))?;
        self.leaves.push(Leaf { kind, role: self.role, span: self.parser.source.span(self.at.start, end) });
        self.go_on_from(end);
        Ok(Figure::Leaf(self.leaves.len() - 1))
    }

    fn atom(&mut self) -> Result<Figure> {
        let word = &self.text[self.at.clone()];
        let span = self.span();
        if let Some(end) = self.has_sounds.then(|| marks::long_name(self.text, self.next, &self.at)).flatten() {
            return self.leaf(LeafKind::Word(name_of(&self.text[self.at.start..end])), end);
        }
        match self.next {
            Mark::Word => self.leaf(LeafKind::Word(name_of(word)), self.at.end),
            Mark::Number => {
                let ratio = self.ratio()?;
                let kind = if word.contains('.') { ExprKind::Ratio(ratio) } else { ExprKind::Int(ratio.numerator()) };
                self.leaf(LeafKind::Value(Expr { kind, span }), self.at.end)
            }
            Mark::Sign('$') => self.embedded(),
            Mark::Sign('~' | '-') => {
                self.take(self.next);
                Ok(Figure::Rest)
            }
            Mark::Qualifier | Mark::Sign('[' | '<' | '{') => {
                self.parser.descend().and_then(|()| self.parser.grow(1)).map_err(|error| error.at(span, "here"))?;
                let opener = self.next;
                self.take(opener);
                let figure = limits::with_stack(|| self.bracketed(opener, word, span))?;
                self.parser.state.depth -= 1;
                Ok(figure)
            }
            _ => {
                Err(self.unexpected(if matches!(self.role, Role::Speed | Role::Count) { "a number" } else { "a step" }))
            }
        }
    }

    fn bracketed(&mut self, opener: Mark, word: &str, span: Span) -> Result<Figure> {
        match opener {
            Mark::Sign('[') => {
                self.rows(|Row(figure, _)| figure).and_then(|figure| self.close(span, ']').map(|()| figure))
            }
            Mark::Sign('<') => self.rows(unhurried).and_then(|figure| self.close(span, '>').map(|()| figure)),
            Mark::Sign(_) => {
                let mut first_weight = None;
                let figure = self.rows(|row| {
                    first_weight.get_or_insert(row.1);
                    unhurried(row)
                })?;
                self.close(span, '}')?;
                let steps = if self.take(Mark::Sign('%')) {
                    self.in_role(Role::Speed, Self::atom)?
                } else {
                    Figure::Number(first_weight.unwrap_or(Frac::ONE))
                };
                Ok(timed(Retiming::Fast, figure, steps))
            }
            _ if matches!(self.role, Role::Value | Role::Pitch) => {
                let figure = self.in_role(Role::Pitch, Self::atom)?;
                if let Figure::Leaf(index) = figure {
                    self.leaves[index].span.start = span.start;
                }
                Ok(Figure::Shifted(Box::new(figure), lexer::semitones(word)))
            }
            _ => Err(Diagnostic::error(format!("expected a number, found `{word}`")).at(span, "here")),
        }
    }

    /// `$name` or `$(expr)`
    fn embedded(&mut self) -> Result<Figure> {
        let start = self.at.end;
        let first = lexer::scan(self.text, start);
        let (kind, end) = match first.token {
            Token::OpenParen if first.start == start => {
                self.parser.next = first;
                (self.parser.deeper(Parser::parenthesised)?, self.parser.last.end)
            }
            Token::Name if first.start == start => {
                let name = &self.text[start..start + name_length(&self.text[start..])];
                (ExprKind::Name(name_of(name)), start + name.len())
            }
            _ => {
                return Err(Diagnostic::error("expected a name or `(` straight after `$`")
                    .at(self.span(), "here")
                    .hint("write `$root` or `$(root + 2)`"));
            }
        };
        if end > self.text.len() {
            return Err(Diagnostic::error("expected `)` before the end of the pattern").at(self.span(), "opened here"));
        }
        self.leaf(LeafKind::Value(Expr { kind, span: self.parser.source.span(start, end) }), end)
    }
}
