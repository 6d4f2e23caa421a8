//! Commands that modules of quite different kinds share.

use super::{Low, ModuleKind};
use crate::declare::{FixedText, Reserved};

choice! {
    /// Whether a module is at work. An address with no module always reads busy.
    pub enum Activity: u8 { Busy = b'B', Idle = b'b' }

    /// A switch.
    pub enum Switch: u8 { Off = 0, On = 1 }
}

record! {
    /// What a module says that it is.
    pub struct Identity {
        /// Such as `EMOT_`.
        label: FixedText<5>,
        /// The configuration switches.
        switches: u8,
    }

    /// The date and version of a module's firmware.
    pub struct Firmware {
        /// The digit 0, where the module has this record.
        mark: FixedText<1>,
        month: u8,
        day: u8,
        /// Without the century.
        year: u8,
        /// Times ten.
        version: u8,
        unused: Reserved<1>,
    }
}

impl Identity {
    /// The kind of module, if it is one that the manual describes.
    pub fn kind(&self) -> Option<ModuleKind> {
        ModuleKind::labelled(&self.label.0)
    }
}

commands! {
    /// The command that every module has.
    pub enum IdentityCommand: Low, "Identity", "section II, under each module";

    /// Reads the module's kind. Sent twice in a row, it gets the firmware record the second time.
    105 "read identification" ReadIdentity {} -> Identity, reads, once;
}

commands! {
    /// The command that every module but the DMOTD has.
    pub enum VersionCommand: Low, "Version", "section II, under each module";

    /// Reads the date and version of the firmware.
    127 "read version" ReadFirmware {} -> Firmware, reads;
}

commands! {
    /// The command that every module but the EDAIO has.
    pub enum BusyCommand: Low, "Busy", "section II, under each module";

    /// Asks whether the module is at work.
    63 "read busy" ReadBusy {} -> Activity, reads;
}

commands! {
    /// The front panel of an EAFC or a NOSE.
    pub enum PanelCommand: Low, "Panel", "section II, under each module";

    /// Lets the front panel switches act, as at power-up.
    85 "enable panel" EnablePanel {};
    /// Locks the front panel switches.
    86 "disable panel" DisablePanel {};
}

commands! {
    /// The pause after a move, on an EMOT, an EMOTD or an EFILS.
    pub enum SettlingCommand: Low, "Settling", "section II, under each module";

    /// Sets the pause between the end of a move and its completion.
    95 "write settling time" WriteSettlingTime {
        /// Milliseconds. On an EMOT, 255 waits until the encoder is still.
        time: u8,
    }, called(ModuleKind::Efils, "write settle time");
    /// Reads the pause after a move, in milliseconds.
    130 "read settling time" ReadSettlingTime {} -> u8, reads,
        called(ModuleKind::Efils, "read settle time");
}
