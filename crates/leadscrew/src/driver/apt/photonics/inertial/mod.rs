//! Inertial motor drivers.

mod jog;

use std::time::Duration;

use leadscrew_protocol::apt::motor::{Heading, JogMode, MoveStop, StopMode};
use leadscrew_protocol::apt::photonics::inertial::*;
use leadscrew_protocol::declare::Command;

use super::part::Part;
use super::part_device;
use crate::driver::apt::axes::Mover;
use crate::driver::apt::card::{Row, long, to_wire};
use crate::driver::apt::restart::Mark;
use crate::driver::apt::{Card, Kind, List};
use crate::driver::handle::Step;
use crate::driver::motion::{NativeAxis, State};
use crate::{ErrorKind, Fields, Pending, Profile, Result};

/// How long after an order the status may still say "at rest".
const STATUS_LAG: Duration = Duration::from_millis(50);
const PAIRS: &str = "the KIM101 drives only channels 1 and 2, or 3 and 4, at one time";
/// Left in a field that the firmware does not use.
const MARK: i64 = 0x4C53;

/// One channel of a TIM101 or KIM101. Each is also an ordinary [`Axis`](crate::Axis), in steps.
#[derive(Debug, Clone)]
pub struct InertialMotor(Part);
part_device!(InertialMotor, Kind::Inertial, "inertial motor driver");

impl InertialMotor {
    /// The channel with `number`, from 1 to 4. A new handle is on the first.
    pub fn channel(&self, number: usize) -> Result<Self> {
        self.0.sibling(number).map(Self)
    }

