//! A closed-loop piezo as an axis. A count is 1/32767 of its travel.
//!
//! The controller only holds a position, so the host supplies speeds, and a zero of the user's own.

use std::ops::RangeInclusive;
use std::time::Duration;

use leadscrew_protocol::apt::photonics::FULL_SCALE;
use leadscrew_protocol::apt::photonics::piezo::*;
use leadscrew_protocol::declare::Command;

use super::glide::Glide;
use super::{Memory, require_loop, status, travel, zero};
use crate::driver::abilities::unsupported;
use crate::driver::apt::axes::Mover;
use crate::driver::apt::card::{Row, fraction, long, to_wire};
use crate::driver::apt::restart::Mark;
use crate::driver::apt::session::optional;
use crate::driver::apt::{Card, List};
use crate::driver::motion::{NativeAxis, State};
use crate::driver::settings::Measure;
use crate::{ErrorKind, Profile, Result, um};

/// How near its target a closed loop must come: 0.05 % of the travel.
const TOLERANCE: f64 = 16.0;
/// The whole travel in a millisecond.
const FASTEST: f64 = FULL_SCALE * 1000.0;
/// Added to the offset in the mark, to keep that positive.
const BIAS: i32 = 100_000;

pub struct PiezoAxis;

impl Memory {
    /// The targets that it takes, if the user has moved its zero.
    pub fn shifted_range(&self) -> Option<RangeInclusive<f64>> {
        (self.offset != 0.0).then_some(self.offset..=self.offset + FULL_SCALE)
    }

    /// Takes over the speed and acceleration that an earlier program had, if they are possible.
    pub fn recall_pace(&mut self, speed: Option<f64>, acceleration: Option<f64>) {
        self.pace.speed = speed.and_then(|speed| rate(speed, FASTEST).ok()?);
        self.pace.acceleration = acceleration.and_then(|own| rate(own, FASTEST * 1000.0).ok()?);
    }
}

/// Asks for a reading of the gauge to be held.
fn demand(card: &mut Card, gauge: f64) -> Result<()> {
    (card.memory.piezo.target, card.memory.piezo.was_near) = (Some(gauge), false);
    let scale = position_scale(card.model).into();
    let position = to_wire(fraction(gauge), 0.0..=1.0, scale, "of the travel")?;
    card.tell(&SetOutputPosition(OutputPosition { channel: card.channel.into(), position }))
}

/// The middle one of three readings, since a garbled one must not become a jump.
fn sure_reading(card: &mut Card) -> Result<f64> {
    let mut readings = [status(card)?.position, status(card)?.position, status(card)?.position];
    readings.sort();
    Ok(f64::from(readings[1]).max(0.0))
}

fn stop_waveform(card: &mut Card) -> Result<()> {
    if card.knows::<StopWaveform>() { card.tell(&StopWaveform(card.which())) } else { Ok(()) }
}

fn head_for(card: &mut Card, gauge: f64, pace: Profile) -> Result<()> {
    let demanded = card.memory.piezo.glide.take().map(|glide| glide.demanded);
    card.memory.piezo.jogged = false;
    stop_waveform(card)?;
    if pace.speed.or(pace.acceleration).is_none() {
        return demand(card, gauge);
    }
    let from = demanded.map_or_else(|| sure_reading(card), Ok)?;
    card.memory.piezo.glide = Some(Glide::new(from, gauge, pace, card.now()));
    Ok(())
}

/// The mark is the offset, in the width of the waveform's output trigger, with a check on it in
/// that trigger's spacing. So the offset outlives the program, as a motor's counter does.
fn seal(width: i32) -> u16 {
    7000 + width.rem_euclid(997) as u16
}

/// The offset in the mark, or else why there is none.
fn marked_offset(card: &mut Card) -> Result<Result<f64, Mark>> {
    let plan = optional(card.read::<SetPlayback>())?;
    Ok(match plan.filter(|plan| !plan.mode.contains(PlayMode::TRIGGER_OUT)) {
        None => Err(Mark::NoRoom),
        Some(plan) if plan.trig_repeat != seal(plan.trig_width) => Err(Mark::Gone),
        Some(plan) => Ok(f64::from(plan.trig_width) - f64::from(BIAS)),
    })
}

