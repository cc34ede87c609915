//! The answers to entries.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Core;
use super::plan::{Placed, PlacedSection};
use crate::base::source::shorten;
use crate::base::words::{counted, listed};
use crate::language::environment::{Outcome, VALUE_WIDTH};
use crate::language::eval::{Printer, Value};
use crate::language::syntax::ast::Form;
use crate::language::types::{Binding, Type};
use crate::music::Time;

/// `played` are the places of the outcomes that were queued.
pub fn describe_outcomes(core: &Core, outcomes: &[Outcome], played: &[usize], placed: &Placed) -> String {
    let loops: FxHashMap<_, _> = placed.loops.iter().map(|started| (&started.name, started)).collect();
    let lines = outcomes.iter().enumerate().map(|(index, outcome)| {
        let queued = played.binary_search(&index).ok().and_then(|place| placed.queued.get(place));
        if let Some((name, (value, ty))) = outcome.name().zip(outcome.remnant.as_ref()) {
            return format!("{name} : {ty} = {value}");
        }
        let looped = outcome.name().and_then(|name| loops.get(name));
        let remark = match (queued, looped, outcome.section().and_then(|value| value.section().ok())) {
            (Some(queued), ..) => format!("  ({}, {})", beats(queued.length), plays(queued)),
            (_, Some(looped), _) => {
                let enters = if looped.entrance.swaps { "swaps in at" } else { "loops from" };
                format!("  ({}, {enters} {})", beats(looped.entrance.length), looped.entrance.at)
            }
            (.., Some(section)) => {
                let is_looping = outcome.name().is_some_and(|name| core.now.lineup.loops(name));
                format!("  ({}{})", beats(section.length()), if is_looping { ", loops as before" } else { "" })
            }
            _ => {
                let asked = outcome.result.as_ref().filter(|_| outcome.name().is_none());
                asked
                    .and_then(|(value, _)| core.tempo_remark(core.sources.slice(outcome.span), value))
                    .unwrap_or_default()
            }
        };
        describe(core, outcome.binding.as_ref(), outcome.result.as_ref()) + &remark
    });
    let declared: FxHashSet<_> = outcomes.iter().filter_map(Outcome::name).collect();
    let followers = placed
        .loops
        .iter()
        .map(|started| &started.name)
        .filter(|name| !declared.contains(name) && !placed.unchanged.contains(name));
    let followers = listed(followers).map(|names| format!("{names}: changed from {}", placed.next_bar));
    lines.chain(followers).collect::<Vec<_>>().join("\n")
}

fn plays(section: &PlacedSection) -> String {
    section.start.map_or("plays in its turn".into(), |start| format!("plays at {start}"))
}

/// `name : Type = value`, or `value : Type`.
pub fn describe(core: &Core, binding: Option<&Binding>, result: Option<&(Value, Type)>) -> String {
    match (binding, result) {
        (Some(Binding { name, .. }), Some((value, ty))) => {
            format!("{name} : {ty} = {}", Printer::shortened(value, *ty, VALUE_WIDTH))
        }
        (None, Some((value, ty))) => format!("{} : {ty}", Printer::shortened(value, *ty, VALUE_WIDTH)),
        (_, None) => {
            let Some(declaration) = binding.and_then(Binding::lazy).map(|lazy| &lazy.declaration) else {
                return String::new();
            };
            let body: Vec<_> = core.sources.slice(declaration.body.span).split_whitespace().take(VALUE_WIDTH).collect();
            let name = &declaration.name.name;
            let body = shorten(&body.join(" "), VALUE_WIDTH);
            let Form::Function(parameters) = &declaration.form else { return format!("live {name} = {body}") };
            let parameters = listed(parameters.iter().map(|parameter| &parameter.name)).unwrap_or_default();
            format!("{name}({parameters}) : function = {body}")
        }
    }
}

pub fn describe_load(file: &str, reload: bool, count: usize, placed: &Placed) -> String {
    let started = |swaps: bool| {
        listed(placed.loops.iter().filter(|started| started.entrance.swaps == swaps).map(|started| &started.name))
    };
    let changes = [("starting", started(false)), ("swapping", started(true)), ("stopping", listed(&placed.stopped))];
    let changes =
        changes.into_iter().filter_map(|(verb, names)| Some(format!("; {verb} {} at {}", names?, placed.next_bar)));
    let main = placed.queued.iter().map(|main| format!("; main ({}) {}", beats(main.length), plays(main)));
    let rest: String = changes.chain(main).collect();
    format!("{} {file}: {}{rest}", if reload { "reloaded" } else { "loaded" }, counted(count, "declaration"))
}

pub fn beats(length: Time) -> String {
    let (_, parts) = length.ratio(Time::BEAT);
    if parts > 16 { format!("{:.2} beats", length.as_beats()) } else { counted(length, "beat") }
}
