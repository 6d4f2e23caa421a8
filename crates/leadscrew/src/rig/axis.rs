//! The [`Axis`] handle.

use super::route::AxisSnapshot;
use crate::{
    AxisInfo, AxisStatus, ErrorKind, Move, Pending, Position, Positions, Profile, Quantity, Result,
    Rig,
};

/// One axis of a [`Rig`].
#[derive(Debug, Clone)]
pub struct Axis {
    pub(super) rig: Rig,
    pub(super) index: usize,
}

fn lone(positions: Result<Positions>) -> Result<Position> {
    let first = positions?.into_iter().next().map(|(_, position)| position);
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

    /// Reads where it is.
    pub fn position(&self) -> Result<Position> {
        lone(self.rig.backend.positions(&[self.index]))
    }

    /// Reads its position and state.
    pub fn status(&self) -> Result<AxisStatus> {
        self.rig.backend.status(self.index)
    }

    /// Like [`status`](Self::status), for a display. On a server it is the latest of the readings
    /// that all watchers share, so it costs the serial line nothing more, and may lag behind.
    pub fn recent_status(&self) -> Result<AxisStatus> {
        self.rig.backend.recent_status(self.index)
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
        if self.info().distance(velocity)? == 0.0 {
            return Err(ErrorKind::Invalid
                .error("a jog needs a speed other than zero")
                .on_axis(self.name()));
        }
        Ok(self.rig.keeping_open(self.rig.backend.start_jog(self.index, velocity)?).map(lone))
    }

    /// Stops, ahead of any queued work, disarms its sequence, and returns where the axis came to
    /// rest. Some controllers can only stop all their axes at once.
    pub fn stop(&self) -> Result<Position> {
        self.start_stop().wait()
    }

    /// Like [`stop`](Self::stop), but returns at once.
    pub fn start_stop(&self) -> Pending<Position> {
        self.rig.keeping_open(self.rig.backend.start_stop(Some(&[self.index]))).map(lone)
    }

    /// Declares where the axis is, by loading the controller's counter. Nothing moves. This is
    /// refused where it would shift soft limits or zones that are in force.
    pub fn set_position(&self, position: Quantity) -> Result<Position> {
        lone(self.rig.backend.set_positions(&[(self.index, Some(position))]))
    }

    /// Trusts the position as it reads, after a power cycle. If the counter has lost its origin after
    /// all, limits and zones are then in the wrong place.
    pub fn accept_position(&self) -> Result<Position> {
        lone(self.rig.backend.set_positions(&[(self.index, None)]))
    }

    /// Reads its speed and acceleration.
    pub fn profile(&self) -> Result<Profile> {
        Ok(self.snapshot()?.profile)
    }

    pub(crate) fn snapshot(&self) -> Result<AxisSnapshot> {
        let snapshot = self.rig.backend.snapshots(&[self.index])?.pop();
        snapshot.ok_or_else(|| ErrorKind::BadReply.error("no position was reported"))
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
        let controller = self.rig.controller(&self.info().controller)?;
        let taken = controller
            .set(&format!("{}.{name}", self.name()), format!("{}{}{per}", rate.value, rate.unit))?;
        Ok(Quantity::new(taken.value.as_float()?, self.info().unit))
    }
}
