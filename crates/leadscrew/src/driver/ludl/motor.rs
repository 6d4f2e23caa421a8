//! One motor, whichever module drives it and whichever format reaches it.

use leadscrew_protocol::declare::{Command, I24};
use leadscrew_protocol::low_level::Frame;
use leadscrew_protocol::ludl::high::{self, Axis, Each, High, ModuleId, Reading, ServoTerm};
use leadscrew_protocol::ludl::low::{
    self, Accepts, Address, Dmotd, DualStatus, Eafc, Emot, Emotd, FocusMotorStatus, Low,
    ModuleKind, MotorStatus, ServoStatus, Speed, StepperStatus, Velocity,
};
use leadscrew_protocol::ludl::{Format, motor_name};

use super::binary::decode;
use super::discover::{LETTERED, Modules};
use super::line::Line;
use super::text::rejected;
use crate::driver::motion::NativeAxis;
use crate::driver::reread::{agreed, twice};
use crate::driver::support::Optional;
use crate::{Error, ErrorKind, Result};

/// In counts: the error at which a module with an encoder corrects, as it is shipped. No move is held
/// to less, since a DC motor stops a count off and hunts.
pub(super) const TOLERANCE: f64 = 2.0;
/// A wider servo distance, in counts, is not used as a tolerance: one wrong bit turns the binary
/// read of the distance into a write of millions.
const WIDEST_SERVO: f64 = 1000.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Phase {
    Idle,
    /// A move to this target.
    Move(f64),
    /// A move whose readback has reached its target, and which may be over.
    Arriving,
    /// Any other motion. Only the status byte shows a spin.
    Spin,
}

pub(super) struct Motor {
    pub address: u8,
    pub kind: ModuleKind,
    secondary: bool,
    /// Its letter, if it is driven in the text format.
    pub letter: Option<Axis>,
    pub phase: Phase,
    /// The target read back after the last start, if it differed from the one sent.
    pub wrong_target: Option<i32>,
    /// The top speed and the start speed to put back, while others are in use.
    pub usual_speeds: Option<(f64, f64)>,
    /// The position error at which the servo corrects, as last read, if the module reports it.
    pub servo_distance: Option<f64>,
    /// Where the motor last rested, and whether noise seems to have written that count.
    pub rested_at: Option<f64>,
    pub is_overwritten: bool,
    /// The line's count of resyncs when the motor was last seen to have power.
    powered_at: Option<u64>,
}

/// What a module says of a motor, with its status bits in an EMOT's order.
pub(super) struct Report {
    pub counts: f64,
    pub status: MotorStatus,
    pub stalled: bool,
    pub over_current: bool,
}

/// Reads one value for each letter. An error in a value's place is that motor's.
pub(super) fn read_each<C>(
    line: &mut Line,
    letters: &[Axis],
    command: impl FnOnce(Each<Axis>) -> C,
) -> Result<Vec<f64>>
where
    C: Command<Dialect = High, Reply = Vec<Reading>>,
{
    let readings = line.readings(&command(Each(letters.to_vec())), letters.len())?;
    let value = |(letter, reading): (&Axis, Reading)| {
        let name = letter.to_string().to_lowercase();
        reading.0.map(f64::from).map_err(|refusal| rejected(C::ROW.name, refusal).on_axis(&name))
    };
    letters.iter().zip(readings).map(value).collect()
}

/// Rounds for the wire. It saturates, so that the encoder refuses a value that is too large.
pub(super) fn whole(value: f64) -> i32 {
    value.round() as i32
}

fn rate(speed: Speed) -> Result<f64> {
    speed.rate().ok_or_else(|| ErrorKind::BadReply.error("the reply is no speed's code"))
}

/// Repeats a binary write until `write` has read it back: nothing else shows that one arrived.
fn write_confirmed(what: &str, mut write: impl FnMut() -> Result<bool>) -> Result<()> {
    let why = format!("the module did not take the {what}; check the cable");
    ErrorKind::Rejected.unless(write()? || write()?, why)
}

impl Motor {
    /// Every motor, with X, Y and Z first. Text does not reach all that a DMOTD or an EAFC has.
    pub fn all(modules: &Modules, format: Format) -> Vec<Self> {
        let mut motors = Vec::new();
        for (address, kind) in modules.iter() {
            let (count, in_text) = match kind {
                ModuleKind::Emot | ModuleKind::Emotd => (1, LETTERED.contains(&address)),
                ModuleKind::Dmotd => (2, false),
                ModuleKind::Eafc => (1, false),
                _ => (0, false),
            };
            let letter = Axis::at(address).filter(|_| in_text && format == Format::High);
            motors.extend((0..count).map(|index| Self {
                address,
                kind,
                secondary: index == 1,
                letter,
                phase: Phase::Idle,
                wrong_target: None,
                usual_speeds: None,
                servo_distance: None,
                rested_at: None,
                is_overwritten: false,
                powered_at: None,
            }));
        }
        motors.sort_by_key(|motor| {
            !matches!(Axis::at(motor.address), Some(Axis::X | Axis::Y | Axis::Z))
        });
        motors
    }

