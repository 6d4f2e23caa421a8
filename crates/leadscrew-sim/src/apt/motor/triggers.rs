//! The trigger lines: two ports on a K-Cube, or an input and an output on other controllers.

use std::time::Duration;

use leadscrew_protocol::apt::Drive;
use leadscrew_protocol::apt::general::SetOutputs;
use leadscrew_protocol::apt::motor::*;

use crate::apt::node::Port;
use crate::mechanics::Stage;

/// A commanded motion. `None` stands for the stored position or distance.
#[derive(Clone, Copy)]
pub(super) enum Order {
    To(Option<i32>),
    By(Option<i32>),
    Home,
}

#[derive(Default)]
pub(super) struct Triggers {
    levels: [bool; 2],
    /// How many pulses of the position sequence have been sent.
    pub pulses: i64,
    pub pulse_due: Option<Duration>,
    last_position: f64,
    /// Whether the trigger input started the last motion.
    pub triggered: bool,
}

/// What each of the two lines does, and whether it is active when high.
fn lines(channel: u8, port: &Port) -> [(PortMode, bool); 2] {
    let usual = usual_lines(channel, port);
    let Some(set) = port.settings.get::<SetChannelTriggers>(channel) else { return usual };
    // A BBD30x's BNC triggers take the place of its others, once they are given a job.
    let line = |code: u16, polarity| (PortMode::from(code), polarity != Polarity::Low);
    let input = line(set.in_mode.into(), set.in_polarity);
    let output = line(set.out_mode.into(), set.out_polarity);
    [
        if input.0 == PortMode::Disabled { usual[0] } else { input },
        if output.0 == PortMode::Output { usual[1] } else { output },
    ]
}

/// The positions of the pulses. A BBD30x sends them only while it is armed.
fn pulse_plan(port: &Port) -> Option<PulseParams> {
    let Some(set) = port.settings.get::<SetChannelTriggers>(1) else {
        return port.settings.get::<SetPulseParams>(1).map(|set| set.0);
    };
    (port.settings.get::<SetPulseArming>(1)?.state == Arming::Armed).then(|| PulseParams {
        channel: set.channel,
        start_forward: set.start_forward,
        interval_forward: set.interval_forward,
        pulses_forward: set.pulses_forward,
        start_reverse: set.start_reverse,
        interval_reverse: set.interval_reverse,
        pulses_reverse: set.pulses_reverse,
        pulse_width: set.pulse_width,
        cycles: set.cycles,
    })
}

fn usual_lines(channel: u8, port: &Port) -> [(PortMode, bool); 2] {
    let first = |modes: &[(bool, PortMode)]| {
        modes.iter().find(|(on, _)| *on).map_or(PortMode::Disabled, |(_, mode)| *mode)
    };
    match (port.settings.get::<SetTrigger>(channel), port.settings.get::<SetPortConfig>(channel)) {
        (Some(set), _) if port.model.drive == Some(Drive::Brushless) => {
            let has = |bit| BrushlessTrigger::from(set.mode).contains(bit);
            let input = first(&[
                (has(BrushlessTrigger::MOVE_RELATIVE), PortMode::MoveRelative),
                (has(BrushlessTrigger::MOVE_ABSOLUTE), PortMode::MoveAbsolute),
                (has(BrushlessTrigger::HOME), PortMode::Home),
            ]);
            let output = first(&[
                (has(BrushlessTrigger::IN_MOTION), PortMode::InMotion),
                (has(BrushlessTrigger::MOTION_COMPLETE), PortMode::InMotion),
                (has(BrushlessTrigger::AT_MAX_VELOCITY), PortMode::AtMaxVelocity),
            ]);
            let inverted =
                has(BrushlessTrigger::MOTION_COMPLETE) && !has(BrushlessTrigger::IN_MOTION);
            [
                (input, has(BrushlessTrigger::INPUT_HIGH)),
                (output, has(BrushlessTrigger::OUTPUT_HIGH) != inverted),
            ]
        }
        (Some(set), _) => {
            let has = |bits| StepperTrigger::from(set.mode).contains(bits);
            let input = first(&[
                (
                    has(StepperTrigger::INPUT | StepperTrigger::MOVE_RELATIVE),
                    PortMode::MoveRelative,
                ),
                (
                    has(StepperTrigger::INPUT | StepperTrigger::MOVE_ABSOLUTE),
                    PortMode::MoveAbsolute,
                ),
                (has(StepperTrigger::INPUT | StepperTrigger::HOME), PortMode::Home),
            ]);
            let until_end = StepperTrigger::OUTPUT | StepperTrigger::OUTPUT_UNTIL_MOVE_ENDS;
            [(input, true), (first(&[(has(until_end), PortMode::InMotion)]), true)]
        }
        (None, Some(set)) => [(set.mode1, set.polarity1), (set.mode2, set.polarity2)]
            .map(|(mode, polarity)| (mode, polarity != Polarity::Low)),
        (None, None) => [(PortMode::Disabled, true); 2],
    }
}

