//! Laser sources and laser diode drivers.

use leadscrew_protocol::apt::photonics::FULL_SCALE;
use leadscrew_protocol::apt::photonics::laser::*;
use leadscrew_protocol::declare::Command;

use super::part::Part;
use super::part_device;
use crate::driver::apt::card::{fraction, to_wire};
use crate::driver::apt::{Card, Kind, List};
use crate::driver::settings::Measure::{Choice, Number, Switch};
use crate::{Consent, ErrorKind, Result};

const OVERCURRENT: &str = "too high a limit can destroy the diode";
/// How many times the status is read before the output counts as not having switched.
const LOOKS: usize = 30;

/// A laser source or a diode driver. Closing the rig or stopping it leaves the laser as it is.
#[derive(Debug, Clone)]
pub struct Laser(Part);
part_device!(Laser, Kind::Laser, "laser");

impl Laser {
    /// Turns the laser on, and sees that it is. The key must be on and the interlock closed.
    pub fn enable(&self) -> Result<()> {
        self.0.call(|card| switch(card, true))
    }

    /// Turns the laser off, whatever its state.
    pub fn disable(&self) -> Result<()> {
        self.0.call(|card| switch(card, false))
    }

    /// The output, the key and the interlock.
    pub fn status(&self) -> Result<LaserStatus> {
        self.0.call(status)
    }

    /// The measured power, in mW.
    pub fn power(&self) -> Result<f64> {
        self.0.call(power)
    }

    /// Sets the power, in mW. A diode driver must be in constant-power mode.
    pub fn set_power(&self, milliwatts: f64) -> Result<()> {
        self.0.call(move |card| set_setpoint(card, true, milliwatts))
    }

    /// The measured current, in mA.
    pub fn current(&self) -> Result<f64> {
        self.0.call(current)
    }

    /// Sets a diode driver's current, in mA. More than its limit is refused.
    pub fn set_current(&self, milliamperes: f64) -> Result<()> {
        self.0.call(move |card| set_setpoint(card, false, milliamperes))
    }

    /// Makes a dark diode driver hold its power, or else its current. The setpoint drops to zero.
    pub fn set_constant_power(&self, constant_power: bool) -> Result<()> {
        self.0.call(move |card| set_mode(card, constant_power))
    }

    /// The highest current, in mA.
    pub fn current_limit(&self) -> Result<f64> {
        self.0.call(limit)
    }

    /// Sets a dark diode driver's limit, rounding down. Raising it needs consent.
    pub fn set_current_limit(&self, milliamperes: f64, consent: Consent) -> Result<()> {
        self.0.call(move |card| {
            let hazard = (milliamperes > limit(card)?).then_some(OVERCURRENT);
            consent.require("raising the current limit", hazard)?;
            set_limit(card, milliamperes)
        })
    }
}

fn is_driver(card: &Card) -> bool {
    card.knows::<AdjustLimit>()
}

fn status(card: &mut Card) -> Result<LaserStatus> {
    Ok(card.ask(&ReqStatusBits)?.status)
}

/// Refuses to emit with the key off or the interlock open.
pub fn permit(card: &mut Card) -> Result<()> {
    let status = status(card)?;
    let why = match [LaserStatus::KEY_ON, LaserStatus::INTERLOCK_CLOSED].map(|b| status.contains(b))
    {
        [true, true] => return Ok(()),
        [false, true] => "its key is off",
        [true, false] => "its interlock is open",
        [false, false] => "its key is off and its interlock is open",
    };
    Err(ErrorKind::Interlock.error(format!("the {} cannot emit: {why}", card.model)))
}

fn switch(card: &mut Card, on: bool) -> Result<()> {
    let confirm = |card: &mut Card| {
        for _ in 0..LOOKS {
            if on {
                card.tell(&EnableOutput)?
            } else {
                card.tell(&DisableOutput)?
            };
            if status(card)?.contains(LaserStatus::OUTPUT_ON) == on {
                return Ok(());
            }
        }
        card.confirm(false, "the order to switch its output")
    };
    if !on {
        return confirm(card);
    }
    permit(card)?;
    // A laser that was not seen to come on must not do so later.
    confirm(card).or_else(|error| card.tell(&DisableOutput).and(permit(card)).and(Err(error)))
}

fn require_dark(card: &mut Card, what: &str) -> Result<()> {
    match status(card)?.contains(LaserStatus::OUTPUT_ON) {
        true => Err(ErrorKind::Invalid.error(format!("turn the laser off before changing {what}"))),
        false => Ok(()),
    }
}

