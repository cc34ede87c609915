//! Γ: what each name means. It is persistent, so an entry is tried on a copy that costs nothing to make.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use rpds::{HashTrieMap, RedBlackTreeSetSync};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::{Signature, Type};
use crate::base::source::Span;
use crate::base::words::one_slip_from;
use crate::language::syntax::ast::{Declaration, Expr, Form, Ident};
use crate::language::syntax::{METRE_IN_FORCE, Mention, Reference, mentions};
use crate::music::{Constant, Name, SampleNames, Setting, Stamp};

type Map<V> = HashTrieMap<Name, V, archery::ArcTK, FxBuildHasher>;

/// One declaration, whatever becomes of its name. A later one has a greater id, even after an undo.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DeclId(u64);

impl From<DeclId> for Stamp {
    fn from(id: DeclId) -> Stamp {
        Stamp(id.0)
    }
}

#[derive(Debug, Clone)]
pub struct Binding {
    pub id: DeclId,
    pub name: Name,
    pub meaning: Meaning,
    /// The whole declaration.
    pub span: Span,
}

#[derive(Debug, Clone)]
pub enum Meaning {
    Value(Type),
    Lazy(Arc<Lazy>),
}

/// A function or a live name. It is kept as an expression, and checked against Γ wherever it is used.
#[derive(Debug)]
pub struct Lazy {
    pub declaration: Arc<Declaration>,
    /// For `live a = fast(a, 2)`: the earlier `a`.
    previous: Option<Binding>,
    pub reads: Vec<Mention>,
}

impl Lazy {
    pub fn is_live(&self) -> bool {
        matches!(self.declaration.form, Form::Live)
    }

    /// Inside a live name, its own name means the declaration before it.
    pub fn means_previous(&self, name: &str) -> bool {
        self.is_live() && *self.declaration.name.name == *name
    }
}

impl Binding {
    pub fn lazy(&self) -> Option<&Arc<Lazy>> {
        match &self.meaning {
            Meaning::Lazy(lazy) => Some(lazy),
            Meaning::Value(_) => None,
        }
    }

    pub fn is_live(&self) -> bool {
        self.lazy().is_some_and(|lazy| lazy.is_live())
    }

    pub fn is_function(&self) -> bool {
        self.lazy().is_some() && !self.is_live()
    }

    /// This, and the earlier declarations of its name that it is built on.
    pub fn lineage(&self) -> impl Iterator<Item = &Binding> {
        std::iter::successors(Some(self), |binding| binding.lazy()?.previous.as_ref())
    }

    /// The other names that its lineage reads, as they are when it is used.
    pub fn reads(&self) -> impl Iterator<Item = &Mention> {
        let lazies = self.lineage().filter_map(Binding::lazy);
        lazies.flat_map(|lazy| lazy.reads.iter().filter(|read| !lazy.means_previous(&read.name)))
    }
}

