//! Bringing the axes to rest.

use std::time::Duration;

use super::{SLOW_POLL, Watch};
use crate::axis::progress::seconds;
use crate::controller::Session;
use crate::{ErrorKind, Result};

/// A stop is repeated this often, in case it was lost, and given up on after this long.
const RESEND_STOP: Duration = Duration::from_millis(500);
const LONGEST_STOP: Duration = Duration::from_secs(10);

impl Watch {
    /// Sends the stop when it is due, and says whether the axes have come to rest.
    pub(super) fn bring_to_rest(&mut self, session: &mut Session, since: Duration) -> Result<bool> {
        let (axes, now) = (self.own_axes(session), session.now());
        let unstopped = |session: &mut Session, axis: usize| {
            let track = session.track(axis);
            track.moving && track.halted.is_none_or(|halted| now >= halted + RESEND_STOP)
        };
        if axes.iter().any(|axis| unstopped(session, *axis)) {
            session.halt(&axes)?;
        }
        let (mut still, mut patience) = (true, LONGEST_STOP);
        for &axis in &axes {
            let (state, lag) = (session.state(axis)?, session.description.axes[axis].status_lag);
            let agrees = session.track(axis).witnesses > 1;
            still &= !state.moving && agrees && now >= self.credible.min(since + lag);
            if now > since + patience {
                let profile = session.profile(axis)?;
                patience += seconds(
                    profile
                        .speed
                        .zip(profile.acceleration)
                        .map_or(0.0, |(v, a)| (v / a).min(120.0)),
                );
            }
        }
        // A status that lags or is garbled can say "at rest" once.
        let at_rest = still && self.was_still || axes.is_empty();
        self.due = if still && !self.was_still { now } else { now + SLOW_POLL / 2 };
        self.was_still = still;
        if !still && now > since + patience {
            return Err(ErrorKind::Fault.error("it does not stop; switch the controller off"));
        }
        Ok(at_rest)
    }
}
