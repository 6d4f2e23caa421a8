//! NanoTraks. Places and sizes are in NanoTrak units, of which the output range has 10.

use std::time::Duration;

use leadscrew_protocol::apt::Frame;
use leadscrew_protocol::apt::photonics::nanotrak::*;

use super::part::Part;
use crate::driver::apt::channel::{from_wire, to_wire};
use crate::driver::apt::{Channel, Kind, List};
use crate::driver::handle::{OnStop, Step};
use crate::driver::settings::Measure::{Choice, Number, Switch};
use crate::{ErrorKind, Pending, Result};

const PER_UNIT: f64 = 6553.5;
const MODES: &[&str] = &["latch", "track", "horizontal", "vertical"];
const LONGEST_SCAN: Duration = Duration::from_secs(1000);
/// A scan is given up when no line has come for this long.
const LINE_PATIENCE: Duration = Duration::from_secs(10);

/// Where a NanoTrak is, and what it sees there.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Alignment {
    /// The circle's centre, horizontally and vertically, from 0 to 10.
    pub centre: [f64; 2],
    /// In amperes, or in volts from an external input.
    pub signal: f64,
    /// Whether it tracks, has a signal, and is in range.
    pub status: NanoTrakStatus,
}

/// The signal over a KNA101's whole field.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct XyScan {
    /// 96 lines of 96 points, as `intensity[y][x]`.
    pub intensity: Vec<[u8; SCAN_SIZE]>,
    /// The amperes that an intensity of 255 stands for.
    pub full_scale: f64,
}

/// A BNT001, MNA601, TNA001 or KNA101.
#[derive(Debug, Clone)]
pub struct NanoTrak(pub(crate) Part);
impl_device!(NanoTrak, "NanoTrak", Kind::NanoTrak);

impl NanoTrak {
    /// Starts following the peak, in both directions or in one.
    pub fn track(&self, axes: TrackedAxes) -> Result<()> {
        self.0.call(move |chan| set_mode(chan, u8::from(axes).into()))
    }

    /// Stops tracking and holds the outputs.
    pub fn latch(&self) -> Result<()> {
        self.0.call(|chan| set_mode(chan, 0))
    }

    /// The circle's centre and the signal there.
    pub fn alignment(&self) -> Result<Alignment> {
        self.0.call(alignment)
    }

    /// Makes a place the circle's home, and goes there.
    pub fn move_circle(&self, centre: [f64; 2]) -> Result<()> {
        self.0.call(move |chan| move_circle(chan, centre))
    }

    /// Sets the circle's diameter, and its frequency in Hz to the nearest that the unit has.
    pub fn set_circle(&self, diameter: f64, frequency: f64) -> Result<()> {
        self.0.call(move |chan| {
            let dia = to_wire(diameter, 0.0..=10.0, PER_UNIT, "units")?;
            set_frequency(chan, frequency)?;
            chan.update(|SetCircle(set)| (set.dia_mode, set.dia) = (DiameterMode::Fixed, dia))
        })
    }

    /// Holds the smallest range that takes in `amperes`, or with `None` ranges automatically.
    pub fn set_range(&self, amperes: Option<f64>) -> Result<()> {
        self.0.call(move |chan| {
            amperes
                .map_or(Ok(()), |a| set_range(chan, a))
                .and_then(|()| set_auto(chan, amperes.is_none()))
        })
    }

    /// Sweeps the whole field. It takes a KNA101 that started up in piezo mode.
    pub fn scan(&self) -> Pending<XyScan> {
        self.0.operate("the XY scan", OnStop::Ends, LONGEST_SCAN, move |chan, elapsed| {
            if elapsed.is_zero() {
                start_scan(chan)?;
            }
            Ok(match follow_scan(chan)? {
                Step::Again(delay) => Step::Again(delay),
                Step::Done(lines) => {
                    let intensity = lines.iter().map(|line| line.intensity).collect();
                    Step::Done(XyScan { intensity, full_scale: top(chan, lines[0].range)? })
                }
            })
        })
    }
}

/// The lines of an XY scan that have come.
#[derive(Default)]
pub struct Scan {
    lines: Vec<ScanLine>,
    /// The number of lines when it last grew, and the time of that.
    seen: (usize, Duration),
}

