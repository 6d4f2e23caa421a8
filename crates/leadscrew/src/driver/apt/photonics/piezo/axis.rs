//! A closed-loop piezo as an axis. A count is 1/32767 of its travel.
//!
//! The controller only holds a position, so the host supplies speeds, and a zero of the user's own.

use std::ops::RangeInclusive;
use std::time::Duration;

use leadscrew_protocol::apt::photonics::FULL_SCALE;
use leadscrew_protocol::apt::photonics::piezo::*;
use leadscrew_protocol::declare::Command;

use super::sweep::Sweep;
use super::{Memory, require_loop, status, travel, zero};
use crate::driver::abilities::unsupported;
use crate::driver::apt::channel::{Row, fraction, long, to_wire};
use crate::driver::apt::motion::Mover;
use crate::driver::apt::recovery::Mark;
use crate::driver::apt::{Channel, List};
use crate::driver::motion::{NativeAxis, State};
use crate::driver::settings::Measure;
use crate::driver::support::if_known;
use crate::{ErrorKind, Profile, Result, um};

/// How near its target a closed loop must come: 0.05 % of the travel.
const TOLERANCE: f64 = 16.0;
/// The whole travel in a millisecond.
const FASTEST: f64 = FULL_SCALE * 1000.0;
/// Added to the offset that the mark stores, so that the stored value is positive.
const BIAS: i32 = 100_000;

pub struct PiezoAxis;

impl Memory {
    /// The targets that the axis takes, if the user has moved its zero.
    pub fn shifted_range(&self) -> Option<RangeInclusive<f64>> {
        (self.offset != 0.0).then_some(self.offset..=self.offset + FULL_SCALE)
    }

    /// Takes over the speed and acceleration that an earlier program had, if they are possible.
    pub fn recall_rates(&mut self, speed: Option<f64>, acceleration: Option<f64>) {
        self.rates.speed = speed.and_then(|speed| rate(speed, FASTEST).ok()?);
        self.rates.acceleration = acceleration.and_then(|own| rate(own, FASTEST * 1000.0).ok()?);
    }
}

/// Tells the loop to hold this reading of the gauge.
fn demand(chan: &mut Channel, gauge: f64) -> Result<()> {
    (chan.memory.piezo.target, chan.memory.piezo.was_near) = (Some(gauge), false);
    let scale = position_scale(chan.model).into();
    let position = to_wire(fraction(gauge), 0.0..=1.0, scale, "of the travel")?;
    chan.tell(&SetOutputPosition(OutputPosition { channel: chan.ident.into(), position }))
}

/// The middle one of three readings, since a garbled one must not become a jump.
fn median_reading(chan: &mut Channel) -> Result<f64> {
    let mut readings = [status(chan)?.position, status(chan)?.position, status(chan)?.position];
    readings.sort();
    Ok(f64::from(readings[1]).max(0.0))
}

fn head_for(chan: &mut Channel, gauge: f64, rates: Profile) -> Result<()> {
    let demanded = chan.memory.piezo.sweep.take().map(|sweep| sweep.demanded);
    chan.memory.piezo.jogged = false;
    chan.tell_if_known(&StopWaveform(chan.which()))?;
    if rates.speed.or(rates.acceleration).is_none() {
        return demand(chan, gauge);
    }
    let from = demanded.map_or_else(|| median_reading(chan), Ok)?;
    chan.memory.piezo.sweep = Some(Sweep::new(from, gauge, rates, chan.now()));
    Ok(())
}

/// The mark stores the offset in the width of the waveform's output trigger, and this checksum in
/// that trigger's spacing. So the offset outlives the program, as a motor's counter does.
fn checksum(width: i32) -> u16 {
    7000 + width.rem_euclid(997) as u16
}

/// The offset in the mark, or else why there is none.
fn marked_offset(chan: &mut Channel) -> Result<Result<f64, Mark>> {
    let plan = if_known(chan.read::<SetPlayback>())?;
    Ok(match plan.filter(|plan| !plan.mode.contains(PlayMode::TRIGGER_OUT)) {
        None => Err(Mark::NoRoom),
        Some(plan) if plan.trig_repeat != checksum(plan.trig_width) => Err(Mark::Gone),
        Some(plan) => Ok(f64::from(plan.trig_width) - f64::from(BIAS)),
    })
}

