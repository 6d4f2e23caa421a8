//! Working out what is on a port.

mod probes;
mod system;
#[cfg(test)]
mod tests;

use std::time::Duration;

use leadscrew_protocol::{LineSettings, PROTOCOLS, Parity, Protocol, text};
use serde::Serialize;

use crate::link::{Address, Clock, Dialer, Pace, Port, Target};
use crate::{Error, ErrorKind, OpenOptions, Result, Speedup, ports};
use probes::{Found, Probe, Step};

/// How long an answer may take to begin. The slowest controller may take 100 ms.
const PATIENCE: Duration = Duration::from_millis(130);
/// The silence that ends an answer, and the longest that one is listened to.
const QUIET: Duration = Duration::from_millis(40);
const LONGEST_ANSWER: Duration = Duration::from_millis(500);

/// The controller that [`doctor`] found.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Diagnosis {
    /// The address to open it by.
    pub address: String,
    /// The prefix of its protocol.
    pub protocol: String,
    /// Its make, and what it said of itself.
    pub description: String,
    /// Its baud rate; `None` behind a serial server.
    pub baud: Option<u32>,
    /// `none`, `odd` or `even`; `None` behind a serial server.
    pub parity: Option<String>,
    /// `high` for text or `low` for binary, if it has both.
    pub format: Option<String>,
    /// What could be better.
    pub advice: Vec<String>,
    /// What would make its moves faster, the best first. Each is also a sentence of `advice`.
    pub speedups: Vec<Speedup>,
}

/// Works out the protocol, line settings and format of the controller on `port`, which is a serial
/// port, `tcp://HOST:PORT` or a `sim:` address. Otherwise the error says what is wrong.
///
/// It only asks questions, and leaves the controller in the format in which it was found. A silent
/// port takes about 45 s; `trying` is told each baud rate in turn.
pub fn doctor(port: &str, options: &OpenOptions, trying: impl FnMut(u32)) -> Result<Diagnosis> {
    let is_prefix = |word: &str| word == "sim" || Protocol::named(word).is_ok();
    let address = match port.split_once(':') {
        Some((prefix, _)) if is_prefix(prefix) => Address::parse(port)?,
        _ => Address::parse(&format!("{}:{port}", PROTOCOLS[0].prefix))?,
    };
    let clock = Clock::new(address.pace.unwrap_or(Pace::Virtual));
    let (name, waiter, taps) = (String::new(), clock.waiter(), options.start_taps()?);
    examine(Dialer { name, address, waiter, taps }, trying)
}

fn examine(mut dialer: Dialer, trying: impl FnMut(u32)) -> Result<Diagnosis> {
    let _demand = dialer.waiter.clock().demand();
    let name = match &dialer.address.target {
        Target::Named(name) => name.clone(),
        _ => dialer.address.text.clone(),
    };
    let device = std::fs::canonicalize(&name).unwrap_or_else(|_| name.clone().into());
    let holders = system::holders(&device);
    if !holders.is_empty() {
        return Err(ErrorKind::PortBusy.error(format!(
            "{name} is busy: {} has it open; close that program first",
            holders.join(" and ")
        )));
    }

    let usb = ports().into_iter().find(|info| info.goes_by(&name));
    let is_served = name.starts_with("tcp://");
    let plan = probes::plan(usb.as_ref(), !is_served);
    let mut search =
        Search { dialer: &mut dialer, is_served, port: None, unknown: None, echoes: false };
    let found = search.run(&plan, trying).and_then(|found| {
        found.map(|(line, found)| Ok((search.line_cost(line, &found)?, line, found))).transpose()
    });
    search.dialer.waiter.leave();
    match found? {
        Some((cost, line, found)) => {
            let mut diagnosis = describe(&name, (!is_served).then_some(line), found);
            diagnosis.speedups = cost.map_or(Vec::new(), |cost| cost.speedups(search.dialer));
            diagnosis.advice.extend(diagnosis.speedups.iter().map(Speedup::to_string));
            Ok(diagnosis)
        }
        None => Err(search.failure(&name)),
    }
}

struct Search<'a> {
    dialer: &'a mut Dialer,
    is_served: bool,
    port: Option<Port>,
    /// The longest answer that was not understood.
    unknown: Option<(LineSettings, Vec<u8>)>,
    echoes: bool,
}

