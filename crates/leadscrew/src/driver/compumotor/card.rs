//! The driver, and what it knows of the card.

use std::collections::BTreeMap;
use std::time::Duration;

use leadscrew_protocol::compumotor::*;
use leadscrew_protocol::declare::Command;
use leadscrew_protocol::{Decoded, Fields};

use super::channel::Channel;
use super::{direct, settings};
use crate::driver::abilities::{Description, Driver};
use crate::driver::motion::{Motion, NativeAxis};
use crate::driver::settings::Setting;
use crate::link::Dialer;
use crate::{Consent, Error, ErrorKind, Result};

/// The user bit that the driver ties to whichever state it is following.
pub(super) const FLAG: Status = Status::USER_2;

pub(super) struct Card {
    pub channel: Channel,
    pub homing: (ConfigureHoming, SeekHome),
    /// Whether this driver has stored a wait for a trigger in some sequence.
    pub has_stored_a_wait: bool,
    firmware: Option<String>,
    knowledge: Knowledge,
}

/// What the card has been told or has said. A reset voids it.
#[derive(Default)]
pub(super) struct Knowledge {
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
    /// The move that the axis layer started last, and until when it may not have begun.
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

impl Card {
    pub fn open(dialer: &Dialer) -> Result<Box<dyn Driver>> {
        let options = dialer.options();
        let either = |name, [no, yes]: [&str; 2]| options.choice(name, &[(no, false), (yes, true)]);
        let ccw_edge = either("home_edge", ["cw", "ccw"])?.unwrap_or(false);
        let active_high = either("home_level", ["low", "high"])?.unwrap_or(false);
        let start_negative = either("home_search", ["positive", "negative"])?.unwrap_or(true);
        let approach =
            ConfigureHoming { active_high, ccw_edge, final_speed: 10, final_ccw: !ccw_edge };
        let watch_for_resets = options.get("interrupts")?.unwrap_or(true);
        let mut card = Self {
            channel: Channel::new(direct::open(dialer)?, watch_for_resets),
            homing: (approach, SeekHome { start_negative }),
            has_stored_a_wait: false,
            firmware: None,
            knowledge: Knowledge::default(),
        };
        if dialer.halts_first() {
            // A stop follows, which tells of any trouble with the card itself.
            card.halt()
                .or_else(|error| if error.kind().is_unreachable() { Err(error) } else { Ok(()) })?;
        }
        // A card that has failed still opens, so that it can be reset.
        if !card.channel.await_start()?.contains(Status::FAIL) {
            card.identify()?;
        }
        Ok(Box::new(card))
    }

    /// Reads the firmware's version if the card tells it, and finds out whether it is recording.
    fn identify(&mut self) -> Result<()> {
        let is_ignored =
            |error: &Error| [ErrorKind::Rejected, ErrorKind::Unsupported].contains(&error.kind());
        match self.answer(&Instruction::new(&ReadFirmware)?) {
            Ok((_, answer)) => {
                self.firmware = answer.reply::<ReadFirmware>().ok().map(|r| r.firmware.0)
            }
            Err(error) if is_ignored(&error) => match self.position() {
                // Only a card that is recording ignores this question too.
                Err(error) if is_ignored(&error) => self.known().recording = Recording::Yes,
                position => drop(position?),
            },
            Err(error) => return Err(error),
        }
        Ok(())
    }

    pub fn known(&mut self) -> &mut Knowledge {
        if self.knowledge.resets != self.channel.resets {
            self.knowledge = Knowledge { resets: self.channel.resets, ..Knowledge::default() };
        }
        &mut self.knowledge
    }

    /// Makes sure that a command will be performed, not recorded.
    pub fn leave_recording(&mut self) -> Result<()> {
        match self.known().recording {
            Recording::No => Ok(()),
            Recording::Yes => Err(ErrorKind::Busy.error(
                "the card is recording a sequence, and ignores all else; send END_SEQUENCE, or stop",
            )),
            Recording::Abandoned => {
                self.channel.tell(&[Instruction::new(&EndSequence)?])?;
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
        let (status, message) = self.channel.ask(question, Status::empty())?;
        Ok((status, message.ok_or_else(|| ErrorKind::BadReply.error("the answer is missing"))?))
    }

    /// Sends a command with no regard for the card's state, but for recording.
    pub fn tell<C: Command<Dialect = Compumotor>>(&mut self, command: &C) -> Result<Status> {
        self.leave_recording()?;
        self.channel.tell(&[Instruction::new(command)?])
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
        Ok(self.channel.status()?.contains(FLAG))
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
        self.channel.blurt(&stop)?;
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
        let told = self.channel.tell(&[stop]).and_then(|status| match self.channel.tell(&rest) {
            // A replay takes these for a move, and so gives them no more often than they were recorded.
            Err(error) if error.kind() == ErrorKind::Invalid => Ok(status),
            told => told,
        });
        match told {
            // A card that was reset is at rest.
            Err(error) if error.kind() == ErrorKind::PowerCycled => return Ok(()),
            other => other?,
        };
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

impl Driver for Card {
    fn describe(&self) -> Description {
        let reach = f64::from(MAX_POSITION);
        Description {
            // No command tells the two apart.
            model: "Compumotor 1810/1811".into(),
            firmware: self.firmware.clone(),
            details: Fields::new().with("bridge", self.channel.bridge.as_str()),
            axes: vec![NativeAxis { home_is_zero: true, ..NativeAxis::new("1", -reach..=reach) }],
            ..Description::default()
        }
    }

    fn service(&mut self) -> Result<Option<Duration>> {
        // A bridge never speaks unasked, so this is at most a report that came twice.
        self.channel.port.take_all()?;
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
        self.channel.await_start()?;
        let was_reset = std::mem::take(&mut self.channel.was_reset);
        Ok((was_reset || self.channel.watches_for_resets()).then_some(was_reset))
    }

    fn heard_restart(&self) -> bool {
        self.channel.was_reset
    }

    /// The functions of triggers 1 and 6 are stops of some kind, so they are left. What moves on a trigger
    /// is a sequence that waits, and a stop ends that.
    fn has_armed(&self) -> bool {
        let known = &self.knowledge;
        known.armed && !known.nothing_runs && known.resets == self.channel.resets
    }

    fn settings(&self) -> Vec<Setting> {
        settings::all()
    }

    fn motion(&mut self) -> Option<&mut dyn Motion> {
        Some(self)
    }
}
