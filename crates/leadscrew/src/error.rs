//! What went wrong, with which axis, and where that axis was.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use crate::Position;

/// The result of anything in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The cause of an [`Error`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ErrorKind {
    /// Bad input: an unknown name, a missing unit, a value that does not fit.
    Invalid,
    /// This controller or model cannot do that.
    Unsupported,
    /// The command can ruin something, and [`Consent`](crate::Consent) was not given.
    NeedsConsent,
    /// The move would leave the soft limits, enter a keep-out zone or travel unretracted.
    OutOfBounds,
    /// The axis must be homed first, or its lost origin be restored.
    Unreferenced,
    /// A key switch or an interlock forbids it.
    Interlock,
    /// Another client of the server has claimed the axis.
    Claimed,

    /// The port does not exist, or nothing listens there.
    PortMissing,
    /// Another program has the port open.
    PortBusy,
    /// This user may not open the port.
    PortForbidden,
    /// The port went away. It is reopened when it returns.
    LinkLost,
    /// The controller did not answer.
    NoReply,
    /// The answer was cut or garbled.
    BadReply,
    /// A command that is unsafe to repeat may or may not have been carried out.
    OutcomeUnknown,
    /// The controller refused the command, or did not take the value.
    Rejected,
    /// The controller is occupied with something that excludes this.
    Busy,
    /// The controller reports a fault of its own.
    Fault,
    /// The controller lost power, and with it perhaps its position.
    PowerCycled,

    /// The axis ran into a limit switch.
    LimitSwitch,
    /// The axis stopped making progress, and was told to stop.
    Stall,
    /// The axis is disabled.
    Disabled,
    /// The move was stopped.
    Stopped,
    /// A newer move took the axis over.
    Replaced,
    /// The axis came to rest outside its tolerance, or headed away from its target.
    OffTarget,
    /// An operation other than a move did not finish in time.
    Timeout,
    /// A file could not be read or written, or a program could not be run.
    Io,

    /// A cause that only a newer server knows.
    #[serde(other)]
    Other,
}

impl ErrorKind {
    /// Whether the request was turned down before anything moved.
    pub fn is_refusal(self) -> bool {
        use ErrorKind::*;
        matches!(
            self,
            Invalid | Unsupported | NeedsConsent | OutOfBounds | Unreferenced | Interlock | Claimed
        )
    }

    /// Whether an exchange was damaged on a port that is still there.
    pub(crate) fn is_line_fault(self) -> bool {
        matches!(self, Self::NoReply | Self::BadReply)
    }

    /// Whether the controller could not be reached, so that what was sent may have to be sent later.
    pub(crate) fn is_unreachable(self) -> bool {
        self.is_line_fault() || self == Self::LinkLost
    }

    /// That, or a stop went first.
    pub(crate) fn is_undelivered(self) -> bool {
        self.is_unreachable() || self == Self::Stopped
    }

    /// Whether one such failure proves nothing. A command that was garbled on its way is rejected.
    pub(crate) fn may_pass(self) -> bool {
        self.is_line_fault() || matches!(self, Self::Rejected | Self::Busy)
    }

    pub(crate) fn error(self, message: impl Into<String>) -> Error {
        Error::new(self, message)
    }

    /// Fails with this kind of error unless `condition` holds.
    pub(crate) fn unless(self, condition: bool, message: impl Into<String>) -> Result<()> {
        if condition { Ok(()) } else { Err(self.error(message)) }
    }
}

/// A failure. Its message names the cause and, where there is one, the cure.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, thiserror::Error)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    axis: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    position: Option<Position>,
}

impl Error {
    /// An error that concerns no one axis.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), axis: None, position: None }
    }

    /// The cause.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The axis concerned.
    pub fn axis(&self) -> Option<&str> {
        self.axis.as_deref()
    }

    /// The last known position of that axis.
    pub fn position(&self) -> Option<Position> {
        self.position
    }

    /// Puts the place where it happened, such as a file and line, before the message.
    #[doc(hidden)]
    #[must_use]
    pub fn within(mut self, place: impl std::fmt::Display) -> Self {
        self.message = format!("{place}: {}", self.message);
        self
    }

    /// Names the axis, unless one is named already.
    #[doc(hidden)]
    #[must_use]
    pub fn on_axis(self, axis: &str) -> Self {
        match self.axis {
            Some(_) => self,
            None => {
                Self { axis: Some(axis.to_owned()), ..self.within(format_args!("axis {axis}")) }
            }
        }
    }

    /// A driver knows an axis by its channel. This gives it the rig's name, if the rig has it.
    pub(crate) fn renamed(self, names: &HashMap<String, String>) -> Self {
        let Some(channel) = self.axis.as_deref() else { return self };
        let rest = self.message.strip_prefix(&format!("axis {channel}: ")).unwrap_or(&self.message);
        let unnamed = |message| Self { message, axis: None, ..self };
        match names.get(channel) {
            Some(name) => {
                unnamed(rest.replace(&format!("`set {channel}."), &format!("`set {name}.")))
                    .on_axis(name)
            }
            None => unnamed(format!("the controller's axis {channel}: {rest}")),
        }
    }

    /// Adds a second failure to the message.
    pub(crate) fn and(self, other: Self) -> Self {
        Self { message: format!("{self}; also {other}"), ..self }
    }

    /// A refusal would tell the caller that nothing has moved, and something has.
    pub(crate) fn after_motion(self) -> Self {
        let kind = match self.kind {
            ErrorKind::Unreferenced => ErrorKind::PowerCycled,
            refusal if refusal.is_refusal() => ErrorKind::Stopped,
            other => other,
        };
        Self { kind, ..self }
    }

    /// Adds the last known position, which the message gives as `shown`.
    pub(crate) fn at(self, position: Position, shown: &str) -> Self {
        Self { position: Some(position), message: format!("{} ({shown})", self.message), ..self }
    }
}

impl From<leadscrew_protocol::Error> for Error {
    fn from(error: leadscrew_protocol::Error) -> Self {
        match error {
            leadscrew_protocol::Error::Malformed(why) => {
                ErrorKind::BadReply.error(format!("garbled reply: {why}"))
            }
            other => ErrorKind::Invalid.error(other.to_string()),
        }
    }
}

/// Finds the item called `name`, without regard to case, or says what there is to choose from.
pub(crate) fn find<'a, T>(
    what: &str,
    name: &str,
    items: &'a [T],
    name_of: impl Fn(&T) -> &str,
) -> Result<(usize, &'a T)> {
    let exact = items.iter().position(|item| name_of(item) == name);
    let found =
        exact.or_else(|| items.iter().position(|item| name_of(item).eq_ignore_ascii_case(name)));
    found.map(|index| (index, &items[index])).ok_or_else(|| {
        ErrorKind::Invalid.error(leadscrew_protocol::text::unknown(
            what,
            name,
            items.iter().map(name_of),
        ))
    })
}
