//! The inertial motor drivers. A stage counts steps; its travel in microns differs,
//! because a step back is shorter than a step forward.

use leadscrew_protocol::apt::Frame;
use leadscrew_protocol::apt::general::{EnableState, SetEnableState, Switch};
use leadscrew_protocol::apt::motor::{Heading, JogMode, MoveStop};
use leadscrew_protocol::apt::photonics::inertial::*;
use leadscrew_protocol::declare::Command;

use super::{Kind, fit};
use crate::apt::node::{Behaviour, Port};
use crate::board::Board;
use crate::mechanics::{Ending, Ramp, Side, Stage};

pub(super) const KIND: Kind = Kind {
    models: &["kim101", "kim001", "tim101"],
    fit: |nodes, _, board| {
        let count = if nodes.iter().any(|node| node.port.model.name == "KIM001") { 1 } else { 4 };
        board.stages.extend((1..=count).map(|number| Stage::new(number.to_string(), -5e5..=5e5)));
        nodes.iter_mut().for_each(|node| node.port.info.channels = count);
        fit(nodes, Inertial::default)
    },
};

/// The microns of a step forward, and of a step back.
const STEP: [f64; 2] = [0.020, 0.017];

#[derive(Default)]
struct Inertial([Channel; 4]);

#[derive(Default)]
struct Channel {
    /// The status bit of the motion that was last ordered.
    motion: InertialStatus,
    steps: f64,
    microns: f64,
}

impl Channel {
    fn is_jog(&self) -> bool {
        [InertialStatus::JOGGING_FORWARD, InertialStatus::JOGGING_REVERSE].contains(&self.motion)
    }
}

fn is_enabled(index: usize, port: &Port) -> bool {
    match port.settings.get::<SetSelection>(1).filter(|_| port.model.name.starts_with("KIM")) {
        Some(selection) => selection.mode.mask() & 1 << index != 0,
        None => {
            port.settings.get::<SetEnableState>(1 << index).is_some_and(|s| s.state == Switch::On)
        }
    }
}

/// The manual gives the status four channels, whatever the unit has.
pub(super) fn of_all(present: Vec<ChannelStatus>) -> GetStatus {
    let absent = ChannelStatus { channel: 0, position: 0, enc_count: 0, status: 0.into() };
    GetStatus {
        channels: std::array::from_fn(|index| present.get(index).unwrap_or(&absent).clone()),
    }
}

pub(super) fn answer(status: GetStatus, port: &Port, board: &mut Board) {
    match board.stages.len() == 1 && board.quirk("one-channel-status") {
        true => port.reply(&GetOnlyStatus(status.channels[0].clone()), board),
        false => port.reply(&status, board),
    }
}

impl Inertial {
    fn status(&self, index: usize, port: &Port, board: &Board) -> ChannelStatus {
        let stage = &board.stages[index];
        let mut status = InertialStatus::CONNECTED | InertialStatus::POWER_GOOD;
        status.set(self.0[index].motion, stage.is_moving());
        status.set(InertialStatus::FORWARD_LIMIT, stage.at_limit(Side::High));
        status.set(InertialStatus::REVERSE_LIMIT, stage.at_limit(Side::Low));
        status.set(InertialStatus::ENABLED, is_enabled(index, port));
        let position = stage.counter().round() as i32;
        ChannelStatus { channel: 1 << index, position, enc_count: 0, status }
    }

    fn all(&self, port: &Port, board: &Board) -> GetStatus {
        of_all(Vec::from_iter((0..board.stages.len()).map(|index| self.status(index, port, board))))
    }

    fn go(&mut self, index: usize, target: f64, port: &Port, stage: &mut Stage) {
        let set = port.settings.get::<SetStepping>(1 << index).filter(|_| is_enabled(index, port));
        let Some(set) = set else { return };
        self.0[index].motion = match target < stage.counter() {
            true => InertialStatus::MOVING_REVERSE,
            false => InertialStatus::MOVING_FORWARD,
        };
        stage.move_to(target, Ramp::new(set.step_rate.into(), set.step_accn.into()));
    }

    fn jog(&mut self, index: usize, side: Side, port: &Port, stage: &mut Stage) {
        let (mask, back) = (1 << index, side == Side::Low);
        let kim = port.settings.get::<SetKimJog>(mask).map(|j| {
            (j.jog_mode, if back { j.step_rev } else { j.step_fwd }, j.step_rate, j.step_accn)
        });
        let tim = port.settings.get::<SetTimJog>(mask);
        let set = kim.or(tim.map(|j| (j.jog_mode, j.step_size, j.step_rate, j.step_accn)));
        let Some((mode, size, rate, accn)) = set.filter(|_| is_enabled(index, port)) else {
            return;
        };
        self.0[index].motion =
            if back { InertialStatus::JOGGING_REVERSE } else { InertialStatus::JOGGING_FORWARD };
        let ramp = Ramp::new(rate.into(), accn.into());
        match mode {
            JogMode::Continuous => stage.run(side, ramp),
            _ => stage.move_to(stage.counter().round() + side.sign() * f64::from(size), ramp),
        }
    }
}

