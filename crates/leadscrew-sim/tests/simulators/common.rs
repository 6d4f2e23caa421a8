//! Talking to a simulator with no driver. The drivers' tests include this file too.
#![allow(dead_code)]

#[path = "../../../leadscrew-protocol/tests/common/lists.rs"]
mod lists;

use std::collections::BTreeSet;
use std::time::Duration;

use leadscrew_protocol::PROTOCOLS;
use leadscrew_sim::Simulator;
#[allow(unused_imports)]
pub use lists::{nonempty, table};

pub fn seconds(seconds: f64) -> Duration {
    Duration::from_secs_f64(seconds)
}

/// Writes straight to a simulator, and gives what comes back within `wait` seconds.
pub fn talk(sim: &Simulator, bytes: &[u8], wait: f64) -> Vec<u8> {
    sim.write(bytes);
    sim.run_for(seconds(wait));
    sim.read()
}

/// What comes back within a second, a character for each byte.
pub fn say(sim: &Simulator, bytes: impl AsRef<[u8]>) -> String {
    talk(sim, bytes.as_ref(), 1.0).into_iter().map(char::from).collect()
}

/// Fails unless these `[sim:]MODEL[,options]` include a model of every family in the registry.
#[track_caller]
pub fn assert_every_family<'a>(specs: impl IntoIterator<Item = &'a str>) {
    let family = |spec: &str| {
        let model = spec.trim_start_matches("sim:").split(',').next().unwrap();
        Simulator::new(model).unwrap().protocol().prefix
    };
    let listed: BTreeSet<_> = specs.into_iter().map(family).collect();
    assert_eq!(listed, PROTOCOLS.iter().map(|protocol| protocol.prefix).collect());
}
