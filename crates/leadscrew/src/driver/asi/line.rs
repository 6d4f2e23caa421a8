//! Exchanges with the controller, and staying in step with it.
//!
//! Replies carry nothing that ties them to a command. So after any failure the line asks for the
//! version or the compile date, whose answers look like no other, and drops all that comes first.
//! The two take turns: an answer left over from one recovery then cannot end the next one early.
//! A unit that answers neither is asked for its status, and then given time to fall silent.

use std::collections::VecDeque;
use std::time::Duration;

use leadscrew_protocol::asi::ascii::{CompileDate, Halt, Status, Version};
use leadscrew_protocol::asi::binary::{Activity, Identify, ReadBusy, Restart, UseBinary, UseText};
use leadscrew_protocol::asi::{Incoming, Mode, Packet, Refusal, Shape};
use leadscrew_protocol::declare::{Command, Effect};
use leadscrew_protocol::text;

use crate::driver::repertoire::{Asks, Repertoire};
use crate::link::{Conversation, Port};
use crate::{Error, ErrorKind, Result};

const TIMEOUT: Duration = Duration::from_millis(500);
const SLOW_TIMEOUT: Duration = Duration::from_secs(10);
/// The silence that ends a reply which nothing else does.
const QUIET: Duration = Duration::from_millis(300);
const LONGEST_REPLY: usize = 40_000;
const MOST_REPORTS: usize = 4096;

/// Enough colons to end any binary frame that has been begun.
const END_FRAME: &[u8] = b"::::::::";
/// Empties the text format's input buffer.
const BACKSPACE: u8 = 8;

/// A question whose answer looks like no other.
#[derive(Clone, Copy, PartialEq)]
enum Landmark {
    Version,
    Date,
    /// This one only looks like no other once the line is silent.
    Status,
}

impl Landmark {
    fn packet(self) -> Result<Packet> {
        Ok(match self {
            Self::Version => Packet::new(&Version)?,
            Self::Date => Packet::new(&CompileDate)?,
            Self::Status => Packet::new(&Status)?,
        })
    }

    /// Where the line that answers it ends.
    fn end_in(self, input: &[u8]) -> Option<usize> {
        let is_time = |run: &[u8]| {
            run.chunks(3).all(|part| part[0] == b':' && part[1..].iter().all(u8::is_ascii_digit))
        };
        let start = match self {
            // A Tiger says `:A v3.30`.
            Self::Version => find(input, b"Version").or_else(|| find(input, b":A v")),
            Self::Date => input.windows(9).position(is_time),
            Self::Status => find(input, b"N\r").or_else(|| find(input, b"B\r")),
        }?;
        Some(start + find(&input[start..], b"\r")? + 1)
    }
}

fn find(input: &[u8], wanted: &[u8]) -> Option<usize> {
    input.windows(wanted.len()).position(|run| run == wanted)
}

pub(super) struct Line {
    port: Port,
    mode: Mode,
    /// The next to be used comes first.
    landmarks: Vec<Landmark>,
    /// Whether the unit is known to answer all of those.
    knows_landmarks: bool,
    pub repertoire: Repertoire,
    pub model: &'static str,
    /// Whether the last attempt to get in step failed.
    struggling: bool,
    /// Whether replies end in CR LF rather than CR.
    pub line_feeds: bool,
    /// The binary address of some axis.
    pub any_address: u8,
    /// Whether what the driver knows of the controller's units must be read again.
    pub in_doubt: bool,
    /// Whether a read was answered as a write is, so that it may have been garbled into one.
    pub misheard: bool,
    /// Whether the controller has lost power or been reset since this was last cleared.
    pub restarted: bool,
    /// The position reports that came unasked, oldest first.
    pub reports: VecDeque<String>,
}

impl Conversation for Line {
    fn port(&mut self) -> &mut Port {
        &mut self.port
    }

    fn resync(&mut self) -> Result<()> {
        let (landmark, packet) = (self.landmarks[0], self.landmarks[0].packet()?);
        self.interject(&packet)?;
        (self.struggling, self.in_doubt) = (true, true);
        let heard = self.port.receive(packet.name, TIMEOUT, LONGEST_REPLY, |i| landmark.end_in(i));
        let dropped = heard.clone().or_else(|_| self.port.take_all())?;
        self.look_for_restart(&dropped);
        // While opening, the first that works is kept.
        if heard.is_ok() == self.knows_landmarks {
            self.landmarks.rotate_left(1);
        }
        heard?;
        if landmark == Landmark::Status || self.landmarks.len() == 1 {
            let dropped = self.port.drain(QUIET, 10 * QUIET)?;
            self.look_for_restart(&dropped);
        }
        self.struggling = false;
        Ok(())
    }
}

impl Asks for Line {
    fn repertoire(&mut self) -> &mut Repertoire {
        &mut self.repertoire
    }
}

