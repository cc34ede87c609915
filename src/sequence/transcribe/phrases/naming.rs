//! Which phrases are worth a name, since each costs the reader a look elsewhere.

use super::{Id, PhraseId, PhraseKind, Phrases};

/// The characters that a name must save.
const WORTH_A_NAME: usize = 70;
/// Labels alone are nothing that a musician would look for by name.
const WORTH_A_NAME_IF_SILENT: usize = 500;
const NAME_SIZE: usize = 10;

/// Which parts play a symbol.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Players {
    Nobody,
    One(usize),
    Several,
}

impl Players {
    fn add(&mut self, other: Players) {
        *self = match (*self, other) {
            (own, Players::Nobody) | (Players::Nobody, own) => own,
            (own, other) if own == other => own,
            _ => Players::Several,
        };
    }
}

impl PhraseId {
    fn members(&self) -> impl Iterator<Item = Id> {
        let members = match *self {
            PhraseId::Text(..) => [None, None],
            PhraseId::Pair(first, second) => [Some(first), Some(second)],
            PhraseId::Repeat(once, _) => [Some(once), None],
        };
        members.into_iter().flatten()
    }

    fn size(&self, of_member: impl Fn(Id) -> usize) -> usize {
        let own = match self {
            PhraseId::Text(text, _) => text.len() + 1,
            PhraseId::Pair(..) => 0,
            PhraseId::Repeat(..) => 4,
        };
        self.members().map(of_member).fold(own, usize::saturating_add)
    }
}

impl Phrases {
    /// `parts` gives the numbers of each part's lines.
    pub fn choose_names(&mut self, parts: impl Iterator<Item = impl Iterator<Item = usize>>) {
        let count = self.symbols.len();
        let (mut uses, mut players) = (vec![0_usize; count], vec![Players::Nobody; count]);
        for (part, lines) in parts.enumerate() {
            for id in lines.flat_map(|line| &self.lines[line]) {
                uses[id.0] += 1;
                players[id.0].add(Players::One(part));
            }
        }
        let mut sizes = Vec::<usize>::with_capacity(count);
        self.symbols.iter().for_each(|symbol| sizes.push(symbol.size(|member| sizes[member.0])));

        // A symbol comes after its members, so going backwards each one's uses are known when it is reached.
        for index in (0..count).rev() {
            self.is_named[index] = self.is_worthy(index, uses[index], sizes[index]);
            let (written, own) = (if self.is_named[index] { 1 } else { uses[index] }, players[index]);
            for member in self.symbols[index].members() {
                uses[member.0] = uses[member.0].saturating_add(written);
                players[member.0].add(own);
            }
        }
        // A phrase that is little more than other names saves less than it seemed to.
        for index in 0..count {
            sizes[index] = self.symbols[index].size(|id| if self.is_named[id.0] { NAME_SIZE } else { sizes[id.0] });
            self.is_named[index] &= self.is_worthy(index, uses[index], sizes[index]);
        }
        self.is_shared = players.into_iter().map(|players| players == Players::Several).collect();
    }

    fn is_worthy(&self, index: usize, uses: usize, size: usize) -> bool {
        let saved = uses.saturating_sub(1).saturating_mul(size).saturating_sub((uses + 1).saturating_mul(NAME_SIZE));
        match self.symbols[index] {
            PhraseId::Repeat(..) | PhraseId::Text(_, PhraseKind::Lead) => false,
            _ => saved >= if self.shapes[index].has_notes { WORTH_A_NAME } else { WORTH_A_NAME_IF_SILENT },
        }
    }
}
