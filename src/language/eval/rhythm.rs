//! Euclidean rhythms.

/// `onsets` spread over `steps` by Bjorklund's pairing, in the rotation that Toussaint's tables give.
pub fn euclid(onsets: usize, steps: usize) -> Vec<bool> {
    let (mut front, mut fronts) = (vec![true], onsets);
    let (mut back, mut backs) = (vec![false], steps - onsets);
    // The first pairing is made even with one rest left, which gives `x.xx` and not `xxx.`.
    let mut least = 1;
    while fronts > 0 && backs >= least {
        let pairs = fronts.min(backs);
        let unpaired = (fronts > backs).then(|| front.clone());
        front.extend_from_slice(&back);
        back = unpaired.unwrap_or(back);
        (fronts, backs, least) = (pairs, fronts.abs_diff(backs), 2);
    }
    [front.repeat(fronts), back.repeat(backs)].concat()
}
