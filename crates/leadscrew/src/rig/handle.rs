//! The [`Rig`] handle.

use std::any::Any;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use leadscrew_protocol::{Value, text};
use leadscrew_sim::Simulator;

use super::backend::Backend;
use super::local::Perform;
use super::request::Resolved;
use super::route::{AxisSnapshot, Pass, Planner};
use crate::ErrorKind::Invalid;
use crate::call;
use crate::error::find;
use crate::{
    Axis, AxisStatus, ByAxis, Consent, Controller, Device, Error, Move, OpenOptions, Pending,
    Positions, Quantity, Reading, Result, RigInfo, Selector, Sequence, Shutter, Sweep, SweepPlan,
};

/// One or more controllers as one instrument.
///
/// When the last handle to a rig is dropped, the moves that it started are stopped and its ports
/// are closed.
#[derive(Clone)]
pub struct Rig {
    pub(super) backend: Backend,
}

/// Axes that other clients of a server cannot move until this is dropped; see [`Rig::claim`].
#[derive(Debug)]
#[must_use = "the claim ends when it is dropped"]
pub struct Claim {
    _held: Option<Arc<dyn Any + Send + Sync>>,
}

/// Motion that is checked and timed ahead of its turn.
pub(crate) enum Rehearsed {
    Move(Move),
    /// Of the axis named, with the run-up that its controller has given for a sweep as fast.
    Sweep(String, Sweep, SweepPlan),
}

impl From<Move> for Rehearsed {
    fn from(request: Move) -> Self {
        Self::Move(request)
    }
}

impl Rehearsed {
    /// The targets, and the pass that follows them in a sweep.
    fn resolve(self, rig: &RigInfo) -> Result<(Vec<Resolved>, Option<Pass>)> {
        let (sweep, plan) = match self {
            Self::Move(request) => return Ok((request.resolve(rig)?.targets, None)),
            Self::Sweep(axis, sweep, plan) => (sweep.resolve(rig, rig.axis_index(&axis)?)?, plan),
        };
        let pass = Pass {
            axis: sweep.axis,
            range: [sweep.from, sweep.from + sweep.pitch * sweep.pitches as f64],
            run_up: plan.run_up * sweep.scale.abs(),
            speed: plan.speed * sweep.scale.abs(),
            is_steered: plan.is_steered,
        };
        Ok((sweep.others, Some(pass)))
    }
}

/// Opening, and finding the parts.
impl Rig {
    /// Opens an address such as `asi:COM3,baud=115200` or `sim:ms2000`, a rig file, or a server
    /// such as `http://localhost:8750`. Opening never moves anything and changes no saved setting.
    pub fn open(source: &str) -> Result<Self> {
        OpenOptions::new().open(source)
    }

    /// Ends the moves, exposures and sequences that the rig started, waits until the axes rest, and
    /// closes its ports, without waiting for the last handle to be dropped. Calls on any handle then
    /// fail.
    pub fn close(&self) {
        match &self.backend {
            Backend::Local(local) => local.close(),
            Backend::Remote(remote) => remote.close(),
        }
    }

    /// What the rig consists of.
    pub fn info(&self) -> &RigInfo {
        match &self.backend {
            Backend::Local(local) => local.info(),
            Backend::Remote(remote) => remote.info(),
        }
    }

    /// Brings [`info`](Self::info) up to date with offsets and marks that other clients of a server
    /// have changed.
    pub fn refresh_info(&self) -> Result<()> {
        if let Backend::Remote(remote) = &self.backend { remote.refresh_info() } else { Ok(()) }
    }

    /// Finds an axis by name.
    pub fn axis(&self, name: &str) -> Result<Axis> {
        Ok(Axis { rig: self.clone(), index: self.info().axis_index(name)? })
    }

    /// Every axis.
    pub fn axes(&self) -> Vec<Axis> {
        (0..self.info().axes.len()).map(|index| Axis { rig: self.clone(), index }).collect()
    }

    /// Finds a wheel, a turret or a flipper by name.
    pub fn selector(&self, name: &str) -> Result<Selector> {
        let (index, _) = find("selector", name, &self.info().selectors, |selector| &selector.name)?;
        Ok(Selector { rig: self.clone(), index })
    }

    /// Finds a shutter by name.
    pub fn shutter(&self, name: &str) -> Result<Shutter> {
        let (index, _) = find("shutter", name, &self.info().shutters, |shutter| &shutter.name)?;
        Ok(Shutter { rig: self.clone(), index })
    }

