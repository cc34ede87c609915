//! Checking a cue at once, on a copy of the session in which the cues before it have been made.

use std::sync::mpsc::{Receiver, Sender, channel};

use super::cue::WaitingCue;
use super::{Console, Entry, Purpose, Session, VirtualHost};
use crate::base::diagnostic::{Diagnostic, Gravity};
use crate::base::source::Sources;

type Reported = (Diagnostic, Sources);

struct Collector(Sender<Reported>);

impl Console for Collector {
    fn answer(&mut self, _: &str) {}

    fn complain(&mut self, _: &str) {}

    fn report(&mut self, diagnostic: &Diagnostic, sources: &Sources) {
        if diagnostic.kind() != Gravity::News {
            self.0.send((diagnostic.clone(), sources.clone())).ok();
        }
    }
}

/// It is kept until the session changes, so that each of many cues in a row is made only once.
pub(super) struct CueCheck {
    copy: Box<Session<VirtualHost>>,
    said: Receiver<Reported>,
    /// The bar of the last cue that the copy has made.
    up_to: i64,
}

impl Session {
    fn copy_for(&mut self, bar: i64) -> CueCheck {
        let (collector, said) = channel();
        let host = VirtualHost::with(self.stage(Purpose::Present).copy());
        let mut copy = Box::new(self.trial_on(host, Box::new(Collector(collector))));
        let earlier = self.cues.waiting.iter().take_while(|cue| cue.bar <= bar);
        let entries = earlier.flat_map(|cue| cue.entries.iter().map(|entry| (cue.origin.clone(), entry.clone())));
        for (origin, entry) in entries.collect::<Vec<_>>() {
            Session::submit(&mut *copy, &origin, self.with_file_read(entry));
        }
        said.try_iter().for_each(drop);
        CueCheck { copy, said, up_to: bar }
    }

    /// The copy has no files.
    fn with_file_read(&mut self, entry: Entry) -> Entry {
        match entry.command_line().filter(|line| line.word == "load" && !line.argument.is_empty()) {
            Some(line) => {
                self.program_as_entry(line.argument).unwrap_or_else(|error| Entry::Broken(entry.text().clone(), error))
            }
            None => entry,
        }
    }

    /// Says what is wrong with it, and tells whether it is sound. Notes what it needs in order to make its bar line.
    pub(super) fn check_cue(&mut self, cue: &mut WaitingCue) -> bool {
        self.host.note_thinking(true);
        let is_last = self.cues.waiting.last().is_none_or(|last| last.bar <= cue.bar);
        let kept = self.cues.check.take().filter(|check| is_last && check.up_to <= cue.bar);
        let mut check = kept.unwrap_or_else(|| self.copy_for(cue.bar));
        let began = self.host.clock().elapsed();
        check.copy.longest_pickup = Default::default();
        let mut is_sound = true;
        for entry in cue.entries.clone() {
            let entry = self.with_file_read(entry);
            let origin = entry.file_name().unwrap_or(&cue.origin).to_owned();
            is_sound &= Session::submit(&mut *check.copy, &origin, entry);
        }
        (cue.pickup, cue.took) = (check.copy.longest_pickup, self.host.clock().elapsed() - began);
        self.host.note_thinking(false);
        for (diagnostic, sources) in check.said.try_iter() {
            self.console.report(&diagnostic, &sources);
        }
        self.cues.check = (is_sound && is_last).then_some(CueCheck { up_to: cue.bar, ..check });
        is_sound
    }
}
