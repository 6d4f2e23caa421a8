//! What the user does, and what happens to them.

use std::time::Duration;

use leadscrew::plan::{PositionList, ReadOptions, Run, RunOptions};
use leadscrew::{Consent, ErrorKind, Move, OpenOptions, Pending, Positions, Result, Trigger, um};

use super::judge::{SLACK, Verdict, is_within};
use super::lab::{Lab, trace};
use super::layout::{NAMES, Z};

type Operation = fn(&mut Lab) -> Verdict;

/// Each with its name and its weight.
const OPERATIONS: [(&str, u32, Operation); 18] = [
    ("move", 20, Lab::plain_move),
    ("start a move", 16, Lab::unwatched_move),
    ("overlap", 7, Lab::overlap),
    ("jog", 8, Lab::jog),
    ("sweep", 6, Lab::sweep),
    ("straight move", 5, Lab::straight_move),
    ("virtual axis", 5, Lab::slanted_motion),
    ("offset", 3, Lab::offset),
    ("home", 4, Lab::homing),
    ("sequence", 7, Lab::load_and_arm),
    ("trigger", 7, Lab::trigger),
    ("run", 3, Lab::run),
    ("stop", 6, Lab::stopping),
    ("expose", 5, Lab::expose),
    ("reopen", 3, |lab| lab.restart_program(false)),
    ("kill", 4, |lab| lab.restart_program(true)),
    ("power cycle", 3, |lab| lab.suffer("power-cycle")),
    ("unplug", 3, |lab| lab.suffer("unplug")),
];

impl Lab {
    pub fn operate(&mut self) -> Verdict {
        let all = OPERATIONS.iter().flat_map(|operation| (0..operation.1).map(move |_| operation));
        let (name, _, operation) = self.random.choice(Vec::from_iter(all)).unwrap();
        self.count(format!("operation: {name}"));
        operation(self).map_err(|breach| format!("{name}: {breach}"))?;
        match self.random.u8(..8) {
            0 => self.settle(),
            1..4 => self.pause(0.6),
            _ => self.catch_up(),
        }
    }

    /// The day ends with a stop, after which nothing may be moving, armed or lit.
    pub fn go_home(&mut self) -> Verdict {
        self.settle()?;
        self.insist(|lab| lab.stop())?.ok_or("the rig cannot be stopped")?;
        self.trigger()?;
        *self.counts.entry("true positions judged".into()).or_default() += self.judge.samples;
        Ok(())
    }

    pub fn pause(&mut self, most: f64) -> Verdict {
        let seconds = most * self.random.f64();
        self.sleep(seconds)
    }

    /// Somewhere near the axis, anywhere in or just outside its limits, or close to an edge.
    pub fn place(&mut self, axis: usize) -> f64 {
        let (layout, random) = (&self.bench.layout, &mut self.random);
        let (min, max) = layout.axes[axis].limits;
        let (min, max) = (min.max(-2500.0), max.min(2500.0));
        let safe = layout.retract.map(|(safe, _)| safe).filter(|_| axis == Z);
        let spans = layout.zones.iter().map(|zone| zone[axis]).chain(safe).chain([(min, max)]);
        let edges =
            Vec::from_iter(spans.flat_map(<[f64; 2]>::from).filter(|edge| edge.is_finite()));
        let offset = [0.0, 0.2, 12.0, 30.0][random.usize(..4)] * [1.0, -1.0][random.usize(..2)];
        match random.u8(..8) {
            0 | 1 => (self.judge.at[axis].clamp(min, max) + 700.0 * (random.f64() - 0.5)).round(),
            2 => edges[random.usize(..edges.len())] + offset,
            3 => (self.judge.at[axis].clamp(min, max) * 10.0).round() / 10.0 + offset,
            _ => (min - 100.0 + (max - min + 200.0) * random.f64()).round(),
        }
    }

    pub fn targets(&mut self) -> Vec<(usize, f64)> {
        let axes =
            self.random.choice([&[0][..], &[1], &[Z], &[Z], &[0, 1], &[0, Z], &[0, 1, Z]]).unwrap();
        axes.iter().map(|axis| (*axis, self.place(*axis))).collect()
    }

    /// Runs `start`, which if it succeeds has given `axes` a new step to make.
    pub fn stepping<T>(
        &mut self,
        axes: &[usize],
        start: impl FnOnce(&Self) -> Result<T>,
    ) -> Result<T> {
        let is_busy = !self.is_quiet();
        let started = start(self)?;
        axes.iter().for_each(|axis| self.judge.begin_step(&self.bench.layout, *axis, is_busy));
        Ok(started)
    }

