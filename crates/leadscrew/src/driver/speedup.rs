//! What would make a line faster. Each driver counts its bytes, and the arithmetic is here.

use std::fmt;
use std::time::Duration;

use leadscrew_protocol::LineSettings;
use serde::{Deserialize, Serialize};

use crate::link::{Dialer, LatencyTimer};

/// A change that saves fewer milliseconds is not worth the trouble.
const WORTHWHILE: f64 = 1.0;
const SHORTEST_TIMER: Duration = Duration::from_millis(1);

fn ms(time: Duration) -> f64 {
    time.as_secs_f64() * 1e3
}

/// A change that would shorten every move.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Speedup {
    /// What changes: `baud`, `format`, `reply_delay` or `latency_timer`.
    pub change: String,
    /// About how many milliseconds this change alone takes off a move of one axis.
    pub saves_ms: f64,
    /// What to do.
    pub how: String,
    /// What is given up for it.
    pub caution: Option<String>,
}

impl fmt::Display for Speedup {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "to save about {:.0} ms a move, {}", self.saves_ms, self.how)?;
        self.caution.iter().try_for_each(|caution| write!(f, "; but {caution}"))
    }
}

/// What crosses the line while the stage stands still, in a move of one axis to four digits.
#[derive(Debug, Clone, Copy)]
pub(crate) struct MoveBytes {
    pub line: LineSettings,
    /// The silence that the controller leaves between the bytes of a reply.
    pub reply_gap: Duration,
    /// The bytes up to the start.
    pub command: usize,
    /// The bytes out and back of the poll that finds the end, whose question crosses during the
    /// motion. None go out if the end is announced.
    pub end: (usize, usize),
    /// The bytes out and back of each other exchange.
    pub exchanges: &'static [(usize, usize)],
}

impl MoveBytes {
    pub fn new(
        line: LineSettings,
        command: usize,
        end: (usize, usize),
        exchanges: &'static [(usize, usize)],
    ) -> Self {
        Self { line, reply_gap: Duration::ZERO, command, end, exchanges }
    }

    /// With a latency timer, an exchange begins as the timer runs out, and so lasts whole periods.
    /// The end of the motion falls anywhere in a period, which costs half of one more.
    fn milliseconds(&self, timer: Duration) -> f64 {
        let (period, gap) = (ms(timer), ms(self.reply_gap));
        let sending = |bytes| ms(self.line.transfer_time(bytes));
        let replying = |bytes: usize| sending(bytes) + gap * (bytes - 1) as f64;
        let exchange = |&(out, back): &(usize, usize)| {
            // The gap also follows the reply before, and passes while that is held back.
            let time = sending(out).max(gap - period / 2.0) + replying(back);
            if timer.is_zero() { time } else { (time / period).ceil() * period }
        };
        let end = match self.end {
            (0, back) => replying(back),
            (out, _) => exchange(&self.end) - sending(out),
        };
        sending(self.command)
            + end
            + period / 2.0
            + self.exchanges.iter().map(exchange).sum::<f64>()
    }
}

/// A move's bytes as they are, and as each change would make them.
#[derive(Debug, Clone)]
pub(crate) struct LineCost {
    present: MoveBytes,
    changes: Vec<(Speedup, MoveBytes)>,
}

impl LineCost {
    pub fn new(present: MoveBytes) -> Self {
        Self { present, changes: Vec::new() }
    }

    pub fn or(mut self, change: &str, how: &str, caution: Option<&str>, then: MoveBytes) -> Self {
        let (change, how, caution) = (change.into(), how.into(), caution.map(Into::into));
        self.changes.push((Speedup { change, saves_ms: 0.0, how, caution }, then));
        self
    }

    /// `setting` is what gives the controller that rate.
    pub fn or_baud(self, baud: u32, setting: &str) -> Self {
        let mut then = self.present;
        then.line.baud = baud;
        let how = format!("{setting}, and put baud={baud} in the address");
        let caution = "a long or unshielded cable garbles more bytes at a higher rate";
        self.or("baud", &how, Some(caution), then)
    }

    /// The changes that are worth making to the line that `dialer` has opened, the best first.
    pub fn speedups(&self, dialer: &Dialer) -> Vec<Speedup> {
        if !dialer.has_plain_line() {
            return Vec::new();
        }
        let timer = LatencyTimer::of(dialer);
        let period = timer.as_ref().map_or(Duration::ZERO, |timer| timer.period);
        let saving = |then: f64| ((self.present.milliseconds(period) - then) * 10.0).round() / 10.0;
        let changes = self.changes.iter().map(|(speedup, then)| Speedup {
            saves_ms: saving(then.milliseconds(period)),
            ..speedup.clone()
        });
        let shorter_timer = timer.filter(|_| period > 2 * SHORTEST_TIMER).map(|timer| Speedup {
            change: "latency_timer".into(),
            saves_ms: saving(self.present.milliseconds(SHORTEST_TIMER)),
            how: timer.cure,
            caution: None,
        });
        let mut speedups = Vec::from_iter(changes.chain(shorter_timer));
        // A small share of the timer's period is lost in waiting for it.
        speedups.retain(|speedup| speedup.saves_ms >= WORTHWHILE.max(ms(period) / 4.0));
        speedups.sort_by(|a, b| b.saves_ms.total_cmp(&a.saves_ms));
        speedups
    }
}
