//! Running the handshake over a port, and telling answers from other messages.

use std::collections::{HashSet, VecDeque};
use std::time::Duration;

use leadscrew_protocol::declare::{Effect, Table};
use leadscrew_protocol::sm1::commands::{GetPosition, HostCommand, Stop};
use leadscrew_protocol::sm1::errors::ErrorCode;
use leadscrew_protocol::sm1::messages::Status;
use leadscrew_protocol::sm1::{self, Event, Handshake, Outcome, Report, TIMEOUT};

use crate::link::{Conversation, Port, QUICKEST_RESTART};
use crate::{Error, ErrorKind, Result};

/// Unasked messages beyond this many are dropped, oldest first.
const MOST_MESSAGES: usize = 256;
/// The bytes of a transfer besides its block: STX, DLE, the checksum's two, DLE, ETX and ACK.
const FRAMING: usize = 7;

/// An intact block of messages.
#[derive(Clone)]
pub(super) struct Message {
    pub device: u8,
    pub status: Status,
    pub block: Vec<u8>,
}

/// How one attempt at a command ended.
enum Attempt {
    /// With the answer, if it was a request.
    Done(Option<Message>),
    Refused,
    /// A request was accepted, and then not answered.
    Unanswered,
    Unsent,
}

pub(super) struct Line {
    pub port: Port,
    handshake: Handshake,
    events: VecDeque<Event>,
    pub messages: VecDeque<Message>,
    error: Option<ErrorCode>,
    /// The last command, and until when a block may follow it.
    follow_up: Option<(&'static str, Duration)>,
    /// The commands that no block followed last time, after which the line does not wait for one.
    unfollowed: HashSet<&'static str>,
    /// Whether the controller may hold an old block, which it would send before an answer.
    backlog: bool,
    /// When the controller last finished a transfer, and so had power.
    alive: Duration,
    /// Whether the controller may have restarted unnoticed.
    silence: bool,
    /// The device digit of the last intact block that made no sense.
    garbled_device: Option<u8>,
}

impl Conversation for Line {
    /// Damage is always noticed here, and trying again is cheap.
    const ATTEMPTS: usize = 7;
    const CHECKED: bool = true;

    fn port(&mut self) -> &mut Port {
        &mut self.port
    }

    /// Nothing to do: STX restarts the handshake, and an answer counts only after its request's
    /// ACK.
    fn resync(&mut self) -> Result<()> {
        Ok(())
    }
}

impl Line {
    pub fn new(port: Port) -> Self {
        Self {
            handshake: Handshake::host(port.line()),
            alive: port.now(),
            silence: true,
            port,
            events: VecDeque::new(),
            messages: VecDeque::new(),
            error: None,
            follow_up: None,
            unfollowed: HashSet::new(),
            backlog: false,
            garbled_device: None,
        }
    }

    /// Sends a command, or a request whose answer it returns.
    pub fn send(&mut self, device: u8, command: &HostCommand) -> Result<Option<Message>> {
        let row = command.row();
        let mut refusals = 0;
        // The inner error is not retried. A single NAK may only mean that noise damaged the block.
        let result = self.exchange(row.name, row.repeatable, &mut |line| match line
            .attempt(device, command)?
        {
            Attempt::Done(answer) => Ok(Ok(answer)),
            Attempt::Refused => {
                refusals += 1;
                if row.repeatable && refusals < 5 {
                    return Err(line.damaged(row.name));
                }
                line.refusal(device, row.name).map(Err)
            }
            Attempt::Unsent if !row.repeatable => Ok(Err(line.port.no_reply(row.name))),
            Attempt::Unsent | Attempt::Unanswered => Err(line.port.no_reply(row.name)),
        });
        let result = result.and_then(|answer| answer);
        self.silence |= result.is_err();
        result
    }

    /// Whether, since this was last asked, the controller has been silent for long enough to have
    /// restarted. On a slow line an exchange takes longer than that, but proves that it has power.
    pub fn take_silence(&mut self) -> bool {
        self.note_transfer(0);
        std::mem::take(&mut self.silence)
    }

    /// A transfer of so many bytes has just ended well.
    fn note_transfer(&mut self, bytes: usize) {
        let now = self.port.now();
        self.silence |= now > self.alive + QUICKEST_RESTART + self.port.line().transfer_time(bytes);
        self.alive = now;
    }

