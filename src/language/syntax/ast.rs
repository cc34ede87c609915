//! The syntax tree.

use std::sync::Arc;

use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::music::pattern::{Frac, Retiming};
use crate::music::{Blob, Curve, Name, Note, Pitch, Ratio, Store, Time};

#[derive(Debug, Clone)]
pub struct Ident {
    pub name: Name,
    pub span: Span,
}

#[derive(Debug)]
pub enum Statement {
    Declaration(Arc<Declaration>),
    /// A bare expression, which only the REPL takes.
    Expression(Expr),
    /// A declaration with a syntax error. Its name still counts, so that its uses raise no further errors.
    Broken(Ident),
}

impl Statement {
    /// Of a broken one, only its name is known.
    pub fn span(&self) -> Span {
        match self {
            Statement::Declaration(declaration) => declaration.span,
            Statement::Expression(expr) => expr.span,
            Statement::Broken(name) => name.span,
        }
    }

    pub fn name(&self) -> Option<&Ident> {
        match self {
            Statement::Declaration(declaration) => Some(&declaration.name),
            Statement::Expression(_) => None,
            Statement::Broken(name) => Some(name),
        }
    }

    pub fn body(&self) -> Option<&Expr> {
        match self {
            Statement::Declaration(declaration) => Some(&declaration.body),
            Statement::Expression(expr) => Some(expr),
            Statement::Broken(_) => None,
        }
    }

    pub fn form(&self) -> Option<&Form> {
        if let Statement::Declaration(declaration) = self { Some(&declaration.form) } else { None }
    }
}

#[derive(Debug)]
pub struct Declaration {
    pub name: Ident,
    pub form: Form,
    pub body: Expr,
    pub span: Span,
}

impl Declaration {
    pub fn parameters(&self) -> &[Ident] {
        if let Form::Function(parameters) = &self.form { parameters } else { &[] }
    }
}

#[derive(Debug)]
pub enum Form {
    Value,
    Live,
    Function(Vec<Ident>),
}

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum ExprKind {
    Int(i64),
    Ratio(Ratio),
    /// The value in quotes of `send`, `marker` or `lyric`.
    Bytes(Blob),
    Bool(bool),
    Void,
    Name(Name),
    /// A letter in the place of a tonic, which no declaration shadows.
    Tonic(Pitch),
    /// A run of plain notes such as `1.. o'3...`, kept as values. It acts as a Spread.
    Written(Arc<Store<Note>>),
    Call(Box<Ident>, Vec<Expr>),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    Spread(Box<Expr>),
    /// `semitones'operand`
    Shift(Box<Expr>, Box<Expr>),
    Length(Box<Expr>, Time),
    /// Operators applied left to right. A chain is flat, so its length costs no stack.
    Chain(Box<Expr>, Vec<(Operator, Expr)>),
    List(Vec<Expr>),
    /// The condition and the two branches.
    If(Box<[Expr; 3]>),
    For(Box<For>),
    /// The tonic, the octave and the mode.
    Scale(Box<[Expr; 3]>),
    Section(Box<SectionExpr>),
    Label(Vec<(Ident, Expr)>, Option<Curve>),
    Pattern(Box<Notation>),
    /// A value, and the steps that it goes through.
    Pipe(Box<Expr>, Vec<Expr>),
    /// As a step: `gate=50`.
    Setting(Box<(Ident, Expr)>),
    /// As a step: `o'`, in semitones.
    Qualifier(i64),
}

