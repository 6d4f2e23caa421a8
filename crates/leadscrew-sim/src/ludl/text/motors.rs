//! The text commands for motors.

use leadscrew_protocol::ludl::high::{
    Axis, MotorCommand, Reading, Refusal, ServoTerm, Shape, Target,
};

use super::Answer;
use crate::board::Board;
use crate::ludl::firmware::LudlFirmware;
use crate::ludl::motor::Motor;

/// The slowest that a module can be set to, in pulses a second.
const CRAWL: f64 = 84.375;

/// The command whose reply waits for motion to end.
pub enum Withheld {
    Home(Vec<Axis>),
    Calibration,
}

impl LudlFirmware {
    pub(super) fn run_motors(&mut self, command: MotorCommand, board: &mut Board) -> Answer {
        use MotorCommand::*;
        match command {
            Move(command) => {
                let targets = self.resolve(&command.targets)?;
                self.each(&targets, board, Motor::move_to)
            }
            MoveBy(command) => {
                let distances = self.resolve(&command.distances)?;
                self.each(&distances, board, Motor::move_by)
            }
            MoveBySteps(command) => {
                let distances = self.resolve(&command.distances)?;
                self.each(&distances, board, Motor::move_by_steps)
            }
            MoveVector(command) => self.move_vector(&command.targets, board),
            Spin(spin) => self.each(&spin.velocities, board, |m, v, board| m.spin(v.into(), board)),
            Centre(centre) => {
                self.each(&centre.velocities, board, |m, v, board| m.centre(v.into(), board))
            }
            Home(command) => {
                let axes: Vec<_> = command.axes.iter().map(|axis| (*axis, -1.0)).collect();
                self.each(&axes, board, Motor::go_to_limit)?;
                self.withheld = Some(Withheld::Home(command.axes.0));
                Ok(String::new())
            }
            Calibrate(_) => {
                let speeds = [Axis::X, Axis::Y].map(|axis| Target::Stored(axis.point(99)));
                let speeds = self.resolve(&speeds)?;
                self.each(&speeds, board, |motor, speed, board| motor.centre(speed.into(), board))?;
                self.withheld = Some(Withheld::Calibration);
                Ok(String::new())
            }
            Halt(_) => {
                if self.withheld.take().is_some() {
                    board.send(Refusal::HALTED.line());
                }
                let motors = self.hardware.modules().filter_map(|module| module.motor_mut());
                motors.for_each(|motor| motor.stop(board));
                Ok(String::new())
            }
            Here(command) => self.each(&command.positions, board, Motor::set_position),
            WriteSpeed(write) => self.each(&write.speeds, board, |m, v, _| m.speed = v.into()),
            WriteStartSpeed(write) => {
                self.each(&write.speeds, board, |motor, speed, _| motor.start_speed = speed.into())
            }
            WriteRamp(write) => self.each(&write.ramps, board, |m, ramp, _| m.ramp = ramp as u8),
            Joystick(command) => self.each(&command.switches, board, |m, on, _| m.joystick = on),
            Where(read) => Ok(self.read(&read.axes, board, Motor::position)),
            ReadSpeed(read) => Ok(self.read(&read.axes, board, |m, _| m.speed as i32)),
            ReadStartSpeed(read) => Ok(self.read(&read.axes, board, |m, _| m.start_speed as i32)),
            ReadRamp(read) => Ok(self.read(&read.axes, board, |m, _| m.ramp.into())),
            StorePositions(store) => {
                for &point in store.points.iter() {
                    if let Ok(here) =
                        self.hardware.motor(point.axis, board).map(|m| m.position(board))
                    {
                        *self.point(point)? = here;
                    }
                }
                let axes: Vec<_> = store.points.iter().map(|point| point.axis).collect();
                Ok(self.read(&axes, board, Motor::position))
            }
            Servo(servo) => servo.terms.iter().map(|term| self.run_servo(*term, board)).collect(),
            _ => Err(Refusal::UNKNOWN_COMMAND),
        }
    }

