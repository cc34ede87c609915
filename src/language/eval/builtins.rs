//! The built-in functions. This one table gives the checker, the evaluator, `:help`, completion and the
//! reference page, and the tests run its examples.

use super::operators::{checked, divide};

use super::step_call::knob_id;
use super::{Evaluator, Value};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Span;
use crate::language::types::Parameter::{self, Chord, Chords, List, Movable, Music};
use crate::language::types::Returns::{self, Item, Same};
use crate::language::types::{Signature, Type};
use crate::music::euclid::{LoneRest, euclid};
use crate::music::{Change, MOST_GAIN, Note, Pitch, Ratio, Setting, Sound, Time, Velocity, check_weight};

type BuiltinRule = fn(&mut Evaluator, &[Value], Span) -> Result<Value>;

pub struct Builtin {
    pub signature: Signature,
    pub description: &'static str,
    /// An expression, and its value as the REPL prints it.
    pub example: (&'static str, &'static str),
    pub(super) run: BuiltinRule,
}

const INT: Parameter = Parameter::Exactly(Type::INT);
const RATIO: Parameter = Parameter::Exactly(Type::RATIO);
const PITCH: Parameter = Parameter::Exactly(Type::PITCH);
const NOTE: Parameter = Parameter::Exactly(Type::NOTE);
const AN_INT: Returns = Returns::Exactly(Type::INT);
const A_CHORD: Returns = Returns::Exactly(Type::CHORD);
const NOTES: Returns = Returns::Exactly(Type::NOTES);

