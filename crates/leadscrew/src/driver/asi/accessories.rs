//! The TTL output and the LED as shutters.

use leadscrew_protocol::asi::Module;
use leadscrew_protocol::asi::ascii::{Led, OutputMode, Slot, Ttl};

use super::driver::AsiDriver;
use crate::driver::abilities::Shutters;
use crate::{ErrorKind, Result};

impl AsiDriver {
    pub fn shutter_names(&self) -> &'static [&'static str] {
        match self.firmware.has(Module::Led) {
            _ if self.line.is_tiger => &[],
            true => &["ttl", "led"],
            false => &["ttl"],
        }
    }
}

/// The output mode in which each of [`AsiDriver::shutter_names`] is open. They share one connector.
const OPEN: [OutputMode; 2] = [OutputMode::High, OutputMode::Pwm];

impl Shutters for AsiDriver {
    fn set_open(&mut self, shutter: usize, open: bool) -> Result<()> {
        if self.line.is_tiger {
            return self.light_led(shutter, open);
        }
        let mode = if open { OPEN[shutter] } else { OutputMode::Low };
        let brightness = Led { brightness: Slot::ASK };
        if mode == OutputMode::Pwm && self.read_slot(&brightness, |r| r.brightness.value())? == 0 {
            return Err(ErrorKind::Invalid.error("the LED's brightness is 0; set led=50 first"));
        }
        self.ask(&Ttl { output: mode.into(), ..Ttl::default() }).map(drop)
    }

    fn is_open(&mut self, shutter: usize) -> Result<bool> {
        if self.line.is_tiger {
            return self.read_led(shutter);
        }
        let question = Ttl { output: Slot::ASK, ..Ttl::default() };
        self.read_slot(&question, |reply| Some(reply.output.value()? == OPEN[shutter]))
    }
}
