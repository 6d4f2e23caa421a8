//! Why a message could not be built or read.

/// The result of encoding or decoding.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a message could not be built or read.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The caller's value is unknown, missing or does not fit its field. Nothing was encoded.
    #[error("{0}")]
    Invalid(String),
    /// The bytes are cut short or are not what the protocol allows.
    #[error("{0}")]
    Malformed(String),
}

impl Error {
    /// Says which field or command the error arose in.
    pub(crate) fn within(self, place: &str) -> Self {
        match self {
            Self::Invalid(why) => Self::Invalid(format!("{place}: {why}")),
            Self::Malformed(why) => Self::Malformed(format!("{place}: {why}")),
        }
    }
}
