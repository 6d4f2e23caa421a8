//! One motor channel: its moves and its homing.

mod drive;
mod status;

use std::time::Duration;

use leadscrew_protocol::apt::general::{
    EnableState, General, GetEnableState, RichResponse, Switch,
};
use leadscrew_protocol::apt::motor::*;
use leadscrew_protocol::apt::{Drive, Frame, STAGES, Stage};
use leadscrew_protocol::declare::Field;

use super::Mount;
use super::defaults::{self, PowerUp};
use super::switches::Switches;
use super::triggers::{Order, Triggers};
use crate::apt::node::{Behaviour, Port};
use crate::board::Board;
use crate::mechanics::{Ending, Ramp, Side};

#[derive(Clone, Copy, PartialEq)]
enum Activity {
    Moving,
    Jogging,
    Homing,
    /// Cut short by a limit, or refused.
    Limited,
}

pub(super) struct Motor {
    /// The index of the motor's stage on the board.
    index: usize,
    channel: u8,
    mount: Mount,
    power_up: PowerUp,
    triggers: Triggers,
    state: State,
}

/// What a power cycle forgets.
#[derive(Default)]
struct State {
    disabled: bool,
    /// Motion commands before this time are ignored.
    deaf_until: Duration,
    /// The status bit of a fault that has been set from outside.
    alarm: StatusBits,
    /// When the last move ended, and how far from its target.
    ringing: Option<(Duration, f64)>,
    homed: bool,
    silent: bool,
    activity: Option<(Activity, Side)>,
    /// When the last motion was ordered, and the status just before.
    before: Option<(Duration, StatusBits)>,
    encoder_offset: i32,
    /// Whether the last motion ran into a hard stop.
    crashed: bool,
    /// The travel of the actuator that `SetActuatorType` named, in counts.
    length: f64,
}

impl Motor {
    pub fn new(index: usize, channel: u8, mount: Mount, power_up: PowerUp) -> Self {
        let (triggers, state) = Default::default();
        Self { index, channel, mount, power_up, triggers, state }
    }

    fn position(&self, board: &Board) -> i32 {
        board.stages[self.index].counter().round() as i64 as i32
    }

    fn ramp(&self, velocity: i32, acceleration: i32) -> Ramp {
        let (per_speed, per_acceleration) = self.mount.drive.factors();
        Ramp::new(f64::from(velocity) / per_speed, f64::from(acceleration) / per_acceleration)
    }

    fn move_ramp(&self, port: &Port) -> Ramp {
        let params = port.settings.get::<SetVelParams>(self.channel);
        params.map_or(Ramp::new(0.0, 0.0), |set| self.ramp(set.max_velocity, set.acceleration))
    }

    fn soft_limits(&self, port: &Port) -> Option<(f64, f64)> {
        let limits = port.settings.get::<SetLimitParams>(self.channel)?;
        let on = matches!(u16::from(limits.limit_mode) & 0x7F, 2 | 3);
        (on && port.model.name != "TDC001")
            .then_some((limits.ccw_soft.into(), limits.cw_soft.into()))
    }

    /// A brushless stage's travel. An end that has not been narrowed is left to its switch.
    fn narrowed_travel(&self, port: &Port) -> (f64, f64) {
        let set = port.settings.get::<SetStageParams>(self.channel);
        let (low, high) =
            set.map_or((0.0, f64::MAX), |set| (set.min_pos.into(), set.max_pos.into()));
        let whole = self.mount.counts(self.mount.travel());
        (if low > 0.0 { low } else { f64::MIN }, if high < whole { high } else { f64::MAX })
    }

    fn switches(&self, port: &Port) -> Switches {
        Switches::new(self.mount, port.settings.get::<SetLimitParams>(self.channel).as_deref())
    }

    /// Notes the start of a motion, unless the channel is disabled or not yet ready.
    fn begin(&mut self, activity: Activity, side: Side, port: &Port, board: &mut Board) -> bool {
        let obeys = !self.state.disabled && !self.is_initialising(board);
        if obeys {
            self.state.ringing = None;
            let switches = self.switches(port);
            board.stages[self.index].set_travel(switches.end(Side::Low), switches.end(Side::High));
            self.triggers.triggered = false;
            self.state.before = Some((board.now(), self.bits(port, board)));
            (self.state.activity, self.state.crashed) = (Some((activity, side)), false);
        }
        obeys
    }

