//! The handle to a simulated controller.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use leadscrew_protocol::{LineSettings, Options, Parity, Protocol, text};
use parking_lot::{Mutex, MutexGuard};

use crate::fault::Fault;
use crate::machine::Machine;
use crate::mechanics::Stage;
use crate::{Error, Event, Result};

/// Whatever runs a simulator's clock: a [`Host`](crate::Host), or a driver's in-memory link.
pub trait Timekeeper: Send + Sync {
    /// The simulated time that has been reached.
    fn now(&self) -> Duration;

    /// The simulator was changed from outside, so its next event may have moved.
    fn nudge(&self);
}

/// The true position of every stage at one time.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// Simulated time since the start.
    pub time: Duration,
    /// In the order of [`Simulator::axes`].
    pub counts: Vec<f64>,
}

/// A simulated controller. Clones share it.
#[derive(Clone)]
pub struct Simulator {
    machine: Arc<Mutex<Machine>>,
    timekeeper: Arc<Mutex<Option<Arc<dyn Timekeeper>>>>,
}

impl Simulator {
    /// Builds `MODEL[,option=value...]`, such as `mac5000,format=high`. Every model takes `baud=`
    /// (the pacing; 0 for none), `latency=` (a USB adapter's, such as `16ms`), `dither=on` (servos
    /// hunt at rest), `seed=` and `fault=`.
    pub fn new(spec: &str) -> Result<Self> {
        let (model, options) = Options::split(spec);
        let simulator = Self::with_options(model, &options)?;
        options.finish()?;
        Ok(simulator)
    }

    /// Builds `model`, leaving the options that it does not know to the caller.
    #[doc(hidden)]
    pub fn with_options(model: &str, options: &Options) -> Result<Self> {
        let machine = Arc::new(Mutex::new(Machine::new(model, options)?));
        Ok(Self { machine, timekeeper: Arc::default() })
    }

    /// The machine, brought up to date.
    pub(crate) fn machine(&self) -> MutexGuard<'_, Machine> {
        let now = self.timekeeper.lock().as_ref().map(|timekeeper| timekeeper.now());
        let mut machine = self.machine.lock();
        if let Some(now) = now {
            machine.advance(now);
        }
        machine
    }

    fn change(&self, change: impl FnOnce(&mut Machine) -> Result<()>) -> Result<()> {
        change(&mut self.machine())?;
        self.timekeeper.lock().iter().for_each(|timekeeper| timekeeper.nudge());
        Ok(())
    }

    /// The model's name.
    pub fn model(&self) -> &'static str {
        self.machine.lock().model
    }

    /// The protocol that it speaks.
    pub fn protocol(&self) -> &'static Protocol {
        self.machine.lock().family.protocol
    }

    /// Address options that tell a driver what the wire does not, such as the size of a step.
    #[doc(hidden)]
    pub fn driver_options(&self) -> Vec<(String, String)> {
        self.machine.lock().firmware.driver_options()
    }
}

/// The true state, inputs and faults.
impl Simulator {
    /// The names of its stages.
    pub fn axes(&self) -> Vec<String> {
        self.machine.lock().board.stages.iter().map(|stage| stage.name().to_owned()).collect()
    }

    fn stage<T>(&self, axis: &str, read: impl FnOnce(&Stage) -> T) -> Result<T> {
        let machine = self.machine();
        let stages = &machine.board.stages;
        let found = stages.iter().find(|stage| stage.name().eq_ignore_ascii_case(axis));
        found.map(read).ok_or_else(|| {
            Error::Invalid(text::unknown("axis", axis, stages.iter().map(Stage::name)))
        })
    }

    /// Where a stage really is, in counts from where it stood at the start.
    pub fn true_position(&self, axis: &str) -> Result<f64> {
        self.stage(axis, Stage::position)
    }

    /// Whether a stage's motor is running.
    pub fn is_moving(&self, axis: &str) -> Result<bool> {
        self.stage(axis, Stage::is_moving)
    }

    /// The names that [`set_input`](Self::set_input) takes.
    pub fn inputs(&self) -> Vec<String> {
        self.machine.lock().firmware.inputs()
    }

    /// Acts on the controller from outside: a trigger line, a key, a joystick. A logic level is 0
    /// or 1.
    pub fn set_input(&self, name: &str, value: f64) -> Result<()> {
        self.change(|machine| {
            let inputs = machine.firmware.inputs();
            if !inputs.iter().any(|input| input == name) {
                return Err(Error::Invalid(text::unknown("input", name, inputs)));
            }
            let value = leadscrew_protocol::Value::Float(value).as_float()?;
            if let Some(codes) = machine.firmware.input_codes(name) {
                let (low, high) = codes.into_inner();
                if value.fract() != 0.0 || value < low.into() || value > high.into() {
                    return Err(Error::Invalid(format!(
                        "the input `{name}` takes a whole number from {low} to {high}, not {value}"
                    )));
                }
            }
            machine.run(|firmware, board| firmware.set_input(name, value, board));
            Ok(())
        })
    }

