//! `:fade`.

use super::arguments::{self, Call};
use super::{Core, Plan, Verdict};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;
use crate::base::words::{counted, did_you_mean, listed};
use crate::language::syntax::names::name_of;
use crate::music::Name;
use crate::sequence::transport::{Fade, FadeStart};

const USUAL_BARS: u32 = 4;

fn is_number(word: &str) -> bool {
    word.starts_with(|first: char| first.is_ascii_digit() || matches!(first, '-' | '.'))
}

/// The names, and the fade. It is read from its end, so that a loop may be called `out`.
fn read_fade<'a>(words: &'a [&'a str]) -> Result<(&'a [&'a str], Fade)> {
    let is_level = |word: &str| is_number(word) || matches!(word, "in" | "out");
    let (names, level, bars) = match words {
        [names @ .., level, bars] if is_level(level) && is_number(bars) => (names, *level, Some(*bars)),
        [names @ .., level] if is_level(level) => (names, *level, None),
        _ => {
            let last = words.iter().rfind(|word| !is_number(word)).copied().unwrap_or_default();
            let hint =
                did_you_mean(last, ["in", "out"]).unwrap_or("write `:fade bass out`, or `:fade bass 50 8`".into());
            return Err(Diagnostic::error("expected `in`, `out` or a percent after the names").hint(hint));
        }
    };
    let bars = bars.map(|bars| arguments::number(bars, "a count of bars", 0..=limits::BARS_AHEAD)).transpose()?;
    let (percent, usual, start) = match level {
        "in" => (100, USUAL_BARS, FadeStart::Silence),
        "out" => (0, USUAL_BARS, FadeStart::WhereItIs),
        percent => {
            let percent = arguments::number(percent.trim_end_matches('%'), "a percent", 0..=100);
            (
                percent
                    .map_err(|error| error.hint("100 is the loop as it is written; `|> gain(150)` goes past that"))?,
                0,
                FadeStart::WhereItIs,
            )
        }
    };
    Ok((names, Fade { percent: percent as u8, bars: bars.map_or(usual, |bars| bars as u32), start }))
}

impl Core {
    pub fn fade(&mut self, call: &Call) -> Verdict<Plan> {
        let words = arguments::words(call.argument);
        let (named, fade) = read_fade(&words)?;
        let comes_in = fade.start == FadeStart::Silence;
        let mut plan = self.plan();
        let names: Vec<Name> =
            if named.is_empty() { self.now.lineup.names() } else { named.iter().copied().map(name_of).collect() };
        for name in &names {
            if !plan.next.lineup.loops(name) {
                self.context().get(name).filter(|_| comes_in).ok_or_else(|| self.not_looping(name))?;
                plan.next.lineup.start(name);
                self.revise_loop(&mut plan, name, None)?;
            }
            let is_silent = comes_in && (self.now.lineup.is_muted(name) || !self.now.lineup.loops(name));
            if comes_in {
                plan.next.lineup.mute(name, false);
            }
            plan.next
                .lineup
                .fade(name, Fade { start: if is_silent { FadeStart::SilenceAnyway } else { fade.start }, ..fade });
        }
        let unheard = listed(names.iter().filter(|name| fade.percent > 0 && !plan.next.lineup.hears(name)));
        let remark = unheard.map(|names| format!("; a mute or a solo keeps {names} silent")).unwrap_or_default();
        Ok(plan.answering(move |_, _, placed| match (listed(&names), fade.bars) {
            (None, _) => "nothing is looping".into(),
            (Some(names), 0) => format!("{names}: at {}% from {}{remark}", fade.percent, placed.next_bar),
            (Some(names), bars) => {
                let (bars, line) = (counted(bars, "bar"), &placed.next_bar);
                format!("{names}: fading to {}% over {bars} from {line}{remark}", fade.percent)
            }
        }))
    }
}
