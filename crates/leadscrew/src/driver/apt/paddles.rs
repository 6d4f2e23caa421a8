//! The paddles of a polarisation controller, as axes.
//!
//! The unit has one speed and one mask of enabled paddles. The driver keeps a speed for each paddle,
//! and gives it to the unit before that paddle moves.

use std::time::Duration;

use leadscrew_protocol::apt::general::{self, EnableState, SetEnableState, Switch};
use leadscrew_protocol::apt::motor::*;

use super::channel::{long, to_wire};
use super::motion::Mover;
use super::{Channel, List};
use crate::driver::abilities::unsupported;
use crate::driver::motion::{NativeAxis, State};
use crate::driver::reread::twice;
use crate::driver::settings::Measure;
use crate::{ErrorKind, Profile, Result, deg};

/// PnPQ finds that a unit hangs if it is not left alone for this long after the mask is sent.
const PAUSE: Duration = Duration::from_millis(200);
const ATTEMPTS: u8 = 3;
const TOLERANCE: f64 = 2.0;
/// Kinesis documents the moving bits, and pylablib had to add the active one.
const IN_MOTION: StatusBits = StatusBits::from_bits_retain(0x2F0).union(StatusBits::ACTIVE);

/// What the paddles of one unit share.
#[derive(Default)]
pub struct Shared {
    /// Each paddle's speed in percent. All begin with the unit's.
    speeds: Option<[u16; 3]>,
    /// The speed of the paddles that are about to start together.
    prepared: Option<u16>,
    quiet_until: Duration,
}

#[derive(Default)]
pub struct Memory {
    /// How often it has been told to switch on, in vain.
    attempts: u8,
    counts: f64,
    is_homed: bool,
    /// The last move, unless homing has come since.
    order: Option<Order>,
    /// Whether the unit has been seen to announce the end of a move.
    announces: bool,
    lost_origin: Option<&'static str>,
}

struct Order {
    target: f64,
    /// Whether it has far to go, and has been neither seen to move nor said to have arrived.
    is_unseen: bool,
}

impl Memory {
    pub fn note_completion(&mut self) {
        self.announces = true;
        self.order.iter_mut().for_each(|order| order.is_unseen = false);
    }

    /// One stray byte turns a move into a command that loads the counter with the target.
    pub fn take_lost_origin(&mut self) -> Option<&'static str> {
        let is_there = |order: &mut Order| (order.target - self.counts).abs() <= TOLERANCE;
        let jumped =
            self.order.take_if(|order| self.announces && order.is_unseen && is_there(order));
        self.lost_origin.take().or(jumped.map(|_| "its counter jumped to the target"))
    }
}

pub fn count(model: &str) -> u16 {
    if model == "MPC220" { 2 } else { 3 }
}

fn index(chan: &Channel) -> usize {
    chan.ident.trailing_zeros() as usize % 3
}

fn status(chan: &mut Channel, channel: u8) -> Result<GetServoStatus> {
    chan.ask(&ReqServoStatus(general::Channel { channel }))
}

/// Whether a paddle shows any of these bits. Two readings agree on that.
fn shows(chan: &mut Channel, channel: u8, bits: StatusBits) -> Result<bool> {
    twice(|| Ok(status(chan, channel)?.status_bits.intersects(bits)))
}

/// The mask of the other paddles that show any of these bits.
fn others_showing(chan: &mut Channel, bits: StatusBits) -> Result<u8> {
    let (own, mut mask) = (chan.ident, 0);
    for other in (0..count(chan.model)).map(|number| 1 << number).filter(|other| *other != own) {
        mask |= other * u8::from(shows(chan, other, bits)?);
    }
    Ok(mask)
}

/// The message disables every paddle that it leaves out.
fn switch(chan: &mut Channel, on: bool) -> Result<()> {
    let channel = others_showing(chan, StatusBits::ENABLED)? | (chan.ident * u8::from(on));
    while chan.now() < chan.line.paddles.quiet_until {
        let is_free = chan.line.idle(chan.line.paddles.quiet_until.saturating_sub(chan.now()))?;
        ErrorKind::Stopped.unless(is_free, "it was stopped")?;
        chan.line.pump(None)?;
    }
    chan.line.paddles.quiet_until = chan.now() + PAUSE;
    chan.tell(&SetEnableState(EnableState { channel, state: Switch::On }))
}

