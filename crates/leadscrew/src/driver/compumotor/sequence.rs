//! Building a sequence, and storing it on the card.

use std::time::Duration;

use leadscrew_protocol::compumotor::*;
use leadscrew_protocol::declare::Command;

use super::driver::{CompumotorDriver, Recording};
use super::line::BATCH;
use crate::{Error, ErrorKind, Result};

/// The commands of a sequence. A mistake in building it is reported when it is stored, before the
/// card is touched.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Program {
    steps: Vec<Instruction>,
    mistake: Option<Error>,
}

impl Program {
    /// A program with no commands yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a command that a sequence can hold.
    pub fn then<C: Command<Dialect = Compumotor>>(mut self, command: C) -> Self {
        match Instruction::new(&command) {
            Ok(step) if C::ROW.traits.contains(Attributes::IN_SEQUENCE) => self.steps.push(step),
            Ok(_) => return self.refuse(format!("a sequence cannot hold {}", C::ROW.name)),
            Err(error) => return self.refuse(error.to_string()),
        }
        self
    }

    /// Adds a pause, to the next whole millisecond.
    pub fn wait(self, span: Duration) -> Self {
        match u32::try_from(span.as_nanos().div_ceil(1_000_000)) {
            Ok(0) => self,
            Ok(milliseconds) => self.then(WaitMilliseconds { milliseconds }),
            Err(_) => self.refuse("a wait can be 49 days at most"),
        }
    }

    /// Adds a loop that runs `body` so many times.
    pub fn repeat(self, times: u16, body: Program) -> Self {
        self.looping(body, |commands| Loop { commands, times })
    }

    /// Adds a loop that runs `body` until the host sends [`Continue`].
    pub fn repeat_until_continue(self, body: Program) -> Self {
        self.looping(body, |commands| LoopUntilContinue { commands })
    }

    fn looping<C: Command<Dialect = Compumotor>>(self, body: Self, head: impl Fn(u8) -> C) -> Self {
        let heads = [Loop::ROW.code, LoopUntilContinue::ROW.code];
        if let Some(mistake) = body.mistake {
            return self.refuse(mistake.to_string());
        } else if body.steps.iter().any(|step| heads.contains(&step.row().code)) {
            return self.refuse("the card's loops do not nest");
        }
        let Ok(commands @ 1..) = u8::try_from(body.steps.len()) else {
            return self.refuse("a loop holds 1 to 255 commands");
        };
        let mut program = self.then(head(commands));
        program.steps.extend(body.steps);
        program
    }

    fn refuse(mut self, why: impl Into<String>) -> Self {
        self.mistake.get_or_insert(ErrorKind::Invalid.error(why));
        self
    }
}

impl CompumotorDriver {
    pub fn store(&mut self, sequence: u8, program: Program) -> Result<()> {
        program.mistake.map_or(Ok(()), Err)?;
        let size: usize = program.steps.iter().map(|step| step.bytes().len()).sum();
        if size > BUFFER_SIZE {
            let why = format!("the program takes {size} bytes, and the card has {BUFFER_SIZE}");
            return Err(ErrorKind::Invalid.error(why));
        }
        self.leave_recording()?;
        self.order(&DeleteSequence { sequence })?;
        let free = self.free_space()?;
        if size > free {
            return Err(ErrorKind::Invalid.error(format!(
                "the program takes {size} bytes, and {free} are free; delete another sequence"
            )));
        }

        let waits = |step: &Instruction| step.row().code == WaitForTrigger::ROW.code;
        self.has_stored_a_wait |= program.steps.iter().any(waits);
        // From here on the next use of the card ends the recording, however this call ends.
        self.known().recording = Recording::Abandoned;
        let begin = [Instruction::new(&BeginSequence { sequence })?];
        let mut batches = [&begin[..]].into_iter().chain(program.steps.chunks(BATCH));
        let recorded = batches.try_for_each(|batch| {
            let may_go_on = !self.line.port.stop_is_waiting();
            ErrorKind::Stopped.unless(may_go_on, "storing the sequence was stopped")?;
            self.line.send(batch, false).map(drop)
        });
        let whole = recorded.and_then(|()| self.free_space()).and_then(|left| {
            let why = "the card did not store the whole sequence";
            ErrorKind::Rejected.unless(left + size <= free, why)
        });
        self.known().sequences[usize::from(sequence)] = Some(whole.is_ok());
        // Half a program must not be left to run.
        whole.inspect_err(|_| drop(self.tell(&DeleteSequence { sequence })))
    }
}
