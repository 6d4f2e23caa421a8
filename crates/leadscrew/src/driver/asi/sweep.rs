//! Timing a camera: a scan of one line with a pulse at each pitch, or the gate of a plain move.

use leadscrew_protocol::asi::ascii::{
    InputMode, Key, Letter, OrderScan, OutputMode, ReadScanState, ScanOrder, ToggleScan,
};
use leadscrew_protocol::asi::{Module, Packet};

use super::driver::{AsiDriver, PER_MM};
use super::slots::Slots;
use crate::axis::{Crossing, Timing};
use crate::driver::motion::Motion;
use crate::driver::support::Optional;
use crate::driver::sweep::{Outputs, Pulses, Sweeper, Undo, undo};
use crate::{ErrorKind, Result};

const X: Letter = Letter::X;
const Y: Letter = Letter::Y;
const Z: Letter = Letter::Z;
const F: Letter = Letter::F;
/// The parameters of a scan, on an MS-2000 and on a Tiger.
const SCANS: [(&str, &str); 3] = [("SCANR", "XYZF"), ("SCANV", "XYZF"), ("SCAN", "XYZF")];
const TIGER_SCANS: [(&str, &str); 3] = [("SCANR", "XYZF"), ("SCANV", "XYZFT"), ("SCAN", "YZF")];
/// In place of a Tiger's slow axis.
const NO_AXIS: f64 = 9.0;
/// Stands for all that is asked about a scan. One that cannot be read back is never started.
const SCAN_QUESTION: &str = "SCAN X?";
/// The output modes that show each of the first three axes to be at its speed.
const GATES: [OutputMode; 3] = [OutputMode::CruiseX, OutputMode::CruiseY, OutputMode::CruiseZ];
const TAKEN: &str = "another axis's sweep has the TTL output; wait, or use software timing";

/// What sweeps have displaced. A card's axes share its one output and its one scan.
#[derive(Clone)]
pub(super) struct Displaced {
    /// The axis that was last swept, whose undo is the one that counts.
    axis: usize,
    ttl: Modes,
    scan: Vec<Slots>,
    /// What its pass needs in their place.
    armed: Vec<Slots>,
}

type Modes = (InputMode, OutputMode);

fn ttl(letter: Letter, mode: impl Into<u8>) -> Slots {
    ("TTL", vec![(letter, mode.into().into())])
}

fn rounded(value: f64, decimals: i32) -> f64 {
    (value * 10_f64.powi(decimals)).round() / 10_f64.powi(decimals)
}

impl AsiDriver {
    /// Encoder counts come in by the TTL input's interrupt, which mode 0 disables. Owners switch it
    /// on with mode 1, but firmware that also acts on that input would then step its ring buffer.
    fn counting_mode(&self, card: usize) -> InputMode {
        match self.cards[card].has(Module::TtlInput) {
            true => InputMode::EncoderReport,
            false => InputMode::RingBuffer,
        }
    }

    fn modes(&mut self, card: usize) -> Result<Modes> {
        let modes = self.recall_slots(card, "TTL", &[X, Y])?;
        Ok(((modes[0] as u8).into(), (modes[1] as u8).into()))
    }

    /// Whether the TTL lines are free for pulses, and for a gate. An open shutter stays open.
    fn are_free(&self, card: usize, (input, output): Modes) -> [bool; 2] {
        let is_free = ![OutputMode::High, OutputMode::Pwm].contains(&output);
        [is_free && [InputMode::Off, self.counting_mode(card)].contains(&input), is_free]
    }

    fn can_scan(&self, axis: usize) -> bool {
        let card = &self.cards[self.motors[axis].card];
        (self.line.is_tiger || [X, Y].contains(&self.letter(axis)))
            && [Module::Scan, Module::EncoderPulses].iter().all(|own| card.has(*own))
            && !self.line.support.lacks(&card.question(SCAN_QUESTION))
    }

