//! The card's two registers (operator's manual, "Control and Status Bytes").

use std::io;

/// The size of the card's input and output buffers, and so of every message.
pub const FIFO_SIZE: usize = 16;

/// One of the card's two addresses.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Register {
    /// The even address. Writing fills the input buffer, and reading empties the output buffer.
    Data,
    /// The odd address. It takes [`Control`] and gives [`Status`].
    Control,
}

/// A way to reach the card's registers. Each call is exactly one bus cycle, because a repeated
/// access to [`Register::Data`] is another byte.
pub trait Bus: Send {
    /// Reads one byte. An error means that the card did not acknowledge.
    fn read(&mut self, register: Register) -> io::Result<u8>;

    /// Writes one byte. An error means that the card did not acknowledge.
    fn write(&mut self, register: Register, byte: u8) -> io::Result<()>;
}

flags! {
    /// What the host writes to [`Register::Control`].
    pub struct Control: u8 {
        /// A strobe: the input buffer holds a whole command.
        COMMAND_COMPLETE = 0x10,
        /// Resets the card, which loses its position and every definition.
        RESET = 0x20,
        /// A level, which every write replaces.
        INTERRUPTS_ON = 0x40,
        /// A strobe: the host has read the message.
        MESSAGE_TAKEN = 0x80,
    }

    /// What the host reads from [`Register::Control`].
    pub struct Status: u8 {
        USER_0 = 0x01,
        USER_1 = 0x02,
        USER_2 = 0x04,
        /// The output buffer holds a message.
        MESSAGE_WAITING = 0x08,
        /// The input buffer can take a command.
        INPUT_FREE = 0x10,
        /// The card's watchdog has tripped. Only a reset clears it.
        FAIL = 0x20,
        /// The inverse of [`Control::INTERRUPTS_ON`], and so set by a reset.
        INTERRUPTS_OFF = 0x40,
        /// An interrupt is raised.
        INTERRUPT = 0x80,
    }
}
