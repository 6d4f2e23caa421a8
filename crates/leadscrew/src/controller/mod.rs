//! One controller: the worker thread that owns its link, and what runs there.

mod axis_state;
mod exposure;
mod focus_lock;
mod lights_off;
mod mailbox;
mod open;
mod operation;
mod orders;
mod persist;
mod poll_timing;
mod rates;
mod readings;
mod recovery;
mod sequence;
mod session;
mod settings;
mod standby;
mod state_file;
mod stop;

pub(crate) use axis_state::{Activity, Arming, Trust};
pub(crate) use exposure::{LAG, POLL};
pub(crate) use mailbox::{Mailbox, Task};
pub use open::ControllerInfo;
pub(crate) use open::{Worker, refuse_unknown_options};
pub(crate) use orders::Order;
pub(crate) use readings::{Certainty, Readback};
pub(crate) use recovery::{Attempts, Started};
pub(crate) use session::Session;
pub use settings::{Reading, SettingCheck};
pub(crate) use settings::{SettingsTable, UNCHECKED_MOTION, number_in};
pub(crate) use state_file::{Kept, default_folder as default_state_folder};
pub(crate) use stop::{OtherAxes, Rest};
