//! Sound files, by what they hold and whatever they are called. symphonia decodes them, once their [`wrapping`] is plain.

mod wrapping;

use std::io::Cursor;

use symphonia::core::errors::Error;
use symphonia::core::formats::TrackType;
use symphonia::core::io::MediaSourceStream;

use crate::base::panics::contain_panic;

const UNREADABLE: &str = "damaged, or of a kind that cannot be read";

/// How the names of sound files end.
pub const ENDINGS: [&str; 13] =
    ["wav", "wave", "bwf", "rf64", "aif", "aiff", "aifc", "au", "snd", "flac", "ogg", "oga", "mp3"];

pub struct Decoded {
    pub rate: u32,
    pub channels: usize,
    pub interleaved: Vec<f32>,
    /// The key at which it has its own pitch, if the file says.
    pub root: Option<u8>,
}

/// The error says why the file is of no use. One that ends early is taken as far as it goes.
pub fn decode(file: Vec<u8>, most_seconds: u32) -> Result<Decoded, String> {
    if file.is_empty() {
        return Err("it is empty".into());
    }
    contain_panic(|| packets(wrapping::plain(file), most_seconds)).unwrap_or(Err(UNREADABLE.into()))
}

fn packets((file, root): (Vec<u8>, Option<u8>), most_seconds: u32) -> Result<Decoded, String> {
    let stream = MediaSourceStream::new(Box::new(Cursor::new(file)), Default::default());
    let probed =
        symphonia::default::get_probe().probe(&Default::default(), stream, Default::default(), Default::default());
    let mut format = probed.map_err(|_| UNREADABLE)?;
    let track = format.default_track(TrackType::Audio).ok_or(UNREADABLE)?;
    let parameters = track.codec_params.as_ref().and_then(|parameters| parameters.audio()).ok_or(UNREADABLE)?;
    let mut decoder =
        symphonia::default::get_codecs().make_audio_decoder(parameters, &Default::default()).map_err(|_| UNREADABLE)?;
    let track = track.id;
    let mut decoded = Decoded { rate: 0, channels: 0, interleaved: Vec::new(), root };
    let mut is_damaged = false;
    while let Ok(Some(packet)) = format.next_packet() {
        let sound = match (packet.track_id == track).then(|| decoder.decode(&packet)) {
            Some(Ok(sound)) => sound,
            Some(Err(Error::DecodeError(_) | Error::IoError(_))) => {
                is_damaged = true;
                continue;
            }
            Some(Err(_)) => break,
            None => continue,
        };
        let (rate, channels) = (sound.spec().rate(), sound.spec().channels().count());
        if decoded.channels > 0 && (rate, channels) != (decoded.rate, decoded.channels) {
            break;
        } else if !(400..=800_000).contains(&rate) || !(1..=32).contains(&channels) {
            return Err(format!("{channels} channels at {rate} Hz"));
        }
        (decoded.rate, decoded.channels) = (rate, channels);
        let start = decoded.interleaved.len();
        decoded.interleaved.resize(start + sound.samples_interleaved(), 0.0);
        sound.copy_to_slice_interleaved(&mut decoded.interleaved[start..]);
        if decoded.interleaved.len() / channels > rate as usize * most_seconds as usize {
            return Err(format!("it is over the limit of {most_seconds} seconds"));
        }
    }
    for sample in &mut decoded.interleaved {
        *sample = if sample.is_finite() { sample.clamp(-16.0, 16.0) } else { 0.0 };
    }
    match decoded.interleaved.is_empty() {
        true if is_damaged => Err(UNREADABLE.into()),
        true => Err("it has no sound".into()),
        false => Ok(decoded),
    }
}

pub fn ends_like_sound(path: &std::path::Path) -> bool {
    path.extension().is_some_and(|ending| ENDINGS.iter().any(|known| ending.eq_ignore_ascii_case(known)))
}