impl Line {
    pub fn new(port: Port) -> Self {
        Self {
            port,
            mode: Mode::Text,
            landmarks: vec![Landmark::Version, Landmark::Date, Landmark::Status],
            knows_landmarks: false,
            repertoire: Repertoire::default(),
            model: "MS-2000",
            struggling: false,
            line_feeds: false,
            any_address: 24,
            in_doubt: true,
            misheard: false,
            restarted: false,
            reports: VecDeque::new(),
        }
    }

    /// From now on, uses only the landmarks that these answers show the unit to have.
    pub fn keep_landmarks(&mut self, [version, date]: [&str; 2]) {
        let answers = [(Landmark::Date, date), (Landmark::Version, version)].into_iter();
        let kept = answers.filter(|(landmark, answer)| {
            landmark.end_in(format!(":A {answer}\r").as_bytes()).is_some()
        });
        self.landmarks = kept.map(|(landmark, _)| landmark).collect();
        self.landmarks.extend(self.landmarks.is_empty().then_some(Landmark::Status));
        self.knows_landmarks = true;
    }

    /// Finds a landmark that the unit answers, before anything is concluded from its silence.
    pub fn greet(&mut self) -> Result<()> {
        self.exchange(Version::ROW.name, true, |_| Ok(()))
    }

    /// Writes a text command so that it is heard whatever state the controller's input is in.
    fn interject(&mut self, packet: &Packet) -> Result<()> {
        let end_frame = if self.mode == Mode::Binary || self.struggling { END_FRAME } else { &[] };
        self.mode = Mode::Text;
        let use_text = Packet::new(&UseText)?.bytes;
        self.port.write(&[end_frame, &use_text, &[BACKSPACE], &packet.bytes].concat())
    }

    fn look_for_restart(&mut self, dropped: &[u8]) {
        if find(dropped, b"RESE").is_some() {
            self.note_restart();
        }
    }

    pub fn note_restart(&mut self) {
        (self.restarted, self.in_doubt) = (true, true);
    }

    /// Takes in what has arrived unasked.
    pub fn listen(&mut self) -> Result<()> {
        self.port.poll()?;
        while let Some((piece, length)) = Shape::Nothing.split(self.port.input(), self.line_feeds) {
            let bytes = self.port.take(length);
            if self.set_aside(piece, &bytes).is_some() || self.mode == Mode::Binary {
                self.port.in_step = false;
            }
        }
        // Only the start of a position report may wait for its end.
        if self.port.input().first().is_some_and(|b| self.mode == Mode::Binary || *b == b':') {
            self.port.in_step = false;
        }
        Ok(())
    }

    /// Deals with what is no reply, and returns what might be one.
    fn set_aside(&mut self, piece: Incoming, bytes: &[u8]) -> Option<Incoming> {
        match piece {
            // Noise can bring an O too, but hardly an O and then a K.
            Incoming::Notice('K') if self.in_doubt => self.note_restart(),
            Incoming::Notice('O') => (self.in_doubt, self.port.in_step) = (true, false),
            Incoming::Notice(_) | Incoming::Padding => {}
            Incoming::Report(line) => {
                self.reports.drain(..self.reports.len().saturating_sub(MOST_REPORTS - 1));
                self.reports.push_back(line);
            }
            other => {
                self.look_for_restart(bytes);
                return Some(other);
            }
        }
        None
    }

    /// Stops every axis, without first waiting to get in step.
    pub fn halt(&mut self) -> Result<()> {
        let packet = Packet::new(&Halt)?;
        self.listen()?;
        if !self.port.in_step {
            self.interject(&packet)?;
        }
        self.transact(&packet, Packet::reply::<Halt>)
    }

    /// Sends a command and reads its reply with `read`.
    pub fn transact<T>(
        &mut self,
        packet: &Packet,
        read: impl Fn(&[u8]) -> leadscrew_protocol::Result<T>,
    ) -> Result<T> {
        self.listen()?;
        let mut refusals = 0;
        let mut attempt = |line: &mut Self| match line.attempt(packet)? {
            Ok(content) => {
                line.misheard |= content.is_empty() && packet.effect == Effect::Reads;
                Ok(read(&content)?)
            }
            Err(Refusal::Halted) if packet.name == Halt::ROW.name => Ok(read(&[])?),
            // Noise may have garbled the command, or split it in two that are both answered.
            Err(refusal) if packet.repeatable && refusals < 2 => {
                refusals += 1;
                Err(ErrorKind::BadReply.error(line.refused(packet, refusal).to_string()))
            }
            Err(refusal) => {
                line.port.in_step = false;
                Err(line.refused(packet, refusal))
            }
        };
        self.repertoire.begin_exchange();
        let outcome = self.exchange(packet.name, packet.repeatable, |line| {
            let outcome = attempt(line);
            line.repertoire.note_attempt(outcome)
        });
        self.repertoire.end_exchange(self.model, outcome)
    }

