//! Taking the rig to a point: the settings first, and then axes and selectors at once.

use super::Scan;
use crate::ErrorKind::Stopped;
use crate::controller::Order;
use crate::plan::{Focus, Lights};
use crate::scan::route::{Stage, Step};
use crate::scan::shape::Scale;
use crate::{ByAxis, Controller, Error, FocusLock, Pending, Positions, Reading, Result, Value};

/// A scan that is under way.
pub(super) struct Execution<'a> {
    scan: &'a Scan,
    /// A stop of everything that comes after this ends the scan, even between two moves.
    began: Order,
    focus: Option<Focus>,
    /// Those that were on at the start, and so have to hold at every point.
    locks: Vec<FocusLock>,
    lights: Lights,
    /// What each setting read before the scan, and what it read back when it was last written.
    settings: Vec<[Reading; 2]>,
    pub has_moved: bool,
}

fn stopped() -> Error {
    Stopped.error("the scan was stopped")
}

impl<'a> Execution<'a> {
    pub fn begin(scan: &'a Scan) -> Result<Self> {
        let began = Order::next();
        // Some can be written and not read.
        let unknown = || Reading { value: "unknown".into(), unit: None };
        let settings =
            scan.parts.settings.iter().map(|own| match own.part.controller.get(&own.part.name) {
                Err(error) if error.kind().is_refusal() => Ok([unknown(), unknown()]),
                before => before.map(|before| [before.clone(), before]),
            });
        let settings = settings.collect::<Result<_>>()?;
        let locks = scan.rig.engaged_locks()?;
        let lights = Lights::watch(&scan.rig, scan.switches_a_laser())?;
        Ok(Self { scan, began, focus: scan.focus(), locks, lights, settings, has_moved: false })
    }

    pub fn check_lights(&self) -> Result<()> {
        self.lights.check(&self.scan.rig)
    }

    fn check_stops(&self) -> Result<()> {
        self.check_lights()?;
        let has_stopped = |controller: &Controller| {
            controller.worker().is_ok_and(|own| own.mailbox.stops.has_stopped_all(self.began))
        };
        match self.scan.rig.controllers().iter().all(has_stopped) {
            true => Err(stopped()),
            false => self.scan.stopper.check().map_err(|_| stopped()),
        }
    }

    /// Returns what each dimension has reached. Whatever fails, all that it has started is then at rest.
    pub fn arrive(&mut self, step: &Step) -> Result<ByAxis<Reading>> {
        let scan = self.scan;
        self.check_stops()?;
        scan.check_offsets()?;
        // Once another client has stopped the rig, a server refuses this, as it would a move.
        drop(scan.claim()?);
        self.write_settings(step)?;
        self.check_stops()?;

        let (later, first): (Vec<_>, Vec<_>) =
            scan.stages(step).into_iter().partition(|own| own.waits);
        let mut turns = Vec::new();
        let mut reached = self.travel(&first, step, || {
            let changes =
                scan.parts.selectors.iter().filter_map(|own| Some((own, step.change(own)?)));
            for (own, slot) in changes {
                turns.push(own.part.start_select(*slot)?);
            }
            Ok(())
        });
        for stage in later {
            reached = reached.and_then(|mut reached| {
                self.check_stops()?;
                reached.extend(self.travel(&[stage], step, || Ok(()))?);
                Ok(reached)
            });
        }
        // A wheel cannot be stopped between slots, so it is seen to its own.
        self.has_moved |= !turns.is_empty();
        let turned = turns.iter().map(|turn| turn.wait().map(drop)).fold(Ok(()), Result::and);
        let reached = reached.and_then(|reached| turned.map(|()| reached))?;
        self.confirm_locks()?;
        self.values(step, &reached)
    }

    pub fn confirm_locks(&self) -> Result<()> {
        self.locks.iter().try_for_each(FocusLock::confirm)
    }

    /// They go first, since one may be the speed of the move.
    fn write_settings(&mut self, step: &Step) -> Result<()> {
        let scan = self.scan;
        for (index, own) in scan.parts.settings.iter().enumerate() {
            let (Some(value), setting) = (step.change(own), &own.part) else { continue };
            self.check_stops()?;
            let rig = setting.lasts.then(|| scan.rig.clone());
            self.settings[index][1] = scan.stopper.during(
                move || drop(rig.as_ref().map(|rig| rig.start_stop())),
                || setting.controller.set_with(&setting.name, value.clone(), scan.options.consent),
            )?;
            self.has_moved = true;
            // The lights may have been put out just before this write.
            self.check_lights().or_else(|ended| scan.rig.lights_off().and(Err(ended)))?;
        }
        Ok(())
    }

