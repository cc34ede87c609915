//! Γ: what each name means. It is persistent, so an entry is tried on a copy that costs nothing to make.

use std::sync::Arc;

use rpds::{HashTrieMap, RedBlackTreeSetSync};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::{Signature, Type};
use crate::music::{Constant, Name};
use crate::source::Span;
use crate::syntax::ast::{Declaration, Form};
use crate::syntax::{Mention, mentions};

type Map<V> = HashTrieMap<Name, V, archery::ArcTK, FxBuildHasher>;

/// A name without the mark that hides an earlier meaning.
pub fn written_name(name: &str) -> &str {
    name.split('#').next().unwrap_or(name)
}

#[derive(Debug, Clone)]
pub struct Binding {
    pub meaning: Meaning,
    /// The whole declaration. No two share a span, so it also tells them apart, and orders them.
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
    /// For `live a = fast(a, 2)`: the hidden name under which the earlier `a` is kept.
    pub previous: Option<Name>,
    pub reads: Vec<Mention>,
}

impl Lazy {
    pub fn is_live(&self) -> bool {
        matches!(self.declaration.form, Form::Live)
    }

    /// The name in Γ that `name` means inside this body.
    pub fn target<'a>(&'a self, name: &'a Name) -> &'a Name {
        self.previous.as_ref().filter(|_| *name == self.declaration.name.name).unwrap_or(name)
    }

    pub fn targets(&self) -> impl Iterator<Item = &Name> {
        self.reads.iter().map(|mention| self.target(&mention.name))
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
}

#[derive(Clone)]
pub struct Context {
    bindings: Map<Binding>,
    /// For each name, the functions and live names that read it directly.
    readers: Map<RedBlackTreeSetSync<Name>>,
    builtins: Arc<[&'static Signature]>,
}

impl Context {
    pub fn new(builtins: Arc<[&'static Signature]>) -> Context {
        Context { bindings: Map::default(), readers: Map::default(), builtins }
    }

    pub fn get(&self, name: &str) -> Option<&Binding> {
        self.bindings.get(name)
    }

    pub fn builtin(&self, name: &str) -> Option<(usize, &'static Signature)> {
        self.builtins.iter().copied().enumerate().find(|(_, signature)| signature.name == name)
    }

    pub fn knows(&self, name: &str) -> bool {
        self.get(name).is_some() || self.builtin(name).is_some() || name == "cycle" || Constant::named(name).is_some()
    }

    /// The user's declarations, in no order.
    pub fn declared(&self) -> impl Iterator<Item = (&Name, &Binding)> {
        self.bindings.iter().filter(|(name, _)| !name.contains('#'))
    }

    /// Every name that can be written here.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let functions = self.builtins.iter().map(|signature| signature.name);
        let constants = Constant::all().map(|(name, _)| -> &str { name });
        self.declared().map(|(name, _)| &**name).chain(functions).chain(constants).chain(["cycle"])
    }

    /// Binds a name. Gives the hidden names that were dropped with its old meaning.
    pub fn bind(&mut self, name: &Name, binding: Binding) -> Vec<Name> {
        let dropped = self.remove(name);
        self.insert(name, binding);
        dropped
    }

    /// Binds a function or a live name. A live name that reads itself keeps the old meaning under a hidden name.
    pub fn bind_lazy(&mut self, declaration: &Arc<Declaration>) -> (Arc<Lazy>, Vec<Name>) {
        let name = &declaration.name.name;
        let parameters = if let Form::Function(parameters) = &declaration.form { &parameters[..] } else { &[] };
        let reads = mentions(&declaration.body, parameters);
        let reads_itself = matches!(declaration.form, Form::Live) && reads.iter().any(|read| read.name == *name);
        let previous = reads_itself.then(|| Name::from(format!("{name}#{}", declaration.span.start)));
        if let Some(hidden) = &previous
            && let Some(old) = self.detach(name)
        {
            self.insert(hidden, old);
        }
        let lazy = Arc::new(Lazy { declaration: Arc::clone(declaration), previous, reads });
        let dropped = self.bind(name, Binding { meaning: Meaning::Lazy(Arc::clone(&lazy)), span: declaration.span });
        (lazy, dropped)
    }

    /// Removes a name, and gives the hidden names that went with it.
    pub fn remove(&mut self, name: &Name) -> Vec<Name> {
        let mut dropped = Vec::new();
        let mut binding = self.detach(name);
        while let Some(hidden) = binding.as_ref().and_then(|binding| binding.lazy()?.previous.clone()) {
            binding = self.detach(&hidden);
            dropped.push(hidden);
        }
        dropped
    }

    fn insert(&mut self, name: &Name, binding: Binding) {
        for read in binding.lazy().into_iter().flat_map(|lazy| lazy.targets()) {
            let readers = self.readers.get(read).cloned().unwrap_or_default();
            self.readers.insert_mut(read.clone(), readers.insert(name.clone()));
        }
        self.bindings.insert_mut(name.clone(), binding);
    }

    fn detach(&mut self, name: &Name) -> Option<Binding> {
        let binding = self.bindings.get(name)?.clone();
        self.bindings.remove_mut(name);
        for read in binding.lazy().into_iter().flat_map(|lazy| lazy.targets()) {
            if let Some(readers) = self.readers.get_mut(read) {
                readers.remove_mut(name);
            }
        }
        Some(binding)
    }

    /// The functions and live names that read any of `names`, directly or not, nearest first.
    pub fn dependents<'a>(&'a self, names: impl IntoIterator<Item = &'a Name>) -> Vec<&'a Name> {
        let mut found: Vec<&Name> = names.into_iter().collect();
        let (given, mut seen, mut next) = (found.len(), FxHashSet::default(), 0);
        while let Some(&name) = found.get(next) {
            let readers = self.readers.get(name).into_iter().flat_map(|readers| readers.iter());
            found.extend(readers.filter(|&reader| seen.insert(reader)));
            next += 1;
        }
        found.drain(given..).filter(|name| !name.contains('#')).collect()
    }
}
