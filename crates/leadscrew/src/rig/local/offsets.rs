//! Changing offsets and marks, which gives a local rig a new description.

use std::sync::Arc;

use super::{Local, Perform};
use crate::ErrorKind::{Busy, Invalid, Unsupported};
use crate::controller::{Arming, Kept, Session};
use crate::rig::gate::Gate;
use crate::{Positions, Result, RigInfo, Unit, call};

impl Local {
    /// Has `change` edit what is kept for each controller, and then describes the rig anew.
    pub(super) fn change_kept(
        &self,
        change: impl FnOnce(&Arc<Gate>, &mut [Kept]) -> Result<()>,
    ) -> Result<()> {
        let mut kept = self.kept.lock();
        let (gate, mut changed) = (self.gate(), kept.clone());
        change(&gate, &mut changed)?;
        if changed == *kept {
            return Ok(());
        }
        let info = self.unshifted.with_kept(&changed);
        if info.axes != gate.rig.axes {
            let next = Self::gate_for(info.clone(), &self.workers, &self.clock)?;
            gate.retire()?;
            *self.gate.write() = next;
        }
        self.infos.push(info);
        *kept = changed;
        self.workers.iter().zip(kept.clone()).try_for_each(|(worker, kept)| {
            let keep = move |session: &mut Session| session.keep(kept);
            worker.mailbox.ask(keep).wait()
        })
    }

    /// Where `axes` are, if they rest and their counters can be relied on.
    fn resting_positions(gate: &Arc<Gate>, axes: &[usize]) -> Result<Positions> {
        let real = gate.rig.all_real_axes(axes.iter().copied());
        let rests = gate.rehearse(real.clone(), move |planner| {
            real.iter().map(|axis| planner.resting_position(*axis)).collect::<Result<Positions>>()
        });
        Ok(gate.rig.positions_of(axes, &rests?))
    }

    fn positions_named(self: &Arc<Self>, axes: &[usize]) -> Result<Positions> {
        let names = axes.iter().map(|axis| self.info().axes[*axis].name.clone());
        call::ReadPositions { axes: Some(names.collect()) }.perform(self)
    }
}

/// What is kept for the controller of `axis`.
pub(super) fn kept_for<'a>(rig: &RigInfo, kept: &'a mut [Kept], axis: usize) -> &'a mut Kept {
    let owner = rig.controllers.iter().position(|own| own.name == rig.axes[axis].controller);
    &mut kept[owner.unwrap_or_default()]
}

/// The gate refuses a change of offset during a move, but does not count an armed sequence as a
/// move.
fn refuse_if_armed(gate: &Gate) -> Result<()> {
    let why = "an offset cannot change while a sequence is armed; disarm or stop that first";
    for binding in &gate.axes {
        let index = binding.index;
        if binding.mailbox.ask(move |own| Ok(own.axis(index).arming() == Arming::Armed)).wait()? {
            return Err(Busy.error(why).on_axis(&binding.info.name));
        }
    }
    Ok(())
}

impl Perform for call::SetOffsets {
    fn perform(self, rig: &Arc<Local>) -> Result<Positions> {
        let axes = rig.info().axis_indices(self.to.iter().map(|(axis, _)| axis))?;
        rig.change_kept(|gate, kept| {
            refuse_if_armed(gate)?;
            let now = Local::resting_positions(gate, &axes)?;
            for (&axis, (_, to)) in axes.iter().zip(self.to.iter()) {
                let info = &gate.rig.axes[axis];
                // Targets in counts are the controller's own, so they would not follow the offset.
                let why =
                    "an axis in counts takes no offset; give it a `step`, or set its position";
                Unsupported
                    .unless(info.unit != Unit::Counts, why)
                    .map_err(|error| error.on_axis(&info.name))?;
                let offset =
                    info.user_offset + info.place(info.parse(to)?)? - now[&info.name].value;
                if offset.abs() > 1e9 {
                    return Err(Invalid.error(format!("{to} is too large")).on_axis(&info.name));
                }
                let (key, size) = info.offset_key();
                kept_for(&gate.rig, kept, axis).offsets.insert(key, offset / size);
            }
            Ok(())
        })?;
        rig.positions_named(&axes)
    }
}

impl Perform for call::ClearOffsets {
    fn perform(self, rig: &Arc<Local>) -> Result<Positions> {
        let axes = rig.info().chosen_axes(self.axes.as_deref())?;
        rig.change_kept(|gate, kept| {
            for &axis in &axes {
                kept_for(&gate.rig, kept, axis).offsets.remove(&gate.rig.axes[axis].offset_key().0);
            }
            refuse_if_armed(gate)
        })?;
        rig.positions_named(&axes)
    }
}

pub(super) fn forget_mark(kept: &mut [Kept], name: &str) {
    kept.iter_mut().for_each(|kept| kept.marks.retain(|own, _| !own.eq_ignore_ascii_case(name)));
}

impl Perform for call::SetMark {
    fn perform(self, rig: &Arc<Local>) -> Result<Positions> {
        let (info, name) = (rig.info(), self.name.trim());
        let is_plain = |c: char| c.is_alphanumeric() || "-_. ".contains(c);
        if !name.starts_with(char::is_alphabetic) || !name.chars().all(is_plain) || name.len() > 64
        {
            let why =
                "a mark's name is a letter and then up to 63 letters, digits, spaces, - _ or .";
            return Err(Invalid.error(why));
        } else if rig.unshifted.position_named(name).is_some() || info.axis(name).is_ok() {
            return Err(
                Invalid.error(format!("the rig already has a `{name}`; choose another name"))
            );
        }
        let axes = info.all_real_axes(info.chosen_axes(self.axes.as_deref())?);
        if axes.is_empty() {
            return Err(Invalid.error("a mark needs an axis"));
        }
        let mut marked = Positions::default();
        rig.change_kept(|gate, kept| {
            marked = Local::resting_positions(gate, &axes)?;
            forget_mark(kept, name);
            for (&axis, (_, at)) in axes.iter().zip(marked.iter()) {
                let place =
                    kept_for(&gate.rig, kept, axis).marks.entry(name.to_owned()).or_default();
                place.insert(gate.rig.axes[axis].channel.clone(), at.counts);
            }
            Ok(())
        })?;
        Ok(marked)
    }
}

impl Perform for call::ClearMark {
    fn perform(self, rig: &Arc<Local>) -> Result<()> {
        crate::error::find("mark", &self.name, &rig.info().marks, String::as_str)?;
        rig.change_kept(|_, kept| {
            forget_mark(kept, &self.name);
            Ok(())
        })
    }
}