    /// Makes one jog of the size that is set for that direction, and gives the count reached. A
    /// rig's soft limits do not apply to it.
    pub fn jog_step(&self, forward: bool) -> Pending<i32> {
        let mut from = 0;
        self.0.operate("the jog", Duration::from_secs(2100), move |card, elapsed| {
            let now = status(card)?;
            if elapsed.is_zero() {
                from = now.position;
                card.memory.heard.fault = None;
                take_turn_now(card)?;
                swap_jog(card, JogMode::Step, None)?;
                jog::start(card, if forward { Heading::Forward } else { Heading::Reverse })?;
            } else if let Some(fault) = card.memory.heard.fault.take() {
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
    trial: Option<jog::Trial>,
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
fn index(card: &Card) -> usize {
    card.channel.trailing_zeros() as usize % 4
}

fn note_order(card: &mut Card) {
    card.session.inertial.lags_until[index(card)] = card.now() + STATUS_LAG;
}

fn status(card: &mut Card) -> Result<ChannelStatus> {
    let all = card.ask(&ReqStatus)?.channels;
    Ok(all[index(card)].clone())
}

fn pair(card: &Card) -> Enabled {
    if card.channel <= 2 { Enabled::OneAndTwo } else { Enabled::ThreeAndFour }
}

/// A jog may never end, so it is not waited for.
fn other_pair_moves(card: &mut Card) -> Result<bool> {
    let channels = card.ask(&ReqStatus)?.channels.into_iter().zip([1, 2, 4, 8]);
    let others = channels.filter(|(_, bit)| pair(card).mask() & bit == 0);
    let theirs = others.fold(InertialStatus::empty(), |bits, (now, _)| bits | now.status);
    match theirs.intersects(InertialStatus::JOGGING_FORWARD | InertialStatus::JOGGING_REVERSE) {
        true => Err(ErrorKind::Busy.error(format!("{PAIRS}, and the other pair is jogging"))),
        false => Ok(theirs.is_moving()),
    }
}

/// Lets the channel move, unless that would cut off the other pair's move.
fn take_turn(card: &mut Card) -> Result<bool> {
    if !card.knows::<SetSelection>() {
        return if card.is_enabled()? { Ok(true) } else { card.set_enabled(true).map(|()| true) };
    }
    let (own, selected) = (pair(card), card.ask(&ReqSelection)?.mode);
    if selected == own {
        return Ok(true);
    }
    let orders = card.session.inertial.lags_until.into_iter().zip([1, 2, 4, 8]);
    let unseen = orders.into_iter().any(|(until, bit)| own.mask() & bit == 0 && card.now() < until);
    if other_pair_moves(card)? || unseen {
        return Ok(false);
    }
    card.write(&SetSelection(Selection { mode: own })).map(|()| true)
}

fn take_turn_now(card: &mut Card) -> Result<()> {
    let busy = || ErrorKind::Busy.error(format!("{PAIRS}, and the other pair is moving"));
    take_turn(card)?.then_some(()).ok_or_else(busy)
}

fn move_to(card: &mut Card, position: i32) -> Result<()> {
    note_order(card);
    card.tell(&MoveAbsolute(Target { channel: card.channel.into(), position }))
}

/// Sets the jog's mode and perhaps its rate, and returns what they were.
fn swap_jog(card: &mut Card, mode: JogMode, rate: Option<i32>) -> Result<(JogMode, i32)> {
    let swap = |old_mode: &mut JogMode, old_rate: &mut i32| {
        (std::mem::replace(old_mode, mode), std::mem::replace(old_rate, rate.unwrap_or(*old_rate)))
    };
    match card.knows::<SetKimJog>() {
        true => card.update(|SetKimJog(set)| swap(&mut set.jog_mode, &mut set.step_rate)),
        false => card.update(|SetTimJog(set)| swap(&mut set.jog_mode, &mut set.step_rate)),
    }
}

/// The SET and the field that hold the mark.
fn spare_field(card: &Card) -> (Row, &'static str) {
    match card.knows::<SetSwitches>() {
        true => (SetSwitches::ROW, "stage_id"),
        false => (SetButtons::ROW, "timeout2"),
    }
}

pub struct InertialAxis;

impl Mover for InertialAxis {
    fn describe(&self, _: &mut Card, name: String) -> Result<NativeAxis> {
        let range = i32::MIN.into()..=i32::MAX.into();
        Ok(NativeAxis { status_lag: STATUS_LAG, retargets: true, ..NativeAxis::new(name, range) })
    }

    fn prepare(&self, card: &mut Card) -> Result<()> {
        if card.knows::<SetSelection>() { other_pair_moves(card).map(drop) } else { Ok(()) }
    }

    fn start(&self, card: &mut Card, target: f64) -> Result<()> {
        card.memory.inertial.waiting = Some((long(target, i32::MIN)?, Duration::ZERO));
        self.tend(card).map(drop)
    }

    /// After an error the move is not made, and so ends off target.
    fn tend(&self, card: &mut Card) -> Result<Option<Duration>> {
        let now = card.now();
        if let Some((target, _)) = card.memory.inertial.waiting.take_if(|(_, due)| *due <= now) {
            if take_turn(card)? {
                card.memory.inertial.unseen_until = card.now() + STATUS_LAG;
                move_to(card, target)?;
            } else {
                card.memory.inertial.waiting = Some((target, card.now() + STATUS_LAG));
            }
        }
        let waiting = card.memory.inertial.waiting.map(|(_, due)| due);
        Ok(waiting.into_iter().chain(jog::follow(card)?).min())
    }

    fn state(&self, card: &mut Card) -> Result<State> {
        let own = &card.memory.inertial;
        let unseen = own.is_waiting() || own.trial.is_some() || card.now() < own.unseen_until;
        let now = status(card)?;
        Ok(State {
            counts: now.position.into(),
            moving: now.status.is_moving() || unseen,
            low_limit: now.status.contains(InertialStatus::REVERSE_LIMIT),
            high_limit: now.status.contains(InertialStatus::FORWARD_LIMIT),
            fault: now.status.contains(InertialStatus::ERROR).then(|| "drive error".into()),
            hint: card.knows::<SetSelection>().then_some(PAIRS),
            ..State::default()
        })
    }

    fn run(&self, card: &mut Card, velocity: f64) -> Result<()> {
        let rate = to_wire(velocity.abs(), 1.0..=2000.0, 1.0, "steps/s")?;
        take_turn_now(card)?;
        let before = swap_jog(card, JogMode::Continuous, Some(rate))?;
        card.memory.inertial.jog.get_or_insert(before);
        jog::start(card, if velocity > 0.0 { Heading::Forward } else { Heading::Reverse })
    }

    /// No one message is known to stop every kind of motion, so `hold` adds a third to these two.
    fn halt(&self, card: &mut Card) -> Result<()> {
        card.memory.inertial.waiting = None;
        card.tell(&MoveStop { channel: card.channel, stop_mode: StopMode::Immediate })?;
        jog::end(card)
    }

    fn hold(&self, card: &mut Card) -> Result<()> {
        let first = status(card)?;
        if first.status.is_moving() {
            // Two readings must agree, or a garbled one would send the motor far away.
            let second = status(card)?;
            if second.status.is_moving() && second.position.abs_diff(first.position) < 200 {
                move_to(card, second.position)?;
            }
        }
        if let Some((mode, rate)) = card.memory.inertial.jog {
            swap_jog(card, mode, Some(rate))?;
            card.memory.inertial.jog = None;
        }
        Ok(())
    }

    fn set_position(&self, card: &mut Card, counts: f64) -> Result<()> {
        let (channel, position) = (card.channel.into(), long(counts, i32::MIN)?);
        card.tell(&SetCounter(Counter { channel, position, enc_count: 0 }))
    }

    fn profile(&self, card: &mut Card) -> Result<Profile> {
        let set = card.ask(&ReqStepping(card.which()))?;
        let (speed, acceleration) = (Some(set.step_rate.into()), Some(set.step_accn.into()));
        Ok(Profile { speed, acceleration, ..Profile::default() })
    }

    fn set_speed(&self, card: &mut Card, speed: f64) -> Result<()> {
        let rate = to_wire(speed, 1.0..=2000.0, 1.0, "steps/s")?;
        card.update(|SetStepping(set)| set.step_rate = rate)
    }

    fn set_acceleration(&self, card: &mut Card, acceleration: f64) -> Result<()> {
        let rate = to_wire(acceleration, 1.0..=1e5, 1.0, "steps/s^2")?;
        card.update(|SetStepping(set)| set.step_accn = rate)
    }

    fn mark_holder(&self, card: &Card) -> Row {
        spare_field(card).0
    }

    fn find_mark(&self, card: &mut Card) -> Result<Mark> {
        let (set, field) = spare_field(card);
        Ok(if card.field(set, field)?.as_int()? == MARK { Mark::Kept } else { Mark::Gone })
    }

    fn leave_mark(&self, card: &mut Card) -> Result<()> {
        let (set, field) = spare_field(card);
        let set = card.changed(set, Fields::new().with(field, MARK))?;
        card.session.send(&set).map(drop)
    }

    fn forget(&self, card: &mut Card) {
        card.memory.inertial = Memory::default();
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
