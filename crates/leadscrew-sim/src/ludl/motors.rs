//! The stepper modules, with one state behind both formats.

use leadscrew_protocol::ludl::STEEPEST_RAMP;
use leadscrew_protocol::ludl::high::{
    Axis, Cell, MotorCommand, Point, Reading, Refusal, Shape, Target,
};
use leadscrew_protocol::ludl::low::{self, MotorStatus, Speed};

use super::JOYSTICK_OFF_CENTRE;
use crate::board::Board;
use crate::mechanics::{Phase, Ramp, Side, Stage};

pub(super) const AXES: [Axis; 3] = [Axis::X, Axis::Y, Axis::Z];
/// Steps each way from the starting point.
const TRAVEL: f64 = 100_000.0;

/// The values of a reply, or the refusal.
pub(super) type Answer = Result<String, Refusal>;

#[derive(Clone, Copy)]
struct Motor {
    speed: i32,
    start_speed: i32,
    ramp: i32,
    joystick: bool,
    target: i32,
    increment: i32,
    spinning: bool,
    /// Whether a `HOME` or a `CALIB` waits for this motor before it replies.
    homing: bool,
}

const AT_POWER_UP: Motor = Motor {
    speed: 25_000,
    start_speed: 5000,
    ramp: 20,
    joystick: true,
    target: 0,
    increment: 0,
    spinning: false,
    homing: false,
};

impl Motor {
    fn spin(&mut self, stage: &mut Stage, velocity: i32) {
        self.spinning = true;
        match velocity {
            0 => stage.stop(self.ramp_to(self.speed)),
            _ => stage.run(Side::of(velocity.into()), self.ramp_to(velocity)),
        }
    }

    /// Goes to each limit switch, at the top speed if `speed` is 0, and then halfway between them.
    fn centre(&mut self, stage: &mut Stage, speed: i32) {
        self.spinning = true;
        let ramp = self.ramp_to(if speed == 0 { self.speed } else { speed.saturating_abs() });
        let legs = [1.0 - TRAVEL, TRAVEL - 1.0, 0.0].map(|place| (stage.counter_at(place), ramp));
        stage.move_via(&legs, Default::default());
    }

    fn ramp_to(&self, speed: i32) -> Ramp {
        let acceleration = STEEPEST_RAMP / f64::from(self.ramp);
        Ramp { speed: speed.into(), acceleration, start_speed: self.start_speed.into() }
    }
}

pub(super) struct Motors {
    motors: [Motor; 3],
    points: [[i32; 100]; 3],
    pub calibrating: bool,
}

impl Motors {
    pub fn new(board: &mut Board) -> Self {
        board
            .stages
            .extend(AXES.map(|axis| Stage::new(axis.to_string().to_lowercase(), -TRAVEL..=TRAVEL)));
        Self { motors: [AT_POWER_UP; 3], points: [[0; 100]; 3], calibrating: false }
    }

    pub fn power_up(&mut self, board: &mut Board) {
        self.motors = [AT_POWER_UP; 3];
        self.calibrating = false;
        for stage in &mut board.stages {
            stage.halt();
            stage.set_counter(0.0);
        }
    }

    pub fn index(axis: Axis) -> Result<usize, Refusal> {
        AXES.iter().position(|own| *own == axis).ok_or(Refusal::NOT_INSTALLED)
    }

    /// The text of `RCONFIG`, with the misspelling that real units have.
    pub fn report(other_rows: &str) -> String {
        let row = |axis: Axis| {
            let address = axis.address().unwrap_or_default();
            format!("{address:5}       EMOT    {axis}    {axis} axis stage        MCMSE\n")
        };
        format!(
            "Configuration Report\n\nDev Addres   Label   Id   Description \n\n{}{other_rows}\n",
            AXES.map(row).concat()
        )
    }

    /// `STATUS` does not count a spin.
    pub fn is_busy(&self, only: Option<usize>, board: &Board) -> bool {
        let mut asked = (0..AXES.len()).filter(|index| only.is_none_or(|only| only == *index));
        asked.any(|index| board.stages[index].is_moving() && !self.motors[index].spinning)
    }

    pub fn status(&self, index: usize, board: &Board) -> u8 {
        let stage = &board.stages[index];
        let mut status = MotorStatus::POWER_ON;
        status.set(MotorStatus::RUNNING, stage.is_moving());
        status.set(MotorStatus::JOYSTICK_ON, self.motors[index].joystick);
        status.set(
            MotorStatus::RAMPING,
            matches!(stage.phase(), Phase::Accelerating | Phase::Decelerating),
        );
        status.set(MotorStatus::RAMPING_UP, stage.phase() == Phase::Accelerating);
        status.set(MotorStatus::CW_LIMIT, stage.at_limit(Side::High));
        status.set(MotorStatus::CCW_LIMIT, stage.at_limit(Side::Low));
        status.bits()
    }

