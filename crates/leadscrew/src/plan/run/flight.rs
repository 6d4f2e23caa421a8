//! Continuous runs: their speed, and the sweep that each row becomes.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt;
use std::sync::OnceLock;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Run;
use super::rows::{self, Row};
use crate::ErrorKind::{Invalid, OutOfBounds};
use crate::{Axis, Error, Profile, Quantity, Result, Sweep, SweepPlan, Timing, Unit, um};

/// How to fly a list's rows. The lowest of the speeds that these allow is used.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Continuous {
    /// The speed, per second.
    pub speed: Option<Quantity>,
    /// The camera's exposure. With a `blur`, it is by default the longest of the channels'.
    pub exposure: Option<Duration>,
    /// How far the stage may go during an exposure.
    pub blur: Option<Quantity>,
    /// The most frames that the camera takes in a second.
    pub frame_rate: Option<f64>,
    /// How far a point's z may be from the one height at which its row is flown. By default, the
    /// axis's own tolerance.
    pub z_tolerance: Option<Quantity>,
    /// Insists on one timing, in place of the best that the controller has.
    pub timing: Option<Timing>,
}

/// What keeps a continuous run from going faster.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum SpeedLimit {
    /// The speed that was given.
    Speed,
    /// The blur during an exposure.
    Blur,
    /// The camera's frame rate.
    FrameRate,
    /// Each exposure must end before the next point.
    Exposure,
    /// The axis's usual speed.
    Axis,
}

/// How a continuous run will go. As text, it is a sentence that says so.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Flight {
    /// How many rows are still to be flown.
    pub rows: usize,
    /// How many points are in no row, so that the stage stops at them.
    pub stops: usize,
    /// In micrometres per second, as the controller will have it.
    pub speed: f64,
    /// What keeps that from being higher.
    pub limited_by: SpeedLimit,
    /// What a camera can be wired to.
    pub timing: Timing,
}

impl fmt::Display for Flight {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let limit = match self.limited_by {
            SpeedLimit::Speed => "as given",
            SpeedLimit::Blur => "limited by the blur",
            SpeedLimit::FrameRate => "limited by the frame rate",
            SpeedLimit::Exposure => "limited by the exposure",
            SpeedLimit::Axis => "limited by the axis's own speed",
        };
        let timing = match self.timing {
            Timing::Position => "position pulses",
            Timing::Gate => "a gate",
            Timing::Software => "software timing",
        };
        let (rows, ending) = (self.rows, if self.rows == 1 { "" } else { "s" });
        write!(f, "{rows} row{ending} at {}/s, {limit}, with {timing}", um(self.speed))
    }
}

/// The rows that a run has left.
pub(super) struct Flying {
    /// Each by the step of the route at which it begins.
    pub rows: BTreeMap<usize, Row>,
    speed: f64,
    limited_by: SpeedLimit,
    timing: Option<Timing>,
    /// How the controller makes the first row along x, and along y.
    plans: [OnceLock<SweepPlan>; 2],
}

impl Flying {
    /// Whether the controller has said that it runs such a row itself.
    pub fn is_steered(&self, row: &Row) -> bool {
        self.plans[row.along].get().is_some_and(|plan| plan.is_steered)
    }
}

fn length(given: Option<Quantity>, what: &str) -> Result<Option<f64>> {
    let read = |given: Quantity| {
        let value = given.in_unit(Unit::Micrometre).map_err(|error| error.within(what))?;
        Invalid.unless(value > 0.0, format!("{what} must be above zero")).map(|()| value)
    };
    given.map(read).transpose()
}

