//! Seeing what is on the wire, and sharing it between threads.

#[path = "../common/mod.rs"]
mod common;

mod dead_time;
mod garbled;
mod healthy_start;
mod layers;
mod questions;
mod resolution;
mod selftest;
mod speedups;
mod standby;
mod threads;
mod traces;

/// One model of each family, and each format.
const MODELS: [&str; 7] =
    ["kdc101", "bsc203", "ms2000", "ms2000,format=low", "mac5000", "sm1", "1811"];

#[test]
fn the_models_are_of_every_family() {
    common::assert_every_family(MODELS);
}
