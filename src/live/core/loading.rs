//! What loading a file again means: the same as loading it afresh, over the names that it did not declare.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Core, Edition, Plan};
use crate::language::environment::SavedBinding;
use crate::language::syntax::Parsed;
use crate::language::syntax::ast::Statement;
use crate::language::types::{Binding, DeclId};
use crate::music::Name;

/// What one load of a file did.
#[derive(Default)]
pub struct Record {
    /// Each name with its last declaration in the file.
    declared: Vec<(Name, DeclId)>,
    /// What those names meant before the file.
    hidden: FxHashMap<Name, SavedBinding>,
    /// Its live sections.
    pub(super) loops: Vec<Binding>,
}

/// By the files' names.
pub type Records = rpds::HashTrieMapSync<String, Arc<Record>>;

pub fn names_declared(parsed: &Parsed) -> FxHashSet<Name> {
    let declarations = parsed.statements.iter().filter_map(|statement| match statement {
        Statement::Declaration(declaration) => Some(declaration.name.name.clone()),
        _ => None,
    });
    declarations.collect()
}

impl Record {
    /// Takes its names out of a plan, and gives them. One that has been declared since, elsewhere, stays, unless it is
    /// among those that are `coming` again.
    pub(super) fn unload(&self, plan: &mut Plan, coming: &FxHashSet<Name>) -> Vec<Name> {
        let environment = &mut plan.next.environment;
        let is_ours = |(name, id): &&(Name, DeclId)| {
            coming.contains(name) || environment.context.get(name).is_some_and(|now| now.id == *id)
        };
        let names: Vec<_> = self.declared.iter().filter(is_ours).map(|(name, _)| name.clone()).collect();
        for name in &names {
            match self.hidden.get(name) {
                Some(earlier) => environment.restore(earlier),
                None => environment.forget(name),
            }
        }
        names
    }

    /// For a file that is about to be run in a plan, and to declare `coming`.
    pub(super) fn before(plan: &Plan, coming: &FxHashSet<Name>, earlier: &Record) -> Record {
        let environment = &plan.next.environment;
        let own: FxHashSet<_> = earlier.declared.iter().map(|declared| declared.1).collect();
        let hidden = coming.iter().filter_map(|name| {
            let is_own = own.contains(&environment.context.get(name)?.id);
            Some((
                name.clone(),
                if is_own { earlier.hidden.get(name)?.clone() } else { environment.saved_binding(name)? },
            ))
        });
        Record { hidden: hidden.collect(), ..Record::default() }
    }

    /// Notes what the file has declared in the plan.
    pub(super) fn complete(&mut self, plan: &Plan, edition: Edition) {
        let context = &plan.next.environment.context;
        let bindings = plan.outcomes.iter().filter_map(|outcome| outcome.binding.as_ref());
        let is_last = |binding: &&Binding| context.get(&binding.name).is_some_and(|last| last.id == binding.id);
        self.declared.extend(bindings.filter(is_last).map(|binding| (binding.name.clone(), binding.id)));
        let live = plan.outcomes.iter().filter(|outcome| outcome.lazy().is_some() && outcome.section().is_some());
        let live = live.filter_map(|outcome| outcome.binding.as_ref());
        self.loops = live.filter(|binding| edition.saves_on_top() || is_last(binding)).cloned().collect();
    }
}

impl Core {
    /// Deals with the `unloaded` names that a save has not declared again as they were: their loops stop, and those
    /// that something outside the file still reads stay as they were.
    pub(super) fn follow_save(
        &self,
        plan: &mut Plan,
        unloaded: &[Name],
        earlier: &Record,
        record: &mut Record,
        live: &[Binding],
    ) {
        let (environment, lineup) = (&mut plan.next.environment, &mut plan.next.lineup);
        let names =
            |bindings: &[Binding]| bindings.iter().map(|binding| binding.name.clone()).collect::<FxHashSet<_>>();
        let (looped, loops) = (names(&earlier.loops), names(live));
        let mut gone: FxHashSet<_> = unloaded.iter().filter(|name| environment.context.get(name).is_none()).collect();
        for name in
            unloaded.iter().filter(|&name| gone.contains(name) || looped.contains(name) && !loops.contains(name))
        {
            lineup.stop(name);
        }
        let readers = environment.context.dependents(gone.iter().copied()).into_iter();
        let is_outside = |reader: &&Binding| self.context().get(&reader.name).is_some_and(|old| old.id == reader.id);
        let mut readers: Vec<Binding> = readers.filter(is_outside).cloned().collect();
        while let Some(reader) = readers.pop() {
            for read in reader.reads().filter(|read| !read.is_implied() && gone.remove(&read.name)) {
                if let Some((saved_binding, old)) =
                    self.now.environment.saved_binding(&read.name).zip(self.context().get(&read.name))
                {
                    environment.restore(&saved_binding);
                    record.declared.push((old.name.clone(), old.id));
                    readers.push(old.clone());
                }
            }
        }
    }

    /// A loop that was stopped by hand starts again only if its own text has changed.
    pub(super) fn keep_changed(&self, live: &mut Vec<Binding>, earlier: &Record) {
        let texts: FxHashSet<_> = earlier.loops.iter().map(|old| self.sources.slice(old.span)).collect();
        live.retain(|binding| !texts.contains(self.sources.slice(binding.span)));
    }

    pub fn has_loaded(&self, file: &str) -> bool {
        self.now.files.contains_key(file)
    }
}