impl Search<'_> {
    fn run(
        &mut self,
        plan: &[Step],
        mut trying: impl FnMut(u32),
    ) -> Result<Option<(LineSettings, Found)>> {
        for &Step { pause, line, probe } in plan {
            trying(line.baud);
            if let Some(found) = self.ask(line, probe, pause)?
                && (!probe.needs_confirming() || self.ask(line, probe, PATIENCE)?.is_some())
            {
                return Ok(Some((line, self.look_closer(line, probe, found)?)));
            }
            if self.echoes {
                break;
            }
        }
        Ok(None)
    }

    fn ask(&mut self, line: LineSettings, probe: Probe, pause: Duration) -> Result<Option<Found>> {
        let question = probe.bytes()?;
        let answer = self.say(line, probe, pause, &question, |left| probe.gap(left, line))?;
        self.echoes = answer == question && question.len() > 1;
        let found = probe.recognise(&answer);
        if answer.len() > self.unknown.as_ref().map_or(0, |(_, unknown)| unknown.len()) {
            self.unknown = Some((line, answer));
        }
        Ok(found)
    }

    /// Sends `question` after a `pause`, and returns the answer. `gap` is [`Probe::gap`].
    fn say(
        &mut self,
        line: LineSettings,
        probe: Probe,
        pause: Duration,
        question: &[u8],
        gap: impl Fn(usize) -> Option<Duration>,
    ) -> Result<Vec<u8>> {
        let protocol = probe.protocol();
        (self.dialer.name, self.dialer.address.protocol) = (protocol.prefix.into(), protocol);
        let port = match self.port.take().filter(|port| self.is_served || port.line() == line) {
            Some(port) => port.announced_by(self.dialer),
            None => self.dialer.port_with(line, None)?,
        };
        let port = self.port.insert(port);
        port.pause(pause)?;
        port.take_all()?;
        let pieces = question.chunks(if gap(0).is_some() { 1 } else { usize::MAX });
        for (piece, left) in pieces.clone().zip((0..pieces.len()).rev()) {
            port.write(piece)?;
            port.pause(gap(left).unwrap_or_default().max(line.transfer_time(2)))?;
        }
        let deadline = port.deadline(PATIENCE + line.transfer_time(1));
        match !port.input().is_empty() || port.fill(deadline)? {
            true => port.drain(QUIET + line.transfer_time(2), LONGEST_ANSWER),
            false => port.take_all(),
        }
    }

    fn failure(&self, name: &str) -> Error {
        match &self.unknown {
            _ if self.echoes => ErrorKind::BadReply.error(format!(
                "{name} only echoes what it is sent; look for a loopback plug or a shorted cable"
            )),
            Some((line, unknown)) => ErrorKind::BadReply.error(format!(
                "something on {name} answers ({} at {line}), but as none of the controllers that \
                 leadscrew knows; it may be another device, or the cable may be bad",
                text::show(unknown)
            )),
            None => ErrorKind::NoReply.error(format!(
                "{name} is silent, whatever the protocol and the line settings; check that the \
                 controller is on, that this is its port (see `leadscrew list`), and that the \
                 cable is the kind it needs, straight or null-modem"
            )),
        }
    }
}

fn describe(name: &str, line: Option<LineSettings>, found: Found) -> Diagnosis {
    let Found { protocol, format, identity, needs_pacing, title, advice } = found;
    let parity = line.map(|line| match line.parity {
        Parity::None => "none",
        Parity::Odd => "odd",
        Parity::Even => "even",
    });
    let mut address = format!("{}:{name}", protocol.prefix);
    address.extend(line.map(|line| format!(",baud={}", line.baud)));
    address.extend(parity.filter(|p| *p != "none").map(|parity| format!(",parity={parity}")));
    let one_stop_bit = line.is_some_and(|line| line.stop_bits < protocol.line.stop_bits);
    address.extend(one_stop_bit.then_some(",stop_bits=1"));
    address.extend(format.filter(|format| *format == "low").map(|_| ",format=low"));
    if name.starts_with("sim:") {
        address = name.to_owned();
    }
    address.extend((needs_pacing && !address.contains("pace=")).then_some(",pace=10ms"));
    let identity =
        identity.map(|identity| format!(" ({})", identity.replace(char::is_control, " ")));
    Diagnosis {
        address,
        protocol: protocol.prefix.into(),
        description: format!("{title}{}", identity.unwrap_or_default()),
        baud: line.map(|line| line.baud),
        parity: parity.map(Into::into),
        format: format.map(Into::into),
        advice: Vec::from_iter(advice.map(Into::into)),
        speedups: Vec::new(),
    }
}
