//! Completion and signature help.

use gen_lsp_types::{self as lsp, CompletionItemKind as Kind};
use serde_json::{Value, json};

use super::{Answerer, Question};
use crate::front::assist::{Colour, PORT_WORDS, Wanted, colours, completions, matching, open_calls};
use crate::front::document::analysis::Analysis;

use crate::language::syntax::lexer::{Token, tokens};
use crate::language::syntax::marks::{Quoting, quoting};
use crate::language::syntax::names::{continues_name, name_of};
use crate::language::types::{Context, Meaning, Type};
use crate::live::session::commands::{Command, Line};
use crate::live::session::help::about;
use crate::live::survey::Genre;
use crate::music::{Constant, Setting};

/// Where the entry or the statement starts that is being typed at `offset`.
fn entry_start(analysis: &Analysis, offset: usize) -> usize {
    let (survey, source) = (analysis.survey(), &analysis.page.source);
    let (position, line) = (source.span(offset, offset).start, source.line_around(offset).start);
    let passage =
        survey.passage_at(position).map(|(_, passage)| passage).filter(|passage| position <= passage.span.end);
    match passage {
        Some(passage)
            if passage.arrival.is_none() && source.line_around(source.offset(passage.span.end) - 1).end >= offset =>
        {
            source.offset(passage.span.start)
        }
        Some(passage)
            if passage.arrival.is_some()
                && (analysis.genre == Genre::Program || !source.text[line..offset].starts_with(':')) =>
        {
            source.offset(survey.statement_at(position).map_or(passage.span, |statement| statement.span()).start)
        }
        _ => line,
    }
}

/// Adds the parameters, locals and loop variables of a statement that may not parse yet.
fn with_locals(mut context: Context, statement: &str) -> Context {
    let lexemes: Vec<_> = tokens(statement).collect();
    let head = lexemes.iter().position(|lexeme| lexeme.token == Token::Assign).unwrap_or(0);
    for (index, three) in lexemes.windows(3).enumerate().filter(|(_, three)| three[1].token == Token::Name) {
        let name = name_of(&statement[three[1].start..three[1].end]);
        let is_parameter = index < head && matches!(three[0].token, Token::OpenParen | Token::Comma);
        let is_local = index >= head && three[2].token == Token::Assign && Setting::named(&name).is_none();
        if is_parameter || is_local || three[0].token == Token::For {
            context.bind(context.declare(&name, Meaning::Value(Type::NEVER), Default::default()));
        }
    }
    context
}

pub fn completion(question: &Question) -> Answerer {
    let analysis = question.analysis;
    let offset = question.offset()?;
    let start = entry_start(analysis, offset);
    let text = &analysis.page.text()[start..offset];
    let is_command = Line::of(text).is_some_and(|line| {
        line.argument_offset == text.len() && text.ends_with(|last| last == ':' || continues_name(last))
    });
    // The colons of a section ask for nothing.
    if question.parameters["context"]["triggerCharacter"] == ":" && !is_command {
        return Ok(json!([]));
    }
    let built_in = analysis.survey().context_at(0);
    if colours(text, &built_in, |_, _| false)
        .last()
        .is_some_and(|last| last.0 == Colour::Comment && last.2.end == text.len())
    {
        return Ok(json!([]));
    }
    let context = with_locals(analysis.survey().context_at(question.position()?), text);
    let (word_start, wanted) = completions(&context, text);
    let typed = &text[word_start..];
    let items: Vec<_> = match wanted {
        // Listing the ports would open the MIDI system.
        Wanted::Port { .. } => matching(typed, PORT_WORDS).into_iter().map(|word| (word, Kind::Value, None)).collect(),
        Wanted::File => files(typed, analysis).into_iter().map(|path| (path, Kind::File, None)).collect(),
        Wanted::Words(words) => {
            let is_quoted = quoting(&text[..word_start]) != Quoting::Outside;
            let has_room = words.len() <= 500;
            let describe = |word: String| match Command::named(&word).filter(|_| is_command) {
                Some(command) => (word, Kind::Keyword, Some(format!(":{}\n{}", command.usage, command.description))),
                None if is_quoted => {
                    (word.clone(), Kind::EnumMember, about(&word, 80).filter(|_| !context.is_builtin(&word)))
                }
                None => described(word, &context, has_room),
            };
            words.into_iter().take(2000).map(describe).collect()
        }
    };
    let range = analysis.page.range_of(start + word_start..offset);
    let item = |(label, kind, help): (String, Kind, Option<String>)| lsp::CompletionItem {
        text_edit: Some(lsp::CompletionItemTextEdit::TextEdit(lsp::TextEdit { range, new_text: label.clone() })),
        detail: help.as_deref().and_then(|help| help.lines().next()).map(String::from),
        documentation: help
            .as_deref()
            .and_then(|help| help.split_once('\n'))
            .map(|(_, rest)| lsp::Documentation::String(rest.trim().into())),
        kind: Some(kind),
        label,
        ..Default::default()
    };
    Ok(json!({"isIncomplete": true, "items": items.into_iter().map(item).collect::<Vec<_>>()}))
}

