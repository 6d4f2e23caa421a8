//! The card's handshakes, as requests to a bridge.

use std::collections::VecDeque;
use std::time::Duration;

use leadscrew_protocol::compumotor::bridge::*;
use leadscrew_protocol::compumotor::{Control, FIFO_SIZE, Instruction, Message, Status};

use crate::link::{Conversation, Port};
use crate::{Error, ErrorKind, Result};

/// How long the card may take to free its input or to answer. The manual says 1 and 5 ms.
const CARD_MILLISECONDS: u8 = 50;
/// How long a report may take beyond the waits in its request, and how often to ask for it.
const LINE_TIMEOUT: Duration = Duration::from_millis(100);
const SENDINGS: usize = 4;
/// Three such waits outlast the boot loader of a board that restarts when its port is opened.
const HELLO_TIMEOUT: Duration = Duration::from_millis(1000);
/// The notifications kept for the user; older ones are dropped.
const MOST_NOTIFICATIONS: usize = 1024;
/// The longest commands fit into one request this many at a time.
pub(super) const BATCH: usize = 5;
pub(super) const RESET_HAZARD: &str =
    "a reset loses the position, the stored moves and the sequences";

pub(super) struct Line {
    pub port: Port,
    /// What the bridge calls itself.
    pub bridge: String,
    pub notifications: VecDeque<Message>,
    /// Whether the card has been found reset since this was last cleared.
    pub was_reset: bool,
    /// How often it has been found reset.
    pub resets: u64,
    /// The level kept in the control register. A reset clears the interrupt bit, and so shows.
    level: Control,
    number: u8,
}

impl Conversation for Line {
    const CHECKED: bool = true;

    fn port(&mut self) -> &mut Port {
        &mut self.port
    }

    fn resync(&mut self) -> Result<()> {
        self.port.write(&Frame::Hello.encode())?;
        let welcome = self.receive(HELLO_TIMEOUT, |frame| match frame {
            Frame::Welcome { version, name } => Some((version, name)),
            _ => None,
        })?;
        let (version, name) = welcome.ok_or_else(|| self.port.no_reply("the bridge's hello"))?;
        self.bridge = name;
        match version {
            VERSION => Ok(()),
            _ => Err(ErrorKind::Unsupported.error(format!(
                "the bridge speaks version {version} of its protocol, and leadscrew speaks {VERSION}"
            ))),
        }
    }
}

impl Line {
    pub fn new(port: Port, watch_for_resets: bool) -> Self {
        Self {
            port,
            bridge: String::new(),
            notifications: VecDeque::new(),
            was_reset: false,
            resets: 0,
            level: if watch_for_resets { Control::INTERRUPTS_ON } else { Control::empty() },
            number: 0,
        }
    }

    pub fn watches_for_resets(&self) -> bool {
        !self.level.is_empty()
    }

    fn receive<T>(
        &mut self,
        timeout: Duration,
        wanted: impl Fn(Frame) -> Option<T>,
    ) -> Result<Option<T>> {
        let (deadline, mut deframer) = (self.port.deadline(timeout), Deframer::default());
        loop {
            let in_time = self.port.fill(deadline)?;
            let bytes = self.port.take(usize::MAX);
            let found = bytes.into_iter().find_map(|byte| wanted(deframer.push(byte)?.frame.ok()?));
            if found.is_some() || !in_time {
                return Ok(found);
            }
        }
    }

    fn request(&mut self, operations: Vec<Operation>) -> Vec<u8> {
        self.number = self.number.wrapping_add(1);
        Frame::Request { number: self.number, operations }.encode()
    }

    /// Has the operations performed at most once, however often the request must be sent.
    fn round_trip(&mut self, name: &str, operations: Vec<Operation>) -> Result<Report> {
        // The first wait to run out ends the request, so the waits do not add up.
        let timeout = LINE_TIMEOUT
            + Duration::from_millis(CARD_MILLISECONDS.into())
            + self.port.line().transfer_time(40);
        let request = self.request(operations);
        let number = self.number;
        for _ in 0..SENDINGS {
            self.port.write(&request)?;
            let report = self.receive(timeout, |frame| match frame {
                Frame::Report(report) if report.number == number => Some(report),
                _ => None,
            })?;
            match report.as_ref().map(|report| report.outcome).zip(report) {
                Some((Outcome::Done | Outcome::TimedOut | Outcome::Aborted, report)) => {
                    return Ok(report);
                }
                Some((Outcome::NoCard, _)) => {
                    return Err(ErrorKind::Fault.error(
                        "no card acknowledges the bridge; check the card's power and address jumpers",
                    ));
                }
                Some((Outcome::NotGreeted, _)) => {
                    return Err(ErrorKind::BadReply.error("the bridge has restarted"));
                }
                Some(_) => return Err(ErrorKind::Fault.error(format!("the bridge refuses {name}"))),
                None if self.port.stop_is_waiting() => break,
                None => {}
            }
        }
        Err(self.port.no_reply(name))
    }