    pub fn name(&self) -> String {
        motor_name(self.address, self.secondary)
    }

    pub fn describe(&self) -> NativeAxis {
        NativeAxis {
            tolerance: self.tolerance(),
            // A jog towards a limit is a move, so these are the speeds that `SPEED` takes.
            jog_speeds: Some(85.0..=2_764_800.0),
            is_focus: ["z", "f"].contains(&&*self.name()),
            ..NativeAxis::new(self.name(), I24::MIN.into()..=I24::MAX.into())
        }
    }

    /// Names the motor in a refusal, which would otherwise be put on the first axis of the move.
    pub fn name_axis(&self, error: Error) -> Error {
        if error.kind() == ErrorKind::Rejected { error.on_axis(&self.name()) } else { error }
    }

    /// The frame of one of two commands. The DMOTD takes the shared ones for its primary motor.
    pub fn frame<P, S>(&self, primary: &P, secondary: &S) -> Result<Frame>
    where
        Dmotd: Accepts<P::Table> + Accepts<S::Table>,
        P: Command<Dialect = Low>,
        S: Command<Dialect = Low>,
    {
        let module = Address::<Dmotd>::new(self.address)?;
        Ok(if self.secondary { module.frame(secondary)? } else { module.frame(primary)? })
    }

    pub fn ask<P, S>(&self, line: &mut Line, primary: &P, secondary: &S) -> Result<P::Reply>
    where
        Dmotd: Accepts<P::Table> + Accepts<S::Table>,
        P: Command<Dialect = Low>,
        S: Command<Dialect = Low, Reply = P::Reply>,
    {
        let row = if self.secondary { S::ROW } else { P::ROW };
        decode(line.ask_frame(self.kind, row, self.frame(primary, secondary)?)?.0)
    }

    /// Asks one of the commands that all but the DMOTD share.
    fn ask_drive<C>(&self, line: &mut Line, command: &C) -> Result<C::Reply>
    where
        Emot: Accepts<C::Table>,
        C: Command<Dialect = Low>,
    {
        let frame = Address::<Emot>::new(self.address)?.frame(command)?;
        decode(line.ask_frame(self.kind, C::ROW, frame)?.0)
    }

    pub fn report(&self, line: &mut Line) -> Result<Report> {
        let (mut stalled, mut over_current) = (false, false);
        let (counts, status) = match (self.letter, self.kind) {
            (Some(letter), _) => {
                let status = line.ask(&high::ReadStatus { module: ModuleId::Axis(letter) })?;
                (read_each(line, &[letter], |axes| high::Where { axes })?[0], status.into())
            }
            (_, ModuleKind::Dmotd) => {
                let state = self.ask(line, &low::ReadPrimaryState, &low::ReadSecondaryState)?;
                let mut status = MotorStatus::empty();
                status.set(MotorStatus::RUNNING, state.status.contains(DualStatus::RUNNING));
                status.set(MotorStatus::POWER_ON, state.status.contains(DualStatus::POWER_ON));
                status.set(MotorStatus::CW_LIMIT, state.status.contains(DualStatus::CW_LIMIT));
                status.set(MotorStatus::CCW_LIMIT, state.status.contains(DualStatus::CCW_LIMIT));
                over_current = state.status.contains(DualStatus::OVER_CURRENT);
                (state.position.0.into(), status)
            }
            (_, ModuleKind::Eafc) => {
                let module = Address::<Eafc>::new(self.address)?;
                let state = line.ask_module(module, &low::ReadFocusMotorState)?;
                let mut status = MotorStatus::from(state.status.bits() & 0x0F);
                let is_clear = |bit| state.status.contains(bit);
                status.set(MotorStatus::CW_LIMIT, !is_clear(FocusMotorStatus::CW_CLEAR));
                status.set(MotorStatus::CCW_LIMIT, !is_clear(FocusMotorStatus::CCW_CLEAR));
                (state.position.0.into(), status)
            }
            _ => {
                let frame = Address::<Emot>::new(self.address)?.frame(&low::ReadState)?;
                let (data, busy) = line.ask_frame(self.kind, low::ReadState::ROW, frame)?;
                let low::MotorState { position, mut status } = decode(data)?;
                // The module stays busy while the motor settles.
                status |= if busy { MotorStatus::RUNNING } else { MotorStatus::empty() };
                stalled = self.is_stalled(line, status)?;
                (position.0.into(), status)
            }
        };
        Ok(Report { counts, status, stalled, over_current })
    }

