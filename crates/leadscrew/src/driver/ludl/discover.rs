//! Opening the controller, and finding out which module is at which address.

use std::collections::BTreeMap;
use std::time::Duration;

use leadscrew_protocol::declare::Command;
use leadscrew_protocol::ludl::Format;
use leadscrew_protocol::ludl::high::{self, Axis};
use leadscrew_protocol::ludl::low::{self, ADDRESSES, Address, Emot, Identity, ModuleKind};

use super::accessories::Accessories;
use super::binary::{busy_frame, decode};
use super::cost::line_cost;
use super::driver::LudlDriver;
use super::line::Line;
use super::motor::Motor;
use crate::driver::abilities::Driver;
use crate::driver::reread::twice;
use crate::driver::support::Optional;
use crate::link::Dialer;
use crate::{ErrorKind, Result};

/// Longer than a USB adapter holds a byte back.
const NOTHING_MORE: Duration = Duration::from_millis(20);
/// The addresses whose motors have letters, the EAFC's aside.
pub(super) const LETTERED: std::ops::RangeInclusive<u8> = 1..=7;

pub(super) fn open(dialer: &Dialer) -> Result<Box<dyn Driver>> {
    let formats = [("high", Format::High), ("low", Format::Low)];
    let mut format = dialer.options().choice("format", &formats)?.unwrap_or(Format::High);
    let slots = dialer.options().choice("slots", &[("6", 6), ("10", 10)])?.unwrap_or(6);
    let mut line = Line::new(dialer.port_rematched_by(super::line::rematch)?, format);
    if dialer.halts_first() {
        line.halt_first();
    }
    let mut is_calibrating = false;
    let (version, modules) = match line.greet() {
        // Another program left the controller calibrating. It still reports positions, and stops.
        Err(error) if error.kind() == ErrorKind::Busy => {
            let modules = Modules::default().with_motors_checked(&mut line)?;
            log::warn!("the MAC 5000 is calibrating, so only its motors were found");
            (format, is_calibrating) = (Format::High, true);
            (None, modules)
        }
        Err(error) => return Err(error),
        Ok(version) if format == Format::Low => (version, Modules::by_identity(&mut line)?),
        Ok(version) => (version, Modules::from_report(&mut line)?),
    };
    let mut motors = Motor::all(&modules, format);
    for motor in motors.iter_mut().filter(|_| !is_calibrating) {
        motor.update_servo_distance(&mut line)?;
    }
    let is_brief = is_calibrating || dialer.halts_first();
    let has_loader = !is_brief && super::instruments::has_loader(&mut line, &motors)?;
    let delay = match is_brief {
        true => None,
        false => line.optional("TRXDEL", |line| line.ask(&high::ReadDelay))?,
    };
    Ok(Box::new(LudlDriver {
        line_cost: line_cost(line.port.line(), format, delay),
        version: version.and_then(|text| Some(text.rsplit(':').next()?.trim().to_owned())),
        accessories: Accessories::find(&mut line, &modules, slots)?,
        has_loader,
        motors,
        modules,
        line,
        just_opened: true,
    }))
}

/// The label of the module at each address.
#[derive(Default)]
pub(super) struct Modules(BTreeMap<u8, String>);

impl Modules {
    /// Reads `RCONFIG`. Its rows may be garbled or missing, so the motors are checked.
    pub fn from_report(line: &mut Line) -> Result<Self> {
        let report = line.optional("RCONFIG", |line| line.ask(&high::Configuration))?;
        let rows = high::configured_modules(report.as_deref().unwrap_or_default());
        let rows = rows.filter(|(at, _)| ADDRESSES.contains(at));
        Self(rows.map(|(at, label)| (at, label.to_owned())).collect()).with_motors_checked(line)
    }

    /// Corrects the list of motors by which letters report a position.
    pub fn with_motors_checked(mut self, line: &mut Line) -> Result<Self> {
        for (address, has_motor) in LETTERED.zip(find_motors(line)?) {
            match (self.kind_at(address), has_motor) {
                (Ok(ModuleKind::Emot | ModuleKind::Emotd), false) => self.0.remove(&address),
                (Err(_), true) => self.0.insert(address, ModuleKind::Emot.label().to_owned()),
                _ => None,
            };
        }
        Ok(self)
    }

