//! Moving, stopping, and status.

use super::{MOTORS, MOTORS_AND_PADDLES};
use crate::apt::Apt;
use crate::apt::general::Channel;
use crate::apt::groups::*;
use crate::declare::Reserved;

const STEPPERS: &[&str] = &[STEPPER_CUBES, BENCHTOP_STEPPERS, "LTS MLJ", SOLENOIDS];
const STEPPERS_THAT_ANSWER: &[&str] = &[BENCHTOP_STEPPERS, "LTS MLJ K10CR"];
const SERVOS: &[&str] = &[DC, DC_STAGES, BRUSHLESS];
const SERVOS_AND_PADDLES: &[&str] = &[DC, DC_STAGES, BRUSHLESS, PADDLES];
const JOGGING: &[&str] =
    &[DC, DC_STAGES, STEPPER_CUBES, BENCHTOP_STEPPERS, "LTS MLJ", BRUSHLESS, PADDLES, "MFF"];
const TARGETED: &[&str] =
    &[DC, DC_STAGES, STEPPER_CUBES, BENCHTOP_STEPPERS, "LTS MLJ", BRUSHLESS, PADDLES, SOLENOIDS];
const HOMING: &[&str] =
    &[DC, DC_STAGES, STEPPER_CUBES, BENCHTOP_STEPPERS, "LTS MLJ", BRUSHLESS, PADDLES, "PDXC2"];
const STOPPABLE: &[&str] = &[
    DC,
    DC_STAGES,
    STEPPER_CUBES,
    BENCHTOP_STEPPERS,
    "LTS MLJ",
    BRUSHLESS,
    PADDLES,
    SOLENOIDS,
    INERTIAL,
    "PDXC2",
];
const WITH_BITS: &[&str] =
    &[DC, DC_STAGES, STEPPER_CUBES, BENCHTOP_STEPPERS, "LTS MLJ", BRUSHLESS, "MFF", SOLENOIDS];

choice! {
    /// Which way to move. Forward raises the count on most units, but not on all.
    pub enum Heading: u8 {
        Forward = 1,
        Reverse = 2,
        /// For the second channel of an MST602.
        SecondForward = 0x10,
        /// For the second channel of an MST602.
        SecondReverse = 0x20,
    }

    /// How to stop.
    pub enum StopMode: u8 { Immediate = 1, Profiled = 2 }
}

flags! {
    /// The status of a motor channel. Issue 37 lists which models set which bits.
    pub struct StatusBits: u32 {
        /// On a flipper, position 1; on a solenoid driver, open.
        FORWARD_LIMIT = 0x1,
        /// On a flipper, position 2.
        REVERSE_LIMIT = 0x2,
        FORWARD_SOFT_LIMIT = 0x4,
        REVERSE_SOFT_LIMIT = 0x8,
        MOVING_FORWARD = 0x10,
        MOVING_REVERSE = 0x20,
        JOGGING_FORWARD = 0x40,
        JOGGING_REVERSE = 0x80,
        CONNECTED = 0x100,
        HOMING = 0x200,
        HOMED = 0x400,
        INITIALISING = 0x800,
        /// On a stepper, the interlock.
        TRACKING = 0x1000,
        /// On a KSC101, the key is unlocked. A KDC101 never sets it.
        SETTLED = 0x2000,
        MOTION_ERROR = 0x4000,
        INSTRUMENT_ERROR = 0x8000,
        INTERLOCK = 0x1_0000,
        OVERHEATED = 0x2_0000,
        SUPPLY_VOLTAGE_FAULT = 0x4_0000,
        COMMUTATION_ERROR = 0x8_0000,
        INPUT_1 = 0x10_0000,
        INPUT_2 = 0x20_0000,
        INPUT_3 = 0x40_0000,
        INPUT_4 = 0x80_0000,
        CURRENT_LIMIT = 0x100_0000,
        ENCODER_FAULT = 0x200_0000,
        OVERCURRENT = 0x400_0000,
        SUPPLY_CURRENT_FAULT = 0x800_0000,
        POWER_GOOD = 0x1000_0000,
        ACTIVE = 0x2000_0000,
        ERROR = 0x4000_0000,
        ENABLED = 0x8000_0000,
    }
}

record! {
    /// The status at the end of a move. Some units send the channel alone, and some add 14 bytes.
    pub struct EndOfMove {
        channel: u16 = 1,
        /// Counts.
        position: Option<i32>,
        /// A stepper's encoder count, or a servo's velocity and motor current as two words.
        detail: Option<i32>,
        status_bits: Option<StatusBits>,
        unused: Option<Reserved<14>>,
    }
}

