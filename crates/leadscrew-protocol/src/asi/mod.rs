//! The ASI MS-2000, after the *MS-2000 Operation and Programming Manual* for firmware 8.0 and later,
//! and the Tiger (TG-1000), which takes most of the same text and addresses some of it to a [`Card`].
//!
//! The controller has two formats. [`ascii`] is the manual's "high level": a line of text for each
//! command and each reply. [`binary`] is its "low level", and also holds the set-up commands that
//! switch between the two.
//!
//! ```
//! use leadscrew_protocol::asi::ascii::{Letter, Move};
//! use leadscrew_protocol::asi::Packet;
//!
//! let command = Move { axes: [(Letter::X, 1234.0), (Letter::Z, -0.5)].into() };
//! assert_eq!(Packet::new(&command)?.bytes, b"M X=1234 Z=-0.5\r");
//! # Ok::<(), leadscrew_protocol::Error>(())
//! ```

pub mod ascii;
pub mod binary;

mod cards;
mod decoder;
mod listener;
mod module;
mod packet;
mod reply;

pub use cards::{Card, Features, Part, PartKind};
#[doc(hidden)]
pub use listener::{Heard, Listener};
pub use module::Module;
pub use packet::{Framing, Mode, Packet};
pub use reply::Refusal;
#[doc(hidden)]
pub use reply::{Incoming, Shape};

use crate::declare::Table;
use crate::{Command, Conventions, LineSettings, Parity, Protocol};

/// The MS-2000's entry in the list of protocols.
pub static PROTOCOL: Protocol = Protocol {
    prefix: "asi",
    title: "ASI MS-2000",
    manual: "MS-2000 Operation and Programming Manual",
    line: LineSettings::new(9600, Parity::None, 1),
    conventions: Conventions {
        preambles: &["CLEAR", "CARD", binary::UseBinary::ROW.name, binary::UseText::ROW.name],
        query: Some("?"),
        envelope: None,
    },
    commands: || {
        [ascii::Request::specs(), binary::SetupCommand::specs(), binary::BinaryCommand::specs()]
            .concat()
    },
    decoder: || Box::new(decoder::AsiDecoder::default()),
};

flags! {
    /// The status byte of an axis, in either format (manual, command RDSBYTE).
    pub struct AxisStatus: u8 {
        /// A commanded move is in progress.
        BUSY = 0x01,
        /// Clear after `MOTCTRL X-`, a binary stop or a runaway fault.
        ENABLED = 0x02,
        /// The motor is powered, which it may be after a move while it corrects drift.
        MOTOR_ON = 0x04,
        /// The joystick or knob may move the axis.
        JOYSTICK = 0x08,
        RAMPING = 0x10,
        /// The ramp is upward. The manual's table has this reversed; its example has it right.
        RAMPING_UP = 0x20,
        UPPER_LIMIT = 0x40,
        LOWER_LIMIT = 0x80,
    }
}
