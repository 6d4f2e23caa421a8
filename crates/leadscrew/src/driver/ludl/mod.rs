//! The Ludl MAC 5000. [`Mac5000`] sends any of the commands in
//! [`protocol::ludl`](crate::protocol::ludl).
//!
//! ```
//! use leadscrew::driver::ludl::Mac5000;
//! use leadscrew::protocol::ludl::high::ReadDelay;
//!
//! let ludl: Mac5000 = leadscrew::Rig::open("sim:mac5000")?.device()?;
//! assert_eq!(ludl.call(ReadDelay)?, 4);
//! # Ok::<(), leadscrew::Error>(())
//! ```

mod accessories;
mod axes;
mod binary;
mod device;
mod discover;
mod fence;
mod line;
mod motor;
mod operations;
mod overwrite;
mod text;
mod travel;
mod withheld;

use std::time::Duration;

use leadscrew_protocol::declare::{Field, I24};
use leadscrew_protocol::ludl::high;
use leadscrew_protocol::ludl::low::{self, Address, Dmotd, ModuleKind, ThirdAxis};
use leadscrew_protocol::ludl::setup;
use leadscrew_protocol::ludl::{Format, PROTOCOL};
use leadscrew_protocol::{Decoded, Direction, Fields};

use super::abilities::{Description, Driver, Selectors, Shutters};
use super::motion::{Motion, NativeAxis};
use super::registry::Family;
use super::settings::Setting;
use crate::link::Dialer;
use crate::{Consent, ErrorKind, Result};
use accessories::Accessories;
use discover::Modules;
use line::Line;
use motor::Motor;

pub use device::Mac5000;

pub(crate) static FAMILY: Family =
    Family { protocol: &PROTOCOL, options: &["format", "slots"], open };

/// In counts: the error at which a module with an encoder corrects, as it is shipped. No move is held
/// to less, since a DC motor stops a count off and hunts.
const TOLERANCE: f64 = 2.0;

struct Ludl {
    line: Line,
    version: Option<String>,
    modules: Modules,
    motors: Vec<Motor>,
    accessories: Accessories,
    just_opened: bool,
}

fn open(dialer: &Dialer) -> Result<Box<dyn Driver>> {
    let formats = [("high", Format::High), ("low", Format::Low)];
    let mut format = dialer.options().choice("format", &formats)?.unwrap_or(Format::High);
    let slots = dialer.options().choice("slots", &[("6", 6), ("10", 10)])?.unwrap_or(6);
    let mut line = Line::new(dialer.port_rematched_by(line::rematch)?, format);
    if dialer.halts_first() {
        line.halt_blindly();
    }
    let mut is_calibrating = false;
    let (version, modules) = match line.greet() {
        // Another program left it calibrating. It still says where its motors are, and stops.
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
    Ok(Box::new(Ludl {
        version: version.and_then(|text| Some(text.rsplit(':').next()?.trim().to_owned())),
        accessories: Accessories::find(&mut line, &modules, slots)?,
        motors,
        modules,
        line,
        just_opened: true,
    }))
}

fn native_axis(motor: &Motor) -> NativeAxis {
    NativeAxis {
        tolerance: motor.tolerance(),
        is_focus: ["z", "f"].contains(&&*motor.name()),
        ..NativeAxis::new(motor.name(), I24::MIN.into()..=I24::MAX.into())
    }
}

/// A reply as `send` gives it; none if there is no data.
fn replies(
    name: &'static str,
    data: &[u8],
    decode: impl FnOnce(&mut std::collections::VecDeque<u8>) -> leadscrew_protocol::Result<Fields>,
) -> Result<Vec<Decoded>> {
    if data.is_empty() {
        return Ok(Vec::new());
    }
    let fields = decode(&mut data.to_vec().into())?;
    Ok(vec![Decoded::new(name, fields, Some(Direction::FromController), data)])
}

impl Driver for Ludl {
    fn describe(&self) -> Description {
        Description {
            model: "MAC 5000".to_owned(),
            firmware: self.version.clone(),
            axes: self.motors.iter().map(native_axis).collect(),
            details: self
                .line
                .repertoire
                .add_to(Fields::new().with("modules", self.modules.listing())),
            selectors: self.accessories.selector_names(),
            shutters: self.accessories.shutter_names(),
            ..Description::default()
        }
    }

    fn service(&mut self) -> Result<Option<Duration>> {
        self.line.drop_unasked().map(|()| None)
    }

    fn send(&mut self, name: &str, fields: &Fields, consent: Consent) -> Result<Vec<Decoded>> {
        let mut rest = fields.clone();
        if let Some(address) = rest.remove("address") {
            let address = u8::from_value(&address)
                .map_err(|error| crate::Error::from(error).within("address"))?;
            let kind = self.modules.kind_at(address)?;
            let (row, frame) = kind.build(address, name, &rest)?;
            consent.require_for(row)?;
            let (data, _) = self.line.ask_frame(kind, row, frame)?;
            return replies(row.name_on(kind), &data, |body| row.decode_reply(body));
        }
        if let Some((row, bytes)) = setup::build(name, fields).transpose()? {
            consent.require_for(row)?;
            let data = self.line.ask_interface(row, &bytes)?;
            return replies(row.name, &data, |body| row.decode_reply(body));
        }
        let is_text = high::rows().any(|row| row.name.eq_ignore_ascii_case(name));
        if !is_text && ModuleKind::ALL.iter().any(|kind| kind.has(name)) {
            let why = format!("`{name}` needs address=; found: {}", self.modules.listing());
            return Err(ErrorKind::Invalid.error(why));
        }
        let (row, bytes) = high::build(name, fields)?;
        consent.require_for(row)?;
        self.line.send(row, &bytes)
    }

    fn restarted(&mut self) -> Result<Option<bool>> {
        match (self.line.take_restart(), std::mem::take(&mut self.just_opened)) {
            (Err(error), true) if error.kind() == ErrorKind::Busy => Ok(None),
            (restarted, _) => restarted,
        }
    }

    fn heard_restart(&self) -> bool {
        self.line.restart_seen
    }

    fn abort(&mut self) -> Result<()> {
        let off = low::RunThirdAxis { direction: ThirdAxis::Off };
        for address in self.modules.addresses(ModuleKind::Dmotd) {
            let frames = [Address::<Dmotd>::new(address)?.frame(&off)?];
            self.line.transact("stop", true, false, |line| line.pass("stop", &frames))?;
        }
        Ok(())
    }

    fn settings(&self) -> Vec<Setting> {
        let ports = accessories::io_settings(&self.modules);
        axes::settings(&self.motors).into_iter().chain(ports).collect()
    }

    fn selectors(&mut self) -> Option<&mut dyn Selectors> {
        Some(self)
    }

    fn shutters(&mut self) -> Option<&mut dyn Shutters> {
        Some(self)
    }

    fn motion(&mut self) -> Option<&mut dyn Motion> {
        Some(self)
    }
}
