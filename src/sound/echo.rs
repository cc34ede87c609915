//! A channel's delay lines. Notes that ask for the same echoes share one.

use super::shaping::{Bus, take_block};
use super::{BLOCK, Block, BlockTime, SILENCE, Stereo, mix};
use crate::music::SoundSetting;
use crate::sequence::score::Voicing;

/// A longer time is halved until it fits, which keeps it on the grid.
const LONGEST_SECONDS: f32 = 8.0;
const USUAL_BARS: f64 = 3.0 / 16.0;
const USUAL_FEEDBACK: f64 = 40.0;
/// The blocks in which it goes over from one time to another, or falls silent.
const CHANGE: u8 = 8;
/// About -90 dB.
const INAUDIBLE: f32 = 3e-5;

/// What a note asks for.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct EchoWish {
    /// Which of the channel's mixes hears the echoes.
    mix: usize,
    beats: f64,
    feedback: f32,
}

impl EchoWish {
    /// With the level of the first echo.
    pub fn of(voicing: &Voicing, mix: usize) -> Option<(EchoWish, f32)> {
        let number = |setting: SoundSetting| voicing.timbre.number(setting);
        let level = number(SoundSetting::Delay).filter(|&percent| percent > 0.0)? / 100.0;
        let beats = number(SoundSetting::DelayTime).unwrap_or(USUAL_BARS) * voicing.bar.as_beats();
        let feedback = number(SoundSetting::Feedback).unwrap_or(USUAL_FEEDBACK) / 100.0;
        Some((EchoWish { mix, beats, feedback: feedback as f32 }, level as f32))
    }
}

struct EchoLine {
    wish: EchoWish,
    /// The system gives the memory only as it is written to, so they grow into their room and are never cleared: what lies
    /// before `written` blocks ago is taken as silence.
    rings: [Vec<f32>; 2],
    /// For each block of those, the beat at which it was written.
    beats: Vec<f64>,
    at: usize,
    written: usize,
    input: [Bus; 2],
    /// In frames, and while that changes, the old one with the blocks that are left of it.
    delay: usize,
    fading: (usize, u8),
    /// While it is being silenced, the blocks that are left.
    hushing: Option<u8>,
    /// Frames since a voice fed it or anything audible went in; `None` while it is free.
    quiet_for: Option<usize>,
    loudness: f32,
}

impl EchoLine {
    fn tap(&self, side: usize, delay: usize) -> Block {
        let ring = &self.rings[side];
        let mut block = [0.0; BLOCK];
        let unwritten = delay.saturating_sub(self.written * BLOCK).min(BLOCK);
        let size = self.beats.len() * BLOCK;
        let start = (self.at + size - delay + unwritten) % size;
        let (first, second) = block[unwritten..].split_at_mut((BLOCK - unwritten).min(size - start));
        first.copy_from_slice(&ring[start.min(ring.len())..][..first.len()]);
        second.copy_from_slice(&ring[..second.len()]);
        block
    }

    /// How many frames ago the music was so many beats back. Through a change of tempo, each echo so stays on its beat.
    fn frames_back(&self, beats: f64, time: BlockTime) -> f64 {
        let blocks = self.beats.len();
        let beat_before = |ago: usize| self.beats[(self.at / BLOCK + blocks - ago) % blocks];
        let (mut ago, mut furthest) = (0, self.written.min(blocks - 1));
        while ago < furthest {
            let middle = (ago + furthest).div_ceil(2);
            if beat_before(0) - beat_before(middle) <= beats { ago = middle } else { furthest = middle - 1 }
        }
        let step =
            if ago < self.written.min(blocks - 1) { beat_before(ago) - beat_before(ago + 1) } else { time.beats };
        (ago as f64 + (beats - (beat_before(0) - beat_before(ago))) / step) * BLOCK as f64
    }

    fn follow_tempo(&mut self, time: BlockTime) {
        let (blocks, block) = (self.beats.len(), self.at / BLOCK);
        self.beats[block] = self.beats[(block + blocks - 1) % blocks] + time.beats;
        let mut beats = self.wish.beats;
        while beats / time.beats > blocks as f64 {
            beats /= 2.0;
        }
        let wanted = (self.frames_back(beats, time).round() as usize).clamp(BLOCK, blocks * BLOCK);
        if self.written == 0 {
            (self.delay, self.fading) = (wanted, (0, 0));
        } else if wanted.abs_diff(self.delay) > 1 && self.fading.1 == 0 {
            self.fading = (std::mem::replace(&mut self.delay, wanted), CHANGE);
        }
    }

