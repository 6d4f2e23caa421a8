//! The line to the interface: which format it is in, exchanges, and stopping.
//!
//! The format is switched only when a command needs the other one, and put back on closing.

use std::time::Duration;

use leadscrew_protocol::low_level::{END, Frame, SETUP};
use leadscrew_protocol::ludl::high::{self, BACKSPACE, LONGEST_LINE};
use leadscrew_protocol::ludl::{Format, setup};

use super::deferred::DeferredReply;
use super::recovery::{MARK, SentBytes, SyncQuery};
use crate::driver::support::{Optional, Support};
use crate::link::{Conversation, Port};
use crate::{ErrorKind, Result};

const TIMEOUT: Duration = Duration::from_millis(400);
/// After a silence this long, a restart may have brought the other format back.
const QUIET: Duration = Duration::from_millis(700);

pub(super) struct Line {
    pub port: Port,
    /// The format that the interface was last put in.
    pub format: Format,
    /// The format to leave the interface in on closing.
    pub resting_format: Format,
    pub deferred: Option<DeferredReply>,
    /// Whether the mark was found missing, and that has yet to be reported.
    pub restart_seen: bool,
    /// How often the line has been resynchronised.
    pub resyncs: u64,
    /// Whether a motor's power has been switched off on purpose.
    pub was_switched_off: bool,
    pub support: Support,
    pub sent: SentBytes,
    pub sync_query: SyncQuery,
    /// Whether the unit is known to answer `sync_query`.
    pub is_greeted: bool,
    pub mark: u8,
    /// Whether the unit has been seen to keep a mark.
    pub has_held_mark: bool,
    last_write: Duration,
    /// How much of an unfinished line the interface may hold.
    unfinished: usize,
    /// Sync queries in a row that got no answer.
    pub unanswered: u32,
}

fn switch_to(format: Format) -> Result<Vec<u8>> {
    Ok(match format {
        Format::High => setup::bytes(&setup::UseHighLevel)?,
        Format::Low => setup::bytes(&setup::UseLowLevel)?,
    })
}

/// For a replay: whether a switch of format goes before a command depends on timing.
pub(super) fn rematch(recorded: &[u8], request: &[u8], reply: &[u8]) -> Option<Vec<u8>> {
    let [recorded, request] = [recorded, request].map(|bytes| match bytes {
        [SETUP, _, command @ ..] if !command.is_empty() => command,
        _ => bytes,
    });
    (recorded == request).then(|| reply.to_vec())
}

impl Line {
    pub fn new(port: Port, resting_format: Format) -> Self {
        Self {
            port,
            format: Format::High,
            resting_format,
            deferred: None,
            restart_seen: false,
            resyncs: 0,
            was_switched_off: false,
            support: Support::default(),
            sent: SentBytes::default(),
            sync_query: SyncQuery::Version,
            is_greeted: false,
            mark: MARK,
            has_held_mark: false,
            last_write: Duration::ZERO,
            unfinished: 40,
            unanswered: 0,
        }
    }

