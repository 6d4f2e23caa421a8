//! The questions by which the line gets back in step, and telling their answers from all else.

use leadscrew_protocol::asi::Packet;
use leadscrew_protocol::asi::ascii::{CompileDate, Status, Version};

use crate::Result;

/// A question whose answer looks like no other.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum SyncQuery {
    Version,
    Date,
    /// Its answer is only unambiguous once the line has fallen silent.
    Status,
}

impl SyncQuery {
    pub fn packet(self) -> Result<Packet> {
        Ok(match self {
            Self::Version => Packet::new(&Version)?,
            Self::Date => Packet::new(&CompileDate)?,
            Self::Status => Packet::new(&Status)?,
        })
    }

    /// Where the line that answers it ends.
    pub fn end_in(self, input: &[u8]) -> Option<usize> {
        let is_time = |run: &[u8]| {
            run.chunks(3).all(|part| part[0] == b':' && part[1..].iter().all(u8::is_ascii_digit))
        };
        let answers = |line: &[u8]| match self {
            _ if !line.ends_with(b"\r") || has_banner(line) => false,
            Self::Version => find(line, b"Version").is_some() || has_tiger_version(line),
            Self::Date => line.windows(9).any(is_time),
            Self::Status => matches!(line, [.., b'N' | b'B', _]),
        };
        let mut end = 0;
        input.split_inclusive(|byte| *byte == b'\r').find_map(|line| {
            end += line.len();
            answers(line).then_some(end)
        })
    }
}

pub(super) fn find(input: &[u8], wanted: &[u8]) -> Option<usize> {
    input.windows(wanted.len()).position(|run| run == wanted)
}

/// A Tiger says `v3.30`.
pub(super) fn has_tiger_version(input: &[u8]) -> bool {
    input.windows(4).any(|run| matches!(run, [b'v', b'0'..=b'9', b'.', b'0'..=b'9']))
}

/// A Tiger that starts, or is asked `WHO`, gives each card a line with a version and a date.
pub(super) fn has_banner(input: &[u8]) -> bool {
    input.windows(6).any(|run| matches!(run, [b'A', b't', b' ', _, _, b':']))
}
