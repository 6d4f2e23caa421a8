//! Piezo drivers: volts, the voltage limit, the loop, zeroing and waveforms.

mod axis;
mod glide;
mod waveform;
pub(super) mod zero;

use std::time::Duration;

use leadscrew_protocol::apt::photonics::FULL_SCALE;
use leadscrew_protocol::apt::photonics::piezo::*;

use super::part::Part;
use super::part_device;
use crate::driver::apt::card::{fraction, to_wire};
use crate::driver::apt::{Card, Kind, List};
use crate::driver::settings::Measure::{Choice, Number};
use crate::{Consent, ErrorKind, Pending, Profile, Result};

pub use axis::PiezoAxis;

const OVERVOLTAGE: &str = "too high a limit can destroy the actuator";
/// An MPZ601 has no message for its limit.
const MPZ_LIMIT: f64 = 75.0;

#[derive(Default)]
pub struct Memory {
    /// The speed and acceleration of moves. With neither, a move is a single step.
    pub pace: Profile,
    /// The position less the gauge's reading.
    offset: f64,
    /// The reading that the loop is heading for, and whether the last one was near it.
    target: Option<f64>,
    was_near: bool,
    glide: Option<glide::Glide>,
    /// Whether the last motion was a jog, which ends at an end of the travel.
    jogged: bool,
    /// When the zeroing in progress was ordered, and whether the loop was closed then.
    zero_ordered: Option<Duration>,
    was_closed: bool,
    table: waveform::Table,
}

impl Memory {
    /// Something else governs the output now.
    fn let_go(&mut self) {
        (self.target, self.glide) = (None, None);
    }
}

/// One channel of a piezo driver. In closed loop it is also an ordinary [`Axis`](crate::Axis).
#[derive(Debug, Clone)]
pub struct Piezo(Part);
part_device!(Piezo, Kind::Piezo, "piezo driver");

impl Piezo {
    /// The channel that is the controller's axis `number`. A new handle is on the first.
    pub fn channel(&self, number: usize) -> Result<Self> {
        self.0.sibling(number).map(Self)
    }

    /// The output, in volts.
    pub fn voltage(&self) -> Result<f64> {
        self.0.call(volts)
    }

    /// Sets the output of an open loop. Volts below 0 or above the limit are refused.
    pub fn set_voltage(&self, volts: f64) -> Result<()> {
        self.0.call(move |card| set_volts(card, volts))
    }

    /// The highest output, in volts.
    pub fn voltage_limit(&self) -> Result<f64> {
        self.0.call(limit)
    }

    /// Sets the limit to 75, 100 or 150 V, keeping the output. Raising it needs consent.
    pub fn set_voltage_limit(&self, volts: f64, consent: Consent) -> Result<()> {
        self.0.call(move |card| {
            let hazard = (volts > limit(card)?).then_some(OVERVOLTAGE);
            consent.require("raising the voltage limit", hazard)?;
            set_limit(card, volts)
        })
    }

    /// Whether the strain gauge governs the output.
    pub fn is_closed_loop(&self) -> Result<bool> {
        self.0.call(is_closed)
    }

    /// Closes or opens the loop, smoothly.
    pub fn set_closed_loop(&self, closed: bool) -> Result<()> {
        self.0.call(move |card| set_closed(card, closed))
    }

    /// Drives the actuator to 0 V and takes that as position zero. The loop ends as it began.
    pub fn zero(&self) -> Pending<()> {
        self.0.carry_out("zeroing", zero::ZEROING)
    }

    /// Loads a waveform of volts and starts it, which is when the result is ready. It plays for
    /// `cycles`, or until [`stop_waveform`](Self::stop_waveform), with `interval` between samples.
    pub fn play_volts(
        &self,
        volts: &[f64],
        interval: Duration,
        cycles: Option<u32>,
    ) -> Pending<()> {
        self.play(SampleKind::Volts, volts.to_vec(), interval, cycles)
    }

    /// Like [`play_volts`](Self::play_volts) for a closed loop, in fractions of the travel.
    pub fn play_positions(
        &self,
        path: &[f64],
        interval: Duration,
        cycles: Option<u32>,
    ) -> Pending<()> {
        self.play(SampleKind::Position, path.to_vec(), interval, cycles)
    }

    /// Ends the waveform where it is.
    pub fn stop_waveform(&self) -> Result<()> {
        self.0.call(|card| card.tell(&StopWaveform(card.which())))
    }

    fn play(
        &self,
        kind: SampleKind,
        wave: Vec<f64>,
        interval: Duration,
        cycles: Option<u32>,
    ) -> Pending<()> {
        self.0.operate("loading the waveform", waveform::LONGEST_LOAD, move |card, elapsed| {
            if elapsed.is_zero() {
                let delay = waveform::ticks(card, interval.as_secs_f64())?;
                let cycles = cycles.map(|count| to_wire(count.into(), 1.0..=2e9, 1.0, "cycles"));
                let cycles = cycles.transpose()?.unwrap_or(0);
                waveform::prepare(card, kind, wave.clone(), |plan| {
                    plan.delay = delay;
                    waveform::set_cycles(plan, cycles);
                })?;
            }
            waveform::load(card)
        })
    }
}

