//! Firmware, board and cable together, stepped from one event to the next.

use std::time::Duration;

use leadscrew_protocol::{Options, Parity};

use crate::Result;
use crate::adapter::Adapter;
use crate::board::Board;
use crate::fault::{Accident, Fault, Moment};
use crate::firmware::Firmware;
use crate::line::Line;
use crate::mechanics::{Event, EventKind, Stage};
use crate::registry::{self, Family};
use crate::simulator::Sample;

/// How long an unplugged port or a power cut lasts, by the host's clock.
const OUTAGE: Duration = Duration::from_secs(2);

pub(crate) type Observer = Box<dyn FnMut(&Event) + Send>;

pub(crate) struct Machine {
    pub model: &'static str,
    pub family: &'static Family,
    pub firmware: Box<dyn Firmware>,
    pub board: Board,
    pub line: Line,
    pub observers: Vec<Observer>,
    /// The sampling period, and the samples so far.
    pub path: Option<(Duration, Vec<Sample>)>,
    /// Counts unpluggings, so that a connection can tell that it has been through one.
    pub unpluggings: u64,
    pub unplugged_until: Option<Duration>,
    unpowered_until: Option<Duration>,
    awaiting_motion: Vec<(Accident, Moment)>,
    /// Accidents with their time and stage.
    scheduled: Vec<(Accident, Duration, usize)>,
}

impl Machine {
    pub fn new(model: &str, options: &Options) -> Result<Self> {
        let (family, model) = registry::find(model)?;
        let seed = options.get::<i64>("seed")?.unwrap_or(0) as u64;
        let mut board = Board::new(seed);
        board.dither_seed = options.get::<bool>("dither")?.unwrap_or(false).then_some(seed);
        let faults = options.all("fault").into_iter().flat_map(|faults| faults.split('+'));
        let faults: Vec<_> =
            faults.map(|spec| Fault::parse(spec, family)).collect::<Result<_>>()?;
        for fault in &faults {
            if let Fault::Quirk(quirk) = fault {
                board.quirks.push(quirk);
            }
        }
        let firmware = (family.build)(model, options, &mut board)?;
        let mut pacing = family.protocol.line;
        pacing.baud = options.get("baud")?.or(firmware.baud()).unwrap_or(pacing.baud);
        let mut line = Line::new(pacing, !seed);
        line.adapter = Adapter::new(options, firmware.has_own_latency())?;

        let mut machine = Self {
            model,
            family,
            firmware,
            board,
            line,
            observers: Vec::new(),
            path: None,
            unpluggings: 0,
            unplugged_until: None,
            unpowered_until: None,
            awaiting_motion: Vec::new(),
            scheduled: Vec::new(),
        };
        faults.into_iter().for_each(|fault| machine.inject(fault));
        Ok(machine)
    }

    pub fn next_event(&self) -> Option<Duration> {
        let moving = self.board.stages.iter().any(Stage::is_moving);
        let sampling = self.path.as_ref().filter(|_| moving);
        let sample = sampling.and_then(|(period, _)| self.board.now.checked_add(*period));
        // A timer that the firmware left overdue must not stop the clock.
        let timer = self.firmware.next_timer().filter(|_| self.unpowered_until.is_none());
        let timer = timer.map(|time| time.max(self.board.now + Duration::from_micros(1)));
        let own =
            [self.line.to_controller.next_arrival(), self.unplugged_until, self.unpowered_until];
        let stages = self.board.stages.iter().filter_map(Stage::next_event);
        let accidents = self.scheduled.iter().map(|(_, time, _)| *time);
        own.into_iter().chain([sample, timer]).flatten().chain(stages).chain(accidents).min()
    }

    pub fn advance(&mut self, to: Duration) {
        while let Some(next) = self.next_event().filter(|next| *next <= to) {
            self.step(next);
        }
        if to > self.board.now {
            self.step(to);
        }
    }

