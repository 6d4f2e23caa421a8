//! Laser sources and laser diode drivers.

use leadscrew_protocol::apt::photonics::FULL_SCALE;
use leadscrew_protocol::apt::photonics::laser::*;
use leadscrew_protocol::declare::Command;

use super::part::Part;
use crate::driver::apt::channel::{share_of, to_wire};
use crate::driver::apt::{Channel, Kind, List};
use crate::driver::settings::Measure::{Choice, Number, Switch};
use crate::{Consent, ErrorKind, Result};

const OVERCURRENT: &str = "too high a limit can destroy the diode";
/// How many times the status is read before the output counts as not having switched.
const LOOKS: usize = 30;

/// A laser source or a diode driver. Closing the rig or stopping it leaves the laser as it is.
#[derive(Debug, Clone)]
pub struct Laser(Part);
impl_device!(Laser, "laser", Kind::Laser);

impl Laser {
    /// Turns the laser on, and sees that it is. The key must be on and the interlock closed.
    pub fn enable(&self) -> Result<()> {
        self.0.call(|chan| switch(chan, true))
    }

    /// Turns the laser off, whatever its state.
    pub fn disable(&self) -> Result<()> {
        self.0.call(|chan| switch(chan, false))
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
        self.0.call(move |chan| set_setpoint(chan, true, milliwatts))
    }

    /// The measured current, in mA.
    pub fn current(&self) -> Result<f64> {
        self.0.call(current)
    }

    /// Sets a diode driver's current, in mA. More than its limit is refused.
    pub fn set_current(&self, milliamperes: f64) -> Result<()> {
        self.0.call(move |chan| set_setpoint(chan, false, milliamperes))
    }

    /// Makes a dark diode driver hold its power, or else its current. The setpoint drops to zero.
    pub fn set_constant_power(&self, constant_power: bool) -> Result<()> {
        self.0.call(move |chan| set_mode(chan, constant_power))
    }

    /// The highest current, in mA.
    pub fn current_limit(&self) -> Result<f64> {
        self.0.call(limit)
    }

    /// Sets a dark diode driver's limit, rounding down. Raising it needs consent.
    pub fn set_current_limit(&self, milliamperes: f64, consent: Consent) -> Result<()> {
        self.0.call(move |chan| {
            let hazard = (milliamperes > limit(chan)?).then_some(OVERCURRENT);
            consent.require("raising the current limit", hazard)?;
            set_limit(chan, milliamperes)
        })
    }
}

fn is_driver(chan: &Channel) -> bool {
    chan.knows::<AdjustLimit>()
}

fn status(chan: &mut Channel) -> Result<LaserStatus> {
    Ok(chan.ask(&ReqStatusBits)?.status)
}

/// Refuses to emit with the key off or the interlock open.
pub fn permit(chan: &mut Channel) -> Result<()> {
    let status = status(chan)?;
    let why = match [LaserStatus::KEY_ON, LaserStatus::INTERLOCK_CLOSED].map(|b| status.contains(b))
    {
        [true, true] => return Ok(()),
        [false, true] => "its key is off",
        [true, false] => "its interlock is open",
        [false, false] => "its key is off and its interlock is open",
    };
    Err(ErrorKind::Interlock.error(format!("the {} cannot emit: {why}", chan.model)))
}

pub fn switch(chan: &mut Channel, on: bool) -> Result<()> {
    let confirm = |chan: &mut Channel| {
        for _ in 0..LOOKS {
            if on { chan.tell(&EnableOutput) } else { chan.tell(&DisableOutput) }?;
            if status(chan)?.contains(LaserStatus::OUTPUT_ON) == on {
                return Ok(());
            }
        }
        chan.confirm(false, "the order to switch its output")
    };
    if !on {
        return confirm(chan);
    }
    permit(chan)?;
    // A laser that was not seen to come on must not do so later.
    confirm(chan).or_else(|error| chan.tell(&DisableOutput).and(permit(chan)).and(Err(error)))
}

fn require_dark(chan: &mut Channel, what: &str) -> Result<()> {
    let is_dark = !status(chan)?.contains(LaserStatus::OUTPUT_ON);
    ErrorKind::Invalid.unless(is_dark, format!("turn the laser off before changing {what}"))
}

/// A diode's calibration and polarity, in whichever form the unit uses, and whether that is floats.
fn diode(chan: &mut Channel) -> Result<(DiodeFloat, bool)> {
    let frame = chan.fetch(SetDiode::ROW)?;
    if let Ok(GetDiodeFloat(diode)) = frame.read() {
        return Ok((diode, true));
    }
    let Diode { calib, polarity, reserved, .. } = frame.read::<GetDiode>()?.0;
    Ok((DiodeFloat { calib: calib.into(), polarity, reserved }, false))
}

