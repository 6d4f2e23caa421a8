//! The motion ability. Everything here is in counts and seconds.
//!
//! A driver only starts things and reports. Waiting, deadlines, tolerance, limits, backlash and
//! retries are the axis layer's. So are relative moves: it makes them absolute ones.

use std::ops::RangeInclusive;

pub(crate) use crate::axis::{NativeAxis, State};
use crate::{Profile, Result};

pub(crate) trait Motion {
    /// Refuses what [`start`](Self::start), or if `homing` [`home`](Self::home), would refuse. It is
    /// asked before a move of several controllers or legs, so that none starts in vain. Nothing moves.
    fn check_start(&mut self, _axis: usize, _homing: bool) -> Result<()> {
        Ok(())
    }

    /// Gets the axis ready for motion that has been ordered, and says whether it is. It is asked
    /// again until it is. This is on every move's critical path.
    fn get_ready(&mut self, _axis: usize) -> Result<bool> {
        Ok(true)
    }

    /// Starts moves to absolute positions, in one command if the controller has one. Each target is
    /// in its axis's range and on its resolution. This is on every move's critical path.
    fn start(&mut self, targets: &[(usize, f64)]) -> Result<()>;

    /// Whether [`start`](Self::start) sets these axes going with one command. It does no I/O.
    fn starts_together(&self, _axes: &[usize]) -> bool {
        false
    }

    /// Whether [`start_straight`](Self::start_straight) makes a vector move of these axes, which
    /// scales their start speeds too. It does no I/O.
    fn has_vector_move(&self, _axes: &[usize]) -> bool {
        false
    }

    /// Like `start`, for axes whose speeds have been scaled to their distances.
    fn start_straight(&mut self, targets: &[(usize, f64)]) -> Result<()> {
        self.start(targets)
    }

    /// Reads back the target of the move that has just been started; `None` if it cannot be read.
    /// A line fault here or in `start` is not retried by the driver: the axis is stopped first.
    fn held_target(&mut self, _axis: usize) -> Result<Option<f64>> {
        Ok(None)
    }

    /// The evidence, if any, that noise turned the last move into a command that changes the
    /// origin. `too_soon` says that the axis was on its target before it could have got there. It
    /// does no I/O, and reports each loss once.
    fn take_lost_origin(&mut self, _axis: usize, _too_soon: bool) -> Option<&'static str> {
        None
    }

    /// [`NativeAxis::tolerance`] as the controller is set just now, if that can change. It does no I/O.
    fn tolerance(&self, _axis: usize) -> Option<f64> {
        None
    }

    /// Asks in the fewest bytes whether any of these axes still moves, and if none does, returns
    /// their positions in the order asked. An axis that is not asked about must not count. This is
    /// called back to back at the end of each move, and also during homing and runs.
    fn poll(&mut self, axes: &[usize]) -> Result<Option<Vec<f64>>>;

    /// The position from an unasked end-of-move message that came since the axis was last started.
    /// It does no I/O, and reports each message once.
    fn take_announced(&mut self, _axis: usize) -> Option<f64> {
        None
    }

    /// Whether the driver is holding the axis's move back until another axis has finished, so that
    /// standing still is no stall. It does no I/O.
    fn is_waiting(&self, _axis: usize) -> bool {
        false
    }

    /// The targets that the axis takes just now, if they shift when its position is set. It does no
    /// I/O.
    fn range(&self, _axis: usize) -> Option<RangeInclusive<f64>> {
        None
    }

    /// Positions in the order asked, moving or not. [`Busy`](crate::ErrorKind::Busy) means that the
    /// controller cannot say just now.
    fn positions(&mut self, axes: &[usize]) -> Result<Vec<f64>>;

    /// Position and status. If it says that the axis rests, the position is the one it rests at.
    fn state(&mut self, axis: usize) -> Result<State>;

    /// Starts running at a signed speed that is not zero. The speed of later moves stays as it is.
    fn run(&mut self, axis: usize, velocity: f64) -> Result<()>;

    /// The counts that homing heads for, which are infinite if it seeks a switch; `None` if it may
    /// go either way.
    fn home_heading(&mut self, axis: usize) -> Result<Option<f64>>;

    /// Starts homing. [`poll`](Self::poll) reports motion until all its stages are over.
    fn home(&mut self, axis: usize) -> Result<()>;

    /// The axis has come to rest after [`home`](Self::home): fails unless it found its reference.
    fn finish_home(&mut self, axis: usize) -> Result<()>;

    /// Tells the axes to stop, from any state, and returns without waiting for them. It is harmless
    /// at rest, and later moves work. Returns whether the controller's other axes stopped too.
    fn stop(&mut self, axes: &[usize]) -> Result<bool>;

    /// Refuses what [`set_position`](Self::set_position) could not do, and changes nothing.
    fn check_position(&mut self, _axis: usize, _counts: f64) -> Result<()> {
        Ok(())
    }

    /// Loads the position counter, once [`check_position`](Self::check_position) has passed.
    fn set_position(&mut self, axis: usize, counts: f64) -> Result<()>;

    /// How the next move will run. The axis layer remembers the answer, and asks before the first
    /// move, so this is the place to apply parameters that a move needs.
    fn profile(&mut self, axis: usize) -> Result<Profile>;

    /// Sets the positive speed of later moves. A value that does not fit is refused.
    fn set_speed(&mut self, axis: usize, speed: f64) -> Result<()>;

    /// Undoes [`set_speed`](Self::set_speed) on an axis whose profile had no speed before it.
    fn unset_speed(&mut self, _axis: usize) {}

    /// Puts back the [start speed](Profile::start_speed) that a vector move may have overwritten.
    fn restore_start_speed(&mut self, _axis: usize, _speed: f64) -> Result<()> {
        Ok(())
    }

    /// Sets the controller's own [backlash correction](Profile::backlash), if it has one.
    fn set_backlash(&mut self, _axis: usize, _counts: f64) -> Result<()> {
        Ok(())
    }

    /// Sets the positive acceleration of later moves. A value that does not fit is refused.
    fn set_acceleration(&mut self, axis: usize, acceleration: f64) -> Result<()>;
}
