//! The table of `:commands`, which also gives their help and completion.

use std::sync::Arc;

use super::{Session, Verdict, arguments};
use crate::diagnostic::{Diagnostic, did_you_mean};
use crate::source::{Source, is_blank};
use crate::syntax::lexer::name_length;

/// What a command's argument is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Takes {
    Nothing,
    Words,
    Names,
    Expression,
    File,
    FileAndExpression,
    Port,
}

pub struct Command {
    /// The name, then the form of the argument.
    pub usage: &'static str,
    pub description: &'static str,
    pub takes: Takes,
    run: fn(&mut Session, &Call) -> Verdict,
}

impl Command {
    pub fn name(&self) -> &'static str {
        self.usage.split(' ').next().unwrap_or(self.usage)
    }

    pub fn named(name: &str) -> Option<&'static Command> {
        COMMANDS.iter().find(|command| command.name() == name)
    }
}

const fn row(
    usage: &'static str,
    takes: Takes,
    description: &'static str,
    run: fn(&mut Session, &Call) -> Verdict,
) -> Command {
    Command { usage, description, takes, run }
}

use Takes::{Expression, File, FileAndExpression, Names, Nothing, Port, Words};

#[rustfmt::skip]
pub static COMMANDS: [Command; 39] = [
    row("play EXPR", Expression, "queue a section", Session::play),
    row("loop NAME", Names, "loop a declared section from the next bar line", Session::start_loops),
    row("stop [NAME]", Names, "stop everything now, or one loop at the next bar line", Session::stop),
    row("mute NAME", Names, "silence a loop from the next bar line; it keeps its place", |session, call| session.mute(call, true)),
    row("unmute NAME", Names, "hear a muted loop again", |session, call| session.mute(call, false)),
    row("solo NAME", Names, "hear only the loops named", Session::solo),
    row("unsolo", Nothing, "end the solo", Session::unsolo),
    row("bpm N", Words, "set the tempo on the next beat", Session::set_tempo),
    row("wait BEATS", Words, "let time pass: 3, 0.5 or 1/3", Session::wait),
    row("undo", Nothing, "go back to before the last declaring entry", |session, call| session.travel(call, true)),
    row("redo", Nothing, "take back an undo", |session, call| session.travel(call, false)),
    row("forget NAME", Names, "remove a name, and stop it if it loops", Session::forget),
    row("seed [N]", Words, "set the seed of rand, choose, shuffle and chance", Session::set_seed),
    row("set [NAME VALUE]", Words, "autoplay on|off, beats N, grid N or latency PORT MS", Session::set),
    row("save FILE [EXPR]", FileAndExpression, "write EXPR, or else main, or else the take, as .mid, .wav or .svg", Session::save),
    row("take FILE", File, "write the performance as it was heard", Session::save_take),
    row("write [--force] FILE", File, "write a program that gives every name its present value", Session::write_program),
    row("load FILE", File, "run a program; its main and its loops play", Session::load),
    row("watch FILE|off", File, "load a program again each time it is saved", Session::watch),
    row("env", Nothing, "list the declared names", Session::list_environment),
    row("type EXPR", Expression, "show a type", Session::show_type),
    row("events EXPR", Expression, "list a section's events", Session::show_events),
    row("show EXPR", Expression, "draw a section as a piano roll", Session::show_roll),
    row("status", Nothing, "show the tempo, position, voices, ports and lateness", Session::show_status),
    row("ports", Nothing, "list the MIDI ports", Session::list_ports),
    row("port [+]SPEC", Port, "play to another output; with +, to one more", Session::change_port),
    row("panic", Nothing, "stop, and send all-notes-off on every channel", Session::panic),
    row("in SPEC", Port, "listen to a MIDI input", Session::change_input),
    row("record NAME BARS", Words, "declare what is played on the input from the next bar line", Session::record),
    row("cc N VALUE", Words, "set what cc(N) reads, as a knob would", Session::turn_knob),
    row("begin", Words, "start a paste, which :end closes", Session::stray_end),
    row("end", Nothing, "close a paste", Session::stray_end),
    row("late NAME", Names, "in journals: this loop's next pass was not ready", Session::mark_late),
    row("clock BPM|off", Words, "in journals: the tempo of an outside clock", Session::follow_clock),
    row("locate BEATS", Words, "in journals: an outside clock jumped to this position", Session::locate),
    row("help [TOPIC]", Words, "explain a command, a built-in, a setting or a topic", Session::help),
    row("tutorial [STEP]", Words, "learn Octave in ten steps", Session::tutorial),
    row("quit", Nothing, "leave, as Ctrl-D does", Session::quit),
    row("exit", Nothing, "the same", Session::quit),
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

    /// Where its expression starts, if it takes one. That may go on over further lines.
    pub fn expression_offset(&self) -> Option<usize> {
        match Command::named(self.word)?.takes {
            Expression => Some(self.argument_offset),
            FileAndExpression => {
                Some(self.argument_offset + self.argument.len() - arguments::split_file(self.argument).1.len())
            }
            _ => None,
        }
    }
}

pub struct Call<'a> {
    pub source: &'a Source,
    pub line: Line<'a>,
    pub argument: &'a str,
}

impl Call<'_> {
    /// The command as the journal keeps it.
    pub fn lines(&self) -> String {
        super::entries::as_lines(self.source.text.trim_start_matches(is_blank))
    }
}

impl Session {
    pub(super) fn enter_command(&mut self, source: &Arc<Source>) -> Verdict {
        let line = Line::of(&source.text).ok_or_else(|| Diagnostic::error("expected a command"))?;
        let command = Command::named(line.word).ok_or_else(|| {
            let names: Vec<_> = COMMANDS.iter().map(|command| format!(":{}", command.name())).collect();
            let near = did_you_mean(&format!(":{}", line.word), names.iter().map(String::as_str));
            Diagnostic::error(format!("there is no command `:{}`", line.word))
                .hint(near.unwrap_or("`:help` lists them".into()))
        })?;
        let optional = command.usage.ends_with(']') && command.takes != FileAndExpression;
        if line.argument.is_empty() != (command.takes == Nothing) && !optional {
            let wanted = command.usage.split_once(' ').map_or("nothing", |(_, form)| form);
            let error = Diagnostic::error(format!("expected {wanted} after `:{}`", line.word));
            return Err(error.hint(format!("`:{}`: {}", command.usage, command.description)).into());
        }
        self.await_moment()?;
        (command.run)(self, &Call { source, line, argument: line.argument })
    }

    fn stray_end(&mut self, _: &Call) -> Verdict {
        Err(Diagnostic::error("this `:end` has no `:begin`").into())
    }

    fn quit(&mut self, _: &Call) -> Verdict {
        self.has_quit = true;
        Ok(())
    }
}
