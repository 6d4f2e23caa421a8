//! The drivers. Each module gives its controller's whole command set as a typed API; reach it
//! through [`Rig::device`](crate::Rig::device).
//!
//! Typed and raw commands go to the controller as they are. Soft limits and keep-out zones apply
//! only to moves made through a [`Rig`](crate::Rig) or an [`Axis`](crate::Axis).

pub mod apt;
pub mod asi;
pub mod compumotor;
pub mod ludl;
pub mod sm1;

pub(crate) mod abilities;
mod agree;
pub(crate) mod motion;
pub(crate) mod registry;
pub(crate) mod settings;
