//! The commands that look at the music.

use super::Session;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::words::counted;
use crate::live::core::arguments::{self, Call};
use crate::live::core::{Verdict, beats};

use crate::music::Metre;
use crate::sequence::compile::Compiled;
use crate::sequence::roll;
use crate::sequence::score::{Opening, Recording};
use crate::sequence::transport::VoiceState;

impl Session {
    /// A command's expression, played alone at the present tempo and in the present metre.
    pub(super) fn perform_expression(&mut self, call: &Call) -> Verdict<Recording> {
        let compiled = self.think(|core| core.score_of_expression(call))?;
        Ok(self.perform(compiled, self.read(|transport| transport.metre()))?)
    }

    pub(super) fn perform(&mut self, compiled: Compiled, metre: Metre) -> Result<Recording> {
        self.say_all(compiled.warnings_for_midi());
        compiled.score.perform(Opening { tempo: self.read(|transport| transport.tempo()), metre })
    }

    pub(super) fn show_events(&mut self, call: &Call) -> Verdict {
        for lines in self.perform_expression(call)?.track_pages() {
            self.core.cancel().check()?;
            self.answer(&lines);
        }
        Ok(())
    }

    pub(super) fn show_roll(&mut self, call: &Call) -> Verdict {
        let recording = self.perform_expression(call)?;
        self.answer_painted(&roll::for_terminal(&recording, self.console.answer_style()));
        Ok(())
    }

    pub(super) fn view(&mut self, call: &Call) -> Verdict {
        Ok(self.set_view(arguments::switch(call.argument)?)?)
    }

    pub fn set_view(&mut self, on: Option<bool>) -> Result<()> {
        if !self.host.set_view(on, self.core.sources())? {
            self.say(&Diagnostic::warning("the live view needs a terminal that can move its cursor"));
        }
        Ok(())
    }

    pub(super) fn show_status(&mut self, _: &Call) -> Verdict {
        let (heading, status) = self.read(|transport| {
            let source = if transport.is_following() { " (from MIDI clock)" } else { "" };
            let tempo = transport.present_tempo();
            let metre = transport.present_metre();
            let position = transport.position(transport.now());
            let bar =
                metre.beats().map_or(format!("metre {metre}"), |beats| format!("{} a bar", counted(beats, "beat")));
            (format!("tempo {tempo} bpm{source}, {bar}; position {position}"), transport.status())
        });
        let mut lines = vec![heading, counted(status.voices.len(), "voice")];
        lines.extend(status.voices.iter().map(|voice| {
            let state = match voice.state {
                VoiceState::Starting => "starting",
                VoiceState::Playing if voice.version.is_failing() => "failing",
                VoiceState::Playing => "playing",
                VoiceState::Muted => "muted",
                VoiceState::Swapping => "about to swap",
                VoiceState::Stopping => "stopping",
            };
            let channels: String = voice.routes.iter().map(|route| format!(", channel {route}")).collect();
            let level = match voice.level {
                (100, 100) => String::new(),
                (present, target) if present == target => format!(", level {present}%"),
                (present, target) => format!(", level {present}% going to {target}%"),
            };
            format!("  {}: {state}, cycle {}, {}{channels}{level}", voice.name, voice.cycle, beats(voice.length))
        }));
        let (count, phrase) = (self.read(|transport| transport.present_count()), self.core.phrase());
        lines.extend(count.map(|count| format!("phrase: bar {} of {phrase}", count % phrase + 1)));
        lines.extend(self.core.all_steps().map(|steps| format!("every loop goes through {steps}")));
        lines.extend(self.describe_cues().into_iter().map(|cue| format!("cue for {cue}")));
        if !status.queued.is_empty() {
            let names: Vec<_> =
                status.queued.iter().take(8).map(|name| name.as_deref().unwrap_or("a section")).collect();
            lines.push(format!("{} queued: {}", status.queued.len(), names.join(", ")));
        }
        lines.extend(self.host.devices().into_iter().flat_map(|devices| devices.describe()));
        lines.extend(self.watched.iter().map(|watched| format!("watching {}", watched.path.display())));
        lines.extend(self.host.journal_path().map(|path| format!("journal {}", path.display())));
        self.answer(&lines.join("\n"));
        Ok(())
    }
}
