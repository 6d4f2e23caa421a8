//! A run or a scan that gives light must not give more once the lights have been put out.

use crate::ErrorKind::{Invalid, Stopped};
use crate::{Result, Rig, call};

/// How often the lights had been put out when it began; `None` if it gives no light.
pub(crate) struct Lights(Option<u64>);

impl Lights {
    pub fn watch(rig: &Rig, gives_light: bool) -> Result<Self> {
        match gives_light.then(|| rig.ask(call::CountLightsOff {})).transpose() {
            // A server of release 1 lacks the call, and cannot put the lights out either.
            Err(error) if error.kind() == Invalid => Ok(Self(None)),
            count => count.map(Self),
        }
    }

    pub fn check(&self, rig: &Rig) -> Result<()> {
        let Some(before) = self.0 else { return Ok(()) };
        Stopped.unless(rig.ask(call::CountLightsOff {})? == before, "the lights were put out")
    }
}
