//! Opening the controller, and finding out what it is.

use leadscrew_protocol::asi::ascii::{
    Build, CompileDate, Firmware, Key, Letter, Letters, ReplyStyle, Version, Where, Who,
};
use leadscrew_protocol::asi::{Mode, Module, Packet, Part};
use leadscrew_protocol::declare::Command;

use super::cards::{self, MotorCard};
use super::driver::AsiDriver;
use super::line::Line;
use super::motor::Motor;
use super::recovery::read_verbosity;
use super::sequence::Ring;
use crate::driver::abilities::{Driver, Sequencer};
use crate::driver::reread::twice;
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
    /// Whether its firmware is of this version or later. `9.2p` came before `9.50`, as it does as text.
    pub fn is_since(&self, version: &str) -> bool {
        let number = self.version.as_deref().and_then(|text| text.rsplit(['-', ' ']).next());
        number.is_some_and(|own| {
            own.starts_with(|first: char| first.is_ascii_digit()) && own >= version
        })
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
    let (identity, mut firmware) = identify(&mut line)?;
    let (cards, silent) = match line.is_tiger {
        true => cards::find(&mut line, &firmware.parts)?,
        false => {
            let firmware = line.support.has(Build::ROW.name).then(|| firmware.clone());
            (vec![MotorCard { firmware, ..MotorCard::default() }], Vec::new())
        }
    };
    let all = firmware.parts.clone();
    let is_usable = |part: &Part| {
        !silent.contains(&part.card) && all.iter().filter(|own| own.name == part.name).count() == 1
    };
    let part = |letter: Letter| all.iter().find(|part| part.letter() == Some(letter));
    firmware.axes.retain(|letter| part(*letter).is_none_or(is_usable));
    let motor = |(index, letter): (usize, &Letter)| match part(*letter) {
        Some(part) => Motor::on_card(part, &all, &cards),
        None => Motor { place: index as u8, ..Motor::default() },
    };
    let motors = firmware.axes.iter().enumerate().map(motor).collect();
    let mut driver = AsiDriver {
        line,
        firmware,
        format,
        cards,
        motors,
        selectors: Vec::new(),
        wheels_are_quiet: false,
        leds: Vec::new(),
        locks: Vec::new(),
        ring: Ring::default(),
        addressed: false,
        identity,
    };
    if format == Mode::Binary {
        let why = "format=low is unsupported: a Tiger has no such format";
        ErrorKind::Unsupported.unless(!driver.line.is_tiger, why)?;
        driver.require(0, Module::LowLevel, "format=low")?;
    }
    for part in all.iter().filter(|part| is_usable(part)) {
        driver.find_selector(part)?;
        driver.find_leds(part)?;
    }
    (0..driver.cards.len()).try_for_each(|card| driver.find_lock(card))?;
    (0..driver.motors.len()).try_for_each(|axis| driver.read_travel(axis))?;
    if driver.line.is_tiger {
        // A card that answers this now, and not in a stop, has failed rather than lacks it.
        driver.is_armed()?;
    }
    driver.read_tolerances()?;
    driver.refresh()?;
    driver.line.restarted = false;
    Ok(Box::new(driver))
}

fn identify(line: &mut Line) -> Result<(Identity, Firmware)> {
    let mut build = None;
    if !line.is_tiger {
        read_verbosity(line)?;
        build = line.optional(Build::ROW.name, |line| line.ask(&Build { x: Key }))?;
    }
    if line.is_tiger || build.as_ref().is_some_and(Firmware::is_tiger) {
        line.note_tiger();
        line.optional("VB F=0", |line| line.ask(&ReplyStyle { style: 0.into() }))?;
        // Only this tells a stage from a mirror, and one wrong bit makes the one the other.
        let listed = twice(|| line.ask(&Build { x: Key }))?;
        let why = format!("it answers as a Tiger, but its build {} lists no cards", listed.name);
        ErrorKind::Unsupported.unless(listed.is_tiger(), why)?;
        build = Some(listed);
    }
    let version = line.optional(Version::ROW.name, |line| line.ask(&Version))?;
    let name = match line.is_tiger {
        true => None,
        false => line.optional(Who::ROW.name, |line| line.ask(&Who))?,
    };
    let compiled = line.optional(CompileDate::ROW.name, |line| line.ask(&CompileDate))?;
    line.keep_sync_queries(
        [&version, &compiled].map(|answer| answer.as_deref().unwrap_or_default()),
    );

    let firmware = build.map_or_else(|| find_axes(line).map(Firmware::with_axes), Ok)?;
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
