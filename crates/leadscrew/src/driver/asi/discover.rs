//! Opening the controller, and finding out what it is.

use leadscrew_protocol::asi::ascii::{
    Build, CompileDate, Firmware, Key, Letter, Letters, Version, Where, Who,
};
use leadscrew_protocol::asi::{Mode, Module, Packet};
use leadscrew_protocol::declare::Command;

use super::driver::AsiDriver;
use super::line::Line;
use super::motor::Motor;
use super::recovery::read_verbosity;
use super::sequence::Ring;
use crate::driver::abilities::Driver;
use crate::driver::support::Optional;
use crate::link::Dialer;
use crate::{ErrorKind, Result};

/// The axes that a unit may have, in the order in which `WHERE` lists them.
const USUAL_AXES: [Letter; 4] = [Letter::X, Letter::Y, Letter::Z, Letter::F];

/// What the controller says of itself, as far as it does.
pub(super) struct Identity {
    pub name: Option<String>,
    pub version: Option<String>,
    pub compiled: Option<String>,
}

impl Identity {
    /// Whether its firmware is of this version or later. `9.2p` came before `9.50`.
    pub fn is_since(&self, version: f64) -> bool {
        let number = self.version.as_deref().and_then(|text| text.rsplit(['-', ' ']).next());
        number.and_then(|number| number.parse().ok()).is_some_and(|own: f64| own >= version)
    }
}

pub(super) fn open(dialer: &Dialer) -> Result<Box<dyn Driver>> {
    let formats = [("high", Mode::Text), ("low", Mode::Binary)];
    let format = dialer.options().choice("format", &formats)?.unwrap_or_default();
    let mut line = Line::new(dialer.port()?);
    if dialer.halts_first() {
        // An old trace lacks this early halt. A refusal is harmless, since a full stop follows.
        line.halt().or_else(|error| if error.kind().is_refusal() { Ok(()) } else { Err(error) })?;
    }
    line.greet()?;
    let (identity, firmware) = identify(&mut line)?;
    let motors = firmware.axes.iter().map(|_| Motor::default()).collect();
    let mut driver = AsiDriver {
        line,
        firmware,
        format,
        motors,
        ring: Ring::default(),
        displaced: None,
        addressed: false,
        identity,
    };
    if format == Mode::Binary {
        driver.require(Module::LowLevel, "format=low")?;
    }
    driver.read_tolerances()?;
    driver.refresh()?;
    driver.line.restarted = false;
    Ok(Box::new(driver))
}

fn identify(line: &mut Line) -> Result<(Identity, Firmware)> {
    read_verbosity(line)?;
    let build = line.optional(Build::ROW.name, |line| line.ask(&Build { x: Key }))?;
    let version = line.optional(Version::ROW.name, |line| line.ask(&Version))?;
    // A Tiger answers `WHO` with a line for each card, which the line would drop as compile dates.
    let name = match build.as_ref().is_some_and(Firmware::is_tiger) {
        true => None,
        false => line.optional(Who::ROW.name, |line| line.ask(&Who))?,
    };
    let compiled = line.optional(CompileDate::ROW.name, |line| line.ask(&CompileDate))?;
    line.keep_sync_queries(
        [&version, &compiled].map(|answer| answer.as_deref().unwrap_or_default()),
    );

    let firmware = build.map_or_else(|| find_axes(line).map(Firmware::with_axes), Ok)?;
    line.model = if firmware.is_tiger() { "Tiger (TG-1000)" } else { line.model };
    let version = version.map(|text| text.trim_start_matches("Version:").trim().to_owned());
    Ok((Identity { name, version, compiled }, firmware))
}

/// The axes are the letters that have a position.
fn find_axes(line: &mut Line) -> Result<Vec<Letter>> {
    let mut axes = Vec::new();
    for letter in USUAL_AXES {
        let packet = Packet::new(&Where { axes: Letters::of([letter]) })?.spelled_out();
        let read = line.optional(&format!("WHERE {letter}"), |line| {
            line.transact(&packet, Packet::reply::<Where>)
        })?;
        axes.extend(read.filter(|positions| positions.len() == 1).map(|_| letter));
    }
    // An empty answer about an absent axis does not mean that the question was garbled.
    line.read_garbled = false;
    if axes.is_empty() {
        let why = "the controller answers, but lists no axes and has no X, Y, Z or F";
        return Err(ErrorKind::Unsupported.error(why));
    }
    Ok(axes)
}
