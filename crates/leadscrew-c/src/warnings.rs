//! The library's warnings, which wait here until the caller asks for them.

use std::collections::VecDeque;

use log::{Level, LevelFilter, Log, Metadata, Record};
use parking_lot::Mutex;

use crate::status::Outcome;

/// The most that wait. Older ones are dropped.
const BACKLOG: usize = 100;

struct Warnings(Mutex<VecDeque<String>>);

static WARNINGS: Warnings = Warnings(Mutex::new(VecDeque::new()));

impl Log for Warnings {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.level() <= Level::Warn && metadata.target().starts_with("leadscrew")
    }

    fn log(&self, record: &Record<'_>) {
        if self.enabled(record.metadata()) {
            let (text, mut waiting) = (record.args().to_string(), self.0.lock());
            waiting.truncate(BACKLOG - 1);
            waiting.push_front(text);
        }
    }

    fn flush(&self) {}
}

pub fn collect() {
    if log::set_logger(&WARNINGS).is_ok() {
        log::set_max_level(LevelFilter::Warn);
    }
}

/// Gives the oldest warning or an empty text to `take`, and forgets it if that succeeds.
pub fn hand_over(take: impl FnOnce(String) -> Outcome) -> Outcome {
    let mut waiting = WARNINGS.0.lock();
    take(waiting.back().cloned().unwrap_or_default())?;
    waiting.pop_back();
    Ok(())
}
