//! Opening a controller on a thread of its own, and closing it.

use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use leadscrew_protocol::Fields;
use leadscrew_sim::Simulator;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::{Kept, Mailbox, Order, OtherAxes, Session};
use crate::axis::AxisOptions;
use crate::driver::abilities::Description;
use crate::driver::handle::{Host, Job, OnStop, Steps};
use crate::driver::registry;
use crate::driver::settings::Setting;
use crate::link::{Address, Clock, Dialer, Halt, Tap};
use crate::{ErrorKind, Pending, Result, Speedup};

/// What a controller is.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct ControllerInfo {
    /// Its name in the rig.
    pub name: String,
    /// The address that it was opened by.
    pub address: String,
    /// The prefix of its protocol.
    pub protocol: String,
    /// Its model.
    pub model: String,
    #[serde(skip)]
    pub(crate) former_model: Option<String>,
    /// Its serial number, if it tells.
    pub serial: Option<String>,
    /// Its firmware version, if it tells.
    pub firmware: Option<String>,
    /// Whatever else it says about itself.
    #[cfg_attr(feature = "_schema", schemars(with = "crate::ByAxis<serde_json::Value>"))]
    pub details: Fields,
    /// The most points that a hardware sequence holds; 0 if it has no sequences.
    pub sequence_capacity: usize,
    /// What would make its moves faster, as it was on opening, the best first.
    #[serde(default)]
    pub speedups: Vec<Speedup>,
}

/// An open controller, and the thread that owns it. Dropping it stops what it was doing and closes the port.
pub(crate) struct Worker {
    pub info: ControllerInfo,
    pub description: Description,
    /// What the address says about each of the description's axes.
    pub axis_options: Vec<AxisOptions>,
    pub settings: Arc<Vec<Setting>>,
    pub simulator: Option<Simulator>,
    /// Whether it is a real controller that has no state file yet.
    pub is_first_connection: bool,
    /// The offsets and marks that its state file had on opening.
    pub kept: Kept,
    pub mailbox: Mailbox,
    thread: WorkerThread,
}

struct WorkerThread {
    mailbox: Mailbox,
    thread: Mutex<Option<JoinHandle<()>>>,
}

impl WorkerThread {
    fn close(&self) {
        self.mailbox.close();
        // Held until the thread has ended, so that a second caller waits too.
        let mut thread = self.thread.lock();
        if let Some(thread) = thread.take().filter(|t| t.thread().id() != thread::current().id()) {
            let _demand = self.mailbox.clock().demand();
            let _ = thread.join();
        }
    }
}

impl Drop for WorkerThread {
    fn drop(&mut self) {
        self.close();
    }
}

/// Shuts the mailbox when the worker thread ends, even by a panic.
struct ShutOnExit(Mailbox);

impl Drop for ShutOnExit {
    fn drop(&mut self) {
        self.0.shut();
    }
}

impl Worker {
    /// Stops what the controllers were doing, all at once, and waits until their ports are closed.
    pub fn close_all(workers: &[Arc<Self>]) {
        workers.iter().for_each(|worker| worker.mailbox.close());
        workers.iter().for_each(|worker| worker.thread.close());
    }