    fn go(&mut self, activity: Activity, target: f64, ramp: Ramp, port: &Port, board: &mut Board) {
        let here = board.stages[self.index].counter();
        let side = Side::of(target - here);
        let (low, high) = self.soft_limits(port).unwrap_or((f64::MIN, f64::MAX));
        let (first, last) = self.narrowed_travel(port);
        let mut end = target.clamp(low.max(first).min(here), high.min(last).max(here));
        // A velocity move stops at the end of travel, but a target beyond the end is refused.
        let is_invalid = target.abs() < 1e12 && !(first..=last).contains(&target);
        if is_invalid || self.switches(port).blocks(side, &board.stages[self.index]) {
            end = here;
        }
        let activity = if end == target { activity } else { Activity::Limited };
        if !self.begin(activity, side, port, board) {
            return;
        }
        if end.abs() > 1e12 {
            return board.stages[self.index].run(side, ramp);
        }
        if board.quirk("short-of-target") && (end - here).abs() > 2.0 {
            end -= 2.0 * side.sign();
        }
        // The last leg always has the sign of the backlash.
        let backlash =
            port.settings.get::<SetGenMoveParams>(self.channel).map_or(0, |set| set.backlash);
        let overshoots = f64::from(backlash) * (end - here) < 0.0 && activity != Activity::Limited;
        let legs = [(end - f64::from(backlash), ramp), (end, ramp)];
        board.stages[self.index].move_via(&legs[usize::from(!overshoots)..], Duration::ZERO);
    }

    fn obey(&mut self, order: Order, port: &Port, board: &mut Board) {
        let (settings, ramp) = (&port.settings, self.move_ramp(port));
        let target = match order {
            Order::Home => return self.home(port, board),
            Order::To(position) => {
                let stored = settings.get::<SetMoveAbsParams>(self.channel).map(|set| set.position);
                position.or(stored).unwrap_or(0).into()
            }
            Order::By(distance) => {
                let stored = settings.get::<SetMoveRelParams>(self.channel).map(|set| set.distance);
                f64::from(self.position(board)) + f64::from(distance.or(stored).unwrap_or(0))
            }
        };
        self.go(Activity::Moving, target, ramp, port, board);
    }

    fn home(&mut self, port: &Port, board: &mut Board) {
        let Some(params) = port.settings.get::<SetHomeParams>(self.channel) else { return };
        let forward =
            params.home_dir == HomeDirection::Forward && self.mount.drive != Drive::Brushless;
        let side = if forward { Side::High } else { Side::Low };
        let switches = self.switches(port);
        let finds =
            self.mount.drive == Drive::Brushless || switches.finds_home(side, params.limit_switch);
        if !self.begin(Activity::Homing, side, port, board) {
            return;
        }
        self.state.homed &= board.quirk("stale-homed-bit");
        let ramp = Ramp { speed: self.ramp(params.home_velocity, 0).speed, ..self.move_ramp(port) };
        let stage = &mut board.stages[self.index];
        if !finds {
            return stage.run(side, ramp);
        }
        let switch = if self.mount.is_endless() {
            let (mark, turn) = (self.mount.home_switch(), self.mount.scale * 360.0);
            let turns = ((stage.position() - mark) / turn).floor() + f64::from(forward);
            (mark + turns * turn).round()
        } else {
            switches.contact(side, stage)
        };
        // Turning round half a count early keeps rounding from tripping the switch.
        let legs = [0.5, f64::from(params.offset).max(1.0)]
            .map(|back| (stage.counter_at(switch - side.sign() * back), ramp));
        stage.move_via(&legs, Duration::ZERO);
    }

    fn jog(&mut self, sign: f64, port: &Port, board: &mut Board) {
        let Some(jog) = port.settings.get::<SetJogParams>(self.channel) else { return };
        let step = if jog.mode == JogMode::Continuous { 1e15 } else { jog.step_size.into() };
        let target = f64::from(self.position(board)) + sign * step;
        let ramp = self.ramp(jog.max_velocity, jog.acceleration);
        self.go(Activity::Jogging, target, ramp, port, board);
    }