    /// Sends the withheld reply to `HOME` or `CALIB` once its motors rest.
    pub fn answer_home(&mut self, board: &mut Board) {
        let mut homing =
            self.motors.iter().zip(&board.stages).filter(|(motor, _)| motor.homing).peekable();
        if homing.peek().is_some() && homing.all(|(_, stage)| !stage.is_moving()) {
            self.motors.iter_mut().for_each(|motor| motor.homing = false);
            if std::mem::take(&mut self.calibrating) {
                board.stages[..2].iter_mut().for_each(|stage| stage.set_counter(0.0));
            }
            board.send(Shape::Withheld.wrap(""));
        }
    }

    pub fn run(&mut self, command: MotorCommand, board: &mut Board) -> Answer {
        use MotorCommand::*;
        match command {
            Move(command) => self.start(&command.targets, false, board),
            MoveBy(command) => self.start(&command.distances, true, board),
            MoveBySteps(command) => self.start(&command.distances, true, board),
            Spin(command) => self.each(&command.velocities, board, Motor::spin),
            Home(command) => {
                let axes: Vec<_> = command.axes.iter().map(|axis| (*axis, ())).collect();
                self.each(&axes, board, |motor, stage, ()| {
                    (motor.spinning, motor.homing) = (false, true);
                    stage.run(Side::Low, motor.ramp_to(motor.speed));
                })
            }
            Centre(command) => self.each(&command.velocities, board, Motor::centre),
            Calibrate(_) => {
                self.calibrating = true;
                let speeds = [0, 1].map(|index| (AXES[index], self.points[index][99]));
                self.each(&speeds, board, |motor, stage, speed| {
                    motor.centre(stage, speed);
                    motor.homing = true;
                })
            }
            Halt(_) => {
                self.calibrating = false;
                if self.motors.iter().any(|motor| motor.homing) {
                    board.send(Refusal::HALTED.line());
                }
                self.each(&AXES.map(|axis| (axis, ())), board, |motor, stage, ()| {
                    motor.homing = false;
                    stage.stop(motor.ramp_to(motor.speed));
                })
            }
            Here(command) => self.each(&command.positions, board, |_, stage, counts| {
                stage.set_counter(counts.into())
            }),
            WriteSpeed(command) => {
                self.each(&command.speeds, board, |motor, _, speed| motor.speed = speed)
            }
            WriteStartSpeed(command) => {
                self.each(&command.speeds, board, |motor, _, speed| motor.start_speed = speed)
            }
            WriteRamp(command) => {
                self.each(&command.ramps, board, |motor, _, ramp| motor.ramp = ramp)
            }
            Joystick(command) => {
                self.each(&command.switches, board, |motor, _, on| motor.joystick = on)
            }
            Where(command) => {
                Ok(read(&command.axes, |index| board.stages[index].counter().round() as i32))
            }
            ReadSpeed(command) => Ok(read(&command.axes, |index| self.motors[index].speed)),
            ReadStartSpeed(command) => {
                Ok(read(&command.axes, |index| self.motors[index].start_speed))
            }
            ReadRamp(command) => Ok(read(&command.axes, |index| self.motors[index].ramp)),
            _ => Err(Refusal::UNKNOWN_COMMAND),
        }
    }