commands! {
    /// A message that starts, ends or reports motion.
    #[doc(hidden)]
    pub enum Motion: Apt, "Motors: motion and status", "Motor Control Messages";

    /// Homes the stage. MOT_MOVE_HOMED follows.
    0x0443 "MOT_MOVE_HOME" MoveHome(Channel), moves, on(HOMING);
    /// Says that homing has finished.
    0x0444 "MOT_MOVE_HOMED" MoveHomed(Channel), reports, on(HOMING);
    /// Moves by a distance. MOT_MOVE_COMPLETED follows.
    0x0448 "MOT_MOVE_RELATIVE" MoveRelative {
        channel: u16 = 1,
        /// Counts. Without it, that of MOT_SET_MOVERELPARAMS is used.
        distance: Option<i32>,
    }, moves, once, on(MOTORS);
    /// Moves to a position. MOT_MOVE_COMPLETED follows.
    0x0453 "MOT_MOVE_ABSOLUTE" MoveAbsolute {
        channel: u16 = 1,
        /// Counts. Without it, that of MOT_SET_MOVEABSPARAMS is used.
        position: Option<i32>,
    }, moves, on(TARGETED);
    /// Says that a move has finished.
    0x0464 "MOT_MOVE_COMPLETED" MoveCompleted(EndOfMove), reports, on(TARGETED);
    /// Jogs as MOT_SET_JOGPARAMS says. A flipper goes to position 1 or 2.
    0x046A "MOT_MOVE_JOG" MoveJog { channel: u8 = 1, direction: Heading },
        moves, once, on(JOGGING);
    /// Runs at the maximum velocity until stopped, or until a limit switch.
    0x0457 "MOT_MOVE_VELOCITY" MoveVelocity { channel: u8 = 1, direction: Heading },
        moves, on(MOTORS);
    /// Stops any motion. MOT_MOVE_STOPPED follows.
    0x0465 "MOT_MOVE_STOP" MoveStop { channel: u8 = 1, stop_mode: StopMode = StopMode::Profiled },
        on(STOPPABLE);
    /// Says that a motion was stopped, or that its target was refused.
    0x0466 "MOT_MOVE_STOPPED" MoveStopped(EndOfMove), reports, on(MOTORS_AND_PADDLES);
    /// Asks a stepper for its position and status.
    0x0480 "MOT_REQ_STATUSUPDATE" ReqStepperStatus(Channel) -> GetStepperStatus,
        reads, on(STEPPERS_THAT_ANSWER);
    /// Gives a stepper's position and status.
    0x0481 "MOT_GET_STATUSUPDATE" GetStepperStatus {
        channel: u16 = 1,
        /// Microsteps.
        position: i32,
        encoder_count: i32,
        status_bits: StatusBits,
        unused: Option<Reserved<14>>,
    }, reports, on(STEPPERS);
    /// Asks a servo for its position and status.
    0x0490 "MOT_REQ_DCSTATUSUPDATE" ReqServoStatus(Channel) -> GetServoStatus,
        reads, on(SERVOS_AND_PADDLES);
    /// Gives a servo's position and status.
    0x0491 "MOT_GET_DCSTATUSUPDATE" GetServoStatus {
        channel: u16 = 1,
        /// Encoder counts.
        position: i32,
        velocity: i16,
        /// In mA, on units designed since 2020.
        motor_current: i16,
        status_bits: StatusBits,
    }, reports, on(SERVOS_AND_PADDLES),
        guess("the velocity's scale, on which the manual contradicts itself");
    /// Says that the host is alive. Over USB, a unit sends only 50 unasked messages without it.
    0x0492 "MOT_ACK_DCSTATUSUPDATE" AckStatus {}, on(MOTORS_AND_PADDLES),
        guess("the manual lists it for servos; steppers and paddles are taken to need it too");
    /// Asks for the status bits alone.
    0x0429 "MOT_REQ_STATUSBITS" ReqStatusBits(Channel) -> GetStatusBits, reads, on(WITH_BITS);
    /// Gives the status bits alone.
    0x042A "MOT_GET_STATUSBITS" GetStatusBits { channel: u16 = 1, status_bits: StatusBits },
        reports, on(WITH_BITS);
    /// Silences end-of-move and fault messages.
    0x046B "MOT_SUSPEND_ENDOFMOVEMSGS" SuspendEndOfMove {}, on(SERVOS);
    /// Allows end-of-move and fault messages again, as at power-up.
    0x046C "MOT_RESUME_ENDOFMOVEMSGS" ResumeEndOfMove {}, on(SERVOS);
}
