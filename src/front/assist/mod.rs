//! The help with typing that the prompt and editors share.

mod colours;
mod completion;

pub use colours::{Colour, colours};
pub use completion::{PORT_WORDS, Wanted, completions, matching, open_calls};
