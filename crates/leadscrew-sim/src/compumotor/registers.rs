//! The card as the bus sees it: two buffers and the status bits.

use std::collections::VecDeque;
use std::time::Duration;
use std::{io, mem};

use leadscrew_protocol::compumotor::{Bus, Control, FIFO_SIZE, Message, Register, Status};

/// The depth of the output queue. The manual gives none; this fits the longest listing.
const MOST_MESSAGES: usize = 1024;

#[derive(Default)]
pub(super) struct Registers {
    pub now: Duration,
    pub absent: bool,
    pub failed: bool,
    pub user_bits: u8,
    /// Before this time the card is starting up, and takes no input.
    pub ready_at: Duration,
    pub reset_requested: bool,
    /// When the host handed over the input buffer.
    pub handed_over: Option<Duration>,
    input: Vec<u8>,
    /// Each message, and when it is ready.
    output: VecDeque<(Duration, Message)>,
    bytes_read: usize,
    interrupts_on: bool,
    written: bool,
}

impl Registers {
    /// Whether the control register has been written since this was last asked.
    pub fn take_written(&mut self) -> bool {
        mem::take(&mut self.written)
    }

    pub fn take_input(&mut self) -> Vec<u8> {
        self.handed_over = None;
        mem::take(&mut self.input)
    }

    pub fn post(&mut self, delay: Duration, message: Message) {
        if self.output.len() < MOST_MESSAGES {
            self.output.push_back((self.now + delay, message));
        }
    }

    pub fn discard_messages(&mut self) {
        self.output.clear();
        self.bytes_read = 0;
    }

    /// When the status next changes by itself.
    pub fn next_change(&self) -> Option<Duration> {
        let message = self.output.front().map(|(ready, _)| *ready);
        message.into_iter().chain([self.ready_at]).filter(|time| *time > self.now).min()
    }

    fn waiting(&self) -> Option<&Message> {
        self.output.front().filter(|(ready, _)| *ready <= self.now).map(|(_, message)| message)
    }

    fn input_is_free(&self) -> bool {
        self.handed_over.is_none() && self.now >= self.ready_at
    }

    fn status(&self) -> Status {
        let mut status = Status::from(self.user_bits);
        status.set(Status::MESSAGE_WAITING, self.waiting().is_some());
        status.set(Status::INPUT_FREE, self.input_is_free());
        status.set(Status::FAIL, self.failed);
        status.set(Status::INTERRUPTS_OFF, !self.interrupts_on);
        status
    }

    fn acknowledge(&self) -> io::Result<()> {
        if self.absent { Err(io::ErrorKind::TimedOut.into()) } else { Ok(()) }
    }
}

impl Bus for Registers {
    fn read(&mut self, register: Register) -> io::Result<u8> {
        self.acknowledge()?;
        if register == Register::Control {
            return Ok(self.status().bits());
        }
        let byte = self.waiting().and_then(|message| message.0.get(self.bytes_read)).copied();
        self.bytes_read += usize::from(byte.is_some());
        Ok(byte.unwrap_or(0))
    }

    fn write(&mut self, register: Register, byte: u8) -> io::Result<()> {
        self.acknowledge()?;
        if register == Register::Data {
            if self.input_is_free() && self.input.len() < FIFO_SIZE {
                self.input.push(byte);
            }
            return Ok(());
        }
        let control = Control::from(byte);
        self.written = true;
        self.interrupts_on = control.contains(Control::INTERRUPTS_ON);
        if control.contains(Control::RESET) {
            (self.reset_requested, self.failed, self.ready_at) = (true, false, Duration::MAX);
        }
        if control.contains(Control::COMMAND_COMPLETE) && self.input_is_free() {
            self.handed_over = Some(self.now);
        }
        if control.contains(Control::MESSAGE_TAKEN) && self.waiting().is_some() {
            self.output.pop_front();
            self.bytes_read = 0;
        }
        Ok(())
    }
}