impl Expr {
    /// Visits the expressions directly inside this one, in the order of the text.
    pub fn each_child(&self, mut visit: impl FnMut(&Expr)) {
        match &self.kind {
            ExprKind::Int(_)
            | ExprKind::Ratio(_)
            | ExprKind::Bytes(_)
            | ExprKind::Bool(_)
            | ExprKind::Void
            | ExprKind::Name(_)
            | ExprKind::Tonic(_)
            | ExprKind::Written(_)
            | ExprKind::Qualifier(_) => {}
            ExprKind::Setting(setting) => visit(&setting.1),
            ExprKind::Negate(inner) | ExprKind::Not(inner) | ExprKind::Spread(inner) | ExprKind::Length(inner, _) => {
                visit(inner)
            }
            ExprKind::Shift(semitones, operand) => [&**semitones, &**operand].into_iter().for_each(visit),
            ExprKind::Chain(first, links) => {
                [&**first].into_iter().chain(links.iter().map(|link| &link.1)).for_each(visit)
            }
            ExprKind::Pipe(first, steps) => [&**first].into_iter().chain(steps).for_each(visit),
            ExprKind::Call(_, items) | ExprKind::List(items) => items.iter().for_each(visit),
            ExprKind::If(three) | ExprKind::Scale(three) => three.iter().for_each(visit),
            ExprKind::Label(values, _) => values.iter().map(|value| &value.1).for_each(visit),
            ExprKind::For(repeat) => repeat.over.expressions().chain(&repeat.body).for_each(visit),
            ExprKind::Section(section) => section
                .locals
                .iter()
                .chain(&section.settings)
                .map(|local| &local.1)
                .chain(&section.body)
                .for_each(visit),
            ExprKind::Pattern(notation) => {
                for leaf in &notation.leaves {
                    if let LeafKind::Value(value) = &leaf.kind {
                        visit(value);
                    }
                }
            }
        }
    }
}

impl Over {
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let (first, second) = match self {
            Over::Range { from, to, .. } => (from, Some(to)),
            Over::List(list) => (list, None),
        };
        [first].into_iter().chain(second)
    }
}

/// A pattern in quotes.
#[derive(Debug)]
pub struct Notation {
    pub figure: Arc<Figure>,
    pub leaves: Vec<Leaf>,
    /// How many times it uses chance.
    pub chances: u64,
    /// For what means something, but most likely not what was meant.
    pub warnings: Vec<Diagnostic>,
}

/// The rhythm of a pattern, whatever its words mean.
#[derive(Debug)]
pub enum Figure {
    Rest,
    /// By its place among the leaves.
    Leaf(usize),
    Number(Frac),
    /// With their weights.
    Row(Vec<(Frac, Figure)>),
    Repeated(Box<Figure>, usize),
    Stack(Vec<Figure>),
    /// With which use of chance it is.
    Choice(Vec<Figure>, u64),
    Thinned(Box<Figure>, Frac, u64),
    Shifted(Box<Figure>, i64),
    /// The figure, and by how much.
    Timed(Retiming, Box<[Figure; 2]>),
    /// The figure, the pulses, the steps and the rotation.
    Euclid(Box<[Figure; 4]>),
    Range(Box<[Figure; 2]>),
    /// The figure, and which file of its folder.
    Variant(Box<[Figure; 2]>),
}

#[derive(Debug)]
pub struct Leaf {
    pub kind: LeafKind,
    pub role: Role,
    pub span: Span,
}

#[derive(Debug)]
pub enum LeafKind {
    Word(Name),
    /// A number, `$name` or `$(expr)`.
    Value(Expr),
}

/// What a leaf is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Value,
    /// A value under a qualifier.
    Pitch,
    /// An end of a range, which is a value too.
    Bound,
    Speed,
    Count,
}

#[derive(Debug)]
pub struct For {
    pub variable: Option<Ident>,
    pub over: Over,
    pub body: Vec<Expr>,
}

#[derive(Debug)]
pub enum Over {
    Range { from: Expr, to: Expr, inclusive: bool },
    List(Expr),
}

#[derive(Debug)]
pub struct SectionExpr {
    pub locals: Vec<(Ident, Expr)>,
    pub settings: Vec<(Ident, Expr)>,
    pub body: Vec<Expr>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Times,
    Remainder,
    Plus,
    Minus,
    Together,
    Then,
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    And,
    Or,
}

impl Operator {
    pub fn symbol(self) -> &'static str {
        match self {
            Operator::Times => "*",
            Operator::Remainder => "%",
            Operator::Plus => "+",
            Operator::Minus => "-",
            Operator::Together => "&",
            Operator::Then => "++",
            Operator::Equal => "==",
            Operator::NotEqual => "!=",
            Operator::Less => "<",
            Operator::LessEqual => "<=",
            Operator::Greater => ">",
            Operator::GreaterEqual => ">=",
            Operator::And => "and",
            Operator::Or => "or",
        }
    }
}
