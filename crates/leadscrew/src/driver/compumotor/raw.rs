//! Sending any command. The card ignores a bad one in silence, so each is checked first.

use leadscrew_protocol::compumotor::*;
use leadscrew_protocol::declare::{Command, Effect};

use super::driver::{CardState, CompumotorDriver, Recording};
use super::motion::START_LAG;
use crate::driver::support::ignoring;
use crate::{Consent, ErrorKind, Result};

impl CompumotorDriver {
    /// Refuses what the card would ignore. With `resting`, the motor is known to be at rest.
    pub fn check(&mut self, instruction: &Instruction, resting: bool) -> Result<()> {
        let (row, mode) = (instruction.row(), self.mode()?);
        let refuse = |kind: ErrorKind, why: &str| {
            Err(kind.error(format!("the card would ignore {}: {why}", row.name)))
        };
        let mut situation = Situation::idle(mode);
        if let Some(why) = situation.objection(row) {
            return refuse(ErrorKind::Invalid, why);
        }
        let during = if mode == Mode::Indexer {
            Attributes::DURING_SEQUENCE
        } else {
            Attributes::DURING_STREAM
        };
        situation.running = !row.traits.contains(during) && self.is_running()?;
        situation.joystick = self.known().joystick;
        if !resting && row.traits.intersects(Attributes::AT_REST | Attributes::SINGULAR) {
            situation.busy = self.holds(Condition::Singular)?;
            situation.moving = self.ask(&ReadMoving)?.0;
        }
        if let Some(why) = situation.objection(row) {
            return refuse(ErrorKind::Busy, why);
        }
        if row.traits.contains(Attributes::SINGULAR)
            && row.effect == Effect::Moves
            && self.known().shutdown
        {
            return refuse(
                ErrorKind::Disabled,
                "the drive is shut down; send SHUTDOWN shutdown=off",
            );
        }
        if let Some((trigger, true)) = trigger_of(instruction.command())
            && let Some(held) =
                self.known().triggers.get(&trigger).filter(|held| **held != row.name)
        {
            let why = format!(
                "a trigger holds one function; send {held} trigger={trigger} enable=off first"
            );
            return refuse(ErrorKind::Invalid, &why);
        }
        match self.unmet_need(instruction.command())? {
            Some(why) => refuse(ErrorKind::Invalid, why),
            None => Ok(()),
        }
    }