pub(super) fn set_offset(card: &mut Card, offset: f64) -> Result<()> {
    let width = long(f64::from(BIAS) + offset, 0)?;
    card.update(|SetPlayback(plan)| (plan.trig_width, plan.trig_repeat) = (width, seal(width)))?;
    card.memory.piezo.offset = offset;
    Ok(())
}

fn rate(rate: f64, most: f64) -> Result<Option<f64>> {
    let why = "it must be above zero, and take at least a millisecond over the whole travel";
    if rate > 0.0 && rate <= most { Ok(Some(rate)) } else { Err(ErrorKind::Invalid.error(why)) }
}

pub(super) fn pace_settings(list: &mut List) {
    let none = || ErrorKind::Unsupported.error("none is set, so it does not limit moves");
    let get = move |card: &mut Card| card.memory.piezo.pace.speed.ok_or_else(none);
    let set = |card: &mut Card, speed| PiezoAxis.set_speed(card, speed);
    let summary = "The speed of moves, which the host supplies";
    list.parameter("speed", summary, Measure::Speed(list.index), get, set);
    let get = move |card: &mut Card| card.memory.piezo.pace.acceleration.ok_or_else(none);
    let set = |card: &mut Card, rate| PiezoAxis.set_acceleration(card, rate);
    let summary = "The acceleration of moves, which the host supplies";
    list.parameter("acceleration", summary, Measure::Acceleration(list.index), get, set);
}

impl Mover for PiezoAxis {
    fn describe(&self, card: &mut Card, name: String) -> Result<NativeAxis> {
        // A garbled mark must not shift the axis, so one that fails its check is read again.
        let offset = marked_offset(card)?.or(marked_offset(card)?);
        card.memory.piezo.offset = offset.unwrap_or(0.0);
        Ok(NativeAxis {
            step: optional(travel(card))?.flatten().map(|travel| um(travel / FULL_SCALE)),
            travel: Some(0.0..=FULL_SCALE),
            tolerance: TOLERANCE,
            retargets: true,
            home_is_zero: true,
            ..NativeAxis::new(name, 0.0..=FULL_SCALE)
        })
    }

    /// The manual gives some models no bit for being enabled, so a clear one proves nothing.
    fn prepare(&self, card: &mut Card) -> Result<()> {
        let bits = status(card)?.status;
        if !bits.contains(PiezoStatus::ENABLED) && !card.is_enabled()? {
            return Err(ErrorKind::Disabled.error("the amplifier is off; set `enabled` to on"));
        }
        if bits.contains(PiezoStatus::CLOSED_LOOP) { Ok(()) } else { require_loop(card, true) }
    }

    fn start(&self, card: &mut Card, target: f64) -> Result<()> {
        head_for(card, target - card.memory.piezo.offset, card.memory.piezo.pace)
    }

    fn tend(&self, card: &mut Card) -> Result<Option<Duration>> {
        let now = card.now();
        let Some(glide) = &mut card.memory.piezo.glide else { return Ok(None) };
        let (next, due) = (glide.advance(now), glide.due());
        if due.is_none() {
            card.memory.piezo.glide = None;
        }
        next.map(|gauge| demand(card, gauge)).transpose()?;
        Ok(due)
    }

