//! Thorlabs APT and Kinesis controllers.

pub mod photonics;

mod actuators;
mod discover;
mod motors;
mod session;
mod settings;
mod stage;

use std::time::Duration;

use leadscrew_protocol::apt::general::GetInfo;
use leadscrew_protocol::apt::motor::{AckStatus, MoveCompleted, MoveStopped};
use leadscrew_protocol::apt::{Drive, Frame, Message, Model, PROTOCOL, Stage};
use leadscrew_protocol::{Decoded, Fields};

use super::abilities::{Description, Driver, Selectors, Shutters, unsupported};
use super::motion::Motion;
use super::registry::Family;
use super::settings::Setting;
use crate::controller::Handle;
use crate::{Consent, Controller, Device, Result};
use motors::Motor;
use session::Session;

pub(crate) static FAMILY: Family =
    Family { protocol: &PROTOCOL, options: &["stage", "model"], open: discover::open };

/// A unit falls silent after 50 unasked messages with no acknowledgement, or some after 10.
const ACKNOWLEDGE_EVERY: usize = 5;

/// The typed API of an APT controller.
///
/// ```
/// use leadscrew::driver::apt::Apt;
/// use leadscrew::protocol::apt::{UNIT, general::ReqInfo};
///
/// let cube: Apt = leadscrew::Rig::open("sim:kdc101")?.device()?;
/// assert_eq!(cube.ask(ReqInfo, UNIT)?.serial / 1_000_000, 27);
/// # Ok::<(), leadscrew::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Apt(Handle<Unit>);

impl Device for Apt {
    fn attach(controller: &Controller) -> Result<Self> {
        Handle::attach(controller, "Thorlabs APT controller").map(Self)
    }
}

impl Apt {
    /// Sends a request to the unit or bay at `dest`, and returns its reply.
    pub fn ask<M: Message<Reply: Message>>(&self, request: M, dest: u8) -> Result<M::Reply> {
        self.0.call(move |unit| {
            unit.check(&Frame::new(&request, dest)?, Consent::Withheld)?;
            unit.session.ask(&request, dest)
        })
    }

    /// Sends a message that has no reply.
    pub fn tell<M: Message<Reply = ()>>(
        &self,
        message: M,
        dest: u8,
        consent: Consent,
    ) -> Result<()> {
        self.0.call(move |unit| {
            unit.check(&Frame::new(&message, dest)?, consent)?;
            unit.session.tell(&message, dest)
        })
    }
}

struct Unit {
    session: Session,
    info: GetInfo,
    model: Option<&'static Model>,
    /// The address and model of the unit itself, or of each occupied bay.
    cards: Vec<(u8, Option<&'static Model>)>,
    motors: Vec<Motor>,
    /// The photonics channels, if there are no motors. Those that are axes come first.
    channels: Vec<photonics::Channel>,
    unacknowledged: usize,
    /// A restart that is not reported yet. Replacing the mark destroys the evidence, and the line
    /// may fail before the report.
    restart_seen: bool,
}

impl Unit {
    fn name(&self) -> &str {
        self.model.map_or(self.info.model.0.trim(), |model| model.name)
    }

    fn drives(&self, drive: Drive) -> bool {
        self.model.is_some_and(|model| model.drive == Some(drive))
    }

    /// A model stays silent on what it does not know, so that is refused here, at once.
    fn check(&mut self, frame: &Frame, consent: Consent) -> Result<()> {
        let Some(row) = frame.row() else { return Ok(()) };
        let card = self.cards.iter().find(|(address, _)| *address == frame.dest);
        match card.map_or(self.model, |(_, model)| *model) {
            Some(model) if !row.is_known_to(model.name) => {
                Err(unsupported(model.name, &format!("take {}", row.name)))
            }
            _ => self.vet(frame).and_then(|()| consent.require_for(row)),
        }
    }

    fn acknowledge(&mut self) -> Result<()> {
        self.unacknowledged = 0;
        self.each_card(|card| card.keep_alive())?;
        let mut addresses: Vec<_> = self.motors.iter().map(|motor| motor.address).collect();
        addresses.dedup();
        addresses.into_iter().try_for_each(|address| self.session.tell(&AckStatus, address))
    }

