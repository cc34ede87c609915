//! Cues: entries that wait for a bar line further off. Each is made just before its line, as if it were typed then, so
//! nothing else need know of them.

use std::sync::Arc;
use std::time::Duration;

use super::commands::{Command, Line};
use super::cue::{WaitingCue, When};
use super::cue_check::CueCheck;
use super::entries::{Entry, Text, split};
use super::{Purpose, Session};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;
use crate::base::source::shorten;
use crate::base::words::counted;
use crate::live::core::arguments::Call;
use crate::live::core::{Refusal, Verdict};
use crate::live::stage::{Agenda, Nearness, ShownCue, StageTransport};
use crate::music::Time;

/// In real time a cue is made this long before its line, and several times what its check took.
const LEAD: Duration = Duration::from_millis(200);

#[derive(Default)]
pub(super) struct Cues {
    /// In the order in which they will be made.
    pub waiting: Vec<WaitingCue>,
    /// The number of the bar line at which the count of bars is 0, as it was last seen.
    count_origin: i64,
    pub is_making: bool,
    pub check: Option<CueCheck>,
}

fn count_origin(transport: &StageTransport) -> i64 {
    transport.next_bar_number() - transport.coming_count()
}

fn nearness(entry: &Entry) -> Nearness {
    match entry.command_line().map(|line| (line.word, line.argument)) {
        Some(("stop", "")) => Nearness::OnTheLine,
        Some(("bpm", _)) => Nearness::InTheLastBeat,
        _ => Nearness::InTheBar,
    }
}

fn summary(entries: &[Entry]) -> Arc<str> {
    let lines = entries.iter().flat_map(|entry| entry.text().text.lines()).map(str::trim);
    let lines: Vec<_> = lines.filter(|line| !line.is_empty() && !line.starts_with("//")).take(8).collect();
    shorten(&lines.join("; "), 100).into()
}

impl Session {
    /// `:on N ENTRY` and `:after N ENTRY`.
    pub(super) fn cue_line(&mut self, call: &Call) -> Verdict {
        let source = call.source;
        let Some(line) = Line::of(&source.text) else { return Ok(()) };
        let when = When::of(&line).transpose()?;
        let (when, start) = when.zip(line.cued_offset()).ok_or_else(|| {
            Diagnostic::error(format!("expected an entry after `:{} {}`", line.word, line.argument))
                .hint("put it on the same line; alone, this line is the first of a paste, and cues the rest")
        })?;
        // With its columns as they were.
        let text = " ".repeat(source.text[..start].chars().count()) + &source.text[start..];
        self.cue(&source.name, when, split(&text, source.first_line))
    }

    /// The rest of a paste, from a line that has only `:on N` or `:after N`.
    pub(super) fn cue_paste(&mut self, origin: &str, heading: Text, entries: Vec<Entry>) {
        self.attempt(origin, heading, |session, source| {
            let when = Line::of(&source.text).and_then(|line| When::of(&line)).transpose()?;
            session.await_moment()?;
            when.map_or(Ok(()), |when| session.cue(origin, when, entries))
        });
    }

    /// For an editor.
    pub fn submit_on_the_phrase(&mut self, origin: &str, text: &Text) {
        let heading = Text { text: format!(":on {}", self.core.phrase()), line: text.line };
        let entries = self.arrivals(super::split_paste(text), false);
        self.cue_paste(origin, heading, entries);
    }

    fn cue(&mut self, origin: &str, when: When, entries: Vec<Entry>) -> Verdict {
        if self.cues.waiting.len() >= limits::CUES {
            return Err(Diagnostic::over_limit("1,000 cues").hint("`:cancel` drops those that wait").into());
        } else if entries.is_empty() {
            return Err(Diagnostic::error("this cue has no entry").hint("put it on the lines after this one").into());
        }
        for entry in &entries {
            self.refuse_unless_cueable(origin, entry)?;
        }
        let bar = when.bar(&self.stage(Purpose::Entry).transport);
        let (text, entries) = (summary(&entries), entries.into());
        let mut cue =
            WaitingCue { when, bar, origin: origin.into(), entries, text, pickup: Time::ZERO, took: Duration::ZERO };
        if !self.check_cue(&mut cue) {
            return Err(Refusal(Vec::new()));
        }
        // The check may have outlasted a bar line.
        let stage = self.stage(Purpose::Entry);
        cue.bar = if bar < stage.transport.next_bar_number() { when.bar(&stage.transport) } else { bar };
        let (origin, number) = (count_origin(&stage.transport), stage.transport.number_in_song(cue.bar));
        drop(stage);
        self.cues.count_origin = origin;
        self.answer(&format!("cued for bar {number}: {}", cue.text));
        let place = self.cues.waiting.partition_point(|other| other.bar <= cue.bar);
        self.cues.waiting.insert(place, cue);
        let mut stops = self.cues.waiting.iter().enumerate().filter(|(_, cue)| cue.stops_everything());
        let last = self.cues.waiting.len() - 1;
        if stops.any(|(at, _)| at < place || at == place && at < last) {
            self.answer("a cued `:stop` will drop the cues that come after it; `:stop NAME` and `:mute` keep them");
        }
        self.post_agenda();
        self.make_due_cues();
        Ok(())
    }

