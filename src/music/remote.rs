//! What a controller may ask of a set, besides turning its knobs.

use super::Name;

#[derive(Debug, Clone, PartialEq)]
pub enum RemoteOrder {
    Scene(Name),
    Mute(Name, bool),
    /// In percent.
    Level(Name, u8),
}
