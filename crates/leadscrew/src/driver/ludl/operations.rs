//! Operations that take a while. Each returns at once with something to wait on.

use std::ops::RangeInclusive;
use std::time::Duration;

use leadscrew_protocol::declare::{Command, I24};
use leadscrew_protocol::ludl::high::{
    self, Axis, Cell, Each, High, LoaderCommand, LoaderStatus, Magnification, ModuleId, Point,
    Target,
};
use leadscrew_protocol::ludl::low::{FocusStatus, ModuleKind};

use super::Mac5000;
use super::driver::LudlDriver;
use super::monitor::Monitor;
use super::motor::{TOLERANCE, whole};
use super::text::rejected;
use crate::axis::Goal;
use crate::driver::handle::Step;
use crate::driver::motion::{Motion, State};
use crate::driver::reread::twice;
use crate::{Error, ErrorKind, Pending, Result};

const POLL: Duration = Duration::from_millis(50);
/// How often a calibration is asked where it has got to.
const PEEK: Duration = Duration::from_millis(500);
/// A calibration that gets nowhere for this long is stuck.
const LONGEST_PAUSE: Duration = Duration::from_secs(3);
/// As long as an axis may take to home.
const LONGEST: Duration = Duration::from_secs(1800);

fn counts(states: Vec<State>) -> Vec<i32> {
    states.iter().map(|state| whole(state.counts)).collect()
}

fn invalid<T>(why: impl Into<String>) -> Result<T> {
    Err(ErrorKind::Invalid.error(why))
}

/// Positions are in counts and speeds in counts a second. A stop or a cancel ends any of these, and
/// one that fails stops the motors.
impl Mac5000 {
    /// Moves one or two motors along a straight line with `VMOVE`, and gives where they arrived. The
    /// speeds that it overwrites are put back; `speed` stays in point X97.
    pub fn move_vector(&self, targets: &[(Axis, i32)], speed: u32) -> Pending<Vec<i32>> {
        let targets = targets.to_vec();
        let start = move |ludl: &mut LudlDriver| {
            if targets.len() > 2 {
                return invalid("a vector move takes one or two motors");
            }
            let Ok(speed @ 85..=2_764_800) = i32::try_from(speed) else {
                return invalid(format!("the speed {speed} is not between 85 and 2764800"));
            };
            let command = high::MoveVector { targets: targets.iter().copied().collect() };
            high::line(&command)?;
            let axes = ludl.idle_axes(targets.iter().map(|target| target.0))?;
            ludl.start_vector(&axes, &command, speed)?;
            let goals = axes.into_iter().zip(targets.iter().map(|to| Goal::Reach(to.1.into())));
            Ok(Monitor::in_line(goals, speed.into()))
        };
        self.operate("the vector move", start, |ludl, monitor, now| {
            Ok(monitor.poll(ludl, now)?.map(counts))
        })
    }

    /// Moves motors to what their stored points hold, and gives where they arrived.
    /// [`StorePositions`](high::StorePositions) and [`Write`](high::Write) fill the points.
    pub fn move_to_points(&self, points: &[Point]) -> Pending<Vec<i32>> {
        let points = points.to_vec();
        let start = move |ludl: &mut LudlDriver| {
            let axes = ludl.idle_axes(points.iter().map(|point| point.axis))?;
            let targets = twice(|| ludl.stored(&points))?;
            if let Some(far) = targets.iter().find(|to| !(I24::MIN..=I24::MAX).contains(to)) {
                return invalid(format!("the stored target {far} does not fit the controller"));
            }
            ludl.line.ask(&high::Move {
                targets: points.iter().copied().map(Target::Stored).collect(),
            })?;
            Ok(Monitor::new(
                axes.into_iter().zip(targets.into_iter().map(|to| Goal::Reach(to.into()))),
            ))
        };
        self.operate("the move", start, |ludl, monitor, now| {
            Ok(monitor.poll(ludl, now)?.map(counts))
        })
    }

