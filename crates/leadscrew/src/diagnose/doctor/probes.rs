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

use super::{PATIENCE, Search};
use crate::driver::apt::usb_models;
use crate::driver::speedup::LineCost;
use crate::{PortInfo, Result, driver};

/// Fastest first, so that a controller hears little of the probes before its own.
const LUDL_RATES: [u32; 8] = [115_200, 57600, 38400, 28800, 19200, 9600, 4800, 2400];
const ASI_RATES: [u32; 4] = [9600, 19200, 28800, 115_200];
const SM1_RATES: [u32; 9] = [38400, 19200, 9600, 4800, 2400, 1200, 600, 300, 110];

/// Back to back, bytes at the wrong rate can come out as anything, a reset included. With this much
/// silence after each, a whole byte's time at 2400 baud, they come out as a few that mean nothing.
const GAP: Duration = Duration::from_micros(4600);
/// The silence that a MAC 2000 needs after each byte.
const LUDL_GAP: Duration = Duration::from_millis(10);
/// A Ludl that reads binary forgets an unfinished frame after 2 s. A board that restarts when its
/// port is opened has booted by then too.
const SILENCE: Duration = Duration::from_millis(2100);

/// The binary code that asks a module whether it is busy.
const BUSY: u8 = 63;
/// An SM1's answer to STX.
const DLE: u8 = 0x10;
const TIGER: &str = "ASI Tiger";
const VERSION: &[u8] = b"VER\r";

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
    /// For an ASI controller that has answered [`Text`](Self::Text), to tell which it is.
    AsiVersion,
    AsiBinary,
    Sm1,
}

/// Who answered.
pub(super) struct Found {
    pub protocol: &'static Protocol,
    pub format: Option<&'static str>,
    /// Whether it loses bytes that come back to back.
    pub needs_pacing: bool,
    pub title: &'static str,
    pub advice: Option<&'static str>,
    pub identity: Option<String>,
}

impl Probe {
    /// The protocol that a trace shows it in.
    pub fn protocol(self) -> &'static Protocol {
        match self {
            Self::Apt(_) => &apt::PROTOCOL,
            Self::Bridge => &compumotor::PROTOCOL,
            Self::LudlBinary | Self::Text => &ludl::PROTOCOL,
            Self::AsiVersion | Self::AsiBinary => &asi::PROTOCOL,
            Self::Sm1 => &sm1::PROTOCOL,
        }
    }

    pub fn bytes(self) -> Result<Vec<u8>> {
        let ask_busy = |address| low_level::Frame::bare(address, BUSY).to_bytes();
        Ok(match self {
            Self::Apt(address) => apt::Frame::new(&ReqInfo, address)?.to_bytes(),
            Self::Bridge => bridge::Frame::Hello.encode(),
            Self::LudlBinary => [vec![END; 2], ask_busy(1)].concat(),
            Self::Text => [&[BACKSPACE; LONGEST_LINE + 4][..], VERSION].concat(),
            Self::AsiVersion => b"V\r".into(),
            // An MS-2000 waits for ever for the end of a frame, and earlier probes have begun one.
            Self::AsiBinary => [vec![END; 260], ask_busy(24), ask_busy(25), ask_busy(26)].concat(),
            Self::Sm1 => vec![sm1::STX],
        })
    }

    /// Whether the answer is so short that noise could pass for it.
    pub fn needs_confirming(self) -> bool {
        matches!(self, Self::LudlBinary | Self::AsiBinary | Self::Sm1)
    }

    /// The pause before the next byte, when `left` are still to be sent. `None` sends the probe in
    /// one piece, as a Thorlabs unit may need.
    pub fn gap(self, left: usize, line: LineSettings) -> Option<Duration> {
        match self {
            Self::Apt(_) => None,
            // Pacing the backspaces for a MAC 2000 is slow, so it is done only at Ludl's default
            // line settings. At others it may lose some.
            Self::Text if left > VERSION.len() && line != ludl::PROTOCOL.line => Some(GAP),
            Self::Text | Self::LudlBinary => Some(LUDL_GAP),
            _ => Some(GAP),
        }
    }

    /// The question alone, for a Ludl that has just answered this probe.
    pub fn bare(self) -> Vec<u8> {
        if self == Self::Text { VERSION.into() } else { low_level::Frame::bare(1, BUSY).to_bytes() }
    }

    pub fn recognise(self, reply: &[u8]) -> Option<Found> {
        let found = |protocol: &'static Protocol, format, identity| {
            let title = protocol.title;
            Some(Found { protocol, format, identity, needs_pacing: false, title, advice: None })
        };
        let all_busy_or_idle = reply.iter().all(|byte| byte.eq_ignore_ascii_case(&b'b'));
        match self {
            Self::Apt(_) => {
                let mut framer = apt::Framer::new(Direction::FromController);
                let info = framer.feed(reply).into_iter().find_map(|piece| match piece {
                    apt::Piece::Frame(frame) => frame.read::<GetInfo>().ok(),
                    _ => None,
                })?;
                let model = apt::Model::name_of(&info);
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
            // An MS-2000 says `:A Version: USB-9.2p`, and a Tiger `v3.30`, with `:A` or without.
            Self::AsiVersion => {
                let reply = str::from_utf8(reply).ok()?.trim();
                let version = reply.trim_start_matches(":A").trim();
                let asi = found(&asi::PROTOCOL, Some("high"), Some(version.into()))?;
                match version.as_bytes() {
                    [b'v', b'0'..=b'9', ..] => Some(Found { title: TIGER, ..asi }),
                    _ => reply.starts_with(":A").then_some(asi),
                }
            }
            Self::Sm1 if reply == [DLE] => found(&sm1::PROTOCOL, None, None),
            _ => None,
        }
    }
}

