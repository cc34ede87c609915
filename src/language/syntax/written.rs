//! A short cut for plain notes such as `o'3..`, `[1 3 5]!3/8` and `[].`, read from bytes straight into values.
//! Long scores are mostly these, and they need neither tokens nor a tree. Anything else, and any note with an
//! error, is left for the general path, which gives the same values.

use super::expression::{dotted_length, is_infix};
use super::lexer::{Lexeme, Token, scan, semitones_of};
use super::parser::Parser;
use crate::base::limits;
use crate::base::source::Source;
use crate::music::{Note, Pitch, Sound, Time};

/// The semitones of each byte that is a qualifier. A table needs no jump, which would often be mispredicted.
static SIGNS: [Option<i8>; 256] = {
    let (mut signs, mut byte) = ([None; 256], 0);
    while byte < 128 {
        if let Some(semitones) = semitones_of(byte as u8 as char) {
            signs[byte] = Some(semitones as i8);
        }
        byte += 1;
    }
    signs
};

struct Bytes<'a> {
    text: &'a [u8],
    at: usize,
}

impl Bytes<'_> {
    /// 0 at the end.
    #[inline]
    fn peek(&self) -> u8 {
        self.text.get(self.at).copied().unwrap_or(0)
    }

    #[inline]
    fn take(&mut self, byte: u8) -> bool {
        let found = self.peek() == byte;
        self.at += usize::from(found);
        found
    }

    #[inline]
    fn skip_spaces(&mut self) {
        while self.peek().is_ascii_whitespace() {
            self.at += 1;
        }
    }

    #[inline]
    fn number(&mut self) -> Option<i64> {
        let (start, mut number) = (self.at, 0);
        while self.peek().is_ascii_digit() && self.at - start < 18 {
            number = number * 10 + i64::from(self.peek() - b'0');
            self.at += 1;
        }
        (self.at > start && !self.peek().is_ascii_digit()).then_some(number)
    }

    #[inline(always)]
    fn pitch(&mut self) -> Option<Pitch> {
        let (start, mut semitones) = (self.at, 0);
        while let Some(sign) = SIGNS[usize::from(self.peek())].filter(|_| self.at - start < 16) {
            semitones += i64::from(sign);
            self.at += 1;
        }
        if self.at > start && !self.take(b'\'') {
            return None;
        }
        Pitch::degree(self.number()?).ok()?.moved(0, semitones).ok()
    }

    #[inline(always)]
    fn length(&mut self) -> Option<Time> {
        let start = self.at;
        let length = if self.take(b'!') {
            let (numerator, denominator) = (self.number()?, if self.take(b'/') { self.number()? } else { 100 });
            (denominator > 0).then(|| Time::WHOLE_NOTE.scaled(numerator, denominator))?
        } else {
            // Eight at once, since a loop whose length cannot be foreseen is slow.
            if let Some(&word) = self.text[start..].first_chunk() {
                self.at += (u64::from_le_bytes(word) ^ u64::from_le_bytes([b'.'; 8])).trailing_zeros() as usize / 8;
            }
            while self.take(b'.') {}
            (self.at > start).then(|| dotted_length(self.at - start))?
        };
        Note::playable(length).ok()
    }

    /// Pushes the note that comes next, if it is a plain one.
    #[inline]
    fn note(&mut self, source: &Source, run: &mut Vec<Note>) -> Option<()> {
        let start = self.at;
        if !self.take(b'[') {
            let (pitch, length) = (self.pitch()?, self.length()?);
            run.push(Note { sound: Sound::Single(pitch, None), length, span: source.span(start, self.at) });
            return Some(());
        }
        let mut pitches = Vec::new();
        while !self.take(b']') {
            pitches.push(self.pitch().filter(|_| pitches.len() < 128)?);
            self.skip_spaces();
        }
        Note::new(pitches, self.length()?, source.span(start, self.at)).ok().map(|chord| run.push(chord))
    }
}

impl Parser<'_> {
    /// Takes the plain notes that come next, as long as each is a whole item.
    pub fn written_notes(&mut self, run: &mut Vec<Note>) {
        let text = &*self.source.text;
        let mut bytes = Bytes { text: text.as_bytes(), at: self.next.start };
        // The ends of the last two notes.
        let mut ends = [None, None];
        while run.len() <= limits::ITEMS && bytes.note(self.source, run).is_some() {
            ends = [ends[1], Some(bytes.at)];
            bytes.skip_spaces();
        }
        // A note that another follows is whole. The last is not if an operator or more of its length follows.
        let goes_on = |next: Token| {
            is_infix(next) || matches!(next, Token::Dots | Token::Bang | Token::Quote | Token::Slash | Token::Pipe)
        };
        if ends[1].is_some_and(|end| goes_on(scan(text, end).token)) {
            run.pop();
            ends[1] = ends[0];
        }
        if let Some(end) = ends[1] {
            self.last = Lexeme { token: Token::Dots, start: end - 1, end };
            self.next = self.after(self.last);
        }
    }
}
