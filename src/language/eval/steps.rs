//! The built-ins that give patterns. As with the others, this one table gives the checker, the evaluator, `:help`,
//! completion and the reference page, and the tests run its examples.

use super::Evaluator;
use super::builtins::BUILTINS;
use super::patterns::COST;
use super::step_call::StepCall;
use super::value::Value;
use crate::base::diagnostic::Result;
use crate::base::source::Span;
use crate::language::types::Returns::{self, Same};
use crate::language::types::code::Code;
use crate::language::types::{Element, Parameter, Signature, Type};
use crate::music::pattern::{Arithmetic, Interval, Kind, Node, Pattern, Retiming, Turn, Wave};
use crate::music::{Control, Setting, SoundSetting, SoundValue, Stated};

pub struct Transform {
    pub signature: Signature,
    pub description: &'static str,
    /// An expression, and the notes of its first two bars as `beat:key`, with `@velocity` unless that is 64.
    pub example: (&'static str, &'static str),
    run: fn(&mut StepCall) -> Result<Pattern>,
}

const ANY: (&str, Parameter) = ("pattern", Parameter::Pattern);
const NOTES: (&str, Parameter) = ("pattern", Parameter::Tune);
const STEP: (&str, Parameter) = ("step", Parameter::Step);
const INTS: Parameter = Parameter::Varying(Element::Int);
const RATIOS: Parameter = Parameter::Varying(Element::Ratio);
const RANGE: &[(&str, Parameter)] = &[("lo", INTS), ("hi", INTS)];
const TUNE: Returns = Returns::Exactly(Type::pattern(Element::Pitch));
const SIGNAL: Returns = Returns::Exactly(Type::pattern(Element::Int));

