//! `:help`, all of it drawn from the tables that the language itself runs on.

use super::Session;
use super::commands::{COMMANDS, Command};
use crate::base::diagnostic::Diagnostic;
use crate::base::words::did_you_mean;
use crate::language::eval::builtins::BUILTINS;
use crate::language::eval::signatures;
use crate::language::eval::steps::TRANSFORMS;
use crate::language::foreign;
use crate::live::core::Verdict;
use crate::live::core::arguments::Call;
use crate::music::general_midi::DRUM_WORDS;
use crate::music::{Anchor, Constant, MODES, Setting, Takes, general_midi};

const PATTERNS: &str = r#""bd sd [~ bd] sd"             a pattern: the steps share a bar. ~ is a rest, and brackets squeeze
"1 3, 5"   "<1 4 5>"          together; one step a bar
"1*2 3/2 5@3 8!2"             faster, slower, longer, repeated
"bd(3,8)"  "hh?"  "1 | 5"     3 pulses in 8 steps; dropped by chance; one row or the other
"{1 3 5}%4"   "1 .. 4"        four steps a bar, going round; a run of degrees
"o'1 b'7 eb f#3 $riff"        qualifiers, a letter, a key, a value of yours
chords("Am F <C G7> vi")      chord symbols, by letter or numeral
p |> fast(2) |> CELLO         steps, one after another; any setting is one: |> gate=50
p |> every(4, rev |> up(2))   a step as an argument
p |> cutoff=sine(40, 110)     a signal moves a controller
p & q   p * 8                 together; eight bars, as a section
live a = "1 5"                a loop"#;

const LANGUAGE: &str = "\
|:: 1.. 3.. 5. |              a section: degrees of the scale, each with a length
1.  1..  1...  1!3/8          a half, a quarter, an eighth, a dotted quarter
[1 3 5]..  []..               a chord, a rest
o'1  s'1  #'4  b'7            an octave up, an octave down, sharp, flat
|:scale=/A 4 MIN/, instrument=FLUTE: 1.. |   settings
@[volume=20 linear] 1. @[volume=100]         a ramp between two labels
|:metre=6/8, pickup=1/8, bpm=92.5: 5... 1!75 |   a metre, a pickup, a tempo
a & b   a ++ b   a * 4        together, one after another, repeated
for i in 1~<=4 loop i.. end   a loop; $list splices a list in
f(x) = x + 1                  a function
live a = |:: 1. 5. |          a loop; declare it again to change it on the bar line";

const PERFORMING: &str = r#":on 8 live a = "bd*4"         a cue: at the start of the next phrase of 8 bars
:after 4 :mute a              four bars after the next bar line. :cues lists them, and :cancel drops them
:fade a out   :fade a in 8    a loop's level; :fade a 50 is at once, and with no name it is every loop
:scene save verse             keeps what is playing, and :scene verse brings it back
:all cutoff=40   :all off     every loop through a step
p |> gain(70)                 softer, with its accents kept
p |> cutoff=ramp(20, 110, 8)  a build over eight bars, from where it is first heard
p |> cutoff=knob(74, 20, 110) follows a controller of the input; :knobs tells which have moved
form("<$verse@8 $chorus@4>")  song form: each pattern from its start"#;

const SOUND: &str = r#"p |> sound="saw"               a waveform: sine tri saw square pulse supersaw fm noise
p |> decay=200 |> release=400  an envelope, in ms; attack and sustain too
p |> lowpass=500 |> sweep=24   a filter in Hz, which starts so many semitones higher; highpass too
p |> drive=40 |> crush=6       saturation; fewer bits
p |> delay=40 |> feedback=60   echoes, delay_time=3/16 of a bar apart
"bd*4" |> TR808                a drum machine; :help drums has the other kits
:samples DIR                   your own sounds, each file or folder a name
sound("amen clap:2")           samples as hits; p |> sound="felt" is pitched
p |> slice(8, "1 3 2") |> fit  slices, each as long as its note; chop(8) plays them in turn
These shape the built-in synth, and send nothing to a port. :help settings has them all."#;

