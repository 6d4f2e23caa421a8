//! The bridge's side of the protocol.

use std::collections::VecDeque;
use std::io;
use std::time::Duration;

use super::{Deframer, Frame, Operation, Outcome, Reading, Report, VERSION};
use crate::compumotor::{Bus, Register, Status};

/// The frames that may wait behind a request in progress. More are dropped.
const BACKLOG: usize = 4;

/// A bridge, without its serial port and its clock.
///
/// Give it the host's bytes with [`receive`](Self::receive), then call [`poll`](Self::poll) and send
/// the host what that returns. While [`deadline`](Self::deadline) is set, poll again whenever the
/// card's status may have changed, and at the deadline.
#[derive(Debug)]
pub struct Bridge {
    name: String,
    deframer: Deframer,
    backlog: VecDeque<Frame>,
    greeted: bool,
    last: Option<Report>,
    current: Option<Progress>,
}

#[derive(Debug)]
struct Progress {
    operations: Vec<Operation>,
    report: Report,
    deadline: Option<Duration>,
}

impl Bridge {
    /// A bridge that has just started, and answers a hello with `name`.
    pub fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            deframer: Deframer::default(),
            backlog: VecDeque::new(),
            greeted: false,
            last: None,
            current: None,
        }
    }

    /// Takes bytes from the host. Whatever is not a good frame is dropped in silence.
    pub fn receive(&mut self, bytes: &[u8]) {
        let frames = bytes.iter().filter_map(|&byte| self.deframer.push(byte)?.frame.ok());
        for frame in frames {
            if self.backlog.len() < BACKLOG {
                self.backlog.push_back(frame);
            }
        }
    }

    /// When the wait in progress ends, if there is one.
    pub fn deadline(&self) -> Option<Duration> {
        self.current.as_ref()?.deadline
    }

    /// Does all that can be done at time `now`, and returns the bytes for the host.
    pub fn poll(&mut self, bus: &mut dyn Bus, now: Duration) -> Vec<u8> {
        let mut output = Vec::new();
        loop {
            let answer = if let Some(mut progress) = self.current.take() {
                let Some(outcome) = progress.advance(bus, now).unwrap_or(Some(Outcome::NoCard))
                else {
                    self.current = Some(progress);
                    return output;
                };
                let report = Report { outcome, ..progress.report };
                self.last = Some(report.clone());
                Some(Frame::Report(report))
            } else if let Some(frame) = self.backlog.pop_front() {
                self.accept(frame)
            } else {
                return output;
            };
            output.extend(answer.iter().flat_map(Frame::encode));
        }
    }

    /// Answers a frame at once, or starts on it.
    fn accept(&mut self, frame: Frame) -> Option<Frame> {
        let (number, operations) = match frame {
            Frame::Hello => {
                (self.greeted, self.last) = (true, None);
                return Some(Frame::Welcome { version: VERSION, name: self.name.clone() });
            }
            Frame::Request { number, operations } => (number, Some(operations)),
            Frame::InvalidRequest { number } => (number, None),
            Frame::Welcome { .. } | Frame::Report(_) => return None,
        };
        let empty = |outcome| Report { number, outcome, performed: 0, readings: Vec::new() };
        let report = match (&self.last, operations) {
            _ if !self.greeted => empty(Outcome::NotGreeted),
            (Some(last), _) if last.number == number => last.clone(),
            (_, None) => self.last.insert(empty(Outcome::Invalid)).clone(),
            (_, Some(operations)) => {
                let report = empty(Outcome::Done);
                self.current = Some(Progress { operations, report, deadline: None });
                return None;
            }
        };
        Some(Frame::Report(report))
    }
}

impl Progress {
    /// Performs operations until the request ends or has to wait.
    fn advance(&mut self, bus: &mut dyn Bus, now: Duration) -> io::Result<Option<Outcome>> {
        while let Some(operation) = self.operations.get(usize::from(self.report.performed)) {
            match *operation {
                Operation::Await { ready, abort, milliseconds } => {
                    let status = Status::from(bus.read(Register::Control)?);
                    let limit = now.saturating_add(Duration::from_millis(milliseconds.into()));
                    let failure = if status.intersects(abort) {
                        Some(Outcome::Aborted)
                    } else if status.contains(ready) {
                        None
                    } else if now >= *self.deadline.get_or_insert(limit) {
                        Some(Outcome::TimedOut)
                    } else {
                        return Ok(None);
                    };
                    self.deadline = None;
                    self.report.readings.push(Reading::Status(status));
                    if failure.is_some() {
                        return Ok(failure);
                    }
                }
                Operation::Write(ref bytes) => {
                    bytes.iter().try_for_each(|&byte| bus.write(Register::Data, byte))?;
                }
                Operation::Read(count) => {
                    let bytes = (0..count).map(|_| bus.read(Register::Data));
                    self.report.readings.push(Reading::Data(bytes.collect::<io::Result<_>>()?));
                }
                Operation::Control(control) => bus.write(Register::Control, control.bits())?,
            }
            self.report.performed += 1;
        }
        Ok(Some(Outcome::Done))
    }
}