    /// A stepper module detects a stall only while its servo is on.
    fn is_stalled(&self, line: &mut Line, status: MotorStatus) -> Result<bool> {
        if self.kind == ModuleKind::Emotd {
            let module = Address::<Emotd>::new(self.address)?;
            return twice(|| {
                Ok(line.ask_module(module, &low::ReadServoStatus)?.contains(ServoStatus::STALLED))
            });
        }
        let module = Address::<Emot>::new(self.address)?;
        twice(|| {
            Ok(status.contains(MotorStatus::SERVO_ON)
                && line
                    .ask_module(module, &low::ReadStepperStatus)?
                    .contains(StepperStatus::STALLED))
        })
    }

    /// Asks in the fewest bytes whether this one motor runs.
    pub fn is_running(&self, line: &mut Line) -> Result<bool> {
        let in_move = self.phase != Phase::Spin;
        Ok(match (self.letter.map(ModuleId::Axis), self.kind) {
            (Some(id), _) if in_move => {
                line.ask(&high::Status { module: Some(id) })? == high::Activity::Busy
            }
            (Some(module), _) => MotorStatus::from(line.ask(&high::ReadStatus { module })?)
                .contains(MotorStatus::RUNNING),
            // A DMOTD's two motors share one busy flag.
            (_, ModuleKind::Dmotd) => self
                .ask(line, &low::ReadPrimaryStatus, &low::ReadSecondaryStatus)?
                .contains(DualStatus::RUNNING),
            _ if in_move => line.is_busy(self.address)?,
            _ => self.report(line)?.status.contains(MotorStatus::RUNNING),
        })
    }

    pub fn spin(&self, line: &mut Line, velocity: f64) -> Result<()> {
        let Some(letter) = self.letter else {
            let velocity = Velocity::from_rate(velocity)?;
            return self.ask(line, &low::Spin { velocity }, &low::SpinSecondary { velocity });
        };
        line.ask(&high::Spin { velocities: [(letter, whole(velocity))].into() })
    }

    pub fn set_position(&self, line: &mut Line, counts: f64) -> Result<()> {
        let position = I24(whole(counts));
        match self.letter {
            Some(letter) => line.ask(&high::Here { positions: [(letter, position.0)].into() }),
            None => self.ask(
                line,
                &low::WritePosition { position },
                &low::WriteSecondaryPosition { position },
            ),
        }
    }

    /// The speed is read twice, because it may be written back later.
    pub fn speed(&self, line: &mut Line) -> Result<f64> {
        twice(|| match self.letter {
            Some(letter) => Ok(read_each(line, &[letter], |axes| high::ReadSpeed { axes })?[0]),
            None => rate(self.ask(line, &low::ReadTopSpeed, &low::ReadSecondaryTopSpeed)?),
        })
    }

    pub fn set_speed(&self, line: &mut Line, speed: f64) -> Result<()> {
        if let Some(letter) = self.letter {
            return line.ask(&high::WriteSpeed { speeds: [(letter, whole(speed))].into() });
        }
        let speed = Speed::from_rate(speed)?;
        write_confirmed("speed", || {
            self.ask(line, &low::WriteTopSpeed { speed }, &low::WriteSecondaryTopSpeed { speed })?;
            Ok(self.ask(line, &low::ReadTopSpeed, &low::ReadSecondaryTopSpeed)? == speed)
        })
    }

    pub fn start_speed(&self, line: &mut Line) -> Result<f64> {
        match (self.letter, self.kind) {
            (Some(letter), _) => {
                Ok(read_each(line, &[letter], |axes| high::ReadStartSpeed { axes })?[0])
            }
            (_, ModuleKind::Dmotd) => Ok(0.0),
            _ => rate(self.ask_drive(line, &low::ReadStartSpeed)?),
        }
    }

    pub fn set_start_speed(&self, line: &mut Line, speed: f64) -> Result<()> {
        match self.letter {
            Some(letter) => {
                line.ask(&high::WriteStartSpeed { speeds: [(letter, whole(speed))].into() })
            }
            None => write_confirmed("start speed", || {
                let speed = Speed::from_rate(speed)?;
                self.ask_drive(line, &low::WriteStartSpeed { speed })?;
                Ok(self.ask_drive(line, &low::ReadStartSpeed)? == speed)
            }),
        }
    }

    pub fn ramp(&self, line: &mut Line) -> Result<f64> {
        match self.letter {
            Some(letter) => Ok(read_each(line, &[letter], |axes| high::ReadRamp { axes })?[0]),
            None => self.ask(line, &low::ReadRamp, &low::ReadSecondaryRamp).map(f64::from),
        }
    }

