//! The Ludl MAC 5000, after its programming manual, which is headed *Code Listing, User's Manual*.
//!
//! The controller is an interface card and a rack of modules. The interface speaks one of two
//! formats at a time: [`high`] is text, and [`low`] is binary frames that it passes to a module.
//! The [`setup`] commands switch between them and work in both.
//!
//! ```
//! use leadscrew_protocol::I24;
//! use leadscrew_protocol::ludl::high::{self, Axis};
//! use leadscrew_protocol::ludl::low::{self, Address, Emot};
//!
//! let both = high::Move { targets: [(Axis::X, 1000), (Axis::Y, -20)].into_iter().collect() };
//! assert_eq!(high::line(&both)?, b"MOVE X=1000 Y=-20\r");
//!
//! let frame = Address::<Emot>::new(1)?.frame(&low::WriteTarget { target: I24(1000) })?;
//! assert_eq!(frame.to_bytes(), [1, 84, 3, 0xE8, 3, 0, 58]);
//! # Ok::<(), leadscrew_protocol::Error>(())
//! ```

pub mod high;
pub mod low;
pub mod setup;

mod decoder;
mod receiver;

#[doc(hidden)]
pub use receiver::{Input, Receiver};

use std::time::Duration;

use crate::declare::Table;
use crate::{Command, Conventions, LineSettings, Parity, Protocol};

/// The Ludl MAC 5000 protocol.
pub static PROTOCOL: Protocol = Protocol {
    prefix: "ludl",
    title: "Ludl MAC 5000",
    manual: "MAC 5000 Code Listing, User's Manual",
    line: LineSettings::new(9600, Parity::None, 2),
    conventions: Conventions {
        preambles: &["BACKSPACE", setup::UseHighLevel::ROW.name, setup::UseLowLevel::ROW.name],
        ..Conventions::NONE
    },
    commands: || [high::Request::specs(), setup::SetupCommand::specs(), low::specs()].concat(),
    decoder: || Box::new(decoder::LudlDecoder::default()),
};

/// One of the two languages of the interface.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    /// Text.
    High,
    /// Binary frames. Controllers are shipped to start in this format.
    Low,
}

impl Format {
    /// How long the interface keeps an unfinished command before it drops it.
    #[doc(hidden)]
    pub const fn patience(self) -> Duration {
        Duration::from_secs(match self {
            Self::High => 10,
            Self::Low => 2,
        })
    }
}

/// Whether `given` is the command called `name`, with `_` or `-` allowed for blanks and commas.
fn is_called(name: &str, given: &str) -> bool {
    let plain = |text: &str| text.replace([' ', ',', '_', '-'], "").to_ascii_lowercase();
    plain(name) == plain(given)
}

/// What leadscrew calls the motor of the module at `address`: its letter, or else `m10` and the
/// like. The secondary motor of a DMOTD has `_2` added.
#[doc(hidden)]
pub fn motor_name(address: u8, secondary: bool) -> String {
    let letter = high::Axis::at(address).map(|axis| axis.to_string().to_lowercase());
    letter.unwrap_or_else(|| format!("m{address}")) + if secondary { "_2" } else { "" }
}

/// The acceleration, in pulses a second squared, that a ramp value of 1 is taken to give. A larger
/// value divides it. The manual gives no unit; this guess makes the default ramp last 20 ms.
#[doc(hidden)]
pub const STEEPEST_RAMP: f64 = 20e6;
