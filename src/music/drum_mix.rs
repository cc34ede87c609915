//! What each drum part has for itself on the built-in synth, though all share channel 10 on a port.

use super::Control;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(target_family = "wasm", derive(serde::Serialize, serde::Deserialize))]
pub struct DrumMix {
    /// Which of the synth's mixes it is, below [`DrumMix::SLOTS`].
    pub slot: u8,
    /// Of [`DrumMix::CONTROLS`].
    pub values: [u8; 7],
}

impl DrumMix {
    pub const SLOTS: usize = 16;

    pub const CONTROLS: [Control; 7] = [
        Control::Program,
        Control::VOLUME,
        Control::PAN,
        Control::Controller(74),
        Control::Controller(71),
        Control::Controller(91),
        Control::Controller(93),
    ];

    pub fn index_of(control: Control) -> Option<usize> {
        Self::CONTROLS.iter().position(|&own| own == control)
    }
}
