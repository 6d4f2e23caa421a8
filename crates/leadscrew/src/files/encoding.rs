//! From a file's bytes to its text, with no copy where it is UTF-8 already.

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::ErrorKind::Invalid;
use crate::Result;

/// Decodes UTF-8, UTF-16, what XML declares, or else Windows-1252, and ends every line with a line
/// feed. `warn` hears of a guess that may be wrong.
pub(crate) fn decode(mut bytes: Vec<u8>, warn: impl FnOnce(&str)) -> Result<String> {
    let (encoding, mark) = Encoding::for_bom(&bytes).unwrap_or_else(|| match bytes[..] {
        [1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, ..] => (UTF_16BE, 0),
        _ if str::from_utf8(&bytes).is_ok() => (UTF_8, 0),
        _ => (declared(&bytes).unwrap_or(WINDOWS_1252), 0),
    });
    bytes.drain(..mark);
    let bytes = if encoding == UTF_8 { Some(bytes) } else { transcode(bytes, encoding) };
    let text = bytes
        .and_then(|bytes| String::from_utf8(with_line_feeds(bytes)).ok())
        .filter(|text| !text.contains('\0'))
        .ok_or_else(|| Invalid.error("it is not plain text; save it as UTF-8 text or CSV"))?;
    if encoding == WINDOWS_1252 && text.chars().any(|c| !c.is_ascii() && !"µ°".contains(c)) {
        warn("the file is read as Windows-1252; if names look wrong, save it as UTF-8");
    }
    Ok(text)
}

/// The code page that XML names. Scripts also name Unicode, and then write the system's own.
fn declared(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration = bytes.strip_prefix(b"<?xml")?.split(|byte| *byte == b'>').next()?;
    let mut parts = declaration.split(|byte| b"\"'".contains(byte));
    parts.find(|part| part.ends_with(b"encoding="))?;
    Encoding::for_label(parts.next()?).filter(|encoding| encoding.output_encoding() != UTF_8)
}

/// Piece by piece, because all at once takes room for the worst case.
fn transcode(bytes: Vec<u8>, encoding: &'static Encoding) -> Option<Vec<u8>> {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let (mut rest, mut text, mut piece) = (&bytes[..], Vec::new(), [0; 4096]);
    loop {
        let (state, read, written) =
            decoder.decode_to_utf8_without_replacement(rest, &mut piece, true);
        text.extend_from_slice(&piece[..written]);
        match state {
            DecoderResult::InputEmpty => return Some(text),
            DecoderResult::OutputFull => rest = &rest[read..],
            DecoderResult::Malformed(..) => return None,
        }
    }
}

fn with_line_feeds(mut bytes: Vec<u8>) -> Vec<u8> {
    // DOS programs end a file with Ctrl-Z.
    bytes.pop_if(|last| *last == 0x1a);
    if bytes.contains(&b'\r') {
        let mut previous = 0;
        bytes.retain_mut(|byte| {
            let is_second = std::mem::replace(&mut previous, *byte) == b'\r' && *byte == b'\n';
            if *byte == b'\r' {
                *byte = b'\n';
            }
            !is_second
        });
    }
    bytes
}
