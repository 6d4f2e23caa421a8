//! The [`Axis`] handle.

use super::backend::Backend;
use super::remote::RemoteForecast;
use super::route::AxisSnapshot;
use super::sweep::Forecast;
use crate::axis::seconds;
use crate::call::{self, Watched};
use crate::controller::Trust;
use crate::{
    AxisInfo, AxisStatus, ByAxis, ErrorKind, Move, Pending, Position, Profile, Quantity, Result,
    Rig, Sweep, SweepPlan, Sweeping, Swept,
};

/// One axis of a [`Rig`].
#[derive(Debug, Clone)]
pub struct Axis {
    pub(super) rig: Rig,
    pub(super) index: usize,
}

/// The value in a reply about one axis.
fn lone<T>(reply: Result<ByAxis<T>>) -> Result<T> {
    let first = reply?.into_iter().next().map(|(_, value)| value);
    first.ok_or_else(|| ErrorKind::BadReply.error("no position was reported"))
}

impl Axis {
    /// Its name.
    pub fn name(&self) -> &str {
        &self.info().name
    }

    /// What it is and how it is set up.
    pub fn info(&self) -> &AxisInfo {
        &self.rig.info().axes[self.index]
    }

    fn alone(&self) -> Option<Vec<String>> {
        Some(vec![self.name().into()])
    }

    /// Reads where it is.
    pub fn position(&self) -> Result<Position> {
        lone(self.rig.ask(call::ReadPositions { axes: self.alone() }))
    }

    /// Reads its position and state.
    pub fn status(&self) -> Result<AxisStatus> {
        lone(self.rig.ask(call::ReadStatus { axes: self.alone() }))
    }

    /// Like [`status`](Self::status), for a display. On a server it is the latest of the readings
    /// that all watchers share, so it costs the serial line nothing more, and may lag behind.
    pub fn recent_status(&self) -> Result<AxisStatus> {
        let Backend::Remote(remote) = &self.rig.backend else { return self.status() };
        let state = remote.start(&call::ReadState {})?.wait()?;
        match state.axes.get(self.name()).map(|axis| axis.status.clone()) {
            Some(Watched { error: Some(error), .. }) => Err(error),
            Some(Watched { value: Some(status), stale: false, .. }) => Ok(status),
            _ => self.status(),
        }
    }

    /// Moves to a position, waits, and returns the position reached.
    pub fn move_to(&self, position: Quantity) -> Result<Position> {
        self.start_move_to(position)?.wait()
    }

    /// Moves by a distance, waits, and returns the position reached.
    pub fn move_by(&self, distance: Quantity) -> Result<Position> {
        self.start_move_by(distance)?.wait()
    }

    /// Starts moving to a position. An error here means that nothing has moved.
    pub fn start_move_to(&self, position: Quantity) -> Result<Pending<Position>> {
        Ok(self.rig.start_move(&Move::new().to(self.name(), position))?.map(lone))
    }

    /// Starts moving by a distance. An error here means that nothing has moved.
    pub fn start_move_by(&self, distance: Quantity) -> Result<Pending<Position>> {
        Ok(self.rig.start_move(&Move::new().by(self.name(), distance))?.map(lone))
    }

    /// Homes, waits, and returns the position reached.
    pub fn home(&self) -> Result<Position> {
        self.start_home()?.wait()
    }

    /// Starts homing.
    pub fn start_home(&self) -> Result<Pending<Position>> {
        Ok(self.rig.start_home([self.name()])?.map(lone))
    }

    /// Starts running at a signed `velocity` per second. The jog succeeds when it is stopped or
    /// reaches a soft limit or a zone, and fails at a limit switch.
    pub fn jog(&self, velocity: Quantity) -> Result<Pending<Position>> {
        let speed = call::exact(velocity) + "/s";
        Ok(self.rig.start(call::Jog { axis: self.name().into(), speed })?.map(lone))
    }

    /// Runs up, crosses a range at constant speed and runs out, and returns when the axis passed each
    /// pitch. The usual speed and outputs come back however it ends.
    pub fn sweep(&self, sweep: &Sweep) -> Result<Swept> {
        self.start_sweep(sweep)?.wait()
    }

