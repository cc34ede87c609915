//! What is around a file's sound. Real files have tags in any encoding, chunks with no padding and lengths that were never
//! filled in, at which a strict reader stops. So the sound is wrapped afresh, with nothing else.

/// With its root key, if it gives one. One that is of no kind known here is left as it is.
pub fn plain(mut file: Vec<u8>) -> (Vec<u8>, Option<u8>) {
    while let [b'I', b'D', b'3', _, _, flags, a, b, c, d, ..] = file[..] {
        let size = [a, b, c, d].into_iter().fold(0, |size, byte| size << 7 | usize::from(byte & 0x7f));
        file.drain(..(size + if flags & 0x10 == 0 { 10 } else { 20 }).min(file.len()));
    }
    let rewrapped = match (file.get(..4), file.get(8..12)) {
        (Some(b"RIFF" | b"RF64" | b"BW64"), Some(b"WAVE")) => wave(&file, Order::Little),
        (Some(b"RIFX"), Some(b"WAVE")) => wave(&file, Order::Big),
        (Some(b"FORM"), Some(form @ (b"AIFF" | b"AIFC"))) => aiff(&file, form),
        (Some(b".snd"), _) => sun(&file).map(|plain| (plain, None)),
        (Some(b"fLaC"), _) => flac(&file).map(|plain| (plain, None)),
        _ => None,
    };
    rewrapped.unwrap_or((file, None))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Order {
    Little,
    Big,
}

impl Order {
    fn number(self, bytes: &[u8], at: usize, size: usize) -> Option<usize> {
        let bytes = bytes.get(at..at + size)?.iter();
        let add = |number: usize, &byte: &u8| number << 8 | usize::from(byte);
        Some(if self == Order::Big { bytes.fold(0, add) } else { bytes.rfold(0, add) })
    }

    fn chunk(self, name: &[u8], body: &[u8]) -> Vec<u8> {
        let size = body.len() as u32;
        [name, &if self == Order::Big { size.to_be_bytes() } else { size.to_le_bytes() }, body, &[0][..body.len() % 2]]
            .concat()
    }

    /// The body of the first chunk of this name, after a header of twelve bytes.
    fn find<'a>(self, file: &'a [u8], wanted: &[u8]) -> Option<&'a [u8]> {
        let is_name =
            |bytes: &[u8]| bytes.get(..4).is_some_and(|name| name.iter().all(|byte| (b' '..=b'~').contains(byte)));
        let mut rest = file.get(12..)?;
        loop {
            let (name, size, after) = (rest.get(..4)?, self.number(rest, 4, 4)?, &rest[8..]);
            // A stream's writer could not go back to give the sound's length.
            let is_streamed = size == 0 && matches!(name, b"data" | b"SSND");
            let (body, after) = after.split_at(if is_streamed { after.len() } else { size.min(after.len()) });
            if name == wanted {
                return Some(body);
            }
            rest = if size % 2 == 1 && !is_name(after) { after.get(1..)? } else { after };
        }
    }
}

const INTEGERS: usize = 1;
const FLOATS: usize = 3;
const A_LAW: usize = 6;
const MU_LAW: usize = 7;
const EXTENSIBLE: usize = 0xfffe;

/// Samples that each take `width` bytes, and need no more than this to be read.
struct Frames {
    coding: usize,
    channels: usize,
    rate: usize,
    width: usize,
}

impl Frames {
    fn as_wave(&self, sound: &[u8], order: Order) -> Option<Vec<u8>> {
        let block = self.channels * self.width;
        let mut sound = sound[..sound.len().checked_div(block)? * block].to_vec();
        if order == Order::Big {
            sound.chunks_exact_mut(self.width).for_each(<[u8]>::reverse);
        }
        let fields = [
            (self.coding, 2),
            (self.channels, 2),
            (self.rate, 4),
            (self.rate.saturating_mul(block), 4),
            (block, 2),
            (8 * self.width, 2),
            (0, 2),
        ];
        let format: Vec<_> =
            fields.into_iter().flat_map(|(value, size)| value.to_le_bytes().into_iter().take(size)).collect();
        Some(wave_of(&format, &sound))
    }
}

fn wave_of(format: &[u8], sound: &[u8]) -> Vec<u8> {
    let chunk = |name: &[u8], body: &[u8]| Order::Little.chunk(name, body);
    chunk(b"RIFF", &[b"WAVE".to_vec(), chunk(b"fmt ", format), chunk(b"data", sound)].concat())
}

