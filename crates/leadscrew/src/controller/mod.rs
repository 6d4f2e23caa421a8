//! One controller: the worker thread that owns its link, and what runs there.

mod axis_state;
mod exposure;
mod handle;
mod operation;
mod orders;
mod persist;
mod rates;
mod readings;
mod recovery;
mod sequence;
mod session;
mod settings;
mod state_file;
mod stop;
mod worker;

pub(crate) use axis_state::{Activity, Arming, Trust};
pub(crate) use exposure::{LAG, POLL};
pub use handle::{ControllerInfo, Device};
pub(crate) use handle::{Handle, Station, refuse_unknown_options};
pub(crate) use operation::{OnStop, Step};
pub(crate) use orders::Order;
pub(crate) use readings::{Care, Survey};
pub(crate) use recovery::{Attempts, Started};
pub(crate) use session::Session;
pub use settings::Reading;
pub(crate) use settings::SettingsTable;
pub(crate) use state_file::default_folder as default_state_folder;
pub(crate) use stop::{Bystanders, Rest};
pub(crate) use worker::{Mailbox, Task};
