//! What the module asks of the page.

use serde_json::{Value, json};

use crate::base::diagnostic::{Diagnostic, Gravity};
use crate::base::source::{Sources, printable, shorten};

#[link(wasm_import_module = "page")]
unsafe extern "C" {
    /// In seconds, from any moment.
    pub safe fn wall_time() -> f64;

    /// In the seconds of the audio clock; NaN while that stands still.
    pub safe fn audio_time() -> f64;

    /// Whether the musician has asked for the present call to end. It is slow to ask.
    pub safe fn is_interrupted() -> bool;

    /// The page copies both at once.
    #[link_name = "emit"]
    safe fn emit_bytes(json: *const u8, json_size: usize, bytes: *const u8, size: usize);
}

/// `web/src/messages.ts` has the kinds of news.
pub fn emit(news: &Value, bytes: &[u8]) {
    let json = news.to_string();
    emit_bytes(json.as_ptr(), json.len(), bytes.as_ptr(), bytes.len());
}

pub fn answer(text: &str) {
    emit(&json!({"kind": "answer", "text": text}), &[]);
}

pub fn report(diagnostic: &Diagnostic, sources: &Sources) {
    let gravity = match diagnostic.kind() {
        Gravity::News => "news",
        Gravity::Warning => "warning",
        _ => "error",
    };
    let place = diagnostic.span().and_then(|span| {
        let source = sources.find(span)?;
        let (range, text) = (source.range(span), &source.text);
        let line = source.line_around(range.start);
        let end = range.end.clamp(range.start, line.end);
        let before = &text[text.ceil_char_boundary(range.start.saturating_sub(60).max(line.start))..range.start];
        let parts = [before.trim_start(), &text[range.start..end], &text[end..line.end]];
        let parts = parts.map(|part| printable(&shorten(part, 80)));
        Some(json!({"origin": source.name, "line": source.line_number(range.start), "parts": parts}))
    });
    let words = |text: &str| printable(&shorten(text, 2000));
    let (message, hint) = (words(diagnostic.message()), diagnostic.advice().map(words));
    emit(&json!({"kind": "report", "gravity": gravity, "message": message, "hint": hint, "place": place}), &[]);
}