impl Triggers {
    pub fn input_bits(&self) -> StatusBits {
        let mut bits = StatusBits::empty();
        bits.set(StatusBits::INPUT_1, self.levels[0]);
        bits.set(StatusBits::INPUT_2, self.levels[1]);
        bits
    }

    /// Returns the motion that an active edge asks for.
    pub fn set_level(
        &mut self,
        line: usize,
        high: bool,
        channel: u8,
        port: &Port,
    ) -> Option<Order> {
        let changed = std::mem::replace(&mut self.levels[line], high) != high;
        match lines(channel, port)[line] {
            (_, active) if !changed || active != high => None,
            (PortMode::MoveRelative, _) => Some(Order::By(None)),
            (PortMode::MoveAbsolute, _) => Some(Order::To(None)),
            (PortMode::Home, _) => Some(Order::Home),
            _ => None,
        }
    }

    /// Logs the gate, and a pulse at each scheduled position that the stage has just passed.
    pub fn follow(&mut self, stage: &mut Stage, channel: u8, port: &Port) {
        let is_gate = |(mode, _): &(PortMode, bool)| *mode == PortMode::AtMaxVelocity;
        stage.set_gate(stage.is_at_speed() && lines(channel, port).iter().any(is_gate));

        let position = stage.counter();
        let mut from = std::mem::replace(&mut self.last_position, position);
        self.pulse_due = None;
        if from == position && !stage.is_moving() {
            return;
        }
        while let Some(next) = self.next_place(port) {
            if next == from || (next - from) * (position - next) < 0.0 {
                self.pulse_due = stage.time_past(next - stage.counter_at(0.0));
                break;
            }
            stage.log_pulse();
            (from, self.pulses) = (next, self.pulses + 1);
        }
    }

    /// The reading of the counter at which the next pulse comes, from either direction.
    fn next_place(&self, port: &Port) -> Option<f64> {
        let (plan, lines) = (pulse_plan(port)?, lines(1, port));
        let count = |mode, pulses: i32| {
            let on = lines.iter().any(|(own, _)| [mode, PortMode::PulsesBothWays].contains(own));
            if on { i64::from(pulses.clamp(0, 1_000_000)) } else { 0 }
        };
        let forward = count(PortMode::PulsesForward, plan.pulses_forward);
        let cycle = forward + count(PortMode::PulsesReverse, plan.pulses_reverse);
        if self.pulses >= cycle * i64::from(plan.cycles) {
            return None;
        }
        Some(match self.pulses % cycle {
            n if n < forward => {
                i64::from(plan.start_forward) + n * i64::from(plan.interval_forward)
            }
            n => i64::from(plan.start_reverse) - (n - forward) * i64::from(plan.interval_reverse),
        } as f64)
    }

    pub fn outputs(&self, stage: &Stage, channel: u8, port: &Port) -> [(&'static str, f64); 3] {
        let outputs = port.settings.get::<SetOutputs>(1).map_or(0, |set| set.outputs);
        let stepper =
            port.settings.get::<SetTrigger>(channel).map(|set| StepperTrigger::from(set.mode));
        let stepper = stepper.filter(|_| port.model.drive != Some(Drive::Brushless));
        let follows = StepperTrigger::OUTPUT | StepperTrigger::OUTPUT_FOLLOWS_INPUT;
        let shows_motion = self.triggered
            || stepper.is_none_or(|mode| mode.contains(StepperTrigger::OUTPUT_WITHOUT_INPUT));
        let level = |line: usize| {
            let (mode, high) = lines(channel, port)[line];
            let active = match mode {
                _ if line == 1 && stepper.is_some_and(|mode| mode.contains(follows)) => {
                    self.levels[0]
                }
                PortMode::Output => outputs >> line & 1 == 1,
                PortMode::InMotion => shows_motion && stage.is_moving(),
                PortMode::AtMaxVelocity => stage.is_at_speed(),
                _ => false,
            };
            f64::from(active == high)
        };
        [("trigger1", level(0)), ("trigger2", level(1)), ("pulses", self.pulses as f64)]
    }
}
