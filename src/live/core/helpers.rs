//! The loops that a new key or sound does not reach, because they are made from helpers that were worked out before.

use std::sync::Arc;

use super::{Core, Plan};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Sources;
use crate::base::words::listed;
use crate::language::environment::{Environment, Occasion, Surroundings};
use crate::language::syntax::parse_program;
use crate::language::types::{Binding, Meaning};
use crate::music::{Name, Setting};
use crate::sequence::score::Score;

/// Each loop that is looked into is evaluated again several times, and so are its helpers.
const MOST_LOOPS: usize = 32;
const MOST_HELPERS: usize = 8;
const MOST_BYTES: usize = 1 << 20;

/// The bars of a loop that are compared.
const BARS: i64 = 4;

fn sound_alike(ours: &[Arc<Score>], theirs: &[Arc<Score>]) -> bool {
    ours.len() == theirs.len() && ours.iter().zip(theirs).all(|(our, their)| our.sounds_like(their))
}

impl Core {
    /// The next few passes of the loop `name`, as far as they can be made.
    fn sound_of(&self, plan: &Plan, environment: &Environment, name: &Name) -> Vec<Arc<Score>> {
        let Ok(recipe) = self.recipe(environment, name, plan.inputs(), plan.next.lineup.footing(name), None) else {
            return Vec::new();
        };
        let cycles = if recipe.is_pattern { plan.coming_bar.count..plan.coming_bar.count + BARS } else { 0..1 };
        cycles.filter_map(|cycle| recipe.make(cycle, &plan.knobs, &self.cancel).score.ok()).collect()
    }

    /// `environment` with `text` run on it, if that can be.
    fn run_again(
        &self,
        plan: &Plan,
        environment: &Environment,
        text: &str,
        sources: &mut Sources,
    ) -> Option<Environment> {
        let source = sources.add("", text.to_owned(), 1).ok()?;
        let inputs = plan.inputs();
        let around = Surroundings { sources, occasion: Occasion::Build, ..self.surroundings(&inputs) };
        environment.run(parse_program(&source), around).ok().map(|ran| ran.environment)
    }

    /// The helpers through which the loop `name` misses a change of settings. They are declared again, before the change
    /// and after it, to hear whether that would make a difference.
    fn stale_helpers(&self, plan: &Plan, name: &Name, is_new: impl Fn(&Binding) -> bool) -> Option<Vec<Name>> {
        let after = &plan.next.environment;
        let is_helper =
            |read: &Binding| matches!(read.meaning, Meaning::Value(ty) if ty.is_playable()) && !is_new(read);
        let helpers: Vec<_> = after.made_from([name]).into_iter().filter(is_helper).collect();
        let spans = self.origins.spans_behind(&helpers, is_helper);
        let text: String = spans.into_iter().flat_map(|span| [self.sources.slice(span), "\n"]).collect();
        (!helpers.is_empty() && text.len() <= MOST_BYTES).then_some(())?;
        let mut sources = self.sources.clone();
        let renewed = self.run_again(plan, after, &text, &mut sources)?;
        let wanted = self.sound_of(plan, &renewed, name);
        (!sound_alike(&wanted, &self.sound_of(plan, after, name))).then_some(())?;
        let mut unchanged = after.clone();
        for setting in sound_settings() {
            match self.now.environment.saved_binding(setting) {
                Some(saved) => unchanged.restore(&saved),
                None => unchanged.forget(&setting.into()),
            }
        }
        let renewed_before = self.run_again(plan, &unchanged, &text, &mut sources)?;
        (!sound_alike(&wanted, &self.sound_of(plan, &renewed_before, name))).then_some(())?;
        let matters = |helper: &&Binding| {
            let mut all_but_one = renewed.clone();
            after.saved_binding(&helper.name).inspect(|saved| all_but_one.restore(saved));
            helpers.len() > MOST_HELPERS || !sound_alike(&wanted, &self.sound_of(plan, &all_but_one, name))
        };
        let names: Vec<_> =
            helpers.iter().filter(matters).map(|helper| helper.name.clone()).take(MOST_HELPERS).collect();
        (!names.is_empty()).then_some(names)
    }

    /// Warns of each loop that the plan's new scale, instrument or volume misses.
    pub(super) fn warn_of_stale_helpers(&self, plan: &mut Plan) {
        let is_changed = |&setting: &&str| !self.means_the_same(&plan.next.environment, &setting.into());
        let Some(settings) = listed(sound_settings().filter(is_changed).map(|setting| format!("`{setting}`"))) else {
            return;
        };
        let began = plan.began;
        for name in plan.next.lineup.names().into_iter().take(MOST_LOOPS) {
            let Some(helpers) = self.stale_helpers(plan, &name, |read| began <= read.id.into()) else { continue };
            let first = &helpers[0];
            let all = listed(helpers.iter().map(|helper| format!("`{helper}`"))).unwrap_or_default();
            let verb = if helpers.len() == 1 { "was" } else { "were" };
            let warning = Diagnostic::warning(format!(
                "the new {settings} misses the loop `{name}`: it is made from {all}, which {verb} worked out before"
            ));
            let span = self.context().get(first).map(|binding| binding.span).unwrap_or_default();
            plan.warnings.push(warning.at(span, "this keeps what it had").hint(format!(
                "a function follows every change: declare `{first}() = ...`, and write `{first}()` where it is used"
            )));
            let before = self.sound_of(plan, &self.now.environment, &name);
            if sound_alike(&before, &self.sound_of(plan, &plan.next.environment, &name)) {
                plan.unchanged.push(name);
            }
        }
    }
}

/// The top-level settings that a helper keeps for good. A tempo gives way to the stage's.
fn sound_settings() -> impl Iterator<Item = &'static str> {
    Setting::INHERITED.into_iter().filter(|row| row.1 != Setting::Bpm).map(|row| row.0)
}
