//! Operations that take a while. Each returns at once with something to wait on.

use std::ops::RangeInclusive;
use std::time::Duration;

use leadscrew_protocol::declare::Command;
use leadscrew_protocol::ludl::high::{
    self, Axis, High, LoaderCommand, LoaderStatus, Magnification,
};
use leadscrew_protocol::ludl::low::{self, Address, Eafc, FocusStatus};

use super::line::rejected;
use super::{Ludl, Mac5000};
use crate::controller::Step;
use crate::driver::motion::Motion;
use crate::{ErrorKind, Pending, Result};

const POLL: Duration = Duration::from_millis(50);
/// Long enough to cross a large stage three times at a modest speed.
const PATIENCE: Duration = Duration::from_secs(600);

impl Mac5000 {
    /// Runs motors to their negative limit switches with `HOME`. Until it ends, the controller is
    /// sent nothing but a stop.
    pub fn home(&self, axes: &[Axis]) -> Pending<()> {
        self.withheld(high::Home { axes: axes.iter().copied().collect() })
    }

    /// Centres X and Y between their limit switches with `CALIB`, and zeroes them there. Until it
    /// ends, the controller is sent nothing but a stop.
    pub fn calibrate(&self) -> Pending<()> {
        self.withheld(high::Calibrate { stage: high::Fixed })
    }

    /// Runs a motor to its negative limit switch and then to its positive one, where it stays, and
    /// gives the counts between them.
    pub fn find_travel(&self, axis: Axis) -> Pending<RangeInclusive<i32>> {
        let (mut speed, mut low) = (None, None);
        self.0.operate("finding the travel", PATIENCE, move |ludl, _| {
            let index = ludl
                .motors
                .iter()
                .position(|motor| motor.axis == axis)
                .ok_or_else(|| ErrorKind::Invalid.error(format!("there is no motor {axis}")))?;
            let Some(speed) = speed else {
                speed = ludl.profile(index)?.speed;
                return ludl.home(index).map(|()| Step::Again(POLL));
            };
            let state = ludl.state(index)?;
            let here = state.counts as i32;
            if state.moving {
                return Ok(Step::Again(POLL));
            }
            if !(state.low_limit || state.high_limit) || low.is_some_and(|low| here <= low) {
                return Err(ErrorKind::OffTarget
                    .error(format!("{axis} stopped at count {here}, before its limit switch")));
            }
            if let Some(low) = low {
                return Ok(Step::Done(low..=here));
            }
            low = Some(here);
            ludl.run(index, speed).map(|()| Step::Again(POLL))
        })
    }

    /// Searches for focus, and gives the focus motor's position in counts.
    pub fn autofocus(&self, magnification: Magnification) -> Pending<i32> {
        let start = move |ludl: &mut Ludl| {
            ludl.line.ask(&high::Focus { magnification: Some(magnification) })
        };
        self.start_and_poll("the focus search", start, |ludl, ()| {
            let module = high::ModuleId::Axis(Axis::F);
            let status = FocusStatus::from(ludl.line.ask(&high::ReadStatus { module })?);
            if status.contains(FocusStatus::BUSY) {
                return Ok(None);
            }
            if status.intersects(FocusStatus::NOT_FOUND | FocusStatus::STALLED) {
                let why = "no focus was found; start nearer, or search at a lower magnification";
                return Err(ErrorKind::OffTarget.error(why));
            }
            let focus = Address::<Eafc>::new(Axis::F.address().unwrap_or_default())?;
            Ok(Some(ludl.line.ask_module(focus, &low::ReadPosition)?.0))
        })
    }

    /// Sends a slide loader command, such as `GetSlide`, and waits for its sequence to succeed.
    pub fn run_loader<C>(&self, command: C) -> Pending<C::Reply>
    where
        C: Command<Dialect = High, Table = LoaderCommand, Reply: Clone>,
    {
        let start = move |ludl: &mut Ludl| ludl.line.ask(&command);
        self.start_and_poll(C::ROW.name, start, |ludl, reply| {
            match ludl.line.ask(&high::ReadLoader)? {
                LoaderStatus::Busy => Ok(None),
                LoaderStatus::Idle => Ok(Some(reply.clone())),
                LoaderStatus::Failed(refusal) => Err(rejected(C::ROW.name, refusal)),
            }
        })
    }

    fn withheld<C: Command<Dialect = High>>(&self, command: C) -> Pending<()> {
        let start = move |ludl: &mut Ludl| ludl.line.send(C::ROW, &high::line(&command)?);
        self.start_and_poll(C::ROW.name, start, |ludl, _| ludl.line.withheld_outcome())
    }

    fn start_and_poll<S: Send + 'static, T: Clone + Send + 'static>(
        &self,
        name: &str,
        start: impl Fn(&mut Ludl) -> Result<S> + Send + 'static,
        poll: impl Fn(&mut Ludl, &S) -> Result<Option<T>> + Send + 'static,
    ) -> Pending<T> {
        let mut started = None;
        self.0.operate(name, PATIENCE, move |ludl, _| {
            let started = match &mut started {
                Some(started) => started,
                none => none.insert(start(ludl)?),
            };
            Ok(poll(ludl, started)?.map_or(Step::Again(POLL), Step::Done))
        })
    }
}
