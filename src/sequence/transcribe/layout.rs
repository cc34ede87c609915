//! Setting the phrases and the sections on the page.

use rustc_hash::FxHashMap;

use super::names::Names;
use super::phrases::{Id, Item, Phrases};

const WIDTH: usize = 100;
const INDENT: &str = "    ";

/// How the bars of a line are joined.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// As the notes of one section.
    Notes,
    /// As patterns and sections, with `++`.
    Chain,
}

pub struct Page<'a> {
    phrases: &'a Phrases,
    pub names: Names<'a>,
    named: FxHashMap<Id, String>,
    pub text: String,
}

/// On one line if it is one, and else with a line for each.
fn block(opener: &str, lines: &[String], closer: &str, padding: &str) -> String {
    match lines {
        [] => format!("{opener}{padding}{closer}"),
        [only] if opener.len() + only.len() < WIDTH => format!("{opener}{padding}{only}{padding}{closer}"),
        _ => format!(
            "{opener}\n{}{closer}",
            lines.iter().flat_map(|line| line.lines()).flat_map(|line| [INDENT, line, "\n"]).collect::<String>()
        ),
    }
}

impl<'a> Page<'a> {
    pub fn new(phrases: &'a Phrases, names: Names<'a>) -> Self {
        Page { phrases, names, named: FxHashMap::default(), text: String::new() }
    }

    /// Declares the phrase if it is new, after the part that first plays it.
    fn name(&mut self, id: Id, form: Form, part: &str) -> String {
        if !self.named.contains_key(&id) {
            let items = self.phrases.phrase(id);
            let value = match form {
                Form::Notes if !items.iter().all(is_named) => block("[", &self.lines(&items, part), "]", ""),
                _ => self.enclosed(&items, form, part),
            };
            let name = self.names.phrase(part);
            self.text += &format!("{name} = {value}\n");
            self.named.insert(id, name);
        }
        self.named[&id].clone()
    }

    fn term(&mut self, item: &Item, form: Form, part: &str) -> String {
        match item {
            Item::Bar(text) | Item::Lead(text) => (*text).to_owned(),
            Item::Phrase(id) => self.name(*id, form, part),
            Item::Repeat(inner, count) => match &inner[..] {
                [only] => format!("{} * {count}", self.term(only, form, part)),
                _ => format!("({}) * {count}", self.terms(inner, form, part).join(" ++ ")),
            },
        }
    }

    /// Names run on along a line, and a bar that is written out has its own.
    fn terms(&mut self, items: &[Item], form: Form, part: &str) -> Vec<String> {
        let (mut lines, mut runs_on): (Vec<String>, bool) = Default::default();
        for item in items {
            let term = self.term(item, form, part);
            let is_short = is_named(item) || term.len() < 12;
            match lines.last_mut().filter(|line| runs_on && is_short && line.len() + term.len() < WIDTH - 12) {
                Some(line) => *line += &format!(" ++ {term}"),
                None => lines.push(term),
            }
            runs_on = is_short;
        }
        lines
    }

    /// In parentheses if it takes several lines.
    fn enclosed(&mut self, items: &[Item], form: Form, part: &str) -> String {
        match &self.terms(items, form, part)[..] {
            [only] => only.clone(),
            lines => format!("(\n{INDENT}{}\n)", lines.join(&format!(" ++\n{INDENT}"))),
        }
    }

    fn lines(&mut self, items: &[Item], part: &str) -> Vec<String> {
        let (mut lines, mut lead) = (Vec::new(), String::new());
        for run in items.chunk_by(|first, second| is_named(first) && is_named(second)) {
            let own = match &run[0] {
                Item::Lead(label) => {
                    lead += &format!("{label} ");
                    continue;
                }
                Item::Bar(text) => vec![(*text).to_owned()],
                Item::Repeat(inner, count) if !is_named(&run[0]) => match &self.lines(inner, part)[..] {
                    [only] if is_one_item(only) => vec![format!("{only} * {count}")],
                    several => vec![format!("{} * {count}", block("$[", several, "]", ""))],
                },
                _ => {
                    let spliced =
                        |terms: String| if terms.contains("++") { format!("$({terms})") } else { format!("${terms}") };
                    self.terms(run, Form::Notes, part).into_iter().map(spliced).collect()
                }
            };
            lines.extend(own.into_iter().map(|line| std::mem::take(&mut lead) + &line));
        }
        lines.extend((!lead.is_empty()).then(|| lead.trim_end().to_owned()));
        lines
    }

    /// `opener` is all up to the second colon.
    pub fn section(&mut self, opener: &str, line: usize, part: &str) -> String {
        block(opener, &self.lines(&self.phrases.line(line), part), "|", " ")
    }

    /// A section, also where it is one bar of a pattern.
    pub fn drums(&mut self, line: usize, part: &str) -> String {
        let items = self.phrases.line(line);
        let chain = self.enclosed(&items, Form::Chain, part);
        match items[..] {
            [Item::Bar(_) | Item::Phrase(_)] => chain + " * 1",
            [_, _, ..] if !chain.contains('\n') => format!("({chain})"),
            _ => chain,
        }
    }
}

fn is_named(item: &Item) -> bool {
    match item {
        Item::Phrase(_) => true,
        Item::Repeat(inner, _) => inner.iter().all(is_named),
        Item::Bar(_) | Item::Lead(_) => false,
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
