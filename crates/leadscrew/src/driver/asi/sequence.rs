//! The ring buffer as a hardware sequence. On a Tiger, each card has one for its own axes.

use leadscrew_protocol::asi::Module;
use leadscrew_protocol::asi::ascii::{
    self, InputMode, Load, Param, Playback, RingBuffer, RingPlayback, Slot, Ttl,
};
use leadscrew_protocol::declare::Field;

use super::driver::AsiDriver;
use crate::driver::abilities::{Sequencer, Trigger};
use crate::driver::support::Optional;
use crate::{ErrorKind, Result, Value};

/// What the driver has put into the controller.
#[derive(Default)]
pub(super) struct Ring {
    /// Each card that holds positions, with their axes, a bit each.
    masks: Vec<(usize, u8)>,
    /// The cards that may be armed.
    cards: Vec<usize>,
    /// What a trigger is to do, and where it comes from.
    pub armed: Option<(InputMode, Trigger)>,
}

/// Asks what the TTL input does.
const INPUT_QUESTION: &str = "TTL X?";

/// The bit of `RBMODE F?` that says that the ring buffer is playing by itself.
const PLAYING: u8 = 128;

/// The input modes in which a pulse moves an axis.
const MOVING: [InputMode; 5] = [
    InputMode::RingBuffer,
    InputMode::RepeatMove,
    InputMode::Autofocus,
    InputMode::Stack,
    InputMode::Array,
];

/// Whether `mode` is the name of one of those.
pub(super) fn is_moving_mode(mode: &Value) -> bool {
    InputMode::from_value(mode).is_ok_and(|mode| MOVING.contains(&mode))
}

impl AsiDriver {
    fn set_input(&mut self, card: usize, mode: InputMode) -> Result<()> {
        self.ask_card(card, &Ttl { input: mode.into(), ..Ttl::default() })
    }

    /// A software trigger does what the TTL input is set to do. So that stray pulses move nothing,
    /// the input is then only set for the moment of each trigger.
    pub fn arm_input(
        &mut self,
        cards: Vec<usize>,
        mode: InputMode,
        trigger: Trigger,
    ) -> Result<()> {
        cards
            .iter()
            .try_for_each(|card| self.require(*card, Module::TtlInput, "a triggered move"))?;
        (self.ring.cards, self.ring.armed) = (cards.clone(), Some((mode, trigger)));
        let mode = if trigger == Trigger::Ttl { mode } else { InputMode::Off };
        cards.into_iter().try_for_each(|card| self.set_input(card, mode))
    }

    fn is_card_armed(&mut self, card: usize) -> Result<bool> {
        if !self.cards[card].may_have(Module::TtlInput) {
            return Ok(false);
        }
        let question = Ttl { input: Slot::ASK, ..Ttl::default() };
        let mode = self.optional(&self.cards[card].question(INPUT_QUESTION), |asi| {
            asi.read_card(card, &question, |reply| reply.input.value())
        })?;
        // Newer firmware has more modes that move.
        Ok(mode.is_some_and(|mode| MOVING.contains(&mode) || matches!(mode, InputMode::Other(_))))
    }

    fn disarm_card(&mut self, card: usize) -> Result<()> {
        self.set_input(card, InputMode::Off)?;
        self.ring.cards.retain(|own| *own != card);
        self.ring.armed.take_if(|_| self.ring.cards.is_empty());
        self.motors.iter_mut().for_each(|axis| axis.known_idle = false);
        Ok(())
    }

    /// Has each trigger make one step, which also ends a ring buffer that plays by itself. False
    /// means that the firmware does not say how it plays.
    fn step_singly(&mut self, card: usize) -> Result<bool> {
        if !self.line.is_tiger && !self.identity.is_since("9.2g") {
            return Ok(false);
        }
        let playback = |playback| RingPlayback { playback, ..RingPlayback::default() };
        let found = self.optional(&self.cards[card].question("RBMODE F?"), |asi| {
            asi.read_card(card, &playback(Slot::ASK), |reply| reply.playback.value())
        })?;
        if found.is_some_and(|found| found != Playback::Stepped) {
            self.ask_card(card, &playback(Playback::Stepped.into()))?;
            if found.is_some_and(|found| u8::from(found) >= PLAYING) {
                self.line.halt()?;
            }
        }
        Ok(found.is_some())
    }

    /// Disarms a card and ends its scan, whichever program began them.
    pub fn abort_card(&mut self, card: usize) -> Result<()> {
        if self.ring.cards.contains(&card) || self.is_card_armed(card)? {
            self.disarm_card(card)?;
            if self.cards[card].has(Module::RingBuffer) {
                self.step_singly(card)?;
            }
        } else if self.line.support.lacks(&self.cards[card].question(INPUT_QUESTION)) {
            // A unit that cannot report its TTL input's mode may still accept the command to disarm it.
            self.optional(&self.cards[card].question("TTL X=0"), |asi| asi.disarm_card(card))?;
        }
        if self.line.is_tiger && self.cards[card].has(Module::Scan) && self.scans(card)? {
            self.end_scan(card)?;
        }
        Ok(())
    }

