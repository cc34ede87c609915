//! Neighbours that stand together more than once are paired, and the pairs paired in turn.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Id, PhraseId, Phrases};

const MOST_ROUNDS: usize = 64;

/// Two symbols that have stood together, and how good a pair they would be in this round.
struct Couple {
    members: [Id; 2],
    paired: Option<Id>,
    uses: u32,
    /// The uses that are two bars, or four, or eight, where music of that many would start.
    squareness: u32,
}

/// A symbol in a line, with the number of the couple that it made with the next when that was last looked up.
type LinePlace = (Id, usize);

const NO_COUPLE: usize = usize::MAX;

impl Phrases {
    fn gather_runs(&mut self, line: &mut Vec<LinePlace>) {
        let (mut read, mut kept) = (0, 0);
        while let Some(&first) = line.get(read) {
            let ((once, mut count), start) = (self.shapes[first.0.0].counted, read);
            read += 1;
            while let Some((_, more)) =
                line.get(read).map(|next| self.shapes[next.0.0].counted).filter(|next| next.0 == once)
            {
                (count, read) = (count + more, read + 1);
            }
            line[kept] = if read == start + 1 { first } else { (self.repeat(once, count), NO_COUPLE) };
            kept += 1;
        }
        line.truncate(kept);
    }

    fn count_couples(
        &self,
        line: &mut [LinePlace],
        couples: &mut Vec<Couple>,
        numbers: &mut FxHashMap<[Id; 2], usize>,
    ) {
        let mut bar = 0;
        for index in 1..line.len() {
            let members = [line[index - 1].0, line[index].0];
            let number = &mut line[index - 1].1;
            let [first, second] = members.map(|id| &self.shapes[id.0]);
            if first.is_barrier | second.is_barrier | first.is_lone | second.is_lone {
                *number = NO_COUPLE;
            } else {
                if couples.get(*number).is_none_or(|couple| couple.members != members) {
                    *number = *numbers.entry(members).or_insert_with(|| {
                        couples.push(Couple { members, paired: None, uses: 0, squareness: 0 });
                        couples.len() - 1
                    });
                }
                let couple = &mut couples[*number];
                couple.uses += 1;
                couple.squareness +=
                    u32::from(first.bars == second.bars && first.bars > 0 && bar % (2 * first.bars) == 0);
            }
            bar = if first.is_barrier || bar == 0 && first.is_rest { 0 } else { bar + first.bars };
        }
        line.last_mut().into_iter().for_each(|last| last.1 = NO_COUPLE);
    }

    /// Each couple that is commoner than those which overlap it becomes one symbol. Tells whether any did.
    fn pair_up(&mut self, line: &mut Vec<LinePlace>, couples: &mut [Couple]) -> bool {
        // Ties are broken alike wherever a passage stands, so that its copies are cut alike.
        let rank = |couples: &[Couple], place: Option<&LinePlace>| {
            let couple = couples.get(place?.1).filter(|couple| couple.uses > 1)?;
            Some((couple.uses + couple.squareness, FxBuildHasher.hash_one(couple.members)))
        };
        let mut read = 0;
        let mut kept = 0;
        let mut before = None;
        let mut own = rank(couples, line.first());
        while let Some(&place) = line.get(read) {
            let next = rank(couples, line.get(read + 1));
            if own.is_some() && own >= before && own >= next {
                let Couple { members: [first, second], paired, .. } = &mut couples[place.1];
                line[kept] =
                    (*paired.get_or_insert_with(|| self.new_symbol(PhraseId::Pair(*first, *second))), NO_COUPLE);
                (read, before, own) = (read + 2, next, rank(couples, line.get(read + 2)));
            } else {
                line[kept] = place;
                (read, before, own) = (read + 1, own, next);
            }
            kept += 1;
        }
        line.truncate(kept);
        kept < read
    }

    pub(super) fn pair_all(&mut self) {
        let mut uses = vec![0_u8; self.symbols.len()];
        for once in self.lines.iter().flatten().map(|id| self.shapes[id.0].counted.0) {
            uses[once.0] = uses[once.0].saturating_add(1);
        }
        self.shapes.iter_mut().zip(uses).for_each(|(shape, uses)| shape.is_lone = uses == 1);
        let places = |line: Vec<Id>| line.into_iter().map(|id| (id, NO_COUPLE)).collect::<Vec<LinePlace>>();
        let mut lines: Vec<_> = std::mem::take(&mut self.lines).into_iter().map(places).collect();
        let room = self.symbols.len();
        let mut couples = Vec::<Couple>::with_capacity(room);
        let mut numbers = FxHashMap::with_capacity_and_hasher(room, FxBuildHasher);
        let mut busy: Vec<_> = lines.iter_mut().collect();
        for _ in 0..MOST_ROUNDS {
            // One that was paired before is as good as one that stands somewhere else too.
            couples
                .iter_mut()
                .for_each(|couple| (couple.uses, couple.squareness) = (couple.paired.is_some().into(), 0));
            for line in &mut busy {
                self.gather_runs(line);
                self.count_couples(line, &mut couples, &mut numbers);
            }
            busy.retain_mut(|line| self.pair_up(line, &mut couples));
            if busy.is_empty() {
                break;
            }
        }
        self.lines = lines.into_iter().map(|line| line.into_iter().map(|place| place.0).collect()).collect();
    }
}
