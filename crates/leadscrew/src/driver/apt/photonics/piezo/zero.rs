//! Zeroing a strain gauge, on a piezo driver or a reader.

use std::time::Duration;

use leadscrew_protocol::apt::photonics::piezo::*;

use super::axis::set_offset;
use super::{is_closed, set_closed, status};
use crate::driver::apt::list::Operation;
use crate::driver::apt::{Card, List};
use crate::driver::handle::Step;
use crate::{ErrorKind, Result};

/// How long the status may take to show that zeroing has begun.
const LAG: Duration = Duration::from_secs(1);
const LONGEST: Duration = Duration::from_secs(120);

pub const ZEROING: Operation = Operation {
    timeout: LONGEST,
    start,
    step: |card| {
        let bits = status(card)?.status;
        match is_under_way(card, bits)? {
            true => Ok(Step::Again(Duration::from_millis(100))),
            false => finish(card).map(Step::Done),
        }
    },
};

pub(super) fn start(card: &mut Card) -> Result<()> {
    card.require::<Zero>()?;
    card.memory.piezo.was_closed = card.knows::<ReqControlMode>() && is_closed(card)?;
    card.memory.piezo.let_go();
    card.tell(&Zero(card.which()))?;
    card.memory.piezo.zero_ordered = Some(card.now());
    Ok(())
}

/// At first the status may still be that of an earlier zeroing.
pub(super) fn is_under_way(card: &mut Card, bits: PiezoStatus) -> Result<bool> {
    let (now, busy) = (card.now(), bits.contains(PiezoStatus::ZEROING));
    let ordered = &mut card.memory.piezo.zero_ordered;
    if ordered.take_if(|at| now > *at + LONGEST).is_some() && busy {
        return Err(ErrorKind::Timeout.error("zeroing did not finish in two minutes"));
    }
    ordered.take_if(|at| !busy && now >= *at + LAG);
    Ok(busy || ordered.is_some())
}

fn is_zeroed(card: &mut Card) -> Result<bool> {
    Ok(status(card)?.status.contains(PiezoStatus::ZEROED))
}

pub(super) fn finish(card: &mut Card) -> Result<()> {
    if !is_zeroed(card)? {
        return Err(ErrorKind::Fault.error("zeroing failed; is the strain gauge connected?"));
    }
    if card.memory.piezo.offset != 0.0 {
        set_offset(card, 0.0)?;
    }
    match card.knows::<SetControlMode>() {
        true => set_closed(card, card.memory.piezo.was_closed),
        false => Ok(()),
    }
}

pub fn setting(list: &mut List) {
    if list.knows::<Zero>() {
        let summary = "Whether the gauge is zeroed; setting it drives to 0 V, and waits";
        list.operation("zeroed", summary, is_zeroed, ZEROING);
    }
}
