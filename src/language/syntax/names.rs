//! What a name is made of.

use unicode_normalization::UnicodeNormalization;

use crate::base::source::is_blank;
use crate::music::Name;

pub fn is_quote(character: char) -> bool {
    matches!(character, '\'' | '’' | '‘' | '′' | '´' | 'ʼ')
}

pub fn continues_name(character: char) -> bool {
    unicode_ident::is_xid_continue(character) && !is_quote(character) && !is_blank(character)
}

pub fn name_length(rest: &str) -> usize {
    rest.len() - rest.trim_start_matches(continues_name).len()
}

/// `û` is one name however a keyboard composes it.
pub fn name_of(word: &str) -> Name {
    if word.is_ascii() { word.into() } else { word.nfc().collect::<String>().into() }
}
