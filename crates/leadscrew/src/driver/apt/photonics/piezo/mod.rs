//! Piezo drivers: volts, the voltage limit, the loop, zeroing and waveforms.

mod axis;
mod sweep;
mod waveform;
pub(super) mod zero;

use std::time::Duration;

use leadscrew_protocol::apt::photonics::FULL_SCALE;
use leadscrew_protocol::apt::photonics::piezo::*;

use super::part::Part;
use crate::driver::apt::channel::{fraction, from_wire, share_of, to_wire};
use crate::driver::apt::{Channel, Kind, List};
use crate::driver::handle::{OnStop, Step};
use crate::driver::settings::Measure::{Choice, Number};
use crate::{Consent, ErrorKind, Pending, Profile, Result};

pub use axis::PiezoAxis;

const OVERVOLTAGE: &str = "too high a limit can destroy the actuator";
/// An MPZ601 has no message for its limit.
const MPZ_LIMIT: f64 = 75.0;

#[derive(Default)]
pub struct Memory {
    /// The speed and acceleration of moves. With neither, a move is a single step.
    pub rates: Profile,
    /// The position less the gauge's reading.
    offset: f64,
    /// The reading that the loop is heading for, and whether the last one was near it.
    target: Option<f64>,
    was_near: bool,
    sweep: Option<sweep::Sweep>,
    /// Whether the last motion was a jog, which ends at an end of the travel.
    jogged: bool,
    /// When the zeroing in progress was ordered, and whether the loop was closed then.
    zero_ordered: Option<Duration>,
    was_closed: bool,
    /// Whether a zeroing has begun, and nobody has seen it to its end.
    zero_unfinished: bool,
    table: waveform::Table,
}

impl Memory {
    /// Ends the move in progress, because something else governs the output now.
    fn drop_target(&mut self) {
        (self.target, self.sweep) = (None, None);
    }
}

/// One channel of a piezo driver. In closed loop it is also an ordinary [`Axis`](crate::Axis).
#[derive(Debug, Clone)]
pub struct Piezo(pub(crate) Part);
impl_device!(Piezo, "piezo driver", Kind::Piezo);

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
        self.0.call(move |chan| set_volts(chan, volts))
    }

    /// The highest output, in volts.
    pub fn voltage_limit(&self) -> Result<f64> {
        self.0.call(limit)
    }

    /// Sets the limit to 75, 100 or 150 V, keeping the output. Raising it needs consent.
    pub fn set_voltage_limit(&self, volts: f64, consent: Consent) -> Result<()> {
        self.0.call(move |chan| {
            let hazard = (volts > limit(chan)?).then_some(OVERVOLTAGE);
            consent.require("raising the voltage limit", hazard)?;
            set_limit(chan, volts)
        })
    }

    /// Whether the strain gauge governs the output.
    pub fn is_closed_loop(&self) -> Result<bool> {
        self.0.call(is_closed)
    }

    /// Closes or opens the loop, smoothly.
    pub fn set_closed_loop(&self, closed: bool) -> Result<()> {
        self.0.call(move |chan| choose_loop(chan, closed))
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
        self.start_stop_waveform().wait()
    }

    pub(crate) fn start_stop_waveform(&self) -> Pending<()> {
        let stop = |chan: &mut Channel, _| chan.tell(&StopWaveform(chan.which())).map(Step::Done);
        self.0.operate("ending the waveform", OnStop::GoesOn, Duration::MAX, stop)
    }

    fn play(
        &self,
        kind: SampleKind,
        wave: Vec<f64>,
        interval: Duration,
        cycles: Option<u32>,
    ) -> Pending<()> {
        let name = "loading the waveform";
        self.0.operate(name, OnStop::Ends, waveform::LONGEST_LOAD, move |chan, elapsed| {
            if elapsed.is_zero() {
                let delay = waveform::ticks(chan, interval.as_secs_f64())?;
                let cycles = cycles.map(|count| to_wire(count.into(), 1.0..=2e9, 1.0, "cycles"));
                let cycles = cycles.transpose()?.unwrap_or(0);
                waveform::prepare(chan, kind, wave.clone(), |plan| {
                    plan.delay = delay;
                    waveform::set_cycles(plan, cycles);
                })?;
            }
            waveform::load(chan)
        })
    }
}

