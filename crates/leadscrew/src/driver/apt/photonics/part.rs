//! What the typed handles have in common.

use std::time::Duration;

use crate::driver::apt::settings::Operation;
use crate::driver::apt::{AptDriver, Channel, Kind};
use crate::driver::handle::{Handle, OnStop, Step};
use crate::{ErrorKind, Pending, Result};

/// What a typed handle wraps: a driver, and the index of one of its channels.
#[derive(Debug, Clone)]
pub(crate) struct Part(pub Handle<AptDriver>, pub usize);

impl Kind {
    /// The unit's first channel of this kind. `wanted` names the kind, for the error.
    pub(super) fn select(self, handle: Handle<AptDriver>, wanted: &'static str) -> Result<Part> {
        let index = handle.call(move |unit| {
            let why = format!("the {} is no {wanted}", unit.name());
            let index = unit.channels.iter().position(|own| own.kind == self);
            index.ok_or_else(|| ErrorKind::Unsupported.error(why))
        })?;
        Ok(Part(handle, index))
    }
}

impl Part {
    /// The channel of the same kind that is the axis with `number`.
    pub fn sibling(&self, number: usize) -> Result<Self> {
        let (own, index) = (self.1, number.wrapping_sub(1));
        self.0.call(move |unit| {
            let kind = |index: usize| unit.channels.get(index).map(|channel| channel.kind);
            let why = format!("the {} has no channel {number}", unit.name());
            ErrorKind::Invalid.unless(kind(index) == kind(own), why)
        })?;
        Ok(Self(self.0.clone(), index))
    }

    pub fn call<T: Send + 'static>(
        &self,
        call: impl FnOnce(&mut Channel) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let index = self.1;
        self.0.call(move |unit| call(&mut unit.channel(index)))
    }

    pub fn operate<T: Clone + Send + 'static>(
        &self,
        name: &str,
        on_stop: OnStop,
        timeout: Duration,
        mut step: impl FnMut(&mut Channel, Duration) -> Result<Step<T>> + Send + 'static,
    ) -> Pending<T> {
        let index = self.1;
        self.0
            .repeat(name, on_stop, timeout, move |unit, time| step(&mut unit.channel(index), time))
    }

    pub fn carry_out(&self, name: &str, operation: Operation) -> Pending<()> {
        self.operate(name, OnStop::Ends, operation.timeout, move |chan, elapsed| {
            if elapsed.is_zero() {
                (operation.start)(chan)?;
            }
            (operation.step)(chan)
        })
    }
}
