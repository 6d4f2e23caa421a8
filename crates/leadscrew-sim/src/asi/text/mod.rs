//! The text format: replies, and the commands for motion and settings.

mod newer;
mod system;

use std::time::Duration;

use leadscrew_protocol::asi::ascii::{
    Ascii, Letter, MotionCommand, Param, Params, PerAxis, Request, SettingCommand, Switch,
    Verbosity,
};
use leadscrew_protocol::asi::{AxisStatus, Module, Refusal};
use leadscrew_protocol::declare::Wire;

use crate::asi::firmware::AsiFirmware;
use crate::asi::hardware::PER_MM;
use crate::asi::motor::{Activity, Mark};
use crate::asi::settings::{Owner, Settings};
use crate::board::Board;
use crate::missing::Response;

/// How long a write to flash memory takes.
const FLASH: Duration = Duration::from_millis(400);

pub enum Answer {
    /// `:A`, these words and a blank.
    Ack(Vec<String>),
    /// A colon, these words and `A`.
    Trailed(Vec<String>),
    /// These words and `:A`.
    Led(Vec<String>),
    /// This text and the line end.
    Line(String),
    /// These bytes, with no line end.
    Raw(Vec<u8>),
    /// A colon now, and the rest once flash memory is written.
    Saving,
    Silence,
}

pub type Outcome = Result<Answer, Refusal>;

pub const DONE: Outcome = Ok(Answer::Ack(Vec::new()));

/// At most `decimals` decimals, without trailing zeros.
pub fn short(number: f64, decimals: f64) -> String {
    let scale = 10_f64.powf(decimals.min(6.0));
    ((number * scale).round() / scale + 0.0).to_string()
}

/// The commands that mean nothing to a piezo.
const FOR_MOTORS: [&str; 11] = ["S", "AC", "B", "OS", "E", "PC", "RU", "KP", "KI", "KD", "@"];

/// Sends a reply whose lines end in `end`.
pub fn send(outcome: Outcome, end: &str, board: &mut Board) {
    let spaced = |words: Vec<String>| words.iter().map(|word| format!("{word} ")).collect();
    let line: String = match outcome {
        Ok(Answer::Ack(words)) => spaced([vec![":A".into()], words].concat()),
        Ok(Answer::Trailed(words)) => format!(":{} A", words.join(" ")),
        Ok(Answer::Led(words)) => format!("{} :A", words.join(" ")),
        Ok(Answer::Line(line)) => line,
        Ok(Answer::Raw(bytes)) => return board.send(bytes),
        Ok(Answer::Saving) => {
            board.send(":");
            return board.send_after(FLASH, format!("A {end}"));
        }
        Ok(Answer::Silence) => return,
        Err(refusal) => format!(":N-{}", u8::from(refusal)),
    };
    // A card's address is one byte, though it may not be ASCII.
    board.send(Vec::from_iter(line.chars().chain(end.chars()).map(|letter| letter as u8)));
}

impl AsiFirmware {
    pub fn obey_line(&mut self, line: &str, board: &mut Board) {
        let (end, outcome) = (self.line_end(), self.outcome(line, board));
        if matches!(outcome, Ok(Answer::Saving)) {
            self.deaf_until = self.deaf_until.max(board.now() + FLASH);
        }
        send(outcome, end, board);
    }

    /// Obeys a line as a Tiger's card. `code` and `words` are the line's two parts.
    pub fn obey_as_card(
        &mut self,
        code: &str,
        words: &str,
        line: &str,
        board: &mut Board,
    ) -> Outcome {
        match (code, words) {
            ("~", _) => self.reset(board),
            _ if self.deaf_until == Duration::MAX => return Ok(Answer::Silence),
            _ if self.hardware.is_piezo && FOR_MOTORS.contains(&code) => {
                return Err(Refusal::UnknownCommand);
            }
            ("H" | "Z", _) if self.hardware.is_piezo => {}
            // tigerasi gives the state's letter alone.
            ("SN", "S" | "P") => self.order_scan(words == "S", board),
            ("VB", _) => {
                let _ = self.outcome(line, board);
                let modes = self.settings.get("VB", 'X') as u8 & Verbosity::ECHO_TARGET.bits();
                self.settings.set("VB", 'X', modes.into());
                return Ok(Answer::Line(String::new()));
            }
            _ => return self.outcome(line, board),
        }
        DONE
    }

