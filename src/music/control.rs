//! What a channel remembers, and what General MIDI says of each controller.

/// The order is the order of sending: a bank comes before its program, and the bend's range before the bend.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Control {
    Controller(u8),
    Program,
    /// A registered parameter that has a default, with 14 bits. It goes out as several controllers.
    Registered(u8),
    Pressure,
    Bend,
}

impl Control {
    pub const BANK: Control = Control::Controller(0);
    pub const FINE_BANK: Control = Control::Controller(32);
    pub const VOLUME: Control = Control::Controller(7);
    pub const PAN: Control = Control::Controller(10);

    pub const EXPRESSION: Control = Control::Controller(11);
    pub const RESET_CONTROLLERS: Control = Control::Controller(121);
    pub const BEND_RANGE: Control = Control::Registered(0);

    /// A registered parameter's number, if General MIDI gives it a default.
    pub fn registered(number: u16) -> Option<Control> {
        matches!(number, 0 | 1 | 2 | 5).then_some(Control::Registered(number as u8))
    }

    /// The pedals and the bend, which are let go with the notes.
    pub fn is_held(self) -> bool {
        matches!(self, Control::Controller(64 | 66..=69) | Control::Bend)
    }

    /// It is how a part plays, and no part of a patch, so the next section never inherits it.
    pub fn is_gesture(self) -> bool {
        self.is_held() || matches!(self, Control::PAN | Control::Pressure)
    }

    /// "Reset all controllers" resets it.
    pub fn is_reset_with_all(self) -> bool {
        self.is_held() || matches!(self, Control::Controller(1 | 11 | 65) | Control::Pressure)
    }

    /// With the program and the volume, it says which sound a channel has.
    pub fn chooses_sound(self) -> bool {
        self.selects_bank() || matches!(self, Control::VOLUME | Control::Program)
    }

    pub fn selects_bank(self) -> bool {
        matches!(self, Control::BANK | Control::FINE_BANK)
    }

    /// The address of an RPN or an NRPN.
    pub fn is_address(self) -> bool {
        matches!(self, Control::Controller(98..=101))
    }

    /// Data entry, increment and decrement.
    pub fn is_data(self) -> bool {
        matches!(self, Control::Controller(6 | 38 | 96 | 97))
    }

    /// It does something each time that it is sent, and is no value to be remembered.
    pub fn is_message(self) -> bool {
        self.is_address() || self.is_data() || matches!(self, Control::Controller(84 | 88 | 120..))
    }

    /// Whether there is anything between two of its values.
    pub fn ramps(self) -> bool {
        match self {
            Control::Controller(6 | 38) | Control::Pressure | Control::Bend => true,
            Control::Controller(_) => !self.is_message() && !self.selects_bank(),
            Control::Program | Control::Registered(_) => false,
        }
    }

    /// The controller that holds this one's low seven bits, and that a receiver clears when this one comes.
    pub fn fine(self) -> Option<Control> {
        match self {
            Control::Controller(number @ 0..32) if !self.is_message() => Some(Control::Controller(number + 32)),
            _ => None,
        }
    }

    /// What a General MIDI synth starts with.
    pub fn default_value(self) -> i16 {
        match self {
            Control::VOLUME => 100,
            Control::EXPRESSION => 127,
            Control::Controller(8 | 10 | 70..=79) => 64,
            Control::Controller(91) => 40,
            Control::BEND_RANGE => 2 << 7,
            Control::Registered(1 | 2) => 64 << 7,
            Control::Registered(_) => 64,
            _ => 0,
        }
    }
}
