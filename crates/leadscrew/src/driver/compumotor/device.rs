//! The typed API.

use std::time::Duration;

use leadscrew_protocol::Decoded;
use leadscrew_protocol::compumotor::*;
use leadscrew_protocol::declare::{Command, Reserved, Wire};

use super::driver::CompumotorDriver;
use super::feeder::Feeder;
use super::line::RESET_HAZARD;
use super::motion::{JOG, START_LAG};
use super::{Program, Trajectory};
use crate::driver::handle::{Handle, Step};
use crate::{Consent, ErrorKind, Pending, Result};

const POLL: Duration = Duration::from_millis(10);
/// How long position maintenance may take to bring a closed-loop move onto its target.
const SETTLING: Duration = Duration::from_secs(5);

/// A Compumotor 1810 or 1811. Everything is in motor steps, encoder counts and seconds.
///
/// A command that the card would ignore in its present state is refused, with the reason.
#[derive(Debug, Clone)]
pub struct Indexer(pub(super) Handle<CompumotorDriver>);

/// All that an 1811 must know before it can track position.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct EncoderSetup {
    /// The motor's steps in a turn.
    pub steps_per_turn: u16,
    /// The encoder's counts in a turn of the motor: four for each line.
    pub counts_per_turn: u16,
    /// The motor's rotor teeth; 50 by default.
    pub teeth: u16,
    /// The steps of play between motor and encoder; none by default.
    pub backlash: u32,
    /// How position is corrected; by default linearly, with a gain of 20 and up to 1000 steps/s.
    pub maintenance: Maintenance,
    /// Whether a stall ends the move; by default it does.
    pub stop_on_stall: bool,
}

impl EncoderSetup {
    /// A setup for this motor and encoder.
    pub fn new(steps_per_turn: u16, counts_per_turn: u16) -> Self {
        let maintenance =
            Maintenance { law: Law::Linear, gain: 20, ranges: Ranges(0x20), velocity: 100_000 };
        Self {
            steps_per_turn,
            counts_per_turn,
            teeth: 50,
            backlash: 0,
            maintenance,
            stop_on_stall: true,
        }
    }
}

impl_device!(Indexer, "Compumotor 1810 or 1811");

impl Indexer {
    fn execute(&self, instruction: Instruction, consent: Consent) -> Result<Vec<Message>> {
        let is_run = instruction.row().code == RunSequence::ROW.code;
        self.0.call(move |card| {
            let answer = card.execute(instruction, consent);
            // A sequence that another program stored may wait for a trigger too.
            card.known().armed |= is_run && !answer.as_ref().is_err_and(|e| e.kind().is_refusal());
            answer
        })
    }

    /// Sends a command, and returns its reply if it is a question. It does not wait for motion. One
    /// that can ruin something is refused, and so is one that needs [`post`](Self::post).
    pub fn call<C: Command<Dialect = Compumotor>>(&self, command: C) -> Result<C::Reply> {
        self.call_with(command, Consent::Withheld)
    }

    /// Like [`call`](Self::call), with a say on commands such as [`SelfTest`], which fails the card
    /// until it is [`reset`](Self::reset).
    pub fn call_with<C: Command<Dialect = Compumotor>>(
        &self,
        command: C,
        consent: Consent,
    ) -> Result<C::Reply> {
        let instruction = Instruction::new(&command)?;
        if instruction.is_answered() {
            let missing = || ErrorKind::BadReply.error("the answer is missing");
            let messages = self.execute(instruction, consent)?;
            return Ok(messages.first().ok_or_else(missing)?.reply::<C>()?);
        }
        // Only an empty reply can be read from no bytes.
        let Ok(nothing) = Wire::<CardBytes>::take(&mut Default::default()) else {
            let why = "is answered only later, by a notification; use `post`";
            return Err(ErrorKind::Invalid.error(format!("{} {why}", C::ROW.name)));
        };
        self.execute(instruction, consent).map(|_| nothing)
    }

    /// Sends a command whose reply comes later, such as [`NotifyOnTrigger`]; see
    /// [`take_notifications`](Self::take_notifications).
    pub fn post<C: Command<Dialect = Compumotor>>(&self, command: C) -> Result<()> {
        self.execute(Instruction::new(&command)?, Consent::Withheld).map(drop)
    }

