//! Requests, replies and unasked messages on one APT link.

use std::collections::{HashMap, VecDeque};
use std::time::Duration;

use leadscrew_protocol::Direction;
use leadscrew_protocol::apt::general::{ReqInfo, RichResponse, StopUpdates};
use leadscrew_protocol::apt::{Frame, Framer, Message, Piece};

use super::card::Row;
use super::photonics::inertial;
use crate::link::{Conversation, Port};
use crate::{Error, ErrorKind, Result};

const TIMEOUT: Duration = Duration::from_millis(400);
/// A frame that pauses for this long was cut, and what follows is not its tail.
const LONGEST_PAUSE: Duration = Duration::from_millis(150);
const MOST_UNASKED: usize = 256;

/// `None` if the unit turns out to lack what was asked, which then costs only that.
pub fn optional<T>(answer: Result<T>) -> Result<Option<T>> {
    match answer {
        Err(error) if error.kind() == ErrorKind::Unsupported => Ok(None),
        answer => answer.map(Some),
    }
}

pub struct Session {
    port: Port,
    framer: Framer,
    last_heard: Duration,
    /// How often bytes have come that made no frame.
    garblings: u64,
    /// Whether each request that has been settled, by its name and address, gets an answer.
    is_answered: HashMap<(&'static str, u8), bool>,
    /// The address of the unit, or of its motherboard.
    pub root: u8,
    /// What the unit has said that it is.
    pub name: Option<String>,
    /// Frames that answer no request, oldest first.
    pub unasked: VecDeque<Frame>,
    pub inertial: inertial::Shared,
}

impl Session {
    pub fn new(port: Port, root: u8) -> Self {
        Self {
            port,
            framer: Framer::new(Direction::FromController),
            last_heard: Duration::ZERO,
            garblings: 0,
            is_answered: HashMap::new(),
            root,
            name: None,
            unasked: VecDeque::new(),
            inertial: inertial::Shared::default(),
        }
    }

    pub fn now(&self) -> Duration {
        self.port.now()
    }

    /// Waits for input for up to `span`. False means that a stop is waiting.
    pub fn idle(&mut self, span: Duration) -> Result<bool> {
        self.port.fill(self.now() + span)?;
        Ok(!self.port.stop_is_waiting())
    }

    /// Sends a message that has no reply. It waits for nothing, so it also suits a stop.
    pub fn tell<M: Message>(&mut self, message: &M, dest: u8) -> Result<()> {
        self.port.write(&Frame::new(message, dest)?.to_bytes())
    }

    pub fn ask<M: Message<Reply: Message>>(&mut self, request: &M, dest: u8) -> Result<M::Reply> {
        self.question(M::ROW, &Frame::new(request, dest)?, |reply| Ok(reply.read()?))
    }

    /// Sends any frame, and returns its reply if it has one.
    pub fn send(&mut self, frame: &Frame) -> Result<Option<Frame>> {
        match frame.row().filter(|row| row.answer().is_some()) {
            Some(row) => self.question(row, frame, Ok).map(Some),
            None => self.port.write(&frame.to_bytes()).map(|()| None),
        }
    }

    /// Sends a request, and has `read` make sense of the reply.
    ///
    /// A unit meets what it does not know with silence. If it has never answered the request, fails
    /// to at every attempt, and says who it is between them with no byte garbled, the line is not to
    /// blame: the request is `Unsupported`, from then on at once.
    pub fn question<T>(
        &mut self,
        row: Row,
        request: &Frame,
        read: impl Fn(Frame) -> Result<T>,
    ) -> Result<T> {
        let key = (row.name, request.dest);
        let may_lack = match self.is_answered.get(&key) {
            Some(false) => return Err(self.lack_of(row)),
            settled => settled.is_none() && self.name.is_some(),
        };
        let (garblings, mut failures) = (self.garblings, 0);
        self.exchange(row.name, row.repeatable, |this| {
            let answer = this.request(row.name, request).and_then(&read);
            failures += usize::from(answer.as_ref().is_err_and(|e| e.kind().is_line_fault()));
            if answer.is_ok() {
                this.is_answered.insert(key, true);
            } else if may_lack
                && failures == Self::ATTEMPTS
                && this.resync().is_ok()
                && this.garblings == garblings
            {
                this.is_answered.insert(key, false);
                let is_refusal = |fault: RichResponse| fault.msg_id == request.id;
                this.unasked.retain(|frame| !frame.read().is_ok_and(is_refusal));
                return Err(this.lack_of(row));
            }
            answer
        })
    }

