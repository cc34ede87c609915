//! `octave/sounding`: the words that sound now.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;
use gen_lsp_types as lsp;
use serde_json::json;

use super::documents::Documents;
use super::wire::Outbox;
use crate::base::locks::lock;
use crate::rig::ViewState;

/// After each notice, whatever its document: fewer than 60 a second.
const PAUSE: Duration = Duration::from_millis(17);

type Lit = BTreeMap<String, Vec<lsp::Range>>;

/// Until the stage closes. `edits` stirs whenever a document has changed.
pub fn run(mut view_state: ViewState, documents: &Mutex<Documents>, edits: &Receiver<()>, outbox: &Outbox) {
    let (mut told, mut turn) = (Lit::new(), String::new());
    let tell = |uri: &str, ranges: &[lsp::Range]| {
        outbox.update("octave/sounding", uri, Duration::ZERO, json!({"uri": uri, "ranges": ranges}))
    };
    loop {
        view_state.catch_up(Instant::now());
        let mut lit: Lit = told.keys().map(|uri| (uri.clone(), Vec::new())).collect();
        for &place in view_state.lit.iter() {
            if let Some((uri, range)) = lock(documents).locate(place, &view_state.sources) {
                lit.entry(uri).or_default().push(range);
            }
        }
        for ranges in lit.values_mut() {
            ranges.sort_by_key(|range| (range.start.line, range.start.character));
            ranges.dedup();
        }
        // The documents take turns, so that a busy one keeps no other waiting.
        let changed = lit.into_iter().filter(|(uri, ranges)| told.get(uri) != Some(ranges));
        if let Some((uri, ranges)) = changed.min_by_key(|(uri, _)| *uri <= turn) {
            tell(&uri, &ranges);
            turn.clone_from(&uri);
            told.insert(uri, ranges);
            std::thread::sleep(PAUSE);
        } else if view_state.wait(None, edits).is_err() {
            return told.iter().filter(|(_, ranges)| !ranges.is_empty()).for_each(|(uri, _)| tell(uri, &[]));
        }
    }
}
