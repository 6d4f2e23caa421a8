//! Turning a request into legs, and checking all the space that they can cover. No I/O.
//!
//! Axes are not synchronised, so a leg is taken to cover the whole box between its ends. The planner
//! looks only at the axes that a check needs: when one has not been read, it gives up and says which.

mod action;
mod focus_lock;
mod homing;
mod jog;
mod leg;
mod moves;
mod sequence;
mod straight;
mod sweep;
mod zones;

use std::cell::Cell;

use crate::ErrorKind::{self, Unreferenced};
use crate::axis::{Goal, Override};
use crate::controller::Trust;
use crate::{AxisInfo, Error, Position, Profile, Result, RigInfo, Span};
pub(crate) use straight::{Component, UNKNOWN_RAMP, deviation, length};
pub(crate) use sweep::Pass;

/// Where some motion may take an axis.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Envelope {
    pub span: Span,
    /// The furthest that it goes in one step, which decides whether it needs retraction.
    pub stride: f64,
}

impl Envelope {
    pub const ANYWHERE: Self = Self { span: Span { min: None, max: None }, stride: f64::INFINITY };

    pub fn merge(self, other: Self) -> Self {
        Self { span: self.span.hull(other.span), stride: self.stride.max(other.stride) }
    }

    /// An armed sequence's envelope once its axis has been moved through `span`, since the next
    /// trigger may then take it to any point.
    pub fn displaced(self, span: Span) -> Self {
        let span = self.span.hull(span);
        Self { span, stride: span.ends().1 - span.ends().0 }
    }
}

/// What homing would do to an axis.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Homing {
    /// The position that it heads for, which may be infinite; `None` if it may go either way.
    pub heading: Option<f64>,
    /// The position that it ends at, if it sets the origin.
    pub end: Option<f64>,
    pub restores_origin: bool,
}

/// What is known of an axis before a move, in its unit.
#[derive(Debug, Clone, Default)]
pub(crate) struct AxisSnapshot {
    pub position: f64,
    pub tolerance: f64,
    /// The target of its last move, if that was reached.
    pub setpoint: Option<f64>,
    /// Motion that is in progress, or has been promised.
    pub motion: Option<Envelope>,
    /// Whether that is motion which this program did not start.
    pub is_foreign: bool,
    /// Where that motion will end, if it is a move that a retraction would wait for.
    pub bound_for: Option<Span>,
    /// What an armed sequence may do.
    pub armed: Option<Envelope>,
    /// The action of an instrument that is moving it.
    pub action: Option<&'static str>,
    pub unhomed: bool,
    /// Whether its focus lock is on.
    pub is_locked: bool,
    pub trust: Trust,
    /// What to do if it is not trusted.
    pub cure: String,
    pub homing: Homing,
    /// The targets that it takes just now, if those are not [`AxisInfo::range`].
    pub range: Option<Span>,
    pub profile: Profile,
    /// Why it could not be read. It may then be anywhere.
    pub unreadable: Option<Error>,
}

impl AxisSnapshot {
    /// Where it may be while others move.
    fn extent(&self) -> Span {
        let locked = self.is_locked.then_some(&Envelope::ANYWHERE);
        let envelopes = self.motion.iter().chain(&self.armed).chain(locked);
        envelopes.fold(Span::at(self.position), |extent, envelope| extent.hull(envelope.span))
    }

    /// Plans on as if the axis had come to rest at `position`.
    fn settle_at(&mut self, position: f64) {
        (self.position, self.setpoint) = (position, Some(position));
        (self.motion, self.bound_for, self.is_foreign) = (None, None, false);
    }

    /// Plans on as if the move in progress had ended, since a retraction would wait for it.
    pub fn await_motion(&mut self) {
        match self.bound_for.take().map(|span| (span, span.ends())) {
            Some((_, (low, high))) if low == high => self.settle_at(low),
            Some((span, _)) => self.motion = Some(Envelope { span, stride: 0.0 }),
            None => {}
        }
    }
}

/// One axis's part in a leg.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct AxisMove {
    pub axis: usize,
    pub goal: Goal,
    pub rates: Override,
    /// How far the controller may go beyond either end, if it steers the move itself.
    pub margin: f64,
    /// Whether it only leads up to a backlash leg.
    pub is_approach: bool,
    /// Whether the axis is on target already, so that a command would only cause a detour.
    pub may_stay: bool,
}

