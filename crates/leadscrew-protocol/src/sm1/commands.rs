//! What the host sends: commands, led by `!`, and requests, led by `?`.

use super::messages::{Position, Status};
use super::{MicroSteps, Sm1};

commands! {
    /// Any command or request.
    pub enum HostCommand: Sm1, "Commands and requests", "Command Parameter List";

    /// Runs fast, clockwise, until stopped or at the end of travel.
    "!F+" "!F+" RunFastClockwise {}, moves;
    /// Runs fast, counterclockwise, until stopped or at the end of travel.
    "!F-" "!F-" RunFastCounterclockwise {}, moves;
    /// Runs slowly, clockwise, until stopped or at the end of travel.
    "!S+" "!S+" RunSlowClockwise {}, moves;
    /// Runs slowly, counterclockwise, until stopped or at the end of travel.
    "!S-" "!S-" RunSlowCounterclockwise {}, moves;
    /// Makes a single step clockwise.
    "!E+" "!E+" StepClockwise {}, moves, once, guess("the step is one micro step");
    /// Makes a single step counterclockwise.
    "!E-" "!E-" StepCounterclockwise {}, moves, once, guess("the step is one micro step");
    /// Stops the motor.
    "!A" "!A" Stop {};
    /// Interrupts the function in progress.
    "!\x1b" "!<ESC>" Interrupt {};

    /// Runs clockwise to the end of travel, and waits there for `!HR`.
    "!H+" "!H+" HomeClockwise {}, moves, once, guess("the counter is not zeroed");
    /// Runs counterclockwise to the end of travel, and waits there for `!HR`.
    "!H-" "!H-" HomeCounterclockwise {}, moves, once, guess("the counter is not zeroed");
    /// Returns from home.
    "!HR" "!HR" HomeReturn {}, moves, once, guess("it goes back to where the home run began");

    /// Moves fast to a position.
    "!GF" "!GF" MoveFast { position: MicroSteps }, moves;
    /// Moves slowly to a position.
    "!GS" "!GS" MoveSlow { position: MicroSteps }, moves;
    /// Moves to a position at the speed set by `!OX`.
    "!GX" "!GX" MovePresetFast { position: MicroSteps }, moves, source("Additional Commands");
    /// Moves to a position at the speed set by `!UX`.
    "!GY" "!GY" MovePresetSlow { position: MicroSteps }, moves, source("Additional Commands");
    /// Moves fast by a distance.
    "!EF" "!EF" MoveByFast { distance: MicroSteps }, moves, once,
        guess("the manual's code may be a misprint of !DF");
    /// Moves slowly by a distance.
    "!ES" "!ES" MoveBySlow { distance: MicroSteps }, moves, once,
        guess("the manual's code may be a misprint of !DS");
    /// Moves fast by a distance, in the other spelling of `!EF`.
    "!DF" "!DF" MoveByFastAlias { distance: MicroSteps }, moves, once,
        guess("that every unit knows it"),
        source("not in the manual; from a published client");
    /// Moves slowly by a distance, in the other spelling of `!ES`.
    "!DS" "!DS" MoveBySlowAlias { distance: MicroSteps }, moves, once,
        guess("that every unit knows it"),
        source("not in the manual; from a published client");
    /// Moves by a distance at the speed set by `!OX`.
    "!DX" "!DX" MoveByPresetFast { distance: MicroSteps }, moves, once,
        source("Additional Commands");
    /// Moves by a distance at the speed set by `!UX`.
    "!DY" "!DY" MoveByPresetSlow { distance: MicroSteps }, moves, once,
        source("Additional Commands");

    /// Zeroes the position counter.
    "!@S" "!@S" ZeroCounter {};
    /// Locks the keypad.
    "!L+" "!L+" LockKeypad {};
    /// Unlocks the keypad.
    "!L-" "!L-" UnlockKeypad {};
    /// Switches the motor current on.
    "!V+" "!V+" CurrentOn {};
    /// Switches the motor current off.
    "!V-" "!V-" CurrentOff {};
    /// Sets the step output high.
    "!Z+" "!Z+" StepOutputHigh {};
    /// Sets the step output low.
    "!Z-" "!Z-" StepOutputLow {};
    /// Sets the sub speed of fast moves.
    "!O" "!O" SetFastSubSpeed {
        /// One to five digits, sent as given.
        digits: String,
    }, guess("the width, range and unit of the number");
    /// Sets the sub speed of slow moves.
    "!U" "!U" SetSlowSubSpeed {
        /// One to five digits, sent as given.
        digits: String,
    }, guess("the width, range and unit of the number");
    /// Sets the length of the start and stop ramps.
    "!RU" "!RU" SetRamp {
        /// Milliseconds. No ramp is shorter than about 200.
        time: u16,
    }, source("Additional Commands");
    /// Sets the speed of `!GX` and `!DX`. The controller takes the nearest of about 150 speeds.
    "!OX" "!OX" SetPresetFastSpeed {
        /// Full steps per second, 100 to a turn.
        speed: u32 [1..=99_999],
    }, guess("the number has five digits"), source("Additional Commands");
    /// Sets the speed of `!GY` and `!DY`.
    "!UX" "!UX" SetPresetSlowSpeed {
        /// 256ths of a full step per second.
        speed: u32 [150..=20_000],
    }, guess("the number has five digits"), source("Additional Commands");

    /// Asks for the state of the device.
    "?Z" "?Z" GetStatus {} -> Status, reads;
    /// Asks for the position of the device.
    "?P" "?P" GetPosition {} -> Position, reads;
}