    /// Takes motors to both limit switches at their top speeds with `CENTER`, and then halfway between
    /// them or to their centre pulses. Gives where they rest; the counters are not zeroed.
    pub fn centre(&self, axes: &[Axis]) -> Pending<Vec<i32>> {
        let letters = axes.to_vec();
        let start = move |ludl: &mut LudlDriver| {
            let axes = ludl.idle_axes(letters.iter().copied())?;
            let mut velocities = Vec::new();
            for (&axis, &letter) in axes.iter().zip(&letters) {
                if ludl.motors[axis].kind == ModuleKind::Eafc {
                    return Err(ErrorKind::Unsupported.error("an EAFC cannot centre its motor"));
                }
                velocities.push((letter, whole(ludl.motors[axis].speed(&mut ludl.line)?)));
            }
            let from = ludl.positions(&axes)?;
            ludl.line.ask(&high::Centre { velocities: Each(velocities) })?;
            Ok((Monitor::searching(&axes), axes, from.into_iter().map(Some).collect()))
        };
        // Each motor's starting count is kept until it is seen to have left it.
        type Centring = (Monitor, Vec<usize>, Vec<Option<f64>>);
        self.operate("centring", start, |ludl, (monitor, axes, unmoved): &mut Centring, now| {
            for (from, here) in unmoved.iter_mut().zip(ludl.positions(axes)?) {
                from.take_if(|from| (*from - here).abs() > TOLERANCE);
            }
            let Some(states) = monitor.poll(ludl, now)? else { return Ok(None) };
            for ((axis, state), unmoved) in axes.iter().zip(&states).zip(unmoved) {
                if unmoved.is_some() || state.low_limit || state.high_limit {
                    return Err(ludl.off_target(*axis, "it was not centred", state));
                }
            }
            Ok(Some(counts(states)))
        })
    }

    /// Runs motors to their negative limit switches at their top speeds, and gives where they rest.
    /// It spins them, because `HOME` withholds its reply until the end, which would hide a stall.
    pub fn home(&self, axes: &[Axis]) -> Pending<Vec<i32>> {
        let letters = axes.to_vec();
        let start = move |ludl: &mut LudlDriver| {
            let axes = ludl.idle_axes(letters.iter().copied())?;
            // One that is refused must not leave the earlier ones running.
            axes.iter()
                .try_for_each(|axis| ludl.home(*axis))
                .inspect_err(|_| drop(ludl.stop(&axes)))?;
            Ok((Monitor::searching(&axes), axes))
        };
        self.operate("homing", start, |ludl, (monitor, axes), now| {
            let Some(states) = monitor.poll(ludl, now)? else { return Ok(None) };
            axes.iter()
                .zip(&states)
                .try_for_each(|(axis, state)| ludl.require_limit(*axis, state))?;
            Ok(Some(counts(states)))
        })
    }

    /// Centres X and Y between their limit switches with `CALIB`, at the speeds in points X99 and
    /// Y99, and zeroes them there. Until it ends, every call but a stop fails as busy.
    pub fn calibrate(&self) -> Pending<()> {
        let start = |ludl: &mut LudlDriver| {
            let (axes, command) =
                (ludl.idle_axes([Axis::X, Axis::Y])?, high::Calibrate { stage: high::Fixed });
            ludl.line.begin_deferred(high::Calibrate::ROW, &high::line(&command)?)?;
            Ok((axes, None, PEEK))
        };
        self.operate("CALIB", start, |ludl, (axes, last_change, next_peek), now| {
            if ludl.line.deferred_has_ended()? {
                let counts = ludl.resting_counts(axes)?;
                let is_zeroed = counts.iter().all(|at| f64::from(*at).abs() <= TOLERANCE);
                let why = "CALIB ended, but did not zero the stage";
                return ErrorKind::OffTarget.unless(is_zeroed, why).map(Some);
            }
            if now >= *next_peek {
                *next_peek = now + PEEK;
                let seen = ludl.line.peek_at_calibration()?;
                last_change.take_if(|(before, _)| *before != seen);
                if now > last_change.get_or_insert((seen, now)).1 + LONGEST_PAUSE {
                    let why = "CALIB neither moves the stage nor ends, and was stopped";
                    return Err(ErrorKind::Stall.error(why));
                }
            }
            Ok(None)
        })
    }