impl Behaviour for Inertial {
    fn power_up(&mut self, port: &mut Port, board: &mut Board) {
        port.keep_alive = (AckStatus::ROW.code, 10);
        board.stages.iter_mut().for_each(|stage| stage.set_counter(0.0));
        let (settings, jog_mode, step_rate, step_accn) =
            (&mut port.settings, JogMode::Step, 500, 100_000);
        // pylablib cannot move a unit with no channel enabled, so a real one must start with some.
        settings.put(&SetSelection(Selection { mode: Enabled::One }));
        for channel in [1, 2, 4, 8] {
            settings.put(&SetEnableState(EnableState { channel, state: Switch::Off }));
            let (channel, [step_size, step_fwd, step_rev]) = (channel.into(), [250; 3]);
            let stepping = Stepping { channel, max_voltage: 110, step_rate, step_accn };
            settings.put(&SetStepping(stepping));
            if port.model.name.starts_with("KIM") {
                let jog = KimJog { channel, jog_mode, step_fwd, step_rev, step_rate, step_accn };
                settings.put(&SetKimJog(jog));
            } else {
                settings.put(&SetSlider(Slider { channel, max_step_rate: 1000 }));
                let jog = TimJog { channel, jog_mode, step_size, step_rate, step_accn };
                settings.put(&SetTimJog(jog));
            }
        }
    }

    fn receive(&mut self, frame: &Frame, port: &mut Port, board: &mut Board) -> bool {
        use InertialMessage as M;
        let index = (0..board.stages.len()).find(|index| frame.channel() == Some(1 << index));
        match (frame.read_any(), index) {
            (Some(M::ReqStatus(_)), _) => answer(self.all(port, board), port, board),
            (Some(M::Jog(Jog { channel, direction })), _) => {
                let by_mask = board.quirk("jog-by-mask");
                let is_meant = |index: &usize| match by_mask {
                    true => channel >> index & 1 == 1,
                    false => usize::from(channel) == index + 1,
                };
                for index in (0..board.stages.len()).filter(is_meant) {
                    let stage = &mut board.stages[index];
                    match direction {
                        Heading::Forward => self.jog(index, Side::High, port, stage),
                        Heading::Reverse => self.jog(index, Side::Low, port, stage),
                        _ if self.0[index].is_jog() => stage.halt(),
                        _ => {}
                    }
                }
            }
            (Some(M::MoveAbsolute(to)), Some(index)) => {
                self.go(index, to.position.into(), port, &mut board.stages[index]);
            }
            (Some(M::SetCounter(set)), Some(index)) => {
                board.stages[index].set_counter(set.position.into());
            }
            (Some(M::ReqCounter(_)), Some(index)) => {
                let ChannelStatus { channel, position, .. } = self.status(index, port, board);
                port.reply(&GetCounter(Counter { channel, position, enc_count: 0 }), board);
            }
            (Some(M::SetOther(_) | M::ReqOther(_) | M::ReqCounter(_)), _) => {}
            (None, Some(index)) if frame.is::<MoveStop>() => {
                if !self.0[index].is_jog() || !board.quirk("stop-spares-jog") {
                    board.stages[index].halt();
                }
            }
            _ => return false,
        }
        true
    }

    fn update(&mut self, port: &mut Port, board: &mut Board) {
        port.report(&self.all(port, board), board);
    }

    fn tick(&mut self, port: &mut Port, board: &mut Board) {
        for index in 0..board.stages.len() {
            let (motor, stage) = (&mut self.0[index], &mut board.stages[index]);
            let steps = stage.position() - std::mem::replace(&mut motor.steps, stage.position());
            motor.microns += steps * STEP[usize::from(steps < 0.0)];
            if stage.is_moving() && !is_enabled(index, port) {
                stage.halt();
            }
            if stage.take_ending() == Some(Ending::Arrived) && !board.quirk("no-end-message") {
                let status = InertialStatus::empty();
                let ended = ChannelStatus { status, ..self.status(index, port, board) };
                port.report(&MoveCompleted(ended), board);
            }
        }
    }

    fn outputs(&self, _: &Port, board: &Board) -> Vec<(String, f64)> {
        (1..=board.stages.len())
            .zip(&self.0)
            .map(|(n, motor)| (format!("{n}.microns"), motor.microns))
            .collect()
    }
}
