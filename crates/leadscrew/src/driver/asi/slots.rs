//! Numbered parameters that must hold exactly what is meant, such as those of a scan.

use std::collections::BTreeMap;

use leadscrew_protocol::Fields;
use leadscrew_protocol::asi::Packet;
use leadscrew_protocol::asi::ascii::{CountsPerMm, Letter};

use super::cards::addressed;
use super::driver::AsiDriver;
use crate::driver::reread::agreed;
use crate::{ErrorKind, Result};

/// A command's name, and some of its letters with their values.
pub(super) type Slots = (&'static str, Vec<(Letter, f64)>);
/// What each command's letters were last read as, on each card.
pub(super) type Known = BTreeMap<(&'static str, usize, Letter), f64>;

const ATTEMPTS: usize = 4;
/// How near a value must read back. A position in mm may be kept as whole encoder counts.
const SLACK: f64 = 0.000_025;

fn differing(wanted: &[(Letter, f64)], found: &[f64]) -> Vec<(Letter, f64)> {
    let pairs =
        wanted.iter().zip(found).filter(|((_, wanted), found)| (wanted - *found).abs() > SLACK);
    pairs.map(|(wanted, _)| *wanted).collect()
}

impl AsiDriver {
    /// Full names are used, since `NR` with a byte lost is a relative move, and `SN` sets speeds.
    fn slot_packet(&self, card: usize, command: &str, fields: Fields) -> Result<Packet> {
        let named = if self.line.is_tiger { Packet::named_for_tiger } else { Packet::named };
        Ok(addressed(named(command, &fields)?, self.cards[card].address))
    }

    fn ask_slots(&mut self, card: usize, command: &str, letters: &[Letter]) -> Result<Vec<f64>> {
        let fields = letters.iter().fold(Fields::new(), |all, letter| all.with(letter.name(), "?"));
        // Each of these is answered as `CNTS` is, with letters and numbers.
        self.query::<CountsPerMm, _>(self.slot_packet(card, command, fields)?, |reply| {
            letters.iter().map(|letter| reply.value(*letter)).collect()
        })
    }

    fn known_slots(
        &self,
        card: usize,
        command: &'static str,
        letters: &[Letter],
    ) -> Option<Vec<f64>> {
        letters
            .iter()
            .map(|letter| self.line.known.get(&(command, card, *letter)).copied())
            .collect()
    }

    /// Asks the controller, and again if the answer is news.
    pub fn read_slots(
        &mut self,
        card: usize,
        command: &'static str,
        letters: &[Letter],
    ) -> Result<Vec<f64>> {
        let known = self.known_slots(card, command, letters);
        let values = agreed(known, 2, || self.ask_slots(card, command, letters))?;
        self.line
            .known
            .extend(letters.iter().map(|letter| (command, card, *letter)).zip(values.clone()));
        Ok(values)
    }

    /// Asks only if they may have changed.
    pub fn recall_slots(
        &mut self,
        card: usize,
        command: &'static str,
        letters: &[Letter],
    ) -> Result<Vec<f64>> {
        self.known_slots(card, command, letters)
            .map_or_else(|| self.read_slots(card, command, letters), Ok)
    }

    /// Sends what differs, and reads it back. A garbled command may have set something else, so
    /// after any mishap all of `wanted` is read again.
    pub fn write_slots(&mut self, card: usize, wanted: &[Slots]) -> Result<()> {
        let mut doubted = "";
        'attempts: for _ in 0..ATTEMPTS {
            self.refresh()?;
            for (command, values) in wanted {
                if !self.try_slots(card, command, values)? || self.line.is_stale {
                    self.line.known.clear();
                    doubted = command;
                    continue 'attempts;
                }
            }
            return Ok(());
        }
        Err(ErrorKind::Rejected.error(format!(
            "{doubted} does not read back as it was set; check the cable, or use software timing"
        )))
    }

    /// Whether the command now holds these values.
    fn try_slots(
        &mut self,
        card: usize,
        command: &'static str,
        values: &[(Letter, f64)],
    ) -> Result<bool> {
        let letters = |values: &[(Letter, f64)]| Vec::from_iter(values.iter().map(|slot| slot.0));
        let changes = differing(values, &self.recall_slots(card, command, &letters(values))?);
        if changes.is_empty() {
            return Ok(true);
        }
        let fields =
            changes.iter().fold(Fields::new(), |all, (l, value)| all.with(l.name(), *value));
        let (set, mut known) =
            (self.slot_packet(card, command, fields)?, std::mem::take(&mut self.line.known));
        self.line.transact(&set, |content| set.reply_fields(content))?;
        let found = self.ask_slots(card, command, &letters(&changes))?;
        known.extend(changes.iter().map(|(letter, value)| ((command, card, *letter), *value)));
        self.line.known = known;
        Ok(differing(&changes, &found).is_empty())
    }
}
