//! The Ludl MAC 5000: an interface card, and a rack of modules that both formats reach.

mod interface;
mod loader;
mod modules;
mod motor_lines;
mod rack;
mod relayed_lines;

use leadscrew_protocol::ludl::high::Refusal;
use leadscrew_protocol::ludl::{Format, PROTOCOL};

use crate::gaps::Gaps;
use crate::registry::Family;
use interface::Interface;
use rack::Rack;

const JOYSTICK_OFF_CENTRE: &str = "joystick-off-centre";
const MODULE_PULLED: &str = "module-pulled";
const MUTE_ABSENT: &str = "mute-absent";
const NEEDS_PACING: &str = "needs-pacing";
const UNTITLED_REPORT: &str = "untitled-report";

/// The values of a text reply, or the refusal.
type Answer = Result<String, Refusal>;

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
        let rack = Rack::fit(modules.as_deref().unwrap_or("xyz"), slots, board)?;
        let gaps = Gaps::new(options, &PROTOCOL)?;
        Ok(Box::new(Interface::new(format.unwrap_or(Format::Low), rack, gaps, board)))
    },
};
