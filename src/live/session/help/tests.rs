//! The reference pages are made from the same tables as `:help`.

use std::fmt::Write;
use std::fs;

use super::*;
use crate::language::eval::builtins::Builtin;

fn escaped(cell: &str) -> String {
    cell.replace('|', "\\|")
}

fn numbered(names: impl Iterator<Item = (&'static str, u8)>) -> String {
    let cells: Vec<_> = names.map(|(name, number)| format!("{number} `{name}`")).collect();
    let rows: String = cells.chunks(4).map(|row| format!("| {} |\n", row.join(" | "))).collect();
    format!("| | | | |\n|---|---|---|---|\n{rows}")
}

fn reference_page() -> String {
    let mut page = String::from(
        "# Built-ins\n\n`:help NAME` shows any of these at the prompt. Your own declarations may hide them.\n\n\
         ## Functions\n\nWhere a list is taken, so is a Spread. A Chord is a pitch, or lists of pitches to any depth. \
         Music is a Note, a list\nof Notes or a Section, and gives the same kind back.\n\n\
         | function | | example | gives |\n|---|---|---|---|\n",
    );
    for Builtin { signature, description, example: (example, value), .. } in &BUILTINS {
        writeln!(page, "| `{signature}` | {description} | `{example}` | `{value}` |").unwrap();
    }
    page += "\n## Patterns\n\nThe pattern usually comes through the pipe, and any number may be a pattern too. See [patterns](patterns.md).\nThe last column has the notes of the first two bars, as `beat:key`, with `@velocity` unless that is 64.\n\n| function | | example | plays |\n|---|---|---|---|\n";
    for row in TRANSFORMS {
        writeln!(
            page,
            "| `{}` | {} | `{}` | {} |",
            row.signature,
            row.description,
            escaped(row.example.0),
            row.example.1
        )
        .unwrap();
    }
    page += "\n## Modes\n\n| mode | semitones |\n|---|---|\n";
    for (name, mode) in MODES {
        writeln!(page, "| `{name}` | {} |", format!("{:?}", mode.semitones()).replace([',', '[', ']'], "")).unwrap();
    }
    let (programs, drums) = (numbered(general_midi::programs()), numbered(general_midi::drums()));
    format!(
        "{page}\n## Instruments\n\nThe General MIDI programs, as Ints for `instrument=`.\n\n{programs}\n\
         ## Drums\n\nThe General MIDI drums, as pitches with fixed keys.\n\n{drums}"
    )
}

fn assert_page_is(name: &str, wanted: impl FnOnce(&str) -> String) {
    let path = format!("{}/docs/{name}", env!("CARGO_MANIFEST_DIR"));
    let found = fs::read_to_string(&path).unwrap_or_default().replace("\r\n", "\n");
    let wanted = wanted(&found);
    if std::env::var_os("UPDATE_DOCS").is_some() {
        return fs::write(&path, wanted).unwrap();
    }
    assert_eq!(found, wanted, "docs/{name} is out of date: run `UPDATE_DOCS=1 scripts/test`");
}

#[test]
fn the_reference_page_matches_the_table_of_builtins() {
    assert_page_is("builtins.md", |_| reference_page());
}

#[test]
fn the_repl_page_matches_the_table_of_commands() {
    assert_page_is("repl.md", |page| {
        let (before, rest) = page.split_once("| command | |\n|---|---|\n").unwrap();
        let rows = COMMANDS
            .iter()
            .map(|command| format!("| `:{}` | {} |\n", escaped(command.usage), escaped(command.description)));
        let after: String = rest.split_inclusive('\n').skip_while(|line| line.starts_with('|')).collect();
        format!("{before}| command | |\n|---|---|\n{}{after}", rows.collect::<String>())
    });
}

#[test]
fn every_builtin_gives_what_its_example_says() {
    for Builtin { example: (example, value), .. } in &BUILTINS {
        let reply = crate::Session::new().run(example);
        assert_eq!(reply.answers().rsplit_once(" : ").map(|answer| answer.0), Some(*value), "{}", reply.complaints());
    }
}

#[test]
fn every_transform_plays_what_its_example_says() {
    let played = |example: &str| {
        let events =
            crate::compile("", format!("main = ({example}) * 2"), &crate::Options::default()).unwrap().events();
        let mut notes: Vec<(u8, u8, u8)> = events
            .lines()
            .filter_map(|line| {
                let (key, velocity) = line.split_once("NO(")?.1.trim_end_matches(')').split_once(", ")?;
                Some((line.split(' ').next()?.parse().unwrap(), key.parse().unwrap(), velocity.parse().unwrap()))
            })
            .collect();
        notes.sort_unstable();
        let notes = notes
            .iter()
            .map(|&(beat, key, velocity)| format!("{beat}:{}@{velocity}", crate::music::Key::new(key.into()).unwrap()));
        (notes.collect::<Vec<_>>().join(" ") + " ").replace("@64 ", " ").trim_end().to_owned()
    };
    let wrong: Vec<_> = TRANSFORMS
        .iter()
        .map(|row| (row.example, played(row.example.0)))
        .filter(|(example, played)| example.1 != played)
        .collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn every_name_and_topic_has_help() {
    let functions = signatures().map(|signature| signature.name);
    let names = functions.chain(Constant::all().map(|constant| constant.0)).chain(COMMANDS.iter().map(Command::name));
    for name in names.chain(Setting::names()) {
        assert!(about(name, 80).is_some_and(|text| text.contains(name)), "{name}");
    }
    assert!(TOPICS.iter().all(|topic| about(topic, 80).is_some_and(|text| text.lines().count() > 8)));
}

#[test]
fn no_two_builtins_share_a_name() {
    let functions = BUILTINS.iter().map(|row| (row.signature.name, row.signature.parameters.len()));
    let mut names: Vec<_> = Constant::all().map(|constant| (constant.0, 0)).chain(functions).collect();
    names.sort_unstable();
    names.dedup();
    assert_eq!(names.len(), 7 + MODES.len() + 128 + 8 + 47 + BUILTINS.len());
    assert!(signatures().all(|signature| Constant::named(signature.name).is_none()));
}
