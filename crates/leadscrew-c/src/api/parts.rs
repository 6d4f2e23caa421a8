//! Selectors, shutters, lights and focus locks.

use std::sync::Arc;

use leadscrew::LockState;

use super::{duration, whole};
use crate::calls;
use crate::handles::{find, start_job, with_rig};
use crate::pointers::{OutInteger, Text};
use crate::status::answer;

/// A focus lock leaves its axis alone.
pub const LEADSCREW_LOCK_OFF: i32 = 0;
/// It is on, and not yet in focus.
pub const LEADSCREW_LOCK_SEARCHING: i32 = 1;
/// It is on, and in focus.
pub const LEADSCREW_LOCK_LOCKED: i32 = 2;
/// It has lost the sample. It counts as on until it is switched off.
pub const LEADSCREW_LOCK_LOST: i32 = 3;

/// Reads the slot of a wheel, a turret or a flipper. Slots count from 1, and 0 is between slots.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_slot(rig: i32, selector: Text, slot: OutInteger) -> i32 {
    with_rig(rig, |rig| {
        let slot = slot.room("slot")?;
        slot.put(rig.selector(&selector.read("selector")?)?.slot()?.unwrap_or(0) as i32)
    })
}

/// Gives the slot that has a label in the rig file.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_find_slot(rig: i32, selector: Text, label: Text, slot: OutInteger) -> i32 {
    with_rig(rig, |rig| {
        let (slot, label) = (slot.room("slot")?, label.read("label")?);
        slot.put(rig.selector(&selector.read("selector")?)?.info().slot_named(&label)? as i32)
    })
}

/// Goes to a slot, and waits until the controller confirms it.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_select(rig: i32, selector: Text, slot: i32) -> i32 {
    with_rig(rig, |rig| {
        let selector = rig.selector(&selector.read("selector")?)?;
        Ok(selector.select(whole(slot, "slot")?).map(drop)?)
    })
}

/// Starts that.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_start_select(rig: i32, selector: Text, slot: i32, job: OutInteger) -> i32 {
    start_job(rig, job, |open| {
        let selector = open.rig.selector(&selector.read("selector")?)?;
        Ok(Arc::new(selector.start_select(whole(slot, "slot")?)?))
    })
}

/// Reads whether a shutter is open: 1 or 0.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_is_open(rig: i32, shutter: Text, is_open: OutInteger) -> i32 {
    with_rig(rig, |rig| {
        let is_open = is_open.room("is_open")?;
        is_open.put(rig.shutter(&shutter.read("shutter")?)?.is_open()?.into())
    })
}

/// Opens a shutter, or with 0 closes it, and waits until the controller confirms that.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_set_open(rig: i32, shutter: Text, is_open: i32) -> i32 {
    with_rig(rig, |rig| Ok(rig.shutter(&shutter.read("shutter")?)?.set_open(is_open != 0)?))
}

/// Opens a shutter for a time, and waits until it has closed.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_expose(rig: i32, shutter: Text, seconds: f64) -> i32 {
    with_rig(rig, |rig| {
        Ok(rig.shutter(&shutter.read("shutter")?)?.expose(duration(seconds, "seconds")?)?)
    })
}

/// Puts out every laser and closes every shutter, ahead of any queued work. It ends exposures, runs
/// and scans, and other motion goes on.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_lights_off(rig: i32) -> i32 {
    answer(rig, || Ok(calls::lights_off(&*find(rig)?).wait().map(drop)?))
}

/// Reads the focus lock of an axis, as one of LEADSCREW_LOCK_OFF and the like.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_lock_state(rig: i32, axis: Text, state: OutInteger) -> i32 {
    with_rig(rig, |rig| {
        let state = state.room("state")?;
        state.put(match rig.focus_lock(&axis.read("axis")?)?.state()? {
            LockState::Off => LEADSCREW_LOCK_OFF,
            LockState::Locked => LEADSCREW_LOCK_LOCKED,
            LockState::Lost => LEADSCREW_LOCK_LOST,
            _ => LEADSCREW_LOCK_SEARCHING,
        })
    })
}

/// Switches that lock on, and waits until it holds. If it does not, it is switched off again.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_lock(rig: i32, axis: Text) -> i32 {
    with_rig(rig, |rig| Ok(rig.focus_lock(&axis.read("axis")?)?.lock()?))
}

/// Switches it off. The axis stays where it is.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_unlock(rig: i32, axis: Text) -> i32 {
    with_rig(rig, |rig| Ok(rig.focus_lock(&axis.read("axis")?)?.unlock()?))
}
