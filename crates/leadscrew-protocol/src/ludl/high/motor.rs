//! Text commands for motors.

use super::{Axis, Each, Fixed, High, Point, Reading, ServoTerm, Shape, Target};
use crate::declare::I24;

commands! {
    /// Text commands for motors.
    pub enum MotorCommand: High, "Text: motors", "section 9";

    /// Starts moves to positions.
    "MOVE" "MOVE" Move { targets: Each<Target> [I24::MIN..=I24::MAX] }, moves;
    /// Starts one or two motors along a straight line, at the speeds in points X97 and X96. It
    /// overwrites the motors' own speeds.
    "VMOVE" "VMOVE" MoveVector { targets: Each<Target> [I24::MIN..=I24::MAX] }, moves;
    /// Starts moves by distances.
    "MOVREL" "MOVREL" MoveBy { distances: Each<Target> [I24::MIN..=I24::MAX] }, moves, once;
    /// Starts moves by motor steps, with no ramp, at 25000 a second at most.
    "MOVEI" "MOVEI" MoveBySteps { distances: Each<Target> [I24::MIN..=I24::MAX] }, moves, once;
    /// Runs motors until they are stopped or meet a limit switch.
    "SPIN" "SPIN" Spin {
        /// Pulses a second, with a sign; 0 stops.
        velocities: Each<(Axis, i32)> [-5_529_600..=5_529_600],
    }, moves;
    /// Makes motors visit both limit switches and go halfway between them.
    "CENTER" "CENTER" Centre {
        /// Pulses a second, with a sign.
        velocities: Each<(Axis, i32)> [-5_529_600..=5_529_600],
    }, moves, once;
    /// Reads positions.
    "WHERE" "WHERE" Where { axes: Each<Axis> } -> Vec<Reading>, reads;
    /// Reads positions, and stores each in a point.
    "WHERE" "WHERE" StorePositions { points: Each<Point> } -> Vec<Reading>;
    /// Sets position counters.
    "HERE" "HERE" Here { positions: Each<(Axis, i32)> [I24::MIN..=I24::MAX] };
    /// Sets top speeds.
    "SPEED" "SPEED" WriteSpeed {
        /// Pulses a second.
        speeds: Each<(Axis, i32)> [85..=2_764_800],
    };
    /// Reads top speeds, in pulses a second.
    "SPEED" "SPEED" ReadSpeed { axes: Each<Axis> } -> Vec<Reading>, reads;
    /// Sets the speeds that ramps start from.
    "STSPEED" "STSPEED" WriteStartSpeed {
        /// Pulses a second.
        speeds: Each<(Axis, i32)> [1000..=2_764_800],
    };
    /// Reads start speeds, in pulses a second.
    "STSPEED" "STSPEED" ReadStartSpeed { axes: Each<Axis> } -> Vec<Reading>, reads;
    /// Sets ramps.
    "ACCEL" "ACCEL" WriteRamp {
        /// Smaller is quicker. The manual gives no unit.
        ramps: Each<(Axis, i32)> [1..=255],
    };
    /// Reads ramps.
    "ACCEL" "ACCEL" ReadRamp { axes: Each<Axis> } -> Vec<Reading>, reads;
    /// Runs motors to their negative limit switches. The counters are not zeroed.
    "HOME" "HOME" Home { axes: Each<Axis> }, moves, once, traits(Shape::Withheld);
    /// Switches joysticks on or off.
    "JOYSTICK" "JOYSTICK" Joystick { switches: Each<(Axis, bool)> };
    /// Switches the correction from encoders, and sets or reads the error at which it acts.
    "SERVO" "SERVO" Servo { terms: Each<ServoTerm> [0..=I24::MAX] } -> Vec<Reading>;
    /// Stops every motor.
    "HALT" "HALT" Halt {};
    /// Centres X and Y between their limit switches, at the speeds in points X99 and Y99, and zeroes
    /// them there. Meanwhile only `HALT` and `WHERE` are served.
    "CALIB" "CALIB" Calibrate { stage: Fixed<'S'> }, moves, once, traits(Shape::Withheld),
        source("section 12");
}
