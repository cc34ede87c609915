//! What parts that share a channel cannot both have, and the warnings for that.

use super::{ChannelChoice, ChannelRequest};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::music::{Channel, Control, DrumMix, Setting};

/// The first value that some music has for such a setting.
#[derive(Debug, Clone, Copy)]
pub struct SharedValue {
    pub channel_request: ChannelRequest,
    pub control: Control,
    pub value: i16,
    pub span: Span,
    /// If not, it is a drum part's default.
    pub is_stated: bool,
    /// Its part has notes and states no channel, so the built-in synth keeps it apart from all others.
    pub is_apart: bool,
}

/// Two drum parts that differ.
#[derive(Debug, Clone)]
pub struct DrumClash {
    pub warning: Diagnostic,
    /// Both state the setting.
    pub is_stated: bool,
}

impl SharedValue {
    pub fn is_shared(channel_request: ChannelRequest, control: Control) -> bool {
        match channel_request.place {
            ChannelChoice::Fixed(Channel::DRUMS) => DrumMix::index_of(control).is_some(),
            ChannelChoice::Fixed(_) => control == Control::VOLUME,
            ChannelChoice::Free(_) => false,
        }
    }

    pub fn is_of_drums(&self) -> bool {
        self.channel_request.place == ChannelChoice::Fixed(Channel::DRUMS)
    }

    /// A part that leaves a setting alone may well be meant to follow one that states the channel.
    pub fn differs_from(&self, other: &SharedValue) -> bool {
        let routes = self.channel_request.fixed_route().zip(other.channel_request.fixed_route());
        self.control == other.control
            && self.value != other.value
            && routes.is_some_and(|(ours, theirs)| ours.overlaps(theirs))
            && (self.is_stated && other.is_stated || self.is_apart && other.is_apart)
    }

    pub fn label(&self) -> String {
        match self.is_stated {
            true => format!("{} {}", Setting::Control(self.control), self.value),
            false => format!("another {}", self.what()),
        }
    }

    pub fn what(&self) -> String {
        if self.control == Control::Program { "kit".to_owned() } else { Setting::Control(self.control).to_string() }
    }

    pub fn remedy(control: Control, is_of_drums: bool) -> &'static str {
        match control {
            _ if !is_of_drums => "`velocity=` makes one part softer than another",
            Control::VOLUME => "the built-in synth keeps them apart; on a port, `velocity=` makes one softer",
            _ => "the built-in synth keeps them apart; for a port, give all the same, or each a `port=`",
        }
    }
}

impl DrumClash {
    /// Of two, the one that is plainer to see.
    pub fn plainer(known: Option<DrumClash>, new: DrumClash) -> Option<DrumClash> {
        known.filter(|known| known.is_stated || !new.is_stated).or(Some(new))
    }
}
