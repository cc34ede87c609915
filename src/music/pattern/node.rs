//! What a pattern is made of: a graph of small rules, each of which says what happens in any stretch of time.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use super::item::{Item, WrittenAt};
use super::signal::Wave;
use super::tape::Tape;
use super::{Frac, NoteStyle};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;
use crate::base::source::Span;
use crate::music::random::Salt;
use crate::music::{Knob, Scale, SoundSetting, Store, Timbre};

/// A bracket or a step can be a few nodes deep.
const DEEPEST: usize = 5 * limits::NESTING;

/// So many copies of a step, or fewer, are the very row that writing them out would give.
const SPELT_OUT: usize = 64;

/// A step of a row, from `begin` to `end` of so many equal shares.
#[derive(Debug, Hash)]
pub struct Slot {
    pub begin: i64,
    pub end: i64,
    pub node: Node,
}

#[derive(Debug, Clone, Copy, Hash)]
pub enum Retiming {
    Fast,
    Slow,
    Late,
    Early,
    Iter,
}

/// When a changed pattern plays in place of the plain one.
#[derive(Debug, Clone, Copy, Hash)]
pub enum Turn {
    FirstBar,
    LastBar,
    Chunk,
}

#[derive(Debug, Clone, Copy, Hash)]
pub enum Interval {
    Steps,
    Semitones,
}

#[derive(Debug, Clone, Copy, Hash)]
pub enum Arithmetic {
    Add,
    Multiply,
}

/// What is read at each note's start.
#[derive(Debug, Clone, Copy, Hash, PartialEq)]
pub enum Attribute {
    Scale,
    Velocity,
    Gate,
    Instrument { of_drums: bool },
}

/// A node that stands for a number may be a pattern of them.
#[derive(Debug, Hash)]
pub enum Kind {
    /// Once a bar.
    Word(Item, WrittenAt),
    Row {
        slots: Arc<Store<Slot>>,
        shares: i64,
    },
    /// A long row of copies of one step.
    Copies(Node, i64),
    Stack(Vec<Node>),
    Choice(Vec<Node>, Salt),
    /// The whole numbers from one to the other, as a row.
    Range(Node, Node),
    /// Pulses, steps and rotation, as a row of hits.
    Euclid([Node; 3]),
    Signal {
        wave: Wave,
        low: Node,
        high: Node,
    },
    Knob(Knob, WrittenAt),
    Tape(Tape),
    /// Each step plays a pattern from its start.
    Form {
        steps: Node,
        patterns: Vec<Node>,
    },
    Timed(Retiming, Node, Node),
    Reversed(Node),
    Turns {
        turn: Turn,
        count: Node,
        changed: Node,
        plain: Node,
    },
    Struct {
        rhythm: Node,
        notes: Node,
    },
    Mask {
        rhythm: Node,
        notes: Node,
    },
    Arp {
        indices: Node,
        notes: Node,
    },
    Roots(Node),
    Inverted {
        count: Node,
        notes: Node,
    },
    Under {
        top: Node,
        notes: Node,
    },
    Gained {
        percent: Node,
        notes: Node,
    },
    Reckoned {
        arithmetic: Arithmetic,
        operand: Node,
        numbers: Node,
    },
    /// Numbers as MIDI keys.
    Keys(Node),
    Ply {
        count: Node,
        notes: Node,
    },
    Moved {
        interval: Interval,
        amount: Node,
        notes: Node,
    },
    Dressed {
        attribute: Attribute,
        value: Node,
        notes: Node,
    },
    /// With these sound settings.
    Timbred {
        timbre: Timbre,
        notes: Node,
    },
    /// With a sound setting that varies.
    Shaped {
        setting: SoundSetting,
        value: Node,
        notes: Node,
    },
    Sliced {
        count: Node,
        order: Node,
        notes: Node,
    },
    Chopped {
        count: Node,
        notes: Node,
    },
    /// What notes get that have none of their own.
    Inheriting {
        style: NoteStyle<Scale>,
        notes: Node,
    },
    /// The notes whose draw falls in `share` out of `whole`, or else the others.
    Thinned {
        share: Node,
        whole: i64,
        keeps_share: bool,
        salt: Salt,
        notes: Node,
    },
    Echo {
        count: Node,
        delay: Node,
        percent: Node,
        notes: Node,
    },
    Humanized {
        ticks: Node,
        velocity: Node,
        salt: Salt,
        notes: Node,
    },
}

