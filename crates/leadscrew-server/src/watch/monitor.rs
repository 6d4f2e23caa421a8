//! The latest readings, which all watchers share.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use leadscrew::plan::Visit;
use leadscrew::{AxisStatus, Error, Result, Rig};
use parking_lot::{Condvar, Mutex, MutexGuard};
use serde::Serialize;
use serde_json::{Map, Value as Json, json};

use crate::control::{Client, Control};
use crate::is_silence;

/// Polling goes on for this long after anyone has looked.
pub(super) const INTEREST: Duration = Duration::from_secs(2);
/// A controller's readings are stale when none has succeeded for this long.
const STALE: Duration = Duration::from_millis(1500);
/// How long a caller waits for the first readings.
pub(super) const WAKING: Duration = Duration::from_secs(3);

pub struct Monitor {
    pub(super) rig: Rig,
    pub(super) control: Arc<Control>,
    pub(super) board: Mutex<Board>,
    /// Wakes the pollers.
    pub(super) wanted: Condvar,
}

#[derive(Default)]
pub(super) struct Board {
    pub axes: HashMap<String, Reading<AxisStatus>>,
    pub selectors: HashMap<String, Reading<Option<u32>>>,
    pub shutters: HashMap<String, Reading<bool>>,
    /// When each controller last answered a poll.
    pub heard: HashMap<String, Instant>,
    /// Why each that did not answer the last poll did not.
    pub silent: HashMap<String, Error>,
    /// The controllers that answer, and whose pollers have yet to go round once since they slept.
    pub waking: Vec<String>,
    pub looked_at: Option<Instant>,
    pub closed: bool,
    speeds: HashMap<String, Option<f64>>,
    runs: Vec<Arc<Mutex<Progress>>>,
}

/// The last value read, and the error if reading has failed since.
pub(super) struct Reading<T> {
    pub value: Option<T>,
    error: Option<Error>,
    /// Whether it has been read since polling last began.
    pub current: bool,
}

impl<T> Default for Reading<T> {
    fn default() -> Self {
        Self { value: None, error: None, current: false }
    }
}

impl<T: Serialize> Reading<T> {
    pub fn note(&mut self, result: Result<T>) {
        self.current = true;
        self.error = result.map(|value| self.value = Some(value)).err();
    }

    fn show(reading: Option<&Self>, heard: Option<&Instant>) -> Json {
        let none = Self::default();
        let Self { value, error, current } = reading.unwrap_or(&none);
        let stale = !current || error.is_some() || heard.is_none_or(|at| at.elapsed() > STALE);
        json!({ "value": value, "stale": stale, "error": error })
    }
}

#[derive(Serialize)]
struct Progress {
    client: Client,
    points: usize,
    done: usize,
    /// The place in the list, and the label, of the last point reached.
    index: Option<usize>,
    label: String,
    seconds_left: f64,
}

/// Shows a run to watchers until it is dropped.
pub struct RunReport<'a>(&'a Monitor, Arc<Mutex<Progress>>);

impl RunReport<'_> {
    pub fn note(&self, visit: &Visit<'_>) {
        let mut progress = self.1.lock();
        (progress.done, progress.index) = (visit.done, Some(visit.index));
        progress.label.clone_from(&visit.point.label);
        progress.seconds_left = visit.time_left.as_secs_f64();
    }
}

impl Drop for RunReport<'_> {
    fn drop(&mut self) {
        self.0.board.lock().runs.retain(|run| !Arc::ptr_eq(run, &self.1));
    }
}

impl Monitor {
    pub fn new(rig: &Rig, control: &Arc<Control>) -> Arc<Self> {
        let (board, wanted) = Default::default();
        Arc::new(Self { rig: rig.clone(), control: control.clone(), board, wanted })
    }

    /// Looking keeps the pollers going.
    fn look(&self) -> MutexGuard<'_, Board> {
        let mut board = self.board.lock();
        if board.looked_at.replace(Instant::now()).is_none_or(|last| last.elapsed() >= INTEREST) {
            self.wanted.notify_all();
        }
        board
    }

    /// The controllers that did not answer the last poll, each with its error.
    pub fn silences(&self) -> Vec<(String, Error)> {
        Vec::from_iter(self.look().silent.clone())
    }

    /// The state as last read.
    pub fn state(&self) -> Json {
        let (info, board) = (self.rig.info(), self.look());
        let heard = |controller: &String| board.heard.get(controller);
        let axes = info.axes.iter().map(|axis| {
            let mut shown = Reading::show(board.axes.get(&axis.name), heard(&axis.controller));
            shown["claimed_by"] = json!(self.control.claimant(&axis.name));
            shown["speed"] = json!(board.speeds.get(&axis.name));
            (axis.name.clone(), shown)
        });
        let selectors = info.selectors.iter().map(|part| {
            let reading = board.selectors.get(&part.name);
            (part.name.clone(), Reading::show(reading, heard(&part.controller)))
        });
        let shutters = info.shutters.iter().map(|part| {
            let reading = board.shutters.get(&part.name);
            (part.name.clone(), Reading::show(reading, heard(&part.controller)))
        });
        json!({
            "axes": Map::from_iter(axes),
            "selectors": Map::from_iter(selectors),
            "shutters": Map::from_iter(shutters),
            "runs": Vec::from_iter(board.runs.iter().map(|run| json!(*run.lock()))),
        })
    }

    /// Like [`state`](Self::state), but gives pollers that were asleep time to go round.
    pub async fn first_state(&self) -> Json {
        let began = Instant::now();
        loop {
            let is_awake = self.board.lock().waking.is_empty();
            let state = self.state();
            if is_awake || began.elapsed() > WAKING {
                return state;
            }
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    }

    /// Reads all about an axis. Polls between moves read positions alone, and would miss that it
    /// has been homed.
    pub fn refresh(&self, axis: &str) {
        let status = self.rig.axis(axis).and_then(|axis| axis.status());
        self.board.lock().axes.entry(axis.to_owned()).or_default().note(status);
    }

    /// Reads the speeds of a controller's axes. They are never polled.
    pub fn refresh_speeds(&self, controller: &str) {
        for axis in self.rig.axes().iter().filter(|axis| axis.info().controller == controller) {
            let speed = match axis.profile() {
                Err(error) if is_silence(&error) => return,
                profile => profile.ok().and_then(|profile| profile.speed),
            };
            self.board.lock().speeds.insert(axis.name().to_owned(), speed);
        }
    }

    pub fn note_slot(&self, selector: &str, slot: u32) {
        self.board.lock().selectors.entry(selector.to_owned()).or_default().note(Ok(Some(slot)));
    }

    pub fn note_shutter(&self, shutter: &str, open: bool) {
        self.board.lock().shutters.entry(shutter.to_owned()).or_default().note(Ok(open));
    }

    pub fn begin_run(&self, client: Client, points: usize, predicted: Duration) -> RunReport<'_> {
        let (label, seconds_left) = (String::new(), predicted.as_secs_f64());
        let progress = Progress { client, points, done: 0, index: None, label, seconds_left };
        let progress = Arc::new(Mutex::new(progress));
        self.board.lock().runs.push(progress.clone());
        RunReport(self, progress)
    }
}