fn status(card: &mut Card) -> Result<GetStatus> {
    card.ask(&ReqStatus(card.which()))
}

/// It is read afresh each time, because the front panel or another message can change it.
fn limit(card: &mut Card) -> Result<f64> {
    let volts = if card.knows::<ReqCubeIo>() {
        card.ask(&ReqCubeIo(card.which()))?.voltage_limit.volts()
    } else if card.knows::<ReqMaxVolts>() {
        Some(f64::from(card.ask(&ReqMaxVolts(card.which()))?.max_volts) / 10.0)
    } else {
        Some(MPZ_LIMIT)
    };
    let unknown = || ErrorKind::BadReply.error("the controller gave no usable voltage limit");
    volts.filter(|volts| (1.0..=150.0).contains(volts)).ok_or_else(unknown)
}

fn set_limit(card: &mut Card, new: f64) -> Result<()> {
    let code = VoltageLimit::ALL.into_iter().find(|(_, volts)| *volts == new);
    let wrong = || ErrorKind::Invalid.error(format!("a limit is 75, 100 or 150 V, not {new} V"));
    let (code, old, channel) = (code.ok_or_else(wrong)?.0, limit(card)?, card.channel.into());
    if new == old {
        return Ok(());
    }
    if !card.knows::<SetCubeIo>() {
        card.require::<SetMaxVolts>()?;
    }
    require_loop(card, false)?;
    if card.knows::<StopWaveform>() {
        card.tell(&StopWaveform(card.which()))?;
    }
    let standing = (fraction(card.ask(&ReqOutputVolts(card.which()))?.volts) * old).max(0.0);
    if standing > new {
        let why = format!("the output is at {standing:.1} V; bring it below {new} V first");
        return Err(ErrorKind::Invalid.error(why));
    }
    // The output is a fraction of the limit, so it shrinks before the limit grows.
    let share =
        |limit: f64| OutputVolts { channel, volts: (standing / limit * FULL_SCALE).round() as i16 };
    command_volts(card, share(new.max(old)))?;
    if card.knows::<SetCubeIo>() {
        card.update(|SetCubeIo(io)| io.voltage_limit = code)?;
    } else {
        let (max_volts, flags) = ((new * 10.0) as u16, Rating::empty());
        card.tell(&SetMaxVolts(MaxVolts { channel, max_volts, flags }))?;
    }
    let taken = limit(card)? == new;
    card.confirm(taken, "the voltage limit")?;
    command_volts(card, share(new))
}

fn volts(card: &mut Card) -> Result<f64> {
    Ok(fraction(status(card)?.volts) * limit(card)?)
}

fn set_volts(card: &mut Card, volts: f64) -> Result<()> {
    let limit = limit(card)?;
    let volts = to_wire(volts, 0.0..=limit, FULL_SCALE / limit, "V")?;
    require_loop(card, false)?;
    command_volts(card, OutputVolts { channel: card.channel.into(), volts })
}

/// A unit may answer with the output itself, which is slewing, so this looks more than once.
fn command_volts(card: &mut Card, wanted: OutputVolts) -> Result<()> {
    card.tell(&SetOutputVolts(wanted.clone()))?;
    for _ in 0..20 {
        if card.ask(&ReqOutputVolts(card.which()))?.volts.abs_diff(wanted.volts) < 100 {
            return Ok(());
        }
    }
    card.confirm(false, "the voltage")
}

fn is_closed(card: &mut Card) -> Result<bool> {
    Ok(card.ask(&ReqControlMode(card.which()))?.mode.is_closed())
}

/// The controller would drop a command for the other mode without a word.
pub fn require_loop(card: &mut Card, closed: bool) -> Result<()> {
    if is_closed(card)? == closed {
        return Ok(());
    }
    let (now, wanted) = if closed { ("open", "closed") } else { ("closed", "open") };
    let why = format!("the {}'s loop is {now}; set `loop` to {wanted} first", card.model);
    Err(ErrorKind::Unsupported.error(why))
}

fn set_closed(card: &mut Card, closed: bool) -> Result<()> {
    if is_closed(card)? != closed {
        let mode = if closed { LoopMode::ClosedSmooth } else { LoopMode::OpenSmooth };
        card.tell(&SetControlMode(ControlMode { channel: card.channel, mode }))?;
        card.memory.piezo.let_go();
    }
    let taken = is_closed(card)? == closed;
    card.confirm(taken, "the loop mode")
}

