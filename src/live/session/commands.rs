//! The table of `:commands`, which also gives their help and completion.

use super::Session;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::is_blank;
use crate::base::words::did_you_mean;
use crate::language::syntax::names::name_length;
use crate::live::core::arguments::{self, Call};
use crate::live::core::{Core, Plan, Verdict};

/// What a command's argument is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ArgumentKind {
    Nothing,
    Words,
    Names,
    Expression,
    File,
    FileAndExpression,
    Port,
    /// What may follow `|>`, on one line.
    Steps,
    /// A number, and then an entry.
    Cue,
}

#[derive(Clone, Copy)]
pub(super) enum Run {
    /// It changes the music or σ, and goes in the journal as it was typed.
    Change(fn(&mut Core, &Call) -> Verdict<Plan>),
    /// It only looks at the core.
    Ask(fn(&Core, &Call) -> Verdict<String>),
    /// It needs the clock, a port, a file or the screen.
    Host(fn(&mut Session, &Call) -> Verdict),
}

pub struct Command {
    /// The name, then the form of the argument.
    pub usage: &'static str,
    pub description: &'static str,
    pub takes: ArgumentKind,
    pub(super) run: Run,
}

impl Command {
    pub fn name(&self) -> &'static str {
        self.usage.split(' ').next().unwrap_or(self.usage)
    }

    /// Whether it touches nothing but the session, and lets no time pass.
    pub fn can_be_rehearsed(&self) -> bool {
        !matches!(self.run, Run::Host(_))
            || matches!(self.name(), "seed" | "set" | "cc" | "read" | "scene" | "end" | "help" | "tutorial")
    }

    /// Whether it may be cued.
    pub fn changes_music(&self, argument: &str) -> bool {
        match self.name() {
            "seed" | "scene" => !argument.is_empty(),
            "set" => !matches!(arguments::words(argument)[..], [] | ["clock" | "latency", ..]),
            "cc" | "load" => true,
            _ => matches!(self.run, Run::Change(_)) && !self.is_for_journals(),
        }
    }

    pub fn is_for_journals(&self) -> bool {
        self.description.starts_with("in journals")
    }

    pub fn named(name: &str) -> Option<&'static Command> {
        COMMANDS.iter().find(|command| command.name() == name)
    }
}

use ArgumentKind::{Cue, Expression, File, FileAndExpression, Names, Nothing, Port, Steps, Words};
use Run::{Ask, Change, Host};

