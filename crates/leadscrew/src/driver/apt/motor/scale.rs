//! An axis's scale, travel and tolerance: from the catalogue, or from a brushless unit that has them.

use leadscrew_protocol::apt::motor::{SetStageParams, SetTrackSettle, StageParams};
use leadscrew_protocol::apt::{Drive, Stage};

use crate::driver::apt::Channel;
use crate::driver::motion::NativeAxis;
use crate::{Quantity, Result, deg, mm};

/// A rotary stage reports its counts to a turn. No stage has this many to a mm or a degree.
const FEWEST_TO_A_TURN: f64 = 100_000.0;

fn step(rotary: bool, scale: f64) -> Quantity {
    if rotary { deg(1.0 / scale) } else { mm(1.0 / scale) }
}

/// The stage's name, whether it turns, and its counts to a mm or a degree, if the report shows those.
fn interpret(report: &StageParams) -> Option<(String, bool, f64)> {
    let part = report.part_no.0.split_whitespace().next()?;
    let (known, counts) = (Stage::named(part).ok(), f64::from(report.counts_per_unit));
    let rotary = known.map_or(part.starts_with("DDR"), |stage| stage.rotary);
    let scale = match counts >= FEWEST_TO_A_TURN {
        true => rotary.then_some(counts / 360.0)?,
        false => (counts > 0.0).then_some(counts)?,
    };
    // Counts to a degree are seldom a whole number.
    let exact = known.and_then(|stage| stage.counts_per_unit(Drive::Brushless));
    let scale = exact.filter(|exact| (exact - scale).abs() < 1.0).unwrap_or(scale);
    Some((known.map_or(part, |stage| stage.name).to_owned(), rotary, scale))
}

/// Fills in the axis's stage, scale and travel.
pub(super) fn describe(chan: &mut Channel, axis: &mut NativeAxis) -> Result<()> {
    if let Some((stage, scale)) = chan.memory.motor.stage {
        (axis.stage, axis.step) = (Some(stage.name.to_owned()), Some(step(stage.rotary, scale)));
        axis.travel = stage.span().map(|span| span.start() * scale..=span.end() * scale);
        axis.defaults_to_counts = chan.memory.motor.was_in_counts;
    }
    let Some(report) = chan.read_twice::<SetStageParams>()? else { return Ok(()) };
    let Some((name, rotary, scale)) = interpret(&report) else { return Ok(()) };
    if let Some((named, own)) = chan.memory.motor.stage {
        let whole = Stage::named(&name).ok().map(|stage| stage.travel);
        if (named.rotary, own) != (rotary, scale) || whole.is_some_and(|own| own != named.travel) {
            let unit = if rotary { "degree" } else { "mm" };
            log::warn!(
                "axis {} of the {} reports a {name} with {scale:.0} counts to a {unit}, which is \
                 used in place of stage={}; correct that",
                axis.name,
                chan.name(),
                named.name
            );
        }
    }
    axis.defaults_to_counts = axis.step.is_none();
    (axis.stage, axis.step) = (Some(name), Some(step(rotary, scale)));
    let has_travel = !rotary && report.min_pos < report.max_pos;
    axis.travel = has_travel.then(|| report.min_pos.into()..=report.max_pos.into());
    Ok(())
}

/// How near its target the unit ends a move, in counts.
pub(super) fn read_tolerance(chan: &mut Channel) -> Result<f64> {
    // Servos end a few counts off; for a stepper this is a hundredth of a step.
    let least = if chan.memory.motor.drive == Some(Drive::Stepper) { 2 } else { 20 };
    let window = chan.read_twice::<SetTrackSettle>()?.map(|set| set.settle_window);
    Ok(*chan.memory.motor.tolerance.insert(window.unwrap_or(0).max(least).into()))
}

/// Stored positions mean something else since the stage's scale was corrected.
pub fn warn_if_rescaled(stage: &Stage) {
    if let Some(share) = stage.former_share() {
        let home = if stage.name.starts_with("MLJ") { " (home will be 0.1 mm lower)" } else { "" };
        log::warn!(
            "the scale of the {} has been corrected: for the same places, multiply the positions, \
             limits and speeds that you stored with release 1 by {share:.5}{home}; then add `rescaled` to the \
             address",
            stage.name
        );
    }
}
