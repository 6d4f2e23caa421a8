//! The driver's state, and commands by name.

use std::time::Duration;

use leadscrew_protocol::declare::Field;
use leadscrew_protocol::ludl::low::{self, Address, Dmotd, ModuleKind, ThirdAxis};
use leadscrew_protocol::ludl::{high, setup};
use leadscrew_protocol::{Decoded, Direction, Fields};

use super::accessories::Accessories;
use super::discover::Modules;
use super::line::Line;
use super::motor::Motor;
use crate::driver::abilities::{Description, Driver, Selectors, Shutters};
use crate::driver::motion::Motion;
use crate::driver::settings::Setting;
use crate::driver::speedup::LineCost;
use crate::{Consent, ErrorKind, Result};

pub(super) struct LudlDriver {
    pub line: Line,
    pub version: Option<String>,
    pub modules: Modules,
    pub motors: Vec<Motor>,
    pub accessories: Accessories,
    pub has_loader: bool,
    pub line_cost: LineCost,
    pub just_opened: bool,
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

impl Driver for LudlDriver {
    abilities!(selectors: Selectors, shutters: Shutters, motion: Motion);

    fn describe(&self) -> Description {
        Description {
            model: "MAC 5000".to_owned(),
            firmware: self.version.clone(),
            axes: self.motors.iter().map(Motor::describe).collect(),
            details: self
                .line
                .support
                .add_to(Fields::new().with("modules", self.modules.listing())),
            selectors: self.accessories.selector_names(),
            shutters: self.accessories.shutter_names(),
            instruments: super::instruments::describe(self),
            line_cost: Some(self.line_cost.clone()),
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

    fn restart_announced(&self) -> bool {
        self.line.restart_seen
    }

    fn abort(&mut self) -> Result<()> {
        let off = low::RunThirdAxis { direction: ThirdAxis::Off };
        for address in self.modules.addresses(ModuleKind::Dmotd) {
            let frames = [Address::<Dmotd>::new(address)?.frame(&off)?];
            self.line
                .transact("stop", true, false, &mut |line| line.send_checked("stop", &frames))?;
        }
        Ok(())
    }

    fn settings(&self) -> Vec<Setting> {
        super::settings::list(self)
    }
}
