//! Turning a move into legs, and checking all the space that they can sweep. No I/O.
//!
//! Axes are not synchronised, so a leg is taken to sweep the whole box between its ends.

mod zones;

use super::request::Resolved;
use crate::ErrorKind::{Invalid, OutOfBounds, Unreferenced};
use crate::units::tidy;
use crate::{AxisInfo, Profile, Result, RigInfo, Span};

/// What is known of an axis before a move, in its unit.
#[derive(Debug, Clone, Default)]
pub(crate) struct Standing {
    pub position: f64,
    /// Where other moves in progress may take it.
    pub sweep: Option<Span>,
    /// The target of its last move, if that was reached.
    pub setpoint: Option<f64>,
    pub unhomed: bool,
    pub untrusted: bool,
    /// The targets that it takes just now, if those are not [`AxisInfo::range`].
    pub range: Option<Span>,
    pub profile: Profile,
}

/// One axis's part in a leg.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Hop {
    pub axis: usize,
    pub to: f64,
    pub speed: Option<f64>,
    /// Whether it only leads up to a backlash leg.
    pub is_approach: bool,
}

/// A checked move. The hops of a leg run together, and the legs in turn.
#[derive(Debug, Clone, Default)]
pub(crate) struct Route {
    pub legs: Vec<Vec<Hop>>,
    pub sweeps: Vec<(usize, Span)>,
    pub seconds: f64,
}

/// Plans from `standings`, one for each axis of the rig, and updates them as it goes.
pub(crate) struct Planner<'a> {
    pub rig: &'a RigInfo,
    pub standings: &'a mut [Standing],
}

