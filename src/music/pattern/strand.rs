//! One part of a pattern.

use std::collections::{BTreeMap, BTreeSet};

use super::node::{Attribute, Interval, Kind, Node};
use crate::base::diagnostic::Result;
use crate::base::source::Span;
use crate::music::{Control, Name, Setting, Settings, Stated};

/// What kinds of notes there may be, and so which channels are needed.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct NoteKinds {
    pub drums: bool,
    pub pitches: bool,
}

impl NoteKinds {
    pub fn or(self, other: NoteKinds) -> NoteKinds {
        NoteKinds { drums: self.drums || other.drums, pitches: self.pitches || other.pitches }
    }
}

/// One of the things that a strand has in time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Layer {
    Notes,
    Control(Control),
    /// From the labels of a section.
    Messages,
}

impl Layer {
    /// What there is where nothing is said.
    pub fn blank(self) -> Node {
        match self {
            Layer::Control(control) => Node::number(control.default_value().into(), Span::default()),
            Layer::Notes | Layer::Messages => Node::silence(),
        }
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Strand {
    pub layers: BTreeMap<Layer, Node>,
    /// Those that take only plain values, such as the channel.
    pub settings: Settings,
    pub sounds: NoteKinds,
    /// For a bar with no notes to tell it: the instrument of the pitches, and of the drums.
    pub instruments: [Option<u8>; 2],
    /// How often something has been set that belongs to the whole channel.
    pub channel_changes: usize,
    /// Copies of one strand have the same. Where they must share a channel, each sets it as its notes come.
    pub family: usize,
    pub name: TrackName,
}

/// It is no part of a pattern's value.
#[derive(Debug, Clone, Default)]
pub struct TrackName(pub Option<Name>);

impl PartialEq for TrackName {
    fn eq(&self, _: &TrackName) -> bool {
        true
    }
}

impl Strand {
    pub fn of(notes: Node, sounds: NoteKinds) -> Strand {
        Strand { layers: [(Layer::Notes, notes)].into(), sounds, ..Strand::default() }
    }

    pub fn layer(&self, layer: Layer) -> Node {
        self.layers.get(&layer).cloned().unwrap_or_else(|| layer.blank())
    }

    pub fn notes(&self) -> Node {
        self.layer(Layer::Notes)
    }

    pub fn with_notes(&self, change: impl FnOnce(Node) -> Result<Node>) -> Result<Strand> {
        let mut changed = self.clone();
        changed.layers.insert(Layer::Notes, change(self.notes())?);
        Ok(changed)
    }

    /// Settings move with the notes.
    pub fn in_time(&self, change: impl Fn(Node) -> Result<Node>) -> Result<Strand> {
        let mut changed = self.clone();
        for (&layer, node) in &mut changed.layers {
            if layer == Layer::Notes || node.constant().is_none() {
                *node = change(node.clone())?;
            }
        }
        Ok(changed)
    }

    /// One strand from two that have the same plain settings, layer by layer.
    pub fn zip(&self, other: &Strand, join: impl Fn(Node, Node) -> Result<Node>) -> Result<Strand> {
        let mut joined = Strand { sounds: self.sounds.or(other.sounds), ..self.clone() };
        joined.channel_changes = self.channel_changes.max(other.channel_changes);
        for &layer in self.layers.keys().chain(other.layers.keys()).collect::<BTreeSet<_>>() {
            let (ours, theirs) = (self.layer(layer), other.layer(layer));
            joined
                .layers
                .insert(layer, if ours == theirs && layer != Layer::Notes { ours } else { join(ours, theirs)? });
        }
        Ok(joined)
    }

    /// With the sounds of `other`, and its plain settings where this has none.
    pub fn borrowing(self, other: &Strand) -> Strand {
        let instruments = [0, 1].map(|kind| self.instruments[kind].or(other.instruments[kind]));
        let settings = if self.settings == Settings::default() { other.settings.clone() } else { self.settings };
        Strand { sounds: self.sounds.or(other.sounds), settings, instruments, ..self }
    }

    /// Whether it has anything for its channel besides notes, and what the top level gives every pattern.
    pub fn sends_controls(&self) -> bool {
        self.channel_changes > 0
            || self.layers.keys().any(|layer| !matches!(*layer, Layer::Notes | Layer::Control(Control::VOLUME)))
            || self.settings.stated().iter().any(Stated::is_message)
    }

    /// Whether a changed copy can play on this strand's channel.
    pub fn can_hold(&self, copy: &Strand) -> bool {
        self.channel_changes == copy.channel_changes && self.settings == copy.settings
    }

    /// Dice for a controller are thrown once for each note, and not all the time.
    fn thrown_with_notes(&self, value: &Node) -> Result<Node> {
        if !value.has_dice() {
            return Ok(value.clone());
        }
        // As pitches, since the number 0 would be no hit.
        let amount = Node::number(0, Span::default());
        let rhythm = Node::new(Kind::Moved { interval: Interval::Semitones, amount, notes: self.notes() })?;
        Node::new(Kind::Struct { rhythm, notes: value.clone() })
    }

    /// For a setting that may be a pattern.
    pub fn set(&self, setting: Setting, value: &Node) -> Result<Strand> {
        let of_drums = self.sounds.drums && !self.sounds.pitches;
        let attribute = match setting {
            Setting::Scale => Attribute::Scale,
            Setting::Velocity => Attribute::Velocity,
            Setting::Gate => Attribute::Gate,
            Setting::Sound(setting) => {
                return self.with_notes(|notes| Node::new(Kind::Shaped { setting, value: value.clone(), notes }));
            }
            Setting::Control(control) if control != Control::Program => {
                let mut changed = Strand { channel_changes: self.channel_changes + 1, ..self.clone() };
                changed.layers.insert(Layer::Control(control), self.thrown_with_notes(value)?);
                return Ok(changed);
            }
            _ => Attribute::Instrument { of_drums },
        };
        let mut changed =
            self.with_notes(|notes| Node::new(Kind::Dressed { attribute, value: value.clone(), notes }))?;
        if setting == Setting::INSTRUMENT {
            changed.instruments[usize::from(of_drums)] = value.constant().map(|program| program.floor() as u8);
            changed.channel_changes += 1;
        }
        Ok(changed)
    }
}