impl Scan {
    pub fn collect(&mut self, frame: &Frame) {
        if frame.is::<ScanLine>() && self.lines.len() < SCAN_SIZE {
            self.lines.extend(frame.read::<ScanLine>());
        }
    }
}

/// Gives all the lines once they have come.
pub fn follow_scan(chan: &mut Channel) -> Result<Step<Vec<ScanLine>>> {
    let (now, Scan { lines, seen }) = (chan.now(), &mut chan.memory.scan);
    if let Some((lost, _)) = (0..).zip(&*lines).find(|(number, line)| line.line != *number) {
        return Err(ErrorKind::BadReply.error(format!("line {lost} of the scan was lost")));
    }
    if lines.len() > seen.0 {
        *seen = (lines.len(), now);
    }
    match lines.len() {
        SCAN_SIZE => Ok(Step::Done(std::mem::take(lines))),
        _ if now < seen.1 + LINE_PATIENCE => Ok(Step::Again(Duration::from_millis(20))),
        _ => Err(ErrorKind::NoReply.error("the scan's lines stopped coming")),
    }
}

pub fn start_scan(chan: &mut Channel) -> Result<()> {
    chan.require::<StartScan>()?;
    if chan.ask(&ReqMode)?.state != Activity::Piezo {
        let why = "a scan needs piezo mode: send PZ_SET_NTMODE state=piezo, then restart the unit";
        return Err(ErrorKind::Unsupported.error(why));
    }
    chan.memory.scan = Scan { lines: Vec::new(), seen: (0, chan.now()) };
    chan.tell(&StartScan(chan.which()))
}

/// Ends a scan and tracking, both of which move the stage.
pub fn abort(chan: &mut Channel) -> Result<()> {
    chan.tell_if_known(&StopScan)?;
    // In piezo mode, the order to latch would change how the unit next starts up.
    match chan.ask(&ReqMode)?.state {
        Activity::Searching | Activity::Tracking => set_mode(chan, 0),
        _ => Ok(()),
    }
}

fn alignment(chan: &mut Channel) -> Result<Alignment> {
    let now = chan.ask(&ReqStatus(chan.which()))?;
    let centre = [now.pos_a, now.pos_b].map(|wire| from_wire(wire.into(), PER_UNIT));
    Ok(Alignment { centre, signal: now.abs.into(), status: now.status })
}

fn move_circle(chan: &mut Channel, centre: [f64; 2]) -> Result<()> {
    let [a, b] = centre.map(|units| to_wire(units, 0.0..=10.0, PER_UNIT, "units"));
    chan.write(&SetHome(Place { pos_a: a?, pos_b: b? }))?;
    chan.tell(&MoveHome)
}

/// The place in [`MODES`] of what the unit is doing; `None` in piezo mode.
fn mode(chan: &mut Channel) -> Result<Option<usize>> {
    let now = chan.ask(&ReqMode)?;
    Ok(match now.state {
        Activity::Piezo => None,
        Activity::Latched => Some(0),
        _ => Some(u8::from(now.mode).into()),
    })
}

fn set_mode(chan: &mut Channel, index: usize) -> Result<()> {
    let actions =
        [Action::Latch, Action::Track, Action::TrackHorizontally, Action::TrackVertically];
    let state =
        *actions.get(index).ok_or_else(|| ErrorKind::Invalid.error("no such directions"))?;
    if mode(chan)?.is_none() {
        let why = "the unit is in piezo mode: send PZ_SET_NTMODE state=latch, then restart it";
        return Err(ErrorKind::Unsupported.error(why));
    }
    chan.tell(&SetMode { state })?;
    let taken = mode(chan)? == Some(index);
    chan.confirm(taken, "the mode")
}

/// Phase compensation is counted in samples, so it is rescaled to keep its angles.
fn set_frequency(chan: &mut Channel, hertz: f64) -> Result<()> {
    let span = if chan.knows::<SetIo>() { 17.5..=87.5 } else { 20.0..=190.0 };
    to_wire::<i32>(hertz, span, 1.0, "Hz")?;
    let samples = 4 * (SAMPLE_RATE / hertz / 4.0).round() as u16;
    let before =
        chan.update(|SetCircle(set)| std::mem::replace(&mut set.samples_per_rev, samples))?;
    let rescale =
        |phase: i16| (f64::from(phase) * f64::from(samples) / f64::from(before)).round() as i16;
    chan.update(|SetPhase(set)| {
        (set.phase_a, set.phase_b) = (rescale(set.phase_a), rescale(set.phase_b))
    })
}

