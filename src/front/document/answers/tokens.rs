//! Semantic colours.

use rustc_hash::FxHashSet;
use serde_json::json;

use super::{Answerer, Question};
use crate::front::assist::{Colour, colours};
use crate::front::document::page::units;
use crate::language::syntax::ast::Form;
use crate::language::syntax::namings::NameUse;

pub const LEGEND: [&str; 11] = [
    "comment",
    "keyword",
    "number",
    "string",
    "operator",
    "property",
    "function",
    "enumMember",
    "variable",
    "parameter",
    "macro",
];

pub fn semantic_tokens(question: &Question) -> Answerer {
    let (survey, page) = (question.analysis.survey(), &question.analysis.page);
    let source = &*page.source;
    let built_in = survey.context_at(0);
    let named = |is_wanted: fn(Option<&Form>) -> bool| -> FxHashSet<_> {
        survey
            .outline
            .statements()
            .filter(|statement| is_wanted(statement.form()))
            .filter_map(|statement| Some(&statement.name()?.name))
            .collect()
    };
    let declared = named(|_| true);
    let functions = named(|form| matches!(form, Some(Form::Function(_))));
    // Each stretch starts with a passage, and takes in the comments up to the next.
    let starts = survey.outline.passages.iter().map(|passage| source.offset(passage.span.start));
    let edges: Vec<_> = [0].into_iter().chain(starts).chain([source.text.len()]).collect();
    let mut data = Vec::new();
    let mut line = 0;
    let mut counted_to = 0;
    for edge in edges.windows(2) {
        let naming = |offset: usize| survey.naming_at(source.span(edge[0] + offset, 0).start);
        let is_own = |word: &str, offset: usize| {
            naming(offset).is_some_and(|naming| {
                let is_looked_past =
                    naming.usage == NameUse::Called && built_in.knows(word) && !functions.contains(&naming.name);
                naming.local.is_some()
                    || declared.contains(&naming.name) && !is_looked_past
                    || !built_in.knows(word) && word != "live"
            })
        };
        for (colour, _, range) in colours(&source.text[edge[0]..edge[1]], &built_in, is_own) {
            let kind = match colour {
                Colour::Own => match naming(range.start) {
                    Some(naming) if naming.local.is_some() => "parameter",
                    Some(naming) if functions.contains(&naming.name) => "function",
                    _ => "variable",
                },
                Colour::Command => "macro",
                Colour::Comment => "comment",
                Colour::Keyword => "keyword",
                Colour::Number => "number",
                Colour::Text | Colour::Quote => "string",
                Colour::Frame | Colour::Modifier | Colour::Rest => "operator",
                Colour::Setting => "property",
                Colour::Function => "function",
                Colour::Constant => "enumMember",
                Colour::Wrong | Colour::Plain => continue,
            };
            let kind = LEGEND.iter().position(|&known| known == kind).unwrap_or(0) as u32;
            let mut start = edge[0] + range.start;
            // No token may go over a line's end.
            for piece in source.text[start..edge[0] + range.end].split('\n') {
                if !piece.is_empty() {
                    let own_line = page.line_of(start);
                    if own_line != line {
                        counted_to = page.line(own_line).start;
                    }
                    let column = units(&source.text[counted_to..start]);
                    data.extend([(own_line - line) as u32, column, units(piece), kind, 0]);
                    (line, counted_to) = (own_line, start);
                }
                start += piece.len() + 1;
            }
        }
    }
    Ok(json!({"data": data}))
}