fn status(chan: &mut Channel) -> Result<GetStatus> {
    chan.ask(&ReqStatus(chan.which()))
}

/// The voltage limit, read afresh because the front panel or another message can change it.
fn limit(chan: &mut Channel) -> Result<f64> {
    let volts = if chan.knows::<ReqCubeIo>() {
        chan.ask(&ReqCubeIo(chan.which()))?.voltage_limit.volts()
    } else if chan.knows::<ReqMaxVolts>() {
        Some(f64::from(chan.ask(&ReqMaxVolts(chan.which()))?.max_volts) / 10.0)
    } else {
        Some(MPZ_LIMIT)
    };
    let unknown = || ErrorKind::BadReply.error("the controller gave no usable voltage limit");
    volts.filter(|volts| (1.0..=150.0).contains(volts)).ok_or_else(unknown)
}

fn set_limit(chan: &mut Channel, new: f64) -> Result<()> {
    let code = VoltageLimit::ALL.into_iter().find(|(_, volts)| *volts == new);
    let wrong = || ErrorKind::Invalid.error(format!("a limit is 75, 100 or 150 V, not {new} V"));
    let (code, old, channel) = (code.ok_or_else(wrong)?.0, limit(chan)?, chan.ident.into());
    if new == old {
        return Ok(());
    }
    if !chan.knows::<SetCubeIo>() {
        chan.require::<SetMaxVolts>()?;
    }
    require_loop(chan, false)?;
    chan.tell_if_known(&StopWaveform(chan.which()))?;
    let output = (fraction(chan.ask(&ReqOutputVolts(chan.which()))?.volts) * old).max(0.0);
    if output > new {
        let why = format!("the output is at {output:.1} V; bring it below {new} V first");
        return Err(ErrorKind::Invalid.error(why));
    }
    // The output is a fraction of the limit, so it shrinks before the limit grows.
    let share =
        |limit: f64| OutputVolts { channel, volts: (output / limit * FULL_SCALE).round() as i16 };
    command_volts(chan, share(new.max(old)))?;
    if chan.knows::<SetCubeIo>() {
        chan.update(|SetCubeIo(io)| io.voltage_limit = code)?;
    } else {
        let (max_volts, flags) = ((new * 10.0) as u16, Rating::empty());
        chan.tell(&SetMaxVolts(MaxVolts { channel, max_volts, flags }))?;
    }
    let taken = limit(chan)? == new;
    chan.confirm(taken, "the voltage limit")?;
    command_volts(chan, share(new))
}

fn volts(chan: &mut Channel) -> Result<f64> {
    let share = status(chan)?.volts;
    Ok(share_of(limit(chan)?, share))
}

/// The demand for a voltage, if the channel can take that now.
fn demand(chan: &mut Channel, volts: f64) -> Result<OutputVolts> {
    let limit = limit(chan)?;
    let volts = to_wire(volts, 0.0..=limit, FULL_SCALE / limit, "V")?;
    require_loop(chan, false)?;
    Ok(OutputVolts { channel: chan.ident.into(), volts })
}

fn set_volts(chan: &mut Channel, volts: f64) -> Result<()> {
    let demand = demand(chan, volts)?;
    command_volts(chan, demand)
}

/// A unit may answer with the output itself, which is slewing, so this looks more than once.
fn command_volts(chan: &mut Channel, wanted: OutputVolts) -> Result<()> {
    chan.tell(&SetOutputVolts(wanted.clone()))?;
    for _ in 0..20 {
        if chan.ask(&ReqOutputVolts(chan.which()))?.volts.abs_diff(wanted.volts) < 100 {
            return Ok(());
        }
    }
    chan.confirm(false, "the voltage")
}

fn is_closed(chan: &mut Channel) -> Result<bool> {
    Ok(chan.ask(&ReqControlMode(chan.which()))?.mode.is_closed())
}

/// The controller would drop a command for the other mode without a word.
pub fn require_loop(chan: &mut Channel, closed: bool) -> Result<()> {
    zero::require_finished(chan)?;
    if is_closed(chan)? == closed {
        return Ok(());
    }
    let (now, wanted) = if closed { ("open", "closed") } else { ("closed", "open") };
    let why = format!("the {}'s loop is {now}; set `loop` to {wanted} first", chan.name());
    Err(ErrorKind::Unsupported.error(why))
}

