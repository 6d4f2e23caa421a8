//! Keeping a stream fed, and judging how it ended.

use std::time::Duration;

use leadscrew_protocol::compumotor::*;

use super::driver::{CompumotorDriver, FLAG};
use super::line::BATCH;
use super::motion::START_LAG;
use super::trajectory::{Plan, Trajectory};
use crate::driver::handle::Step;
use crate::{Consent, ErrorKind, Result};

/// The longest time between two looks at the card, and so the longest that an underrun goes unseen.
const LONGEST_REST: Duration = Duration::from_millis(20);

pub(super) struct Feeder {
    plan: Plan,
    distance: i64,
    rest: Duration,
    sent: usize,
    /// Where the stream should end, once the mode is entered.
    end: Option<i64>,
    started: Option<Duration>,
}

impl Feeder {
    pub fn new(trajectory: &Trajectory, mode: Mode) -> Result<Self> {
        let (plan, distance) = (trajectory.plan(mode)?, trajectory.distance());
        let rest = (trajectory.period() * 3).min(LONGEST_REST);
        Ok(Self { plan, distance, rest, sent: 0, end: None, started: None })
    }

    pub fn step(&mut self, card: &mut CompumotorDriver) -> Result<Step<i64>> {
        let Some(end) = self.end else {
            card.leave_recording()?;
            card.execute(self.plan.entry.clone(), Consent::Withheld)?;
            if u8::from(card.mode()?) != self.plan.entry.row().code {
                return Err(ErrorKind::Rejected.error("the card did not enter the streaming mode"));
            }
            let sign = if card.known().ccw_positive { -1 } else { 1 };
            self.end = Some(card.position()? + sign * self.distance);
            return Ok(Step::Again(Duration::ZERO));
        };
        card.follow(Condition::StreamRunning)?;
        let asked = card.line.port.now();
        let (status, answer) = card.answer(&Instruction::new(&ReadFreeSpace)?)?;
        if self.started.is_some_and(|started| asked > started + START_LAG) && !status.contains(FLAG)
        {
            return self.judge(card, end).map(Step::Done);
        }

        // The card drops data without a word unless it has the headroom.
        let spare = answer.reply::<ReadFreeSpace>()?.bytes.checked_sub(STREAM_HEADROOM);
        let room = spare.map_or(0, |spare| (spare / self.plan.size) as usize + 1);
        let unsent = &self.plan.data[self.sent..];
        let batch = &unsent[..unsent.len().min(room).min(BATCH)];
        if !batch.is_empty() {
            card.line.tell(batch)?;
            self.sent += batch.len();
        } else if self.started.is_none() {
            card.order(&StartStream)?;
            self.started = Some(card.line.port.now());
        }
        Ok(Step::Again(if batch.len() == BATCH { Duration::ZERO } else { self.rest }))
    }

    fn judge(&self, card: &mut CompumotorDriver, end: i64) -> Result<i64> {
        let status = card.ask(&ReadStatus)?;
        card.tell(&Kill)?;
        let position = card.position()?;
        let moving = status.contains(MotionStatus::MOVING);
        let all_sent = self.sent == self.plan.data.len();
        if all_sent && !moving && (position - end).abs() <= self.plan.tolerance {
            card.order(&IndexerMode)?;
            return Ok(position);
        }
        super::device::clear_of_limits(status, position)?;
        let why = if moving || !all_sent { "ran out of data" } else { "ended off its path" };
        Err(ErrorKind::OffTarget.error(format!(
            "the stream {why}, and the motor was stopped at step {position}, not {end}; a longer \
             period gives the link more time"
        )))
    }
}
