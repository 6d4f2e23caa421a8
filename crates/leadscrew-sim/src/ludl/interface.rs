//! The interface card: formats, line editing, and the commands that concern no one module.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::time::Duration;

use leadscrew_protocol::ludl::high::{
    Axis, Cell, InterfaceCommand, LoaderCommand, ModuleId, MotorCommand, Point, Reading, Refusal,
    Request, Shape, split_name,
};
use leadscrew_protocol::ludl::low::Speed;
use leadscrew_protocol::ludl::setup::SetupCommand;
use leadscrew_protocol::ludl::{Format, Input, Receiver};

use super::motor_lines::Withheld;
use super::rack::Rack;
use super::{Answer, NEEDS_PACING};
use crate::board::Board;
use crate::firmware::Firmware;
use crate::gaps::{Gap, Gaps};

const DEFAULT_DELAY: u8 = 4;
/// How long the interface hears nothing after a reset. The manual gives no figure.
const RESTART: Duration = Duration::from_secs(1);
/// How long a MAC 2000 is taken to be deaf after each byte. Its owners leave 10 ms.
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

pub(super) struct Interface {
    /// The format that the DIP switch selects.
    switch: Format,
    gaps: Gaps,
    receiver: Receiver,
    /// When an unfinished command is dropped.
    patience_ends: Option<Duration>,
    deaf_until: Duration,
    /// What an empty line repeats.
    last_line: String,
    scratch: u8,
    delay: u8,
    keys: VecDeque<u8>,
    /// A hundred for each address that has a letter. They outlast the power.
    points: [[i32; 100]; 12],
    /// The last `FSPEED` beside its code, since the manual has it read back unrounded.
    pub scan_speed: Option<(Speed, u16)>,
    pub withheld: Option<Withheld>,
    pub rack: Rack,
}

impl Interface {
    pub fn new(switch: Format, rack: Rack, gaps: Gaps, board: &mut Board) -> Self {
        let mut points = [[0; 100]; 12];
        for (axis, first, values) in SHIPPED_POINTS {
            let row = &mut points[usize::from(axis.address().unwrap_or_default())];
            row[first.into()..][..values.len()].copy_from_slice(values);
        }
        let mut interface = Self {
            switch,
            gaps,
            receiver: Receiver::new(switch),
            patience_ends: None,
            deaf_until: Duration::ZERO,
            last_line: String::new(),
            scratch: 0,
            delay: 0,
            keys: VecDeque::new(),
            points,
            scan_speed: None,
            withheld: None,
            rack,
        };
        interface.set_delay(DEFAULT_DELAY, board);
        interface
    }

    pub fn point(&mut self, point: Point) -> Result<&mut i32, Refusal> {
        let row = point.axis.address().and_then(|at| self.points.get_mut(usize::from(at)));
        row.and_then(|row| row.get_mut(usize::from(point.number))).ok_or(Refusal::NOT_INSTALLED)
    }

    fn set_delay(&mut self, delay: u8, board: &mut Board) {
        self.delay = delay;
        board.byte_gap = Duration::from_micros(500) * delay.into();
    }

    fn reset(&mut self, board: &mut Board) {
        self.power_up(board);
        self.deaf_until = board.now() + board.host_time(RESTART);
    }

    fn run_line(&mut self, line: String, board: &mut Board) {
        if !line.trim().is_empty() {
            self.last_line = line;
        }
        let line = self.last_line.clone();
        let (name, arguments) = split_name(line.trim_end());
        if name.eq_ignore_ascii_case("CALIB") {
            // The one command that an empty line does not repeat.
            self.last_line.clear();
        }
        match self.gaps.of(&name.to_ascii_uppercase(), &line) {
            Some(Gap::Refused) => return board.send(Refusal::UNKNOWN_COMMAND.line()),
            Some(Gap::Ignored) => return,
            Some(Gap::Mangled) => return board.send(Shape::Line.wrap("odd")),
            None => {}
        }
        let answer = match Request::parse(&line) {
            None => Err(Refusal::UNKNOWN_COMMAND),
            Some(Ok(request)) if request.line().is_ok() => self.run(request, board),
            Some(Err(_)) if arguments.is_empty() || arguments.ends_with('=') => {
                Err(Refusal::TOO_FEW_PARAMETERS)
            }
            Some(Err(_)) if name.eq_ignore_ascii_case("SPEED") && arguments.contains('.') => {
                Ok(Shape::Line.wrap(&self.take_fractional_speeds(arguments, board)))
            }
            Some(_) => Err(Refusal::OUT_OF_RANGE),
        };
        board.send(answer.unwrap_or_else(Refusal::line));
    }