#[rustfmt::skip]
pub static COMMANDS: &[Command] = &[
    Command { usage: "play EXPR", takes: Expression, run: Change(Core::play),
        description: "queue a section, or one bar of a pattern" },
    Command { usage: "loop NAME", takes: Names, run: Change(Core::start_loops),
        description: "loop a declared section or pattern from the next bar line" },
    Command { usage: "stop [NAME]", takes: Names, run: Change(Core::stop),
        description: "stop everything now, or one loop or queued section at the next bar line" },
    Command { usage: "sync [NAME]", takes: Names, run: Change(Core::sync), description: "start all loops, or one, afresh at the next bar line" },
    Command { usage: "mute [NAME]", takes: Names, run: Change(|core, call| core.mute(call, true)), description: "silence a loop, or all, from the next bar line; it keeps its place" },
    Command { usage: "unmute [NAME]", takes: Names, run: Change(|core, call| core.mute(call, false)), description: "hear a muted loop again, or all" },
    Command { usage: "solo NAME", takes: Names, run: Change(Core::solo),
        description: "hear only the loops named" },
    Command { usage: "unsolo", takes: Nothing, run: Change(Core::unsolo),
        description: "end the solo" },
    Command { usage: "fade [NAME] PERCENT|in|out [BARS]", takes: Names, run: Change(Core::fade), description: "move the level of a loop, or of all, from the next bar line" },
    Command { usage: "all STEP|off", takes: Steps, run: Change(Core::set_all), description: "put every loop through a step" },
    Command { usage: "scene [[save] NAME]", takes: Names, run: Host(Session::scene), description: "keep what is playing, bring that back, or list the scenes" },
    Command { usage: "on N ENTRY", takes: Cue, run: Host(Session::cue_line), description: "cue an entry for the start of the next phrase of N bars" },
    Command { usage: "after N ENTRY", takes: Cue, run: Host(Session::cue_line), description: "cue an entry for N bars after the next bar line" },
    Command { usage: "cues", takes: Nothing, run: Host(Session::list_cues), description: "list the cues that wait" },
    Command { usage: "cancel", takes: Nothing, run: Host(Session::cancel_cues), description: "drop them" },
    Command { usage: "bpm N", takes: Words, run: Change(Core::set_tempo),
        description: "set the tempo on the next beat" },
    Command { usage: "wait BEATS", takes: Words, run: Host(Session::wait),
        description: "let time pass: 3, 0.5 or 1/3" },
    Command { usage: "undo", takes: Nothing, run: Change(Core::undo),
        description: "go back to before the last declaring entry" },
    Command { usage: "redo", takes: Nothing, run: Change(Core::redo),
        description: "take back an undo" },
    Command { usage: "forget NAME", takes: Names, run: Change(Core::forget),
        description: "remove a name, and stop it if it loops" },
    Command { usage: "seed [N]", takes: Words, run: Host(Session::set_seed),
        description: "set the seed of all chance" },
    Command { usage: "set [NAME VALUE]", takes: Words, run: Host(Session::set),
        description: "autoplay on|off, metre N/D, beats N, grid N, phrase N, clock on|off or latency PORT MS" },
    Command { usage: "save FILE [EXPR]", takes: FileAndExpression, run: Host(Session::save),
        description: "write EXPR, or else main, or else the take, as .mid, .wav or .svg" },
    Command { usage: "take FILE", takes: File, run: Host(Session::save_take),
        description: "write the performance as it was heard" },
    Command { usage: "write [--force] FILE", takes: File, run: Host(Session::write_program),
        description: "write a program that gives every name its present value" },
    Command { usage: "load FILE", takes: File, run: Host(Session::load),
        description: "run a program; its main and its loops play" },
    Command { usage: "import FILE", takes: File, run: Host(Session::import), description: "declare the tracks of a MIDI file, and its main; nothing plays" },
    Command { usage: "watch FILE|off", takes: File, run: Host(Session::watch),
        description: "load a program again each time it is saved" },
    Command { usage: "env", takes: Nothing, run: Ask(Core::list_environment),
        description: "list the declared names" },
    Command { usage: "type EXPR", takes: Expression, run: Ask(Core::show_type),
        description: "show a type" },
    Command { usage: "events EXPR", takes: Expression, run: Host(Session::show_events),
        description: "list the events of a section, or of one bar of a pattern" },
    Command { usage: "show EXPR", takes: Expression, run: Host(Session::show_roll),
        description: "draw the same as a piano roll" },
    Command { usage: "view [on|off]", takes: Words, run: Host(Session::view), description: "show the loops, their sounding words and a moving roll above the prompt" },
    Command { usage: "status", takes: Nothing, run: Host(Session::show_status),
        description: "show the tempo, position, voices, ports and lateness" },
    Command { usage: "ports", takes: Nothing, run: Host(Session::list_ports),
        description: "list the MIDI ports" },
    Command { usage: "port [+]SPEC", takes: Port, run: Host(Session::change_port),
        description: "play to another output; with +, to one more" },
    Command { usage: "samples [DIR]", takes: File, run: Host(Session::samples), description: "add a folder of samples, or list the names that there are" },
    Command { usage: "kit DIR|off", takes: File, run: Host(Session::change_kit), description: "give the synth the drums in a folder, from the next bar line" },
    Command { usage: "panic", takes: Nothing, run: Host(Session::panic),
        description: "stop, and send all-notes-off on every channel" },
    Command { usage: "in [+]SPEC", takes: Port, run: Host(Session::change_input),
        description: "listen to a MIDI or OSC input; with +, to one more" },
    Command { usage: "link [on|off]", takes: Words, run: Host(Session::link),
        description: "share the tempo and the bar lines through Ableton Link" },
    Command { usage: "record NAME BARS", takes: Words, run: Host(Session::record),
        description: "declare what is played on the input from the next bar line" },
    Command { usage: "cc N VALUE [CHANNEL]", takes: Words, run: Host(Session::turn_knob), description: "set what cc(N) and knob(N, …) read, as a knob would" },
    Command { usage: "knobs", takes: Nothing, run: Host(Session::list_knobs), description: "list the controllers that have moved, the latest first" },
    Command { usage: "begin", takes: Words, run: Host(Session::stray_end),
        description: "start a paste, which :end closes" },
    Command { usage: "end", takes: Nothing, run: Host(Session::stray_end),
        description: "close a paste" },
    Command { usage: "late NAME", takes: Names, run: Host(Session::mark_late),
        description: "in journals: this loop's next pass was not ready" },
    Command { usage: "read N VALUE [CHANNEL]", takes: Words, run: Host(Session::note_knob_read), description: "in journals: what was read of a knob that had moved on" },
    Command { usage: "clock BPM|off", takes: Words, run: Change(Core::follow_clock),
        description: "in journals: the tempo of an outside clock" },
    Command { usage: "shared BPM|on|off", takes: Words, run: Change(Core::share),
        description: "in journals: Link came on or went off, or a peer set this tempo" },
    Command { usage: "locate BEATS", takes: Words, run: Change(Core::locate),
        description: "in journals: an outside clock jumped to this position" },
    Command { usage: "help [TOPIC]", takes: Words, run: Host(Session::help),
        description: "explain a command, a built-in, a setting or a topic" },
    Command { usage: "tutorial [STEP]", takes: Words, run: Host(Session::tutorial),
        description: "learn Octave step by step" },
    Command { usage: "quit", takes: Nothing, run: Host(Session::quit),
        description: "leave, as Ctrl-D does" },
    Command { usage: "exit", takes: Nothing, run: Host(Session::quit),
        description: "the same" },
];