/// Plain words, and where they lead.
#[rustfmt::skip]
const LEADS: &[(&str, &str)] = &[
    ("volume loud louder soft softer quiet quieter level levels mix", "`:fade a 50` turns one loop down, and `|> gain(70)` a pattern, with its accents kept; `gain(130)` is louder"),
    ("fade fadeout fadein crossfade", "`:fade a out 4`; two fades in one paste are a crossfade. `|> gain(ramp(0, 100, 8))` is one in a pattern"),
    ("chorus verse song form bridge arrangement", "for song form, `form(\"<$verse@8 $chorus@4>\")`, or on stage `:scene save verse` and `:scene verse`"),
    ("cue drop phrase later schedule quantize quantise", "`:on 8 ENTRY` waits for the phrase, and `:after 4 ENTRY` so many bars"),
    ("build buildup sweep riser automation", "`|> cutoff=ramp(20, 110, 8)`"),
    ("filter", "`|> lowpass=800` on the built-in synth; `|> cutoff=60`, or `|> cutoff=knob(74, 20, 110)`, on any"),
    ("synth waveform waveforms oscillator envelope sample break breaks effects fx", "`:help sound`"),
    ("tempo speed", "`:bpm 128`, or `bpm = 128`; `|> fast(2)` is for one pattern"),
    ("random", "`dice(1, 8)` in a pattern, `?` after a step, `|> degrade(30)`, and `rand(1, 8)` for one number"),
    ("controller fader", "`knob(74, 20, 110)` follows one; `:knobs` lists those that have moved"),
    ("inversion voicings", "`|> invert(1)`, or `|> under(\"e6\")`"),
];

/// Our way of doing what a word stands for, elsewhere or in plain speech.
fn lead(word: &str, is_ours: bool) -> Option<&'static str> {
    let plain = LEADS.iter().find(|(words, _)| words.split(' ').any(|known| known == word)).map(|row| row.1);
    plain.or(foreign::advice(word).filter(|_| !is_ours))
}

const OSC: &str = "\
:port +osc:9001   sends to this machine, or with osc:HOST:PORT to another:
  /octave/note loop key velocity seconds channel sound
  /octave/control loop setting value
  /octave/beat bar beat bpm
:in +osc:9000     listens to this machine, or with osc:0.0.0.0:9000 to all:
  /octave/cc N VALUE         an Int to 127, or a float to 1
  /octave/level NAME VALUE   an Int to 100, or a float to 1
  /octave/mute NAME 0|1
  /octave/scene NAME";

pub const TOPICS: [&str; 11] = [
    "patterns",
    "sound",
    "performing",
    "osc",
    "language",
    "commands",
    "builtins",
    "settings",
    "modes",
    "instruments",
    "drums",
];

fn table(rows: impl IntoIterator<Item = (String, String)>) -> String {
    let rows: Vec<_> = rows.into_iter().collect();
    let width = rows.iter().map(|row| row.0.len()).max().unwrap_or(0);
    rows.iter().map(|(left, right)| format!("{left:<width$}  {right}\n")).collect()
}

