//! Jobs, and the JSON call.

use std::time::Duration;

use leadscrew::call::{Call, ClaimAxes, Jog};
use serde_json::Value as Json;

use super::duration;
use crate::calls;
use crate::handles::{find, start_job};
use crate::pointers::{OutInteger, OutNumbers, OutText, Text};
use crate::status::{Failure, Outcome, answer};

/// Waits until a job is over, and returns its status, as often as it is asked. After `timeout`
/// seconds it returns LEADSCREW_STILL_RUNNING, and the job goes on. A timeout of 0 only looks, and a
/// negative one never runs out. Jobs need no freeing.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_wait(rig: i32, job: i32, timeout: f64) -> i32 {
    answer(rig, || {
        let is_endless = !(0.0..1e9).contains(&timeout) && !timeout.is_nan();
        let timeout = (!is_endless).then(|| duration(timeout, "timeout")).transpose()?;
        find(rig)?.wait(job, timeout).map(drop)
    })
}

/// Tells a job to end, and returns at once. Wait for it to know that its axes are at rest.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_cancel(rig: i32, job: i32) -> i32 {
    answer(rig, || find(rig)?.job(job).map(|job| job.cancel()))
}

/// Makes one of the server's calls, such as "status" or "sweep", on any rig, and waits. `params` is
/// a JSON object, or "" for none. leadscrew_reply gives the job's reply.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_call(rig: i32, name: Text, params: Text, job: OutInteger) -> i32 {
    answer(rig, || {
        let (job, open, name) = (job.room("job")?, find(rig)?, name.read("name")?);
        if [Jog::NAME, ClaimAxes::NAME].contains(&&*name) {
            let why = format!("`{name}` lasts until it is cancelled, so use leadscrew_start_call");
            return Err(Failure::invalid(why));
        }
        let started = open.start(|open| calls::start(open, &name, params.read("params")))?;
        open.wait(started, None)?;
        job.put(started)
    })
}

/// The same, but it does not wait for a call that can be cancelled.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_start_call(rig: i32, name: Text, params: Text, job: OutInteger) -> i32 {
    start_job(rig, job, |open| calls::start(open, &name.read("name")?, params.read("params")))
}

/// Gives the reply of a job that has succeeded, as JSON, or else returns the job's status. `path` is
/// "" for all of it, or a JSON Pointer such as "/x/unit". A string comes without its quotes.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_reply(
    rig: i32,
    job: i32,
    path: Text,
    text: OutText,
    size: i32,
    needed: OutInteger,
) -> i32 {
    let show = |part: &Json| Ok(part.as_str().map_or_else(|| part.to_string(), str::to_owned));
    answer(rig, || text.give(size, needed, || in_reply(rig, job, &path, show)))
}

/// Gives a number in a reply, such as "/x/position" in that of a move. True is 1, false is 0, null
/// is NaN, and a list gives its length.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_reply_number(rig: i32, job: i32, path: Text, value: OutNumbers) -> i32 {
    let number = |part: &Json| match part {
        Json::Null => Ok(f64::NAN),
        Json::Bool(on) => Ok(f64::from(*on)),
        Json::Array(items) => Ok(items.len() as f64),
        _ => part.as_f64().ok_or_else(|| {
            Failure::invalid("that part of the reply is no number; use leadscrew_reply")
        }),
    };
    answer(rig, || value.room("value", 1)?.put(in_reply(rig, job, &path, number)?))
}

fn in_reply<T>(rig: i32, job: i32, path: &Text, read: fn(&Json) -> Outcome<T>) -> Outcome<T> {
    let (path, reply) = (path.read("path")?, find(rig)?.wait(job, Some(Duration::ZERO))?);
    let why = || format!("the reply has no `{path}`; a path is like /x/position, or empty for all");
    read(reply.pointer(&path).ok_or_else(|| Failure::invalid(why()))?)
}