impl Search<'_> {
    /// Asks what tells the models of one make apart.
    pub(super) fn look_closer(
        &mut self,
        line: LineSettings,
        probe: Probe,
        found: Found,
    ) -> Result<Found> {
        match (found.protocol.prefix, probe) {
            ("asi", Probe::Text) => {
                Ok(self.ask(line, Probe::AsiVersion, Duration::ZERO)?.unwrap_or(found))
            }
            ("ludl", _) => {
                let advice = "it needs a pause after each byte, as a MAC 2000 does; keep pace=10ms";
                let needs_pacing = self.needs_pacing(line, probe)?;
                Ok(Found { needs_pacing, advice: needs_pacing.then_some(advice), ..found })
            }
            _ => Ok(found),
        }
    }

    /// What the line adds to a move of the controller that was found, if that can be worked out.
    pub(super) fn line_cost(
        &mut self,
        line: LineSettings,
        found: &Found,
    ) -> Result<Option<LineCost>> {
        let is_binary = found.format == Some("low");
        Ok(Some(match found.protocol.prefix {
            _ if self.is_served || found.needs_pacing => return Ok(None),
            _ if found.title == TIGER => return Ok(None),
            "apt" => driver::apt::cost::line_cost(),
            // The probes send two stop bits, and the driver one.
            "asi" => driver::asi::cost::line_cost(
                LineSettings::new(line.baud, line.parity, 1),
                if is_binary { asi::Mode::Binary } else { asi::Mode::Text },
                true,
            ),
            "ludl" => driver::ludl::cost::line_cost(
                line,
                if is_binary { ludl::Format::Low } else { ludl::Format::High },
                self.reply_delay(line, is_binary)?,
            ),
            "sm1" => driver::sm1::cost::line_cost(line),
            _ => driver::compumotor::cost::line_cost(line),
        }))
    }

    /// What a Ludl's `TRXDEL` reads. Only text can ask, so a binary unit is switched over and back.
    fn reply_delay(&mut self, line: LineSettings, is_binary: bool) -> Result<Option<u8>> {
        let mut question = ludl::high::line(&ludl::high::ReadDelay)?;
        let mut say = |bytes: &[u8]| self.say(line, Probe::Text, Duration::ZERO, bytes, |_| None);
        if is_binary {
            let use_text = ludl::setup::bytes(&ludl::setup::UseHighLevel)?;
            question = [use_text, vec![BACKSPACE; LONGEST_LINE + 4], question].concat();
        }
        let answer = say(&question)?;
        if is_binary {
            say(&ludl::setup::bytes(&ludl::setup::UseLowLevel)?)?;
        }
        Ok(ludl::high::reply::<ludl::high::ReadDelay>(&answer).ok().and_then(|read| read.ok()))
    }

    /// Whether a Ludl fails, twice, to answer a question in one piece as it does a paced one.
    fn needs_pacing(&mut self, line: LineSettings, probe: Probe) -> Result<bool> {
        // With `pace=`, nothing is written in one piece.
        if !self.dialer.options().all("pace").is_empty() {
            return Ok(true);
        }
        let question = probe.bare();
        let paced = self.say(line, probe, Duration::ZERO, &question, |_| Some(LUDL_GAP))?;
        for _ in 0..2 {
            let answer = self.say(line, probe, Duration::ZERO, &question, |_| None)?;
            // A motor may have come to rest meanwhile.
            if answer.eq_ignore_ascii_case(&paced) {
                return Ok(false);
            }
            // This also clears away the part of the question that it took in.
            self.ask(line, probe, if probe == Probe::Text { PATIENCE } else { SILENCE })?;
        }
        Ok(true)
    }
}

