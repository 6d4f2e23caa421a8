//! The simulators, and the programs that open them one after another.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use fastrand::Rng;
use leadscrew::plan::Stopper;
use leadscrew::sim::{Simulator, Timekeeper};
use leadscrew::{Consent, OpenOptions, Pending, Positions, Quantity, Result, Rig, Sequence, um};
use tempfile::TempDir;

use super::Guard;
use super::judge::{Frame, Judge, Verdict, is_within};
use super::layout::{Layout, NAMES};

/// Longer than a simulator's outage, and than it takes a rig to notice its end.
pub const OUTAGE: f64 = 6.0;

/// Stops a run after so many more writes and reads.
pub type Fuse = Arc<Mutex<Option<(u32, Stopper)>>>;

/// All that outlasts a program.
pub struct Bench {
    pub layout: Layout,
    pub simulators: Vec<Simulator>,
    pub folder: TempDir,
    pub fuse: Fuse,
    without: Option<Guard>,
    programs: u32,
}

pub struct Lab {
    pub bench: Bench,
    pub rig: Rig,
    pub judge: Judge,
    pub random: Rng,
    /// As the rig reported them when they were set, which later programs must keep.
    pub offsets: [f64; 3],
    pub counts: BTreeMap<String, u64>,
    /// What has been started and not waited for.
    pub unfinished: Vec<Pending<Positions>>,
    pub jogs: Vec<Pending<leadscrew::Position>>,
    pub sequence: Option<Sequence>,
    /// Whether nothing has been seen to disarm the last sequence.
    pub may_be_armed: bool,
    /// Whether a mishap has struck, or lies in wait, since everything last settled.
    pub is_disturbed: bool,
    /// Whether an earlier program may have left something going, which only a stop has to end.
    pub has_leftovers: bool,
    /// The rigs of killed programs. Their clocks stand still, so they do nothing more.
    killed: Vec<Rig>,
}

/// Keeps a killed program's rig from hearing of its simulators.
struct Nobody;

impl Timekeeper for Nobody {
    fn now(&self) -> Duration {
        Duration::ZERO
    }

    fn nudge(&self) {}
}

pub fn trace(line: impl FnOnce() -> String) {
    if std::env::var_os("LEADSCREW_TRACE").is_some() {
        eprintln!("{}", line());
    }
}

impl Bench {
    fn try_open(&mut self, left_out: &[Guard], options: OpenOptions) -> Result<Rig> {
        self.programs += u32::from(self.without == Some(Guard::StateFiles) && left_out.len() < 3);
        let (path, fuse) = (self.folder.path().join("rig.toml"), self.fuse.clone());
        std::fs::write(&path, self.layout.file(left_out)).unwrap();
        let state = self.folder.path().join(format!("state-{}", self.programs));
        let mut options = options.state_folder(state).tap(move |_| {
            let mut fuse = fuse.lock().unwrap();
            fuse.iter_mut().for_each(|(left, _)| *left -= 1);
            let blown = fuse.take_if(|(left, _)| *left == 0);
            drop(fuse);
            blown.iter().for_each(|(_, stopper)| stopper.stop());
        });
        if std::env::var("LEADSCREW_TRACE").is_ok_and(|level| level == "wire") {
            options = options.trace(|message| eprintln!("{message}"));
        }
        for (index, simulator) in self.simulators.iter().enumerate() {
            options = options.reuse_simulator(&format!("c{index}"), simulator);
        }
        options.open_file(path)
    }

    /// Lets time pass while no program runs.
    pub fn idle(&self, seconds: f64) {
        let now = self.simulators.iter().map(Simulator::now).max().unwrap();
        for simulator in &self.simulators {
            simulator.follow(Arc::new(Nobody), 1.0);
            simulator.run_for(now + Duration::from_secs_f64(seconds) - simulator.now());
        }
    }

    fn open(&mut self, options: OpenOptions) -> std::result::Result<Rig, String> {
        let left_out = Vec::from_iter(self.without);
        let mut opened = self.try_open(&left_out, options.clone());
        for _ in 0..2 {
            opened = opened.or_else(|_| {
                self.idle(OUTAGE);
                self.try_open(&left_out, options.clone())
            });
        }
        opened.map_err(|error| format!("the rig does not open: {error}"))
    }