    fn wait(&self, ready: Status, unless: Status) -> Operation {
        let mut abort = unless | Status::FAIL;
        abort.set(Status::INTERRUPTS_OFF, self.watches_for_resets());
        Operation::Await { ready, abort, milliseconds: CARD_MILLISECONDS }
    }

    fn hand_over(&self, instruction: &Instruction, unless: Status) -> [Operation; 3] {
        [
            self.wait(Status::INPUT_FREE, unless),
            Operation::Write(instruction.bytes().to_vec()),
            Operation::Control(self.level | Control::COMMAND_COMPLETE),
        ]
    }

    fn take_message(&self) -> [Operation; 3] {
        [
            self.wait(Status::MESSAGE_WAITING, Status::empty()),
            Operation::Read(FIFO_SIZE as u8),
            Operation::Control(self.level | Control::MESSAGE_TAKEN),
        ]
    }

    /// Like [`round_trip`](Self::round_trip), but a card that has failed or was reset is an error.
    fn perform(&mut self, name: &str, operations: Vec<Operation>) -> Result<(Report, Status)> {
        let report = self.round_trip(name, operations)?;
        let status = report.statuses().last().unwrap_or_default();
        if status.contains(Status::FAIL) {
            return Err(ErrorKind::Fault.error(
                "the card has failed, as it does after its self-test; reset it with \
                 `set failed=off --force`, which loses its position",
            ));
        }
        if self.shows_reset(status) {
            self.note_reset(status)?;
            return Err(ErrorKind::PowerCycled.error(format!("the card was reset before {name}")));
        }
        Ok((report, status))
    }

    fn shows_reset(&self, status: Status) -> bool {
        self.watches_for_resets() && status.contains(Status::INTERRUPTS_OFF)
    }

    /// Notes that the card was reset, and leaves the mark by which the next reset will show.
    fn note_reset(&mut self, status: Status) -> Result<()> {
        (self.was_reset, self.resets) = (true, self.resets + 1);
        if !status.contains(Status::INPUT_FREE) {
            return Err(not_ready(status));
        }
        self.round_trip("the interrupt bit", vec![Operation::Control(self.level)]).map(drop)
    }

    /// Reads the status register, whatever state the card is in.
    pub fn status(&mut self) -> Result<Status> {
        let (ready, abort) = (Status::empty(), Status::empty());
        let look = Operation::Await { ready, abort, milliseconds: 0 };
        self.exchange("the status", true, &mut |line| {
            let report = line.round_trip("the status", vec![look.clone()])?;
            let status = report.statuses().last().unwrap_or_default();
            if line.shows_reset(status)
                && status & (Status::FAIL | Status::INPUT_FREE) == Status::INPUT_FREE
            {
                line.note_reset(status)?;
            }
            Ok(status)
        })
    }

    /// Waits out the card's second of starting up.
    pub fn await_start(&mut self) -> Result<Status> {
        let deadline = self.port.deadline(Duration::from_secs(2));
        loop {
            match self.status()? {
                status if status.intersects(Status::INPUT_FREE | Status::FAIL) => {
                    return Ok(status);
                }
                status if self.port.now() > deadline => return Err(not_ready(status)),
                _ => self.port.pause(Duration::from_millis(20))?,
            }
        }
    }

    pub fn reset(&mut self) -> Result<()> {
        let pulse = [Control::RESET, Control::empty()].map(Operation::Control);
        self.exchange("the reset", true, &mut |line| line.round_trip("the reset", pulse.to_vec()))?;
        (self.was_reset, self.resets) = (true, self.resets + 1);
        self.port.pause(Duration::from_secs(1))?;
        self.await_start().map(drop)
    }

    /// Sends up to [`BATCH`] long commands, and returns the status once the card has taken the last.
    pub fn tell(&mut self, instructions: &[Instruction]) -> Result<Status> {
        self.send(instructions, instructions.iter().all(|one| one.row().repeatable))
    }