pub(super) fn set_offset(chan: &mut Channel, offset: f64) -> Result<()> {
    let width = long(f64::from(BIAS) + offset, 0)?;
    chan.update(|SetPlayback(plan)| {
        (plan.trig_width, plan.trig_repeat) = (width, checksum(width))
    })?;
    chan.memory.piezo.offset = offset;
    Ok(())
}

fn rate(rate: f64, most: f64) -> Result<Option<f64>> {
    let why = "it must be above zero, and take at least a millisecond over the whole travel";
    if rate > 0.0 && rate <= most { Ok(Some(rate)) } else { Err(ErrorKind::Invalid.error(why)) }
}

pub(super) fn rate_settings(list: &mut List) {
    let none = || ErrorKind::Unsupported.error("none is set, so it does not limit moves");
    let get = move |chan: &mut Channel| chan.memory.piezo.rates.speed.ok_or_else(none);
    let set = |chan: &mut Channel, speed| PiezoAxis.set_speed(chan, speed);
    let summary = "The speed of moves, which the host supplies";
    list.parameter("speed", summary, Measure::Speed(list.index), get, set);
    let get = move |chan: &mut Channel| chan.memory.piezo.rates.acceleration.ok_or_else(none);
    let set = |chan: &mut Channel, rate| PiezoAxis.set_acceleration(chan, rate);
    let summary = "The acceleration of moves, which the host supplies";
    list.parameter("acceleration", summary, Measure::Acceleration(list.index), get, set);
}

impl Mover for PiezoAxis {
    fn describe(&self, chan: &mut Channel, name: String) -> Result<NativeAxis> {
        // Its messages are known only at second hand, so one that lacks them must still open.
        if chan.model == "KPC101" {
            status(chan)?;
        }
        // A garbled mark must not shift the axis, so one that fails its check is read again.
        let offset = marked_offset(chan)?.or(marked_offset(chan)?);
        chan.memory.piezo.offset = offset.unwrap_or(0.0);
        Ok(NativeAxis {
            step: if_known(travel(chan))?.flatten().map(|travel| um(travel / FULL_SCALE)),
            travel: Some(0.0..=FULL_SCALE),
            tolerance: TOLERANCE,
            retargets: true,
            jog_speeds: Some(1.0..=FASTEST),
            home_is_zero: true,
            ..NativeAxis::new(name, 0.0..=FULL_SCALE)
        })
    }

    /// The manual gives some models no bit for being enabled, so a clear one proves nothing.
    fn prepare(&self, chan: &mut Channel) -> Result<()> {
        let bits = status(chan)?.status;
        if !bits.contains(PiezoStatus::ENABLED) && !chan.is_enabled()? {
            return Err(ErrorKind::Disabled.error("the amplifier is off; set `enabled` to on"));
        }
        if bits.contains(PiezoStatus::CLOSED_LOOP) { Ok(()) } else { require_loop(chan, true) }
    }

    fn start(&self, chan: &mut Channel, target: f64) -> Result<()> {
        head_for(chan, target - chan.memory.piezo.offset, chan.memory.piezo.rates)
    }

    fn service(&self, chan: &mut Channel) -> Result<Option<Duration>> {
        let now = chan.now();
        let Some(sweep) = &mut chan.memory.piezo.sweep else { return Ok(None) };
        let (next, due) = (sweep.advance(now), sweep.due());
        if due.is_none() {
            chan.memory.piezo.sweep = None;
        }
        next.map(|gauge| demand(chan, gauge)).transpose()?;
        Ok(due)
    }

