//! The C interface. `include/leadscrew.h` is generated from it, and `docs/c.md` is its manual.
//!
//! Once released, no function's signature and no constant's number may change.

mod status;

#[allow(unsafe_code, reason = "to export functions by name; they have no unsafe blocks")]
mod api;
mod calls;
mod handles;
mod job;
#[allow(unsafe_code)]
mod pointers;
#[allow(unsafe_code)]
mod process;
mod warnings;