    /// Finds a controller by name. One opened by its address is named after its protocol.
    pub fn controller(&self, name: &str) -> Result<Controller> {
        let (index, _) =
            find("controller", name, &self.info().controllers, |controller| &controller.name)?;
        Ok(Controller { rig: self.clone(), index })
    }

    /// Every controller.
    pub fn controllers(&self) -> Vec<Controller> {
        (0..self.info().controllers.len())
            .map(|index| Controller { rig: self.clone(), index })
            .collect()
    }

    /// The controller of a rig that has just one.
    pub fn only_controller(&self) -> Result<Controller> {
        let names = || {
            self.info()
                .controllers
                .iter()
                .map(|controller| &*controller.name)
                .collect::<Vec<_>>()
                .join(", ")
        };
        let only = <[_; 1]>::try_from(self.controllers());
        only.map(|[only]| only).map_err(|_| {
            Invalid.error(format!("the rig has several controllers; name one of {}", names()))
        })
    }

    /// The typed API of the one controller that is of kind `D`.
    pub fn device<D: Device>(&self) -> Result<D> {
        let (found, others): (Vec<_>, Vec<_>) =
            self.controllers().iter().map(D::attach).partition(Result::is_ok);
        let several = || {
            Invalid.error("several controllers are of that kind; choose one with `Rig::controller`")
        };
        if found.len() > 1 {
            Err(several())
        } else {
            found.into_iter().chain(others).next().unwrap_or_else(|| Err(several()))
        }
    }

    /// The simulator behind a rig of one `sim:` controller, for its truth and its faults.
    pub fn simulator(&self) -> Result<Simulator> {
        self.only_controller()?.simulator()
    }

    /// The time since the rig was opened, which for `sim:` controllers is simulated.
    pub fn now(&self) -> Duration {
        self.clock().now()
    }

    /// Lets `span` of that time pass.
    pub fn sleep(&self, span: Duration) {
        self.clock().sleep(span);
    }

    /// The rig's own names for `axes`, none of which may be named twice.
    fn own_names<S: AsRef<str>>(&self, axes: impl IntoIterator<Item = S>) -> Result<Vec<String>> {
        let indices = self.info().axis_indices(axes)?;
        Ok(indices.into_iter().map(|axis| self.info().axes[axis].name.clone()).collect())
    }
}

/// Motion.
impl Rig {
    /// Reads where every axis is.
    pub fn positions(&self) -> Result<Positions> {
        self.ask(call::ReadPositions { axes: None })
    }

    /// Reads the position and state of every axis.
    pub fn status(&self) -> Result<ByAxis<AxisStatus>> {
        self.ask(call::ReadStatus { axes: None })
    }

    /// Moves axes to positions, waits, and returns the positions reached.
    pub fn move_to<S: Into<String>>(
        &self,
        targets: impl IntoIterator<Item = (S, Quantity)>,
    ) -> Result<Positions> {
        self.start_move(
            &targets.into_iter().fold(Move::new(), |request, (axis, to)| request.to(axis, to)),
        )?
        .wait()
    }

    /// Moves axes by distances, waits, and returns the positions reached.
    pub fn move_by<S: Into<String>>(
        &self,
        distances: impl IntoIterator<Item = (S, Quantity)>,
    ) -> Result<Positions> {
        self.start_move(
            &distances.into_iter().fold(Move::new(), |request, (axis, by)| request.by(axis, by)),
        )?
        .wait()
    }

    /// Checks a move and starts it. An error here means that nothing has moved. If one axis fails
    /// later, the others are stopped.
    pub fn start_move(&self, request: &Move) -> Result<Pending<Positions>> {
        // This bypasses `call::MoveAxes` on a local rig. That call splits the targets into `to` and
        // `by`, and so loses the order in which they start.
        Ok(self.keeping_open(match &self.backend {
            Backend::Local(local) => local.start_move(request)?,
            Backend::Remote(remote) => remote.start_move(request)?,
        }))
    }

    /// The move to one of the rig file's named positions, or to a [mark](Self::mark).
    pub fn named_position(&self, name: &str) -> Result<Move> {
        self.refresh_info()?;
        let positions: Vec<_> = self.info().named_positions().collect();
        let (_, (_, position)) = find("position", name, &positions, |(name, _)| name)?;
        position.iter().try_fold(Move::new(), |request, (axis, value)| {
            Ok(request.to(axis, Quantity::new(*value, self.info().axis(axis)?.unit)))
        })
    }

