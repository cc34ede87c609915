//! Quick fixes, and the offers to run, stop and mute.

use gen_lsp_types as lsp;
use serde_json::{Value, json};

use super::{Answerer, Question};
use crate::base::source::is_blank;
use crate::front::document::analysis::Analysis;
use crate::language::syntax::ast::{Form, Statement};
use crate::live::session::commands::{Command, Line};

fn run(title: &str, analysis: &Analysis, range: lsp::Range) -> Value {
    json!({"title": title, "command": "octave.run", "arguments": [analysis.uri, range]})
}

/// Unless the paragraph is a cue already.
fn run_on_the_phrase(analysis: &Analysis, range: lsp::Range) -> Option<Value> {
    let page = &analysis.page;
    let line = Line::of(&page.text()[page.line(range.start.line as usize)]);
    let arguments = json!([analysis.uri, range, "phrase"]);
    (line.is_none_or(|line| Command::named(line.word).is_some_and(|command| command.changes_music(line.argument))))
        .then(|| json!({"title": "Run on the next phrase", "command": "octave.run", "arguments": arguments}))
}

fn enter(title: &str, entry: &str) -> Value {
    json!({"title": title, "command": "octave.enter", "arguments": [entry]})
}

/// For a loop.
fn switches(statement: &Statement) -> Vec<Value> {
    let name = statement.name().filter(|_| matches!(statement.form(), Some(Form::Live)));
    let switch = |verb: &str| {
        name.map(|name| enter(&format!("{verb} {}", name.name), &format!(":{} {}", verb.to_lowercase(), name.name)))
    };
    ["Stop", "Mute", "Unmute"].into_iter().filter_map(switch).collect()
}

pub fn code_actions(question: &Question) -> Answerer {
    let (analysis, page, wanted) = (question.analysis, &question.analysis.page, question.range());
    let lines = page.source.line_around(wanted.start).start..page.source.line_around(wanted.end).end;
    let touches = |span| {
        let own = page.source.range(span);
        own.start <= lines.end && lines.start <= own.end
    };
    let diagnostics = analysis.diagnostics();
    let fixes = diagnostics.iter().filter(|diagnostic| touches(analysis.place(diagnostic))).filter_map(|diagnostic| {
        let (span, replacement) = diagnostic.fix(&page.source)?;
        let edit = lsp::TextEdit { range: page.range(span), new_text: replacement.into() };
        Some(json!({
            "title": format!("Change to {replacement}"),
            "kind": "quickfix",
            "isPreferred": true,
            "diagnostics": [analysis.convert(diagnostic)],
            "edit": {"changes": {&analysis.uri: [edit]}},
        }))
    });
    let loops =
        analysis.survey().outline.statements().filter(|statement| touches(statement.span())).take(8).flat_map(switches);
    let running = run(
        if wanted.is_empty() { "Run this paragraph" } else { "Run the selection" },
        analysis,
        page.range_of(wanted.clone()),
    );
    let commands = [running]
        .into_iter()
        .chain(loops)
        .chain([enter("Stop everything", ":stop")])
        .chain(run_on_the_phrase(analysis, page.range_of(wanted)));
    let actions = fixes.chain(commands.map(|command| json!({"title": command["title"], "command": command})));
    let only = question.parameters["context"]["only"].as_array();
    let wanted = actions.filter(|action| only.is_none_or(|kinds| kinds.contains(&action["kind"])));
    Ok(wanted
        .map(|action| if question.abilities.takes_action_literals { action } else { as_command(&action) })
        .collect())
}

fn as_command(action: &Value) -> Value {
    let fix = || json!({"title": action["title"], "command": "octave.fix", "arguments": [action["edit"]]});
    action.get("command").cloned().unwrap_or_else(fix)
}

/// Each paragraph can be run, and each loop stopped and muted.
pub fn code_lenses(question: &Question) -> Answerer {
    let (analysis, page) = (question.analysis, &question.analysis.page);
    let outline = &analysis.survey().outline;
    let source = &page.source;
    let is_gap = |line: usize| source.text[page.line(line)].chars().all(is_blank);
    let commands =
        outline.passages.iter().filter(|passage| passage.arrival.is_none()).map(|passage| (passage.span, Vec::new()));
    let mut units: Vec<_> =
        outline.statements().map(|statement| (statement.span(), switches(statement))).chain(commands).collect();
    units.sort_by_key(|unit| unit.0);
    let mut lenses = Vec::new();
    let mut last_line = None;
    for (span, switches) in units {
        let (bytes, range) = (source.range(span), page.range(span));
        let first = page.line_of(bytes.start);
        let cursor = lsp::Range { end: range.start, ..range };
        let starts_paragraph = last_line.is_none_or(|last| (last..first).any(is_gap));
        last_line = Some(page.line_of(bytes.end.saturating_sub(1).max(bytes.start)));
        let running = starts_paragraph
            .then(|| run("Run", analysis, cursor))
            .or_else(|| switches.first().map(|_| run("Run this loop", analysis, range)));
        let place = page.range_of(bytes.start..page.line(first).end);
        let cueing =
            running.as_ref().and_then(|_| run_on_the_phrase(analysis, if starts_paragraph { cursor } else { range }));
        lenses.extend(
            running
                .into_iter()
                .chain(cueing)
                .chain(switches)
                .map(|command| json!({"range": place, "command": command})),
        );
    }
    Ok(lenses.into())
}
