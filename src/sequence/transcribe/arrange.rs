//! From parts to sections: what each states, and its bars.

use super::bars::BarWriter;
use super::drums::DrumWriter;
use super::labels::Controls;
use super::layers::layers;
use super::measures::Measures;
use super::part::{ImportedPart, Shifts};
use super::phrases::Phrases;
use super::rows::RowWriter;
use super::spelling::{self, Speller, write_chord, write_drum};
use super::timbres::Timbres;
use super::values::{LabelValue, SettingText, labels, write_label};
use super::voices::Chord;
use super::{Fidelity, TopLevelSettings};
use crate::music::{Channel, Control, Route, Scale, Setting, Time, Velocity};
use crate::sequence::score::DEFAULT_PROGRAM;

/// One member of a part's chorus, with its line among the phrases.
pub enum ChorusMember {
    Section { opener: String, line: usize },
    Drums { steps: Vec<String>, line: usize },
}

impl ChorusMember {
    pub fn line(&self) -> usize {
        let (ChorusMember::Section { line, .. } | ChorusMember::Drums { line, .. }) = self;
        *line
    }
}

/// What a section is to its channel.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SectionRole {
    First,
    /// It has the labels, and no notes.
    Controls,
    Other,
}

pub struct Arranger<'a> {
    pub fidelity: Fidelity,
    pub home: &'a TopLevelSettings,
    pub measures: &'a Measures,
    pub timbres: &'a Timbres,
    pub scale: Scale,
    pub speller: Speller,
    /// The parts would be given their own channels, so they need not state them.
    pub takes_free_channels: bool,
    pub phrases: Phrases,
    pub shifts: Shifts,
}

/// Whether labels can stand among a voice's notes, and are few enough not to hide them.
pub fn fit_among(values: &[LabelValue], voice: &[Chord]) -> bool {
    let is_between = |value: &LabelValue| {
        voice[..voice.partition_point(|chord| chord.start < value.at)]
            .last()
            .is_none_or(|before| before.end <= value.at)
    };
    values.len() <= (voice.len() / 8).max(8) && values.iter().all(is_between)
}