/// A diode's calibration and polarity, in whichever form the unit uses, and whether that is floats.
fn diode(card: &mut Card) -> Result<(DiodeFloat, bool)> {
    let frame = card.fetch(SetDiode::ROW)?;
    if let Ok(GetDiodeFloat(diode)) = frame.read() {
        return Ok((diode, true));
    }
    let Diode { calib, polarity, reserved, .. } = frame.read::<GetDiode>()?.0;
    Ok((DiodeFloat { calib: calib.into(), polarity, reserved }, false))
}

fn change_diode(card: &mut Card, change: impl FnOnce(&mut DiodeFloat)) -> Result<()> {
    require_dark(card, "the diode")?;
    let (mut diode, floats) = diode(card)?;
    change(&mut diode);
    let calib = to_wire(diode.calib.into(), 0.0..=65535.0, 1.0, "mW/mA")?;
    let DiodeFloat { polarity, reserved, .. } = diode;
    match floats {
        true => card.tell(&SetDiodeFloat(diode)),
        false => {
            card.tell(&SetDiode(Diode { form: Default::default(), calib, polarity, reserved }))
        }
    }
}

fn full_power(card: &mut Card) -> Result<f64> {
    let full = match is_driver(card) {
        true => {
            let range = card.ask(&ReqDiodeStatus)?.status.photocurrent_range();
            range.unwrap_or(0.0) * f64::from(diode(card)?.0.calib)
        }
        false => f64::from(card.ask(&ReqRatings)?.max_power) / 1e4,
    };
    let unknown = || ErrorKind::Unsupported.error("the power has no scale; is `calibration` set?");
    Some(full).filter(|full| *full > 0.0 && full.is_finite()).ok_or_else(unknown)
}

fn power(card: &mut Card) -> Result<f64> {
    let share = match is_driver(card) {
        true => card.ask(&ReqDiodeStatus)?.photocurrent,
        false => card.ask(&ReqOutput)?.power,
    };
    Ok(fraction(share) * full_power(card)?)
}

fn current(card: &mut Card) -> Result<f64> {
    Ok(match is_driver(card) {
        true => fraction(card.ask(&ReqDiodeStatus)?.current) * full_current(card.model),
        false => fraction(card.ask(&ReqOutput)?.current) * limit(card)?,
    })
}

fn limit(card: &mut Card) -> Result<f64> {
    Ok(match is_driver(card) {
        true => pot_current(card.model, card.ask(&ReqCurrentPot)?.pot),
        false => f64::from(card.ask(&ReqRatings)?.max_current) / 100.0,
    })
}

fn set_limit(card: &mut Card, milliamperes: f64) -> Result<()> {
    card.require::<AdjustLimit>()?;
    let span = pot_current(card.model, LOWEST_POT)..=full_current(card.model);
    to_wire::<i32>(milliamperes, span, 1.0, "mA")?;
    let fits = |pot: &u8| pot_current(card.model, *pot) <= milliamperes + 1e-6;
    let pot = (LOWEST_POT..=255).rfind(fits).unwrap_or(LOWEST_POT);
    require_dark(card, "its current limit")?;
    card.tell(&AdjustLimit { adjust: Permit::On, diode: Permit::Off })?;
    let written = card.write(&SetCurrentPot(CurrentPot { pot }));
    written.and(card.tell(&AdjustLimit { adjust: Permit::Off, diode: Permit::Off }))
}

fn holds_power(card: &mut Card) -> Result<bool> {
    Ok(!is_driver(card) || status(card)?.contains(LaserStatus::CONSTANT_POWER))
}

fn set_mode(card: &mut Card, constant_power: bool) -> Result<()> {
    if holds_power(card)? == constant_power {
        return Ok(());
    }
    card.require::<ConstantPower>()?;
    require_dark(card, "its mode")?;
    // The same setpoint would mean something else.
    card.write(&SetSetpoint(Setpoint { setpoint: 0 }))?;
    if constant_power {
        card.tell(&ConstantPower)?
    } else {
        card.tell(&ConstantCurrent)?
    };
    let taken = holds_power(card)? == constant_power;
    card.confirm(taken, "the mode")
}

