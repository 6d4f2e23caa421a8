//! The Compumotor 1810 and 1811. [`Indexer`] is the typed API, and
//! [`protocol::compumotor`](crate::protocol::compumotor) has the commands that it takes.

mod card;
mod channel;
mod checks;
mod direct;
mod feeder;
mod indexer;
mod mapped;
mod motion;
mod program;
mod settings;
mod trajectory;

pub use indexer::{EncoderSetup, Indexer};
pub use program::Program;
pub use trajectory::Trajectory;

use super::registry::Family;

pub(crate) static FAMILY: Family = Family {
    protocol: &leadscrew_protocol::compumotor::PROTOCOL,
    options: &["base", "control", "interrupts", "home_edge", "home_level", "home_search"],
    open: card::Card::open,
};

const RESET_HAZARD: &str = "a reset loses the position, the stored moves and the sequences";
