//! A Tiger's filter wheels, turrets and sliders.

use leadscrew_protocol::asi::ascii::{
    CountWheelSlots, HaltWheel, Letter, Letters, Move, Number, PickWheel, ReadStatus,
    ReadWheelBusy, ReadWheelSlot, SetUp, TurnWheel, WheelPrompts, Where,
};
use leadscrew_protocol::asi::{AxisStatus, Part, PartKind};

use super::driver::AsiDriver;
use crate::driver::abilities::Selectors;
use crate::driver::reread::twice;
use crate::driver::support::{Optional, ignoring};
use crate::{ErrorKind, Result};

const NO_PROMPTS: Number = Number(6);
const MOST_SLOTS: f64 = 64.0;

#[derive(Clone, Copy)]
enum Drive {
    Wheel(u16),
    /// It takes the stages' commands, with slots for positions.
    Clocked(Letter),
}

#[derive(Clone, Copy, PartialEq)]
enum Progress {
    Resting,
    Turning,
    /// It was stopped on its way, which its caller has yet to hear.
    Interrupted,
    /// It may be between slots, though the controller names one.
    Astray,
}

pub(super) struct Selector {
    pub name: String,
    pub slots: u32,
    drive: Drive,
    progress: Progress,
}

impl Selector {
    pub fn is_astray(&self) -> bool {
        matches!(self.progress, Progress::Interrupted | Progress::Astray)
    }

    pub fn go_astray(&mut self) {
        self.progress = match self.progress {
            Progress::Turning | Progress::Interrupted => Progress::Interrupted,
            Progress::Resting | Progress::Astray => Progress::Astray,
        };
    }
}

impl AsiDriver {
    /// Adds a part as a selector if it is one. A wheel is listed whether or not it is plugged in.
    pub fn find_selector(&mut self, part: &Part) -> Result<()> {
        let (name, drive) = match (part.name.to_digit(10), part.letter()) {
            (Some(n), _) if part.kind == PartKind::Wheel => {
                (format!("wheel{n}"), Drive::Wheel(n as u16))
            }
            (_, Some(letter)) if part.kind.is_clocked() => (letter.name(), Drive::Clocked(letter)),
            _ => return Ok(()),
        };
        let count = |asi: &mut Self| match drive {
            Drive::Wheel(wheel) => {
                asi.pick_wheel(wheel)?;
                Ok(f64::from(asi.ask(&CountWheelSlots)?.0))
            }
            Drive::Clocked(letter) => Ok(asi.read(&[letter], |axes| SetUp { axes })?[0]),
        };
        let slots = self.optional(&name, |asi| twice(|| count(asi)))?;
        if let Some(slots) = slots.filter(|n| (1.0..=MOST_SLOTS).contains(n) && n.fract() == 0.0) {
            let (slots, progress) = (slots as u32, Progress::Resting);
            self.selectors.push(Selector { name, slots, drive, progress });
        } else {
            self.line.support.note(&name, false);
        }
        Ok(())
    }

    /// It is picked each time, since a restart or noise may have picked another.
    pub fn pick_wheel(&mut self, wheel: u16) -> Result<()> {
        if !self.wheels_are_quiet {
            let refusals = [ErrorKind::Rejected, ErrorKind::Unsupported];
            ignoring(self.ask(&WheelPrompts { mode: NO_PROMPTS }), &refusals)?;
            self.wheels_are_quiet = true;
        }
        let is_picked = |place: Number| (place.0 % 2 == wheel % 2).then_some(());
        self.read_slot(&PickWheel { wheel: Number(wheel) }, is_picked)
    }

    /// For a wheel, this is also whether the other one on its card turns.
    fn turns(&mut self, drive: Drive) -> Result<bool> {
        match drive {
            Drive::Wheel(wheel) => {
                self.pick_wheel(wheel)?;
                // The answer has no frame, so one stray byte could pass for it.
                Ok(self.ask(&ReadWheelBusy)?.0 != 0 || self.ask(&ReadWheelBusy)?.0 != 0)
            }
            Drive::Clocked(letter) => {
                let question = ReadStatus { axes: Letters::of([letter]) };
                self.read_slot(&question, |read| Some(read.first()?.contains(AxisStatus::BUSY)))
            }
        }
    }

    /// `HALT` has been sent, which stops a turret, and for all that is known a wheel.
    pub fn interrupt_selectors(&mut self) {
        let turning = self.selectors.iter_mut().filter(|own| own.progress == Progress::Turning);
        turning.for_each(Selector::go_astray);
    }

    /// Stops each wheel that turns, or that cannot say whether it does.
    pub fn halt_wheels(&mut self) -> Result<()> {
        self.for_all(self.selectors.len(), |asi, index| {
            let drive @ Drive::Wheel(wheel) = asi.selectors[index].drive else { return Ok(()) };
            if asi.turns(drive) == Ok(false) {
                return Ok(());
            }
            asi.pick_wheel(wheel)?;
            asi.ask(&HaltWheel)?;
            asi.selectors[index].go_astray();
            Ok(())
        })
    }
}

impl Selectors for AsiDriver {
    fn select(&mut self, selector: usize, slot: u32) -> Result<()> {
        self.refresh()?;
        self.selectors[selector].progress = Progress::Astray;
        match self.selectors[selector].drive {
            Drive::Wheel(wheel) => {
                self.pick_wheel(wheel)?;
                self.ask(&TurnWheel { slot: Number(slot as u16 - 1) })?;
            }
            Drive::Clocked(letter) => {
                _ = self.ask(&Move { axes: [(letter, slot.into())].into() })?
            }
        }
        self.selectors[selector].progress = Progress::Turning;
        Ok(())
    }

    fn slot(&mut self, selector: usize) -> Result<Option<u32>> {
        let Selector { ref name, slots, drive, progress } = self.selectors[selector];
        if progress == Progress::Interrupted {
            let why = format!("selector {name} was stopped on its way; select a slot again");
            self.selectors[selector].progress = Progress::Astray;
            return Err(ErrorKind::Stopped.error(why));
        }
        self.refresh()?;
        if progress == Progress::Astray || self.turns(drive)? {
            return Ok(None);
        }
        let slot = twice(|| match drive {
            Drive::Wheel(_) => Ok(f64::from(self.ask(&ReadWheelSlot)?.0) + 1.0),
            Drive::Clocked(letter) => {
                let question = Where { axes: Letters::of([letter]) };
                self.read_slot(&question, |read| read.first().copied())
            }
        })?;
        self.selectors[selector].progress = Progress::Resting;
        Ok(((1.0..=slots.into()).contains(&slot) && slot.fract() == 0.0).then_some(slot as u32))
    }
}
