//! What a driver talks through: a link, its input so far, and the clock.

use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use leadscrew_protocol::{Direction, LineSettings, Protocol, text};

use super::{Dialer, Link, Waiter};
use crate::trace::{Change, Tap, Traffic};
use crate::{Error, ErrorKind, Result};

/// Input beyond this is dropped, oldest first.
const MOST_INPUT: usize = 1 << 16;

/// No controller restarts faster than this.
pub(crate) const QUICKEST_RESTART: Duration = Duration::from_millis(700);

pub(crate) struct Port {
    link: Box<dyn Link>,
    name: String,
    line: LineSettings,
    waiter: Waiter,
    taps: (Vec<Tap>, String, &'static Protocol),
    input: Vec<u8>,
    last_sent: Vec<u8>,
    /// When all that was written will have left the port.
    sent_by: Duration,
    /// When the first write of the present attempt had left it.
    pub(super) asked_at: Option<Duration>,
    pace: Duration,
    received_anything: bool,
    /// False from a failed exchange until the driver has resynchronised. It starts false, since
    /// another program may have left the line in any state.
    pub in_step: bool,
}

impl Port {
    pub(super) fn new(
        link: Box<dyn Link>,
        name: String,
        line: LineSettings,
        dialer: &Dialer,
    ) -> Self {
        let port = Self {
            link,
            name,
            line,
            waiter: dialer.waiter.clone(),
            taps: (Vec::new(), String::new(), dialer.address.protocol),
            input: Vec::new(),
            last_sent: Vec::new(),
            sent_by: Duration::ZERO,
            asked_at: None,
            pace: Duration::ZERO,
            received_anything: false,
            in_step: false,
        };
        port.waiter.signals().faulted.store(true, SeqCst);
        port.announced_by(dialer)
    }

    /// Tells the taps of `dialer` that this is its port.
    pub fn announced_by(mut self, dialer: &Dialer) -> Self {
        self.taps = (dialer.taps.clone(), dialer.name.clone(), dialer.address.protocol);
        self.tap(Direction::FromController, &[], Some(Change::Opened(&dialer.opening(self.line))));
        self
    }

    pub fn line(&self) -> LineSettings {
        self.line
    }

    /// The rig's time. Drivers read no other clock, so that they run in virtual time too.
    pub fn now(&self) -> Duration {
        self.waiter.now()
    }

    /// Blocks the whole controller, stops included: for pauses of milliseconds, or while opening.
    pub fn pause(&mut self, span: Duration) -> Result<()> {
        let until = self.now() + span;
        while self.fill(until)? {}
        Ok(())
    }

    /// Whether a stop is queued, or during a background reading any call, so that all else should wait.
    pub fn stop_is_waiting(&self) -> bool {
        self.waiter.signals().should_yield()
    }

    /// An exchange begins. It fails if the work in hand has to give way to a stop.
    pub(super) fn begin_exchange(&self, checked: bool) -> Result<()> {
        self.waiter.signals().unchecked.store(!checked, SeqCst);
        match self.stop_is_waiting() && self.waiter.signals().yielding.swap(false, SeqCst) {
            true => Err(ErrorKind::Stopped.error("a stop goes first")),
            false => Ok(()),
        }
    }

    pub(super) fn note_answered(&self) {
        let mut first = self.waiter.signals().asked_at.lock();
        *first = first.or(self.asked_at);
        drop(first);
        self.waiter.signals().note_reply(self.now().saturating_sub(self.sent_by));
    }

    /// Notes that an exchange has failed. Unless the protocol is `checked`, noise may have done more.
    pub fn note_fault(&mut self, checked: bool) {
        self.in_step = false;
        self.waiter.signals().note_fault(checked, self.now());
    }

    pub(super) fn is_urgent(&self) -> bool {
        self.waiter.signals().is_urgent()
    }

    /// Whether an exchange that `began` then may be tried again. A start must not reach a controller
    /// that has restarted meanwhile.
    pub(super) fn may_repeat(&self, began: Duration) -> bool {
        !self.is_urgent() || self.now() <= began + QUICKEST_RESTART
    }

    /// Sets how long the line rests between the bytes that are written.
    pub(super) fn paced(self, pace: Duration) -> Self {
        Self { pace, ..self }
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        if self.pace.is_zero() {
            let written = self.link.write(bytes);
            self.tap(Direction::ToController, bytes, None);
            written.map_err(|error| self.name_link(error))?;
            self.sent_by = self.sent_by.max(self.now()) + self.line.transfer_time(bytes.len());
        } else {
            self.write_paced(bytes)?;
        }
        bytes.clone_into(&mut self.last_sent);
        self.asked_at.get_or_insert(self.sent_by);
        Ok(())
    }

    /// Writes a command and, in the same write, a `trailer` that the controller only acts on later.
    pub fn write_with_trailer(&mut self, command: &[u8], trailer: &[u8]) -> Result<()> {
        self.write(&[command, trailer].concat())?;
        self.asked_at = Some(self.sent_by.saturating_sub(self.line.transfer_time(trailer.len())));
        Ok(())
    }

