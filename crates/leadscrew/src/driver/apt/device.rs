//! The typed API.

use leadscrew_protocol::apt::{Frame, Message};
use leadscrew_protocol::declare::{LittleEndian, Wire};

use super::AptDriver;
use crate::driver::handle::Handle;
use crate::{Consent, Error, Result};

/// A Thorlabs APT or Kinesis controller. Messages carry the controller's own units.
#[derive(Debug, Clone)]
pub struct Apt(Handle<AptDriver>);

impl_device!(Apt, "Thorlabs APT controller");

impl Apt {
    /// Sends a message to the unit or bay at `dest`, and returns its reply if it is a request. A SET
    /// is confirmed by reading it back. One that can ruin something is refused.
    pub fn call<M: Message>(&self, dest: u8, message: M) -> Result<M::Reply> {
        self.call_with(dest, message, Consent::Withheld)
    }

    /// Like [`call`](Self::call), with a say on messages that raise a limit or light a laser.
    pub fn call_with<M: Message>(
        &self,
        dest: u8,
        message: M,
        consent: Consent,
    ) -> Result<M::Reply> {
        let frame = Frame::new(&message, dest)?;
        let replies = self.0.call(move |unit| unit.submit(&frame, consent))?;
        let mut body = replies.first().map(Frame::body).unwrap_or_default();
        Wire::<LittleEndian>::take(&mut body)
            .map_err(|error| Error::from(error).within(M::ROW.name))
    }
}
