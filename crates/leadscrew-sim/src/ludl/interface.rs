//! The interface card: formats, line editing, and the commands that concern no one module.

use std::time::Duration;

use leadscrew_protocol::declare::Table;
use leadscrew_protocol::ludl::high::{
    self, InterfaceCommand, ModuleId, MotorCommand, Refusal, Request, Shape, split_name,
};
use leadscrew_protocol::ludl::setup::SetupCommand;
use leadscrew_protocol::ludl::{Format, Input, Receiver};

use super::accessories::Accessories;
use super::focus::{self, Focus};
use super::frames::{ACCESSORIES, Bus};
use super::motors::{Answer, Motors};
use crate::board::Board;
use crate::firmware::Firmware;

const DEFAULT_DELAY: u8 = 4;

pub(super) struct Interface {
    /// The format that the DIP switch selects.
    switch: Format,
    receiver: Receiver,
    /// When an unfinished command is dropped.
    patience_ends: Option<Duration>,
    /// What an empty line repeats.
    last_line: String,
    scratch: u8,
    delay: u8,
    motors: Motors,
    accessories: Option<Accessories>,
    bus: Bus,
}

impl Interface {
    pub fn new(switch: Format, accessories: Option<Accessories>, board: &mut Board) -> Self {
        let mut interface = Self {
            switch,
            receiver: Receiver::new(switch),
            patience_ends: None,
            last_line: String::new(),
            scratch: 0,
            delay: 0,
            motors: Motors::new(board),
            accessories,
            bus: Bus::default(),
        };
        if interface.accessories.is_some() {
            Focus::add_stage(board);
        }
        interface.set_delay(DEFAULT_DELAY, board);
        interface
    }

    fn set_delay(&mut self, delay: u8, board: &mut Board) {
        self.delay = delay;
        board.byte_gap = Duration::from_micros(500) * delay.into();
    }

    fn run_line(&mut self, line: String, board: &mut Board) {
        if !line.trim().is_empty() {
            self.last_line = line;
        }
        let arguments = split_name(&self.last_line).1.trim();
        let lacks_value = arguments.is_empty() || arguments.ends_with('=');
        let answer = match Request::parse(&self.last_line) {
            None => Err(Refusal::UNKNOWN_COMMAND),
            Some(Err(_)) if lacks_value => Err(Refusal::TOO_FEW_PARAMETERS),
            Some(Ok(request)) if request.line().is_ok() => self.run(request, board),
            Some(_) => Err(Refusal::OUT_OF_RANGE),
        };
        board.send(answer.unwrap_or_else(Refusal::line));
    }

    fn run(&mut self, request: Request, board: &mut Board) -> Result<Vec<u8>, Refusal> {
        let loading =
            self.accessories.as_ref().is_some_and(|parts| parts.loader.is_busy(board.now()));
        let served = match &request {
            Request::Loader(high::LoaderCommand::ReadLoader(_)) => !self.motors.calibrating,
            Request::Motor(MotorCommand::Halt(_) | MotorCommand::Where(_)) => !loading,
            _ => !loading && !self.motors.calibrating,
        };
        if !served {
            return Err(Refusal::Busy);
        }
        if let (Request::Motor(MotorCommand::Halt(_)), Some(parts)) =
            (&request, &mut self.accessories)
        {
            parts.focus.halt(board);
        }
        match request {
            Request::Interface(command) => {
                Ok(command.row().traits.wrap(&self.run_own(&command, board)?))
            }
            Request::Motor(command @ (MotorCommand::Home(_) | MotorCommand::Calibrate(_))) => {
                self.motors.run(command, board).map(|_| Vec::new())
            }
            Request::Motor(command) => Ok(Shape::Line.wrap(&self.motors.run(command, board)?)),
            Request::Focus(command) => {
                let accessories = self.accessories.as_mut().ok_or(Refusal::NOT_INSTALLED)?;
                Ok(Shape::Line.wrap(&accessories.focus.run(command, board)?))
            }
            Request::Loader(command) => self
                .accessories
                .as_mut()
                .ok_or(Refusal::NOT_INSTALLED)?
                .loader
                .run(command, board.now()),
            Request::Filter(command) => {
                let accessories = self.accessories.as_mut().ok_or(Refusal::NOT_INSTALLED)?;
                accessories.filter_line(command, board.now()).map(|()| Shape::Line.wrap(""))
            }
            _ => Err(Refusal::NOT_INSTALLED),
        }
    }