    pub fn set_ramp(&self, line: &mut Line, ramp: u8) -> Result<()> {
        match self.letter {
            Some(letter) => {
                line.ask(&high::WriteRamp { ramps: [(letter, i32::from(ramp))].into() })
            }
            None => write_confirmed("ramp", || {
                self.ask(line, &low::WriteRamp { ramp }, &low::WriteSecondaryRamp { ramp })?;
                Ok(self.ramp(line)? == f64::from(ramp))
            }),
        }
    }

    /// How near its target the motor may come to rest.
    pub fn tolerance(&self) -> f64 {
        self.servo_distance.filter(|counts| *counts <= WIDEST_SERVO).unwrap_or(0.0).max(TOLERANCE)
    }

    /// One garbled digit must not widen the tolerance, so a new value has to be read again.
    pub fn update_servo_distance(&mut self, line: &mut Line) -> Result<()> {
        if self.kind != ModuleKind::Dmotd {
            let known = self.servo_distance.or(Some(TOLERANCE));
            let read = |line: &mut Line| agreed(known, 3, || self.read_servo_distance(line));
            self.servo_distance = line.optional(&format!("SERVO of {}", self.name()), read)?;
        }
        Ok(())
    }

    fn read_servo_distance(&self, line: &mut Line) -> Result<f64> {
        let distance = match (self.letter, self.kind) {
            (Some(letter), _) => {
                let servo = |_| high::Servo { terms: [ServoTerm::Read(letter)].into() };
                return Ok(read_each(line, &[letter], servo)?[0]);
            }
            (_, ModuleKind::Eafc) => {
                line.ask_module(Address::<Eafc>::new(self.address)?, &low::ReadFocusServoDistance)?
            }
            _ => self.ask_drive(line, &low::ReadServoDistance)?,
        };
        Ok(distance.0.into())
    }

    /// Switches the joystick, the servo or the power: whichever `bit` of the status shows.
    pub fn switch(&self, line: &mut Line, bit: MotorStatus, on: bool) -> Result<()> {
        match (bit, self.letter, on) {
            (MotorStatus::JOYSTICK_ON, Some(letter), _) => {
                line.ask(&high::Joystick { switches: [(letter, on)].into() })
            }
            (MotorStatus::JOYSTICK_ON, _, true) => self.ask_drive(line, &low::EnableJoystick),
            (MotorStatus::JOYSTICK_ON, _, false) => self.ask_drive(line, &low::DisableJoystick),
            (MotorStatus::SERVO_ON, _, true) => self.ask_drive(line, &low::ServoOn),
            (MotorStatus::SERVO_ON, _, false) => self.ask_drive(line, &low::ServoOff),
            (.., true) => self.ask(line, &low::PowerOn, &low::SecondaryPowerOn),
            (.., false) => self.ask(line, &low::PowerOff, &low::SecondaryPowerOff),
        }
    }

    pub fn note_power(&mut self, line: &Line, on: bool) {
        let lost_to_noise = self.powered_at.filter(|then| *then < line.resyncs);
        self.powered_at = if on { Some(line.resyncs) } else { lost_to_noise };
    }

    /// Switches a stepper on again after noise has switched it off: one wrong bit makes the busy
    /// question half a "power off" frame, which the resync completes. A servo stays off, since it
    /// may have tripped.
    pub fn restore_power(&mut self, line: &mut Line) -> Result<()> {
        let is_exposed = self.kind == ModuleKind::Emot && self.letter.is_none();
        let has_resynced = self.powered_at.is_some_and(|then| then < line.resyncs);
        if !is_exposed || !has_resynced || line.was_switched_off {
            return Ok(());
        }
        if !twice(|| Ok(self.report(line)?.status.contains(MotorStatus::POWER_ON)))? {
            log::warn!("a line fault switched motor {} off; it is on again", self.name());
            self.switch(line, MotorStatus::POWER_ON, true)?;
        }
        Ok(())
    }

    /// Saves the motor's speeds, before a command that overwrites them.
    pub fn keep_speeds(&mut self, line: &mut Line) -> Result<()> {
        if self.usual_speeds.is_none() {
            self.usual_speeds = Some((self.speed(line)?, twice(|| self.start_speed(line))?));
        }
        Ok(())
    }

    pub fn restore_speeds(&mut self, line: &mut Line) -> Result<()> {
        if let Some((speed, start_speed)) = self.usual_speeds {
            // Text takes no start speed below 1000, nor the 84 that the lowest code reads as.
            let in_binary = Self { letter: None, ..*self };
            let motor = if speed < 85.0 || start_speed < 1000.0 { &in_binary } else { &*self };
            motor.set_speed(line, speed.max(84.38))?;
            motor.set_start_speed(line, start_speed.max(84.38))?;
            self.usual_speeds = None;
        }
        Ok(())
    }
}