    fn step(&mut self, now: Duration) {
        let now = now.max(self.board.now);
        self.board.now = now;
        self.board.stages.iter_mut().for_each(|stage| stage.advance(now));
        while let Some(due) = self.scheduled.iter().position(|(_, time, _)| *time <= now) {
            let (accident, _, stage) = self.scheduled.remove(due);
            self.apply_accident(accident, Some(stage));
        }
        self.unplugged_until.take_if(|until| *until <= now);
        if self.unpowered_until.take_if(|until| *until <= now).is_some() {
            self.firmware.power_up(&mut self.board);
        }
        self.run(|_, _| {});
        while let Some(byte) = self.line.to_controller.pop(now) {
            self.run(|firmware, board| firmware.receive(byte, board));
        }
        if let Some((_, samples)) = &mut self.path {
            let counts: Vec<_> = self.board.stages.iter().map(Stage::position).collect();
            if samples.last().is_none_or(|last| last.counts != counts) {
                samples.push(Sample { time: now, counts });
            }
        }
    }

    /// Lets the firmware act, if it has power, and passes on its replies and the stages' events.
    pub fn run(&mut self, act: impl FnOnce(&mut dyn Firmware, &mut Board)) {
        if self.unpowered_until.is_none() {
            act(&mut *self.firmware, &mut self.board);
            self.firmware.tick(&mut self.board);
        }
        for (at, reply) in self.board.outbox.drain(..) {
            if self.unplugged_until.is_none() {
                self.line.reply(&reply, at, self.board.byte_gap, self.board.time_scale);
            }
        }
        for index in 0..self.board.stages.len() {
            for event in self.board.stages[index].take_events() {
                self.observers.iter_mut().for_each(|observer| observer(&event));
                if event.event == EventKind::Start {
                    self.schedule_accidents(index);
                }
            }
        }
    }

    fn schedule_accidents(&mut self, stage: usize) {
        let Some(end) = self.board.stages[stage].planned_end() else { return };
        let now = self.board.now;
        for (accident, moment) in self.awaiting_motion.drain(..) {
            let delay = match moment {
                Moment::IntoMove(delay) => delay,
                _ => (end.saturating_sub(now) / 2).min(Duration::from_secs(1)),
            };
            self.scheduled.push((accident, now + delay, stage));
        }
    }

    pub fn inject(&mut self, fault: Fault) {
        match fault {
            Fault::Noise(noise, chance) => {
                self.line.noise.retain(|(other, _)| *other != noise);
                self.line.noise.push((noise, chance));
            }
            Fault::Baud(baud) => self.line.required.0 = Some(baud),
            Fault::Parity => {
                let odd = self.family.protocol.line.parity == Parity::Odd;
                self.line.required.1 = Some(if odd { Parity::Even } else { Parity::Odd });
            }
            Fault::Quirk(quirk) if self.board.quirk(quirk) => {}
            Fault::Quirk(quirk) => self.board.quirks.push(quirk),
            Fault::Accident(accident, Moment::Now) => self.apply_accident(accident, None),
            Fault::Accident(accident, moment) => self.awaiting_motion.push((accident, moment)),
        }
        self.run(|_, _| {});
    }

    /// `victim` is the stage that a mechanical accident strikes; `None` means all of them.
    fn apply_accident(&mut self, accident: Accident, victim: Option<usize>) {
        let until = Some(self.board.now + self.board.host_time(OUTAGE));
        let stages = self.board.stages.iter_mut().enumerate();
        let stages = stages.filter(|(index, _)| victim.is_none_or(|victim| victim == *index));
        match accident {
            Accident::Stall => stages.for_each(|(_, stage)| stage.jam()),
            Accident::Limit => stages.for_each(|(_, stage)| stage.close_limit()),
            Accident::Unplug => {
                self.line.sever();
                self.unpluggings += 1;
                self.unplugged_until = until;
            }
            Accident::PowerCycle => {
                self.line.sever();
                self.board.stages.iter_mut().for_each(Stage::halt);
                if self.unpowered_until.is_none() {
                    self.firmware.power_down(&mut self.board);
                }
                self.unpowered_until = until;
            }
        }
    }

    /// Switches every fault off, except an outage that has begun.
    pub fn clear_faults(&mut self) {
        self.line.noise.clear();
        self.line.required = (None, None);
        self.board.quirks.clear();
        self.awaiting_motion.clear();
        self.scheduled.clear();
        self.board.stages.iter_mut().for_each(Stage::clear_faults);
        self.run(|_, _| {});
    }
}