    fn start_move(&mut self, targets: &[(usize, f64)], by: bool) -> Result<Pending<Positions>> {
        trace(|| format!("move to {targets:?}, relative: {by}"));
        let request = targets.iter().fold(Move::new(), |request, &(axis, to)| match by {
            true => request.by(NAMES[axis], um(to - self.judge.at[axis])),
            false => request.to(NAMES[axis], self.called(axis, to)),
        });
        let axes = Vec::from_iter(targets.iter().map(|(axis, _)| *axis));
        self.stepping(&axes, |lab| lab.rig.start_move(&request))
    }

    pub fn move_to(&mut self, targets: &[(usize, f64)]) -> Result<()> {
        self.start_move(targets, false)?.wait().map(drop)
    }

    pub fn require_at(&mut self, targets: &[(usize, f64)]) -> Verdict {
        self.catch_up()?;
        self.count("arrivals judged");
        match targets.iter().find(|(axis, to)| (self.judge.at[*axis] - to).abs() > 2.0 * SLACK) {
            Some((axis, to)) => {
                Err(format!("{} is at {}, not {to}", NAMES[*axis], self.judge.at[*axis]))
            }
            None => Ok(()),
        }
    }

    /// Whether a rule depends on where the axis is. One that none does may move from a lost origin.
    pub fn is_guarded(&self, axis: usize) -> bool {
        self.bench.layout.axes[axis].limits.0.is_finite() || self.bench.layout.retract.is_some()
    }

    fn plain_move(&mut self) -> Verdict {
        let mut targets = self.targets();
        let arrived = self.insist(|lab| lab.move_to(&targets))?;
        targets.retain(|(axis, _)| self.is_guarded(*axis));
        arrived.map_or(Ok(()), |()| self.require_at(&targets))
    }

    fn unwatched_move(&mut self) -> Verdict {
        let (targets, by) = (self.targets(), self.random.bool());
        let started = self.insist(|lab| lab.start_move(&targets, by))?;
        self.unfinished.extend(started);
        Ok(())
    }

    /// Starts x and y apart, and perhaps one of them again. All that is accepted must arrive.
    fn overlap(&mut self) -> Verdict {
        self.settle()?;
        let (mut expected, mut moves) = (vec![(Z, self.judge.at[Z])], Vec::new());
        let first = self.random.usize(..2);
        for axis in [first, 1 - first, first].into_iter().take(self.random.usize(2..4)) {
            let target = (axis, self.place(axis));
            if let Ok(started) = self.start_move(&[target], false) {
                expected.retain(|(other, _)| *other != axis);
                expected.extend(Some(target).filter(|_| self.is_guarded(axis)));
                moves.push((axis, started));
            }
            self.pause(0.7)?;
        }
        for (index, (axis, started)) in moves.iter().enumerate() {
            let is_replaced = moves[index + 1..].iter().any(|(later, _)| later == axis);
            match started.wait() {
                // One that counts from another place may run into its switch.
                Err(error) if error.kind() == ErrorKind::LimitSwitch && !self.is_guarded(*axis) => {
                    return Ok(());
                }
                Err(error) if !(is_replaced && error.kind() == ErrorKind::Replaced) => {
                    return Err(format!("an accepted move failed: {error}"));
                }
                _ => {}
            }
        }
        self.require_at(&expected)
    }

    fn jog(&mut self) -> Verdict {
        let axis = self.random.usize(..3);
        let speed = um(self.random.choice([150.0, -150.0, 1200.0, -1200.0]).unwrap());
        trace(|| format!("jog {} at {speed}", NAMES[axis]));
        let jog =
            self.insist(|lab| lab.stepping(&[axis], |lab| lab.rig.axis(NAMES[axis])?.jog(speed)))?;
        self.jogs.extend(jog.clone());
        self.pause(2.0)?;
        jog.filter(|_| self.random.bool()).iter().for_each(Pending::cancel);
        Ok(())
    }

