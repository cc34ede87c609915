//! Whether an entry goes on over another line.

use super::expression::is_infix;
use super::lexer::{Token, tokens};
use super::{Parsed, parse_entry};
use crate::base::source::{Sources, is_blank};

/// An entry that is being read line by line. Counting tokens settles most lines, so a long entry is not
/// parsed again after each of them.
#[derive(Debug, Default)]
pub struct Unfinished {
    text: String,
    sections: Vec<OpenSection>,
    brackets: usize,
    loops: usize,
    last: Option<Token>,
    /// Where quotes start that are still open.
    open_quotes: Option<usize>,
}

#[derive(Debug)]
struct OpenSection {
    /// A section with no header counts as having had both.
    colons: usize,
    tokens: usize,
    /// The brackets and loops open around it.
    around: (usize, usize),
}

impl Unfinished {
    pub fn is_empty(&self) -> bool {
        self.last.is_none()
    }

    pub fn size(&self) -> usize {
        self.text.len()
    }

    /// Whether a colon may come next, because a section has not yet had both of its own.
    pub fn awaits_colon(&self) -> bool {
        self.sections.iter().any(|section| section.colons < 2)
    }

    /// Whether `line` can only be a new entry, because a section's body cannot go on so. Its closing bar is missing.
    pub fn is_cut_short_by(&self, line: &str) -> bool {
        if self.open_quotes.is_some() {
            return super::quotes::starts_entry(line);
        }
        let in_body = matches!(&self.sections[..], [only] if only.colons >= 2 && only.around.0 == self.brackets);
        let start: Vec<_> = tokens(line).take(3).map(|lexeme| lexeme.token).collect();
        let declares =
            matches!(start[..], [Token::Name, Token::Assign, ..] | [Token::Name, Token::Name, Token::Assign]);
        in_body && (declares || start.starts_with(&[Token::Bar, Token::Colon]))
    }

    /// Whether it has an error that no further line can mend.
    pub fn is_wrong(&self) -> bool {
        self.parse().is_none_or(|parsed| {
            let errors = parsed.diagnostics.iter().filter(|diagnostic| diagnostic.is_error()).count();
            errors > usize::from(parsed.wants_more)
        })
    }

    fn parse(&self) -> Option<Parsed> {
        Some(parse_entry(&*Sources::default().add("", self.text.clone(), 1).ok()?, 0))
    }

    /// Adds a line, and tells whether the entry is now as complete as it will get.
    pub fn push(&mut self, line: &str) -> bool {
        let start = self.open_quotes.unwrap_or(self.text.len());
        self.text.extend([line, "\n"]);
        // Only a quote can close quotes, so a long text in them is not read again at each line.
        if self.open_quotes.is_some() && !line.contains(['"', '”', '“']) {
            return false;
        }
        self.open_quotes = None;
        for lexeme in tokens(&self.text[start..]).collect::<Vec<_>>() {
            self.count(lexeme.token);
            self.open_quotes = (lexeme.token == Token::Unclosed).then_some(start + lexeme.start);
        }
        if let Some(opening) = self.open_quotes {
            // The text of a marker ends with its line.
            return !super::quotes::may_span_lines(&self.text, opening);
        }
        let Some(last) = self.last else { return true };
        let blank = line.chars().all(is_blank);
        let dangling = is_infix(last) || matches!(last, Token::Assign | Token::Then | Token::Else | Token::Pipe);
        let open = self.brackets > 0 || self.loops > 0 || dangling;
        // A blank line ends an entry that is already wrong, which is cheap to tell only while it is short.
        if !self.sections.is_empty() || open && (!blank || self.text.len() > 1 << 14) {
            return false;
        }
        let Some(parsed) = self.parse() else { return true };
        let sound = !parsed.diagnostics.iter().any(|diagnostic| diagnostic.is_error());
        // With no error and yet wanting more, only a second reading fits, and that waits for a blank line.
        !parsed.wants_more || sound && blank
    }

    fn count(&mut self, token: Token) {
        let is_between_bars = self
            .sections
            .last()
            .is_some_and(|section| section.colons >= 2 && section.around == (self.brackets, self.loops));
        if token == Token::Pipe && is_between_bars {
            return self.count(Token::Bar);
        }
        if let Some(section) = self.sections.last_mut() {
            section.tokens += 1;
            match (section.tokens, token) {
                (1, Token::Colon) => {}
                (1, _) => section.colons = 2,
                (2, Token::Assign) => section.colons = 0,
                _ => {}
            }
        }
        match token {
            Token::Bar => {
                let wants_value = self.last.is_some_and(|last| {
                    is_infix(last)
                        || matches!(last, Token::Assign | Token::OpenParen | Token::OpenBracket | Token::Comma)
                });
                // In a header, a bar where a value is due opens an inner section. Any other closes.
                if self.sections.last().is_none_or(|section| section.colons < 2 && wants_value) {
                    self.sections.push(OpenSection { colons: 0, tokens: 0, around: (self.brackets, self.loops) });
                } else if let Some(closed) = self.sections.pop() {
                    // A bracket left open inside cannot be mended any more, so it must not hold the prompt.
                    (self.brackets, self.loops) = closed.around;
                }
            }
            Token::Colon => {
                if let Some(section) = self.sections.last_mut() {
                    section.colons += 1;
                }
            }
            Token::OpenParen | Token::OpenBracket => self.brackets += 1,
            Token::CloseParen | Token::CloseBracket => self.brackets = self.brackets.saturating_sub(1),
            Token::For => self.loops += 1,
            Token::End => self.loops = self.loops.saturating_sub(1),
            _ => {}
        }
        self.last = Some(token);
    }

    /// Adds lines that hold nothing but comments.
    pub fn skip(&mut self, lines: &str) {
        self.text.push_str(lines);
    }

    /// The text so far, leaving this empty.
    pub fn take(&mut self) -> String {
        std::mem::take(self).text
    }
}
