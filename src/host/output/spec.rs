//! What `--port` and `--in` are given.

use std::convert::Infallible;
use std::io;
use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::str::FromStr;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::words::reason;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Spec {
    None,
    Virtual,
    Synth,
    Raw(PathBuf),
    Osc(OscAddress),
    /// A name, part of one, or a number from `octave ports`.
    Named(String),
}

/// `PORT` or `HOST:PORT`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct OscAddress(String);

impl FromStr for Spec {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Spec, Infallible> {
        // A MIDI port's name may start with `osc:` too.
        let is_address = |rest: &&str| {
            !rest.contains(' ') && rest.rsplit(':').next().is_some_and(|port| port.parse::<u64>().is_ok())
        };
        if let Some(address) = text.strip_prefix("osc:").filter(is_address) {
            return Ok(Spec::Osc(OscAddress(address.into())));
        }
        Ok(match text {
            "none" => Spec::None,
            "virtual" => Spec::Virtual,
            "synth" => Spec::Synth,
            _ => text
                .strip_prefix("raw:")
                .map_or_else(|| Spec::Named(text.into()), |path| Spec::Raw(crate::host::files::expand_home(path))),
        })
    }
}

impl Spec {
    /// For an error in opening it.
    pub fn explain(&self, error: Diagnostic) -> Diagnostic {
        let is_slip = matches!(self, Spec::Named(name) if name == "osc" || name.starts_with("osc:"));
        error.maybe_hint(is_slip.then_some("for OSC, write `osc:PORT` or `osc:HOST:PORT`, as in `osc:9000`"))
    }
}

impl OscAddress {
    /// With no host, it is the loopback address. Of a host's several, IPv4 comes first, since few programs listen to more.
    pub fn resolve(&self) -> Result<SocketAddr> {
        let (host, port) = self.0.rsplit_once(':').unwrap_or(("", &self.0));
        let port = port.parse().ok().filter(|&port: &u16| port > 0);
        let port = port.ok_or_else(|| self.cannot_open(&io::Error::other("a port's number is from 1 to 65535")))?;
        if host.is_empty() {
            return Ok((Ipv4Addr::LOCALHOST, port).into());
        }
        let found = (host.trim_matches(['[', ']']), port).to_socket_addrs().into_iter().flatten();
        found
            .min_by_key(SocketAddr::is_ipv6)
            .ok_or_else(|| self.cannot_open(&io::Error::other("no such host is known")))
    }

    pub fn cannot_open(&self, error: &io::Error) -> Diagnostic {
        Diagnostic::error(format!("cannot open osc:{}: {}", self.0, reason(error)))
    }
}
