//! What a word is, and how long a section is.

use serde_json::{Value, json};

use super::{Answerer, Question};
use crate::base::source::{Span, printable, shorten};
use crate::front::assist::{Colour, colours};
use crate::language::environment::VALUE_WIDTH;
use crate::language::eval::Printer;
use crate::language::syntax::lexer::Token;
use crate::language::syntax::marks::{Mark, TextPiece};
use crate::language::syntax::namings::{NameUse, Naming};
use crate::live::session::commands::Command;
use crate::live::session::help::{about, about_setting};
use crate::live::survey::Survey;
use crate::music::{Setting, general_midi};

pub fn hover(question: &Question) -> Answerer {
    let survey = question.analysis.evaluated();
    let position = question.position()?;
    let source = &survey.source;
    let context = survey.context_at(position);
    let Some((_, passage)) = survey.passage_at(position) else { return Ok(Value::Null) };
    let text = source.slice(passage.span);
    let cursor = (position - passage.span.start) as usize;
    let words = colours(text, &context, |_, _| false);
    let is_word = |piece: Option<TextPiece>| {
        matches!(piece, Some(TextPiece::Code(Token::Name | Token::Int) | TextPiece::Mark(Mark::Word | Mark::Number)))
    };
    let under = words
        .iter()
        .find(|word| word.2.contains(&cursor))
        .or_else(|| words.iter().find(|word| word.2.end == cursor && is_word(word.1)));
    let naming = survey
        .naming_at(position)
        .filter(|naming| under.is_none_or(|word| passage.span.start + word.2.start as u32 == naming.span.start));
    let under = under.map(|(colour, piece, range)| {
        (
            *colour,
            *piece,
            Span { start: passage.span.start + range.start as u32, end: passage.span.start + range.end as u32 },
        )
    });
    let Some((colour, piece, span)) = under.or(naming.map(|naming| (Colour::Own, None, naming.span))) else {
        return Ok(Value::Null);
    };
    let word = source.slice(span);
    let setting = Setting::named(word).map(|setting| format!("{word}=\n  {}", about_setting(setting)));
    let own = naming.filter(|naming| naming.usage != NameUse::Stated).and_then(|naming| own_name(survey, naming));
    let meaning = match (colour, piece) {
        (Colour::Comment, _) => return Ok(Value::Null),
        (Colour::Command, _) => {
            Command::named(&word[1..]).map(|command| format!(":{}\n  {}", command.usage, command.description))
        }
        _ if own.is_some() => Some(
            own.into_iter()
                .chain(setting.filter(|_| Setting::inherited_as(word).is_some()))
                .collect::<Vec<_>>()
                .join("\n"),
        ),
        (Colour::Setting, _) if naming.is_none_or(|naming| naming.usage == NameUse::Stated) => setting,
        (Colour::Function | Colour::Constant | Colour::Setting, _) => about(word, 80).or_else(|| typed(survey, span)),
        (Colour::Keyword, _) if word == "live" => Some(
            "live NAME = …\n  a loop, worked out again for each pass; declare it again to change it on the bar line"
                .into(),
        ),
        _ if naming.is_some() => None,
        _ => typed(survey, span),
    };
    let keys = survey.keys_at(span);
    let named = keys.iter().take(12).map(|&(key, is_drum)| {
        format!(
            "{} (key {})",
            general_midi::drum_name(key.number()).filter(|_| is_drum).map_or(key.to_string(), String::from),
            key.number()
        )
    });
    let sounds = (!keys.is_empty()).then(|| {
        format!("sounds {}{}", named.collect::<Vec<_>>().join(", "), if keys.len() > 12 { ", …" } else { "" })
    });
    let is_markdown = question.abilities.takes_markdown;
    let fenced =
        |text: String| if is_markdown { format!("```text\n{}\n```", text.replace("```", "'''")) } else { text };
    let parts: Vec<_> = meaning.map(|meaning| fenced(printable(&meaning))).into_iter().chain(sounds).collect();
    let contents = json!({"kind": if is_markdown { "markdown" } else { "plaintext" }, "value": parts.join("\n\n")});
    Ok(if parts.is_empty() {
        Value::Null
    } else {
        json!({"contents": contents, "range": question.analysis.page.range(span)})
    })
}

fn on_one_line(text: &str) -> String {
    shorten(&text.split_whitespace().take(VALUE_WIDTH).collect::<Vec<_>>().join(" "), VALUE_WIDTH)
}

fn typed(survey: &Survey, place: Span) -> Option<String> {
    survey.type_at(place).map(|(span, ty)| format!("{} : {ty}", on_one_line(survey.source.slice(span))))
}

fn own_name(survey: &Survey, naming: &Naming) -> Option<String> {
    let name = &naming.name;
    let definition = survey.definition(naming)?;
    if let Some(binder) = naming.local {
        let reads = survey.references(naming).into_iter().filter(|other| other.usage != NameUse::Declared);
        let ty = reads.take(1).find_map(|read| survey.type_at(read.span)).map(|(_, ty)| format!(" : {ty}"));
        return Some(format!(
            "{name}{}\n  {}",
            ty.unwrap_or_default(),
            if survey.is_parameter(binder) { "a parameter" } else { "a local name" }
        ));
    }
    let finding = survey.findings().iter().find(|finding| finding.step.outcome.span.covers(definition))?;
    let Some(ty) = finding.ty() else { return Some(on_one_line(survey.sources.slice(finding.step.outcome.span))) };
    let live = if finding.step.outcome.lazy().is_some() { "live " } else { "" };
    let value = finding.value.get().map(|value| format!(" = {}", Printer::shortened(value, ty, VALUE_WIDTH)));
    let length = survey.length(finding).map(|length| format!("\n  {length}"));
    Some(format!("{live}{name} : {ty}{}{}", value.unwrap_or_default(), length.unwrap_or_default()))
}

pub fn inlay_hints(question: &Question) -> Answerer {
    let (survey, page, wanted) = (question.analysis.evaluated(), &question.analysis.page, question.range());
    let own = survey.findings().iter().filter(|finding| page.source.holds(finding.step.outcome.span));
    let hints = own.take_while(|_| !question.analysis.is_abandoned()).filter_map(|finding| {
        let end = Some(page.source.offset(finding.step.outcome.span.end))
            .filter(|end| (wanted.start..=wanted.end).contains(end))?;
        Some(json!({"position": page.position(end), "label": survey.length(finding)?, "paddingLeft": true}))
    });
    Ok(hints.collect())
}
