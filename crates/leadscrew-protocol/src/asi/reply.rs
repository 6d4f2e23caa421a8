//! Splitting what the controller sends into replies and unasked output (manual, Programming,
//! "Reply" and "Error Codes").

use std::fmt;

/// The most that is held back for a reply of one line, and for one of many.
const LONGEST_LINE: usize = 512;
const LONGEST_PAGE: usize = 32 * 1024;

/// The letters that come unasked: at the end of a move, from the joystick's button, from the second
/// TTL input, and as the power fails.
const NOTICES: &[u8] = b"NpPHLOK";

/// What ends a filter wheel's refusal, which has no code of its own.
const NAK: u8 = 0x15;
const BY_A_WHEEL: Refusal = Refusal::Other(0);

choice! {
    /// Why the controller refused a command: the number after `:N-`.
    pub enum Refusal: u8 {
        UnknownCommand = 1,
        UnknownAxis = 2,
        MissingParameter = 3,
        OutOfRange = 4,
        Failed = 5,
        Undefined = 6,
        /// In reply to `HALT`, this says that a move was stopped.
        Halted = 21,
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let meaning = match self {
            Self::UnknownCommand => "unknown command",
            Self::UnknownAxis => "unknown axis or parameter",
            Self::MissingParameter => "missing parameter",
            Self::OutOfRange => "parameter out of range",
            Self::Failed => "operation failed",
            Self::Undefined => "undefined error",
            Self::Halted => "a move was halted",
            &BY_A_WHEEL => return f.write_str("the wheel is not there, or cannot do that"),
            Self::Other(7) => "no card has that address",
            Self::Other(11..=20) => "a filter wheel's error",
            Self::Other(_) => "unlisted error",
        };
        write!(f, "{meaning} (:N-{})", u8::from(*self))
    }
}

/// How a reply is framed. Nothing in a reply says so: it follows from the command.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shape {
    /// A line marked as accepted: `:A X=1`, `:X=1 A` or `X=1 :A`.
    Marked,
    /// `:A`, with no line end on firmware before 9.2i.
    Unended,
    /// `:A`, debris or nothing at all.
    Unreliable,
    /// A line that is `B` or `N`.
    Letter,
    /// A line of bare text.
    Text,
    /// Lines that end in CR, the last in CR LF.
    Lines,
    /// A colon, this many raw bytes and a line end.
    Bytes(usize),
    /// This many raw bytes, in the binary format.
    Raw(usize),
    /// No reply.
    Nothing,
    /// A line that may be empty, as a Tiger's to `VB` is.
    Blank,
    /// A filter wheel's echo.
    Echo {
        /// The command's two letters.
        code: [u8; 2],
        /// Whether a number and LF CR follow.
        is_ended: bool,
    },
    /// A filter wheel's status: one digit or two, with no line end.
    Digits,
}

/// What a run of bytes from the controller turned out to be.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Incoming {
    /// The content of a reply, without its markers and line end.
    Reply(Vec<u8>),
    /// An error reply.
    Refused(Refusal),
    /// A letter that came unasked.
    Notice(char),
    /// A line of positions that came unasked: ms since the trigger, then the axes.
    Report(String),
    /// A blank or a line end that an earlier reply left behind.
    Padding,
    /// Bytes that are not of the expected shape.
    Junk,
}

impl Shape {
    /// Reads what `input` starts with, and says how many bytes that took; `None` until it is whole.
    /// `line_feeds` is false if the controller has been told to end replies in CR alone.
    pub fn split(self, input: &[u8], line_feeds: bool) -> Option<(Incoming, usize)> {
        let end: &[u8] = if line_feeds || self == Self::Lines { b"\r\n" } else { b"\r" };
        match (self, input) {
            (_, []) => return None,
            (Self::Raw(count), _) => {
                return Some((Incoming::Reply(input.get(..count)?.to_vec()), count.max(1)));
            }
            (Self::Blank, [b'\r']) if line_feeds => return None,
            (Self::Blank, _) if input.starts_with(end) => {
                return Some((Incoming::Reply(Vec::new()), end.len()));
            }
            (_, [b' ' | b'\r' | b'\n', ..]) => return Some((Incoming::Padding, 1)),
            // A filter wheel's prompt.
            (_, [b'0'..=b'9', b'>', ..]) => return Some((Incoming::Padding, 2)),
            (Self::Digits, [b'1']) => return None,
            (Self::Digits, [b'0'..=b'9', ..]) => {
                let length = if matches!(input, [b'1', b'0'..=b'9', ..]) { 2 } else { 1 };
                return Some((Incoming::Reply(input[..length].to_vec()), length));
            }
            (Self::Echo { code, is_ended }, [first, ..]) if *first != b':' => {
                return split_echo(code, is_ended, input);
            }
            (Self::Letter, [b'N'] | [b'N', b'\r' | b' ', ..]) => {}
            // Text may start with a notice's letter, but never with the `OK` of a power failure.
            (Self::Text | Self::Lines, [b'O', b'K', ..]) => {
                return Some((Incoming::Notice('O'), 1));
            }
            (Self::Text | Self::Lines | Self::Blank, _) => {}
            (_, [letter, ..]) if NOTICES.contains(letter) => {
                return Some((Incoming::Notice(char::from(*letter)), 1));
            }
            (Self::Unended, [b':', b'A', ..]) => return Some((Incoming::Reply(Vec::new()), 2)),
            // `N-` is no possible pair of status bytes, so it always starts an error.
            (Self::Bytes(count), [b':', rest @ ..]) if !rest.starts_with(b"N-") => {
                let (bytes, tail) = rest.get(..count + end.len())?.split_at(count);
                let read =
                    if tail == end { Incoming::Reply(bytes.to_vec()) } else { Incoming::Junk };
                return Some((read, 1 + count + end.len()));
            }
            _ => {}
        }

        let longest = if self == Self::Lines { LONGEST_PAGE } else { LONGEST_LINE };
        let window = &input[..input.len().min(longest)];
        let last = if end.len() == 2 { b'\n' } else { b'\r' };
        let Some(length) = window.iter().position(|&byte| byte == last) else {
            return (window.len() == longest).then_some((Incoming::Junk, longest));
        };
        let line = window[..=length].strip_suffix(end);
        Some((line.map_or(Incoming::Junk, |line| self.read(line.trim_ascii())), length + 1))
    }

