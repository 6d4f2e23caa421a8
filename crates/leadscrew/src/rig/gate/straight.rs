//! Moves with a speed of their own, and straight ones: finding rates that the controllers can keep.

use std::sync::Arc;

use super::Gate;
use super::execution::Request;
use crate::ErrorKind::Invalid;
use crate::axis::Override;
use crate::controller::Order;
use crate::rig::request::{LineSpeed, Resolved, ResolvedMove};
use crate::rig::route::{Component, UNKNOWN_RAMP, deviation, length};
use crate::{AxisInfo, Error, Pending, Positions, Profile, Result};

/// How far a path may be from its line, as a share of its length.
const STRAIGHTNESS: f64 = 0.01;
/// The share of `STRAIGHTNESS` that the forecast may use. The rest is a margin, since real axes do
/// not follow their profiles exactly.
const FORECAST: f64 = 0.8;
/// The shares of a given speed that are tried, since controllers have only certain speeds.
const NEARLY: [f64; 6] = [1.0, 0.98, 0.96, 0.94, 0.92, 0.9];
/// The shares of the fastest speed that are tried if none is given. At a lower speed, unequal ramps
/// bend the path less.
const SLOWER: [f64; 6] = [1.0, 0.5, 0.24, 0.11, 0.05, 0.02];
/// The shares of the most that late starts allow, for controllers that cannot go as slowly as half.
const FASTER: [f64; 5] = [0.6, 0.7, 0.8, 0.9, 0.98];
/// How many times the speed asked for a controller's nearest may be.
const MOST_EXCESS: f64 = 1.05;
/// The seconds between the starts of two controllers' threads.
const THREAD_SKEW: f64 = 0.005;
/// The seconds that a jog of a virtual axis may last, and those over which its straightness is judged.
const JOG: [f64; 2] = [3600.0, 10.0];

impl Gate {
    /// Checks a move and starts it. An error here means that nothing has moved.
    pub fn start_move(self: &Arc<Self>, request: ResolvedMove) -> Result<Pending<Positions>> {
        self.start_line(Order::next(), request, f64::INFINITY)
    }

    /// A virtual axis jogs by a straight move to the first bound ahead.
    pub fn start_straight_jog(
        self: &Arc<Self>,
        axis: usize,
        velocity: f64,
    ) -> Result<Pending<Positions>> {
        let (order, real) = (Order::next(), self.rig.real_axes(axis));
        let step = Resolved { axis, value: 0.0, relative: true, rates: direct() };
        let value =
            self.rehearse(real, move |planner| planner.longest_step(step, velocity * JOG[0]))?;
        let speed =
            velocity.abs() * self.rig.axes[axis].along.as_ref().map_or(1.0, |own| own.length());
        let request = ResolvedMove {
            targets: vec![Resolved { value, ..step }],
            line_speed: LineSpeed::Given(speed),
        };
        self.start_line(order, request, speed * JOG[1])
    }

    /// Straightness is judged over the first `judged` of the line.
    fn start_line(
        self: &Arc<Self>,
        order: Order,
        request: ResolvedMove,
        judged: f64,
    ) -> Result<Pending<Positions>> {
        let ResolvedMove { mut targets, line_speed } = request;
        if targets.iter().any(|target| target.rates.is_direct) {
            let (axes, asked) = (Request::Move(targets.clone()).axes(&self.rig), targets);
            let mut line = self.rehearse(axes, move |planner| {
                planner.may_unlock = true;
                planner.plan_line(&asked)
            })?;
            // Over less than this, the axes' tolerance would hide any error of direction.
            let least = line.iter().map(|own| own.tolerance).fold(0.0, f64::max) / STRAIGHTNESS;
            let share = (judged.max(2.0 * least) / length(&line)).min(1.0);
            line.iter_mut().for_each(|own| own.judged *= share);
            let rates = self.match_rates(&line, line_speed)?;
            let target = |(own, rates): (&Component, _)| Resolved {
                rates,
                ..Resolved::to(own.axis, own.to)
            };
            targets = line.iter().zip(rates).map(target).collect();
        } else {
            // Otherwise a controller could refuse the speed after another leg or axis had moved.
            for target in targets.iter().filter(|target| !target.rates.is_empty()) {
                let axis = self.rig.real_axes(target.axis)[0];
                if !self.is_in_use(axis) {
                    let (info, asked) = (&self.rig.axes[axis], target.rates.speed);
                    let taken = self.try_rates(axis, target.rates)?.and_then(|own| own.speed);
                    check_speed(info, asked, taken).map_err(|error| error.on_axis(&info.name))?;
                }
            }
        }
        self.start_unlocked(order, targets)
    }

    /// How an axis would move under `rates`; `None` if it is moving, and so cannot be tried.
    fn try_rates(&self, axis: usize, rates: Override) -> Result<Option<Profile>> {
        let (info, index) = (&self.rig.axes[axis], self.axes[axis].index);
        let in_counts = rates.in_counts(info.step);
        let tried = self.axes[axis].mailbox.ask(move |session| {
            session.rests(index)?.then(|| session.try_rates(index, in_counts)).transpose()
        });
        let tried = tried.wait().map_err(|error| no_such_speed(error, info, rates.speed));
        Ok(tried.map_err(|error| error.on_axis(&info.name))?.map(|own| own.scaled(info.step)))
    }