    /// Checks a sweep and starts it. An error here means that nothing has moved.
    pub fn start_sweep(&self, sweep: &Sweep) -> Result<Sweeping> {
        let range = call::SweepRange::new(self.name(), sweep);
        let (plan, swept, forecast): (_, _, Forecast) = match &self.rig.backend {
            Backend::Local(local) => {
                let (plan, swept, sample) = local.start_sweep(&range)?;
                let timed = move |index| sample(index).map(|own| (own, seconds(own.time)));
                (plan, swept, Box::new(timed))
            }
            Backend::Remote(remote) => {
                let plan = self.check_sweep(&sweep.clone().followed(true))?;
                let swept = remote.start(&call::SweepAxis { sweep: range })?;
                let mut forecast = RemoteForecast::new(remote, self.name());
                (plan, swept, Box::new(move |index| forecast.sample(index)))
            }
        };
        Ok(Sweeping::new(plan, self.rig.keeping_open(swept), self.rig.clock().clone(), forecast))
    }

    /// Checks a sweep from where the axes are, and says how its controller would make it. The speed is
    /// set for a moment to try it, but nothing moves.
    pub fn check_sweep(&self, sweep: &Sweep) -> Result<SweepPlan> {
        self.rig.ask(call::CheckSweep { sweep: call::SweepRange::new(self.name(), sweep) })
    }

    /// Stops, ahead of any queued work, disarms its sequence, and returns where the axis came to
    /// rest. Some controllers can only stop all their axes at once.
    pub fn stop(&self) -> Result<Position> {
        self.start_stop().wait()
    }

    /// Like [`stop`](Self::stop), but returns at once.
    pub fn start_stop(&self) -> Pending<Position> {
        self.rig.start_stop_of(Some(&[self.index])).map(lone)
    }

    /// Declares where the axis is, by loading the controller's counter. Nothing moves. This is
    /// refused where it would shift soft limits or zones that are in force.
    pub fn set_position(&self, position: Quantity) -> Result<Position> {
        self.rig
            .ask(call::SetPosition { axis: self.name().into(), position: call::exact(position) })
    }

    /// Trusts the position as it reads, after a power cycle. If the counter has lost its origin after
    /// all, limits and zones are then in the wrong place.
    pub fn accept_position(&self) -> Result<Position> {
        self.rig.ask(call::AcceptPosition { axis: self.name().into() })
    }

    /// Reads its speed and acceleration.
    pub fn profile(&self) -> Result<Profile> {
        lone(self.rig.ask(call::ReadProfile { axes: self.alone() }))
    }

    pub(crate) fn snapshot(&self) -> Result<AxisSnapshot> {
        match &self.rig.backend {
            Backend::Local(local) if self.info().along.is_none() => local.snapshot(self.index),
            _ => self.remote_snapshot(),
        }
    }

    /// The planner's view of an axis on a server. It leaves out moves in progress, which the server
    /// counts when it checks each move again.
    fn remote_snapshot(&self) -> Result<AxisSnapshot> {
        let status = self.status()?;
        Ok(AxisSnapshot {
            position: self.info().value_at(status.position.counts),
            tolerance: self.info().tolerance,
            unhomed: status.homed == Some(false),
            trust: if status.trusted { Trust::Trusted } else { Trust::LostEarlier },
            cure: status.cure.unwrap_or_else(|| "home it, or declare its position".into()),
            profile: self.profile()?,
            ..AxisSnapshot::default()
        })
    }

    /// Sets the speed of moves, per second, and returns what the controller made of it.
    pub fn set_speed(&self, speed: Quantity) -> Result<Quantity> {
        self.set_rate("speed", speed, "/s")
    }

    /// Sets the acceleration of moves, per second squared, and returns what the controller made of it.
    pub fn set_acceleration(&self, acceleration: Quantity) -> Result<Quantity> {
        self.set_rate("acceleration", acceleration, "/s2")
    }

    fn set_rate(&self, name: &str, rate: Quantity, per: &str) -> Result<Quantity> {
        self.rig.info().require_real(self.index, "give its moves a speed, or set the rates of")?;
        let controller = self.rig.controller(&self.info().controller)?;
        let taken = controller.set(&format!("{}.{name}", self.name()), call::exact(rate) + per)?;
        Ok(Quantity::new(taken.value.as_float()?, self.info().unit))
    }
}
