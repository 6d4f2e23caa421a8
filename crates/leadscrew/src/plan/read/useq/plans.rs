//! useq's channels, z plans and time plans. A plan's keys tell its kind.

use std::sync::Arc;
use std::time::Duration;

use serde_json::Value;

use super::check_keys;
use super::tiling::Tiler;
use crate::ErrorKind::Invalid;
use crate::Result;
use crate::plan::Channel;
use crate::plan::list::check_count;
use crate::plan::place::seconds;
use crate::plan::read::names::cite;
use crate::plan::read::reading::{self, Reading};
use crate::plan::read::tree::{list, name, number, optional, required, switch};

/// The keys of a sequence that are read only on request.
pub(super) const KEYS: [&str; 4] = ["channels", "z_plan", "time_plan", "axis_order"];
/// Time, position, grid, channel and z, in their usual order.
pub(super) const AXES: &str = "tpgcz";
/// What making one slice or time point counts as, among the steps that a file may ask for.
const STEPS: f64 = 50.0;

/// What a sequence, or a position's own, repeats.
pub(super) struct Plans {
    /// Indices into [`AXES`], the outermost first.
    pub order: Vec<usize>,
    pub times: Vec<Duration>,
    pub channels: Vec<Pass>,
    pub stack: Option<Stack>,
    pub has_autofocus: bool,
}

/// A channel, and when it is taken.
pub(super) struct Pass {
    /// Without its offset, which useq adds only to a z plan.
    pub channel: Arc<Channel>,
    pub z_offset: f64,
    pub does_stack: bool,
    pub every: usize,
}

pub(super) struct Stack {
    pub heights: Vec<f64>,
    pub is_relative: bool,
    /// The slice at which a channel with no stack is taken.
    pub middle: usize,
}

impl Plans {
    pub fn read(sequence: &Value, tiler: &mut Tiler, reading: &mut Reading<'_>) -> Result<Self> {
        let is_given =
            |plan: &&Value| !plan.is_null() && plan.as_object().is_none_or(|own| !own.is_empty());
        let given = |key: &str| Some(&sequence[key]).filter(is_given);
        let times = given("time_plan").map(|plan| times(plan, tiler, reading)).transpose();
        let stack = given("z_plan").map(|plan| stack(plan, tiler, reading)).transpose();
        let channels = given("channels").map_or(Ok(&[][..]), |all| list(all, "channels"))?;
        let channels = channels.iter().map(|own| pass(own, reading)).collect::<Result<_>>();
        Ok(Self {
            order: order(&sequence["axis_order"])?,
            times: times.map_err(|error| error.within("time_plan"))?.unwrap_or_default(),
            channels: channels.map_err(|error| error.within("channels"))?,
            stack: stack.map_err(|error| error.within("z_plan"))?,
            has_autofocus: given("autofocus_plan").is_some(),
        })
    }
}

fn order(given: &Value) -> Result<Vec<usize>> {
    let letters = match given {
        Value::Null => AXES.to_owned(),
        Value::Array(axes) => axes.iter().map(name).collect(),
        other => name(other),
    };
    let mut order = Vec::new();
    for letter in letters.to_lowercase().chars() {
        let axis = AXES.find(letter).filter(|axis| !order.contains(axis));
        order.push(
            axis.ok_or_else(|| Invalid.error("`axis_order` takes each of t, p, g, c and z once"))?,
        );
    }
    Ok(order)
}

fn whole(plan: &Value, key: &str) -> Result<Option<f64>> {
    let count = optional(plan, key)?;
    let is_whole = count.is_none_or(|count| count >= 1.0 && count.fract() == 0.0);
    Invalid.unless(is_whole, format!("`{key}` must be a whole number, 1 or more")).map(|()| count)
}

fn pass(given: &Value, reading: &mut Reading<'_>) -> Result<Pass> {
    if given.is_object() {
        check_keys(given, "config group exposure do_stack z_offset acquire_every camera", reading)?;
    }
    let config = name(given.get("config").unwrap_or(given));
    Invalid.unless(!config.is_empty(), "a channel needs its `config`")?;
    let exposure = optional(given, "exposure")?.map(|ms| seconds(ms / 1e3, "exposure"));
    Ok(Pass {
        channel: Arc::new(Channel { exposure: exposure.transpose()?, ..Channel::new(config) }),
        z_offset: optional(given, "z_offset")?.unwrap_or(0.0),
        does_stack: switch(given, "do_stack", true)?,
        every: whole(given, "acquire_every")?.unwrap_or(1.0) as usize,
    })
}