    /// Sends a command that moves, such as [`RunMove`] or [`RunSequence`]. The result is the
    /// position once the card is idle, or an error if that is against a limit switch. A cancel, a
    /// stop or the timeout halts it.
    pub fn start<C: Command<Dialect = Compumotor>>(
        &self,
        command: C,
        timeout: Duration,
    ) -> Pending<i64> {
        let mut progress = Execution::of(&command);
        self.0.operate(C::ROW.name, timeout, move |card, _| progress.step(card))
    }

    /// Stores move `number`, from 1 to 49, in the ranges with the finest resolution. `target` is a
    /// distance or a position, or for a continuous move only a sign.
    pub fn store_move(
        &self,
        number: u8,
        kind: MoveKind,
        target: i32,
        speed: f64,
        acceleration: f64,
    ) -> Result<()> {
        if number == JOG {
            return Err(
                ErrorKind::Invalid.error("stored move 50 is the driver's, for running at a speed")
            );
        }
        let Rates { ranges, velocity, acceleration } = Rates::choose(speed, acceleration)?;
        macro_rules! store {
            ($command:ident { $field:ident: $value:expr }) => {
                self.call($command { number, ranges, velocity, acceleration, $field: $value })
            };
        }
        match kind {
            MoveKind::Relative => store!(StoreMoveBy { distance: target }),
            MoveKind::Absolute => store!(StoreMoveTo { position: target }),
            MoveKind::Continuous => store!(StoreRun { negative: target < 0 }),
            MoveKind::EncoderRelative => store!(StoreEncoderMoveBy { counts: target }),
            MoveKind::EncoderAbsolute => store!(StoreEncoderMoveTo { counts: target }),
            _ => Err(ErrorKind::Invalid.error("the card has no such kind of move")),
        }
    }

    /// Replaces sequence `number`, from 1 to 15. The old one is deleted first, to make room. If
    /// storing then fails, the recording is ended as soon as the line allows; store it again before
    /// running it.
    pub fn store_sequence(&self, number: u8, program: Program) -> Result<()> {
        self.0.call(move |card| card.store(number, program))
    }

    /// The commands of sequence 1, the only one that the card lists.
    pub fn list_sequence(&self) -> Result<Vec<Instruction>> {
        let listing =
            self.execute(Instruction::new(&ListSequence { sequence: 1 })?, Consent::Withheld)?;
        let steps = listing.iter().map(|message| &message.0[1..]).filter(|step| step[0] != 0);
        steps.map(|step| Ok(Instruction::parse(step)?)).collect()
    }

    /// Follows a trajectory in one of the streaming modes, which erases all sequences. The result
    /// is the position at its end, with the card back in indexer mode. If the data ever runs out,
    /// the motor is stopped and the result is an error.
    pub fn stream(&self, trajectory: &Trajectory, mode: Mode) -> Pending<i64> {
        let mut feeder = Feeder::new(trajectory, mode);
        let timeout = trajectory.duration() * 2 + Duration::from_secs(10);
        self.0.operate("the stream", timeout, move |card, _| match &mut feeder {
            Ok(feeder) => feeder.step(card),
            Err(refusal) => Err(refusal.clone()),
        })
    }

    /// Takes the unasked messages that have come, oldest first. Only the latest 1024 are kept.
    pub fn take_notifications(&self) -> Result<Vec<Decoded>> {
        self.0.call(|card| {
            card.line.collect_all()?;
            let messages = std::mem::take(&mut card.line.notifications);
            Ok(card.decode(messages))
        })
    }

    /// Reads the status register, which holds the user bits.
    pub fn status(&self) -> Result<Status> {
        self.0.call(|card| card.line.status())
    }

