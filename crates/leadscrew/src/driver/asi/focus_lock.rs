//! The CRISP focus lock: its state, its calibration and its settings.

use std::time::Duration;

use leadscrew_protocol::asi::ascii::{
    AskLockState, CrispState, Key, Letter, ReadCrispLine, ReadFocusAxis, ReadSignalToNoise,
    Readings, SetLockState,
};
use leadscrew_protocol::asi::{Features, Module, Packet};
use leadscrew_protocol::declare::Field;
use leadscrew_protocol::{Fields, Value};

use super::cards::addressed;
use super::driver::{AsiDriver, PER_MM};
use crate::driver::abilities::{FocusLocks, LockState};
use crate::driver::handle::Step;
use crate::driver::instruments::NativeInstrument;
use crate::driver::reread::agreed;
use crate::driver::settings::{Measure, Role, Settings};
use crate::driver::support::Optional;
use crate::{ErrorKind, InstrumentKind, Result};

/// The codes of `LOCK F` that make it ready, which also unlocks it, and that lock it.
const READY: u8 = 85;
const LOCK: u8 = 83;
const POLL: Duration = Duration::from_millis(50);
pub(super) const LONGEST_CALIBRATION: Duration = Duration::from_secs(30);

/// A step in calibrating a [`Crisp`](super::Crisp). With the sample in focus, they go in this order.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Calibration {
    /// Switches its light off.
    Idle,
    /// Fits the amplifier to the light that comes back.
    Amplifier,
    /// Rocks the focus until the next step or a stop, so that the detector can be aligned.
    Dither,
    /// Moves the focus a few microns, to learn how the error follows it.
    Gain,
    /// Makes the present focus the one that it holds.
    ResetOffset,
    /// Ends any other step, and leaves its light on.
    Ready,
}

/// Each step's code for `LOCK F`, in the order of their names.
const STEPS: [(Calibration, u8); 6] = [
    (Calibration::Idle, 79),
    (Calibration::Amplifier, 72),
    (Calibration::Dither, 102),
    (Calibration::Gain, 67),
    (Calibration::ResetOffset, 111),
    (Calibration::Ready, READY),
];
const STEP_NAMES: &[&str] = &["idle", "amplifier", "dither", "gain", "reset_offset", "ready"];
const STATE_NAMES: &[&str] = &[
    "idle",
    "ready",
    "dim",
    "locking",
    "in_focus",
    "inhibited",
    "error",
    "calibrating_amplifier",
    "amplifier_calibrated",
    "calibrating_gain",
    "dithering",
    "resetting_offset",
    "other",
];

pub(super) struct Lock {
    card: usize,
    pub axis: usize,
    last: Option<CrispState>,
    /// Why it last let go, since it was engaged.
    failure: Option<CrispState>,
    /// Whether this driver has left it dithering, which closing must end.
    pub dithers: bool,
}

/// What a state means for the axis. A letter that is not known to leave it alone may be moving it.
fn meaning(state: CrispState) -> LockState {
    use CrispState::*;
    match state {
        InFocus => LockState::Locked,
        Inhibited | Error => LockState::Lost,
        Idle | Ready | Dim | CalibratingAmplifier | AmplifierCalibrated => LockState::Off,
        // Balancing the detector, resetting the offset, and a servo lock that is off.
        ResettingOffset | Other(b'B' | b'l' | b'Z') => LockState::Off,
        _ => LockState::Searching,
    }
}

fn cure(state: CrispState) -> Option<&'static str> {
    match state {
        CrispState::Dim | CrispState::Inhibited => Some(
            "too little light comes back; bring the sample into focus, check the immersion, or \
             raise crisp_light",
        ),
        CrispState::Error => Some(
            "it reports an error, usually the end of its crisp_range; focus, and calibrate it again",
        ),
        _ => None,
    }
}

impl Lock {
    pub fn failure(&self) -> Option<String> {
        self.failure.and_then(cure).map(str::to_owned)
    }
}

impl AsiDriver {
    /// A card's CRISP drives the axis that `UNLOCK F` names, or else the one that it must be.
    pub fn find_lock(&mut self, card: usize) -> Result<()> {
        let own = Vec::from_iter((0..self.motors.len()).filter(|a| self.motors[*a].card == card));
        let is_marked = |axis: &usize| {
            self.motors[*axis].part.is_some_and(|part| part.features.contains(Features::CRISP))
        };
        if !self.cards[card].has(Module::Crisp) && !own.iter().any(is_marked) {
            return Ok(());
        }
        let place = self.optional(&self.cards[card].question("UNLOCK F?"), |asi| {
            let first = |reply: Readings| Some(reply.0.first()?.1);
            agreed(None, 2, || asi.read_card(card, &ReadFocusAxis { f: Key }, first))
        })?;
        let axis = match (place, &own[..]) {
            (_, [only]) => Some(only),
            (Some(place), _) => own.iter().find(|a| f64::from(self.motors[**a].place) == place),
            (None, _) => own.iter().find(|axis| self.letter(**axis) == Letter::Z),
        };
        let lock =
            |axis: &usize| Lock { card, axis: *axis, last: None, failure: None, dithers: false };
        self.locks.extend(axis.map(lock));
        Ok(())
    }