    /// Checks moves as if each followed the last, starting from where the axes are, and returns how
    /// long the stages would be in motion. Nothing moves. Of several moves, an error names its own. A
    /// move's own speed and its straightness are tried only when it starts.
    pub fn check(&self, moves: &[Move]) -> Result<Duration> {
        let locate = |index: usize, error: Error| match moves.len() {
            1 => error,
            _ => error.within(format_args!("move {}", index + 1)),
        };
        let seconds = self.time_each(moves.iter().cloned(), false, locate)?.iter().sum();
        Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
    }

    /// Like [`check`](Self::check), with the seconds of each move. If `direct`, each must be one leg.
    pub(crate) fn time_each(
        &self,
        moves: impl IntoIterator<Item = impl Into<Rehearsed>>,
        direct: bool,
        locate: impl Fn(usize, Error) -> Error,
    ) -> Result<Vec<f64>> {
        self.refresh_info()?;
        let mut planner = Planner::new(self.info(), vec![None; self.info().axes.len()]);
        planner.may_unlock = !direct;
        let mut time = |request: Rehearsed| {
            let (targets, pass) = request.resolve(self.info())?;
            loop {
                let before = planner.snapshots.clone();
                let seconds = match &pass {
                    Some(pass) => planner.plan_sweep(pass, &targets).map(|route| route.seconds()),
                    None if direct => planner.plan_step(&targets).map(|leg| leg.seconds),
                    None => planner.plan(&targets).map(|route| route.seconds()),
                };
                let Some(axis) = planner.take_unread() else { return seconds };
                let unreadable =
                    |error| AxisSnapshot { unreadable: Some(error), ..AxisSnapshot::default() };
                planner.snapshots = before;
                planner.snapshots[axis] =
                    Some(self.axes()[axis].snapshot().unwrap_or_else(unreadable));
            }
        };
        let moves = moves.into_iter().map(Into::into).enumerate();
        moves.map(|(index, request)| time(request).map_err(|error| locate(index, error))).collect()
    }

    /// Starts homing axes, one after another in the order given. Homing passes the soft limits, but
    /// is refused where it could enter a zone or would travel unretracted.
    pub fn start_home<S: AsRef<str>>(
        &self,
        axes: impl IntoIterator<Item = S>,
    ) -> Result<Pending<Positions>> {
        self.start_home_with(axes, Consent::Withheld)
    }

    /// Like [`start_home`](Self::start_home). Consent lets a retracting axis home past its limit on
    /// the unsafe side, and lets homing go where the rig cannot tell that the way is clear.
    pub fn start_home_with<S: AsRef<str>>(
        &self,
        axes: impl IntoIterator<Item = S>,
        consent: Consent,
    ) -> Result<Pending<Positions>> {
        self.start(call::Home { axes: self.own_names(axes)?, force: consent == Consent::Given })
    }

    /// Like [`Axis::set_position`] for several axes, which are all checked before any is changed.
    pub fn set_positions<S: AsRef<str>>(
        &self,
        positions: impl IntoIterator<Item = (S, Quantity)>,
    ) -> Result<Positions> {
        let (names, positions): (Vec<_>, Vec<_>) = positions.into_iter().unzip();
        let pairs = Vec::from_iter(self.own_names(names)?.into_iter().zip(positions));
        // A server of release 1 has only the call for one axis.
        if pairs.len() < 2 {
            let set =
                |(axis, to): &(String, _)| Ok((axis.clone(), self.axis(axis)?.set_position(*to)?));
            return pairs.iter().map(set).collect();
        }
        let to = pairs.into_iter().map(|(axis, to)| (axis, call::exact(to))).collect();
        self.ask(call::SetPositions { to })
    }

    /// Stops everything, ahead of any queued work, and returns where the axes came to rest. It also
    /// ends exposures and disarms sequences. A controller that fails does not delay the others.
    pub fn stop(&self) -> Result<Positions> {
        self.start_stop().wait()
    }

    /// Like [`stop`](Self::stop), but returns at once.
    pub fn start_stop(&self) -> Pending<Positions> {
        self.start_stop_of(None)
    }

    /// With `None`, stops all that moves, be it an axis or not.
    pub(super) fn start_stop_of(&self, axes: Option<&[usize]>) -> Pending<Positions> {
        self.keeping_open(match &self.backend {
            Backend::Local(local) => local.start_stop(axes),
            Backend::Remote(remote) => remote.start_stop(axes),
        })
    }

