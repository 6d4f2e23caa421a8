//! Opening the port that an address names.

use std::time::Duration;

use leadscrew_protocol::{LineSettings, Options, Parity};

use super::memory::MemoryLink;
use super::replay::ReplayLink;
use super::{Address, Halt, Link, Port, Rematch, Tap, Target, Waiter, serial, tcp};
use crate::ErrorKind::Invalid;
use crate::Result;
use crate::trace::file::Opening;

/// How long after a move its axes are still read between calls, unless the address says otherwise.
const STANDBY: Duration = Duration::from_secs(180);

/// What a driver is given to open its controller with, at first and again after an unplug.
pub(crate) struct Dialer {
    /// The controller's name in its rig.
    pub name: String,
    pub address: Address,
    pub waiter: Waiter,
    pub taps: Vec<Tap>,
}

impl Dialer {
    /// The options that [`port`](Self::port) reads.
    pub const OPTIONS: &[&str] = &["baud", "parity", "stop_bits", "flow", "pace"];

    pub fn options(&self) -> &Options {
        &self.address.options
    }

    /// An option that is a time of at most `longest`, and zero if it is not given.
    pub fn duration(&self, name: &str, longest: Duration) -> Result<Duration> {
        let Some(text) = self.options().get::<String>(name)? else { return Ok(Duration::ZERO) };
        match crate::parse_duration(&text).map_err(|error| error.within(name))? {
            time if time <= longest => Ok(time),
            _ => Err(Invalid.error(format!("{name}={text} is too long; give at most {longest:?}"))),
        }
    }

    /// How long after a move its axes are still read. A trace says what it was recorded with, so
    /// one that does not is from before there was a standby.
    pub fn standby(&self) -> Result<Duration> {
        match (self.options().all("standby").is_empty(), &self.address.target) {
            (true, Target::Named(_) | Target::Simulated(_)) => Ok(STANDBY),
            _ => self.duration("standby", Duration::from_secs(86_400)),
        }
    }

    /// Whether the controller is being opened to stop it, so that a driver which can stop it without
    /// asking anything should do that first.
    pub fn halts_first(&self) -> bool {
        self.address.halt == Some(Halt::Everything)
    }

    /// The address's target, unless it is a simulator or a replay.
    pub fn target(&self) -> Option<&str> {
        match &self.address.target {
            Target::Named(name) => Some(name),
            _ => None,
        }
    }

    /// Passes on something learnt from the target before opening it, or in a replay, what was learnt
    /// when it was recorded.
    pub fn remember(&self, name: &str, value: Option<String>) -> Result<Option<String>> {
        if let Target::Replayed(_) = self.address.target {
            return Ok(self.options().get(name)?);
        }
        self.address
            .remembered
            .borrow_mut()
            .extend(value.clone().map(|value| (name.into(), value)));
        Ok(value)
    }

    /// Opens the address's target, with the protocol's line settings unless options change them.
    pub fn port(&self) -> Result<Port> {
        self.port_with(self.line()?, None)
    }

    /// Like [`port`](Self::port), for a driver that must tell a replay which requests are alike.
    pub fn port_rematched_by(&self, rematch: Rematch) -> Result<Port> {
        self.port_with(self.line()?, Some(rematch))
    }

    pub fn port_with(&self, line: LineSettings, rematch: Option<Rematch>) -> Result<Port> {
        let pace = self.pace()?;
        match &self.address.target {
            Target::Named(name) => self.open_named(name, line),
            Target::Replayed(script) => {
                let link = ReplayLink::open(script, rematch, &self.waiter)?;
                Ok(Port::new(Box::new(link), "the replay".into(), line, self))
            }
            Target::Simulated(simulator) => {
                let link = MemoryLink::open(simulator, line, &self.waiter)?;
                Ok(Port::new(Box::new(link), format!("sim:{}", simulator.model()), line, self)
                    .paced(pace))
            }
        }
    }

    /// Opens a serial port or `tcp://HOST:PORT`, for a driver that has worked out the name itself.
    pub fn port_named(&self, name: &str) -> Result<Port> {
        self.open_named(name, self.line()?)
    }

    fn open_named(&self, name: &str, line: LineSettings) -> Result<Port> {
        let pace = self.pace()?;
        let link: Box<dyn Link> = match name.strip_prefix("tcp://") {
            Some(server) => Box::new(tcp::open(server, &self.waiter)?),
            None => Box::new(serial::open(name, line, &self.waiter)?),
        };
        self.address.opened.replace(Some(name.to_owned()));
        Ok(Port::new(link, name.to_owned(), line, self).paced(pace))
    }

    /// Whether bytes take the time that the line's settings say. A serial server has its own.
    pub fn has_plain_line(&self) -> bool {
        let is_served = self.target().is_some_and(|name| name.starts_with("tcp://"));
        !is_served && self.pace().is_ok_and(|pace| pace.is_zero())
    }

    fn pace(&self) -> Result<Duration> {
        self.duration("pace", Duration::from_millis(100))
    }

    /// Makes a port of a link that is no serial line, and on which bytes take no time.
    pub fn port_over(&self, link: impl Link + 'static, name: &str) -> Port {
        Port::new(Box::new(link), name.to_owned(), LineSettings::new(0, Parity::None, 1), self)
    }

    /// What a recording says of a port that has been opened with `line`.
    pub(super) fn opening(&self, line: LineSettings) -> Opening {
        let Address { text, protocol, target, .. } = &self.address;
        if let Target::Replayed(script) = target {
            return script.lock().opening.clone();
        }
        let mut implied = self.address.simulator().map_or(Vec::new(), |sim| sim.driver_options());
        implied.extend(self.address.remembered.take());
        implied.push(("baud".into(), line.baud.to_string()));
        implied.push(("standby".into(), format!("{}s", STANDBY.as_secs())));
        Opening { protocol: protocol.prefix.into(), address: text.clone(), implied }
    }

    fn line(&self) -> Result<LineSettings> {
        let options = self.options();
        let mut line =
            self.address.simulator().map_or(self.address.protocol.line, |sim| sim.line());
        let parities = [("none", Parity::None), ("odd", Parity::Odd), ("even", Parity::Even)];
        line.baud = options.get("baud")?.unwrap_or(line.baud);
        line.parity = options.choice("parity", &parities)?.unwrap_or(line.parity);
        line.stop_bits =
            options.choice("stop_bits", &[("1", 1), ("2", 2)])?.unwrap_or(line.stop_bits);
        line.rts_cts =
            options.choice("flow", &[("none", false), ("rtscts", true)])?.unwrap_or(line.rts_cts);
        if line.baud < 50 && self.target().is_some() {
            return Err(Invalid.error(format!("baud={} is too low; try baud=9600", line.baud)));
        }
        Ok(line)
    }
}
