//! The cable: it paces bytes at the baud rate, and damages them on request.

use std::collections::VecDeque;
use std::time::Duration;

use leadscrew_protocol::{LineSettings, Parity};

use crate::fault::Noise;

/// Bytes beyond this are lost, as they are when a UART's buffer overruns.
const BUFFER: usize = 1 << 16;

/// One direction of the cable: bytes, each with the time at which its last bit arrives.
#[derive(Default)]
pub(crate) struct Wire {
    bytes: VecDeque<(Duration, u8)>,
    free_at: Duration,
}

impl Wire {
    fn push(&mut self, byte: u8, earliest: Duration, transfer: Duration, gap: Duration) {
        if self.bytes.len() < BUFFER {
            let arrival = self.free_at.max(earliest) + transfer;
            self.bytes.push_back((arrival, byte));
            self.free_at = arrival + gap;
        }
    }

    pub fn next_arrival(&self) -> Option<Duration> {
        self.bytes.front().map(|(arrival, _)| *arrival)
    }

    pub fn pop(&mut self, now: Duration) -> Option<u8> {
        self.next_arrival().filter(|arrival| *arrival <= now)?;
        self.bytes.pop_front().map(|(_, byte)| byte)
    }
}

pub(crate) struct Line {
    pub to_controller: Wire,
    pub to_host: Wire,
    /// The rate at which bytes cross.
    pub pacing: LineSettings,
    /// What the host is set to, as far as is known.
    pub host: (u32, Option<Parity>),
    /// The settings that the controller insists on. Without a fault it takes any.
    pub required: (Option<u32>, Option<Parity>),
    pub noise: Vec<(Noise, f64)>,
    random: fastrand::Rng,
}

impl Line {
    pub fn new(pacing: LineSettings, seed: u64) -> Self {
        Self {
            to_controller: Wire::default(),
            to_host: Wire::default(),
            pacing,
            host: (pacing.baud, None),
            required: (None, None),
            noise: Vec::new(),
            random: fastrand::Rng::with_seed(seed),
        }
    }

    pub fn write(&mut self, bytes: &[u8], now: Duration) {
        let transfer = self.pacing.transfer_time(1);
        for byte in self.damaged(bytes) {
            self.to_controller.push(byte, now, transfer, Duration::ZERO);
        }
    }

    /// Sends one reply. `time_scale` stretches lateness, which is measured by the host's clock.
    pub fn reply(&mut self, reply: &[u8], mut at: Duration, gap: Duration, time_scale: f64) {
        if reply.is_empty() || self.strikes(Noise::Missing) {
            return;
        }
        let length =
            if self.strikes(Noise::Cut) { self.random.usize(..reply.len()) } else { reply.len() };
        let late_from = self.strikes(Noise::Late).then(|| self.random.usize(..reply.len()));
        let transfer = self.pacing.transfer_time(1);
        let gap = if transfer.is_zero() { Duration::ZERO } else { gap };
        for (index, byte) in self.damaged(&reply[..length]).into_iter().enumerate() {
            if late_from == Some(index) {
                at += Duration::from_millis(self.random.u64(300..3000)).mul_f64(time_scale);
            }
            self.to_host.push(byte, at, transfer, gap);
        }
    }

    /// Loses whatever is on its way.
    pub fn sever(&mut self) {
        (self.to_controller, self.to_host) = Default::default();
    }

    fn strikes(&mut self, noise: Noise) -> bool {
        let chance = self.noise.iter().rfind(|(kind, _)| *kind == noise);
        chance.is_some_and(|(_, chance)| self.random.f64() < *chance)
    }

    fn damaged(&mut self, bytes: &[u8]) -> Vec<u8> {
        let ((baud, parity), (required_baud, required_parity)) = (self.host, self.required);
        if parity.zip(required_parity).is_some_and(|(host, required)| host != required) {
            return Vec::new();
        }
        if let Some(required) = required_baud.filter(|required| *required != baud) {
            // Sampled at the wrong rate, a byte is mostly runs of equal bits.
            let smeared = [0x00, 0x80, 0xE0, 0xF8, 0xFE, 0x1E, 0x98, 0xE6];
            let smear = |byte: &u8| smeared[(usize::from(*byte) + required as usize / 4800) % 8];
            return bytes.iter().map(smear).collect();
        }
        let mut damaged = Vec::with_capacity(bytes.len());
        for &byte in bytes {
            if !self.strikes(Noise::Drop) {
                damaged.push(
                    byte ^ if self.strikes(Noise::Flip) { 1 << self.random.u8(..8) } else { 0 },
                );
            }
            if self.strikes(Noise::Insert) {
                damaged.push(self.random.u8(..));
            }
        }
        damaged
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn line(noise: &[(Noise, f64)]) -> Line {
        Line { noise: noise.to_vec(), ..Line::new(LineSettings::new(10_000, Parity::None, 1), 7) }
    }

    fn arrivals(line: &mut Line, reply: &[u8], gap_ms: u64) -> Vec<(u128, u8)> {
        line.reply(reply, Duration::ZERO, Duration::from_millis(gap_ms), 1.0);
        line.to_host.bytes.drain(..).map(|(time, byte)| (time.as_millis(), byte)).collect()
    }

    #[test]
    fn bytes_arrive_at_the_baud_rate_plus_the_gap() {
        assert_eq!(arrivals(&mut line(&[]), b"abc", 2), [(1, b'a'), (4, b'b'), (7, b'c')]);
    }

    #[test]
    fn each_kind_of_noise_does_what_it_says() {
        let certain = |noise| arrivals(&mut line(&[(noise, 1.0)]), &[0; 8], 0);
        assert_eq!(certain(Noise::Drop), []);
        assert_eq!(certain(Noise::Missing), []);
        assert_eq!(certain(Noise::Insert).len(), 16);
        assert!(certain(Noise::Cut).len() < 8);
        assert_eq!(certain(Noise::Flip).iter().map(|(_, byte)| byte.count_ones()).sum::<u32>(), 8);
        assert!(certain(Noise::Late)[7].0 > 300);
    }

    #[test]
    fn replies_that_nobody_reads_take_bounded_memory() {
        assert_eq!(arrivals(&mut line(&[]), &vec![0; 2 * BUFFER], 0).len(), BUFFER);
    }
}