    fn outcome(&mut self, line: &str, board: &mut Board) -> Outcome {
        // Micro-Manager gives the LED's brightness with no letter.
        if let Some(brightness) = line.strip_prefix("TTL Y=9 ").filter(|n| n.parse::<u8>().is_ok())
        {
            self.settings.set("LED", 'X', brightness.parse().unwrap_or_default());
            return self.outcome("TTL Y=9", board);
        }
        let parse = if self.hardware.is_card { Request::parse_as_tiger } else { Request::parse };
        let request = parse(line)?;
        let row = request.row();
        match self.hardware.missing.of(row.name, line) {
            Some(Response::Refused) => return Err(Refusal::UnknownCommand),
            Some(Response::Ignored) => return Ok(Answer::Silence),
            Some(Response::Mangled) => return Ok(Answer::Ack(vec!["odd".into()])),
            None => {}
        }
        if row.traits.module.is_some_and(|module| !self.hardware.has(module)) {
            return Err(Refusal::UnknownCommand);
        }
        let body = request.body().map_err(|_| Refusal::OutOfRange)?;
        let params = <Params<f64> as Wire<Ascii>>::take(&mut body.clone());
        let params = params.unwrap_or(PerAxis(Vec::new()));
        if let Some(outcome) = self.crisp_command(row.code, &body, &params, board) {
            return outcome;
        }
        let special = match request {
            Request::Motion(command) => Some(self.motion(command, board)),
            Request::Setting(command) => self.axis_setting(command, &params, board),
            Request::Sequence(command) => self.sequence(command, board),
            Request::System(command) => self.system(command, board),
            Request::Accessory(command) => self.accessory(command, &params),
            Request::Crisp(_) => None,
            Request::Newer(command) => self.newer(command, board),
            Request::Tiger(command) => self.card_command(command, &params, board),
        };
        special.unwrap_or_else(|| self.setting(row.code, &params, board))
    }

    /// Pairs each axis named with its index, in the controller's order.
    pub fn named<T: Clone>(&self, axes: &PerAxis<T>) -> Result<Vec<(usize, T)>, Refusal> {
        let found = axes.0.iter().map(|(letter, value)| Some((self.axis(*letter)?, value.clone())));
        let mut found: Vec<_> = found.collect::<Option<_>>().ok_or(Refusal::UnknownAxis)?;
        found.sort_by_key(|(axis, _)| *axis);
        Ok(found)
    }

    /// Tenths of a micron in one unit of a text command.
    pub fn unit(&self, axis: usize) -> f64 {
        PER_MM / self.settings.get("UM", axis)
    }

    /// A position as `WHERE` prints it.
    pub fn print(&self, axis: usize, position: f64) -> String {
        let (units, decimals) = (position / self.unit(axis), self.settings.get("VB", 'Z'));
        match self.hardware.is_card {
            true => format!("{units:.*}", decimals.min(6.0) as usize),
            false => short(units, decimals),
        }
    }

    /// Sets and reads per-axis values, with `set` and `show` for one axis.
    pub fn per_axis<T: Copy>(
        &mut self,
        axes: &Params<T>,
        board: &mut Board,
        set: impl Fn(&mut Self, usize, T, &mut Board),
        show: impl Fn(&Self, usize, &Board) -> String,
    ) -> Outcome {
        let mut words = Vec::new();
        for (axis, param) in self.named(axes)? {
            match param {
                Param::Set(value) => set(self, axis, value, board),
                Param::Ask => {
                    words.push(format!("{}={}", self.motors[axis].letter, show(self, axis, board)));
                }
            }
        }
        Ok(Answer::Ack(words))
    }

