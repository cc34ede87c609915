//! Euclidean rhythms.

/// Two traditions differ in where they start a rhythm that has one rest.
#[derive(Clone, Copy)]
pub enum LoneRest {
    /// `x.xx`, as in Toussaint's tables.
    Second = 1,
    /// `xxx.`, as in the mini-notation.
    Last = 2,
}

/// `onsets` spread over `steps` by Bjorklund's pairing.
pub fn euclid(onsets: usize, steps: usize, lone_rest: LoneRest) -> Vec<bool> {
    let mut front = vec![true];
    let mut fronts = onsets;
    let mut back = vec![false];
    let mut backs = steps - onsets;
    let (fewest_fronts, mut least) = (lone_rest as usize, lone_rest as usize);
    while fronts >= fewest_fronts && backs >= least {
        let pairs = fronts.min(backs);
        let unpaired = (fronts > backs).then(|| front.clone());
        front.extend_from_slice(&back);
        back = unpaired.unwrap_or(back);
        (fronts, backs, least) = (pairs, fronts.abs_diff(backs), 2);
    }
    [front.repeat(fronts), back.repeat(backs)].concat()
}
