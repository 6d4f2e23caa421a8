//! What watchers see: the rig's state, calls as they start and finish, warnings and the wire.

mod monitor;
mod poller;
mod warnings;
mod wire;

use std::time::Duration;

use leadscrew::call::Watch;
use serde_json::json;
use tokio::sync::mpsc;
use tokio::time::{Instant, MissedTickBehavior};

use crate::api::Service;
pub use monitor::Monitor;
pub use warnings::relay_warning;
pub use wire::WireLog;

/// How often a watcher is told of changes.
const FRAME: Duration = Duration::from_millis(40);
/// How often an unchanged state is sent, so that a watcher can tell a dead server from a still rig.
const HEARTBEAT: Duration = Duration::from_millis(400);

/// Sends events until the client is gone. A slow client holds up only this task, which then skips to
/// the present.
pub async fn stream(service: &Service, wanted: &Watch, events: &mpsc::Sender<String>) {
    let mut activity = service.activity.subscribe();
    let mut frames = tokio::time::interval(FRAME);
    frames.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let (mut last_state, mut last_sent, mut wire_seen) = (None, Instant::now(), 0);
    let mut warnings_seen = 0;
    loop {
        let mut batch = Vec::new();
        tokio::select! {
            call = activity.recv() => batch.extend(call),
            now = frames.tick() => {
                let state = service.monitor.state();
                if last_state.as_ref() != Some(&state) || now >= last_sent + HEARTBEAT {
                    let time = service.began.elapsed().as_secs_f64();
                    batch.push(json!({ "event": "state", "time": time, "state": state }).to_string());
                    (last_state, last_sent) = (Some(state), now);
                }
                if wanted.warnings {
                    batch.extend(warnings::events_since(&mut warnings_seen));
                }
                let lines = if wanted.wire { service.wire.since(&mut wire_seen) } else { Vec::new() };
                if !lines.is_empty() {
                    batch.push(json!({ "event": "wire", "lines": lines }).to_string());
                }
            }
        }
        for event in batch {
            if events.send(event).await.is_err() {
                return;
            }
        }
    }
}
