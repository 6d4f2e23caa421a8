//! A rig that a server shares. `docs/server.md` describes the calls.

mod axes;
mod connection;
mod endpoint;
mod parts;

use std::sync::{Arc, Weak};

use leadscrew_protocol::{Decoded, Fields, Value};
use parking_lot::Mutex;
use serde::de::DeserializeOwned;
use serde_json::{Value as Json, json};

use super::backend::Backend;
use crate::controller::Worker;
use crate::link::{Clock, Pace};
use crate::{Consent, ErrorKind, Pending, Quantity, Reading, Result, RigInfo, SettingInfo};
use connection::Connection;
use endpoint::Endpoint;
pub(super) use endpoint::is_url;

pub(super) struct Remote {
    info: RigInfo,
    clock: Clock,
    endpoint: Endpoint,
    /// `None` once the rig is closed.
    connection: Mutex<Option<Arc<Connection>>>,
    claims: Mutex<Vec<Weak<axes::Claimed>>>,
}

/// A quantity as the server reads it, with every digit.
fn exact(quantity: Quantity) -> String {
    format!("{}{}", quantity.value, quantity.unit)
}

impl Remote {
    pub fn open(url: &str) -> Result<Self> {
        let (endpoint, clock) = (Endpoint::parse(url)?, Clock::new(Pace::Real(1.0)));
        let (connection, info) = Connection::open(&endpoint, &clock)?;
        let (connection, claims) = (Mutex::new(Some(connection)), Mutex::default());
        Ok(Self { info, clock, endpoint, connection, claims })
    }

    /// The connection, made anew if it was lost.
    fn connection(&self) -> Result<Arc<Connection>> {
        let mut slot = self.connection.lock();
        let connection =
            slot.as_mut().ok_or_else(|| ErrorKind::LinkLost.error("the rig was closed"))?;
        if connection.is_lost() {
            let (new, info) = Connection::open(&self.endpoint, &self.clock)
                .map_err(|error| ErrorKind::LinkLost.error(error.to_string()))?;
            if (&info.axes, &info.selectors) != (&self.info.axes, &self.info.selectors) {
                let why = format!("{} now serves a different rig; open it again", self.endpoint);
                return Err(ErrorKind::LinkLost.error(why));
            }
            *connection = new;
        }
        Ok(connection.clone())
    }

    /// Makes a call, and waits until the server has started it or turned it down.
    fn start<T: Answer>(&self, name: &str, params: Json) -> Result<Pending<T>> {
        // The axes may have been anyone's since, which a run must not carry on as if it knew.
        if self.claims.lock().iter().filter_map(Weak::upgrade).any(|claim| claim.has_lapsed()) {
            let why = format!("the claim lapsed when the connection to {} broke", self.endpoint);
            return Err(ErrorKind::LinkLost.error(why));
        }
        Ok(self.connection()?.begin(name, &params)?.outcome())
    }

    fn ask<T: Answer>(&self, name: &str, params: Json) -> Result<T> {
        self.start(name, params)?.wait()
    }

    fn controller_name(&self, controller: usize) -> &str {
        &self.info.controllers[controller].name
    }

    fn axis_names(&self, axes: &[usize]) -> Vec<&str> {
        axes.iter().map(|axis| &*self.info.axes[*axis].name).collect()
    }
}

impl Drop for Remote {
    fn drop(&mut self) {
        self.close();
    }
}

/// What a call can return.
trait Answer: DeserializeOwned + Clone + Send + 'static {}

impl<T: DeserializeOwned + Clone + Send + 'static> Answer for T {}

impl Backend for Remote {
    fn info(&self) -> &RigInfo {
        &self.info
    }

    fn clock(&self) -> &Clock {
        &self.clock
    }

    fn close(&self) {
        self.connection.lock().take().inspect(|connection| connection.close());
    }

    fn worker(&self, controller: usize) -> Result<&Arc<Worker>> {
        Err(ErrorKind::Unsupported.error(format!(
            "this needs the controller's own port, which {} holds; stop the server and open {}",
            self.endpoint, self.info.controllers[controller].address
        )))
    }

    fn settings(&self, controller: usize) -> Result<Vec<SettingInfo>> {
        self.ask("settings", json!({ "controller": self.controller_name(controller) }))
    }

    fn get(&self, controller: usize, name: &str) -> Result<Reading> {
        self.ask("get", json!({ "controller": self.controller_name(controller), "name": name }))
    }

    fn set(
        &self,
        controller: usize,
        name: &str,
        value: &Value,
        consent: Consent,
    ) -> Result<Reading> {
        let (controller, force) = (self.controller_name(controller), consent == Consent::Given);
        // JSON has no NaN. As text it is refused in the usual words.
        let value = match value {
            Value::Float(number) if !number.is_finite() => json!(number.to_string()),
            value => json!(value),
        };
        let params =
            json!({ "controller": controller, "name": name, "value": value, "force": force });
        self.ask("set", params)
    }

    fn send(
        &self,
        controller: usize,
        name: &str,
        fields: &Fields,
        consent: Consent,
    ) -> Result<Vec<Decoded>> {
        let (controller, force) = (self.controller_name(controller), consent == Consent::Given);
        let params =
            json!({ "controller": controller, "name": name, "fields": fields, "force": force });
        self.ask("send", params)
    }
}
