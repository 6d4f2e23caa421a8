//! Zeroing a strain gauge, on a piezo driver or a reader.

use std::time::Duration;

use leadscrew_protocol::apt::photonics::piezo::*;

use super::axis::set_offset;
use super::{is_closed, set_closed, status};
use crate::driver::apt::settings::Operation;
use crate::driver::apt::{Channel, List};
use crate::driver::handle::Step;
use crate::{ErrorKind, Result};

/// How long the status may take to show that zeroing has begun.
const LAG: Duration = Duration::from_secs(1);
const LONGEST: Duration = Duration::from_secs(120);

pub const ZEROING: Operation = Operation {
    timeout: LONGEST,
    start,
    step: |chan| {
        Ok(if finish_if_over(chan)? {
            Step::Done(())
        } else {
            Step::Again(Duration::from_millis(100))
        })
    },
};

pub(super) fn start(chan: &mut Channel) -> Result<()> {
    let why = format!("the {} cannot zero a gauge; zero that on its own reader", chan.name());
    ErrorKind::Unsupported.unless(chan.knows::<Zero>(), why)?;
    // An earlier zeroing that was given up on may have changed the loop.
    if !chan.memory.piezo.zero_unfinished {
        chan.memory.piezo.was_closed = chan.knows::<ReqControlMode>() && is_closed(chan)?;
    }
    chan.memory.piezo.drop_target();
    chan.tell(&Zero(chan.which()))?;
    (chan.memory.piezo.zero_ordered, chan.memory.piezo.zero_unfinished) = (Some(chan.now()), true);
    Ok(())
}

/// At first the status may still be that of an earlier zeroing.
pub(super) fn is_under_way(chan: &mut Channel, bits: PiezoStatus) -> Result<bool> {
    let (now, busy) = (chan.now(), bits.contains(PiezoStatus::ZEROING));
    let ordered = &mut chan.memory.piezo.zero_ordered;
    if ordered.take_if(|at| now > *at + LONGEST).is_some() && busy {
        return Err(ErrorKind::Timeout.error("zeroing did not finish in two minutes"));
    }
    ordered.take_if(|at| !busy && now >= *at + LAG);
    Ok(busy || ordered.is_some())
}

fn is_zeroed(chan: &mut Channel) -> Result<bool> {
    Ok(status(chan)?.status.contains(PiezoStatus::ZEROED))
}

/// Zeroing goes on when its wait has been ended. This puts the loop back once it is over, and says
/// whether it is.
pub(super) fn finish_if_over(chan: &mut Channel) -> Result<bool> {
    if !chan.memory.piezo.zero_unfinished {
        return Ok(true);
    }
    let bits = status(chan)?.status;
    if is_under_way(chan, bits)? { Ok(false) } else { finish(chan).map(|()| true) }
}

/// The unit would keep a demand, and jump to it afterwards.
pub(super) fn require_finished(chan: &mut Channel) -> Result<()> {
    ErrorKind::Busy
        .unless(finish_if_over(chan)?, "it is still zeroing, which cannot be stopped; wait")
}

pub(super) fn finish(chan: &mut Channel) -> Result<()> {
    chan.memory.piezo.zero_unfinished = false;
    ErrorKind::Fault.unless(is_zeroed(chan)?, "zeroing failed; is the strain gauge connected?")?;
    if chan.memory.piezo.offset != 0.0 {
        set_offset(chan, 0.0)?;
    }
    match chan.knows::<SetControlMode>() {
        true => set_closed(chan, chan.memory.piezo.was_closed),
        false => Ok(()),
    }
}

pub fn setting(list: &mut List) {
    if list.knows::<Zero>() {
        let summary = "Whether the gauge is zeroed; setting it drives to 0 V, and waits";
        list.operation("zeroed", summary, is_zeroed, ZEROING);
    }
}