    fn refuse_unless_cueable(&mut self, origin: &str, entry: &Entry) -> Result<()> {
        let Some(line) = entry.command_line() else { return Ok(()) };
        if Command::named(line.word).is_none_or(|command| command.changes_music(line.argument)) {
            return Ok(());
        }
        let source = self.core.add_source(origin, entry.text().text.clone(), entry.text().line)?;
        Err(Diagnostic::error(format!("`:{}` cannot be cued", line.word))
            .or_at(source.whole())
            .hint("a cue is a declaration, an expression, or a command that changes the music"))
    }

    /// Tells the stage when to call, and what to show.
    pub(super) fn post_agenda(&mut self) {
        let waiting = &self.cues.waiting;
        let first = || waiting.iter().take_while(|cue| cue.bar == waiting[0].bar);
        let agenda = Agenda {
            cues: waiting.iter().map(|cue| ShownCue { bar: cue.bar, text: Arc::clone(&cue.text) }).collect(),
            nearness: waiting.first().and_then(|cue| cue.entries.front()).map(nearness).unwrap_or_default(),
            pickup: first().map(|cue| cue.pickup).max().unwrap_or_default(),
            lead: LEAD + 3 * first().map(|cue| cue.took).sum::<Duration>(),
            phrase: self.core.phrase(),
        };
        self.stage(Purpose::Present).post(agenda);
        self.note_ways_in();
    }

    /// The phrases have moved if the count of bars has, by `:sync` or by a jump of an outside clock.
    fn follow_the_count(&mut self) {
        let stage = self.host.clock().stage(Purpose::Present);
        let transport = &stage.transport;
        if std::mem::replace(&mut self.cues.count_origin, count_origin(transport)) == self.cues.count_origin {
            return;
        }
        for cue in &mut self.cues.waiting {
            if matches!(cue.when, When::On(_)) && cue.bar > transport.next_bar_number() {
                cue.bar = cue.when.bar(transport);
            }
        }
        drop(stage);
        self.cues.waiting.sort_by_key(|cue| cue.bar);
        self.post_agenda();
    }

    pub(super) fn make_due_cues(&mut self) {
        if self.cues.waiting.is_empty() || self.cues.is_making {
            return;
        }
        self.follow_the_count();
        let is_real_time = self.host.clock().is_real_time();
        loop {
            let stage = self.stage(Purpose::Present);
            let (is_due, next) =
                (stage.cue_time(is_real_time) <= stage.transport.now(), stage.transport.next_bar_number());
            drop(stage);
            if !is_due || self.core.cancel().check().is_err() {
                return;
            }
            let first = &mut self.cues.waiting[0];
            if std::mem::replace(&mut first.bar, next) < next {
                let late =
                    format!("Octave was busy, so this cue is late, and comes on the next bar line: {}", first.text);
                self.say(&Diagnostic::warning(late));
            }
            self.make_next_entry();
        }
    }

    fn make_next_entry(&mut self) {
        let first = &mut self.cues.waiting[0];
        let (origin, entry) = (first.origin.clone(), first.entries.pop_front());
        self.cues.is_making = true;
        entry.map(|entry| self.submit(&origin, entry));
        self.cues.is_making = false;
        self.cues.waiting.retain(|cue| !cue.entries.is_empty());
        // What a cue does to the count moves no other cue.
        self.cues.count_origin = self.read(count_origin);
        self.post_agenda();
    }

    /// For a rehearsal, in which no time passes.
    pub fn make_all_cues(&mut self) {
        while !self.cues.waiting.is_empty() {
            self.quietly(Session::make_next_entry);
        }
    }

    pub fn has_cues(&self) -> bool {
        !self.cues.waiting.is_empty()
    }

    /// A cue that stops everything goes on with its own entries. Tells how many were dropped.
    pub(super) fn drop_cues(&mut self) -> usize {
        let kept = usize::from(self.cues.is_making).min(self.cues.waiting.len());
        let dropped = self.cues.waiting.drain(kept..).count();
        self.cues.check = None;
        if dropped > 0 {
            self.post_agenda();
        }
        dropped
    }

    pub(super) fn cancel_cues(&mut self, _: &Call) -> Verdict {
        let dropped = self.drop_cues();
        self.answer(&if dropped == 0 {
            "no cue is waiting".into()
        } else {
            format!("dropped {}", counted(dropped, "cue"))
        });
        Ok(())
    }

    /// A line for each.
    pub(super) fn describe_cues(&self) -> Vec<String> {
        let stage = self.stage(Purpose::Present);
        let transport = &stage.transport;
        let line = |cue: &WaitingCue| {
            let left = transport.number_in_song(cue.bar) - transport.position(transport.now()).bar();
            format!("bar {}, in {}: {}", transport.number_in_song(cue.bar), counted(left, "bar"), cue.text)
        };
        self.cues.waiting.iter().map(line).collect()
    }

    pub(super) fn list_cues(&mut self, _: &Call) -> Verdict {
        let lines = self.describe_cues();
        self.answer(&if lines.is_empty() { "no cue is waiting".into() } else { lines.join("\n") });
        Ok(())
    }
}
