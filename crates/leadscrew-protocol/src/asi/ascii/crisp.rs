//! The CRISP focus lock. The commands that it shares with the older CRIFF are among the accessories.

use super::{Ascii, Key, Readings, Slot};
use crate::asi::{Module, Shape};

choice! {
    /// What a CRISP is doing, by the letter of `LOCK X?`. Calibrations have more for inner steps.
    pub enum CrispState: u8 {
        /// Its light is off.
        Idle = b'I',
        Ready = b'R',
        /// Too little light comes back for it to be ready.
        Dim = b'D',
        /// It drives the focus, and is not there yet.
        Locking = b'K',
        InFocus = b'F',
        /// It has let go, since the light no longer comes back.
        Inhibited = b'N',
        /// It has let go, usually at the end of its range.
        Error = b'E',
        CalibratingAmplifier = b'H',
        AmplifierCalibrated = b'G',
        CalibratingGain = b'C',
        Dithering = b'f',
        ResettingOffset = b'o',
    }
}

commands! {
    /// The commands of the CRISP focus lock. On a Tiger they go to its card.
    pub enum CrispCommand: Ascii, "CRISP", "not in the manual; from ASI's online reference";

    /// Reads the focus error.
    "LK" "LOCK" AskFocusError { y: Key<'Y', true> } -> Readings, reads, needs(Module::Crisp);
    /// Reads how much light comes back. From firmware 9.2o, or 3.40 on a Tiger.
    "LK" "LOCK" AskLightSum { t: Key<'T', true> } -> Readings, reads, needs(Module::Crisp);
    /// The focus error that the lock holds. Under a lock, changing it moves the focus.
    "LK" "LOCK" CrispOffset {
        /// Z.
        offset: Slot<'Z', i32>,
    } -> Readings, moves, needs(Module::Crisp);
    /// What the calibration of the amplifier found. From firmware 9.2m, or 3.38 on a Tiger.
    "LK" "LOCK" CrispAmplifier {
        /// M.
        amplifier: Slot<'M', i32>,
    } -> Readings, needs(Module::Crisp);
    /// The calibration and the reach of the lock.
    #[derive(Default)]
    "LR" "LOCKRG" CrispLoop {
        /// X: what the calibration of the gain found.
        calibration: Slot<'X', f64>,
        /// Y: the numerical aperture, which also sets F and `AFLIM Z`.
        aperture: Slot<'Y', f64>,
        /// Z: the mm that the focus may go from where it was locked.
        range: Slot<'Z', f64>,
        /// F: the mm that the focus goes in a calibration.
        calibration_range: Slot<'F', f64>,
        /// T.
        gain: Slot<'T', f64>,
    } -> Readings, needs(Module::Crisp);
    /// The light, the pace and the axis of the lock.
    #[derive(Default)]
    "UL" "UNLOCK" CrispSetup {
        /// X: per cent.
        brightness: Slot<'X', u8> [0..=100],
        /// Y: the ms between corrections, or on older firmware, the cycles that are skipped.
        interval: Slot<'Y', u16>,
        /// Z: how far the knob moves the offset.
        knob: Slot<'Z', i16>,
        /// F: the axis's index, from the next reset after `SAVESET Z`.
        axis: Slot<'F', u8>,
    } -> Readings, needs(Module::Crisp);
    /// Reads the display's line for the lock: its state, the light and the focus error.
    "EXTRA" "EXTRA" ReadCrispLine { x: Key<'X', true> } -> String, reads, shape(Shape::Text),
        needs(Module::Crisp);
    /// Reads the ratio of signal to noise that the calibration of the amplifier found.
    "EXTRA" "EXTRA" ReadSignalToNoise { y: Key<'Y', true> } -> Readings, reads, shape(Shape::Text),
        needs(Module::Crisp);
    /// The lock's integral gain.
    "EXTRA" "EXTRA" CrispIntegralGain {
        /// Z.
        gain: Slot<'Z', i32>,
    } -> Readings, needs(Module::Crisp), guess("the reply to a query");
}
