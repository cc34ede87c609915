//! Γ and the type rules. Checking turns the syntax tree into [`Code`], in which every name is resolved and every
//! stand-in (an Int for a Pitch, a list for a chorus) is spelt out.

mod calls;
mod check;
pub mod code;
mod context;
mod operators;
mod patterns;
mod sections;
mod signature;
mod sounds;
mod steps;
mod ty;
mod words;

pub use check::{Checked, Checker};
pub use code::Code;
pub use context::{Binding, Context, DeclId, Lazy, Meaning};
pub use signature::{Parameter, Returns, Signature};
pub use ty::{Base, Element, Type};
pub use words::word_meaning;
