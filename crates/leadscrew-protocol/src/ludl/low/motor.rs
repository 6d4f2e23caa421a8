//! Commands that the motor drivers share.

use super::ModuleKind::{Dmotd, Emotd};
use super::{JoystickSpeed, Low, Speed, Switch, Velocity};
use crate::declare::I24;

flags! {
    /// The state of an EMOT or an EMOTD. `RDSTAT` gives the same byte.
    pub struct MotorStatus: u8 {
        RUNNING = 0x01,
        SERVO_ON = 0x02,
        POWER_ON = 0x04,
        JOYSTICK_ON = 0x08,
        RAMPING = 0x10,
        /// The ramp is upward.
        RAMPING_UP = 0x20,
        /// Taken to be set at the positive end.
        CW_LIMIT = 0x40,
        /// Taken to be set at the negative end.
        CCW_LIMIT = 0x80,
    }
}

record! {
    /// Where an EMOT or an EMOTD is, and its state.
    pub struct MotorState { position: I24, status: MotorStatus }

    /// The limits that the module itself enforces.
    pub struct SoftLimits { high: I24, low: I24 }
}

commands! {
    /// Commands of every motor driver: EMOT, EMOTD, DMOTD and EAFC.
    pub enum MotorCommand: Low, "Motor", "section II, under each module";

    /// Starts a move to the target. A running motor ignores it.
    71 "start move" Start {}, moves;
    /// Ramps down to a stop.
    66 "stop" Stop {}, called(Dmotd, "stop both");
    /// Powers the motor, as at power-up.
    60 "motor power on" PowerOn {}, called(Dmotd, "primary power on");
    /// Cuts the motor's power.
    61 "motor power off" PowerOff {}, called(Dmotd, "primary power off");
    /// Sets the position counter.
    65 "write position" WritePosition { position: I24 }, called(Dmotd, "write primary position");
    /// Reads the position counter.
    97 "read position" ReadPosition {} -> I24, reads, called(Dmotd, "read primary position");
    /// Loads the target of the next move, without starting it.
    84 "write target" WriteTarget { target: I24 }, called(Dmotd, "write primary target");
    /// Reads the target.
    116 "read target" ReadTarget {} -> I24, reads, called(Dmotd, "read primary target");
    /// Moves up by the increment.
    43 "step up by increment" StepUp {}, moves, once, called(Dmotd, "step primary up");
    /// Moves down by the increment.
    45 "step down by increment" StepDown {}, moves, once, called(Dmotd, "step primary down");
    /// Sets the distance of a step.
    68 "write increment" WriteIncrement { increment: I24 }, called(Dmotd, "write primary increment");
    /// Reads the distance of a step.
    100 "read increment" ReadIncrement {} -> I24, reads, called(Dmotd, "read primary increment");
    /// Sets the ramp.
    81 "write ramp" WriteRamp {
        /// Smaller is quicker. The manual gives no unit.
        ramp: u8 [1..=255],
    }, called(Dmotd, "write primary ramp");
    /// Reads the ramp.
    113 "read ramp" ReadRamp {} -> u8, reads, called(Dmotd, "read primary ramp");
    /// Sets the speed that moves ramp up to.
    83 "write top speed" WriteTopSpeed { speed: Speed }, called(Dmotd, "write primary top speed");
    /// Reads the top speed.
    115 "read top speed" ReadTopSpeed {} -> Speed, reads, called(Dmotd, "read primary top speed");
}

commands! {
    /// The command of an EMOT, an EMOTD or a DMOTD that runs the motor with no target.
    pub enum SpinCommand: Low, "Spin", "section II, under each module";

    /// Runs until it is stopped or meets a limit switch.
    47 "spin" Spin { velocity: Velocity }, moves, called(Dmotd, "spin primary"),
        guess("that the code 0 stops the motor");
}