    fn turn(&mut self, time: BlockTime) -> Stereo {
        self.follow_tempo(time);
        let share =
            |left: u8| (f32::from(left) / f32::from(CHANGE), f32::from(left.saturating_sub(1)) / f32::from(CHANGE));
        let (old, kept) = (share(self.fading.1), self.hushing.map_or((1.0, 1.0), share));
        let mut echo = SILENCE;
        let mut entering = take_block(&mut self.input);
        for side in 0..2 {
            mix(&mut echo[side], &self.tap(side, self.delay), (kept.0 * (1.0 - old.0), kept.1 * (1.0 - old.1)));
            if self.fading.1 > 0 {
                mix(&mut echo[side], &self.tap(side, self.fading.0), (kept.0 * old.0, kept.1 * old.1));
            }
            mix(&mut entering[side], &echo[side], (self.wish.feedback, self.wish.feedback));
        }
        let peak = entering.as_flattened().iter().fold(0.0, |peak: f32, frame| peak.max(frame.abs()));
        // Numbers that are nearly 0 are very slow.
        let entering = if peak > 1e-9 { entering } else { SILENCE };
        for (ring, side) in self.rings.iter_mut().zip(&entering) {
            ring.resize(ring.len().max(self.at + BLOCK), 0.0);
            ring[self.at..self.at + BLOCK].copy_from_slice(side);
        }
        self.at = (self.at + BLOCK) % (self.beats.len() * BLOCK);
        self.written = (self.written + 1).min(self.beats.len() * BLOCK);
        self.fading.1 = self.fading.1.saturating_sub(1);
        self.loudness = peak.max(self.loudness * 0.998);
        self.quiet_for = if peak > INAUDIBLE { Some(0) } else { self.quiet_for.map(|frames| frames + BLOCK) };
        self.hushing = self.hushing.map(|left| left - 1);
        if self.hushing == Some(0) || self.quiet_for > Some(self.delay + 2 * BLOCK) {
            (self.hushing, self.quiet_for, self.written) = (None, None, 0);
        }
        echo
    }
}

pub struct Echoes(Vec<EchoLine>);

impl Echoes {
    pub fn new(lines: usize, rate: f32) -> Echoes {
        let size = ((LONGEST_SECONDS * rate) as usize).next_multiple_of(BLOCK);
        let line = |_| EchoLine {
            wish: EchoWish::default(),
            rings: [Vec::with_capacity(size), Vec::with_capacity(size)],
            beats: vec![0.0; size / BLOCK],
            at: 0,
            written: 0,
            input: [[0.0; 2 * BLOCK]; 2],
            delay: 0,
            fading: (0, 0),
            hushing: None,
            quiet_for: None,
            loudness: 0.0,
        };
        Echoes((0..lines).map(line).collect())
    }

    /// Another feedback gets a line of its own only while most are free. With none free, the faintest is taken over.
    pub fn line_for(&mut self, wish: EchoWish) -> usize {
        let lines = || self.0.iter().enumerate();
        let free = || lines().filter(|(_, line)| line.quiet_for.is_none());
        let in_time = lines().filter(|(_, line)| {
            line.quiet_for.is_some()
                && line.hushing.is_none()
                && (line.wish.mix, line.wish.beats) == (wish.mix, wish.beats)
        });
        let difference = |line: &EchoLine| (line.wish.feedback - wish.feedback).abs();
        let nearest = in_time.min_by(|first, second| difference(first.1).total_cmp(&difference(second.1)));
        let nearest = nearest.filter(|(_, line)| line.wish == wish || 2 * free().count() <= self.0.len());
        let faintest = || lines().min_by(|first, second| first.1.loudness.total_cmp(&second.1.loudness));
        let index = nearest.or_else(|| free().next()).or_else(faintest).map_or(0, |(index, _)| index);
        (self.0[index].wish, self.0[index].quiet_for) = (wish, Some(0));
        index
    }

    /// For a voice that feeds a line.
    pub fn input(&mut self, line: usize) -> &mut [Bus; 2] {
        self.0[line].quiet_for = Some(0);
        &mut self.0[line].input
    }

    pub fn hush(&mut self) {
        self.0.iter_mut().filter(|line| line.quiet_for.is_some()).for_each(|line| line.hushing = Some(CHANGE));
    }

    /// Gives `hear` the next block of each line in use, with the mix that it is for.
    pub fn turn(&mut self, time: BlockTime, mut hear: impl FnMut(usize, &Stereo)) {
        for line in self.0.iter_mut().filter(|line| line.quiet_for.is_some()) {
            let echo = line.turn(time);
            hear(line.wish.mix, &echo);
        }
    }
}
