//! The list of protocols, for callers that choose one at run time.

use crate::declare::CommandSpec;
use crate::{Decoder, Error, LineSettings, Result, text};

/// Every protocol.
pub static PROTOCOLS: &[&Protocol] = &[
    &crate::apt::PROTOCOL,
    &crate::asi::PROTOCOL,
    &crate::ludl::PROTOCOL,
    &crate::sm1::PROTOCOL,
    &crate::compumotor::PROTOCOL,
];

/// One controller family's protocol.
#[derive(Debug)]
#[non_exhaustive]
pub struct Protocol {
    /// Its name in addresses, such as `apt`.
    pub prefix: &'static str,
    /// The maker and model.
    pub title: &'static str,
    /// The title of the manual whose sections the commands cite.
    pub manual: &'static str,
    /// The serial settings that the controller is shipped with.
    pub line: LineSettings,
    #[doc(hidden)]
    pub conventions: Conventions,
    pub(crate) commands: fn() -> Vec<CommandSpec>,
    pub(crate) decoder: fn() -> Box<dyn Decoder>,
}

/// What a replay must know, beyond the declarations, to tell what a decoded write does.
#[derive(Debug)]
pub struct Conventions {
    /// The messages that only make the controller listen to the command that follows.
    pub preambles: &'static [&'static str],
    /// The message that carries others in its field `commands`.
    pub envelope: Option<&'static str>,
    /// The value that makes a command ask for a setting, in the same form that sets it.
    pub query: Option<&'static str>,
}

impl Conventions {
    pub(crate) const NONE: Self = Self { preambles: &[], envelope: None, query: None };
}

impl Protocol {
    /// Finds a protocol by its prefix.
    pub fn named(prefix: &str) -> Result<&'static Protocol> {
        PROTOCOLS.iter().copied().find(|p| p.prefix.eq_ignore_ascii_case(prefix)).ok_or_else(|| {
            Error::Invalid(text::unknown("protocol", prefix, PROTOCOLS.iter().map(|p| p.prefix)))
        })
    }

    /// Describes every command.
    pub fn commands(&self) -> Vec<CommandSpec> {
        (self.commands)()
    }

    /// Starts decoding a conversation.
    pub fn decoder(&self) -> Box<dyn Decoder> {
        (self.decoder)()
    }
}
