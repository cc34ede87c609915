//! Finding the bars and the phrases that come again. Those that are worth a name keep one, and the rest are spelt out.

mod naming;
mod pairing;

use std::rc::Rc;

use rustc_hash::{FxBuildHasher, FxHashMap};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PhraseKind {
    Bar,
    /// A bar of rest.
    Rest,
    /// Rests and labels that are not just that.
    Silent,
    /// A label before a bar.
    Lead,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Id(usize);

enum PhraseId {
    Text(Rc<str>, PhraseKind),
    Pair(Id, Id),
    Repeat(Id, i64),
}

/// What pairing asks of each symbol.
#[derive(Clone, Copy)]
struct PhraseShape {
    bars: i64,
    has_notes: bool,
    is_rest: bool,
    /// No phrase runs through a long rest.
    is_barrier: bool,
    /// It is in one place only, and so in no pair.
    is_lone: bool,
    /// What it repeats, and how often; else itself, once.
    counted: (Id, i64),
}

/// What is left to be written.
#[derive(PartialEq)]
pub enum PhraseItem<'a> {
    Bar(&'a str),
    Lead(&'a str),
    Phrase(Id),
    Repeat(Vec<PhraseItem<'a>>, i64),
}

pub struct Phrases {
    symbols: Vec<PhraseId>,
    shapes: Vec<PhraseShape>,
    /// By kind.
    texts: [FxHashMap<Rc<str>, Id>; 4],
    repeats: FxHashMap<(Id, i64), Id>,
    lines: Vec<Vec<Id>>,
    is_named: Vec<bool>,
    /// Several parts play it.
    is_shared: Vec<bool>,
}

impl Phrases {
    /// With room for a song of usual length.
    pub fn new() -> Phrases {
        Phrases {
            symbols: Vec::with_capacity(1024),
            shapes: Vec::with_capacity(1024),
            texts: [800, 0, 100, 100].map(|room| FxHashMap::with_capacity_and_hasher(room, FxBuildHasher)),
            repeats: FxHashMap::with_capacity_and_hasher(100, FxBuildHasher),
            lines: Vec::new(),
            is_named: Vec::new(),
            is_shared: Vec::new(),
        }
    }

    fn new_symbol(&mut self, symbol: PhraseId) -> Id {
        let id = Id(self.symbols.len());
        let plain = PhraseShape {
            bars: 1,
            has_notes: false,
            is_rest: false,
            is_barrier: false,
            is_lone: false,
            counted: (id, 1),
        };
        self.shapes.push(match symbol {
            PhraseId::Text(_, kind) => PhraseShape {
                bars: (kind != PhraseKind::Lead).into(),
                has_notes: kind == PhraseKind::Bar,
                is_rest: kind == PhraseKind::Rest,
                ..plain
            },
            PhraseId::Pair(first, second) => {
                let [first, second] = [first, second].map(|part| self.shapes[part.0]);
                PhraseShape { bars: first.bars + second.bars, has_notes: first.has_notes || second.has_notes, ..plain }
            }
            PhraseId::Repeat(once, count) => {
                let PhraseShape { bars, has_notes, is_rest, .. } = self.shapes[once.0];
                PhraseShape { bars: bars * count, has_notes, is_barrier: is_rest, counted: (once, count), ..plain }
            }
        });
        self.symbols.push(symbol);
        id
    }

    pub fn text(&mut self, text: &str, kind: PhraseKind) -> Id {
        self.shortened(text, kind, || None)
    }

    /// The same, where `shorten` may know a better way to write it. That is asked once for each text.
    pub fn shortened(&mut self, text: &str, kind: PhraseKind, shorten: impl FnOnce() -> Option<String>) -> Id {
        if let Some(&known) = self.texts[kind as usize].get(text) {
            return known;
        }
        let text = Rc::from(text);
        let id = match shorten() {
            Some(shorter) => self.text(&shorter, kind),
            None => self.new_symbol(PhraseId::Text(Rc::clone(&text), kind)),
        };
        self.texts[kind as usize].insert(text, id);
        id
    }

    pub fn repeat(&mut self, once: Id, count: i64) -> Id {
        if count == 1 {
            return once;
        }
        let id = *self.repeats.entry((once, count)).or_insert(Id(self.symbols.len()));
        if id.0 == self.symbols.len() { self.new_symbol(PhraseId::Repeat(once, count)) } else { id }
    }

    /// Gives the line's number.
    pub fn add(&mut self, line: Vec<Id>) -> usize {
        self.lines.push(line);
        self.lines.len() - 1
    }

    /// Finds what comes again, and names nothing.
    pub fn find(&mut self) {
        self.pair_all();
        self.is_named = vec![false; self.symbols.len()];
    }

    pub fn has_notes(&self, id: Id) -> bool {
        self.shapes[id.0].has_notes
    }

    pub fn is_shared(&self, id: Id) -> bool {
        self.is_shared[id.0]
    }

    fn spell<'a>(&'a self, id: Id, opens_name: bool, items: &mut Vec<PhraseItem<'a>>) {
        match &self.symbols[id.0] {
            _ if self.is_named[id.0] && !opens_name => push(items, PhraseItem::Phrase(id)),
            PhraseId::Text(text, PhraseKind::Lead) => items.push(PhraseItem::Lead(text)),
            PhraseId::Text(text, _) => push(items, PhraseItem::Bar(text)),
            &PhraseId::Pair(first, second) => {
                [first, second].into_iter().for_each(|part| self.spell(part, false, items))
            }
            &PhraseId::Repeat(once, count) => {
                let mut inner = Vec::new();
                self.spell(once, false, &mut inner);
                push(items, PhraseItem::Repeat(inner, count));
            }
        }
    }

    pub fn line(&self, number: usize) -> Vec<PhraseItem<'_>> {
        let mut items = Vec::new();
        self.lines[number].iter().for_each(|&id| self.spell(id, false, &mut items));
        items
    }

    pub fn phrase(&self, id: Id) -> Vec<PhraseItem<'_>> {
        let mut items = Vec::new();
        self.spell(id, true, &mut items);
        items
    }
}

/// What follows its like is one repeat with it.
fn push<'a>(items: &mut Vec<PhraseItem<'a>>, item: PhraseItem<'a>) {
    fn counted<'a, 'b>(item: &'b PhraseItem<'a>) -> (&'b [PhraseItem<'a>], i64) {
        if let PhraseItem::Repeat(inner, count) = item { (inner, *count) } else { (std::slice::from_ref(item), 1) }
    }
    let item = match (items.pop_if(|last| counted(last).0 == counted(&item).0).map(|last| counted(&last).1), item) {
        (Some(before), PhraseItem::Repeat(inner, count)) => PhraseItem::Repeat(inner, before + count),
        (Some(before), once) => PhraseItem::Repeat(vec![once], before + 1),
        (None, item) => item,
    };
    items.push(item);
}
