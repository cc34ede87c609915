//! The big-step rules. Each is marked with its name in the report.

use std::mem;
use std::sync::Arc;

use rpds::HashTrieMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::builtins::BUILTINS;
use super::operators::{checked, checked_ratio};
use super::settings;
use super::value::{Gather, Gathered, Value, type_fault};
use crate::base::cancel::Cancel;
use crate::base::diagnostic::{Diagnostic, Gravity, Result};
use crate::base::limits;
use crate::base::source::Span;
use crate::language::types::DeclId;
use crate::language::types::code::{self, Body, Code, ItemCode, Op, OverCode};
use crate::music::pattern::Pattern;
use crate::music::random::{Draws, Salt};
use crate::music::{
    Constant, Inheritance, KnobId, Knobs, Label, Metre, Mode, Name, Note, Part, Scale, Section, Setting, Settings,
    Sound, StageChanges, Stated, Time, order_messages,
};

/// σ: the value of each plain declaration. It is persistent, so a loop keeps the σ of its bar line for nothing.
pub type Sigma = HashTrieMap<DeclId, Value, archery::ArcTK, FxBuildHasher>;

/// Everything besides σ that a result may depend on.
#[derive(Debug, Clone, Copy, Default)]
pub struct Inputs {
    pub seed: i64,
    pub cycle: i64,
    pub knobs: Knobs,
    /// The bar of a pattern that states none.
    pub metre: Metre,
    pub stage: StageChanges,
    pub omissions: Omissions,
}

/// What earlier releases failed to send, and so is left out where their journals are replayed.
#[derive(Debug, Clone, Copy, Default)]
pub struct Omissions {
    pub controllers_of_rests: bool,
    /// Key signatures that differ from the last only in their spelling.
    pub respellings: bool,
}

/// Which inputs an evaluation really read.
#[derive(Debug, Clone, Copy, Default)]
pub struct Usage {
    pub cycle: bool,
    pub chance: bool,
    pub metre: bool,
    /// A pattern has given up the metre that it inherited, for the stage's.
    pub stage_metre: bool,
    /// A bit for each controller.
    pub knobs: u128,
    /// Some controller was read from one channel.
    pub knob_channels: bool,
    pub ramps: bool,
}

impl Usage {
    /// For an evaluation that has failed, which a replay must find failing too.
    pub const EVERY_KNOB: Usage = Usage {
        cycle: false,
        chance: false,
        metre: false,
        stage_metre: false,
        knobs: u128::MAX,
        knob_channels: true,
        ramps: false,
    };

    pub fn add_knobs(&mut self, other: Usage) {
        self.knobs |= other.knobs;
        self.knob_channels |= other.knob_channels;
    }

    pub(super) fn note_knob(&mut self, id: KnobId) {
        self.knobs |= 1 << id.number;
        self.knob_channels |= id.channel.is_some();
    }
}

/// Where one declaration is in its use of chance.
struct Chance {
    draws: Draws,
    /// How often its patterns have used it.
    salts: u64,
}

impl Chance {
    /// For the notes, and for their sound.
    fn of(name: &str, inputs: &Inputs) -> (Chance, Chance) {
        let chance = |seed: i64, salts: u64| Chance { draws: Draws::new(seed, name, inputs.cycle), salts };
        (chance(inputs.seed, 0), chance(inputs.seed ^ i64::MIN, 1 << 48))
    }
}

/// Evaluates one declaration, or one pass of a loop.
pub struct Evaluator<'a> {
    sigma: &'a Sigma,
    pub(super) inputs: &'a Inputs,
    pub(super) cancel: &'a Cancel,
    pub usage: Usage,
    /// In a loop: the cycle in which the ramp that is written at a place was first heard.
    pub ramp_start: Option<&'a dyn Fn(Span) -> i64>,
    /// The declaration being evaluated, which names parts and seeds the draws.
    pub(super) name: Option<Name>,
    chance: Chance,
    /// Sound settings have their own, so that adding one moves no note.
    sound_chance: Chance,
    slots: Vec<Value>,
    /// Where the current call's slots start.
    frame: usize,
    live_values: FxHashMap<*const Body, Value>,
    steps: u64,
    next_checkpoint: u64,
}

impl<'a> Evaluator<'a> {
    pub fn new(sigma: &'a Sigma, inputs: &'a Inputs, cancel: &'a Cancel, name: Option<&Name>) -> Self {
        let (chance, sound_chance) = Chance::of(name.map_or("", |name| name), inputs);
        Evaluator {
            sigma,
            inputs,
            cancel,
            usage: Usage::default(),
            ramp_start: None,
            name: name.cloned(),
            chance,
            sound_chance,
            slots: Vec::new(),
            frame: 0,
            live_values: FxHashMap::default(),
            steps: 0,
            next_checkpoint: 0,
        }
    }

