//! Finding out why a controller does not answer, and whether it behaves as the drivers expect.

mod doctor;
mod relay;
mod selftest;

pub use doctor::{Diagnosis, doctor};
#[doc(hidden)]
pub use relay::Relay;
pub use selftest::{Check, SelfTest, Verdict};
