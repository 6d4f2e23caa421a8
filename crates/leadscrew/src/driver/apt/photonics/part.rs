//! What the typed handles have in common.

use std::time::Duration;

use crate::driver::apt::list::Operation;
use crate::driver::apt::{Card, Kind, Unit};
use crate::driver::handle::{Handle, Step};
use crate::{Controller, ErrorKind, Pending, Result};

/// What a typed handle wraps: a driver, and the index of one of its channels.
#[derive(Debug, Clone)]
pub(super) struct Part(Handle<Unit>, usize);

impl Part {
    pub fn attach(controller: &Controller, kind: Kind, wanted: &'static str) -> Result<Self> {
        let handle = Handle::<Unit>::attach(controller, wanted)?;
        let index = handle.call(move |unit| {
            let none =
                || ErrorKind::Unsupported.error(format!("the {} is no {wanted}", unit.name()));
            unit.channels.iter().position(|own| own.kind == kind).ok_or_else(none)
        })?;
        Ok(Self(handle, index))
    }

    /// The channel of the same kind that is the axis with `number`.
    pub fn sibling(&self, number: usize) -> Result<Self> {
        let (own, index) = (self.1, number.wrapping_sub(1));
        self.0.call(move |unit| match unit.channels.get(index) {
            Some(other) if other.kind == unit.channels[own].kind => Ok(()),
            _ => {
                Err(ErrorKind::Invalid
                    .error(format!("the {} has no channel {number}", unit.name())))
            }
        })?;
        Ok(Self(self.0.clone(), index))
    }

    pub fn call<T: Send + 'static>(
        &self,
        call: impl FnOnce(&mut Card) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let index = self.1;
        self.0.call(move |unit| call(&mut unit.card(index)))
    }

    pub fn operate<T: Clone + Send + 'static>(
        &self,
        name: &str,
        timeout: Duration,
        mut step: impl FnMut(&mut Card, Duration) -> Result<Step<T>> + Send + 'static,
    ) -> Pending<T> {
        let index = self.1;
        self.0.operate(name, timeout, move |unit, elapsed| step(&mut unit.card(index), elapsed))
    }

    pub fn carry_out(&self, name: &str, operation: Operation) -> Pending<()> {
        self.operate(name, operation.timeout, move |card, elapsed| {
            if elapsed.is_zero() {
                (operation.start)(card)?;
            }
            (operation.step)(card)
        })
    }

    pub fn watch(
        &self,
        name: &str,
        timeout: Duration,
        mut step: impl FnMut(&mut Card, Duration) -> Result<Step<()>> + Send + 'static,
    ) -> Pending<()> {
        let index = self.1;
        self.0.watch(name, timeout, move |unit, elapsed| step(&mut unit.card(index), elapsed))
    }
}