    fn run_servo(&mut self, term: ServoTerm, board: &mut Board) -> Answer {
        match term {
            ServoTerm::Read(axis) => Ok(self.read(&[axis], board, |m, _| m.servo_distance)),
            ServoTerm::Switch(axis, on) => self.each(&[(axis, on)], board, |m, on, _| m.servo = on),
            ServoTerm::Distance(axis, counts) => {
                self.each(&[(axis, counts)], board, |m, counts, _| m.servo_distance = counts)
            }
        }
    }

    /// Shares the speeds in X96 and X97 between the motors, and leaves them set.
    fn move_vector(&mut self, targets: &[Target], board: &mut Board) -> Answer {
        let targets = self.resolve(targets)?;
        let [start, top] = [96, 97].map(|number| self.point(Axis::X.point(number)).copied());
        let (start, top) = (f64::from(start?), f64::from(top?));
        if targets.len() > 2 || top < CRAWL {
            return Err(Refusal::OUT_OF_RANGE);
        }
        let mut length = 0.0_f64;
        for &(axis, target) in &targets {
            let here = self.hardware.motor(axis, board)?.position(board);
            length = length.hypot(f64::from(target) - f64::from(here));
        }
        self.each(&targets, board, |motor, target, board| {
            let distance = (f64::from(target) - f64::from(motor.position(board))).abs();
            let share = distance / length.max(1.0);
            let [start, top] = [start, top].map(|speed| (speed * share).clamp(CRAWL, 2_764_800.0));
            (motor.start_speed, motor.speed) = (start, top);
            motor.move_on_line(target, share, board);
        })
    }

    /// A real unit answers a fraction with an error in a positive reply, and sets its lowest speed.
    pub(super) fn take_fractional_speeds(&mut self, arguments: &str, board: &mut Board) -> String {
        let terms = arguments.split_whitespace().filter(|term| term.contains('.'));
        let take = |term: &str| {
            let axis = term.get(..1).and_then(Axis::named);
            if let Some(motor) = axis.and_then(|axis| self.hardware.motor(axis, board).ok()) {
                motor.speed = CRAWL;
            }
            format!("{} ", Reading(Err(Refusal::NOT_INSTALLED)))
        };
        terms.map(take).collect()
    }

    /// Sends the reply to `HOME` or `CALIB` once its motors rest.
    pub fn answer_withheld(&mut self, board: &mut Board) {
        let axes = match &self.withheld {
            Some(Withheld::Home(axes)) => axes.as_slice(),
            Some(Withheld::Calibration) => &[Axis::X, Axis::Y],
            None => return,
        };
        if axes.iter().any(|axis| self.hardware.motor(*axis, board).is_ok_and(|m| m.is_busy(board)))
        {
            return;
        }
        let answer = match self.withheld.take() {
            Some(Withheld::Calibration) => {
                self.each(&[(Axis::X, 0), (Axis::Y, 0)], board, Motor::set_position)
            }
            _ => Ok(String::new()),
        };
        board.send(answer.map_or_else(Refusal::line, |values| Shape::Withheld.wrap(&values)));
    }

    fn resolve(&mut self, targets: &[Target]) -> Result<Vec<(Axis, i32)>, Refusal> {
        let counts = |target: &Target| match *target {
            Target::Counts(axis, counts) => Ok((axis, counts)),
            Target::Stored(point) => Ok((point.axis, *self.point(point)?)),
        };
        targets.iter().map(counts).collect()
    }

    /// Acts on the motors that exist, and refuses only if none does.
    fn each<T: Copy>(
        &mut self,
        terms: &[(Axis, T)],
        board: &mut Board,
        act: impl Fn(&mut Motor, T, &mut Board),
    ) -> Answer {
        let mut answer = Err(Refusal::NOT_INSTALLED);
        for &(axis, value) in terms {
            if let Ok(motor) = self.hardware.motor(axis, board) {
                act(motor, value, board);
                answer = Ok(String::new());
            }
        }
        answer
    }

    fn read(&mut self, axes: &[Axis], board: &Board, value: fn(&Motor, &Board) -> i32) -> String {
        let reading =
            |axis: &Axis| Reading(self.hardware.motor(*axis, board).map(|m| value(m, board)));
        axes.iter().map(reading).map(|reading| format!("{reading} ")).collect()
    }
}
