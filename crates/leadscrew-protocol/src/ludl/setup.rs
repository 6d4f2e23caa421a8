//! The commands for the interface itself. They start with 255 and work in either format, but only
//! between other commands.

use crate::declare::{Command, Dialect, LittleEndian, Row, Table};
use crate::low_level::SETUP;
use crate::{Fields, Result};

/// The dialect of the set-up commands.
#[derive(Debug)]
pub enum Setup {}

impl Dialect for Setup {
    type Code = u8;
    type Format = LittleEndian;
    type Traits = ();

    const PLAIN: () = ();

    fn show_code(row: &Row<Self>) -> String {
        row.code.to_string()
    }

    fn remarks(_: &Row<Self>) -> Option<String> {
        Some("sent after the byte 255, in either format".to_owned())
    }
}

choice! {
    /// One of the interface's four optional switches, as an ASCII digit.
    pub enum RemoteSwitch: u8 { None = b'0', One = b'1', Two = b'2', Three = b'3', Four = b'4' }
}

commands! {
    /// A command for the interface itself.
    pub enum SetupCommand: Setup, "Interface", "section II, RS-232 Interface Control Commands";

    /// Selects the text format.
    65 "switch to high-level format" UseHighLevel {};
    /// Selects the binary format.
    66 "switch to low-level format" UseLowLevel {};
    /// Restarts the interface and every module.
    82 "reset controller" Reset {}, once, hazard("the positions and settings of every module");
    /// Takes the oldest switch press from the queue.
    75 "read remote switch" ReadRemoteSwitch {} -> RemoteSwitch, reads, once;
    /// Sets the pause between the bytes of replies.
    68 "write transmission delay" WriteTransmissionDelay {
        /// In units of 0.627 ms.
        delay: u8,
    };
}

/// A command's bytes on the wire.
pub fn bytes<C: Command<Dialect = Setup>>(command: &C) -> Result<Vec<u8>> {
    Ok([SETUP, C::ROW.code].into_iter().chain(command.body()?).collect())
}

/// The row and the bytes of the command called `name`; `None` if it is no set-up command.
#[doc(hidden)]
pub fn build(name: &str, fields: &Fields) -> Option<Result<(&'static Row<Setup>, Vec<u8>)>> {
    let row = *SetupCommand::ROWS.iter().find(|row| super::is_called(row.name, name))?;
    let body = row.encode(fields.clone());
    Some(body.map(|body| (row, [SETUP, row.code].into_iter().chain(body).collect())))
}
