//! What a [`Rig`] is a handle to, controllers in this process or a server, and giving it a call.

use std::sync::Arc;

use super::local::{Local, Perform, Start};
use super::remote::Remote;
use crate::link::Clock;
use crate::{Pending, Result, Rig};

#[derive(Clone)]
pub(super) enum Backend {
    Local(Arc<Local>),
    Remote(Arc<Remote>),
}

impl Rig {
    pub(super) fn local(local: Local) -> Self {
        Self { backend: Backend::Local(Arc::new(local)) }
    }

    pub(super) fn remote(remote: Remote) -> Self {
        Self { backend: Backend::Remote(Arc::new(remote)) }
    }

    /// Makes a call, and waits for its reply.
    #[doc(hidden)]
    #[allow(private_bounds, reason = "only this crate implements calls")]
    pub fn ask<C: Perform>(&self, call: C) -> Result<C::Reply> {
        match &self.backend {
            Backend::Local(local) => call.perform(local),
            Backend::Remote(remote) => remote.start(&call)?.wait(),
        }
    }

    /// Starts a call that takes time. An error here means that nothing has moved.
    pub(crate) fn start<C: Start>(&self, call: C) -> Result<Pending<C::Reply>> {
        Ok(self.keeping_open(match &self.backend {
            Backend::Local(local) => call.start(local)?,
            Backend::Remote(remote) => remote.start(&call)?,
        }))
    }

    pub(super) fn keeping_open<T: Clone + Send + 'static>(&self, work: Pending<T>) -> Pending<T> {
        work.owned_by(Arc::new(self.clone()))
    }

    pub(super) fn clock(&self) -> &Clock {
        match &self.backend {
            Backend::Local(local) => &local.clock,
            Backend::Remote(remote) => &remote.clock,
        }
    }
}