    fn read(self, line: &[u8]) -> Incoming {
        let line = &*if self == Self::Lines { hide_addresses(line) } else { line.to_vec() };
        let allowed = |b: &u8| (b' '..=b'~').contains(b) || (self == Self::Lines && *b == b'\r');
        let Some(line) = str::from_utf8(line).ok().filter(|_| line.iter().all(allowed)) else {
            return Incoming::Junk;
        };
        if let Some(code) = line.strip_prefix(":N") {
            let code = code.trim_start().trim_start_matches('-').parse::<u8>();
            return code.map_or(Incoming::Junk, |code| Incoming::Refused(code.into()));
        }
        let numeric = |c: char| c.is_ascii_digit() || " -.".contains(c);
        let content = match self {
            Self::Text | Self::Lines | Self::Blank => unmark(line).or(Some(line)),
            _ if line.contains(' ') && line.chars().all(numeric) => {
                return Incoming::Report(line.to_owned());
            }
            Self::Letter => matches!(line, "B" | "N").then_some(line),
            Self::Marked | Self::Unreliable | Self::Nothing => unmark(line),
            Self::Unended | Self::Bytes(_) | Self::Raw(_) | Self::Echo { .. } | Self::Digits => {
                None
            }
        };
        content.map_or(Incoming::Junk, |content| Incoming::Reply(content.trim().into()))
    }
}

/// The content of a wheel's reply is its last word, since what was sent comes before that.
fn split_echo(code: [u8; 2], is_ended: bool, input: &[u8]) -> Option<(Incoming, usize)> {
    if !is_ended && input.starts_with(&code) {
        return Some((Incoming::Reply(Vec::new()), code.len()));
    }
    let window = &input[..input.len().min(LONGEST_LINE)];
    let Some(end) = window.iter().position(|byte| [b'\r', NAK].contains(byte)) else {
        return (window.len() == LONGEST_LINE).then_some((Incoming::Junk, LONGEST_LINE));
    };
    let words = window[..end].strip_prefix(&code).and_then(|rest| rest.strip_suffix(b"\n"));
    let piece = match words.and_then(|words| words.trim_ascii().rsplit(|b| *b == b' ').next()) {
        _ if window[end] == NAK => Incoming::Refused(BY_A_WHEEL),
        Some(b"ERR") => Incoming::Refused(BY_A_WHEEL),
        Some(word) => Incoming::Reply(word.to_vec()),
        None => Incoming::Junk,
    };
    Some((piece, end + 1))
}

/// From a Tiger's tenth card on, one line of `BUILD X` is not ASCII. The next has the same in hex.
fn hide_addresses(page: &[u8]) -> Vec<u8> {
    let hide = |line: &[u8]| {
        let is_hidden = |byte: &u8| !byte.is_ascii() && line.starts_with(b"Axis Addr:");
        Vec::from_iter(line.iter().map(|byte| if is_hidden(byte) { b'?' } else { *byte }))
    };
    page.split_inclusive(|byte| *byte == b'\r').flat_map(hide).collect()
}

/// The content of a line that is marked as accepted, wherever the marks stand.
fn unmark(line: &str) -> Option<&str> {
    let labelled = |text: &&str| text.contains('=');
    match line.strip_prefix(":A").filter(|rest| rest.is_empty() || rest.starts_with([' ', '\r'])) {
        Some(rest) => rest.strip_suffix(" A").filter(labelled).or(Some(rest)),
        None => match line.strip_prefix(':') {
            Some(rest) => rest.strip_suffix(" A").filter(labelled),
            None => line.strip_suffix(":A").filter(labelled),
        },
    }
}
