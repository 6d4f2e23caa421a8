//! The handshake that carries a block, in either role (manual, "General" and "Timeout").

use std::mem;
use std::time::Duration;

use super::errors::ErrorCode;
use super::framing::{self, ACK, DLE, ETX, LONGEST_FRAME, NAK, STX};
use crate::LineSettings;

/// How long the controller may take to answer, and how long it waits for a byte.
pub const TIMEOUT: Duration = Duration::from_millis(100);

/// One end of the line.
///
/// A transfer looks the same in both directions: the sender calls with STX, the receiver says DLE,
/// the sender sends the [`frame`](super::frame), and the receiver says ACK or NAK.
///
/// Give it blocks with [`send`](Self::send), bytes with [`handle_byte`](Self::handle_byte), and
/// call [`handle_timeout`](Self::handle_timeout) at its [`deadline`](Self::deadline). After each
/// call, write what [`poll_output`](Self::poll_output) returns. Times count from any fixed moment.
///
/// It repeats a call that fails, since that is always safe. It never repeats a block.
#[derive(Debug, Clone)]
pub struct Handshake {
    role: Role,
    line: LineSettings,
    state: State,
    /// How long the other end may take to begin its turn.
    patience: Duration,
    deadline: Duration,
    /// The block that has yet to go out, and how many more calls it may have.
    waiting: Option<(Vec<u8>, u32)>,
    output: Vec<u8>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Role {
    Host,
    Controller { yields: bool },
}

#[derive(Debug, Clone, PartialEq, Eq)]
enum State {
    Idle,
    /// STX is out.
    Calling,
    /// STX crossed the other side's, and DLE is out.
    Yielding,
    /// The frame is out.
    Confirming,
    /// DLE is out, and this much has come.
    Receiving(Vec<u8>),
    /// A block has come, and the owner has yet to answer it.
    Judging,
}

/// What a [`Handshake`] has to tell its owner.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// A block came intact. [`answer`](Handshake::answer) it next.
    Received(Vec<u8>),
    /// A block came damaged, and was answered with NAK.
    Damaged(ErrorCode),
    /// A block stalled or grew too long, and was dropped without an answer.
    Dropped,
    /// Both sides called, and both gave way. The host goes first, so the controller may be left
    /// with a block that is older than the host's.
    Crossed,
    /// The block given to [`send`](Handshake::send) is done with.
    Sent(Outcome),
}

/// How a transfer ended for its sender.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    /// The receiver said ACK.
    Accepted,
    /// The receiver said NAK.
    Refused,
    /// The block went out and no answer came: it may or may not have been taken.
    Unconfirmed,
    /// No call was answered with DLE, so the block never went out.
    Unsent,
}

impl Handshake {
    /// The host's end. It gives way when both sides call at once.
    pub fn host(line: LineSettings) -> Self {
        Self::new(Role::Host, line)
    }

    /// The controller's end. The manual does not say whether it `yields` when both sides call.
    pub fn controller(line: LineSettings, yields: bool) -> Self {
        Self::new(Role::Controller { yields }, line)
    }

    fn new(role: Role, line: LineSettings) -> Self {
        let (state, deadline) = (State::Idle, Duration::ZERO);
        // The host waits longer than the controller, to allow for a USB adapter or a serial server.
        let patience = if role == Role::Host { TIMEOUT * 3 / 2 } else { TIMEOUT };
        Self { role, line, state, patience, deadline, waiting: None, output: Vec::new() }
    }

    /// Sets how long a controller waits for the host to begin its turn. Within a block it waits
    /// [`TIMEOUT`] for each byte.
    #[doc(hidden)]
    pub fn set_patience(&mut self, patience: Duration) {
        self.patience = patience;
    }

    /// Sends a block once the line is free, with at most `calls` calls. It ends in one
    /// [`Event::Sent`], before which no other block may be given.
    pub fn send(&mut self, block: Vec<u8>, calls: u32, now: Duration) {
        self.waiting = Some((block, calls.max(1)));
        if self.state == State::Idle {
            self.rest(now);
        }
    }

