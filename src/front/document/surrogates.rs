//! Halves of characters, which JSON may hold and a `String` may not. They pass as characters for private use.

use std::borrow::Cow;

const HALVES: std::ops::Range<u32> = 0xd800..0xe000;
const FIRST_STAND_IN: u32 = 0x10_f000;

/// The surrogate with whose escape `json` starts.
fn escaped_half(json: &str) -> Option<u32> {
    u32::from_str_radix(json.strip_prefix("\\u")?.get(..4)?, 16).ok().filter(|unit| HALVES.contains(unit))
}

/// With a stand-in for each escape of a surrogate that has no partner.
pub fn disguised(json: &str) -> Cow<'_, str> {
    let (mut text, mut copied, mut at) = (String::new(), 0, 0);
    while let Some(found) = json.get(at..).and_then(|rest| rest.find('\\')) {
        at += found;
        let pair = escaped_half(&json[at..]).map(|first| (first, escaped_half(&json[at + 6..])));
        at += match pair {
            None => 2,
            Some((..0xdc00, Some(0xdc00..))) => 12,
            Some((lone, _)) => {
                text += &json[copied..at];
                text.extend(char::from_u32(lone - HALVES.start + FIRST_STAND_IN));
                copied = at + 6;
                6
            }
        };
    }
    if copied == 0 { json.into() } else { (text + &json[copied..]).into() }
}

/// A text with stand-ins, between two halves. One that is still alone becomes U+FFFD, which is as long in UTF-16.
pub fn joined(before: Option<u16>, text: &str, after: Option<u16>) -> String {
    let mut units = Vec::from_iter(before);
    for character in text.chars() {
        match u32::from(character).checked_sub(FIRST_STAND_IN).map(|index| HALVES.start + index) {
            Some(half) if HALVES.contains(&half) => units.push(half as u16),
            _ => units.extend_from_slice(character.encode_utf16(&mut [0; 2])),
        }
    }
    units.extend(after);
    String::from_utf16_lossy(&units)
}
