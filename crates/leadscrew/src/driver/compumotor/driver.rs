//! The driver, and what it knows of the card.

use std::collections::BTreeMap;
use std::time::Duration;

use leadscrew_protocol::compumotor::*;
use leadscrew_protocol::declare::Command;
use leadscrew_protocol::{Decoded, Fields};

use super::line::Line;
use crate::driver::abilities::{Description, Driver};
use crate::driver::motion::{Motion, NativeAxis};
use crate::driver::settings::Setting;
use crate::driver::support::ignoring;
use crate::{Consent, ErrorKind, Result};

/// The user bit that the driver ties to whichever state it is following.
pub(super) const FLAG: Status = Status::USER_2;

pub(super) struct CompumotorDriver {
    pub line: Line,
    pub homing: (ConfigureHoming, SeekHome),
    /// Whether this driver has stored a wait for a trigger in some sequence.
    pub has_stored_a_wait: bool,
    pub firmware: Option<String>,
    pub cached: CardState,
}

/// What the card has been told or has said. A reset voids it.
#[derive(Default)]
pub(super) struct CardState {
    pub resets: u64,
    pub mode: Option<Mode>,
    /// The default rates, if the card has any.
    pub rates: Option<Rates>,
    pub recording: Recording,
    /// What [`FLAG`] shows.
    pub tied: Option<Condition>,
    /// Whether it is certain that no sequence or stream runs.
    pub nothing_runs: bool,
    /// Whether this driver has set a sequence going that must not outlive it.
    pub armed: bool,
    /// The target of the last motion started, if it has one, and until when the start may lag.
    pub started: Option<(Option<i64>, Duration)>,
    /// While homing, whether the card has been seen to search.
    pub searched: Option<bool>,
    /// These cannot be read back, so they are only known if set through this driver.
    pub shutdown: bool,
    pub maintaining: bool,
    pub ccw_positive: bool,
    pub joystick: bool,
    /// For each fast trigger, the name of the command that gave it its function.
    pub triggers: BTreeMap<u8, &'static str>,
    /// For each sequence, whether it is stored.
    pub sequences: [Option<bool>; 16],
}

#[derive(Default, Clone, Copy, PartialEq)]
pub(super) enum Recording {
    #[default]
    No,
    /// The user is recording, command by command.
    Yes,
    /// Storing a program failed, and the recording has yet to be ended.
    Abandoned,
}

impl CompumotorDriver {
    pub fn known(&mut self) -> &mut CardState {
        if self.cached.resets != self.line.resets {
            self.cached = CardState { resets: self.line.resets, ..CardState::default() };
        }
        &mut self.cached
    }

    /// Makes sure that a command will be performed, not recorded.
    pub fn leave_recording(&mut self) -> Result<()> {
        match self.known().recording {
            Recording::No => Ok(()),
            Recording::Yes => Err(ErrorKind::Busy.error(
                "the card is recording a sequence, and ignores all else; send END_SEQUENCE, or stop",
            )),
            Recording::Abandoned => {
                self.line.tell(&[Instruction::new(&EndSequence)?])?;
                self.known().recording = Recording::No;
                Ok(())
            }
        }
    }

    /// Asks a question that the card answers in any state.
    pub fn ask<C: Command<Dialect = Compumotor>>(&mut self, question: &C) -> Result<C::Reply> {
        Ok(self.answer(&Instruction::new(question)?)?.1.reply::<C>()?)
    }

    /// The status just before a question, and the answer.
    pub fn answer(&mut self, question: &Instruction) -> Result<(Status, Message)> {
        self.leave_recording()?;
        let (status, message) = self.line.ask(question, Status::empty())?;
        Ok((status, message.ok_or_else(|| ErrorKind::BadReply.error("the answer is missing"))?))
    }

    /// Sends a command with no regard for the card's state, but for recording.
    pub fn tell<C: Command<Dialect = Compumotor>>(&mut self, command: &C) -> Result<Status> {
        self.leave_recording()?;
        self.line.tell(&[Instruction::new(command)?])
    }

    /// Checks and sends a command of the driver's own.
    pub fn order<C: Command<Dialect = Compumotor>>(&mut self, command: &C) -> Result<()> {
        self.execute(Instruction::new(command)?, Consent::Withheld).map(drop)
    }

    pub fn mode(&mut self) -> Result<Mode> {
        let mode = match self.known().mode {
            Some(mode) => mode,
            None => self.ask(&ReadMode)?.mode,
        };
        Ok(*self.known().mode.insert(mode))
    }

    /// The room for sequences or stream data. It is all that the card tells of what it holds.
    pub fn free_space(&mut self) -> Result<usize> {
        let free = self.ask(&ReadFreeSpace)?.bytes as usize;
        if free == BUFFER_SIZE {
            self.known().sequences.fill(Some(false));
        }
        Ok(free)
    }

