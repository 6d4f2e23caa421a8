//! Strain gauge readers.

use leadscrew_protocol::apt::photonics::gauge::*;
use leadscrew_protocol::apt::photonics::piezo::SetIntensity;

use super::part::Part;
use super::piezo;
use crate::driver::apt::channel::share_of;
use crate::driver::apt::{Channel, Kind, List};
use crate::driver::settings::Measure::Number;
use crate::{ErrorKind, Pending, Result};

/// A TSG001 or KSG101. Its setting `mode` decides which of the readings it can give.
#[derive(Debug, Clone)]
pub struct StrainGauge(pub(crate) Part);
impl_device!(StrainGauge, "strain gauge reader", Kind::Gauge);

impl StrainGauge {
    /// The position, in microns.
    pub fn position(&self) -> Result<f64> {
        self.0.call(position)
    }

    /// The force, in newtons.
    pub fn force(&self) -> Result<f64> {
        self.0.call(force)
    }

    /// The signal, in volts. The address option `full_voltage=` gives its scale.
    pub fn voltage(&self) -> Result<f64> {
        self.0.call(voltage)
    }

    /// The reading as a fraction of full scale, in any mode.
    pub fn signal(&self) -> Result<f64> {
        self.0.call(|chan| signal(chan, 1.0))
    }

    /// Drives the actuator to 0 V and takes that as zero.
    pub fn zero(&self) -> Pending<()> {
        self.0.carry_out("zeroing", piezo::zero::ZEROING)
    }
}

fn signal(chan: &mut Channel, full_scale: f64) -> Result<f64> {
    Ok(share_of(full_scale, chan.ask(&ReqReading(chan.which()))?.reading))
}

fn require_mode(chan: &mut Channel, mode: GaugeMode, word: &str) -> Result<GetGaugeIo> {
    let other = || ErrorKind::Unsupported.error(format!("set `mode` to {word} to read a {word}"));
    Some(chan.ask(&ReqGaugeIo(chan.which()))?)
        .filter(|io| io.display_mode == mode)
        .ok_or_else(other)
}

fn position(chan: &mut Channel) -> Result<f64> {
    require_mode(chan, GaugeMode::Position, "position")?;
    let unknown = || ErrorKind::Fault.error("the actuator gives no travel; is it connected?");
    let travel = piezo::travel(chan)?.ok_or_else(unknown)?;
    signal(chan, travel)
}

fn force(chan: &mut Channel) -> Result<f64> {
    let full = require_mode(chan, GaugeMode::Force, "force")?.force_calib;
    signal(chan, f64::from(full) / 1000.0)
}

/// No message gives the full scale, and nor does the manual.
fn voltage(chan: &mut Channel) -> Result<f64> {
    require_mode(chan, GaugeMode::Voltage, "voltage")?;
    let why = "its full scale is not known; add it to the address, as in full_voltage=10V";
    let full = chan.memory.full_voltage.ok_or_else(|| ErrorKind::Unsupported.error(why))?;
    signal(chan, full)
}

pub fn settings(list: &mut List) {
    piezo::zero::setting(list);
    list.reading("position", "The position, in position mode", Number("um"), position);
    list.reading("voltage", "The signal, in voltage mode", Number("V"), voltage);
    list.reading("force", "The force, in force mode", Number("N"), force);
    list.reading("signal", "The reading, in any mode", Number("%"), |chan| signal(chan, 100.0));
    list.fields_of::<SetGaugeIo>()
        .choice("mode", "display_mode", "What is measured", &["position", "voltage", "force"])
        .scaled("full_force", "force_calib", "The force at full scale", "N", 1000.0)
        .choice("hub_output", "hub_output", "Which bays get the signal", &["hub", "pair"]);
    list.fields_of::<SetIntensity>().brightness();
    list.fields_of::<SetPorts>()
        .ports(&[
            "disabled",
            "input",
            "output",
            "below_lower",
            "above_lower",
            "below_upper",
            "above_upper",
            "between",
            "outside",
        ])
        .scaled("trigger_lower", "lower", "The ports' lower threshold", "%", 1.0)
        .scaled("trigger_upper", "upper", "The ports' upper threshold", "%", 1.0)
        .whole("smoothing", "smoothing", "How many samples the display averages");
}
