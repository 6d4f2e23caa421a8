//! The focus locks of a local rig.

use std::sync::Arc;

use super::{Local, Perform, Start};
use crate::controller::Order;
use crate::{ErrorKind, LockState, Pending, Result, call};

impl Local {
    fn locked_axis(&self, name: &str) -> Result<usize> {
        let axis = self.info().axis_index(name)?;
        let lacks = || ErrorKind::Unsupported.error("it has no focus lock").on_axis(name);
        self.info().axes[axis].focus_lock.as_ref().map(|_| axis).ok_or_else(lacks)
    }
}

impl Perform for call::ReadFocusLock {
    fn perform(self, rig: &Arc<Local>) -> Result<LockState> {
        let binding = rig.gate().axes[rig.locked_axis(&self.axis)?].clone();
        let index = binding.index;
        let read = binding.mailbox.read(move |session| session.lock_state(index));
        read.wait().map_err(|error| error.on_axis(&binding.info.name))
    }
}

impl Start for call::LockFocus {
    fn start(self, rig: &Arc<Local>) -> Result<Pending<()>> {
        Ok(rig.gate().start_lock(Order::next(), rig.locked_axis(&self.axis)?))
    }
}

impl Perform for call::UnlockFocus {
    fn perform(self, rig: &Arc<Local>) -> Result<()> {
        rig.gate().unlock(rig.locked_axis(&self.axis)?)
    }
}
