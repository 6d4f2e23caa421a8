//! The controller's error codes.
//!
//! The manual lists them but promises only NAK. A block such as `#1:F0E` is a guess at how one
//! would arrive.

use std::fmt;

use super::Sm1;
use crate::Error;
use crate::declare::Table;

commands! {
    /// Any error code.
    pub enum ErrorCode: Sm1, "Error codes", "Error Codes";

    /// The block holds an invalid character.
    ":F01" "F01" InvalidCharacter {}, reports;
    /// The check characters do not match the block.
    ":F02" "F02" WrongChecksum {}, reports;
    /// There is no device with that number.
    ":F03" "F03" NoSuchDevice {}, reports;
    /// The command to zero the counter is malformed.
    ":F04" "F04" BadCounterReset {}, reports;
    /// The command for a single step is malformed.
    ":F05" "F05" BadSingleStep {}, reports;
    /// The command to run fast is malformed.
    ":F06" "F06" BadFastRun {}, reports;
    /// The command to run slowly is malformed.
    ":F07" "F07" BadSlowRun {}, reports;
    /// The home command is malformed.
    ":F08" "F08" BadHome {}, reports;
    /// The command to lock or unlock the keypad is malformed.
    ":F09" "F09" BadKeypadLock {}, reports;
    /// The command to switch the piezo is malformed.
    ":F0A" "F0A" BadPiezoSwitch {}, reports, guess("no piezo command is listed; it may be !Z");
    /// The command to switch the device on or off is malformed.
    ":F0B" "F0B" BadCurrentSwitch {}, reports;
    /// The relative move is malformed.
    ":F0C" "F0C" BadRelativeMove {}, reports;
    /// The absolute move is malformed.
    ":F0D" "F0D" BadAbsoluteMove {}, reports;
    /// The command is unknown.
    ":F0E" "F0E" UnknownCommand {}, reports;
    /// The command is unknown.
    ":F0F" "F0F" UnknownCommand2 {}, reports, guess("how it differs from F0E");
    /// The request is malformed.
    ":F10" "F10" BadRequest {}, reports;
    /// Neither `!` nor `?` follows the device number.
    ":F11" "F11" MissingLead {}, reports;
    /// The block does not begin with `#`.
    ":F12" "F12" MissingHash {}, reports;
    /// A digit is missing.
    ":F13" "F13" MissingDigit {}, reports;
    /// A digit is missing or out of place.
    ":F14" "F14" MissingDigit2 {}, reports, guess("how it differs from F13");
    /// The number has no sign.
    ":F15" "F15" MissingSign {}, reports;
    /// The number has no point.
    ":F16" "F16" MissingPoint {}, reports;
    /// The number is beyond 30000.00.
    ":F17" "F17" TooLarge {}, reports;
    /// Internal to the controller, and to be ignored.
    ":F18" "F18" Internal18 {}, reports;
    /// Internal to the controller, and to be ignored.
    ":F19" "F19" Internal19 {}, reports;
    /// Internal to the controller, and to be ignored.
    ":F1A" "F1A" Internal1A {}, reports;
    /// Internal to the controller, and to be ignored.
    ":F1B" "F1B" Internal1B {}, reports;
    /// Internal to the controller, and to be ignored.
    ":F1C" "F1C" Internal1C {}, reports;
    /// Internal to the controller, and to be ignored.
    ":F1D" "F1D" Internal1D {}, reports;
}

impl ErrorCode {
    /// Whether it is one of F18 to F1D, which are no concern of the host.
    pub fn is_internal(&self) -> bool {
        self.row().name >= "F18"
    }
}

impl fmt::Display for ErrorCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let spec = self.row().spec(Self::GROUP);
        write!(f, "{}: {}", spec.name, spec.summary.trim_end_matches('.').to_lowercase())
    }
}

impl From<ErrorCode> for Error {
    fn from(code: ErrorCode) -> Self {
        Self::Malformed(code.to_string())
    }
}
