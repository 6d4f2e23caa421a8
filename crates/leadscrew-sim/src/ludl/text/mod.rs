//! The text format: line editing, and the commands that concern no one module.

mod accessories;
mod motors;

use leadscrew_protocol::ludl::high::{
    Cell, InterfaceCommand, LoaderCommand, ModuleId, MotorCommand, Reading, Refusal, Request,
    Shape, split_name,
};

use super::firmware::LudlFirmware;
use crate::board::Board;
use crate::missing::Response;
pub use motors::Withheld;

/// The values of a text reply, or the refusal.
type Answer = Result<String, Refusal>;

impl LudlFirmware {
    pub fn run_line(&mut self, line: String, board: &mut Board) {
        if !line.trim().is_empty() {
            self.last_line = line;
        }
        let line = self.last_line.clone();
        let (name, arguments) = split_name(line.trim_end());
        if name.eq_ignore_ascii_case("CALIB") {
            // The one command that an empty line does not repeat.
            self.last_line.clear();
        }
        match self.missing.of(&name.to_ascii_uppercase(), &line) {
            Some(Response::Refused) => return board.send(Refusal::UNKNOWN_COMMAND.line()),
            Some(Response::Ignored) => return,
            Some(Response::Mangled) => return board.send(Shape::Line.wrap("odd")),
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
        let loading =
            self.hardware.loader.as_ref().is_some_and(|loader| loader.is_busy(board.now()));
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
                let loader = self.hardware.loader.as_mut().ok_or(Refusal::NOT_INSTALLED)?;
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
                let status = self.hardware.module(read.module.address(), board)?.status(board);
                return Ok(status.ok_or(Refusal::NOT_INSTALLED)?.to_string());
            }
            Version(_) => return Ok("Version no.: 6.300\n".to_owned()),
            Configuration(_) => return Ok(self.hardware.report(board)),
            _ => return Err(Refusal::UNKNOWN_COMMAND),
        }
        Ok(String::new())
    }

    /// `STATUS` does not count a spin.
    fn is_busy(&mut self, module: Option<ModuleId>, board: &Board) -> Result<bool, Refusal> {
        Ok(match module {
            Some(ModuleId::Axis(axis)) => self.hardware.motor(axis, board)?.is_in_move(board),
            Some(other) => self.hardware.module(other.address(), board)?.is_busy(board),
            None => self.hardware.modules().any(|m| m.motor().is_some_and(|m| m.is_in_move(board))),
        })
    }
}
