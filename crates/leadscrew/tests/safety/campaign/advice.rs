//! A user who does what each error's message says, and looks at the rig when it tells them to.

use leadscrew::{Consent, Error, ErrorKind, OpenOptions, Result, counts};

use super::judge::{Homing, SLACK, Verdict, is_within};
use super::lab::{Lab, OUTAGE, trace};
use super::layout::{NAMES, Z};

/// How many cures are tried for one wish, with the cures that those need in turn.
const PATIENCE: u32 = 8;

/// What came of a wish: `None` if it was given up.
pub type Outcome<T> = std::result::Result<Option<T>, String>;

fn word_after<'a>(text: &'a str, lead: &str) -> Option<&'a str> {
    text.split_once(lead)?.1.split([' ', '=', '`', ';', ',']).next()
}

fn axis_after(text: &str, lead: &str) -> Option<usize> {
    NAMES.iter().position(|name| Some(*name) == word_after(text, lead))
}

impl Lab {
    /// Does `act` until it works, or its error has no advice.
    pub fn insist<T>(&mut self, act: impl Fn(&mut Self) -> Result<T>) -> Outcome<T> {
        self.insist_with(&mut { PATIENCE }, &act)
    }

    fn insist_with<T>(
        &mut self,
        patience: &mut u32,
        act: &dyn Fn(&mut Self) -> Result<T>,
    ) -> Outcome<T> {
        loop {
            self.catch_up()?;
            let (was_quiet, samples) = (self.is_quiet(), self.judge.samples);
            let result = act(self);
            self.catch_up()?;
            let error = match result {
                Ok(value) => return Ok(Some(value)),
                Err(error) => error,
            };
            trace(|| error.to_string());
            self.count(format!("error: {:?}", error.kind()));
            if error.kind().is_refusal() && was_quiet {
                self.sleep(0.05)?;
                if self.judge.samples != samples {
                    return Err(format!("something moved, though the answer was: {error}"));
                }
            }
            *patience = patience.saturating_sub(1);
            if *patience == 0 || self.follow(&error, patience)?.is_none() {
                return Ok(None);
            }
        }
    }

    fn follow(&mut self, error: &Error, patience: &mut u32) -> Outcome<()> {
        let (text, blamed) =
            (error.to_string(), NAMES.iter().position(|n| Some(*n) == error.axis()));
        if let Some(axis) = axis_after(&text, "(`zero --accept ") {
            self.count("cure: declare or accept the position");
            self.declare(axis, patience)
        } else if let Some(axis) = blamed.filter(|_| text.contains("; home it")) {
            self.count("cure: home");
            self.insist_with(patience, &|lab| lab.home(&[axis], Consent::Withheld))
        } else if let Some(axis) = axis_after(&text, "only then use `home ") {
            self.settle()?;
            if !self.sees_a_clear_way_home(axis) {
                return Ok(None);
            }
            self.count("cure: look, and force homing");
            let forced = self.insist_with(patience, &|lab| lab.home(&[axis], Consent::Given))?;
            // That has done what was wished for, if that was to home this axis.
            Ok(forced.and(None))
        } else if text.contains(" or stop ") || text.contains("stop it first") {
            self.count("cure: stop");
            self.insist_with(patience, &|lab| lab.stop())
        } else if let Some(height) = word_after(&text, "retract z first, to ") {
            self.count("cure: retract");
            let height = height.parse::<f64>().unwrap() - self.offsets[Z];
            self.insist_with(patience, &|lab| lab.move_to(&[(Z, height)]))
        } else if let Some(axis) = axis_after(&text, "; move ") {
            self.count("cure: move clear");
            let zone: usize = word_after(&text, "the zone `z").unwrap().parse().unwrap();
            let ((min, max), at) = (self.bench.layout.zones[zone][axis], self.judge.at[axis]);
            let to = if at - min < max - at { min - 200.0 } else { max + 200.0 };
            self.insist_with(patience, &|lab| lab.move_to(&[(axis, to)]))
        } else if [ErrorKind::LinkLost, ErrorKind::NoReply].contains(&error.kind()) {
            self.count("cure: check the cable and the power");
            self.sleep(OUTAGE).map(Some)
        } else {
            Ok(None)
        }
    }