#[derive(Debug)]
struct NodeData {
    kind: Kind,
    /// Of all that it means. A graph can have far more paths than nodes, so it is never compared by walking it.
    fingerprint: u64,
    /// Of the letters that its scales are spelt from, which are no part of what it means.
    spelling: i16,
    depth: usize,
    has_signal: bool,
    reads_signal: bool,
    has_chance: bool,
    has_dice: bool,
    /// Its least and its greatest number, where those are plain to see.
    extremes: Option<[(Frac, Span); 2]>,
}

#[derive(Debug, Clone)]
pub struct Node(Arc<NodeData>);

impl Hash for Node {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.fingerprint.hash(hasher);
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Node) -> bool {
        self.0.fingerprint == other.0.fingerprint
    }
}

impl Kind {
    fn children(&self) -> Vec<&Node> {
        match self {
            Kind::Word(..) | Kind::Knob(..) | Kind::Tape(_) => Vec::new(),
            Kind::Form { steps, patterns } => [steps].into_iter().chain(patterns).collect(),
            Kind::Row { slots, .. } => slots.iter().map(|slot| &slot.node).collect(),
            Kind::Stack(nodes) | Kind::Choice(nodes, _) => nodes.iter().collect(),
            Kind::Euclid(nodes) => nodes.iter().collect(),
            Kind::Copies(notes, _)
            | Kind::Reversed(notes)
            | Kind::Roots(notes)
            | Kind::Keys(notes)
            | Kind::Timbred { notes, .. }
            | Kind::Inheriting { notes, .. } => {
                vec![notes]
            }
            Kind::Range(first, second)
            | Kind::Signal { low: first, high: second, .. }
            | Kind::Timed(_, first, second)
            | Kind::Struct { rhythm: first, notes: second }
            | Kind::Mask { rhythm: first, notes: second }
            | Kind::Arp { indices: first, notes: second }
            | Kind::Ply { count: first, notes: second }
            | Kind::Inverted { count: first, notes: second }
            | Kind::Under { top: first, notes: second }
            | Kind::Gained { percent: first, notes: second }
            | Kind::Reckoned { operand: first, numbers: second, .. }
            | Kind::Moved { amount: first, notes: second, .. }
            | Kind::Dressed { value: first, notes: second, .. }
            | Kind::Shaped { value: first, notes: second, .. }
            | Kind::Chopped { count: first, notes: second }
            | Kind::Thinned { share: first, notes: second, .. } => vec![first, second],
            Kind::Turns { count, changed, plain, .. } => vec![count, changed, plain],
            Kind::Sliced { count, order, notes } => vec![count, order, notes],
            Kind::Humanized { ticks, velocity, notes, .. } => vec![ticks, velocity, notes],
            Kind::Echo { count, delay, percent, notes } => vec![count, delay, percent, notes],
        }
    }
}

impl Node {
    pub fn new(kind: Kind) -> Result<Node> {
        let node = Node::of(kind);
        if node.0.depth > DEEPEST { Err(Diagnostic::too_deep()) } else { Ok(node) }
    }

    fn of(kind: Kind) -> Node {
        let children = kind.children();
        // What only shapes the sound must not change how the notes are asked for.
        let for_notes = &children[usize::from(matches!(kind, Kind::Shaped { .. }))..];
        let mut hasher = DefaultHasher::new();
        let depth = 1 + children.iter().map(|child| child.0.depth).max().unwrap_or(0);
        let has_signal =
            matches!(kind, Kind::Signal { .. } | Kind::Knob(..)) || for_notes.iter().any(|child| child.has_signal());
        let reads_signal = has_signal || children.iter().any(|child| child.reads_signal());
        let is_chance = matches!(
            kind,
            Kind::Choice(..)
                | Kind::Thinned { .. }
                | Kind::Humanized { .. }
                | Kind::Signal { wave: Wave::Noise(_) | Wave::Dice(_), .. }
        );
        let has_chance = is_chance || children.iter().any(|child| child.has_chance());
        let has_dice = match &kind {
            Kind::Signal { wave: Wave::Dice(_), .. } => true,
            Kind::Struct { .. } => false,
            _ => for_notes.iter().any(|child| child.has_dice()),
        };
        let extremes = match &kind {
            Kind::Knob(Knob { low, high, .. }, place) => {
                Some([low.min(high), low.max(high)].map(|&end| (Frac::whole(end.into()), place.0)))
            }
            Kind::Word(Item::Number(number), place) => Some([(*number, place.0); 2]),
            Kind::Row { .. } | Kind::Stack(_) | Kind::Choice(..) | Kind::Range(..) | Kind::Signal { .. } => {
                let all = || children.iter().filter_map(|child| child.0.extremes).flatten();
                all().min_by_key(|least| least.0).zip(all().max_by_key(|most| most.0)).map(<[_; 2]>::from)
            }
            Kind::Timed(.., inner)
            | Kind::Copies(inner, _)
            | Kind::Reversed(inner)
            | Kind::Inheriting { notes: inner, .. }
            | Kind::Struct { notes: inner, .. } => inner.0.extremes,
            _ => None,
        };
        let letter = match &kind {
            Kind::Word(Item::Scale(scale), _)
            | Kind::Inheriting { style: NoteStyle { scale: Some(scale), .. }, .. } => scale.letter,
            _ => 0,
        };
        let spelling =
            children.iter().fold(letter, |mixed, child| mixed.wrapping_mul(31).wrapping_add(child.0.spelling));
        kind.hash(&mut hasher);
        Node(Arc::new(NodeData {
            kind,
            fingerprint: hasher.finish(),
            spelling,
            depth,
            has_signal,
            reads_signal,
            has_chance,
            has_dice,
            extremes,
        }))
    }