    /// Gives an 1811 all that closed-loop moves and stall detection need.
    pub fn set_up_encoder(&self, setup: &EncoderSetup) -> Result<()> {
        let &EncoderSetup { steps_per_turn, counts_per_turn, teeth, .. } = setup;
        if [steps_per_turn, counts_per_turn, teeth].contains(&0) {
            return Err(ErrorKind::Invalid.error("the steps, counts and teeth cannot be zero"));
        }
        let unused = Reserved::default();
        self.call(SetMaintenance(setup.maintenance.clone()))?;
        self.call(SetBacklash(Backlash { steps: setup.backlash }))?;
        self.call(SetRatio(Ratio { steps: steps_per_turn, counts: counts_per_turn }))?;
        self.call(SetResolution(Resolution { unused, steps_per_turn }))?;
        self.call(SetTeeth(Teeth { unused, teeth }))?;
        self.call(StopOnStall { enable: setup.stop_on_stall })
    }

    /// Moves to an encoder position, and succeeds once the encoder rests within `tolerance` counts
    /// of it. The result is the encoder's position.
    pub fn move_to_count(&self, counts: i32, tolerance: u32, timeout: Duration) -> Pending<i32> {
        let mut progress = Execution::of(&EncoderMoveTo(Counts { counts }));
        let (mut first_rest, mut earlier) = (None, 0);
        self.0.operate("the closed-loop move", timeout, move |card, elapsed| {
            if elapsed.is_zero() {
                card.line.collect_all()?;
                earlier = stalls(card);
                card.tell(&NotifyNextStall(Switch { enable: true }))?;
            }
            if let Step::Again(delay) = progress.step(card)? {
                return Ok(Step::Again(delay));
            }
            let reached = card.ask(&ReadEncoderPosition)?.counts;
            let patient =
                card.known().maintaining && elapsed < *first_rest.get_or_insert(elapsed) + SETTLING;
            let (kind, how) = match (reached.abs_diff(counts) <= tolerance, stalls(card) > earlier)
            {
                (true, _) => return Ok(Step::Done(reached)),
                (false, true) => (ErrorKind::Stall, "stalled"),
                (false, false) if patient => return Ok(Step::Again(POLL)),
                (false, false) => (ErrorKind::OffTarget, "came to rest"),
            };
            Err(kind.error(format!("the motor {how} at count {reached}, not {counts}")))
        })
    }

    /// Resets the card, which takes a second and loses the position and every definition.
    pub fn reset(&self, consent: Consent) -> Result<()> {
        consent.require("resetting the card", Some(RESET_HAZARD))?;
        self.0.call(|card| card.line.reset())
    }
}

fn stalls(card: &CompumotorDriver) -> usize {
    let messages = card.line.notifications.iter();
    messages.filter(|message| message.opcode() == NotifyNextStall::ROW.code).count()
}

/// A command on its way from being sent to leaving the card idle.
struct Execution {
    unsent: Option<leadscrew_protocol::Result<Instruction>>,
    resets: u64,
}

impl Execution {
    fn of(command: &impl Command<Dialect = Compumotor>) -> Self {
        Self { unsent: Some(Instruction::new(command)), resets: 0 }
    }

    fn step(&mut self, card: &mut CompumotorDriver) -> Result<Step<i64>> {
        if let Some(instruction) = self.unsent.take() {
            card.execute(instruction?, Consent::Withheld)?;
            self.resets = card.line.resets;
            return Ok(Step::Again(START_LAG));
        }
        if card.is_running()? || card.holds(Condition::Singular)? {
            return Ok(Step::Again(POLL));
        }
        let (status, position) = (card.ask(&ReadStatus)?, card.position()?);
        if card.line.resets != self.resets {
            return Err(ErrorKind::PowerCycled.error("the card was reset in mid-move"));
        } else if status.contains(MotionStatus::MOVING) {
            return Ok(Step::Again(POLL));
        }
        clear_of_limits(status, position).map(|()| Step::Done(position))
    }
}

pub(super) fn clear_of_limits(status: MotionStatus, position: i64) -> Result<()> {
    let (limit, side) = match status.contains(MotionStatus::NEGATIVE) {
        true => (MotionStatus::NEGATIVE_LIMIT, "negative"),
        false => (MotionStatus::POSITIVE_LIMIT, "positive"),
    };
    let why = format!("the motor hit the {side} limit switch at step {position}");
    ErrorKind::LimitSwitch.unless(!status.contains(limit), why)
}
