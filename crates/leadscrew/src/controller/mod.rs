//! One controller: the worker thread that owns its link, and what runs there.

mod handle;
mod operation;
mod orders;
mod power;
mod session;
mod settings;
mod strays;
mod tracks;
mod worker;

pub use handle::{ControllerInfo, Device};
pub(crate) use handle::{Handle, Station, refuse_unknown_options};
pub(crate) use operation::{OnStop, Step};
pub(crate) use orders::Order;
pub(crate) use session::Session;
pub use settings::Reading;
pub(crate) use settings::SettingsTable;
pub(crate) use worker::{Mailbox, Task};
