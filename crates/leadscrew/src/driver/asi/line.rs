//! Exchanges with the controller, and staying in step with it.
//!
//! Replies carry nothing that ties them to a command. So after any failure the line asks for the
//! version or the compile date, whose answers look like no other, and drops all that comes first.
//! The two take turns: an answer left over from one recovery then cannot end the next one early.
//! A unit that answers neither is asked for its status, and then given time to fall silent.

use std::collections::VecDeque;
use std::time::Duration;

use leadscrew_protocol::asi::ascii::{Halt, ReadStatus, ReplyStyle, Reset, Version, Who};
use leadscrew_protocol::asi::binary::{Activity, Identify, ReadBusy, Restart, UseBinary, UseText};
use leadscrew_protocol::asi::{Framing, Incoming, Mode, Packet, Refusal, Shape};
use leadscrew_protocol::declare::{Command, Effect};
use leadscrew_protocol::text;

use super::slots::Known;
use super::sync::{SyncQuery, find, has_banner, has_tiger_version};
use crate::driver::support::{Optional, Support};
use crate::link::{Conversation, Port};
use crate::{Error, ErrorKind, Result};

const TIMEOUT: Duration = Duration::from_millis(500);
const SLOW_TIMEOUT: Duration = Duration::from_secs(10);
/// The silence that ends a reply which nothing else does.
const QUIET: Duration = Duration::from_millis(300);
/// The silence that ends a filter wheel's status, behind a USB adapter.
const DIGIT_GAP: Duration = Duration::from_millis(25);
const LONGEST_REPLY: usize = 40_000;
const MOST_REPORTS: usize = 4096;

/// Enough colons to end any binary frame that has been begun.
const END_FRAME: &[u8] = b"::::::::";
/// Empties the text format's input buffer.
const BACKSPACE: u8 = 8;

type Check<'a> = &'a dyn Fn(&[u8]) -> leadscrew_protocol::Result<()>;

pub(super) struct Line {
    pub port: Port,
    mode: Mode,
    /// The next to be used comes first.
    sync_queries: Vec<SyncQuery>,
    /// Whether the unit is known to answer all of `sync_queries`.
    knows_queries: bool,
    pub support: Support,
    pub model: &'static str,
    pub is_tiger: bool,
    /// Whether the unit skips the bytes that empty its input. No source says that a Tiger does.
    skips_preamble: bool,
    /// Whether the last attempt to get in step failed.
    resync_failed: bool,
    /// Whether the last bytes that were dropped ended in the first half of the greeting, `OK`.
    half_greeted: bool,
    /// Whether replies end in CR LF rather than CR.
    pub line_feeds: bool,
    /// The binary address of some axis.
    pub any_address: u8,
    /// Whether what the driver knows of the controller's units must be read again.
    pub is_stale: bool,
    /// Whether a read was answered as a write is, so that it may have been garbled into one.
    pub read_garbled: bool,
    /// Whether the controller has lost power or been reset since this was last cleared.
    pub restarted: bool,
    /// The position reports that came unasked, oldest first.
    pub reports: VecDeque<String>,
    /// Parameters that no command and no line fault can have changed since they were read.
    pub known: Known,
}

impl Conversation for Line {
    fn port(&mut self) -> &mut Port {
        &mut self.port
    }

    fn resync(&mut self) -> Result<()> {
        let (query, packet) = (self.sync_queries[0], self.sync_queries[0].packet()?);
        self.write_afresh(&packet)?;
        (self.resync_failed, self.is_stale) = (true, true);
        let answer = self.port.receive(packet.name, TIMEOUT, LONGEST_REPLY, |i| query.end_in(i));
        let dropped = answer.clone().or_else(|_| self.port.take_all())?;
        self.look_in_debris(&dropped);
        let is_refused = || [b":N-6", b":N-7"].iter().any(|code| find(&dropped, *code).is_some());
        if answer.is_err() && !self.knows_queries && self.skips_preamble && is_refused() {
            self.skips_preamble = false;
            return self.resync();
        }
        // Once open, the queries take turns. While opening, only a failure moves on to the next.
        if answer.is_ok() == self.knows_queries {
            self.sync_queries.rotate_left(1);
        }
        let answer = answer?;
        let last_line = answer.rsplit(|byte| *byte == b'\r').nth(1).unwrap_or_default();
        if query == SyncQuery::Version && has_tiger_version(last_line) {
            self.note_tiger();
            if find(last_line, b":A").is_none() {
                // In the Tiger's own style, not even a stop would be acknowledged.
                let packet = Packet::new(&ReplyStyle { style: 0.into() })?;
                self.port.write(&packet.bytes)?;
                let end = |input: &[u8]| Some(find(input, b"\r\n")? + 2);
                self.port.receive(packet.name, TIMEOUT, LONGEST_REPLY, end)?;
            }
        }
        if query == SyncQuery::Status || self.sync_queries.len() == 1 {
            let dropped = self.port.drain(QUIET, 10 * QUIET)?;
            self.look_in_debris(&dropped);
        }
        self.resync_failed = false;
        Ok(())
    }
}

