//! The EFILS filter wheel and shutter controller.

use std::time::Duration;

use leadscrew_protocol::declare::{Reserved, Table};
use leadscrew_protocol::ludl::high::{Filter, Refusal, Wheel};
use leadscrew_protocol::ludl::low::{
    FilterCommand, FilterControl, PanelCommand, Request, SettlingCommand, ShutterStatus,
    SpinWheels, WheelParameters, WheelSpeed,
};

use super::carousel::Carousel;
use crate::board::Board;
use crate::firmware::named;
use crate::ludl::modules::{Module, data};

/// The time from one slot to the next, for each unit of the speed constant.
const PER_SLOT: Duration = Duration::from_micros(2500);
/// The codes that turn the main wheel, and then the auxiliary one, to slots 1 to 6.
const SLOT_CODES: &[u8; 12] = b"123456!@#$%^";

/// A wheel, with the shutter and the timer that belong to it.
#[derive(Clone, Copy)]
struct Channel {
    wheel: Carousel,
    exposure: u16,
    /// Whether a turn has started whose end `tick` has not yet handled.
    underway: bool,
    /// While the wheel spins: the time for each slot, and the slots that give a sync pulse.
    spin: Option<(Duration, u8)>,
}

pub struct FilterBoard {
    channels: [Channel; 2],
    /// When each shutter closes; `MAX` while it is held open.
    closes: [Duration; 3],
    control: FilterControl,
    speed: WheelSpeed,
    settle_time: u8,
    parameters: WheelParameters,
    sequence: [u8; 6],
    step: usize,
    trigger: bool,
    sync_pulses: u32,
    panel: bool,
}

impl FilterBoard {
    pub fn new(slots: u8) -> Self {
        let wheel = Carousel::new(slots);
        Self {
            channels: [Channel { wheel, exposure: 1, underway: false, spin: None }; 2],
            closes: [Duration::ZERO; 3],
            control: FilterControl::empty(),
            speed: WheelSpeed(20),
            settle_time: 5,
            parameters: WheelParameters {
                idle_gain: 64,
                dynamic_gain: 64,
                zero: 229,
                pole: 64,
                acceleration: 256,
                sample_time: 0x40,
                spare: Reserved::default(),
            },
            sequence: [0; 6],
            step: 0,
            trigger: false,
            sync_pulses: 0,
            panel: true,
        }
    }

    pub fn turn(&mut self, wheel: Wheel, filter: Filter, board: &Board) -> Result<(), Refusal> {
        let turned = self.start(usize::from(wheel == Wheel::Aux), filter, board.now());
        turned.then_some(()).ok_or(Refusal::OUT_OF_RANGE)
    }

    fn start(&mut self, index: usize, filter: Filter, now: Duration) -> bool {
        let channel = &mut self.channels[index];
        let exists = channel.wheel.turn(filter, PER_SLOT * self.speed.0.into(), now);
        if exists {
            channel.wheel.arrives += Duration::from_millis(self.settle_time.into());
            (channel.underway, channel.spin) = (true, None);
        }
        exists
    }

    fn spin(&mut self, spin: &SpinWheels, now: Duration) {
        let each = [(spin.main_speed, spin.main_slots), (spin.aux_speed, spin.aux_slots)];
        for (channel, (speed, slots)) in self.channels.iter_mut().zip(each) {
            channel.spin = (speed > 0).then(|| (Duration::from_secs(2) / speed.into(), slots));
            if let Some((per_slot, _)) = channel.spin.filter(|_| !channel.underway) {
                channel.underway = channel.wheel.turn(Filter::Next, per_slot, now);
            }
        }
    }

    /// Whether a control bit of the main wheel, or its twin for the auxiliary one, is set.
    fn has(&self, main_bit: FilterControl, index: usize) -> bool {
        index < 2 && self.control.bits() & main_bit.bits() << index != 0
    }

    fn is_open(&self, shutter: usize, now: Duration) -> bool {
        let shut_for_turn = self.has(FilterControl::MAIN_AUTO_SHUTTER, shutter)
            && self.channels[shutter].wheel.is_turning(now);
        now < self.closes[shutter] && !shut_for_turn
    }

    fn shutter_status(&self, now: Duration) -> u8 {
        let bits = |shutter: usize| {
            let timed = now < self.closes[shutter] && self.closes[shutter] != Duration::MAX;
            let mut bits = ShutterStatus::empty();
            bits.set(ShutterStatus::OPEN_1, self.is_open(shutter, now));
            bits.set(ShutterStatus::TIMER_1, timed);
            bits.bits() << shutter
        };
        (0..3).map(bits).sum()
    }

    fn hold(&mut self, shutter: usize, open: bool) {
        self.closes[shutter] = if open { Duration::MAX } else { Duration::ZERO };
    }

    fn expose(&mut self, shutter: usize, now: Duration) {
        self.closes[shutter] = now + Duration::from_millis(self.channels[shutter].exposure.into());
    }

    /// Slot 0 leaves a wheel where it is. Slot 0 for both wheels restarts the sequence.
    fn step_sequence(&mut self, now: Duration) {
        if self.sequence.get(self.step).is_none_or(|slots| *slots == 0) {
            self.step = 0;
        }
        let slots = self.sequence[self.step];
        self.step += 1;
        self.start(0, Filter::Slot(slots >> 4), now);
        self.start(1, Filter::Slot(slots & 15), now);
    }

