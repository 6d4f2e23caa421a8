//! Opening the card, and finding out what state it is in.

use leadscrew_protocol::compumotor::*;

use super::driver::{CardState, CompumotorDriver, Recording};
use super::line::Line;
use crate::driver::abilities::Driver;
use crate::driver::support::ignoring;
use crate::link::Dialer;
use crate::{ErrorKind, Result};

pub(super) fn open(dialer: &Dialer) -> Result<Box<dyn Driver>> {
    let options = dialer.options();
    let either = |name, [no, yes]: [&str; 2]| options.choice(name, &[(no, false), (yes, true)]);
    let ccw_edge = either("home_edge", ["cw", "ccw"])?.unwrap_or(false);
    let active_high = either("home_level", ["low", "high"])?.unwrap_or(false);
    let start_negative = either("home_search", ["positive", "negative"])?.unwrap_or(true);
    let approach = ConfigureHoming { active_high, ccw_edge, final_speed: 10, final_ccw: !ccw_edge };
    let watch_for_resets = options.get("interrupts")?.unwrap_or(true);
    let mut card = CompumotorDriver {
        line: Line::new(super::direct::open(dialer)?, watch_for_resets),
        homing: (approach, SeekHome { start_negative }),
        has_stored_a_wait: false,
        firmware: None,
        cached: CardState::default(),
    };
    if dialer.halts_first() {
        // Trouble with the card itself is left to the full stop that follows.
        card.halt()
            .or_else(|error| if error.kind().is_unreachable() { Err(error) } else { Ok(()) })?;
    }
    // A card that has failed still opens, so that it can be reset.
    if !card.line.await_start()?.contains(Status::FAIL) {
        identify(&mut card)?;
    }
    Ok(Box::new(card))
}

/// Reads the firmware's version if the card tells it, and finds out whether it is recording.
fn identify(card: &mut CompumotorDriver) -> Result<()> {
    let ignored = &[ErrorKind::Rejected, ErrorKind::Unsupported];
    if let Some((_, answer)) = ignoring(card.answer(&Instruction::new(&ReadFirmware)?), ignored)? {
        card.firmware = answer.reply::<ReadFirmware>().ok().map(|reply| reply.firmware.0);
    } else if ignoring(card.position(), ignored)?.is_none() {
        // Only a card that is recording ignores this question too.
        card.known().recording = Recording::Yes;
    }
    Ok(())
}
