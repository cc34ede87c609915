//! The commands that touch neither MIDI nor audio devices.

use std::io::{self, BufWriter, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::arguments::{Import, Program, Tiny};
use super::{CommandResult, Failure};
use crate::base::cancel::Cancel;
use crate::base::diagnostic::{Diagnostic, Result, cannot_read};
use crate::base::source::{Source, Sources, printable};
use crate::base::words::{clock_face, counted};
use crate::front::options::Samples;
use crate::front::screen;
use crate::host::export::Export;
use crate::host::files::{self, Content, Durability, expect_program};
use crate::host::system;
use crate::live::import;
use crate::music::{Tempo, Time};
use crate::sequence::compile::{Compiled, compile};
use crate::sequence::roll;
use crate::sequence::score::Recording;
use crate::sequence::transcribe::Fidelity;
use crate::sound::Library;
use crate::tiny;

fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

fn load(path: &Path, sources: &mut Sources) -> Result<Arc<Source>> {
    let (name, text) = if is_standard_stream(path) {
        ("<stdin>".into(), files::read_standard_input())
    } else {
        (path.to_string_lossy(), files::read_file(path))
    };
    text.and_then(|text| sources.add(&name, text, 1)).map_err(|error| cannot_read(Path::new(&*name), &error))
}

impl Program {
    pub fn tempo(&self) -> Tempo {
        self.defaults.bpm.unwrap_or_default()
    }

    /// With the samples that it was checked against.
    pub(super) fn compiled(&self, sources: &mut Sources) -> CommandResult<(Compiled, Arc<Library>)> {
        expect_program(&self.file)?;
        let library = Arc::<Library>::default();
        library.add_all(self.defaults.sample_folders(Some(&self.file))?);
        let (source, seed) = (load(&self.file, sources)?, self.defaults.seed.unwrap_or(0));
        Ok((compile(&source, sources, seed, Arc::clone(&library) as _).map_err(Failure)?, library))
    }

    fn recording(&self, sources: &mut Sources) -> CommandResult<Recording> {
        let (compiled, _) = self.compiled(sources)?;
        compiled.warnings_for_midi().for_each(|warning| screen::report(warning, sources));
        Ok(compiled.score.perform(self.tempo().into())?)
    }

    fn export(
        &self,
        output: Option<PathBuf>,
        (content, extension): (Content, &str),
        samples: &Samples,
        sources: &mut Sources,
    ) -> CommandResult {
        let beside =
            || if is_standard_stream(&self.file) { self.file.clone() } else { self.file.with_extension(extension) };
        let path = output.unwrap_or_else(beside);
        // The name of the file, where it has a known ending, says best what is wanted in it.
        let content = Some(Content::for_music(&path)).filter(|&named| named != Content::Midi).unwrap_or(content);
        if content == Content::Wav || samples.kit.is_some() {
            system::guard();
        }
        let mut sounds = samples.load(|warning| screen::report(warning, sources))?;
        let compiled;
        (compiled, sounds.library) = self.compiled(sources)?;
        let shown = if content == Content::Wav { compiled.warnings.len() } else { usize::MAX };
        compiled.warnings_for_midi().take(shown).for_each(|warning| screen::report(warning, sources));
        if system::same_file(&path, &self.file) && path.is_file() {
            return Err(Diagnostic::error(format!("refusing to write {}: it is the source", path.display())).into());
        } else if is_standard_stream(&path) && content != Content::Svg && io::stdout().is_terminal() {
            return Err(Diagnostic::error("refusing to write binary data to a terminal")
                .hint("name a file with `-o`")
                .into());
        }
        let title = self.file.file_stem().unwrap_or_default().to_string_lossy();
        let export = Export {
            path: &path,
            content,
            title: &title,
            sounds: &sounds,
            kits: &[],
            durability: Durability::Quick,
            cancel: &Cancel::default(),
        };
        export.write(&compiled.score.perform(self.tempo().into())?)?;
        sounds.library.take_troubles().iter().for_each(|warning| screen::report(warning, sources));
        Ok(())
    }
}

pub(super) fn build(program: &Program, output: Option<PathBuf>, sources: &mut Sources) -> CommandResult {
    program.export(output, (Content::Midi, "mid"), &Samples::default(), sources)
}

pub(super) fn render(
    program: &Program,
    output: Option<PathBuf>,
    samples: &Samples,
    sources: &mut Sources,
) -> CommandResult {
    program.export(output, (Content::Wav, "wav"), samples, sources)
}

pub(super) fn show(program: &Program, output: Option<PathBuf>, sources: &mut Sources) -> CommandResult {
    if output.is_some() {
        return program.export(output, (Content::Svg, "svg"), &Samples::default(), sources);
    }
    Ok(screen::print(&(roll::for_terminal(&program.recording(sources)?, screen::output_style()) + "\n"))?)
}

pub(super) fn check(program: &Program, sources: &mut Sources) -> CommandResult {
    let recording = program.recording(sources)?;
    let (notes, channels) = (counted(recording.note_count(), "note"), counted(recording.tracks().len(), "channel"));
    let summary = format!("{}: {notes} on {channels}, {}\n", program.file.display(), clock_face(recording.duration()));
    Ok(screen::print(&printable(&summary))?)
}

pub(super) fn events(program: &Program, sources: &mut Sources) -> CommandResult {
    Ok(program.recording(sources)?.track_pages().try_for_each(|page| screen::print(&page))?)
}

pub(super) fn import(Import { file, output, exact, grid, force }: Import) -> CommandResult {
    let path =
        output.unwrap_or_else(|| if is_standard_stream(&file) { file.clone() } else { file.with_extension("oct") });
    let refused = |why: &str| Diagnostic::error(format!("refusing to write {}: {why}", path.display()));
    let exists = path.is_file();
    if exists && system::same_file(&path, &file) {
        return Err(refused("it is the source").into());
    } else if exists && !force && !is_standard_stream(&path) {
        return Err(refused("it exists").hint("`--force` replaces it").into());
    }
    let fidelity =
        if exact { Fidelity::Exact } else { Fidelity::Tidy(grid.map(|parts| Time::WHOLE_NOTE.scaled(1, parts))) };
    let (transcript, notes) = import::import(&file, &files::read_midi(&file)?, fidelity, None)?;
    files::write_bytes(&path, Content::Program { forced: true }, Durability::Quick, transcript.text.as_bytes())?;
    let summary = [format!("wrote {notes} to {}", path.display())]
        .into_iter()
        .chain(transcript.report)
        .collect::<Vec<_>>()
        .join("\n");
    transcript.warning.iter().for_each(|warning| screen::report(warning, &Sources::default()));
    if is_standard_stream(&path) {
        screen::report(&Diagnostic::news(summary), &Sources::default());
        return Ok(());
    }
    Ok(screen::print(&printable(&(summary + "\n")))?)
}

pub(super) fn tiny(arguments: &Tiny, sources: &mut Sources) -> CommandResult {
    let source = load(&arguments.file, sources)?;
    let program = tiny::parse(&source)?;
    if arguments.ast {
        screen::print(&program.to_string())?;
    }
    let errors = if arguments.dynamic { Vec::new() } else { tiny::check_scope(&program) };
    if !errors.is_empty() {
        return Err(Failure(errors));
    } else if arguments.check || arguments.ast {
        return Ok(());
    }
    let prompting = if io::stdin().is_terminal() { tiny::Prompting::On } else { tiny::Prompting::Off };
    Ok(tiny::Interpreter::new(io::stdin().lock(), BufWriter::new(io::stdout().lock()), prompting).run(&program)?)
}
