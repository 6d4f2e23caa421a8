//! Jogging channels 3 and 4. The manual numbers them 3 and 4, but one owner's unit took the masks 4
//! and 8. So one numbering is tried, and the counters show whether the right channel moves.

use std::time::Duration;

use leadscrew_protocol::apt::motor::{Heading, MoveStop, StopMode};
use leadscrew_protocol::apt::photonics::inertial::*;

use super::{index, note_order};
use crate::Result;
use crate::driver::apt::Channel;

const PERIOD: Duration = Duration::from_millis(10);
/// A jog that has not shown after this long was not understood.
const PATIENCE: Duration = Duration::from_millis(250);
const END: Heading = Heading::Other(0);

/// A jog that has yet to be seen on its channel.
pub(super) struct PendingJog {
    direction: Heading,
    by_mask: bool,
    /// Whether the other numbering is still to be tried.
    is_first: bool,
    before: [ChannelStatus; 4],
    began: Duration,
    due: Duration,
}

fn tell(chan: &mut Channel, by_mask: bool, direction: Heading) -> Result<()> {
    let channel = if by_mask { chan.ident } else { index(chan) as u8 + 1 };
    chan.tell(&Jog { channel, direction })
}

fn attempt(chan: &mut Channel, direction: Heading, by_mask: bool, is_first: bool) -> Result<()> {
    let (before, began) = (chan.ask(&ReqStatus)?.channels, chan.now());
    let due = began + PERIOD;
    chan.memory.inertial.trial =
        Some(PendingJog { direction, by_mask, is_first, before, began, due });
    note_order(chan);
    tell(chan, by_mask, direction)
}

pub(super) fn start(chan: &mut Channel, direction: Heading) -> Result<()> {
    let own = index(chan);
    if own < 2 {
        note_order(chan);
        return tell(chan, false, direction);
    }
    let known = chan.line.inertial.jogs_by_mask;
    // On a KIM101 no other channel can move at all, if this one alone is selected.
    if known.is_none() && chan.knows::<SetSelection>() {
        let is_unseen = chan.now() < chan.line.inertial.lags_until[own ^ 1];
        if !is_unseen && !chan.ask(&ReqStatus)?.channels[own ^ 1].status.is_moving() {
            let mode = if own == 2 { Enabled::Three } else { Enabled::Four };
            chan.write(&SetSelection(Selection { mode }))?;
        }
    }
    attempt(chan, direction, known.unwrap_or(false), true)
}

/// Ends a continuous jog.
pub(super) fn end(chan: &mut Channel) -> Result<()> {
    let tried = chan.memory.inertial.trial.take().map(|trial| trial.by_mask);
    tell(chan, tried.or(chan.line.inertial.jogs_by_mask).unwrap_or(false), END)
}

/// Checks the counters if a check is due, and returns when the next one is.
pub(super) fn follow(chan: &mut Channel) -> Result<Option<Duration>> {
    let now = chan.now();
    let Some(trial) = chan.memory.inertial.trial.as_mut().filter(|trial| trial.due <= now) else {
        return Ok(chan.memory.inertial.trial.as_ref().map(|trial| trial.due));
    };
    trial.due = now + PERIOD;
    let channels = chan.ask(&ReqStatus)?.channels;
    let Some(trial) = chan.memory.inertial.trial.take() else { return Ok(None) };
    let has_started = |channel: usize| {
        let (before, now) = (&trial.before[channel], &channels[channel]);
        now.status.is_moving() || now.position != before.position
    };
    let is_uncommanded = |other: &usize| {
        let ordered_until = chan.line.inertial.lags_until[*other];
        !trial.before[*other].status.is_moving() && ordered_until <= trial.began
    };
    let others = (0..4).filter(|other| *other != index(chan));
    let wrong: Vec<_> = others.filter(is_uncommanded).filter(|other| has_started(*other)).collect();

    if let Some(other) = wrong.first() {
        tell(chan, trial.by_mask, END)?;
        for other in &wrong {
            chan.tell(&MoveStop { channel: 1 << other, stop_mode: StopMode::Immediate })?;
        }
        chan.tell(&MoveStop { channel: chan.ident, stop_mode: StopMode::Immediate })?;
        chan.line.inertial.jogs_by_mask = Some(!trial.by_mask);
        chan.memory.events.fault = Some(format!(
            "the jog moved channel {} from {}, and was stopped; the next one will number the \
             channels the other way",
            other + 1,
            trial.before[*other].position
        ));
    } else if has_started(index(chan)) {
        chan.line.inertial.jogs_by_mask = Some(trial.by_mask);
    } else if now < trial.began + PATIENCE {
        chan.memory.inertial.trial = Some(trial);
    } else if trial.is_first {
        tell(chan, trial.by_mask, END)?;
        attempt(chan, trial.direction, !trial.by_mask, false)?;
    }
    Ok(chan.memory.inertial.trial.as_ref().map(|trial| trial.due))
}
