//! The user's own messages, by name or typed.

use std::time::Duration;

use leadscrew_protocol::apt::general::{SetEnableState, Switch};
use leadscrew_protocol::apt::motor::{SetHomeParams, SetLimitParams, SetVelParams};
use leadscrew_protocol::apt::photonics::laser::EnableOutput;
use leadscrew_protocol::apt::photonics::nanotrak::StartScan;
use leadscrew_protocol::apt::photonics::piezo::{SetOutputPosition, SetOutputVolts};
use leadscrew_protocol::apt::{Frame, MOTHERBOARD, Model, UNIT, bay, rows};
use leadscrew_protocol::declare::Effect;
use leadscrew_protocol::{Fields, text};

use super::motor::Level;
use super::photonics::{laser, nanotrak, piezo};
use super::{AptDriver, Channel, ChannelState, Kind, motor, paddles};
use crate::driver::abilities::{Driver, unsupported};
use crate::driver::handle::Step;
use crate::{Consent, ErrorKind, Result};

/// Does a motor's set-up now, or its next motion would overwrite what the user is about to send.
fn set_up_before(chan: &mut Channel, frame: &Frame) -> Result<()> {
    if let Ok(SetEnableState(set)) = frame.read() {
        chan.memory.motor.power.note_switched(set.state == Switch::On, chan.line.now());
    } else if frame.is::<SetLimitParams>() {
        motor::configure(chan, Level::Complete)?;
    } else if frame.is::<SetVelParams>() || frame.is::<SetHomeParams>() {
        motor::configure(chan, Level::Configured)?;
    }
    Ok(())
}

/// Refuses what the channel would drop without saying why.
fn check_state(chan: &mut Channel, frame: &Frame) -> Result<()> {
    match chan.kind {
        Kind::Laser if frame.is::<EnableOutput>() => laser::permit(chan),
        Kind::Piezo if frame.is::<SetOutputVolts>() => piezo::require_loop(chan, false),
        Kind::Piezo if frame.is::<SetOutputPosition>() => piezo::require_loop(chan, true),
        _ => Ok(()),
    }
}

impl AptDriver {
    /// The message called `name`. Unless it says otherwise, it goes to the first card that knows it.
    pub(super) fn address(&self, name: &str, fields: &Fields) -> Result<Frame> {
        let mut fields = fields.clone();
        if let Some(saved) = fields.get("msg_id").filter(|id| id.as_int().is_err()) {
            let (saved, sets) =
                (saved.to_string(), rows().filter(|row| row.name.contains("_SET_")));
            let row = sets.clone().find(|row| row.name.eq_ignore_ascii_case(&saved));
            let unknown = || text::unknown("message", &saved, sets.map(|row| row.name));
            let id = row.ok_or_else(|| ErrorKind::Invalid.error(unknown()))?.code;
            fields.remove("msg_id");
            fields.push("msg_id", i64::from(id));
        }
        let for_root =
            |name: &str| ["RACK_", "HW_", "MOD_IDENTIFY"].iter().any(|p| name.starts_with(p));
        let row = Frame::named(name, &fields, UNIT)?.row();
        let row = row.filter(|row| !for_root(row.name) && !row.traits.is_for_board);
        let card = row.and_then(|row| {
            self.channels.iter().find(|own| own.knows(row)).or(self.channels.first())
        });
        Ok(Frame::named(name, &fields, card.map_or(self.line.root, |own| own.address))?)
    }

