//! One thread for each controller reads its parts in turn, while anyone is looking.
//!
//! While a client moves an axis, the controller is asked only for one position or shutter at a time, which is
//! one exchange, and the gaps are longer than a move's dead time. So at most one delays a move.

use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use leadscrew::{Axis, Error, Instrument, Result, Selector, Shutter};

use super::monitor::{AWAKE_FOR, Monitor, WAKING};
use crate::is_silence;

const SHORTEST_GAP: Duration = Duration::from_millis(40);
const LONGEST_GAP: Duration = Duration::from_secs(1);
/// During moves, the gap is at least this many times as long as the reading.
const GAP_DURING_MOVES: u32 = 3;
/// During moves, every so many readings go to a shutter, or an axis that is not in use.
const IDLE_PART_EVERY: usize = 8;

/// The threads, which end when this is dropped.
pub struct Pollers(Arc<Monitor>, Vec<JoinHandle<()>>);

impl Drop for Pollers {
    fn drop(&mut self) {
        self.0.readings.lock().closed = true;
        self.0.wanted.notify_all();
        self.1.drain(..).for_each(|thread| _ = thread.join());
    }
}

impl Monitor {
    /// Has each axis read once, so that its flags are known however soon it moves, and starts polling.
    pub fn start(self: &Arc<Self>) -> Pollers {
        let (busy, ready) = mpsc::channel::<()>();
        let pollers = self.rig.info().controllers.iter().filter_map(|controller| {
            let (mut poller, busy) = (Poller::new(self, &controller.name)?, busy.clone());
            Some(std::thread::spawn(move || {
                poller.read_axes();
                poller.fall_asleep();
                drop(busy);
                poller.run();
            }))
        });
        let pollers = Pollers(self.clone(), pollers.collect());
        drop(busy);
        let _ = ready.recv_timeout(WAKING);
        pollers
    }
}

enum Part {
    Axis(Axis),
    Selector(Selector),
    Shutter(Shutter),
    Instrument(Instrument),
}

/// What came of a reading.
#[derive(PartialEq)]
enum Outcome {
    Value,
    Refusal,
    Silence(Error),
}

impl Outcome {
    fn is_silence(&self) -> bool {
        matches!(self, Self::Silence(_))
    }
}

struct Poller {
    monitor: Arc<Monitor>,
    controller: String,
    parts: Vec<Part>,
    /// How many readings there have been of any kind, of axes in use, and of idle parts.
    turns: [usize; 3],
    /// How many parts have not been read since the poller woke.
    to_wake: usize,
    /// Whether the last reading did not reach the controller. Nobody then waits for the next.
    is_silent: bool,
}

impl Poller {
    /// `None` if the controller has nothing to read.
    fn new(monitor: &Arc<Monitor>, controller: &str) -> Option<Self> {
        let (rig, info) = (&monitor.rig, monitor.rig.info());
        let selectors = info.selectors.iter().filter(|part| part.controller == controller);
        let shutters = info.shutters.iter().filter(|part| part.controller == controller);
        let parts: Vec<_> = monitor
            .motors(controller)
            .map(Part::Axis)
            .chain(selectors.filter_map(|part| rig.selector(&part.name).ok().map(Part::Selector)))
            .chain(shutters.filter_map(|part| rig.shutter(&part.name).ok().map(Part::Shutter)))
            .chain(monitor.instruments(controller).map(Part::Instrument))
            .collect();
        let (monitor, controller) = (monitor.clone(), controller.to_owned());
        (!parts.is_empty()).then_some(Self {
            monitor,
            controller,
            parts,
            turns: [0; 3],
            to_wake: 0,
            is_silent: false,
        })
    }

    fn read_axes(&mut self) {
        let axes = self.parts.iter().filter(|part| matches!(part, Part::Axis(_)));
        self.is_silent =
            axes.map(|axis| self.read_in_full(axis)).any(|outcome| outcome.is_silence());
        if !self.is_silent {
            self.monitor.refresh_speeds(&self.controller);
        }
    }

    fn run(mut self) {
        while self.wait_until_wanted() {
            let began = Instant::now();
            let (outcome, factor) = match self.next_during_moves().map(|at| &self.parts[at]) {
                Some(Part::Axis(axis)) if !self.monitor.control.may_poll(axis.name()) => {
                    (Outcome::Refusal, 1)
                }
                Some(Part::Axis(axis)) => (self.read_position(axis), GAP_DURING_MOVES),
                Some(shutter) => (self.read_in_full(shutter), GAP_DURING_MOVES),
                None => (self.read_in_full(&self.parts[self.turns[0] % self.parts.len()]), 1),
            };
            (self.turns[0], self.to_wake) = (self.turns[0] + 1, self.to_wake.saturating_sub(1));
            // A controller that answers again may have restarted, with other speeds.
            if std::mem::replace(&mut self.is_silent, outcome.is_silence()) && !self.is_silent {
                self.monitor.refresh_speeds(&self.controller);
            }

            let mut readings = self.monitor.readings.lock();
            if outcome == Outcome::Value {
                readings.heard.insert(self.controller.clone(), Instant::now());
            }
            match outcome {
                Outcome::Silence(error) => readings.silent.insert(self.controller.clone(), error),
                _ => readings.silent.remove(&self.controller),
            };
            let is_waking = self.to_wake > 0 && !self.is_silent;
            readings.waking.retain(|other| *other != self.controller || is_waking);
            let gap = (began.elapsed() * factor).clamp(SHORTEST_GAP, LONGEST_GAP);
            self.monitor.wanted.wait_while_for(&mut readings, |readings| !readings.closed, gap);
        }
    }

