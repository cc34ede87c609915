//! Names for what is declared. Whatever a file calls a track, its name here is only a name.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::language::environment::Environment;
use crate::language::syntax::is_name;
use crate::language::syntax::names::name_of;
use crate::language::types::Context;
use crate::music::Setting;

const LONGEST: usize = 20;

pub struct Names<'a> {
    built_in: Context,
    is_taken: &'a dyn Fn(&str) -> bool,
    given: FxHashSet<String>,
    counts: FxHashMap<String, usize>,
}

/// In lower case, with its words joined by `_`; `None` if nothing is left that could start a name.
pub fn from_title(title: &str) -> Option<String> {
    let lower = name_of(&title.chars().take(200).collect::<String>().to_lowercase());
    let words = lower.split(|character: char| !character.is_alphanumeric() || !is_name(&format!("x{character}")));
    let mut name = String::new();
    for word in words.filter(|word| !word.is_empty()).skip_while(|word| !is_name(&format!("{word}_"))) {
        if !name.is_empty() && name.chars().count() + word.chars().count() >= LONGEST {
            break;
        }
        name.extend((!name.is_empty()).then_some('_').into_iter().chain(word.chars().take(LONGEST)));
    }
    let says_nothing = [
        "track",
        "new_track",
        "trk",
        "channel",
        "ch",
        "untitled",
        "midi",
        "staff",
        "spår",
        "spur",
        "piste",
        "pista",
        "traccia",
    ]
    .contains(&name.trim_end_matches(|last: char| last.is_ascii_digit() || last == '_'));
    (!name.is_empty() && !says_nothing).then_some(name)
}

impl<'a> Names<'a> {
    pub fn new(is_taken: &'a dyn Fn(&str) -> bool) -> Self {
        Names {
            built_in: Environment::default().context,
            is_taken,
            given: FxHashSet::default(),
            counts: FxHashMap::default(),
        }
    }

    fn claim(&mut self, name: &str) -> bool {
        let is_reserved = !is_name(name)
            || matches!(name, "main" | "live" | "in")
            || self.built_in.is_builtin(name)
            || name == "cycle"
            || Setting::named(name).is_some();
        !is_reserved && !(self.is_taken)(name) && self.given.insert(name.to_owned())
    }

    fn numbered(&mut self, stem: &str, first: usize, name: impl Fn(usize) -> String) -> String {
        loop {
            let count = self.counts.entry(format!("{first}{stem}")).or_insert(first);
            let candidate = name(std::mem::replace(count, *count + 1));
            if self.claim(&candidate) {
                return candidate;
            }
        }
    }

    /// `bass`, then `bass_2`.
    pub fn part(&mut self, wanted: &str) -> String {
        if self.claim(wanted) {
            wanted.to_owned()
        } else {
            self.numbered(wanted, 2, |number| format!("{wanted}_{number}"))
        }
    }

    /// `bass_a`, `bass_b`, and after `bass_z`, `bass_a2`.
    pub fn phrase(&mut self, part: &str) -> String {
        // It is read often, so of a long name it has only the first word, or the last if that says more.
        let mut words = part.split('_').filter(|word| word.starts_with(char::is_alphabetic));
        let stem = if part.len() > 8 {
            words.next_back().filter(|last| last.len() > 2).or(words.next()).unwrap_or(part)
        } else {
            part
        };
        self.numbered(stem, 0, |number| {
            let round = Some(number / 26 + 1).filter(|&round| round > 1).map(|round| round.to_string());
            format!("{stem}_{}{}", char::from(b'a' + (number % 26) as u8), round.unwrap_or_default())
        })
    }
}
