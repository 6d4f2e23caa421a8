//! The card's one axis.

use std::time::Duration;

use leadscrew_protocol::compumotor::*;

use super::driver::{CompumotorDriver, FLAG};
use crate::driver::motion::{Motion, State};
use crate::driver::support::ignoring;
use crate::{ErrorKind, Profile, Result};

/// For a card that has no default rates, as after a reset: 5000 steps/s, the speed of its own
/// self-test, reached in a tenth of a second.
const FIRST_RATES: Rates =
    Rates { ranges: Ranges(0x22), velocity: 500_000, acceleration: 500_000_000 };

/// The stored move that runs at a speed, so that the default rates stay as they are.
pub(super) const JOG: u8 = 50;

/// How long the card may compute before a move begins. The manual says about 15 ms.
pub(super) const START_LAG: Duration = Duration::from_millis(40);

const HINT: &str = "the card ignores a move in silence while the drive is shut down, or the joystick \
                    or position maintenance is on";

impl CompumotorDriver {
    /// The default rates, if the card has any.
    fn stored_rates(&mut self) -> Result<Option<Rates>> {
        if self.known().rates.is_none() {
            let question = Instruction::new(&ReadMove { number: 0 })?;
            self.check(&question, true)?;
            // The manual does not say that a move which was never defined can be read.
            let answer = ignoring(self.answer(&question), &[ErrorKind::Rejected])?;
            let Some((_, answer)) = answer else { return Ok(None) };
            let rates = answer.reply::<ReadMove>()?.rates();
            let usable = rates.speed() > 0.0 && rates.ramp() > 0.0;
            // A sequence that is running may change them again.
            if !usable || self.is_running()? {
                return Ok(usable.then_some(rates));
            }
            self.known().rates = Some(rates);
        }
        Ok(self.known().rates)
    }

    fn rates(&mut self) -> Result<Rates> {
        Ok(self.stored_rates()?.unwrap_or(FIRST_RATES))
    }

    pub fn ensure_rates(&mut self) -> Result<()> {
        if self.stored_rates()?.is_none() { self.set_rates(FIRST_RATES) } else { Ok(()) }
    }

    fn set_rates(&mut self, rates: Rates) -> Result<()> {
        self.order(&SetDefaults::from(rates))?;
        let is_taken = self.stored_rates()? == Some(rates);
        ErrorKind::Rejected.unless(is_taken, "the card did not take the speed and acceleration")
    }

    pub fn position(&mut self) -> Result<i64> {
        Ok(self.ask(&ReadPosition)?.steps.0)
    }

    /// Sends the commands that start a motion, the last of which is checked.
    fn launch(
        &mut self,
        commands: &[Instruction],
        state: Condition,
        target: Option<i64>,
    ) -> Result<()> {
        commands.last().map(|last| self.check(last, true)).transpose()?;
        self.follow(state)?;
        self.known().searched = (state == Condition::Singular).then_some(false);
        // Should the outcome be unknown, the card may be about to start all the same.
        let sent = self.line.tell(commands);
        let now = self.line.port.now();
        self.known().started = Some((target, now + START_LAG));
        sent.map(drop)
    }

    /// Whether a card found at rest at `position`, when asked at `asked`, may yet start.
    fn is_starting(&mut self, asked: Duration, position: i64) -> bool {
        self.known()
            .started
            .is_some_and(|(target, until)| asked < until && target != Some(position))
    }

    fn note_motion(&mut self) {
        self.known().searched = self.known().searched.map(|_| true);
    }
}

impl Motion for CompumotorDriver {
    fn start(&mut self, targets: &[(usize, f64)]) -> Result<()> {
        self.ensure_rates()?;
        targets.iter().try_for_each(|&(_, target)| {
            let command = Instruction::new(&MoveTo { position: target as i32 })?;
            self.launch(&[command], Condition::Moving, Some(target as i64))
        })
    }

    fn poll(&mut self, _: &[usize]) -> Result<Option<Vec<f64>>> {
        self.leave_recording()?;
        // The motor can rest between the stages of homing.
        let homing = self.known().searched.is_some();
        self.follow(if homing { Condition::Singular } else { Condition::Moving })?;
        let asked = self.line.port.now();
        let (_, Some(answer)) = self.line.ask(&Instruction::new(&ReadPosition)?, FLAG)? else {
            self.note_motion();
            return Ok(None);
        };
        let position = answer.reply::<ReadPosition>()?.steps.0;
        Ok((!self.is_starting(asked, position)).then(|| vec![position as f64]))
    }

