//! Opening a rig.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use leadscrew_sim::Simulator;
use parking_lot::Mutex;

use super::local::Local;
use super::remote::{self, Remote};
use crate::controller::{Worker, default_state_folder};
use crate::files::{self, Document};
use crate::link::{Address, Clock, Halt, Pace, Tap, Target};
use crate::trace::file::Recorder;
use crate::trace::{Message, Narrator, Traffic};
use crate::{ErrorKind, InstrumentInfo, Result, Rig, RigInfo, SelectorInfo, ShutterInfo};

/// Ways of opening a [`Rig`] that [`Rig::open`] does not offer.
#[derive(Clone, Default)]
pub struct OpenOptions {
    real_time: bool,
    taps: Vec<Tap>,
    record: Option<PathBuf>,
    state_folder: Option<PathBuf>,
    /// The axes to stop first; none means everything.
    pub(super) stop_first: Option<Vec<String>>,
    simulators: Vec<(String, Simulator)>,
}

impl OpenOptions {
    /// The options of [`Rig::open`].
    pub fn new() -> Self {
        Self::default()
    }

    /// Runs `sim:` controllers in real time, unless their addresses say otherwise. By default their
    /// clock jumps ahead whenever a caller waits.
    #[must_use]
    pub fn real_time(self, real_time: bool) -> Self {
        Self { real_time, ..self }
    }

    /// Shows `tap` every byte that crosses a link. It runs on the link's thread, so it must be
    /// quick and must not use the rig.
    #[must_use]
    pub fn tap(mut self, tap: impl Fn(Traffic<'_>) + Send + Sync + 'static) -> Self {
        self.taps.push(Arc::new(move |traffic| {
            if traffic.change.is_none() {
                tap(traffic);
            }
        }));
        self
    }

    /// Like [`tap`](Self::tap), but shows whole messages, decoded.
    #[must_use]
    pub fn trace(self, show: impl FnMut(Message) + Send + 'static) -> Self {
        let narrator = Mutex::new(Narrator::new(show));
        self.tap(move |Traffic { controller, protocol, time, direction, bytes, .. }| {
            narrator.lock().feed(controller, protocol, time, direction, bytes);
        })
    }

    /// Saves all traffic in a [trace](crate::trace) file. It replaces an older trace, but no other
    /// file.
    #[must_use]
    pub fn record(self, path: impl Into<PathBuf>) -> Self {
        Self { record: Some(path.into()), ..self }
    }

    /// Keeps the controllers' state files here, in place of `LEADSCREW_STATE` or the user's state
    /// folder.
    #[must_use]
    pub fn state_folder(self, folder: impl Into<PathBuf>) -> Self {
        Self { state_folder: Some(folder.into()), ..self }
    }

    /// Stops `axes`, or with none everything, as soon as each controller answers and before anything
    /// else. That is done even if the rig then fails to open, because another controller is missing
    /// or the file, though it is TOML, has a mistake. A server's rig is not stopped by this.
    #[must_use]
    pub fn stop_first<S: Into<String>>(self, axes: impl IntoIterator<Item = S>) -> Self {
        Self { stop_first: Some(axes.into_iter().map(S::into).collect()), ..self }
    }

    /// Has a `sim:` controller be one that an earlier rig has used, with a state file like a real one.
    #[doc(hidden)]
    #[must_use]
    pub fn reuse_simulator(mut self, controller: &str, simulator: &Simulator) -> Self {
        self.simulators.push((controller.to_owned(), simulator.clone()));
        self
    }

    /// Starts the recording, if there is to be one, and returns all who watch the links.
    pub(crate) fn start_taps(&self) -> Result<Vec<Tap>> {
        let mut taps = self.taps.clone();
        if let Some(path) = &self.record {
            let recorder = Mutex::new(Recorder::create(path)?);
            taps.push(Arc::new(move |traffic| recorder.lock().append(traffic)));
        }
        Ok(taps)
    }

    /// Opens an address, a server, or the rig file at a path. An address begins with a word of two
    /// letters or more and a colon, so `C:\lab\rig.toml` is a path.
    pub fn open(&self, source: &str) -> Result<Rig> {
        if remote::is_url(source) {
            if !self.taps.is_empty() || self.record.is_some() {
                return Err(ErrorKind::Unsupported.error(
                    "only the server sees its wire; stop it and open the controller itself, or give \
                     --trace or --record to `leadscrew serve`",
                ));
            }
            return Ok(Rig::remote(Remote::open(source)?));
        }
        let is_prefix = |word: &str| word.len() > 1 && word.chars().all(char::is_alphanumeric);
        let path = Path::new(source);
        let is_path = match source.trim().split_once(':') {
            Some((prefix, _)) => !is_prefix(prefix),
            None => path.is_file() || path.extension().is_some(),
        };
        if is_path {
            return self.open_file(path);
        }
        let mut address = Address::parse(source)?;
        address.halt = self.stop_first.clone().map(Halt::of);
        let (clock, workers) =
            self.open_workers(vec![(address.protocol.prefix.to_owned(), address)])?;
        Rig::of_workers(clock, workers)
    }

    /// Opens a rig file.
    pub fn open_file(&self, path: impl AsRef<Path>) -> Result<Rig> {
        files::parse(path.as_ref(), Document::MAX_BYTES, |text| super::file::open(self, text))
    }

    /// Opens named controllers, all at once, on one clock.
    pub(super) fn open_workers(
        &self,
        mut addresses: Vec<(String, Address)>,
    ) -> Result<(Clock, Vec<Worker>)> {
        for (name, address) in &mut addresses {
            let reused = self.simulators.iter().find(|(own, _)| own == name);
            if reused.is_some() || matches!(address.target, Target::Named(_)) {
                address.state_folder = self.state_folder.clone().or_else(default_state_folder);
            }
            reused.into_iter().for_each(|(_, sim)| address.target = Target::Simulated(sim.clone()));
        }
        let elapsed = self.simulators.iter().map(|(_, simulator)| simulator.now()).max();
        let clock = Clock::starting_at(elapsed.unwrap_or_default(), self.pace(&addresses));
        let taps = self.start_taps()?;
        let several = addresses.len() > 1;
        let opening = addresses.into_iter().map(|(name, address)| {
            let name_it = move |error: crate::Error, name: &str| {
                if several { error.within(format_args!("controller {name}")) } else { error }
            };
            let finish = Worker::open(&name, address, &clock, &taps)
                .map_err(|error| name_it(error, &name))?;
            Ok(move || finish().map_err(|error| name_it(error, &name)))
        });
        // One that is to be stopped must be opened, whatever becomes of the others.
        let opening: Vec<Result<_>> = match self.stop_first {
            Some(_) => opening.collect(),
            None => opening.collect::<Result<Vec<_>>>()?.into_iter().map(Ok).collect(),
        };
        let workers = Vec::from_iter(opening.into_iter().map(|finish| finish?()));
        Ok((clock, workers.into_iter().collect::<Result<_>>()?))
    }

    /// The slowest pace that any address asks for; a real port asks for real time.
    fn pace(&self, addresses: &[(String, Address)]) -> Pace {
        let rank = |pace: &Pace| match pace {
            Pace::Real(rate) => *rate,
            Pace::Auto => f64::MAX,
            Pace::Virtual => f64::INFINITY,
        };
        if addresses.iter().any(|(_, address)| matches!(address.target, Target::Named(_))) {
            return Pace::Real(1.0);
        }
        let asked = addresses
            .iter()
            .filter_map(|(_, address)| address.pace)
            .min_by(|a, b| rank(a).total_cmp(&rank(b)));
        match asked {
            Some(Pace::Real(rate)) => Pace::Real(rate),
            _ if self.real_time => Pace::Real(1.0),
            asked => asked.unwrap_or(Pace::Auto),
        }
    }
}

impl fmt::Debug for OpenOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OpenOptions").field("real_time", &self.real_time).finish_non_exhaustive()
    }
}

