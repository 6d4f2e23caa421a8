//! Exchanging lines with the interface, and keeping it in the text format.

use std::time::Duration;

use leadscrew_protocol::declare::{Command, Row};
use leadscrew_protocol::low_level::Frame;
use leadscrew_protocol::ludl::high::{
    self, BACKSPACE, High, LONGEST_REPLY, Reading, Refusal, Shape,
};
use leadscrew_protocol::ludl::low::{self, Low};
use leadscrew_protocol::ludl::{Format, setup};
use leadscrew_protocol::{Decoded, Direction};

use crate::link::{Conversation, Port};
use crate::{Error, ErrorKind, Result};

const TIMEOUT: Duration = Duration::from_millis(400);
/// After a silence this long, a restart may have brought the binary format back.
const QUIET: Duration = Duration::from_millis(700);

pub(super) struct Line {
    port: Port,
    last_write: Duration,
    /// How much of an unfinished line the interface may hold.
    unfinished: usize,
    /// Resynchronisations in a row that got no answer.
    unanswered: u32,
    /// The command whose reply waits for motion to end, and what has come of that reply. It could be
    /// taken for any other command's, so meanwhile nothing but a stop is sent.
    withheld: Option<(&'static str, Vec<u8>)>,
}

pub(super) fn rejected(name: &str, refusal: Refusal) -> Error {
    let kind = if refusal == Refusal::Busy { ErrorKind::Busy } else { ErrorKind::Rejected };
    kind.error(format!("the MAC 5000 refused {name}: {} ({refusal})", refusal.meaning()))
}

impl Line {
    pub fn new(port: Port) -> Self {
        Self { port, last_write: Duration::ZERO, unfinished: 40, unanswered: 0, withheld: None }
    }

    pub fn ask<C: Command<Dialect = High>>(&mut self, command: &C) -> Result<C::Reply> {
        self.ask_and_check(command, |_| true)
    }

    /// Asks a command that gives one reading for each of `count` motors.
    pub fn readings<C>(&mut self, command: &C, count: usize) -> Result<Vec<Reading>>
    where
        C: Command<Dialect = High, Reply = Vec<Reading>>,
    {
        self.ask_and_check(command, |readings| readings.len() == count)
    }

    fn ask_and_check<C: Command<Dialect = High>>(
        &mut self,
        command: &C,
        fits: impl Fn(&C::Reply) -> bool,
    ) -> Result<C::Reply> {
        if C::ROW.traits == Shape::Withheld {
            let why = format!(
                "{} replies only when the motion ends; use `home` or `calibrate`",
                C::ROW.name
            );
            return Err(ErrorKind::Unsupported.error(why));
        }
        self.converse(C::ROW, &high::line(command)?, |reply| match high::reply::<C>(reply)? {
            Ok(value) if !fits(&value) => Err(ErrorKind::BadReply
                .error(format!("the reply to {} has the wrong number of values", C::ROW.name))),
            answer => Ok(answer),
        })
    }

    /// Sends a line that the user built. A withheld reply is not waited for.
    pub fn send(&mut self, row: &Row<High>, line: &[u8]) -> Result<Vec<Decoded>> {
        if matches!(row.traits, Shape::Withheld | Shape::Silent) {
            self.make_way()?;
            self.exchange(row.name, false, |this| this.write(line))?;
            self.withheld = (row.traits == Shape::Withheld).then(|| (row.name, Vec::new()));
            self.port.in_step = false;
            return Ok(Vec::new());
        }
        self.converse(row, line, |reply| {
            let decoded = |fields| {
                vec![Decoded::new(row.name, fields, Some(Direction::FromController), reply)]
            };
            Ok(row.reply_fields(reply)?.map(decoded))
        })
    }

    /// Passes a binary frame to its module, and returns the data that it asked for.
    ///
    /// Binary replies have no framing and writes have none at all, so a line of text follows. Its
    /// reply must start exactly where the data ends.
    pub fn pass_frame(&mut self, row: &Row<Low>, frame: &Frame) -> Result<Vec<u8>> {
        let there = setup::bytes(&setup::UseLowLevel)?;
        let back = setup::bytes(&setup::UseHighLevel)?;
        let bytes = [there, frame.to_bytes(), back, high::line(&high::ReadScratch)?].concat();
        let length = low::reply_length(frame);
        self.make_way()?;
        self.exchange(row.name, row.repeatable, |this| {
            this.write(&bytes)?;
            let mut data = this.port.receive(row.name, TIMEOUT, LONGEST_REPLY, |bytes| {
                Some(length + Shape::Line.length(bytes.get(length..)?)?)
            })?;
            high::reply::<high::ReadScratch>(&data.split_off(length))?
                .map_err(|refusal| rejected(row.name, refusal))?;
            this.unfinished = 0;
            Ok(data)
        })
    }