    /// One wrong bit makes another state of most, so a change has to be read twice.
    pub fn crisp_state(&mut self, lock: usize) -> Result<CrispState> {
        let Lock { card, last, .. } = self.locks[lock];
        let letter = |word: String| Some(u8::try_from(word.parse::<char>().ok()?).ok()?.into());
        let state = agreed(last, 2, || self.read_card(card, &AskLockState { x: Key }, letter))?;
        let own = &mut self.locks[lock];
        (own.last, own.failure) = (Some(state), cure(state).map(|_| state).or(own.failure));
        Ok(state)
    }

    fn order_lock(&mut self, lock: usize, code: u8) -> Result<()> {
        let mut packet =
            self.for_card(self.locks[lock].card, &SetLockState { state: code.into() })?;
        // It sets a state outright, so a second does no more than the first.
        packet.repeatable = true;
        self.locks[lock].last = None;
        self.line.transact(&packet, Packet::reply::<SetLockState>)?;
        self.locks[lock].dithers = false;
        Ok(())
    }

    /// Ends a search or a calibration. A lock that is in focus stays on.
    pub fn halt_locks(&mut self) -> Result<()> {
        self.for_all(self.locks.len(), |asi, lock| match FocusLocks::state(asi, lock) {
            Ok(LockState::Off | LockState::Locked | LockState::Lost) => Ok(()),
            _ => asi.order_lock(lock, READY),
        })
    }

    pub fn start_calibration(&mut self, lock: usize, step: Calibration) -> Result<()> {
        if self.shows_busy(self.locks[lock].axis)? {
            return Err(ErrorKind::Busy.error("the focus is still moving; wait for it, or stop it"));
        }
        let code = STEPS.iter().find(|own| own.0 == step).map_or(READY, |own| own.1);
        let ordered = self.order_lock(lock, code);
        self.locks[lock].dithers |= step == Calibration::Dither;
        ordered
    }

    pub fn follow_calibration(&mut self, lock: usize) -> Result<Step<()>> {
        use CrispState::*;
        let state = self.crisp_state(lock)?;
        if let Some(cure) = cure(state) {
            return Err(ErrorKind::Rejected.error(format!("the CRISP is not ready: {cure}")));
        }
        let is_done = self.locks[lock].dithers
            || matches!(state, Idle | Ready | AmplifierCalibrated | Locking | InFocus);
        Ok(if is_done { Step::Done(()) } else { Step::Again(POLL) })
    }

    fn crisp_packet(&self, lock: usize, command: &str, field: Fields) -> Result<Packet> {
        Ok(addressed(Packet::named(command, &field)?, self.cards[self.locks[lock].card].address))
    }

    /// Reads a number that comes with its label or without.
    pub fn read_crisp(&mut self, lock: usize, command: &str, letter: &str) -> Result<f64> {
        let packet = self.crisp_packet(lock, command, Fields::new().with(letter, "?"))?;
        self.query::<ReadSignalToNoise, _>(packet, |reply| Some(reply.0.first()?.1))
    }

    pub fn write_crisp(&mut self, lock: usize, command: &str, letter: &str, to: f64) -> Result<()> {
        let packet = self.crisp_packet(lock, command, Fields::new().with(letter, to))?;
        self.line.transact(&packet, |content| packet.reply_fields(content)).map(drop)
    }

    /// The light that comes back and the focus error, from the display's line, which all firmware has.
    pub fn read_signals(&mut self, lock: usize) -> Result<[f64; 2]> {
        self.read_card(self.locks[lock].card, &ReadCrispLine { x: Key }, |line| {
            let mut numbers = line.split_ascii_whitespace().skip(1).map(|word| word.parse::<i32>());
            Some([numbers.next()?.ok()?.into(), numbers.next()?.ok()?.into()])
        })
    }
}

impl FocusLocks for AsiDriver {
    fn state(&mut self, lock: usize) -> Result<LockState> {
        match self.crisp_state(lock) {
            // A trace from release 1 has no answer to this.
            Err(error) if error.kind() == ErrorKind::Unsupported => Ok(LockState::Off),
            state => state.map(meaning),
        }
    }

