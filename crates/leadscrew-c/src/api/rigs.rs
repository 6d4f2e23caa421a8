//! Opening and closing, failures, and what a rig consists of.

use leadscrew::{Rig, SettingInfo};

use super::whole;
use crate::handles::{self, with_rig};
use crate::pointers::{OutInteger, OutText, Text};
use crate::status::{Failure, Outcome, answer, explain, unrecorded};
use crate::warnings;

/// Gives the library's version, such as "0.1.0".
#[unsafe(no_mangle)]
extern "C" fn leadscrew_version(text: OutText, size: i32, needed: OutInteger) -> i32 {
    answer(0, || text.give(size, needed, || Ok(env!("CARGO_PKG_VERSION").into())))
}

/// Opens an address such as "asi:COM3,baud=115200" or "sim:ms2000", a rig file, or a server such as
/// "http://localhost:8750". Nothing moves. Handles are above 0, and none is given twice.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_open(source: Text, rig: OutInteger) -> i32 {
    answer(0, || rig.room("rig")?.put(handles::open(source.read("source")?)?))
}

/// Stops what the rig has started, waits until that is at rest, and closes its ports. Calls that
/// other threads are making on it fail.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_close(rig: i32) -> i32 {
    answer(rig, || handles::close(rig))
}

/// Closes every rig of this process, as after a program was aborted with its handles.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_close_all() -> i32 {
    answer(0, handles::close_all)
}

/// Explains the latest failure with `status` of a function that was given `rig`, even if that has
/// been closed since. `rig` is 0 for leadscrew_open, and for other functions that take none.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_error_text(
    rig: i32,
    status: i32,
    text: OutText,
    size: i32,
    needed: OutInteger,
) -> i32 {
    unrecorded(|| text.give(size, needed, || Ok(explain(rig, status))))
}

/// Takes the oldest warning of any rig, or gives "" if there is none. The last 100 wait here.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_next_warning(text: OutText, size: i32, needed: OutInteger) -> i32 {
    answer(0, || warnings::hand_over(|warning| text.give(size, needed, || Ok(warning))))
}

/// Counts the rig's "axes", "selectors", "shutters", "focus_locks", "instruments", "controllers",
/// "settings" or named "positions", as `kind` says.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_count(rig: i32, kind: Text, count: OutInteger) -> i32 {
    with_rig(rig, |rig| count.room("count")?.put(names(rig, &kind)?.len() as i32))
}

/// Gives the name of one of those. `index` counts from 0.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_name(
    rig: i32,
    kind: Text,
    index: i32,
    text: OutText,
    size: i32,
    needed: OutInteger,
) -> i32 {
    with_rig(rig, |rig| {
        text.give(size, needed, || {
            let names = names(rig, &kind)?;
            let why = format!("there are {}, so `index` cannot be {index}", names.len());
            names.into_iter().nth(whole(index, "index")?).ok_or(Failure::invalid(why))
        })
    })
}

fn names(rig: &Rig, kind: &Text) -> Outcome<Vec<String>> {
    const KINDS: &str =
        "axes, selectors, shutters, focus_locks, instruments, controllers, settings, positions";
    let info = rig.info();
    Ok(match &*kind.read("kind")? {
        "axes" => info.axes.iter().map(|own| own.name.clone()).collect(),
        "selectors" => info.selectors.iter().map(|own| own.name.clone()).collect(),
        "shutters" => info.shutters.iter().map(|own| own.name.clone()).collect(),
        "focus_locks" => rig.focus_locks().iter().map(|own| own.axis().name().into()).collect(),
        "instruments" => info.instruments.iter().map(|own| own.name.clone()).collect(),
        "controllers" => info.controllers.iter().map(|own| own.name.clone()).collect(),
        "settings" => {
            let mut names = Vec::new();
            for controller in rig.controllers() {
                let full = |own: SettingInfo| format!("{}.{}", controller.name(), own.name);
                names.extend(controller.settings()?.into_iter().map(full));
            }
            names
        }
        "positions" => {
            rig.refresh_info()?;
            rig.info().named_positions().map(|(name, _)| name.to_owned()).collect()
        }
        other => return Err(Failure::invalid(format!("`{other}` is not one of {KINDS}"))),
    })
}
