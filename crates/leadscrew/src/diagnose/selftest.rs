//! Checking a real controller against what its driver expects.

use std::ops::ControlFlow;
use std::time::Duration;

use leadscrew_protocol::Protocol;
use leadscrew_protocol::declare::Effect;
use serde::Serialize;

use crate::ErrorKind::{self, Busy, Invalid, NoReply, Rejected, Unsupported};
use crate::{Axis, Consent, Controller, Error, Fields, Move, Quantity, Result, Rig, Unit};

const READINGS: u32 = 20;

/// How a [`Check`] went.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// The controller did as expected.
    Passed,
    /// It does not have this, or would not say.
    Skipped,
    /// It did not.
    Failed,
}

/// One thing that a [`SelfTest`] tried.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// What was tried.
    pub name: String,
    /// How it went.
    pub verdict: Verdict,
    /// What was found.
    pub detail: String,
}

/// Checks of a rig. They only read, but for the axes that are given a range to move in.
#[derive(Debug)]
pub struct SelfTest {
    rig: Rig,
    /// Each axis that may move, and how far in its own unit.
    ranges: Vec<(Axis, f64)>,
}

impl SelfTest {
    /// A test that moves nothing and changes nothing.
    pub fn new(rig: &Rig) -> Self {
        Self { rig: rig.clone(), ranges: Vec::new() }
    }

    /// Lets `axis` move between where it is and the signed `range` from there, which is at most
    /// 5 mm, 30 degrees or 100,000 counts. It ends where it began.
    pub fn moving(mut self, axis: &str, range: Quantity) -> Result<Self> {
        let axis = self.rig.axis(axis)?;
        self.rig.check(&[Move::new().by(axis.name(), range)])?;
        let info = axis.info();
        let distance = match range.unit {
            Unit::Counts => range.value * info.step,
            _ => range.in_unit(info.unit)?,
        };
        let least = 20.0 * info.tolerance.max(info.resolution);
        let most = match info.unit {
            Unit::Counts => 1e5,
            Unit::Degree => 30.0,
            _ => 5000.0,
        };
        if !(least..=most).contains(&distance.abs()) {
            let (least, most) = (info.show(least), info.show(most));
            let why = format!("the range must be between {least} and {most}, in either direction");
            return Err(Invalid.error(why).on_axis(&info.name));
        }
        self.ranges.push((axis, distance));
        Ok(self)
    }

    /// Makes the checks, and gives each to `report`, which may end the test. No axis moves again
    /// once a move has failed.
    pub fn run(&self, mut report: impl FnMut(Check) -> ControlFlow<()>) {
        let _ = self.checks(&mut |name, result, excused| {
            let (verdict, detail) = match result {
                Ok(detail) => (Verdict::Passed, detail),
                Err(error) if excused.contains(&error.kind()) => {
                    (Verdict::Skipped, error.to_string())
                }
                Err(error) => (Verdict::Failed, error.to_string()),
            };
            report(Check { name, verdict, detail })
        });
    }

    fn checks(&self, report: &mut Report<'_>) -> ControlFlow<()> {
        for axis in self.rig.axes().into_iter().filter(|axis| axis.info().along.is_none()) {
            report(format!("status of {}", axis.name()), self.steadiness(&axis), &[])?;
        }
        for controller in self.rig.controllers() {
            read_everything(&controller, report)?;
        }
        for (axis, range) in &self.ranges {
            self.exercise(axis, *range, report)?;
        }
        ControlFlow::Continue(())
    }

    fn steadiness(&self, axis: &Axis) -> Result<String> {
        let (status, began) = (axis.status()?, self.rig.now());
        let mut spread = 0.0_f64;
        for _ in 0..READINGS {
            spread = spread.max((axis.position()?.value - status.position.value).abs());
        }
        let (info, each) = (axis.info(), (self.rig.now() - began) / READINGS);
        let found = format!(
            "at {}; {READINGS} readings of {each:.1?} each stay within {}; {}",
            info.show(status.position.value),
            info.show(spread),
            serde_json::json!(status)
        );
        match status.moving || status.fault.is_some() || spread > info.tolerance {
            true => Err(ErrorKind::Fault.error(format!("it is not sound and at rest: {found}"))),
            false => Ok(found),
        }
    }

