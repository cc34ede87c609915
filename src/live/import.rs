//! Importing a MIDI file, for the command line, a session or an editor.

use std::path::Path;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::words::counted;

use crate::language::types::Context;
use crate::music::Metre;
use crate::sequence::smf;
use crate::sequence::transcribe::{self, Destination, Fidelity, Transcript};

/// With the count of its notes, in words. A session is given by its names and its metre.
pub fn import(
    path: &Path,
    bytes: &[u8],
    fidelity: Fidelity,
    session: Option<(&Context, Metre)>,
) -> Result<(Transcript, String)> {
    let refused = |error: Diagnostic| {
        Diagnostic::new(error.kind(), format!("cannot import {}: {}", path.display(), error.message()))
    };
    let song = smf::decode(bytes).map_err(refused)?;
    // An empty session has nothing to lose, so it takes the file's tempo, metre and key.
    let session = session.filter(|(context, metre)| context.declared().len() > 0 || *metre != Metre::default());
    let is_declared = |name: &str| session.is_some_and(|(context, _)| context.get(name).is_some());
    let session = session.map(|(_, metre)| Destination { is_declared: &is_declared, metre });
    let title = path.file_name().unwrap_or_default().to_string_lossy();
    let notes = counted(song.count_notes(), "note");
    Ok((transcribe::import(song, &title, fidelity, session.as_ref()).map_err(refused)?, notes))
}
