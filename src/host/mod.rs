//! The machine that we run on: ports, the audio device, files and the operating system. Nothing here knows the language.

pub mod export;
pub mod files;
#[cfg(test)]
mod heap;
pub mod input;
pub mod link;
pub mod output;
pub mod player;
pub mod progress;
pub mod sound_files;
pub mod sounds;
pub mod system;
pub mod watcher;
mod wav;
