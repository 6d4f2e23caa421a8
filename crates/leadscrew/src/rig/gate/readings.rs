//! Reading axes for a check, on all their controllers at once.

use std::sync::Arc;

use super::Gate;
use crate::controller::{Activity, Arming, Certainty, Readback, Session, Trust};
use crate::rig::route::{AxisSnapshot, Homing};
use crate::watch::Binding;
use crate::{Error, Pending, Result, Span, steps};

/// What to find out about some axes.
#[derive(Debug, Clone)]
pub(super) struct ReadRequest {
    pub axes: Vec<usize>,
    pub certainty: Certainty,
    /// Whether the controllers are asked if they would refuse to start.
    pub checks_start: bool,
    pub is_homing: bool,
    /// Whether motion follows, so that the axes are likely to be wanted again soon.
    pub is_for_motion: bool,
}

impl ReadRequest {
    pub fn new(axes: Vec<usize>, certainty: Certainty) -> Self {
        Self { axes, certainty, checks_start: false, is_homing: false, is_for_motion: true }
    }
}

/// What an axis's own controller knows.
#[derive(Debug, Clone)]
pub(super) struct AxisReading {
    pub snapshot: AxisSnapshot,
    pub activity: Activity,
    pub arming: Arming,
    /// How many of its legs had ended before it was read; `None` if later ones do not outdate it.
    pub legs_ended: Option<u64>,
    /// How many restarts its controller was known to have had.
    pub restarts: Option<u64>,
}

impl AxisReading {
    pub fn failed(error: Error) -> Self {
        let snapshot = AxisSnapshot { unreadable: Some(error), ..AxisSnapshot::default() };
        Self {
            snapshot,
            activity: Activity::Resting,
            arming: Arming::Disarmed,
            legs_ended: None,
            restarts: None,
        }
    }

    /// A reading that no later leg outdates, for a check that starts nothing.
    pub fn timeless(self) -> Self {
        Self { legs_ended: None, ..self }
    }
}

impl Gate {
    /// `axes`, in a group for each controller.
    pub fn by_controller(&self, axes: &[usize]) -> Vec<Vec<usize>> {
        let controller = |axis: usize| &self.rig.axes[axis].controller;
        let mut groups: Vec<Vec<usize>> = Vec::new();
        for &axis in axes {
            match groups.iter_mut().find(|group| controller(group[0]) == controller(axis)) {
                Some(group) => group.push(axis),
                None => groups.push(vec![axis]),
            }
        }
        groups
    }

    /// Runs `job` on every controller concerned, and gives its values in the order of `axes`.
    pub fn read_each<T: Clone + Send + 'static>(
        &self,
        axes: &[usize],
        job: impl Fn(&mut Session, &[Arc<Binding>]) -> Result<Vec<T>> + Clone + Send + 'static,
    ) -> Pending<Vec<T>> {
        let ask = |group: Vec<usize>| {
            let bindings = Vec::from_iter(group.iter().map(|axis| self.axes[*axis].clone()));
            let (first, job) = (&self.axes[group[0]], job.clone());
            let read = first.mailbox.read(move |session| {
                job(session, &bindings).map_err(|error| error.on_axis(&bindings[0].info.name))
            });
            (group, read)
        };
        let (asked, axes) =
            (Vec::from_iter(self.by_controller(axes).into_iter().map(ask)), axes.to_vec());
        steps::spawn(&self.clock, async move {
            let mut values = Vec::new();
            for (group, read) in asked {
                values.extend(group.into_iter().zip(read.outcome().await?));
            }
            values.sort_by_key(|(axis, _)| axes.iter().position(|own| own == axis));
            Ok(values.into_iter().map(|(_, value)| value).collect())
        })
    }

    pub(super) fn read(&self, to_read: &ReadRequest) -> Pending<Vec<AxisReading>> {
        let ended = self.ledger.lock().legs_ended(&to_read.axes);
        let ReadRequest { certainty, checks_start, is_homing, is_for_motion, .. } = *to_read;
        let read = self.read_each(&to_read.axes, move |session, bindings| {
            let indices = Vec::from_iter(bindings.iter().map(|own| own.index));
            let readbacks = session.read_back(&indices, certainty)?;
            if is_for_motion {
                session.stand_by(&indices);
            }
            let read = |(binding, readback): (&Arc<Binding>, Readback)| {
                if checks_start {
                    check_start(binding, session, &readback, is_homing)?;
                }
                reading(binding, session, readback, is_homing)
            };
            bindings.iter().zip(readbacks).map(read).collect()
        });
        read.map(move |readings| {
            let stamp = |(reading, ended)| AxisReading { legs_ended: Some(ended), ..reading };
            Ok(readings?.into_iter().zip(ended).map(stamp).collect())
        })
    }
}

/// Fails as the controller would on starting, but moves nothing.
fn check_start(
    binding: &Binding,
    session: &mut Session,
    readback: &Readback,
    homing: bool,
) -> Result<()> {
    let (info, axis) = (&binding.info, binding.index);
    let home = info.home_position.filter(|_| homing).map(|position| info.to_counts(position));
    readback.profile.speed.filter(|_| !homing).map_or(Ok(()), |speed| info.require_speed(speed))?;
    let checked = session.motion(|motion| {
        motion.check_start(axis, homing)?;
        home.map_or(Ok(()), |counts| motion.check_position(axis, counts))
    });
    checked.map_err(|error| error.on_axis(&info.name))
}

fn reading(
    binding: &Binding,
    session: &mut Session,
    readback: Readback,
    homing: bool,
) -> Result<AxisReading> {
    let (info, axis) = (&binding.info, binding.index);
    if binding.is_guarded {
        session.axis(axis).guard();
    }
    let heading = match homing && binding.is_guarded {
        true => session.motion(|motion| motion.home_heading(axis))?,
        false => None,
    };
    let place = |counts: f64| info.value_at(counts);
    let snapshot = AxisSnapshot {
        position: place(readback.counts),
        tolerance: binding.tolerance(session) * info.step.abs(),
        setpoint: readback.setpoint.map(place),
        unhomed: session.axis(axis).homed(info.require_homing) == Some(false),
        trust: readback.trust,
        is_locked: readback.is_locked,
        cure: if readback.trust == Trust::Trusted { String::new() } else { binding.cure(session) },
        homing: Homing {
            heading: heading.map(place),
            end: binding.home_counts(session).map(place),
            restores_origin: binding.homing_restores_origin(session),
        },
        range: readback
            .range
            .as_ref()
            .map(|range| Span::between(place(*range.start()), place(*range.end()))),
        profile: readback.profile.scaled(info.step),
        ..AxisSnapshot::default()
    };
    let (Readback { activity, arming, .. }, restarts) = (readback, Some(session.restarts()));
    Ok(AxisReading { snapshot, activity, arming, legs_ended: None, restarts })
}
