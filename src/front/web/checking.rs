//! What the player asks of a text before or after it runs it.

use super::dropped::DroppedFiles;
use crate::base::cancel::Cancel;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Sources;
use crate::front::document::analysis::Workspace;
use crate::live::survey::Genre;

/// Those of the check, as the text stands by itself, with the texts that they point into.
pub fn errors_in(files: &DroppedFiles, origin: &str, genre: Genre, text: &str) -> (Vec<Diagnostic>, Sources) {
    let Ok(source) = Sources::default().add(origin, text.to_owned(), 1) else { return Default::default() };
    let survey = files.survey(source, genre, Cancel::default());
    (survey.diagnostics.into_iter().filter(Diagnostic::is_error).collect(), survey.sources)
}

/// For a paragraph that was refused, and is right only as a part of its `whole` text.
pub fn hint_for(files: &DroppedFiles, paragraph: &str, (genre, whole): &(Genre, String)) -> Option<Diagnostic> {
    let has_errors = |genre, text| !errors_in(files, "", genre, text).0.is_empty();
    (has_errors(Genre::Script, paragraph) && !has_errors(*genre, whole)).then(|| {
        Diagnostic::news("this paragraph needs others, which have not been run: run those first, or press Play")
    })
}
