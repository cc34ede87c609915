//! The questions that an editor asks about a document.

mod actions;
mod hover;
mod navigation;
mod tokens;
mod typing;

use gen_lsp_types as lsp;
use lsp_server::ErrorCode;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

pub use tokens::LEGEND;

use super::RequestError;
use super::abilities::Abilities;
use super::analysis::Analysis;

pub struct Question<'a> {
    pub analysis: &'a Analysis,
    pub parameters: &'a Value,
    pub abilities: Abilities,
}

type Answerer = Result<Value, RequestError>;

pub fn parameter<T: DeserializeOwned>(value: &Value) -> Result<T, RequestError> {
    T::deserialize(value).map_err(|error| (ErrorCode::InvalidParams, error.to_string()))
}

impl Question<'_> {
    fn offset(&self) -> Result<usize, RequestError> {
        parameter(&self.parameters["position"]).map(|position| self.analysis.page.offset(position))
    }

    /// The cursor, as spans count.
    fn position(&self) -> Result<u32, RequestError> {
        self.offset().map(|offset| self.analysis.page.source.span(offset, offset).start)
    }

    /// The whole document, if none is given.
    fn range(&self) -> std::ops::Range<usize> {
        let page = &self.analysis.page;
        parameter::<lsp::Range>(&self.parameters["range"]).map_or(0..page.text().len(), |range| page.offsets(range))
    }
}

pub fn to(method: &str) -> Option<fn(&Question) -> Answerer> {
    Some(match method.strip_prefix("textDocument/")? {
        "completion" => typing::completion,
        "signatureHelp" => typing::signature_help,
        "hover" => hover::hover,
        "inlayHint" => hover::inlay_hints,
        "definition" => navigation::definition,
        "references" => navigation::references,
        "documentHighlight" => navigation::highlights,
        "prepareRename" => navigation::prepare_rename,
        "rename" => navigation::rename,
        "documentSymbol" => navigation::symbols,
        "semanticTokens/full" => tokens::semantic_tokens,
        "codeAction" => actions::code_actions,
        "codeLens" => actions::code_lenses,
        _ => return None,
    })
}

pub fn capabilities(client: Abilities) -> Value {
    let fix = (!client.takes_action_literals).then_some("octave.fix");
    let commands: Vec<_> = ["octave.run", "octave.enter"].into_iter().chain(fix).collect();
    json!({
        "positionEncoding": "utf-16",
        "textDocumentSync": {"openClose": true, "change": 2, "save": true},
        "completionProvider": {"triggerCharacters": [":", "$"]},
        "signatureHelpProvider": {"triggerCharacters": ["(", ","]},
        "hoverProvider": true,
        "inlayHintProvider": true,
        "definitionProvider": true,
        "referencesProvider": true,
        "documentHighlightProvider": true,
        "renameProvider": {"prepareProvider": true},
        "documentSymbolProvider": true,
        "semanticTokensProvider": {"legend": {"tokenTypes": LEGEND, "tokenModifiers": []}, "full": true},
        "codeActionProvider": true,
        "codeLensProvider": {"resolveProvider": false},
        "executeCommandProvider": {"commands": commands},
    })
}
