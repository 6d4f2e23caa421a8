//! `HOME` and `CALIB`, whose replies wait for the motion to end.
//!
//! Such a reply could be taken for any other command's, so meanwhile nothing is sent but a stop and,
//! during `CALIB`, a `WHERE`, whose reply has values.

use std::time::Duration;

use leadscrew_protocol::declare::Row;
use leadscrew_protocol::ludl::Format;
use leadscrew_protocol::ludl::high::{self, Axis, High, LONGEST_REPLY, Refusal, Shape};

use super::line::Line;
use super::text::rejected;
use crate::{ErrorKind, Result};

/// A line that has begun and not ended in this time was cut.
const LONGEST_PAUSE: Duration = Duration::from_secs(4);

pub(super) struct DeferredReply {
    name: &'static str,
    /// What has come of the next line.
    input: Vec<u8>,
    last_byte: Duration,
    /// The values of the latest reply to `WHERE`.
    positions: String,
    outcome: Option<Result<()>>,
}

impl DeferredReply {
    fn feed(&mut self, bytes: &[u8], now: Duration) {
        if !bytes.is_empty() {
            self.last_byte = now;
        } else if !self.input.is_empty() && now > self.last_byte + LONGEST_PAUSE {
            let why = format!("the reply to {} was cut; check the cable", self.name);
            self.outcome.get_or_insert(Err(ErrorKind::BadReply.error(why)));
        }
        self.input.extend(bytes);
        self.input.truncate(LONGEST_REPLY);
        while let Some(length) = Shape::Line.length(&self.input).filter(|_| self.outcome.is_none())
        {
            let line: Vec<_> = self.input.drain(..length).collect();
            match Shape::Line.unwrap(&line) {
                Ok(Ok(values)) if values.trim().is_empty() => self.outcome = Some(Ok(())),
                Ok(Ok(values)) => self.positions = values,
                Ok(Err(refusal)) => self.outcome = Some(Err(rejected(self.name, refusal))),
                Err(garbled) => self.outcome = Some(Err(garbled.into())),
            }
        }
    }
}

impl Line {
    pub fn begin_deferred(&mut self, row: &Row<High>, line: &[u8]) -> Result<()> {
        self.transact(row.name, false, true, &mut |this| this.write(Format::High, line))?;
        let (input, last_byte, positions) = Default::default();
        self.deferred =
            Some(DeferredReply { name: row.name, input, last_byte, positions, outcome: None });
        self.port.in_step = false;
        Ok(())
    }

    /// The interface never speaks unasked, so any input is a deferred reply or the tail of an old
    /// one.
    pub fn drop_unasked(&mut self) -> Result<()> {
        let bytes = self.port.take_all()?;
        self.port.in_step &= bytes.is_empty();
        self.deferred.iter_mut().for_each(|deferred| deferred.feed(&bytes, self.port.now()));
        Ok(())
    }

    /// The command whose reply has yet to come.
    pub fn awaited(&self) -> Option<&'static str> {
        self.deferred.as_ref().filter(|w| w.outcome.is_none()).map(|deferred| deferred.name)
    }

    pub fn require_free(&mut self) -> Result<()> {
        self.drop_unasked()?;
        self.awaited().map_or(Ok(()), |name| {
            Err(ErrorKind::Busy.error(format!("{name} is under way; wait for it to end, or stop")))
        })
    }

    /// Whether the last `HOME` or `CALIB` has ended. It is an error if it ended badly.
    pub fn deferred_has_ended(&mut self) -> Result<bool> {
        self.drop_unasked()?;
        let deferred = self.deferred.as_ref();
        let deferred = deferred.ok_or_else(|| rejected("the command", Refusal::HALTED))?;
        deferred.outcome.clone().transpose().map(|ended| ended.is_some())
    }

    /// Asks where the stage is without waiting, and returns the answer to the previous call.
    pub fn peek_at_calibration(&mut self) -> Result<String> {
        self.write(Format::High, &high::line(&high::Where { axes: [Axis::X, Axis::Y].into() })?)?;
        Ok(self.deferred.as_ref().map(|deferred| deferred.positions.clone()).unwrap_or_default())
    }
}
