//! A PDXC2 in closed loop, by the steps of Thorlabs' serial example. No source settles its scale, nor
//! gives the layout of its speeds.

use std::time::Duration;

use leadscrew_protocol::apt::motor::{MoveHome, MoveStop, StopMode};
use leadscrew_protocol::apt::photonics::inertial::*;

use super::inertial;
use crate::driver::abilities::unsupported;
use crate::driver::apt::channel::long;
use crate::driver::apt::motion::Mover;
use crate::driver::apt::{Channel, List};
use crate::driver::motion::{NativeAxis, State};
use crate::{ErrorKind, Profile, Result};

const FAULTS: [(InertialStatus, &str); 4] = [
    (InertialStatus::OVERCURRENT, "too much current"),
    (InertialStatus::OVERHEATED, "overheated"),
    (InertialStatus::ABNORMAL_MOTION, "the stage moves abnormally"),
    (InertialStatus::WRONG_STAGE, "wrong stage"),
];

/// In open loop the position is in steps, and must not pass for the encoder's.
fn status(chan: &mut Channel) -> Result<ChannelStatus> {
    // One reading may be garbled.
    for _ in 0..3 {
        let status = inertial::status(chan)?;
        if status.status.contains(InertialStatus::CLOSED_LOOP) {
            return Ok(status);
        }
    }
    Err(ErrorKind::Unsupported.error(format!(
        "the {} is in open loop, where no source says whether a move is by or to its steps: if the \
         stage has an encoder, `send PZ_SET_POSCONTROLMODE mode=closed`, and open it again",
        chan.name()
    )))
}

fn no_source(chan: &Channel, what: &str) -> Result<()> {
    Err(unsupported(chan.name(), &format!("{what}, since no source gives the message")))
}

pub struct PdxcAxis;

impl Mover for PdxcAxis {
    fn describe(&self, chan: &mut Channel, name: String) -> Result<NativeAxis> {
        status(chan)?;
        Ok(NativeAxis {
            tolerance: 100.0,
            // The example's pause before it asks.
            status_lag: Duration::from_millis(50),
            holds_speed: false,
            ..NativeAxis::new(name, -1e6..=1e6)
        })
    }

    fn check_move(&self, chan: &mut Channel) -> Result<()> {
        status(chan).map(drop)
    }

    fn prepare(&self, chan: &mut Channel) -> Result<()> {
        self.check_move(chan)?;
        if !chan.is_enabled()? {
            chan.set_enabled(true)?;
        }
        Ok(())
    }

    fn start(&self, chan: &mut Channel, target: f64) -> Result<()> {
        // It cannot be read back, and without it the stage would go to the target before.
        let set = SetClosedMove { channel: 1, position: long(target, i32::MIN)? };
        (0..2).try_for_each(|_| chan.tell(&set))?;
        chan.tell(&StartMove { channel: 1, start: 1 })
    }

    fn state(&self, chan: &mut Channel) -> Result<State> {
        let ChannelStatus { position, status, .. } = status(chan)?;
        let fault = FAULTS.into_iter().find(|(bit, _)| status.contains(*bit));
        Ok(State {
            counts: position.into(),
            moving: status.is_moving(),
            homed: Some(status.contains(InertialStatus::HOMED)),
            fault: fault.map(|(_, words)| words.to_owned()),
            ..State::default()
        })
    }

    fn run(&self, chan: &mut Channel, _: f64) -> Result<()> {
        no_source(chan, "run at a speed")
    }

    fn check_home(&self, chan: &mut Channel) -> Result<()> {
        self.check_move(chan)
    }

    fn home(&self, chan: &mut Channel) -> Result<()> {
        self.prepare(chan)?;
        chan.tell(&MoveHome(chan.which()))
    }

    fn finish_home(&self, chan: &mut Channel) -> Result<()> {
        ErrorKind::OffTarget.unless(self.state(chan)?.homed == Some(true), "homing did not finish")
    }

    fn halt(&self, chan: &mut Channel) -> Result<()> {
        chan.tell(&MoveStop { channel: 1, stop_mode: StopMode::Immediate })
    }

    fn finish_stop(&self, chan: &mut Channel) -> Result<()> {
        (0..2).try_for_each(|_| self.halt(chan))
    }

    fn check_position(&self, chan: &mut Channel) -> Result<()> {
        no_source(chan, "have its position set")
    }

    fn set_position(&self, chan: &mut Channel, _: f64) -> Result<()> {
        self.check_position(chan)
    }

    fn profile(&self, _: &mut Channel) -> Result<Profile> {
        Ok(Profile::default())
    }

    fn set_speed(&self, chan: &mut Channel, _: f64) -> Result<()> {
        no_source(chan, "take a speed")
    }

    fn set_acceleration(&self, chan: &mut Channel, _: f64) -> Result<()> {
        no_source(chan, "take an acceleration")
    }
}

pub fn settings(list: &mut List) {
    list.enabled("Whether the drive is on; a move turns it on");
}