    /// Speeds and ramps that keep the axes on their line.
    fn match_rates(&self, line: &[Component], speed: LineSpeed) -> Result<Vec<Override>> {
        let (length, info) = (length(line), &self.rig.axes[line[0].axis]);
        if line.iter().any(|own| length <= own.tolerance) {
            return Ok(vec![direct(); line.len()]);
        }
        let trial = Trial::new(self, line)?;
        let Trial { allowed, apart, skew, .. } = trial;
        let (in_time, mut least) = (allowed / skew, f64::INFINITY);
        let top = match speed {
            LineSpeed::Given(top) | LineSpeed::AtMost(top) => {
                for speed in NEARLY.map(|share| share * top).into_iter().filter(|s| *s < in_time) {
                    match trial.attempt(speed)? {
                        Ok(rates) => return Ok(rates),
                        Err(off) => least = least.min(off),
                    }
                }
                top
            }
            LineSpeed::Any => line.iter().filter(|own| trial.matters(own)).try_fold(
                f64::INFINITY,
                |most, own| {
                    let unknown = Invalid.error("its speed is not known, so give the move one");
                    let usual = own.profile.speed.ok_or(unknown);
                    let usual = usual.map_err(|e| e.on_axis(&self.rig.axes[own.axis].name))?;
                    Ok::<_, Error>(most.min(usual * length / own.judged.abs()))
                },
            )?,
        };
        let slower = SLOWER.map(|share| share * top.min(in_time / 2.0));
        let faster = FASTER.map(|share| share * in_time).into_iter().filter(|own| *own <= top);
        let (mut advice, mut refused) = (None, None);
        for other in slower.into_iter().chain(faster).map(round_down) {
            if refused.as_ref().is_some_and(|(too_slow, _)| other <= *too_slow) {
                continue;
            }
            match trial.attempt(other) {
                Ok(Ok(_)) if matches!(speed, LineSpeed::Given(_)) => {
                    advice = Some(other);
                    break;
                }
                Ok(Ok(rates)) => return Ok(rates),
                Ok(Err(off)) => least = least.min(off),
                Err(error) if error.kind() != Invalid => return Err(error),
                Err(error) => refused = Some((other, error)),
            }
        }
        let why = match (advice, refused) {
            (Some(other), _) => format!("at this speed; go at {}/s", info.show(other)),
            (None, Some((_, error))) if least.is_infinite() => {
                format!("at any speed, since its axes start {:.0} ms apart ({error})", apart * 1e3)
            }
            (None, _) => format!(
                "at any speed that was tried: the controllers' speeds and ramps would take it {} off \
                 its line, of {} allowed; move one axis at a time",
                info.show(least),
                info.show(allowed)
            ),
        };
        Err(Invalid.error(format!("the move cannot be kept straight {why}")))
    }

    fn try_line(&self, line: &[Component], rates: &[Override]) -> Result<Vec<Component>> {
        let tried = |(own, rates): (&Component, &Override)| {
            let profile = self.try_rates(own.axis, *rates)?.unwrap_or(own.profile);
            Ok(Component { profile, ..*own })
        };
        line.iter().zip(rates).map(tried).collect()
    }