    /// The true state of all but the stages: output lines, shutters, wheel slots, emitted power.
    pub fn outputs(&self) -> Vec<(String, f64)> {
        let machine = self.machine();
        machine.firmware.outputs(&machine.board)
    }

    /// One of [`outputs`](Self::outputs).
    pub fn output(&self, name: &str) -> Result<f64> {
        let outputs = self.outputs();
        let found = outputs.iter().find(|(output, _)| output == name).map(|(_, value)| *value);
        found.ok_or_else(|| {
            Error::Invalid(text::unknown("output", name, outputs.iter().map(|o| &o.0)))
        })
    }

    /// Switches on one of [`faults`](crate::faults), written `NAME` or `NAME:VALUE`.
    ///
    /// `unplug`, `power-cycle`, `stall` and `limit` strike in the middle of the next move. Their
    /// value is the seconds into that move, or `now`.
    pub fn inject(&self, fault: &str) -> Result<()> {
        self.change(|machine| {
            Fault::parse(fault, machine.family).map(|fault| machine.inject(fault))
        })
    }

    /// Switches every fault off. An outage that has begun still lasts its 2 s.
    pub fn clear_faults(&self) {
        self.machine().clear_faults();
        self.timekeeper.lock().iter().for_each(|timekeeper| timekeeper.nudge());
    }

    /// Calls `observer` whenever a stage starts or comes to rest. It must not use the simulator.
    pub fn observe(&self, observer: impl FnMut(&Event) + Send + 'static) {
        self.machine().observers.push(Box::new(observer));
    }

    /// Starts sampling the true path: at every turn, and at least every `period` in between.
    pub fn record_path(&self, period: Duration) {
        self.machine().path = Some((period.max(Duration::from_micros(10)), Vec::new()));
    }

    /// Stops sampling and returns the path.
    pub fn take_path(&self) -> Vec<Sample> {
        self.machine().path.take().map(|(_, samples)| samples).unwrap_or_default()
    }
}

/// The wire and the clock.
impl Simulator {
    /// Sends bytes to the controller. They arrive as time passes.
    pub fn write(&self, bytes: &[u8]) {
        let mut machine = self.machine();
        let now = machine.board.now();
        if machine.unplugged_until.is_none() {
            machine.line.write(bytes, now);
            machine.advance(now);
        }
    }

    /// Takes the bytes that have reached the host.
    pub fn read(&self) -> Vec<u8> {
        let mut machine = self.machine();
        let now = machine.board.now();
        std::iter::from_fn(|| machine.line.to_host.pop(now)).collect()
    }

    /// Lets `span` pass, for a simulator whose clock no host or rig runs.
    pub fn run_for(&self, span: Duration) {
        let mut machine = self.machine();
        let until = machine.board.now().saturating_add(span);
        machine.advance(until);
    }

    /// Simulated time since the start.
    pub fn now(&self) -> Duration {
        self.machine().board.now()
    }

    /// When something next happens unprompted, such as a byte reaching the host.
    pub fn next_event(&self) -> Option<Duration> {
        let machine = self.machine();
        machine.next_event().into_iter().chain(machine.line.to_host.next_arrival()).min()
    }

    /// Hands the clock over. `time_scale` is how many of its seconds pass in one of the host's.
    #[doc(hidden)]
    pub fn follow(&self, timekeeper: Arc<dyn Timekeeper>, time_scale: f64) {
        self.machine().board.time_scale = time_scale;
        *self.timekeeper.lock() = Some(timekeeper);
    }

    /// The line settings that bytes are paced by.
    pub fn line(&self) -> LineSettings {
        self.machine.lock().line.pacing
    }

    /// Says how the host's port is set, which matters under the faults `baud` and `parity`.
    #[doc(hidden)]
    pub fn set_host_line(&self, baud: u32, parity: Option<Parity>) {
        self.machine().line.host = (baud, parity);
    }

    /// How often the port has been unplugged; `None` while it is. A connection is dead once this
    /// number has changed.
    #[doc(hidden)]
    pub fn plug(&self) -> Option<u64> {
        let machine = self.machine();
        machine.unplugged_until.is_none().then_some(machine.unpluggings)
    }
}

impl fmt::Debug for Simulator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Simulator").field(&self.model()).finish()
    }
}
