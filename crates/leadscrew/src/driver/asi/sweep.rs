//! Timing a camera: a scan of one line with a pulse at each pitch, or the gate of a plain move.

use leadscrew_protocol::asi::Module;
use leadscrew_protocol::asi::ascii::{InputMode, Letter, OutputMode, ToggleScan};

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
const SCAN_COMMANDS: [&str; 3] = ["SCANR", "SCANV", "SCAN"];
/// Stands for all that is asked about a scan. One that cannot be read back is never started.
const SCAN_QUESTION: &str = "SCAN X?";
/// The output modes that show each of the first three axes to be at its speed.
const GATES: [OutputMode; 3] = [OutputMode::CruiseX, OutputMode::CruiseY, OutputMode::CruiseZ];
const TAKEN: &str = "another axis's sweep has the TTL output; wait, or use software timing";

/// What sweeps have displaced. All the axes share the one output and the one scan.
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
    fn counting_mode(&self) -> InputMode {
        match self.firmware.has(Module::TtlInput) {
            true => InputMode::EncoderReport,
            false => InputMode::RingBuffer,
        }
    }

    fn modes(&mut self) -> Result<Modes> {
        let modes = self.recall_slots("TTL", &[X, Y])?;
        Ok(((modes[0] as u8).into(), (modes[1] as u8).into()))
    }

    /// Whether the TTL lines are free for pulses, and for a gate. An open shutter stays open.
    fn are_free(&self, (input, output): Modes) -> [bool; 2] {
        let is_free = ![OutputMode::High, OutputMode::Pwm].contains(&output);
        [is_free && [InputMode::Off, self.counting_mode()].contains(&input), is_free]
    }

    fn can_scan(&self, axis: usize) -> bool {
        [X, Y].contains(&self.letter(axis))
            && [Module::Scan, Module::EncoderPulses].iter().all(|own| self.firmware.has(*own))
            && !self.line.support.lacks(SCAN_QUESTION)
    }

    fn pulses(&mut self, axis: usize) -> Result<Option<Pulses>> {
        let (letter, is_first) = (self.letter(axis), self.displaced.is_none());
        let is_answered = self.line.support.has(SCAN_QUESTION);
        let per_mm = self.optional(SCAN_QUESTION, |asi| {
            for command in SCAN_COMMANDS.into_iter().filter(|_| !is_answered) {
                asi.read_slots(command, &[X, Y, Z, F])?;
            }
            let read = if is_first { Self::read_slots } else { Self::recall_slots };
            read(asi, "ACCEL", &[letter])?;
            Ok(read(asi, "CNTS", &[letter])?[0])
        })?;
        Ok(per_mm.filter(|per_mm| *per_mm > 0.0).map(|per_mm| Pulses {
            step: PER_MM / per_mm,
            most_steps: u16::MAX.into(),
            shortest_period: 0.0,
        }))
    }

    /// One line, with no slow axis, whose run-up is the crossing's own.
    fn scan_for(&mut self, axis: usize, crossing: &Crossing) -> Result<Vec<Slots>> {
        let letter = self.letter(axis);
        let per_mm = self.recall_slots("CNTS", &[letter])?[0];
        let speed = self.motors[axis].speed.map_or_else(|| self.speed(axis), Ok)?;
        let ramp = speed * self.recall_slots("ACCEL", &[letter])?[0].max(1.0) / 2e3;
        let run_up = (crossing.first - crossing.start).abs() / PER_MM;
        // The line ends just past the last sample, so that rounding cannot cost it its pulse.
        let stop = crossing.last() + (crossing.pitch / 2.0).clamp(-1.0, 1.0);
        let [start, stop] = [crossing.first, stop].map(|counts| rounded(counts / PER_MM, 6));
        let divider = (crossing.pitch.abs() / PER_MM * per_mm).round();
        let role = |own: Letter| (own, f64::from(own == letter));
        Ok(vec![
            ("SCANR", vec![(X, start), (Y, stop), (Z, divider), (F, 0.0)]),
            ("SCANV", vec![(Z, 1.0), (F, rounded(run_up / ramp, 4))]),
            // A serpentine has no reason to retrace.
            ("SCAN", vec![role(X), role(Y), role(Z), (F, 1.0)]),
            ("TTL", vec![(X, u8::from(self.counting_mode()).into()), (Y, 0.0)]),
        ])
    }

    /// A TTL mode that is not a sweep's has been set since, by a shutter or a sequence, and stays.
    fn put_back(&mut self, usual: &Displaced) -> Result<()> {
        if self.displaced.as_ref().is_some_and(|latest| latest.axis != usual.axis) {
            return Ok(());
        }
        let usual = self.displaced.take().unwrap_or_else(|| usual.clone());
        self.refresh()?;
        let ((input, output), mut wanted) = (self.modes()?, Vec::new());
        if input == self.counting_mode() && usual.ttl.0 != input {
            wanted.push(ttl(X, InputMode::Off));
        }
        if output == OutputMode::Low || GATES.contains(&output) {
            let is_shut = self.are_free(usual.ttl)[1];
            wanted.push(ttl(Y, if is_shut { usual.ttl.1 } else { OutputMode::Low }));
        }
        wanted.extend(usual.scan);
        self.write_slots(&wanted)
    }
}