/// Names with their numbers, in as many columns as fit.
fn columns(names: impl Iterator<Item = (&'static str, u8)>, width: usize) -> String {
    let cells: Vec<_> = names.map(|(name, number)| format!("{number:>3} {name:<18}")).collect();
    cells.chunks((width / 22).max(1)).map(|row| row.concat().trim_end().to_owned() + "\n").collect()
}

/// A name may have one meaning for lists and sections, and another for patterns.
fn about_builtin(name: &str) -> Option<String> {
    let plain = BUILTINS.iter().map(|row| (&row.signature, row.description, row.example, "gives"));
    let rows = plain.chain(TRANSFORMS.iter().map(|row| (&row.signature, row.description, row.example, "plays")));
    let meanings: Vec<_> = rows
        .filter(|row| row.0.name == name)
        .map(|(signature, description, (example, result), verb)| {
            format!("{signature}\n  {description}\n  {example}  {verb}  {result}")
        })
        .collect();
    (!meanings.is_empty()).then(|| meanings.join("\n"))
}

pub fn about_setting(setting: Setting) -> String {
    let meaning = setting.meaning();
    let is_plain =
        setting.takes() == Takes::Int && setting != Setting::SwingUnit || matches!(setting, Setting::Sound(_));
    setting.range().filter(|_| is_plain).map_or(meaning.to_owned(), |range| {
        format!("{} to {}{}: {meaning}", range.start(), range.end(), setting.unit())
    })
}

fn about_constant(name: &str, constant: Constant) -> String {
    match constant {
        Constant::Int(program) if general_midi::KITS.iter().any(|kit| kit.0 == name) => {
            format!("{name} : Int = {program}, a drum kit, for `instrument=` or as a step")
        }
        Constant::Int(program) => format!("{name} : Int = {program}, a General MIDI program, for `instrument=`"),
        Constant::Mode(mode) => format!("{name} : Mode, with the semitones {:?}", mode.semitones()),
        Constant::Pitch(drum) if drum.anchor == Anchor::Drum => {
            format!("{name} : Pitch, the General MIDI drum on key {}", drum.base)
        }
        Constant::Pitch(_) => format!("{name} : Pitch, a letter: a tonic, or a note in the scale's octave"),
    }
}

pub fn about(topic: &str, width: usize) -> Option<String> {
    let typed = || COMMANDS.iter().filter(|command| !command.is_for_journals());
    let commands = || table(typed().map(|command| (format!(":{}", command.usage), command.description.into())));
    Some(match topic {
        "" => format!("{}\n`:help NAME` explains one name. Topics: {}.", commands(), TOPICS.join(", ")),
        "commands" => commands(),
        "performing" => PERFORMING.into(),
        "osc" => OSC.into(),
        "language" | "live" | "for" | "if" => LANGUAGE.into(),
        "builtins" => signatures().map(|signature| format!("{signature}\n")).collect(),
        "patterns" | "pattern" | "steps" | "|>" => {
            let mut steps: Vec<_> = TRANSFORMS.iter().map(|transform| transform.signature.name).collect();
            steps.dedup();
            format!("{PATTERNS}\n\ndrums: {}\nbuilt-ins: {}", DRUM_WORDS.map(|drum| drum.0).join(" "), steps.join(" "))
        }
        "settings" => {
            table(Setting::NAMED.iter().map(|row| (row.name.into(), about_setting(row.setting))))
                + "and the controllers cc0 to cc119"
        }
        "modes" => table(MODES.map(|(name, mode)| (name.into(), format!("{:?}", mode.semitones())))),
        "instruments" => columns(general_midi::programs(), width),
        "drums" => format!(
            "{}kits:\n{}",
            columns(general_midi::drums(), width),
            columns(general_midi::KITS.into_iter(), width)
        ),
        "sound" => format!("{}\n\n{SOUND}", about_builtin(topic)?),
        "linear" | "ease_in" | "ease_out" | "smooth" => {
            format!("@[volume=10 {topic}] moves a value to that of the next label that sets it")
        }
        "cycle" => "cycle : Int, the number of the loop's current pass, from 0; outside a loop it is 0".into(),
        _ => {
            let command = Command::named(topic.trim_start_matches(':'))
                .map(|command| format!(":{}\n  {}", command.usage, command.description));
            let setting = Setting::named(topic).map(|setting| format!("{topic}=\n  {}", about_setting(setting)));
            let constant = Constant::named(topic).map(|constant| about_constant(topic, constant));
            let drum = DRUM_WORDS.iter().find(|drum| drum.0 == topic).and_then(|drum| general_midi::drum_name(drum.1));
            let drum = drum.map(|drum| format!("{topic}, in a pattern's quotes: the drum {drum}"));
            let meanings: Vec<_> =
                [about_builtin(topic), setting, constant, drum, command].into_iter().flatten().collect();
            return Some(meanings.join("\n")).filter(|text| !text.is_empty());
        }
    })
}

impl Session {
    pub(super) fn help(&mut self, call: &Call) -> Verdict {
        let own = about(call.argument, self.console.answer_style().width.unwrap_or(80));
        let text = match (lead(call.argument, own.is_some()), own) {
            (Some(lead), Some(own)) => Some(format!("{own}\nSee too: {lead}")),
            (lead, own) => own.or(lead.map(|lead| format!("{}: {lead}", call.argument))),
        };
        let text = text.ok_or_else(|| {
            let names = self
                .core
                .context()
                .names()
                .chain(TOPICS)
                .chain(COMMANDS.iter().map(|command| -> &str { command.name() }));
            let near = did_you_mean(call.argument, names.chain(Setting::names()).filter(|&name| name != call.argument));
            Diagnostic::error(format!("there is no help on `{}`", call.argument))
                .hint(near.unwrap_or(format!("the topics are {}", TOPICS.join(", "))))
        })?;
        self.answer(&self.console.answer_style().wrap(&text));
        Ok(())
    }
}

#[cfg(test)]
mod tests;