    fn scan_slots(&self) -> [(&'static str, Vec<Letter>); 3] {
        let all = if self.line.is_tiger { TIGER_SCANS } else { SCANS };
        all.map(|(command, letters)| (command, letters.chars().filter_map(Letter::new).collect()))
    }

    /// Whether a Tiger's card is in a scan.
    pub fn scans(&mut self, card: usize) -> Result<bool> {
        self.read_card(card, &ReadScanState { x: Key }, |state| {
            (state.len() == 1).then(|| state != "I")
        })
    }

    /// No source says that `HALT` ends a Tiger's scan, or that a scan ends without a last move.
    pub fn end_scan(&mut self, card: usize) -> Result<()> {
        let mut packet = self.for_card(card, &OrderScan { order: ScanOrder::Stop.into() })?;
        packet.repeatable = true;
        self.line.transact(&packet, Packet::reply::<OrderScan>)?;
        self.line.halt()
    }

    fn pulses(&mut self, axis: usize) -> Result<Option<Pulses>> {
        let card = self.motors[axis].card;
        let (letter, is_first) = (self.letter(axis), self.cards[card].displaced.is_none());
        let question = self.cards[card].question(SCAN_QUESTION);
        let is_answered = self.line.support.has(&question);
        let per_mm = self.optional(&question, |asi| {
            for (command, letters) in asi.scan_slots().into_iter().filter(|_| !is_answered) {
                asi.read_slots(card, command, &letters)?;
            }
            let read = if is_first { Self::read_slots } else { Self::recall_slots };
            read(asi, card, "ACCEL", &[letter])?;
            Ok(read(asi, card, "CNTS", &[letter])?[0])
        })?;
        Ok(per_mm.filter(|per_mm| *per_mm > 0.0).map(|per_mm| Pulses {
            step: PER_MM / per_mm,
            most_steps: u16::MAX.into(),
            shortest_period: 0.0,
        }))
    }

    /// One line, with no slow axis, whose run-up is the crossing's own.
    fn scan_for(&mut self, axis: usize, crossing: &Crossing) -> Result<Vec<Slots>> {
        let card = self.motors[axis].card;
        let letter = self.letter(axis);
        let per_mm = self.recall_slots(card, "CNTS", &[letter])?[0];
        let speed = self.motors[axis].speed.map_or_else(|| self.speed(axis), Ok)?;
        let ramp = speed * self.recall_slots(card, "ACCEL", &[letter])?[0].max(1.0) / 2e3;
        let run_up = (crossing.first - crossing.start).abs() / PER_MM;
        // The line ends just past the last sample, so that rounding cannot cost it its pulse.
        let stop = crossing.last() + (crossing.pitch / 2.0).clamp(-1.0, 1.0);
        let [start, stop] = [crossing.first, stop].map(|counts| rounded(counts / PER_MM, 6));
        let divider = (crossing.pitch.abs() / PER_MM * per_mm).round();
        let role = |own: Letter| (own, f64::from(own == letter));
        // A Tiger's run-up is its ramp and a time, and its T would add a move of its own.
        let (frame, axes) = match Letter::new('T').filter(|_| self.line.is_tiger) {
            Some(extra) => (
                vec![(F, ((run_up - ramp) / speed * 1e3).round().max(0.0)), (extra, 0.0)],
                vec![(Y, self.motors[axis].place.into()), (Z, NO_AXIS)],
            ),
            None => (vec![(F, rounded(run_up / ramp, 4))], vec![role(X), role(Y), role(Z)]),
        };
        Ok(vec![
            ("SCANR", vec![(X, start), (Y, stop), (Z, divider), (F, 0.0)]),
            ("SCANV", [vec![(Z, 1.0)], frame].concat()),
            // A serpentine has no reason to retrace.
            ("SCAN", [axes, vec![(F, 1.0)]].concat()),
            ("TTL", vec![(X, u8::from(self.counting_mode(card)).into()), (Y, 0.0)]),
        ])
    }

    /// A TTL mode that is not a sweep's has been set since, by a shutter or a sequence, and stays.
    fn put_back(&mut self, usual: &Displaced) -> Result<()> {
        let card = self.motors[usual.axis].card;
        if self.cards[card].displaced.as_ref().is_some_and(|latest| latest.axis != usual.axis) {
            return Ok(());
        }
        let usual = self.cards[card].displaced.take().unwrap_or_else(|| usual.clone());
        self.refresh()?;
        let ((input, output), mut wanted) = (self.modes(card)?, Vec::new());
        if input == self.counting_mode(card) && usual.ttl.0 != input {
            wanted.push(ttl(X, InputMode::Off));
        }
        if output == OutputMode::Low || GATES.contains(&output) {
            let is_shut = self.are_free(card, usual.ttl)[1];
            wanted.push(ttl(Y, if is_shut { usual.ttl.1 } else { OutputMode::Low }));
        }
        wanted.extend(usual.scan);
        self.write_slots(card, &wanted)
    }
}

impl Sweeper for AsiDriver {
    fn outputs(&mut self, axis: usize) -> Result<Outputs> {
        let card = self.motors[axis].card;
        if self.line.is_tiger && !self.can_scan(axis) {
            return Ok(Outputs::default());
        }
        self.refresh()?;
        let Some(modes) =
            self.optional(&self.cards[card].question("TTL Y?"), |asi| asi.modes(card))?
        else {
            return Ok(Outputs::default());
        };
        let [may_pulse, may_gate] = self.are_free(card, modes);
        Ok(Outputs {
            pulses: if may_pulse && self.can_scan(axis) { self.pulses(axis)? } else { None },
            steers: true,
            has_gate: may_gate && axis < GATES.len() && !self.line.is_tiger,
            shutters: self.shutter_names(),
        })
    }