    /// A trace shows it as one write, so that it replays with no pacing.
    fn write_paced(&mut self, bytes: &[u8]) -> Result<()> {
        let written = bytes.chunks(1).try_for_each(|byte| {
            self.waiter.sleep_until(self.sent_by + self.pace);
            self.link.write(byte)?;
            self.sent_by = self.now() + self.line.transfer_time(1);
            Ok(())
        });
        self.tap(Direction::ToController, bytes, None);
        written.map_err(|error| self.name_link(error))
    }

    /// Adds what has arrived to the input, without waiting. Says whether there was any.
    pub fn poll(&mut self) -> Result<bool> {
        let bytes = self.link.read().map_err(|error| self.name_link(error))?;
        if !bytes.is_empty() {
            self.received_anything = true;
            self.tap(Direction::FromController, &bytes, None);
            self.input.extend(&bytes);
            self.input.drain(..self.input.len().saturating_sub(MOST_INPUT));
        }
        Ok(!bytes.is_empty())
    }

    /// Waits for more input. False means that `deadline` has passed, whether or not some came, so
    /// a loop on this ends even on a port that never falls silent.
    pub fn fill(&mut self, deadline: Duration) -> Result<bool> {
        loop {
            let (in_time, more) = (self.now() < deadline, self.poll()?);
            if more || !in_time {
                return Ok(in_time);
            }
            self.waiter.wait(deadline);
        }
    }

    /// The time `timeout` after all that was written has left the port.
    pub fn deadline(&self, timeout: Duration) -> Duration {
        self.sent_by.max(self.now()) + timeout
    }

    /// The [`deadline`](Self::deadline) for a reply. It comes sooner while a stage may be heading
    /// anywhere.
    pub fn reply_deadline(&self, timeout: Duration) -> Duration {
        self.deadline(self.waiter.signals().patience(timeout))
    }

    /// The bytes received and not yet taken.
    pub fn input(&self) -> &[u8] {
        &self.input
    }

    /// Takes up to `length` bytes off the front of the input.
    pub fn take(&mut self, length: usize) -> Vec<u8> {
        self.input.drain(..length.min(self.input.len())).collect()
    }

    /// Takes all that has arrived, without waiting.
    pub fn take_all(&mut self) -> Result<Vec<u8>> {
        self.poll()?;
        Ok(std::mem::take(&mut self.input))
    }

    /// Takes all that arrives until the line has been silent for `quiet`, or `limit` has passed.
    pub fn drain(&mut self, quiet: Duration, limit: Duration) -> Result<Vec<u8>> {
        let limit = self.deadline(limit);
        while self.fill(self.deadline(quiet).min(limit))? {}
        self.take_all()
    }

    /// Waits for the reply to the command called `name`, and takes it.
    ///
    /// `length` looks at the input and gives the reply's length once it is whole. The reply must
    /// begin within `timeout`, keep coming, and be at most `longest` bytes.
    pub fn receive(
        &mut self,
        name: &str,
        timeout: Duration,
        longest: usize,
        mut length: impl FnMut(&[u8]) -> Option<usize>,
    ) -> Result<Vec<u8>> {
        let deadline = self.reply_deadline(timeout);
        let mut in_time = true;
        loop {
            if let Some(length) = length(&self.input).filter(|length| *length <= self.input.len()) {
                return Ok(self.take(length));
            }
            if !in_time || self.input.len() > longest {
                return Err(self.no_reply(name));
            }
            // Controllers that space their bytes take up to 3 ms more for each.
            let allowance = self.line.transfer_time(self.input.len())
                + Duration::from_millis(3) * self.input.len() as u32;
            in_time = self.fill(deadline + allowance)?;
        }
    }

    /// The error for a command that was not answered, or not in whole.
    pub fn no_reply(&self, name: &str) -> Error {
        let (port, line, sent) = (&self.name, self.line, text::show(&self.last_sent));
        if !self.input.is_empty() {
            return ErrorKind::BadReply.error(format!(
                "the reply to {name} on {port} is cut or garbled (sent {sent}, got {}); check the \
                 cable, and that the controller is set to {line}",
                text::show(&self.input)
            ));
        }
        let causes = match self.received_anything {
            true => "check the controller's power and the cable".to_owned(),
            false => format!(
                "likely causes: the controller is off, it is not set to {line} (add baud= to the \
                 address), the cable is the wrong kind, or it is another port or make; \
                 `leadscrew doctor {port}` can tell"
            ),
        };
        ErrorKind::NoReply.error(format!("no reply to {name} on {port} (sent {sent}); {causes}"))
    }

    fn name_link(&self, error: Error) -> Error {
        match error.kind() {
            ErrorKind::LinkLost => {
                self.tap(Direction::FromController, &[], Some(Change::Lost(&error)));
                error.within(format_args!("lost the link to {}", self.name))
            }
            _ => error.within(&self.name),
        }
    }

    fn tap(&self, direction: Direction, bytes: &[u8], change: Option<Change<'_>>) {
        let ((taps, controller, protocol), time) = (&self.taps, self.now());
        for tap in taps {
            tap(Traffic { controller, protocol, time, direction, bytes, change });
        }
    }
}
