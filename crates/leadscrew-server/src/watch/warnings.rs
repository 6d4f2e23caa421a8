//! The latest warnings. A process has one logger, so all its servers share them.

use std::collections::VecDeque;
use std::fmt::Display;
use std::time::Instant;

use parking_lot::Mutex;
use serde_json::json;

const KEPT: usize = 100;
/// In characters.
const LONGEST: usize = 1000;

struct Warning {
    number: u64,
    given: Instant,
    text: String,
}

static LATEST: Mutex<VecDeque<Warning>> = Mutex::new(VecDeque::new());

/// Shows a warning to the clients that watch for them, now or later. The library gives its warnings
/// to the `log` crate, so call this from your logger.
pub fn relay_warning(warning: impl Display) {
    let text = warning.to_string().chars().take(LONGEST).collect();
    let mut latest = LATEST.lock();
    let number = latest.back().map_or(0, |last| last.number) + 1;
    if latest.len() == KEPT {
        latest.pop_front();
    }
    latest.push_back(Warning { number, given: Instant::now(), text });
}

/// An event for each warning that is still kept after number `seen`, which it brings up to date.
pub(super) fn events_since(seen: &mut u64) -> Vec<String> {
    let latest = LATEST.lock();
    let before = std::mem::replace(seen, latest.back().map_or(0, |last| last.number));
    let event = |Warning { number, given, text }: &Warning| {
        let age = given.elapsed().as_secs_f64();
        json!({ "event": "warning", "number": number, "age": age, "text": text }).to_string()
    };
    latest.iter().filter(|warning| warning.number > before).map(event).collect()
}
