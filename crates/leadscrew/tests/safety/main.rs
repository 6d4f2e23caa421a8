//! Mishaps on a whole rig, judged by the simulators' true positions.

mod campaign;
#[path = "../../../leadscrew-sim/tests/simulators/common.rs"]
mod common;
mod focus_locks;
mod gate;
mod homing;
mod instruments;
mod offsets;
mod origins;
mod retraction;
mod stops;
mod straight;
mod sweeps;

use campaign::{Guard, campaign};
use common::seconds;
use leadscrew::sim::Simulator;
use leadscrew::{ErrorKind, OpenOptions, Result, Rig};
use tempfile::TempDir;

/// The stage of the example rig.
const MICROSCOPE: &str = "
    axes.x = { unit = 'mm', min = -52, max = 52 }
    axes.y = { unit = 'mm', min = -36, max = 36 }
    axes.z = { unit = 'um', min = -2000, max = 500 }
    zones.clamp = { x = { min = 40 }, y = { max = -33 }, z = { min = -1000 } }
    retract = { axis = 'z', max = -200, before = ['x', 'y'], beyond = '2mm' }";

/// Simulators that outlast the programs which open them, as real controllers do.
struct Bench {
    names: Vec<&'static str>,
    simulators: Vec<Simulator>,
    addresses: String,
    folder: TempDir,
}

impl Bench {
    /// Each controller is a name and a simulator.
    fn new(controllers: &[(&'static str, &str)]) -> Self {
        let line =
            |(name, model): &(&str, &str)| format!("controllers.{name} = 'sim:{model},seed=1'\n");
        Self {
            names: controllers.iter().map(|(name, _)| *name).collect(),
            simulators: controllers
                .iter()
                .map(|(_, model)| Simulator::new(model).unwrap())
                .collect(),
            addresses: controllers.iter().map(line).collect(),
            folder: tempfile::tempdir().unwrap(),
        }
    }

    fn of(model: &str) -> Self {
        Self::new(&[("stage", model)])
    }

    fn try_open(&self, options: OpenOptions, rules: &str) -> Result<Rig> {
        let path = self.folder.path().join("rig.toml");
        std::fs::write(&path, format!("{}{rules}", self.addresses)).unwrap();
        let options = options.state_folder(self.folder.path().join("state"));
        let controllers = self.names.iter().zip(&self.simulators);
        controllers.fold(options, |all, (name, own)| all.reuse_simulator(name, own)).open_file(path)
    }

    fn open(&self, rules: &str) -> Rig {
        self.try_open(OpenOptions::new(), rules).unwrap()
    }

    fn simulator(&self) -> &Simulator {
        &self.simulators[0]
    }

    /// Where a stage of the first controller truly is, if a count is 0.1 um.
    fn um(&self, axis: &str) -> f64 {
        self.simulator().true_position(axis).unwrap().round() / 10.0
    }

    /// Lets time pass with no program running.
    fn idle(&self, time: f64) {
        self.simulators.iter().for_each(|simulator| simulator.run_for(seconds(time)));
    }

    fn pulse(&self) {
        [1.0, 0.0].into_iter().for_each(|level| self.simulator().set_input("ttl", level).unwrap());
    }
}

#[track_caller]
fn assert_fails<T>(result: Result<T>, kind: ErrorKind, why: &str) {
    let Err(error) = result else { panic!("accepted, though {why}") };
    assert!(error.kind() == kind && error.to_string().contains(why), "{why}: {error:?}");
}

#[test]
fn the_rig_campaign_finds_no_breach() {
    let tally = campaign(0..20, None);
    assert_eq!(tally.breaches, []);
    for (what, least) in [
        ("arrivals judged", 300),
        ("runs resumed in focus", 3),
        ("sequences armed", 10),
        ("sweeps completed", 10),
        ("straight moves completed", 10),
        ("virtual steps completed", 3),
        ("offsets changed", 10),
        ("cure: home", 20),
        ("cure: declare or accept the position", 20),
        ("cure: look, and force homing", 10),
    ] {
        assert!(tally.counts.get(what).is_some_and(|count| *count >= least), "{:?}", tally.counts);
    }
}

#[test]
fn the_rig_campaign_fails_without_any_one_guard() {
    for (guard, breach) in [
        (Guard::Limits, "left its limits"),
        (Guard::Zones, "entered a zone"),
        (Guard::Retraction, "travelled unretracted"),
        (Guard::StateFiles, ""),
    ] {
        let shows = |seed| {
            let breaches = campaign(seed..seed + 1, Some(guard)).breaches;
            breaches.iter().any(|(_, found)| found.contains(breach) && found != "panic")
        };
        assert!((0..20).any(shows), "{guard:?}");
    }
}
