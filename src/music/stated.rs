//! The values that sections and labels state.

use super::{
    Blob, Control, Inheritance, Knob, Metre, Packet, Scale, Setting, SoundSetting, SoundValue, Tempo, Timbre, Time,
};

/// One setting with its value.
#[derive(Debug, Clone, PartialEq)]
pub enum Stated {
    Scale(Scale),
    Tempo(Tempo, Inheritance),
    Metre(Metre, Inheritance),
    Pickup(Time),
    Number(Setting, i16),
    /// Only a clip has these, among its moves.
    Knob(Control, Knob),
    /// An RPN or an NRPN, with its address and its value.
    Parameter(Setting, i16, i16),
    Send(Packet),
    /// A marker or a lyric, in UTF-8.
    Text(Setting, Blob),
    Sound(SoundSetting, SoundValue),
}

impl Stated {
    pub fn setting(&self) -> Setting {
        match *self {
            Stated::Scale(_) => Setting::Scale,
            Stated::Tempo(..) => Setting::Bpm,
            Stated::Metre(..) => Setting::Metre,
            Stated::Pickup(_) => Setting::Pickup,
            Stated::Send(_) => Setting::Send,
            Stated::Sound(setting, _) => Setting::Sound(setting),
            Stated::Knob(control, _) => Setting::Control(control),
            Stated::Number(setting, _) | Stated::Parameter(setting, ..) | Stated::Text(setting, _) => setting,
        }
    }

    /// What it sets on its channel, and to what.
    pub fn control(&self) -> Option<(Control, i16)> {
        match *self {
            Stated::Number(Setting::Control(control), value) => Some((control, value)),
            Stated::Number(Setting::BendRange, semitones) => Some((Control::BEND_RANGE, semitones << 7)),
            _ => None,
        }
    }

    pub fn sound(&self) -> Option<(SoundSetting, &SoundValue)> {
        if let Stated::Sound(setting, value) = self { Some((*setting, value)) } else { None }
    }

    /// `timbre` with the sound settings among `all`.
    pub fn laid_over(all: &[Stated], timbre: Timbre) -> Timbre {
        all.iter()
            .filter_map(Stated::sound)
            .fold(timbre, |timbre, (setting, value)| timbre.with(setting, value.clone()))
    }

    /// Whether its place among the others matters, and it counts each time that it is stated.
    pub fn is_message(&self) -> bool {
        matches!(self, Stated::Parameter(..) | Stated::Send(_) | Stated::Text(..))
            || self.control().is_some_and(|(control, _)| control.is_message())
    }

    /// What this counts for against the limit on notes.
    pub fn weight(&self) -> usize {
        match self {
            Stated::Send(Packet::System(bytes)) | Stated::Text(_, bytes) => 1 + bytes.len() / 16,
            Stated::Sound(_, value) => value.weight(),
            _ => 1,
        }
    }
}

/// Messages keep the order in which they were written, but for two slips that no synth would forgive: data before
/// the only address that it can be meant for, and a fine byte before its coarse one.
pub fn order_messages(stated: &mut [Stated]) {
    let control = |stated: &Stated| stated.control().map(|set| set.0);
    let is = |test: fn(Control) -> bool| move |stated: &Stated| control(stated).is_some_and(test);
    let (is_data, is_address) = (is(Control::is_data), is(Control::is_address));
    let Some(first_data) = stated.iter().position(is_data) else { return };
    let is_null = |stated: &Stated| stated.control().is_some_and(|(_, value)| value == 127);
    let addresses = || stated.iter().filter(|stated| is_address(stated));
    if stated.iter().position(is_address) > stated.iter().rposition(is_data) && !addresses().all(is_null) {
        stated[first_data..].sort_by_key(|stated| !is_address(stated));
    }
    let mut has_coarse = false;
    for index in 0..stated.len() {
        match control(&stated[index]) {
            Some(Control::Controller(6)) => has_coarse = true,
            Some(Control::Controller(38))
                if !has_coarse && stated.get(index + 1).and_then(control) == Some(Control::Controller(6)) =>
            {
                stated.swap(index, index + 1);
                has_coarse = true;
            }
            Some(control) if control.is_address() => has_coarse = false,
            _ => {}
        }
    }
}

/// What a section states: one value for each setting, in their order, and then its messages.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Settings(Vec<Stated>);

impl Settings {
    /// Of two values for one setting, the later counts.
    pub fn with(mut self, stated: impl IntoIterator<Item = Stated>) -> Settings {
        for stated in stated {
            let values = &self.0[..self.0.partition_point(|known| !known.is_message())];
            match values.binary_search_by_key(&stated.setting(), Stated::setting) {
                _ if stated.is_message() => self.0.push(stated),
                Ok(index) => self.0[index] = stated,
                Err(index) => self.0.insert(index, stated),
            }
        }
        let values = self.0.partition_point(|known| !known.is_message());
        order_messages(&mut self.0[values..]);
        self
    }

    pub fn unset(&mut self, setting: Setting) {
        self.0.retain(|stated| stated.setting() != setting);
    }

    pub fn stated(&self) -> &[Stated] {
        &self.0
    }

    fn get(&self, setting: Setting) -> Option<&Stated> {
        self.0.iter().find(|stated| stated.setting() == setting)
    }

    pub fn number(&self, setting: Setting) -> Option<i16> {
        if let Some(&Stated::Number(_, number)) = self.get(setting) { Some(number) } else { None }
    }

    pub fn scale(&self) -> Option<Scale> {
        if let Some(&Stated::Scale(scale)) = self.0.first() { Some(scale) } else { None }
    }

    pub fn metre(&self) -> Option<Metre> {
        self.metre_and_inheritance().map(|(metre, _)| metre)
    }

    pub fn metre_and_inheritance(&self) -> Option<(Metre, Inheritance)> {
        if let Some(&Stated::Metre(metre, from)) = self.get(Setting::Metre) { Some((metre, from)) } else { None }
    }

    pub fn pickup(&self) -> Option<Time> {
        if let Some(&Stated::Pickup(length)) = self.get(Setting::Pickup) { Some(length) } else { None }
    }
}
