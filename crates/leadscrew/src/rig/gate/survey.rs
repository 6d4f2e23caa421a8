//! Reading axes for a check, on all their controllers at once.

use std::sync::Arc;

use super::Gate;
use crate::axis::Binding;
use crate::controller::{Activity, Arming, Care, Session, Survey, Trust};
use crate::rig::route::{Homing, Standing};
use crate::{Error, Pending, Result, Span, steps};

/// What to find out about some axes.
#[derive(Debug, Clone)]
pub(super) struct Inquiry {
    pub axes: Vec<usize>,
    pub care: Care,
    /// Whether the controllers are asked if they would refuse to start.
    pub rehearses: bool,
    pub is_homing: bool,
}

impl Inquiry {
    pub fn new(axes: Vec<usize>, care: Care) -> Self {
        Self { axes, care, rehearses: false, is_homing: false }
    }
}

/// What an axis's own controller knows.
#[derive(Debug, Clone)]
pub(super) struct Finding {
    pub standing: Standing,
    pub activity: Activity,
    pub arming: Arming,
    /// How many of its legs had ended before it was read; `None` if later ones do not outdate it.
    pub legs_ended: Option<u64>,
    /// How many restarts its controller was known to have had.
    pub restarts: Option<u64>,
}

impl Finding {
    pub fn failed(error: Error) -> Self {
        let standing = Standing { unreadable: Some(error), ..Standing::default() };
        Self {
            standing,
            activity: Activity::Resting,
            arming: Arming::Disarmed,
            legs_ended: None,
            restarts: None,
        }
    }

    /// For a check that starts nothing.
    pub fn whenever(self) -> Self {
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

    pub(super) fn read(&self, inquiry: &Inquiry) -> Pending<Vec<Finding>> {
        let ended = self.ledger.lock().legs_ended(&inquiry.axes);
        let Inquiry { care, rehearses, is_homing, .. } = *inquiry;
        let read = self.read_each(&inquiry.axes, move |session, bindings| {
            let surveys =
                session.survey(&Vec::from_iter(bindings.iter().map(|b| b.index)), care)?;
            let read = |(binding, survey): (&Arc<Binding>, Survey)| {
                if rehearses {
                    rehearse(binding, session, &survey, is_homing)?;
                }
                reading(binding, session, survey, is_homing)
            };
            bindings.iter().zip(surveys).map(read).collect()
        });
        read.map(move |readings| {
            let stamp = |(reading, ended)| Finding { legs_ended: Some(ended), ..reading };
            Ok(readings?.into_iter().zip(ended).map(stamp).collect())
        })
    }
}

/// Fails as the controller would on starting, but moves nothing.
fn rehearse(binding: &Binding, session: &mut Session, survey: &Survey, homing: bool) -> Result<()> {
    let (info, axis) = (&binding.info, binding.index);
    let home = info.home_position.filter(|_| homing).map(|position| info.to_counts(position));
    survey.profile.speed.filter(|_| !homing).map_or(Ok(()), |speed| info.require_speed(speed))?;
    let checked = session.motion(|motion| {
        motion.check_start(axis, homing)?;
        home.map_or(Ok(()), |counts| motion.check_position(axis, counts))
    });
    checked.map_err(|error| error.on_axis(&info.name))
}

fn reading(
    binding: &Binding,
    session: &mut Session,
    survey: Survey,
    homing: bool,
) -> Result<Finding> {
    let (info, axis) = (&binding.info, binding.index);
    if binding.is_guarded {
        session.axis(axis).guard();
    }
    let heading = match homing && binding.is_guarded {
        true => session.motion(|motion| motion.home_heading(axis))?,
        false => None,
    };
    let place = |counts: f64| info.value_at(counts);
    let standing = Standing {
        position: place(survey.counts),
        tolerance: binding.tolerance(session) * info.step.abs(),
        setpoint: survey.setpoint.map(place),
        unhomed: session.axis(axis).homed(info.require_homing) == Some(false),
        trust: survey.trust,
        cure: if survey.trust == Trust::Trusted { String::new() } else { binding.cure(session) },
        homing: Homing {
            heading: heading.map(place),
            end: binding.home_counts(session).map(place),
            restores_origin: binding.homing_restores_origin(session),
        },
        range: survey
            .range
            .as_ref()
            .map(|range| Span::between(place(*range.start()), place(*range.end()))),
        profile: survey.profile.scaled(info.step),
        ..Standing::default()
    };
    let (Survey { activity, arming, .. }, restarts) = (survey, Some(session.restarts()));
    Ok(Finding { standing, activity, arming, legs_ended: None, restarts })
}
