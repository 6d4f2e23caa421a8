//! Confirming how an order has ended, and reporting it.

use super::{Part, Phase, Watch};
use crate::axis::Goal;
use crate::controller::{Session, Trust};
use crate::{ErrorKind, Result};

impl Watch {
    /// The axes seem to be at rest at `counts`. `None` means that they are not after all. Rest is
    /// `attested` if it was announced, or has been seen before.
    pub(super) fn confirm_end(
        &mut self,
        session: &mut Session,
        mut counts: Vec<f64>,
        attested: bool,
    ) -> Result<Option<Vec<f64>>> {
        for (part, counts) in self.parts.iter().zip(&mut counts) {
            // Noise can fake rest, and can garble a wrong position into the right one.
            let doubtful = session.line_is_noisy()
                || session.description.axes[part.axis].announces_end && !attested;
            if part.judge.is_on_target(*counts) && !doubtful {
                continue;
            }
            // The status takes longer to read, so it is read only when there is doubt.
            let state = session.confirmed_state(part.axis)?;
            if state.moving || session.now() < self.timing.credible {
                return Ok(None);
            }
            // Homing that a restart has cut short has found nothing.
            self.restart(session).map_or(Ok(()), Err)?;
            *counts = match part.judge.goal() {
                _ if !part.judge.has_ended_well(&state) => return Err(part.judge.explain(&state)),
                Goal::Home => part.finish_homing(session, state.counts)?,
                _ => state.counts,
            };
        }
        Ok(Some(counts))
    }

    /// Notes where the axes have ended, and checks that noise has moved or zeroed nothing.
    pub(super) fn park(&self, session: &mut Session, at: &[f64], too_soon: bool) -> Result<()> {
        for (part, counts) in self.parts.iter().zip(at) {
            let too_soon = too_soon && self.parts.len() == 1 && part.announced.is_none();
            part.rule_out_a_lost_origin(session, too_soon)?;
            session.axis(part.axis).park(*counts, part.judge.goal().target().is_some());
        }
        session.stop_uncommanded_motion()
    }

    pub(super) fn finish(&mut self, session: &mut Session, result: Result<Vec<f64>>) {
        let result = self.restart(session).map_or(result, Err);
        let has_claimed = !matches!(self.phase, Phase::Queued);
        for axis in self.own_axes(session).into_iter().filter(|_| has_claimed) {
            let is_followed = self.parts[0].sweep.as_ref().is_some_and(|sweep| sweep.is_followed);
            if session.axis(axis).owes_stop() || is_followed && result.is_ok() {
                session.hold_rates(axis);
            } else if let Err(error) = session.restore_rates(axis) {
                log::warn!("the usual speed could not be restored yet: {error}");
            }
        }
        for part in &self.parts {
            *part.binding.ended_at.lock() = session.axis(part.axis).counts();
        }
        let result = match result {
            Ok(counts) => {
                session.stand_by(&self.axes());
                let arrive = |(part, counts): (&Part, f64)| {
                    session.axis(part.axis).arrive(part.exact.or(part.judge.goal().target()));
                    (part.binding.info.name.clone(), part.binding.info.position(counts))
                };
                Ok(self.parts.iter().zip(counts).map(arrive).collect())
            }
            Err(error) => {
                if !matches!(error.kind(), ErrorKind::Stopped | ErrorKind::Replaced) {
                    session.clear_failure();
                }
                let mut parts = self.parts.iter();
                let named = parts.find(|part| error.axis() == Some(&part.binding.info.name));
                let part = named.unwrap_or(&self.parts[0]);
                Err(part.binding.info.blame(error, session.axis(part.axis).counts()))
            }
        };
        self.promise.keep(result);
    }
}

impl Part {
    /// Homing has come to rest at `counts`. Sets the origin if it is to, and returns the position.
    fn finish_homing(&self, session: &mut Session, counts: f64) -> Result<f64> {
        let (axis, binding) = (self.axis, &self.binding);
        let (name, home) = (&binding.info.name, binding.home_counts(session));
        let (trust, mut restores) =
            (session.axis(axis).trust(), binding.homing_restores_origin(session));
        let is_zeroed = session.description.axes[axis].home_is_zero;
        if restores && !is_zeroed && trust != Trust::Trusted {
            // If homing only goes to a stored count, it cannot bring back an origin that was lost.
            let heading = session.motion(|motion| motion.home_heading(axis))?;
            let near = 10.0 * session.tolerance(axis).max(2.0);
            restores = heading.is_none_or(|heading| (heading - counts).abs() > near);
        }
        let shifts_rules = binding.is_guarded && home.is_some() && !restores;

        let (channel, kept) = (&binding.info.channel, session.kept());
        let is_named = kept.offsets.contains_key(channel)
            || kept.marks.values().any(|mark| mark.contains_key(channel));
        if is_named && home.is_some() && !session.axis(axis).has_counted_from_home() {
            log::warn!(
                "axis {name} now counts from home, so its offset and marks are at other places; set them again"
            );
        }
        session.axis(axis).relabel();
        let found = session.motion(|motion| motion.finish_home(axis)).and_then(|()| match home {
            Some(home) if binding.info.home_position.is_some() && (restores || is_zeroed) => {
                session.check_counter(axis, home, false)?;
                session.load_counter(axis, home)
            }
            _ => session.confirmed_state(axis).map(|state| state.counts),
        });
        match &found {
            // A trusted axis that is homed for the first time counts from home after that.
            Ok(_) => {
                let is_first = trust == Trust::Trusted && is_zeroed;
                session.axis(axis).finish_homing(home.is_some() && (restores || is_first));
                if is_zeroed && !binding.is_guarded {
                    session.axis(axis).take_another_origin();
                }
            }
            // The counter may or may not have been loaded.
            Err(error) if home.is_some() && error.kind().is_unreachable() => {
                session.axis(axis).lose_origin();
            }
            Err(_) => {}
        }
        session.save_state();
        if found.is_ok() && session.axis(axis).trust() != Trust::Trusted {
            let cure = binding.cure_other_than_homing(session);
            log::warn!("axis {name} has lost the origin that it counted from; {cure}");
        } else if found.is_ok() && shifts_rules {
            log::warn!("axis {name} now counts from home, and so do its limits and zones");
        }
        found
    }
}