    /// Starts `stages` together, calls `meanwhile`, and waits for them. One that fails stops the others.
    fn travel(
        &mut self,
        stages: &[Stage],
        step: &Step,
        meanwhile: impl FnOnce() -> Result<()>,
    ) -> Result<Positions> {
        let (scan, mut moves) = (self.scan, Vec::new());
        let coupled = stages.iter().find(|stage| stage.is_coupled);
        coupled.map_or(Ok(()), |stage| self.note_focus(stage, step))?;
        let started = stages.iter().try_for_each(|stage| {
            moves.push(scan.rig.start_move(&stage.request)?);
            Ok(())
        });
        self.has_moved |= !moves.is_empty();
        let mut reached = started.and_then(|()| meanwhile()).map(|()| Positions::default());
        let to_cancel = moves.clone();
        let wait = || {
            for pending in &moves {
                if reached.is_err() {
                    moves.iter().for_each(Pending::cancel);
                }
                match (&mut reached, pending.wait()) {
                    (Ok(all), Ok(own)) => all.extend(own),
                    (Ok(_), Err(error)) => reached = Err(error),
                    (Err(_), _) => {}
                }
            }
        };
        scan.stopper.during(move || to_cancel.iter().for_each(Pending::cancel), wait);
        if reached.is_err() && coupled.is_some() {
            self.focus.iter_mut().for_each(Focus::note_failure);
        }
        reached
    }

    /// Notes where the axis that retracts belongs after `stage`, unless that moves it along a line.
    fn note_focus(&mut self, stage: &Stage, step: &Step) -> Result<()> {
        let Some(focus) = &mut self.focus else { return Ok(()) };
        let name = focus.axis.name().to_owned();
        let is_along = !stage.request.axes().any(|axis| axis == name)
            && stage.motors.contains(&self.scan.rig.info().axis_index(&name)?);
        if is_along {
            focus.forget();
            return Ok(());
        }
        let refocus = self.scan.refocus.as_ref().filter(|_| step.from.is_none());
        focus.note(refocus.map(|(_, height)| *height))
    }

    /// An axis that has not moved is read again, so that the log shows it if it has been knocked.
    fn values(&self, step: &Step, reached: &Positions) -> Result<ByAxis<Reading>> {
        let (parts, scales) = (&self.scan.parts, &self.scan.table.shape.dimensions);
        let target = |(scale, index): (&Scale, &usize)| Reading {
            value: scale.values[*index].value().unwrap_or_else(|| "".into()),
            unit: scale.column.unit.clone(),
        };
        let mut values = Vec::from_iter(scales.iter().zip(&step.to).map(target));
        for own in &parts.axes {
            let position =
                reached.get(own.part.name()).map_or_else(|| own.part.position(), |at| Ok(*at));
            values[own.place].value = Value::Float(position?.in_unit(own.targets[0].unit)?);
        }
        for (own, [_, taken]) in parts.settings.iter().zip(&self.settings) {
            values[own.place] = taken.clone();
        }
        Ok(scales.iter().map(|scale| &scale.column.name).zip(values).collect())
    }

    pub fn dwell(&self) -> Result<()> {
        let Scan { rig, stopper, options, .. } = self.scan;
        stopper.pause(rig, options.dwell).map_err(|_| stopped())?;
        self.check_stops()
    }

    /// Nothing is written back: after a stop, that could switch a laser on or move a piezo.
    pub fn end(mut self, is_complete: bool) {
        self.focus.iter_mut().filter(|_| is_complete).for_each(Focus::forget);
        let is_dark = !is_complete && self.check_lights().is_err();
        for (own, [before, now]) in self.scan.parts.settings.iter().zip(&self.settings) {
            if before != now && !(is_dark && own.part.is_emission(&self.scan.rig)) {
                log::warn!("{} is left at {now}; before the scan it was {before}", own.part.name);
            }
        }
    }
}