    /// Tells each of `devices` once to stop, before it is known which exist. Errors are left to the
    /// full stop that follows.
    pub fn halt_first(&mut self, devices: impl IntoIterator<Item = u8>) {
        for device in devices {
            if matches!(self.attempt(device, &Stop.into()), Ok(Attempt::Unsent)) {
                break;
            }
        }
    }

    /// Whether a device exists. Three NAKs, or four ACKs with no answer, mean that it does not. A
    /// device whose answer makes no sense exists, and only reading it fails.
    pub fn probe(&mut self, device: u8) -> Result<bool> {
        let mut doubt = 0;
        self.exchange("?P", true, &mut |line| {
            let attempt = line.attempt(device, &GetPosition.into());
            if line.garbled_device.take() == Some(b'0' + device) {
                return Ok(true);
            }
            let (weight, error) = match attempt? {
                Attempt::Done(_) => return Ok(true),
                Attempt::Refused => (4, line.damaged("?P")),
                Attempt::Unanswered => (3, line.port.no_reply("?P")),
                Attempt::Unsent => (0, line.port.no_reply("?P")),
            };
            doubt += weight;
            if doubt >= 12 { Ok(false) } else { Err(error) }
        })
    }

    /// Takes in what has arrived, and returns when a transfer in progress times out.
    pub fn service(&mut self) -> Result<Option<Duration>> {
        self.pump()?;
        while let Some(event) = self.events.pop_front() {
            self.note(event);
        }
        Ok(self.handshake.deadline())
    }

    /// Waits for the block that may follow the last command, since a call would collide with it.
    pub fn await_follow_up(&mut self) -> Result<()> {
        self.service()?;
        while let Some((name, until)) = self.follow_up
            && self.port.now() < until
            && !self.unfollowed.contains(name)
            && !self.port.stop_is_waiting()
        {
            // In short spells, so that a stop need not wait.
            if let Some(event) = self.next_event(until.min(self.port.now() + TIMEOUT / 100))? {
                self.note(event);
            }
        }
        if let Some((name, _)) = self.follow_up.filter(|(_, until)| self.port.now() >= *until) {
            self.unfollowed.insert(name);
        }
        Ok(())
    }

    fn attempt(&mut self, device: u8, command: &HostCommand) -> Result<Attempt> {
        let block = sm1::encode(device, command)?;
        if matches!(command, HostCommand::Stop(_) | HostCommand::Interrupt(_)) {
            self.service()?;
        } else {
            self.await_follow_up()?;
        }
        // All attempts together must notice a silent port within 4 s.
        let calls = if self.port.line().transfer_time(1) > TIMEOUT / 20 { 1 } else { 3 };
        let calls = if command.row().repeatable { calls } else { calls * Self::ATTEMPTS as u32 };
        let length = block.len();
        self.handshake.send(block, calls, self.port.now());
        let (row, limit) = (command.row(), self.port.now() + self.longest_transfer());
        let outcome = loop {
            match self.next_event(Duration::ZERO)? {
                Some(Event::Sent(outcome)) => break outcome,
                Some(event) if self.port.now() < limit => self.note(event),
                _ => return Err(self.start_afresh()),
            }
        };
        (self.follow_up, self.error) = (None, None);
        if outcome == Outcome::Accepted {
            self.note_transfer(length + FRAMING);
        }
        match outcome {
            Outcome::Accepted if row.effect == Effect::Reads => {
                let answer = self.answer(device, command)?;
                Ok(if answer.is_some() { Attempt::Done(answer) } else { Attempt::Unanswered })
            }
            Outcome::Accepted => {
                self.follow_up = Some((row.name, self.window()));
                Ok(Attempt::Done(None))
            }
            Outcome::Refused => Ok(Attempt::Refused),
            Outcome::Unconfirmed => Err(self.port.no_reply(row.name)),
            Outcome::Unsent => Ok(Attempt::Unsent),
        }
    }