    fn positions(&mut self, _: &[usize]) -> Result<Vec<f64>> {
        Ok(vec![self.position()? as f64])
    }

    fn state(&mut self, _: usize) -> Result<State> {
        let asked = self.line.port.now();
        let (register, answer) = self.answer(&Instruction::new(&ReadStatus)?)?;
        let (status, position) = (answer.reply::<ReadStatus>()?, self.position()?);
        let busy = self.known().tied == Some(Condition::Singular) && register.contains(FLAG);
        let moving = status.contains(MotionStatus::MOVING) || busy;
        if moving {
            self.note_motion();
        }
        let (low_limit, high_limit) = (
            status.contains(MotionStatus::NEGATIVE_LIMIT),
            status.contains(MotionStatus::POSITIVE_LIMIT),
        );
        Ok(State {
            counts: position as f64,
            moving: moving || self.is_starting(asked, position),
            disabled: self.known().shutdown,
            low_limit,
            high_limit,
            fault: (low_limit && high_limit).then(|| {
                "both limit inputs are active; wire them, or fit their bypass jumpers".into()
            }),
            hint: Some(HINT),
            ..State::default()
        })
    }

    fn run(&mut self, _: usize, velocity: f64) -> Result<()> {
        let negative = velocity < 0.0;
        let Rates { ranges, velocity, acceleration } =
            Rates::choose(velocity.abs(), self.rates()?.ramp())?;
        if self.mode()? != Mode::Indexer {
            self.order(&IndexerMode)?;
        }
        self.tell(&StoreRun { number: JOG, ranges, velocity, acceleration, negative })?;
        self.launch(&[Instruction::new(&RunMove { number: JOG })?], Condition::Moving, None)
    }

    /// The first direction of the search. The card reverses at a limit if the switch was behind it.
    fn home_heading(&mut self, _: usize) -> Result<Option<f64>> {
        Ok(Some(if self.homing.1.start_negative { f64::NEG_INFINITY } else { f64::INFINITY }))
    }

    fn home(&mut self, _: usize) -> Result<()> {
        self.ensure_rates()?;
        let commands = [Instruction::new(&self.homing.0)?, Instruction::new(&self.homing.1)?];
        self.launch(&commands, Condition::Singular, None)
    }

    fn finish_home(&mut self, _: usize) -> Result<()> {
        // A failed search just stops. After a successful one, the position from home reads zero.
        let searched = self.known().searched.take() == Some(true);
        let why = match (searched, self.ask(&ReadPositionFromHome)?.steps.0) {
            (true, 0) => return self.tell(&Zero).map(drop),
            (true, _) => {
                "the search ended without finding the home switch; check its wiring and home_level="
            }
            (false, _) => "the search for home did not start; check the limit inputs and the drive",
        };
        Err(ErrorKind::OffTarget.error(why))
    }

    fn stop(&mut self, _: &[usize]) -> Result<bool> {
        self.halt().map(|()| true)
    }

    fn set_position(&mut self, _: usize, counts: f64) -> Result<()> {
        self.order(&SetPosition { position: counts as i32 })?;
        self.known().started = None;
        let why = "the card did not take the position; is the joystick on?";
        ErrorKind::Rejected.unless(self.position()? == counts as i64, why)
    }

    fn profile(&mut self, _: usize) -> Result<Profile> {
        let rates = self.rates()?;
        Ok(Profile {
            speed: Some(rates.speed()),
            acceleration: Some(rates.ramp()),
            ..Profile::default()
        })
    }

    fn set_speed(&mut self, _: usize, speed: f64) -> Result<()> {
        let ramp = self.rates()?.ramp();
        self.set_rates(Rates::choose(speed, ramp)?)
    }

    fn set_acceleration(&mut self, _: usize, acceleration: f64) -> Result<()> {
        let speed = self.rates()?.speed();
        self.set_rates(Rates::choose(speed, acceleration)?)
    }
}
