//! From bytes, as editors really save them, to text with `\n` line ends.

use std::io;

use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::base::limits::SOURCE_BYTES;

#[derive(Debug, thiserror::Error)]
pub enum Unreadable {
    #[error("{}", crate::base::words::reason(.0))]
    Io(#[from] io::Error),
    #[error("it is over the limit of 64 MiB of source")]
    TooLarge,
    #[error("it is {0}, not source text")]
    NotText(&'static str),
}

pub fn decode(bytes: Vec<u8>) -> Result<String, Unreadable> {
    if bytes.len() > SOURCE_BYTES {
        return Err(Unreadable::TooLarge);
    }
    let (encoding, mark) = detect(&bytes)?;
    if encoding != UTF_8 {
        return Ok(unify_newlines(encoding.decode_without_bom_handling(&bytes[mark..]).0.into_owned()));
    }
    let mut text = String::from_utf8(bytes).unwrap_or_else(|error| decode_mixed(error.as_bytes()));
    text.drain(..mark);
    Ok(unify_newlines(text))
}

/// The encoding of a text that starts with these bytes, and the length of its byte-order mark.
fn detect(start: &[u8]) -> Result<(&'static Encoding, usize), Unreadable> {
    const SIGNATURES: [(&[u8], &str); 8] = [
        (b"MThd\0", "a MIDI file"),
        (b"\x89PNG", "a binary file (a picture)"),
        (b"%PDF-", "a binary file (a PDF document)"),
        (b"PK\x03\x04", "a binary file (a zip archive or a word processor's document)"),
        (b"\x1f\x8b", "a binary file (a compressed archive)"),
        (b"{\\rtf", "rich text (RTF)"),
        (b"\xff\xfe\0\0", "UTF-32"),
        (b"\0\0\xfe\xff", "UTF-32"),
    ];
    if let Some((_, kind)) = SIGNATURES.iter().find(|(signature, _)| start.starts_with(signature)) {
        return Err(Unreadable::NotText(kind));
    }
    if let Some(marked) = Encoding::for_bom(start) {
        return Ok(marked);
    }
    // UTF-16 with no mark shows itself by a zero in every second byte.
    let sample = &start[..start.len().min(4096)];
    let zeros = |parity: usize| sample.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let even = zeros(0);
    let odd = zeros(1);
    let pairs = sample.len() / 2;
    let controls = sample.iter().filter(|&&byte| byte < 0x20 && !b"\t\n\r\x0c\x1b".contains(&byte)).count();
    if odd * 2 > pairs && even * 8 < odd {
        Ok((UTF_16LE, 0))
    } else if even * 2 > pairs && odd * 8 < even {
        Ok((UTF_16BE, 0))
    } else if controls > 4 && controls * 20 > sample.len() {
        Err(Unreadable::NotText("a binary file"))
    } else {
        Ok((UTF_8, 0))
    }
}

/// UTF-8, where each byte that is not UTF-8 is read as Windows-1252.
fn decode_mixed(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text
}

pub fn unify_newlines(text: String) -> String {
    let mut text = if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text };
    // DOS editors end a file with Ctrl-Z.
    text.truncate(text.trim_end_matches('\u{1a}').len());
    text
}

/// Decodes a pipe, whose chunks may end inside a character or between CR and LF.
#[derive(Default)]
pub struct StreamDecoder {
    undecoded: Vec<u8>,
    started: bool,
    utf16: Option<Decoder>,
    after_cr: bool,
}

impl StreamDecoder {
    /// The text that is complete so far. An empty chunk marks the end.
    pub fn push(&mut self, chunk: &[u8]) -> Result<String, Unreadable> {
        let last = chunk.is_empty();
        self.undecoded.extend_from_slice(chunk);
        if !self.started {
            if self.undecoded.len() < 4 && !last && !self.undecoded.ends_with(b"\n") {
                return Ok(String::new());
            }
            let (encoding, mark) = detect(&self.undecoded)?;
            self.undecoded.drain(..mark);
            self.utf16 = (encoding != UTF_8).then(|| encoding.new_decoder_without_bom_handling());
            self.started = true;
        }
        let mut text = self.decode_ready(last);
        if text.is_empty() {
            return Ok(text);
        }
        if std::mem::replace(&mut self.after_cr, text.ends_with('\r')) && text.starts_with('\n') {
            text.remove(0);
        }
        Ok(unify_newlines(text))
    }

    fn decode_ready(&mut self, last: bool) -> String {
        if let Some(decoder) = &mut self.utf16 {
            let mut text = String::with_capacity(self.undecoded.len() * 2 + 16);
            let (_, read, _) = decoder.decode_to_string(&self.undecoded, &mut text, last);
            self.undecoded.drain(..read);
            return text;
        }
        let unfinished = self.undecoded.utf8_chunks().last().map_or(0, |chunk| chunk.invalid().len());
        let ready = self.undecoded.len() - if last { 0 } else { unfinished };
        decode_mixed(self.undecoded.drain(..ready).as_slice())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stream_cut_anywhere_decodes_as_the_whole() {
        let text = "\u{feff}a = o’1…\r\n// café\rb = 2\r\n";
        let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [text.as_bytes(), &utf16] {
            for size in 1..8 {
                let mut decoder = StreamDecoder::default();
                let chunks = bytes.chunks(size).chain([&[][..]]);
                let decoded: String = chunks.map(|chunk| decoder.push(chunk).unwrap()).collect();
                assert_eq!(decoded, "a = o’1…\n// café\nb = 2\n");
            }
        }
    }
}