    /// Takes a byte from the line.
    pub fn handle_byte(&mut self, byte: u8, now: Duration) -> Option<Event> {
        match (&mut self.state, byte) {
            (State::Calling, STX) if self.role == (Role::Controller { yields: false }) => {}
            (State::Calling, STX) => self.say(&[DLE], State::Yielding, now),
            (State::Calling, DLE) => self.send_frame(now),
            (State::Calling, NAK) => self.rest(now),
            (State::Yielding, DLE) if self.role == Role::Host => {
                self.send_frame(now);
                return Some(Event::Crossed);
            }
            (State::Yielding, DLE) => self.say(&[], State::Receiving(Vec::new()), now),
            (State::Confirming, ACK) => return self.conclude(Outcome::Accepted, now),
            (State::Confirming, NAK) => return self.conclude(Outcome::Refused, now),
            (state, STX) => {
                let unanswered = *state == State::Confirming;
                self.say(&[DLE], State::Receiving(Vec::new()), now);
                return unanswered.then_some(Event::Sent(Outcome::Unconfirmed));
            }
            (State::Yielding, _) => return self.collect(Vec::new(), byte, now),
            (State::Receiving(frame), _) => {
                let frame = mem::take(frame);
                return self.collect(frame, byte, now);
            }
            _ => {}
        }
        None
    }

    /// Answers the block just received with ACK or NAK.
    pub fn answer(&mut self, accept: bool, now: Duration) {
        if self.state == State::Judging {
            self.output.push(if accept { ACK } else { NAK });
            self.rest(now);
        }
    }

    /// When [`handle_timeout`](Self::handle_timeout) is next due; `None` while there is nothing
    /// to send or to wait for.
    pub fn deadline(&self) -> Option<Duration> {
        (self.state != State::Idle || self.waiting.is_some()).then_some(self.deadline)
    }

    /// Gives up on what has not come by `now`.
    pub fn handle_timeout(&mut self, now: Duration) -> Option<Event> {
        if self.deadline().is_none_or(|deadline| now < deadline) {
            return None;
        }
        let event = match self.state {
            State::Idle => self.waiting.take().map(|_| Event::Sent(Outcome::Unsent)),
            State::Confirming => Some(Event::Sent(Outcome::Unconfirmed)),
            State::Yielding | State::Receiving(_) => Some(Event::Dropped),
            State::Calling | State::Judging => None,
        };
        self.rest(now);
        event
    }

    /// Takes the bytes that are to be written, in one piece.
    pub fn poll_output(&mut self) -> Vec<u8> {
        mem::take(&mut self.output)
    }

    fn send_frame(&mut self, now: Duration) {
        if let Some((block, _)) = self.waiting.take() {
            self.say(&framing::frame(&block), State::Confirming, now);
        }
    }

    fn collect(&mut self, mut frame: Vec<u8>, byte: u8, now: Duration) -> Option<Event> {
        // ETX must be a command's 24th byte at the latest. STX is taken to be its first.
        let limit = if self.role == Role::Host { LONGEST_FRAME } else { 23 };
        frame.push(byte);
        if byte == ETX {
            self.say(&[], State::Judging, now);
            return Some(match framing::unframe(&frame) {
                Ok(block) => Event::Received(block.to_vec()),
                Err(code) => {
                    self.answer(false, now);
                    Event::Damaged(code)
                }
            });
        }
        if frame.len() >= limit {
            self.rest(now);
            return Some(Event::Dropped);
        }
        self.say(&[], State::Receiving(frame), now);
        None
    }

    fn conclude(&mut self, outcome: Outcome, now: Duration) -> Option<Event> {
        self.rest(now);
        Some(Event::Sent(outcome))
    }

    /// Ends a transfer, and calls if a block is waiting. One with no calls left times out at once.
    fn rest(&mut self, now: Duration) {
        (self.state, self.deadline) = (State::Idle, now);
        if let Some((_, calls @ 1..)) = &mut self.waiting {
            *calls -= 1;
            self.say(&[STX], State::Calling, now);
        }
    }

    /// Queues `bytes`. The deadline allows for sending them, one earlier byte and a one-byte answer.
    fn say(&mut self, bytes: &[u8], next: State, now: Duration) {
        let is_in_block = matches!(&next, State::Receiving(frame) if !frame.is_empty());
        let patience = if is_in_block && self.role != Role::Host { TIMEOUT } else { self.patience };
        self.output.extend(bytes);
        self.state = next;
        self.deadline = now + self.line.transfer_time(self.output.len() + 2) + patience;
    }
}
