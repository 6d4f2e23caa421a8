//! `PREFIX:TARGET[,option=value...]`

use std::cell::RefCell;
use std::path::PathBuf;
use std::sync::Arc;

use leadscrew_protocol::{Options, PROTOCOLS, Protocol, text};
use leadscrew_sim::Simulator;
use parking_lot::Mutex;

use super::Pace;
use super::replay::Script;
use crate::ErrorKind::Invalid;
use crate::Result;
use crate::trace::file::Opening;

/// What an address points at.
pub(crate) enum Target {
    /// A serial port, `tcp://HOST:PORT`, or something that only the driver understands.
    Named(String),
    Simulated(Simulator),
    Replayed(Arc<Mutex<Script>>),
}

/// What to stop as soon as the controller answers, before all else.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Halt {
    Everything,
    /// Those that it has of these axes.
    Axes(Vec<String>),
}

impl Halt {
    pub fn of(axes: Vec<String>) -> Self {
        if axes.is_empty() { Self::Everything } else { Self::Axes(axes) }
    }
}

pub(crate) struct Address {
    /// As the user wrote it.
    pub text: String,
    pub protocol: &'static Protocol,
    pub target: Target,
    pub options: Options,
    /// The pace that the address asks for, if it has a preference.
    pub pace: Option<Pace>,
    /// What a driver has worked out from the target, for a recording to keep.
    pub remembered: RefCell<Vec<(String, String)>>,
    /// The serial port or server that was last opened for it.
    pub opened: RefCell<Option<String>>,
    /// Where its state file is kept, if it has one.
    pub state_folder: Option<PathBuf>,
    pub halt: Option<Halt>,
}

impl Address {
    pub fn parse(address: &str) -> Result<Self> {
        let (head, mut options) = Options::split(address);
        let (prefix, target) = head.split_once(':').unwrap_or((head, ""));
        let (prefix, target) = (prefix.trim().to_ascii_lowercase(), target.trim());
        let prefixes = || PROTOCOLS.iter().map(|protocol| protocol.prefix).chain(["sim", "replay"]);
        if target.is_empty() {
            let prefixes: Vec<_> = prefixes().collect();
            return Err(Invalid.error(format!(
                "`{address}` is no address; write PREFIX:PORT or sim:MODEL (the prefixes are {}); \
                 `leadscrew doctor PORT` finds the address of a port",
                prefixes.join(", ")
            )));
        }

        let (protocol, target, pace) = if prefix == "sim" {
            let simulator = Simulator::with_options(target, &options)?;
            for (name, value) in simulator.driver_options() {
                options.set_default(&name, &value);
            }
            (simulator.protocol(), Target::Simulated(simulator), simulated_pace(&options)?)
        } else if prefix == "replay" {
            let script =
                Script::read(target.as_ref(), options.get::<String>("controller")?.as_deref())?;
            let (protocol, pace) =
                (Protocol::named(&script.opening.protocol)?, simulated_pace(&options)?);
            inherit(&mut options, &script.opening);
            (protocol, Target::Replayed(Arc::new(Mutex::new(script))), pace)
        } else {
            let unknown = |_| Invalid.error(text::unknown("address prefix", &prefix, prefixes()));
            let protocol = Protocol::named(&prefix).map_err(unknown)?;
            (protocol, Target::Named(target.to_owned()), Some(Pace::Real(1.0)))
        };
        Ok(Self {
            text: address.trim().to_owned(),
            protocol,
            target,
            options,
            pace,
            remembered: RefCell::default(),
            opened: RefCell::default(),
            state_folder: None,
            halt: None,
        })
    }

    pub fn simulator(&self) -> Option<&Simulator> {
        match &self.target {
            Target::Simulated(simulator) => Some(simulator),
            _ => None,
        }
    }
}

/// Gives a replay the options that it was recorded with, unless it has its own.
fn inherit(options: &mut Options, opening: &Opening) {
    let given = opening.address.split(',').skip(1);
    let mut given: Vec<_> =
        given.map(|pair| pair.split_once('=').unwrap_or((pair, "on"))).collect();
    // Options of one axis go first, since `step.z` would be ignored once `step` is set.
    given.sort_by_key(|(name, _)| !name.contains('.'));
    let implied = opening.implied.iter().map(|(name, value)| (&**name, &**value));
    for (name, value) in given.into_iter().chain(implied) {
        options.set_default(&name.trim().to_ascii_lowercase(), value.trim());
    }
}

/// `speed=N` or `clock=real` runs against the wall clock; a seed asks for a run that repeats.
fn simulated_pace(options: &Options) -> Result<Option<Pace>> {
    let paces = [("auto", Pace::Auto), ("real", Pace::Real(1.0)), ("virtual", Pace::Virtual)];
    let (clock, speed) = (options.choice("clock", &paces)?, options.get::<f64>("speed")?);
    if speed.is_some_and(|speed| !(1e-3..=1e6).contains(&speed)) {
        return Err(Invalid.error("speed= must be between 0.001 and 1000000"));
    }
    let seeded = !options.all("seed").is_empty();
    Ok(speed.map(Pace::Real).or(clock).or(seeded.then_some(Pace::Virtual)))
}