impl Optional for Line {
    fn support(&mut self) -> &mut Support {
        &mut self.support
    }
}

impl Line {
    pub fn new(port: Port) -> Self {
        Self {
            port,
            mode: Mode::Text,
            sync_queries: vec![SyncQuery::Version, SyncQuery::Date, SyncQuery::Status],
            knows_queries: false,
            support: Support::default(),
            model: "MS-2000",
            is_tiger: false,
            skips_preamble: true,
            resync_failed: false,
            half_greeted: false,
            line_feeds: false,
            any_address: 24,
            is_stale: true,
            read_garbled: false,
            restarted: false,
            reports: VecDeque::new(),
            known: Known::new(),
        }
    }

    pub fn note_tiger(&mut self) {
        (self.is_tiger, self.line_feeds, self.model) = (true, true, "Tiger (TG-1000)");
    }

    /// From now on, uses only the sync queries that these answers show the unit to have.
    pub fn keep_sync_queries(&mut self, [version, date]: [&str; 2]) {
        let answers = [(SyncQuery::Date, date), (SyncQuery::Version, version)].into_iter();
        let kept = answers
            .filter(|(query, answer)| query.end_in(format!(":A {answer}\r").as_bytes()).is_some());
        self.sync_queries = kept.map(|(query, _)| query).collect();
        self.sync_queries.extend(self.sync_queries.is_empty().then_some(SyncQuery::Status));
        self.knows_queries = true;
    }

    /// Finds a sync query that the unit answers, before anything is concluded from its silence.
    pub fn greet(&mut self) -> Result<()> {
        self.exchange(Version::ROW.name, true, &mut |_| Ok(()))
    }

    /// Writes a text command so that it is obeyed whatever state the controller's input is in.
    fn write_afresh(&mut self, packet: &Packet) -> Result<()> {
        let end_frame =
            if self.mode == Mode::Binary || self.resync_failed { END_FRAME } else { &[] };
        self.mode = Mode::Text;
        let use_text = Packet::new(&UseText)?.bytes;
        let preamble = match self.skips_preamble {
            true if self.is_tiger => vec![BACKSPACE],
            true => [end_frame, &use_text, &[BACKSPACE]].concat(),
            false => Vec::new(),
        };
        self.port.write(&[&*preamble, &packet.bytes].concat())
    }

    fn look_for_restart(&mut self, dropped: &[u8]) {
        if find(dropped, b"RESE").is_some() || has_banner(dropped) {
            self.note_restart();
        }
    }

    /// A power cut in mid-reply leaves the greeting joined to the part that was sent.
    fn look_in_debris(&mut self, dropped: &[u8]) {
        self.look_for_restart(dropped);
        if find(dropped, b"OK").is_some() || self.half_greeted && dropped.starts_with(b"K") {
            self.note_restart();
        }
        self.half_greeted = dropped.last().map_or(self.half_greeted, |last| *last == b'O');
    }