    /// Asks every address what it is. A module counts once it has said the same twice.
    pub fn by_identity(line: &mut Line) -> Result<Self> {
        let (mut modules, mut has_gaps) = (Self::default(), false);
        for address in ADDRESSES {
            let label = line.optional(&format!("the identity of {address}"), |line| {
                let Some(label) = identify(line, address)? else { return Ok(None) };
                let mut known = Some(Some(label));
                twice(|| known.take().map_or_else(|| identify(line, address), Ok))
            })?;
            has_gaps |= label.is_none();
            modules.0.extend(label.flatten().map(|label| (address, label)));
        }
        if has_gaps { modules.with_motors_checked(line) } else { Ok(modules) }
    }

    /// The modules that the manual describes.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (u8, ModuleKind)> {
        self.0.iter().filter_map(|(at, label)| Some((*at, ModuleKind::labelled(label)?)))
    }

    pub fn addresses(&self, kind: ModuleKind) -> impl DoubleEndedIterator<Item = u8> {
        self.iter().filter(move |module| module.1 == kind).map(|module| module.0)
    }

    pub fn kind_at(&self, address: u8) -> Result<ModuleKind> {
        self.iter().find(|module| module.0 == address).map(|module| module.1).ok_or_else(|| {
            let why = format!("no known module has address {address}; found: {}", self.listing());
            ErrorKind::Invalid.error(why)
        })
    }

    pub fn listing(&self) -> String {
        let each = self.0.iter().map(|(address, label)| format!("{label} at {address}"));
        let listing = each.collect::<Vec<_>>().join(", ");
        if listing.is_empty() { "none".to_owned() } else { listing }
    }
}

/// Whether each of the [`LETTERED`] addresses has a motor. A letter with none has an error in place
/// of its position, or on some units spoils the whole answer.
fn find_motors(line: &mut Line) -> Result<Vec<bool>> {
    let ask = |line: &mut Line, letters: Vec<Axis>| {
        let count = letters.len();
        let readings = line.readings(&high::Where { axes: high::Each(letters) }, count)?;
        Ok(Vec::from_iter(readings.iter().map(|reading| reading.0.is_ok())))
    };
    let letters = Vec::from_iter(LETTERED.filter_map(Axis::at));
    if let Some(all) = line.optional("WHERE of absent motors", |line| ask(line, letters.clone()))? {
        return Ok(all);
    }
    let each = letters.into_iter().map(|letter| {
        let answer = line.optional(&format!("WHERE {letter}"), |line| ask(line, vec![letter]))?;
        Ok(answer == Some(vec![true]))
    });
    each.collect()
}

/// The label of the module at `address`. As in Ludl's sample code, one that starts with `X` means
/// an empty address. An empty address that stays silent is known by the `B` that answers the busy
/// question, since no label starts with `B`. That question also keeps the next identity read from
/// returning the version record.
fn identify(line: &mut Line, address: u8) -> Result<Option<String>> {
    let (name, frame) = (low::ReadIdentity::ROW.name, Address::<Emot>::new(address)?);
    let frames = [frame.frame(&low::ReadIdentity)?, busy_frame(address)];
    let length = frames.iter().map(low::reply_length).sum();
    line.transact(name, true, false, &mut |line| {
        line.write(Format::Low, &frames.each_ref().map(|frame| frame.to_bytes()).concat())?;
        let reply = line.receive(name, length, |bytes| match bytes {
            [b'B', ..] => Some(1),
            _ => Some(length),
        })?;
        match reply[..] {
            [b'B'] => line.port.drain(NOTHING_MORE, 10 * NOTHING_MORE).map(|_| None),
            [first, .., b'B' | b'b'] if first != b'0' => {
                line.note_answered();
                let label = decode::<Identity>(reply)?.label.0;
                let label = label.trim_end_matches(|c: char| !c.is_ascii_alphabetic());
                let is_word = !label.is_empty() && label.bytes().all(|b| b.is_ascii_alphanumeric());
                Ok((is_word && first != b'X').then(|| label.to_owned()))
            }
            _ => Err(ErrorKind::BadReply.error(format!("address {address} gave no identity"))),
        }
    })
}
