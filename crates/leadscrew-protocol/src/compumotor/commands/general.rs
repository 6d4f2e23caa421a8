//! Status bits, outputs, the joystick and the drive.

use crate::compumotor::dialect::attribute::*;
use crate::compumotor::{Compumotor, Condition, Flag, Indicator, Outputs};

record! {
    /// The tag of an echo.
    pub struct Tag { tag: u8 }
}

commands! {
    /// Status bits, outputs, the joystick and the drive.
    pub enum GeneralCommand: Compumotor, "General", "Appendix A, Command Definitions";

    /// Does nothing.
    0x00 "NO_OPERATION" NoOperation {}, presumably(ANY_TIME);
    /// Sends the tag back.
    0x01 "ECHO" Echo(Tag) -> Tag, reads, valid(ANY_MODE);
    /// Writes all three user bits of the status register.
    0x08 "WRITE_USER_BITS" WriteUserBits { bits: u8 [0..=7] }, valid(ANY_TIME | IN_SEQUENCE);
    /// Sets one user bit.
    0x09 "SET_USER_BIT" SetUserBit { bit: u8 [0..=2] }, valid(ANY_TIME | IN_SEQUENCE);
    /// Clears one user bit.
    0x0A "CLEAR_USER_BIT" ClearUserBit { bit: u8 [0..=2] }, valid(ANY_TIME | IN_SEQUENCE);
    /// Drives one output high. Both are high after a reset.
    0x0B "SET_OUTPUT" SetOutput { output: u8 [1..=2] }, valid(ANY_TIME | IN_SEQUENCE);
    /// Drives one output low.
    0x0C "CLEAR_OUTPUT" ClearOutput { output: u8 [1..=2] }, valid(ANY_TIME | IN_SEQUENCE);
    /// Writes both outputs.
    0x0D "WRITE_OUTPUTS" WriteOutputs { outputs: Outputs }, valid(ANY_TIME | IN_SEQUENCE);
    /// Makes a user bit or an output show a state of the card. Needs firmware 92-3657-01A.
    0x0F "TIE_BIT" TieBit {
        bit: Indicator,
        state: Condition,
        active_high: Flag = Flag(true),
    }, valid(ANY_TIME | IN_SEQUENCE);
    /// Takes the motor away from the joystick, even while it moves.
    0x10 "DISABLE_JOYSTICK" DisableJoystick {}, valid(ANY_MODE | DURING_SEQUENCE);
    /// Hands the motor to the joystick. The card then behaves as if it were moving.
    0x11 "ENABLE_JOYSTICK" EnableJoystick {}, moves,
        valid(ANY_MODE | IN_SEQUENCE | SINGULAR | AT_REST);
    /// Cuts or restores the motor's current. No move runs during a shutdown.
    0x12 "SHUTDOWN" Shutdown { shutdown: bool }, valid(ANY_MODE | IN_SEQUENCE | AT_REST);
    /// Lets the shutdown input cut the motor's current, in place of `SHUTDOWN`.
    0x13 "SHUTDOWN_INPUT" ShutdownInput { enable: bool }, valid(ANY_MODE | IN_SEQUENCE);
    /// Chooses which way is positive. Fields given as clockwise or not are unaffected.
    0x14 "SET_POSITIVE_DIRECTION" SetPositiveDirection { ccw_positive: bool },
        valid(ANY_MODE | IN_SEQUENCE | DURING_SEQUENCE | AT_REST);
    /// Is listed in the manual but not defined. The driver never sends it.
    0xFE "RESERVED" ReservedReport {}, hazard("does something that the manual does not describe"),
        guess("everything but the opcode");
    /// Runs the routine of the test switch: 25000 steps each way at 5000 steps/s.
    0xFF "SELF_TEST" SelfTest {}, moves, once, valid(ANY_TIME),
        hazard("moves 25000 steps each way, then fails the card until it is reset");
}
