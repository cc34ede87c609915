//! The tests that use Octave from outside: through its public items, or as the `octave` command.

mod algebra;
mod announced;
mod audio;
mod channels;
mod command_line;
#[cfg(unix)]
mod company;
mod composing;
mod conducting;
mod diagnostics;
mod docs;
mod editing;
mod evaluation_rules;
#[cfg(unix)]
mod faults;
#[cfg(unix)]
mod files;
mod fonts;
mod fuzz;
mod import;
mod journal;
mod language;
mod layers;
#[cfg(target_os = "linux")]
mod limits;
mod lineup;
#[cfg(unix)]
mod lsp;
mod metre;
mod midi;
mod notation;
mod own_samples;
mod patterns;
mod performing;
mod saves;

#[cfg(unix)]
mod prompt;
mod release;
mod roll;
mod sequences;
mod shaping;
#[cfg(unix)]
mod sound_files;
mod sound_settings;
mod stage;
#[cfg(unix)]
mod studio;
#[cfg_attr(not(unix), expect(dead_code, reason = "many tests need FIFOs or terminals"))]
mod support;
mod text;
mod tiny;
mod type_rules;
#[cfg(unix)]
mod view;
#[cfg(unix)]
mod watch;
mod well_typed;
#[cfg(unix)]
mod wire;
mod write;
