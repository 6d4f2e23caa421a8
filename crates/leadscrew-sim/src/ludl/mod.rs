//! The Ludl MAC 5000, with three stepper modules and, as an option, accessories.

mod accessories;
mod focus;
mod frames;
mod interface;
mod loader;
mod motors;

use leadscrew_protocol::ludl::{Format, PROTOCOL};

use crate::registry::Family;
use accessories::Accessories;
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
        let all = options.choice("modules", &[("xyz", false), ("all", true)])?.unwrap_or(false);
        let slots = options.choice("slots", &[("6", 6), ("10", 10)])?.unwrap_or(6);
        let accessories = all.then(|| Accessories::new(slots));
        Ok(Box::new(Interface::new(format.unwrap_or(Format::Low), accessories, board)))
    },
};
