//! Our words for those of Strudel and Tidal.

/// Names separated by spaces, and what to do in their place.
#[rustfmt::skip]
const ADVICE: &[(&str, &str)] = &[
    ("s sound", "a pattern needs no wrapper: write `\"bd sd\"`, and choose a sound with `|> CELLO`"),
    ("n note mini", "a pattern needs no wrapper: write `\"1 3 5\"` or `\"c e g\"`; degrees count from 1"),
    ("chord", "write `chords(\"Am F C/E G7\")`"),
    ("voicing voicings anchor", "write `chords(\"Am F C G7\") |> under(\"e6\")`, or `|> invert(1)`"),
    ("rootNotes", "write `|> roots`"),
    ("scale", "write `|> /D 4 DOR/`"),
    ("stack overlay", "write `a & b`, or a comma inside the quotes"),
    ("cat slowcat", "write `\"<$a $b>\"`"),
    ("seq sequence fastcat stepcat timecat timeCat", "write `\"$a $b\"`, with `@` for weights"),
    ("arrange pickRestart pickReset seqPLoop ur", "write `form(\"<$verse@8 $chorus@4>\")`"),
    ("reset", "write `|> restart(\"x/4\")`"),
    ("all", "write `:all cutoff=40`, with any step"),
    ("xfade xfadeIn", "paste `:fade a out 4` and `:fade b in 4` together"),
    ("slider midin", "write `knob(74, 20, 110)`, for a controller of the input"),
    ("jumpMod anticipate qtrigger", "write `:on 8 live a = ...`, which waits for the phrase"),
    ("polymeter pm", "write `\"{1 2 3, 4 5}\"`"),
    ("silence", "write `\"~\"`"),
    ("run", "write `\"1 .. 8\"`"),
    ("firstOf", "write `|> every(4, rev)`"),
    ("lastOf", "write `|> fill(4, rev)`"),
    ("sometimesBy often rarely almostAlways almostNever", "write `|> sometimes(25, rev)`, with a percent"),
    ("degradeBy undegradeBy", "write `|> degrade(30)`, with a percent"),
    ("density hurry", "write `|> fast(2)`"),
    ("sparsity", "write `|> slow(2)`"),
    ("add sub scaleTranspose", "write `|> up(2)` for steps of the scale, `|> transpose(2)` for semitones, or `|> add(2)` for plain numbers"),
    ("octave", "write `|> o'` or `|> s'`"),
    ("euclid euclidRot", "write `\"bd(3,8)\"`, or `|> struct(\"x(3,8)\")`"),
    ("stut echoWith delay", "write `|> echo(3, 1/8, 50)`"),
    ("layer", "write `|> layer(up(2), rev)`, with a step for each copy"),
    ("juxBy", "write `|> jux(rev)`"),
    ("seg", "write `|> segment(8)`"),
    ("range", "a signal takes its range: `sine(40, 110)`"),
    ("cosine", "write `sine(40, 110) |> early(1/4)`"),
    ("isaw", "write `saw(110, 40)`"),
    ("perlin", "write `noise(1, 8)`"),
    ("irand", "write `dice(1, 8)`"),
    ("gain postgain", "write `|> gain(80)`, a percent of the velocities"),
    ("velocity amp", "write `|> velocity=100`, from 1 to 127, or `|> gain(80)`, a percent"),
    ("lpf ctf cutoff", "write `|> cutoff=60`, from 0 to 127"),
    ("lpq resonance", "write `|> resonance=90`, from 0 to 127"),
    ("room", "write `|> reverb=80`, from 0 to 127"),
    ("pan", "write `|> pan=0`, from 0 on the left to 127"),
    ("clip legato", "write `|> gate=50`, a percent"),
    ("swing swingBy", "write `|> swing=66`"),
    ("midichan", "write `|> channel=3`"),
    ("setcps setcpm cpm", "write `bpm = 120`; a cycle is a bar"),
    ("d1 d2 d3 d4", "a loop is `live name = \"bd sd\"`"),
    ("hush", "write `:stop`"),
    ("samples bank speed chop striate slice crush coarse vowel distort shape attack release sustain decay hpf",
     "Octave has nothing like it: it sends MIDI, and `:help settings` lists what a synth can be told"),
    ("inside outside zoom linger press ribbon pick squeeze when", "Octave has nothing like it; `:help patterns` lists the steps"),
];

pub fn advice(name: &str) -> Option<&'static str> {
    ADVICE.iter().find(|(names, _)| names.split(' ').any(|known| known == name)).map(|row| row.1)
}

/// Our name for a mode that is written out.
pub fn mode(word: &str) -> Option<&'static str> {
    const WORDS: [(&str, &str); 11] = [
        ("major", "MAJ"),
        ("minor", "MIN"),
        ("ionian", "ION"),
        ("dorian", "DOR"),
        ("phrygian", "PHRYG"),
        ("lydian", "LYD"),
        ("mixolydian", "MIXOLYD"),
        ("aeolian", "AEOL"),
        ("locrian", "LOCR"),
        ("pentatonic", "PENT_MAJ"),
        ("chromatic", "CHROM"),
    ];
    WORDS.iter().find(|known| known.0.eq_ignore_ascii_case(word)).map(|known| known.1)
}
