//! The sizes past which Octave refuses, so that no input can exhaust time, memory or the stack.

pub const SOURCE_BYTES: usize = 64 << 20;
pub const NESTING: usize = 200;
/// The size of one text's syntax tree. An expression counts 1, a section 5 and a declaration 8; plain notes are free.
pub const SYNTAX: usize = 12_000_000;
/// Notes or list items in one value.
pub const ITEMS: usize = 10_000_000;
/// Notes and list items in all values together.
pub const ITEMS_HELD: usize = 40_000_000;
/// Evaluation steps in one declaration.
pub const STEPS: u64 = 100_000_000;
/// Expressions checked inside the functions that one declaration calls.
pub const CHECK_STEPS: usize = 2_000_000;
/// The length of a note or a section.
pub const BEATS: i64 = 100_000_000;
/// Changes of settings in one piece, ramps included.
pub const CHANGES: usize = 10_000_000;
/// Notes in one bar of a pattern, at any stage of working it out.
pub const NOTES_IN_BAR: usize = 100_000;
/// The equal shares of one row of a pattern.
pub const SHARES: usize = 1_000_000_000;
/// Steps to work out one bar of a pattern.
pub const BAR_STEPS: u64 = 2_000_000;
/// Parts in one pattern.
pub const STRANDS: usize = 256;
/// Bytes in one SysEx message.
pub const SYSEX_BYTES: usize = 64 << 10;
/// Bytes in a MIDI file that is imported.
pub const MIDI_BYTES: usize = 32 << 20;
/// Its events, not counting the ends of notes.
pub const MIDI_EVENTS: usize = 1_000_000;
/// Bytes in one sound file.
pub const SOUND_BYTES: u64 = 512 << 20;
/// The length of one sample.
pub const SAMPLE_SECONDS: u32 = 600;
/// Bytes of the samples that are in memory.
pub const SAMPLE_BYTES: usize = 512 << 20;
/// Events in the take.
pub const TAKE_EVENTS: usize = 40_000_000;
/// The length of one `:wait`.
pub const WAIT_BEATS: i64 = 1_000_000;
/// Errors reported by one run.
pub const ERRORS: usize = 200;
pub const UNDO_STEPS: usize = 1000;
pub const CUES: usize = 1000;
/// For a cue, and for a fade.
pub const BARS_AHEAD: i64 = 10_000;
pub const SCENES: usize = 256;
/// Notes in one SVG piano roll.
pub const DRAWN_NOTES: usize = 200_000;
/// Hours in one WAV file, whose size must fit in 32 bits.
pub const WAV_HOURS: u64 = 6;

/// Runs one level of a recursion, on a new stack if this one is nearly used up.
pub fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(1 << 20, 8 << 20, work)
}
