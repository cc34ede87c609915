//! A whole program, from its text to the score of `main`.

use std::sync::Arc;

use crate::base::cancel::Cancel;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::{Source, Sources, Span};
use crate::base::words::nearest;
use crate::language::environment::{Environment, Occasion, Surroundings};
use crate::language::eval::{Evaluator, Inputs, Sigma, Value};
use crate::language::syntax::parse_program;
use crate::language::types::Type;
use crate::music::{Budget, Name, SampleNames};
use crate::sequence::score::{ChannelPool, Score, lower};

pub struct Compiled {
    pub score: Score,
    pub warnings: Vec<Diagnostic>,
}

impl Compiled {
    /// With the one for drums that state what a MIDI file cannot keep apart.
    pub fn warnings_for_midi(&self) -> impl Iterator<Item = &Diagnostic> {
        self.warnings
            .iter()
            .chain(self.score.drum_clash.iter().filter(|clash| clash.is_stated).map(|clash| &clash.warning))
    }
}

/// Pgm
pub fn compile(
    source: &Source,
    sources: &Sources,
    seed: i64,
    samples: Arc<dyn SampleNames>,
) -> Result<Compiled, Vec<Diagnostic>> {
    let _charging = Budget::default().charge();
    let inputs = Inputs { seed, ..Inputs::default() };
    let around = Surroundings { sources, inputs: &inputs, cancel: &Cancel::default(), occasion: Occasion::Build };
    let ran = Environment::with_samples(samples).run(parse_program(source), around)?;
    let mut warnings = ran.warnings;
    match main_of(&ran.environment, around).map_err(|error| error.or_at(source.span(0, 0))) {
        Ok(compiled) => {
            warnings.extend(compiled.warnings);
            Ok(Compiled { warnings, ..compiled })
        }
        Err(error) => Err(warnings.into_iter().chain([error]).collect()),
    }
}

pub fn main_of(environment: &Environment, around: Surroundings) -> Result<Compiled> {
    let main = Name::from("main");
    let Some(binding) = environment.context.get(&main) else {
        let error = Diagnostic::error("there is no `main`, which is the music that a program plays");
        let near = nearest("main", environment.context.declared().map(|binding| &*binding.name));
        return Err(match near.and_then(|name| Some((name, environment.context.get(name)?))) {
            Some((name, binding)) => {
                error.at(binding.span, "here").hint(format!("write `main`, in lower case, for `{name}`"))
            }
            None => error.hint("declare it, as in `main = |:: 1.. 3.. 5.. |`"),
        });
    };
    let checked = environment.check_name(&main, around.sources)?;
    let (value, _) = environment.evaluate(&checked, Some(&main), around)?;
    let mut compiled = lay_out(&value, checked.ty, Some(&main), binding.span, around)?;
    if checked.ty.is_pattern() && !repeats_each_bar(&value, around) {
        let warning =
            Diagnostic::warning("`main` is a pattern, so only its first bar is played, and its second is different");
        compiled.warnings.push(warning.at(binding.span, "one bar").hint("`main = (...) * n` plays n bars"));
    }
    Ok(compiled)
}

fn repeats_each_bar(pattern: &Value, around: Surroundings) -> bool {
    let [first, second] = [0, 1].map(|cycle| {
        Evaluator::new(&Sigma::default(), &Inputs { cycle, ..*around.inputs }, around.cancel, None)
            .as_section(pattern)
            .ok()
    });
    first == second
}

/// The score of a value that is to be played, which was written at `span`.
pub fn lay_out(value: &Value, ty: Type, name: Option<&Name>, span: Span, around: Surroundings) -> Result<Compiled> {
    if !ty.fits(Type::SECTION) {
        return Err(Diagnostic::error(format!(
            "expected a Section, a Pattern of notes or a list of them to play, found {}",
            ty.described()
        ))
        .at(span, "here")
        .hint(if ty.spread {
            "put it in brackets, or in a section"
        } else {
            "notes are played inside a section: `|:: 1.. 3.. |`"
        }));
    }
    let laid_out = || {
        let (score, warnings) = lower(
            &Evaluator::new(&Sigma::default(), around.inputs, around.cancel, name).as_section(value)?,
            around.inputs,
        )?;
        ChannelPool::assign_alone(&score)?;
        Ok(Compiled { score, warnings })
    };
    laid_out().map_err(|error: Diagnostic| error.or_at(span))
}