    /// A stop does not wait for the line to be back in step.
    pub fn halt(&mut self) -> Result<()> {
        self.withheld = None;
        if !self.port.in_step {
            self.write_afresh(&high::line(&high::Halt)?)?;
        }
        self.ask(&high::Halt)
    }

    /// Nothing comes unasked, so whatever does is the tail of something earlier.
    pub fn drop_unasked(&mut self) -> Result<()> {
        let bytes = self.port.take_all()?;
        self.port.in_step &= bytes.is_empty();
        if let Some((_, reply)) = &mut self.withheld {
            reply.extend(bytes);
            reply.truncate(LONGEST_REPLY);
        }
        Ok(())
    }

    /// The command whose withheld reply has yet to come.
    pub fn awaited(&self) -> Option<&'static str> {
        self.withheld.as_ref().filter(|(_, reply)| !reply.contains(&b'\n')).map(|(name, _)| *name)
    }

    /// How the last command with a withheld reply ended; `None` while it runs.
    pub fn withheld_outcome(&mut self) -> Result<Option<()>> {
        self.drop_unasked()?;
        let Some((name, reply)) = &self.withheld else {
            return Err(rejected("the command", Refusal::HALTED));
        };
        let Some(length) = Shape::Withheld.length(reply) else { return Ok(None) };
        Shape::Withheld
            .unwrap(&reply[..length])?
            .map(|_| Some(()))
            .map_err(|refusal| rejected(name, refusal))
    }

    fn make_way(&mut self) -> Result<()> {
        self.drop_unasked()?;
        self.awaited().map_or(Ok(()), |name| {
            Err(ErrorKind::Busy.error(format!("{name} is under way; wait for it to end, or stop")))
        })
    }

    fn converse<T>(
        &mut self,
        row: &Row<High>,
        line: &[u8],
        read: impl Fn(&[u8]) -> Result<Result<T, Refusal>>,
    ) -> Result<T> {
        self.make_way()?;
        let answer = self.exchange(row.name, row.repeatable, |this| {
            this.write(line)?;
            let mut reply = this
                .port
                .receive(row.name, TIMEOUT, LONGEST_REPLY, |bytes| row.traits.length(bytes))?;
            if row.traits == Shape::Lines {
                reply.extend(this.port.drain(Duration::from_millis(100), Duration::from_secs(3))?);
            }
            let answer = read(&reply)?;
            this.unfinished = 0;
            Ok(answer)
        })?;
        // A damaged line may have been split in two, and be answered twice.
        answer
            .inspect_err(|_| self.port.in_step = false)
            .map_err(|refusal| rejected(row.name, refusal))
    }

    fn write(&mut self, line: &[u8]) -> Result<()> {
        let switch = if self.port.now() > self.last_write + QUIET {
            setup::bytes(&setup::UseHighLevel)?
        } else {
            Vec::new()
        };
        self.last_write = self.port.now();
        self.unfinished = (self.unfinished + switch.len() + line.len()).min(high::LONGEST_LINE);
        self.port.write(&[&switch, line].concat())
    }

    /// Writes `line` whatever state the interface is in. An unfinished line is rubbed out, never
    /// ended: it might be half a move, and an empty line repeats the last command.
    fn write_afresh(&mut self, line: &[u8]) -> Result<()> {
        let switch = setup::bytes(&setup::UseHighLevel)?;
        let rub_out = vec![BACKSPACE; self.unfinished + switch.len() + 1];
        self.last_write = self.port.now();
        self.write(&[&switch, &rub_out, line].concat())
    }
}

impl Conversation for Line {
    fn port(&mut self) -> &mut Port {
        &mut self.port
    }

    /// No reply but that to `VER` has a line of plain text with the word "ersion".
    fn resync(&mut self) -> Result<()> {
        // In the binary format, text is half a frame, and only silence clears that.
        let cleared = self.last_write + Format::Low.patience() + Duration::from_millis(150);
        while self.unanswered % 3 == 1 && self.port.now() < cleared && !self.port.stop_is_waiting()
        {
            self.port.pause(Duration::from_millis(5))?;
        }
        self.port.take_all()?;
        self.write_afresh(&high::line(&high::Version)?)?;
        let fence = self.port.receive("VER", TIMEOUT, 600, |bytes| {
            let start = bytes.windows(6).rposition(|word| word.eq_ignore_ascii_case(b"ersion"))?;
            Some(start + Shape::Report.length(&bytes[start..])?)
        });
        self.unanswered =
            if fence.is_err() && self.port.input().is_empty() { self.unanswered + 1 } else { 0 };
        fence?;
        self.unfinished = 0;
        Ok(())
    }
}