impl Continuous {
    /// The speed for points that are `pitch` apart, on an axis whose `usual` speed may be known.
    fn choose_speed(&self, pitch: f64, usual: Option<f64>) -> Result<(f64, SpeedLimit)> {
        let (speed, blur) = (length(self.speed, "the speed")?, length(self.blur, "the blur")?);
        let (exposure, rate) = (self.exposure.map(|time| time.as_secs_f64()), self.frame_rate);
        let is_positive = |value: &f64| value.is_finite() && *value > 0.0;
        let why = "the exposure and the frame rate must be above zero";
        Invalid.unless(exposure.iter().chain(&rate).all(is_positive), why)?;
        Invalid.unless(blur.is_none() || exposure.is_some(), "--blur needs --exposure")?;
        let why = "a continuous run needs --speed, or --exposure with --blur, or --frame-rate";
        Invalid.unless(speed.or(blur).or(rate).is_some(), why)?;
        let limits = [
            (speed, SpeedLimit::Speed),
            (blur.zip(exposure).map(|(blur, time)| blur / time), SpeedLimit::Blur),
            (rate.map(|rate| pitch * rate), SpeedLimit::FrameRate),
            (exposure.map(|time| pitch / time), SpeedLimit::Exposure),
            (usual.filter(|_| speed.is_none()), SpeedLimit::Axis),
        ];
        let limits = limits.into_iter().filter_map(|(speed, limit)| Some((speed?, limit)));
        limits.min_by(|a, b| a.0.total_cmp(&b.0)).ok_or_else(|| Invalid.error(why))
    }
}

impl Run {
    /// Makes the route go row by row. A row that the log has only in part is flown again whole.
    pub(super) fn lay_rows(&mut self, mut how: Continuous, profiles: [Profile; 3]) -> Result<()> {
        let clashes = [
            (self.options.sequence, "--sequence"),
            (self.options.fastest, "--order fastest"),
            (!self.options.dwell.is_zero(), "--dwell"),
            (
                self.setups.has_lights(),
                "a shutter time; let the camera or the pulses time the light",
            ),
        ];
        if let Some((_, what)) = clashes.iter().find(|clash| clash.0) {
            return Err(
                Invalid.error(format!("a continuous run does not stop, so it cannot have {what}"))
            );
        }
        let infos = self.axes.each_ref().map(|axis| axis.as_ref().map(Axis::info));
        let mut slack = infos.map(|info| info.map_or(0.0, |own| own.tolerance + own.resolution));
        slack[2] = length(how.z_tolerance, "the z tolerance")?.unwrap_or(slack[2]);
        let backlash = infos.map(|info| info.map_or(0.0, |own| own.backlash));
        let stretches = rows::find(&self.list.0, slack, backlash)?;

        let all_rows = || stretches.iter().filter_map(|(_, row)| row.as_ref());
        let pitch = all_rows().map(Row::pitch).fold(f64::INFINITY, f64::min);
        let usual = all_rows().filter_map(|row| profiles[row.along].speed).reduce(f64::min);
        let longest = self.list.0.iter().filter_map(|point| point.channel()?.exposure).max();
        how.exposure = how.exposure.or(longest.filter(|_| how.blur.is_some()));
        let (speed, limited_by) = how.choose_speed(pitch, usual)?;

        let (mut route, mut rows, mut stops) = (Vec::new(), BTreeMap::new(), Vec::new());
        for (indices, row) in stretches {
            if !indices.iter().all(|index| self.is_done(*index)) {
                stops.extend(row.is_none().then_some(indices[0]));
                rows.extend(row.map(|row| (route.len(), row)));
                route.extend(indices);
            }
        }
        if let Some(first) = stops.first() {
            log::warn!(
                "{} is in no row, so the stage stops there and gives no pulse (points in no row: {})",
                self.list.0[*first].name(),
                stops.len()
            );
        }
        self.route = route;
        self.flying =
            Some(Flying { rows, speed, limited_by, timing: how.timing, plans: Default::default() });
        Ok(())
    }