fn top(chan: &Channel, code: u16) -> Result<f64> {
    range_top(chan.model, code).ok_or_else(|| ErrorKind::BadReply.error("the range is unknown"))
}

fn set_range(chan: &mut Channel, amperes: f64) -> Result<()> {
    let holds = |code: &u16| range_top(chan.model, *code).is_some_and(|top| top * 1.001 >= amperes);
    let none =
        || ErrorKind::Invalid.error(format!("the {} has no range for {amperes} A", chan.model));
    let range = (3..=16).find(holds).filter(|_| amperes > 0.0).ok_or_else(none)?;
    chan.update(|SetRanging(set)| (set.mode, set.range) = (RangeMode::Manual, range))
}

fn set_auto(chan: &mut Channel, auto: bool) -> Result<()> {
    chan.update(|SetRanging(set)| set.mode = if auto { RangeMode::Auto } else { RangeMode::Hold })
}

pub fn settings(list: &mut List) {
    let get = |chan: &mut Channel| {
        Ok(mode(chan)?.and_then(|n| MODES.get(n)).unwrap_or(&"piezo").to_string())
    };
    let set = |chan: &mut Channel, word: String| {
        set_mode(chan, MODES.iter().take_while(|own| **own != word).count())
    };
    list.control("mode", "Whether and where it tracks", Choice(MODES), get, set);
    for (axis, name) in ["x", "y"].into_iter().enumerate() {
        let get = move |chan: &mut Channel| Ok(alignment(chan)?.centre[axis]);
        let set = move |chan: &mut Channel, units| {
            let mut centre = alignment(chan)?.centre;
            centre[axis] = units;
            move_circle(chan, centre)
        };
        let summary = "The circle's centre, from 0 to 10; setting it moves its home too";
        list.control(name, summary, Number(""), get, set).slack(0.1).range(0.0..=10.0);
    }
    let signal = |chan: &mut Channel| Ok(alignment(chan)?.signal);
    list.reading("signal", "Amperes, or volts from an external input", Number(""), signal);
    list.fields_of::<SetCircle>().scaled(
        "diameter",
        "dia",
        "The circle's size, from 0 to 10",
        "",
        PER_UNIT,
    );
    let get = |chan: &mut Channel| {
        let samples = f64::from(chan.ask(&ReqCircle(chan.which()))?.samples_per_rev.max(1));
        Ok((100.0 * SAMPLE_RATE / samples).round() / 100.0)
    };
    list.parameter("frequency", "The circle's frequency", Number("Hz"), get, set_frequency)
        .slack(10.0);
    for (name, field) in [("home_x", "pos_a"), ("home_y", "pos_b")] {
        let summary = "The circle's home, from 0 to 10";
        list.fields_of::<SetHome>().scaled(name, field, summary, "", PER_UNIT);
    }
    list.fields_of::<SetLoopGain>().whole("gain", "gain", "The gain of the tracking loop");
    let summary = "The signal that counts as tracking";
    list.fields_of::<SetThreshold>().real("threshold", "threshold", summary, "A");
    let get = |chan: &mut Channel| chan.ask(&ReqReading).and_then(|now| top(chan, now.range));
    list.control("range", "The range; setting it ends auto-ranging", Number("A"), get, set_range)
        .slack(0.01);
    let get =
        |chan: &mut Channel| Ok(alignment(chan)?.status.contains(NanoTrakStatus::AUTO_RANGING));
    list.parameter("auto_range", "Whether the range follows the signal", Switch, get, set_auto);
    let inputs = &["photodiode", "1v", "2v", "5v", "10v"];
    list.fields_of::<SetFeedbackSource>().choice(
        "input",
        "source",
        "The signal to maximise",
        inputs,
    );
    let (summary, filters) =
        ("The filter on readings", &["off", "1Hz", "3Hz", "10Hz", "30Hz", "100Hz"]);
    list.fields_of::<SetFilter>().choice("filter", "filter", summary, filters);
    list.fields_of::<SetKnaFilter>().choice("filter", "filter", summary, filters);
    let modes = &["disabled", "input", "track", "home", "output", "tracking"];
    list.fields_of::<SetPorts>().ports(modes);
    list.fields_of::<SetIntensity>().brightness();
}