impl Rig {
    /// A rig with no rig file.
    pub(crate) fn of_workers(clock: Clock, workers: Vec<Worker>) -> Result<Self> {
        let mut info = Worker::own_parts(&workers)?;
        info.instruments = Worker::own_instruments(&workers, &info);
        Ok(Self::local(Local::new(info, clock, workers)?))
    }
}

/// A controller's parts under its own names for them.
impl Worker {
    /// A rig of all that `workers` have.
    pub(super) fn own_parts(workers: &[Self]) -> Result<RigInfo> {
        let mut info = RigInfo::default();
        for worker in workers {
            info.controllers.push(worker.info.clone());
            info.axes.extend(worker.axes()?);
            info.selectors.extend(worker.selectors());
            info.shutters.extend(worker.shutters());
        }
        tell_apart(info.axes.iter_mut().map(|part| (&mut part.name, &part.controller)));
        tell_apart(info.selectors.iter_mut().map(|part| (&mut part.name, &part.controller)));
        tell_apart(info.shutters.iter_mut().map(|part| (&mut part.name, &part.controller)));
        Ok(info)
    }

    /// The instruments of `workers`, once `rig` has its axes.
    pub(super) fn own_instruments(workers: &[Self], rig: &RigInfo) -> Vec<InstrumentInfo> {
        let mut all = Vec::from_iter(workers.iter().flat_map(|worker| worker.instruments(rig)));
        tell_apart(all.iter_mut().map(|part| (&mut part.name, &part.controller)));
        // In `piezo1.voltage`, a name that the user has given to something else must mean that.
        for own in &mut all {
            let is_other_axis =
                rig.axis(&own.name).is_ok_and(|axis| Some(&axis.name) != own.axis.as_ref());
            let mut others = rig.controllers.iter().filter(|other| other.name != own.controller);
            if is_other_axis || others.any(|other| other.name.eq_ignore_ascii_case(&own.name)) {
                own.name = format!("{}-{}", own.controller, own.name);
            }
        }
        all
    }

    pub(super) fn axes(&self) -> Result<Vec<crate::AxisInfo>> {
        let axes = self.description.axes.iter().zip(&self.axis_options);
        axes.map(|(native, options)| crate::AxisInfo::new(&self.info.name, native, options))
            .collect()
    }

    pub(super) fn selectors(&self) -> impl Iterator<Item = SelectorInfo> {
        self.description.selectors.iter().map(|(name, slots)| SelectorInfo {
            name: name.clone(),
            controller: self.info.name.clone(),
            channel: name.clone(),
            slots: *slots,
            labels: Vec::new(),
        })
    }

    pub(super) fn shutters(&self) -> impl Iterator<Item = ShutterInfo> {
        let shutter = |name: &String| ShutterInfo {
            name: name.clone(),
            controller: self.info.name.clone(),
            channel: name.clone(),
        };
        self.description.shutters.iter().map(shutter)
    }
}

/// Parts that share a name get their controller's too.
fn tell_apart<'a>(parts: impl Iterator<Item = (&'a mut String, &'a String)>) {
    let parts: Vec<_> = parts.collect();
    let names: Vec<_> = parts.iter().map(|(name, _)| name.to_string()).collect();
    for (name, controller) in parts {
        if names.iter().filter(|other| other.eq_ignore_ascii_case(name)).count() > 1 {
            *name = format!("{controller}-{name}");
        }
    }
}
