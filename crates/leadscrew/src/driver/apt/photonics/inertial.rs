//! Inertial motor drivers.

use std::time::Duration;

use leadscrew_protocol::apt::motor::{Heading, JogMode, MoveStop, StopMode};
use leadscrew_protocol::apt::photonics::inertial::*;

use super::card::{Card, to_wire};
use super::list::List;
use super::part::Part;
use super::{Kind, part_device, piezo};
use crate::controller::Step;
use crate::{ErrorKind, Pending, Result};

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
                enable(card, card.channel)?;
                swap_jog(card, JogMode::Step, None)?;
                jog(card, if forward { Heading::Forward } else { Heading::Reverse })?;
            } else if !now.status.is_moving() && now.position != from {
                return Ok(Step::Done(now.position));
            } else if !now.status.is_moving() && elapsed > Duration::from_secs(1) {
                return Err(ErrorKind::OutcomeUnknown.error("the jog was not seen to start"));
            }
            Ok(Step::Again(Duration::from_millis(20)))
        })
    }
}

pub(super) fn status(card: &mut Card) -> Result<ChannelStatus> {
    let all = card.ask(&ReqStatus)?.channels;
    Ok(all[card.channel.trailing_zeros() as usize % 4].clone())
}

/// Lets the channels in `mask` move, without cutting off any that is moving.
pub(super) fn enable(card: &mut Card, mask: u8) -> Result<()> {
    if !card.knows::<SetSelection>() {
        return if piezo::is_enabled(card)? { Ok(()) } else { piezo::set_enabled(card, true) };
    }
    let covering = |mask: u8| (1..=6).map(Enabled::from).find(|mode| mode.mask() & mask == mask);
    let pairs = "the KIM101 drives only channels 1 and 2, or 3 and 4, at one time";
    covering(mask).ok_or_else(|| ErrorKind::Unsupported.error(pairs))?;
    if card.ask(&ReqSelection)?.mode.mask() & mask == mask {
        return Ok(());
    }
    let channels = card.ask(&ReqStatus)?.channels.into_iter().zip([1, 2, 4, 8]);
    let moving: u8 = channels.filter(|(now, _)| now.status.is_moving()).map(|(_, bit)| bit).sum();
    let busy = || ErrorKind::Busy.error(format!("{pairs}, and the other pair is moving"));
    card.write(&SetSelection(Selection { mode: covering(mask | moving).ok_or_else(busy)? }))
}

pub(super) fn move_to(card: &mut Card, position: i32) -> Result<()> {
    card.tell(&MoveAbsolute(Target { channel: card.channel.into(), position }))
}

fn jog(card: &mut Card, direction: Heading) -> Result<()> {
    card.tell(&Jog { channel: card.channel.trailing_zeros() as u8 + 1, direction })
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

pub(super) fn run(card: &mut Card, velocity: f64) -> Result<()> {
    let rate = to_wire(velocity.abs(), 1.0..=2000.0, 1.0, "steps/s")?;
    enable(card, card.channel)?;
    let before = swap_jog(card, JogMode::Continuous, Some(rate))?;
    card.memory.jog.get_or_insert(before);
    jog(card, if velocity > 0.0 { Heading::Forward } else { Heading::Reverse })
}

/// No one message is known to stop every kind of motion, so [`hold`] adds a third way to these two.
pub(super) fn halt(card: &mut Card) -> Result<()> {
    card.tell(&MoveStop { channel: card.channel, stop_mode: StopMode::Immediate })?;
    jog(card, Heading::Other(0))
}

pub(super) fn hold(card: &mut Card) -> Result<()> {
    let first = status(card)?;
    if first.status.is_moving() {
        // Two readings must agree, or a garbled one would send the motor far away.
        let second = status(card)?;
        if second.status.is_moving() && second.position.abs_diff(first.position) < 200 {
            move_to(card, second.position)?;
        }
    }
    if let Some((mode, rate)) = card.memory.jog {
        swap_jog(card, mode, Some(rate))?;
        card.memory.jog = None;
    }
    Ok(())
}

pub(super) fn settings(list: &mut List) {
    list.field::<SetStepping>("drive_voltage", "max_voltage", "The height of a step, in volts");
    list.field::<SetKimJog>("jog_forward", "step_fwd", "The steps in a jog forward");
    list.field::<SetKimJog>("jog_reverse", "step_rev", "The steps in a jog back");
    list.field::<SetKimJog>("jog_rate", "step_rate", "A jog's steps a second");
    list.field::<SetTimJog>("jog_steps", "step_size", "The steps in a jog");
    list.field::<SetTimJog>("jog_rate", "step_rate", "A jog's steps a second");
    list.field::<SetSlider>("slider_rate", "max_step_rate", "The slider's most steps a second");
}
