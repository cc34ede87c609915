//! Finding a MIDI port by what the musician typed.

use crate::base::diagnostic::{Diagnostic, Result};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct PortName {
    /// The system's own address, such as `14:0`, which may change when a device returns.
    pub id: String,
    pub full: String,
}

impl PortName {
    /// Without ALSA's trailing `14:0`.
    pub fn stable(&self) -> &str {
        without_address(&self.full)
    }

    /// The numbered list that `octave ports` prints.
    pub fn list(ports: &[PortName]) -> String {
        let rows: Vec<_> = ports.iter().zip(1..).map(|(port, number)| format!("{number:>3}  {}", port.full)).collect();
        rows.join("\n")
    }

    /// By number, by exact name, or by the only name that contains `wanted`.
    #[cfg_attr(not(feature = "midi"), allow(dead_code))]
    pub fn find<'a>(ports: &'a [PortName], wanted: &str) -> Result<&'a PortName> {
        if let Some(port) = wanted.parse::<usize>().ok().and_then(|number| ports.get(number.checked_sub(1)?)) {
            return Ok(port);
        }
        let (typed, bare) = (wanted.to_lowercase(), without_address(wanted).to_lowercase());
        let tests: [&dyn Fn(&PortName) -> bool; 4] = [
            &|port| port.full.to_lowercase() == typed || port.id == typed,
            &|port| port.stable().to_lowercase() == bare,
            &|port| port.stable().to_lowercase().split(':').any(|piece| piece == bare),
            // A small number that is not in the list is a slip, and not a piece of some name.
            &|port| {
                port.stable().to_lowercase().contains(&bare)
                    && !bare.is_empty()
                    && !matches!(bare.parse(), Ok(0..=32_u8))
            },
        ];
        let mut matches = tests.iter().map(|test| ports.iter().filter(|port| test(port)).collect::<Vec<_>>());
        let listed = || format!("choose by number, or by more of the name:\n{}", Self::list(ports));
        match matches.find(|found| !found.is_empty()).as_deref() {
            Some([port]) => Ok(port),
            Some(several) => {
                let names: Vec<_> = several.iter().map(|port| &*port.full).collect();
                Err(Diagnostic::error(format!("`{wanted}` matches several ports: {}", names.join(", "))).hint(listed()))
            }
            None if ports.is_empty() => {
                Err(Diagnostic::error(format!("no MIDI port matches `{wanted}`: there are none")))
            }
            None => Err(Diagnostic::error(format!("no MIDI port matches `{wanted}`")).hint(listed())),
        }
    }
}

fn without_address(name: &str) -> &str {
    let is_address =
        |word: &str| word.split_once(':').is_some_and(|(a, b)| a.parse::<u8>().is_ok() && b.parse::<u8>().is_ok());
    name.rsplit_once(' ').filter(|(_, last)| is_address(last)).map_or(name, |(rest, _)| rest)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn find(wanted: &str) -> Result<String, String> {
        let ports =
            ["Midi Through:Port-0 14:0", "Volca:Volca 20:0", "Volca Bass:Volca Bass 24:0", "Volca Drum:In 28:0"]
                .map(|full| PortName { id: full.rsplit(' ').next().unwrap().into(), full: full.into() });
        PortName::find(&ports, wanted).map(|port| port.id.clone()).map_err(|error| error.message().into())
    }

    #[test]
    fn a_port_is_found_by_number_name_or_part_of_it() {
        assert_eq!(find("3").unwrap(), "24:0");
        assert_eq!(find("THROUGH").unwrap(), "14:0");
        assert_eq!(find("Volca Bass:Volca Bass 99:0").unwrap(), "24:0");
    }

    #[test]
    fn an_exact_match_wins() {
        assert_eq!(find("volca").unwrap(), "20:0");
    }

    #[test]
    fn two_partial_matches_are_both_listed() {
        assert_eq!(
            find("volca ").unwrap_err(),
            "`volca ` matches several ports: Volca Bass:Volca Bass 24:0, Volca Drum:In 28:0"
        );
    }

    #[test]
    fn the_address_is_no_part_of_the_name() {
        assert!(find("14").is_err());
        assert!(find("0").is_err());
    }
}
