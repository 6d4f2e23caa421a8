//! Opening a controller, and the handle that typed APIs are built on.

use std::marker::PhantomData;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use leadscrew_protocol::Fields;
use leadscrew_sim::Simulator;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::{Bystanders, Mailbox, OnStop, Order, Session, Step};
use crate::axis::AxisOptions;
use crate::driver::abilities::{Description, Driver};
use crate::driver::registry;
use crate::driver::settings::{Setting, downcast};
use crate::link::{Address, Clock, Dialer, Halt, Tap};
use crate::{Controller, ErrorKind, Pending, Result};

/// What a controller is.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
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
    /// Its serial number, if it tells.
    pub serial: Option<String>,
    /// Its firmware version, if it tells.
    pub firmware: Option<String>,
    /// Whatever else it says about itself.
    pub details: Fields,
    /// The most points that a hardware sequence holds; 0 if it has no sequences.
    pub sequence_capacity: usize,
}

/// The typed API of one kind of controller; see [`Rig::device`](crate::Rig::device).
pub trait Device: Sized {
    /// Fails, naming the model, if `controller` is of another kind.
    fn attach(controller: &Controller) -> Result<Self>;
}

/// An open controller. Dropping it stops what it was doing and closes the port.
pub(crate) struct Station {
    pub info: ControllerInfo,
    pub description: Description,
    /// What the address says about each of the description's axes.
    pub axis_options: Vec<AxisOptions>,
    pub settings: Arc<Vec<Setting>>,
    pub simulator: Option<Simulator>,
    /// Whether it is a real controller of which no earlier program has left word.
    pub is_first_connection: bool,
    pub mailbox: Mailbox,
    worker: Worker,
}

struct Worker {
    mailbox: Mailbox,
    thread: Mutex<Option<JoinHandle<()>>>,
}

impl Worker {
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

impl Drop for Worker {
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

impl Station {
    /// Stops what the controllers were doing, all at once, and waits until their ports are closed.
    pub fn close_all(stations: &[Arc<Self>]) {
        stations.iter().for_each(|station| station.mailbox.close());
        stations.iter().for_each(|station| station.worker.close());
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
                        halted.into_iter().for_each(|halted| see_through(mailbox, halted));
                        promise.keep(inventory.inspect_err(|_| mailbox.close()));
                        mailbox.serve(session);
                    }
                    Err(error) => promise.keep(Err(error)),
                }
                drop(guard);
            });
        let thread = thread
            .map_err(|error| ErrorKind::Io.error(format!("cannot start a thread: {error}")))?;
        let worker = Worker { mailbox: mailbox.clone(), thread: Mutex::new(Some(thread)) };

        Ok(move || {
            let Inventory { description, axis_options, settings, is_first_connection } =
                opened.wait()?;
            let Description { model, serial, firmware, details, sequence_capacity, .. } =
                description.clone();
            let info = ControllerInfo {
                name,
                address: text,
                protocol,
                model,
                serial,
                firmware,
                details,
                sequence_capacity,
            };
            Ok(Self {
                info,
                description,
                axis_options,
                settings,
                simulator,
                is_first_connection,
                mailbox,
                worker,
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
}

fn see_through(mailbox: &Mailbox, (halt, axes): (Halt, Vec<usize>)) {
    mailbox.stop(Order::next(), axes, halt == Halt::Everything, |session, result| {
        result.unwrap_or_else(|error| log::warn!("{}: {error}", session.dialer.address.text));
    });
}

impl Session {
    /// Sends the stop that the controller was opened for, if it was, and says which axes that had.
    fn halt_first(&mut self) -> Option<(Halt, Vec<usize>)> {
        let halt = self.dialer.address.halt.take()?;
        let mut axes = self.all_axes();
        if let Halt::Axes(names) = &halt {
            let is_named = |own: &str| names.iter().any(|name| name.eq_ignore_ascii_case(own));
            axes.retain(|axis| is_named(&self.description.axes[*axis].name));
        }
        if !axes.is_empty() {
            let _ = self.halt(&axes, Bystanders::Stop);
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
        Ok(Inventory { description, axis_options, settings, is_first_connection })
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

/// Runs closures on driver `D`, on its worker thread. A typed API wraps one of these.
pub(crate) struct Handle<D> {
    station: Arc<Station>,
    driver: PhantomData<fn(D)>,
}

impl<D> Clone for Handle<D> {
    fn clone(&self) -> Self {
        Self { station: self.station.clone(), driver: PhantomData }
    }
}

impl<D> std::fmt::Debug for Handle<D> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.station.info.address)
    }
}

impl<D: Driver> Handle<D> {
    /// `wanted` names the kind of controller that `D` drives, for the error.
    pub fn attach(controller: &Controller, wanted: &str) -> Result<Self> {
        let station = controller.station()?.clone();
        let is_d =
            |session: &mut Session| session.with_driver(|driver| Ok(downcast::<D>(driver).is_ok()));
        match station.mailbox.ask(is_d).wait()? {
            true => Ok(Self { station, driver: PhantomData }),
            false => {
                Err(ErrorKind::Unsupported
                    .error(format!("the {} is no {wanted}", station.info.model)))
            }
        }
    }

    /// Runs `call`, which must be short, and waits for it.
    pub fn call<T: Send + 'static>(
        &self,
        call: impl FnOnce(&mut D) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let asked = self.station.mailbox.ask(|session| {
            session.look_before_forgetting();
            let value = session.with_driver(|driver| call(downcast(driver)?))?;
            Ok(Arc::new(Mutex::new(Some(value))))
        });
        let value = asked.wait()?.lock().take();
        value.ok_or_else(|| ErrorKind::Other.error("the reply was taken twice"))
    }

    /// Starts something that moves, and repeats `step` until it is done; see [`Mailbox::operate`].
    pub fn operate<T: Clone + Send + 'static>(
        &self,
        name: &str,
        timeout: Duration,
        step: impl FnMut(&mut D, Duration) -> Result<Step<T>> + Send + 'static,
    ) -> Pending<T> {
        self.repeat(name, OnStop::Ends, timeout, step)
    }

    /// Like [`operate`](Self::operate), for something that moves nothing and that a stop leaves be.
    pub fn watch<T: Clone + Send + 'static>(
        &self,
        name: &str,
        timeout: Duration,
        step: impl FnMut(&mut D, Duration) -> Result<Step<T>> + Send + 'static,
    ) -> Pending<T> {
        self.repeat(name, OnStop::GoesOn, timeout, step)
    }

    fn repeat<T: Clone + Send + 'static>(
        &self,
        name: &str,
        on_stop: OnStop,
        timeout: Duration,
        mut step: impl FnMut(&mut D, Duration) -> Result<Step<T>> + Send + 'static,
    ) -> Pending<T> {
        let step = move |driver: &mut dyn Driver, elapsed| step(downcast(driver)?, elapsed);
        self.station.mailbox.operate(name, on_stop, timeout, step).owned_by(self.station.clone())
    }
}
