//! The Luigs & Neumann SM1, after its manual "Description Data Exchange Controller – PC".
//!
//! A *block* is `#`, a device digit, and then a [command](commands), or [messages] from the
//! controller. To pass one, the sender calls with STX, the receiver says DLE, the sender sends the
//! [`frame`], and the receiver says ACK or NAK. Positions are whole micro steps, 50 to a full step.
//!
//! ```
//! use leadscrew_protocol::sm1::{self, MicroSteps, commands::MoveFast};
//!
//! let block = sm1::encode(1, &MoveFast { position: MicroSteps(-25_670) }.into())?;
//! assert_eq!(block, b"#1!GF-00514.30");
//! assert_eq!(sm1::frame(&block), b"#1!GF-00514.3002\x10\x03");
//! # Ok::<(), leadscrew_protocol::Error>(())
//! ```

pub mod commands;
pub mod errors;
pub mod messages;

mod block;
mod decoder;
mod framing;
mod handshake;
mod number;

#[doc(hidden)]
pub use block::build;
pub use block::{DEVICES, Report, decode, encode};
pub use framing::frame;
#[doc(hidden)]
pub use framing::{NAK, STX};
#[doc(hidden)]
pub use handshake::{Event, Handshake, Outcome, TIMEOUT};
#[doc(hidden)]
pub use number::Text;
pub use number::{MICRO_STEPS_PER_STEP, MicroSteps};

use crate::declare::{CommandSpec, Dialect, Effect, Row, Table};
use crate::{Conventions, LineSettings, Parity, Protocol};

/// The SM1's protocol. The manual states no factory line settings: these have worked for others.
pub static PROTOCOL: Protocol = Protocol {
    prefix: "sm1",
    title: "Luigs & Neumann SM1",
    manual: "Description Data Exchange Controller – PC",
    line: LineSettings::new(19200, Parity::Odd, 1),
    conventions: Conventions::NONE,
    commands: specs,
    decoder: || Box::<decoder::Sm1Decoder>::default(),
};

/// The SM1's dialect. A row's code is the text that follows the device digit.
#[derive(Debug)]
pub enum Sm1 {}

impl Dialect for Sm1 {
    type Code = &'static str;
    type Format = Text;
    type Traits = ();

    const PLAIN: () = ();

    fn show_code(row: &Row<Self>) -> String {
        row.name.to_owned()
    }
}

fn specs() -> Vec<CommandSpec> {
    let mut specs =
        [commands::HostCommand::specs(), messages::Message::specs(), errors::ErrorCode::specs()]
            .concat();
    for spec in specs.iter_mut().filter(|spec| spec.effect != Effect::Reports) {
        spec.fields.insert(0, block::DEVICE);
    }
    specs
}