    fn save(&mut self, axis: usize) -> Result<Undo> {
        let card = self.motors[axis].card;
        let mut usual = match self.cards[card].displaced.clone() {
            Some(other) if other.axis != axis && self.poll(&[other.axis])?.is_none() => {
                return Err(ErrorKind::Busy.error(TAKEN));
            }
            Some(other) => Displaced { axis, ..other },
            // These are read afresh, since a power cycle may have passed unseen.
            None => {
                self.read_slots(card, "TTL", &[X, Y])?;
                Displaced { axis, ttl: self.modes(card)?, scan: Vec::new(), armed: Vec::new() }
            }
        };
        if usual.scan.is_empty() && self.can_scan(axis) {
            for (command, letters) in self.scan_slots() {
                let values = self.read_slots(card, command, &letters)?;
                usual.scan.push((command, letters.into_iter().zip(values).collect()));
            }
        }
        self.cards[card].displaced = Some(usual.clone());
        Ok(undo(move |asi: &mut Self| asi.put_back(&usual)))
    }

    fn arm(&mut self, axis: usize, crossing: &Crossing) -> Result<()> {
        let card = self.motors[axis].card;
        // Another axis may have been swept since this one's outputs were saved.
        if self.cards[card].displaced.as_ref().is_none_or(|latest| latest.axis != axis) {
            drop(self.save(axis)?);
        }
        self.refresh()?;
        let modes = self.modes(card)?;
        let (is_free, wanted) = match (crossing.timing, self.are_free(card, modes)) {
            (Timing::Position, [is_free, _]) => (is_free, self.scan_for(axis, crossing)?),
            (_, [_, is_free]) => (is_free, vec![ttl(Y, GATES[axis])]),
        };
        let why = "a shutter or a sequence has just taken the TTL lines; use software timing";
        ErrorKind::Busy.unless(is_free, why)?;
        self.cards[card]
            .displaced
            .iter_mut()
            .for_each(|displaced| displaced.armed.clone_from(&wanted));
        self.write_slots(card, &wanted)
    }

    fn start_steered(&mut self, axis: usize) -> Result<()> {
        let card = self.motors[axis].card;
        let own = self.cards[card].displaced.clone().filter(|displaced| displaced.axis == axis);
        let own = own.ok_or_else(|| ErrorKind::Busy.error(TAKEN))?;
        self.prepare([axis])?;
        // This sends nothing, unless a line fault has come since the scan was checked.
        self.write_slots(card, &own.armed)?;
        self.motors[axis].is_scanning = true;
        match self.line.is_tiger {
            true => self.ask_card(card, &OrderScan { order: ScanOrder::Start.into() }),
            false => self.ask(&ToggleScan),
        }
    }
}
