//! Exchanges in the binary format, and the set-up commands.
//!
//! Replies have no framing, and writes have no reply. So an exchange ends by asking whether the
//! module is busy: if a byte was added or lost, what comes in that place is not `B` or `b`.

use std::time::Duration;

use leadscrew_protocol::declare::{Command, Effect, LittleEndian, Row, Wire};
use leadscrew_protocol::low_level::Frame;
use leadscrew_protocol::ludl::Format;
use leadscrew_protocol::ludl::low::{self, Accepts, Activity, Address, Low, ModuleKind};
use leadscrew_protocol::ludl::setup::{self, Setup};

use super::line::Line;
use crate::{ErrorKind, Result};

/// How long the manual says to leave an EMOTD alone after a slow command, if it stays busy.
const RECALCULATION: Duration = Duration::from_secs(5);

pub(super) fn decode<T: Wire<LittleEndian>>(data: Vec<u8>) -> Result<T> {
    Ok(T::take(&mut data.into())?)
}

/// The interface answers this itself, for any address.
pub(super) fn busy_frame(address: u8) -> Frame {
    Frame::bare(address, low::ReadBusy::ROW.code)
}

impl Line {
    /// Writes `frames`, and takes the data that they ask for, unchecked.
    fn send_frames(&mut self, name: &str, frames: &[Frame]) -> Result<Vec<u8>> {
        self.write(Format::Low, &frames.iter().flat_map(Frame::to_bytes).collect::<Vec<_>>())?;
        let length = frames.iter().map(low::reply_length).sum();
        self.receive(name, length, |_| Some(length))
    }

    /// [`send_frames`](Self::send_frames) as an exchange of its own.
    pub fn request(&mut self, name: &str, moves: bool, frames: &[Frame]) -> Result<Vec<u8>> {
        self.transact(name, true, moves, &mut |line| line.send_frames(name, frames))
    }

    /// One attempt at asking whether a module is busy.
    fn probe(&mut self, name: &str, address: u8) -> Result<bool> {
        let activity = decode(self.send_frames(name, &[busy_frame(address)])?)?;
        if let Activity::Other(_) = activity {
            let why = format!("the reply to {name} is out of step or garbled; check the cable");
            return Err(ErrorKind::BadReply.error(why));
        }
        self.note_answered();
        Ok(activity == Activity::Busy)
    }

    /// One attempt at passing `frames` on. Gives their data, and whether the last module is busy.
    pub fn send_checked(&mut self, name: &str, frames: &[Frame]) -> Result<(Vec<u8>, bool)> {
        let data = self.send_frames(name, frames)?;
        Ok((data, self.probe(name, frames.last().map_or(0, |frame| frame.address))?))
    }

    /// An empty address is busy for ever.
    pub fn is_busy(&mut self, address: u8) -> Result<bool> {
        let name = low::ReadBusy::ROW.name;
        self.transact(name, true, false, &mut |this| this.probe(name, address))
    }

    /// Gives a `kind` of module one command. Returns its data, and whether the module is busy.
    pub fn ask_frame(
        &mut self,
        kind: ModuleKind,
        row: &Row<Low>,
        frame: Frame,
    ) -> Result<(Vec<u8>, bool)> {
        self.was_switched_off |= row.name == low::PowerOff::ROW.name;
        let (name, address, frames) = (row.name_on(kind), frame.address, [frame]);
        let moves = row.effect == Effect::Moves;
        let (data, mut busy) = self
            .transact(name, row.repeatable, moves, &mut |this| this.send_checked(name, &frames))?;
        let deadline = self.port.now() + RECALCULATION;
        while busy
            && row.is_slow_on(kind)
            && self.port.now() < deadline
            && !self.port.stop_is_waiting()
        {
            self.port.pause(Duration::from_millis(5))?;
            busy = self.is_busy(address)?;
        }
        Ok((data, busy))
    }

    pub fn ask_module<M, C>(&mut self, module: Address<M>, command: &C) -> Result<C::Reply>
    where
        M: Accepts<C::Table>,
        C: Command<Dialect = Low>,
    {
        decode(self.ask_frame(M::KIND, C::ROW, module.frame(command)?)?.0)
    }

    /// Sends a set-up command, and returns its data. A format that it selects is left selected.
    pub fn ask_interface(&mut self, row: &Row<Setup>, bytes: &[u8]) -> Result<Vec<u8>> {
        let length = usize::from(row.effect == Effect::Reads);
        let data = self.transact(row.name, row.repeatable, false, &mut |this| {
            this.write(this.format, bytes)?;
            let data = this.receive(row.name, length, |_| Some(length))?;
            let is_number = data.iter().all(|byte| (b'0'..=b'4').contains(byte));
            ErrorKind::BadReply.unless(is_number, "the reply is no switch's number").map(|()| data)
        })?;
        let switches =
            [(setup::UseHighLevel::ROW, Format::High), (setup::UseLowLevel::ROW, Format::Low)];
        if let Some((_, format)) = switches.into_iter().find(|(switch, _)| switch.code == row.code)
        {
            (self.format, self.resting_format) = (format, format);
        }
        self.port.in_step &= row.code != setup::Reset::ROW.code;
        Ok(data)
    }
}
