//! Setting the phrases and the sections on the page.

use rustc_hash::FxHashMap;

use super::items::write_times;
use super::names::Names;
use super::phrases::{Id, PhraseItem, Phrases};

pub const WIDTH: usize = 100;
pub const INDENT: &str = "    ";

/// How the bars of a line are joined.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PhraseForm {
    /// As the notes of one section.
    Notes,
    /// As patterns and sections, with `++`.
    Chain,
}

pub struct ProgramLayout<'a> {
    phrases: &'a Phrases,
    pub names: Names<'a>,
    named: FxHashMap<Id, String>,
    pub text: String,
}

/// Text with a line feed between its lines.
struct Lines {
    text: String,
    /// Where each line feed is.
    breaks: Vec<usize>,
    /// A block among them counts as one.
    count: usize,
}

impl Lines {
    fn new() -> Lines {
        Lines { text: String::with_capacity(WIDTH), breaks: Vec::new(), count: 0 }
    }

    fn feed(&mut self) {
        self.breaks.push(self.text.len());
        self.text.push('\n');
    }

    fn begin(&mut self) {
        if self.count > 0 {
            self.feed();
        }
        self.count += 1;
    }

    fn each(&self) -> impl Iterator<Item = &str> {
        let mut start = 0;
        (self.breaks.iter().copied().chain([self.text.len()]))
            .map(move |end| &self.text[std::mem::replace(&mut start, end + 1)..end])
    }

    /// On the present line if the `inner` are one, and else indented.
    fn add_block(&mut self, opener: &str, inner: &Lines, closer: &str, padding: &str) {
        self.text.reserve(opener.len() + inner.text.len() + inner.breaks.len() * INDENT.len() + 16);
        self.text += opener;
        if inner.count == 0 {
            self.text += padding;
        } else if inner.count == 1 && opener.len() + inner.text.len() < WIDTH {
            self.breaks.extend(inner.breaks.iter().map(|at| self.text.len() + padding.len() + at));
            self.text.extend([padding, &inner.text, padding]);
        } else {
            for line in inner.each() {
                self.feed();
                self.text += INDENT;
                self.text += line;
            }
            self.feed();
        }
        self.text += closer;
    }

    fn into_block(self, opener: &str, closer: &str, padding: &str) -> String {
        let mut block = Lines::new();
        block.add_block(opener, &self, closer, padding);
        block.text
    }

    fn joined(&self, joint: &str) -> String {
        self.each().collect::<Vec<_>>().join(joint)
    }
}

impl<'a> ProgramLayout<'a> {
    pub fn new(phrases: &'a Phrases, names: Names<'a>) -> Self {
        ProgramLayout { phrases, names, named: FxHashMap::default(), text: String::new() }
    }

    pub fn declare(&mut self, name: &str, value: &str) {
        self.text.extend([name, " = ", value, "\n"]);
    }

    /// Declares the phrase if it is new. It is called after its part only if it has notes, and no other part plays it.
    fn write_name(&mut self, id: Id, form: PhraseForm, part: &str, out: &mut String) {
        if let Some(name) = self.named.get(&id) {
            return *out += name;
        }
        let items = self.phrases.phrase(id);
        let value = match form {
            PhraseForm::Notes if !items.iter().all(is_named) => self.lines(&items, part).into_block("[", "]", ""),
            _ => self.enclosed(&items, form, part),
        };
        let name = self.names.phrase(match form {
            PhraseForm::Notes if !self.phrases.has_notes(id) => first_setting(&value).unwrap_or("moves"),
            PhraseForm::Notes if self.phrases.is_shared(id) => "riff",
            PhraseForm::Chain if self.phrases.is_shared(id) => "groove",
            _ => part,
        });
        self.declare(&name, &value);
        *out += &name;
        self.named.insert(id, name);
    }

    fn write_term(&mut self, item: &PhraseItem, form: PhraseForm, part: &str, out: &mut String) {
        match item {
            PhraseItem::Bar(text) | PhraseItem::Lead(text) => *out += text,
            PhraseItem::Phrase(id) => self.write_name(*id, form, part, out),
            PhraseItem::Repeat(inner, count) => {
                match &inner[..] {
                    [only] => self.write_term(only, form, part, out),
                    _ => out.extend(["(", &self.terms(inner, form, part).joined(" ++ "), ")"]),
                }
                write_times(*count, out);
            }
        }
    }