    /// Makes [`FLAG`] show `state`.
    pub fn follow(&mut self, state: Condition) -> Result<()> {
        if self.known().tied != Some(state) {
            self.known().tied = None;
            self.tell(&TieBit { bit: Indicator::User2, state, active_high: Flag(true) })?;
            self.known().tied = Some(state);
        }
        Ok(())
    }

    pub fn holds(&mut self, state: Condition) -> Result<bool> {
        self.follow(state)?;
        Ok(self.line.status()?.contains(FLAG))
    }

    /// Whether a sequence or a stream runs.
    pub fn is_running(&mut self) -> Result<bool> {
        if !self.known().nothing_runs {
            let indexer = self.mode()? == Mode::Indexer;
            let state = if indexer { Condition::SequenceRunning } else { Condition::StreamRunning };
            // A sequence may have tied the bit to something else.
            self.known().tied = None;
            self.known().nothing_runs = !self.holds(state)?;
        }
        Ok(!self.known().nothing_runs)
    }

    /// Stops the motor from any state. What does not apply, the card ignores.
    pub fn halt(&mut self) -> Result<()> {
        let stop = Instruction::new(&Stop)?;
        self.line.tell_if_out_of_step(&stop)?;
        // Ending a sequence or a stream leaves the motor running, and a card that is recording
        // ignores the first stop.
        let rest = [
            Instruction::new(&EndSequence)?,
            Instruction::new(&AbortSequence)?,
            Instruction::new(&AbortStream)?,
            Instruction::new(&DisableJoystick)?,
            Instruction::new(&MaintainPosition { enable: false })?,
            stop.clone(),
        ];
        // A replay takes the rest for a move, and refuses it more often than it was recorded.
        let told = self.line.tell(&[stop]);
        let told = told.and_then(|_| ignoring(self.line.tell(&rest), &[ErrorKind::Invalid]));
        // A card that was reset is at rest.
        if ignoring(told, &[ErrorKind::PowerCycled])?.is_none() {
            return Ok(());
        }
        let known = self.known();
        (known.recording, known.joystick, known.maintaining) = (Recording::No, false, false);
        known.armed = false;
        // After a stream has run dry, the manual gives a stop no ramp to use.
        if known.started.is_none() && self.mode()? != Mode::Indexer {
            self.tell(&Kill)?;
        }
        Ok(())
    }

    /// Decodes messages as the present mode lays them out.
    pub fn decode(&mut self, messages: impl IntoIterator<Item = Message>) -> Vec<Decoded> {
        let mode = self.known().mode.unwrap_or(Mode::Indexer);
        messages.into_iter().map(|message| message.decode(mode)).collect()
    }
}

impl Driver for CompumotorDriver {
    abilities!(motion: Motion);

    fn describe(&self) -> Description {
        let reach = f64::from(MAX_POSITION);
        Description {
            // No command tells the two apart.
            model: "Compumotor 1810/1811".into(),
            firmware: self.firmware.clone(),
            details: Fields::new().with("bridge", self.line.bridge.as_str()),
            axes: vec![NativeAxis {
                home_is_zero: true,
                jog_speeds: Some(Ranges(0x30).resolution()..=Ranges(0x50).top_speed().floor()),
                ..NativeAxis::new("1", -reach..=reach)
            }],
            instruments: super::instruments::describe(),
            line_cost: Some(super::cost::line_cost(self.line.port.line())),
            ..Description::default()
        }
    }

    fn service(&mut self) -> Result<Option<Duration>> {
        // A bridge never speaks unasked, so this is at most a report that came twice.
        self.line.port.take_all()?;
        if self.known().recording == Recording::Abandoned {
            self.leave_recording()?;
        }
        Ok(None)
    }

    fn send(&mut self, name: &str, fields: &Fields, consent: Consent) -> Result<Vec<Decoded>> {
        let mut instruction = Instruction::named(name, fields)?;
        if instruction.row().code == ReadVelocity::ROW.code {
            instruction = instruction.in_mode(self.mode()?);
        }
        let messages = self.execute(instruction, consent)?;
        Ok(self.decode(messages))
    }

    fn restarted(&mut self) -> Result<Option<bool>> {
        self.line.await_start()?;
        let was_reset = std::mem::take(&mut self.line.was_reset);
        Ok((was_reset || self.line.watches_for_resets()).then_some(was_reset))
    }

    fn restart_announced(&self) -> bool {
        self.line.was_reset
    }

    /// Only a waiting sequence moves on a trigger, and a stop ends it. The functions of the fast
    /// triggers 1 and 6 only ever stop the motor, so they do not count.
    fn has_armed(&self) -> bool {
        let known = &self.cached;
        known.armed && !known.nothing_runs && known.resets == self.line.resets
    }

    fn settings(&self) -> Vec<Setting> {
        super::settings::list()
    }
}