fn choose_loop(chan: &mut Channel, closed: bool) -> Result<()> {
    zero::require_finished(chan)?;
    set_closed(chan, closed)
}

fn set_closed(chan: &mut Channel, closed: bool) -> Result<()> {
    if is_closed(chan)? != closed {
        let mode = if closed { LoopMode::ClosedSmooth } else { LoopMode::OpenSmooth };
        chan.tell(&SetControlMode(ControlMode { channel: chan.ident, mode }))?;
        chan.memory.piezo.drop_target();
    }
    let taken = is_closed(chan)? == closed;
    chan.confirm(taken, "the loop mode")
}

/// The travel in microns, if the controller can read it from the actuator.
pub(super) fn travel(chan: &mut Channel) -> Result<Option<f64>> {
    let steps = chan.knows::<ReqMaxTravel>().then(|| chan.ask(&ReqMaxTravel(chan.which())));
    Ok(steps.transpose()?.map(|got| f64::from(got.travel) / 10.0).filter(|travel| *travel > 0.0))
}

fn slew(chan: &mut Channel, closed: bool) -> Result<f64> {
    let rates = chan.ask(&ReqSlewRates(chan.which()))?;
    let steps = if closed { rates.slew_closed } else { rates.slew_open };
    Ok(from_wire(steps.into(), slew_step(limit(chan)?).recip()))
}

fn set_slew(chan: &mut Channel, closed: bool, rate: f64) -> Result<()> {
    let step = slew_step(limit(chan)?);
    // A rate that rounded to 0 would lift the limit.
    let least = if rate == 0.0 { 0.0 } else { step };
    let steps = to_wire(rate, least..=step * FULL_SCALE, 1.0 / step, "V/ms")?;
    chan.update(|SetSlewRates(set)| {
        *(if closed { &mut set.slew_closed } else { &mut set.slew_open }) = steps
    })
}

pub fn settings(list: &mut List) {
    axis::rate_settings(list);
    let limit =
        list.parameter("voltage_limit", "The highest output", Number("V"), limit, set_limit);
    limit.hazard(OVERVOLTAGE);
    let commanded = |chan: &mut Channel| {
        let share = chan.ask(&ReqOutputVolts(chan.which()))?.volts;
        Ok(share_of(self::limit(chan)?, share))
    };
    let index = list.index;
    list.control("voltage", "The open-loop demand", Number("V"), commanded, set_volts)
        .check(move |own, volts| demand(&mut own.channel(index), volts).map(drop))
        .slack(0.5)
        .moves(|_| true);
    list.reading("output", "The output, with any analogue inputs", Number("V"), volts);
    let mode = |chan: &mut Channel| {
        zero::finish_if_over(chan)?;
        Ok(if is_closed(chan)? { "closed" } else { "open" }.to_owned())
    };
    let set_mode = |chan: &mut Channel, word: String| choose_loop(chan, word == "closed");
    list.control("loop", "Whether the gauge governs", Choice(&["open", "closed"]), mode, set_mode);
    list.enabled("Whether the amplifier is on");
    zero::setting(list);
    waveform::settings(list);
    if list.knows::<SetSlewRates>() {
        for (name, closed) in [("slew_open", false), ("slew_closed", true)] {
            let get = move |chan: &mut Channel| slew(chan, closed);
            let set = move |chan: &mut Channel, rate| set_slew(chan, closed, rate);
            list.parameter(name, "The slew limit; 0 is none", Number("V/ms"), get, set)
                .slack(0.005);
        }
    }
    tuning(list);
    panel(list);
}

fn tuning(list: &mut List) {
    let (p, i) = ("The loop's proportional gain", "The loop's integral gain");
    list.fields_of::<SetPiGains>().whole("gain_p", "p", p).whole("gain_i", "i", i);
    list.fields_of::<SetPpcPid>()
        .real("gain_p", "p", p, "")
        .real("gain_i", "i", i, "")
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
    list.fields_of::<SetIntensity>().brightness();
    list.fields_of::<SetPanel>()
        .choice("wheel_mode", "js_mode", "What the wheel does", &["voltage", "jog", "presets"])
        .choice("wheel_gear", "gearbox", "How far a click goes", &["high", "medium", "low"]);
    list.fields_of::<SetPorts>().ports(&["disabled", "input", "step_up", "step_down", "output"]);
    if list.knows::<SetPorts>() {
        list.outputs(2);
    }
}
