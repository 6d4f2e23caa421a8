//! The filter board, the turret and the I/O board. Text commands reach them as binary ones.

use std::time::Duration;

use leadscrew_protocol::ludl::high::{self, Filter, Refusal, Wheel};
use leadscrew_protocol::ludl::low::{FilterCommand, IoCommand, ShutterStatus, TurretCommand};

use super::focus::Focus;
use super::loader::Loader;

const TIME_PER_SLOT: Duration = Duration::from_millis(50);

/// A wheel or a turret. It shows the slot that it left until it arrives.
#[derive(Clone, Copy)]
pub(super) struct Carousel {
    pub slots: u8,
    from: u8,
    to: u8,
    arrives: Duration,
}

impl Carousel {
    fn new(slots: u8) -> Self {
        Self { slots, from: 1, to: 1, arrives: Duration::ZERO }
    }

    pub fn slot(&self, now: Duration) -> u8 {
        if self.is_turning(now) { self.from } else { self.to }
    }

    pub fn is_turning(&self, now: Duration) -> bool {
        now < self.arrives
    }

    fn turn(&mut self, filter: Filter, now: Duration) {
        let to = match filter {
            Filter::Next => self.to % self.slots + 1,
            Filter::Previous => (self.to + self.slots - 2) % self.slots + 1,
            Filter::Home => 1,
            Filter::Slot(slot) if slot <= self.slots => slot,
            Filter::Slot(_) => return,
        };
        let apart = to.abs_diff(self.to);
        let arrives = self.arrives.max(now) + TIME_PER_SLOT * apart.min(self.slots - apart).into();
        *self = Self { from: self.slot(now), to, arrives, ..*self };
    }
}

pub(super) struct Accessories {
    pub wheels: [Carousel; 2],
    pub turret: Carousel,
    pub focus: Focus,
    pub loader: Loader,
    /// When each shutter closes; `MAX` while it is held open.
    closes: [Duration; 3],
    exposures: [u16; 2],
    pub inputs: u8,
    latched: u8,
    pub outputs: u8,
    /// 65535 is 10 V.
    pub levels: [u16; 4],
}

impl Accessories {
    pub fn new(slots: u8) -> Self {
        Self {
            wheels: [Carousel::new(slots); 2],
            turret: Carousel::new(6),
            focus: Focus::AT_POWER_UP,
            loader: Loader::new(),
            closes: [Duration::ZERO; 3],
            exposures: [1; 2],
            inputs: u8::MAX,
            latched: 0,
            outputs: 0,
            levels: [0; 4],
        }
    }

    pub fn power_up(&mut self) {
        self.loader.power_up();
        let loader = std::mem::take(&mut self.loader);
        *self = Self {
            inputs: self.inputs,
            turret: self.turret,
            loader,
            ..Self::new(self.wheels[0].slots)
        };
    }

    pub fn set_inputs(&mut self, inputs: u8) {
        self.latched |= self.inputs & !inputs;
        self.inputs = inputs;
    }

    pub fn wheels_turn(&self, now: Duration) -> bool {
        self.wheels.iter().any(|wheel| wheel.is_turning(now))
    }

    pub fn is_open(&self, shutter: usize, now: Duration) -> bool {
        now < self.closes[shutter]
    }

    pub fn shutter_status(&self, now: Duration) -> u8 {
        let bits = |shutter: usize| match self.closes[shutter] {
            closes if closes <= now => 0,
            Duration::MAX => ShutterStatus::OPEN_1.bits() << shutter,
            _ => (ShutterStatus::OPEN_1 | ShutterStatus::TIMER_1).bits() << shutter,
        };
        (0..3).map(bits).sum()
    }

    fn hold(&mut self, shutter: usize, open: bool) {
        self.closes[shutter] = if open { Duration::MAX } else { Duration::ZERO };
    }

    fn expose(&mut self, shutter: usize, now: Duration) {
        self.closes[shutter] = now + Duration::from_millis(self.exposures[shutter].into());
    }