#[derive(Clone)]
pub struct Context {
    bindings: Map<Binding>,
    /// For each name, the functions and live names that read it directly.
    readers: Map<RedBlackTreeSetSync<Name>>,
    /// Those of `metre` and `meter` that have been Ratios; the latest last.
    metre_names: [Option<&'static str>; 2],
    builtins: Arc<[&'static Signature]>,
    /// With none, any name may be a sample's.
    samples: Option<Arc<dyn SampleNames>>,
    /// Shared by all copies, so that no id is given twice.
    last_id: Arc<AtomicU64>,
}

impl Context {
    pub fn new(builtins: Arc<[&'static Signature]>) -> Context {
        Context {
            bindings: Map::default(),
            readers: Map::default(),
            metre_names: [None; 2],
            builtins,
            samples: None,
            last_id: Arc::default(),
        }
    }

    pub fn with_samples(self, samples: Arc<dyn SampleNames>) -> Context {
        Context { samples: Some(samples), ..self }
    }

    pub fn samples(&self) -> Option<&dyn SampleNames> {
        self.samples.as_deref()
    }

    pub fn get(&self, name: &str) -> Option<&Binding> {
        self.bindings.get(name)
    }

    /// What `name` means in the body of `inside`, or else at the top level.
    pub fn resolve<'a>(&'a self, name: &str, inside: Option<&'a Lazy>) -> Option<&'a Binding> {
        match inside {
            Some(lazy) if lazy.means_previous(name) => lazy.previous.as_ref(),
            _ if name == METRE_IN_FORCE => {
                let may_be_ratio =
                    |binding: &&Binding| binding.is_live() || matches!(binding.meaning, Meaning::Value(Type::RATIO));
                self.metre_names.iter().flatten().filter_map(|name| self.get(name)).rfind(may_be_ratio)
            }
            _ => self.get(name),
        }
    }

    /// Notes that `name` has been declared as a Ratio, which makes it the metre if it is called so.
    pub fn note_ratio(&mut self, name: &str) {
        let spelling = Setting::METRE_NAMES.into_iter().find(|&spelling| spelling == name);
        if spelling.is_some() && self.metre_names[1] != spelling {
            self.metre_names = [self.metre_names[1], spelling];
        }
    }

    /// The built-ins of this name, with their rows. One that takes lists or sections comes before one for patterns.
    pub fn builtins<'a>(&'a self, name: &'a str) -> impl Iterator<Item = (usize, &'static Signature)> + Clone + 'a {
        self.builtins.iter().copied().enumerate().filter(move |(_, signature)| signature.name == name)
    }

    pub fn is_builtin(&self, name: &str) -> bool {
        self.builtins(name).next().is_some()
    }

    /// Whether a built-in of this name leaves `|> name` to a value of the user's.
    pub fn is_no_bare_step(&self, name: &str) -> bool {
        self.is_builtin(name)
            && (matches!(name, "form" | "sound" | "fit")
                || self.builtins(name).all(|(_, signature)| !signature.takes(1)))
    }

    /// Whether a call or a step of this name means something built in, though `binding` has the name.
    pub fn looks_past(&self, binding: &Binding) -> bool {
        !binding.is_function()
            && (self.is_builtin(&binding.name) || matches!(Constant::named(&binding.name), Some(Constant::Int(_))))
    }

    /// The declaration that a mention in the body of `inside` means.
    pub fn referent<'a>(&'a self, read: &Mention, inside: Option<&'a Lazy>) -> Option<&'a Binding> {
        self.resolve(&read.name, inside)
            .filter(|binding| read.reference != Reference::Called || !self.looks_past(binding))
    }

    pub fn mentions(&self, body: &Expr, parameters: &[Ident]) -> Vec<Mention> {
        let makes_pattern = |name: &str| {
            self.builtins(name).next().is_some_and(|(_, first)| first.gives_pattern())
                && !self.get(name).is_some_and(Binding::is_function)
        };
        let is_value = |name: &str| self.is_no_bare_step(name) && self.get(name).is_some_and(|own| !own.is_function());
        mentions(body, parameters, &makes_pattern, &is_value)
    }

    pub fn knows(&self, name: &str) -> bool {
        self.get(name).is_some() || self.is_builtin(name) || name == "cycle" || Constant::named(name).is_some()
    }

    /// The user's declarations, in no order.
    pub fn declared(&self) -> impl ExactSizeIterator<Item = &Binding> {
        self.bindings.values()
    }

    /// Every name that can be written here.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.declared().map(|binding| &*binding.name).chain(self.built_in_names())
    }

    pub fn built_in_names(&self) -> impl Iterator<Item = &str> {
        let constants = Constant::all().map(|(name, _)| -> &str { name });
        self.builtins.iter().map(|signature| signature.name).chain(constants).chain(["cycle"])
    }

    /// The user's names that `word` may be a slip for. Among very many, only those that are one slip away.
    pub fn names_near(&self, word: &str) -> Vec<&str> {
        if self.bindings.size() <= 256 {
            return self.declared().map(|binding| &*binding.name).collect();
        }
        one_slip_from(word).filter_map(|variant| Some(&*self.get(&variant)?.name)).collect()
    }