impl AxisMove {
    fn new(axis: usize, goal: Goal) -> Self {
        Self {
            axis,
            goal,
            rates: Override::default(),
            margin: 0.0,
            is_approach: false,
            may_stay: false,
        }
    }
}

/// Moves of single axes that run together, checked.
#[derive(Debug, Clone)]
pub(crate) struct Leg {
    pub moves: Vec<AxisMove>,
    pub envelopes: Vec<(usize, Envelope)>,
    pub seconds: f64,
}

/// What the retracting axis does around a move.
#[derive(Debug, Clone)]
pub(crate) struct RetractPlan {
    pub axis: usize,
    /// The legs to its safe height, unless it is there or another move takes it there.
    pub retract: Vec<Leg>,
    pub height: f64,
    /// Where it goes once the others have arrived, and the legs that would take it there now.
    pub goal: Option<f64>,
    pub back: Vec<Leg>,
    /// The target that the move itself gives it, and the rates for going there.
    pub target: Option<f64>,
    pub rates: Override,
}

/// A checked request. Its legs run in turn.
#[derive(Debug, Clone, Default)]
pub(crate) struct Route {
    pub legs: Vec<Leg>,
    pub lift: Option<RetractPlan>,
    /// The legs of a sweep that follow the others, once any retraction is over.
    pub pass: Vec<Leg>,
}

impl Route {
    pub fn of(legs: Vec<Leg>) -> Self {
        Self { legs, ..Self::default() }
    }

    pub fn seconds(&self) -> f64 {
        let lift = self.lift.iter().flat_map(|lift| lift.retract.iter().chain(&lift.back));
        self.legs.iter().chain(lift).chain(&self.pass).map(|leg| leg.seconds).sum()
    }
}

/// A retraction in progress, which a move may share.
#[derive(Debug, Clone)]
pub(crate) struct Shared {
    pub height: f64,
    pub goal: Option<f64>,
    /// The axes that travel under it.
    pub travelling: Vec<usize>,
}

/// The rig's retract rule, by index.
#[derive(Debug, Clone)]
struct Rule {
    lift: usize,
    safe: Span,
    before: Vec<usize>,
    beyond: f64,
}

/// A zone, by index.
struct Keepout<'a> {
    name: &'a str,
    spans: Vec<(usize, Span)>,
}

/// Plans from `snapshots`, and updates them as if each leg had run.
pub(crate) struct Planner<'a> {
    /// One for each axis of the rig; `None` if it has not been read.
    pub snapshots: Vec<Option<AxisSnapshot>>,
    pub shared: Option<Shared>,
    /// Whether the request has been accepted, and only its next leg is being checked.
    pub is_recheck: bool,
    /// Whether the request is a move, for which a focus lock can be released.
    pub may_unlock: bool,
    /// The axes whose locks that takes.
    pub unlocked: Vec<usize>,
    rig: &'a RigInfo,
    rule: Option<Rule>,
    zones: Vec<Keepout<'a>>,
    guarded: Vec<bool>,
    unread: Cell<Option<usize>>,
}

impl<'a> Planner<'a> {
    pub fn new(rig: &'a RigInfo, snapshots: Vec<Option<AxisSnapshot>>) -> Self {
        let index = |name: &str| rig.axis_index(name).ok();
        let rule = rig.retract.as_ref().and_then(|rule| {
            let before = rule.before.iter().filter_map(|name| index(name)).collect();
            Some(Rule { lift: index(&rule.axis)?, safe: rule.safe, before, beyond: rule.beyond })
        });
        let zones = rig.zones.iter().map(|zone| Keepout {
            name: &zone.name,
            spans: zone
                .spans
                .iter()
                .filter_map(|(name, span)| Some((index(name)?, *span)))
                .collect(),
        });
        let guarded = (0..rig.axes.len()).map(|axis| rig.guards(axis)).collect();
        let (zones, unread) = (zones.collect(), Cell::new(None));
        let (shared, is_recheck, may_unlock, unlocked) = Default::default();
        Self {
            snapshots,
            shared,
            is_recheck,
            may_unlock,
            unlocked,
            rig,
            rule,
            zones,
            guarded,
            unread,
        }
    }