fn change_diode(chan: &mut Channel, change: impl FnOnce(&mut DiodeFloat)) -> Result<()> {
    require_dark(chan, "the diode")?;
    let (mut diode, floats) = diode(chan)?;
    change(&mut diode);
    let calib = to_wire(diode.calib.into(), 0.0..=65535.0, 1.0, "mW/mA")?;
    let DiodeFloat { polarity, reserved, .. } = diode;
    match floats {
        true => chan.tell(&SetDiodeFloat(diode)),
        false => {
            chan.tell(&SetDiode(Diode { form: Default::default(), calib, polarity, reserved }))
        }
    }
}

fn full_power(chan: &mut Channel) -> Result<f64> {
    let full = match is_driver(chan) {
        true => {
            let range = chan.ask(&ReqDiodeStatus)?.status.photocurrent_range();
            range.unwrap_or(0.0) * f64::from(diode(chan)?.0.calib)
        }
        false => f64::from(chan.ask(&ReqRatings)?.max_power) / 1e4,
    };
    let unknown = || ErrorKind::Unsupported.error("the power has no scale; is `calibration` set?");
    Some(full).filter(|full| *full > 0.0 && full.is_finite()).ok_or_else(unknown)
}

fn power(chan: &mut Channel) -> Result<f64> {
    let share = match is_driver(chan) {
        true => chan.ask(&ReqDiodeStatus)?.photocurrent,
        false => chan.ask(&ReqOutput)?.power,
    };
    Ok(share_of(full_power(chan)?, share))
}

fn current(chan: &mut Channel) -> Result<f64> {
    Ok(match is_driver(chan) {
        true => share_of(full_current(chan.model), chan.ask(&ReqDiodeStatus)?.current),
        false => {
            let share = chan.ask(&ReqOutput)?.current;
            share_of(limit(chan)?, share)
        }
    })
}

fn limit(chan: &mut Channel) -> Result<f64> {
    Ok(match is_driver(chan) {
        true => shown_limit(chan.model, chan.ask(&ReqCurrentPot)?.pot),
        false => f64::from(chan.ask(&ReqRatings)?.max_current) / 100.0,
    })
}

/// To a hundredth of a mA, since a step of the potentiometer is nearly a whole one.
fn shown_limit(model: &str, pot: u8) -> f64 {
    (pot_current(model, pot) * 100.0).round() / 100.0
}

fn set_limit(chan: &mut Channel, milliamperes: f64) -> Result<()> {
    chan.require::<AdjustLimit>()?;
    let lowest = pot_current(chan.model, LOWEST_POT).min(shown_limit(chan.model, LOWEST_POT));
    let span = lowest..=full_current(chan.model);
    to_wire::<i32>(milliamperes, span, 1.0, "mA")?;
    let fits = |pot: &u8| pot_current(chan.model, *pot) <= milliamperes + 0.005;
    let pot = (LOWEST_POT..=255).rfind(fits).unwrap_or(LOWEST_POT);
    require_dark(chan, "its current limit")?;
    chan.tell(&AdjustLimit { adjust: Permit::On, diode: Permit::Off })?;
    let written = chan.write(&SetCurrentPot(CurrentPot { pot }));
    written.and(chan.tell(&AdjustLimit { adjust: Permit::Off, diode: Permit::Off }))
}

fn holds_power(chan: &mut Channel) -> Result<bool> {
    Ok(!is_driver(chan) || status(chan)?.contains(LaserStatus::CONSTANT_POWER))
}

fn set_mode(chan: &mut Channel, constant_power: bool) -> Result<()> {
    if holds_power(chan)? == constant_power {
        return Ok(());
    }
    chan.require::<ConstantPower>()?;
    require_dark(chan, "its mode")?;
    // Zeroed first, because the same setpoint means another output in the other mode.
    chan.write(&SetSetpoint(Setpoint { setpoint: 0 }))?;
    if constant_power { chan.tell(&ConstantPower) } else { chan.tell(&ConstantCurrent) }?;
    let taken = holds_power(chan)? == constant_power;
    chan.confirm(taken, "the mode")
}

