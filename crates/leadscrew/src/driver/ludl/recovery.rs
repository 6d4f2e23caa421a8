//! Resynchronising with the interface, and noticing restarts and overwritten counters.

use std::collections::VecDeque;
use std::time::Duration;

use leadscrew_protocol::declare::Command;
use leadscrew_protocol::low_level::END;
use leadscrew_protocol::ludl::Format;
use leadscrew_protocol::ludl::high::{self, LONGEST_LINE, Refusal, Shape};

use super::line::Line;
use super::text::rejected;
use crate::driver::support::{Optional, if_known, ignoring};
use crate::{ErrorKind, Result};

/// Left in `ISTAT`, which a restart clears.
pub(super) const MARK: u8 = 76;
const SCRATCH: &str = high::ReadScratch::ROW.name;
/// The silence after which no earlier reply is expected, and the longest that it is waited for.
const SILENCE: (Duration, Duration) = (Duration::from_millis(300), Duration::from_secs(3));
/// How many sent bytes are kept: more than a resync takes.
const KEPT: usize = 4096;

/// A question whose answer shows that all earlier ones have come.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum SyncQuery {
    /// No other reply has a line of plain text with the word "ersion".
    Version,
    /// For a unit with no such reply: a status letter, and then silence.
    Status,
}

fn version_end(bytes: &[u8]) -> Option<usize> {
    let start = bytes.windows(6).rposition(|word| word.eq_ignore_ascii_case(b"ersion"))?;
    Some(start + Shape::Report.length(&bytes[start..])?)
}

impl Line {
    /// Gets in step for the first time, and returns the text of `VER` if the unit has one.
    pub fn greet(&mut self) -> Result<Option<String>> {
        self.transact("VER", true, false, &mut |_| Ok(())).map_err(|error| match error.kind() {
            kind if kind.is_line_fault() => {
                kind.error(format!("{error}; a MAC 2000 needs pace=10ms in the address"))
            }
            _ => error,
        })?;
        self.is_greeted = true;
        self.check_mark()?;
        let version = self.optional("VER", |line| line.ask(&high::Version))?;
        if version.as_ref().is_some_and(|text| text.to_lowercase().contains("ersion")) {
            self.sync_query = SyncQuery::Version;
        }
        Ok(version)
    }

    /// Asks the sync query, and drops all that comes before its reply. From a controller that is
    /// calibrating or changing a slide, that reply is "busy".
    pub fn synchronise(&mut self) -> Result<()> {
        self.resyncs += 1;
        self.port.take_all()?;
        let found = self.ask_sync_query();
        let silent = found.is_err() && self.port.input().is_empty();
        self.unanswered = if silent { self.unanswered + 1 } else { 0 };
        // Half a frame may have swallowed the first question.
        if found.is_err() && !self.is_greeted && self.unanswered != 1 {
            self.sync_query = SyncQuery::Status;
        }
        found?;
        self.note_answered();
        // The line fault may have been caused by a restart.
        if self.support.has(SCRATCH) {
            ignoring(self.look_for_mark(), &[ErrorKind::Busy])?;
        }
        Ok(())
    }

    fn ask_sync_query(&mut self) -> Result<()> {
        let is_busy = |bytes: &[u8]| bytes.ends_with(&Refusal::Busy.line());
        if self.sync_query == SyncQuery::Version {
            self.write_afresh(&high::line(&high::Version)?)?;
            let end = |bytes: &[u8]| is_busy(bytes).then_some(bytes.len()).or(version_end(bytes));
            return self.receive("VER", 600, end).map(drop);
        }
        self.write_afresh(&high::line(&high::Status { module: None })?)?;
        let is_answer = |bytes: &[u8]| is_busy(bytes) || matches!(bytes, [.., b'B' | b'N']);
        let mut input = self.receive("STATUS", 600, |b| is_answer(b).then_some(b.len()))?;
        input.extend(self.port.drain(SILENCE.0, SILENCE.1)?);
        if is_answer(&input) { Ok(()) } else { Err(self.port.no_reply("STATUS")) }
    }

    /// Whether the controller has restarted since this was last asked; `None` if it keeps no mark.
    pub fn take_restart(&mut self) -> Result<Option<bool>> {
        if !self.check_mark()? || self.restart_seen && !self.leave_mark()? {
            self.restart_seen = false;
            return Ok(None);
        }
        Ok(Some(std::mem::take(&mut self.restart_seen)))
    }

    /// Looks for the mark, and says whether the unit supports that.
    fn check_mark(&mut self) -> Result<bool> {
        let look = |line: &mut Self| line.transact(SCRATCH, true, false, &mut Self::look_for_mark);
        Ok(if_known(self.optional(SCRATCH, look))?.flatten().is_some())
    }

    /// Writes the mark, and says whether the unit keeps it. A unit that never does would otherwise
    /// seem to have restarted at every check.
    fn leave_mark(&mut self) -> Result<bool> {
        let write = |line: &mut Self| line.ask(&high::WriteScratch { value: MARK });
        self.mark = MARK;
        if self.has_held_mark {
            return write(self).map(|()| true);
        }
        for _ in 0..2 {
            if self.optional("ISTAT n", write)?.is_none() {
                break;
            }
            if !self.check_mark()? || self.has_held_mark {
                return Ok(true);
            }
        }
        self.support.note(SCRATCH, false);
        Ok(false)
    }

    /// Any value but zero will do as the mark, so the user may store one of their own.
    fn look_for_mark(&mut self) -> Result<()> {
        let mut readings = [0; 2];
        for reading in &mut readings {
            self.write(Format::High, &high::line(&high::ReadScratch)?)?;
            let reply = self.receive(SCRATCH, LONGEST_LINE, |bytes| Shape::Line.length(bytes))?;
            *reading =
                high::reply::<high::ReadScratch>(&reply)?.map_err(|refusal| match refusal {
                    Refusal::Busy => rejected(SCRATCH, refusal),
                    _ => ErrorKind::BadReply.error("ISTAT was refused; check the cable"),
                })?;
            self.note_answered();
            if *reading == self.mark {
                self.has_held_mark = true;
                return Ok(());
            }
        }
        match readings {
            [0, 0] => self.restart_seen = true,
            [first, second] if first == second => (self.mark, self.has_held_mark) = (first, true),
            _ => {
                return Err(
                    ErrorKind::BadReply.error("two replies to ISTAT differ; check the cable")
                );
            }
        }
        Ok(())
    }
}

/// The latest bytes that were sent, for noticing a counter that noise has overwritten.
///
/// A stray `A` after an address makes a binary frame a write of the position, and the bytes that
/// follow become its data. So the counter then holds three bytes that were sent for something else.
#[derive(Default)]
pub(super) struct SentBytes(VecDeque<u8>);

impl SentBytes {
    pub fn note(&mut self, bytes: &[u8]) {
        self.0.extend(bytes);
        self.0.drain(..self.0.len().saturating_sub(KEPT));
    }

    /// Whether `counts` was sent, but never as the data of a frame, as a target is.
    pub fn was_sent_as_other(&mut self, counts: f64) -> bool {
        let wanted = &(counts as i32).to_le_bytes()[..3];
        let places = self.0.make_contiguous().windows(5).filter(|place| place[1..4] == *wanted);
        let is_data = Vec::from_iter(places.map(|place| place[0] == 3 && place[4] == END));
        !is_data.is_empty() && !is_data.contains(&true)
    }
}
