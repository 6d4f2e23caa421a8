//! Piezo drivers: volts, the voltage limit, the loop, zeroing and waveforms.

use std::time::Duration;

use leadscrew_protocol::apt::general::{EnableState, ReqEnableState, SetEnableState, Switch};
use leadscrew_protocol::apt::photonics::FULL_SCALE;
use leadscrew_protocol::apt::photonics::piezo::*;

use super::card::{Card, fraction, to_wire};
use super::list::List;
use super::part::Part;
use super::{Kind, part_device};
use crate::controller::Step;
use crate::driver::settings::Measure::{Choice, Number, Switch as OnOff};
use crate::{Consent, ErrorKind, Pending, Result};

const OVERVOLTAGE: &str = "too high a limit can destroy the actuator";
/// An MPZ601 has no message for its limit.
const MPZ_LIMIT: f64 = 75.0;
/// How long the status may take to show that zeroing has begun.
const ZERO_LAG: Duration = Duration::from_secs(1);
/// How many samples are sent before a stop gets its turn.
const BATCH: usize = 8;

/// One channel of a piezo driver. In closed loop it is also an ordinary [`Axis`](crate::Axis).
#[derive(Debug, Clone)]
pub struct Piezo(Part);
part_device!(Piezo, Kind::Piezo, "piezo driver");

impl Piezo {
    /// The channel with `number`, counted from 1. A new handle is on the first.
    pub fn channel(&self, number: usize) -> Result<Self> {
        self.0.sibling(number).map(Self)
    }

    /// The output, in volts.
    pub fn volts(&self) -> Result<f64> {
        self.0.call(volts)
    }

    /// Sets the output of an open loop. Volts below 0 or above the limit are refused.
    pub fn set_volts(&self, volts: f64) -> Result<()> {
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
        zero(&self.0)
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
        let mut unsent = Vec::new();
        self.0.operate("loading the waveform", Duration::from_secs(300), move |card, elapsed| {
            if elapsed.is_zero() {
                unsent = prepare(card, kind, &wave, interval, cycles)?;
            }
            for sample in unsent.drain(..BATCH.min(unsent.len())) {
                card.tell(&SetSample(sample))?;
            }
            // Waiting for a reply keeps samples from queueing up ahead of a stop.
            status(card)?;
            if !unsent.is_empty() {
                return Ok(Step::Again(Duration::ZERO));
            }
            card.tell(&StartWaveform(card.which())).map(Step::Done)
        })
    }
}

/// Checks a waveform whole, says how it is to play, and returns its samples in wire form.
fn prepare(
    card: &mut Card,
    kind: SampleKind,
    wave: &[f64],
    interval: Duration,
    cycles: Option<u32>,
) -> Result<Vec<Sample>> {
    card.require::<SetSample>()?;
    let ((capacity, rate), channel) = (waveform_capacity(card.model), card.channel.into());
    let closed = kind == SampleKind::Position;
    require_loop(card, closed)?;
    let (top, unit) = if closed { (1.0, "of the travel") } else { (limit(card)?, "V") };
    let length = to_wire(wave.len() as f64, 1.0..=capacity.into(), 1.0, "samples")?;
    let sample = |(&value, index)| {
        Ok(Sample { channel, index, output: to_wire(value, 0.0..=top, FULL_SCALE / top, unit)? })
    };
    let samples = wave.iter().zip(0..).map(sample).collect::<Result<_>>()?;
    let plan = Playback {
        channel,
        mode: if cycles.is_some() { PlayMode::FIXED } else { PlayMode::CONTINUOUS },
        cycle_length: length,
        num_cycles: to_wire(cycles.unwrap_or(1).into(), 1.0..=2e9, 1.0, "cycles")?,
        delay: to_wire(interval.as_secs_f64(), 1.0 / rate..=1e5, rate, "s between samples")?,
        pre_rest: 0,
        post_rest: 0,
        trig_start: 0,
        trig_width: 1,
        trig_repeat: 0,
    };
    card.tell(&StopWaveform(card.which()))?;
    if card.knows::<SetSampleKind>() {
        card.tell(&SetSampleKind { lut_type: kind })?;
    }
    card.write(&SetPlayback(plan))?;
    Ok(samples)
}

