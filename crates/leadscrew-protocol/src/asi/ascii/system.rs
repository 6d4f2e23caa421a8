//! The controller as a whole: identity, diagnostics, configuration and saving.

use super::{Ascii, Firmware, InfoPage, Key, Letters, Lines, Readings, Slot, Verbatim};
use crate::asi::Shape;

flags! {
    /// What the controller sends beyond its plain replies.
    pub struct Verbosity: u8 {
        /// `N` when a commanded move ends.
        MOVE_DONE = 0x01,
        /// `p` or `P` when the joystick's button is pressed.
        BUTTON = 0x02,
        /// `H` or `L` when the second TTL input changes.
        INPUT_EDGE = 0x04,
        /// Replies end in CR alone.
        NO_LINE_FEED = 0x08,
        /// The reply to a move holds its target.
        ECHO_TARGET = 0x10,
    }
}

choice! {
    /// A system option. Axes count in the controller's order.
    pub enum SystemOption: u8 {
        XPositive = 1,
        XNegative = 2,
        YPositive = 3,
        YNegative = 4,
        ZPositive = 5,
        ZNegative = 6,
        FPositive = 7,
        FNegative = 8,
        DisengageClutch = 9,
        EngageClutch = 10,
        DisplayOff = 11,
        DisplayOn = 12,
        /// Turrets and wheels take the shortest way.
        ShortestPath = 13,
        /// Turrets and wheels go the way commanded.
        CommandedPath = 14,
    }
}

commands! {
    /// The commands for the controller as a whole.
    pub enum SystemCommand: Ascii, "System", "MFC-2000 and MS-2000 Command Set";

    /// Reads the controller's name.
    "N" "WHO" Who {} -> String, reads;
    /// Reads the firmware's version.
    "V" "VERSION" Version {} -> String, reads;
    /// Reads when the firmware was compiled.
    "CD" "CDATE" CompileDate {} -> String, reads, shape(Shape::Text);
    /// Reads the name of the firmware's build.
    "BU" "BUILD" BuildName {} -> String, reads, shape(Shape::Text);
    /// Reads the axes and the optional modules.
    "BU" "BUILD" Build { x: Key<'X'> } -> Firmware, reads, shape(Shape::Lines);
    /// A number that has no effect, and is 0 after a reset or a power cycle. From firmware 9.53.
    "BU" "BUILD" Volatile {
        /// Z.
        value: Slot<'Z', u16>,
    } -> Readings, source(super::ONLINE);
    /// Reads a page about an axis, which takes over a second at 9600 baud.
    "I" "INFO" Info { axes: Letters } -> InfoPage, reads, shape(Shape::Lines);
    /// Reads the record of the servo's last steps.
    "DU" "DUMP" DumpTrajectory {} -> Lines, reads, shape(Shape::Lines), guess("the layout");
    /// Reads the log of diagnostic codes, the latest first. They are not those of `:N` replies.
    "DU" "DUMP" DumpErrors { y: Key<'Y'> } -> Lines, reads, shape(Shape::Lines),
        guess("the layout");
    /// Clears the record of the servo's steps.
    "DU" "DUMP" ClearDump { x: Key<'X'> };
    /// Restarts the controller. Positions become 0, and unsaved settings and limits are lost.
    "~" "RESET" Reset {}, once, shape(Shape::Unreliable);
    /// Saves the settings in flash memory.
    "SS" "SAVESET" SaveSettings { z: Key<'Z'> }, slow;
    /// Has the next start load the factory settings.
    "SS" "SAVESET" ForgetSettings { x: Key<'X'> }, slow,
        hazard("discards the saved settings at the next start");
    /// Undoes `SAVESET X`.
    "SS" "SAVESET" KeepSettings { y: Key<'Y'> }, slow;
    /// Whether positions and limits are saved when the power goes.
    "SP" "SAVEPOS" SavePositions {
        /// X: 1 to save nothing.
        inhibit: Slot<'X', u8> [0..=1],
    } -> SavePositions, slow;
    /// Halts, saves the positions and shuts down.
    "SP" "SAVEPOS" ShutDown {}, once, slow,
        hazard("leaves the controller dead until it is switched off and on");
    /// Reads the hardware configuration, and the flags that the firmware knows.
    "CCA" "CUSTOMA" ReadConfiguration { x: Key<'X', true> } -> Lines, reads, alias("CA"),
        shape(Shape::Lines), guess("lines end in CR, and the last in CR LF");
    /// Reads the direction of each axis, then the state of the clutch and of the display.
    "CCA" "CUSTOMA" ReadOptions { z: Key<'Z', true> } -> String, reads, alias("CA"),
        shape(Shape::Text);
    /// Sets how often each move is repeated, or a system option.
    #[derive(Default)]
    "CCA" "CUSTOMA" Options {
        /// Y: extra starts of each move, for a finer landing.
        repeats: Slot<'Y', u8>,
        /// Z.
        option: Slot<'Z', SystemOption>,
    } -> Options, alias("CA");
    /// Sets a flag of the hardware configuration, such as the screw's pitch, for the next reset.
    "CCA" "CUSTOMA" Configure {
        /// X: a code from the manual's table.
        flag: Slot<'X', u8>,
    }, once, alias("CA"), shape(Shape::Unreliable),
        hazard("changes the hardware configuration and wipes every saved setting");
    /// Whatever ASI has made it for one customer.
    "CCB" "CUSTOMB" Custom { parameters: Verbatim } -> Lines, verbatim;
    /// What the controller sends beyond its plain replies.
    #[derive(Default)]
    "VB" "VB" Verbose {
        /// X.
        modes: Slot<'X', Verbosity>,
        /// Y: the level of the second TTL input, which can only be read.
        input: Slot<'Y', u8>,
        /// Z: the decimals in the reply to `WHERE`.
        decimals: Slot<'Z', u8>,
    } -> Verbose;
    /// The stop bits of the serial line.
    "SB" "STOPBITS" StopBits {
        /// X.
        bits: Slot<'X', u8> [1..=2],
    } -> StopBits;
}
