//! The list of drivers.

use leadscrew_protocol::Protocol;

use super::abilities::Driver;
use crate::link::Dialer;
use crate::{ErrorKind, PortInfo, Result};

static FAMILIES: &[&Family] = &[
    &super::compumotor::FAMILY,
    &super::apt::FAMILY,
    &super::asi::FAMILY,
    &super::ludl::FAMILY,
    &super::sm1::FAMILY,
];

/// The driver of one protocol.
pub(crate) struct Family {
    pub protocol: &'static Protocol,
    /// The address options that it reads, beyond those of the port and of every axis.
    pub options: &'static [&'static str],
    /// Opens the port and finds out what is there. This must be harmless, and must fail within
    /// 4 s on a silent port.
    pub open: fn(&Dialer) -> Result<Box<dyn Driver>>,
    /// The model on a port and the target that opens it, if the port's USB identity tells them.
    pub recognise: fn(&PortInfo) -> Option<(String, String)>,
}

impl PortInfo {
    /// The model and the address of the controller on this port, if its USB identity tells them.
    #[doc(hidden)]
    pub fn controller(&self) -> Option<(String, String)> {
        FAMILIES.iter().find_map(|family| {
            let (model, target) = (family.recognise)(self)?;
            Some((model, format!("{}:{target}", family.protocol.prefix)))
        })
    }
}

pub(crate) fn family(protocol: &Protocol) -> Result<&'static Family> {
    let found = FAMILIES.iter().find(|family| family.protocol.prefix == protocol.prefix);
    found
        .copied()
        .ok_or_else(|| ErrorKind::Unsupported.error(format!("{} has no driver", protocol.title)))
}