impl Planner<'_> {
    pub fn plan(&mut self, targets: &[Resolved]) -> Result<Route> {
        let goals = targets.iter().map(|target| Ok((target.axis, self.goal(target)?)));
        let goals: Vec<_> = goals.collect::<Result<_>>()?;
        let mut route = Route::default();
        for stage in self.stages(&goals)? {
            self.add_stage(&mut route, &stage)?;
        }
        Ok(route)
    }

    /// A jog is a move to the first bound ahead, so that the controller itself stops there. `None`
    /// means that nothing bounds it.
    pub fn plan_jog(&mut self, axis: usize, velocity: f64) -> Result<Option<Route>> {
        let (info, here) = (&self.rig.axes[axis], self.standings[axis].position);
        self.require_reference(axis, self.rig.guards(axis))?;
        let ahead = |span: Span| if velocity > 0.0 { span.max } else { span.min };
        let mut bounds: Vec<_> =
            ahead(info.limits).map(|end| (end, "its soft limit".to_owned())).into_iter().collect();
        for zone in self.rig.zones.iter().filter(|zone| self.could_enter(zone, axis)) {
            let span = zone.spans[&info.name];
            let face = if velocity > 0.0 { span.min } else { span.max };
            let face = face.filter(|face| (face - here) * velocity.signum() >= -info.tolerance);
            bounds.extend(face.map(|face| (face, format!("the zone `{}`", zone.name))));
        }
        if let Some(rule) = self.rig.retract.iter().find(|rule| rule.before.contains(&info.name))
            && !self.is_retracted()?
        {
            let what = format!("how far it may go until {} is retracted", rule.axis);
            bounds.push((here + rule.beyond.copysign(velocity), what));
        }

        let room = |bound: f64| (bound - here) * velocity.signum();
        let Some((bound, what)) = bounds.into_iter().min_by(|a, b| room(a.0).total_cmp(&room(b.0)))
        else {
            // Inside a zone, even an unbounded jog has to lead out.
            self.check_sweeps(&[(
                axis,
                Span::between(here, velocity * f64::INFINITY),
                velocity * f64::INFINITY,
            )])?;
            return Ok(None);
        };
        let overshoot = self.standings[axis].profile.backlash;
        let to = if overshoot * velocity < 0.0 { bound + overshoot } else { bound };
        if room(to) <= info.tolerance {
            return Err(OutOfBounds
                .error(format!("it cannot jog that way: it is at {what}"))
                .on_axis(&info.name));
        }
        let (low, high) = self.standings[axis].range.unwrap_or(info.range).ends();
        let mut route = Route::default();
        let hop = Hop {
            axis,
            to: to.max(low).min(high),
            speed: Some(velocity.abs()),
            is_approach: false,
        };
        self.add_leg(&mut route, vec![hop])?;
        Ok(Some(route))
    }

    /// A controller goes straight from point to point, and from the last one to the first.
    pub fn check_sequence(&mut self, axes: &[usize], points: &[Vec<f64>]) -> Result<()> {
        for (index, point) in
            points.iter().enumerate().chain(points.first().map(|first| (0, first)))
        {
            let targets = axes.iter().zip(point).map(|(&axis, &value)| Resolved {
                axis,
                value,
                relative: false,
            });
            self.plan_direct(&targets.collect::<Vec<_>>())
                .map_err(|error| error.within(format_args!("point {}", index + 1)))?;
        }
        Ok(())
    }

    /// Plans one step of a hardware sequence.
    pub fn plan_direct(&mut self, targets: &[Resolved]) -> Result<Route> {
        Some(self.plan(targets)?).filter(|route| route.legs.len() == 1).ok_or_else(|| {
            OutOfBounds
                .error("a hardware sequence cannot do the rig's backlash correction or retraction")
        })
    }

    fn goal(&self, target: &Resolved) -> Result<f64> {
        let (info, standing) = (&self.rig.axes[target.axis], &self.standings[target.axis]);
        self.require_reference(target.axis, !target.relative || self.rig.guards(target.axis))?;
        let near = |setpoint: &f64| {
            (setpoint - standing.position).abs() <= info.tolerance + info.resolution / 2.0
        };
        let base = standing.setpoint.filter(near).unwrap_or(standing.position);
        Ok(tidy(match target.relative {
            true => base + target.value,
            false if info.shortest => {
                target.value + 360.0 * ((base - target.value) / 360.0).round()
            }
            false => target.value,
        }))
    }

    fn require_reference(&self, axis: usize, needs_trust: bool) -> Result<()> {
        let (info, standing) = (&self.rig.axes[axis], &self.standings[axis]);
        let why = if standing.untrusted && needs_trust {
            "its position is untrusted since the controller restarted or lost its origin; home it, or accept its position"
        } else if standing.unhomed && (info.require_homing || self.rig.guards(axis)) {
            "it is not homed, and the rig requires that; home it first"
        } else {
            return Ok(());
        };
        Err(Unreferenced.error(why).on_axis(&info.name))
    }

    fn is_retracted(&self) -> Result<bool> {
        let Some(rule) = &self.rig.retract else { return Ok(true) };
        let axis = self.rig.axis_index(&rule.axis)?;
        self.require_reference(axis, true)?;
        let ((low, high), (min, max)) = (self.extent(axis).ends(), rule.safe.ends());
        Ok(low >= min - self.rig.axes[axis].tolerance
            && high <= max + self.rig.axes[axis].tolerance)
    }

    /// Splits a move into retracting, travelling and coming back, where the rule applies.
    fn stages(&self, goals: &[(usize, f64)]) -> Result<Vec<Vec<(usize, f64)>>> {
        let travels = |before: &[String], beyond: f64| {
            goals.iter().any(|&(axis, to)| {
                let info = &self.rig.axes[axis];
                before.contains(&info.name)
                    && (to - self.standings[axis].position).abs() > beyond + info.tolerance
            })
        };
        let Some(rule) = self.rig.retract.iter().find(|rule| travels(&rule.before, rule.beyond))
        else {
            return Ok(vec![goals.to_vec()]);
        };
        let lift = self.rig.axis_index(&rule.axis)?;
        let (own, others): (Vec<_>, Vec<_>) = goals.iter().partition(|(axis, _)| *axis == lift);
        let stay = || self.goal(&Resolved { axis: lift, value: 0.0, relative: true });
        let end = own.first().map_or_else(stay, |&(_, to)| Ok(to))?;
        let (min, max) = rule.safe.ends();
        Ok(match (self.is_retracted()?, own.is_empty(), rule.safe.contains(end)) {
            (true, true, _) => vec![others],
            (true, false, _) => vec![others, own],
            (false, _, true) => vec![vec![(lift, end)], others],
            (false, _, false) => {
                vec![vec![(lift, end.max(min).min(max))], others, vec![(lift, end)]]
            }
        })
    }

    /// Adds the legs that take axes to their goals, with backlash as the EPICS motor record has it.
    fn add_stage(&mut self, route: &mut Route, goals: &[(usize, f64)]) -> Result<()> {
        let escaping = self.rig.zones.iter().any(|zone| self.is_inside(zone));
        let (mut first, mut last) = (Vec::new(), Vec::new());
        for &(axis, to) in goals {
            let (info, from) = (&self.rig.axes[axis], self.standings[axis].position);
            let plain = Hop { axis, to, speed: None, is_approach: false };
            let slow = Hop { speed: info.backlash_speed, ..plain };
            // The way out of a zone or back inside the limits must not be barred by a detour.
            let no_detour = escaping
                || !self.slack_limits(axis).contains(from)
                || (to - from).abs() < info.resolution.max(info.tolerance);
            if info.backlash == 0.0 || no_detour {
                first.push(plain);
            } else if (0.0..=1.0).contains(&((to - from) / info.backlash)) {
                first.push(slow);
            } else {
                first.push(Hop { to: tidy(to - info.backlash), is_approach: true, ..plain });
                last.push(slow);
            }
        }
        [first, last]
            .into_iter()
            .filter(|leg| !leg.is_empty())
            .try_for_each(|leg| self.add_leg(route, leg))
    }

    fn add_leg(&mut self, route: &mut Route, leg: Vec<Hop>) -> Result<()> {
        let (mut sweeps, mut seconds) = (Vec::new(), 0.0_f64);
        for hop in &leg {
            let (info, standing) = (&self.rig.axes[hop.axis], &self.standings[hop.axis]);
            let distance = hop.to - standing.position;
            let against =
                distance * standing.profile.backlash < 0.0 && distance.abs() > info.tolerance;
            let furthest = if against { hop.to - standing.profile.backlash } else { hop.to };
            self.check_limits(hop, furthest)?;
            sweeps.push((
                hop.axis,
                self.extent(hop.axis).hull(Span::between(hop.to, furthest)),
                hop.to,
            ));
            let profile =
                Profile { speed: hop.speed.or(standing.profile.speed), ..standing.profile };
            seconds = seconds.max(profile.duration(distance) + info.settle);
        }
        self.check_sweeps(&sweeps)?;
        for (axis, span, to) in sweeps {
            let standing = &mut self.standings[axis];
            (standing.position, standing.setpoint, standing.sweep) = (to, Some(to), None);
            route.sweeps.push((axis, span));
        }
        route.seconds += seconds;
        route.legs.push(leg);
        Ok(())
    }

    /// Checks a leg against the rules that couple axes. Each moving axis comes with its sweep and
    /// its end.
    fn check_sweeps(&self, moving: &[(usize, Span, f64)]) -> Result<()> {
        self.check_zones(moving)?;
        let Some(rule) = &self.rig.retract else { return Ok(()) };
        let lift = self.rig.axis_index(&rule.axis)?;
        if !moving.iter().any(|&(axis, _, to)| axis == lift && !rule.safe.contains(to)) {
            return Ok(());
        }
        for name in &rule.before {
            let axis = self.rig.axis_index(name)?;
            let (info, (low, high)) = (&self.rig.axes[axis], self.extent(axis).ends());
            if high - low > rule.beyond + info.backlash.abs() + 2.0 * info.tolerance {
                let why = format!("it must stay retracted while {name} travels");
                return Err(OutOfBounds.error(why).on_axis(&rule.axis));
            }
        }
        Ok(())
    }

    fn slack_limits(&self, axis: usize) -> Span {
        let (info, (min, max)) = (&self.rig.axes[axis], self.rig.axes[axis].limits.ends());
        Span::between(min - info.tolerance, max + info.tolerance)
    }

    fn check_limits(&self, hop: &Hop, furthest: f64) -> Result<()> {
        let (info, from) = (&self.rig.axes[hop.axis], self.standings[hop.axis].position);
        let target = info.show(if hop.is_approach { hop.to + info.backlash } else { hop.to });
        let range = self.standings[hop.axis].range.unwrap_or(info.range);
        if !range.contains(hop.to) || !hop.to.is_finite() {
            let why = format!(
                "{target} does not fit the controller, which takes {}",
                describe(info, range)
            );
            return Err(Invalid.error(why).on_axis(&info.name));
        }
        // From outside the limits, any move towards them is allowed.
        let allowed = info.limits.hull(Span::between(from, from));
        let why = if !hop.is_approach && !allowed.contains(hop.to) {
            format!("{target} is outside")
        } else if !allowed.contains(hop.to) {
            format!(
                "the backlash correction for {target} would go to {}, outside",
                info.show(hop.to)
            )
        } else if !allowed.contains(furthest) {
            format!(
                "on the way to {target} the controller's own backlash correction would go to {}, outside",
                info.show(furthest)
            )
        } else {
            return Ok(());
        };
        Err(OutOfBounds
            .error(format!("{why} its soft limits ({})", describe(info, info.limits)))
            .on_axis(&info.name))
    }
}

fn describe(axis: &AxisInfo, span: Span) -> String {
    match (span.min.map(|min| axis.show(min)), span.max.map(|max| axis.show(max))) {
        (Some(min), Some(max)) => format!("{min} to {max}"),
        (Some(min), None) => format!("at least {min}"),
        (None, Some(max)) => format!("at most {max}"),
        (None, None) => "any finite position".to_owned(),
    }
}
