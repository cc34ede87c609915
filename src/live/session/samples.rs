//! The musician's folders of samples, and what is said of the synth as music is entered.

use std::path::Path;

use super::saving::file_name;
use super::{Purpose, Session};
use crate::base::diagnostic::Diagnostic;
use crate::base::words::{counted, listed};
use crate::live::core::arguments::Call;
use crate::live::core::{Plan, Verdict};
use crate::music::SampleNames;
use crate::sound::SampleFolder;

/// So many names are shown in an answer.
const LISTED: usize = 200;

/// What is said only once in a session.
#[derive(Default)]
pub struct SaidOnce {
    no_synth: bool,
    shared_drums: bool,
}

pub(super) fn journal_line(folder: &str) -> String {
    format!(":samples \"{}\"\n", folder.replace(char::is_control, "?"))
}

impl Session {
    pub(super) fn samples(&mut self, call: &Call) -> Verdict {
        let library = self.core.library();
        let (labels, mut names) = if call.argument.is_empty() {
            (library.labels(), library.all())
        } else {
            let folder = match self.host.sample_folder(file_name(call.argument)?) {
                Err(error) if library.is_excusing() => {
                    library.warn(Diagnostic::warning(error.message()));
                    return Ok(());
                }
                folder => folder?,
            };
            let found = (vec![folder.label()], if self.quiet { Vec::new() } else { folder.names() });
            self.add_samples(folder);
            found
        };
        let count = counted(names.len(), "name");
        let more = names.split_off(names.len().min(LISTED)).len();
        let names: String =
            names.iter().map(|name| format!(" {name}")).chain((more > 0).then(|| " …".into())).collect();
        self.answer(&match listed(labels) {
            Some(folders) => format!("{count} in {folders}{}{names}", if names.is_empty() { "" } else { ":" }),
            None => "no folder of samples; `:samples DIR` adds one".into(),
        });
        Ok(())
    }

    /// The journal gets its place, so that a replay finds it again.
    pub fn add_samples(&mut self, folder: Box<dyn SampleFolder>) {
        let mut stage = self.stage(Purpose::Entry);
        stage.log(&journal_line(&folder.label()));
        self.core.library().add(folder, stage.transport.now());
        drop(stage);
        self.write_journal();
        self.prepare_sounds();
    }

    /// The folder called `samples` beside a program or a script, if there is one and it is new.
    pub fn add_samples_beside(&mut self, file: &Path) {
        let is_new = |folder: &dyn SampleFolder| !self.core.library().labels().contains(&folder.label());
        if let Some(folder) = self.host.samples_beside(file).filter(|folder| is_new(&**folder)) {
            self.add_samples(folder);
        }
    }

    /// For when what is playing may want other samples than it did.
    pub fn prepare_sounds(&mut self) {
        let scores = self.stage(Purpose::Glance).transport.loop_scores();
        if let Some(devices) = self.host.devices() {
            devices.prepare(&scores.iter().map(|score| &**score).collect::<Vec<_>>());
        }
    }

    pub(super) fn say_sample_troubles(&mut self) {
        if !self.quiet && !self.is_trial {
            self.say_all(&self.core.library().take_troubles());
        }
    }

    pub(super) fn remark_on_sound(&mut self, plan: &Plan) {
        if self.quiet || self.is_trial {
            return;
        }
        let listeners = self.host.devices().map(|devices| devices.listeners());
        let no_synth = listeners.and_then(|listeners| listeners.note_on_shaping(&plan.scores()));
        let shared_drums = plan.drum_clash.as_ref().filter(|clash| listeners.unwrap_or_default().minds(clash));
        let said = &mut self.said_once;
        let no_synth = no_synth.filter(|_| !std::mem::replace(&mut said.no_synth, true));
        let shared_drums = shared_drums.filter(|_| !std::mem::replace(&mut said.shared_drums, true));
        self.say_all(shared_drums.map(|clash| &clash.warning).into_iter().chain(&no_synth));
        self.say_sample_troubles();
    }
}