    /// Names run on along a line, and a bar that is written out has its own.
    fn terms(&mut self, items: &[PhraseItem], form: PhraseForm, part: &str) -> Lines {
        let mut lines = Lines::new();
        let mut term = String::with_capacity(WIDTH);
        let mut width = 0;
        let mut runs_on = false;
        for item in items {
            term.clear();
            self.write_term(item, form, part, &mut term);
            let is_short = is_named(item) || term.len() < 12;
            if runs_on && is_short && width + term.len() < WIDTH - 12 {
                lines.text += " ++ ";
                width += 4 + term.len();
            } else {
                lines.begin();
                width = term.len();
            }
            lines.text += &term;
            runs_on = is_short;
        }
        lines
    }

    /// In parentheses if it takes several lines.
    fn enclosed(&mut self, items: &[PhraseItem], form: PhraseForm, part: &str) -> String {
        match self.terms(items, form, part) {
            Lines { count: 1, text, .. } => text,
            several => ["(\n", INDENT, &several.joined(&[" ++\n", INDENT].concat()), "\n)"].concat(),
        }
    }

    fn lines(&mut self, items: &[PhraseItem], part: &str) -> Lines {
        let mut lines = Lines::new();
        let mut is_led = false;
        for run in items.chunk_by(|first, second| is_named(first) && is_named(second)) {
            if std::mem::replace(&mut is_led, matches!(run[0], PhraseItem::Lead(_))) {
                lines.text.push(' ')
            } else {
                lines.begin()
            }
            match &run[0] {
                PhraseItem::Bar(text) | PhraseItem::Lead(text) => lines.text += text,
                PhraseItem::Repeat(inner, count) if !is_named(&run[0]) => {
                    match self.lines(inner, part) {
                        Lines { count: 1, text, .. } if is_one_item(&text) => lines.text += &text,
                        several => lines.add_block("$[", &several, "]", ""),
                    }
                    write_times(*count, &mut lines.text);
                }
                _ => {
                    for (index, terms) in self.terms(run, PhraseForm::Notes, part).each().enumerate() {
                        if index > 0 {
                            lines.begin();
                        }
                        lines.text.extend(if terms.contains('+') { ["$(", terms, ")"] } else { ["$", terms, ""] });
                    }
                }
            }
        }
        lines
    }

    /// `opener` is all up to the second colon.
    pub fn section(&mut self, opener: &str, line: usize, part: &str) -> String {
        self.lines(&self.phrases.line(line), part).into_block(opener, "|", " ")
    }

    /// A section, also where it is one bar of a pattern.
    pub fn drums(&mut self, line: usize, part: &str) -> String {
        let items = self.phrases.line(line);
        let chain = self.enclosed(&items, PhraseForm::Chain, part);
        match items[..] {
            [PhraseItem::Bar(_) | PhraseItem::Phrase(_)] => chain + " * 1",
            [_, _, ..] if !chain.contains('\n') => format!("({chain})"),
            _ => chain,
        }
    }
}

fn first_setting(text: &str) -> Option<&str> {
    let name = text.split_once("@[")?.1.split_once('=')?.0;
    name.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'_').then_some(name)
}

fn is_named(item: &PhraseItem) -> bool {
    match item {
        PhraseItem::Phrase(_) => true,
        PhraseItem::Repeat(inner, _) => inner.iter().all(is_named),
        PhraseItem::Bar(_) | PhraseItem::Lead(_) => false,
    }
}

/// Whether a line is one note, one chord, one spliced list, or a repeat of one, so that `*` may follow it.
fn is_one_item(line: &str) -> bool {
    let mut item = line;
    while let Some((once, _)) =
        item.rsplit_once(" * ").filter(|(_, count)| count.bytes().all(|digit| digit.is_ascii_digit()))
    {
        item = once;
    }
    let mut depth = 0;
    let is_inside = |character: char| {
        depth += i32::from(character == '[') - i32::from(character == ']');
        depth > 0 || character != ' '
    };
    !item.contains(['\n', '@']) && item.chars().all(is_inside)
}
