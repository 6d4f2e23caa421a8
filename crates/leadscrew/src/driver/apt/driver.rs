//! The driver's state, and routing what the unit sends unasked.

use std::time::Duration;

use leadscrew_protocol::apt::general::{GetInfo, Response, RichResponse};
use leadscrew_protocol::apt::motor::{
    MoveCompleted, MoveRaster, MoveStopped, PaddleParams, RasterAction,
};
use leadscrew_protocol::apt::{Drive, Frame, MOTHERBOARD, Model, Stage, bay};
use leadscrew_protocol::declare::Command;
use leadscrew_protocol::{Decoded, Fields, Value};

use super::{
    Channel, ChannelState, Kind, Line, accessories, instruments, kind, motor, photonics, recovery,
    settings,
};
use crate::driver::abilities::{Description, Driver, Selectors, Shutters};
use crate::driver::motion::Motion;
use crate::driver::settings::Setting;
use crate::driver::support::ignoring;
use crate::driver::sweep::Sweeper;
use crate::{Consent, Error, ErrorKind, Result};

/// A unit falls silent after 50 unasked messages with no acknowledgement, or some after 10.
const ACKNOWLEDGE_EVERY: usize = 5;

pub struct AptDriver {
    pub line: Line,
    pub info: GetInfo,
    /// The model that it is, or else the one that it is driven as.
    pub model: Option<&'static Model>,
    /// The channels of the unit itself, or of its cards. Those that are axes come first.
    pub channels: Vec<ChannelState>,
    /// Channels that were taken for motors but cannot be driven, each with the reason.
    pub undrivable: Vec<(ChannelState, Error)>,
    pub unacknowledged: usize,
    pub restarts: recovery::Restarts,
}

impl AptDriver {
    pub fn name(&self) -> &str {
        self.line.name.as_deref().unwrap_or_default()
    }

    fn drives(&self, drive: Drive) -> bool {
        self.model.is_some_and(|model| model.drive == Some(drive))
    }

    pub fn channel(&mut self, index: usize) -> Channel<'_> {
        self.channels[index].on(&mut self.line)
    }

    pub fn acknowledge(&mut self) -> Result<()> {
        self.unacknowledged = 0;
        let mut firsts = self.channels.iter_mut().filter(|own| own.ident == 1);
        firsts.try_for_each(|own| kind::keep_alive(&mut own.on(&mut self.line)))
    }

    /// A BBD30x would go on to the next step of a raster or a synchronised move that `send` began.
    fn end_trajectories(&mut self) -> Result<()> {
        let Some(model) = self.model.filter(|model| MoveRaster::ROW.is_known_to(model.name)) else {
            return Ok(());
        };
        let raster = MoveRaster { channel: 1, action: RasterAction::Stop };
        let all = motor::stop_message((1 << model.bays) - 1, model.drive);
        let told =
            self.line.tell(&raster, MOTHERBOARD).and_then(|()| self.line.tell(&all, MOTHERBOARD));
        // The replay of a trace that has no such messages refuses them.
        ignoring(told, &[ErrorKind::Invalid]).map(drop)
    }

    /// Gives each unasked message to its channel.
    pub fn route_unasked(&mut self) {
        while let Some(frame) = self.line.unasked.pop_front() {
            self.unacknowledged += 1;
            let fault = fault_in(&frame);
            if let Some(fault) = &fault {
                log::warn!("the {} reports {fault}", self.name());
            }
            // With no bay as its source, a message could be from any card of a rack.
            let is_signed = self.channels.iter().any(|own| own.address == frame.source);
            if !is_signed && self.line.root == MOTHERBOARD && self.channels.len() > 1 {
                continue;
            }
            let senders = self.channels.iter_mut().filter(|own| {
                frame.is_from(own.address) && frame.channel().is_none_or(|ident| ident == own.ident)
            });
            for ChannelState { memory, kind, .. } in senders {
                memory.scan.collect(&frame);
                memory.events.fault = fault.clone().or(memory.events.fault.take());
                if matches!(kind, Kind::Motor | Kind::Paddle) {
                    memory.events.stopped |= frame.is::<MoveStopped>();
                }
                if *kind == Kind::Paddle && frame.is::<MoveCompleted>() {
                    memory.paddle.note_completion();
                } else if *kind == Kind::Motor
                    && let Ok(completed) = frame.read::<MoveCompleted>()
                {
                    memory.events.arrived_at = completed.position.map(f64::from);
                    memory.motor.announces |= completed.position.is_some();
                }
            }
        }
    }
}

/// What a fault message says.
fn fault_in(frame: &Frame) -> Option<String> {
    let rich = frame.read::<RichResponse>().ok();
    let rich =
        rich.map(|fault| format!("code {}, {}", fault.code, Value::from(fault.notes.0.trim())));
    rich.or_else(|| Some(format!("code {}", frame.read::<Response>().ok()?.code)))
}

impl Driver for AptDriver {
    abilities!(sweeper: Sweeper);