    /// Stretches every ramp to the longest, where the controller allows that and there is a `usual`
    /// one to go back to.
    fn match_ramps(
        &self,
        usual: &[Component],
        line: &mut [Component],
        rates: &mut [Override],
    ) -> Result<()> {
        let longest = line.iter().map(Component::ramp).fold(0.0, f64::max);
        for ((own, rates), usual) in line.iter_mut().zip(rates).zip(usual) {
            let acceleration =
                own.profile.acceleration.map(|a| significant(a * own.ramp() / longest));
            let can_change =
                rates.speed.and(usual.profile.acceleration).and(acceleration).is_some();
            if !can_change || own.ramp() > 0.99 * longest || own.ramp() == 0.0 {
                continue;
            }
            match self.try_rates(own.axis, Override { acceleration, ..*rates }) {
                Ok(profile) => {
                    rates.acceleration = acceleration;
                    own.profile.acceleration = profile.and_then(|found| found.acceleration);
                }
                Err(error) if error.kind().is_refusal() => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// The most seconds between the starts of two of the axes, and whether they make a vector move.
    fn start_skew(&self, line: &[Component]) -> Result<(f64, bool)> {
        let groups = self.by_controller(&Vec::from_iter(line.iter().map(|own| own.axis)));
        let (mut longest, mut is_vector, is_alone) = (0.0_f64, false, groups.len() == 1);
        for group in groups {
            let indices = Vec::from_iter(group.iter().map(|axis| self.axes[*axis].index));
            let timed = self.axes[group[0]].mailbox.read(move |session| {
                let (is_one, is_vector) = session.motion(|motion| {
                    Ok((motion.starts_together(&indices), motion.has_vector_move(&indices)))
                })?;
                let commands = if is_one { 1 } else { indices.len() } - usize::from(is_alone);
                // A move's command is about as long as a reading.
                let began = session.now();
                (commands > 0).then(|| session.positions(&indices[..1])).transpose()?;
                Ok(((session.now() - began).as_secs_f64() * commands as f64, is_vector))
            });
            let timed = timed.wait()?;
            (longest, is_vector) = (longest.max(timed.0), timed.1 && is_alone);
        }
        Ok((if is_alone { longest } else { longest + THREAD_SKEW }, is_vector))
    }
}

/// Forecasts how straight a line would be at one speed after another.
struct Trial<'a> {
    gate: &'a Gate,
    line: &'a [Component],
    /// How far the forecast may be from the line.
    allowed: f64,
    /// The most seconds between the starts of two axes.
    apart: f64,
    /// How far off the line those late starts put the path, for each unit of speed.
    skew: f64,
    is_vector: bool,
}

impl<'a> Trial<'a> {
    fn new(gate: &'a Gate, line: &'a [Component]) -> Result<Self> {
        let (length, info) = (length(line), |own: &Component| &gate.rig.axes[own.axis]);
        // No path can be held closer than its axes can be placed, and each goes in whole counts.
        let finest = line.iter().map(|own| own.tolerance.max(info(own).step.abs()));
        let allowed = finest.fold(FORECAST * STRAIGHTNESS * length, f64::max);
        let (apart, is_vector) = gate.start_skew(line)?;
        // Ramps that are not known are taken to be alike only on one controller.
        let is_unknown = line.iter().any(|own| own.profile.acceleration.is_none());
        let is_mixed = line.iter().any(|own| info(own).controller != info(&line[0]).controller);
        let apart = apart + if is_unknown && is_mixed { UNKNOWN_RAMP / 4.0 } else { 0.0 };
        let shares = line.iter().map(|own| own.judged.abs() / length);
        let sideways = shares.map(|share| share * (1.0 - share * share).max(0.0).sqrt());
        let skew = apart * sideways.fold(0.0, f64::max);
        Ok(Self { gate, line, allowed, apart, skew, is_vector })
    }

    /// An axis that hardly moves cannot leave the line, and might not go slowly enough.
    fn matters(&self, own: &Component) -> bool {
        own.distance.abs() > self.allowed / 5.0
    }

    /// Gives rates for a speed, or else how far the path would be from its line.
    fn attempt(&self, speed: f64) -> Result<Result<Vec<Override>, f64>> {
        let (line, length) = (self.line, length(self.line));
        let scaled = |own: &Component| {
            let speed = significant(speed * own.judged.abs() / length);
            Override { speed: self.matters(own).then_some(speed), ..direct() }
        };
        let mut rates = Vec::from_iter(line.iter().map(scaled));
        let mut tried = self.gate.try_line(line, &rates)?;
        let start_speed = line[0].profile.start_speed.min(speed);
        for own in tried.iter_mut().filter(|_| self.is_vector) {
            let share = own.judged.abs() / length;
            (own.profile.speed, own.profile.start_speed) =
                (Some(speed * share), start_speed * share);
        }
        if deviation(&tried) + speed * self.skew > self.allowed {
            self.gate.match_ramps(line, &mut tried, &mut rates)?;
        }
        let off = deviation(&tried) + speed * self.skew;
        Ok(if off <= self.allowed { Ok(rates) } else { Err(off) })
    }
}

fn direct() -> Override {
    Override { is_direct: true, ..Override::default() }
}

/// Says in the user's units which `speed` a controller has refused in its own.
pub(super) fn no_such_speed(error: Error, axis: &AxisInfo, speed: Option<f64>) -> Error {
    match speed.filter(|_| error.kind() == Invalid) {
        Some(speed) => Invalid.error(format!(
            "this move needs it to go at {}/s, which its controller cannot; choose another speed \
             ({error})",
            axis.show(speed)
        )),
        None => error,
    }
}

/// Refuses a speed that a controller has rounded up by much, as it does one below its least.
pub(super) fn check_speed(axis: &AxisInfo, asked: Option<f64>, taken: Option<f64>) -> Result<()> {
    match asked.zip(taken).filter(|(asked, taken)| *taken > MOST_EXCESS * asked) {
        Some((asked, taken)) => Err(Invalid.error(format!(
            "its controller would go at {}/s, not {}/s; ask for that, or more",
            axis.show(taken),
            axis.show(asked)
        ))),
        None => Ok(()),
    }
}

/// Down to three digits, so that a speed which is advised is the one that was tried.
fn round_down(speed: f64) -> f64 {
    let scale = 10_f64.powf(2.0 - speed.log10().floor());
    (speed * scale).floor() / scale
}

/// To five digits, so that equal steps ask for equal rates.
fn significant(rate: f64) -> f64 {
    let scale = 10_f64.powf(4.0 - rate.log10().floor());
    (rate * scale).round() / scale
}