    /// False once the server is closing.
    fn wait_until_wanted(&mut self) -> bool {
        let is_idle =
            |looked_at: Option<Instant>| looked_at.is_none_or(|at| at.elapsed() >= AWAKE_FOR);
        if is_idle(self.monitor.readings.lock().looked_at) {
            self.fall_asleep();
        }
        let mut readings = self.monitor.readings.lock();
        self.monitor
            .wanted
            .wait_while(&mut readings, |readings| !readings.closed && is_idle(readings.looked_at));
        !readings.closed
    }

    fn fall_asleep(&mut self) {
        let readings = &mut *self.monitor.readings.lock();
        (self.to_wake, self.turns) = (self.parts.len(), [0; 3]);
        readings.silent.remove(&self.controller);
        if !self.is_silent && !readings.waking.contains(&self.controller) {
            readings.waking.push(self.controller.clone());
        }
        for part in &self.parts {
            *match part {
                Part::Axis(axis) => {
                    &mut readings.axes.entry(axis.name().into()).or_default().current
                }
                Part::Selector(part) => {
                    &mut readings.selectors.entry(part.info().name.clone()).or_default().current
                }
                Part::Shutter(part) => {
                    &mut readings.shutters.entry(part.info().name.clone()).or_default().current
                }
                Part::Instrument(part) => {
                    &mut readings.instruments.entry(part.name().into()).or_default().current
                }
            } = false;
        }
    }

    /// The part whose turn it is, if any of the controller's axes is in use.
    fn next_during_moves(&mut self) -> Option<usize> {
        let (mut used, mut others) = (Vec::new(), Vec::new());
        for (index, part) in self.parts.iter().enumerate() {
            match part {
                Part::Axis(axis) if self.monitor.control.is_in_use(axis.name()) => used.push(index),
                // Watchers must not take a shutter that a run has opened for closed.
                Part::Axis(_) | Part::Shutter(_) => others.push(index),
                Part::Selector(_) | Part::Instrument(_) => {}
            }
        }
        let (parts, turn) = match self.turns[0] % IDLE_PART_EVERY {
            _ if used.is_empty() => return None,
            0 if !others.is_empty() => (others, &mut self.turns[2]),
            _ => (used, &mut self.turns[1]),
        };
        *turn += 1;
        Some(parts[*turn % parts.len()])
    }

    /// The flags stay as they were, except for what a change of position says.
    fn read_position(&self, axis: &Axis) -> Outcome {
        let last =
            self.monitor.readings.lock().axes.get(axis.name()).map(|last| last.value.is_some());
        if last != Some(true) {
            return self.read_in_full(&Part::Axis(axis.clone()));
        }
        let position = axis.position();
        let mut readings = self.monitor.readings.lock();
        let reading = readings.axes.entry(axis.name().into()).or_default();
        let is_current = reading.current;
        let Some(mut status) = reading.value.clone() else { return Outcome::Refusal };
        noted(
            position.map(|position| {
                status.moving = is_current && position.counts != status.position.counts;
                status.low_limit &= !status.moving;
                status.high_limit &= !status.moving;
                status.position = position;
                status
            }),
            |result| reading.note(result),
        )
    }

    fn read_in_full(&self, part: &Part) -> Outcome {
        let readings = &self.monitor.readings;
        match part {
            Part::Axis(axis) => noted(axis.status(), |result| {
                readings.lock().axes.entry(axis.name().into()).or_default().note(result);
            }),
            Part::Selector(part) => noted(part.slot(), |result| {
                readings.lock().selectors.entry(part.info().name.clone()).or_default().note(result);
            }),
            Part::Shutter(part) => noted(part.is_open(), |result| {
                readings.lock().shutters.entry(part.info().name.clone()).or_default().note(result);
            }),
            Part::Instrument(part) => noted(part.readings(), |result| {
                readings.lock().instruments.entry(part.name().into()).or_default().note(result);
            }),
        }
    }
}

/// Passes `result` to `note`, and says what it was.
fn noted<T>(result: Result<T>, note: impl FnOnce(Result<T>)) -> Outcome {
    let outcome = match &result {
        Ok(_) => Outcome::Value,
        Err(error) if is_silence(error) => Outcome::Silence(error.clone()),
        Err(_) => Outcome::Refusal,
    };
    note(result);
    outcome
}
