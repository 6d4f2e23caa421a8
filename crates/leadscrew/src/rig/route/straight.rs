//! Straight moves: the real targets of virtual axes, and how far a path deviates from its line.

use super::Planner;
use crate::ErrorKind::Invalid;
use crate::rig::request::Resolved;
use crate::units::tidy;
use crate::{Profile, Result};

/// The seconds that a ramp is assumed to take if the controller does not say.
pub(crate) const UNKNOWN_RAMP: f64 = 0.2;

/// One real axis's part in a straight move, in its unit.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Component {
    pub axis: usize,
    pub to: f64,
    pub distance: f64,
    /// The distance over which straightness is judged: all of it, or the first part of a long jog.
    pub judged: f64,
    pub tolerance: f64,
    pub profile: Profile,
}

impl Planner<'_> {
    /// Where a relative move of the axis counts from.
    pub(super) fn base(&self, axis: usize) -> Result<f64> {
        self.goal(&Resolved { relative: true, ..Resolved::to(axis, 0.0) })
    }

    /// The absolute targets that virtual ones give their real axes.
    pub(super) fn real_targets(&self, targets: &[Resolved]) -> Result<Vec<Resolved>> {
        let is_virtual = |target: &Resolved| self.info(target.axis).along.is_some();
        let (virtuals, mut real): (Vec<_>, Vec<_>) = targets.iter().copied().partition(is_virtual);
        let (mut at, mut goals) = (vec![None; self.snapshots.len()], Vec::new());
        for target in &virtuals {
            let (info, axes) = (self.info(target.axis), self.rig.real_axes(target.axis));
            for &axis in &axes {
                self.require_reference(axis, !target.relative)?;
                at[axis] = Some(self.base(axis)?);
            }
            let Some(along) = &info.along else { continue };
            let now = along.project(axes.iter().flat_map(|axis| at[*axis]));
            let value = target.value + if target.relative { now } else { -info.offset };
            goals.push((along, axes, value));
        }
        // Each in turn is brought to its target, which takes one round if they are at right angles.
        let mut miss = 0.0_f64;
        for _ in 0..1000 {
            miss = 0.0;
            for (along, axes, value) in &goals {
                let left = value - along.project(axes.iter().flat_map(|axis| at[*axis]));
                for (axis, (_, share)) in axes.iter().zip(along.axes.iter()) {
                    at[*axis].iter_mut().for_each(|at| *at += share * left);
                }
                miss = miss.max(left.abs() * along.length());
            }
            if miss < 1e-7 {
                break;
            }
        }
        if miss > 1e-4 && goals.len() > 1 {
            let why = "these virtual axes point too nearly the same way; move one at a time";
            return Err(Invalid.error(why));
        }
        for (axis, to) in at.into_iter().enumerate() {
            let own = virtuals.iter().find(|own| self.rig.real_axes(own.axis).contains(&axis));
            let Some((own, to)) = own.zip(to) else { continue };
            real.push(Resolved { axis, value: tidy(to), relative: false, ..*own });
        }
        Ok(real)
    }

    /// Checks a straight move, and gives each real axis's part in it.
    pub fn plan_line(&mut self, targets: &[Resolved]) -> Result<Vec<Component>> {
        let component = |target: &Resolved| {
            let snapshot = self.require_rest(target.axis, "a straight move")?;
            let (axis, to, profile) = (target.axis, self.goal(target)?, snapshot.profile);
            let distance = tidy(to - self.base(axis)?);
            Ok(Component {
                axis,
                to,
                distance,
                judged: distance,
                tolerance: snapshot.tolerance,
                profile,
            })
        };
        let line = self.real_targets(targets)?.iter().map(component).collect::<Result<_>>()?;
        self.plan(targets).map(|_| line)
    }

    /// The longest step of a virtual axis, up to `most`, that breaks no rule and needs no retraction.
    pub fn longest_step(&mut self, step: Resolved, most: f64) -> Result<f64> {
        let before = self.snapshots.clone();
        let mut check = |share: f64| {
            self.snapshots.clone_from(&before);
            let real = self.real_targets(&[Resolved { value: most * share, ..step }])?;
            self.add_stage(&real).map(drop)
        };
        let Err(mut refusal) = check(1.0) else { return Ok(most) };
        let (mut good, mut bad) = (0.0, 1.0);
        for _ in 0..40 {
            match check((good + bad) / 2.0) {
                Ok(()) => good = (good + bad) / 2.0,
                Err(error) => (bad, refusal) = ((good + bad) / 2.0, error),
            }
        }
        // The move itself is checked from a new reading, which may differ a little.
        let length = (most * good).abs() - self.info(step.axis).tolerance;
        if length > self.info(step.axis).tolerance {
            Ok(length.copysign(most))
        } else {
            Err(refusal)
        }
    }
}

