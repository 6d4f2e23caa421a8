//! Jogging channels 3 and 4, which the manual numbers so and one owner's unit took as the masks 4 and
//! 8. So the counters are watched until the right one moves.

use std::time::Duration;

use leadscrew_protocol::apt::motor::{Heading, MoveStop, StopMode};
use leadscrew_protocol::apt::photonics::inertial::*;

use super::{index, note_order};
use crate::Result;
use crate::driver::apt::Card;

const PERIOD: Duration = Duration::from_millis(10);
/// A jog that has not shown after this long was not understood.
const PATIENCE: Duration = Duration::from_millis(250);
const END: Heading = Heading::Other(0);

/// A jog that has yet to be seen on its channel.
pub(super) struct Trial {
    direction: Heading,
    by_mask: bool,
    /// Whether the other numbering is still to be tried.
    is_first: bool,
    before: [ChannelStatus; 4],
    began: Duration,
    due: Duration,
}

fn tell(card: &mut Card, by_mask: bool, direction: Heading) -> Result<()> {
    let channel = if by_mask { card.channel } else { index(card) as u8 + 1 };
    card.tell(&Jog { channel, direction })
}

fn attempt(card: &mut Card, direction: Heading, by_mask: bool, is_first: bool) -> Result<()> {
    let (before, began) = (card.ask(&ReqStatus)?.channels, card.now());
    let due = began + PERIOD;
    card.memory.inertial.trial = Some(Trial { direction, by_mask, is_first, before, began, due });
    note_order(card);
    tell(card, by_mask, direction)
}

pub(super) fn start(card: &mut Card, direction: Heading) -> Result<()> {
    let own = index(card);
    if own < 2 {
        note_order(card);
        return tell(card, false, direction);
    }
    let known = card.session.inertial.jogs_by_mask;
    // On a KIM101 no other channel can move at all, if this one alone is selected.
    if known.is_none() && card.knows::<SetSelection>() {
        let is_unseen = card.now() < card.session.inertial.lags_until[own ^ 1];
        if !is_unseen && !card.ask(&ReqStatus)?.channels[own ^ 1].status.is_moving() {
            let mode = if own == 2 { Enabled::Three } else { Enabled::Four };
            card.write(&SetSelection(Selection { mode }))?;
        }
    }
    attempt(card, direction, known.unwrap_or(false), true)
}

/// Ends a continuous jog.
pub(super) fn end(card: &mut Card) -> Result<()> {
    let tried = card.memory.inertial.trial.take().map(|trial| trial.by_mask);
    tell(card, tried.or(card.session.inertial.jogs_by_mask).unwrap_or(false), END)
}

/// Looks at the counters if that is due, and returns when it next is.
pub(super) fn follow(card: &mut Card) -> Result<Option<Duration>> {
    let now = card.now();
    let Some(trial) = card.memory.inertial.trial.as_mut().filter(|trial| trial.due <= now) else {
        return Ok(card.memory.inertial.trial.as_ref().map(|trial| trial.due));
    };
    trial.due = now + PERIOD;
    let channels = card.ask(&ReqStatus)?.channels;
    let Some(trial) = card.memory.inertial.trial.take() else { return Ok(None) };
    let has_set_off = |channel: usize| {
        let (before, now) = (&trial.before[channel], &channels[channel]);
        now.status.is_moving() || now.position != before.position
    };
    let is_unbidden = |other: &usize| {
        let ordered_until = card.session.inertial.lags_until[*other];
        !trial.before[*other].status.is_moving() && ordered_until <= trial.began
    };
    let others = (0..4).filter(|other| *other != index(card));
    let strays: Vec<_> = others.filter(is_unbidden).filter(|other| has_set_off(*other)).collect();

    if let Some(stray) = strays.first() {
        tell(card, trial.by_mask, END)?;
        for stray in &strays {
            card.tell(&MoveStop { channel: 1 << stray, stop_mode: StopMode::Immediate })?;
        }
        card.tell(&MoveStop { channel: card.channel, stop_mode: StopMode::Immediate })?;
        card.session.inertial.jogs_by_mask = Some(!trial.by_mask);
        card.memory.heard.fault = Some(format!(
            "the jog moved channel {} from {}, and was stopped; the next one will number the \
             channels the other way",
            stray + 1,
            trial.before[*stray].position
        ));
    } else if has_set_off(index(card)) {
        card.session.inertial.jogs_by_mask = Some(trial.by_mask);
    } else if now < trial.began + PATIENCE {
        card.memory.inertial.trial = Some(trial);
    } else if trial.is_first {
        tell(card, trial.by_mask, END)?;
        attempt(card, trial.direction, !trial.by_mask, false)?;
    }
    Ok(card.memory.inertial.trial.as_ref().map(|trial| trial.due))
}
