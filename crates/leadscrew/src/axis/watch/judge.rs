//! Judging how an order has ended.

use super::{Goal, Part, SLOW_POLL, Watch};
use crate::controller::Session;
use crate::driver::motion::State;
use crate::{Error, ErrorKind, Result};

impl Watch {
    /// The axes seem to be at rest at `counts`. `None` means that they are not after all. Rest is
    /// `attested` if it was announced, or has been seen before.
    pub(super) fn judge(
        &mut self,
        session: &mut Session,
        mut counts: Vec<f64>,
        attested: bool,
    ) -> Result<Option<Vec<f64>>> {
        for (part, counts) in self.parts.iter().zip(&mut counts) {
            // Noise can fake rest, and can garble a wrong position into the right one.
            let doubtful = session.line_is_noisy()
                || session.description.axes[part.axis].announces_end && !attested;
            if self.goal == Goal::Reach && part.is_on_target(*counts) && !doubtful {
                continue;
            }
            // Only now are the status bits worth their bytes.
            let state = session.confirmed_state(part.axis)?;
            if state.moving || session.now() < self.credible {
                return Ok(None);
            }
            *counts = match self.goal {
                Goal::Reach if part.is_on_target(state.counts) => state.counts,
                Goal::Home => self.finish_home(session, part)?,
                _ => return Err(self.explain(part, &state)),
            };
        }
        Ok(Some(counts))
    }

    /// One stray byte turns APT's move into a command that loads the counter with the target. The
    /// first poll then finds the axis there, too soon and with no announcement.
    pub(super) fn rule_out_a_jump(&self, session: &mut Session) -> Result<()> {
        let [part] = &self.parts[..] else { return Ok(()) };
        let too_soon = self.predicted_end.is_some_and(|end| session.now() + SLOW_POLL < end);
        let announced = part.announced.or(session.take_announced(part.axis)).is_some();
        if too_soon && !announced && session.track(part.axis).announces {
            session.track(part.axis).untrusted = true;
            let why = "its counter jumped to the target, so the move was garbled; home the axis";
            return Err(part.fail(ErrorKind::Fault, why));
        }
        Ok(())
    }

    /// Notes where the axes have ended, and sees that no other has moved.
    pub(super) fn park(&self, session: &mut Session, reached: &[f64]) -> Result<()> {
        for (part, counts) in self.parts.iter().zip(reached) {
            let track = session.track(part.axis);
            track.witnesses += usize::from(self.goal == Goal::Reach);
            track.parked = Some(*counts);
        }
        session.rule_out_strays()
    }

    fn finish_home(&self, session: &mut Session, part: &Part) -> Result<f64> {
        session.track(part.axis).last = None;
        session.motion(|motion| motion.finish_home(part.axis))?;
        if let Some(position) = part.info.home_position {
            session.set_position(part.axis, part.info.to_counts(position))?;
        }
        Ok(session.confirmed_state(part.axis)?.counts)
    }

    /// Why an axis is at rest where it should not be.
    pub(super) fn explain(&self, part: &Part, state: &State) -> Error {
        let heading = if self.goal == Goal::Run {
            part.speed.unwrap_or_default()
        } else {
            part.target - state.counts
        };
        let target = part.info.show(part.info.position(part.target).value);
        let short = if self.goal == Goal::Reach {
            format!(" before reaching {target}")
        } else {
            String::new()
        };
        let (kind, why) = if let Some(fault) = &state.fault {
            (ErrorKind::Fault, format!("the controller reports a fault: {fault}"))
        } else if state.stalled {
            (ErrorKind::Stall, format!("it stalled{short}"))
        } else if state.low_limit && heading < 0.0 || state.high_limit && heading > 0.0 {
            let side = if heading * part.info.step < 0.0 { "lower" } else { "upper" };
            (ErrorKind::LimitSwitch, format!("it hit its {side} limit switch{short}"))
        } else if state.disabled {
            (ErrorKind::Disabled, format!("it is disabled, and stopped{short}"))
        } else if state.stopped || self.goal == Goal::Run {
            (ErrorKind::Stopped, format!("the controller stopped it{short}"))
        } else {
            let tolerance = part.info.show(part.info.tolerance);
            let hint = state.hint.map(|hint| format!("; {hint}")).unwrap_or_default();
            (
                ErrorKind::OffTarget,
                format!("it came to rest off target, not within {tolerance} of {target}{hint}"),
            )
        };
        part.fail(kind, why)
    }
}
