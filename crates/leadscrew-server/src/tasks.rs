//! The calls that any client can follow by an id, and what is kept of them when they are over.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant, UNIX_EPOCH};

use leadscrew::call::{self, Call, Forecast, Progress, RunList, RunScan, TaskStatus};
use leadscrew::scan::Table;
use leadscrew::{Error, ErrorKind, Positions, Result};
use parking_lot::Mutex;
use serde_json::Value as Json;
use tokio::sync::watch;

use crate::control::Work;
use crate::{invalid, shown_name};

/// How many may be in progress without a client.
const MOST_DETACHED: usize = 64;
/// Runs and scans are counted apart, so that a script's moves do not push out last night's run.
const KEPT_RUNS: usize = 16;
const KEPT_OTHERS: usize = 256;
const KEPT_BYTES: usize = 32 << 20;

/// Every admitted call has one, but only a run, a scan or a detached call is listed.
pub struct Task {
    /// Zero if it is not listed.
    pub id: u64,
    pub work: Arc<Work>,
    /// Whether it is a run or a scan.
    pub has_points: bool,
    pub table: OnceLock<Table>,
    /// Held by whoever is checking that it may resume.
    pub resuming: tokio::sync::Mutex<()>,
    standing: watch::Sender<Standing>,
    /// As text, which takes far less memory than parsed JSON.
    params: String,
    admitted: Instant,
}

#[derive(Default)]
pub struct Standing {
    pub progress: Progress,
    /// Whether it has passed its checks. Until then nobody is shown it.
    pub has_begun: bool,
    pub left_at: Option<Positions>,
    pub ending: Option<Ending>,
}

pub struct Ending {
    result: Result<String>,
    took: Duration,
    /// About how much memory the whole task holds.
    bytes: usize,
}

impl Task {
    /// Notes what a run or a scan is about to do.
    pub fn expect(&self, name: &str, forecast: &Forecast) {
        self.standing.send_modify(|Standing { progress, .. }| {
            progress.name = shown_name(name);
            progress.points = forecast.points;
            progress.seconds_left = forecast.predicted_seconds;
        });
    }

    pub fn begin(&self) {
        self.standing.send_modify(|standing| standing.has_begun = true);
    }

    pub fn note(&self, done: usize, index: usize, label: &str, time_left: Duration) {
        self.standing.send_modify(|Standing { progress, .. }| {
            (progress.done, progress.index) = (done, Some(index));
            label.clone_into(&mut progress.label);
            progress.seconds_left = time_left.as_secs_f64();
        });
    }

    pub fn status(&self) -> TaskStatus {
        self.standing.borrow().progress.status
    }

    /// Changes the status if it is `from`, and then also does `with`.
    pub fn change(&self, from: TaskStatus, to: TaskStatus, with: impl FnOnce(&mut Standing)) {
        self.standing.send_modify(|standing| {
            if standing.progress.status == from {
                standing.progress.status = to;
                with(standing);
            }
        });
    }

    pub async fn until(&self, condition: impl FnMut(&Standing) -> bool) {
        let _ = self.standing.subscribe().wait_for(condition).await;
    }

    pub async fn ended(&self) {
        self.until(|standing| standing.ending.is_some()).await;
    }

    /// As a client sees it, without its result and its parameters.
    pub fn summary(&self) -> call::Task {
        let Standing { progress, left_at, ending, .. } = &*self.standing.borrow();
        call::Task {
            progress: progress.clone(),
            seconds: ending.as_ref().map_or(self.admitted.elapsed(), |end| end.took).as_secs_f64(),
            left_at: left_at.clone(),
            error: ending.as_ref().and_then(|end| end.result.as_ref().err().cloned()),
            result: Json::Null,
            params: Json::Null,
        }
    }

    /// The same with its result.
    pub fn report(&self) -> call::Task {
        // In this order, a task that is shown to have succeeded has its result.
        let (summary, standing) = (self.summary(), self.standing.borrow());
        let result = standing.ending.as_ref().and_then(|end| end.result.as_deref().ok());
        let result = result.and_then(|text| serde_json::from_str(text).ok());
        call::Task { result: result.unwrap_or_default(), ..summary }
    }

    pub fn params(&self) -> Json {
        serde_json::from_str(&self.params).unwrap_or_default()
    }

    pub fn has_begun(&self) -> bool {
        self.standing.borrow().has_begun
    }

    fn bytes(&self) -> usize {
        self.standing.borrow().ending.as_ref().map_or(0, |end| end.bytes)
    }
}

