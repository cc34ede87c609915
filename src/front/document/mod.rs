//! A text in an editor, and all that can be asked about it. The language server and the web page share this.

pub mod abilities;
pub mod analysis;
pub mod answers;
pub mod page;
pub mod surrogates;

pub type RequestError = (lsp_server::ErrorCode, String);
