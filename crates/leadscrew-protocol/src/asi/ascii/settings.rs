//! The settings that each axis has.

use super::{Ascii, Letters, Lines, Params, Readings};
use crate::asi::Shape;

choice! {
    /// What an axis does after a move.
    pub enum Hold: u8 {
        /// Corrects drift, and gives up after 18 tries in half a second.
        Limited = 0,
        /// Corrects drift for ever.
        Unlimited = 1,
        /// Keeps the servo on until `HALT`.
        ServoOn = 2,
        /// Keeps the servo on for the `WAIT` time, without being busy.
        ServoWait = 3,
    }
}

commands! {
    /// The commands that set and read the settings of axes. The controller clamps and rounds
    /// values without an error.
    pub enum SettingCommand: Ascii, "Axis settings", "MFC-2000 and MS-2000 Command Set";

    /// The top speed of moves.
    "S" "SPEED" Speed {
        /// mm/s.
        axes: Params<f64> [0..=100_000_000],
    } -> Params<f64>;
    /// The time that a ramp to the top speed takes.
    "AC" "ACCEL" Accel {
        /// ms.
        axes: Params<u16>,
    } -> Params<u16>;
    /// The length of the last leg of each move, which always runs the same way.
    "B" "BACKLASH" Backlash {
        /// mm; 0 for none.
        axes: Params<f64>,
    } -> Params<f64>;
    /// How far each move passes its target before it comes back, after any backlash leg.
    "OS" "OS" Overshoot {
        /// mm; 0 for none.
        axes: Params<f64>,
    } -> Params<f64>, source(super::ONLINE);
    /// How near its target an axis must come for a move to end.
    "PC" "PCROS" FinishError {
        /// mm. The controller ignores 0 and less.
        axes: Params<f64>,
    } -> Params<f64>;
    /// How far an axis may drift from its target before it is moved back.
    "E" "ERROR" DriftError {
        /// mm. The controller ignores 0 and less.
        axes: Params<f64>,
    } -> Params<f64>;
    /// How long an axis stays busy after a move.
    "WT" "WAIT" Wait {
        /// ms.
        axes: Params<u16>,
    } -> Params<u16>;
    /// What an axis does after a move.
    "MA" "MAINTAIN" Maintain { axes: Params<Hold> } -> Params<Hold>;
    /// The lower firmware limit.
    "SL" "SETLOW" SetLow {
        /// mm.
        axes: Params<f64>,
    } -> Params<f64>;
    /// The upper firmware limit.
    "SU" "SETUP" SetUp {
        /// mm.
        axes: Params<f64>,
    } -> Params<f64>;
    /// Where `HOME` goes.
    "HM" "SETHOME" SetHome {
        /// mm.
        axes: Params<f64>,
    } -> Params<f64>;
    /// The servo error at which a motor is disabled. Older firmware takes X for all axes.
    "RU" "RUNAWAY" Runaway {
        /// mm.
        axes: Params<f64>,
    } -> Params<f64>;
    /// The unit of positions in text commands.
    "UM" "UM" UnitsPerMm {
        /// Units in a millimetre, 10000 by default. A negative number mirrors the axis.
        axes: Params<f64>,
    } -> Params<f64>;
    /// The scale of the encoder.
    "C" "CNTS" CountsPerMm {
        /// Encoder counts in a millimetre.
        axes: Params<f64>,
    } -> Params<f64>;
    /// The direction in which the encoder counts.
    "EP" "EPOLARITY" EncoderPolarity {
        /// 1 or -1.
        axes: Params<i8> [-1..=1],
    } -> Params<i8>;
    /// The speed that one count of the motor's DAC gives.
    "D" "DACK" SpeedPerDacCount {
        /// mm/s.
        axes: Params<f64>,
    } -> Params<f64>;
    /// The servo's proportional gain.
    "KP" "KP" ProportionalGain { axes: Params<i32> } -> Params<i32>;
    /// The servo's integral gain.
    "KI" "KI" IntegralGain { axes: Params<i32> } -> Params<i32>;
    /// The servo's derivative gain.
    "KD" "KD" DerivativeGain { axes: Params<i32> } -> Params<i32>;
    /// The potentiometer of the motor drive, which keeps its value without `SAVESET`.
    "AA" "AALIGN" Alignment { axes: Params<u8> } -> Params<u8>;
    /// Aligns the motor drive by itself, which moves the stage.
    "AA" "AALIGN" Align { axes: Letters } -> Lines, moves, once, slow, shape(Shape::Lines),
        guess("the reply");
    /// Balances the motor drive's zero.
    "AZ" "AZERO" BalanceDrive { axes: Letters } -> Lines, once, slow, shape(Shape::Lines),
        guess("the reply");
    /// The address of an axis in the binary format.
    "LL" "LLADDR" BinaryAddress { axes: Params<u8> } -> Params<u8>;
    /// Renames an axis, from the next reset after `SAVESET Z`. A query reads the axis's index.
    "Z2B" "Z2B" Rename {
        /// The ASCII code of the new letter.
        axes: Params<u8> [65..=90],
    } -> Readings;
}