fn key(number: Option<usize>) -> Option<u8> {
    number.filter(|key| (1..128).contains(key)).map(|key| key as u8)
}

fn wave(file: &[u8], order: Order) -> Option<(Vec<u8>, Option<u8>)> {
    let (format, sound) = (order.find(file, b"fmt ")?, order.find(file, b"data")?);
    let field = |at: usize, size: usize| order.number(format, at, size);
    let coding = if field(0, 2)? == EXTENSIBLE { field(24, 2)?.max(field(26, 2)?) } else { field(0, 2)? };
    let (channels, block, bits) = (field(2, 2)?, field(12, 2)?, field(14, 2)?);
    // Fewer bits than their bytes hold stand at the top of those.
    let width = Some(block.checked_div(channels)?)
        .filter(|width| (bits.div_ceil(8)..=8).contains(width))
        .unwrap_or(bits.div_ceil(8));
    let frames = Frames { coding, channels, rate: field(4, 4)?, width };
    let plain = match coding {
        INTEGERS if (bits, width, order) == (24, 4, Order::Little) && stands_low(sound) => {
            let raised = sound.as_chunks().0.iter().flat_map(|&[low, middle, high, _]| [0, low, middle, high]);
            frames.as_wave(&raised.collect::<Vec<_>>(), order)?
        }
        INTEGERS | FLOATS | A_LAW | MU_LAW => frames.as_wave(sound, order)?,
        _ => wave_of(format, sound),
    };
    let in_sampler = order.find(file, b"smpl").and_then(|sampler| order.number(sampler, 12, 4));
    Some((plain, key(in_sampler.or_else(|| order.number(order.find(file, b"inst")?, 0, 1)))))
}

/// Whether 24 bits are at the bottom of their 32, as ALSA records them.
fn stands_low(sound: &[u8]) -> bool {
    let samples = sound.as_chunks::<4>().0;
    samples.iter().all(|sample| matches!(sample[3], 0 | 0xff)) && samples.iter().any(|sample| sample[0] != 0)
}

fn aiff(file: &[u8], form: &[u8]) -> Option<(Vec<u8>, Option<u8>)> {
    let order = Order::Big;
    let mut common = order.find(file, b"COMM")?.to_vec();
    let sound = order.find(file, b"SSND")?;
    let sound = sound.get(order.number(sound, 0, 4)?.checked_add(8)?..)?;
    let bits = order.number(&common, 6, 2)?.next_multiple_of(8) as u16;
    common[6..8].copy_from_slice(&bits.to_be_bytes());
    // The coding's name for people is left out, as an empty one.
    common.truncate(if form == b"AIFC" { 22 } else { 18 });
    common.extend(&[0, 0][..if form == b"AIFC" { 2 } else { 0 }]);
    let chunks = [form.to_vec(), order.chunk(b"COMM", &common), order.chunk(b"SSND", &[&[0; 8], sound].concat())];
    Some((
        order.chunk(b"FORM", &chunks.concat()),
        key(order.find(file, b"INST").and_then(|own| order.number(own, 0, 1))),
    ))
}

/// Sun's and NeXT's format.
fn sun(file: &[u8]) -> Option<Vec<u8>> {
    let field = |index: usize| Order::Big.number(file, 4 * index, 4);
    let (coding, width) = match field(3)? {
        1 => (MU_LAW, 1),
        encoding @ 2..=5 => (INTEGERS, encoding - 1),
        6 => (FLOATS, 4),
        7 => (FLOATS, 8),
        27 => (A_LAW, 1),
        _ => return None,
    };
    let mut sound: Vec<_> = file.get(field(1)?..)?.iter().take(field(2)?).copied().collect();
    if (coding, width) == (INTEGERS, 1) {
        // Its bytes have a sign, and those of a WAV file have none.
        sound.iter_mut().for_each(|byte| *byte ^= 0x80);
    }
    Frames { coding, channels: field(5).filter(|&channels| channels <= 32)?, rate: field(4)?, width }
        .as_wave(&sound, Order::Big)
}

/// With only the first block of its metadata, which describes the stream.
fn flac(file: &[u8]) -> Option<Vec<u8>> {
    const LAST: u8 = 0x80;
    let mut rest = &file[4..];
    let stream = rest.get(1..38)?;
    loop {
        let is_last = rest.first()? & LAST != 0;
        rest = rest.get(4 + Order::Big.number(rest, 1, 3)?..)?;
        if is_last {
            return Some([b"fLaC", &[LAST][..], stream, rest].concat());
        }
    }
}