fn stack(plan: &Value, tiler: &mut Tiler, reading: &mut Reading<'_>) -> Result<Stack> {
    check_keys(plan, "go_up top bottom step above below range absolute relative", reading)?;
    let has = |key: &str| !plan[key].is_null();
    let ends = if has("top") || has("bottom") {
        Some((required(plan, "bottom")?, required(plan, "top")?, false))
    } else if has("above") || has("below") {
        Some((-required(plan, "below")?.abs(), required(plan, "above")?.abs(), true))
    } else {
        optional(plan, "range")?.map(|range| (-range / 2.0, range / 2.0, true))
    };
    let mut stack = match ends {
        Some((start, stop, is_relative)) => {
            let step = required(plan, "step")?;
            // useq counts the slices in two ways, which differ where the step leaves a remainder.
            let [count, nominal] = match step {
                0.0 => [1.0; 2],
                _ => [(stop + step / 2.0 - start) / step, (stop + step - start) / step - 5e-7]
                    .map(f64::ceil),
            };
            check_count(count)?;
            tiler.spend(count.max(0.0) * STEPS)?;
            let heights = (0..count as usize).map(|index| start + index as f64 * step).collect();
            Stack { heights, is_relative, middle: nominal as usize / 2 }
        }
        None => {
            let key = if has("absolute") { "absolute" } else { "relative" };
            let heights = list(&plan[key], key)?.iter().map(number).collect::<Result<Vec<_>>>()?;
            Stack { middle: heights.len() / 2, heights, is_relative: !has("absolute") }
        }
    };
    Invalid.unless(!stack.heights.is_empty(), "it has no slices; check its ends and its step")?;
    if !switch(plan, "go_up", true)? {
        stack.heights.reverse();
    }
    Ok(stack)
}

/// Each phase begins with the last time point of the one before.
fn times(plan: &Value, tiler: &mut Tiler, reading: &mut Reading<'_>) -> Result<Vec<Duration>> {
    let phases = plan.get("phases").unwrap_or(plan);
    let mut times = vec![0.0];
    for phase in phases.as_array().map_or(std::slice::from_ref(phases), Vec::as_slice) {
        check_keys(phase, "interval loops duration prioritize_duration", reading)?;
        let (interval, duration) =
            (microseconds(phase, "interval")?, microseconds(phase, "duration")?);
        let (interval, loops) = match (interval, duration, whole(phase, "loops")?) {
            (Some(interval), None, Some(loops)) => (interval, loops),
            (Some(0.0), Some(_), None) => {
                return Err(Invalid.error("`interval` must be above zero"));
            }
            (Some(interval), Some(duration), None) => {
                (interval, (duration / interval).floor() + 1.0)
            }
            (None, Some(duration), Some(loops)) => {
                ((duration / (loops - 1.0)).round_ties_even(), loops)
            }
            _ => return Err(Invalid.error("give two of `interval`, `loops` and `duration`")),
        };
        check_count(times.len() as f64 + loops)?;
        tiler.spend(loops * STEPS)?;
        let start = times[times.len() - 1];
        times.extend((1..loops as usize).map(|index| start + index as f64 * interval));
    }
    times.into_iter().map(|time| seconds(time / 1e6, "duration")).collect()
}

/// A time as useq keeps it: from seconds, `{minutes: 5}`, `0:05:00` or `PT5M`.
fn microseconds(plan: &Value, key: &str) -> Result<Option<f64>> {
    const UNITS: [(&str, f64); 7] = [
        ("weeks", 604_800.0),
        ("days", 86_400.0),
        ("hours", 3600.0),
        ("minutes", 60.0),
        ("seconds", 1.0),
        ("milliseconds", 1e-3),
        ("microseconds", 1e-6),
    ];
    let part = |(unit, count): (&String, &Value)| {
        Some(number(count).ok()? * UNITS.iter().find(|known| known.0 == unit)?.1)
    };
    let time = match &plan[key] {
        Value::Null => return Ok(None),
        Value::Object(parts) => parts.iter().map(part).sum(),
        Value::String(text) => written_seconds(text.trim()),
        other => other.as_f64(),
    };
    let time = time.ok_or_else(|| {
        let given = cite(&plan[key].to_string());
        Invalid.error(format!("{key}: {given} is no time; write seconds, or as {{minutes: 5}}"))
    })?;
    Ok(Some((seconds(time, key)?.as_secs_f64() * 1e6).round()))
}

fn written_seconds(text: &str) -> Option<f64> {
    let count = |text: &str| reading::number(text).ok();
    let Some(period) = text.strip_prefix('P') else {
        return match Vec::from_iter(text.splitn(4, ':').map(count))[..] {
            [seconds] => seconds,
            [hours, minutes, seconds] => Some(hours? * 3600.0 + minutes? * 60.0 + seconds?),
            _ => None,
        };
    };
    let sum = |text: &str, units: &[(char, f64)]| {
        let part = |part: &str| {
            units.iter().find_map(|(unit, size)| Some(count(part.strip_suffix(*unit)?)? * size))
        };
        text.split_inclusive(char::is_alphabetic).map(part).sum::<Option<f64>>()
    };
    let (days, time) = period.split_once('T').unwrap_or((period, ""));
    Some(
        sum(days, &[('W', 604_800.0), ('D', 86_400.0)])?
            + sum(time, &[('H', 3600.0), ('M', 60.0), ('S', 1.0)])?,
    )
}