    fn run(&mut self, request: Request, board: &mut Board) -> Result<Vec<u8>, Refusal> {
        let loading = self.rack.loader.as_ref().is_some_and(|loader| loader.is_busy(board.now()));
        let calibrating = matches!(self.withheld, Some(Withheld::Calibration));
        let served = match &request {
            Request::Loader(LoaderCommand::ReadLoader(_)) => !calibrating,
            Request::Motor(
                MotorCommand::Halt(_) | MotorCommand::Where(_) | MotorCommand::StorePositions(_),
            ) => !loading,
            _ => !loading && !calibrating,
        };
        if !served {
            return Err(Refusal::Busy);
        }
        let shape = request.row().traits;
        let values = match request {
            Request::Interface(command) => self.run_own(command, board)?,
            Request::Motor(command) => self.run_motors(command, board)?,
            Request::Filter(command) => self.run_filters(command, board)?,
            Request::Focus(command) => self.run_focus(command, board)?,
            Request::Io(command) => self.run_analog(command, board)?,
            Request::Loader(command) => {
                let loader = self.rack.loader.as_mut().ok_or(Refusal::NOT_INSTALLED)?;
                return loader.run(command, board.now());
            }
            _ => return Err(Refusal::UNKNOWN_COMMAND),
        };
        Ok(if shape == Shape::Withheld { Vec::new() } else { shape.wrap(&values) })
    }

    fn run_own(&mut self, command: InterfaceCommand, board: &mut Board) -> Answer {
        use InterfaceCommand::*;
        match command {
            Reset(_) => self.reset(board),
            WriteScratch(write) => self.scratch = write.value,
            WriteDelay(write) => self.set_delay(write.delay, board),
            Panel(panel) => self.switch_panel(panel.module, panel.enabled, board)?,
            Write(write) => {
                for &(cell, value) in write.cells.iter() {
                    match cell {
                        Cell::Point(point) => *self.point(point)? = value,
                        port => self.write_port(port, value, board),
                    }
                }
            }
            Read(read) => {
                let value = |cell: &Cell| match *cell {
                    Cell::Point(point) => Reading(self.point(point).copied()),
                    port => Reading(Ok(self.read_port(port, board))),
                };
                return Ok(read.cells.iter().map(value).map(|value| format!("{value} ")).collect());
            }
            ReadScratch(_) => return Ok(self.scratch.to_string()),
            ReadDelay(_) => return Ok(self.delay.to_string()),
            ReadKey(_) => return Ok(self.keys.pop_front().unwrap_or(0).to_string()),
            Status(status) => {
                return Ok(if self.is_busy(status.module, board)? { "B" } else { "N" }.to_owned());
            }
            ReadStatus(read) => {
                let status = self.rack.module(read.module.address(), board)?.status(board);
                return Ok(status.ok_or(Refusal::NOT_INSTALLED)?.to_string());
            }
            Version(_) => return Ok("Version no.: 6.300\n".to_owned()),
            Configuration(_) => return Ok(self.rack.report(board)),
            _ => return Err(Refusal::UNKNOWN_COMMAND),
        }
        Ok(String::new())
    }

    /// `STATUS` does not count a spin.
    fn is_busy(&mut self, module: Option<ModuleId>, board: &Board) -> Result<bool, Refusal> {
        Ok(match module {
            Some(ModuleId::Axis(axis)) => self.rack.motor(axis, board)?.is_in_move(board),
            Some(other) => self.rack.module(other.address(), board)?.is_busy(board),
            None => self.rack.modules().any(|m| m.motor().is_some_and(|m| m.is_in_move(board))),
        })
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
            // The receiver follows the switches of format.
            _ => {}
        }
    }
}

impl Firmware for Interface {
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
                let reply = self.rack.pass(&frame, board);
                board.send(reply);
            }
            Some(Input::Setup(command)) => self.run_setup(command, board),
            Some(Input::Overlong) => board.send(Refusal::UNKNOWN_COMMAND.line()),
            Some(Input::Junk) | None => {}
        }
        let patience = board.host_time(self.receiver.format().patience());
        self.patience_ends = (!self.receiver.is_empty()).then(|| board.now() + patience);
    }

    fn tick(&mut self, board: &mut Board) {
        if self.patience_ends.take_if(|end| *end <= board.now()).is_some() {
            self.receiver.clear();
        }
        self.rack.modules().for_each(|module| module.tick(board));
        self.answer_withheld(board);
    }

    fn next_timer(&self) -> Option<Duration> {
        self.patience_ends.into_iter().chain(self.rack.next_timer()).min()
    }

    fn power_up(&mut self, board: &mut Board) {
        (self.receiver, self.patience_ends) = (Receiver::new(self.switch), None);
        (self.scratch, self.scan_speed, self.withheld) = (0, None, None);
        self.last_line.clear();
        self.keys.clear();
        self.set_delay(DEFAULT_DELAY, board);
        self.rack.power_up(board);
    }

    fn inputs(&self) -> Vec<String> {
        self.rack.inputs().chain(["key".to_owned()]).collect()
    }

    fn input_codes(&self, name: &str) -> Option<RangeInclusive<u16>> {
        if name == "key" { Some(1..=4) } else { name.ends_with("inputs").then_some(0..=255) }
    }

    fn set_input(&mut self, name: &str, value: f64, board: &mut Board) {
        if name != "key" {
            self.rack.set_input(name, value, board);
        } else {
            self.keys.push_back(value as u8);
            self.keys.drain(..self.keys.len().saturating_sub(KEY_QUEUE));
        }
    }

    fn outputs(&self, board: &Board) -> Vec<(String, f64)> {
        self.rack.outputs(board)
    }

    fn driver_options(&self) -> Vec<(String, String)> {
        let slots =
            (self.rack.slots != 6).then(|| ("slots".to_owned(), self.rack.slots.to_string()));
        slots.into_iter().chain([("step".to_owned(), "0.1um".to_owned())]).collect()
    }
}
