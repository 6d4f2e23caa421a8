//! Instruments: listing them, reading them and starting their actions.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use super::{Local, Perform, Start};
use crate::ErrorKind::{Invalid, Rejected};
use crate::controller::{Order, UNCHECKED_MOTION, Worker};
use crate::driver::instruments::{COUNTS, NativeInstrument};
use crate::error::find;
use crate::{
    Action, AxisInfo, ByAxis, Consent, Error, InstrumentInfo, InstrumentKind, Pending, Quantity,
    Reading, Result, RigInfo, Role, Unit, call, steps,
};

impl Worker {
    /// Its instruments under its own names for them, given the axes that `rig` has.
    pub(in crate::rig) fn instruments(&self, rig: &RigInfo) -> Vec<InstrumentInfo> {
        let controller = &self.info.name;
        let channel = |axis: usize| &self.description.axes[axis].name;
        let prefix = |axis: Option<usize>, own: &str| match axis {
            Some(axis) => format!("{}.{own}", rig.axis_name_on(controller, channel(axis))),
            None => own.to_owned(),
        };
        let describe = |native: &NativeInstrument| {
            let settings = Vec::from_iter(self.settings.iter().filter_map(|setting| {
                let name = setting.name.strip_prefix(native.prefix.as_ref()?)?;
                (setting.axis == native.axis).then(|| name.to_owned())
            }));
            let watched = native.watched.iter().map(|name| name.to_string());
            let axis = native.axis.and_then(|axis| rig.axis_on(controller, channel(axis)));
            InstrumentInfo {
                name: native.name.clone(),
                kind: native.kind,
                controller: controller.clone(),
                channel: native.name.clone(),
                axis: axis.map(|axis| axis.name.clone()),
                prefix: prefix(native.axis, native.prefix.as_deref().unwrap_or_default()),
                watched: watched.filter(|name| settings.contains(name)).collect(),
                settings,
            }
        };
        let mut all = Vec::from_iter(self.description.instruments.iter().map(describe));
        all.retain(|own| own.axis.is_some() || !needs_its_axis(own.kind));

        let lines = self.settings.iter().filter(|setting| setting.role == Role::Io);
        let settings = Vec::from_iter(lines.map(|line| prefix(line.axis, &line.name)));
        if !settings.is_empty() {
            let io = describe(&NativeInstrument::new("io", InstrumentKind::IoLines));
            all.push(InstrumentInfo { settings, ..io });
        }
        all
    }
}

/// Whether an instrument does nothing but move its axis, which must then pass the gate.
fn needs_its_axis(kind: InstrumentKind) -> bool {
    use InstrumentKind::*;
    matches!(kind, Autofocus | FocusLock | Trajectory)
}

impl Local {
    fn instrument(&self, name: &str) -> Result<&InstrumentInfo> {
        Ok(find("instrument", name, &self.info().instruments, |own| &own.name)?.1)
    }

    pub fn start_lights_off(&self) -> Pending<()> {
        self.lights_off_count.fetch_add(1, SeqCst);
        let order = Order::next();
        let has_lights = |worker: &&Arc<Worker>| {
            let mut instruments = worker.description.instruments.iter();
            !worker.description.shutters.is_empty()
                || instruments.any(|own| own.kind == InstrumentKind::Laser)
        };
        let start =
            |worker: &Arc<Worker>| (worker.info.name.clone(), worker.mailbox.lights_off(order));
        let each = Vec::from_iter(self.workers.iter().filter(has_lights).map(start));
        steps::spawn(&self.clock, async move {
            let mut failures = Vec::new();
            for (controller, dark) in each {
                let place = format!("{controller} may still give light");
                failures.extend(dark.outcome().await.err().map(|error| error.within(place)));
            }
            failures.into_iter().reduce(Error::and).map_or(Ok(()), Err)
        })
    }
}

impl Perform for call::CountLightsOff {
    fn perform(self, rig: &Arc<Local>) -> Result<u64> {
        Ok(rig.lights_off_count.load(SeqCst))
    }
}

impl Perform for call::ReadInstrument {
    fn perform(self, rig: &Arc<Local>) -> Result<ByAxis<Reading>> {
        let info = rig.instrument(&self.instrument)?;
        let (table, mut readings) = (rig.settings(&info.controller)?, ByAxis::default());
        for name in
            if info.kind == InstrumentKind::IoLines { &info.settings } else { &info.watched }
        {
            match table.get(&info.full_name(name)?) {
                Ok(reading) => readings.extend([(name, reading)]),
                Err(error) if error.kind().is_refusal() || error.kind() == Rejected => {}
                Err(error) => return Err(error),
            }
        }
        Ok(readings)
    }
}

impl Start for call::Act {
    fn start(self, rig: &Arc<Local>) -> Result<Pending<call::Outcome>> {
        let (order, gate, info) = (Order::next(), rig.gate(), rig.instrument(&self.instrument)?);
        let (worker, axes) = (rig.worker(&info.controller)?, gate.rig.axes_moved_by(info));
        let mut natives = worker.description.instruments.iter();
        let native = natives.find(|own| own.name == info.channel);
        let axis = info.axis.as_deref().map(|name| gate.rig.axis(name).cloned()).transpose()?;
        let (mut action, mut path) = (self.action, None);
        if let (Action::Follow { times, positions, unit, .. }, Some(axis)) = (&mut action, &axis) {
            path = Some(to_counts(axis, times.len(), positions, unit)?);
        }

        let (what, only_ends) = (action.name(), action == Action::StopWaveform);
        let start = match native {
            Some(native) => (native.prepare)(worker.clone(), native.index, action),
            None => Err(action.refusal()),
        };
        let start = start.map_err(|error| error.within(&info.name))?;
        let is_guarded = axes.iter().any(|axis| gate.rig.guards(*axis));
        let hazard = (is_guarded && path.is_none() && !only_ends).then_some(UNCHECKED_MOTION);
        Consent::from(self.force).require(what, hazard)?;
        // A piezo's waveform outlasts its action, and the next must be able to replace it.
        let started = match axes.is_empty() || info.kind == InstrumentKind::Piezo {
            true => start(),
            false => gate.start_action(order, what, axes, path, start)?,
        };
        Ok(started.map(move |result| {
            let mut fields = result?;
            if let Some((counts, axis)) = fields.remove(COUNTS).zip(axis) {
                let reached = axis.position(counts.as_float()?);
                fields.push("position", reached.value);
                fields.push("unit", reached.unit.to_string());
            }
            Ok(call::Outcome(fields))
        }))
    }
}

/// Turns a trajectory's positions into counts, and gives them in the axis's unit.
fn to_counts(
    axis: &AxisInfo,
    times: usize,
    positions: &mut [f64],
    unit: &mut Unit,
) -> Result<Vec<f64>> {
    let why = format!("a trajectory has {times} times, but {} positions", positions.len());
    Invalid.unless(times == positions.len(), why)?;
    let given = std::mem::replace(unit, Unit::Counts);
    let convert = |position: &mut f64| {
        *position = axis.to_counts(axis.place(Quantity::new(*position, given))?);
        Ok(axis.value_at(*position))
    };
    positions.iter_mut().map(convert).collect()
}