    /// Runs a binary command, and returns the reply's data; `None` if it is not modelled.
    pub fn run_frame(
        &mut self,
        index: usize,
        request: low::Request,
        board: &mut Board,
    ) -> Option<Vec<u8>> {
        use low::Request::{Drive, Motor, Spin, Stage};
        use low::{DriveCommand as D, MotorCommand as M, StageCommand as S};
        let (status, position) =
            (self.status(index, board), board.stages[index].counter().round() as i32);
        let counts = |counts: i32| Some(counts.to_le_bytes()[..3].to_vec());
        let speed = |rate: i32| Some(Speed::from_rate(rate.into()).ok()?.0.to_le_bytes().to_vec());
        let rate = |speed: Speed| speed.rate().map(|rate| rate.ceil() as i32);
        let (motor, stage) = (&mut self.motors[index], &mut board.stages[index]);
        let mut go_to = None;
        match request {
            Motor(M::Start(_)) => go_to = Some(motor.target).filter(|_| !stage.is_moving()),
            Motor(M::StepUp(_)) => go_to = Some(position.saturating_add(motor.increment)),
            Motor(M::StepDown(_)) => go_to = Some(position.saturating_sub(motor.increment)),
            Drive(D::MoveBy(by)) => go_to = Some(position.saturating_add(by.distance.0)),
            Motor(M::Stop(_)) => stage.stop(motor.ramp_to(motor.speed)),
            Stage(S::GoToLimit(_)) => stage.run(Side::Low, motor.ramp_to(motor.speed)),
            Spin(low::SpinCommand::Spin(spin)) => {
                motor.spin(stage, spin.velocity.rate()?.round() as i32)
            }
            Motor(M::WritePosition(write)) => stage.set_counter(write.position.0.into()),
            Motor(M::WriteTarget(write)) => motor.target = write.target.0,
            Motor(M::WriteIncrement(write)) => motor.increment = write.increment.0,
            Motor(M::WriteRamp(write)) => motor.ramp = write.ramp.max(1).into(),
            Motor(M::WriteTopSpeed(write)) => motor.speed = rate(write.speed)?,
            Drive(D::WriteStartSpeed(write)) => motor.start_speed = rate(write.speed)?,
            Drive(D::EnableJoystick(_)) => motor.joystick = true,
            Drive(D::DisableJoystick(_)) => motor.joystick = false,
            Motor(M::ReadPosition(_)) => return counts(position),
            Motor(M::ReadTarget(_)) => return counts(motor.target),
            Motor(M::ReadIncrement(_)) => return counts(motor.increment),
            Motor(M::ReadRamp(_)) => return Some(vec![motor.ramp as u8]),
            Motor(M::ReadTopSpeed(_)) => return speed(motor.speed),
            Drive(D::ReadStartSpeed(_)) => return speed(motor.start_speed),
            Stage(S::ReadStatus(_)) => return Some(vec![status]),
            Stage(S::ReadState(_)) => return Some([counts(position)?, vec![status]].concat()),
            _ => return None,
        }
        if let Some(target) = go_to {
            self.start(&[Target::Counts(AXES[index], target)], false, board).ok()?;
        }
        Some(Vec::new())
    }

    fn point(&self, point: Point) -> Result<i32, Refusal> {
        Ok(self.points[Self::index(point.axis)?][usize::from(point.number)])
    }

    pub fn read_points(&self, cells: &[Cell]) -> Answer {
        let read = |cell: &Cell| match *cell {
            Cell::Point(point) => self.point(point),
            _ => Err(Refusal::NOT_INSTALLED),
        };
        Ok(cells.iter().map(|cell| format!("{} ", Reading(read(cell)))).collect())
    }

    pub fn write_points(&mut self, cells: &[(Cell, i32)]) -> Answer {
        for &(cell, value) in cells {
            let Cell::Point(point) = cell else { return Err(Refusal::NOT_INSTALLED) };
            self.points[Self::index(point.axis)?][usize::from(point.number)] = value;
        }
        Ok(String::new())
    }

    fn start(&mut self, targets: &[Target], relative: bool, board: &mut Board) -> Answer {
        let counts = |target: &Target| match *target {
            Target::Counts(axis, counts) => Ok((axis, counts)),
            Target::Stored(point) => Ok((point.axis, self.point(point)?)),
        };
        let off_centre = board.quirk(JOYSTICK_OFF_CENTRE);
        let targets = targets.iter().map(counts).collect::<Result<Vec<_>, Refusal>>()?;
        self.each(&targets, board, |motor, stage, counts| {
            if !(off_centre && motor.joystick) {
                motor.spinning = false;
                let base = if relative { stage.counter().round() } else { 0.0 };
                motor.target = (base + f64::from(counts)) as i32;
                stage.move_to(motor.target.into(), motor.ramp_to(motor.speed));
            }
        })
    }

    /// Acts on the motors that exist, and refuses only if none does.
    fn each<T: Copy>(
        &mut self,
        terms: &[(Axis, T)],
        board: &mut Board,
        act: impl Fn(&mut Motor, &mut Stage, T),
    ) -> Answer {
        let mut answer = Err(Refusal::NOT_INSTALLED);
        for (index, value) in
            terms.iter().filter_map(|(axis, value)| Some((Self::index(*axis).ok()?, *value)))
        {
            act(&mut self.motors[index], &mut board.stages[index], value);
            answer = Ok(String::new());
        }
        answer
    }
}

fn read(axes: &[Axis], value: impl Fn(usize) -> i32) -> String {
    axes.iter().map(|axis| format!("{} ", Reading(Motors::index(*axis).map(&value)))).collect()
}