    /// Counts work: one step for each expression, and one for each item copied.
    #[inline]
    pub(super) fn spend(&mut self, steps: usize) -> Result<()> {
        self.steps = self.steps.saturating_add(steps as u64);
        if self.steps < self.next_checkpoint { Ok(()) } else { self.checkpoint() }
    }

    #[cold]
    fn checkpoint(&mut self) -> Result<()> {
        if self.steps > limits::STEPS {
            return Err(Diagnostic::over_limit("100 million evaluation steps in one declaration"));
        }
        self.next_checkpoint = self.steps + 4096;
        self.cancel.check()
    }

    pub(super) fn draw(&mut self) -> &mut Draws {
        self.usage.chance = true;
        &mut self.chance.draws
    }

    pub(super) fn read_knob(&mut self, id: KnobId) -> Value {
        self.usage.note_knob(id);
        Value::Int(self.inputs.knobs.get(id).into())
    }

    /// For steps that are put on a loop from outside, whose chance must not be the loop's own over again.
    pub fn use_other_chance(&mut self) {
        self.chance.salts = 1 << 32;
        self.sound_chance.salts += 1 << 32;
    }

    pub(super) fn salt(&mut self) -> Salt {
        self.chance.salts += 1;
        Salt::new(self.name.as_deref().unwrap_or(""), self.chance.salts)
    }

    pub(super) fn value_for(&mut self, setting: Setting, code: &Code) -> Result<Value> {
        if !matches!(setting, Setting::Sound(_)) {
            return self.eval(code);
        }
        mem::swap(&mut self.chance, &mut self.sound_chance);
        let value = self.eval(code);
        mem::swap(&mut self.chance, &mut self.sound_chance);
        value
    }

    /// With `value` in the next slot.
    pub(super) fn eval_with(&mut self, value: Value, code: &Code) -> Result<Value> {
        self.slots.push(value);
        let result = self.eval(code)?;
        self.slots.pop();
        Ok(result)
    }

    /// The name for a transformed section's parts: `bass = s'lead` gets a track called `bass`.
    pub(super) fn track_name(&self) -> Option<&Name> {
        self.name.as_ref().filter(|&name| &**name != "main")
    }

    #[inline]
    pub fn eval(&mut self, code: &Code) -> Result<Value> {
        self.steps += 1;
        match &code.op {
            // Int
            Op::Constant(Constant::Int(number)) => Ok(Value::Int(*number)),
            Op::Local(slot) => self.slots.get(self.frame + slot).cloned().map_or_else(type_fault, Ok),
            _ => limits::with_stack(|| self.rule(code)).map_err(|error| error.or_at(code.span)),
        }
    }

