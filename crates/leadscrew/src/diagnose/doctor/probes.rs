//! What to send to a port with an unknown controller on it, and in which order.
//!
//! Each probe has to be harmless to every controller that an earlier one has not already found,
//! also as the garbage that it turns into at the wrong baud rate. The tests try every such pair.

use std::time::Duration;

use leadscrew_protocol::apt::general::{GetInfo, ReqInfo};
use leadscrew_protocol::compumotor::bridge::{self, Deframer};
use leadscrew_protocol::low_level::{self, END};
use leadscrew_protocol::ludl::high::{BACKSPACE, LONGEST_LINE};
use leadscrew_protocol::{
    Direction, LineSettings, Parity, Protocol, apt, asi, compumotor, ludl, sm1,
};

use crate::Result;

/// The commonest first. The slowest four only an SM1 has.
const RATES: [u32; 12] =
    [9600, 19200, 115_200, 28800, 38400, 57600, 4800, 2400, 1200, 600, 300, 110];
const ASI_RATES: [u32; 4] = [9600, 19200, 28800, 115_200];
const SM1_RATES: [u32; 9] = [110, 300, 600, 1200, 2400, 4800, 9600, 19200, 38400];
const SLOWEST_LUDL: u32 = 2400;

/// The binary code that asks a module whether it is busy.
const BUSY: u8 = 63;
/// An SM1's answer to STX.
const DLE: u8 = 0x10;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Probe {
    /// Who is at this address?
    Apt(u8),
    Bridge,
    /// It has no line end, so to a controller that reads text it is only an unfinished line.
    LudlBinary,
    /// For ASI and Ludl alike. It rubs an unfinished line out rather than ending it: that might be
    /// half a move, and on a Ludl an empty line repeats the last command.
    Text,
    AsiBinary,
    Sm1,
}

/// Who answered.
pub(super) struct Found {
    pub protocol: &'static Protocol,
    pub format: Option<&'static str>,
    pub identity: Option<String>,
}

