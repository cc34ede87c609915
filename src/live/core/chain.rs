//! The whole text of a live name that is built on its earlier declarations, as `live a = a |> rev` is.

use crate::base::source::{Sources, Span};
use crate::language::types::Binding;

#[derive(Debug, Clone, Copy)]
pub enum ChainPiece {
    Written(Span),
    Parenthesis(char),
}

/// What follows its `=`.
fn body(binding: &Binding, sources: &Sources) -> Span {
    let after_sign = || {
        let value = sources.slice(binding.span).split_once('=').map_or("", |(_, value)| value.trim_start());
        Span { start: binding.span.end - value.len() as u32, ..binding.span }
    };
    binding.lazy().map_or_else(after_sign, |lazy| lazy.declaration.body.span)
}

/// Each declaration stands in the next where that first reads it.
pub fn chain(binding: &Binding, sources: &Sources) -> Vec<ChainPiece> {
    let (mut pieces, mut closers) = (Vec::new(), Vec::new());
    let mut links = binding.lineage().peekable();
    while let Some(link) = links.next() {
        let own = body(link, sources);
        let reads = link.lazy().into_iter().flat_map(|lazy| &lazy.reads);
        let read = reads.filter(|read| read.name == link.name && !read.is_implied()).map(|read| read.span).min();
        let Some((read, earlier)) = read.zip(links.peek()) else {
            pieces.push(ChainPiece::Written(own));
            break;
        };
        let (before, after) = (Span { end: read.start, ..own }, Span { start: read.end, ..own });
        let goes_on = before.start == before.end && sources.slice(after).trim_start().starts_with("|>");
        let is_bare = goes_on && !sources.slice(body(earlier, sources)).starts_with("if");
        pieces.push(ChainPiece::Written(before));
        closers.push(ChainPiece::Written(after));
        if !is_bare {
            pieces.push(ChainPiece::Parenthesis('('));
            closers.push(ChainPiece::Parenthesis(')'));
        }
    }
    pieces.extend(closers.into_iter().rev());
    pieces
}

/// On one line, with no comments.
pub fn chain_text(binding: &Binding, sources: &Sources) -> String {
    let mut text = String::new();
    for piece in chain(binding, sources) {
        match piece {
            ChainPiece::Parenthesis(sign) => text.push(sign),
            ChainPiece::Written(span) => {
                text.extend(sources.slice(span).split_inclusive('\n').flat_map(|line| match line.split_once("//") {
                    Some((code, _)) => [code, " "],
                    None => [line, ""],
                }))
            }
        }
    }
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}
