//! The line to the interface: which format it is in, and getting back in step with it.
//!
//! The format is switched only when a command needs the other one, and put back on closing.

use std::time::Duration;

use leadscrew_protocol::low_level::{END, Frame, SETUP};
use leadscrew_protocol::ludl::high::{self, BACKSPACE, LONGEST_LINE, Refusal, Shape};
use leadscrew_protocol::ludl::{Format, setup};

use super::withheld::Withheld;
use crate::link::{Conversation, Port};
use crate::{ErrorKind, Result};

const TIMEOUT: Duration = Duration::from_millis(400);
/// After a silence this long, a restart may have brought the other format back.
const QUIET: Duration = Duration::from_millis(700);
/// Left in `ISTAT`, which a restart clears.
const MARK: u8 = 76;

pub(super) struct Line {
    pub port: Port,
    /// The format that the interface was last put in.
    pub format: Format,
    /// The format to leave it in.
    pub resting_format: Format,
    pub withheld: Option<Withheld>,
    /// Whether the mark was found missing, and that has yet to be reported.
    pub restart_seen: bool,
    /// How often it has had to get back in step.
    pub recoveries: u64,
    /// Whether a motor's power has been switched off on purpose.
    pub cut_power: bool,
    mark: u8,
    last_write: Duration,
    /// How much of an unfinished line the interface may hold.
    unfinished: usize,
    /// Fences in a row that got no answer.
    unanswered: u32,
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
            withheld: None,
            restart_seen: false,
            recoveries: 0,
            cut_power: false,
            mark: MARK,
            last_write: Duration::ZERO,
            unfinished: 40,
            unanswered: 0,
        }
    }

    /// Runs `attempt` as one exchange. If the controller turns out to have restarted, what `moves`
    /// is not sent: it was worked out from counters that are lost.
    pub fn transact<T>(
        &mut self,
        name: &str,
        repeatable: bool,
        moves: bool,
        mut attempt: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.make_way()?;
        let known = self.restart_seen;
        self.exchange(name, repeatable, |this| {
            if moves && this.restart_seen && !known {
                let why = format!("the controller has restarted, so {name} was not sent");
                return Err(ErrorKind::PowerCycled.error(why));
            }
            attempt(this)
        })
    }

    pub fn write(&mut self, format: Format, bytes: &[u8]) -> Result<()> {
        let in_doubt = self.format != format || self.port.now() > self.last_write + QUIET;
        let bytes = [&if in_doubt { switch_to(format)? } else { Vec::new() }, bytes].concat();
        (self.format, self.last_write) = (format, self.port.now());
        self.unfinished = (self.unfinished + bytes.len()).min(LONGEST_LINE);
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

    /// Whether the controller has restarted since this was last asked.
    pub fn take_restart(&mut self) -> Result<bool> {
        self.transact("ISTAT", true, false, Self::look_for_mark)?;
        if self.restart_seen {
            self.ask(&high::WriteScratch { value: MARK })?;
            self.mark = MARK;
        }
        Ok(std::mem::take(&mut self.restart_seen))
    }

    /// Any value but zero will do as the mark, so the user may store one of their own.
    fn look_for_mark(&mut self) -> Result<()> {
        let mut readings = [0; 2];
        for reading in &mut readings {
            self.write(Format::High, &high::line(&high::ReadScratch)?)?;
            let reply = self.receive("ISTAT", LONGEST_LINE, |bytes| Shape::Line.length(bytes))?;
            *reading =
                high::reply::<high::ReadScratch>(&reply)?.map_err(|refusal| match refusal {
                    Refusal::Busy => super::text::rejected("ISTAT", refusal),
                    _ => ErrorKind::BadReply.error("ISTAT was garbled on its way; check the cable"),
                })?;
            self.note_answered();
            if *reading == self.mark {
                return Ok(());
            }
        }
        match readings {
            [0, 0] => self.restart_seen = true,
            [first, second] if first == second => self.mark = first,
            _ => {
                return Err(
                    ErrorKind::BadReply.error("two replies to ISTAT differ; check the cable")
                );
            }
        }
        Ok(())
    }

    /// Sends `HALT` if `halt` says so, and then `stops`. It does not wait for the line to be back in
    /// step. Says whether `HALT` was sent, as it always is on a line in doubt.
    pub fn stop(&mut self, halt: bool, stops: &[Frame]) -> Result<bool> {
        self.drop_unasked()?;
        self.port.in_step &= self.awaited().is_none();
        self.withheld = None;
        if self.port.in_step {
            match self.send_stops(halt, stops, false) {
                Err(error) if error.kind() != ErrorKind::LinkLost => {}
                sent => return sent.map(|()| halt),
            }
        }
        self.write_stops_afresh(stops)?;
        self.port.in_step = self.find_fence().is_ok();
        if !self.port.in_step {
            // Half a frame swallows up to 255 bytes, and waiting for it to be dropped takes 2 s.
            self.write(Format::Low, &[END; 258])?;
            self.write_stops_afresh(stops)?;
            self.unanswered = 0;
        }
        self.send_stops(true, stops, true).map(|()| true)
    }

    fn send_stops(&mut self, halt: bool, stops: &[Frame], retry: bool) -> Result<()> {
        let halted = if halt { self.try_to_ask(&high::Halt, retry) } else { Ok(()) };
        if stops.is_empty() || halted.is_err() && !retry {
            return halted;
        }
        halted.and(self.transact("stop", retry, false, |this| this.pass("stop", stops)).map(drop))
    }

    fn write_stops_afresh(&mut self, stops: &[Frame]) -> Result<()> {
        self.write_afresh(&high::line(&high::Halt)?)?;
        stops.iter().try_for_each(|stop| self.write(Format::Low, &stop.to_bytes()))
    }

    /// Writes `line` whatever state the interface is in. An unfinished line is rubbed out, never
    /// ended: it might be half a move, and an empty line repeats the last command.
    fn write_afresh(&mut self, line: &[u8]) -> Result<()> {
        let switch = switch_to(Format::High)?;
        let rub_out = vec![BACKSPACE; self.unfinished + switch.len() + 1];
        (self.format, self.last_write) = (Format::High, self.port.now());
        self.write(Format::High, &[&switch, &rub_out, line].concat())
    }

    /// Asks `VER`, and drops all that comes before its reply. No other has a line of plain text with
    /// the word "ersion". A controller that is calibrating or changing a slide only says so.
    fn find_fence(&mut self) -> Result<()> {
        self.recoveries += 1;
        self.port.take_all()?;
        self.write_afresh(&high::line(&high::Version)?)?;
        let fence = self.receive("VER", 600, |bytes| {
            if bytes.ends_with(&Refusal::Busy.line()) {
                return Some(bytes.len());
            }
            let start = bytes.windows(6).rposition(|word| word.eq_ignore_ascii_case(b"ersion"))?;
            Some(start + Shape::Report.length(&bytes[start..])?)
        });
        let silent = fence.is_err() && self.port.input().is_empty();
        self.unanswered = if silent { self.unanswered + 1 } else { 0 };
        fence?;
        self.note_answered();
        // What upset the line may have been a restart.
        self.look_for_mark().or_else(|e| if e.kind() == ErrorKind::Busy { Ok(()) } else { Err(e) })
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
        self.find_fence()
    }
}

impl Drop for Line {
    fn drop(&mut self) {
        if self.format != self.resting_format && self.unanswered == 0 && self.awaited().is_none() {
            let _ = self.write(self.resting_format, &[]);
        }
    }
}
