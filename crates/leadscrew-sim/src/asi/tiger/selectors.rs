//! What turns to numbered slots: filter wheels, turrets and sliders.

use std::time::Duration;

use leadscrew_protocol::asi::Refusal;
use leadscrew_protocol::asi::ascii::{
    MotionCommand, Request, SettingCommand, Switch, TigerCommand,
};

use crate::asi::text::{Answer, DONE, Outcome};

const WHEEL_SLOTS: u16 = 8;
/// The seconds from one slot to the next.
const WHEEL_PACE: f64 = 0.04;
const TURRET_PACE: f64 = 0.25;
const NAK: u8 = 0x15;

/// Goes evenly from one place to another. Slots count from 0.
#[derive(Clone, Copy, Default)]
struct Turning {
    from: f64,
    to: f64,
    began: Duration,
    pace: f64,
}

impl Turning {
    fn at(&self, now: Duration) -> f64 {
        let covered = now.saturating_sub(self.began).as_secs_f64() / self.pace;
        let distance = self.to - self.from;
        if covered < distance.abs() { self.from + covered.copysign(distance) } else { self.to }
    }

    fn turns(&self, now: Duration) -> bool {
        self.at(now) != self.to
    }

    fn go(&mut self, to: f64, pace: f64, now: Duration) {
        *self = Self { from: self.at(now), to, began: now, pace };
    }

    fn halt(&mut self, now: Duration) {
        self.go(self.at(now), self.pace, now);
    }
}

/// A turret, a slider or a port switch, which takes the stages' commands with slots from 1.
pub struct Clocked {
    slots: u16,
    turning: Turning,
}

impl Clocked {
    pub fn new(slots: u16) -> Self {
        Self { slots, turning: Turning::default() }
    }

    /// Its true slot, with a fraction between two.
    pub fn slot(&self, now: Duration) -> f64 {
        self.turning.at(now) + 1.0
    }

    pub fn turns(&self, now: Duration) -> bool {
        self.turning.turns(now)
    }

    pub fn halt(&mut self, now: Duration) {
        self.turning.halt(now);
    }

    pub fn obey(&mut self, name: char, line: &str, now: Duration) -> Outcome {
        use MotionCommand::*;
        let turns = self.turns(now);
        let word = match Request::parse(line)? {
            Request::Motion(Move(order)) => {
                let slot = order.axes.0.first().map_or(0.0, |(_, slot)| slot.trunc());
                if !(1.0..=self.slots.into()).contains(&slot) {
                    return Err(Refusal::OutOfRange);
                }
                self.turning.go(slot - 1.0, TURRET_PACE, now);
                return DONE;
            }
            Request::Motion(Halt(_)) => {
                self.halt(now);
                return if turns { Err(Refusal::Halted) } else { DONE };
            }
            Request::Motion(Where(_)) => self.slot(now).round().to_string(),
            Request::Motion(ReadStatus(_)) => if turns { "7" } else { "2" }.into(),
            Request::Motion(ReadStatusLetters(read)) => {
                let is_asked = read.axes.0.iter().all(|(_, which)| *which == Switch::Ask);
                if turns {
                    "B"
                } else if is_asked {
                    "N"
                } else {
                    " "
                }
                .into()
            }
            Request::Setting(SettingCommand::SetUp(_)) => format!("{name}={}", self.slots),
            _ => return Err(Refusal::UnknownCommand),
        };
        Ok(Answer::Ack(vec![word]))
    }
}

#[derive(Clone, Copy, Default)]
struct Wheel {
    turning: Turning,
    /// What `MP` reads, which is the target even if the wheel was halted on its way.
    slot: u16,
    speed: u16,
}

/// The wheels of every card, two to a card, and their own language.
pub struct WheelPort {
    wheels: Vec<Wheel>,
    picked: usize,
    prompts: bool,
}

impl WheelPort {
    pub fn new(wheels: usize) -> Self {
        Self { wheels: vec![Wheel::default(); wheels], picked: 0, prompts: true }
    }

    pub fn restart(&mut self) {
        *self = Self::new(self.wheels.len());
    }

    pub fn outputs(&self, now: Duration) -> impl Iterator<Item = (String, f64)> {
        let wheels = self.wheels.iter().enumerate();
        wheels.map(move |(index, wheel)| (format!("wheel{index}"), wheel.turning.at(now) + 1.0))
    }

    pub fn obey(&mut self, command: &TigerCommand, line: &str, now: Duration) -> Answer {
        use TigerCommand::*;
        let echo = line.to_ascii_uppercase();
        let picked = if let PickWheel(pick) = command { pick.wheel.0.into() } else { self.picked };
        let pair = self.wheels.chunks(2).nth(picked / 2).unwrap_or_default();
        let turns = pair.iter().any(|wheel| wheel.turning.turns(now));
        let Some(wheel) = self.wheels.get_mut(picked) else {
            return Answer::Raw([echo.as_bytes(), &[NAK]].concat());
        };
        self.picked = picked;
        let number = match command {
            ReadWheelBusy(_) => return Answer::Raw(if turns { "12" } else { "0" }.into()),
            HaltWheel(_) => {
                wheel.turning.halt(now);
                return Answer::Raw(format!("{echo} ").into());
            }
            HomeWheel(_) => {
                wheel.slot = 0;
                wheel.turning.go(0.0, WHEEL_PACE, now);
                return Answer::Raw(format!("{echo} ").into());
            }
            PickWheel(_) => Some(picked as u16 % 2),
            TurnWheel(turn) if turn.slot.0 < WHEEL_SLOTS => {
                wheel.slot = turn.slot.0;
                wheel.turning.go(wheel.slot.into(), WHEEL_PACE, now);
                Some(wheel.slot)
            }
            ReadWheelSlot(_) => Some(wheel.slot),
            CountWheelSlots(_) => Some(WHEEL_SLOTS),
            SetWheelSpeed(set) if set.speed.0 <= 9 => {
                wheel.speed = set.speed.0;
                Some(wheel.speed)
            }
            ReadWheelSpeed(_) => Some(wheel.speed),
            WheelPrompts(prompts) => {
                self.prompts = prompts.mode.0 != 6;
                Some(prompts.mode.0)
            }
            _ => None,
        };
        let number = number.map_or("ERR".into(), |number| number.to_string());
        let prompt = if self.prompts { format!("{}>", picked % 2) } else { String::new() };
        Answer::Raw(format!("{echo} {number}\n\r{prompt}").into())
    }
}
