//! The modules that have no stage.

mod carousel;
pub mod filter;
pub mod io;
pub mod turret;