    pub fn filter_line(
        &mut self,
        command: high::FilterCommand,
        now: Duration,
    ) -> Result<(), Refusal> {
        use high::FilterCommand::*;
        let index = |id: &high::ShutterId| usize::from(id.shutter.unwrap_or(1)) - 1;
        match command {
            Rotate(c) if c.board.0 == 1 => {
                self.wheels[usize::from(c.wheel == Wheel::Aux)].turn(c.filter, now);
            }
            Open(c) if c.board.0 == 1 => self.hold(index(&c), true),
            Close(c) if c.board.0 == 1 => self.hold(index(&c), false),
            WriteExposure1(c) if c.board.0 == 1 => self.exposures[0] = c.time,
            WriteExposure2(c) if c.board.0 == 1 => self.exposures[1] = c.time,
            Expose1(c) if c.board.0 == 1 => self.expose(0, now),
            Expose2(c) if c.board.0 == 1 => self.expose(1, now),
            _ => return Err(Refusal::NOT_INSTALLED),
        }
        Ok(())
    }

    /// The reply's data; `None` for a command that is not modelled.
    pub fn filter_frame(
        &mut self,
        command: FilterCommand,
        code: u8,
        now: Duration,
    ) -> Option<Vec<u8>> {
        use FilterCommand::*;
        match command {
            MainHome(_) => self.wheels[0].turn(Filter::Home, now),
            MainNext(_) => self.wheels[0].turn(Filter::Next, now),
            MainPrevious(_) => self.wheels[0].turn(Filter::Previous, now),
            AuxHome(_) => self.wheels[1].turn(Filter::Home, now),
            AuxNext(_) => self.wheels[1].turn(Filter::Next, now),
            AuxPrevious(_) => self.wheels[1].turn(Filter::Previous, now),
            TurnBoth(both) => {
                self.wheels[0].turn(both.main, now);
                self.wheels[1].turn(both.aux, now);
            }
            Open1(_) | Close1(_) => self.hold(0, matches!(command, Open1(_))),
            Open2(_) | Close2(_) => self.hold(1, matches!(command, Open2(_))),
            Open3(_) | Close3(_) => self.hold(2, matches!(command, Open3(_))),
            WriteExposure1(exposure) => self.exposures[0] = exposure.time,
            WriteExposure2(exposure) => self.exposures[1] = exposure.time,
            Expose1(_) => self.expose(0, now),
            Expose2(_) => self.expose(1, now),
            ReadMainSlot(_) => return Some(vec![self.wheels[0].slot(now)]),
            ReadAuxSlot(_) => return Some(vec![self.wheels[1].slot(now)]),
            ReadShutters(_) => return Some(vec![self.shutter_status(now)]),
            _ => {
                // The codes of the slots are the digits, and the digits shifted.
                let key = b"123456!@#$%^".iter().position(|key| *key == code)?;
                self.wheels[key / 6].turn(Filter::Slot(key as u8 % 6 + 1), now);
            }
        }
        Some(Vec::new())
    }

    pub fn turret_frame(&mut self, command: TurretCommand, now: Duration) -> Option<Vec<u8>> {
        use TurretCommand::*;
        let to = match command {
            NextObjective(_) => Filter::Next,
            PreviousObjective(_) => Filter::Previous,
            FirstObjective(_) => Filter::Home,
            GoToObjective(go) => Filter::Slot(go.objective.clamp(1, self.turret.slots)),
            ReadObjective(_) | ReadTurretStatus(_) => return Some(vec![self.turret.slot(now)]),
            ReadObjectiveCount(_) => return Some(vec![self.turret.slots]),
            _ => return None,
        };
        self.turret.turn(to, now);
        Some(Vec::new())
    }

    pub fn io_frame(&mut self, command: IoCommand, code: u8, data: &[u8]) -> Option<Vec<u8>> {
        use IoCommand::*;
        match (command, usize::from(code)) {
            (ReadInputs(_), _) => return Some(vec![self.inputs]),
            (ReadLatchedInputs(_), _) => return Some(vec![std::mem::take(&mut self.latched)]),
            (ReadOutputs(_), _) => return Some(vec![self.outputs]),
            (ReadFineAnalogOutput(_), _) => return Some(self.levels[0].to_le_bytes().to_vec()),
            (WriteOutputs(write), _) => self.outputs = write.bits,
            (WriteFineAnalogOutput(write), _) => self.levels[0] = write.level,
            (_, code @ 77..=80) => self.levels[code - 77] = u16::from(*data.first()?) * 257,
            (_, code @ 109..=112) => return Some(vec![self.levels[code - 109].to_be_bytes()[0]]),
            _ => return None,
        }
        Some(Vec::new())
    }
}