    /// Runs `attempt` as one exchange. If a resync reveals a restart, a command that `moves` is not
    /// sent: its target was worked out from counters that are lost.
    pub fn transact<T>(
        &mut self,
        name: &str,
        repeatable: bool,
        moves: bool,
        attempt: &mut dyn FnMut(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.require_free()?;
        let known = self.restart_seen;
        self.support.begin_exchange();
        let outcome = self.exchange(name, repeatable, &mut |this| {
            if moves && this.restart_seen && !known {
                let why = format!("the controller has restarted, so {name} was not sent");
                return Err(ErrorKind::PowerCycled.error(why));
            }
            let outcome = attempt(this);
            this.support.note_attempt(outcome)
        });
        self.support.end_exchange("Ludl", outcome)
    }

    pub fn write(&mut self, format: Format, bytes: &[u8]) -> Result<()> {
        let in_doubt = self.format != format || self.port.now() > self.last_write + QUIET;
        let bytes = [&if in_doubt { switch_to(format)? } else { Vec::new() }, bytes].concat();
        (self.format, self.last_write) = (format, self.port.now());
        self.unfinished = (self.unfinished + bytes.len()).min(LONGEST_LINE);
        self.sent.note(&bytes);
        self.port.write(&bytes)
    }

    /// Takes a reply. `TRXDEL` can space its bytes far apart, so it is waited for while they come.
    pub fn receive(
        &mut self,
        name: &str,
        longest: usize,
        length: impl Fn(&[u8]) -> Option<usize>,
    ) -> Result<Vec<u8>> {
        loop {
            let had = self.port.input().len();
            let reply = self.port.receive(name, TIMEOUT, longest, &length);
            let cut = reply.as_ref().is_err_and(|error| error.kind() == ErrorKind::BadReply);
            let coming = (had + 2..=longest).contains(&self.port.input().len());
            if !(cut && coming) || self.port.stop_is_waiting() {
                return reply;
            }
        }
    }

    /// A reply that made sense shows that the interface holds no part of a command.
    pub fn note_answered(&mut self) {
        self.unfinished = 0;
    }

    /// Sends `HALT` before anything is known. Errors are left to the full stop that follows.
    pub fn halt_first(&mut self) {
        let unfinished = self.unfinished;
        drop(self.write_stops_afresh(&[]));
        self.unfinished = unfinished;
    }

    /// Sends `HALT` if `halt` says so, and then `stops`, without first waiting for a resync. Says
    /// whether `HALT` was sent, as it always is when the line is out of step.
    pub fn stop(&mut self, halt: bool, stops: &[Frame]) -> Result<bool> {
        self.drop_unasked()?;
        self.port.in_step &= self.awaited().is_none();
        self.deferred = None;
        if self.port.in_step {
            match self.send_stops(halt, stops, false) {
                Err(error) if error.kind() != ErrorKind::LinkLost => {}
                sent => return sent.map(|()| halt),
            }
        }
        self.write_stops_afresh(stops)?;
        self.port.in_step = self.synchronise().is_ok();
        if !self.port.in_step {
            // Half a frame swallows up to 255 bytes, and waiting for it to be dropped takes 2 s.
            self.write(Format::Low, &[END; 258])?;
            self.write_stops_afresh(stops)?;
            self.unanswered = 0;
        }
        self.send_stops(true, stops, true).map(|()| true)
    }

    fn send_stops(&mut self, halt: bool, stops: &[Frame], retry: bool) -> Result<()> {
        let halted = if halt { self.ask_with(&high::Halt, retry) } else { Ok(()) };
        if stops.is_empty() || halted.is_err() && !retry {
            return halted;
        }
        halted.and(
            self.transact("stop", retry, false, &mut |this| this.send_checked("stop", stops))
                .map(drop),
        )
    }

    fn write_stops_afresh(&mut self, stops: &[Frame]) -> Result<()> {
        self.write_afresh(&high::line(&high::Halt)?)?;
        stops.iter().try_for_each(|stop| self.write(Format::Low, &stop.to_bytes()))
    }

    /// Writes `line` whatever state the interface is in. An unfinished line is rubbed out, never
    /// ended: it might be half a move, and an empty line repeats the last command.
    pub fn write_afresh(&mut self, line: &[u8]) -> Result<()> {
        let switch = switch_to(Format::High)?;
        let rub_out = vec![BACKSPACE; self.unfinished + switch.len() + 1];
        (self.format, self.last_write) = (Format::High, self.port.now());
        self.write(Format::High, &[&switch, &rub_out, line].concat())
    }
}

impl Conversation for Line {
    fn port(&mut self) -> &mut Port {
        &mut self.port
    }

    fn resync(&mut self) -> Result<()> {
        // The interface may hold half a frame, which it drops after a silence.
        let dropped = self.last_write + Format::Low.patience() + Duration::from_millis(150);
        while self.unanswered % 3 == 1 && self.port.now() < dropped {
            if self.port.stop_is_waiting() {
                return Err(self.port.no_reply("VER"));
            }
            self.port.pause(Duration::from_millis(5))?;
        }
        self.synchronise()
    }
}

impl Optional for Line {
    fn support(&mut self) -> &mut Support {
        &mut self.support
    }
}

impl Drop for Line {
    fn drop(&mut self) {
        if self.format != self.resting_format && self.unanswered == 0 && self.awaited().is_none() {
            let _ = self.write(self.resting_format, &[]);
        }
    }
}
