//! A loop's level in time. A fade counts bar lines, so it ends on one whatever becomes of the metre.

use super::lines::BarLines;
use super::pending_moment::NextInstant;
use crate::music::Time;
use crate::sequence::score::Level;

/// How often a moving level is read, besides at each note.
const GRID: Time = Time::part_of_beat(32);

/// Where a level is to go, from the next bar line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Fade {
    pub percent: u8,
    /// 0 for at once.
    pub bars: u32,
    pub start: FadeStart,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FadeStart {
    WhereItIs,
    /// Unless the loop is being heard.
    Silence,
    SilenceAnyway,
}

impl Fade {
    pub const fn at_once(percent: u8) -> Fade {
        Fade { percent, bars: 0, start: FadeStart::WhereItIs }
    }
}

#[derive(Debug, Clone, Copy)]
struct Movement {
    from: f64,
    fade: Fade,
    /// The bar lines since its first.
    passed: u32,
}

#[derive(Debug, Clone)]
pub(super) struct Fader {
    percent: f64,
    /// What starts at the next bar line, with the level from which it does if that is another.
    coming: Option<(Option<f64>, Fade)>,
    movement: Option<Movement>,
    /// What the mixer has.
    told: Level,
}

impl Default for Fader {
    fn default() -> Self {
        Fader { percent: 100.0, coming: None, movement: None, told: Level::FULL }
    }
}

impl Fader {
    /// A loop that has not started may do so with a pickup, which has the fade's first level.
    pub fn order(&mut self, fade: Fade, is_heard: bool, has_started: bool) {
        let earlier = self.coming.and_then(|(from, own)| if own.bars == 0 { Some(own.percent.into()) } else { from });
        let from = match fade.start {
            _ if fade.bars == 0 => Some(fade.percent.into()),
            FadeStart::SilenceAnyway => Some(0.0),
            FadeStart::Silence if !is_heard => Some(0.0),
            FadeStart::Silence | FadeStart::WhereItIs => earlier,
        };
        self.coming = Some((from, fade));
        self.percent = from.filter(|_| !has_started).unwrap_or(self.percent);
    }

    /// The level, and the one that it is going to.
    pub fn percents(&self) -> (u8, u8) {
        let fade = self.coming.map(|coming| coming.1).or(self.movement.map(|movement| movement.fade));
        let present = self.percent.round() as u8;
        (present, fade.map_or(present, |fade| fade.percent))
    }

    pub fn next_instant(&self, earliest: Time, lines: &BarLines) -> Time {
        match (self.movement, self.coming) {
            (Some(_), _) => lines.next_line(earliest).min(earliest.round_up(GRID)),
            (None, Some(_)) => lines.next_line(earliest),
            (None, None) => Time::NEVER,
        }
    }

    /// Gives the level at an instant, if that has changed.
    pub fn step(&mut self, tick: &NextInstant) -> Option<Level> {
        if let Some(movement) = &mut self.movement {
            movement.passed += u32::from(tick.on_bar);
            let into_bar = tick.bars.position(tick.at).into_bar().as_beats() / tick.bars.metre().bar().as_beats();
            let progress = ((f64::from(movement.passed) + into_bar) / f64::from(movement.fade.bars)).min(1.0);
            self.percent = movement.from * (1.0 - progress) + f64::from(movement.fade.percent) * progress;
        }
        if let Some((from, fade)) = self.coming.take_if(|_| tick.on_bar) {
            self.percent = from.unwrap_or(self.percent);
            self.movement = Some(Movement { from: self.percent, fade, passed: 0 });
        }
        self.movement.take_if(|own| own.passed >= own.fade.bars || own.from == f64::from(own.fade.percent));
        let is_rising = self.movement.is_some_and(|own| f64::from(own.fade.percent) > own.from);
        let level = Level { percent: self.percent, is_rising };
        (std::mem::replace(&mut self.told, level) != level).then_some(level)
    }
}
