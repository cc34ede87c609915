//! Finding the bars and the phrases that come again. Neighbours that stand together more than once are paired, and
//! the pairs paired in turn; those that are worth a name keep one, and the rest are spelt out again.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

/// Characters that a name must save, since it costs the reader a look elsewhere.
const WORTH_A_NAME: usize = 45;
const NAME_SIZE: usize = 10;
const MOST_ROUNDS: usize = 64;

/// One bar as text, so many times.
pub struct Cell {
    pub text: String,
    pub count: i64,
    pub is_rest: bool,
    /// A label before a bar.
    pub is_lead: bool,
}

impl Cell {
    pub fn bar(text: String) -> Cell {
        Cell { text, count: 1, is_rest: false, is_lead: false }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Id(usize);

#[derive(Clone, PartialEq, Eq, Hash)]
enum Symbol {
    Text { text: String, is_rest: bool, is_lead: bool },
    Pair(Id, Id),
    Repeat(Id, i64),
}

/// What is left to be written.
#[derive(PartialEq)]
pub enum Item<'a> {
    Bar(&'a str),
    Lead(&'a str),
    Phrase(Id),
    Repeat(Vec<Item<'a>>, i64),
}

/// How good a pair would be.
#[derive(Default)]
struct Standing {
    uses: usize,
    /// The uses that are two bars, or four, or eight, where music of that many would start.
    squareness: usize,
}

#[derive(Default)]
pub struct Phrases {
    symbols: Vec<Symbol>,
    /// How many bars each symbol has.
    bars: Vec<i64>,
    known: FxHashMap<Symbol, Id>,
    lines: Vec<Vec<Id>>,
    is_named: Vec<bool>,
}

impl Phrases {
    fn intern(&mut self, symbol: Symbol) -> Id {
        *self.known.entry(symbol).or_insert_with_key(|symbol| {
            self.bars.push(match *symbol {
                Symbol::Text { is_lead, .. } => i64::from(!is_lead),
                Symbol::Pair(first, second) => self.bars[first.0] + self.bars[second.0],
                Symbol::Repeat(once, count) => self.bars[once.0] * count,
            });
            self.symbols.push(symbol.clone());
            Id(self.symbols.len() - 1)
        })
    }

    /// Gives the line's number.
    pub fn add(&mut self, cells: Vec<Cell>) -> usize {
        let mut symbol = |Cell { text, count, is_rest, is_lead }| {
            let once = self.intern(Symbol::Text { text, is_rest, is_lead });
            if count == 1 { once } else { self.intern(Symbol::Repeat(once, count)) }
        };
        let line = cells.into_iter().map(&mut symbol).collect();
        self.lines.push(line);
        self.lines.len() - 1
    }

    fn counted(&self, id: Id) -> (Id, i64) {
        if let Symbol::Repeat(inner, count) = self.symbols[id.0] { (inner, count) } else { (id, 1) }
    }

    /// No phrase runs through a long rest.
    fn is_barrier(&self, id: Id) -> bool {
        matches!(self.counted(id), (once, 2..) if self.is_rest(once))
    }

    fn is_rest(&self, id: Id) -> bool {
        matches!(self.symbols[id.0], Symbol::Text { is_rest: true, .. })
    }

    fn gather_runs(&mut self, line: &[Id]) -> Vec<Id> {
        let counted: Vec<_> = line.iter().map(|&id| self.counted(id)).collect();
        let runs = counted
            .chunk_by(|first, second| first.0 == second.0)
            .map(|run| (run[0].0, run.iter().map(|own| own.1).sum()));
        runs.map(|(once, count)| if count == 1 { once } else { self.intern(Symbol::Repeat(once, count)) }).collect()
    }

    /// Each pair that is commoner than the pairs which overlap it becomes one symbol. Tells whether any did.
    fn pair_up(&mut self) -> bool {
        let lines: Vec<_> = std::mem::take(&mut self.lines).iter().map(|line| self.gather_runs(line)).collect();
        let mut counts: FxHashMap<(Id, Id), Standing> = FxHashMap::default();
        for line in &lines {
            let mut bar = 0;
            for pair in line.windows(2) {
                let (first, second) = (self.bars[pair[0].0], self.bars[pair[1].0]);
                if !self.is_barrier(pair[0]) && !self.is_barrier(pair[1]) {
                    let known = || Standing {
                        uses: self.known.contains_key(&Symbol::Pair(pair[0], pair[1])).into(),
                        ..Standing::default()
                    };
                    let standing = counts.entry((pair[0], pair[1])).or_insert_with(known);
                    standing.uses += 1;
                    standing.squareness += usize::from(first == second && first > 0 && bar % (2 * first) == 0);
                }
                bar = if self.is_barrier(pair[0]) || bar == 0 && self.is_rest(pair[0]) { 0 } else { bar + first };
            }
        }
        let mut has_paired = false;
        for line in &lines {
            // Ties are broken alike wherever a passage stands, so that its copies are cut alike.
            let ranks: Vec<_> = line
                .windows(2)
                .map(|pair| {
                    counts
                        .get(&(pair[0], pair[1]))
                        .filter(|own| own.uses > 1)
                        .map(|own| (own.uses + own.squareness, FxBuildHasher.hash_one(pair)))
                })
                .collect();
            let rank = |index: Option<usize>| *ranks.get(index?)?;
            let (mut paired, mut index) = (Vec::new(), 0);
            while index < line.len() {
                let own = rank(Some(index));
                let is_best = own.is_some() && own >= rank(index.checked_sub(1)) && own >= rank(Some(index + 1));
                paired.push(if is_best {
                    self.intern(Symbol::Pair(line[index], line[index + 1]))
                } else {
                    line[index]
                });
                (index, has_paired) = (index + 1 + usize::from(is_best), has_paired || is_best);
            }
            self.lines.push(paired);
        }
        has_paired
    }

    pub fn find(&mut self, may_name: bool) {
        (0..MOST_ROUNDS).take_while(|_| self.pair_up()).count();
        // A symbol comes after its parts, so going backwards each one's uses are known when it is reached.
        let (mut uses, mut sizes) = (vec![0; self.symbols.len()], Vec::<usize>::new());
        self.lines.iter().flatten().for_each(|id| uses[id.0] += 1);
        for symbol in &self.symbols {
            let size = match *symbol {
                Symbol::Text { ref text, .. } => text.len() + 1,
                Symbol::Pair(first, second) => sizes[first.0].saturating_add(sizes[second.0]),
                Symbol::Repeat(once, _) => sizes[once.0].saturating_add(4),
            };
            sizes.push(size);
        }
        self.is_named = vec![false; self.symbols.len()];
        let is_one_repeat = self.lines.iter().map(Vec::len).sum::<usize>() == 1;
        let mut is_repeated = vec![false; self.symbols.len()];
        for (index, symbol) in self.symbols.iter().enumerate().rev() {
            let count: usize = uses[index];
            let saved = count.saturating_sub(1).saturating_mul(sizes[index]).saturating_sub((count + 1) * NAME_SIZE);
            let is_worthy = match *symbol {
                Symbol::Pair(..) => saved >= WORTH_A_NAME || is_repeated[index] && !is_one_repeat,
                Symbol::Text { is_lead, .. } => saved >= WORTH_A_NAME && !is_lead,
                Symbol::Repeat(..) => false,
            };
            self.is_named[index] = may_name && count > 0 && is_worthy;
            let written = if self.is_named[index] { 1 } else { count };
            match *symbol {
                Symbol::Pair(first, second) => [first, second].into_iter().for_each(|part| uses[part.0] += written),
                Symbol::Repeat(once, _) => {
                    (uses[once.0], is_repeated[once.0]) = (uses[once.0] + written, is_repeated[once.0] || count > 0)
                }
                Symbol::Text { .. } => {}
            }
        }
    }

    fn spell<'a>(&'a self, id: Id, opens_name: bool, items: &mut Vec<Item<'a>>) {
        match &self.symbols[id.0] {
            _ if self.is_named[id.0] && !opens_name => push(items, Item::Phrase(id)),
            Symbol::Text { text, is_lead: true, .. } => items.push(Item::Lead(text)),
            Symbol::Text { text, .. } => push(items, Item::Bar(text)),
            &Symbol::Pair(first, second) => [first, second].into_iter().for_each(|part| self.spell(part, false, items)),
            &Symbol::Repeat(once, count) => {
                let mut inner = Vec::new();
                self.spell(once, false, &mut inner);
                push(items, Item::Repeat(inner, count));
            }
        }
    }

    pub fn line(&self, number: usize) -> Vec<Item<'_>> {
        let mut items = Vec::new();
        self.lines[number].iter().for_each(|&id| self.spell(id, false, &mut items));
        items
    }

    pub fn phrase(&self, id: Id) -> Vec<Item<'_>> {
        let mut items = Vec::new();
        self.spell(id, true, &mut items);
        items
    }
}

/// What follows its like is one repeat with it.
fn push<'a>(items: &mut Vec<Item<'a>>, item: Item<'a>) {
    fn counted<'a, 'b>(item: &'b Item<'a>) -> (&'b [Item<'a>], i64) {
        if let Item::Repeat(inner, count) = item { (inner, *count) } else { (std::slice::from_ref(item), 1) }
    }
    let item = match (items.pop_if(|last| counted(last).0 == counted(&item).0).map(|last| counted(&last).1), item) {
        (Some(before), Item::Repeat(inner, count)) => Item::Repeat(inner, before + count),
        (Some(before), once) => Item::Repeat(vec![once], before + 1),
        (None, item) => item,
    };
    items.push(item);
}
