//! Inertial motor drivers.

mod jog;

use std::time::Duration;

use leadscrew_protocol::apt::motor::{Heading, JogMode, MoveStop, StopMode};
use leadscrew_protocol::apt::photonics::inertial::*;
use leadscrew_protocol::declare::Command;

use super::part::Part;
use crate::driver::apt::channel::{Row, long, to_wire};
use crate::driver::apt::motion::Mover;
use crate::driver::apt::recovery::Mark;
use crate::driver::apt::{Channel, Kind, List};
use crate::driver::handle::{OnStop, Step};
use crate::driver::motion::{NativeAxis, State};
use crate::{ErrorKind, Fields, Pending, Profile, Result};

/// How long after an order the status may still say "at rest".
const STATUS_LAG: Duration = Duration::from_millis(50);
/// In steps a second.
const STEP_RATES: std::ops::RangeInclusive<f64> = 1.0..=2000.0;
const PAIRS: &str = "the KIM101 drives only channels 1 and 2, or 3 and 4, at one time";
/// Left in a field that the firmware does not use.
const MARK: i64 = 0x4C53;

/// One channel of a TIM101, KIM101 or KIM001. Each is also an ordinary [`Axis`](crate::Axis), in steps.
#[derive(Debug, Clone)]
pub struct InertialMotor(Part);
impl_device!(InertialMotor, "inertial motor driver", Kind::Inertial);

impl InertialMotor {
    /// The channel with `number`, counted from 1. A new handle is on the first.
    pub fn channel(&self, number: usize) -> Result<Self> {
        self.0.sibling(number).map(Self)
    }

    /// Makes one jog of the size that is set for that direction, and gives the count reached. A
    /// rig's soft limits do not apply to it.
    pub fn jog_step(&self, forward: bool) -> Pending<i32> {
        let mut from = 0;
        self.0.operate("the jog", OnStop::Ends, Duration::from_secs(2100), move |chan, elapsed| {
            let now = status(chan)?;
            if elapsed.is_zero() {
                from = now.position;
                chan.memory.events.fault = None;
                take_turn_now(chan)?;
                swap_jog(chan, JogMode::Step, None)?;
                jog::start(chan, if forward { Heading::Forward } else { Heading::Reverse })?;
            } else if let Some(fault) = chan.memory.events.fault.take() {
                return Err(ErrorKind::Fault.error(fault));
            } else if !now.status.is_moving() && now.position != from {
                return Ok(Step::Done(now.position));
            } else if !now.status.is_moving() && elapsed > Duration::from_secs(1) {
                return Err(ErrorKind::OutcomeUnknown.error("the jog was not seen to start"));
            }
            Ok(Step::Again(Duration::from_millis(20)))
        })
    }
}

#[derive(Default)]
pub struct Memory {
    /// The target of a move that waits for the other pair, and when to look again.
    waiting: Option<(i32, Duration)>,
    /// Until when the status may not show a move that had waited.
    unseen_until: Duration,
    /// The jog's mode and rate from before a run borrowed them.
    jog: Option<(JogMode, i32)>,
    trial: Option<jog::PendingJog>,
}

/// What the channels of one unit share.
#[derive(Default)]
pub struct Shared {
    /// Until when the status may not yet show the motion that each channel was last ordered.
    lags_until: [Duration; 4],
    /// Whether a jog names its channel by the mask, once that has been seen.
    jogs_by_mask: Option<bool>,
}

impl Memory {
    pub fn is_waiting(&self) -> bool {
        self.waiting.is_some()
    }
}

/// The channel, counted from 0.
fn index(chan: &Channel) -> usize {
    chan.ident.trailing_zeros() as usize % 4
}

fn note_order(chan: &mut Channel) {
    chan.line.inertial.lags_until[index(chan)] = chan.now() + STATUS_LAG;
}

fn has_pairs(chan: &Channel) -> bool {
    chan.model == "KIM101"
}

pub(super) fn status(chan: &mut Channel) -> Result<ChannelStatus> {
    if chan.knows::<GetOnlyStatus>() {
        return Ok(chan.ask_for::<GetOnlyStatus, _>(&ReqStatus)?.0);
    }
    let all = chan.ask(&ReqStatus)?.channels;
    Ok(all[index(chan)].clone())
}

fn pair(chan: &Channel) -> Enabled {
    match chan.ident {
        _ if !has_pairs(chan) => Enabled::One,
        1 | 2 => Enabled::OneAndTwo,
        _ => Enabled::ThreeAndFour,
    }
}

