//! Which of a text's names mean the same thing.

use super::Survey;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Span;
use crate::language::syntax::ast::{Form, Statement};
use crate::language::syntax::is_name;
use crate::language::syntax::lexer::semitones_of;
use crate::language::syntax::names::{is_quote, name_of};
use crate::language::syntax::namings::{NameUse, Naming, guessed, namings};
use crate::live::session::commands::{ArgumentKind, Command};
use crate::music::{Name, Setting};

/// All the declarations of a top-level name are one symbol, since a set declares its loops again and again.
#[derive(Debug, Clone, PartialEq, Eq)]
enum Symbol {
    Global(Name),
    Local(Span),
}

impl Survey {
    /// In the order of the text.
    pub fn namings(&self) -> &[Naming] {
        self.namings.get_or_init(|| {
            let source = &*self.source;
            let mut found = Vec::new();
            for passage in &self.outline.passages {
                let mut read_to = passage.span.start;
                if let Some(line) = passage.command(source) {
                    let start = passage.span.start + line.argument_offset as u32;
                    let mut names = guessed(source, Span { start, end: start + line.argument.len() as u32 });
                    if let ("record", Some(recorded)) = (line.word, names.first_mut()) {
                        recorded.usage = NameUse::Declared;
                    } else if Command::named(line.word).is_none_or(|command| command.takes != ArgumentKind::Names) {
                        names.clear();
                    }
                    found.extend(names);
                    read_to = line.expression_offset().map_or(passage.span.end, |offset| read_to + offset as u32);
                }
                for statement in &passage.parsed.statements {
                    found.extend(guessed(source, Span { start: read_to, end: statement.span().start }));
                    found.extend(namings(statement, source));
                    read_to = statement.span().end;
                }
                found.extend(guessed(source, Span { start: read_to, end: passage.span.end }));
            }
            found.sort_by_key(|naming| naming.span);
            found
        })
    }

    pub fn naming_at(&self, position: u32) -> Option<&Naming> {
        let after = self.namings().partition_point(|naming| naming.span.start <= position);
        self.namings()[..after].last().filter(|naming| position <= naming.span.end)
    }

    /// The top-level declarations of a name in this text.
    fn declarations<'a>(&'a self, name: &'a Name) -> impl Iterator<Item = Span> + 'a {
        let declares =
            move |naming: &&Naming| naming.usage == NameUse::Declared && naming.local.is_none() && naming.name == *name;
        self.namings().iter().filter(declares).map(|naming| naming.span)
    }

    /// Where a file that this text loads declares a name.
    fn loaded_declaration(&self, name: &Name) -> Option<Span> {
        let bindings = self.findings.iter().filter_map(|finding| finding.step.outcome.binding.as_ref());
        let is_loaded = |span: Span| self.loaded.iter().any(|(_, file)| file.holds(span));
        bindings.rev().find(|binding| binding.name == *name && is_loaded(binding.span)).map(|binding| binding.span)
    }

    /// `None` for a built-in, or a name that is never declared.
    fn symbol(&self, naming: &Naming) -> Option<Symbol> {
        if let Some(binder) = naming.local {
            return Some(Symbol::Local(binder));
        }
        let name = &naming.name;
        let built_in = &self.contexts[0];
        let is_own = if naming.usage == NameUse::Declared {
            true
        } else if built_in.knows(name) {
            let context = self.context_at(naming.span.start);
            context.get(name).is_some_and(|binding| naming.usage != NameUse::Called || !context.looks_past(binding))
        } else {
            self.declarations(name).next().or_else(|| self.loaded_declaration(name)).is_some()
        };
        is_own.then(|| Symbol::Global(name.clone()))
    }

    /// The declaration that is in force there, or else the first.
    pub fn definition(&self, naming: &Naming) -> Option<Span> {
        match self.symbol(naming)? {
            Symbol::Local(binder) => Some(binder),
            Symbol::Global(_) if naming.usage == NameUse::Declared => Some(naming.span),
            Symbol::Global(name) => {
                let in_force = self.context_at(naming.span.start).get(&name).map(|binding| binding.span);
                let own = self.declarations(&name).find(|&own| in_force.is_some_and(|whole| whole.covers(own)));
                let loaded = || self.loaded_declaration(&name).filter(|&loaded| Some(loaded) == in_force);
                own.or_else(loaded).or_else(|| self.declarations(&name).next())
            }
        }
    }

    pub fn references(&self, naming: &Naming) -> Vec<&Naming> {
        let Some(symbol) = self.symbol(naming) else { return Vec::new() };
        let is_plain = naming.local.is_none() && !self.contexts[0].knows(&naming.name);
        let is_same = |other: &&Naming| {
            if is_plain { other.local.is_none() } else { self.symbol(other).as_ref() == Some(&symbol) }
        };
        self.namings().iter().filter(|other| other.name == naming.name).filter(is_same).collect()
    }

    /// The places to change. A name that would change what the text means is refused.
    pub fn renaming(&self, naming: &Naming, new: Option<&str>) -> Result<Vec<Span>> {
        let old = &naming.name;
        let references = self.references(naming);
        let is_setting = |name: &str| Setting::inherited_as(name).is_some() || Setting::METRE_NAMES.contains(&name);
        let refusal = if references.is_empty() {
            format!("`{old}` is not declared in this file")
        } else if is_setting(old) || references.iter().any(|other| other.usage == NameUse::Stated) {
            format!("`{old}` is a setting, which sections know by that name")
        } else if naming.local.is_none() && self.loaded_declaration(old).is_some() {
            format!("`{old}` is declared in another file")
        } else {
            match new.filter(|&new| new != &**old) {
                Some(new) if !is_name(new) => format!("`{new}` cannot be a name"),
                Some(new)
                    if new.chars().all(|letter| semitones_of(letter).is_some())
                        && references.iter().any(|own| self.is_before_quote(own)) =>
                {
                    format!("before a quote, `{new}` would be a qualifier")
                }
                Some(new) if is_setting(new) => format!("`{new}` is a setting, which sections would read"),
                Some(new) if self.would_clash(&references, &name_of(new)) => format!("`{new}` is in use already"),
                _ => return Ok(references.iter().map(|other| other.span).collect()),
            }
        };
        Err(Diagnostic::error(refusal))
    }

    fn is_before_quote(&self, naming: &Naming) -> bool {
        self.source.text[self.source.offset(naming.span.end)..].starts_with(is_quote)
    }

    fn would_clash(&self, references: &[&Naming], new: &Name) -> bool {
        let statement = |naming: &Naming| self.statement_at(naming.span.start).map(Statement::span);
        let is_global = references.iter().any(|own| own.local.is_none());
        let clashes = |other: &Naming| {
            is_global && other.local.is_none() || references.iter().any(|own| statement(own) == statement(other))
        };
        self.namings().iter().filter(|other| other.name == *new).any(clashes)
            || is_global && self.loaded_declaration(new).is_some()
    }

    pub fn is_parameter(&self, binder: Span) -> bool {
        let form = self.statement_at(binder.start).and_then(Statement::form);
        matches!(form, Some(Form::Function(parameters)) if parameters.iter().any(|parameter| parameter.span == binder))
    }
}
