//! Quad detector readers and position aligners.

use leadscrew_protocol::apt::photonics::FULL_SCALE;
use leadscrew_protocol::apt::photonics::quad::*;

use super::part::Part;
use crate::driver::abilities::unsupported;
use crate::driver::apt::channel::{fraction, from_wire, share_of, to_wire};
use crate::driver::apt::{Channel, Kind, List};
use crate::driver::settings::Measure::{Choice, Number};
use crate::{ErrorKind, Result};

const MODES: &[&str] = &["monitor", "open", "closed", "automatic"];
const PER_VOLT: f64 = FULL_SCALE / 10.0;

/// What a quad detector sees and does, in volts.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Beam {
    /// The X and Y difference signals.
    pub difference: [f64; 2],
    /// The sum of the quadrants.
    pub sum: f64,
    /// The X and Y outputs.
    pub output: [f64; 2],
}

/// A TQD001, TPA101 or KPA101. Its gains and output limits are settings.
#[derive(Debug, Clone)]
pub struct QuadDetector(Part);
impl_device!(QuadDetector, "quad detector", Kind::Quad);

impl QuadDetector {
    /// The signals and the outputs.
    pub fn beam(&self) -> Result<Beam> {
        self.0.call(beam)
    }

    /// What the outputs carry.
    pub fn mode(&self) -> Result<QuadMode> {
        self.0.call(|chan| Ok(chan.ask(&ReqMode)?.mode))
    }

    /// Opens or closes the loop.
    pub fn set_mode(&self, mode: QuadMode) -> Result<()> {
        self.0.call(move |chan| set_mode(chan, mode))
    }

    /// Sets the X and Y outputs of an open loop. Volts outside the output limits are refused.
    pub fn set_output(&self, volts: [f64; 2]) -> Result<()> {
        self.0.call(move |chan| set_output(chan, volts.map(Some)))
    }
}

fn beam(chan: &mut Channel) -> Result<Beam> {
    let now = chan.ask(&ReqReadings)?;
    // X is reported negated.
    let volts = |x: i16, y: i16| [0.0 - share_of(10.0, x), share_of(10.0, y)];
    let (difference, output) = (volts(now.x_diff, now.y_diff), volts(now.x_pos, now.y_pos));
    Ok(Beam { difference, sum: from_wire(now.sum.into(), 6553.5), output })
}

fn set_mode(chan: &mut Channel, mode: QuadMode) -> Result<()> {
    if mode == QuadMode::Automatic && !chan.model.starts_with("KPA") {
        return Err(unsupported(chan.model, "open its loop automatically"));
    }
    chan.write(&SetMode(Operation { mode }))
}

/// An output that is `None` stays as it is.
fn steering(chan: &mut Channel, [x, y]: [Option<f64>; 2]) -> Result<Steering> {
    if chan.ask(&ReqMode)?.mode != QuadMode::OpenLoop {
        return Err(ErrorKind::Unsupported.error("the outputs are in use; set `mode` to open"));
    }
    let (limits, now) = (chan.ask(&ReqDemand)?, chan.ask(&ReqSteering)?);
    let wire = |volts: Option<f64>, low: i16, high: i16, kept: i16| {
        let [low, high] = [low, high].map(|end| (1e4 * fraction(end)).round() / 1e3);
        volts.map_or(Ok(kept), |volts| to_wire(volts, low..=high, PER_VOLT, "V"))
    };
    let x_pos = wire(x, limits.x_min, limits.x_max, now.x_pos.saturating_neg())?;
    let y_pos = wire(y, limits.y_min, limits.y_max, now.y_pos)?;
    Ok(Steering { x_pos, y_pos })
}

fn set_output(chan: &mut Channel, volts: [Option<f64>; 2]) -> Result<()> {
    let Steering { x_pos, y_pos } = steering(chan, volts)?;
    chan.tell(&SetSteering(Steering { x_pos, y_pos }))?;
    let found = chan.ask(&ReqSteering)?;
    let taken =
        found.x_pos.saturating_neg().abs_diff(x_pos) < 33 && found.y_pos.abs_diff(y_pos) < 33;
    chan.confirm(taken, "the outputs")
}

pub fn settings(list: &mut List) {
    list.reading("sum", "The sum of the quadrants", Number("V"), |chan| Ok(beam(chan)?.sum));
    for (axis, [difference, output]) in
        [["x_diff", "x_output"], ["y_diff", "y_output"]].into_iter().enumerate()
    {
        let get = move |chan: &mut Channel| Ok(beam(chan)?.difference[axis]);
        list.reading(difference, "A difference signal", Number("V"), get);
        let get = move |chan: &mut Channel| Ok(beam(chan)?.output[axis]);
        let (only, index) = (move |volts| [0, 1].map(|n| (n == axis).then_some(volts)), list.index);
        let set = move |chan: &mut Channel, volts| set_output(chan, only(volts));
        list.control(output, "An output, which an open loop obeys", Number("V"), get, set)
            .check(move |own, volts| steering(&mut own.channel(index), only(volts)).map(drop))
            .slack(0.01);
    }
    let get = |chan: &mut Channel| {
        let code = usize::from(u16::from(chan.ask(&ReqMode)?.mode));
        Ok(MODES.get(code.wrapping_sub(1)).unwrap_or(&"unknown").to_string())
    };
    let set = |chan: &mut Channel, word: String| {
        set_mode(chan, (1 + MODES.iter().take_while(|own| **own != word).count() as u16).into())
    };
    list.control("mode", "What the outputs carry", Choice(MODES), get, set);
    list.fields_of::<SetGains>().gains(FULL_SCALE);
    let mut demand = list.fields_of::<SetDemand>();
    for name in ["x_min", "x_max", "y_min", "y_max"] {
        demand.scaled(name, name, "A limit of an output", "V", PER_VOLT);
    }
    for name in ["x_sense", "y_sense"] {
        demand.scaled(name, name, "An output's gain, from -1 to 1", "", FULL_SCALE);
    }
    demand.choice("on_opening", "open_loop", "What the outputs do", &["zero", "hold"]);
    demand.choice("route", "route", "Where they go", &["sma", "sma_and_hub"]);
    list.fields_of::<SetTuning>()
        .real("derivative_cutoff", "d_cutoff", "The cut-off of the derivative's filter", "Hz")
        .switch("derivative_filter", "d_filter_on", "Whether that filter is on", [2, 1])
        .real("notch_frequency", "notch_fc", "The centre of the notch filter", "Hz")
        .real("notch_q", "notch_q", "Its sharpness", "")
        .switch("notch", "notch_on", "Whether it is on", [2, 1]);
    list.fields_of::<SetPorts>().ports(&[
        "disabled",
        "input",
        "toggle_loop",
        "output",
        "sum_in_range",
        "centred",
        "sum_in_range_and_centred",
    ]);
    list.fields_of::<SetDisplay>().brightness();
}