/// The travel in microns, if the controller can read it from the actuator.
pub(super) fn travel(card: &mut Card) -> Result<Option<f64>> {
    let steps = card.knows::<ReqMaxTravel>().then(|| card.ask(&ReqMaxTravel(card.which())));
    Ok(steps.transpose()?.map(|got| f64::from(got.travel) / 10.0).filter(|travel| *travel > 0.0))
}

fn slew(card: &mut Card, closed: bool) -> Result<f64> {
    let rates = card.ask(&ReqSlewRates(card.which()))?;
    let steps = if closed { rates.slew_closed } else { rates.slew_open };
    Ok(f64::from(steps) * slew_step(limit(card)?))
}

fn set_slew(card: &mut Card, closed: bool, rate: f64) -> Result<()> {
    let step = slew_step(limit(card)?);
    // A rate that rounded to 0 would lift the limit.
    let least = if rate == 0.0 { 0.0 } else { step };
    let steps = to_wire(rate, least..=step * FULL_SCALE, 1.0 / step, "V/ms")?;
    card.update(|SetSlewRates(set)| {
        *(if closed { &mut set.slew_closed } else { &mut set.slew_open }) = steps
    })
}

pub fn settings(list: &mut List) {
    axis::pace_settings(list);
    let limit =
        list.parameter("voltage_limit", "The highest output", Number("V"), limit, set_limit);
    limit.hazard(OVERVOLTAGE);
    let commanded = |card: &mut Card| {
        Ok(fraction(card.ask(&ReqOutputVolts(card.which()))?.volts) * self::limit(card)?)
    };
    list.control("voltage", "The open-loop demand", Number("V"), commanded, set_volts)
        .slack(0.5)
        .moves(|_| true);
    list.reading("output", "The output, with any analogue inputs", Number("V"), volts);
    let mode = |card: &mut Card| Ok(if is_closed(card)? { "closed" } else { "open" }.to_owned());
    let set_mode = |card: &mut Card, word: String| set_closed(card, word == "closed");
    list.control("loop", "Whether the gauge governs", Choice(&["open", "closed"]), mode, set_mode);
    list.enabled("Whether the amplifier is on");
    zero::setting(list);
    waveform::settings(list);
    if list.knows::<SetSlewRates>() {
        for (name, closed) in [("slew_open", false), ("slew_closed", true)] {
            let get = move |card: &mut Card| slew(card, closed);
            let set = move |card: &mut Card, rate| set_slew(card, closed, rate);
            list.parameter(name, "The slew limit; 0 is none", Number("V/ms"), get, set)
                .slack(0.005);
        }
    }
    tuning(list);
    panel(list);
}

fn tuning(list: &mut List) {
    list.fields_of::<SetPiGains>().whole("gain_p", "p", "The loop's proportional gain").whole(
        "gain_i",
        "i",
        "The loop's integral gain",
    );
    list.fields_of::<SetPpcPid>()
        .real("gain_p", "p", "The loop's proportional gain", "")
        .real("gain_i", "i", "The loop's integral gain", "")
        .real("gain_d", "d", "The loop's derivative gain", "")
        .real("derivative_cutoff", "d_cutoff", "The cut-off of the derivative's filter", "Hz")
        .switch("derivative_filter", "d_filter", "Whether that filter is on", [2, 1]);
    list.fields_of::<SetAmplifierIo>()
        .choice("current_limit", "current_limit", "The most current", &["100mA", "250mA", "500mA"])
        .choice("filter", "lp_filter", "The outputs' filter", &["10Hz", "100Hz", "5kHz", "off"]);
}

fn panel(list: &mut List) {
    let (external, knob) = ("Whether the analogue input adds on", "Whether the knob adds on");
    list.fields_of::<SetInputSource>().switch("external_input", "source", external, [0, 1]).switch(
        "knob_input",
        "source",
        knob,
        [0, 2],
    );
    list.fields_of::<SetPpcIo>()
        .switch("external_input", "control_src", external, [0, 1])
        .switch("knob_input", "control_src", knob, [0, 2])
        .choice("monitor", "monitor_sig", "The monitor output", &["volts", "raw", "position"]);
    let routes = &["hub", "pair", "sma"];
    list.fields_of::<SetCubeIo>().choice("feedback", "hub_input", "The gauge's way in", routes);
    list.fields_of::<SetIntensity>().whole("brightness", "intensity", "The display's brightness");
    list.fields_of::<SetPanel>()
        .choice("wheel_mode", "js_mode", "What the wheel does", &["voltage", "jog", "presets"])
        .choice("wheel_gear", "gearbox", "How far a click goes", &["high", "medium", "low"]);
    list.fields_of::<SetPorts>().ports(&["disabled", "input", "step_up", "step_down", "output"]);
    if list.knows::<SetPorts>() {
        list.outputs(2);
    }
}
