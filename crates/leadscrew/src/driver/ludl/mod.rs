//! The Ludl MAC 5000. It is kept in its text format, but for single binary frames.

mod line;
mod modules;
mod motors;
mod operations;

use std::time::Duration;

use leadscrew_protocol::declare::{Command, Field, I24};
use leadscrew_protocol::ludl::PROTOCOL;
use leadscrew_protocol::ludl::high::{self, Axis, High};
use leadscrew_protocol::ludl::low::{Accepts, Address, Low, ModuleKind};
use leadscrew_protocol::{Decoded, Fields};

use super::abilities::{Description, Driver, Selectors, Shutters};
use super::motion::{Motion, NativeAxis};
use super::registry::Family;
use super::settings::Setting;
use crate::controller::Handle;
use crate::link::Dialer;
use crate::{Consent, Controller, Device, ErrorKind, Result};
use line::Line;
use modules::Modules;
use motors::Motor;

pub(crate) static FAMILY: Family = Family { protocol: &PROTOCOL, options: &["slots"], open };

/// Left in `ISTAT`, which a restart clears.
const MARK: u8 = 76;

/// The typed API of a MAC 5000.
///
/// ```
/// use leadscrew::driver::ludl::Mac5000;
/// use leadscrew::protocol::ludl::high::ReadDelay;
///
/// let ludl: Mac5000 = leadscrew::Rig::open("sim:mac5000")?.device()?;
/// assert_eq!(ludl.ask(ReadDelay, leadscrew::Consent::Withheld)?, 4);
/// # Ok::<(), leadscrew::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Mac5000(Handle<Ludl>);

impl Device for Mac5000 {
    fn attach(controller: &Controller) -> Result<Self> {
        Handle::attach(controller, "Ludl MAC 5000").map(Self)
    }
}

impl Mac5000 {
    /// Sends a text command and returns its reply. `HOME` and `CALIB`, whose replies wait for the
    /// motion to end, are refused: use [`home`](Self::home) and [`calibrate`](Self::calibrate).
    pub fn ask<C: Command<Dialect = High>>(
        &self,
        command: C,
        consent: Consent,
    ) -> Result<C::Reply> {
        consent.require_for(C::ROW)?;
        self.0.call(move |ludl| ludl.line.ask(&command))
    }

    /// Sends a binary command to a module and returns its reply. A command that an `M` lacks does
    /// not compile, and an address that holds no `M` is refused.
    pub fn ask_module<M, C>(
        &self,
        module: Address<M>,
        command: C,
        consent: Consent,
    ) -> Result<C::Reply>
    where
        M: Accepts<C::Table>,
        C: Command<Dialect = Low>,
    {
        consent.require_for(C::ROW)?;
        self.0.call(move |ludl| match ludl.modules.kind_at(module.number())? {
            kind if kind == M::KIND => ludl.line.ask_module(module, &command),
            kind => Err(ErrorKind::Invalid.error(format!(
                "the module at address {} is {kind}, not {}",
                module.number(),
                M::KIND
            ))),
        })
    }
}

struct Ludl {
    line: Line,
    version: String,
    motors: Vec<Motor>,
    modules: Modules,
    /// A restart that is not reported yet, because the line failed as the mark was put back.
    restart_seen: bool,
}

fn open(dialer: &Dialer) -> Result<Box<dyn Driver>> {
    let slots = dialer.options().choice("slots", &[("6", 6), ("10", 10)])?.unwrap_or(6);
    let mut line = Line::new(dialer.port()?);
    let version = line.ask(&high::Version)?;
    let version = version.rsplit(':').next().unwrap_or_default().trim().to_owned();
    // An empty address answers with an error in its place.
    let letters = [Axis::X, Axis::Y, Axis::Z, Axis::B, Axis::R, Axis::C, Axis::T];
    let found = line.readings(&high::Where { axes: letters.into() }, letters.len())?;
    let motors = letters.into_iter().zip(found).filter(|(_, reading)| reading.0.is_ok());
    let modules = Modules::find(&mut line, slots)?;
    Ok(Box::new(Ludl {
        line,
        version,
        modules,
        restart_seen: false,
        motors: motors.map(|(axis, _)| Motor::new(axis)).collect(),
    }))
}

impl Driver for Ludl {
    fn describe(&self) -> Description {
        let axis = |motor: &Motor| NativeAxis {
            // The error at which a module with an encoder corrects, unless set otherwise.
            tolerance: 2.0,
            ..NativeAxis::new(
                motor.axis.to_string().to_lowercase(),
                I24::MIN.into()..=I24::MAX.into(),
            )
        };
        Description {
            model: "MAC 5000".to_owned(),
            firmware: Some(self.version.clone()),
            axes: self.motors.iter().map(axis).collect(),
            details: Fields::new().with("modules", self.modules.listing()),
            selectors: self.modules.selector_names(),
            shutters: self.modules.shutter_names(),
            ..Description::default()
        }
    }

    fn service(&mut self) -> Result<Option<Duration>> {
        self.line.drop_unasked().map(|()| None)
    }

    fn send(&mut self, name: &str, fields: &Fields, consent: Consent) -> Result<Vec<Decoded>> {
        let mut rest = fields.clone();
        if let Some(address) = rest.remove("address") {
            return self.send_frame(u8::from_value(&address)?, name, &rest, consent);
        }
        let is_binary = |kind: &ModuleKind| kind.build(0, name, fields).is_ok();
        let (row, bytes) = high::build(name, fields).map_err(|error| {
            match ModuleKind::ALL.iter().any(is_binary) {
                true => ErrorKind::Invalid.error(format!(
                    "`{name}` needs address=; there are {}",
                    self.modules.listing()
                )),
                false => error.into(),
            }
        })?;
        consent.require_for(row)?;
        self.line.send(row, &bytes)
    }

    fn restarted(&mut self) -> Result<Option<bool>> {
        if self.line.awaited().is_some() {
            return Ok(None);
        }
        // The second reading guards against a garbled first.
        if self.line.ask(&high::ReadScratch)? == MARK || self.line.ask(&high::ReadScratch)? == MARK
        {
            return Ok(Some(std::mem::take(&mut self.restart_seen)));
        }
        self.restart_seen = true;
        self.line.ask(&high::WriteScratch { value: MARK })?;
        Ok(Some(std::mem::take(&mut self.restart_seen)))
    }

    fn settings(&self) -> Vec<Setting> {
        motors::settings(self.motors.len()).into_iter().chain(self.modules.io_settings()).collect()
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
