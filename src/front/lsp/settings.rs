//! Initialization options: the command line's flags, as JSON.

use clap::Parser;
use serde_json::Value;

use crate::front::options::Repl;

#[derive(Parser)]
#[command(no_binary_name = true, disable_help_flag = true)]
struct Flags {
    #[command(flatten)]
    session: Repl,
}

/// `clockOut`, `clock_out` and `--clock-out` are one.
fn flag(key: &str) -> String {
    let dashed = |letter: char| match letter {
        '_' => "-".to_owned(),
        'A'..='Z' => format!("-{}", letter.to_ascii_lowercase()),
        _ => letter.to_string(),
    };
    match &*key.trim_start_matches('-').chars().map(dashed).collect::<String>() {
        "ports" => "--port".into(),
        "input" | "inputs" => "--in".into(),
        name => format!("--{name}"),
    }
}

fn words(key: &str, value: &Value) -> Vec<String> {
    let text = || value.as_str().map_or_else(|| value.to_string(), String::from);
    match value {
        Value::Null | Value::Bool(false) => Vec::new(),
        Value::Array(values) => values.iter().flat_map(|value| words(key, value)).collect(),
        Value::Object(options) => options.iter().flat_map(|(key, value)| words(key, value)).collect(),
        _ if key == "quiet" || text().is_empty() => Vec::new(),
        _ if matches!(key, "args" | "script") => vec![text()],
        Value::Bool(true) => vec![flag(key)],
        _ => vec![format!("{}={}", flag(key), text())],
    }
}

/// An option that makes no sense is left out, and its error given.
pub fn read(options: &Value, flags: Repl) -> (Repl, Vec<String>) {
    let groups = match options {
        Value::Object(options) => options.iter().map(|(key, value)| words(key, value)).collect(),
        list => vec![words("args", list)],
    };
    let mut session = flags;
    let mut errors = Vec::new();
    for group in groups {
        match Flags::try_parse_from(group) {
            Ok(parsed) => session = parsed.session.or(session),
            Err(error) => errors.push(error.to_string().lines().next().unwrap_or_default().replacen(
                "error",
                "in Octave's options",
                1,
            )),
        }
    }
    (session, errors)
}