    /// Sets and reads stored numbers, and returns those read with their letters.
    pub fn store(
        &mut self,
        code: &'static str,
        params: &Params<f64>,
    ) -> Result<Vec<(Letter, String)>, Refusal> {
        let owner = |letter: Letter| match Settings::is_per_axis(code) {
            true => self.axis(letter).map(Owner::Axis),
            false => Some(Owner::Slot(letter.into())),
        };
        let owners = params.0.iter().map(|(letter, _)| {
            owner(*letter).filter(|owner| self.settings.show(code, *owner).is_some())
        });
        let owners: Vec<_> = owners.collect::<Option<_>>().ok_or(Refusal::UnknownAxis)?;
        let mut read = Vec::new();
        for (owner, (letter, param)) in owners.into_iter().zip(&params.0) {
            match param {
                Param::Set(value) => self.settings.set(code, owner, *value),
                Param::Ask => read.extend(self.settings.show(code, owner).map(|v| (*letter, v))),
            }
        }
        Ok(read)
    }

    fn setting(&mut self, code: &'static str, params: &Params<f64>, board: &Board) -> Outcome {
        let read = self.store(code, params)?;
        let is_printed = code == "OS" && board.quirk("printed-overshoot");
        let words: Vec<_> = read.iter().map(|(letter, v)| format!("{letter}={v}")).collect();
        Ok(match code {
            _ if words.is_empty() => Answer::Ack(words),
            _ if is_printed || ["AC", "B", "E", "WT"].contains(&code) => Answer::Trailed(words),
            "BU" | "LR" => Answer::Ack(read.into_iter().map(|(_, value)| value).collect()),
            "LED" | "PM" => Answer::Led(words),
            _ => Answer::Ack(words),
        })
    }

    fn axis_setting(
        &mut self,
        command: SettingCommand,
        params: &Params<f64>,
        board: &mut Board,
    ) -> Option<Outcome> {
        let mark = match command {
            SettingCommand::SetLow(_) => Mark::Low,
            SettingCommand::SetUp(_) => Mark::High,
            SettingCommand::SetHome(_) => Mark::Home,
            SettingCommand::Align(align) => {
                return Some(self.named(&align.axes).and_then(|axes| {
                    axes.iter().for_each(|(axis, _)| self.move_by(*axis, 1000.0, board));
                    DONE
                }));
            }
            SettingCommand::BalanceDrive(balance) => {
                return Some(self.named(&balance.axes).and(DONE));
            }
            SettingCommand::Rename(_) => {
                let rename = |unit: &mut Self, axis: usize, code, _: &mut Board| {
                    unit.settings.set("Z2B", axis, code);
                };
                return Some(self.per_axis(params, board, rename, |_, axis, _| axis.to_string()));
            }
            SettingCommand::Runaway(_) if !self.hardware.since("9.2") => {
                if let Some(mm) = params.value(Letter::X) {
                    (0..self.motors.len()).for_each(|axis| self.settings.set("RU", axis, mm));
                }
                return None;
            }
            _ => return None,
        };
        Some(self.per_axis(
            params,
            board,
            |unit, axis, mm, board| unit.set_mark(axis, mark, mm, board),
            |unit, axis, board| format!("{:.3}", unit.mark(axis, mark, board)),
        ))
    }

