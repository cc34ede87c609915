//! Definitions, references, renaming and symbols.

use gen_lsp_types::{self as lsp, SymbolKind};
use lsp_server::ErrorCode;
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::{Answerer, Question, parameter};
use crate::base::source::Span;
use crate::front::document::RequestError;
use crate::front::document::page::{Page, uri_of};
use crate::language::syntax::ast::Form;
use crate::language::syntax::namings::{NameUse, Naming};

fn naming<'a>(question: &Question<'a>) -> Result<Option<&'a Naming>, RequestError> {
    Ok(question.analysis.survey().naming_at(question.position()?))
}

pub fn definition(question: &Question) -> Answerer {
    let (analysis, survey) = (question.analysis, question.analysis.survey());
    let location = naming(question)?.and_then(|naming| survey.definition(naming)).and_then(|span| {
        if analysis.page.source.holds(span) {
            return Some(analysis.location(span));
        }
        let file = survey.sources.all().iter().find(|file| file.holds(span))?;
        Some(lsp::Location { uri: uri_of(&file.name).into(), range: Page::of(file.clone()).range(span) })
    });
    Ok(json!(location))
}

fn all_uses<'a>(question: &Question<'a>) -> Result<Vec<&'a Naming>, RequestError> {
    Ok(naming(question)?.map(|naming| question.analysis.survey().references(naming)).unwrap_or_default())
}

pub fn references(question: &Question) -> Answerer {
    let wants_all = question.parameters["context"]["includeDeclaration"] != false;
    let wanted = all_uses(question)?.into_iter().filter(|naming| wants_all || naming.usage != NameUse::Declared);
    Ok(wanted.map(|naming| json!(question.analysis.location(naming.span))).collect())
}

pub fn highlights(question: &Question) -> Answerer {
    Ok(all_uses(question)?
        .into_iter()
        .map(|naming| json!({"range": question.analysis.page.range(naming.span)}))
        .collect())
}

fn renaming(question: &Question, naming: &Naming, new: Option<&str>) -> Result<Vec<Span>, RequestError> {
    question.analysis.survey().renaming(naming, new).map_err(|error| (ErrorCode::RequestFailed, error.message().into()))
}

pub fn prepare_rename(question: &Question) -> Answerer {
    let Some(naming) = naming(question)? else { return Ok(Value::Null) };
    renaming(question, naming, None).map(|_| json!(question.analysis.page.range(naming.span)))
}

pub fn rename(question: &Question) -> Answerer {
    let analysis = question.analysis;
    let new = parameter::<String>(&question.parameters["newName"])?;
    let Some(naming) = naming(question)? else { return Ok(Value::Null) };
    let places = renaming(question, naming, Some(&new))?.into_iter();
    let edits: Vec<_> =
        places.map(|span| lsp::TextEdit { range: analysis.page.range(span), new_text: new.clone() }).collect();
    Ok(json!({"changes": {&analysis.uri: edits}}))
}

pub fn symbols(question: &Question) -> Answerer {
    let (survey, page) = (question.analysis.survey(), &question.analysis.page);
    let types: FxHashMap<_, _> =
        survey.findings().iter().filter_map(|finding| Some((finding.step.outcome.span, finding.ty()?))).collect();
    let symbols = survey.outline.statements().filter_map(|statement| {
        let name = statement.name()?;
        let kind = match statement.form() {
            Some(Form::Function(_)) => SymbolKind::Function,
            Some(Form::Live) => SymbolKind::Event,
            Some(Form::Value) | None => SymbolKind::Variable,
        };
        if !question.abilities.takes_nested_symbols {
            return Some(
                json!({"name": &*name.name, "kind": kind, "location": question.analysis.location(statement.span())}),
            );
        }
        let detail = types.get(&statement.span()).map(ToString::to_string).unwrap_or_default();
        let (range, selection) = (page.range(statement.span()), page.range(name.span));
        Some(json!({"name": &*name.name, "detail": detail, "kind": kind, "range": range, "selectionRange": selection}))
    });
    Ok(symbols.collect())
}