    fn homing(&mut self) -> Verdict {
        // Homing gives these an origin that their rules do not count from, as the rig warns.
        let layout = &self.bench.layout;
        let keeps_origin =
            |axis: &usize| layout.axes[*axis].counts_from_home || !layout.make(*axis).zeroes;
        let axes = self.random.choice([&[0][..], &[1], &[Z], &[Z, 0, 1], &[0, 1, Z]]).unwrap();
        let axes = Vec::from_iter(axes.iter().copied().filter(keeps_origin));
        trace(|| format!("home {axes:?}"));
        let started = self.insist(|lab| lab.start_home(&axes, Consent::Withheld))?;
        self.unfinished.extend(started);
        if self.random.bool() { self.settle() } else { Ok(()) }
    }

    fn load_and_arm(&mut self) -> Verdict {
        let Some(first) = self
            .random
            .choice(Vec::from_iter((0..3).filter(|i| self.bench.layout.make(*i).is_asi())))
        else {
            return self.unwatched_move();
        };
        let controller = self.bench.layout.axes[first].controller;
        let shares = |axis: &usize| self.bench.layout.axes[*axis].controller == controller;
        let mut axes = Vec::from_iter((0..3).filter(shares));
        axes.retain(|axis| *axis == first || self.random.u8(..3) == 0);
        let spread = self.random.choice([30.0, 300.0, 1500.0]).unwrap();
        let mut point = || {
            Vec::from_iter(axes.iter().map(|i| {
                um((self.judge.at[*i] + spread * (self.random.f64() - 0.5)).round()
                    + self.offsets[*i])
            }))
        };
        let (points, names) =
            ([point(), point(), point()], Vec::from_iter(axes.iter().map(|i| NAMES[*i])));
        trace(|| format!("load {names:?} {points:?}"));
        self.sequence = self.insist(|lab| lab.rig.sequence(&names, &points))?;
        // The rig may move on between loading and arming.
        if self.random.bool() {
            self.plain_move()?;
        }
        let (Some(sequence), trigger) =
            (self.sequence.clone(), self.random.choice([Trigger::Ttl, Trigger::Software]).unwrap())
        else {
            return Ok(());
        };
        self.may_be_armed = true;
        if sequence.arm(trigger).is_ok() {
            self.count("sequences armed");
        }
        Ok(())
    }

    /// A camera's pulses, and the program's own triggers. Each waits for the last step to end.
    fn trigger(&mut self) -> Verdict {
        for _ in 0..self.random.usize(2..5) {
            let asi = (0..self.bench.simulators.len())
                .filter(|i| self.bench.layout.controllers[*i].is_asi());
            for controller in Vec::from_iter(asi) {
                self.catch_up()?;
                let (was_quiet, samples) = (self.is_quiet(), self.judge.samples);
                let (simulator, sequence) =
                    (self.bench.simulators[controller].clone(), self.sequence.clone());
                let is_software = self.random.bool();
                let _ = self.stepping(&[0, 1], |_| match sequence.filter(|_| is_software) {
                    Some(sequence) => sequence.trigger(),
                    None => Ok([1.0, 0.0]
                        .into_iter()
                        .try_for_each(|level| simulator.set_input("ttl", level))?),
                });
                self.sleep(1.5)?;
                if was_quiet && !self.may_be_armed && self.judge.samples != samples {
                    return Err("a trigger moved an axis, though nothing should be armed".into());
                }
            }
        }
        if self.random.u8(..3) == 0 {
            self.sequence.iter().for_each(|sequence| drop(sequence.disarm()));
        }
        Ok(())
    }