/// A line that starts with a colon.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub word: &'a str,
    /// Without any comment.
    pub argument: &'a str,
    pub argument_offset: usize,
}

impl<'a> Line<'a> {
    pub fn of(text: &'a str) -> Option<Line<'a>> {
        let rest = text.trim_start_matches(is_blank).strip_prefix(':')?;
        let (word, rest) = rest.split_at(name_length(rest));
        let rest = rest.trim_start_matches(is_blank);
        Some(Line { word, argument: arguments::without_comment(rest), argument_offset: text.len() - rest.len() })
    }

    /// Its row of the table, if it has one and an argument that may fit it.
    pub fn command(&self) -> Result<&'static Command> {
        let command = Command::named(self.word).ok_or_else(|| {
            let names: Vec<_> = COMMANDS.iter().map(|command| format!(":{}", command.name())).collect();
            let near = did_you_mean(&format!(":{}", self.word), names.iter().map(String::as_str));
            Diagnostic::error(format!("there is no command `:{}`", self.word))
                .hint(near.unwrap_or("`:help` lists them".into()))
        })?;
        let optional = command.usage.ends_with(']') && !matches!(command.name(), "save" | "fade" | "cc" | "read");
        if self.argument.is_empty() != (command.takes == Nothing) && !optional {
            let wanted = command.usage.split_once(' ').map_or("nothing", |(_, form)| form);
            let error = Diagnostic::error(format!("expected {wanted} after `:{}`", self.word));
            return Err(error.hint(format!("`:{}`: {}", command.usage, command.description)));
        }
        Ok(command)
    }

    /// For `:on` and `:after`: where the entry starts, if there is one.
    pub fn cued_offset(&self) -> Option<usize> {
        let (_, entry) = self.argument.split_once(is_blank).filter(|_| matches!(self.word, "on" | "after"))?;
        Some(self.argument_offset + self.argument.len() - entry.trim_start_matches(is_blank).len())
    }

    /// The command that it cues, unless that is a cue again.
    pub fn cued(&self) -> Option<Line<'a>> {
        let start = self.cued_offset()?;
        let command = Line::of(&self.argument[start - self.argument_offset..])?;
        let argument = if matches!(command.word, "on" | "after") { "" } else { command.argument };
        Some(Line { argument, argument_offset: start + command.argument_offset, ..command })
    }

    /// Whether it cues the rest of a paste.
    pub fn is_heading(&self) -> bool {
        matches!(self.word, "on" | "after") && self.cued_offset().is_none()
    }

    /// Where its expression or its steps start.
    pub fn code_offset(&self) -> Option<usize> {
        let own = self.cued().unwrap_or(*self);
        (own.word == "all").then_some(own.argument_offset).or_else(|| self.expression_offset())
    }

    /// Where its expression starts, if it takes one. That may go on over further lines.
    pub fn expression_offset(&self) -> Option<usize> {
        match Command::named(self.word)?.takes {
            Expression => Some(self.argument_offset),
            Cue => self.cued().map_or(self.cued_offset(), |command| command.expression_offset()),
            FileAndExpression => {
                Some(self.argument_offset + self.argument.len() - arguments::split_file(self.argument).1.len())
            }
            _ => None,
        }
    }
}

impl Session {
    fn wait(&mut self, call: &Call) -> Verdict {
        Ok(self.wait_for(arguments::wait(call.argument)?)?)
    }

    fn scene(&mut self, call: &Call) -> Verdict {
        match arguments::words(call.argument)[..] {
            [] => {
                self.answer(&self.core.list_scenes());
                Ok(())
            }
            ["save", name] => self.change(call, |core| core.save_scene(name)),
            [name] if name != "save" => self.change(call, |core| core.go_to_scene(name)),
            _ => Err(Diagnostic::error("expected a scene's name, or `save` and a name")
                .hint("`:scene save verse` keeps what is playing, and `:scene verse` brings it back")
                .into()),
        }
    }

    fn set_seed(&mut self, call: &Call) -> Verdict {
        if call.argument.is_empty() {
            self.answer(&self.core.describe_seed());
            return Ok(());
        }
        self.change(call, |core| core.set_seed(call.argument))
    }

    fn set(&mut self, call: &Call) -> Verdict {
        match arguments::words(call.argument)[..] {
            [] => {
                self.answer(&self.core.describe_preferences(self.read(|transport| transport.metre())));
                Ok(())
            }
            ["clock", state @ ("on" | "off")] => self.send_clock(state == "on"),
            ["latency", port, milliseconds] => self.set_latency(port, milliseconds),
            ref words => self.change(call, |core| core.set(words)),
        }
    }

    fn stray_end(&mut self, _: &Call) -> Verdict {
        Err(Diagnostic::error("this `:end` has no `:begin`").into())
    }

    fn quit(&mut self, _: &Call) -> Verdict {
        self.has_quit = true;
        Ok(())
    }
}