    /// Runs a motor to its negative limit switch and then to its positive one, where it stays, and
    /// gives the counts between them.
    pub fn find_travel(&self, axis: Axis) -> Pending<RangeInclusive<i32>> {
        let start = move |ludl: &mut LudlDriver| {
            let axis = ludl.axis(axis)?;
            ludl.require_rest(axis)?;
            ludl.home(axis).map(|()| (axis, Monitor::searching(&[axis]), None))
        };
        self.operate("finding the travel", start, |ludl, (axis, monitor, low), now| {
            let Some(state) = monitor.poll(ludl, now)?.and_then(|mut states| states.pop()) else {
                return Ok(None);
            };
            let here = whole(state.counts);
            ludl.require_limit(*axis, &state)?;
            if low.is_some_and(|low| here <= low) {
                let why = "it did not leave its negative limit switch";
                return Err(ludl.off_target(*axis, why, &state));
            }
            if let Some(low) = *low {
                return Ok(Some(low..=here));
            }
            (*low, *monitor) = (Some(here), Monitor::searching(&[*axis]));
            let speed = ludl.profile(*axis)?.speed.unwrap_or_default();
            ludl.run(*axis, speed).map(|()| None)
        })
    }

    /// Searches for focus, and gives the focus motor's position.
    pub fn autofocus(&self, magnification: Magnification) -> Pending<i32> {
        let start = move |ludl: &mut LudlDriver| {
            let axes = ludl.idle_axes([Axis::F])?;
            ludl.line.ask(&high::Focus { magnification: Some(magnification) }).map(|()| axes)
        };
        // The manual warns that asking anything but this disturbs the search.
        let read = high::ReadStatus { module: ModuleId::Axis(Axis::F) };
        self.operate("the focus search", start, move |ludl, axes, _| {
            let status = FocusStatus::from(twice(|| ludl.line.ask(&read))?);
            if status.contains(FocusStatus::STALLED) {
                Err(ErrorKind::Stall.error("the focus motor stalled, and was stopped"))
            } else if status.contains(FocusStatus::BUSY) {
                Ok(None)
            } else if status.contains(FocusStatus::NOT_FOUND) {
                let why = "no focus was found; start nearer, or search at a lower magnification";
                Err(ErrorKind::OffTarget.error(why))
            } else {
                Ok(ludl.resting_counts(axes)?.pop())
            }
        })
    }

    /// Sends a slide loader command, such as [`GetSlide`](high::GetSlide), and waits for its sequence
    /// to succeed. The controller refuses even a stop until a sequence has ended.
    pub fn run_loader<C>(&self, command: C) -> Pending<C::Reply>
    where
        C: Command<Dialect = High, Table = LoaderCommand, Reply: Clone>,
    {
        let start = move |ludl: &mut LudlDriver| {
            high::line(&command)?;
            // An error that an earlier sequence left would be taken for this one's.
            ludl.line.ask_with(&high::ReadLoader, true)?;
            ludl.line.ask(&command)
        };
        self.operate(C::ROW.name, start, |ludl, reply, _| {
            match ludl.line.ask(&high::ReadLoader)? {
                LoaderStatus::Busy => Ok(None),
                LoaderStatus::Idle => Ok(Some(reply.clone())),
                LoaderStatus::Failed(refusal) => Err(rejected(C::ROW.name, refusal)),
            }
        })
    }

    /// Calls `start`, and then `poll` with what it gave and the time since, until that has a result.
    fn operate<S: Send + 'static, T: Clone + Send + 'static>(
        &self,
        name: &str,
        start: impl Fn(&mut LudlDriver) -> Result<S> + Send + 'static,
        poll: impl Fn(&mut LudlDriver, &mut S, Duration) -> Result<Option<T>> + Send + 'static,
    ) -> Pending<T> {
        let mut started = None;
        self.0.operate(name, LONGEST, move |ludl, elapsed| {
            let result = match &mut started {
                Some(started) => poll(ludl, started, elapsed)?,
                none => {
                    *none = Some(start(ludl)?);
                    None
                }
            };
            Ok(result.map_or(Step::Again(POLL), Step::Done))
        })
    }
}