impl Sweeper for AsiDriver {
    fn outputs(&mut self, axis: usize) -> Result<Outputs> {
        if self.firmware.is_tiger() {
            return Ok(Outputs::default());
        }
        self.refresh()?;
        let Some(modes) = self.optional("TTL Y?", Self::modes)? else {
            return Ok(Outputs::default());
        };
        let [may_pulse, may_gate] = self.are_free(modes);
        Ok(Outputs {
            pulses: if may_pulse && self.can_scan(axis) { self.pulses(axis)? } else { None },
            steers: true,
            has_gate: may_gate && axis < GATES.len(),
            shutters: self.shutter_names(),
        })
    }

    fn save(&mut self, axis: usize) -> Result<Undo> {
        let mut usual = match self.displaced.clone() {
            Some(other) if other.axis != axis && self.poll(&[other.axis])?.is_none() => {
                return Err(ErrorKind::Busy.error(TAKEN));
            }
            Some(other) => Displaced { axis, ..other },
            // These are read afresh, since a power cycle may have passed unseen.
            None => {
                self.read_slots("TTL", &[X, Y])?;
                Displaced { axis, ttl: self.modes()?, scan: Vec::new(), armed: Vec::new() }
            }
        };
        if usual.scan.is_empty() && self.can_scan(axis) {
            for command in SCAN_COMMANDS {
                let values = self.read_slots(command, &[X, Y, Z, F])?;
                usual.scan.push((command, [X, Y, Z, F].into_iter().zip(values).collect()));
            }
        }
        self.displaced = Some(usual.clone());
        Ok(undo(move |asi: &mut Self| asi.put_back(&usual)))
    }

    fn arm(&mut self, axis: usize, crossing: &Crossing) -> Result<()> {
        // Another axis may have been swept since this one's outputs were saved.
        if self.displaced.as_ref().is_none_or(|latest| latest.axis != axis) {
            drop(self.save(axis)?);
        }
        self.refresh()?;
        let modes = self.modes()?;
        let (is_free, wanted) = match (crossing.timing, self.are_free(modes)) {
            (Timing::Position, [is_free, _]) => (is_free, self.scan_for(axis, crossing)?),
            (_, [_, is_free]) => (is_free, vec![ttl(Y, GATES[axis])]),
        };
        let why = "a shutter or a sequence has just taken the TTL lines; use software timing";
        ErrorKind::Busy.unless(is_free, why)?;
        self.displaced.iter_mut().for_each(|displaced| displaced.armed.clone_from(&wanted));
        self.write_slots(&wanted)
    }

    fn start_steered(&mut self, axis: usize) -> Result<()> {
        let own = self.displaced.clone().filter(|displaced| displaced.axis == axis);
        let own = own.ok_or_else(|| ErrorKind::Busy.error(TAKEN))?;
        self.prepare([axis])?;
        // This sends nothing, unless a line fault has come since the scan was checked.
        self.write_slots(&own.armed)?;
        self.motors[axis].is_scanning = true;
        self.ask(&ToggleScan)
    }
}
