//! The open rigs and their jobs, by number. No number is ever given twice.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::sync::atomic::{AtomicI32, Ordering::SeqCst};
use std::thread::{JoinHandle, spawn};
use std::time::Duration;

use leadscrew::Rig;
use parking_lot::Mutex;

use crate::job::{Job, Reply};
use crate::pointers::OutInteger;
use crate::process;
use crate::status::{
    Failure, LEADSCREW_BAD_HANDLE, LEADSCREW_INTERNAL, LEADSCREW_STILL_RUNNING, Outcome, answer,
};

/// A job is forgotten once its caller has heard how so many later ones ended.
const HEARD: usize = 1000;
/// Beyond so many jobs, the oldest that is over is forgotten although nobody has asked for it.
const MOST_JOBS: usize = 10_000;
/// How long closing waits for the thread of a job to notice.
const LAST_STEP: Duration = Duration::from_secs(5);

static RIGS: Mutex<BTreeMap<i32, Arc<OpenRig>>> = Mutex::new(BTreeMap::new());
static LAST_HANDLE: AtomicI32 = AtomicI32::new(0);

pub struct OpenRig {
    pub rig: Rig,
    jobs: Mutex<Jobs>,
}

#[derive(Default)]
struct Jobs {
    all: BTreeMap<i32, Job>,
    /// Those whose end the caller has heard of, the oldest first.
    heard: VecDeque<i32>,
    /// Counts the stops, so that one also ends a job that was still being checked.
    stops: u64,
    is_closed: bool,
}

fn new_handle() -> Outcome<i32> {
    let last = LAST_HANDLE.fetch_update(SeqCst, SeqCst, |last| last.checked_add(1));
    let why = "this process has used up its 2,147,483,647 handles; start it again";
    last.map(|last| last + 1).map_err(|_| Failure::new(LEADSCREW_INTERNAL, why))
}

fn require_own_process() -> Outcome {
    let why = "this process was forked from one that had opened a rig; start it afresh";
    if process::is_forked() { Err(Failure::new(LEADSCREW_BAD_HANDLE, why)) } else { Ok(()) }
}

fn not_open(handle: i32) -> Failure {
    Failure::new(LEADSCREW_BAD_HANDLE, format!("{handle} is not the handle of an open rig"))
}

/// Opening and closing each get a thread. On the caller's, they would leave Rust's record of that
/// thread behind, which leak checkers report.
fn join<T>(thread: JoinHandle<T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

pub fn open(source: String) -> Outcome<i32> {
    process::settle_in();
    require_own_process()?;
    let (handle, rig) = (new_handle()?, join(spawn(move || Rig::open(&source)))?);
    RIGS.lock().insert(handle, Arc::new(OpenRig { rig, jobs: Mutex::default() }));
    Ok(handle)
}

/// No lock is held while the rig is in use, so another thread can stop or close it.
pub fn find(handle: i32) -> Outcome<Arc<OpenRig>> {
    require_own_process()?;
    RIGS.lock().get(&handle).cloned().ok_or_else(|| not_open(handle))
}

/// Runs the body of an exported function that takes a rig.
pub fn with_rig(handle: i32, body: impl FnOnce(&Rig) -> Outcome) -> i32 {
    answer(handle, || body(&find(handle)?.rig))
}

/// Runs the body of an exported function that starts a job.
pub fn start_job(
    handle: i32,
    job: OutInteger,
    start: impl FnOnce(&OpenRig) -> Outcome<Job>,
) -> i32 {
    answer(handle, || job.room("job")?.put(find(handle)?.start(start)?))
}

pub fn close(handle: i32) -> Outcome {
    require_own_process()?;
    let open = RIGS.lock().remove(&handle);
    open.ok_or_else(|| not_open(handle)).map(|open| join(spawn(move || open.close())))
}

/// All at once, so that a controller which does not answer delays no other rig's stop.
pub fn close_all() -> Outcome {
    require_own_process()?;
    let all = std::mem::take(&mut *RIGS.lock());
    let closing = all.into_values().map(|open| spawn(move || open.close()));
    Vec::from_iter(closing).into_iter().for_each(join);
    Ok(())
}

impl OpenRig {
    /// Starts a job, and gives its handle.
    pub fn start(&self, start: impl FnOnce(&Self) -> Outcome<Job>) -> Outcome<i32> {
        let (handle, stops) = (new_handle()?, self.jobs.lock().stops);
        let job = start(self)?;
        let mut jobs = self.jobs.lock();
        if jobs.is_closed || job.has_steps() && jobs.stops != stops {
            job.cancel();
        }
        if jobs.all.len() >= MOST_JOBS {
            let over = jobs.all.iter().find(|(_, job)| job.wait_timeout(Duration::ZERO).is_some());
            over.map(|(handle, _)| *handle).map(|handle| jobs.all.remove(&handle));
        }
        jobs.all.insert(handle, job);
        Ok(handle)
    }

    pub fn job(&self, handle: i32) -> Outcome<Job> {
        let why = || format!("the rig has no job {handle}; it remembers the last {HEARD}");
        let job = self.jobs.lock().all.get(&handle).cloned();
        job.ok_or_else(|| Failure::new(LEADSCREW_BAD_HANDLE, why()))
    }

    /// With no timeout, waits until the job is over.
    pub fn wait(&self, handle: i32, timeout: Option<Duration>) -> Outcome<Reply> {
        let job = self.job(handle)?;
        let result = timeout.map_or_else(|| Some(job.wait()), |timeout| job.wait_timeout(timeout));
        let why = || format!("job {handle} is still running; wait for it, or cancel it");
        let result = result.ok_or_else(|| Failure::new(LEADSCREW_STILL_RUNNING, why()))?;
        let mut jobs = self.jobs.lock();
        if !jobs.heard.iter().rev().any(|heard| *heard == handle) {
            jobs.heard.push_back(handle);
        }
        if jobs.heard.len() > HEARD {
            jobs.heard.pop_front().map(|oldest| jobs.all.remove(&oldest));
        }
        Ok(result?)
    }

    /// Ends the runs and scans, which would go on after a stop that came between two moves.
    pub fn end_steps(&self) {
        let mut jobs = self.jobs.lock();
        jobs.stops += 1;
        jobs.all.values().filter(|job| job.has_steps()).for_each(|job| job.cancel());
    }

    fn close(&self) {
        let mut jobs = self.jobs.lock();
        jobs.is_closed = true;
        let all = Vec::from_iter(jobs.all.values().cloned());
        drop(jobs);
        all.iter().for_each(|job| job.cancel());
        self.rig.close();
        all.iter().for_each(|job| _ = job.wait_timeout(LAST_STEP));
    }
}
