//! Text commands for the interface and for modules in general.

use super::{Cell, Each, High, ModuleId, Reading, Shape};

letters! {
    /// Whether anything moves.
    pub enum Activity, "B or N" {
        /// Something does.
        Busy = "B",
        /// Nothing does.
        Idle = "N",
    }
}

commands! {
    /// Text commands for the interface and for modules in general.
    pub enum InterfaceCommand: High, "Text: interface", "sections 3 to 6";

    /// Restarts the interface and every module. The format goes back to that of the DIP switch.
    "REMRES" "REMRES" Reset {}, once, traits(Shape::Silent),
        hazard("the positions and settings of every module");
    /// Takes the oldest press of switch 1 to 4 from the queue; 0 if there is none.
    "REMKEY" "REMKEY" ReadKey {} -> u8, reads, once;
    /// Stores a byte that has no effect, and is 0 at power-up.
    "ISTAT" "ISTAT" WriteScratch { value: u8 };
    /// Reads the stored byte.
    "ISTAT" "ISTAT" ReadScratch {} -> u8, reads;
    /// Sets the pause between the bytes of replies.
    "TRXDEL" "TRXDEL" WriteDelay {
        /// In units of 0.5 ms; 4 at power-up.
        delay: u8 [1..=255],
    };
    /// Reads the pause between the bytes of replies, in units of 0.5 ms.
    "TRXDEL" "TRXDEL" ReadDelay {} -> u8, reads;
    /// Asks whether one module is at work, or any motor is in a move. A spin does not count.
    "STATUS" "STATUS" Status { module: Option<ModuleId> } -> Activity, reads, traits(Shape::Letter),
        source("section 13");
    /// Reads a module's status byte, whose bits are those of the binary format.
    "RDSTAT" "RDSTAT" ReadStatus { module: ModuleId } -> u8, reads, source("sections 7.6 and 9.15");
    /// Reads the version of the interface.
    "VER" "VER" Version {} -> String, reads, traits(Shape::Report), source("section 14");
    /// Lists the modules.
    "RCONFIG" "RCONFIG" Configuration {} -> String, reads, traits(Shape::Report),
        source("section 15");
    /// Reads stored points and digital ports.
    "READ" "READ" Read { cells: Each<Cell> } -> Vec<Reading>, reads, source("section 10.1");
    /// Writes stored points and digital outputs.
    "WRITE" "WRITE" Write { cells: Each<(Cell, i32)> }, source("section 10.2");
    /// Unlocks or locks the front panel of a filter board or of the autofocus controller.
    "PANEL" "PANEL" Panel { module: ModuleId, enabled: bool }, source("section 7.5");
}

/// The address and the label of each module in a [`Configuration`] report.
#[doc(hidden)]
pub fn configured_modules(report: &str) -> impl Iterator<Item = (u8, &str)> {
    report.lines().filter_map(|line| {
        let mut words = line.split_whitespace();
        Some((words.next()?.parse().ok()?, words.next()?))
    })
}
