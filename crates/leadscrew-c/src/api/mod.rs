//! The exported functions, in the header's order. Their docs are the header's comments.
//!
//! Each checks all its pointers before it acts. One that acts never gives text, so that a short
//! buffer cannot lead a caller to act twice.

mod rigs;

mod axes;

mod jobs;

mod parts;

mod settings;

mod sequences;

mod quantities;

use std::time::Duration;

use crate::status::{Failure, Outcome};

/// A count, a slot or an index, none of which can be negative.
fn whole<T: TryFrom<i32>>(number: i32, name: &str) -> Outcome<T> {
    T::try_from(number).map_err(|_| Failure::invalid(format!("`{name}` is negative: {number}")))
}

fn duration(seconds: f64, name: &str) -> Outcome<Duration> {
    let why = |_| Failure::invalid(format!("`{name}` is {seconds}, which is no time in seconds"));
    Duration::try_from_secs_f64(seconds).map_err(why)
}