    /// Gives each end-of-move message to its motor.
    fn route_unasked(&mut self) {
        while let Some(frame) = self.session.unasked.pop_front() {
            self.unacknowledged += 1;
            self.channels.iter_mut().for_each(|channel| channel.hear(&frame));
            // With no source address, a message could be from any of several motors.
            let known = frame.source != 0 || self.motors.len() == 1;
            let sender = |motor: &&mut Motor| {
                frame.is_from(motor.address) && frame.channel() == Some(motor.channel)
            };
            let Some(motor) = self.motors.iter_mut().find(sender).filter(|_| known) else {
                continue;
            };
            if let Ok(completed) = frame.read::<MoveCompleted>() {
                motor.announced = completed.position.map(f64::from);
            }
            motor.stopped |= frame.is::<MoveStopped>();
        }
    }
}

impl Driver for Unit {
    fn describe(&self) -> Description {
        let GetInfo { firmware_major, firmware_interim, firmware_minor, .. } = self.info;
        let summary = self.model.map_or("not a model that leadscrew knows", |model| model.summary);
        let mut details = Fields::new()
            .with("kind", summary)
            .with("hardware", i64::from(self.info.hardware_version));
        // What the unit was last told it drives. That may be out of date, so it gives no scale.
        let hinted = Stage::hinted(self.info.stage_hint).filter(|_| self.drives(Drive::Dc));
        details.extend(hinted.map(|stage| ("stage_hint", stage.name)));
        Description {
            model: self.name().to_owned(),
            serial: Some(self.info.serial.to_string()),
            firmware: Some(format!("{firmware_major}.{firmware_interim}.{firmware_minor}")),
            details,
            axes: self
                .motors
                .iter()
                .zip(1..)
                .map(|(motor, number)| motor.describe(number))
                .chain(self.channels.iter().filter_map(|channel| channel.axis.clone()))
                .collect(),
            selectors: Vec::from_iter(self.drives(Drive::Flipper).then(|| ("1".to_owned(), 2))),
            shutters: Vec::from_iter(self.drives(Drive::Solenoid).then(|| "1".to_owned())),
            ..Description::default()
        }
    }

    fn service(&mut self) -> Result<Option<Duration>> {
        self.session.pump(None)?;
        self.route_unasked();
        if self.unacknowledged >= ACKNOWLEDGE_EVERY {
            self.acknowledge()?;
        }
        Ok(self.session.next_look())
    }

    fn send(&mut self, name: &str, fields: &Fields, consent: Consent) -> Result<Vec<Decoded>> {
        let for_rack =
            ["RACK_", "HW_"].iter().any(|prefix| name.to_ascii_uppercase().contains(prefix));
        let dest = self
            .cards
            .first()
            .filter(|_| !for_rack)
            .map_or(self.session.root, |(address, _)| *address);
        let frame = Frame::named(name, fields, dest)?;
        self.check(&frame, consent)?;
        let decode = |reply: Frame| {
            let (name, fields) = reply.describe()?;
            Ok(Decoded::new(name, fields, Some(reply.direction()), &reply.to_bytes()))
        };
        self.session.send(&frame)?.into_iter().map(decode).collect()
    }

    fn restarted(&mut self) -> Result<Option<bool>> {
        if self.motors.is_empty() { Ok(None) } else { self.lost_its_mark() }
    }

    fn settings(&self) -> Vec<Setting> {
        settings::list(&self.motors)
            .into_iter()
            .chain(photonics::settings(&self.channels))
            .collect()
    }

    fn abort(&mut self) -> Result<()> {
        self.each_card(|card| card.abort())
    }

    fn motion(&mut self) -> Option<&mut dyn Motion> {
        let moves = !self.motors.is_empty() || self.channels.iter().any(|own| own.axis.is_some());
        if moves { Some(self) } else { None }
    }

    fn selectors(&mut self) -> Option<&mut dyn Selectors> {
        if self.drives(Drive::Flipper) { Some(self) } else { None }
    }

    fn shutters(&mut self) -> Option<&mut dyn Shutters> {
        if self.drives(Drive::Solenoid) { Some(self) } else { None }
    }
}
