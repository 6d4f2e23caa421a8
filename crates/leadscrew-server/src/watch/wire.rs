//! The latest messages on the serial lines, decoded.

use std::collections::VecDeque;
use std::sync::Arc;

use leadscrew::OpenOptions;
use leadscrew::trace::Message;
use parking_lot::Mutex;
use serde::Serialize;

const KEPT: usize = 500;

#[derive(Serialize)]
pub struct Line {
    /// The message as a person would read it.
    text: String,
    #[serde(flatten)]
    message: Message,
}

#[derive(Default)]
pub struct WireLog(Mutex<Lines>);

#[derive(Default)]
struct Lines {
    latest: VecDeque<Message>,
    total: usize,
}

impl WireLog {
    pub fn attach(self: &Arc<Self>, options: OpenOptions) -> OpenOptions {
        let log = self.clone();
        options.trace(move |message| {
            let mut lines = log.0.lock();
            if lines.latest.len() == KEPT {
                lines.latest.pop_front();
            }
            lines.latest.push_back(message);
            lines.total += 1;
        })
    }

    /// The lines that are still kept of those after the first `seen`, which it brings up to date.
    pub fn since(&self, seen: &mut usize) -> Vec<Line> {
        let lines = self.0.lock();
        let new = lines.total - std::mem::replace(seen, lines.total);
        let messages = Vec::from_iter(lines.latest.iter().rev().take(new).cloned());
        // The links' threads wait for the lock, so the words are made without it.
        drop(lines);
        let line = |message: Message| Line { text: message.decoded.to_string(), message };
        messages.into_iter().rev().map(line).collect()
    }
}