    fn rule(&mut self, code: &Code) -> Result<Value> {
        self.spend(0)?;
        Ok(match &code.op {
            Op::Constant(Constant::Int(_)) | Op::Local(_) => self.eval(code)?,
            // Pitch
            Op::Constant(Constant::Pitch(pitch)) => Value::Pitch(*pitch),
            Op::Constant(Constant::Mode(mode)) => Value::Mode(*mode),
            Op::Ratio(ratio) => Value::Ratio(*ratio),
            Op::Bytes(bytes) => {
                self.spend(bytes.len())?;
                Value::list(bytes.iter().map(|&byte| Value::Int(byte.into())).collect())?
            }
            Op::Bool(truth) => Value::Bool(*truth),
            Op::Void => Value::Note(Note::void(code.span)),
            Op::Cycle => {
                self.usage.cycle = true;
                Value::Int(self.inputs.cycle)
            }
            // Lookup. A checked name is missing only if its own declaration has failed.
            Op::Global(id) => {
                self.sigma.get(id).cloned().ok_or_else(|| Diagnostic::new(Gravity::Consequence, "no value"))?
            }
            Op::Inherited(setting, _) => self.eval(setting)?,
            Op::Live(body) => self.live(body)?,
            Op::Call(body, arguments) => self.call(body, arguments, code.span)?,
            Op::Builtin(row, arguments) => {
                let arguments = arguments.iter().map(|argument| self.eval(argument)).collect::<Result<Vec<_>>>()?;
                self.spend(arguments.len())?;
                (BUILTINS[*row].run)(self, &arguments, code.span)?
            }
            Op::Convert(inner, wanted) => {
                let value = self.eval(inner)?;
                self.convert(&value, *wanted, code.span)?
            }
            Op::Negate(inner) => match self.eval(inner)? {
                Value::Ratio(ratio) => checked_ratio(ratio.negated())?,
                number => checked(number.int()?.checked_neg())?,
            },
            Op::Not(inner) => Value::Bool(!self.eval(inner)?.bool()?),
            Op::Shift(pair) => {
                let (semitones, operand) = (self.eval(&pair[0])?.int()?, self.eval(&pair[1])?);
                self.moved(&operand, 0, semitones, code.span)?
            }
            // Note
            Op::Length(chord, length) => {
                let chord = self.eval(chord)?;
                Value::Note(self.note(&chord, *length, code.span)?)
            }
            Op::Chain(first, links) => self.chain(first, links)?,
            // If-Then-Else-True, If-Then-Else-False
            Op::If(three) => {
                let branch = if self.eval(&three[0])?.bool()? { 1 } else { 2 };
                self.eval(&three[branch])?
            }
            // Expr-List, List-Eval
            Op::List(items) => {
                let mut list = Gather::new();
                self.gather(items, &mut list)?;
                self.spend(2)?;
                Value::List(list.finish()?)
            }
            Op::For(_) | Op::Written(_) => {
                let mut list = Gather::new();
                self.splice(code, &mut list)?;
                Value::List(list.finish()?)
            }
            Op::Pattern(notation) => self.notation(notation, code.span)?,
            Op::Tones(tones) => Value::list(vec![Value::list(tones.iter().copied().map(Value::Pitch).collect())?])?,
            Op::Sound(name) => Pattern::of_sound(name.clone(), code.span)?.into(),
            Op::Weave(row, arguments, steps) => self.weave(*row, arguments, steps, code.span)?,
            Op::State(setting, pair) => self.stating(*setting, pair, code.span)?,
            Op::Inherit(pattern, settings) => {
                let pattern = self.eval(pattern)?;
                let mut stated = Vec::new();
                for (setting, value) in settings {
                    self.state(*setting, value, &mut stated)?;
                }
                pattern.pattern()?.inheriting(stated)?.into()
            }
            Op::Shown(pattern, text) => {
                let mut value = self.eval(pattern)?;
                if let Value::Pattern(pattern) = &mut value {
                    Arc::make_mut(pattern).text = Arc::clone(text);
                }
                value
            }
            Op::Scale(three) => self.scale(three)?,
            Op::Section(section) => self.section(section, code.span)?,
            Op::Label(settings, curve) => {
                let mut values = Vec::with_capacity(settings.len());
                for (setting, value) in settings {
                    self.state(*setting, value, &mut values)?;
                }
                order_messages(&mut values);
                let label = Label { values, curve: *curve };
                Value::Note(Note { sound: Sound::Label(Arc::new(label)), ..Note::void(code.span) })
            }
        })
    }

    pub(super) fn note(&mut self, chord: &Value, length: Time, span: Span) -> Result<Note> {
        if let Value::Pitch(pitch) = chord {
            return Ok(Note { sound: Sound::Single(*pitch, None), length: Note::playable(length)?, span });
        }
        self.spend(chord.weight())?;
        Note::new(chord.chord()?, length, span)
    }

    /// A live name has its own draws, so it is the same value for every reader in one cycle.
    fn live(&mut self, body: &Arc<Body>) -> Result<Value> {
        if let Some(known) = self.live_values.get(&Arc::as_ptr(body)) {
            return Ok(known.clone());
        }
        let (own, own_for_sound) = Chance::of(&body.name, self.inputs);
        let chances = (mem::replace(&mut self.chance, own), mem::replace(&mut self.sound_chance, own_for_sound));
        let name = self.name.replace(body.name.clone());
        let frame = mem::replace(&mut self.frame, self.slots.len());

        let value = self.eval(&body.code)?;
        ((self.chance, self.sound_chance), self.name, self.frame) = (chances, name, frame);
        self.live_values.insert(Arc::as_ptr(body), value.clone());
        Ok(value)
    }

    fn call(&mut self, body: &Body, arguments: &[Code], span: Span) -> Result<Value> {
        // An argument may have locals of its own, so none is given its slot until all are known.
        let arguments = arguments.iter().map(|argument| self.eval(argument)).collect::<Result<Vec<_>>>()?;
        let caller = mem::replace(&mut self.frame, self.slots.len());
        self.slots.extend(arguments);
        let value =
            self.eval(&body.code).map_err(|error| error.also_at(span, format!("in this call of `{}`", body.name)));
        self.slots.truncate(mem::replace(&mut self.frame, caller));
        value
    }

