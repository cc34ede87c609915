//! The synth in the audio worklet. It is sent its samples decoded, and its orders ahead of their time.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex};

use super::delivery::{Delivery, SentOrder};
use super::font_pieces::FontPieces;
use crate::sound::{BLOCK, OwnSample, SampleLoading, Sounds, Synth, SynthOrder};

/// The frames that a worklet fills at once.
const QUANTUM: usize = 128;
/// In seconds: a note that is later than this is left out, as on a port.
const STALLED: f64 = 0.1;

#[derive(Default)]
pub struct Speaker {
    synth: Option<(Synth, Sounds)>,
    rate: f64,
    samples: BTreeMap<usize, Arc<OwnSample>>,
    /// Each with its frame.
    coming: VecDeque<(u64, SynthOrder)>,
    sides: Vec<f32>,
    pub late: u32,
    pub lost: u32,
}

impl Speaker {
    pub fn take(&mut self, bytes: &[u8], rate: u32) {
        for delivery in postcard::from_bytes::<Vec<Delivery>>(bytes).unwrap_or_default() {
            match delivery {
                Delivery::FontTables(pieces) => {
                    let sounds = Sounds::new(Arc::new(FontPieces(Mutex::new(pieces))));
                    self.synth = Some((Synth::new(sounds.clone(), rate, SampleLoading::Forbidden), sounds));
                    (self.rate, self.coming) = (rate.into(), VecDeque::new());
                }
                Delivery::FontSample(index, sample) => {
                    let font = self.synth.as_ref().and_then(|(_, sounds)| sounds.built_in_font());
                    font.into_iter().for_each(|font| font.supply(index, Arc::clone(&sample)));
                }
                Delivery::OwnSample(number, sample) => _ = self.samples.insert(number, sample),
                Delivery::Due(seconds, order) => {
                    let order = match order {
                        SentOrder::Midi(wire) => SynthOrder::Midi(wire),
                        SentOrder::Tempo(tempo) => SynthOrder::Tempo(tempo),
                        SentOrder::Cue { channel, cue, sample, tempo } => {
                            let sample = sample.and_then(|number| self.samples.get(&number)).cloned();
                            SynthOrder::Cue { channel, cue, sample, tempo }
                        }
                    };
                    self.coming.push_back(((seconds * self.rate).round() as u64, order));
                }
            }
        }
    }

    pub fn fill(&mut self, first: u64) -> &[f32] {
        self.sides.resize(2 * QUANTUM, 0.0);
        let Some((synth, _)) = &mut self.synth else { return &self.sides };
        let (began, mut filled) = (synth.position(), 0);
        let cue = |synth: &mut Synth| {
            let start = first + synth.position() - began;
            while self.coming.front().is_some_and(|next| next.0 < start + BLOCK as u64)
                && let Some((frame, order)) = self.coming.pop_front()
            {
                let is_note = matches!(order, SynthOrder::Midi(wire) if wire.kind() == 0x90);
                if start.saturating_sub(frame) as f64 > STALLED * self.rate && (is_note || order.announces_note()) {
                    self.lost += u32::from(is_note);
                } else {
                    self.late += u32::from(is_note && frame < start);
                    synth.send(&order, frame.saturating_sub(start) as usize);
                }
            }
        };
        synth.fill(QUANTUM, cue, |[left, right]| {
            (self.sides[filled], self.sides[QUANTUM + filled]) = (left, right);
            filled += 1;
        });
        self.lost += synth.take_losses().unloaded as u32;
        &self.sides
    }
}
