//! One thread for each controller reads its parts in turn, while anyone is looking.
//!
//! While a client moves an axis, the controller is asked only for one position at a time, which is
//! one exchange, and the gaps are longer than a move's dead time. So at most one falls into it.

use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use leadscrew::{Axis, Result, Selector, Shutter};

use super::monitor::{INTEREST, Monitor};

const SHORTEST_GAP: Duration = Duration::from_millis(40);
const LONGEST_GAP: Duration = Duration::from_secs(1);
/// During moves, the gap is at least this many times as long as the reading.
const GAP_DURING_MOVES: u32 = 3;
/// During moves, every so many readings go to an axis that is not in use.
const BYSTANDER_EVERY: usize = 8;

/// The threads, which end when this is dropped.
pub struct Pollers(Arc<Monitor>, Vec<JoinHandle<()>>);

impl Drop for Pollers {
    fn drop(&mut self) {
        self.0.board.lock().closed = true;
        self.0.wanted.notify_all();
        self.1.drain(..).for_each(|thread| _ = thread.join());
    }
}

impl Monitor {
    /// Reads each axis once, so that its flags are known however soon it moves, and starts polling.
    pub fn start(self: &Arc<Self>) -> Pollers {
        let info = self.rig.info();
        info.axes.iter().for_each(|axis| self.refresh(&axis.name));
        let pollers = info.controllers.iter().filter_map(|controller| {
            self.refresh_speeds(&controller.name);
            let mut poller = Poller::new(self, &controller.name)?;
            poller.fall_asleep();
            Some(std::thread::spawn(move || poller.run()))
        });
        Pollers(self.clone(), pollers.collect())
    }
}

enum Part {
    Axis(Axis),
    Selector(Selector),
    Shutter(Shutter),
}

struct Poller {
    monitor: Arc<Monitor>,
    controller: String,
    parts: Vec<Part>,
    /// How many readings there have been of any kind, of axes in use, and of bystanders.
    turns: [usize; 3],
    /// The readings to go until it has been round once since it slept.
    to_wake: usize,
}

impl Poller {
    /// `None` if the controller has nothing to read.
    fn new(monitor: &Arc<Monitor>, controller: &str) -> Option<Self> {
        let (rig, info) = (&monitor.rig, monitor.rig.info());
        let axes = rig.axes().into_iter().filter(|axis| axis.info().controller == controller);
        let selectors = info.selectors.iter().filter(|part| part.controller == controller);
        let shutters = info.shutters.iter().filter(|part| part.controller == controller);
        let parts: Vec<_> = axes
            .map(Part::Axis)
            .chain(selectors.filter_map(|part| rig.selector(&part.name).ok().map(Part::Selector)))
            .chain(shutters.filter_map(|part| rig.shutter(&part.name).ok().map(Part::Shutter)))
            .collect();
        let (monitor, controller) = (monitor.clone(), controller.to_owned());
        (!parts.is_empty()).then_some(Self {
            monitor,
            controller,
            parts,
            turns: [0; 3],
            to_wake: 0,
        })
    }

    fn run(mut self) {
        while self.wait_until_wanted() {
            let began = Instant::now();
            let (heard, factor) = match self.next_during_moves() {
                Some(axis) => (self.read_position(&axis), GAP_DURING_MOVES),
                None => (self.read_in_full(&self.parts[self.turns[0] % self.parts.len()]), 1),
            };
            (self.turns[0], self.to_wake) = (self.turns[0] + 1, self.to_wake.saturating_sub(1));

            let mut board = self.monitor.board.lock();
            if heard {
                board.heard.insert(self.controller.clone(), Instant::now());
            }
            board.waking.retain(|other| *other != self.controller || self.to_wake > 0);
            let gap = (began.elapsed() * factor).clamp(SHORTEST_GAP, LONGEST_GAP);
            self.monitor.wanted.wait_while_for(&mut board, |board| !board.closed, gap);
        }
    }

    /// False once the server is closing.
    fn wait_until_wanted(&mut self) -> bool {
        let is_idle =
            |looked_at: Option<Instant>| looked_at.is_none_or(|at| at.elapsed() >= INTEREST);
        if is_idle(self.monitor.board.lock().looked_at) {
            self.fall_asleep();
        }
        let mut board = self.monitor.board.lock();
        self.monitor
            .wanted
            .wait_while(&mut board, |board| !board.closed && is_idle(board.looked_at));
        !board.closed
    }

    fn fall_asleep(&mut self) {
        let board = &mut *self.monitor.board.lock();
        (self.to_wake, self.turns) = (self.parts.len(), [0; 3]);
        if !board.waking.contains(&self.controller) {
            board.waking.push(self.controller.clone());
        }
        for part in &self.parts {
            *match part {
                Part::Axis(axis) => &mut board.axes.entry(axis.name().into()).or_default().current,
                Part::Selector(part) => {
                    &mut board.selectors.entry(part.info().name.clone()).or_default().current
                }
                Part::Shutter(part) => {
                    &mut board.shutters.entry(part.info().name.clone()).or_default().current
                }
            } = false;
        }
    }

    /// The axis whose turn it is, if any of the controller's is in use.
    fn next_during_moves(&mut self) -> Option<Axis> {
        let axes = self.parts.iter().filter_map(|part| match part {
            Part::Axis(axis) => Some(axis),
            _ => None,
        });
        let (used, others): (Vec<_>, Vec<_>) =
            axes.partition(|axis| self.monitor.control.is_in_use(axis.name()));
        let (axes, turn) = match self.turns[0] % BYSTANDER_EVERY {
            _ if used.is_empty() => return None,
            0 if !others.is_empty() => (others, &mut self.turns[2]),
            _ => (used, &mut self.turns[1]),
        };
        *turn += 1;
        Some(axes[*turn % axes.len()].clone())
    }

    /// The flags stay as they were, except for what a change of position says.
    fn read_position(&self, axis: &Axis) -> bool {
        let last = self.monitor.board.lock().axes.get(axis.name()).map(|last| last.value.is_some());
        if last != Some(true) {
            return self.read_in_full(&Part::Axis(axis.clone()));
        }
        let position = axis.position();
        let mut board = self.monitor.board.lock();
        let reading = board.axes.entry(axis.name().into()).or_default();
        let is_current = reading.current;
        let Some(mut status) = reading.value.clone() else { return false };
        noted(
            position.map(|position| {
                status.moving = is_current && position != status.position;
                status.low_limit &= !status.moving;
                status.high_limit &= !status.moving;
                status.position = position;
                status
            }),
            |result| reading.note(result),
        )
    }

    fn read_in_full(&self, part: &Part) -> bool {
        let board = &self.monitor.board;
        match part {
            Part::Axis(axis) => noted(axis.status(), |result| {
                board.lock().axes.entry(axis.name().into()).or_default().note(result);
            }),
            Part::Selector(part) => noted(part.slot(), |result| {
                board.lock().selectors.entry(part.info().name.clone()).or_default().note(result);
            }),
            Part::Shutter(part) => noted(part.is_open(), |result| {
                board.lock().shutters.entry(part.info().name.clone()).or_default().note(result);
            }),
        }
    }
}

/// Passes `result` to `note`, and says whether the controller answered.
fn noted<T>(result: Result<T>, note: impl FnOnce(Result<T>)) -> bool {
    let answered = result.is_ok();
    note(result);
    answered
}