impl Probe {
    /// The protocol that a trace shows it in.
    pub fn protocol(self) -> &'static Protocol {
        match self {
            Self::Apt(_) => &apt::PROTOCOL,
            Self::Bridge => &compumotor::PROTOCOL,
            Self::LudlBinary | Self::Text => &ludl::PROTOCOL,
            Self::AsiBinary => &asi::PROTOCOL,
            Self::Sm1 => &sm1::PROTOCOL,
        }
    }

    pub fn bytes(self) -> Result<Vec<u8>> {
        let ask_busy = |address| low_level::Frame::bare(address, BUSY).to_bytes();
        Ok(match self {
            Self::Apt(address) => apt::Frame::new(&ReqInfo, address)?.to_bytes(),
            Self::Bridge => bridge::Frame::Hello.encode(),
            Self::LudlBinary => ask_busy(1),
            Self::Text => [&[BACKSPACE; LONGEST_LINE + 4][..], b"VER\r"].concat(),
            // An MS-2000 waits for ever for the end of a frame, and earlier probes have begun one.
            Self::AsiBinary => [vec![END; 260], ask_busy(24), ask_busy(25), ask_busy(26)].concat(),
            Self::Sm1 => vec![sm1::STX],
        })
    }

    /// Whether the answer is so short that noise could pass for it.
    pub fn needs_confirming(self) -> bool {
        matches!(self, Self::LudlBinary | Self::AsiBinary | Self::Sm1)
    }

    /// A Ludl that reads binary forgets an unfinished frame only after this much silence.
    pub fn silence_before(self, line: LineSettings) -> Duration {
        match (self, line.parity) {
            (Self::LudlBinary, Parity::None) => ludl::Format::Low.patience().mul_f64(1.05),
            _ => Duration::ZERO,
        }
    }

    pub fn recognise(self, reply: &[u8]) -> Option<Found> {
        let found = |protocol, format, identity| Some(Found { protocol, format, identity });
        let all_busy_or_idle = reply.iter().all(|byte| byte.eq_ignore_ascii_case(&b'b'));
        match self {
            Self::Apt(_) => {
                let mut framer = apt::Framer::new(Direction::FromController);
                let info = framer.feed(reply).into_iter().find_map(|piece| match piece {
                    apt::Piece::Frame(frame) => frame.read::<GetInfo>().ok(),
                    _ => None,
                })?;
                let model = apt::Model::identify(&info).map_or(info.model.0.trim(), |m| m.name);
                found(&apt::PROTOCOL, None, Some(format!("{model}, serial number {}", info.serial)))
            }
            Self::Bridge => {
                let mut deframer = Deframer::default();
                reply.iter().find_map(|byte| match deframer.push(*byte)?.frame {
                    Ok(bridge::Frame::Welcome { name, .. }) => {
                        found(&compumotor::PROTOCOL, None, Some(format!("bridge {name}")))
                    }
                    _ => None,
                })
            }
            Self::LudlBinary if reply.len() == 1 && all_busy_or_idle => {
                found(&ludl::PROTOCOL, Some("low"), None)
            }
            Self::AsiBinary if (1..=3).contains(&reply.len()) && all_busy_or_idle => {
                found(&asi::PROTOCOL, Some("low"), None)
            }
            // An MS-2000 ends its lines with CR, and a Ludl with LF alone.
            Self::Text => {
                let text = String::from_utf8_lossy(reply);
                let marked = text.contains(":A") || text.contains(":N");
                let version = text.lines().find(|line| line.contains("ersion"));
                let identity = version.map(|line| line.trim_start_matches(":A").trim().to_owned());
                match (text.contains('\r'), text.ends_with('\n')) {
                    (true, _) if marked => found(&asi::PROTOCOL, Some("high"), identity),
                    (false, true) if marked => found(&ludl::PROTOCOL, Some("high"), identity),
                    _ => None,
                }
            }
            Self::Sm1 if reply == [DLE] => found(&sm1::PROTOCOL, None, None),
            _ => None,
        }
    }
}

/// A wrong address can hang a Thorlabs unit, so the likelier one comes first.
pub(super) fn for_thorlabs(has_bays: bool) -> Vec<(LineSettings, Probe)> {
    let addresses = [apt::UNIT, apt::MOTHERBOARD];
    let addresses = if has_bays { &addresses[1..] } else { &addresses };
    addresses.iter().map(|address| (apt::PROTOCOL.line, Probe::Apt(*address))).collect()
}

/// Every probe. A serial server has its own line settings, so `each_line` is false for one.
pub(super) fn for_anything(each_line: bool) -> Vec<(LineSettings, Probe)> {
    let mut plan = for_thorlabs(false);
    plan.extend([(compumotor::PROTOCOL.line, Probe::Bridge), (sm1::PROTOCOL.line, Probe::Sm1)]);
    for &baud in &RATES[..if each_line { RATES.len() } else { 1 }] {
        // A controller that wants one stop bit takes two as well.
        let plain = LineSettings::new(baud, Parity::None, 2);
        let checked = [Parity::Odd, Parity::Even].map(|parity| LineSettings::new(baud, parity, 1));
        let checked = if each_line { &checked[..] } else { &[] };
        for probe in [Probe::LudlBinary, Probe::Text].into_iter().filter(|_| baud >= SLOWEST_LUDL) {
            plan.push((plain, probe));
            // By now a board that restarts when its port is opened has booted.
            if probe == Probe::LudlBinary && baud == compumotor::PROTOCOL.line.baud {
                plan.push((plain, Probe::Bridge));
            }
            plan.extend(checked.iter().map(|line| (*line, probe)));
        }
        plan.extend(ASI_RATES.contains(&baud).then_some((plain, Probe::AsiBinary)));
        plan.extend(checked.iter().filter(|_| SM1_RATES.contains(&baud)).map(|l| (*l, Probe::Sm1)));
    }
    plan
}