    /// Like [`tell`](Self::tell). Nothing is `repeatable` while the card records, and would store it.
    pub fn send(&mut self, instructions: &[Instruction], repeatable: bool) -> Result<Status> {
        let name = instructions.last().map_or("a command", |last| last.row().name);
        let each = instructions.iter().flat_map(|one| self.hand_over(one, Status::empty()));
        let operations: Vec<_> =
            each.chain([self.wait(Status::INPUT_FREE, Status::empty())]).collect();
        self.exchange(name, repeatable, &mut |line| match line.perform(name, operations.clone())? {
            (Report { outcome: Outcome::Done, .. }, status) => Ok(status),
            (_, status) => Err(not_ready(status)),
        })
    }

    /// Sends a command at once if the line is out of step, without waiting to hear how it went.
    pub fn tell_if_out_of_step(&mut self, instruction: &Instruction) -> Result<()> {
        if self.port.in_step {
            return Ok(());
        }
        let request = self.request(self.hand_over(instruction, Status::empty()).to_vec());
        self.port.write(&request)
    }

    /// Asks a question, unless the status has one of the bits of `unless`. Returns the status from
    /// just before it, and the answer.
    pub fn ask(
        &mut self,
        question: &Instruction,
        unless: Status,
    ) -> Result<(Status, Option<Message>)> {
        let name = question.row().name;
        let attempt = |line: &mut Self| {
            line.exchange(name, question.row().repeatable, &mut |c| c.try_asking(question, unless))
        };
        match attempt(self) {
            Err(error) if error.kind() == ErrorKind::PowerCycled => attempt(self),
            other => other,
        }
    }

    fn try_asking(
        &mut self,
        question: &Instruction,
        unless: Status,
    ) -> Result<(Status, Option<Message>)> {
        let (name, mut before) = (question.row().name, None);
        for _ in 0..2 * MOST_NOTIFICATIONS {
            // A message that is there before the question is asked cannot be its answer.
            let asking = self.hand_over(question, unless | Status::MESSAGE_WAITING);
            let asking = asking.into_iter().filter(|_| before.is_none());
            let (report, status) =
                self.perform(name, asking.chain(self.take_message()).collect())?;
            before = before.or(report.statuses().next().filter(|_| report.performed > 0));
            match (before, report.messages().next()) {
                (Some(before), Some(message)) if message.opcode() == question.row().code => {
                    return Ok((before, Some(message)));
                }
                (_, Some(message)) => self.keep(message),
                (Some(_), None) => {
                    return Err(ErrorKind::Rejected.error(format!("the card ignored {question}")));
                }
                _ if status.intersects(unless) => return Ok((status, None)),
                _ if status.contains(Status::MESSAGE_WAITING) => self.collect(name)?,
                _ => return Err(not_ready(status)),
            }
        }
        Err(ErrorKind::Busy.error("the card sends notifications faster than they can be read"))
    }

    fn collect(&mut self, name: &str) -> Result<()> {
        let (report, _) = self.perform(name, self.take_message().to_vec())?;
        report.messages().for_each(|message| self.keep(message));
        Ok(())
    }

    fn keep(&mut self, message: Message) {
        if self.notifications.len() == MOST_NOTIFICATIONS {
            self.notifications.pop_front();
        }
        self.notifications.push_back(message);
    }

    /// Moves what the card has queued to [`notifications`](Self::notifications).
    pub fn collect_all(&mut self) -> Result<()> {
        for _ in 0..MOST_NOTIFICATIONS {
            if self.port.stop_is_waiting() || !self.status()?.contains(Status::MESSAGE_WAITING) {
                break;
            }
            self.exchange("a message", false, &mut |line| line.collect("a message"))?;
        }
        Ok(())
    }

    /// Waits for a further message of an answer that has several.
    pub fn next_message(&mut self, name: &str) -> Result<Message> {
        self.exchange(name, false, &mut |line| {
            let (report, _) = line.perform(name, line.take_message().to_vec())?;
            let message = report.messages().next();
            message.ok_or_else(|| ErrorKind::Rejected.error(format!("the card broke off {name}")))
        })
    }
}

fn not_ready(status: Status) -> Error {
    ErrorKind::Busy.error(format!(
        "the card takes no commands (its status is 0x{:02X}); it needs a second after a reset, and \
         otherwise check its address",
        status.bits()
    ))
}
