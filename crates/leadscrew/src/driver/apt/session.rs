//! Requests, replies and unasked messages on one APT link.

use std::collections::VecDeque;
use std::time::Duration;

use leadscrew_protocol::Direction;
use leadscrew_protocol::apt::general::{ReqInfo, StopUpdates};
use leadscrew_protocol::apt::{Frame, Framer, Message, Piece};

use crate::link::{Conversation, Port};
use crate::{ErrorKind, Result};

const TIMEOUT: Duration = Duration::from_millis(400);
/// A frame that pauses for this long was cut, and what follows is not its tail.
const LONGEST_PAUSE: Duration = Duration::from_millis(150);
const MOST_UNASKED: usize = 256;

pub struct Session {
    port: Port,
    framer: Framer,
    last_heard: Duration,
    /// The address of the unit, or of its motherboard.
    pub root: u8,
    /// Frames that answer no request, oldest first.
    pub unasked: VecDeque<Frame>,
    /// Until when the status may not yet show an inertial motor that has been started.
    pub lags_until: Duration,
}

impl Session {
    pub fn new(port: Port, root: u8) -> Self {
        let framer = Framer::new(Direction::FromController);
        let (last_heard, lags_until) = (Duration::ZERO, Duration::ZERO);
        Self { port, framer, last_heard, root, unasked: VecDeque::new(), lags_until }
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
        let request = Frame::new(request, dest)?;
        self.exchange(M::ROW.name, M::ROW.repeatable, |this| {
            Ok(this.request(M::ROW.name, &request)?.read()?)
        })
    }

    /// Sends any frame, and returns its reply if it has one.
    pub fn send(&mut self, frame: &Frame) -> Result<Option<Frame>> {
        match frame.row().filter(|row| row.answer().is_some()) {
            Some(row) => self
                .exchange(row.name, row.repeatable, |this| this.request(row.name, frame))
                .map(Some),
            None => self.port.write(&frame.to_bytes()).map(|()| None),
        }
    }

    /// Takes in what has arrived, and returns the frame that answers `request`.
    pub fn pump(&mut self, request: Option<&Frame>) -> Result<Option<Frame>> {
        let (bytes, mut answer) = (self.port.take_all()?, None);
        if self.now() > self.last_heard + LONGEST_PAUSE && bytes.is_empty() {
            self.framer.clear();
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
                _ => {}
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