    fn lack_of(&self, request: Row) -> Error {
        let (unit, request) = (self.name.as_deref().unwrap_or("unit"), request.name);
        ErrorKind::Unsupported
            .error(format!("the {unit} says who it is, but has no usable answer to {request}"))
    }

    /// On a line that garbles, silence proves nothing.
    fn note_garbling(&mut self) {
        self.garblings += 1;
        self.is_answered.retain(|_, is_answered| *is_answered);
    }

    /// Takes in what has arrived, and returns the frame that answers `request`.
    pub fn pump(&mut self, request: Option<&Frame>) -> Result<Option<Frame>> {
        let (bytes, mut answer) = (self.port.take_all()?, None);
        let has_lapsed = self.now() > self.last_heard + LONGEST_PAUSE && bytes.is_empty();
        if has_lapsed && !self.framer.clear().is_empty() {
            self.note_garbling();
        }
        if !bytes.is_empty() {
            self.last_heard = self.now();
        }
        for piece in self.framer.feed(&bytes) {
            match piece {
                Piece::Frame(frame)
                    if answer.is_none() && request.is_some_and(|asked| frame.answers(asked)) =>
                {
                    answer = Some(frame)
                }
                Piece::Frame(frame) => self.unasked.push_back(frame),
                Piece::Noise(_) => self.note_garbling(),
            }
        }
        self.unasked.drain(..self.unasked.len().saturating_sub(MOST_UNASKED));
        Ok(answer)
    }

    /// When to look again, in order to drop a frame that was cut.
    pub fn next_look(&self) -> Option<Duration> {
        self.framer
            .is_mid_frame()
            .then(|| self.last_heard + LONGEST_PAUSE + Duration::from_millis(1))
    }

    /// Lets a frame in progress end or lapse, so that the next reply is not taken for its tail.
    fn await_frame_end(&mut self) -> Result<()> {
        let limit = self.now() + TIMEOUT;
        self.pump(None)?;
        while let Some(until) = self.next_look().filter(|_| self.now() < limit) {
            self.port.fill(until)?;
            self.pump(None)?;
        }
        Ok(())
    }

    fn request(&mut self, name: &str, request: &Frame) -> Result<Frame> {
        self.await_frame_end()?;
        self.port.write(&request.to_bytes())?;
        let (deadline, sent) = (self.port.reply_deadline(TIMEOUT), self.now());
        loop {
            self.port.fill(self.next_look().map_or(deadline, |look| look.min(deadline)))?;
            if let Some(reply) = self.pump(Some(request))? {
                return Ok(reply);
            }
            if self.now() >= deadline {
                let silence = self.port.no_reply(name);
                return Err(match self.last_heard > sent {
                    true => ErrorKind::BadReply.error(format!("bytes came, but {silence}")),
                    false => silence,
                });
            }
        }
    }
}

impl Conversation for Session {
    fn port(&mut self) -> &mut Port {
        &mut self.port
    }

    /// Replies keep their order, so none that is older can follow `HW_GET_INFO`.
    fn resync(&mut self) -> Result<()> {
        // A status stream outlives the program that started it.
        self.tell(&StopUpdates, self.root)?;
        self.request("HW_REQ_INFO", &Frame::new(&ReqInfo, self.root)?).map(drop)
    }
}