impl LudlDriver {
    /// The index of the motor that has this letter.
    fn axis(&self, letter: Axis) -> Result<usize> {
        let found = self.motors.iter().position(|motor| Some(motor.address) == letter.address());
        found.ok_or_else(|| {
            let why = format!("there is no motor {letter}; found: {}", self.modules.listing());
            ErrorKind::Invalid.error(why)
        })
    }

    fn off_target(&self, axis: usize, why: &str, state: &State) -> Error {
        let why = format!("{why} (at count {})", state.counts);
        ErrorKind::OffTarget.error(why).on_axis(&self.motors[axis].name())
    }

    /// The controller ignores a letter that has no motor, and may ignore a motor that runs.
    fn idle_axes(&mut self, letters: impl IntoIterator<Item = Axis>) -> Result<Vec<usize>> {
        let mut axes = Vec::new();
        for letter in letters {
            let axis = self.axis(letter)?;
            if self.motors[axis].kind == ModuleKind::Dmotd {
                let why = format!("motor {letter} is a DMOTD's, which text commands do not reach");
                return Err(ErrorKind::Unsupported.error(why));
            }
            if axes.contains(&axis) {
                return invalid(format!("motor {letter} is named twice"));
            }
            self.require_rest(axis)?;
            axes.push(axis);
        }
        if axes.is_empty() { invalid("name at least one motor") } else { Ok(axes) }
    }

    fn require_rest(&mut self, axis: usize) -> Result<()> {
        let is_moving = twice(|| Ok(self.state(axis)?.moving))?;
        let idle =
            ErrorKind::Busy.unless(!is_moving, "it is still moving; wait for it, or stop it");
        idle.map_err(|error| error.on_axis(&self.motors[axis].name()))
    }

    /// Editions of the manual disagree on which bit is which end, so either will do.
    fn require_limit(&self, axis: usize, state: &State) -> Result<()> {
        let error = || self.off_target(axis, "it stopped before its limit switch", state);
        (state.low_limit || state.high_limit).then_some(()).ok_or_else(error)
    }

    fn resting_counts(&mut self, axes: &[usize]) -> Result<Vec<i32>> {
        let mut last: Option<Vec<f64>> = None;
        // A servo may hunt by a count, so readings that are as near as that are the same one.
        let positions = twice(|| {
            let now = self.positions(axes)?;
            let near =
                |last: &Vec<f64>| last.iter().zip(&now).all(|(a, b)| (a - b).abs() <= TOLERANCE);
            let same = last.take().filter(near).unwrap_or(now);
            Ok(last.insert(same).clone())
        })?;
        Ok(positions.into_iter().map(whole).collect())
    }

    fn stored(&mut self, points: &[Point]) -> Result<Vec<i32>> {
        let read = high::Read { cells: points.iter().copied().map(Cell::Point).collect() };
        let readings = self.line.readings(&read, points.len())?.into_iter();
        readings.map(|reading| reading.0.map_err(|refusal| rejected("READ", refusal))).collect()
    }

    /// Points outlast the power, so they are written only if they differ.
    pub(super) fn store(&mut self, values: &[(Point, i32)]) -> Result<()> {
        let (points, wanted): (Vec<_>, Vec<_>) = values.iter().copied().unzip();
        if self.stored(&points)? == wanted {
            return Ok(());
        }
        let cells = values.iter().map(|&(point, value)| (Cell::Point(point), value)).collect();
        self.line.ask(&high::Write { cells })?;
        let is_stored = self.stored(&points)? == wanted;
        ErrorKind::Rejected.unless(is_stored, "the points were not stored; check the cable")
    }
}