    /// A run through a list with no z is cut off and resumed, and must end in focus.
    fn run(&mut self) -> Verdict {
        self.settle()?;
        let rows = String::from_iter((0..3).map(|_| {
            format!("{},{}\n", self.place(0) + self.offsets[0], self.place(1) + self.offsets[1])
        }));
        let list = PositionList::from_bytes(
            format!("x (um),y (um)\n{rows}").as_bytes(),
            &ReadOptions::default(),
        );
        let (list, focus) = (list.unwrap(), self.judge.at[Z]);
        let log = self.bench.folder.path().join(format!("{}.csv", self.random.u64(..)));
        trace(|| format!("run {rows:?}"));
        let execute = |lab: &mut Self, fuse: Option<u32>| {
            let mut options = RunOptions::default();
            (options.log, options.resume) = (Some(log.clone()), log.exists());
            let run = Run::new(&lab.rig, list.clone(), options)?;
            run.check()?;
            *lab.bench.fuse.lock().unwrap() = fuse.map(|fuse| (fuse, run.stopper()));
            (0..2).for_each(|axis| lab.judge.begin_step(&lab.bench.layout, axis, false));
            let done = run.execute(|_| {
                let judged = lab.catch_up();
                (0..2).for_each(|axis| lab.judge.begin_step(&lab.bench.layout, axis, false));
                judged.map_err(|breach| leadscrew::Error::new(ErrorKind::Other, breach))
            });
            *lab.bench.fuse.lock().unwrap() = None;
            done
        };
        let (fuse, mishap) = (self.random.u32(1..900), self.random.u8(..6));
        if let Some(mishap) = ["power-cycle", "unplug"].get(usize::from(mishap)) {
            self.suffer(mishap)?;
        }
        match execute(self, Some(fuse).filter(|_| mishap >= 2)) {
            Err(error) if error.kind() == ErrorKind::Other => return Err(error.to_string()),
            Err(error) if !error.kind().is_refusal() && log.exists() => trace(|| error.to_string()),
            _ => return Ok(()),
        }
        self.settle()?;
        // A lost link hides where z was left, and the run then warns in place of moving it.
        let is_known = mishap >= 2
            || self
                .bench
                .layout
                .retract
                .is_none_or(|(safe, _)| is_within(self.judge.at[Z], safe, SLACK));
        if self.random.bool() {
            self.restart_program(false)?;
            self.settle()?;
        }
        let before = self.counts.get("cure: home").copied();
        let resumed = self.insist(|lab| {
            execute(lab, None).map_err(|error| {
                assert_ne!(error.kind(), ErrorKind::Other, "{error}");
                error
            })
        })?;
        // Homing takes z somewhere that the user may have chosen.
        if resumed.is_some() && is_known && self.counts.get("cure: home").copied() == before {
            self.count("runs resumed in focus");
            self.require_at(&[(Z, focus)])?;
        }
        Ok(())
    }

    pub fn stop(&mut self) -> Result<()> {
        self.rig.stop()?;
        self.may_be_armed = false;
        self.has_leftovers = false;
        Ok(())
    }

    fn stopping(&mut self) -> Verdict {
        let axis = self.random.usize(..6);
        if let Some(name) = NAMES.get(axis) {
            let stopped = self.rig.axis(name).unwrap().stop();
            return if stopped.is_ok() && self.is_moving(axis) {
                Err("it still moves".into())
            } else {
                Ok(())
            };
        }
        match self.stop().is_ok() && (!self.is_quiet() || self.is_lit()) {
            true => Err("something still moves or is lit".into()),
            false => Ok(()),
        }
    }

    fn expose(&mut self) -> Verdict {
        let time = Duration::from_secs_f64(self.random.choice([0.05, 1.0, 20.0]).unwrap());
        let exposure = self.rig.shutter("lamp").unwrap().start_expose(time).unwrap();
        self.pause(0.3)?;
        match self.random.u8(..3) {
            0 => exposure.cancel(),
            1 if exposure.wait().is_ok() && self.is_lit() => {
                return Err("the light is still on".into());
            }
            _ => {}
        }
        Ok(())
    }

    /// Between the two programs the power may go, and the second may be there only to stop.
    fn restart_program(&mut self, is_killed: bool) -> Verdict {
        let must_rest = !is_killed && !self.is_disturbed && !self.has_leftovers;
        self.end_program(is_killed);
        self.has_leftovers |= !must_rest;
        if must_rest {
            self.may_be_armed = false;
        }
        if must_rest && ((0..3).any(|axis| self.is_moving(axis)) || self.is_lit()) {
            return Err("closing left something moving or lit".into());
        }
        if self.random.u8(..4) == 0 {
            let controller = self.random.usize(..self.bench.simulators.len());
            self.count("power cycles between programs");
            self.bench.simulators[controller].inject("power-cycle:now").unwrap();
            self.bench.idle(5.0);
        }
        let stops = self.random.u8(..4) == 0;
        let options = OpenOptions::new();
        self.start_program(if stops { options.stop_first([""; 0]) } else { options })
    }

    fn suffer(&mut self, mishap: &str) -> Verdict {
        let controller = self.random.usize(..self.bench.simulators.len());
        let moment = self.random.choice([":now", ":now", "", ":0.05"]).unwrap();
        trace(|| format!("{mishap}{moment} on c{controller}"));
        self.bench.simulators[controller].inject(&format!("{mishap}{moment}")).unwrap();
        self.is_disturbed = true;
        Ok(())
    }
}
