//! The typed API's commands. What takes time is in `operations`.

use leadscrew_protocol::declare::Command;
use leadscrew_protocol::ludl::high::High;
use leadscrew_protocol::ludl::low::{Accepts, Address, Low, ModuleKind};
use leadscrew_protocol::ludl::setup::{self, Setup};

use super::binary::decode;
use super::driver::LudlDriver;
use crate::driver::handle::Handle;
use crate::{Consent, ErrorKind, Result};

/// A Ludl MAC 5000. Every command works whichever format the axes use.
///
/// A command that can ruin something is refused, except by the methods that take a [`Consent`].
#[derive(Debug, Clone)]
pub struct Mac5000(pub(super) Handle<LudlDriver>);

impl_device!(Mac5000, "Ludl MAC 5000");

impl Mac5000 {
    /// The address and the kind of each module that was found.
    pub fn modules(&self) -> Result<Vec<(u8, ModuleKind)>> {
        self.0.call(|ludl| Ok(ludl.modules.iter().collect()))
    }

    /// Sends a text command and returns its reply. `HOME` and `CALIB`, whose replies wait for the
    /// motion to end, are refused: use [`home`](Self::home) and [`calibrate`](Self::calibrate).
    pub fn call<C: Command<Dialect = High>>(&self, command: C) -> Result<C::Reply> {
        self.call_with(command, Consent::Withheld)
    }

    /// Like [`call`](Self::call), with a say on a reset.
    pub fn call_with<C: Command<Dialect = High>>(
        &self,
        command: C,
        consent: Consent,
    ) -> Result<C::Reply> {
        consent.require_for(C::ROW)?;
        self.0.call(move |ludl| ludl.line.ask(&command))
    }

    /// Sends a binary command to a module and returns its reply. A command that an `M` lacks does
    /// not compile, and an address that holds no `M` is refused.
    pub fn call_module<M, C>(&self, module: Address<M>, command: C) -> Result<C::Reply>
    where
        M: Accepts<C::Table>,
        C: Command<Dialect = Low>,
    {
        self.call_module_with(module, command, Consent::Withheld)
    }

    /// Like [`call_module`](Self::call_module), with a say on commands that can ruin a servo's
    /// tuning or run it with no control.
    pub fn call_module_with<M, C>(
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

    /// Sends a set-up command and returns its reply. A format that it selects is the one that the
    /// controller is left in.
    pub fn call_interface<C: Command<Dialect = Setup>>(&self, command: C) -> Result<C::Reply> {
        self.call_interface_with(command, Consent::Withheld)
    }

    /// Like [`call_interface`](Self::call_interface), with a say on a reset.
    pub fn call_interface_with<C: Command<Dialect = Setup>>(
        &self,
        command: C,
        consent: Consent,
    ) -> Result<C::Reply> {
        consent.require_for(C::ROW)?;
        let bytes = setup::bytes(&command)?;
        self.0.call(move |ludl| decode(ludl.line.ask_interface(C::ROW, &bytes)?))
    }
}
