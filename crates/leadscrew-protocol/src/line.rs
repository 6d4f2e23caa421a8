//! Serial line settings.

use std::fmt;
use std::time::Duration;

/// The parity bit of a serial line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Parity {
    /// No parity bit.
    None,
    /// Odd parity.
    Odd,
    /// Even parity.
    Even,
}

/// The settings of a serial line. Every controller here uses eight data bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct LineSettings {
    /// Bits per second. Zero stands for a line on which bytes take no time.
    pub baud: u32,
    /// The parity bit.
    pub parity: Parity,
    /// One or two.
    pub stop_bits: u8,
    /// Whether RTS/CTS flow control is on.
    pub rts_cts: bool,
}

impl LineSettings {
    /// A line without flow control.
    pub const fn new(baud: u32, parity: Parity, stop_bits: u8) -> Self {
        Self { baud, parity, stop_bits, rts_cts: false }
    }

    /// How long `bytes` bytes take to cross the line.
    pub fn transfer_time(&self, bytes: usize) -> Duration {
        let bits = 9 + u64::from(self.parity != Parity::None) + u64::from(self.stop_bits);
        let nanos = (bytes as u64).saturating_mul(bits * 1_000_000_000);
        Duration::from_nanos(nanos.checked_div(self.baud.into()).unwrap_or(0))
    }
}

impl fmt::Display for LineSettings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parity = match self.parity {
            Parity::None => 'N',
            Parity::Odd => 'O',
            Parity::Even => 'E',
        };
        write!(f, "{} baud 8{parity}{}", self.baud, self.stop_bits)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn transfer_time_counts_start_parity_and_stop_bits() {
        let time = |baud, parity, stop| LineSettings::new(baud, parity, stop).transfer_time(96);
        assert_eq!(time(9600, Parity::None, 1), Duration::from_millis(100));
        assert_eq!(time(9600, Parity::None, 2), Duration::from_millis(110));
        assert_eq!(time(19200, Parity::Odd, 1), Duration::from_millis(55));
        assert_eq!(time(0, Parity::None, 1), Duration::ZERO);
    }
}