    /// An axis that the last plan needed and did not have. That plan is then void, whatever it gave.
    pub fn take_unread(&self) -> Option<usize> {
        self.unread.take()
    }

    fn snapshot(&self, axis: usize) -> Result<&AxisSnapshot> {
        self.snapshots[axis].as_ref().ok_or_else(|| {
            self.unread.set(self.unread.get().or(Some(axis)));
            ErrorKind::Other.error("it has not been read")
        })
    }

    fn update(&mut self, axis: usize, change: impl FnOnce(&mut AxisSnapshot)) {
        self.snapshots[axis].iter_mut().next().map(change);
    }

    fn info(&self, axis: usize) -> &'a AxisInfo {
        &self.rig.axes[axis]
    }

    /// The error for an axis whose position the rules cannot rely on, if this is one.
    fn origin_error(&self, axis: usize) -> Result<Option<Error>> {
        self.snapshot(axis)?;
        Ok(self.require_reference(axis, true).err())
    }

    /// Refuses to rely on a counter that has no origin. An unguarded axis needs none for a move that
    /// is not `absolute`, nor if it was lost before this program came.
    fn require_reference(&self, axis: usize, absolute: bool) -> Result<()> {
        let (info, snapshot, guarded) = (self.info(axis), self.snapshot(axis)?, self.guarded[axis]);
        let why = match snapshot.trust {
            _ if snapshot.unreadable.is_some() => {
                return snapshot.unreadable.clone().map_or(Ok(()), Err);
            }
            trust if trust != Trust::Trusted && guarded || trust == Trust::Lost && absolute => {
                let cure = &snapshot.cure;
                format!(
                    "it is untrusted, since its controller restarted or lost the origin; {cure}"
                )
            }
            _ if snapshot.unhomed && (info.require_homing || guarded) => {
                "it is not homed, and the rig requires that; home it first".to_owned()
            }
            _ => return Ok(()),
        };
        Err(Unreferenced.error(why).on_axis(&info.name))
    }

    /// Refuses to move an axis that its controller moves by itself.
    fn require_free(&mut self, axis: usize) -> Result<()> {
        self.require_no_action(axis)?;
        self.require_unlocked(axis)
    }

    /// Refuses `what`, which cannot take over from a move in progress.
    fn require_rest(&self, axis: usize, what: &str) -> Result<&AxisSnapshot> {
        let snapshot = self.snapshot(axis)?;
        let why = || format!("{what} needs it at rest, with no sequence armed; wait, or stop it");
        match snapshot.motion.is_some() || snapshot.armed.is_some() {
            true => Err(ErrorKind::Busy.error(why()).on_axis(&self.info(axis).name)),
            false => Ok(snapshot),
        }
    }

    /// Where an axis rests, for an offset or a mark that will rely on it later.
    pub fn resting_position(&self, axis: usize) -> Result<(String, Position)> {
        self.require_reference(axis, true)?;
        let (info, snapshot) = (self.info(axis), self.require_rest(axis, "naming a position")?);
        Ok((info.name.clone(), info.position(info.to_counts(snapshot.position))))
    }

    fn is_retracted(&self, rule: &Rule) -> Result<bool> {
        self.require_reference(rule.lift, true)?;
        let lift = self.snapshot(rule.lift)?;
        Ok(lift.extent().is_within(rule.safe, lift.tolerance))
    }

    /// What to add to a refusal that motion on `axes` may have caused.
    fn blocked_by(&self, axes: impl IntoIterator<Item = usize>) -> String {
        let explain = |axis: usize| {
            let (name, snapshot) = (&self.info(axis).name, self.snapshots[axis].as_ref()?);
            if snapshot.is_locked {
                Some(format!(
                    "; the focus lock may take {name} anywhere, so `lock {name}=off` first"
                ))
            } else if snapshot.is_foreign {
                Some(format!("; something else has set {name} moving, so wait for that or stop it"))
            } else {
                snapshot.armed?;
                Some(format!("; a sequence is armed on {name}, so disarm or stop that first"))
            }
        };
        axes.into_iter().find_map(explain).unwrap_or_default()
    }
}
