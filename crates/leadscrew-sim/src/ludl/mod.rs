//! The Ludl MAC 5000: an interface card, and a rack of modules that both formats reach.

mod accessories;
mod binary;
mod firmware;
mod hardware;
mod loader;
mod modules;
mod motor;
mod settings;
mod text;

use leadscrew_protocol::ludl::{Format, PROTOCOL};

use crate::missing::MissingCommands;
use crate::registry::Family;
use firmware::LudlFirmware;
use hardware::Hardware;

const JOYSTICK_OFF_CENTRE: &str = "joystick-off-centre";
const MODULE_PULLED: &str = "module-pulled";
const MUTE_ABSENT: &str = "mute-absent";
const NEEDS_PACING: &str = "needs-pacing";
const UNTITLED_REPORT: &str = "untitled-report";

pub(crate) static FAMILY: Family = Family {
    protocol: &PROTOCOL,
    models: || {
        vec![("mac5000", "Ludl MAC 5000 with X, Y and Z steppers; modules=all fits one of each")]
    },
    quirks: &[
        (JOYSTICK_OFF_CENTRE, "Moves are acknowledged and ignored while the joystick is on"),
        (MODULE_PULLED, "The module at address 2, which is Y, leaves the bus"),
        (MUTE_ABSENT, "An empty address does not answer when asked for its identity"),
        (NEEDS_PACING, "Loses a byte that comes within 8 ms of the last, like a MAC 2000"),
        (UNTITLED_REPORT, "Leaves out the title of RCONFIG's report"),
    ],
    build: |_, options, board| {
        let format = options.choice("format", &[("high", Format::High), ("low", Format::Low)])?;
        let slots = options.choice("slots", &[("6", 6), ("10", 10)])?.unwrap_or(6);
        let modules = options.get::<String>("modules")?;
        let hardware = Hardware::fit(modules.as_deref().unwrap_or("xyz"), slots, board)?;
        let missing = MissingCommands::new(options, &PROTOCOL)?;
        Ok(Box::new(LudlFirmware::new(format.unwrap_or(Format::Low), hardware, missing, board)))
    },
};