    fn state(&self, card: &mut Card) -> Result<State> {
        let now = status(card)?;
        let (gauge, zeroing) = (f64::from(now.position), zero::is_under_way(card, now.status)?);
        let (can_zero, own) = (card.knows::<Zero>(), &mut card.memory.piezo);
        // No bit says that a piezo moves. It has arrived when two readings in a row are near.
        let near = own.target.is_some_and(|to| (gauge - to).abs() <= TOLERANCE);
        let was_near = std::mem::replace(&mut own.was_near, near);
        if !now.status.contains(PiezoStatus::CLOSED_LOOP) {
            own.let_go();
        } else if near && was_near {
            own.target = None;
        }
        Ok(State {
            counts: gauge + own.offset,
            moving: own.target.is_some() || own.glide.is_some() || zeroing,
            homed: can_zero.then_some(now.status.contains(PiezoStatus::ZEROED)),
            low_limit: own.jogged && gauge <= TOLERANCE,
            high_limit: own.jogged && gauge >= FULL_SCALE - TOLERANCE,
            hint: Some("the loop may be open, or the voltage limit too low to reach it"),
            ..State::default()
        })
    }

    /// Zeroing stands still for longer than a motor may.
    fn position(&self, card: &mut Card) -> Result<f64> {
        let counts = self.state(card)?.counts;
        match card.memory.piezo.zero_ordered {
            Some(_) => Err(ErrorKind::Busy.error("its gauge is being zeroed")),
            None => Ok(counts),
        }
    }

    fn run(&self, card: &mut Card, velocity: f64) -> Result<()> {
        let speed = rate(velocity.abs(), FASTEST)?;
        self.prepare(card)?;
        let pace = Profile { speed, ..card.memory.piezo.pace };
        head_for(card, if velocity > 0.0 { FULL_SCALE } else { 0.0 }, pace)?;
        card.memory.piezo.jogged = true;
        Ok(())
    }

    fn check_home(&self, card: &mut Card) -> Result<()> {
        let cannot = || unsupported(card.model, "home; zero its strain gauge reader instead");
        card.knows::<Zero>().then_some(()).ok_or_else(cannot)
    }

    /// Zeroing drives to 0 V.
    fn home_heading(&self, _: &mut Card) -> Result<Option<f64>> {
        Ok(Some(f64::NEG_INFINITY))
    }

    fn home(&self, card: &mut Card) -> Result<()> {
        zero::start(card)
    }

    fn finish_home(&self, card: &mut Card) -> Result<()> {
        zero::finish(card)
    }

    fn halt(&self, card: &mut Card) -> Result<()> {
        card.memory.piezo.glide = None;
        stop_waveform(card)
    }

    /// A loop that lags behind its demand is sent to where it is.
    fn hold(&self, card: &mut Card) -> Result<()> {
        if card.memory.piezo.target.is_none() {
            return Ok(());
        }
        let here = sure_reading(card)?;
        demand(card, here)
    }

    fn check_position(&self, card: &mut Card) -> Result<()> {
        let what = "keep a position of the user's own; give the axis an offset in a rig file";
        if self.find_mark(card)? == Mark::NoRoom {
            Err(unsupported(card.model, what))
        } else {
            Ok(())
        }
    }

    fn set_position(&self, card: &mut Card, counts: f64) -> Result<()> {
        let gauge = sure_reading(card)?;
        set_offset(card, counts - gauge)
    }

    fn profile(&self, card: &mut Card) -> Result<Profile> {
        Ok(card.memory.piezo.pace)
    }

    fn set_speed(&self, card: &mut Card, speed: f64) -> Result<()> {
        card.memory.piezo.pace.speed = rate(speed, FASTEST)?;
        Ok(())
    }

    fn set_acceleration(&self, card: &mut Card, acceleration: f64) -> Result<()> {
        card.memory.piezo.pace.acceleration = rate(acceleration, FASTEST * 1000.0)?;
        Ok(())
    }

    fn mark_holder(&self, _: &Card) -> Row {
        SetPlayback::ROW
    }

    fn find_mark(&self, card: &mut Card) -> Result<Mark> {
        Ok(marked_offset(card)?.err().unwrap_or(Mark::Kept))
    }

    fn leave_mark(&self, card: &mut Card) -> Result<()> {
        set_offset(card, card.memory.piezo.offset)
    }

    fn forget(&self, card: &mut Card) {
        card.memory.piezo = Memory { pace: card.memory.piezo.pace, ..Memory::default() };
    }
}