commands! {
    /// Commands of the drivers of one motor: EMOT, EMOTD and EAFC.
    pub enum DriveCommand: Low, "Drive", "section II, under each module";

    /// Moves by a distance. Steppers count it in motor steps, with no ramp, at 25000 a second at most.
    46 "move relative in motor steps" MoveBy { distance: I24 }, moves, once,
        called(Emotd, "move relative");
    /// Sets the speed that ramps start from.
    82 "write start speed" WriteStartSpeed { speed: Speed };
    /// Reads the start speed.
    114 "read start speed" ReadStartSpeed {} -> Speed, reads;
    /// Sets the joystick's top speed.
    69 "write joystick normal speed" WriteJoystickSpeed { speed: JoystickSpeed }, slow_on_servo;
    /// Sets the joystick's top speed while its key is held.
    70 "write joystick fast speed" WriteJoystickFastSpeed { speed: JoystickSpeed }, slow_on_servo;
    /// Reads the joystick's top speed.
    101 "read joystick normal speed" ReadJoystickSpeed {} -> JoystickSpeed, reads;
    /// Reads the joystick's top speed while its key is held.
    102 "read joystick fast speed" ReadJoystickFastSpeed {} -> JoystickSpeed, reads;
    /// Lets the joystick move the motor, as at power-up.
    74 "enable joystick" EnableJoystick {};
    /// Ignores the joystick.
    75 "disable joystick" DisableJoystick {};
    /// Makes the joystick's key speed the motor up, as at power-up.
    72 "joystick key speeds up" JoystickKeySpeedsUp {};
    /// Makes the joystick's key slow the motor down.
    76 "joystick key slows down" JoystickKeySlowsDown {};
    /// Corrects the position from the encoder.
    77 "servo on" ServoOn {};
    /// Stops correcting the position.
    78 "servo off" ServoOff {};
}

commands! {
    /// Commands of the stage drivers: EMOT and EMOTD.
    pub enum StageCommand: Low, "Stage", "section II, under each module";

    /// Runs to a limit switch: on an EMOT the one that a DIP switch picks, on an EMOTD the negative.
    39 "go to end limit" GoToLimit {}, moves, called(Emotd, "go to negative limit");
    /// Reads the position counter and the state.
    108 "read position and status" ReadState {} -> MotorState, reads;
    /// Reads the state.
    126 "read status byte" ReadStatus {} -> MotorStatus, reads;
    /// Visits both limit switches and goes halfway between them, or stops at the centre pulse.
    48 "centre axis" Centre { velocity: Velocity }, moves, once;
    /// Makes centring stop at the centre pulse.
    30 "enable centre-pulse capture" EnableCapture {};
    /// Makes centring ignore the centre pulse, as at power-up.
    31 "disable centre-pulse capture" DisableCapture {};
    /// Overwrites the position at which the centre pulse was seen.
    91 "write centre position" WriteCentre { position: I24 };
    /// Reads the position at which the centre pulse was seen.
    123 "read centre position" ReadCentre {} -> I24, reads;
    /// Reads the joystick, which rests near 128.
    122 "read joystick deflection" ReadJoystick {} -> u8, reads;
    /// Sets the motor's side of the ratio of motor steps to encoder counts. An EMOTD ignores it.
    92 "write open-loop constant" WriteOpenLoopConstant {
        /// 0 makes an EMOT move, to measure the ratio itself.
        constant: u8,
    }, moves, once;
    /// Reads the motor's side of the ratio.
    124 "read open-loop constant" ReadOpenLoopConstant {} -> u8, reads;
    /// Sets the encoder's side of the ratio. An EMOTD ignores it.
    32 "write closed-loop constant" WriteClosedLoopConstant { constant: u8 [1..=255] };
    /// Reads the encoder's side of the ratio.
    131 "read closed-loop constant" ReadClosedLoopConstant {} -> u8, reads;
    /// Sets the error at which the servo acts.
    79 "write servo activation distance" WriteServoDistance {
        /// Encoder counts.
        distance: I24 [0..=I24::MAX],
    };
    /// Reads the error at which the servo acts, in encoder counts.
    111 "read servo activation distance" ReadServoDistance {} -> I24, reads;
    /// Sets the speed of corrections, which an EMOT keeps between 100 and 1250 pulses a second.
    93 "write servo speed" WriteServoSpeed { speed: Speed };
    /// Reads the speed of corrections.
    129 "read servo speed" ReadServoSpeed {} -> Speed, reads;
    /// Switches the module's own limits on or off.
    16 "switch soft limits" SwitchSoftLimits { state: Switch };
    /// Sets the module's own limits, in either order.
    17 "write soft limits" WriteSoftLimits(SoftLimits);
    /// Reads the module's own limits.
    210 "read soft limits" ReadSoftLimits {} -> SoftLimits, reads;
}