    fn stop(&mut self, mode: StopMode, port: &mut Port, board: &mut Board) {
        let stage = &mut board.stages[self.index];
        match mode {
            _ if !stage.is_moving() => self.announce(Ending::Stopped, false, port, board),
            StopMode::Immediate => stage.halt(),
            _ => stage.stop(self.move_ramp(port)),
        }
    }

    fn sign(&self, heading: Heading) -> Option<f64> {
        match (self.channel, heading) {
            (1, Heading::Forward) | (2, Heading::SecondForward) => Some(1.0),
            (1, Heading::Reverse) | (2, Heading::SecondReverse) => Some(-1.0),
            _ => None,
        }
    }

    fn on_motion(&mut self, message: Motion, port: &mut Port, board: &mut Board) {
        match message {
            Motion::MoveHome(_) => self.home(port, board),
            Motion::MoveAbsolute(order) => self.obey(Order::To(order.position), port, board),
            Motion::MoveRelative(order) => self.obey(Order::By(order.distance), port, board),
            Motion::MoveJog(jog) if jog.direction == Heading::Forward => self.jog(1.0, port, board),
            Motion::MoveJog(jog) if jog.direction == Heading::Reverse => {
                self.jog(-1.0, port, board)
            }
            Motion::MoveVelocity(run) => {
                if let Some(sign) = self.sign(run.direction) {
                    self.go(Activity::Moving, sign * 1e15, self.move_ramp(port), port, board);
                }
            }
            Motion::MoveStop(stop) => self.stop(stop.stop_mode, port, board),
            Motion::ReqServoStatus(_) => port.reply(&self.servo_status(port, board), board),
            Motion::ReqStepperStatus(_) => port.reply(&self.stepper_status(port, board), board),
            Motion::ReqStatusBits(_) => {
                let status_bits = self.bits(port, board);
                port.reply(&GetStatusBits { channel: self.channel.into(), status_bits }, board);
            }
            Motion::SuspendEndOfMove(_) => self.state.silent = true,
            Motion::ResumeEndOfMove(_) => self.state.silent = false,
            _ => {}
        }
    }

    /// Handles the parameters that are live state, not stored settings.
    fn on_parameter(&mut self, message: Parameter, port: &mut Port, board: &mut Board) -> bool {
        let (channel, position) = (self.channel.into(), self.position(board));
        match message {
            Parameter::SetPosCounter(set) => {
                board.stages[self.index].set_counter(set.position.into())
            }
            Parameter::ReqPosCounter(_) => {
                let position = self.reading(board);
                port.reply(&GetPosCounter(PosCounter { channel, position }), board)
            }
            Parameter::SetEncCounter(set) => {
                self.state.encoder_offset = set.encoder_count.wrapping_sub(position)
            }
            Parameter::ReqEncCounter(_) => {
                let encoder_count = self.encoder_count(board);
                port.reply(&GetEncCounter(EncCounter { channel, encoder_count }), board);
            }
            Parameter::SetActuatorType(set) => {
                let is_named = |stage: &&Stage| {
                    ActuatorType::from_value(&stage.name.into()) == Ok(set.actuator)
                };
                let length =
                    |stage: &Stage| Some(stage.travel? * stage.counts_per_unit(self.mount.drive)?);
                self.state.length = STAGES.iter().find(is_named).and_then(length).unwrap_or(0.0);
            }
            Parameter::SetHomeParams(_) if port.model.name.starts_with("MLJ") => {
                self.state.silent = false;
                return false;
            }
            _ => return false,
        }
        true
    }
}

impl Behaviour for Motor {
    fn power_up(&mut self, port: &mut Port, board: &mut Board) {
        // A lab jack ends its moves in silence until it has been given homing parameters.
        let (silent, disabled) = (port.model.name.starts_with("MLJ"), self.starts_disabled(board));
        self.state = State { silent, disabled, ..State::default() };
        board.stages[self.index].set_counter(0.0);
        defaults::put(&mut port.settings, self.channel.into(), self.mount, self.power_up);
    }