    fn motion(&mut self, command: MotionCommand, board: &mut Board) -> Outcome {
        use MotionCommand::*;
        match command {
            Move(command) => self.start(&self.named(&command.axes)?, Self::move_to, board),
            MoveRelative(command) => {
                let steps = self.named(&command.axes)?;
                self.sequences.last_steps.clone_from(&steps);
                self.start(&steps, Self::move_by, board)
            }
            Home(command) => {
                for (axis, _) in self.named(&command.axes)? {
                    self.move_to(axis, self.mark(axis, Mark::Home, board) * PER_MM, board);
                }
                DONE
            }
            Vector(command) => {
                self.per_axis(&command.axes, board, Self::run, |unit, axis, board| {
                    format!("{:.6}", unit.velocity(axis, board))
                })
            }
            Spin(command) => {
                for (axis, rate) in self.named(&command.axes)? {
                    self.run(axis, rate.trunc() * self.settings.get("D", axis), board);
                }
                DONE
            }
            Search(command) => self.start_search(&command.axes, board),
            Halt(_) => {
                let commanded =
                    self.motors.iter().any(|a| a.is_busy() && a.activity != Activity::Run);
                self.halt(board);
                if commanded { Err(Refusal::Halted) } else { DONE }
            }
            Here(command) => {
                for (axis, position) in self.named(&command.axes)? {
                    self.set_position(axis, position * self.unit(axis), board);
                }
                DONE
            }
            Zero(_) => {
                (0..self.motors.len()).for_each(|axis| self.set_position(axis, 0.0, board));
                DONE
            }
            Where(command) => {
                self.each(&command.axes, |axis, _| self.print(axis, self.position(axis, board)))
            }
            Status(_) => Ok(Answer::Line(if self.is_busy() { "B" } else { "N" }.into())),
            ReadStatus(command) => {
                self.each(&command.axes, |axis, _| self.status(axis, board).bits().to_string())
            }
            ReadStatusLetters(_) if !self.hardware.since("9.2e") => Err(Refusal::UnknownAxis),
            ReadStatusLetters(command) => self.each(&command.axes, |axis, switch| {
                status_letter(self.status(axis, board), switch).to_string()
            }),
            ReadStatusBytes(command) => {
                let axes = self.named(&command.axes)?.into_iter();
                let bytes: Vec<u8> =
                    axes.map(|(axis, _)| self.status(axis, board).bits()).collect();
                Ok(Answer::Raw([b":", &*bytes, self.line_end().as_bytes()].concat()))
            }
            MotorControl(command) => {
                let mut words = Vec::new();
                for (axis, switch) in self.named(&command.axes)? {
                    match switch {
                        Switch::Ask => words.push(u8::from(self.motors[axis].enabled).to_string()),
                        _ => self.enable(axis, switch == Switch::On, board),
                    }
                }
                Ok(Answer::Ack(words))
            }
            _ => Err(Refusal::UnknownCommand),
        }
    }

    /// Answers with one unlabelled word for each axis.
    fn each<T: Clone>(&self, axes: &PerAxis<T>, word: impl Fn(usize, T) -> String) -> Outcome {
        Ok(Answer::Ack(self.named(axes)?.into_iter().map(|(axis, t)| word(axis, t)).collect()))
    }

    fn start(
        &mut self,
        values: &[(usize, f64)],
        act: fn(&mut Self, usize, f64, &mut Board),
        board: &mut Board,
    ) -> Outcome {
        values.iter().for_each(|&(axis, value)| act(self, axis, value * self.unit(axis), board));
        let echoed = values.iter().filter(|_| self.verbose(Verbosity::ECHO_TARGET));
        Ok(Answer::Ack(echoed.map(|&(a, _)| self.print(a, self.target(a, board))).collect()))
    }

    fn start_search(&mut self, axes: &Params<f64>, board: &mut Board) -> Outcome {
        if !self.hardware.has(Module::SearchIndex) && !self.hardware.has(Module::SeekLimits) {
            return Err(Refusal::UnknownCommand);
        }
        let centre = |unit: &Self, axis: usize, board: &Board| {
            unit.print(axis, board.stages[unit.stage(axis)].counter_at(0.0))
        };
        for (axis, value) in self.named(axes)? {
            match value.value() {
                Some(side) if self.hardware.rotary && side.abs() != 1.0 => {
                    return Err(Refusal::OutOfRange);
                }
                // The search fails if the index mark already has the position asked for.
                Some(value)
                    if !self.hardware.rotary && short(value, 1.0) == centre(self, axis, board) =>
                {
                    return Err(Refusal::Failed);
                }
                _ => {}
            }
        }
        let search = |unit: &mut Self, axis, value: f64, board: &mut Board| {
            unit.search(axis, value * unit.unit(axis), board);
        };
        self.per_axis(axes, board, search, centre)
    }
}

/// The busy letter, or the display's letter for the left (`-`) or the right (`+`) column.
pub fn status_letter(status: AxisStatus, which: Switch) -> char {
    let (letters, otherwise): (&[_], _) = match which {
        Switch::Ask => (&[(AxisStatus::BUSY, 'B')], 'N'),
        Switch::On => (&[(AxisStatus::BUSY, 'B'), (AxisStatus::MOTOR_ON, 'M')], ' '),
        Switch::Off if !status.contains(AxisStatus::ENABLED) => (&[], 'D'),
        Switch::Off => (&[(AxisStatus::LOWER_LIMIT, 'L'), (AxisStatus::UPPER_LIMIT, 'U')], 'f'),
    };
    letters.iter().find(|(bit, _)| status.contains(*bit)).map_or(otherwise, |(_, letter)| *letter)
}
