//! The [`Controller`] handle.

use std::sync::Arc;

use leadscrew_protocol::{Decoded, Fields, Value};
use leadscrew_sim::Simulator;

use super::backend::Backend;
use crate::call;
use crate::controller::Worker;
use crate::{Consent, ControllerInfo, ErrorKind, Reading, Result, Rig, SettingInfo};

/// The typed API of one kind of controller; see [`Rig::device`].
pub trait Device: Sized {
    /// Fails, naming the model, if `controller` is of another kind.
    fn attach(controller: &Controller) -> Result<Self>;
}

/// One controller of a [`Rig`].
#[derive(Debug, Clone)]
pub struct Controller {
    pub(super) rig: Rig,
    pub(super) index: usize,
}

impl Controller {
    /// Its name in the rig.
    pub fn name(&self) -> &str {
        &self.info().name
    }

    /// What it is.
    pub fn info(&self) -> &ControllerInfo {
        &self.rig.info().controllers[self.index]
    }

    /// Its typed API.
    pub fn device<D: Device>(&self) -> Result<D> {
        D::attach(self)
    }

    /// Its settings, readings and I/O lines.
    pub fn settings(&self) -> Result<Vec<SettingInfo>> {
        self.rig.ask(call::ListSettings { controller: self.name().into() })
    }

    /// Reads one of them.
    pub fn get(&self, name: &str) -> Result<Reading> {
        self.rig.ask(call::GetSetting { controller: self.name().into(), name: name.into() })
    }

    /// Writes one, and returns the value read back. A length needs its unit, as in `"20um"`.
    pub fn set(&self, name: &str, value: impl Into<Value>) -> Result<Reading> {
        self.set_with(name, value, Consent::Withheld)
    }

    /// Like [`set`](Self::set), for settings that may need consent.
    pub fn set_with(
        &self,
        name: &str,
        value: impl Into<Value>,
        consent: Consent,
    ) -> Result<Reading> {
        // JSON has no NaN. As text it is refused in the usual words.
        let value = match value.into() {
            Value::Float(number) if !number.is_finite() => Value::Text(number.to_string()),
            value => value,
        };
        let (controller, force) = (self.name().into(), consent == Consent::Given);
        self.rig.ask(call::SetSetting { controller, name: name.into(), value, force })
    }

    /// Refuses any of `values` that [`set_with`](Self::set_with) is known to refuse.
    pub(crate) fn check_set(
        &self,
        name: &str,
        values: &[Value],
        consent: Consent,
    ) -> Result<call::SettingCheck> {
        let (controller, force) = (self.name().into(), consent == Consent::Given);
        self.rig.ask(call::CheckSetting {
            controller,
            name: name.into(),
            values: values.into(),
            force,
        })
    }

    /// Sends any command by its name in the manual, with fields in wire units, and returns the
    /// replies. Soft limits and zones do not apply to it.
    pub fn send(&self, command: &str, fields: &Fields, consent: Consent) -> Result<Vec<Decoded>> {
        let (controller, force) = (self.name().into(), consent == Consent::Given);
        let (name, fields) = (command.into(), fields.clone());
        Ok(self.rig.ask(call::SendCommand { controller, name, fields, force })?.0)
    }

    /// The simulator behind a `sim:` address, for its truth and its faults.
    pub fn simulator(&self) -> Result<Simulator> {
        let real = || {
            ErrorKind::Unsupported.error(format!("{} is not a sim: address", self.info().address))
        };
        self.worker()?.simulator.clone().ok_or_else(real)
    }

    pub(crate) fn worker(&self) -> Result<&Arc<Worker>> {
        match &self.rig.backend {
            Backend::Local(local) => Ok(&local.workers[self.index]),
            Backend::Remote(remote) => Err(remote.lacks_port(&self.info().address)),
        }
    }
}