    fn unmet_need(&mut self, command: &AnyCommand) -> Result<Option<&'static str>> {
        use {AnyCommand as A, MotionCommand as M, StreamCommand as S};
        let (unmet, why) = match command {
            A::Motion(M::MoveBy(_) | M::MoveTo(_)) => (
                self.known().maintaining,
                "position maintenance is on; send MAINTAIN_POSITION enable=off",
            ),
            A::Motion(M::RunMove(run)) => {
                let stored = self.ask(&ReadMove { number: run.number });
                let stored = ignoring(stored, &[ErrorKind::Rejected])?;
                let defined = stored.is_some_and(|stored| stored.velocity > 0);
                (!defined, "no move with a velocity is stored under that number")
            }
            A::Sequence(SequenceCommand::RunSequence(run)) => {
                let number = usize::from(run.sequence);
                if self.known().sequences[number].is_none() {
                    self.free_space()?;
                }
                let missing = self.known().sequences[number] == Some(false);
                (missing, "no sequence is stored under that number; streaming erases them all")
            }
            _ if is_encoder_move(command) => (
                self.ask(&ReadRatio)?.counts == 0
                    || self.ask(&ReadMaintenance)?.law == Law::Other(0),
                "the encoder is not set up; send the commands 0xB0 to 0xB4",
            ),
            A::Stream(S::QueueSegments(_) | S::QueueVelocities(_) | S::QueueDistances(_)) => {
                (self.ask(&ReadFreeSpace)?.bytes < STREAM_HEADROOM, "the stream's buffer is full")
            }
            _ => return Ok(None),
        };
        Ok(unmet.then_some(why))
    }

    /// Checks and sends any command, and returns its answer.
    pub fn execute(&mut self, instruction: Instruction, consent: Consent) -> Result<Vec<Message>> {
        use {AnyCommand as A, GeneralCommand as G, MotionCommand as M};
        let row = instruction.row();
        consent.require_for(row)?;
        if self.known().recording == Recording::Yes {
            if row.traits.contains(Attributes::IN_SEQUENCE) {
                self.has_stored_a_wait |= row.code == WaitForTrigger::ROW.code;
                return self.line.send(&[instruction], false).map(|_| Vec::new());
            } else if row.code == EndSequence::ROW.code {
                self.known().recording = Recording::Abandoned;
            }
        }
        self.check(&instruction, false)?;
        if instruction.is_answered() {
            let mut messages = vec![self.answer(&instruction)?.1];
            // A listing goes on until opcode zero, and the card holds no more commands than this.
            while messages.len() < 1000
                && messages.last().is_some_and(|last| {
                    last.reply::<ListSequence>().is_ok_and(|step| step.opcode != 0)
                })
            {
                messages.push(self.line.next_message(row.name)?);
            }
            return Ok(messages);
        }

        match instruction.command() {
            A::Motion(M::Run(_) | M::MoveBy(_) | M::MoveTo(_) | M::SeekHome(_))
            | A::Sequence(SequenceCommand::RunSequence(_)) => self.ensure_rates()?,
            command if is_encoder_move(command) => self.ensure_rates()?,
            A::General(
                G::WriteUserBits(_)
                | G::SetUserBit(SetUserBit { bit: 2 })
                | G::ClearUserBit(ClearUserBit { bit: 2 }),
            ) => {
                self.follow(Condition::Nothing)?;
            }
            A::Sequence(SequenceCommand::BeginSequence(_)) => drop(self.free_space()?),
            _ => {}
        }
        self.note(&instruction);
        self.line.tell(std::slice::from_ref(&instruction))?;
        self.confirm(&instruction).map(|()| Vec::new())
    }

    /// Looks whether a command took effect, where it needs something that cannot be read back.
    fn confirm(&mut self, instruction: &Instruction) -> Result<()> {
        let needs = match instruction.command() {
            AnyCommand::Motion(MotionCommand::SeekHome(_)) => "CONFIGURE_HOMING",
            AnyCommand::Encoder(EncoderCommand::SeekIndex(_)) => {
                "CONFIGURE_HOMING and MAINTAIN_POSITION enable=on"
            }
            AnyCommand::Sequence(SequenceCommand::RunSequence(RunSequence { sequence })) => {
                if self.known().sequences[usize::from(*sequence)].is_none() && !self.is_running()? {
                    log::warn!(
                        "sequence {sequence} was not seen to run: it is brief, or not stored"
                    );
                }
                return Ok(());
            }
            _ => return Ok(()),
        };
        let deadline = self.line.port.now() + START_LAG;
        loop {
            let asked = self.line.port.now();
            if self.holds(Condition::Singular)? {
                return Ok(());
            } else if asked > deadline {
                return Err(ErrorKind::Rejected.error(format!(
                    "the card did not start {}; send {needs} first, and check the limit inputs",
                    instruction.row().name
                )));
            }
            self.line.port.pause(START_LAG / 8)?;
        }
    }

    /// Updates the card's known state with what a command changes.
    fn note(&mut self, instruction: &Instruction) {
        use {AnyCommand as A, GeneralCommand as G, SequenceCommand as Q, StreamCommand as S};
        let armed = self.has_stored_a_wait;
        let (known, name) = (self.known(), instruction.row().name);
        match trigger_of(instruction.command()) {
            Some((trigger, true)) => drop(known.triggers.insert(trigger, name)),
            Some((trigger, false)) => {
                known.triggers.retain(|n, held| (*n, *held) != (trigger, name))
            }
            None => {}
        }
        match instruction.command() {
            A::Notification(NotificationCommand::CancelNotifications(_)) => {
                known.triggers.retain(|_, held| *held != NotifyOnTrigger::ROW.name);
            }
            A::General(G::TieBit(_)) => known.tied = None,
            A::General(G::EnableJoystick(_)) => known.joystick = true,
            A::General(G::DisableJoystick(_)) => known.joystick = false,
            A::General(G::Shutdown(set)) => known.shutdown = set.shutdown,
            A::General(G::SetPositiveDirection(set)) => known.ccw_positive = set.ccw_positive,
            A::Motion(MotionCommand::SetDefaults(_)) => known.rates = None,
            A::Encoder(EncoderCommand::MaintainPosition(set)) => known.maintaining = set.enable,
            A::Sequence(Q::BeginSequence(begin)) => {
                known.recording = Recording::Yes;
                known.sequences[usize::from(begin.sequence)] = Some(true);
            }
            A::Sequence(Q::DeleteSequence(delete)) => {
                known.sequences[usize::from(delete.sequence)] = Some(false);
            }
            // A sequence can change nearly anything.
            A::Sequence(Q::RunSequence(_)) => {
                let CardState { resets, ccw_positive, sequences, .. } = *known;
                *known =
                    CardState { resets, ccw_positive, sequences, armed, ..CardState::default() };
            }
            A::Stream(S::StartStream(_)) => (known.nothing_runs, known.started) = (false, None),
            A::Stream(S::IndexerMode(_)) => known.mode = None,
            A::Stream(
                S::VelocityDistanceMode(_) | S::VelocityTimeMode(_) | S::DistanceTimeMode(_),
            ) => (known.mode, known.sequences) = (None, [Some(false); 16]),
            _ => {}
        }
    }
}

fn is_encoder_move(command: &AnyCommand) -> bool {
    use EncoderCommand::{EncoderMoveBy, EncoderMoveTo, ResumeEncoderMove, SeekIndex};
    let AnyCommand::Encoder(command) = command else { return false };
    matches!(command, EncoderMoveBy(_) | EncoderMoveTo(_) | ResumeEncoderMove(_) | SeekIndex(_))
}

/// The trigger whose function a command sets, and whether it enables that function.
fn trigger_of(command: &AnyCommand) -> Option<(u8, bool)> {
    use NotificationCommand as N;
    match command {
        AnyCommand::Notification(
            N::OnTriggerStop(OnTriggerStop(function))
            | N::OnTriggerLeaveSequence(OnTriggerLeaveSequence(function))
            | N::OnTriggerPauseSequence(OnTriggerPauseSequence(function))
            | N::OnTriggerAbandon(OnTriggerAbandon(function))
            | N::OnTriggerKill(OnTriggerKill(function))
            | N::OnTriggerAbortSequence(OnTriggerAbortSequence(function))
            | N::OnTriggerAbortStep(OnTriggerAbortStep(function))
            | N::OnTriggerAbortStream(OnTriggerAbortStream(function)),
        ) => Some((function.trigger.into(), function.enable)),
        AnyCommand::Notification(N::NotifyOnTrigger(notify)) => {
            Some((notify.trigger.into(), notify.enable))
        }
        _ => None,
    }
}
