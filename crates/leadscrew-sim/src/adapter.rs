//! A USB serial adapter, which holds back what it receives.

use std::collections::VecDeque;
use std::time::Duration;

use leadscrew_protocol::declare::Field;
use leadscrew_protocol::{Options, Value};

use crate::{Error, Result};

/// The bytes in a full packet of an FTDI chip.
const PACKET: usize = 62;
/// The longest that the chip's latency timer can be set to, in ms.
const LONGEST: f64 = 255.0;

/// Passes bytes on when the latency timer runs out or a packet is full. Both restart the timer.
#[derive(Default)]
pub(crate) struct Adapter {
    latency: Duration,
    /// When a full packet last restarted the timer.
    restarted: Duration,
}

/// Splits the values of `latency=` into switches (`on`, `off`) and times.
fn latencies(options: &Options) -> (Vec<bool>, Vec<&str>) {
    let (given, switch) = (options.all("latency"), |text| bool::from_value(&Value::from(text)));
    let switches = given.iter().filter_map(|text| switch(*text).ok()).collect();
    (switches, given.into_iter().filter(|text| switch(*text).is_err()).collect())
}

/// Whether a model keeps its firmware's delays, which `latency=off` removes.
pub(crate) fn keeps_own_latency(options: &Options) -> bool {
    !latencies(options).0.contains(&false)
}

impl Adapter {
    /// Reads `latency=16ms`. Only a model that `has_own_latency` takes `latency=on`.
    pub fn new(options: &Options, has_own_latency: bool) -> Result<Self> {
        let (switches, times) = latencies(options);
        let milliseconds = match times[..] {
            _ if switches.contains(&true) && !has_own_latency => None,
            [] => Some(0.0),
            [time] => time.strip_suffix("ms").and_then(|number| number.trim().parse().ok()),
            _ => return Err(Error::Invalid("latency= is given twice; keep one".into())),
        };
        let wanted = || format!("latency= takes a time from 0ms to {LONGEST}ms, such as 16ms");
        let milliseconds = milliseconds.filter(|ms: &f64| (0.0..=LONGEST).contains(ms));
        let microseconds = milliseconds.ok_or_else(|| Error::Invalid(wanted()))? * 1e3;
        Ok(Self { latency: Duration::from_micros(microseconds.round() as u64), ..Self::default() })
    }

    /// Changes the time of the last of `bytes` from when it arrives to when it is passed on.
    pub fn hold_last(&mut self, bytes: &mut VecDeque<(Duration, u8)>) {
        let Some((time, _)) = bytes.back_mut().filter(|_| !self.latency.is_zero()) else { return };
        let (arrival, period) = (*time, self.latency.as_nanos());
        let elapsed = arrival.saturating_sub(self.restarted).as_nanos() % period;
        let due = arrival + self.latency - Duration::from_nanos(elapsed as u64);
        *time = due;
        if bytes.iter().rev().take_while(|(time, _)| *time == due).count() == PACKET {
            bytes.iter_mut().rev().take(PACKET).for_each(|(time, _)| *time = arrival);
            self.restarted = arrival;
        }
    }

    /// Restarts the timer's phase, for when the cable is cut.
    pub fn reset(&mut self) {
        self.restarted = Duration::ZERO;
    }
}