    /// It only locks from the ready state. Switching off leaves its light as it is.
    fn set_engaged(&mut self, lock: usize, engaged: bool) -> Result<()> {
        match (self.crisp_state(lock), engaged) {
            (Ok(CrispState::Locking | CrispState::InFocus), true) => return Ok(()),
            (Ok(state), false) if meaning(state) == LockState::Off => return Ok(()),
            (Ok(CrispState::Ready), true) => {}
            _ => self.order_lock(lock, READY)?,
        }
        if engaged {
            self.locks[lock].failure = None;
            self.order_lock(lock, LOCK)?;
        }
        Ok(())
    }
}

pub(super) fn instruments(locks: &[Lock]) -> Vec<NativeInstrument> {
    let describe = |(lock, number): (&Lock, usize)| {
        let name = if locks.len() == 1 { "crisp".to_owned() } else { format!("crisp{number}") };
        NativeInstrument {
            axis: Some(lock.axis),
            prefix: Some("crisp_".into()),
            watched: &["state", "error", "sum"],
            ..NativeInstrument::new(name, InstrumentKind::FocusLock)
        }
    };
    locks.iter().zip(1..).map(describe).collect()
}

pub(super) fn add_settings(asi: &AsiDriver, all: &mut Settings<AsiDriver>) {
    for (lock, &Lock { axis, .. }) in asi.locks.iter().enumerate() {
        let (number, length) = (Measure::Number(""), Measure::Distance(axis));
        let (kept, live, percent) = (Role::Parameter, Role::Live, Measure::Number("%"));
        // The aperture goes first, since it overwrites the two lengths after it.
        let numbers = [
            ("aperture", "LOCKRG", "y", number, kept, "The objective's numerical aperture"),
            ("calibration_range", "LOCKRG", "f", length, kept, "How far a calibration moves"),
            ("window", "AFLIM", "z", length, kept, "How near the focus counts as in focus"),
            ("range", "LOCKRG", "z", length, kept, "How far the lock may go before it lets go"),
            ("light", "UNLOCK", "x", percent, kept, "The brightness of the lock's LED"),
            ("gain", "LOCKRG", "t", number, kept, "The gain of the lock's loop"),
            ("averaging", "RT", "f", number, kept, "It averages 2 to this power samples"),
            ("interval", "UNLOCK", "y", number, kept, "The time between its corrections"),
            ("calibration", "LOCKRG", "x", number, live, "What the calibration of the gain found"),
            ("offset", "LOCK", "z", number, live, "The focus error that the lock holds"),
        ];
        for (name, command, letter, measure, role, summary) in numbers {
            let scale = if measure == length { PER_MM } else { 1.0 };
            let get = move |asi: &mut AsiDriver| Ok(asi.read_crisp(lock, command, letter)? * scale);
            let entry =
                all.add(format!("crisp_{name}"), summary, measure, get).axis(axis).role(role);
            let entry = entry.set(move |asi, value| {
                let to = value.as_float()? / scale;
                asi.write_crisp(
                    lock,
                    command,
                    letter,
                    if name == "offset" { to.round() } else { to },
                )
            });
            if measure == length {
                entry.range(0.0..=100.0 * PER_MM);
            }
        }
        let signals = [("sum", "How much light comes back"), ("error", "The focus error")];
        for (index, (name, summary)) in signals.into_iter().enumerate() {
            let get = move |asi: &mut AsiDriver| Ok(asi.read_signals(lock)?[index]);
            all.add(format!("crisp_{name}"), summary, number, get).axis(axis).role(live);
        }
        let get = move |asi: &mut AsiDriver| asi.read_crisp(lock, "EXTRA", "y");
        let summary = "The ratio of signal to noise, as of the last calibration";
        all.add("crisp_snr", summary, Measure::Number("dB"), get).axis(axis).role(live);

        all.add(
            "crisp_state",
            "What the lock is doing",
            Measure::Choice(STATE_NAMES),
            move |asi| {
                Ok(match asi.crisp_state(lock)?.to_value() {
                    Value::Named(_, name) => name,
                    _ => "other".to_owned(),
                })
            },
        )
        .axis(axis)
        .role(live);
        let summary = "The step of the calibration that it is at; setting it takes that step";
        all.add("crisp_step", summary, Measure::Choice(STEP_NAMES), move |asi| {
            Ok(match asi.crisp_state(lock)? {
                CrispState::Idle => "idle",
                CrispState::CalibratingAmplifier | CrispState::AmplifierCalibrated => "amplifier",
                CrispState::Dithering => "dither",
                _ if asi.locks[lock].dithers => "dither",
                CrispState::CalibratingGain => "gain",
                _ => "ready",
            })
        })
        .set(move |asi, name| {
            let step = STEP_NAMES.iter().position(|own| *own == name.to_string());
            asi.start_calibration(lock, step.map_or(Calibration::Ready, |step| STEPS[step].0))
        })
        .until(LONGEST_CALIBRATION, move |asi, _| asi.follow_calibration(lock))
        .moves(|name| ["dither", "gain"].contains(&&*name.to_string()))
        .axis(axis)
        .role(live);
    }
}
