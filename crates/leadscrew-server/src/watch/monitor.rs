//! The latest readings, which all watchers share.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use leadscrew::call::{AxisState, State, Watched};
use leadscrew::{
    Axis, AxisInfo, AxisStatus, ByAxis, Error, Instrument, InstrumentInfo, Result, Rig, RigInfo,
};
use parking_lot::{Condvar, Mutex, MutexGuard};

use crate::control::Control;
use crate::is_silence;
use crate::tasks::Tasks;

/// Polling goes on for this long after anyone has looked.
pub(super) const AWAKE_FOR: Duration = Duration::from_secs(2);
/// A controller's readings are stale when none has succeeded for this long.
const STALE: Duration = Duration::from_millis(1500);
/// How long a caller waits for the first readings.
pub(super) const WAKING: Duration = Duration::from_secs(3);

pub struct Monitor {
    pub(super) rig: Rig,
    pub(super) control: Arc<Control>,
    tasks: Arc<Tasks>,
    pub(super) readings: Mutex<Readings>,
    /// Wakes the pollers.
    pub(super) wanted: Condvar,
}

#[derive(Default)]
pub(super) struct Readings {
    pub axes: HashMap<String, Reading<AxisStatus>>,
    pub selectors: HashMap<String, Reading<Option<u32>>>,
    pub shutters: HashMap<String, Reading<bool>>,
    pub instruments: HashMap<String, Reading<ByAxis<leadscrew::Reading>>>,
    /// When each controller last answered a poll.
    pub heard: HashMap<String, Instant>,
    /// The error of each controller that did not answer its last poll.
    pub silent: HashMap<String, Error>,
    /// The controllers that answer, and whose pollers have not read every part since they woke.
    pub waking: Vec<String>,
    pub looked_at: Option<Instant>,
    pub closed: bool,
    speeds: HashMap<String, Option<f64>>,
    /// The rig as watchers last saw it, and how often that has changed.
    described: (RigInfo, u64),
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

impl<T: Clone> Reading<T> {
    pub fn note(&mut self, result: Result<T>) {
        self.current = true;
        self.error = result.map(|value| self.value = Some(value)).err();
    }

    fn show(reading: Option<&Self>, heard: Option<&Instant>) -> Watched<T> {
        let none = Self::default();
        let Self { value, error, current } = reading.unwrap_or(&none);
        let stale = !current || error.is_some() || heard.is_none_or(|at| at.elapsed() > STALE);
        Watched { value: value.clone(), stale, error: error.clone() }
    }
}

impl Monitor {
    pub fn new(rig: &Rig, control: &Arc<Control>, tasks: &Arc<Tasks>) -> Arc<Self> {
        let (readings, wanted) = Default::default();
        Arc::new(Self {
            rig: rig.clone(),
            control: control.clone(),
            tasks: tasks.clone(),
            readings,
            wanted,
        })
    }

    /// Locks the readings for a watcher, which keeps the pollers awake.
    fn look(&self) -> MutexGuard<'_, Readings> {
        let mut readings = self.readings.lock();
        if readings.looked_at.replace(Instant::now()).is_none_or(|last| last.elapsed() >= AWAKE_FOR)
        {
            self.wanted.notify_all();
        }
        readings
    }

    /// The controllers that did not answer the last poll, each with its error.
    pub fn silences(&self) -> Vec<(String, Error)> {
        Vec::from_iter(self.look().silent.clone())
    }

    /// The state as last read.
    pub fn state(&self) -> State {
        let mut readings = self.look();
        let info = self.rig.info();
        if readings.described.0 != *info {
            readings.described = (info.clone(), readings.described.1 + 1);
        }
        let heard = |controller: &String| readings.heard.get(controller);
        let last_read = |axis: &AxisInfo| {
            let status = Reading::show(readings.axes.get(&axis.name), heard(&axis.controller));
            let claimed_by = self.control.claimant(&axis.name);
            let speed = readings.speeds.get(&axis.name).copied().flatten();
            AxisState { status, claimed_by, speed }
        };
        let axes = info.axes.iter().enumerate();
        let axes = axes.map(|(index, axis)| (&axis.name, AxisState::of(info, index, last_read)));
        let selectors = info.selectors.iter().map(|part| {
            let Watched { value, stale, error } =
                Reading::show(readings.selectors.get(&part.name), heard(&part.controller));
            (&part.name, Watched { value: value.flatten(), stale, error })
        });
        let shutters = info.shutters.iter().map(|part| {
            (&part.name, Reading::show(readings.shutters.get(&part.name), heard(&part.controller)))
        });
        let instruments =
            info.instruments.iter().filter(|part| !part.watched.is_empty()).map(|part| {
                (
                    &part.name,
                    Reading::show(readings.instruments.get(&part.name), heard(&part.controller)),
                )
            });
        State {
            axes: axes.collect(),
            selectors: selectors.collect(),
            shutters: shutters.collect(),
            instruments: instruments.collect(),
            runs: self.tasks.runs(),
            revision: readings.described.1,
        }
    }

    /// Like [`state`](Self::state), but gives pollers that were asleep time to read every part.
    pub async fn first_state(&self) -> State {
        let began = Instant::now();
        loop {
            let is_awake = self.readings.lock().waking.is_empty();
            let state = self.state();
            if is_awake || began.elapsed() > WAKING {
                return state;
            }
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    }

    /// Reads all about an axis. Polls between moves read positions alone, and would miss that it
    /// has been homed.
    pub fn refresh(&self, axis: &str) -> Result<()> {
        let axis = self.rig.axis(axis)?;
        if axis.info().along.is_none() {
            let status = axis.status();
            self.readings.lock().axes.entry(axis.name().to_owned()).or_default().note(status);
        }
        Ok(())
    }

    /// The real axes of a controller. Virtual ones are never read, but computed from these.
    pub(super) fn motors(&self, controller: &str) -> impl Iterator<Item = Axis> {
        let is_own = move |info: &AxisInfo| info.controller == controller && info.along.is_none();
        self.rig.axes().into_iter().filter(move |axis| is_own(axis.info()))
    }

    /// Reads the speeds of a controller's axes. They are never polled.
    pub fn refresh_speeds(&self, controller: &str) {
        for axis in self.motors(controller) {
            let speed = match axis.profile() {
                Err(error) if is_silence(&error) => return,
                profile => profile.ok().and_then(|profile| profile.speed),
            };
            self.readings.lock().speeds.insert(axis.name().to_owned(), speed);
        }
    }

    /// The instruments of a controller that have readings to watch.
    pub(super) fn instruments(&self, controller: &str) -> impl Iterator<Item = Instrument> {
        let all = self.rig.instruments().into_iter();
        all.filter(move |own| own.info().controller == controller && !own.info().watched.is_empty())
    }

    /// Reads again the instruments that `is_changed`.
    pub fn refresh_instruments(&self, is_changed: impl Fn(&InstrumentInfo) -> bool) {
        let all = self.rig.instruments().into_iter();
        for own in all.filter(|own| !own.info().watched.is_empty() && is_changed(own.info())) {
            let read = own.readings();
            self.readings.lock().instruments.entry(own.name().into()).or_default().note(read);
        }
    }

    pub fn note_slot(&self, selector: &str, slot: u32) {
        self.readings.lock().selectors.entry(selector.to_owned()).or_default().note(Ok(Some(slot)));
    }

    pub fn note_shutter(&self, shutter: &str, open: bool) {
        self.readings.lock().shutters.entry(shutter.to_owned()).or_default().note(Ok(open));
    }
}
