//! Where a text in quotes ends.

use super::names::{continues_name, name_length};

pub const OPENERS: [char; 3] = ['"', '“', '„'];
const CLOSERS: [char; 3] = ['"', '”', '“'];

/// Whether the quotes at `start` are the value of one of these settings.
fn is_value_of(settings: &[&str], text: &str, start: usize) -> bool {
    let before = text[..start].trim_end().strip_suffix('=').map(str::trim_end);
    let starts = settings.iter().filter_map(|setting| before?.strip_suffix(setting));
    starts.into_iter().any(|rest| !rest.ends_with(continues_name))
}

/// All quotes may, but those of a marker or a lyric, which hold prose and no code.
pub fn may_span_lines(text: &str, start: usize) -> bool {
    !is_value_of(&["marker", "lyric"], text, start)
}

pub fn holds_pattern(text: &str, start: usize) -> bool {
    !is_value_of(&["marker", "lyric", "send"], text, start)
}

/// Whether the words in the quotes at `start` are waveforms and samples.
pub fn holds_sounds(text: &str, start: usize) -> bool {
    let called = text[..start].trim_end().strip_suffix("sound(");
    is_value_of(&["sound"], text, start) || called.is_some_and(|rest| !rest.ends_with(continues_name))
}

/// With their length.
pub enum Quotes {
    Closed(usize),
    Unclosed(usize),
}

/// The quotes that open at `start`.
pub fn scan(text: &str, start: usize) -> Quotes {
    let is_prose = !may_span_lines(text, start);
    let rest = &text[start..];
    let closers = if is_prose && rest.starts_with('"') { &CLOSERS[..1] } else { &CLOSERS[..] };
    // For each `$(` that is open, how many parentheses are; 0 while inside further quotes.
    let mut nesting: Vec<usize> = Vec::new();
    let mut characters = rest.char_indices().skip(1);
    while let Some((at, character)) = characters.next() {
        let after = at + character.len_utf8();
        match (nesting.last_mut(), character) {
            (None, '\n') if is_prose || starts_entry(&rest[after..]) => return Quotes::Unclosed(at),
            (Some(_), '\n') if rest[after..].starts_with("live ") => return Quotes::Unclosed(at),
            (None, '\\') if !rest[after..].starts_with('\n') => _ = characters.next(),
            (None, _) if closers.contains(&character) => return Quotes::Closed(after),
            (None | Some(0), '$') if !is_prose && rest[after..].starts_with('(') => {
                characters.next();
                nesting.push(1);
            }
            (Some(0), _) if closers.contains(&character) => _ = nesting.pop(),
            (None | Some(0), _) => {}
            (Some(1), ')') => _ = nesting.pop(),
            (Some(open), ')') => *open -= 1,
            (Some(open), '(') => *open += 1,
            (Some(_), _) if OPENERS.contains(&character) => nesting.push(0),
            (Some(_), _) => {}
        }
    }
    Quotes::Unclosed(rest.trim_end().len())
}

/// Whether a line starts with a command or a declaration, so that no quotes can go on over it.
pub fn starts_entry(line: &str) -> bool {
    let line = line.trim_start_matches([' ', '\t']);
    let named = line.strip_prefix("live ").map_or(line, |rest| rest.trim_start_matches(' '));
    let (name, rest) = named.split_at(name_length(named));
    line.starts_with(':') || !name.is_empty() && rest.trim_start_matches(' ').starts_with('=')
}

/// A quoted token without its quotes, and how far into the token that starts.
pub fn inside(token: &str) -> (usize, &str) {
    let mut characters = token.chars();
    let opener = characters.next().map_or(0, char::len_utf8);
    characters.next_back();
    (opener, characters.as_str())
}
