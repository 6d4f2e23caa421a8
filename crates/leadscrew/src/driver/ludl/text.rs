//! Exchanges in the text format.

use std::time::Duration;

use leadscrew_protocol::declare::{Command, Effect, Row};
use leadscrew_protocol::ludl::Format;
use leadscrew_protocol::ludl::high::{self, High, LONGEST_REPLY, Reading, Refusal, Shape};
use leadscrew_protocol::{Decoded, Direction};

use super::line::Line;
use crate::{Error, ErrorKind, Result};

/// The silence that ends a reply of several lines, and the longest that such a reply takes.
const END_OF_LINES: (Duration, Duration) = (Duration::from_millis(200), Duration::from_secs(3));

type Check<'a> = &'a dyn Fn(&[u8]) -> Result<Option<Refusal>>;

pub(super) fn rejected(name: &str, refusal: Refusal) -> Error {
    let kind = if refusal == Refusal::Busy { ErrorKind::Busy } else { ErrorKind::Rejected };
    kind.error(format!("the MAC 5000 refused {name}: {} ({refusal})", refusal.meaning()))
}

impl Line {
    pub fn ask<C: Command<Dialect = High>>(&mut self, command: &C) -> Result<C::Reply> {
        self.ask_with(command, C::ROW.repeatable)
    }

    /// Like [`ask`](Self::ask), where the caller knows better whether to `retry`.
    pub fn ask_with<C: Command<Dialect = High>>(
        &mut self,
        command: &C,
        retry: bool,
    ) -> Result<C::Reply> {
        self.converse(C::ROW, &high::line(command)?, retry, |reply| Ok(high::reply::<C>(reply)?))
    }

    /// Asks a command that gives `count` readings.
    pub fn readings<C>(&mut self, command: &C, count: usize) -> Result<Vec<Reading>>
    where
        C: Command<Dialect = High, Reply = Vec<Reading>>,
    {
        self.converse(C::ROW, &high::line(command)?, true, |reply| match high::reply::<C>(reply)? {
            Ok(readings) if readings.len() != count => Err(ErrorKind::BadReply
                .error(format!("the reply to {} has the wrong number of values", C::ROW.name))),
            answer => Ok(answer),
        })
    }

    /// Sends a line that the user built. A deferred reply is not waited for.
    pub fn send(&mut self, row: &Row<High>, line: &[u8]) -> Result<Vec<Decoded>> {
        if row.traits == Shape::Withheld {
            return self.begin_deferred(row, line).map(|()| Vec::new());
        }
        self.converse(row, line, row.repeatable, |reply| {
            let decoded = |fields| {
                let message =
                    Decoded::new(row.name, fields, Some(Direction::FromController), reply);
                Vec::from_iter((!reply.is_empty()).then_some(message))
            };
            Ok(row.reply_fields(reply)?.map(decoded))
        })
    }

    fn converse<T>(
        &mut self,
        row: &Row<High>,
        line: &[u8],
        retry: bool,
        read: impl Fn(&[u8]) -> Result<Result<T, Refusal>>,
    ) -> Result<T> {
        let reply = self.fetch(row, line, retry, &|reply| read(reply).map(Result::err))?;
        read(&reply)?.map_err(|refusal| rejected(row.name, refusal))
    }

    /// Returns the first reply in which `check` finds no line fault. `check` gives any refusal.
    fn fetch(
        &mut self,
        row: &Row<High>,
        line: &[u8],
        retry: bool,
        check: Check,
    ) -> Result<Vec<u8>> {
        if row.traits == Shape::Withheld {
            let why = "replies only when the motion ends; use `home` or `calibrate`";
            return Err(ErrorKind::Unsupported.error(format!("{} {why}", row.name)));
        }
        let moves = row.effect == Effect::Moves;
        let mut once = || {
            let (reply, refusal) = self.transact(row.name, retry, moves, &mut |this| {
                this.write(Format::High, line)?;
                let mut reply = this.receive(row.name, LONGEST_REPLY, |b| row.traits.length(b))?;
                if row.traits == Shape::Lines {
                    reply.extend(this.port.drain(END_OF_LINES.0, END_OF_LINES.1)?);
                }
                let refusal = check(&reply)?;
                this.note_answered();
                Ok((reply, refusal))
            })?;
            // A damaged line may have been split in two, and be answered twice. After a reset, the
            // format is in doubt.
            self.port.in_step &= refusal.is_none() && row.traits != Shape::Silent;
            Ok::<_, Error>((reply, refusal, self.port.stop_is_waiting()))
        };
        match once()? {
            // A line that was garbled on its way is refused too, so the command is tried once more.
            (_, Some(Refusal::Code(_)), false) if retry => Ok(once()?.0),
            (reply, ..) => Ok(reply),
        }
    }
}