    fn state(&self, chan: &mut Channel) -> Result<State> {
        let now = status(chan)?;
        let (gauge, zeroing) = (f64::from(now.position), zero::is_under_way(chan, now.status)?);
        let (can_zero, own) = (chan.knows::<Zero>(), &mut chan.memory.piezo);
        // No bit says that a piezo moves. It has arrived when two readings in a row are near.
        let near = own.target.is_some_and(|to| (gauge - to).abs() <= TOLERANCE);
        let was_near = std::mem::replace(&mut own.was_near, near);
        if !now.status.contains(PiezoStatus::CLOSED_LOOP) {
            own.drop_target();
        } else if near && was_near {
            own.target = None;
        }
        Ok(State {
            counts: gauge + own.offset,
            moving: own.target.is_some() || own.sweep.is_some() || zeroing,
            homed: can_zero.then_some(now.status.contains(PiezoStatus::ZEROED)),
            low_limit: own.jogged && gauge <= TOLERANCE,
            high_limit: own.jogged && gauge >= FULL_SCALE - TOLERANCE,
            hint: Some("the loop may be open, or the voltage limit too low to reach it"),
            ..State::default()
        })
    }

    /// `Busy` during zeroing, which stands still for so long that it would be taken for a stall.
    fn position(&self, chan: &mut Channel) -> Result<f64> {
        let counts = self.state(chan)?.counts;
        match chan.memory.piezo.zero_ordered {
            Some(_) => Err(ErrorKind::Busy.error("its gauge is being zeroed")),
            None => Ok(counts),
        }
    }

    fn run(&self, chan: &mut Channel, velocity: f64) -> Result<()> {
        let speed = rate(velocity.abs(), FASTEST)?;
        self.prepare(chan)?;
        let rates = Profile { speed, ..chan.memory.piezo.rates };
        head_for(chan, if velocity > 0.0 { FULL_SCALE } else { 0.0 }, rates)?;
        chan.memory.piezo.jogged = true;
        Ok(())
    }

    fn check_home(&self, chan: &mut Channel) -> Result<()> {
        let cannot = || unsupported(chan.model, "home; zero its strain gauge reader instead");
        chan.knows::<Zero>().then_some(()).ok_or_else(cannot)
    }

    /// Zeroing drives to 0 V.
    fn home_heading(&self, _: &mut Channel) -> Result<Option<f64>> {
        Ok(Some(f64::NEG_INFINITY))
    }

    fn home(&self, chan: &mut Channel) -> Result<()> {
        zero::start(chan)
    }

    fn finish_home(&self, chan: &mut Channel) -> Result<()> {
        zero::finish(chan)
    }

    fn halt(&self, chan: &mut Channel) -> Result<()> {
        chan.memory.piezo.sweep = None;
        chan.tell_if_known(&StopWaveform(chan.which()))
    }

    /// A loop that has not reached its target is told to hold its present reading.
    fn finish_stop(&self, chan: &mut Channel) -> Result<()> {
        if chan.memory.piezo.target.is_none() {
            return Ok(());
        }
        let here = median_reading(chan)?;
        demand(chan, here)
    }

    fn check_position(&self, chan: &mut Channel) -> Result<()> {
        let what = "keep a position of the user's own; give the axis an offset in a rig file";
        let has_room = self.find_mark(chan)? != Mark::NoRoom;
        has_room.then_some(()).ok_or_else(|| unsupported(chan.model, what))
    }

    fn set_position(&self, chan: &mut Channel, counts: f64) -> Result<()> {
        let gauge = median_reading(chan)?;
        set_offset(chan, counts - gauge)
    }

    fn profile(&self, chan: &mut Channel) -> Result<Profile> {
        Ok(chan.memory.piezo.rates)
    }

    fn set_speed(&self, chan: &mut Channel, speed: f64) -> Result<()> {
        chan.memory.piezo.rates.speed = rate(speed, FASTEST)?;
        Ok(())
    }

    fn set_acceleration(&self, chan: &mut Channel, acceleration: f64) -> Result<()> {
        chan.memory.piezo.rates.acceleration = rate(acceleration, FASTEST * 1000.0)?;
        Ok(())
    }

    fn mark_holder(&self, _: &Channel) -> Option<Row> {
        Some(SetPlayback::ROW)
    }

    fn find_mark(&self, chan: &mut Channel) -> Result<Mark> {
        Ok(marked_offset(chan)?.err().unwrap_or(Mark::Kept))
    }

    fn leave_mark(&self, chan: &mut Channel) -> Result<()> {
        set_offset(chan, chan.memory.piezo.offset)
    }

    fn forget(&self, chan: &mut Channel) {
        chan.memory.piezo = Memory { rates: chan.memory.piezo.rates, ..Memory::default() };
    }
}
