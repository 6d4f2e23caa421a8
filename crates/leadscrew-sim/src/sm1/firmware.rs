//! The control unit: its end of the handshake, and the blocks that it has to send.

use std::collections::VecDeque;
use std::time::Duration;

use leadscrew_protocol::declare::Table;
use leadscrew_protocol::sm1::errors::{ErrorCode, NoSuchDevice};
use leadscrew_protocol::sm1::messages::Message;
use leadscrew_protocol::sm1::{self, DEVICES, Event, Handshake, NAK, Outcome, Report, STX};
use leadscrew_protocol::{LineSettings, Options};

use super::motor::{FAST, Motor, SHORTEST_RAMP, SLOW};
use crate::board::Board;
use crate::firmware::Firmware;
use crate::mechanics::Stage;
use crate::{Error, Result};

/// Micro steps each way: 25 mm in all.
const TRAVEL: f64 = 125_000.0;
/// How long the host may take over its turn. A client that works on a real unit takes over 100 ms.
const HOST_TIMEOUT: Duration = Duration::from_millis(250);
/// Blocks beyond this many are not sent.
const MOST_WAITING: usize = 16;

pub(super) struct Sm1Firmware {
    motors: Vec<Motor>,
    line: LineSettings,
    handshake: Handshake,
    /// Simulated seconds per second of the handshake's clock, whose timeouts the host must meet.
    time_scale: f64,
    /// The blocks to send. The first stays queued while the handshake sends it.
    waiting: VecDeque<Vec<u8>>,
    /// How often sending the first block has failed.
    failures: u32,
    accepted: u64,
    last_error: Option<ErrorCode>,
}

fn host_timeout(board: &Board) -> Duration {
    if board.quirk("hasty") { sm1::TIMEOUT } else { HOST_TIMEOUT }
}

impl Sm1Firmware {
    pub fn new(options: &Options, board: &mut Board) -> Result<Self> {
        let count = options.get("devices")?.unwrap_or(3);
        if !DEVICES.contains(&count) {
            return Err(Error::Invalid(format!("devices={count}: an SM1 has 1 to 8 devices")));
        }
        board.stages.extend((1..=count).map(|n| Stage::new(n.to_string(), -TRAVEL..=TRAVEL)));
        let mut line = sm1::PROTOCOL.line;
        line.baud = options.get("baud")?.unwrap_or(line.baud);
        Ok(Self::powered_up(line, board))
    }

    fn powered_up(line: LineSettings, board: &mut Board) -> Self {
        board.stages.iter_mut().for_each(|stage| stage.set_counter(0.0));
        Self {
            motors: (0..board.stages.len()).map(Motor::new).collect(),
            line,
            handshake: Handshake::controller(line, true),
            time_scale: 1.0,
            waiting: VecDeque::new(),
            failures: 0,
            accepted: 0,
            last_error: None,
        }
    }

    fn now(&self, board: &Board) -> Duration {
        board.now().div_f64(self.time_scale)
    }

    fn handle(&mut self, event: Option<Event>, board: &mut Board) {
        match event {
            Some(Event::Received(block)) => {
                let result = self.execute(&block, board);
                self.handshake.answer(result.is_ok(), self.now(board));
                self.accepted += u64::from(result.is_ok());
                match result {
                    Err(code) => self.note_error(&block, code, board),
                    Ok(()) if board.quirk("lost-ack") && self.accepted.is_multiple_of(3) => {
                        self.handshake.poll_output();
                    }
                    Ok(()) => {}
                }
            }
            Some(Event::Damaged(code)) => self.note_error(&[], code, board),
            Some(Event::Sent(outcome)) => {
                self.failures += 1;
                if outcome == Outcome::Accepted || !board.quirk("repeat") || self.failures >= 3 {
                    self.waiting.pop_front();
                    self.failures = 0;
                }
            }
            _ => {}
        }
        self.transmit(board);
    }

    fn execute(&mut self, block: &[u8], board: &mut Board) -> Result<(), ErrorCode> {
        let (number, command) = sm1::decode(block)?;
        let Some(motor) = self.motors.get_mut(usize::from(number) - 1) else {
            return if board.quirk("mute-absent") { Ok(()) } else { Err(NoSuchDevice.into()) };
        };
        for messages in motor.execute(&command, board)? {
            if board.quirk("odd-position") && number == 2 {
                self.queue(Ok(b"#2:P+00000.75".into()));
                continue;
            }
            if board.quirk("internal-codes") {
                let code = board.random.u8(0x18..=0x1D);
                self.queue(Ok(format!("#{number}:F{code:02X}").into_bytes()));
            }
            self.report(number, &messages, board);
        }
        Ok(())
    }