fn params(chan: &mut Channel) -> Result<PaddleParams> {
    twice(|| Ok(chan.ask(&ReqPaddleParams)?.0))
}

fn speeds(chan: &mut Channel) -> Result<[u16; 3]> {
    let known = chan.line.paddles.speeds;
    let speeds =
        known.map_or_else(|| params(chan).map(|own| [own.velocity.clamp(10, 100); 3]), Ok)?;
    Ok(*chan.line.paddles.speeds.insert(speeds))
}

/// Gives the unit this speed, and says whether it has it. It does not while another paddle moves.
fn load_speed(chan: &mut Channel, velocity: u16) -> Result<bool> {
    if chan.ask(&ReqPaddleParams)?.velocity == velocity {
        return Ok(true);
    }
    let held = params(chan)?;
    if held.velocity != velocity && others_showing(chan, IN_MOTION)? != 0 {
        return Ok(false);
    }
    chan.write(&SetPaddleParams(PaddleParams { velocity, ..held })).map(|()| true)
}

pub struct PaddleAxis;

impl Mover for PaddleAxis {
    fn describe(&self, chan: &mut Channel, name: String) -> Result<NativeAxis> {
        self.state(chan)?;
        Ok(NativeAxis {
            step: Some(deg(1.0 / PaddleParams::PER_DEGREE)),
            travel: Some(0.0..=PaddleParams::TRAVEL),
            tolerance: TOLERANCE,
            status_lag: Duration::from_millis(60),
            holds_speed: false,
            ..NativeAxis::new(name, 0.0..=PaddleParams::TRAVEL)
        })
    }

    fn check_move(&self, _: &mut Channel) -> Result<()> {
        Ok(())
    }

    /// Other programs disable a paddle whenever it rests, since it can hum, so a move enables it.
    fn get_ready(&self, chan: &mut Channel) -> Result<bool> {
        if chan.now() < chan.line.paddles.quiet_until {
            return Ok(false);
        } else if !self.state(chan)?.disabled {
            chan.memory.paddle.attempts = 0;
            return Ok(true);
        } else if chan.memory.paddle.attempts == ATTEMPTS {
            chan.memory.paddle.attempts = 0;
            return Err(
                ErrorKind::Disabled.error("it stays disabled; unplug the unit for a moment")
            );
        }
        chan.memory.paddle.attempts += 1;
        switch(chan, true).map(|()| false)
    }

    fn prepare(&self, chan: &mut Channel) -> Result<()> {
        let (others, own) = (chan.line.paddles.prepared.take(), speeds(chan)?[index(chan)]);
        if others.is_some_and(|others| others != own) || !load_speed(chan, own)? {
            return Err(ErrorKind::Unsupported.error(format!(
                "the {} has one speed for all paddles that move at a time; give them the same, or \
                 move them in turn",
                chan.name()
            )));
        }
        chan.line.paddles.prepared = Some(own);
        Ok(())
    }

    fn start(&self, chan: &mut Channel, target: f64) -> Result<()> {
        chan.line.paddles.prepared = None;
        let is_unseen = (target - chan.memory.paddle.counts).abs() > 2.0 * TOLERANCE;
        chan.memory.paddle.order = Some(Order { target, is_unseen });
        chan.tell(&MoveAbsolute { channel: chan.ident.into(), position: Some(long(target, 0)?) })
    }