pub static TRANSFORMS: &[Transform] = &[
    Transform {
        signature: Signature { name: "fast", parameters: &[ANY, ("n", RATIOS)], returns: Same },
        description: "A pattern n times as fast.",
        example: (r#""1 2" |> fast(2)"#, "0:C5 1:D5 2:C5 3:D5 4:C5 5:D5 6:C5 7:D5"),
        run: |call| call.timed(Retiming::Fast),
    },
    Transform {
        signature: Signature { name: "slow", parameters: &[ANY, ("n", RATIOS)], returns: Same },
        description: "A pattern n times as slow.",
        example: (r#""1 2 3 4" |> slow(2)"#, "0:C5 2:D5 4:E5 6:F5"),
        run: |call| call.timed(Retiming::Slow),
    },
    Transform {
        signature: Signature { name: "late", parameters: &[ANY, ("t", RATIOS)], returns: Same },
        description: "A pattern moved later by t of a bar.",
        example: (r#""1 2" |> late(1/4)"#, "1:C5 3:D5 5:C5 7:D5"),
        run: |call| call.timed(Retiming::Late),
    },
    Transform {
        signature: Signature { name: "early", parameters: &[ANY, ("t", RATIOS)], returns: Same },
        description: "A pattern moved earlier by t of a bar.",
        example: (r#""1 2" |> early(1/4)"#, "1:D5 3:C5 5:D5 7:C5"),
        run: |call| call.timed(Retiming::Early),
    },
    Transform {
        signature: Signature { name: "rev", parameters: &[ANY], returns: Same },
        description: "Each bar backwards.",
        example: (r#""1 2 3 ~" |> rev"#, "1:E5 2:D5 3:C5 5:E5 6:D5 7:C5"),
        run: |call| call.pattern.in_time(Kind::Reversed),
    },
    Transform {
        signature: Signature { name: "palindrome", parameters: &[ANY], returns: Same },
        description: "Every second bar backwards.",
        example: (r#""1 2" |> palindrome"#, "0:C5 2:D5 4:D5 6:C5"),
        run: |call| {
            call.pattern.taking_turns(
                Turn::LastBar,
                &Node::number(2, call.span),
                &call.pattern.in_time(Kind::Reversed)?,
            )
        },
    },
    Transform {
        signature: Signature { name: "iter", parameters: &[ANY, ("n", INTS)], returns: Same },
        description: "Bar k moved earlier by k/n of a bar, counting round.",
        example: (r#""1 2 3 4" |> iter(4)"#, "0:C5 1:D5 2:E5 3:F5 4:D5 5:E5 6:F5 7:C5"),
        run: |call| call.timed(Retiming::Iter),
    },
    Transform {
        signature: Signature { name: "up", parameters: &[NOTES, ("n", INTS)], returns: TUNE },
        description: "A pattern moved n steps up the scale. Several at once make chords.",
        example: (r#""1 2" |> up("0,2")"#, "0:C5 0:E5 2:D5 2:F5 4:C5 4:E5 6:D5 6:F5"),
        run: |call| call.moved(Interval::Steps),
    },
    Transform {
        signature: Signature { name: "transpose", parameters: &[NOTES, ("n", INTS)], returns: TUNE },
        description: "A pattern moved by n semitones.",
        example: (r#""1 2" |> transpose("<0 12>")"#, "0:C5 2:D5 4:C6 6:D6"),
        run: |call| call.moved(Interval::Semitones),
    },
    Transform {
        signature: Signature { name: "vel", parameters: &[NOTES, ("velocity", INTS)], returns: Same },
        description: "A pattern with its notes struck at that velocity.",
        example: (r#""1 2" |> vel("100 50")"#, "0:C5@100 2:D5@50 4:C5@100 6:D5@50"),
        run: |call| call.pattern.map(|strand| strand.set(Setting::Velocity, &call.numbers[0])),
    },
    Transform {
        signature: Signature { name: "gain", parameters: &[NOTES, ("percent", INTS)], returns: Same },
        description: "A pattern at that percent of its velocities, so that the accents stay. A note at 0 is dropped.",
        example: (r#""1 2" |> vel("100 60") |> gain("<50 0>")"#, "0:C5@50 2:D5@30"),
        run: |call| call.pattern.with_notes(|notes| Kind::Gained { percent: call.numbers[0].clone(), notes }),
    },
    Transform {
        signature: Signature { name: "every", parameters: &[ANY, ("n", INTS), STEP], returns: Same },
        description: "The step in the first of each n bars.",
        example: (r#""1 2" |> every(2, rev)"#, "0:D5 2:C5 4:C5 6:D5"),
        run: |call| call.taking_turns(Turn::FirstBar),
    },
    Transform {
        signature: Signature { name: "fill", parameters: &[ANY, ("n", INTS), STEP], returns: Same },
        description: "The step in the last of each n bars.",
        example: (r#""1 2" |> fill(2, fast(2))"#, "0:C5 2:D5 4:C5 5:D5 6:C5 7:D5"),
        run: |call| call.taking_turns(Turn::LastBar),
    },
    Transform {
        signature: Signature { name: "chunk", parameters: &[ANY, ("n", INTS), STEP], returns: Same },
        description: "In bar k, the step in the kth of n equal stretches, counting round.",
        example: (r#""1 1" |> chunk(2, up(4))"#, "0:G5 2:C5 4:C5 6:G5"),
        run: |call| call.taking_turns(Turn::Chunk),
    },
    Transform {
        signature: Signature { name: "sometimes", parameters: &[ANY, STEP], returns: Same },
        description: "The step on half of the notes.",
        example: (r#""1*4" |> sometimes(up(4))"#, "0:G5 1:G5 2:G5 3:C5 4:G5 5:C5 6:C5 7:C5"),
        run: |call| call.sometimes(&Node::number(50, call.span)),
    },
    Transform {
        signature: Signature { name: "sometimes", parameters: &[ANY, ("percent", INTS), STEP], returns: Same },
        description: "The step on that percent of the notes.",
        example: (r#""1*4" |> sometimes(25, up(4))"#, "0:G5 1:G5 2:C5 3:C5 4:C5 5:C5 6:C5 7:C5"),
        run: |call| call.sometimes(&call.numbers[0].clone()),
    },
    Transform {
        signature: Signature { name: "degrade", parameters: &[ANY, ("percent", INTS)], returns: Same },
        description: "That percent of the notes dropped.",
        example: (r#""1*4" |> degrade(50)"#, "3:C5 5:C5 6:C5 7:C5"),
        run: |call| {
            let salt = call.evaluator.salt();
            call.thinned(&call.numbers[0], salt, false)
        },
    },
    Transform {
        signature: Signature { name: "superimpose", parameters: &[ANY, STEP], returns: Same },
        description: "With a changed copy.",
        example: (r#""1 2" |> superimpose(up(2))"#, "0:C5 0:E5 2:D5 2:F5 4:C5 4:E5 6:D5 6:F5"),
        run: |call| call.pattern.with_copy(&call.step(call.pattern.clone())?),
    },
    Transform {
        signature: Signature { name: "layer", parameters: &[ANY, ("steps", Parameter::Steps)], returns: Same },
        description: "A changed copy for each step, and no original.",
        example: (r#""1" |> layer(up(2), up(4) |> fast(2))"#, "0:E5 0:G5 2:G5 4:E5 4:G5 6:G5"),
        run: |call| call.layered(),
    },
    Transform {
        signature: Signature { name: "off", parameters: &[ANY, ("t", RATIOS), STEP], returns: Same },
        description: "With a copy that is t of a bar later, and changed.",
        example: (r#""1 ~" |> off(1/4, up(2))"#, "0:C5 1:E5 4:C5 5:E5"),
        run: |call| call.pattern.with_copy(&call.step(call.timed(Retiming::Late)?)?),
    },
    Transform {
        signature: Signature { name: "jux", parameters: &[NOTES, STEP], returns: Same },
        description: "Itself on the left, and a changed copy on the right.",
        example: (r#""1 2" |> jux(rev)"#, "0:C5 0:D5 2:C5 2:D5 4:C5 4:D5 6:C5 6:D5"),
        run: |call| {
            let span = call.span;
            let panned = |pattern: &Pattern, side: i16| {
                pattern.stating(&[Stated::Number(Setting::Control(Control::PAN), side)], span)
            };
            let (left, right) = (panned(call.pattern, 0)?, panned(&call.step(call.pattern.clone())?, 127)?);
            Ok(left.with_strands([left.strands(), right.strands()].concat())?.timed_like(&right))
        },
    },
    Transform {
        signature: Signature {
            name: "echo",
            parameters: &[NOTES, ("n", INTS), ("t", RATIOS), ("percent", INTS)],
            returns: Same,
        },
        description: "Each note n times in all, t of a bar apart, each at that percent of the last one's velocity.",
        example: (r#""1 ~ ~ ~" |> echo(2, 1/4, 50)"#, "0:C5 1:C5@32 4:C5 5:C5@32"),
        run: |call| {
            let number = |index: usize| call.numbers[index].clone();
            call.pattern.with_notes(|notes| Kind::Echo {
                count: number(0),
                delay: number(1),
                percent: number(2),
                notes,
            })
        },
    },
    Transform {
        signature: Signature { name: "ply", parameters: &[ANY, ("n", INTS)], returns: Same },
        description: "Each note cut into n.",
        example: (r#""1 2" |> ply(2)"#, "0:C5 1:C5 2:D5 3:D5 4:C5 5:C5 6:D5 7:D5"),
        run: |call| call.pattern.with_notes(|notes| Kind::Ply { count: call.numbers[0].clone(), notes }),
    },
    Transform {
        signature: Signature { name: "struct", parameters: &[ANY, ("rhythm", Parameter::Tune)], returns: Same },
        description: "What sounds at each hit, in that rhythm.",
        example: (r#""1 2" |> struct("x ~ x x")"#, "0:C5 2:D5 3:D5 4:C5 6:D5 7:D5"),
        run: |call| call.pattern.in_rhythm(|notes| Kind::Struct { rhythm: call.numbers[0].clone(), notes }),
    },
    Transform {
        signature: Signature { name: "segment", parameters: &[ANY, ("n", RATIOS)], returns: Same },
        description: "What sounds at each of n equal steps in a bar.",
        example: ("saw(1, 5) |> segment(4)", "0:C5 1:D5 2:E5 3:F5 4:C5 5:D5 6:E5 7:F5"),
        run: |call| {
            let rhythm = Node::new(Kind::Timed(Retiming::Fast, call.numbers[0].clone(), Node::number(1, call.span)))?;
            call.pattern.in_rhythm(|notes| Kind::Struct { rhythm: rhythm.clone(), notes })
        },
    },
    Transform {
        signature: Signature { name: "mask", parameters: &[ANY, ("rhythm", Parameter::Tune)], returns: Same },
        description: "Only the notes that start during a hit.",
        example: (r#""1 2 3 4" |> mask("x ~")"#, "0:C5 1:D5 4:C5 5:D5"),
        run: |call| call.pattern.with_notes(|notes| Kind::Mask { rhythm: call.numbers[0].clone(), notes }),
    },
    Transform {
        signature: Signature { name: "restart", parameters: &[ANY, ("rhythm", Parameter::Tune)], returns: Same },
        description: "A pattern from its start at each hit, for as long as the hit lasts.",
        example: (r#""1 2 3 4" |> restart("x@3 x")"#, "0:C5 1:D5 2:E5 3:C5 4:C5 5:D5 6:E5 7:C5"),
        run: |call| call.pattern.in_time(|own| Kind::Form { steps: call.numbers[0].clone(), patterns: vec![own] }),
    },
    Transform {
        signature: Signature { name: "form", parameters: &[("steps", Parameter::Form)], returns: Same },
        description: "Each step plays its pattern from that pattern's start, at its own speed, for as long as the step lasts.",
        example: (r#"form("<$("<1 2>") $("<5 6>")>")"#, "0:C5 4:G5"),
        run: |call| Ok(call.pattern.clone()),
    },
    Transform {
        signature: Signature { name: "arp", parameters: &[NOTES, ("order", INTS)], returns: TUNE },
        description: "In that rhythm, the nth lowest of the notes that sound, from 1; past the top it goes on an octave up.",
        example: (r#"triad(1) |> arp("1 3 4 2")"#, "0:C5 1:G5 2:C6 3:E5 4:C5 5:G5 6:C6 7:E5"),
        run: |call| call.pattern.in_rhythm(|notes| Kind::Arp { indices: call.numbers[0].clone(), notes }),
    },
    Transform {
        signature: Signature {
            name: "humanize",
            parameters: &[NOTES, ("ticks", INTS), ("velocity", INTS)],
            returns: Same,
        },
        description: "Each note up to so many 960ths of a beat late, and so much louder or softer.",
        example: (r#""1" |> humanize(0, 20)"#, "0:C5@51 4:C5@57"),
        run: |call| {
            let salt = call.evaluator.salt();
            call.pattern.with_notes(|notes| Kind::Humanized {
                ticks: call.numbers[0].clone(),
                velocity: call.numbers[1].clone(),
                salt,
                notes,
            })
        },
    },
    Transform {
        signature: Signature { name: "chords", parameters: &[("symbols", Parameter::Symbols)], returns: TUNE },
        description: "Chord symbols, each tone among the twelve keys that start five below the scale's degree 1.",
        example: (r#"chords("<Am V>")"#, "0:A4 0:C5 0:E5 4:G4 4:B4 4:D5"),
        run: |call| Ok(call.pattern.clone()),
    },
    Transform {
        signature: Signature { name: "roots", parameters: &[NOTES], returns: TUNE },
        description: "The roots of chords, among the twelve keys from degree 1. Of other notes, the lowest.",
        example: (r#"chords("Am V") |> roots"#, "0:A5 2:G5 4:A5 6:G5"),
        run: |call| call.pattern.with_notes(Kind::Roots),
    },
    Transform {
        signature: Signature { name: "invert", parameters: &[NOTES, ("n", INTS)], returns: TUNE },
        description: "Of the notes that start together, the lowest n an octave up. A negative n takes the highest down.",
        example: (r#""1,3,5" |> invert("<1 -1>")"#, "0:E5 0:G5 0:C6 4:G4 4:C5 4:E5"),
        run: |call| call.pattern.with_notes(|notes| Kind::Inverted { count: call.numbers[0].clone(), notes }),
    },
    Transform {
        signature: Signature { name: "under", parameters: &[NOTES, ("top", Parameter::Tune)], returns: TUNE },
        description: "Each tone moved by octaves to the highest key at or below top, which may be a melody and gives no rhythm.",
        example: (r#"chords("<C F>") |> under("<g5 c6>")"#, "0:C5 0:E5 0:G5 4:F5 4:A5 4:C6"),
        run: |call| call.pattern.with_notes(|notes| Kind::Under { top: call.numbers[0].clone(), notes }),
    },
    Transform {
        signature: Signature { name: "key", parameters: &[("numbers", INTS)], returns: TUNE },
        description: "A pattern of MIDI keys, whatever the scale.",
        example: (r#"key("48 52")"#, "0:C4 2:E4 4:C4 6:E4"),
        run: |call| call.pattern.with_notes(Kind::Keys),
    },
    Transform {
        signature: Signature { name: "add", parameters: &[("numbers", RATIOS), ("n", INTS)], returns: Same },
        description: "Each number with n added, in its own rhythm.",
        example: (r#""1 2" |> add("<0 3>")"#, "0:C5 2:D5 4:F5 6:G5"),
        run: |call| call.reckoned(Arithmetic::Add),
    },
    Transform {
        signature: Signature { name: "mul", parameters: &[("numbers", RATIOS), ("n", RATIOS)], returns: Same },
        description: "Each number times n, rounded, in its own rhythm.",
        example: (r#""1 2" |> mul(1.5)"#, "0:D5 2:E5 4:D5 6:E5"),
        run: |call| call.reckoned(Arithmetic::Multiply),
    },
    Transform {
        signature: Signature { name: "sound", parameters: &[("names", Parameter::Sounds)], returns: TUNE },
        description: "Samples as hits, each at its own pitch and to its end. On a port each is key 60.",
        example: (r#"sound("noise <~ sine>")"#, "0:C5 4:C5 6:C5"),
        run: |call| Ok(call.pattern.clone()),
    },
    Transform {
        signature: Signature { name: "slice", parameters: &[NOTES, ("n", INTS), ("order", INTS)], returns: Same },
        description: "In that rhythm, those of n equal slices of the sample, from 1. Each ends with its step.",
        example: (r#""cr" |> slice(4, "1 [4 4]")"#, "0:C#4 2:C#4 3:C#4 4:C#4 6:C#4 7:C#4"),
        run: |call| {
            let number = |index: usize| call.numbers[index].clone();
            call.pattern.in_rhythm(|notes| Kind::Sliced { count: number(0), order: number(1), notes })
        },
    },
    Transform {
        signature: Signature { name: "chop", parameters: &[NOTES, ("n", INTS)], returns: Same },
        description: "Each note cut into n, which play the sample's slices in turn.",
        example: (r#""cr" |> chop(2)"#, "0:C#4 2:C#4 4:C#4 6:C#4"),
        run: |call| call.pattern.with_notes(|notes| Kind::Chopped { count: call.numbers[0].clone(), notes }),
    },
    Transform {
        signature: Signature { name: "fit", parameters: &[NOTES], returns: Same },
        description: "At the speed that makes the sample, or the slice, last as long as its note.",
        example: (r#""cr" |> fit"#, "0:C#4 4:C#4"),
        run: |call| call.pattern.with_sound(SoundSetting::Fit, &SoundValue::whole(1)),
    },
    Transform {
        signature: Signature { name: "sine", parameters: RANGE, returns: SIGNAL },
        description: "A signal that starts midway and rising, once a bar.",
        example: ("sine(1, 5) |> segment(4)", "0:E5 1:G5 2:E5 3:C5 4:E5 5:G5 6:E5 7:C5"),
        run: |call| call.signal(Wave::Sine),
    },
    Transform {
        signature: Signature { name: "saw", parameters: RANGE, returns: SIGNAL },
        description: "A signal that rises from lo to hi, once a bar.",
        example: ("saw(1, 5) |> segment(2)", "0:C5 2:E5 4:C5 6:E5"),
        run: |call| call.signal(Wave::Saw),
    },
    Transform {
        signature: Signature { name: "tri", parameters: RANGE, returns: SIGNAL },
        description: "A signal that rises and falls, once a bar.",
        example: ("tri(1, 5) |> segment(4)", "0:C5 1:E5 2:G5 3:E5 4:C5 5:E5 6:G5 7:E5"),
        run: |call| call.signal(Wave::Triangle),
    },
    Transform {
        signature: Signature { name: "square", parameters: RANGE, returns: SIGNAL },
        description: "A signal that is lo and then hi, once a bar.",
        example: ("square(1, 5) |> segment(2)", "0:C5 2:G5 4:C5 6:G5"),
        run: |call| call.signal(Wave::Square),
    },
    Transform {
        signature: Signature { name: "noise", parameters: RANGE, returns: SIGNAL },
        description: "A signal that wanders smoothly, by seeded chance.",
        example: ("noise(1, 8) |> segment(2)", "0:D5 2:E5 4:F5 6:G5"),
        run: |call| {
            let salt = call.evaluator.salt();
            call.signal(Wave::Noise(salt))
        },
    },
    Transform {
        signature: Signature { name: "dice", parameters: RANGE, returns: SIGNAL },
        description: "A signal with a new seeded value for each note that reads it.",
        example: ("dice(1, 8) |> segment(2)", "0:D5 2:E5 4:F5 6:A5"),
        run: |call| {
            let salt = call.evaluator.salt();
            call.signal(Wave::Dice(salt))
        },
    },
    Transform {
        signature: Signature {
            name: "ramp",
            parameters: &[("from", INTS), ("to", INTS), ("bars", RATIOS)],
            returns: SIGNAL,
        },
        description: "A signal that goes there in a straight line, and stays. In a loop it starts where it is first heard.",
        example: ("ramp(1, 5, 1) |> segment(2)", "0:C5 2:E5 4:G5 6:G5"),
        run: |call| call.ramp(),
    },
    Transform {
        signature: Signature { name: "knob", parameters: &[("n", INTS), ("lo", INTS), ("hi", INTS)], returns: SIGNAL },
        description: "Controller n of the input, scaled to that range. A controller that is set to it follows at once; anywhere else it is read once for each pass.",
        example: ("knob(74, 3, 8) |> segment(1)", "0:E5 4:E5"),
        run: |call| call.knob(),
    },
    Transform {
        signature: Signature {
            name: "knob",
            parameters: &[("n", INTS), ("lo", INTS), ("hi", INTS), ("channel", INTS)],
            returns: SIGNAL,
        },
        description: "The same, from one channel of the input.",
        example: ("knob(74, 3, 8, 2) |> segment(1)", "0:E5 4:E5"),
        run: |call| call.knob(),
    },
];

impl Evaluator<'_> {
    /// `row` counts on from the other built-ins.
    pub(super) fn weave(&mut self, row: usize, arguments: &[Code], steps: &[Code], span: Span) -> Result<Value> {
        let arguments = arguments.iter().map(|argument| self.eval(argument)).collect::<Result<Vec<_>>>()?;
        let numbers = arguments[1..].iter().map(|argument| argument.pattern()?.values()).collect::<Result<_>>()?;
        let pattern = arguments[0].pattern()?;
        self.spend(COST * pattern.strands().len())?;
        let mut woven =
            (TRANSFORMS[row - BUILTINS.len()].run)(&mut StepCall { evaluator: self, pattern, numbers, steps, span })?;
        woven.span = span;
        Ok(self.own(woven))
    }
}
