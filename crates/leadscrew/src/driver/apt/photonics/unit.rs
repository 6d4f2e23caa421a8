//! Finding a unit's photonics channels, and acting on several at once.

use leadscrew_protocol::apt::Frame;
use leadscrew_protocol::apt::photonics::laser::EnableOutput;

use super::{Card, Channel, Kind, laser};
use crate::Result;
use crate::driver::apt::Unit;
use crate::driver::motion::State;

impl Unit {
    pub fn find_channels(&mut self) -> Result<()> {
        for &(address, model) in self.cards.iter().filter(|_| self.motors.is_empty()) {
            let Some((name, kind)) = model.and_then(|m| Some((m.name, Kind::of(m.name)?))) else {
                continue;
            };
            let count = match kind {
                Kind::Inertial => 4,
                _ => 1 + u8::from(["MPZ601", "BPC002"].contains(&name)),
            };
            self.channels.extend((0..count).map(|n| Channel::new(name, kind, address, 1 << n)));
        }
        self.channels.sort_by_key(|own| !matches!(own.kind, Kind::Piezo | Kind::Inertial));
        for index in 0..self.channels.len() {
            self.channels[index].axis = self.card(index).axis((index + 1).to_string())?;
        }
        Ok(())
    }

    pub fn card(&mut self, index: usize) -> Card<'_> {
        self.channels[index].on(&mut self.session)
    }

    /// Calls `act` on the first channel at each address.
    pub fn each_card(&mut self, act: fn(&mut Card) -> Result<()>) -> Result<()> {
        let mut firsts = self.channels.iter_mut().filter(|own| own.ident == 1);
        firsts.try_for_each(|own| act(&mut own.on(&mut self.session)))
    }

    /// Refuses a raw message that a laser would drop without saying why.
    pub fn vet(&mut self, frame: &Frame) -> Result<()> {
        if frame.is::<EnableOutput>() { self.each_card(laser::permit) } else { Ok(()) }
    }

    pub fn start_channels(&mut self, targets: &[(usize, f64)]) -> Result<()> {
        let mask = targets.iter().fold(0, |mask, (axis, _)| mask | self.channels[*axis].ident);
        targets.iter().try_for_each(|&(axis, _)| self.card(axis).prepare(mask))?;
        targets.iter().try_for_each(|&(axis, target)| self.card(axis).start(target))
    }

    pub fn poll_channels(&mut self, axes: &[usize]) -> Result<Option<Vec<f64>>> {
        let rest = |state: State| (!state.moving).then_some(state.counts);
        axes.iter().map(|&axis| self.card(axis).state().map(rest)).collect()
    }

    /// Every axis is told before any reply is awaited.
    pub fn stop_channels(&mut self, axes: &[usize]) -> Result<bool> {
        axes.iter().try_for_each(|&axis| self.card(axis).halt())?;
        axes.iter().try_for_each(|&axis| self.card(axis).hold()).map(|()| false)
    }
}