    fn read_pointer(&mut self, card: usize) -> Result<usize> {
        let question = RingBuffer { pointer: Slot::ASK, ..RingBuffer::default() };
        self.read_card(card, &question, |reply| reply.pointer.value()).map(usize::from)
    }

    /// Refuses `count` points that a Tiger's card cannot hold, or would play as it pleases.
    fn check_card(&mut self, card: usize, count: usize) -> Result<()> {
        let Some(address) = self.cards[card].address else { return Ok(()) };
        for module in [Module::RingBuffer, Module::TtlInput] {
            self.require(card, module, "a sequence")?;
        }
        let most =
            self.cards[card].firmware.as_ref().and_then(|own| own.ring_buffer()).unwrap_or(0);
        ErrorKind::Invalid.unless(count <= most, format!("card {address} holds {most} points"))?;
        let why = format!("a sequence needs firmware 2.89 or later on card {address}");
        ErrorKind::Unsupported.unless(self.step_singly(card)?, why)
    }
}

impl Sequencer for AsiDriver {
    fn load(&mut self, axes: &[usize], points: &[Vec<f64>]) -> Result<()> {
        self.refresh()?;
        self.disarm()?;
        self.ring.masks.clear();
        let mask = |card: usize| {
            let own = axes.iter().map(|axis| &self.motors[*axis]).filter(|own| own.card == card);
            (card, own.fold(0, |mask, own| mask | 1_u8.checked_shl(own.place.into()).unwrap_or(0)))
        };
        let masks = Vec::from_iter((0..self.cards.len()).map(mask).filter(|own| own.1 != 0));
        for &(card, _) in &masks {
            self.check_card(card, points.len())?;
            self.ask_card(card, &RingBuffer { count: 0.into(), ..RingBuffer::default() })?;
        }
        for point in points {
            let units = self.in_units(axes.iter().copied().zip(point.iter().copied())).0;
            self.ask(&Load {
                axes: units.into_iter().map(|(l, at)| (l, Param::Set(at))).collect(),
            })?;
        }
        self.ring.masks = masks;
        Ok(())
    }

    /// The pointer wraps and the default mask leaves Z out, so both are written every time.
    fn arm(&mut self, trigger: Trigger) -> Result<()> {
        let masks = self.ring.masks.clone();
        ErrorKind::Invalid.unless(!masks.is_empty(), "no sequence is loaded; load it again")?;
        for &(card, mask) in &masks {
            self.step_singly(card)?;
            let start =
                RingBuffer { mask: mask.into(), pointer: 0.into(), ..RingBuffer::default() };
            self.ask_card(card, &start)?;
        }
        self.arm_input(masks.iter().map(|own| own.0).collect(), InputMode::RingBuffer, trigger)
    }

    fn trigger(&mut self) -> Result<()> {
        let Some((mode, source)) = self.ring.armed else {
            return Err(ErrorKind::Invalid.error("nothing is armed; arm it first"));
        };
        self.ring.cards.clone().into_iter().try_for_each(|card| {
            self.require(card, Module::RingBuffer, "a software trigger")?;
            if source == Trigger::Ttl {
                return self.ask_card(card, &ascii::Trigger);
            }
            self.set_input(card, mode)?;
            let triggered = self.ask_card(card, &ascii::Trigger);
            triggered.and(self.set_input(card, InputMode::Off))
        })
    }

    fn pointer(&mut self) -> Result<usize> {
        let cards = Vec::from_iter(self.ring.masks.iter().map(|own| own.0));
        if cards.len() < 2 {
            return self.read_pointer(cards.first().copied().unwrap_or(0));
        }
        let mut read = || cards.iter().map(|card| self.read_pointer(*card)).collect::<Result<_>>();
        let mut found: Vec<usize> = read()?;
        let is_even = |found: &[usize]| found.iter().all(|own| *own == found[0]);
        if !is_even(&found) {
            // A trigger may have come between two of the questions.
            let again: Vec<usize> = read()?;
            let why =
                "its cards are at different points; wire the trigger to each, and arm it again";
            ErrorKind::Fault.unless(again != found, why)?;
            found = again;
        }
        Ok(found[0])
    }

    fn disarm(&mut self) -> Result<()> {
        self.for_all(self.cards.len(), |asi, card| {
            let must = !asi.line.is_tiger || asi.ring.cards.contains(&card);
            if must || asi.is_card_armed(card)? { asi.disarm_card(card) } else { Ok(()) }
        })
    }

    fn is_armed(&mut self) -> Result<bool> {
        (0..self.cards.len()).try_fold(false, |any, card| Ok(self.is_card_armed(card)? || any))
    }
}
