//! The drivers. Each module gives its controller's whole command set as a typed API; reach it
//! through [`Rig::device`](crate::Rig::device). The commands are under [`protocol`](crate::protocol).
//!
//! | Method | What it does |
//! |---|---|
//! | `call` | Sends a command and returns its reply. Any address comes first. It does not wait for motion |
//! | `call_with` | The same with a [`Consent`](crate::Consent), for a command that can ruin something |
//! | `start`, and all else that takes time | Gives a [`Pending`](crate::Pending), whose result is also where a refusal shows |
//! | `take_…` | Takes what the controller sent unasked |
//!
//! Typed and raw commands go to the controller as they are. Soft limits and keep-out zones apply
//! only to moves made through a [`Rig`](crate::Rig) or an [`Axis`](crate::Axis).

#[macro_use]
pub(crate) mod abilities;
#[macro_use]
pub(crate) mod handle;

pub mod apt;
pub mod asi;
pub mod compumotor;
pub mod ludl;
pub mod sm1;

pub(crate) mod instruments;
pub(crate) mod motion;
pub(crate) mod registry;
mod reread;
pub(crate) mod settings;
pub(crate) mod speedup;
mod support;
pub(crate) mod sweep;
