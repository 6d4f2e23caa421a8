//! Finding out why a controller does not answer, what another program says to it, and whether it
//! behaves as the drivers expect.

mod doctor;
mod relay;
mod selftest;

pub use doctor::{Diagnosis, doctor};
pub use relay::Relay;
pub use selftest::{Check, SelfTest, Verdict};