    fn run_own(&mut self, command: &InterfaceCommand, board: &mut Board) -> Answer {
        use InterfaceCommand::*;
        let motor = |module: ModuleId| match module {
            ModuleId::Axis(axis) => Motors::index(axis),
            ModuleId::Board(_) => Err(Refusal::NOT_INSTALLED),
        };
        let filter_board = |module| {
            self.accessories.as_ref().filter(|_| module == Some(ModuleId::Board(high::Board(1))))
        };
        let focus = |module| {
            self.accessories.as_ref().filter(|_| module == Some(ModuleId::Axis(high::Axis::F)))
        };
        match command {
            Reset(_) => self.power_up(board),
            WriteScratch(write) => self.scratch = write.value,
            WriteDelay(write) => self.set_delay(write.delay, board),
            ReadScratch(_) => return Ok(self.scratch.to_string()),
            ReadDelay(_) => return Ok(self.delay.to_string()),
            ReadKey(_) => return Ok("0".to_owned()),
            Status(status) if focus(status.module).is_some() => {
                return Ok(
                    if board.stages[focus::STAGE].is_moving() { "B" } else { "N" }.to_owned()
                );
            }
            Read(read) => return self.motors.read_points(&read.cells),
            Write(write) => return self.motors.write_points(&write.cells),
            Status(status) => {
                let busy = match filter_board(status.module) {
                    Some(filters) => filters.wheels_turn(board.now()),
                    None => self.motors.is_busy(status.module.map(motor).transpose()?, board),
                };
                return Ok(if busy { "B" } else { "N" }.to_owned());
            }
            ReadStatus(read) => {
                if let Some(parts) = focus(Some(read.module)) {
                    return Ok(parts.focus.status(board).to_string());
                }
                let status = match filter_board(Some(read.module)) {
                    Some(filters) => filters.shutter_status(board.now()),
                    None => self.motors.status(motor(read.module)?, board),
                };
                return Ok(status.to_string());
            }
            Version(_) => return Ok("Version no.: 6.300\n".to_owned()),
            Configuration(_) => {
                let fitted = ACCESSORIES.iter().filter(|_| self.accessories.is_some());
                let rows = fitted
                    .map(|(at, kind, rest)| format!("{at:5}       {:8}{rest}\n", kind.label()));
                return Ok(Motors::report(&rows.collect::<String>()));
            }
            _ => return Err(Refusal::NOT_INSTALLED),
        }
        Ok(String::new())
    }
}

impl Firmware for Interface {
    fn receive(&mut self, byte: u8, board: &mut Board) {
        match self.receiver.push(byte).map(|(input, _)| input) {
            Some(Input::Line(line)) => self.run_line(line, board),
            Some(Input::Frame(frame)) => {
                let data = self.bus.run(&frame, &mut self.motors, self.accessories.as_mut(), board);
                if let Some(data) = data.filter(|data| !data.is_empty()) {
                    board.send(data);
                }
            }
            Some(Input::Overlong) => board.send(Refusal::UNKNOWN_COMMAND.line()),
            Some(Input::Setup(SetupCommand::Reset(_))) => self.power_up(board),
            Some(Input::Setup(SetupCommand::ReadRemoteSwitch(_))) => board.send(*b"0"),
            Some(Input::Setup(SetupCommand::WriteTransmissionDelay(write))) => {
                board.byte_gap = Duration::from_micros(627) * write.delay.into();
            }
            _ => {}
        }
        let patience = board.host_time(self.receiver.format().patience());
        self.patience_ends = (!self.receiver.is_empty()).then(|| board.now() + patience);
    }

    fn tick(&mut self, board: &mut Board) {
        if self.patience_ends.take_if(|end| *end <= board.now()).is_some() {
            self.receiver.clear();
        }
        self.motors.answer_home(board);
    }

    fn next_timer(&self) -> Option<Duration> {
        self.patience_ends
    }

    fn power_up(&mut self, board: &mut Board) {
        (self.receiver, self.patience_ends, self.scratch) = (Receiver::new(self.switch), None, 0);
        self.last_line.clear();
        self.set_delay(DEFAULT_DELAY, board);
        self.motors.power_up(board);
        self.accessories.iter_mut().for_each(Accessories::power_up);
        self.bus = Bus::default();
    }

    fn inputs(&self) -> Vec<String> {
        self.accessories.iter().map(|_| "inputs".to_owned()).collect()
    }

    fn set_input(&mut self, _: &str, bits: f64, _: &mut Board) {
        self.accessories.iter_mut().for_each(|parts| parts.set_inputs(bits as u8));
    }

    fn outputs(&self, board: &Board) -> Vec<(String, f64)> {
        let (Some(parts), now) = (&self.accessories, board.now()) else { return Vec::new() };
        let outputs = [
            ("wheel", parts.wheels[0].slot(now)),
            ("aux_wheel", parts.wheels[1].slot(now)),
            ("turret", parts.turret.slot(now)),
            ("shutter1", parts.is_open(0, now).into()),
            ("shutter2", parts.is_open(1, now).into()),
            ("shutter3", parts.is_open(2, now).into()),
            ("outputs", parts.outputs),
        ];
        let slide = parts.loader.on_stage.map_or(0, |(slide, _)| slide);
        let outputs = outputs.map(|(name, value)| (name.to_owned(), value.into()));
        outputs.into_iter().chain([("slide".to_owned(), slide.into())]).collect()
    }

    fn driver_options(&self) -> Vec<(String, String)> {
        let slots = self
            .accessories
            .iter()
            .map(|parts| ("slots".to_owned(), parts.wheels[0].slots.to_string()));
        slots.chain([("step".to_owned(), "0.1um".to_owned())]).collect()
    }
}
