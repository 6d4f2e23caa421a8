//! Hardware sequences: points that a controller steps through on triggers.

use leadscrew::call::{SequenceAction, WorkSequence};
use leadscrew::{Rig, Trigger};

use super::quantities::{Several, list};
use super::whole;
use crate::handles::with_rig;
use crate::pointers::{Numbers, OutInteger, Text};
use crate::status::{Failure, Outcome};

/// A sequence steps only on leadscrew_trigger_sequence.
pub const LEADSCREW_TRIGGER_SOFTWARE: i32 = 0;
/// It steps on each pulse at the controller's TTL input.
pub const LEADSCREW_TRIGGER_TTL: i32 = 1;

/// Checks points, and loads them into the controller of `axes`. `values` has `count` numbers: one
/// for each axis of the first point, then those of the second, and so on.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_load_sequence(
    rig: i32,
    axes: Text,
    values: Numbers,
    count: i32,
    unit: Text,
) -> i32 {
    with_rig(rig, |rig| {
        let (axes, count) = (Several::read(rig, &axes, &unit)?, whole::<usize>(count, "count")?);
        let (names, width) = (axes.names(), axes.0.len());
        let most = rig.controller(&axes.0[0].axis.info().controller)?.info().sequence_capacity;
        if count % width != 0 {
            let why = format!("{count} numbers are not whole points of {width} axes");
            return Err(Failure::invalid(why));
        } else if most > 0 && count / width > most {
            let why =
                format!("a hardware sequence holds 1 to {most} points, not {}", count / width);
            return Err(Failure::invalid(why));
        }
        let values = values.read("values", count.min(most * width))?;
        let points = Vec::from_iter(values.chunks(width).map(|point| axes.quantities(point)));
        Ok(rig.sequence(&Vec::from_iter(names.iter().map(String::as_str)), &points).map(drop)?)
    })
}

/// Arms the sequence that the controller of `axes` holds. Each trigger then starts the move to the
/// next point, from the first on, and after the last it starts over.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_arm_sequence(rig: i32, axes: Text, trigger: i32) -> i32 {
    with_rig(rig, |rig| {
        let trigger = match trigger {
            LEADSCREW_TRIGGER_SOFTWARE => Trigger::Software,
            LEADSCREW_TRIGGER_TTL => Trigger::Ttl,
            _ => return Err(Failure::invalid(format!("`trigger` is 0 or 1, not {trigger}"))),
        };
        act(rig, &axes, SequenceAction::Arm(trigger)).map(drop)
    })
}

/// Gives that sequence a trigger, and does not wait for the move.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_trigger_sequence(rig: i32, axes: Text) -> i32 {
    with_rig(rig, |rig| act(rig, &axes, SequenceAction::Trigger).map(drop))
}

/// Reads which point the next trigger goes to, counting from 0.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_sequence_pointer(rig: i32, axes: Text, index: OutInteger) -> i32 {
    with_rig(rig, |rig| index.room("index")?.put(act(rig, &axes, SequenceAction::Pointer)?))
}

/// Makes it stop obeying triggers.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_disarm_sequence(rig: i32, axes: Text) -> i32 {
    with_rig(rig, |rig| act(rig, &axes, SequenceAction::Disarm).map(drop))
}

fn act(rig: &Rig, axes: &Text, action: SequenceAction) -> Outcome<i32> {
    let (info, axes) = (rig.info(), list(&axes.read("axes")?));
    let controller = info.axis(&axes[0])?.controller.clone();
    for axis in &axes {
        if info.axis(axis)?.controller != controller {
            let why = format!("a sequence is one controller's, and {axis} is not on {controller}");
            return Err(Failure::invalid(why));
        }
    }
    Ok(rig.ask(WorkSequence { controller, action })?.unwrap_or(0) as i32)
}