impl Arranger<'_> {
    fn place(&self, route: Route) -> Vec<String> {
        let channel = (!self.takes_free_channels).then(|| format!("channel={}", route.channel));
        route.port.number().map(|port| format!("port={port}")).into_iter().chain(channel).collect()
    }

    /// What a channel starts with. Only its first section states it all; the others state what they would inherit.
    pub fn sound(&self, route: Route, controls: &Controls, role: SectionRole) -> Vec<String> {
        let is_first = role == SectionRole::First;
        let is_drums = controls.is_drums;
        let mut values = controls.opening.clone();
        let unstated_program =
            if route.channel == Channel::DRUMS { Some(0) } else { self.takes_free_channels.then_some(DEFAULT_PROGRAM) };
        let sound = [
            (Control::Program, if is_drums { Some(0) } else { self.home.program }, unstated_program),
            (Control::VOLUME, Some(100), Some(100)),
        ];
        let mut settings = Vec::new();
        for ((control, usual, unstated), inherits) in sound.into_iter().zip(self.home.inherits) {
            let is_welcome = inherits && self.home.keeps_sound && !(is_drums && control == Control::Program);
            let value = values.remove(&control).or(usual.filter(|_| !is_welcome));
            let first_label = controls.later.iter().find(|later| later.said.setting == Setting::Control(control));
            // Sections that share a channel must start with the same volume and kit, or there is a warning.
            let is_moved =
                role == SectionRole::Controls && first_label.is_some() && (is_drums || control == Control::VOLUME);
            let is_labelled = |value: i16| {
                first_label.is_some_and(|label| {
                    label.at == Time::ZERO && label.said == SettingText::control(control, value, is_drums)
                })
            };
            let is_needed = |&value: &i16| {
                inherits
                    || (is_moved && self.fidelity != Fidelity::Exact || is_first && Some(value) != unstated)
                        && !is_labelled(value)
            };
            settings.extend(
                value.filter(is_needed).map(|value| SettingText::control(control, value, is_drums).to_string()),
            );
        }
        if is_first {
            let bank = [Control::BANK, Control::FINE_BANK].map(|half| values.remove(&half).unwrap_or(0));
            settings.extend((bank != [0, 0]).then(|| format!("bank=[{} {}]", bank[0], bank[1])));
            let is_labelled = |said: SettingText| {
                self.fidelity != Fidelity::Exact
                    && controls.later.iter().take_while(|label| label.at == Time::ZERO).any(|label| label.said == said)
            };
            let changed = values.into_iter().filter(|&(control, value)| {
                value != control.default_value() && !is_labelled(SettingText::control(control, value, is_drums))
            });
            settings.extend(
                changed
                    .map(|(control, value)| SettingText::control(control, value, is_drums).to_string())
                    .chain(controls.messages.iter().map(SettingText::to_string)),
            );
        }
        settings
    }

    fn feel(&self, part: &ImportedPart) -> Vec<String> {
        let unit = part.swing.filter(|swing| swing.period != Time::BEAT).map(|_| "swing_unit=16".to_owned());
        part.swing.map(|swing| format!("swing={}", swing.percent())).into_iter().chain(unit).collect()
    }

    fn section(&mut self, qualifier: &str, mut settings: Vec<String>, line: usize) -> ChorusMember {
        let (count, unit) = self.measures.pickup.ratio(Time::WHOLE_NOTE);
        settings.extend((count > 0).then(|| format!("pickup={count}/{unit}")));
        ChorusMember::Section { opener: format!("{qualifier}|:{}:", settings.join(", ")), line }
    }

    /// A section of labels alone.
    pub fn labelled(&mut self, route: Route, sound: Vec<String>, values: &[LabelValue]) -> ChorusMember {
        let mut bar_writer = BarWriter::new(self.measures, &mut self.phrases);
        labels(values).for_each(|label| bar_writer.label(label[0].at, false, |text| write_label(label, text)));
        let line = bar_writer.finish();
        self.section("", [self.place(route), sound].concat(), line)
    }

    fn voice(
        &mut self,
        part: &ImportedPart,
        voice: &[Chord],
        mut settings: Vec<String>,
        values: &[LabelValue],
    ) -> ChorusMember {
        let keys = voice.iter().flat_map(|chord| chord.keys.iter());
        let octaves = if part.is_drums() || self.home.keeps_sound { 0 } else { self.speller.best_octaves(keys) };
        let mut velocity = voice.first().map_or(Velocity::DEFAULT, |first| first.velocity);
        settings.splice(
            ..0,
            (!part.is_drums() && self.home.states_scale).then(|| format!("scale={}", spelling::written(self.scale))),
        );
        settings.extend((velocity != Velocity::DEFAULT).then(|| format!("velocity={}", velocity.get())));
        settings.extend(part.gate.map(|gate| format!("gate={gate}")).into_iter().chain(self.feel(part)));
        let mut sound = voice.first().map_or(0, |first| first.sound);
        settings.extend(self.timbres.changes(0, sound).iter().map(SettingText::to_string));
        let mut bar_writer = BarWriter::new(self.measures, &mut self.phrases);
        let mut labels = labels(values).peekable();
        for chord in voice {
            while let Some(label) = labels.next_if(|label| label[0].at <= chord.start) {
                bar_writer.label(label[0].at, true, |text| write_label(label, text));
            }
            if std::mem::replace(&mut velocity, chord.velocity) != chord.velocity {
                let label = [SettingText::number(Setting::Velocity, velocity.get().into()).at(chord.start)];
                bar_writer.label(chord.start, true, |text| write_label(&label, text));
            }
            if sound != chord.sound {
                let changes = self.timbres.changes(std::mem::replace(&mut sound, chord.sound), chord.sound);
                let label: Vec<_> = changes.into_iter().map(|said| said.at(chord.start)).collect();
                if !label.is_empty() {
                    bar_writer.label(chord.start, true, |text| write_label(&label, text));
                }
            }
            bar_writer.note(chord.start, chord.end, |text| {
                write_chord(chord.keys.iter(), text, |key, text| {
                    if part.is_drums() { write_drum(key, text) } else { self.speller.write_degree(key, octaves, text) }
                });
            });
        }
        labels.for_each(|label| bar_writer.label(label[0].at, true, |text| write_label(label, text)));
        let line = bar_writer.finish();
        self.section(&spelling::qualifier(octaves, 0).collect::<String>(), settings, line)
    }

    /// `None` where patterns cannot say it.
    fn patterns(&mut self, part: &ImportedPart, controls: &Controls, is_first: bool) -> Option<Vec<ChorusMember>> {
        let bar = Some(self.measures.opening())
            .filter(|&metre| self.fidelity != Fidelity::Exact && self.home.metre.is_none_or(|own| own == metre))?
            .bar();
        let mut drum_writer = DrumWriter {
            channel: part.route.channel,
            measures: self.measures,
            bar,
            keeps_lengths: !self.fidelity.may_tidy(),
            rows: RowWriter::new(self.fidelity.may_tidy()),
            phrases: &mut self.phrases,
        };
        let layers = layers(&part.notes);
        let spread = layers
            .iter()
            .flat_map(|(velocity, notes)| notes.iter().map(|note| note.velocity.get().abs_diff(velocity.get())))
            .max()?;
        let lines = layers
            .iter()
            .map(|(_, notes)| drum_writer.line(notes))
            .collect::<Option<Vec<_>>>()
            .filter(|_| self.fidelity.may_tidy() || spread < 8)?;
        self.shifts.velocity = self.shifts.velocity.max(spread);
        // Each pattern would state them again, and so undo what the labels have set.
        let has_labels = !controls.later.is_empty() || !controls.messages.is_empty();
        let has_own_section = is_first && has_labels;
        // Any layer may be the first to sound, so each has the whole of the channel's sound.
        let role = if has_labels { SectionRole::Other } else { SectionRole::First };
        let mut strands = Vec::new();
        for ((velocity, _), line) in layers.iter().zip(lines) {
            let mut steps = self.sound(part.route, controls, role);
            steps.extend((part.route.channel != Channel::DRUMS).then(|| format!("channel={}", part.route.channel)));
            steps.extend(part.route.port.number().map(|port| format!("port={port}")));
            steps.extend((*velocity != Velocity::DEFAULT).then(|| format!("velocity={}", velocity.get())));
            steps.extend(
                part.gate
                    .filter(|_| !self.fidelity.may_tidy())
                    .map(|gate| format!("gate={gate}"))
                    .into_iter()
                    .chain(self.feel(part)),
            );
            steps.extend(self.timbres.changes(0, part.notes[0].sound).iter().map(SettingText::to_string));
            strands.push(ChorusMember::Drums { steps, line: self.phrases.add(line) });
        }
        strands.extend(
            has_own_section.then(|| {
                self.labelled(part.route, self.sound(part.route, controls, SectionRole::First), &controls.later)
            }),
        );
        Some(strands)
    }

    /// The first part on a channel has its controls. Drums come with no voices, since they seldom need any.
    pub fn part(
        &mut self,
        part: &ImportedPart,
        voices: &[Vec<Chord>],
        controls: &Controls,
        is_first: bool,
    ) -> Vec<ChorusMember> {
        // Each pattern would state what it inherits, and so undo the labels.
        let would_undo = self.home.inherits.contains(&true) && !controls.later.is_empty();
        if let Some(strands) = (part.is_drums() && part.fits_patterns() && !would_undo)
            .then(|| self.patterns(part, controls, is_first))
            .flatten()
        {
            return strands;
        }
        let own;
        let voices = if voices.is_empty() {
            own = part.voices(self.fidelity, self.measures, &mut self.shifts);
            &own
        } else {
            voices
        };
        let later = if is_first { &controls.later[..] } else { &[] };
        let (among, apart) =
            if part.swing.is_none() && fit_among(later, &voices[0]) { (later, &[][..]) } else { (&[][..], later) };
        let mut strands = Vec::new();
        for (index, voice) in voices.iter().enumerate() {
            let mut settings = [
                self.place(part.route),
                self.sound(
                    part.route,
                    controls,
                    if is_first && index == 0 { SectionRole::First } else { SectionRole::Other },
                ),
            ]
            .concat();
            // A track that shares its channel must still be itself when it is played alone.
            let program = controls
                .opening
                .get(&Control::Program)
                .filter(|_| !is_first && index == 0 && !part.is_drums() && !self.home.inherits[0]);
            settings.extend(program.map(|&program| SettingText::control(Control::Program, program, false).to_string()));
            strands.push(self.voice(part, voice, settings, if index == 0 { among } else { &[] }));
        }
        strands.extend(
            (!apart.is_empty())
                .then(|| self.labelled(part.route, self.sound(part.route, controls, SectionRole::Controls), apart)),
        );
        strands
    }
}
