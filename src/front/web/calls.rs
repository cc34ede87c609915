//! What the page asks of the player. `web/src/messages.ts` has the other side.

use gen_lsp_types as lsp;
use serde::Deserialize;

#[derive(Deserialize)]
#[serde(tag = "call", rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum PlayerCall {
    /// Its bytes come with it.
    Piece {
        index: u64,
    },
    OpenFont {
        file_size: u64,
        piece_size: u64,
    },
    /// A new session. If a journal comes with it, it goes on from there, in silence.
    Begin,
    Tick,
    /// Before a text is played from its start. A slip in it must not stop the music that plays.
    Check {
        origin: String,
        name: String,
        text: String,
    },
    /// `origin` names the text in what is said and shown of it, and `name` is its file's.
    Play {
        origin: String,
        name: String,
        text: String,
    },
    Run {
        origin: String,
        name: String,
        text: String,
        selection: lsp::Range,
    },
    Enter {
        origin: String,
        line: String,
    },
    Level {
        name: String,
        percent: u8,
    },
    Knob {
        bytes: [u8; 3],
    },
    Midi {
        is_open: bool,
    },
    /// Its bytes come with it.
    Drop {
        name: String,
    },
    /// Brings the journal up to the present.
    Journal,
    /// As `octave build` or `octave repl --offline` would take a file of this name, apart from the session.
    Offline {
        name: String,
        text: String,
    },
}
