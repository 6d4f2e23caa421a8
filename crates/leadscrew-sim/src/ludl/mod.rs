//! The Ludl MAC 5000, with three stepper modules.

mod interface;
mod motors;

use leadscrew_protocol::ludl::{Format, PROTOCOL};

use crate::registry::Family;
use interface::Interface;

const JOYSTICK_OFF_CENTRE: &str = "joystick-off-centre";

pub(crate) static FAMILY: Family = Family {
    protocol: &PROTOCOL,
    models: || {
        vec![("mac5000", "Ludl MAC 5000 with X, Y and Z steppers; format=high starts it in text")]
    },
    quirks: &[(JOYSTICK_OFF_CENTRE, "Moves are acknowledged and ignored while the joystick is on")],
    build: |_, options, board| {
        let format = options.choice("format", &[("high", Format::High), ("low", Format::Low)])?;
        Ok(Box::new(Interface::new(format.unwrap_or(Format::Low), board)))
    },
};
