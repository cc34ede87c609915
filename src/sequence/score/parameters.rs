//! RPNs and NRPNs, as one channel of a receiver understands them: an address is selected, and data goes to it.

/// A controller's number and value.
pub type Controller = (u8, u8);

/// The controllers that set a parameter, and then select none. An `address` has 14 bits.
pub fn closed_sequence(
    registered: bool,
    address: i16,
    coarse: i16,
    fine: Option<i16>,
) -> impl Iterator<Item = Controller> {
    let bits = |value: i16| (value & 0x7f) as u8;
    let address = Address { registered, bytes: [Some(bits(address >> 7)), Some(bits(address))] };
    let data = [(6, bits(coarse))].into_iter().chain(fine.map(|fine| (38, bits(fine))));
    address.selection().chain(data).chain(Address::NULL.selection())
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Address {
    registered: bool,
    /// Coarse and fine, if they have been sent.
    bytes: [Option<u8>; 2],
}

impl Address {
    const NULL: Address = Address { registered: true, bytes: [Some(127); 2] };

    fn selection(self) -> impl Iterator<Item = Controller> {
        let numbers = if self.registered { [101, 100] } else { [99, 98] };
        numbers.into_iter().zip(self.bytes).filter_map(|(number, byte)| Some((number, byte?)))
    }
}

#[derive(Debug, Clone, Copy)]
pub struct SynthParameter {
    address: Address,
    coarse: Option<u8>,
    fine: Option<u8>,
    /// Increments less decrements, since the last data.
    steps: i8,
}

impl SynthParameter {
    /// Its 14 bits.
    pub fn address(&self) -> u16 {
        let [coarse, fine] = self.address.bytes.map(|byte| u16::from(byte.unwrap_or(0)));
        coarse << 7 | fine
    }

    /// The number of a registered parameter.
    pub fn registered(&self) -> Option<u16> {
        (self.address.registered && self.address.bytes != [None; 2]).then_some(self.address())
    }

    /// Its 14 bits, as far as they are known.
    pub fn value(&self) -> i16 {
        (i16::from(self.coarse.unwrap_or(0)) << 7 | i16::from(self.fine.unwrap_or(0))) + i16::from(self.steps)
    }

    /// What sets it again. Steps from an unknown value cannot be made again.
    fn replay(&self) -> impl Iterator<Item = Controller> {
        let data = [(6, self.coarse), (38, self.fine)].into_iter().filter_map(|(number, byte)| Some((number, byte?)));
        let steps = self.coarse.map_or(0, |_| self.steps.unsigned_abs());
        let step = (if self.steps > 0 { 96 } else { 97 }, 0);
        self.address.selection().chain(data).chain(std::iter::repeat_n(step, steps.into()))
    }
}

#[derive(Debug, Clone, Default)]
pub struct Parameters {
    registered: bool,
    /// The address last sent for an NRPN, and for an RPN.
    addresses: [[Option<u8>; 2]; 2],
    /// The latest last.
    set: Vec<SynthParameter>,
}

impl Parameters {
    /// Past so many, the oldest is forgotten.
    pub const MOST: usize = 256;

    /// One that never allocates again.
    pub fn with_room() -> Parameters {
        Parameters { set: Vec::with_capacity(Self::MOST), ..Parameters::default() }
    }

    fn selected(&self) -> Address {
        Address { registered: self.registered, bytes: self.addresses[usize::from(self.registered)] }
    }

    /// Takes a controller, and gives the parameter that it changed, if any.
    pub fn take(&mut self, (number, value): Controller) -> Option<&SynthParameter> {
        if let 98..=101 = number {
            self.registered = number >= 100;
            self.addresses[usize::from(self.registered)][usize::from(number % 2 == 0)] = Some(value);
        }
        let address = self.selected();
        if !matches!(number, 6 | 38 | 96 | 97) || address.bytes == Address::NULL.bytes {
            return None;
        }
        let known = self.set.iter().rposition(|known| known.address == address).map(|index| self.set.remove(index));
        let mut parameter = known.unwrap_or(SynthParameter { address, coarse: None, fine: None, steps: 0 });
        match number {
            6 => (parameter.coarse, parameter.fine, parameter.steps) = (Some(value), None, 0),
            38 => (parameter.fine, parameter.steps) = (Some(value), 0),
            _ => parameter.steps = parameter.steps.saturating_add(if number == 96 { 1 } else { -1 }),
        }
        if self.set.len() == Self::MOST {
            self.set.remove(0);
        }
        self.set.push(parameter);
        self.set.last()
    }

    pub fn retain(&mut self, keep: impl FnMut(&SynthParameter) -> bool) {
        self.set.retain(keep);
    }

    pub fn clear(&mut self) {
        self.set.clear();
        (self.registered, self.addresses) = Default::default();
    }

    /// What sets the parameters again, and leaves the same address selected.
    pub fn replay(&self) -> impl Iterator<Item = Controller> {
        let is_selected = self.set.last().is_some_and(|last| last.address == self.selected());
        let selection = self.selected().selection().filter(move |_| !is_selected);
        self.set.iter().flat_map(SynthParameter::replay).chain(selection)
    }
}