    /// The model that a frame goes to, if its messages are known, and the channel, if it is for one.
    fn recipient(&self, frame: &Frame) -> Result<(Option<&'static str>, Option<usize>)> {
        let is_single = self.channels.iter().all(|own| own.address == self.line.root);
        let dest = if is_single && frame.dest == bay(0) { self.line.root } else { frame.dest };
        let Some(card) = self.channels.iter().find(|own| own.address == dest) else {
            let why = format!("the {} has nothing at the address {dest:#04x}", self.name());
            return match dest == self.line.root || dest == MOTHERBOARD && !is_single {
                true => Ok((self.model.map(|model| model.name), None)),
                false => Err(ErrorKind::Invalid.error(why)),
            };
        };
        let ident = frame.channel().unwrap_or(1).max(1);
        let index = self.channels.iter().position(|own| (own.address, own.ident) == (dest, ident));
        let asks = frame.row().is_some_and(|row| row.answer().or(row.read_back()).is_some());
        if index.is_none() && asks && matches!(card.kind, Kind::Motor | Kind::Piezo) {
            let cure = if is_single { "" } else { "; a bay is chosen by dest=, such as dest=0x22" };
            let why = format!("the {} has no channel {ident}{cure}", card.model);
            return Err(ErrorKind::Invalid.error(why));
        }
        let listed = Model::named(card.model).filter(|model| model.is_documented);
        Ok((listed.map(|model| model.name), index))
    }

    /// Sends any frame, and returns what answers it: a REQ's GET, a SET's GET, or a scan's lines.
    pub(super) fn submit(&mut self, frame: &Frame, consent: Consent) -> Result<Vec<Frame>> {
        let Some(row) = frame.row() else { return Ok(Vec::from_iter(self.line.send(frame)?)) };
        let (model, index) = self.recipient(frame)?;
        // A model stays silent on what it does not know, so that is refused here, at once.
        if let Some(model) = model.filter(|model| !row.is_known_to(model)) {
            let model = if frame.dest == self.line.root { self.name() } else { model };
            return Err(unsupported(model, &format!("take {}", row.name)));
        }
        index.map(|index| check_state(&mut self.channel(index), frame)).transpose()?;
        consent.require_for(row)?;
        for ChannelState { memory, .. } in &mut self.channels {
            (memory.motor.last_sent_a_move, memory.paddle) = Default::default();
        }

        if let Some(index) = index.filter(|_| frame.is::<StartScan>()) {
            return self.scan(index, frame.dest);
        }
        let is_paddles = self.channels.first().is_some_and(|own| own.kind == Kind::Paddle);
        if is_paddles && row.effect != Effect::Reads {
            self.line.paddles = paddles::Shared::default();
        }
        // Its channel is a mask of all the paddles that are wanted.
        let is_mask = is_paddles && frame.is::<SetEnableState>();
        let readable = !is_mask
            && row.read_back().is_some_and(|request| {
                model.is_none_or(|model| request.is_known_to(model))
                    && request.fields.iter().all(|field| field.name == "channel")
            });
        if !readable {
            return Ok(Vec::from_iter(self.line.send(frame)?));
        }
        index.map(|index| set_up_before(&mut self.channel(index), frame)).transpose()?;
        let marked = index.filter(|&index| {
            self.on_axis(index, |mover, chan| {
                Ok(mover.mark_holder(chan).is_some_and(|own| own.is(row)))
            }) == Ok(true)
        });
        if marked.is_some() {
            self.inspect_mark()?;
        }
        let found = self.line.set(frame);
        marked.map(|axis| self.renew_mark(axis)).transpose()?;
        Ok(vec![found?])
    }

    /// Blocks until the scan ends or a stop is waiting. A NanoTrak cube has no other work
    /// meanwhile.
    fn scan(&mut self, index: usize, source: u8) -> Result<Vec<Frame>> {
        nanotrak::start_scan(&mut self.channel(index))?;
        while self.line.idle(Duration::from_millis(20))? {
            self.service()?;
            match nanotrak::follow_scan(&mut self.channel(index)) {
                Ok(Step::Again(_)) => {}
                Ok(Step::Done(lines)) => {
                    return lines.iter().map(|line| Ok(Frame::reply(line, source)?)).collect();
                }
                Err(error) => return self.abort().and(Err(error)),
            }
        }
        Err(ErrorKind::Stopped.error("the XY scan was stopped"))
    }
}