    fn gather<T: Gathered>(&mut self, items: &[ItemCode], into: &mut Gather<T>) -> Result<()> {
        for item in items {
            if item.splices {
                limits::with_stack(|| self.splice(&item.code, into)).map_err(|error| error.or_at(item.code.span))?;
            } else {
                into.push(self.eval(&item.code)?)?;
            }
        }
        Ok(())
    }

    /// Puts a Spread's items straight into what holds it, with no list in between where that can be helped.
    fn splice<T: Gathered>(&mut self, spread: &Code, into: &mut Gather<T>) -> Result<()> {
        match &spread.op {
            Op::Written(notes) => self.spend(notes.len()).and_then(|()| into.splice_notes(notes)),
            Op::For(repeat) => self.for_loop(repeat, into),
            // List-Unzip
            _ => {
                let list = self.eval(spread)?;
                self.spend(list.items()?.len())?;
                into.splice(list.items()?)
            }
        }
    }

    /// For-Loop-True, For-Loop-False
    fn for_loop<T: Gathered>(&mut self, repeat: &code::ForCode, into: &mut Gather<T>) -> Result<()> {
        let mut pass = |evaluator: &mut Self, variable: Value| {
            evaluator.spend(0)?;
            let slots = evaluator.slots.len();
            if repeat.binds {
                evaluator.slots.push(variable);
            }
            evaluator.gather(&repeat.body, into)?;
            evaluator.slots.truncate(slots);
            Ok(())
        };
        // The passes are paid for in advance, so that a huge loop is refused at once.
        match &repeat.over {
            OverCode::List(list) => {
                let list = self.eval(list)?;
                self.spend(list.items()?.len())?;
                list.items()?.iter().try_for_each(|item| self.cancel.check().and_then(|()| pass(self, item.clone())))
            }
            OverCode::Range { from, to, inclusive } => {
                let (from, to) = (self.eval(from)?.int()?, self.eval(to)?.int()?);
                let passes = (i128::from(to) - i128::from(from) + i128::from(*inclusive)).clamp(0, u32::MAX.into());
                self.spend(passes as usize)?;
                (0..passes as i64)
                    .try_for_each(|index| self.cancel.check().and_then(|()| pass(self, Value::Int(from + index))))
            }
        }
    }

    fn scale(&mut self, [tonic, octave, mode_code]: &[Code; 3]) -> Result<Value> {
        let (tonic, octave) = (self.eval(tonic)?.pitch()?, self.eval(octave)?.int()?);
        let mode = match self.eval(mode_code)? {
            Value::Mode(mode) => mode,
            list => {
                let semitones = list.items()?.iter().map(Value::int).collect::<Result<Vec<_>>>()?;
                Mode::from_semitones(&semitones).map_err(|error| error.or_at(mode_code.span))?
            }
        };
        Scale::new(tonic, octave, mode).map(Value::Scale)
    }

    /// Adds what a setting states, and gives its value.
    pub(super) fn state(&mut self, setting: Setting, code: &Code, into: &mut Vec<Stated>) -> Result<Value> {
        let value = self.value_for(setting, code)?;
        self.spend(value.weight() - 1)?;
        settings::state(setting, &value, into).map_err(|error| error.or_at(code.span))?;
        if let (Op::Inherited(_, id), Some(Stated::Tempo(_, from) | Stated::Metre(_, from))) =
            (&code.op, into.last_mut())
        {
            *from = Inheritance(Some((*id).into()));
        }
        Ok(value)
    }

    /// Section, Cfg-Eval
    fn section(&mut self, section: &code::SectionCode, span: Span) -> Result<Value> {
        let slots = self.slots.len();
        let mut stated = Vec::new();
        for (setting, code) in &section.header {
            let value = match setting {
                Some(setting) => self.state(*setting, code, &mut stated)?,
                None => self.eval(code)?,
            };
            self.slots.push(value);
        }
        let notes = match &section.body[..] {
            [ItemCode { code: Code { op: Op::Written(notes), .. }, .. }] => Arc::clone(notes),
            body => {
                let mut notes = Gather::new();
                self.gather(body, &mut notes)?;
                notes.finish()?
            }
        };
        self.slots.truncate(slots);
        // A part costs as much memory as several notes.
        self.spend(notes.weight() + 16)?;
        let mut part = Part::new(self.name.clone(), Settings::default().with(stated), notes, span)?;
        if part.drums && section.inherits_instrument {
            part.settings.unset(Setting::INSTRUMENT);
        }
        Ok(Value::Section(Section::of(part)))
    }
}
