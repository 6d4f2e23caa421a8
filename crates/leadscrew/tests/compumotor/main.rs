//! The Compumotor driver, against its simulator.

#[macro_use]
#[path = "../common/mod.rs"]
mod common;

conformance! {
    model_1811: "sim:1811";
    model_1810: "sim:1810,latency=off";
}