pub struct Tasks {
    last_id: AtomicU64,
    lists: Mutex<Lists>,
}

#[derive(Default)]
struct Lists {
    in_progress: Vec<Arc<Task>>,
    /// The last to end is the first here.
    kept: Vec<Arc<Task>>,
}

impl Tasks {
    /// Ids begin at the time, so that one from before a restart is unknown, and not another task's.
    /// They fit 31 bits, which is all that some clients have.
    pub fn new() -> Self {
        let now = UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() % 1_000_000_000;
        Self { last_id: AtomicU64::new(now as u64), lists: Mutex::default() }
    }

    pub fn enter(&self, work: &Arc<Work>, call: &str, params: String) -> Result<Arc<Task>> {
        let (detached, has_points) =
            (work.is_detached(), [RunList::NAME, RunScan::NAME].contains(&call));
        let in_progress = &mut self.lists.lock().in_progress;
        if detached
            && in_progress.iter().filter(|own| own.work.is_detached()).count() >= MOST_DETACHED
        {
            let why = format!("{MOST_DETACHED} tasks are in progress; wait for one, or cancel it");
            return Err(Error::new(ErrorKind::Busy, why));
        }
        let is_listed = detached || has_points;
        let id = if is_listed { self.last_id.fetch_add(1, SeqCst) + 1 } else { 0 };
        let (call, client) = (call.to_owned(), work.client.0);
        let progress = Progress { id, call, client, detached, ..Progress::default() };
        let task = Arc::new(Task {
            id,
            work: work.clone(),
            has_points,
            table: OnceLock::new(),
            standing: watch::Sender::new(Standing { progress, ..Standing::default() }),
            resuming: tokio::sync::Mutex::default(),
            params,
            admitted: Instant::now(),
        });
        in_progress.extend(is_listed.then(|| task.clone()));
        Ok(task)
    }

    /// Keeps a listed task's result, unless it was refused, and forgets the oldest to make room.
    pub fn end(&self, task: &Arc<Task>, result: &Result<Json>) {
        if task.id == 0 {
            return;
        }
        let result = result.as_ref().map(Json::to_string).map_err(Error::clone);
        let rows = task.table.get().map_or(0, |table| table.to_csv().len());
        let reply = result.as_ref().map_or_else(|error| error.to_string().len(), String::len);
        let mut lists = self.lists.lock();
        task.standing.send_modify(|standing| {
            let Standing { progress, has_begun, left_at, ending } = standing;
            progress.status =
                if result.is_ok() { TaskStatus::Succeeded } else { TaskStatus::Failed };
            (progress.seconds_left, *left_at) = (0.0, None);
            *has_begun |= result.is_ok();
            let bytes = task.params.len() + progress.label.len() + reply + rows;
            *ending = Some(Ending { result, took: task.admitted.elapsed(), bytes });
        });
        lists.in_progress.retain(|other| other.id != task.id);
        if task.has_begun() {
            lists.kept.insert(0, task.clone());
        }
        let (mut runs, mut others, mut bytes) = (0, 0, 0);
        lists.kept.retain(|kept| {
            let (count, most) =
                if kept.has_points { (&mut runs, KEPT_RUNS) } else { (&mut others, KEPT_OTHERS) };
            (*count, bytes) = (*count + 1, bytes + kept.bytes());
            kept.id == task.id || *count <= most && bytes <= KEPT_BYTES
        });
    }

    fn shown(&self) -> Vec<Arc<Task>> {
        let Lists { in_progress, kept } = &*self.lists.lock();
        in_progress.iter().chain(kept).filter(|task| task.has_begun()).cloned().collect()
    }

    pub fn find(&self, id: u64) -> Result<Arc<Task>> {
        self.shown().into_iter().find(|task| task.id == id).ok_or_else(|| {
            invalid(format!(
                "there is no task {id}: it has been forgotten, or the server has restarted; \
                 `tasks` lists those that are kept"
            ))
        })
    }

    pub fn list(&self) -> Vec<call::Task> {
        let mut tasks = self.shown();
        tasks.sort_by_key(|task| task.id);
        tasks.iter().map(|task| task.summary()).collect()
    }

    /// The runs and scans in progress.
    pub fn runs(&self) -> Vec<Progress> {
        let lists = self.lists.lock();
        let runs = lists.in_progress.iter().filter(|task| task.has_points && task.has_begun());
        runs.map(|run| run.standing.borrow().progress.clone()).collect()
    }
}