    /// How the rows will be flown; `None` unless the run is continuous and has some left. The
    /// controller is asked, but nothing moves.
    pub fn flight(&self) -> Result<Option<Flight>> {
        let Some(flying) = &self.flying else { return Ok(None) };
        let Some((step, row)) = flying.rows.first_key_value() else { return Ok(None) };
        let plan = self.sweep_plan(flying, *step, row).map_err(|error| self.blame(*step, error))?;
        let SweepPlan { speed, timing, .. } = plan;
        let stops = self.route.len() - flying.rows.values().map(|row| row.len).sum::<usize>();
        let (rows, limited_by) = (flying.rows.len(), flying.limited_by);
        Ok(Some(Flight { rows, stops, speed, limited_by, timing }))
    }

    /// The row that begins at `step`, if one does.
    pub(super) fn row(&self, step: usize) -> Option<(&Flying, &Row)> {
        let flying = self.flying.as_ref()?;
        Some((flying, flying.rows.get(&step)?))
    }

    pub(super) fn flown_axis(&self, row: &Row) -> &Axis {
        self.axes[row.along].as_ref().expect("each coordinate that a point has has an axis")
    }

    pub(super) fn sweep(&self, flying: &Flying, step: usize, row: &Row) -> Sweep {
        let mut beside = row.middle();
        beside[row.along] = None;
        let is_followed = self.row(step + row.len).is_some_and(|(_, next)| next.along == row.along);
        let sweep = Sweep::new(um(row.ends[0]), um(row.ends[1]), um(flying.speed));
        let sweep = sweep.pitch(um(row.pitch())).followed(is_followed);
        let sweep = flying.timing.into_iter().fold(sweep, Sweep::timing);
        self.targets_at(step, beside).fold(sweep, |sweep, (axis, to)| sweep.at(axis.name(), to))
    }

    /// Asks the controller once for each axis, since all its rows have one speed and so one run-up.
    pub(super) fn sweep_plan(&self, flying: &Flying, step: usize, row: &Row) -> Result<SweepPlan> {
        let known = &flying.plans[row.along];
        if let Some(plan) = known.get() {
            return Ok(*plan);
        }
        let sweep = self.sweep(flying, step, row).followed(false);
        let plan = self.flown_axis(row).check_sweep(&sweep)?;
        Ok(*known.get_or_init(|| plan))
    }

    /// Refuses rows that would differ in their timing, since a camera is wired for one. Whether there
    /// can be pulses goes by the axis and the pitch, and the longest row is the hardest.
    pub(super) fn check_timing(&self) -> Result<()> {
        let Some((flying, first)) = self.flying.as_ref().zip(self.flight()?) else { return Ok(()) };
        let kind = |row: &Row| (row.along, (row.pitch() * 1e3).round() as i64);
        let mut rows = Vec::from_iter(&flying.rows);
        rows.sort_by_key(|(step, row)| (kind(row), Reverse(row.len), **step));
        rows.dedup_by_key(|(_, row)| kind(row));
        rows.retain(|(step, _)| Some(*step) != flying.rows.keys().next());
        for (step, row) in rows {
            let sweep = self.sweep(flying, *step, row).followed(false);
            let why = "its row would have another timing than the first; run it apart, or give \
                       --timing software";
            match self.flown_axis(row).check_sweep(&sweep) {
                // The way there is judged from the row before, and not from where the axes are.
                Err(error) if error.kind() == OutOfBounds => Ok(()),
                plan => plan.and_then(|plan| Invalid.unless(plan.timing == first.timing, why)),
            }
            .map_err(|error| self.blame(*step, error))?;
        }
        Ok(())
    }

    /// Adds the cure to the refusal of a row that is too long for the retract rule.
    pub(super) fn explain_row(&self, row: &Row, error: Error) -> Error {
        let is_barred = error.kind() == OutOfBounds && error.to_string().contains("not retracted");
        let length = um(row.pitch() * (row.len - 1) as f64);
        let cure = format!(
            "a row is one move, here of {length} and its run-up, so the rig's retract rule needs a \
             longer `beyond` for it"
        );
        if is_barred { error.and(Invalid.error(cure)) } else { error }
    }
}
