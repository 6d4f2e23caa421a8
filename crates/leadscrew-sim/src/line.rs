//! The cable: it paces bytes at the baud rate, and damages them on request.

use std::collections::VecDeque;
use std::time::Duration;

use leadscrew_protocol::{Direction, LineSettings, Parity};

use crate::adapter::Adapter;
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
    /// Queues a byte, and returns whether the buffer had room.
    fn push(&mut self, byte: u8, earliest: Duration, transfer: Duration, gap: Duration) -> bool {
        let has_room = self.bytes.len() < BUFFER;
        if has_room {
            let arrival = self.free_at.max(earliest) + transfer;
            self.bytes.push_back((arrival, byte));
            self.free_at = arrival + gap;
        }
        has_room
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
    /// The settings that the controller insists on. Without a fault, any settings work.
    pub required: (Option<u32>, Option<Parity>),
    pub noise: Vec<(Noise, f64)>,
    pub adapter: Adapter,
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
            adapter: Adapter::default(),
            random: fastrand::Rng::with_seed(seed),
        }
    }

    pub fn write(&mut self, bytes: &[u8], now: Duration) {
        let transfer = self.pacing.transfer_time(1);
        for byte in self.damaged(bytes, Direction::ToController) {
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
        for (index, byte) in
            self.damaged(&reply[..length], Direction::FromController).into_iter().enumerate()
        {
            if late_from == Some(index) {
                at += Duration::from_millis(self.random.u64(300..3000)).mul_f64(time_scale);
            }
            if self.to_host.push(byte, at, transfer, gap) {
                self.adapter.hold_last(&mut self.to_host.bytes);
            }
        }
    }

    /// Drops the bytes in transit in both directions.
    pub fn sever(&mut self) {
        (self.to_controller, self.to_host) = Default::default();
        self.adapter.reset();
    }

    fn strikes(&mut self, noise: Noise) -> bool {
        let chance = self.noise.iter().rfind(|(kind, _)| *kind == noise);
        chance.is_some_and(|(_, chance)| self.random.f64() < *chance)
    }

    fn damaged(&mut self, bytes: &[u8], direction: Direction) -> Vec<u8> {
        let ((baud, parity), (required_baud, required_parity)) = (self.host, self.required);
        if parity.zip(required_parity).is_some_and(|(host, required)| host != required) {
            return Vec::new();
        }
        if let Some(required) = required_baud.filter(|required| *required != baud) {
            return match direction {
                Direction::ToController => resample(bytes, baud, required),
                Direction::FromController => resample(bytes, required, baud),
            };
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

/// What a UART at `receiver` baud makes of bytes sent back to back at `sender` baud. It keeps a byte
/// whose stop bit is wrong, as the least careful firmware would.
fn resample(bytes: &[u8], sender: u32, receiver: u32) -> Vec<u8> {
    // Time is counted in the sender's bits, of which a byte has ten.
    let is_high = |bit: usize| match (bytes.get(bit / 10), bit % 10) {
        (None, _) | (_, 9) => true,
        (_, 0) => false,
        (Some(byte), place) => byte >> (place - 1) & 1 == 1,
    };
    let width = f64::from(sender.max(1)) / f64::from(receiver.max(1));
    let (mut heard, mut free) = (Vec::new(), 0.0);
    for edge in (0..10 * bytes.len()).filter(|&bit| !is_high(bit) && (bit == 0 || is_high(bit - 1)))
    {
        let middle = |place: u8| edge as f64 + (f64::from(place) + 0.5) * width;
        let sample = |place| is_high(middle(place) as usize);
        if (edge as f64) < free {
            continue;
        }
        free = middle(if sample(0) { 0 } else { 9 });
        heard
            .extend((!sample(0)).then(|| (0..8).map(|n| u8::from(sample(n + 1)) << n).sum::<u8>()));
    }
    heard
}

#[cfg(test)]
mod tests {
    use leadscrew_protocol::Options;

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
    fn an_adapter_passes_bytes_on_by_its_timer_or_by_the_packet() {
        let adapter = Adapter::new(&Options::split(",latency=100ms").1, false).unwrap();
        let times = arrivals(&mut Line { adapter, ..line(&[]) }, &[0; 70], 0);
        let times = Vec::from_iter(times.into_iter().map(|(time, _)| time));
        assert_eq!(times, [&[62; 62][..], &[162; 8]].concat());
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
    fn the_wrong_rate_gives_what_a_uart_would() {
        // CR is 0 10110000 1 on the line. At twice the rate each bit is read twice.
        assert_eq!(resample(b"\r", 9600, 19200), [0xE6, 0x80]);
        assert_eq!(resample(b"VER\r", 38400, 38900), b"VER\r");
        // A start bit this short is taken for a glitch.
        assert_eq!(resample(&[0xFF], 115_200, 9600), []);
    }

    #[test]
    fn replies_that_nobody_reads_take_bounded_memory() {
        assert_eq!(arrivals(&mut line(&[]), &vec![0; 2 * BUFFER], 0).len(), BUFFER);
    }
}
