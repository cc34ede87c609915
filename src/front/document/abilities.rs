//! What a client says that it can take.

use serde_json::Value;

/// A client that says nothing at all of a feature gets its usual form.
#[derive(Clone, Copy)]
pub struct Abilities {
    pub refreshes_hints: bool,
    pub takes_action_literals: bool,
    pub takes_nested_symbols: bool,
    pub takes_markdown: bool,
}

impl Abilities {
    pub fn of(capabilities: &Value) -> Abilities {
        let feature = |name: &str| capabilities["textDocument"].get(name).filter(|own| own.is_object());
        let formats = feature("hover").and_then(|hover| hover["contentFormat"].as_array());
        Abilities {
            refreshes_hints: capabilities["workspace"]["inlayHint"]["refreshSupport"] == true,
            takes_action_literals: feature("codeAction").is_none_or(|own| own["codeActionLiteralSupport"].is_object()),
            takes_nested_symbols: feature("documentSymbol")
                .is_none_or(|own| own["hierarchicalDocumentSymbolSupport"] == true),
            takes_markdown: formats.is_none_or(|formats| formats.iter().any(|format| format == "markdown")),
        }
    }
}