/// What the setpoint's full scale is, provided that it is a power, or else a current.
fn setpoint_scale(card: &mut Card, is_power: bool) -> Result<f64> {
    if holds_power(card)? != is_power {
        let held = if is_power { "current" } else { "power" };
        let cure = if is_driver(card) { "; change `mode` first" } else { "" };
        let why = format!("the {} holds its {held} constant{cure}", card.model);
        return Err(ErrorKind::Unsupported.error(why));
    }
    if is_power { full_power(card) } else { Ok(full_current(card.model)) }
}

fn set_setpoint(card: &mut Card, is_power: bool, value: f64) -> Result<()> {
    let full = setpoint_scale(card, is_power)?;
    let (most, unit) = if is_power { (full, "mW") } else { (limit(card)?, "mA") };
    let setpoint = to_wire(value, 0.0..=most, FULL_SCALE / full, unit)?;
    if card.ask(&ReqControlSource)?.source != Control::Software {
        let why = "the knob or the external input governs the laser; set `control` to software";
        return Err(ErrorKind::Unsupported.error(why));
    }
    card.write(&SetSetpoint(Setpoint { setpoint }))
}

pub fn settings(list: &mut List) {
    let bit = |bit| move |card: &mut Card| Ok(status(card)?.contains(bit));
    list.control("output", "Whether the laser emits", Switch, bit(LaserStatus::OUTPUT_ON), switch);
    list.reading("key", "Whether the key is on", Switch, bit(LaserStatus::KEY_ON));
    list.reading("interlock", "On if it is closed", Switch, bit(LaserStatus::INTERLOCK_CLOSED));
    list.reading("measured_power", "The power", Number("mW"), power);
    list.reading("measured_current", "The current", Number("mA"), current);
    let is_driver = list.knows::<AdjustLimit>();
    for (name, unit) in
        [("power", "mW"), ("current", "mA")].into_iter().take(1 + usize::from(is_driver))
    {
        let get = move |card: &mut Card| {
            Ok(setpoint_scale(card, unit == "mW")? * fraction(card.ask(&ReqSetpoint)?.setpoint))
        };
        let set = move |card: &mut Card, value| set_setpoint(card, unit == "mW", value);
        list.control(name, "The setpoint", Number(unit), get, set).slack(0.01);
    }
    let sources = &["software", "external", "knob"];
    list.fields_of::<SetControlSource>().choice(
        "control",
        "source",
        "What governs the output",
        sources,
    );
    list.fields_of::<SetDisplay>()
        .whole("brightness", "intensity", "The display's brightness")
        .choice("display", "units", "What the display shows", &["mA", "mW", "dBm"]);
    list.fields_of::<SetPanel>().whole("brightness", "intensity", "The display's brightness");
    let modes = &["disabled", "input", "output", "laser_on", "interlock", "setpoint_changed"];
    list.fields_of::<SetPorts>().ports(modes);
    if !is_driver {
        list.reading("current_limit", "The highest current", Number("mA"), limit);
        list.reading("power_limit", "The highest power", Number("mW"), full_power);
        let wavelength = |card: &mut Card| Ok(f64::from(card.ask(&ReqRatings)?.wavelength));
        list.reading("wavelength", "The wavelength", Number("nm"), wavelength);
        return;
    }
    let entry =
        list.parameter("current_limit", "The highest current", Number("mA"), limit, set_limit);
    entry.slack(1.0).hazard(OVERCURRENT);
    let mode =
        |card: &mut Card| Ok(if holds_power(card)? { "power" } else { "current" }.to_owned());
    let set = |card: &mut Card, word: String| set_mode(card, word == "power");
    list.parameter("mode", "What is held constant", Choice(&["current", "power"]), mode, set);
    let get = |card: &mut Card| Ok(f64::from(diode(card)?.0.calib));
    let set = |card: &mut Card, factor: f64| change_diode(card, |d| d.calib = factor as f32);
    list.parameter("calibration", "Light for a photocurrent", Number("mW/mA"), get, set);
    let get = |card: &mut Card| {
        Ok(if diode(card)?.0.polarity == Grounded::Anode { "anode" } else { "cathode" }.to_owned())
    };
    let set = |card: &mut Card, word: String| {
        let side = if word == "anode" { Grounded::Anode } else { Grounded::Cathode };
        change_diode(card, |diode| diode.polarity = side)
    };
    list.parameter(
        "grounded",
        "The diode's grounded side",
        Choice(&["cathode", "anode"]),
        get,
        set,
    )
    .hazard("the wrong polarity can destroy the diode");
}