    /// Later than every declaration so far, and no later than any to come.
    pub fn stamp(&self) -> Stamp {
        Stamp(self.last_id.load(Ordering::Relaxed))
    }

    /// A new declaration, which is not in force until it is [bound](Self::bind).
    pub fn declare(&self, name: &Name, meaning: Meaning, span: Span) -> Binding {
        Binding { id: DeclId(self.last_id.fetch_add(1, Ordering::Relaxed)), name: name.clone(), meaning, span }
    }

    /// What a function or a live name would mean if it were declared now.
    pub fn lazy(&self, declaration: &Arc<Declaration>) -> Arc<Lazy> {
        let name = &declaration.name.name;
        let reads = self.mentions(&declaration.body, declaration.parameters());
        let reads_itself = matches!(declaration.form, Form::Live)
            && reads.iter().any(|read| read.name == *name && self.referent(read, None).is_some());
        let previous = self.get(name).filter(|_| reads_itself).cloned();
        Arc::new(Lazy { declaration: Arc::clone(declaration), previous, reads })
    }

    /// Gives the declarations that nothing can reach any more.
    pub fn bind(&mut self, binding: Binding) -> Vec<DeclId> {
        let mut dropped = self.remove(&binding.name);
        if let Some(previous) = binding.lineage().nth(1).filter(|previous| dropped.first() == Some(&previous.id)) {
            dropped.drain(..previous.lineage().count());
        }
        for read in binding.reads() {
            let readers = self.readers.get(&read.name).cloned().unwrap_or_default();
            self.readers.insert_mut(read.name.clone(), readers.insert(binding.name.clone()));
        }
        self.bindings.insert_mut(binding.name.clone(), binding);
        dropped
    }

    /// Gives the declarations that went with the name.
    pub fn remove(&mut self, name: &Name) -> Vec<DeclId> {
        let Some(binding) = self.bindings.get(name).cloned() else { return Vec::new() };
        self.bindings.remove_mut(name);
        for read in binding.reads() {
            if let Some(readers) = self.readers.get_mut(&read.name) {
                readers.remove_mut(name);
            }
        }
        binding.lineage().map(|gone| gone.id).collect()
    }

    /// The functions and live names that a change of any of `names` may change, nearest first.
    pub fn dependents<'a>(&'a self, names: impl IntoIterator<Item = &'a Name>) -> Vec<&'a Binding> {
        let names: Vec<_> = names.into_iter().collect();
        // A name that calls look past now may have been a function until this change.
        self.readers_of(names.len(), names)
    }

    /// Those that read `name`, directly or not.
    pub fn readers<'a>(&'a self, name: &'a Name) -> Vec<&'a Binding> {
        self.readers_of(0, vec![name])
    }

    /// For the first `changed` of the names, a call counts even if it looks past the name.
    fn readers_of<'a>(&'a self, changed: usize, mut found: Vec<&'a Name>) -> Vec<&'a Binding> {
        let given = found.len();
        let mut seen = FxHashSet::default();
        let mut next = 0;
        while let Some(&name) = found.get(next) {
            let as_metre = self.metre_names.contains(&Some(name)).then_some(METRE_IN_FORCE);
            let readers = [&**name].into_iter().chain(as_metre).filter_map(|name| self.readers.get(name)).flatten();
            let is_looked_past = next >= changed && self.get(name).is_some_and(|binding| self.looks_past(binding));
            let reads =
                |reader: &Binding| reader.reads().any(|read| read.name == *name && read.reference != Reference::Called);
            found.extend(
                readers
                    .filter(|&reader| (!is_looked_past || self.get(reader).is_some_and(reads)) && seen.insert(reader)),
            );
            next += 1;
        }
        found[given..].iter().filter_map(|name| self.get(name)).collect()
    }
}