    fn note_error(&mut self, block: &[u8], code: ErrorCode, board: &Board) {
        if board.quirk("error-blocks") {
            let number = block.get(1).map(|digit| digit.wrapping_sub(b'0'));
            let number = number.filter(|number| DEVICES.contains(number)).unwrap_or(1);
            self.queue(Report::encode_error(number, &code));
        }
        self.last_error = Some(code);
    }

    fn report(&mut self, number: u8, messages: &[Message], board: &Board) {
        let mut block = Report::encode_messages(number, messages);
        if let Ok(block) = &mut block
            && let Some(point) = block.iter().position(|&byte| byte == b'.')
            && board.quirk("printed-status")
        {
            block[point] = b',';
            block.insert(point - 3, b'.');
        }
        self.queue(block);
    }

    fn queue(&mut self, block: Result<Vec<u8>>) {
        if self.waiting.len() < MOST_WAITING {
            self.waiting.extend(block);
        }
    }

    fn transmit(&mut self, board: &mut Board) {
        let bytes = self.handshake.poll_output();
        if !bytes.is_empty() {
            board.send(bytes);
        }
    }

    fn is_idle(&self) -> bool {
        self.handshake.deadline().is_none()
    }

    fn send_next(&mut self, board: &mut Board) {
        if let Some(block) = self.waiting.front().filter(|_| self.is_idle()) {
            self.handshake = Handshake::controller(self.line, !board.quirk("controller-wins"));
            self.handshake.set_patience(host_timeout(board));
            self.handshake.send(block.clone(), 1, self.now(board));
            self.transmit(board);
        }
    }
}

impl Firmware for Sm1Firmware {
    fn receive(&mut self, byte: u8, board: &mut Board) {
        if byte == STX && self.is_idle() {
            if board.quirk("busy") && board.random.u8(..4) == 0 {
                return board.send([NAK]);
            }
            if board.quirk("collide") && board.random.u8(..4) == 0 {
                self.report(1, &[self.motors[0].position(board)], board);
                self.send_next(board);
            }
        }
        self.handshake.set_patience(host_timeout(board));
        let event = self.handshake.handle_byte(byte, self.now(board));
        self.handle(event, board);
    }

    fn tick(&mut self, board: &mut Board) {
        // Bytes cross in simulated time, so a slow simulator must not shorten the timeouts.
        self.time_scale = board.host_time(Duration::from_secs(1)).as_secs_f64().max(1.0);
        while self.handshake.deadline().is_some_and(|deadline| deadline <= self.now(board)) {
            let event = self.handshake.handle_timeout(self.now(board));
            self.handle(event, board);
        }
        for (index, number) in (0..self.motors.len()).zip(DEVICES) {
            if let Some(end) = self.motors[index].take_end(board)
                && board.quirk("unasked")
            {
                self.report(number, &[end], board);
            }
        }
        self.send_next(board);
    }

    fn next_timer(&self) -> Option<Duration> {
        self.handshake.deadline().map(|deadline| deadline.mul_f64(self.time_scale))
    }

    fn power_up(&mut self, board: &mut Board) {
        *self = Self::powered_up(self.line, board);
    }

    fn driver_options(&self) -> Vec<(String, String)> {
        let figures = [("fast", FAST), ("slow", SLOW), ("ramp", SHORTEST_RAMP.as_millis() as f64)];
        let figures = figures.map(|(name, figure)| (name.into(), figure.to_string()));
        [("step".into(), "0.1um".into())].into_iter().chain(figures).collect()
    }

    fn inputs(&self) -> Vec<String> {
        (1..=self.motors.len()).map(|number| format!("{number}.keypad")).collect()
    }

    fn set_input(&mut self, name: &str, distance: f64, board: &mut Board) {
        if let Some(index) = self.inputs().iter().position(|input| input == name) {
            self.motors[index].press_key(distance, board);
        }
    }

    fn outputs(&self, _: &Board) -> Vec<(String, f64)> {
        let code =
            self.last_error.as_ref().map(|code| u8::from_str_radix(&code.row().name[1..], 16));
        let error = ("error".to_owned(), code.and_then(Result::ok).map_or(0.0, f64::from));
        let outputs = self.motors.iter().zip(DEVICES).flat_map(|(motor, number)| {
            motor.outputs().map(|(name, value)| (format!("{number}.{name}"), value))
        });
        outputs.chain([error]).collect()
    }
}