    /// Keeps other clients of a server from moving `axes`. They may still stop them, after which
    /// this client's moves fail as [`Stopped`](crate::ErrorKind::Stopped) until the claim is
    /// dropped. A rig that is open in this process has no other clients.
    pub fn claim<S: AsRef<str>>(&self, axes: impl IntoIterator<Item = S>) -> Result<Claim> {
        let axes = self.own_names(axes)?;
        Ok(match &self.backend {
            Backend::Local(_) => Claim { _held: None },
            Backend::Remote(remote) => Claim { _held: Some(remote.claim(axes)?) },
        })
    }

    /// Checks `points` and loads them into the controller of `axes`, to be stepped through by
    /// triggers. Each point holds a position for each axis.
    pub fn sequence(&self, axes: &[&str], points: &[Vec<Quantity>]) -> Result<Sequence> {
        Sequence::load(self, self.own_names(axes)?, points)
    }
}

/// Offsets and marks, which last from one program to the next in the controllers' state files.
impl Rig {
    /// Calls the present position of each axis something else, and returns what they then read.
    /// Limits, zones and named positions stay where they physically are, so [`info`](Self::info)
    /// has new numbers for them.
    pub fn set_offsets<S: AsRef<str>>(
        &self,
        positions: impl IntoIterator<Item = (S, Quantity)>,
    ) -> Result<Positions> {
        let (names, positions): (Vec<_>, Vec<_>) = positions.into_iter().unzip();
        let to = self.own_names(names)?.into_iter().zip(positions.into_iter().map(call::exact));
        self.redescribe(call::SetOffsets { to: to.collect() })
    }

    /// Removes the offsets of `axes`, or with none, of every axis.
    pub fn clear_offsets<S: AsRef<str>>(
        &self,
        axes: impl IntoIterator<Item = S>,
    ) -> Result<Positions> {
        self.redescribe(call::ClearOffsets { axes: self.some_or_all(axes)? })
    }

    /// Stores where `axes` are, or with none where all are, as a [named position](Self::named_position).
    pub fn mark<S: AsRef<str>>(
        &self,
        name: &str,
        axes: impl IntoIterator<Item = S>,
    ) -> Result<Positions> {
        self.redescribe(call::SetMark { name: name.to_owned(), axes: self.some_or_all(axes)? })
    }

    /// Forgets a mark.
    pub fn clear_mark(&self, name: &str) -> Result<()> {
        self.redescribe(call::ClearMark { name: name.to_owned() })
    }

    fn some_or_all<S: AsRef<str>>(
        &self,
        axes: impl IntoIterator<Item = S>,
    ) -> Result<Option<Vec<String>>> {
        Ok(Some(self.own_names(axes)?).filter(|names| !names.is_empty()))
    }

    fn redescribe<C: Perform>(&self, call: C) -> Result<C::Reply> {
        let reply = self.ask(call);
        self.refresh_info().and(reply)
    }
}

/// Settings.
impl Rig {
    /// Reads a setting such as `x.speed`. Where several controllers have one of that name, put the
    /// controller or the instrument first: `stage.led`.
    pub fn get(&self, name: &str) -> Result<Reading> {
        let (controller, name) = self.locate_setting(name)?;
        controller.get(&name)
    }

    /// Writes a setting, such as `x.speed` to `"2mm/s"`, and returns the value read back.
    pub fn set(&self, name: &str, value: impl Into<Value>) -> Result<Reading> {
        let (controller, name) = self.locate_setting(name)?;
        controller.set(&name, value)
    }

    /// The controller that has a setting, and its own name for it.
    #[doc(hidden)]
    pub fn locate_setting(&self, name: &str) -> Result<(Controller, String)> {
        let (mut found, mut names) = (Vec::new(), Vec::new());
        for controller in self.controllers() {
            for setting in controller.settings()? {
                let full = format!("{}.{}", controller.name(), setting.name);
                if [&full, &setting.name].iter().any(|known| known.eq_ignore_ascii_case(name)) {
                    found.push((controller.clone(), setting.name.clone()));
                }
                names.push(setting.name);
            }
        }
        if let Some(own) = self.locate_instrument_setting(name).filter(|_| found.len() != 1) {
            return Ok(own);
        }
        match (found.len(), self.only_controller()) {
            (1, _) => Ok(found.remove(0)),
            (_, Ok(only)) => Ok((only, name.to_owned())),
            (0, _) => Err(Invalid.error(text::unknown("setting", name, names))),
            _ => Err(Invalid.error(format!(
                "several controllers have `{name}`; write {}.{name}, for instance",
                found[0].0.name()
            ))),
        }
    }
}

impl fmt::Debug for Rig {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Rig")?;
        f.debug_list()
            .entries(self.info().controllers.iter().map(|controller| &controller.address))
            .finish()
    }
}