pub(super) struct Step {
    /// How long to be silent first.
    pub pause: Duration,
    pub line: LineSettings,
    pub probe: Probe,
}

fn step(line: LineSettings, probe: Probe) -> Step {
    Step { pause: Duration::ZERO, line, probe }
}

fn after_silence(steps: impl IntoIterator<Item = Step>) -> Vec<Step> {
    let mut steps = Vec::from_iter(steps);
    steps.iter_mut().take(1).for_each(|first| first.pause = SILENCE);
    steps
}

/// A wrong address can hang a Thorlabs unit, so the likelier one comes first.
fn for_thorlabs(has_bays: bool) -> Vec<Step> {
    let addresses = [apt::UNIT, apt::MOTHERBOARD].into_iter().skip(has_bays.into());
    addresses.map(|address| step(apt::PROTOCOL.line, Probe::Apt(address))).collect()
}

/// The probes that a port's USB id allows, beginning with the settings that the controllers are
/// shipped with. A serial server has its own line settings, so `each_line` is false for one.
pub(super) fn plan(usb: Option<&PortInfo>, each_line: bool) -> Vec<Step> {
    if let Some(mut models) = usb.and_then(usb_models) {
        return for_thorlabs(models.next().is_some_and(|model| model.bays > 0));
    }
    let unchecked = |baud| {
        // A controller that wants one stop bit takes two as well.
        let line = LineSettings::new(baud, Parity::None, 2);
        let asi = ASI_RATES.contains(&baud).then_some(Probe::AsiBinary);
        [Probe::LudlBinary, Probe::Text].into_iter().chain(asi).map(move |probe| step(line, probe))
    };
    let checked = |baud, probe| {
        [Parity::Odd, Parity::Even].map(|parity| step(LineSettings::new(baud, parity, 1), probe))
    };
    let mut plan = after_silence(for_thorlabs(false));
    plan.push(step(compumotor::PROTOCOL.line, Probe::Bridge));
    plan.push(step(sm1::PROTOCOL.line, Probe::Sm1));
    let usual = ludl::PROTOCOL.line.baud;
    plan.extend(unchecked(usual));
    if each_line {
        let others = LUDL_RATES.into_iter().filter(|baud| *baud != usual);
        plan.extend(after_silence(others.flat_map(unchecked)));
        plan.extend(SM1_RATES.into_iter().flat_map(|baud| checked(baud, Probe::Sm1)));
        let ludl = |baud| [Probe::LudlBinary, Probe::Text].map(|probe| checked(baud, probe));
        plan.extend(after_silence(LUDL_RATES.into_iter().flat_map(ludl).flatten()));
    }
    plan
}
