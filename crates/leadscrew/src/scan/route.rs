//! The moves that take a scan's axes from one point to the next.

use super::parts::Scanned;
use crate::{Axis, Move, Quantity, RigInfo};

/// The value of each dimension at a point, and at the one before if the scan was there.
pub(super) struct Step {
    pub to: Vec<usize>,
    pub from: Option<Vec<usize>>,
}

impl Step {
    /// The part's target, if that is not what it was.
    pub fn change<'a, P, T: PartialEq>(&self, own: &'a Scanned<P, T>) -> Option<&'a T> {
        let last = self.from.as_ref().map(|from| &own.targets[from[own.place]]);
        Some(&own.targets[self.to[own.place]]).filter(|target| last != Some(target))
    }
}

pub(super) struct Stage {
    pub request: Move,
    /// The real axes that it names.
    pub motors: Vec<usize>,
    /// Whether a zone or the retract rule ties it to other axes.
    pub is_coupled: bool,
    /// Whether it has to wait for the stages before it, because one of them is coupled too.
    pub waits: bool,
}

/// The moves of a step. A virtual axis of several motors goes straight, so it has a move of its own,
/// which it shares only with those that use the same motors. `refocus` is one more target.
pub(super) fn stages(
    rig: &RigInfo,
    axes: &[Scanned<Axis, Quantity>],
    step: &Step,
    refocus: Option<(&Axis, Quantity)>,
) -> Vec<Stage> {
    let motors_of = |axis: &Axis| rig.all_real_axes(rig.axis_index(axis.name()));
    let mut groups: Vec<(Vec<usize>, Vec<_>)> = Vec::new();
    for own in axes {
        let mut group = (motors_of(&own.part), vec![own]);
        let alone = group.0.clone();
        for shared in groups.extract_if(.., |other| other.0.iter().any(|at| alone.contains(at))) {
            group.0.extend(shared.0);
            group.1.extend(shared.1);
        }
        groups.push(group);
    }

    let (mut moves, mut rest) = (Vec::new(), (Move::new(), Vec::new()));
    groups.retain(|(_, group)| group.iter().any(|own| step.change(own).is_some()));
    for (motors, group) in groups {
        let add = |request: Move, own: &&Scanned<Axis, Quantity>| {
            request.to(own.part.name(), own.targets[step.to[own.place]])
        };
        match motors.len() {
            1 => rest = (group.iter().fold(rest.0, add), [rest.1, motors].concat()),
            _ => moves.push((group.iter().fold(Move::new(), add), motors)),
        }
    }
    if let Some((axis, height)) = refocus {
        let lift = motors_of(axis);
        // A line starts from where its motors are, and otherwise the focus comes back after travel.
        match moves.iter().any(|(_, motors)| motors.iter().any(|own| lift.contains(own))) {
            true => moves.insert(0, (Move::new().to(axis.name(), height), lift)),
            false => rest = (rest.0.to(axis.name(), height), [rest.1, lift].concat()),
        }
    }
    moves.extend((!rest.1.is_empty()).then_some(rest));

    let (coupled, mut is_tied) = (rig.coupled_axes(), false);
    let stage = |(request, motors): (Move, Vec<usize>)| {
        let is_coupled = motors.iter().any(|motor| coupled.contains(motor));
        let waits = is_coupled && is_tied;
        is_tied |= is_coupled;
        Stage { request, motors, is_coupled, waits }
    };
    moves.into_iter().map(stage).collect()
}
