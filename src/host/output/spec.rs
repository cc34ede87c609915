//! What `--port` and `--in` are given.

use std::convert::Infallible;
use std::path::PathBuf;
use std::str::FromStr;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Spec {
    None,
    Virtual,
    Synth,
    Raw(PathBuf),
    /// A name, part of one, or a number from `octave ports`.
    Named(String),
}

impl FromStr for Spec {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Spec, Infallible> {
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