    fn attempt(&mut self, packet: &Packet) -> Result<Result<Vec<u8>, Refusal>> {
        match packet.mode {
            Some(Mode::Binary) => return self.attempt_binary(packet).map(Ok),
            Some(Mode::Text) if self.mode == Mode::Binary => self.interject(packet)?,
            _ => self.port.write(&packet.bytes)?,
        }
        if matches!(packet.shape, Shape::Nothing | Shape::Unreliable) {
            // Getting in step afterwards shows that the controller is back, and in which format.
            let debris = self.port.drain(QUIET, SLOW_TIMEOUT)?;
            (self.port.in_step, self.in_doubt) = (false, true);
            self.restarted |= packet.bytes == b"~" || packet.name == Restart::ROW.name;
            return Ok(match Shape::Marked.split(debris.trim_ascii_start(), false) {
                Some((Incoming::Refused(refusal), _)) => Err(refusal),
                _ => Ok(Vec::new()),
            });
        }
        self.await_reply(packet)
    }

    fn await_reply(&mut self, packet: &Packet) -> Result<Result<Vec<u8>, Refusal>> {
        let timeout = if packet.slow { SLOW_TIMEOUT } else { TIMEOUT };
        let (deadline, shape) = (self.port.deadline(2 * timeout), packet.shape);
        let is_landmark = |bytes: &[u8], landmark: Landmark| {
            landmark.end_in(bytes).is_some()
                && landmark.packet().is_ok_and(|p| p.name != packet.name)
        };
        while self.port.now() < deadline {
            let feeds = self.line_feeds;
            let framing = if shape == Shape::Lines && !feeds { Shape::Text } else { shape };
            let length = |input: &[u8]| Some(framing.split(input, feeds)?.1);
            let mut bytes = self.port.receive(packet.name, timeout, LONGEST_REPLY, length)?;
            if is_landmark(&bytes, Landmark::Version) || is_landmark(&bytes, Landmark::Date) {
                continue;
            }
            // With no line feeds, only silence tells the last line of a page from the others.
            if framing != shape && bytes.len() > 1 {
                bytes.extend(self.port.drain(QUIET, SLOW_TIMEOUT)?);
                bytes.extend(bytes.ends_with(b"\r").then_some(b'\n'));
            }
            let piece = match shape.split(&bytes, feeds) {
                Some((piece, _)) => piece,
                // One letter is only split off with a look at what follows it.
                None if bytes.len() == 1 => Incoming::Notice(bytes[0].into()),
                None => Incoming::Junk,
            };
            match self.set_aside(piece, &bytes) {
                None => {}
                Some(Incoming::Reply(content)) => return Ok(Ok(content)),
                Some(Incoming::Refused(refusal)) => return Ok(Err(refusal)),
                Some(_) => return Err(garbled(packet, &bytes)),
            }
        }
        Err(self.port.no_reply(packet.name))
    }

    /// A binary reply has no end mark and a write has no reply, so a status request follows each
    /// frame. Its one known letter shows that nothing was lost or added.
    fn attempt_binary(&mut self, packet: &Packet) -> Result<Vec<u8>> {
        if self.mode == Mode::Text {
            let identify = Packet::new(&Identify { address: self.any_address })?;
            self.port.write(&[Packet::new(&UseBinary)?.bytes, identify.bytes].concat())?;
            self.mode = Mode::Binary;
            let end = |input: &[u8]| Some(find(input, b"EMOT")? + 6);
            let dropped = self.port.receive(identify.name, TIMEOUT, LONGEST_REPLY, end)?;
            self.look_for_restart(&dropped);
        }
        let trailer = match packet.name == ReadBusy::ROW.name {
            true => Vec::new(),
            false => Packet::new(&ReadBusy { address: self.any_address })?.bytes,
        };
        self.port.write(&[&*packet.bytes, &trailer].concat())?;
        let wanted = if let Shape::Raw(count) = packet.shape { count } else { 0 };
        let length = wanted + usize::from(!trailer.is_empty());
        let bytes = self.port.receive(packet.name, TIMEOUT, length, |_| Some(length))?;
        match bytes.last().map(|last| Activity::from(*last)) {
            Some(Activity::Busy | Activity::Idle) => Ok(bytes[..wanted].to_vec()),
            _ => Err(garbled(packet, &bytes)),
        }
    }

    fn refused(&self, packet: &Packet, refusal: Refusal) -> Error {
        let unknown = refusal == Refusal::UnknownCommand;
        let kind = if unknown { ErrorKind::Unsupported } else { ErrorKind::Rejected };
        kind.error(format!("the {} refused {}: {refusal}", self.model, text::show(&packet.bytes)))
    }
}

fn garbled(packet: &Packet, bytes: &[u8]) -> Error {
    let (name, sent, got) = (packet.name, text::show(&packet.bytes), text::show(bytes));
    ErrorKind::BadReply
        .error(format!("the reply to {name} is garbled (sent {sent}, got {got}); check the cable"))
}
