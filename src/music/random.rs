//! Seeded chance. Users' pieces depend on this exact sequence, so nothing here may ever change. That is why it
//! is written out and not taken from a library.

/// SplitMix64, started from the seed, the declaration's name and the cycle.
pub struct Draws {
    state: u64,
}

fn scramble(mut bits: u64) -> u64 {
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

impl Draws {
    pub fn new(seed: i64, name: &str, cycle: i64) -> Draws {
        let fnv1a = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        let name = name.bytes().fold(0xcbf2_9ce4_8422_2325, fnv1a);
        Draws { state: scramble(scramble(scramble(seed as u64) ^ name) ^ cycle as u64) }
    }

    /// From `low` to `high`, both included.
    pub fn between(&mut self, low: i64, high: i64) -> i64 {
        self.state = self.state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let choices = u128::from(high.abs_diff(low)) + 1;
        low.wrapping_add_unsigned(((u128::from(scramble(self.state)) * choices) >> 64) as u64)
    }

    /// An index into a list of `length` items, of which there must be one at least.
    pub fn index(&mut self, length: usize) -> usize {
        self.between(0, length as i64 - 1) as usize
    }
}

/// One use of chance in a pattern. It has a number for every moment.
#[derive(Debug, Clone, Copy, Hash)]
pub struct Salt(u64);

impl Salt {
    /// For the nth use in a declaration.
    pub fn new(name: &str, index: u64) -> Salt {
        Salt(scramble(Draws::new(0, name, 0).state ^ index))
    }

    pub fn another(self) -> Salt {
        Salt(scramble(!self.0))
    }

    /// From 0 up to 1. The moment is a fraction in lowest terms.
    pub fn draw(self, seed: i64, (numerator, denominator): (i64, i64)) -> f64 {
        let mix = |state: u64, bits: i64| scramble(state.wrapping_add(0x9e37_79b9_7f4a_7c15) ^ bits as u64);
        ([seed, numerator, denominator].into_iter().fold(self.0, mix) >> 11) as f64 / (1_u64 << 53) as f64
    }
}
