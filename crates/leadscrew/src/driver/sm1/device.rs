//! The typed API.

use std::time::Duration;

use leadscrew_protocol::declare::Command;
use leadscrew_protocol::sm1;
use leadscrew_protocol::sm1::commands::{GetStatus, HostCommand};
use leadscrew_protocol::sm1::messages::Status;

use super::driver::Sm1Driver;
use crate::driver::handle::{Handle, Step};
use crate::{Pending, Result};

const POLL: Duration = Duration::from_millis(10);

/// A Luigs & Neumann SM1. A device is one motor, numbered from 1 to 8.
#[derive(Debug, Clone)]
pub struct Sm1(Handle<Sm1Driver>);

impl_device!(Sm1, "SM1");

impl Sm1 {
    /// Sends a command to a device, and returns its reply if it is a request.
    ///
    /// It does not wait for motion. A step, a relative move or a home command is never sent twice:
    /// if its ACK is lost, the error is [`OutcomeUnknown`](crate::ErrorKind::OutcomeUnknown).
    pub fn call<C>(&self, device: u8, command: C) -> Result<C::Reply>
    where
        C: Command<Dialect = sm1::Sm1> + Into<HostCommand>,
    {
        self.0.call(move |driver| driver.call(device, command))
    }

    /// Sends a command that moves, such as [`HomeReturn`](sm1::commands::HomeReturn). The result is
    /// the device's status once it rests, wherever that is. A cancel, a stop or the timeout halts it.
    pub fn start<C>(&self, device: u8, command: C, timeout: Duration) -> Pending<Status>
    where
        C: Command<Dialect = sm1::Sm1> + Into<HostCommand>,
    {
        let mut unsent = Some(command);
        self.0.operate(C::ROW.name, timeout, move |driver, _| match unsent.take() {
            Some(command) => driver.call(device, command).map(|_| Step::Again(POLL)),
            None => {
                let status = driver.call(device, GetStatus)?;
                Ok(if status.moving { Step::Again(POLL) } else { Step::Done(status) })
            }
        })
    }

    /// Takes the blocks that answered no request, each with its device, oldest first. Only the
    /// latest 256 are kept.
    pub fn take_messages(&self) -> Result<Vec<(u8, Status)>> {
        self.0.call(|driver| {
            driver.line.await_follow_up()?;
            Ok(driver
                .line
                .messages
                .drain(..)
                .map(|message| (message.device, message.status))
                .collect())
        })
    }
}
