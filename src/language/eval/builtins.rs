//! The built-in functions. This one table gives the checker, the evaluator, `:help`, completion and the
//! reference page, and the tests run its examples.

use super::operators::{checked, divide};
use super::{Machine, Value, rhythm};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Span;
use crate::language::types::Parameter::{self, Chord, Chords, List, Movable, Music};
use crate::language::types::Returns::{self, Item, Same};
use crate::language::types::{Signature, Type};
use crate::music::{Note, Pitch, Setting, Sound, Time, Velocity, check_weight};

type Run = fn(&mut Machine, &[Value], Span) -> Result<Value>;

pub struct Builtin {
    pub signature: Signature,
    pub description: &'static str,
    /// An expression, and its value as the REPL prints it.
    pub example: (&'static str, &'static str),
    pub(super) run: Run,
}

const fn row(
    (name, parameters, returns): (&'static str, &'static [(&'static str, Parameter)], Returns),
    description: &'static str,
    example: (&'static str, &'static str),
    run: Run,
) -> Builtin {
    Builtin { signature: Signature { name, parameters, returns }, description, example, run }
}

const INT: Parameter = Parameter::Exactly(Type::INT);
const PITCH: Parameter = Parameter::Exactly(Type::PITCH);
const NOTE: Parameter = Parameter::Exactly(Type::NOTE);
const AN_INT: Returns = Returns::Exactly(Type::INT);
const A_CHORD: Returns = Returns::Exactly(Type::CHORD);
const NOTES: Returns = Returns::Exactly(Type::NOTES);

pub static BUILTINS: [Builtin; 23] = [
    row(("len", &[("list", List)], AN_INT), "How many items a list has.", ("len([1 3 5])", "3"), |_, args, _| {
        Ok(Value::Int(args[0].items()?.len() as i64))
    }),
    row(
        ("at", &[("list", List), ("index", INT)], Item),
        "The item at an index, which counts from 0 and wraps around.",
        ("at([1 3 5], 4)", "3"),
        |_, args, _| {
            let items = not_empty(&args[0])?;
            Ok(items[args[1].int()?.rem_euclid(items.len() as i64) as usize].clone())
        },
    ),
    row(("rev", &[("list", List)], Same), "A list backwards.", ("rev([1 3 5])", "[5 3 1]"), |machine, args, _| {
        rearranged(machine, &args[0], |_, items| items.reverse())
    }),
    row(
        ("rot", &[("list", List), ("n", INT)], Same),
        "A list with its first n items moved to the end.",
        ("rot([1 3 5], 1)", "[3 5 1]"),
        |machine, args, _| {
            let count = args[1].int()?.checked_rem_euclid(args[0].items()?.len() as i64).unwrap_or(0);
            rearranged(machine, &args[0], |_, items| items.rotate_left(count as usize))
        },
    ),
    row(
        ("notes", &[("list", Chords), ("d", INT)], NOTES),
        "Each pitch or chord of a list as a 1/d note.",
        ("notes([1 3 5], 8)", "[1... 3... 5...]"),
        |machine, args, span| {
            let length = Time::WHOLE_NOTE.scaled(1, positive(&args[1], "d")?);
            machine.spend(args[0].weight())?;
            args[0].map_items(|chord| machine.note(chord, length, span).map(Value::Note))
        },
    ),
    row(
        ("dur", &[("chord", Chord), ("n", INT), ("d", INT)], Returns::Exactly(Type::NOTE)),
        "One note that lasts n/d of a whole note.",
        ("dur([1 3], 3, 8)", "[1 3]!3/8"),
        |machine, args, span| {
            let length = Time::WHOLE_NOTE.scaled(positive(&args[1], "n")?, positive(&args[2], "d")?);
            machine.note(&args[0], length, span).map(Value::Note)
        },
    ),
    row(
        ("fast", &[("music", Music), ("n", INT)], Same),
        "Music played n times as fast.",
        ("fast([1.. 2.], 2)", "[1... 2..]"),
        |machine, args, span| {
            let factor = positive(&args[1], "n")?;
            machine.map_notes(&args[0], span, &|note| note.stretched(1, factor))
        },
    ),
    row(
        ("slow", &[("music", Music), ("n", INT)], Same),
        "Music played n times as slowly.",
        ("slow([1.. 2...], 2)", "[1. 2..]"),
        |machine, args, span| {
            let factor = positive(&args[1], "n")?;
            machine.map_notes(&args[0], span, &|note| note.stretched(factor, 1))
        },
    ),
    row(
        ("vel", &[("music", Music), ("velocity", INT)], Same),
        "Music with every note struck at one velocity, from 1 to 127.",
        ("vel([1.. 2..], 100)", "[vel(1.., 100) vel(2.., 100)]"),
        |machine, args, span| {
            let velocity = Velocity::clamped(Setting::Velocity.check(args[1].int()?)?.into());
            machine.map_notes(&args[0], span, &|note| Ok(note.struck_at(velocity)))
        },
    ),
    row(
        ("up", &[("x", Movable), ("n", INT)], Same),
        "Pitches, chords or music moved n steps up the scale, or down if n is negative.",
        ("up([1.. 3..], 2)", "[3.. 5..]"),
        |machine, args, span| machine.moved(&args[0], args[1].int()?, 0, span),
    ),
    row(
        ("triad", &[("degree", PITCH)], A_CHORD),
        "Three stacked thirds from a degree.",
        ("triad(2)", "[2 4 6]"),
        |_, args, _| thirds(args[0].pitch()?, 3),
    ),
    row(
        ("seventh", &[("degree", PITCH)], A_CHORD),
        "Four stacked thirds from a degree.",
        ("seventh(5)", "[5 7 9 11]"),
        |_, args, _| thirds(args[0].pitch()?, 4),
    ),
    row(
        ("invert", &[("chord", Chord), ("n", INT)], A_CHORD),
        "A chord with its first n pitches moved to the end, an octave up. A negative n goes down.",
        ("invert([1 3 5], 1)", "[3 5 o'1]"),
        |machine, args, _| {
            machine.spend(args[0].weight())?;
            let (pitches, moves) = (args[0].chord()?, args[1].int()?);
            let size = pitches.len() as i64;
            let inverted = (0..size).map(|place| place.saturating_add(moves)).map(|index| {
                pitches[index.rem_euclid(size) as usize]
                    .moved(0, index.div_euclid(size).saturating_mul(12))
                    .map(Value::Pitch)
            });
            Value::list(inverted.collect::<Result<_>>()?)
        },
    ),
    row(
        ("euclid", &[("k", INT), ("n", INT), ("note", NOTE)], NOTES),
        "n steps of the note's length, with k of them sounding, spread as evenly as can be.",
        ("euclid(3, 4, KICK..)", "[KICK.. [].. KICK.. KICK..]"),
        |machine, args, _| {
            let (onsets, steps, note) = (args[0].int()?, args[1].int()?, args[2].note()?);
            if !(0..=steps).contains(&onsets) {
                return Err(Diagnostic::error(format!("expected 0 <= k <= n, found k = {onsets} and n = {steps}")));
            }
            machine.spend(check_weight(steps as usize)?)?;
            let rest = Note { sound: Sound::Rest, ..*note };
            let pattern = rhythm::euclid(onsets as usize, steps as usize).into_iter();
            Value::list(pattern.map(|sounds| Value::Note(if sounds { note } else { &rest }.clone())).collect())
        },
    ),
    row(
        ("key", &[("n", INT)], Returns::Exactly(Type::PITCH)),
        "The MIDI key n itself, whatever the scale.",
        ("o'key(60)", "o'key(60)"),
        |_, args, _| Pitch::key(args[0].int()?).map(Value::Pitch),
    ),
    row(
        ("div", &[("a", INT), ("b", INT)], AN_INT),
        "a divided by b, rounded down.",
        ("div(7, 2)", "3"),
        |_, args, _| checked(divide(args[0].int()?, args[1].int()?)?.0),
    ),
    row(("min", &[("a", INT), ("b", INT)], AN_INT), "The smaller of two Ints.", ("min(3, 8)", "3"), |_, args, _| {
        Ok(Value::Int(args[0].int()?.min(args[1].int()?)))
    }),
    row(("max", &[("a", INT), ("b", INT)], AN_INT), "The larger of two Ints.", ("max(3, 8)", "8"), |_, args, _| {
        Ok(Value::Int(args[0].int()?.max(args[1].int()?)))
    }),
    row(
        ("rand", &[("lo", INT), ("hi", INT)], AN_INT),
        "A seeded random Int from lo to hi, both included.",
        ("rand(1, 8)", "4"),
        |machine, args, _| match (args[0].int()?, args[1].int()?) {
            (low, high) if low <= high => Ok(Value::Int(machine.draw().between(low, high))),
            (low, high) => Err(Diagnostic::error(format!("expected lo <= hi, found lo = {low} and hi = {high}"))),
        },
    ),
    row(
        ("choose", &[("list", List)], Item),
        "A seeded random item of a list.",
        ("choose([1 3 5])", "3"),
        |machine, args, _| not_empty(&args[0]).map(|items| items[machine.draw().index(items.len())].clone()),
    ),
    row(
        ("shuffle", &[("list", List)], Same),
        "A list in a seeded random order.",
        ("shuffle([1 3 5 8])", "[5 8 1 3]"),
        |machine, args, _| {
            rearranged(machine, &args[0], |machine, items| {
                (1..items.len()).rev().for_each(|last| items.swap(last, machine.draw().index(last + 1)));
            })
        },
    ),
    row(
        ("chance", &[("percent", INT)], Returns::Exactly(Type::BOOL)),
        "True that percent of the time, by seeded chance.",
        ("chance(100)", "true"),
        |machine, args, _| Ok(Value::Bool(machine.draw().between(0, 99) < args[0].int()?)),
    ),
    row(
        ("cc", &[("n", INT)], AN_INT),
        "The latest value of controller n on the MIDI input, at first 0. A loop reads it once for each pass.",
        ("cc(74)", "0"),
        |machine, args, _| {
            let number = args[0].int()?;
            let value = usize::try_from(number).ok().and_then(|index| machine.inputs.knobs.0.get(index));
            let value = value
                .ok_or_else(|| Diagnostic::error(format!("expected a controller from 0 to 127, found {number}")))?;
            machine.usage.knobs |= 1 << number;
            Ok(Value::Int((*value).into()))
        },
    ),
];

pub fn named(name: &str) -> Option<&'static Builtin> {
    BUILTINS.iter().find(|builtin| builtin.signature.name == name)
}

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

fn rearranged(machine: &mut Machine, list: &Value, change: impl FnOnce(&mut Machine, &mut [Value])) -> Result<Value> {
    let mut items = list.items()?.to_vec();
    machine.spend(items.len())?;
    change(machine, &mut items);
    Value::list(items)
}

fn thirds(root: Pitch, count: i64) -> Result<Value> {
    Value::list((0..count).map(|third| root.moved(2 * third, 0).map(Value::Pitch)).collect::<Result<_>>()?)
}
