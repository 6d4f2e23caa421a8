//! Working out what is on a port.

mod probes;
mod system;
#[cfg(test)]
mod tests;

use std::time::Duration;

use leadscrew_protocol::apt::Model;
use leadscrew_protocol::{LineSettings, PROTOCOLS, Parity, Protocol, text};
use serde::Serialize;

use crate::link::{Address, Clock, Dialer, Pace, Port, Target};
use crate::{Error, ErrorKind, OpenOptions, PortInfo, Result, ports};
use probes::{Found, Probe, Step};

/// How long an answer may take to begin. An SM1 may take 100 ms, and forgets an STX after as long.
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
    let plan = match usb.as_ref().filter(|usb| usb.is_thorlabs()) {
        Some(usb) => {
            let model = usb.serial_number().and_then(|serial| Model::with_serial(serial).next());
            probes::for_thorlabs(model.is_some_and(|model| model.bays > 0))
        }
        None => probes::for_anything(!is_served),
    };
    let mut search =
        Search { dialer: &mut dialer, is_served, port: None, heard: None, echoes: false };
    let found = search.run(&plan, trying);
    search.dialer.waiter.leave();
    match found? {
        Some((line, found)) => {
            let mut diagnosis = describe(&name, (!is_served).then_some(line), found);
            let usb_id = usb.and_then(|PortInfo { usb_id, .. }| usb_id);
            diagnosis.advice.extend(system::latency_advice(
                "/sys".as_ref(),
                &device,
                usb_id.as_deref(),
            ));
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
    heard: Option<(LineSettings, Vec<u8>)>,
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
            let found = self.ask(line, probe, pause)?;
            if found.is_some()
                && (!probe.needs_confirming() || self.ask(line, probe, PATIENCE)?.is_some())
            {
                return Ok(found.map(|found| (line, found)));
            }
            if self.echoes {
                break;
            }
        }
        Ok(None)
    }

    fn ask(&mut self, line: LineSettings, probe: Probe, pause: Duration) -> Result<Option<Found>> {
        let protocol = probe.protocol();
        (self.dialer.name, self.dialer.address.protocol) = (protocol.prefix.into(), protocol);
        let port = match self.port.take().filter(|port| self.is_served || port.line() == line) {
            Some(port) => port.announced_by(self.dialer),
            None => self.dialer.port_with(line, None)?,
        };
        let port = self.port.insert(port);
        port.pause(pause)?;
        port.take_all()?;
        let question = probe.bytes()?;
        for piece in question.chunks(if probe.gap().is_some() { 1 } else { usize::MAX }) {
            port.write(piece)?;
            port.pause(probe.gap().unwrap_or_default().max(line.transfer_time(2)))?;
        }
        let deadline = port.deadline(PATIENCE + line.transfer_time(1));
        let answer = match !port.input().is_empty() || port.fill(deadline)? {
            true => port.drain(QUIET + line.transfer_time(2), LONGEST_ANSWER)?,
            false => port.take_all()?,
        };
        self.echoes = answer == question && question.len() > 1;
        let found = probe.recognise(&answer);
        if answer.len() > self.heard.as_ref().map_or(0, |(_, heard)| heard.len()) {
            self.heard = Some((line, answer));
        }
        Ok(found)
    }

    fn failure(&self, name: &str) -> Error {
        match &self.heard {
            _ if self.echoes => ErrorKind::BadReply.error(format!(
                "{name} only echoes what it is sent; look for a loopback plug or a shorted cable"
            )),
            Some((line, heard)) => ErrorKind::BadReply.error(format!(
                "something on {name} answers ({} at {line}), but as none of the controllers that \
                 leadscrew knows; it may be another device, or the cable may be bad",
                text::show(heard)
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
    let Found { protocol, format, identity } = found;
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
    let identity =
        identity.map(|identity| format!(" ({})", identity.replace(char::is_control, " ")));
    Diagnosis {
        address,
        protocol: protocol.prefix.into(),
        description: format!("{}{}", protocol.title, identity.unwrap_or_default()),
        baud: line.map(|line| line.baud),
        parity: parity.map(Into::into),
        format: format.map(Into::into),
        advice: Vec::new(),
    }
}
