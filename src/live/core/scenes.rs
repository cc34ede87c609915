//! Scenes: what was playing at some moment, to come back to.

use std::sync::Arc;

use super::lineup::Lineup;
use super::{Core, HistoryStep, Plan, Verdict};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;
use crate::base::words::{did_you_mean, listed};
use crate::language::environment::Environment;
use crate::language::syntax::is_name;
use crate::language::syntax::names::name_of;
use crate::music::{Name, Setting};

pub struct Scene {
    /// Only what the loops and `:all` read.
    environment: Environment,
    /// The top-level settings that they would have read, had there been any.
    undeclared: Vec<Name>,
    lineup: Lineup,
}

fn is_timing(name: &str) -> bool {
    name == "bpm" || Setting::METRE_NAMES.contains(&name)
}

impl Core {
    pub fn save_scene(&self, word: &str) -> Verdict<Plan> {
        let name = name_of(word);
        if !is_name(word) || word == "save" {
            let error = Diagnostic::error(format!("expected a name for the scene, found `{word}`"));
            return Err(error.hint("write `:scene save verse`").into());
        } else if self.scenes.len() >= limits::SCENES && !self.scenes.contains_key(&name) {
            return Err(Diagnostic::over_limit("256 scenes").hint("save it under the name of an old one").into());
        }
        let (now, lineup) = (&self.now.environment, self.now.lineup.clone());
        let roots: Vec<_> =
            lineup.names().into_iter().chain(lineup.all.iter().flat_map(|all| all.reads.clone())).collect();
        let read = now.made_from(&roots);
        let mut environment = Environment::default();
        let names = read.iter().map(|binding| &binding.name).filter(|name| !is_timing(name));
        names.filter_map(|name| now.saved_binding(name)).for_each(|saved| environment.restore(&saved));
        let implied = read.iter().flat_map(|binding| binding.reads()).filter(|read| read.is_implied());
        let mut undeclared: Vec<_> = implied.map(|read| read.name.clone()).collect();
        undeclared.retain(|name| {
            Setting::inherited_as(name).is_some() && !is_timing(name) && now.context.get(name).is_none()
        });
        undeclared.sort();
        undeclared.dedup();

        let answer = format!("scene {name}: {}", listed(lineup.names()).unwrap_or("silence".into()));
        let mut plan = self.plan();
        plan.scene = Some((name, Arc::new(Scene { environment, undeclared, lineup })));
        Ok(plan.answering(|_, _, _| answer))
    }

    fn scene(&self, name: &str) -> Result<&Scene> {
        self.scenes.get(name).map(|scene| &**scene).ok_or_else(|| {
            let near = did_you_mean(name, self.scenes.keys().map(|known| &**known));
            let known = listed(self.scenes.keys().take(32)).map(|known| format!("the scenes are {known}"));
            Diagnostic::error(format!("there is no scene `{name}`"))
                .hint(near.or(known).unwrap_or(format!("`:scene save {name}` keeps what is playing")))
        })
    }

    pub fn go_to_scene(&self, word: &str) -> Verdict<Plan> {
        let name = name_of(word);
        let scene = self.scene(&name)?;
        let mut plan = self.plan();
        let mut is_change = plan.next.lineup.bring_back(&scene.lineup);
        let mut kept: Vec<_> = scene.environment.context.declared().collect();
        kept.sort_by_key(|binding| binding.id);
        let environment = &mut plan.next.environment;
        for binding in kept
            .into_iter()
            .filter(|binding| !environment.has_the_same(&scene.environment, binding, &self.sources))
            .collect::<Vec<_>>()
        {
            scene.environment.saved_binding(&binding.name).inspect(|saved| environment.restore(saved));
            is_change = true;
        }
        for name in scene.undeclared.iter().filter(|name| self.context().get(name).is_some()) {
            environment.forget(name);
            is_change = true;
        }
        plan.next.lineup.names().iter().try_for_each(|name| self.revise_loop(&mut plan, name, None))?;
        // They were given when these loops were entered.
        plan.warnings.clear();
        if is_change {
            plan.step = HistoryStep::New;
        }
        Ok(plan.answering(move |_, _, placed| format!("scene {name} from {}", placed.next_bar)))
    }

    pub fn list_scenes(&self) -> String {
        let line = |(name, scene): (&Name, &Arc<Scene>)| {
            format!("{name}: {}", listed(scene.lineup.names()).unwrap_or("silence".into()))
        };
        match self.scenes.iter().map(line).collect::<Vec<_>>() {
            lines if lines.is_empty() => "there are no scenes; `:scene save NAME` keeps what is playing".into(),
            lines => lines.join("\n"),
        }
    }
}
