//! The latest messages on the serial lines, decoded.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

use leadscrew::protocol::{Decoded, Decoder};
use leadscrew::{OpenOptions, Traffic};
use parking_lot::Mutex;
use serde::Serialize;

const KEPT: usize = 500;

#[derive(Clone, Serialize)]
pub struct Line {
    time: f64,
    controller: String,
    /// The message as a person would read it.
    text: String,
    #[serde(flatten)]
    message: Decoded,
}

#[derive(Default)]
pub struct WireLog(Mutex<Lines>);

#[derive(Default)]
struct Lines {
    decoders: HashMap<String, Box<dyn Decoder>>,
    latest: VecDeque<Line>,
    total: usize,
}

impl WireLog {
    pub fn attach(self: &Arc<Self>, options: OpenOptions) -> OpenOptions {
        let log = self.clone();
        options.tap(move |traffic| log.record(traffic))
    }

    fn record(&self, traffic: Traffic<'_>) {
        let lines = &mut *self.0.lock();
        let decoder = lines.decoders.entry(traffic.controller.to_owned());
        let decoder = decoder.or_insert_with(|| traffic.protocol.decoder());
        for message in decoder.feed(Some(traffic.direction), traffic.bytes) {
            let (time, controller) = (traffic.time.as_secs_f64(), traffic.controller.to_owned());
            lines.latest.push_back(Line { time, controller, text: message.to_string(), message });
            lines.total += 1;
        }
        lines.latest.drain(..lines.latest.len().saturating_sub(KEPT));
    }

    /// The lines that are still kept of those after the first `seen`, which it brings up to date.
    pub fn since(&self, seen: &mut usize) -> Vec<Line> {
        let lines = self.0.lock();
        let new = lines.total - std::mem::replace(seen, lines.total);
        lines.latest.range(lines.latest.len().saturating_sub(new)..).cloned().collect()
    }
}
