//! Sweeps at the gate: finding out what the controller can do, and laying out the pass.

use std::sync::Arc;

use parking_lot::Mutex;

use super::Gate;
use super::execution::Request;
use super::straight::{check_speed, no_such_speed};
use crate::ErrorKind::{Busy, Invalid, Unsupported};
use crate::axis::{Crossing, Override, Timeline};
use crate::controller::Order;
use crate::driver::sweep::Outputs;
use crate::rig::request::Resolved;
use crate::rig::route::{Pass, UNKNOWN_RAMP};
use crate::rig::sweep::{Forecaster, ResolvedSweep};
use crate::units::tidy;
use crate::watch::SweepPart;
use crate::{AxisInfo, Pending, Profile, Result, Sample, SweepPlan, Swept, Timing};

/// The seconds at full speed before the first sample, for the ramp's last jolt to die down.
const STEADYING: f64 = 0.01;

/// A sweep as this controller will make it.
#[derive(Clone)]
pub(crate) struct LaidOut {
    order: Order,
    pub pass: Pass,
    pub others: Vec<Resolved>,
    pub part: SweepPart,
    pub plan: SweepPlan,
    /// The first sample's place. Like the plan, it is in the caller's unit.
    from: f64,
}

impl Gate {
    /// Tries the sweep's speed and asks for its outputs. Nothing moves.
    pub fn lay_out(&self, sweep: &ResolvedSweep) -> Result<LaidOut> {
        let (info, binding) = (&self.rig.axes[sweep.axis], &self.axes[sweep.axis]);
        let order = Order::next();
        let speed = sweep.speed / info.step.abs();
        let (rates, in_use) = (Override::of_speed(Some(speed)), self.is_in_use(sweep.axis));
        let (index, own, asked) = (binding.index, binding.clone(), sweep.speed);
        let asked = binding.mailbox.ask(move |session| {
            let outputs = session.outputs(index)?;
            if in_use || !session.rests(index)? {
                let why = "a sweep cannot begin while it moves or is armed; wait, or stop it";
                return Err(Busy.error(why));
            }
            session.check_for_restart()?;
            let profile = session.try_rates(index, rates);
            let profile = profile.map_err(|error| no_such_speed(error, &own.info, Some(asked)))?;
            Ok((outputs, profile, own.tolerance(session)))
        });
        let (mut outputs, profile, tolerance) = asked.wait().map_err(|e| e.on_axis(&info.name))?;
        let taken = profile.speed.map(|counts| counts * info.step.abs());
        check_speed(info, Some(sweep.speed), taken).map_err(|error| error.on_axis(&info.name))?;
        let profile = Profile { speed: profile.speed.or(Some(speed)), ..profile };
        // A shutter that the user has given a name to must not be opened by accident.
        let mut shutters = self.rig.shutters.iter().filter(|own| own.controller == info.controller);
        if sweep.timing.is_none()
            && shutters
                .any(|own| outputs.shutters.contains(&&*own.channel) && own.name != own.channel)
        {
            outputs = Outputs::default();
        }

        let (timing, pitch, doubt) = choose_timing(sweep, &outputs, info, tolerance)?;
        // A series of sweeps warns once.
        if let Some(doubt) = doubt.filter(|_| !sweep.is_followed) {
            log::warn!("axis {}: {doubt}", info.name);
        }
        let ramp = profile.ramp_distance().unwrap_or(speed * UNKNOWN_RAMP / 2.0);
        let run_up = ramp + speed * (STEADYING + info.settle) + 2.0 * tolerance;
        let run_up = (run_up * info.step.abs()).max(info.backlash.abs());
        let range = [sweep.from, sweep.from + pitch * sweep.pitches as f64];
        let is_steered = timing == Timing::Position && outputs.steers;
        let pass = Pass { axis: sweep.axis, range, run_up, speed: sweep.speed, is_steered };
        let crossing = Crossing {
            start: info.to_counts(pass.start()),
            first: (sweep.from - info.offset) / info.step,
            pitch: pitch / info.step,
            pitches: sweep.pitches,
            end: info.to_counts(pass.end(info.backlash)),
            timing,
            is_steered,
        };
        let plan = SweepPlan {
            timing,
            speed: tidy(profile.speed.unwrap_or(speed) * (info.step / sweep.scale).abs()),
            pitch: tidy(pitch / sweep.scale),
            samples: sweep.pitches + 1,
            run_up: tidy(run_up / sweep.scale.abs()),
            is_steered,
        };
        let from = sweep.from / sweep.scale + sweep.zero;
        let timeline = Arc::new(Mutex::new(Timeline::new(crossing, profile)));
        let part = SweepPart { timeline, is_followed: sweep.is_followed };
        Ok(LaidOut { order, pass, others: sweep.others.clone(), part, plan, from })
    }