/// What the setpoint's full scale is, provided that it is a power, or else a current.
fn setpoint_scale(chan: &mut Channel, is_power: bool) -> Result<f64> {
    if holds_power(chan)? != is_power {
        let held = if is_power { "current" } else { "power" };
        let cure = if is_driver(chan) { "; change `mode` first" } else { "" };
        let why = format!("the {} holds its {held} constant{cure}", chan.model);
        return Err(ErrorKind::Unsupported.error(why));
    }
    if is_power { full_power(chan) } else { Ok(full_current(chan.model)) }
}

/// The setpoint for a power or a current, if the laser can take that now.
fn setpoint(chan: &mut Channel, is_power: bool, value: f64) -> Result<Setpoint> {
    let full = setpoint_scale(chan, is_power)?;
    let (most, unit) = if is_power { (full, "mW") } else { (limit(chan)?, "mA") };
    let setpoint = to_wire(value, 0.0..=most, FULL_SCALE / full, unit)?;
    if chan.ask(&ReqControlSource)?.source != Control::Software {
        let why = "the knob or the external input governs the laser; set `control` to software";
        return Err(ErrorKind::Unsupported.error(why));
    }
    Ok(Setpoint { setpoint })
}

fn set_setpoint(chan: &mut Channel, is_power: bool, value: f64) -> Result<()> {
    let setpoint = setpoint(chan, is_power, value)?;
    chan.write(&SetSetpoint(setpoint))
}

pub fn settings(list: &mut List) {
    let bit = |bit| move |chan: &mut Channel| Ok(status(chan)?.contains(bit));
    list.control("output", "Whether the laser emits", Switch, bit(LaserStatus::OUTPUT_ON), switch)
        .emission();
    list.reading("key", "Whether the key is on", Switch, bit(LaserStatus::KEY_ON));
    list.reading("interlock", "On if it is closed", Switch, bit(LaserStatus::INTERLOCK_CLOSED));
    list.reading("measured_power", "The power", Number("mW"), power);
    list.reading("measured_current", "The current", Number("mA"), current);
    let is_driver = list.knows::<AdjustLimit>();
    for (name, unit) in
        [("power", "mW"), ("current", "mA")].into_iter().take(1 + usize::from(is_driver))
    {
        let get = move |chan: &mut Channel| {
            Ok(share_of(setpoint_scale(chan, unit == "mW")?, chan.ask(&ReqSetpoint)?.setpoint))
        };
        let set = move |chan: &mut Channel, value| set_setpoint(chan, unit == "mW", value);
        let index = list.index;
        list.control(name, "The setpoint", Number(unit), get, set)
            .check(move |own, value| {
                setpoint(&mut own.channel(index), unit == "mW", value).map(drop)
            })
            .slack(0.01);
    }
    let sources = &["software", "external", "knob"];
    list.fields_of::<SetControlSource>().choice(
        "control",
        "source",
        "What governs the output",
        sources,
    );
    let (summary, units) = ("What the display shows", &["mA", "mW", "dBm"]);
    list.fields_of::<SetDisplay>().brightness().choice("display", "units", summary, units);
    list.fields_of::<SetPanel>().brightness();
    let modes = &["disabled", "input", "output", "laser_on", "interlock", "setpoint_changed"];
    list.fields_of::<SetPorts>().ports(modes);
    if !is_driver {
        list.reading("current_limit", "The highest current", Number("mA"), limit);
        list.reading("power_limit", "The highest power", Number("mW"), full_power);
        let wavelength = |chan: &mut Channel| Ok(f64::from(chan.ask(&ReqRatings)?.wavelength));
        list.reading("wavelength", "The wavelength", Number("nm"), wavelength);
        return;
    }
    let entry =
        list.parameter("current_limit", "The highest current", Number("mA"), limit, set_limit);
    entry.slack(1.0).hazard(OVERCURRENT);
    let mode =
        |chan: &mut Channel| Ok(if holds_power(chan)? { "power" } else { "current" }.to_owned());
    let set = |chan: &mut Channel, word: String| set_mode(chan, word == "power");
    list.parameter("mode", "What is held constant", Choice(&["current", "power"]), mode, set);
    let get = |chan: &mut Channel| Ok(f64::from(diode(chan)?.0.calib));
    let set = |chan: &mut Channel, factor: f64| change_diode(chan, |d| d.calib = factor as f32);
    list.parameter("calibration", "Light for a photocurrent", Number("mW/mA"), get, set);
    let get = |chan: &mut Channel| {
        Ok(if diode(chan)?.0.polarity == Grounded::Anode { "anode" } else { "cathode" }.to_owned())
    };
    let set = |chan: &mut Channel, word: String| {
        let side = if word == "anode" { Grounded::Anode } else { Grounded::Cathode };
        change_diode(chan, |diode| diode.polarity = side)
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