    fn describe(&self) -> Description {
        let GetInfo { firmware_major, firmware_interim, firmware_minor, .. } = self.info;
        let summary = match self.model {
            Some(model) if model.name == self.name() => model.summary,
            Some(_) => {
                "not a model that leadscrew knows; driven like others with its serial prefix"
            }
            None => "not a model that leadscrew knows",
        };
        let mut details = Fields::new()
            .with("kind", summary)
            .with("hardware", i64::from(self.info.hardware_version));
        // What the unit was last told it drives. That may be out of date, so it gives no scale.
        let hinted = Stage::hinted(self.info.stage_hint).filter(|_| self.drives(Drive::Dc));
        details.extend(hinted.map(|stage| ("stage_hint", stage.name)));
        details.extend((0..10).filter_map(|index| {
            let card = self.channels.iter().find(|own| own.address == bay(index))?;
            let unit = self.model.map(|model| model.name);
            (Some(card.model) != unit).then(|| (format!("bay{}", index + 1), card.model))
        }));
        details.extend(self.undrivable.first().map(|(_, why)| ("no_axis", why.to_string())));
        Description {
            model: self.name().to_owned(),
            former_model: Some(Model::former_name_of(&self.info).to_owned()),
            serial: Some(self.info.serial.to_string()),
            firmware: Some(format!("{firmware_major}.{firmware_interim}.{firmware_minor}")),
            details,
            axes: self.channels.iter().filter_map(|channel| channel.axis.clone()).collect(),
            selectors: Vec::from_iter(self.drives(Drive::Flipper).then(|| ("1".to_owned(), 2))),
            shutters: Vec::from_iter(self.drives(Drive::Solenoid).then(|| "1".to_owned())),
            instruments: instruments::describe(&self.channels),
            line_cost: Some(super::cost::line_cost()),
            ..Description::default()
        }
    }

    fn service(&mut self) -> Result<Option<Duration>> {
        let mut dues = Vec::new();
        for axis in 0..self.axis_count() {
            dues.extend(self.on_axis(axis, |mover, chan| mover.service(chan))?);
        }
        self.line.pump(None)?;
        self.route_unasked();
        if self.unacknowledged >= ACKNOWLEDGE_EVERY {
            self.acknowledge()?;
        }
        Ok(dues.into_iter().chain(self.line.next_look()).min())
    }

    fn send(&mut self, name: &str, fields: &Fields, consent: Consent) -> Result<Vec<Decoded>> {
        let decode = |reply: Frame| {
            let (name, fields) = reply.describe()?;
            Ok(Decoded::new(name, fields, Some(reply.direction()), &reply.to_bytes()))
        };
        self.submit(&self.address(name, fields)?, consent)?.into_iter().map(decode).collect()
    }

    fn restarted(&mut self) -> Result<Option<bool>> {
        let marked = self.inspect_mark()?;
        let restarted = std::mem::take(&mut self.restarts.unreported);
        Ok((marked || restarted).then_some(restarted))
    }

    fn note_restart(&mut self) {
        self.forget_axes();
    }

    fn restart_announced(&self) -> bool {
        self.restarts.unreported
    }

    fn settings(&self) -> Vec<Setting> {
        settings::list(&self.channels)
    }

    fn rate_resolutions(&self, axis: usize) -> Option<[f64; 2]> {
        if self.channels[axis].kind == Kind::Paddle {
            return Some([PaddleParams::PER_PERCENT, 0.0]);
        }
        let (speed, acceleration) = self.channels[axis].memory.motor.factors().ok()?;
        Some([speed.recip(), acceleration.recip()])
    }

    fn memory(&self) -> serde_json::Value {
        self.remembered()
    }

    fn recall(&mut self, memory: &serde_json::Value) {
        self.restore(memory);
    }

    /// A trigger port's mode is a setting, and stays as it is. Stopping a piezo has ended its waveform.
    fn abort(&mut self) -> Result<()> {
        for (own, _) in &self.undrivable {
            self.line.tell(&motor::stop_message(own.ident, None), own.address)?;
        }
        self.end_trajectories()?;
        self.channels.iter_mut().try_for_each(|own| match own.kind {
            Kind::NanoTrak => photonics::nanotrak::abort(&mut own.on(&mut self.line)),
            Kind::Solenoid => accessories::end_cycles(&mut own.on(&mut self.line)),
            _ => Ok(()),
        })
    }

    fn darken(&mut self) -> Result<()> {
        self.channels.iter_mut().try_for_each(|own| match own.kind {
            Kind::Laser => photonics::laser::switch(&mut own.on(&mut self.line), false),
            Kind::Solenoid => accessories::end_cycles(&mut own.on(&mut self.line)),
            _ => Ok(()),
        })
    }

    fn motion(&mut self) -> Option<&mut dyn Motion> {
        if self.axis_count() > 0 { Some(self) } else { None }
    }

    fn selectors(&mut self) -> Option<&mut dyn Selectors> {
        if self.drives(Drive::Flipper) { Some(self) } else { None }
    }

    fn shutters(&mut self) -> Option<&mut dyn Shutters> {
        if self.drives(Drive::Solenoid) { Some(self) } else { None }
    }
}