pub static BUILTINS: [Builtin; 26] = [
    Builtin {
        signature: Signature { name: "len", parameters: &[("list", List)], returns: AN_INT },
        description: "How many items a list has.",
        example: ("len([1 3 5])", "3"),
        run: |_, args, _| Ok(Value::Int(args[0].items()?.len() as i64)),
    },
    Builtin {
        signature: Signature { name: "at", parameters: &[("list", List), ("index", INT)], returns: Item },
        description: "The item at an index, which counts from 0 and wraps around.",
        example: ("at([1 3 5], 4)", "3"),
        run: |_, args, _| {
            let items = not_empty(&args[0])?;
            Ok(items[args[1].int()?.rem_euclid(items.len() as i64) as usize].clone())
        },
    },
    Builtin {
        signature: Signature { name: "rev", parameters: &[("list", List)], returns: Same },
        description: "A list backwards.",
        example: ("rev([1 3 5])", "[5 3 1]"),
        run: |evaluator, args, _| rearranged(evaluator, &args[0], |_, items| items.reverse()),
    },
    Builtin {
        signature: Signature { name: "rot", parameters: &[("list", List), ("n", INT)], returns: Same },
        description: "A list with its first n items moved to the end.",
        example: ("rot([1 3 5], 1)", "[3 5 1]"),
        run: |evaluator, args, _| {
            let count = args[1].int()?.checked_rem_euclid(args[0].items()?.len() as i64).unwrap_or(0);
            rearranged(evaluator, &args[0], |_, items| items.rotate_left(count as usize))
        },
    },
    Builtin {
        signature: Signature { name: "notes", parameters: &[("list", Chords), ("d", INT)], returns: NOTES },
        description: "Each pitch or chord of a list as a 1/d note.",
        example: ("notes([1 3 5], 8)", "[1... 3... 5...]"),
        run: |evaluator, args, span| {
            let length = Time::WHOLE_NOTE.scaled(1, positive(&args[1], "d")?);
            evaluator.spend(args[0].weight())?;
            args[0].map_items(|chord| evaluator.note(chord, length, span).map(Value::Note))
        },
    },
    Builtin {
        signature: Signature {
            name: "dur",
            parameters: &[("chord", Chord), ("n", INT), ("d", INT)],
            returns: Returns::Exactly(Type::NOTE),
        },
        description: "One note that lasts n/d of a whole note.",
        example: ("dur([1 3], 3, 8)", "[1 3]!3/8"),
        run: |evaluator, args, span| {
            let length = Time::WHOLE_NOTE.scaled(positive(&args[1], "n")?, positive(&args[2], "d")?);
            evaluator.note(&args[0], length, span).map(Value::Note)
        },
    },
    Builtin {
        signature: Signature { name: "fast", parameters: &[("music", Music), ("n", RATIO)], returns: Same },
        description: "Music played n times as fast.",
        example: ("fast([1.. 2.], 2)", "[1... 2..]"),
        run: |evaluator, args, span| {
            let factor = factor(&args[1])?;
            evaluator.map_notes(
                &args[0],
                span,
                Change::Stretched { numerator: factor.denominator(), denominator: factor.numerator() },
            )
        },
    },
    Builtin {
        signature: Signature { name: "slow", parameters: &[("music", Music), ("n", RATIO)], returns: Same },
        description: "Music played n times as slowly.",
        example: ("slow([1.. 2...], 2)", "[1. 2..]"),
        run: |evaluator, args, span| {
            let factor = factor(&args[1])?;
            evaluator.map_notes(
                &args[0],
                span,
                Change::Stretched { numerator: factor.numerator(), denominator: factor.denominator() },
            )
        },
    },
    Builtin {
        signature: Signature { name: "vel", parameters: &[("music", Music), ("velocity", INT)], returns: Same },
        description: "Music with every note struck at one velocity, from 1 to 127.",
        example: ("vel([1.. 2..], 100)", "[vel(1.., 100) vel(2.., 100)]"),
        run: |evaluator, args, span| {
            let velocity = Velocity::clamped(Setting::Velocity.check(args[1].int()?)?.into());
            evaluator.map_notes(&args[0], span, Change::Struck(velocity))
        },
    },
    Builtin {
        signature: Signature { name: "gain", parameters: &[("music", Music), ("percent", INT)], returns: Same },
        description: "Music at that percent of its velocities. A note at 0 becomes a rest.",
        example: ("gain([vel(1.., 100) 2..], 50)", "[vel(1.., 50) vel(2.., 32)]"),
        run: |evaluator, args, span| match args[1].int()? {
            percent @ 0..=MOST_GAIN => evaluator.map_notes(&args[0], span, Change::Gained(percent)),
            other => Err(Diagnostic::error(format!("expected `percent` to be from 0 to {MOST_GAIN}, found {other}"))),
        },
    },
    Builtin {
        signature: Signature { name: "up", parameters: &[("x", Movable), ("n", INT)], returns: Same },
        description: "Pitches, chords or music moved n steps up the scale, or down if n is negative.",
        example: ("up([1.. 3..], 2)", "[3.. 5..]"),
        run: |evaluator, args, span| evaluator.moved(&args[0], args[1].int()?, 0, span),
    },
    Builtin {
        signature: Signature { name: "transpose", parameters: &[("x", Movable), ("n", INT)], returns: Same },
        description: "Pitches, chords or music moved by n semitones.",
        example: ("transpose([1.. 3..], 12)", "[o'1.. o'3..]"),
        run: |evaluator, args, span| evaluator.moved(&args[0], 0, args[1].int()?, span),
    },
    Builtin {
        signature: Signature { name: "triad", parameters: &[("degree", PITCH)], returns: A_CHORD },
        description: "Three stacked thirds from a degree.",
        example: ("triad(2)", "[2 4 6]"),
        run: |_, args, _| thirds(args[0].pitch()?, 3),
    },
    Builtin {
        signature: Signature { name: "seventh", parameters: &[("degree", PITCH)], returns: A_CHORD },
        description: "Four stacked thirds from a degree.",
        example: ("seventh(5)", "[5 7 9 11]"),
        run: |_, args, _| thirds(args[0].pitch()?, 4),
    },
    Builtin {
        signature: Signature { name: "invert", parameters: &[("chord", Chord), ("n", INT)], returns: A_CHORD },
        description: "A chord with its first n pitches moved to the end, an octave up. A negative n goes down.",
        example: ("invert([1 3 5], 1)", "[3 5 o'1]"),
        run: |evaluator, args, _| {
            evaluator.spend(args[0].weight())?;
            let (pitches, moves) = (args[0].chord()?, args[1].int()?);
            let size = pitches.len() as i64;
            let inverted = (0..size).map(|place| place.saturating_add(moves)).map(|index| {
                pitches[index.rem_euclid(size) as usize]
                    .moved(0, index.div_euclid(size).saturating_mul(12))
                    .map(Value::Pitch)
            });
            Value::list(inverted.collect::<Result<_>>()?)
        },
    },
    Builtin {
        signature: Signature { name: "euclid", parameters: &[("k", INT), ("n", INT), ("note", NOTE)], returns: NOTES },
        description: "n steps of the note's length, with k of them sounding, spread as evenly as can be.",
        example: ("euclid(3, 4, KICK..)", "[KICK.. [].. KICK.. KICK..]"),
        run: |evaluator, args, _| {
            let (onsets, steps, note) = (args[0].int()?, args[1].int()?, args[2].note()?);
            if !(0..=steps).contains(&onsets) {
                return Err(Diagnostic::error(format!("expected 0 <= k <= n, found k = {onsets} and n = {steps}")));
            }
            evaluator.spend(check_weight(steps as usize)?)?;
            let rest = Note { sound: Sound::Rest, ..*note };
            let pattern = euclid(onsets as usize, steps as usize, LoneRest::Second).into_iter();
            Value::list(pattern.map(|sounds| Value::Note(if sounds { note } else { &rest }.clone())).collect())
        },
    },
    Builtin {
        signature: Signature { name: "key", parameters: &[("n", INT)], returns: Returns::Exactly(Type::PITCH) },
        description: "The MIDI key n itself, whatever the scale.",
        example: ("o'key(60)", "o'key(60)"),
        run: |_, args, _| Pitch::key(args[0].int()?).map(Value::Pitch),
    },
    Builtin {
        signature: Signature { name: "div", parameters: &[("a", INT), ("b", INT)], returns: AN_INT },
        description: "a divided by b, rounded down.",
        example: ("div(7, 2)", "3"),
        run: |_, args, _| checked(divide(args[0].int()?, args[1].int()?)?.0),
    },
    Builtin {
        signature: Signature { name: "min", parameters: &[("a", INT), ("b", INT)], returns: AN_INT },
        description: "The smaller of two Ints.",
        example: ("min(3, 8)", "3"),
        run: |_, args, _| Ok(Value::Int(args[0].int()?.min(args[1].int()?))),
    },
    Builtin {
        signature: Signature { name: "max", parameters: &[("a", INT), ("b", INT)], returns: AN_INT },
        description: "The larger of two Ints.",
        example: ("max(3, 8)", "8"),
        run: |_, args, _| Ok(Value::Int(args[0].int()?.max(args[1].int()?))),
    },
    Builtin {
        signature: Signature { name: "rand", parameters: &[("lo", INT), ("hi", INT)], returns: AN_INT },
        description: "A seeded random Int from lo to hi, both included.",
        example: ("rand(1, 8)", "4"),
        run: |evaluator, args, _| match (args[0].int()?, args[1].int()?) {
            (low, high) if low <= high => Ok(Value::Int(evaluator.draw().between(low, high))),
            (low, high) => Err(Diagnostic::error(format!("expected lo <= hi, found lo = {low} and hi = {high}"))),
        },
    },
    Builtin {
        signature: Signature { name: "choose", parameters: &[("list", List)], returns: Item },
        description: "A seeded random item of a list.",
        example: ("choose([1 3 5])", "3"),
        run: |evaluator, args, _| not_empty(&args[0]).map(|items| items[evaluator.draw().index(items.len())].clone()),
    },
    Builtin {
        signature: Signature { name: "shuffle", parameters: &[("list", List)], returns: Same },
        description: "A list in a seeded random order.",
        example: ("shuffle([1 3 5 8])", "[5 8 1 3]"),
        run: |evaluator, args, _| {
            rearranged(evaluator, &args[0], |evaluator, items| {
                (1..items.len()).rev().for_each(|last| items.swap(last, evaluator.draw().index(last + 1)));
            })
        },
    },
    Builtin {
        signature: Signature { name: "chance", parameters: &[("percent", INT)], returns: Returns::Exactly(Type::BOOL) },
        description: "True that percent of the time, by seeded chance.",
        example: ("chance(100)", "true"),
        run: |evaluator, args, _| Ok(Value::Bool(evaluator.draw().between(0, 99) < args[0].int()?)),
    },
    Builtin {
        signature: Signature { name: "cc", parameters: &[("n", INT)], returns: AN_INT },
        description: "The latest value of controller n on the MIDI input, at first 0. A loop reads it once for each pass.",
        example: ("cc(74)", "0"),
        run: |evaluator, args, _| Ok(evaluator.read_knob(knob_id(args[0].int()?, None)?)),
    },
    Builtin {
        signature: Signature { name: "cc", parameters: &[("n", INT), ("channel", INT)], returns: AN_INT },
        description: "The same, from one channel of the input.",
        example: ("cc(74, 2)", "0"),
        run: |evaluator, args, _| Ok(evaluator.read_knob(knob_id(args[0].int()?, Some(args[1].int()?))?)),
    },
];

fn not_empty(list: &Value) -> Result<&[Value]> {
    Some(list.items()?)
        .filter(|items| !items.is_empty())
        .ok_or_else(|| Diagnostic::error("expected a list with items, found `[]`"))
}

fn positive(value: &Value, name: &str) -> Result<i64> {
    let number = value.int()?;
    if number < 1 {
        Err(Diagnostic::error(format!("expected `{name}` to be 1 or more, found {number}")))
    } else {
        Ok(number)
    }
}

fn factor(value: &Value) -> Result<Ratio> {
    let factor = value.ratio()?;
    if factor.numerator() <= 0 {
        return Err(Diagnostic::error(format!("expected `n` to be more than 0, found {factor}")));
    }
    Ok(factor)
}

fn rearranged(
    evaluator: &mut Evaluator,
    list: &Value,
    change: impl FnOnce(&mut Evaluator, &mut [Value]),
) -> Result<Value> {
    let mut items = list.items()?.to_vec();
    evaluator.spend(items.len())?;
    change(evaluator, &mut items);
    Value::list(items)
}

fn thirds(root: Pitch, count: i64) -> Result<Value> {
    Value::list((0..count).map(|third| root.moved(2 * third, 0).map(Value::Pitch)).collect::<Result<_>>()?)
}