    /// Starts opening a controller on its own thread. The closure waits for the outcome, so that
    /// several controllers can open at once.
    pub fn open(
        name: &str,
        address: Address,
        clock: &Clock,
        taps: &[Tap],
    ) -> Result<impl FnOnce() -> Result<Self> + use<>> {
        refuse_unknown_options(&address)?;
        let (name, text, simulator) =
            (name.to_owned(), address.text.clone(), address.simulator().cloned());
        let protocol = address.protocol.prefix.to_owned();
        let dialer =
            Dialer { name: name.clone(), address, waiter: clock.waiter(), taps: taps.to_vec() };
        let mailbox = Mailbox::new(dialer.waiter.clone());
        let (promise, opened) = Pending::new(clock);

        let guard = ShutOnExit(mailbox.clone());
        let thread =
            thread::Builder::new().name(format!("leadscrew {protocol}")).spawn(move || {
                let mailbox = &guard.0;
                match Session::open(dialer, mailbox.stops.clone()) {
                    Ok(mut session) => {
                        // A queued stop would cut short the questions that opening asks.
                        let halted = session.halt_first();
                        let inventory = session.inventory();
                        halted.into_iter().for_each(|halted| finish_stop(mailbox, halted));
                        promise.keep(inventory.inspect_err(|_| mailbox.close()));
                        mailbox.serve(session);
                    }
                    Err(error) => promise.keep(Err(error)),
                }
                drop(guard);
            });
        let thread = thread
            .map_err(|error| ErrorKind::Io.error(format!("cannot start a thread: {error}")))?;
        let thread = WorkerThread { mailbox: mailbox.clone(), thread: Mutex::new(Some(thread)) };

        Ok(move || {
            let Inventory {
                description,
                axis_options,
                settings,
                is_first_connection,
                kept,
                speedups,
            } = opened.wait()?;
            let Description {
                model,
                former_model,
                serial,
                firmware,
                details,
                sequence_capacity,
                ..
            } = description.clone();
            let info = ControllerInfo {
                name,
                address: text,
                protocol,
                model,
                former_model,
                serial,
                firmware,
                details,
                sequence_capacity,
                speedups,
            };
            Ok(Self {
                info,
                description,
                axis_options,
                settings,
                simulator,
                is_first_connection,
                kept,
                mailbox,
                thread,
            })
        })
    }
}

#[derive(Clone)]
struct Inventory {
    description: Description,
    axis_options: Vec<AxisOptions>,
    settings: Arc<Vec<Setting>>,
    is_first_connection: bool,
    kept: Kept,
    speedups: Vec<Speedup>,
}

fn finish_stop(mailbox: &Mailbox, (halt, axes): (Halt, Vec<usize>)) {
    mailbox.stop(Order::next(), axes, halt == Halt::Everything, |session, result| {
        result.unwrap_or_else(|error| log::warn!("{}: {error}", session.dialer.address.text));
    });
}

impl Session {
    /// If the controller was opened only to stop it, sends that stop and returns its axes.
    fn halt_first(&mut self) -> Option<(Halt, Vec<usize>)> {
        let halt = self.dialer.address.halt.take()?;
        let mut axes = self.all_axes();
        if let Halt::Axes(names) = &halt {
            let is_named = |own: &str| names.iter().any(|name| name.eq_ignore_ascii_case(own));
            axes.retain(|axis| is_named(&self.description.axes[*axis].name));
        }
        if !axes.is_empty() {
            let _ = self.halt(&axes, OtherAxes::Stop);
        }
        Some((halt, axes))
    }

    fn inventory(&mut self) -> Result<Inventory> {
        let is_first_connection = self.resume()?;
        let options = self.dialer.options();
        let axes = self.description.axes.iter().map(|axis| AxisOptions::read(options, &axis.name));
        let axis_options = axes.collect::<Result<_>>()?;
        options.finish()?;
        let (description, settings) = (self.description.clone(), Arc::new(self.all_settings()?));
        let cost = description.line_cost.as_ref().filter(|_| !description.axes.is_empty());
        Ok(Inventory {
            speedups: cost.map_or(Vec::new(), |cost| cost.speedups(&self.dialer)),
            description,
            axis_options,
            settings,
            is_first_connection,
            kept: self.kept().clone(),
        })
    }
}

/// Checked before the port is touched: with `buad=`, the controller would only seem to be silent.
pub(crate) fn refuse_unknown_options(address: &Address) -> Result<()> {
    let own = registry::family(address.protocol)?.options;
    for name in [Dialer::OPTIONS, Session::OPTIONS, AxisOptions::NAMES, own].concat() {
        address.options.all(name);
    }
    Ok(address.options.finish_for_any_axis()?)
}

impl Host for Worker {
    fn address(&self) -> &str {
        &self.info.address
    }

    fn run(&self, job: Job, is_raw: bool) -> Result<()> {
        let job = move |session: &mut Session| {
            if is_raw {
                session.prepare_for_raw_command();
            }
            session.with_driver(|driver| job(driver))
        };
        self.mailbox.ask(job).wait()
    }

    fn repeat(&self, name: &str, on_stop: OnStop, timeout: Duration, step: Steps) -> Pending<()> {
        self.mailbox.operate(name, on_stop, timeout, step)
    }
}