    pub fn silence() -> Node {
        Node::of(Kind::Stack(Vec::new()))
    }

    pub fn word(item: Item, place: Span) -> Node {
        Node::of(Kind::Word(item, WrittenAt(place)))
    }

    pub fn number(number: i64, place: Span) -> Node {
        Node::word(Item::Number(Frac::whole(number)), place)
    }

    pub fn stack(mut nodes: Vec<Node>) -> Result<Node> {
        nodes.retain(|node| !node.is_silence());
        if nodes.len() == 1 { Ok(nodes.swap_remove(0)) } else { Node::new(Kind::Stack(nodes)) }
    }

    /// Steps that share a bar by their weights, each of which is above 0.
    pub fn row(mut steps: Vec<(Frac, Node)>) -> Result<Node> {
        if steps.len() == 1 {
            return Ok(steps.swap_remove(0).1);
        }
        let too_fine = || Diagnostic::over_limit("1,000 million shares in one row of a pattern");
        let mut unit = 1_i64;
        for (_, denominator) in steps.iter().map(|(weight, _)| weight.lowest_terms()) {
            unit = unit.checked_mul(denominator / num_integer::gcd(unit, denominator)).ok_or_else(too_fine)?;
        }
        let mut slots = Vec::with_capacity(steps.len());
        let mut shares = 0;
        for (weight, node) in steps {
            let begin = shares;
            shares = Some(begin + (weight * Frac::whole(unit)).floor())
                .filter(|&end| end <= limits::SHARES as i64)
                .ok_or_else(too_fine)?;
            slots.extend((!node.is_silence()).then_some(Slot { begin, end: shares, node }));
        }
        slots.shrink_to_fit();
        if slots.is_empty() { Ok(Node::silence()) } else { Node::new(Kind::Row { slots: Store::flat(slots)?, shares }) }
    }

    /// A row of so many copies of it.
    pub fn copied(self, copies: usize) -> Result<Node> {
        match copies {
            _ if self.is_silence() => Ok(self),
            ..=SPELT_OUT => Node::row(vec![(Frac::ONE, self); copies]),
            _ => Node::new(Kind::Copies(self, copies as i64)),
        }
    }

    /// The shares of its own row.
    pub fn shares(&self) -> usize {
        if let Kind::Row { shares, .. } = self.kind() { *shares as usize } else { 0 }
    }

    #[inline]
    pub fn kind(&self) -> &Kind {
        &self.0.kind
    }

    pub fn spelling(&self) -> i16 {
        self.0.spelling
    }

    pub fn depth(&self) -> usize {
        self.0.depth
    }

    /// If not, what it gives does not depend on how much is asked for at once.
    pub fn has_signal(&self) -> bool {
        self.0.has_signal
    }

    /// If only for a sound setting.
    pub fn reads_signal(&self) -> bool {
        self.0.reads_signal
    }

    pub fn has_chance(&self) -> bool {
        self.0.has_chance
    }

    /// Those that have been given a rhythm do not count.
    pub fn has_dice(&self) -> bool {
        self.0.has_dice
    }

    pub fn extremes(&self) -> Option<[(Frac, Span); 2]> {
        self.0.extremes
    }

    pub fn is_silence(&self) -> bool {
        matches!(self.kind(), Kind::Stack(nodes) if nodes.is_empty())
    }

    /// Its number, if it has only one.
    pub fn constant(&self) -> Option<Frac> {
        if let Kind::Word(Item::Number(number), _) = self.kind() { Some(*number) } else { None }
    }
}
