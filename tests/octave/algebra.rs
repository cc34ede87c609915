//! The laws of the transforms.

use proptest::prelude::*;

use crate::support::*;

fn phrase() -> impl Strategy<Value = String> {
    let note = r"(([so#b]')?[0-9]|\[([1-7] ){0,3}\])(\.{1,4}|!3/8|!1/12|!2/5)";
    prop::collection::vec(note, 0..7).prop_map(|notes| format!("[{}]", notes.join(" ")))
}

fn section() -> impl Strategy<Value = String> {
    let part = (phrase(), "(swing=66|gate=50|)").prop_map(|(notes, setting)| format!("|:{setting}: ${notes} |"));
    part.prop_recursive(2, 4, 2, |inner| {
        (inner.clone(), r"(&|\+\+)", inner).prop_map(|(a, join, b)| format!("({a} {join} {b})"))
    })
}

fn ticks(section: &str) -> u32 {
    length(&built(&format!("main = {section}")))
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn rev_undoes_itself(x in phrase()) {
        prop_assert_eq!(answer(&format!("rev(rev({x})) == {x}")), "true : Bool");
    }

    #[test]
    fn rot_and_up_are_undone_by_their_opposites(x in phrase(), n in -20..20) {
        prop_assert_eq!(answer(&format!("rot(rot({x}, {n}), -({n})) == {x} and up(up({x}, {n}), -({n})) == {x}")), "true : Bool");
    }

    #[test]
    fn slow_undoes_fast(x in prop_oneof![phrase(), section()], n in 1..=16) {
        prop_assert_eq!(answer(&format!("slow(fast({x}, {n}), {n}) == {x}")), "true : Bool");
    }

    #[test]
    fn lengths_add_take_the_longest_and_multiply(a in section(), b in section(), n in 0..5_u32) {
        // A gate or a swing may sound past the end, so a rest marks where the section really ends.
        let beats = |section: &str| ticks(&format!("({section}) ++ |:: []!100 |")) - 3840;
        prop_assert_eq!(beats(&format!("{a} ++ {b}")), beats(&a) + beats(&b));
        prop_assert_eq!(beats(&format!("{a} & {b}")), beats(&a).max(beats(&b)));
        prop_assert_eq!(beats(&format!("{a} * {n}")), beats(&a) * n);
    }

    #[test]
    fn list_lengths_add_and_multiply(a in phrase(), b in phrase(), n in 0..5) {
        prop_assert_eq!(answer(&format!("len({a} ++ {b} * {n}) == len({a}) + len({b}) * {n}")), "true : Bool");
    }
}

fn euclid(k: usize, n: usize) -> String {
    let piece = built(&format!("main = |:: $euclid({k}, {n}, 1..) |"));
    assert_eq!(length(&piece) as usize, n * 960);
    let onsets = format!(" {}", settings(&piece, "NO("));
    (0..n).map(|step| if onsets.contains(&format!(" {step}:")) { 'x' } else { '.' }).collect()
}

#[test]
fn euclid_is_as_even_as_can_be_for_every_k_and_n() {
    for (k, n) in (0..=32).flat_map(|n| (0..=n).map(move |k| (k, n))) {
        let pattern = euclid(k, n);
        assert_eq!(pattern.matches('x').count(), k);
        assert!(k == 0 || pattern.starts_with('x'));
        // Any two stretches of one length, around the circle, differ by one onset at most.
        let circle = pattern.repeat(2);
        for span in 1..n {
            let counts: Vec<_> = (0..n).map(|start| circle[start..start + span].matches('x').count()).collect();
            assert!(counts.iter().max().unwrap() - counts.iter().min().unwrap() <= 1, "{k} of {n}: {pattern}");
        }
    }
}

#[test]
fn euclid_has_the_rotations_of_toussaints_tables() {
    for pattern in [
        "x.x",
        "x.xx",
        "x.x..",
        "x.xxxx",
        "x.x.x..",
        "x.x.x.x",
        "x..x..x.",
        "x.xx.xx.",
        "x.x.x.x..",
        "x..x.x..x.x.",
        "x.xx.x.xx.x.",
    ] {
        assert_eq!(euclid(pattern.matches('x').count(), pattern.len()), pattern);
    }
}