pub(super) fn status(card: &mut Card) -> Result<GetStatus> {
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
pub(super) fn require_loop(card: &mut Card, closed: bool) -> Result<()> {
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
        card.memory.target = None;
    }
    let taken = is_closed(card)? == closed;
    card.confirm(taken, "the loop mode")
}

pub(super) fn start_zero(card: &mut Card) -> Result<()> {
    card.require::<Zero>()?;
    card.memory.was_closed = card.knows::<ReqControlMode>() && is_closed(card)?;
    card.tell(&Zero(card.which()))?;
    (card.memory.zero_ordered, card.memory.target) = (Some(card.now()), None);
    Ok(())
}

/// At first the status may still be that of an earlier zeroing.
pub(super) fn is_zeroing(card: &Card, status: PiezoStatus) -> bool {
    let just_ordered = card.memory.zero_ordered.is_some_and(|at| card.now() < at + ZERO_LAG);
    just_ordered || status.contains(PiezoStatus::ZEROING)
}

pub(super) fn finish_zero(card: &mut Card) -> Result<()> {
    if !status(card)?.status.contains(PiezoStatus::ZEROED) {
        return Err(ErrorKind::Fault.error("zeroing failed; is the strain gauge connected?"));
    }
    if card.knows::<SetControlMode>() { set_closed(card, card.memory.was_closed) } else { Ok(()) }
}

pub(super) fn zero(part: &Part) -> Pending<()> {
    part.operate("zeroing", Duration::from_secs(90), |card, elapsed| {
        if elapsed.is_zero() {
            start_zero(card)?;
        }
        let bits = status(card)?.status;
        match is_zeroing(card, bits) {
            true => Ok(Step::Again(Duration::from_millis(100))),
            false => finish_zero(card).map(Step::Done),
        }
    })
}

/// The travel in microns, if the controller can read it from the actuator.
pub(super) fn travel(card: &mut Card) -> Result<Option<f64>> {
    let steps = card.knows::<ReqMaxTravel>().then(|| card.ask(&ReqMaxTravel(card.which())));
    Ok(steps.transpose()?.map(|got| f64::from(got.travel) / 10.0).filter(|travel| *travel > 0.0))
}

pub(super) fn is_enabled(card: &mut Card) -> Result<bool> {
    Ok(card.ask(&ReqEnableState(card.which()))?.state == Switch::On)
}

pub(super) fn set_enabled(card: &mut Card, on: bool) -> Result<()> {
    card.tell(&SetEnableState(EnableState { channel: card.channel, state: on.into() }))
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

pub(super) fn settings(list: &mut List) {
    let limit =
        list.parameter("voltage_limit", "The highest output", Number("V"), limit, set_limit);
    limit.hazard(OVERVOLTAGE);
    let commanded = |card: &mut Card| {
        Ok(fraction(card.ask(&ReqOutputVolts(card.which()))?.volts) * self::limit(card)?)
    };
    list.control("voltage", "The open-loop demand", Number("V"), commanded, set_volts).slack(0.5);
    list.reading("output", "The output, with any analogue inputs", Number("V"), volts);
    let mode = |card: &mut Card| Ok(if is_closed(card)? { "closed" } else { "open" }.to_owned());
    let set_mode = |card: &mut Card, word: String| set_closed(card, word == "closed");
    list.control("loop", "Whether the gauge governs", Choice(&["open", "closed"]), mode, set_mode);
    list.control("enabled", "Whether the amplifier is on", OnOff, is_enabled, set_enabled);
    if list.knows::<SetSlewRates>() {
        for (name, closed) in [("slew_open", false), ("slew_closed", true)] {
            let get = move |card: &mut Card| slew(card, closed);
            let set = move |card: &mut Card, rate| set_slew(card, closed, rate);
            list.parameter(name, "The slew limit; 0 is none", Number("V/ms"), get, set)
                .slack(0.005);
        }
    }
    list.field::<SetInputSource>("inputs", "source", "Adds 1 the external input, 2 the knob");
    list.field::<SetPiGains>("gain_p", "p", "The loop's proportional gain");
    list.field::<SetPiGains>("gain_i", "i", "The loop's integral gain");
    list.choice::<SetCubeIo>(
        "feedback",
        "hub_input",
        "Where the gauge's signal comes from",
        &["hub", "pair", "sma"],
    );
    list.field::<SetIntensity>("brightness", "intensity", "The display's brightness");
}
