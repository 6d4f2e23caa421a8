//! The interface's state, its input, and the set-up commands.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::time::Duration;

use leadscrew_protocol::ludl::high::{Axis, Point, Refusal};
use leadscrew_protocol::ludl::low::Speed;
use leadscrew_protocol::ludl::setup::SetupCommand;
use leadscrew_protocol::ludl::{Format, Input, Receiver};

use super::NEEDS_PACING;
use super::hardware::Hardware;
use super::text::Withheld;
use crate::board::Board;
use crate::firmware::Firmware;
use crate::missing::MissingCommands;

const DEFAULT_DELAY: u8 = 4;
/// How long the interface hears nothing after a reset. The manual gives no figure.
const RESTART: Duration = Duration::from_secs(1);
/// How long a MAC 2000 is taken to be deaf after each byte. Owners of real units leave 10 ms.
const BYTE_TIME: Duration = Duration::from_millis(8);
/// How many presses of the remote switches are queued.
const KEY_QUEUE: usize = 10;

/// The reserved points that a new unit is taken to hold: the speeds of `CALIB` and `VMOVE`, and the
/// profile distances.
const SHIPPED_POINTS: [(Axis, u8, &[i32]); 3] = [
    (Axis::X, 96, &[5000, 25_000, 0, 25_000]),
    (Axis::Y, 99, &[25_000]),
    (Axis::F, 91, &[48, 192, 700, 8, 32, 128]),
];

pub(super) struct LudlFirmware {
    /// The format that the DIP switch selects.
    switch: Format,
    pub missing: MissingCommands,
    receiver: Receiver,
    /// When an unfinished command is dropped.
    input_expires: Option<Duration>,
    deaf_until: Duration,
    /// What an empty line repeats.
    pub last_line: String,
    pub scratch: u8,
    pub delay: u8,
    pub keys: VecDeque<u8>,
    /// A hundred stored points for each address that has a letter. They survive a power cycle.
    points: [[i32; 100]; 12],
    /// The last `FSPEED` beside its code, since the manual has it read back unrounded.
    pub scan_speed: Option<(Speed, u16)>,
    pub withheld: Option<Withheld>,
    pub hardware: Hardware,
}

impl LudlFirmware {
    pub fn new(
        switch: Format,
        hardware: Hardware,
        missing: MissingCommands,
        board: &mut Board,
    ) -> Self {
        let mut points = [[0; 100]; 12];
        for (axis, first, values) in SHIPPED_POINTS {
            let row = &mut points[usize::from(axis.address().unwrap_or_default())];
            row[first.into()..][..values.len()].copy_from_slice(values);
        }
        let mut interface = Self {
            switch,
            missing,
            receiver: Receiver::new(switch),
            input_expires: None,
            deaf_until: Duration::ZERO,
            last_line: String::new(),
            scratch: 0,
            delay: 0,
            keys: VecDeque::new(),
            points,
            scan_speed: None,
            withheld: None,
            hardware,
        };
        interface.set_delay(DEFAULT_DELAY, board);
        interface
    }

    pub fn point(&mut self, point: Point) -> Result<&mut i32, Refusal> {
        let row = point.axis.address().and_then(|at| self.points.get_mut(usize::from(at)));
        row.and_then(|row| row.get_mut(usize::from(point.number))).ok_or(Refusal::NOT_INSTALLED)
    }

    pub fn set_delay(&mut self, delay: u8, board: &mut Board) {
        self.delay = delay;
        board.byte_gap = Duration::from_micros(500) * delay.into();
    }

    pub fn reset(&mut self, board: &mut Board) {
        self.power_up(board);
        self.deaf_until = board.now() + board.host_time(RESTART);
    }

    fn run_setup(&mut self, command: SetupCommand, board: &mut Board) {
        match command {
            SetupCommand::Reset(_) => self.reset(board),
            SetupCommand::ReadRemoteSwitch(_) => {
                board.send([b'0' + self.keys.pop_front().unwrap_or(0)]);
            }
            SetupCommand::WriteTransmissionDelay(write) => {
                self.delay = write.delay;
                board.byte_gap = Duration::from_micros(627) * write.delay.into();
            }
            // The `Receiver` handles the commands that switch the format.
            _ => {}
        }
    }
}

impl Firmware for LudlFirmware {
    fn receive(&mut self, byte: u8, board: &mut Board) {
        if board.now() < self.deaf_until {
            return;
        }
        if board.quirk(NEEDS_PACING) {
            self.deaf_until = board.now() + board.host_time(BYTE_TIME);
        }
        match self.receiver.push(byte).map(|(input, _)| input) {
            Some(Input::Line(line)) => self.run_line(line, board),
            Some(Input::Frame(frame)) => {
                let reply = self.hardware.pass(&frame, board);
                board.send(reply);
            }
            Some(Input::Setup(command)) => self.run_setup(command, board),
            Some(Input::Overlong) => board.send(Refusal::UNKNOWN_COMMAND.line()),
            Some(Input::Junk) | None => {}
        }
        let timeout = board.host_time(self.receiver.format().patience());
        self.input_expires = (!self.receiver.is_empty()).then(|| board.now() + timeout);
    }

    fn tick(&mut self, board: &mut Board) {
        if self.input_expires.take_if(|end| *end <= board.now()).is_some() {
            self.receiver.clear();
        }
        self.hardware.modules().for_each(|module| module.tick(board));
        self.answer_withheld(board);
    }

    fn next_timer(&self) -> Option<Duration> {
        self.input_expires.into_iter().chain(self.hardware.next_timer()).min()
    }

    fn power_up(&mut self, board: &mut Board) {
        (self.receiver, self.input_expires) = (Receiver::new(self.switch), None);
        (self.scratch, self.scan_speed, self.withheld) = (0, None, None);
        self.last_line.clear();
        self.keys.clear();
        self.set_delay(DEFAULT_DELAY, board);
        self.hardware.power_up(board);
    }

    fn inputs(&self) -> Vec<String> {
        self.hardware.inputs().chain(["key".to_owned()]).collect()
    }

    fn input_codes(&self, name: &str) -> Option<RangeInclusive<u16>> {
        if name == "key" { Some(1..=4) } else { name.ends_with("inputs").then_some(0..=255) }
    }

    fn set_input(&mut self, name: &str, value: f64, board: &mut Board) {
        if name != "key" {
            self.hardware.set_input(name, value, board);
        } else {
            self.keys.push_back(value as u8);
            self.keys.drain(..self.keys.len().saturating_sub(KEY_QUEUE));
        }
    }

    fn outputs(&self, board: &Board) -> Vec<(String, f64)> {
        self.hardware.outputs(board)
    }

    fn driver_options(&self) -> Vec<(String, String)> {
        let slots = (self.hardware.slots != 6)
            .then(|| ("slots".to_owned(), self.hardware.slots.to_string()));
        slots.into_iter().chain([("step".to_owned(), "0.1um".to_owned())]).collect()
    }
}