    /// With no rules yet, homes what counts from home and goes to a place that keeps them all.
    fn set_up(&mut self, random: &mut Rng) -> Vec<Frame> {
        let rules = [Guard::Limits, Guard::Zones, Guard::Retraction];
        let rig = self.try_open(&rules, OpenOptions::new()).unwrap();
        let homed = (0..3).filter(|axis| self.layout.axes[*axis].counts_from_home);
        rig.start_home_with(homed.map(|axis| NAMES[axis]), Consent::Given).unwrap().wait().unwrap();
        let is_clear = |at: &[f64; 3]| {
            !self.layout.zones.iter().any(|zone| (0..3).all(|i| is_within(at[i], zone[i], 10.0)))
        };
        let places = std::iter::repeat_with(|| [2400, 2400, 500].map(|r| random.i32(-r..r).into()));
        let start = places.take(1000).find(is_clear).unwrap_or([0.0; 3]);
        let reached = rig.move_to(NAMES.into_iter().zip(start.map(um))).unwrap();
        let frame = |(axis, name): (&super::layout::Axis, &str)| {
            let (simulator, step) =
                (&self.simulators[axis.controller], rig.info().axis(name).unwrap().step);
            let zero = reached[name].value - simulator.true_position(axis.channel).unwrap() * step;
            let stage = simulator.axes().iter().position(|own| own == axis.channel).unwrap();
            Frame { stage, zero, step }
        };
        self.layout.axes.iter().zip(NAMES).map(frame).collect()
    }
}

impl Lab {
    pub fn new(seed: u64, without: Option<Guard>) -> Self {
        let mut random = Rng::with_seed(seed);
        let layout = Layout::new(&mut random);
        trace(|| layout.file(&[]));
        let simulator = |make: &&super::layout::Make| {
            Simulator::new(&format!("{},seed={seed}", make.model)).unwrap()
        };
        let simulators = layout.controllers.iter().map(simulator).collect();
        let (folder, fuse) = (tempfile::tempdir().unwrap(), Fuse::default());
        let mut bench = Bench { layout, simulators, folder, fuse, without, programs: 0 };
        let frames = bench.set_up(&mut random);
        let rig = bench.open(OpenOptions::new()).unwrap();
        let judge = Judge::new(&bench.layout, &bench.simulators, frames);
        let (counts, unfinished, jogs, may_be_armed, killed) = Default::default();
        Self {
            bench,
            rig,
            judge,
            random,
            offsets: [0.0; 3],
            counts,
            unfinished,
            jogs,
            sequence: None,
            may_be_armed,
            is_disturbed: false,
            has_leftovers: false,
            killed,
        }
    }

    /// What the rig calls a place on an axis, under the offset that it has been given.
    pub fn called(&self, axis: usize, place: f64) -> Quantity {
        um(place + self.offsets[axis])
    }

    pub fn count(&mut self, what: impl Into<String>) {
        let what = what.into();
        trace(|| format!("{:9.3?} {:.0?} {what}", self.rig.now(), self.judge.at));
        *self.counts.entry(what).or_default() += 1;
    }

    pub fn catch_up(&mut self) -> Verdict {
        self.judge.catch_up(&self.bench.layout, &self.bench.simulators)
    }

    pub fn sleep(&mut self, seconds: f64) -> Verdict {
        self.rig.sleep(Duration::from_secs_f64(seconds));
        self.catch_up()
    }

    pub fn is_moving(&self, axis: usize) -> bool {
        let axis = &self.bench.layout.axes[axis];
        self.bench.simulators[axis.controller].is_moving(axis.channel).unwrap()
    }

    pub fn is_lit(&self) -> bool {
        let (controller, light) = self.bench.layout.lamp;
        self.bench.simulators[controller].output(light).unwrap() != 0.0
    }

    /// Whether nothing moves, and nothing is about to.
    pub fn is_quiet(&mut self) -> bool {
        self.unfinished.retain(|pending| pending.result().is_none());
        self.jogs.retain(|jog| jog.result().is_none());
        self.unfinished.is_empty()
            && self.jogs.is_empty()
            && !(0..3).any(|axis| self.is_moving(axis))
    }

    /// Ends the program: properly, or as a kill does, in the middle of whatever it was at.
    pub fn end_program(&mut self, is_killed: bool) {
        match is_killed {
            true => {
                // Its workers must be asleep.
                self.rig.sleep(Duration::from_nanos(1));
                self.killed.push(self.rig.clone());
            }
            false => self.rig.close(),
        }
        self.bench.idle(0.1);
        (self.unfinished, self.jogs, self.sequence) = Default::default();
    }

    pub fn start_program(&mut self, options: OpenOptions) -> Verdict {
        self.rig = self.bench.open(options)?;
        self.catch_up()
    }
}

impl Drop for Lab {
    fn drop(&mut self) {
        self.rig.close();
        for rig in self.killed.drain(..) {
            self.bench
                .simulators
                .iter()
                .for_each(|simulator| simulator.inject("unplug:now").unwrap());
            rig.close();
        }
    }
}