    /// Checks a sweep as starting it would.
    pub fn check_sweep(self: &Arc<Self>, sweep: LaidOut) -> Result<()> {
        let axes = vec![sweep.pass.axis];
        self.rehearse(axes, move |planner| planner.plan_sweep(&sweep.pass, &sweep.others).map(drop))
    }

    pub fn start_sweep(self: &Arc<Self>, sweep: LaidOut) -> Result<(Pending<Swept>, Forecaster)> {
        let (plan, timeline, from) = (sweep.plan, sweep.part.timeline.clone(), sweep.from);
        let forecaster: Forecaster = Arc::new(move |index| {
            let time = timeline.lock().time_of(index).filter(|_| index < plan.samples)?;
            let position = tidy(from + plan.pitch * index as f64);
            Some(Sample { time: (time * 1e6).round() / 1e6, position })
        });
        let sample = forecaster.clone();
        let swept =
            self.start_as(sweep.order, Request::Sweep(Box::new(sweep)))?.map(move |ended| {
                let samples = (0..plan.samples).filter_map(|index| sample(index));
                ended.map(|_| Swept { timing: plan.timing, samples: samples.collect() })
            });
        Ok((swept, forecaster))
    }
}

/// The best timing there is, or the one asked for, the pitch that it gives, and any warning.
fn choose_timing(
    sweep: &ResolvedSweep,
    outputs: &Outputs,
    info: &AxisInfo,
    tolerance: f64,
) -> Result<(Timing, f64, Option<String>)> {
    let refuse = |kind: crate::ErrorKind, why: String| Err(kind.error(why).on_axis(&info.name));
    let fallback = if outputs.has_gate { Timing::Gate } else { Timing::Software };
    let pulses = match (sweep.timing, &outputs.pulses) {
        (None | Some(Timing::Position), Some(pulses)) => pulses,
        (None, None) => return Ok((fallback, sweep.pitch, None)),
        (Some(timing), _) if [Timing::Software, fallback].contains(&timing) => {
            return Ok((timing, sweep.pitch, None));
        }
        (Some(_), _) => {
            let why = "its controller has no such output for it; leave the timing out";
            return refuse(Unsupported, why.to_owned());
        }
    };
    // Pulses are a whole number of the controller's steps apart, so any rounding adds up.
    let step = pulses.step * info.step.abs();
    let steps = (sweep.pitch.abs() / step).round().max(1.0);
    let pitch = (steps.min(pulses.most_steps) * step).copysign(sweep.pitch);
    let drift = (pitch - sweep.pitch).abs() * sweep.pitches as f64;
    let is_too_fast = pitch.abs() / sweep.speed < pulses.shortest_period;
    let why = match is_too_fast {
        true => format!("pulses come {} ms apart at the least", pulses.shortest_period * 1e3),
        false => format!("the nearest pitch that pulses can have is {}", info.show(pitch.abs())),
    };
    if is_too_fast || steps > pulses.most_steps || drift > sweep.pitch.abs() / 2.0 {
        if sweep.timing.is_some() {
            return refuse(Invalid, why);
        }
        let doubt = format!("this sweep has no position pulses, since {why}");
        // With no pitch, the user has not asked for a pulse at each.
        return Ok((fallback, sweep.pitch, (sweep.pitches > 1).then_some(doubt)));
    }
    let doubt = format!("{why}, which shifts the last by {}", info.show(drift));
    Ok((Timing::Position, pitch, (drift > tolerance * info.step.abs()).then_some(doubt)))
}
