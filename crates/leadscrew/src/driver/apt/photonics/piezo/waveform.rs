//! Waveform tables.

use std::time::Duration;

use leadscrew_protocol::Value;
use leadscrew_protocol::apt::photonics::FULL_SCALE;
use leadscrew_protocol::apt::photonics::piezo::*;
use leadscrew_protocol::declare::Field;

use super::{limit, require_loop, status};
use crate::Result;
use crate::driver::apt::channel::to_wire;
use crate::driver::apt::{Channel, List};
use crate::driver::handle::Step;
use crate::driver::settings::Measure::{Number, Numbers, Whole};
use crate::units::tidy;

/// How many samples are sent before a stop gets its turn.
const BATCH: usize = 8;
pub(super) const LONGEST_LOAD: Duration = Duration::from_secs(300);

/// The table that this program last loaded, which the controller cannot be asked for.
#[derive(Default)]
pub(super) struct Table {
    kind: Option<SampleKind>,
    values: Vec<f64>,
    unsent: Vec<Sample>,
}

/// The time between samples, in the controller's ticks.
pub(super) fn ticks(chan: &Channel, seconds: f64) -> Result<i32> {
    let rate = waveform_capacity(chan.model).1;
    // One tick, as it is shown, may be a little less than one.
    to_wire(seconds, (1.0 - 1e-6) / rate..=1e5, rate, "s between samples")
}

/// 0 is for ever.
pub(super) fn set_cycles(plan: &mut Playback, cycles: i32) {
    plan.mode.set(PlayMode::CONTINUOUS, cycles == 0);
    plan.mode.set(PlayMode::FIXED, cycles > 0);
    plan.num_cycles = cycles.max(1);
}

/// Checks a waveform whole, and makes ready to [`load`] it. Positions are fractions of the travel.
pub(super) fn prepare(
    chan: &mut Channel,
    kind: SampleKind,
    values: Vec<f64>,
    timing: impl FnOnce(&mut Playback),
) -> Result<()> {
    chan.require::<SetSample>()?;
    let (capacity, channel) = (waveform_capacity(chan.model).0, chan.ident.into());
    let closed = kind == SampleKind::Position;
    require_loop(chan, closed)?;
    let (top, unit) = if closed { (1.0, "of the travel") } else { (limit(chan)?, "V") };
    let length = to_wire(values.len() as f64, 1.0..=capacity.into(), 1.0, "samples")?;
    let sample = |(&value, index)| {
        Ok(Sample { channel, index, output: to_wire(value, 0.0..=top, FULL_SCALE / top, unit)? })
    };
    let unsent = values.iter().zip(0..).map(sample).collect::<Result<_>>()?;
    chan.memory.piezo.drop_target();
    chan.tell(&StopWaveform(chan.which()))?;
    chan.tell_if_known(&SetSampleKind { lut_type: kind })?;
    chan.update(|SetPlayback(plan)| {
        set_cycles(plan, cycles(plan));
        (plan.cycle_length, plan.delay) = (length, plan.delay.max(1));
        timing(plan);
    })?;
    chan.memory.piezo.table = Table { kind: Some(kind), values, unsent };
    Ok(())
}

/// Sends some samples, and after the last starts the waveform.
pub(super) fn load(chan: &mut Channel) -> Result<Step<()>> {
    let unsent = &mut chan.memory.piezo.table.unsent;
    let batch: Vec<_> = unsent.drain(..BATCH.min(unsent.len())).collect();
    batch.into_iter().try_for_each(|sample| chan.tell(&SetSample(sample)))?;
    // Waiting for a reply keeps samples from queueing up ahead of a stop.
    status(chan)?;
    match chan.memory.piezo.table.unsent.is_empty() {
        true => chan.tell(&StartWaveform(chan.which())).map(Step::Done),
        false => Ok(Step::Again(Duration::ZERO)),
    }
}

fn cycles(plan: &Playback) -> i32 {
    if plan.mode.contains(PlayMode::FIXED) { plan.num_cycles } else { 0 }
}

pub(super) fn settings(list: &mut List) {
    if !list.knows::<SetSample>() {
        return;
    }
    let get = |chan: &mut Channel| {
        Ok(1e3 * f64::from(chan.read::<SetPlayback>()?.delay.max(1))
            / waveform_capacity(chan.model).1)
    };
    let set = |chan: &mut Channel, millis: f64| {
        let delay = ticks(chan, millis / 1e3)?;
        chan.update(|SetPlayback(plan)| plan.delay = delay)
    };
    list.parameter("waveform_interval", "The time between samples", Number("ms"), get, set)
        .slack(0.5);
    let get = |chan: &mut Channel| Ok(i64::from(cycles(&chan.read::<SetPlayback>()?.0)));
    let set = |chan: &mut Channel, count: i64| {
        let count = to_wire(count as f64, 0.0..=2e9, 1.0, "cycles")?;
        chan.update(|SetPlayback(plan)| set_cycles(plan, count))
    };
    list.parameter("waveform_cycles", "How often it plays; 0 is until stopped", Whole, get, set);
    if list.knows::<ReqSample>() {
        let summary = "Whether it waits for a rising edge on the trigger input";
        let bits = PlayMode::TRIGGER_IN | PlayMode::TRIGGER_IN_RISING;
        let codes = [0, bits.bits().into()];
        list.fields_of::<SetPlayback>().switch("waveform_triggered", "mode", summary, codes);
    }
    let kinds = [
        ("waveform_volts", SampleKind::Volts, "V", 1.0),
        ("waveform_positions", SampleKind::Position, "%", 100.0),
    ];
    for (name, kind, unit, scale) in kinds {
        let get = move |chan: &mut Channel| {
            let table = &chan.memory.piezo.table;
            let values = table.values.iter().filter(|_| table.kind == Some(kind));
            Ok(Value::List(values.map(|value| tidy(value * scale).into()).collect()))
        };
        let (index, summary) = (list.index, "The samples last given; setting them plays them");
        list.reading(name, summary, Numbers(unit), get)
            .set(move |unit, values| {
                let values = Vec::<f64>::from_value(values)?.into_iter().map(|value| value / scale);
                prepare(&mut unit.channel(index), kind, values.collect(), |_| {})
            })
            .moves(|_| true)
            .until(LONGEST_LOAD, move |unit, _| load(&mut unit.channel(index)));
    }
}