impl Component {
    /// The seconds that it takes to get up to speed.
    pub fn ramp(&self) -> f64 {
        let gain = (self.profile.speed.unwrap_or(0.0) - self.profile.start_speed).max(0.0);
        self.profile.acceleration.filter(|a| *a > 0.0).map_or(UNKNOWN_RAMP, |a| gain / a)
    }

    fn assumed_profile(&self) -> Profile {
        let assumed = self.profile.speed.map(|speed| speed / UNKNOWN_RAMP);
        Profile { acceleration: self.profile.acceleration.or(assumed), ..self.profile }
    }
}

/// The length of the part of the line whose straightness is judged.
pub(crate) fn length(line: &[Component]) -> f64 {
    line.iter().map(|own| own.judged * own.judged).sum::<f64>().sqrt()
}

/// The furthest that axes which set off together get from their line.
pub(crate) fn deviation(line: &[Component]) -> f64 {
    let (length, profiles) =
        (length(line), Vec::from_iter(line.iter().map(Component::assumed_profile)));
    let mut times = Vec::new();
    for (own, profile) in line.iter().zip(&profiles) {
        let (whole, ramp) = (profile.ramp_time(own.judged.abs()), own.ramp());
        let shares = (0..=8).map(|eighths| f64::from(eighths) / 8.0);
        times.extend(shares.flat_map(|share| [share * ramp, share * whole, whole - share * ramp]));
    }
    let off_line = |time: f64| {
        let at = line.iter().zip(&profiles).map(|(own, p)| p.covered(own.judged.abs(), time));
        let along: f64 = at.clone().zip(line).map(|(at, own)| at * own.judged.abs() / length).sum();
        (at.map(|at| at * at).sum::<f64>() - along * along).max(0.0).sqrt()
    };
    let detours = profiles.iter().map(|profile| profile.backlash.abs() + profile.overshoot.abs());
    times.into_iter().map(off_line).fold(0.0, f64::max) + detours.sum::<f64>()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn component(distance: f64, speed: f64, ramp: f64) -> Component {
        let (acceleration, speed) = (Some(speed / ramp), Some(speed));
        let profile = Profile { speed, acceleration, ..Profile::default() };
        Component { axis: 0, to: 0.0, distance, judged: distance, tolerance: 0.0, profile }
    }

    #[test]
    fn a_path_deviates_by_what_its_speeds_and_ramps_differ() {
        let of =
            |speed, ramp| deviation(&[component(400.0, 4.0, 1.0), component(-300.0, speed, ramp)]);
        assert!(of(3.0, 1.0) < 1e-4);
        // A ramp that is 2 s longer puts the axis 1 s behind, and 4/5 of those 3 um are off the line.
        assert!((of(3.0, 3.0) - 2.4).abs() < 0.01, "{}", of(3.0, 3.0));
        // At equal speeds the path turns at (300, 300), which is 60 from the line.
        assert!((of(4.0, 1.0) - 60.0).abs() < 0.5, "{}", of(4.0, 1.0));
    }
}