    pub fn note_restart(&mut self) {
        (self.restarted, self.is_stale) = (true, true);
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

    /// Handles notices and position reports, and returns any other piece, which might be a reply.
    fn set_aside(&mut self, piece: Incoming, bytes: &[u8]) -> Option<Incoming> {
        match piece {
            // A restart sends O and then K. Noise can bring an O, but hardly both.
            Incoming::Notice('K') if self.is_stale => self.note_restart(),
            Incoming::Notice('O') => {
                (self.is_stale, self.port.in_step, self.half_greeted) = (true, false, true)
            }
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
            self.write_afresh(&packet)?;
        }
        self.transact(&packet, Packet::reply::<Halt>)
    }

    /// Sends a typed command by its full name.
    pub fn ask<C: Command<Dialect: Framing>>(&mut self, command: &C) -> Result<C::Reply> {
        self.transact(&Packet::new(command)?.spelled_out(), Packet::reply::<C>)
    }

    /// Sends a command and reads its reply with `read`.
    pub fn transact<T>(
        &mut self,
        packet: &Packet,
        read: impl Fn(&[u8]) -> leadscrew_protocol::Result<T>,
    ) -> Result<T> {
        Ok(read(&self.fetch(packet, &|content| read(content).map(drop))?)?)
    }

    /// Sends a command until `check` accepts the content of its reply, and returns that content.
    fn fetch(&mut self, packet: &Packet, check: Check) -> Result<Vec<u8>> {
        self.listen()?;
        if !matches!(packet.effect, Effect::Reads | Effect::Moves) {
            self.known.retain(|(command, ..), _| *command != packet.name);
        }
        let mut refusals = 0;
        let mut attempt = |line: &mut Self| match line.attempt(packet)? {
            Ok(content) => {
                // A Tiger has been seen to answer `RDSTAT` so for no reason, but a lone `Z` zeroes.
                let may_be_empty = packet.shape == Shape::Blank
                    || line.is_tiger
                        && packet.name == ReadStatus::ROW.name
                        && !packet.bytes.ends_with(b"Z\r");
                line.read_garbled |=
                    content.is_empty() && packet.effect == Effect::Reads && !may_be_empty;
                Ok(check(&content).map(|()| content)?)
            }
            Err(Refusal::Halted) if packet.name == Halt::ROW.name => {
                Ok(check(&[]).map(|()| Vec::new())?)
            }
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
        self.support.begin_exchange();
        let outcome = self.exchange(packet.name, packet.repeatable, &mut |line| {
            let outcome = attempt(line);
            line.support.note_attempt(outcome)
        });
        self.support.end_exchange(self.model, outcome)
    }

    fn attempt(&mut self, packet: &Packet) -> Result<Result<Vec<u8>, Refusal>> {
        match packet.mode {
            Some(Mode::Binary) => return self.attempt_binary(packet).map(Ok),
            Some(Mode::Text) if self.mode == Mode::Binary => self.write_afresh(packet)?,
            _ => self.port.write(&packet.bytes)?,
        }
        if matches!(packet.shape, Shape::Nothing | Shape::Unreliable) {
            // Getting in step afterwards shows that the controller is back, and in which format.
            let leftover = self.port.drain(QUIET, SLOW_TIMEOUT)?;
            (self.port.in_step, self.is_stale) = (false, true);
            self.restarted |= [Reset::ROW.name, Restart::ROW.name].contains(&packet.name);
            return Ok(match Shape::Marked.split(leftover.trim_ascii_start(), false) {
                Some((Incoming::Refused(refusal), _)) => Err(refusal),
                _ => Ok(Vec::new()),
            });
        }
        match packet.shape {
            Shape::Digits => self.await_digits(packet),
            _ => self.await_reply(packet),
        }
    }

    /// Nothing ends a wheel's status, so unless it is 0, only silence shows that it is whole.
    fn await_digits(&mut self, packet: &Packet) -> Result<Result<Vec<u8>, Refusal>> {
        let first = |input: &[u8]| Some(input.iter().position(|b| !b.is_ascii_whitespace())? + 1);
        let mut bytes = self.port.receive(packet.name, TIMEOUT, LONGEST_REPLY, first)?;
        if !bytes.ends_with(b"0") {
            bytes.extend(self.port.drain(DIGIT_GAP, QUIET)?);
        }
        let word = bytes.trim_ascii();
        match Shape::Marked.split(bytes.trim_ascii_start(), true) {
            _ if word.iter().all(u8::is_ascii_digit) => Ok(Ok(word.to_vec())),
            Some((Incoming::Refused(refusal), _)) => Ok(Err(refusal)),
            _ => {
                self.look_for_restart(&bytes);
                Err(garbled(packet, &bytes))
            }
        }
    }

    fn await_reply(&mut self, packet: &Packet) -> Result<Result<Vec<u8>, Refusal>> {
        let timeout = if packet.slow { SLOW_TIMEOUT } else { TIMEOUT };
        let (deadline, shape) = (self.port.deadline(2 * timeout), packet.shape);
        let answers = |bytes: &[u8], query: SyncQuery| {
            query.end_in(bytes).is_some() && query.packet().is_ok_and(|p| p.name != packet.name)
        };
        while self.port.now() < deadline {
            let feeds = self.line_feeds;
            let framing = if shape == Shape::Lines && !feeds { Shape::Text } else { shape };
            let length = |input: &[u8]| Some(framing.split(input, feeds)?.1);
            let mut bytes = self.port.receive(packet.name, timeout, LONGEST_REPLY, length)?;
            if answers(&bytes, SyncQuery::Version) || answers(&bytes, SyncQuery::Date) {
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
            if let (Incoming::Reply(content), true) = (&piece, packet.name == Who::ROW.name) {
                // A Tiger's is the banner that it starts with.
                return Ok(Ok(content.clone()));
            }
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
            self.look_in_debris(&dropped);
        }
        let trailer = match packet.name == ReadBusy::ROW.name {
            true => Vec::new(),
            false => Packet::new(&ReadBusy { address: self.any_address })?.bytes,
        };
        self.port.write_with_trailer(&packet.bytes, &trailer)?;
        let wanted = if let Shape::Raw(count) = packet.shape { count } else { 0 };
        let length = wanted + usize::from(!trailer.is_empty());
        let bytes = self.port.receive(packet.name, TIMEOUT, length, |_| Some(length))?;
        match bytes.last().map(|last| Activity::from(*last)) {
            Some(Activity::Busy | Activity::Idle) => Ok(bytes[..wanted].to_vec()),
            _ => {
                self.look_in_debris(&[&*bytes, self.port.input()].concat());
                Err(garbled(packet, &bytes))
            }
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
