//! Trajectories as an instrument.

use std::sync::Arc;

use leadscrew_protocol::Fields;
use leadscrew_protocol::compumotor::Mode;

use super::{Indexer, Trajectory};
use crate::driver::handle::{Handle, Host};
use crate::driver::instruments::{COUNTS, NativeInstrument, Starter, duration, starter};
use crate::{Action, InstrumentKind, Result};

pub(super) fn describe() -> Vec<NativeInstrument> {
    let own = NativeInstrument::new("trajectory", InstrumentKind::Trajectory);
    vec![NativeInstrument { axis: Some(0), prepare, ..own }]
}

/// Of the streaming modes, only distance-time keeps both to its times and to its positions.
fn prepare(host: Arc<dyn Host>, _: usize, action: Action) -> Result<Starter> {
    let Action::Follow { times, positions, period, .. } = action else {
        return Err(action.refusal());
    };
    let card = Indexer(Handle::of(host));
    // A stream is in clockwise steps, whichever way the counter counts.
    let sign = card.0.call(|card| Ok(if card.known().ccw_positive { -1.0 } else { 1.0 }))?;
    let steps = positions.into_iter().map(|counts| sign * counts);
    let trajectory =
        Trajectory::new(duration("the period", period)?, times.into_iter().zip(steps))?;
    trajectory.plan(Mode::DistanceTime)?;
    let report = |counts| Fields::new().with(COUNTS, counts);
    starter(move || card.stream(&trajectory, Mode::DistanceTime), report)
}
