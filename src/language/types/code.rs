//! What the checker hands to the evaluator.

use std::sync::Arc;

use super::{DeclId, Type};
use crate::base::source::Span;
pub use crate::language::syntax::ast::{Figure, Operator, Role};
use crate::music::{Blob, Constant, Curve, Name, Note, Pitch, Ratio, Setting, SoundName, Store, Time};

#[derive(Debug)]
pub struct Code {
    pub op: Op,
    pub span: Span,
}

#[derive(Debug)]
pub enum Op {
    Constant(Constant),
    Ratio(Ratio),
    /// A list of Ints that was written in quotes.
    Bytes(Blob),
    Bool(bool),
    Void,
    Cycle,
    /// A slot of the current call: its parameters first, then its locals.
    Local(usize),
    Global(DeclId),
    /// A top-level setting that music takes without stating it, with its declaration.
    Inherited(Box<Code>, DeclId),
    /// A live name, evaluated where it is read.
    Live(Arc<Body>),
    Call(Arc<Body>, Vec<Code>),
    /// A row of the table of built-ins.
    Builtin(usize, Vec<Code>),
    Written(Arc<Store<Note>>),
    /// A value standing in for one of another type.
    Convert(Box<Code>, Type),
    Negate(Box<Code>),
    Not(Box<Code>),
    /// The semitones and the operand.
    Shift(Box<[Code; 2]>),
    Length(Box<Code>, Time),
    Chain(Box<Code>, Vec<Link>),
    List(Vec<ItemCode>),
    If(Box<[Code; 3]>),
    For(Box<ForCode>),
    Scale(Box<[Code; 3]>),
    Section(Box<SectionCode>),
    Label(Vec<(Setting, Code)>, Option<Curve>),
    Pattern(Box<PatternCode>),
    /// The tones of a chord symbol, as a row of one chord.
    Tones(Vec<Pitch>),
    /// A waveform or a sample, as the pattern that has it once a bar.
    Sound(SoundName),
    /// A pattern with the top-level settings.
    Inherit(Box<Code>, Vec<(Setting, Code)>),
    /// A section or a pattern, and the value of a setting for it.
    State(Setting, Box<[Code; 2]>),
    /// A built-in that gives a pattern, with its arguments and then its steps, which find a pattern in the next slot.
    Weave(usize, Vec<Code>, Vec<Code>),
    /// A pattern, with how it was written.
    Shown(Box<Code>, Arc<str>),
}

#[derive(Debug)]
pub struct PatternCode {
    pub figure: Arc<Figure>,
    pub leaves: Vec<(Role, Code)>,
    pub chances: u64,
    /// Each step plays its pattern from the start.
    pub is_form: bool,
}

/// A live name's expression, or a function's at one tuple of argument types.
#[derive(Debug)]
pub struct Body {
    pub name: Name,
    pub code: Code,
    pub ty: Type,
    /// The longest chain of calls that starts here.
    pub depth: usize,
}

/// Dropping recurses through every body that this one calls, which can be deeper than any one stack.
impl Drop for Body {
    fn drop(&mut self) {
        crate::base::limits::with_stack(|| self.code.op = Op::Void);
    }
}

#[derive(Debug)]
pub struct ItemCode {
    pub code: Code,
    /// A Spread, whose items are spliced in.
    pub splices: bool,
}

/// One operator of a chain, with its right operand.
#[derive(Debug)]
pub struct Link {
    pub operator: Operator,
    /// What the value so far must first stand in for.
    pub left_as: Option<Type>,
    pub right: Code,
}

#[derive(Debug)]
pub struct ForCode {
    pub over: OverCode,
    /// Whether the loop has a variable, which takes the next slot.
    pub binds: bool,
    pub body: Vec<ItemCode>,
}

#[derive(Debug)]
pub enum OverCode {
    Range { from: Code, to: Code, inclusive: bool },
    List(Code),
}

#[derive(Debug)]
pub struct SectionCode {
    /// The locals, the settings and then the inherited settings. Each takes the next slot.
    pub header: Vec<(Option<Setting>, Code)>,
    /// The instrument comes from σ or a local, so drums do not take it.
    pub inherits_instrument: bool,
    pub body: Vec<ItemCode>,
}