/// Whether the other pair moves. Its jog is an error, since a jog may never end.
fn other_pair_moves(chan: &mut Channel) -> Result<bool> {
    if !has_pairs(chan) {
        return Ok(false);
    }
    let channels = chan.ask(&ReqStatus)?.channels.into_iter().zip([1, 2, 4, 8]);
    let others = channels.filter(|(_, bit)| pair(chan).mask() & bit == 0);
    let theirs = others.fold(InertialStatus::empty(), |bits, (now, _)| bits | now.status);
    match theirs.intersects(InertialStatus::JOGGING_FORWARD | InertialStatus::JOGGING_REVERSE) {
        true => Err(ErrorKind::Busy.error(format!("{PAIRS}, and the other pair is jogging"))),
        false => Ok(theirs.is_moving()),
    }
}

/// Lets the channel move, unless that would cut off the other pair's move.
fn take_turn(chan: &mut Channel) -> Result<bool> {
    if !chan.knows::<SetSelection>() {
        return if chan.is_enabled()? { Ok(true) } else { chan.set_enabled(true).map(|()| true) };
    }
    let (own, selected) = (pair(chan), chan.ask(&ReqSelection)?.mode);
    if selected == own {
        return Ok(true);
    }
    let orders = chan.line.inertial.lags_until.into_iter().zip([1, 2, 4, 8]);
    let unseen = orders.into_iter().any(|(until, bit)| own.mask() & bit == 0 && chan.now() < until);
    if other_pair_moves(chan)? || unseen {
        return Ok(false);
    }
    chan.write(&SetSelection(Selection { mode: own })).map(|()| true)
}

fn take_turn_now(chan: &mut Channel) -> Result<()> {
    let busy = || ErrorKind::Busy.error(format!("{PAIRS}, and the other pair is moving"));
    take_turn(chan)?.then_some(()).ok_or_else(busy)
}

fn move_to(chan: &mut Channel, position: i32) -> Result<()> {
    note_order(chan);
    chan.tell(&MoveAbsolute(Target { channel: chan.ident.into(), position }))
}

/// Sets the jog's mode and perhaps its rate, and returns what they were.
fn swap_jog(chan: &mut Channel, mode: JogMode, rate: Option<i32>) -> Result<(JogMode, i32)> {
    let swap = |old_mode: &mut JogMode, old_rate: &mut i32| {
        (std::mem::replace(old_mode, mode), std::mem::replace(old_rate, rate.unwrap_or(*old_rate)))
    };
    match chan.knows::<SetKimJog>() {
        true => chan.update(|SetKimJog(set)| swap(&mut set.jog_mode, &mut set.step_rate)),
        false => chan.update(|SetTimJog(set)| swap(&mut set.jog_mode, &mut set.step_rate)),
    }
}

/// The SET and the field that hold the mark.
fn spare_field(chan: &Channel) -> (Row, &'static str) {
    match chan.knows::<SetSwitches>() {
        true => (SetSwitches::ROW, "stage_id"),
        false => (SetButtons::ROW, "timeout2"),
    }
}

pub struct InertialAxis;

impl Mover for InertialAxis {
    fn describe(&self, _: &mut Channel, name: String) -> Result<NativeAxis> {
        let range = i32::MIN.into()..=i32::MAX.into();
        Ok(NativeAxis {
            status_lag: STATUS_LAG,
            retargets: true,
            jog_speeds: Some(STEP_RATES),
            ..NativeAxis::new(name, range)
        })
    }

    fn prepare(&self, chan: &mut Channel) -> Result<()> {
        other_pair_moves(chan).map(drop)
    }

    fn start(&self, chan: &mut Channel, target: f64) -> Result<()> {
        chan.memory.inertial.waiting = Some((long(target, i32::MIN)?, Duration::ZERO));
        self.service(chan).map(drop)
    }

    /// Starts a move that was waiting for the other pair. After an error it is dropped, and so ends
    /// off target.
    fn service(&self, chan: &mut Channel) -> Result<Option<Duration>> {
        let now = chan.now();
        if let Some((target, _)) = chan.memory.inertial.waiting.take_if(|(_, due)| *due <= now) {
            if take_turn(chan)? {
                chan.memory.inertial.unseen_until = chan.now() + STATUS_LAG;
                move_to(chan, target)?;
            } else {
                chan.memory.inertial.waiting = Some((target, chan.now() + STATUS_LAG));
            }
        }
        let waiting = chan.memory.inertial.waiting.map(|(_, due)| due);
        Ok(waiting.into_iter().chain(jog::follow(chan)?).min())
    }

    fn state(&self, chan: &mut Channel) -> Result<State> {
        let own = &chan.memory.inertial;
        let unseen = own.is_waiting() || own.trial.is_some() || chan.now() < own.unseen_until;
        let now = status(chan)?;
        Ok(State {
            counts: now.position.into(),
            moving: now.status.is_moving() || unseen,
            low_limit: now.status.contains(InertialStatus::REVERSE_LIMIT),
            high_limit: now.status.contains(InertialStatus::FORWARD_LIMIT),
            fault: now.status.contains(InertialStatus::ERROR).then(|| "drive error".into()),
            hint: has_pairs(chan).then_some(PAIRS),
            ..State::default()
        })
    }