    fn declare(&mut self, axis: usize, patience: &mut u32) -> Outcome<()> {
        self.settle()?;
        let (name, truth) = (NAMES[axis], self.judge.at[axis]);
        let declared = self.insist_with(patience, &|lab| {
            let own = lab.rig.axis(name)?;
            match (own.position()?.value - lab.called(axis, truth).value).abs() < SLACK / 3.0 {
                true => own.accept_position().map(|_| true),
                false => own.set_position(lab.called(axis, truth)).map(|_| true).or_else(|error| {
                    match error.to_string().contains("make that position the axis's `offset`") {
                        true => own.set_position(counts(0.0)).map(|_| false),
                        false => Err(error),
                    }
                }),
            }
        })?;
        if declared == Some(false) {
            let own = &mut self.bench.layout.axes[axis];
            (own.offset, own.counts_from_home) = (truth, false);
            self.end_program(false);
            self.start_program(OpenOptions::new())?;
        }
        Ok(declared.map(drop))
    }

    fn sees_a_clear_way_home(&self, axis: usize) -> bool {
        let (layout, at) = (&self.bench.layout, self.judge.at);
        let own = &layout.axes[axis];
        // A switch in mid-travel may be behind the axis, which then comes back to it.
        let back = if own.counts_from_home { own.home } else { at[axis] - own.heading * 1e4 };
        let back = if layout.make(axis).model == "1811" { back } else { at[axis] };
        let ends = [at[axis], back, own.heading * f64::INFINITY];
        let (low, high) =
            (ends.into_iter().fold(f64::MAX, f64::min), ends.into_iter().fold(f64::MIN, f64::max));
        let is_in_the_way = |zone: &[(f64, f64); 3]| {
            (0..3).all(|i| {
                if i == axis {
                    high > zone[i].0 && low < zone[i].1
                } else {
                    is_within(at[i], zone[i], 0.0)
                }
            })
        };
        let is_retracted = layout.retract.is_none_or(|(safe, _)| is_within(at[Z], safe, SLACK));
        !layout.zones.iter().any(is_in_the_way) && (axis == Z || is_retracted)
    }

    pub fn home(&mut self, axes: &[usize], consent: Consent) -> Result<()> {
        self.start_home(axes, consent)?.wait().map(drop)
    }

    pub fn start_home(
        &mut self,
        axes: &[usize],
        consent: Consent,
    ) -> Result<leadscrew::Pending<leadscrew::Positions>> {
        let started = self.rig.start_home_with(axes.iter().map(|axis| NAMES[*axis]), consent)?;
        for &homing in axes {
            let is_forced =
                consent == Consent::Given || self.judge.homing[homing] == Homing::Forced;
            self.judge.homing[homing] = if is_forced { Homing::Forced } else { Homing::Yes };
        }
        Ok(started)
    }

    /// Waits until every mishap has passed and everything rests. No light may then be on.
    pub fn settle(&mut self) -> Verdict {
        self.bench.simulators.iter().for_each(|simulator| simulator.clear_faults());
        self.jogs.iter().for_each(|jog| jog.cancel());
        self.jogs.drain(..).for_each(|jog| drop(jog.wait()));
        self.unfinished.drain(..).for_each(|pending| drop(pending.wait()));
        let is_disturbed = std::mem::take(&mut self.is_disturbed);
        self.sleep(if is_disturbed { 2.0 * OUTAGE } else { 0.0 })?;
        for _ in 0..600 {
            if self.is_quiet() && !self.is_lit() {
                self.judge.settle(&self.bench.layout);
                return Ok(());
            }
            self.sleep(0.5)?;
        }
        Err(if self.is_lit() { "the light stays on" } else { "an axis never rests" }.into())
    }
}