    /// Waits for the answer to a request that has just been accepted.
    ///
    /// Nothing marks a block as an answer. One that holds a position is taken at once, unless it
    /// may be an old one. Otherwise the answer is the last block before the line falls silent.
    fn answer(&mut self, device: u8, request: &HostCommand) -> Result<Option<Message>> {
        let any_status = matches!(request, HostCommand::GetStatus(_));
        let limit = self.port.now() + self.longest_transfer();
        let mut answer: Option<Message> = None;
        while let Some(event) = self.next_event(self.window() + TIMEOUT / 2)? {
            if self.port.now() > limit {
                return Err(self.start_afresh());
            }
            // A lost block may have been the real answer, so the candidate so far may be stale.
            let lost = !matches!(event, Event::Received(_));
            match self.read(event)? {
                Some(message)
                    if message.device == device
                        && (any_status || message.block[3..].starts_with(b"P")) =>
                {
                    let whole = |message: &Message| message.status.position.is_some();
                    if whole(&message) && !self.backlog {
                        self.keep(answer);
                        return Ok(Some(message));
                    }
                    let better = whole(&message) || !answer.as_ref().is_some_and(whole);
                    self.keep(if better { answer.replace(message) } else { Some(message) });
                }
                other if lost => self.keep(answer.take().or(other)),
                other => self.keep(other),
            }
        }
        self.backlog = false;
        Ok(answer)
    }

    /// The messages that an event brings. It fails on an intact block that makes no sense.
    fn read(&mut self, event: Event) -> Result<Option<Message>> {
        let Event::Received(block) = event else {
            self.backlog = true;
            return Ok(None);
        };
        self.note_transfer(block.len() + FRAMING);
        let report =
            Report::decode(&block).inspect_err(|_| self.garbled_device = block.get(1).copied());
        Ok(match report? {
            (device, Report::Status(status)) => Some(Message { device, status, block }),
            (_, Report::Error(code)) if !code.is_internal() => {
                self.error = Some(code);
                None
            }
            _ => None,
        })
    }

    /// Takes in an event that answers no request.
    fn note(&mut self, event: Event) {
        if let Some((name, _)) = self.follow_up.take() {
            self.unfollowed.remove(name);
        }
        match self.read(event) {
            Ok(message) => self.keep(message),
            Err(error) => log::warn!("{error}"),
        }
    }

    fn keep(&mut self, message: Option<Message>) {
        self.messages.extend(message);
        self.messages.drain(..self.messages.len().saturating_sub(MOST_MESSAGES));
    }

    /// The next event; `None` if there is none by `until` and no transfer is in progress.
    fn next_event(&mut self, until: Duration) -> Result<Option<Event>> {
        let limit = until.max(self.port.now()) + self.longest_transfer();
        loop {
            let now = self.port.now();
            self.pump()?;
            let deadline = self.handshake.deadline();
            if !self.events.is_empty() || deadline.is_none() && now >= until {
                return Ok(self.events.pop_front());
            }
            if now > limit {
                return Err(self.start_afresh());
            }
            self.port.fill(deadline.unwrap_or(until))?;
        }
    }

    /// Passes what has arrived to the handshake, and writes what that has to say.
    fn pump(&mut self) -> Result<()> {
        // Bytes go before timeouts: if this thread was held up, they may have come in time.
        let before = self.port.now();
        for byte in self.port.take_all()? {
            self.events.extend(self.handshake.handle_byte(byte, self.port.now()));
            self.handshake.answer(true, self.port.now());
        }
        self.events.extend(self.handshake.handle_timeout(before));
        let output = self.handshake.poll_output();
        if output.is_empty() {
            Ok(())
        } else {
            self.port
                .write(&output)
                .inspect_err(|_| self.handshake = Handshake::host(self.port.line()))
        }
    }

    /// Until when the controller may call, after an ACK or a NAK.
    fn window(&self) -> Duration {
        self.port.deadline(TIMEOUT) + self.port.line().transfer_time(1)
    }

    /// A transfer takes no longer than this, even with several of the controller's in its way.
    fn longest_transfer(&self) -> Duration {
        TIMEOUT * 35 + self.port.line().transfer_time(200)
    }

    fn start_afresh(&mut self) -> Error {
        (self.handshake, self.backlog) = (Handshake::host(self.port.line()), true);
        self.events.clear();
        ErrorKind::BadReply.error("the controller does not stop sending; check the cable")
    }

    fn damaged(&self, name: &str) -> Error {
        ErrorKind::BadReply.error(format!(
            "the controller answered {name} with NAK; check the cable, and that it is set to {}",
            self.port.line()
        ))
    }

    /// The error for a refused command, with the error code if one follows.
    fn refusal(&mut self, device: u8, name: &str) -> Result<Error> {
        let until = self.window();
        while self.error.is_none()
            && self.port.now() < until
            && let Some(event) = self.next_event(until)?
        {
            self.note(event);
        }
        let code = self.error.take().map(|code| format!(", {code}")).unwrap_or_default();
        Ok(ErrorKind::Rejected.error(format!("device {device} refused {name} (NAK{code})")))
    }
}