    fn run(&self, chan: &mut Channel, velocity: f64) -> Result<()> {
        let rate = to_wire(velocity.abs(), STEP_RATES, 1.0, "steps/s")?;
        take_turn_now(chan)?;
        let before = swap_jog(chan, JogMode::Continuous, Some(rate))?;
        chan.memory.inertial.jog.get_or_insert(before);
        jog::start(chan, if velocity > 0.0 { Heading::Forward } else { Heading::Reverse })
    }

    /// No one message is known to stop every kind of motion, so `finish_stop` adds a third to these
    /// two.
    fn halt(&self, chan: &mut Channel) -> Result<()> {
        chan.memory.inertial.waiting = None;
        chan.tell(&MoveStop { channel: chan.ident, stop_mode: StopMode::Immediate })?;
        jog::end(chan)
    }

    fn finish_stop(&self, chan: &mut Channel) -> Result<()> {
        let first = status(chan)?;
        if first.status.is_moving() {
            // Two readings must agree, or a garbled one would send the motor far away.
            let second = status(chan)?;
            if second.status.is_moving() && second.position.abs_diff(first.position) < 200 {
                move_to(chan, second.position)?;
            }
        }
        if let Some((mode, rate)) = chan.memory.inertial.jog {
            swap_jog(chan, mode, Some(rate))?;
            chan.memory.inertial.jog = None;
        }
        Ok(())
    }

    fn set_position(&self, chan: &mut Channel, counts: f64) -> Result<()> {
        let (channel, position) = (chan.ident.into(), long(counts, i32::MIN)?);
        chan.tell(&SetCounter(Counter { channel, position, enc_count: 0 }))
    }

    fn profile(&self, chan: &mut Channel) -> Result<Profile> {
        let set = chan.ask(&ReqStepping(chan.which()))?;
        let (speed, acceleration) = (Some(set.step_rate.into()), Some(set.step_accn.into()));
        Ok(Profile { speed, acceleration, ..Profile::default() })
    }

    fn set_speed(&self, chan: &mut Channel, speed: f64) -> Result<()> {
        let rate = to_wire(speed, STEP_RATES, 1.0, "steps/s")?;
        chan.update(|SetStepping(set)| set.step_rate = rate)
    }

    fn set_acceleration(&self, chan: &mut Channel, acceleration: f64) -> Result<()> {
        let rate = to_wire(acceleration, 1.0..=1e5, 1.0, "steps/s^2")?;
        chan.update(|SetStepping(set)| set.step_accn = rate)
    }

    fn mark_holder(&self, chan: &Channel) -> Option<Row> {
        Some(spare_field(chan).0)
    }

    fn find_mark(&self, chan: &mut Channel) -> Result<Mark> {
        let (set, field) = spare_field(chan);
        Ok(if chan.field(set, field)?.as_int()? == MARK { Mark::Kept } else { Mark::Gone })
    }

    fn leave_mark(&self, chan: &mut Channel) -> Result<()> {
        let (set, field) = spare_field(chan);
        let set = chan.changed(set, Fields::new().with(field, MARK))?;
        chan.line.send(&set).map(drop)
    }

    fn forget(&self, chan: &mut Channel) {
        chan.memory.inertial = Memory::default();
    }
}

pub fn settings(list: &mut List) {
    let summary = "The height of a step";
    list.fields_of::<SetStepping>().scaled("drive_voltage", "max_voltage", summary, "V", 1.0);
    list.fields_of::<SetKimJog>()
        .whole("jog_forward", "step_fwd", "The steps in a jog forward")
        .whole("jog_reverse", "step_rev", "The steps in a jog back")
        .whole("jog_rate", "step_rate", "A jog's steps a second");
    list.fields_of::<SetTimJog>().whole("jog_steps", "step_size", "The steps in a jog").whole(
        "jog_rate",
        "step_rate",
        "A jog's steps a second",
    );
    let summary = "The most steps a second";
    list.fields_of::<SetSlider>().whole("slider_rate", "max_step_rate", summary);
    list.fields_of::<SetPanel>().whole("joystick_rate", "max_step_rate", summary);
    let summary = "How far a triggered move goes";
    list.fields_of::<SetTriggerDistance>().distance("trigger_distance", "distance", summary);
    let summary = "Where a triggered move goes to";
    list.fields_of::<SetTriggerTarget>().distance("trigger_target", "position", summary);
    if list.channel.ident == 1 {
        let summary = "The channel that the trigger port serves";
        list.fields_of::<SetPorts>()
            .whole("trigger1_channel", "chan1", summary)
            .whole("trigger2_channel", "chan2", summary)
            .ports(&[
                "disabled",
                "input",
                "move_by",
                "move_to",
                "zero",
                "output",
                "in_motion",
                "at_speed",
                "pulses_forward",
                "pulses_reverse",
                "pulses_both",
                "forward_limit",
                "reverse_limit",
                "either_limit",
            ]);
    }
}
