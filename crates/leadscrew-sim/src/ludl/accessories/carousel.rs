//! A filter wheel or a turret.

use std::time::Duration;

use leadscrew_protocol::ludl::high::Filter;

/// While turning, a carousel reports the slot that it left.
#[derive(Clone, Copy)]
pub(super) struct Carousel {
    pub slots: u8,
    from: u8,
    to: u8,
    pub arrives: Duration,
}

impl Carousel {
    pub fn new(slots: u8) -> Self {
        Self { slots, from: 1, to: 1, arrives: Duration::ZERO }
    }

    pub fn slot(&self, now: Duration) -> u8 {
        if self.is_turning(now) { self.from } else { self.to }
    }

    pub fn is_turning(&self, now: Duration) -> bool {
        now < self.arrives
    }

    /// Turns the shorter way round. Returns false if there is no such slot.
    pub fn turn(&mut self, filter: Filter, per_slot: Duration, now: Duration) -> bool {
        let to = match filter {
            Filter::Next => self.to % self.slots + 1,
            Filter::Previous => (self.to + self.slots - 2) % self.slots + 1,
            Filter::Home => 1,
            Filter::Slot(slot) if (1..=self.slots).contains(&slot) => slot,
            Filter::Slot(_) => return false,
        };
        let apart = to.abs_diff(self.to);
        let arrives = self.arrives.max(now) + per_slot * apart.min(self.slots - apart).into();
        *self = Self { from: self.slot(now), to, arrives, ..*self };
        true
    }
}