    fn state(&self, chan: &mut Channel) -> Result<State> {
        let ident = chan.ident;
        let GetServoStatus { position, status_bits: bits, .. } = status(chan, ident)?;
        let (counts, moving) = (f64::from(position), bits.intersects(IN_MOTION));
        let (homed, disabled) =
            (bits.contains(StatusBits::HOMED), !bits.contains(StatusBits::ENABLED));
        let own = &mut chan.memory.paddle;
        let was_homed = std::mem::replace(&mut own.is_homed, homed);
        own.counts = counts;
        if let Some(order) = &mut own.order {
            let has_jumped = order.is_unseen && (counts - order.target).abs() <= TOLERANCE;
            order.is_unseen &= !moving;
            // One wrong bit turns a move into the homing command.
            if homed && !was_homed && shows(chan, ident, StatusBits::HOMED)? {
                chan.memory.paddle.lost_origin = Some("it homed unasked");
            } else if has_jumped && disabled && !shows(chan, ident, StatusBits::ENABLED)? {
                chan.memory.paddle.lost_origin = Some("it counted the move while it was disabled");
            }
        }
        Ok(State {
            counts,
            moving,
            homed: Some(homed),
            disabled,
            low_limit: bits.contains(StatusBits::REVERSE_LIMIT),
            high_limit: bits.contains(StatusBits::FORWARD_LIMIT),
            stalled: bits.contains(StatusBits::MOTION_ERROR),
            ..State::default()
        })
    }

    fn run(&self, chan: &mut Channel, _: f64) -> Result<()> {
        Err(unsupported(chan.name(), "run at a speed; move it to an angle"))
    }

    fn check_home(&self, _: &mut Channel) -> Result<()> {
        Ok(())
    }

    fn home(&self, chan: &mut Channel) -> Result<()> {
        (chan.memory.paddle.order, chan.memory.paddle.lost_origin) = (None, None);
        chan.tell(&MoveHome(chan.which()))
    }

    fn finish_home(&self, chan: &mut Channel) -> Result<()> {
        let is_done = self.state(chan)?.homed == Some(true) && !chan.memory.events.stopped;
        ErrorKind::OffTarget.unless(is_done, "homing did not finish")
    }

    fn halt(&self, chan: &mut Channel) -> Result<()> {
        chan.tell(&MoveStop { channel: chan.ident, stop_mode: StopMode::Immediate })
    }

    fn finish_stop(&self, chan: &mut Channel) -> Result<()> {
        (0..2).try_for_each(|_| self.halt(chan))
    }

    fn check_position(&self, chan: &mut Channel) -> Result<()> {
        let why = "have its position set, since its travel counts from its own zero; use an offset";
        Err(unsupported(chan.name(), why))
    }

    fn set_position(&self, chan: &mut Channel, _: f64) -> Result<()> {
        self.check_position(chan)
    }

    fn profile(&self, chan: &mut Channel) -> Result<Profile> {
        let speed = f64::from(speeds(chan)?[index(chan)]) * PaddleParams::PER_PERCENT;
        Ok(Profile { speed: Some(speed), ..Profile::default() })
    }

    /// The unit gets it at once, so that it outlives the program.
    fn set_speed(&self, chan: &mut Channel, speed: f64) -> Result<()> {
        let degrees = (speed / PaddleParams::PER_PERCENT).round() * 4.0;
        let (own, mut all) = (to_wire(degrees, 40.0..=400.0, 0.25, "deg/s")?, speeds(chan)?);
        load_speed(chan, own)?;
        all[index(chan)] = own;
        chan.line.paddles.speeds = Some(all);
        Ok(())
    }

    fn set_acceleration(&self, chan: &mut Channel, _: f64) -> Result<()> {
        Err(unsupported(chan.name(), "take an acceleration"))
    }

    fn forget(&self, chan: &mut Channel) {
        (chan.memory.paddle, chan.line.paddles) = Default::default();
    }
}

pub fn settings(list: &mut List) {
    let step = ["jog_step1", "jog_step2", "jog_step3"][list.index % 3];
    list.fields_of::<SetPaddleParams>()
        .distance("home_offset", "home_position", "Where homing ends, for all the paddles")
        .distance("jog_step", step, "The step of the unit's own jog");
    let get = |chan: &mut Channel| shows(chan, chan.ident, StatusBits::ENABLED);
    list.control(
        "enabled",
        "Whether it is powered; a move turns it on",
        Measure::Switch,
        get,
        switch,
    );
}