    fn exercise(&self, axis: &Axis, range: f64, report: &mut Report<'_>) -> ControlFlow<()> {
        let info = axis.info();
        let mut step = |name: &str, result: Result<String>| {
            let failed = result.is_err();
            report(format!("{name} {}", info.name), result, &[])?;
            if failed { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let start = match axis.position() {
            Ok(start) => start.value,
            Err(error) => return step("locate", Err(error)),
        };
        let at = |share: f64| Quantity::new(start + share * range, info.unit);
        step("move", self.timed_move(axis, at(1.0)))?;
        step("move back", self.timed_move(axis, at(0.5)))?;
        step("stop", self.stopped_move(axis, at(0.0)))?;
        step("return", self.timed_move(axis, at(0.0)))
    }

    fn timed_move(&self, axis: &Axis, target: Quantity) -> Result<String> {
        let (info, request) = (axis.info(), Move::new().to(axis.name(), target));
        let (predicted, began) = (self.rig.check(&[request])?, self.rig.now());
        let reached = axis.move_to(target)?.value;
        let took = self.rig.now() - began;
        self.rig.sleep(Duration::from_millis(200));
        let later = axis.position()?.value;
        let [target, reached, crept] =
            [target.value, reached, later - reached].map(|v| info.show(v));
        let found = format!(
            "to {target}: reached {reached} in {took:.1?} (predicted {predicted:.1?}), and moved \
             {crept} after that"
        );
        match crept.in_unit(info.unit)?.abs() <= 2.0 * info.tolerance {
            true => Ok(found),
            false => Err(ErrorKind::OffTarget.error(found)),
        }
    }

    fn stopped_move(&self, axis: &Axis, target: Quantity) -> Result<String> {
        let predicted = self.rig.check(&[Move::new().to(axis.name(), target)])?;
        let moving = axis.start_move_to(target)?;
        self.rig.sleep(predicted / 3);
        let began = self.rig.now();
        let rest = axis.info().show(axis.stop()?.value);
        let took = self.rig.now() - began;
        match moving.wait().map_err(|error| (error.kind(), error)) {
            Ok(_) => Ok("the move was over before it could be stopped".into()),
            Err((ErrorKind::Stopped, _)) => Ok(format!("at rest at {rest} after {took:.1?}")),
            Err((_, error)) => Err(error),
        }
    }
}

/// Takes a check's name, its outcome, and the errors that only mean that the controller lacks it.
type Report<'a> = dyn FnMut(String, Result<String>, &[ErrorKind]) -> ControlFlow<()> + 'a;

/// Every setting, and the reply to every question that needs no argument.
fn read_everything(controller: &Controller, report: &mut Report<'_>) -> ControlFlow<()> {
    let name = controller.name();
    for setting in controller.settings().unwrap_or_default() {
        let reading = controller.get(&setting.name).map(|reading| reading.to_string());
        report(format!("read {name} {}", setting.name), reading, &[Unsupported, Invalid])?;
    }
    let commands = Protocol::named(&controller.info().protocol).map(Protocol::commands);
    for command in commands.unwrap_or_default() {
        if command.effect != Effect::Reads || !command.repeatable || !command.fields.is_empty() {
            continue;
        }
        let replies = controller.send(command.name, &Fields::new(), Consent::Withheld);
        if !replies.as_ref().is_err_and(|error: &Error| error.kind().is_refusal()) {
            let shown = |replies: Vec<_>| Vec::from_iter(replies.iter().map(ToString::to_string));
            let replies = replies.map(|replies| shown(replies).join("; "));
            report(format!("ask {name} {}", command.name), replies, &[Rejected, Busy, NoReply])?;
        }
    }
    ControlFlow::Continue(())
}