    fn run_own(&mut self, command: FilterCommand, now: Duration) -> Vec<u8> {
        use FilterCommand::*;
        let mut turns = [None; 2];
        match command {
            MainHome(_) => turns[0] = Some(Filter::Home),
            MainNext(_) => turns[0] = Some(Filter::Next),
            MainPrevious(_) => turns[0] = Some(Filter::Previous),
            AuxHome(_) => turns[1] = Some(Filter::Home),
            AuxNext(_) => turns[1] = Some(Filter::Next),
            AuxPrevious(_) => turns[1] = Some(Filter::Previous),
            TurnBoth(both) => turns = [Some(both.main), Some(both.aux)],
            SpinWheels(spin) => self.spin(&spin, now),
            Open1(_) | Close1(_) => self.hold(0, matches!(command, Open1(_))),
            Open2(_) | Close2(_) => self.hold(1, matches!(command, Open2(_))),
            Open3(_) | Close3(_) => self.hold(2, matches!(command, Open3(_))),
            WriteExposure1(exposure) => self.channels[0].exposure = exposure.time,
            WriteExposure2(exposure) => self.channels[1].exposure = exposure.time,
            Expose1(_) => self.expose(0, now),
            Expose2(_) => self.expose(1, now),
            WriteFilterControl(write) => self.control = write.control,
            WriteSequence(write) => {
                (self.sequence, self.step) = (write.steps, 0);
                self.control |= FilterControl::SEQUENCER;
            }
            WriteWheelSpeed(write) => self.speed = WheelSpeed(write.speed.0.max(1)),
            WriteWheelParameters(write) => self.parameters = write.0,
            ReadMainSlot(_) => return data(self.channels[0].wheel.slot(now)),
            ReadAuxSlot(_) => return data(self.channels[1].wheel.slot(now)),
            ReadShutters(_) => return data(self.shutter_status(now)),
            ReadFilterControl(_) => return data(self.control),
            ReadWheelSpeed(_) => return data(self.speed),
            ReadWheelParameters(_) => return data(self.parameters.clone()),
            other => {
                if let Some(key) = SLOT_CODES.iter().position(|code| *code == other.row().code) {
                    turns[key / 6] = Some(Filter::Slot(key as u8 % 6 + 1));
                }
            }
        }
        for (index, filter) in turns.into_iter().enumerate() {
            filter.map(|filter| self.start(index, filter, now));
        }
        Vec::new()
    }
}

impl Module for FilterBoard {
    fn run(&mut self, request: Request, board: &mut Board) -> Vec<u8> {
        match request {
            Request::Filter(command) => return self.run_own(command, board.now()),
            Request::Settling(SettlingCommand::WriteSettlingTime(write)) => {
                self.settle_time = write.time;
            }
            Request::Settling(_) => return data(self.settle_time),
            // Only the text command `PANEL` gets here, because its binary code is not known.
            Request::Panel(command) => self.panel = matches!(command, PanelCommand::EnablePanel(_)),
            _ => {}
        }
        Vec::new()
    }

    fn power_up(&mut self, _: &mut Board) {
        *self = Self { trigger: self.trigger, ..Self::new(self.channels[0].wheel.slots) };
    }

    fn is_busy(&self, board: &Board) -> bool {
        self.channels.iter().any(|channel| channel.wheel.is_turning(board.now()))
    }

    fn tick(&mut self, board: &mut Board) {
        for index in 0..2 {
            let (channel, now) = (&mut self.channels[index], board.now());
            if channel.wheel.is_turning(now) || !std::mem::take(&mut channel.underway) {
                continue;
            }
            if let Some((per_slot, marked)) = channel.spin {
                let pulse = u32::from(marked) >> (channel.wheel.slot(now) - 1) & 1;
                self.sync_pulses = self.sync_pulses.wrapping_add(pulse);
                channel.underway = channel.wheel.turn(Filter::Next, per_slot, now);
            } else if self.has(FilterControl::MAIN_AUTO_EXPOSE, index) {
                self.expose(index, now);
            }
        }
    }

    fn next_timer(&self) -> Option<Duration> {
        self.channels.iter().filter(|c| c.underway).map(|channel| channel.wheel.arrives).min()
    }

    fn filter_board(&mut self) -> Option<&mut FilterBoard> {
        Some(self)
    }

    fn status(&self, board: &Board) -> Option<u8> {
        Some(self.shutter_status(board.now()))
    }

    fn inputs(&self) -> &'static [&'static str] {
        &["trigger"]
    }

    /// An edge to the active level steps the sequence, or else exposes both shutters.
    fn set_input(&mut self, _: &str, level: f64, board: &mut Board) {
        let (high, active) =
            (level > 0.5, self.control.contains(FilterControl::TRIGGER_ACTIVE_HIGH));
        if std::mem::replace(&mut self.trigger, high) == high || high != active {
            return;
        }
        match self.control.contains(FilterControl::SEQUENCER) {
            true => self.step_sequence(board.now()),
            false => (0..2).for_each(|shutter| self.expose(shutter, board.now())),
        }
    }

    fn outputs(&self, board: &Board) -> Vec<(String, f64)> {
        let slot = |index: usize| u32::from(self.channels[index].wheel.slot(board.now()));
        let open = |shutter| u32::from(self.is_open(shutter, board.now()));
        named([
            ("wheel", slot(0)),
            ("aux_wheel", slot(1)),
            ("shutter1", open(0)),
            ("shutter2", open(1)),
            ("shutter3", open(2)),
            ("sync_pulses", self.sync_pulses),
            ("filter_panel", self.panel.into()),
        ])
    }
}