    fn receive(&mut self, frame: &Frame, port: &mut Port, board: &mut Board) -> bool {
        if frame.channel().is_some_and(|channel| channel.max(1) != self.channel) {
            return false;
        }
        if let Some(message) = frame.read_any() {
            self.on_motion(message, port, board);
            return true;
        }
        if let Ok(SetStageParams(asked)) = frame.read() {
            if let Some(SetStageParams(own)) = port.settings.get(self.channel) {
                let max_pos = asked.max_pos.clamp(0, self.mount.counts(self.mount.travel()) as i32);
                let min_pos = asked.min_pos.clamp(0, max_pos);
                port.settings.put(&SetStageParams(StageParams { min_pos, max_pos, ..own }));
            }
            return true;
        }
        if frame.is::<SetPulseParams>()
            || frame.is::<SetPortConfig>()
            || frame.is::<SetPulseArming>()
        {
            self.triggers.pulses = 0;
        }
        match frame.read_any() {
            Some(General::SetEnableState(set)) => {
                self.switch(set.state != Switch::Off, port, board)
            }
            Some(General::ReqEnableState(_)) => {
                let state = (!self.state.disabled).into();
                port.reply(&GetEnableState(EnableState { channel: self.channel, state }), board);
            }
            _ => {
                return frame
                    .read_any()
                    .is_some_and(|message| self.on_parameter(message, port, board));
            }
        }
        true
    }

    fn update(&mut self, port: &mut Port, board: &mut Board) {
        match self.mount.drive.is_servo() {
            true => port.report(&self.servo_status(port, board), board),
            false => port.report(&self.stepper_status(port, board), board),
        }
    }

    fn tick(&mut self, port: &mut Port, board: &mut Board) {
        let stage = &mut board.stages[self.index];
        self.triggers.follow(stage, self.channel, port);
        let Some(ending) = stage.take_ending() else { return };
        let Some((activity, side)) = self.state.activity.take() else { return };
        self.state.crashed =
            matches!(ending, Ending::Limit(side) if !self.switches(port).blocks(side, stage));
        let homed = activity == Activity::Homing && ending == Ending::Arrived;
        if homed {
            stage.set_counter(if side == Side::High { self.state.length.round() } else { 0.0 });
            self.state.homed = true;
        }
        if activity == Activity::Moving && ending == Ending::Arrived {
            self.note_arrival(side, port, board);
        }
        let ending = if activity == Activity::Limited { Ending::Stopped } else { ending };
        self.announce(ending, homed, port, board);
    }

    fn next_timer(&self) -> Option<Duration> {
        self.triggers.pulse_due
    }

    /// A brushless unit reports its own stage, so the driver needs no option for one.
    fn driver_options(&self) -> Vec<(String, String)> {
        let stage = (format!("stage.{}", self.index + 1), self.mount.stage.name.into());
        Vec::from_iter((self.mount.drive != Drive::Brushless).then_some(stage))
    }

    fn inputs(&self) -> Vec<String> {
        ["trigger1", "trigger2", "fault", "trip", "alarm"]
            .map(|name| format!("{}.{name}", self.index + 1))
            .into()
    }

    fn set_input(&mut self, name: &str, value: f64, port: &mut Port, board: &mut Board) {
        if name.ends_with("trip") {
            return self.switch(value == 0.0 && !self.state.disabled, port, board);
        } else if name.ends_with("alarm") {
            self.state.alarm = (1_u32.checked_shl(value as u32).unwrap_or(0) & !1).into();
            return;
        } else if name.ends_with("fault") {
            board.stages[self.index].halt();
            let fault = RichResponse { msg_id: 0, code: value as u16, notes: "Drive fault".into() };
            if !self.state.silent {
                port.report(&fault, board);
            }
            return;
        }
        let line = usize::from(name.ends_with('2'));
        let order = self.triggers.set_level(line, value != 0.0, self.channel, port);
        if let Some(order) = order.filter(|_| self.state.activity.is_none()) {
            self.obey(order, port, board);
            self.triggers.triggered = true;
        }
    }

    fn outputs(&self, port: &Port, board: &Board) -> Vec<(String, f64)> {
        let outputs = self.triggers.outputs(&board.stages[self.index], self.channel, port);
        outputs.map(|(name, value)| (format!("{}.{name}", self.index + 1), value)).into()
    }
}