fn described(word: String, context: &Context, has_room: bool) -> (String, Kind, Option<String>) {
    let (kind, own_type) = match context.get(&word).map(|binding| (binding.is_function(), &binding.meaning)) {
        Some((true, _)) => return (word, Kind::Function, None),
        Some((_, &Meaning::Value(ty))) if ty != Type::NEVER => (Kind::Variable, Some(ty.to_string())),
        Some(_) => return (word, Kind::Variable, None),
        None if context.is_builtin(&word) => (Kind::Function, None),
        None if Setting::named(&word).is_some() => (Kind::Property, None),
        None if Constant::named(&word).is_some() => (Kind::Constant, None),
        None => return (word, Kind::Keyword, None),
    };
    let help = own_type.or_else(|| has_room.then(|| about(&word, 80)).flatten());
    (word, kind, help)
}

fn files(typed: &str, analysis: &Analysis) -> Vec<String> {
    let folder = &typed[..typed.rfind(['/', std::path::MAIN_SEPARATOR]).map_or(0, |slash| slash + 1)];
    let entries = analysis.workspace.entries(folder);
    let paths: Vec<_> = entries.iter().map(|entry| format!("{folder}{entry}")).collect();
    matching(typed, paths.iter().map(String::as_str))
}

pub fn signature_help(question: &Question) -> Answerer {
    let analysis = question.analysis;
    let offset = question.offset()?;
    let text = &analysis.page.text()[entry_start(analysis, offset)..offset];
    let context = analysis.survey().context_at(question.position()?);
    for call in open_calls(text) {
        let own = context.get(call.name).filter(|binding| binding.is_function()).and_then(|binding| binding.lazy());
        let forms: Vec<(String, Vec<String>)> = match own {
            Some(function) => {
                let names: Vec<_> =
                    function.declaration.parameters().iter().map(|parameter| parameter.name.to_string()).collect();
                vec![(format!("{}({})", call.name, names.join(", ")), names)]
            }
            None => context
                .builtins(call.name)
                .map(|(_, signature)| {
                    (
                        signature.to_string(),
                        signature.parameters.iter().map(|(name, kind)| format!("{name}: {kind}")).collect(),
                    )
                })
                .collect(),
        };
        let mut fitting = (0..forms.len()).filter(|&index| call.argument < forms[index].1.len());
        let active =
            if call.is_piped || text.contains(['"', '“']) { fitting.next_back() } else { fitting.next() }.unwrap_or(0);
        let help = own.is_none().then(|| about(call.name, 80)).flatten().unwrap_or_default();
        let signature = |(label, parameters): &(String, Vec<String>)| {
            // Offsets, since a parameter's name may also stand in the function's.
            let mut end = call.name.encode_utf16().count() - 1;
            let offsets = parameters.iter().map(|parameter| {
                let start = end + 2;
                end = start + parameter.encode_utf16().count();
                json!({"label": [start, end]})
            });
            let description = help.lines().skip_while(|line| line != label).nth(1).unwrap_or_default().trim();
            json!({"label": label, "documentation": description, "parameters": offsets.collect::<Vec<_>>()})
        };
        if !forms.is_empty() {
            return Ok(
                json!({"signatures": forms.iter().map(signature).collect::<Vec<_>>(), "activeSignature": active, "activeParameter": call.argument}),
            );
        }
    }
    Ok(Value::Null)
}
