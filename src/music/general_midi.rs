//! The names of General MIDI's programs and drums.

/// In order, from program 0.
#[rustfmt::skip]
static PROGRAMS: [&str; 128] = [
    "PIANO", "BRIGHT_PIANO", "ELECTRIC_GRAND", "HONKY_TONK", "ELECTRIC_PIANO", "ELECTRIC_PIANO_2", "HARPSICHORD",
    "CLAVINET", "CELESTA", "GLOCKENSPIEL", "MUSIC_BOX", "VIBRAPHONE", "MARIMBA", "XYLOPHONE", "TUBULAR_BELLS",
    "DULCIMER", "DRAWBAR_ORGAN", "PERCUSSIVE_ORGAN", "ROCK_ORGAN", "CHURCH_ORGAN", "REED_ORGAN", "ACCORDION",
    "HARMONICA", "TANGO_ACCORDION", "NYLON_GUITAR", "STEEL_GUITAR", "JAZZ_GUITAR", "CLEAN_GUITAR", "MUTED_GUITAR",
    "OVERDRIVEN_GUITAR", "DISTORTION_GUITAR", "GUITAR_HARMONICS", "ACOUSTIC_BASS", "FINGER_BASS", "PICK_BASS",
    "FRETLESS_BASS", "SLAP_BASS", "SLAP_BASS_2", "SYNTH_BASS", "SYNTH_BASS_2", "VIOLIN", "VIOLA", "CELLO", "CONTRABASS",
    "TREMOLO_STRINGS", "PIZZICATO", "HARP", "TIMPANI", "STRINGS", "STRINGS_2", "SYNTH_STRINGS", "SYNTH_STRINGS_2",
    "CHOIR", "VOICE_OOHS", "SYNTH_VOICE", "ORCHESTRA_HIT", "TRUMPET", "TROMBONE", "TUBA", "MUTED_TRUMPET",
    "FRENCH_HORN", "BRASS", "SYNTH_BRASS", "SYNTH_BRASS_2", "SOPRANO_SAX", "ALTO_SAX", "TENOR_SAX", "BARITONE_SAX",
    "OBOE", "ENGLISH_HORN", "BASSOON", "CLARINET", "PICCOLO", "FLUTE", "RECORDER", "PAN_FLUTE", "BLOWN_BOTTLE",
    "SHAKUHACHI", "WHISTLE", "OCARINA", "SQUARE_LEAD", "SAW_LEAD", "CALLIOPE_LEAD", "CHIFF_LEAD", "CHARANG_LEAD",
    "VOICE_LEAD", "FIFTHS_LEAD", "BASS_LEAD", "NEW_AGE_PAD", "WARM_PAD", "POLYSYNTH_PAD", "CHOIR_PAD", "BOWED_PAD",
    "METALLIC_PAD", "HALO_PAD", "SWEEP_PAD", "RAIN", "SOUNDTRACK", "CRYSTAL", "ATMOSPHERE", "BRIGHTNESS", "GOBLINS",
    "ECHOES", "SCI_FI", "SITAR", "BANJO", "SHAMISEN", "KOTO", "KALIMBA", "BAGPIPE", "FIDDLE", "SHANAI", "TINKLE_BELL",
    "AGOGO", "STEEL_DRUMS", "WOODBLOCK", "TAIKO", "MELODIC_TOM", "SYNTH_DRUM", "REVERSE_CYMBAL", "FRET_NOISE",
    "BREATH_NOISE", "SEASHORE", "BIRD_TWEET", "TELEPHONE", "HELICOPTER", "APPLAUSE", "GUNSHOT",
];

/// In order, from key 35.
#[rustfmt::skip]
static DRUMS: [&str; 47] = [
    "ACOUSTIC_KICK", "KICK", "RIM", "SNARE", "CLAP", "ELECTRIC_SNARE", "LOW_FLOOR_TOM", "HAT", "HIGH_FLOOR_TOM",
    "PEDAL_HAT", "LOW_TOM", "OPEN_HAT", "LOW_MID_TOM", "HIGH_MID_TOM", "CRASH", "HIGH_TOM", "RIDE", "CHINA",
    "RIDE_BELL", "TAMBOURINE", "SPLASH", "COWBELL", "CRASH_2", "VIBRASLAP", "RIDE_2", "HIGH_BONGO", "LOW_BONGO",
    "MUTE_CONGA", "HIGH_CONGA", "LOW_CONGA", "HIGH_TIMBALE", "LOW_TIMBALE", "HIGH_AGOGO", "LOW_AGOGO", "CABASA",
    "MARACAS", "SHORT_WHISTLE", "LONG_WHISTLE", "SHORT_GUIRO", "LONG_GUIRO", "CLAVES", "HIGH_WOODBLOCK",
    "LOW_WOODBLOCK", "MUTE_CUICA", "OPEN_CUICA", "MUTE_TRIANGLE", "OPEN_TRIANGLE",
];

/// The short names that patterns and kits use.
pub const DRUM_WORDS: [(&str, u8); 14] = [
    ("bd", 36),
    ("sd", 38),
    ("rim", 37),
    ("cp", 39),
    ("hh", 42),
    ("oh", 46),
    ("lt", 45),
    ("mt", 47),
    ("ht", 50),
    ("cr", 49),
    ("rd", 51),
    ("tb", 54),
    ("cb", 56),
    ("sh", 70),
];

/// The drums' programs, as General MIDI 2 has them.
pub const KITS: [(&str, u8); 8] = [
    ("STANDARD_KIT", 0),
    ("ROOM_KIT", 8),
    ("POWER_KIT", 16),
    ("ELECTRONIC_KIT", 24),
    ("TR808", 25),
    ("JAZZ_KIT", 32),
    ("BRUSH_KIT", 40),
    ("ORCHESTRA_KIT", 48),
];

pub fn kit_name(program: u8) -> Option<&'static str> {
    KITS.iter().find(|kit| kit.1 == program).map(|kit| kit.0)
}

pub fn programs() -> impl Iterator<Item = (&'static str, u8)> {
    PROGRAMS.iter().copied().zip(0..)
}

pub fn program_name(program: u8) -> &'static str {
    PROGRAMS[usize::from(program & 0x7f)]
}

pub fn drums() -> impl Iterator<Item = (&'static str, u8)> {
    DRUMS.iter().copied().zip(35..)
}

pub fn drum_name(key: u8) -> Option<&'static str> {
    DRUMS.get(usize::from(key.checked_sub(35)?)).copied()
}
