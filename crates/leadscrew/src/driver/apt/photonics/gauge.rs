//! Strain gauge readers.

use leadscrew_protocol::apt::photonics::gauge::*;
use leadscrew_protocol::apt::photonics::piezo::SetIntensity;

use super::card::{Card, fraction};
use super::list::List;
use super::part::Part;
use super::{Kind, part_device, piezo};
use crate::driver::settings::Measure::Number;
use crate::{ErrorKind, Pending, Result};

/// A TSG001 or KSG101. Its setting `mode` decides which of the readings it can give.
#[derive(Debug, Clone)]
pub struct StrainGauge(Part);
part_device!(StrainGauge, Kind::Gauge, "strain gauge reader");

impl StrainGauge {
    /// The position, in microns.
    pub fn position(&self) -> Result<f64> {
        self.0.call(position)
    }

    /// The force, in newtons.
    pub fn force(&self) -> Result<f64> {
        self.0.call(force)
    }

    /// The reading as a fraction of full scale, in any mode.
    pub fn signal(&self) -> Result<f64> {
        self.0.call(signal)
    }

    /// Drives the actuator to 0 V and takes that as zero.
    pub fn zero(&self) -> Pending<()> {
        piezo::zero(&self.0)
    }
}

fn signal(card: &mut Card) -> Result<f64> {
    Ok(fraction(card.ask(&ReqReading(card.which()))?.reading))
}

fn require_mode(card: &mut Card, mode: GaugeMode, word: &str) -> Result<GetGaugeIo> {
    let other = || ErrorKind::Unsupported.error(format!("set `mode` to {word} to read a {word}"));
    Some(card.ask(&ReqGaugeIo(card.which()))?)
        .filter(|io| io.display_mode == mode)
        .ok_or_else(other)
}

fn position(card: &mut Card) -> Result<f64> {
    require_mode(card, GaugeMode::Position, "position")?;
    let unknown = || ErrorKind::Fault.error("the actuator gives no travel; is it connected?");
    Ok(piezo::travel(card)?.ok_or_else(unknown)? * signal(card)?)
}

fn force(card: &mut Card) -> Result<f64> {
    let full = require_mode(card, GaugeMode::Force, "force")?.force_calib;
    Ok(f64::from(full) / 1000.0 * signal(card)?)
}

pub(super) fn settings(list: &mut List) {
    list.reading("position", "The position, in position mode", Number("um"), position);
    list.reading("force", "The force, in force mode", Number("N"), force);
    list.reading("signal", "The reading, in any mode", Number("%"), |card| {
        Ok(100.0 * signal(card)?)
    });
    list.choice::<SetGaugeIo>(
        "mode",
        "display_mode",
        "What is measured",
        &["position", "voltage", "force"],
    );
    list.scaled::<SetGaugeIo>("full_force", "force_calib", "The force at full scale", "N", 1000.0);
    list.choice::<SetGaugeIo>(
        "hub_output",
        "hub_output",
        "Which bays get the signal",
        &["hub", "pair"],
    );
    list.field::<SetIntensity>("brightness", "intensity", "The display's brightness");
}
