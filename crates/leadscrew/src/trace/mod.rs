//! What crossed the wire, decoded.
//!
//! [`OpenOptions::trace`](crate::OpenOptions::trace) shows it as it happens, and
//! [`OpenOptions::record`](crate::OpenOptions::record) saves it in a file. [`read`] decodes such a
//! file, and the address `replay:FILE` plays its controller's part.

pub(crate) mod file;

use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use indexmap::IndexMap;
use leadscrew_protocol::{Decoded, Decoder, Direction, Protocol, text};
use serde::{Deserialize, Serialize};

use crate::{Error, Result};
use file::{Event, Opening};

/// Bytes that crossed a link.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Traffic<'a> {
    /// The controller's name in its rig.
    pub controller: &'a str,
    /// The protocol that it speaks.
    pub protocol: &'static Protocol,
    /// Time since the rig was opened.
    pub time: Duration,
    /// Which way they went.
    pub direction: Direction,
    /// The bytes, in the pieces in which they were written or read.
    pub bytes: &'a [u8],
    /// What happened to the link itself, if `bytes` is empty. Only a recording gets such events.
    pub(crate) change: Option<Change<'a>>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Change<'a> {
    Opened(&'a Opening),
    Lost(&'a Error),
}

pub(crate) type Tap = Arc<dyn Fn(Traffic<'_>) + Send + Sync>;

/// One message on one controller's link.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Message {
    /// Seconds from the opening of the rig to its last byte.
    pub time: f64,
    /// The controller's name in its rig.
    pub controller: String,
    /// Its bytes, and what they mean.
    #[serde(flatten)]
    pub decoded: Decoded,
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { time, controller, decoded } = self;
        let arrow = if decoded.direction == Some(Direction::FromController) { '<' } else { '>' };
        let (controller, bytes) = (controller.escape_debug(), text::show(&decoded.bytes));
        // What a device sends must not be able to steer the terminal.
        let meaning = decoded.to_string().replace(char::is_control, " ");
        write!(f, "{time:9.4} {controller} {arrow} {bytes:24}  {meaning}")
    }
}

/// Decodes a trace file, and gives `show` each message in turn. A last line that a crash cut short
/// is left out.
pub fn read(path: impl AsRef<Path>, show: impl FnMut(Message)) -> Result<()> {
    let mut narrator = Narrator::new(show);
    let mut protocols = IndexMap::new();
    for record in file::read(path.as_ref())? {
        let (direction, bytes) = match record.event {
            Event::Opened(opening) => {
                protocols.insert(record.controller, Protocol::named(&opening.protocol)?);
                continue;
            }
            Event::Sent(bytes) => (Direction::ToController, bytes),
            Event::Received(bytes) => (Direction::FromController, bytes),
            Event::Lost(_) => continue,
        };
        if let Some(protocol) = protocols.get(&record.controller) {
            narrator.feed(&record.controller, protocol, record.time, direction, &bytes);
        }
    }
    Ok(())
}

/// Turns the bytes of several links into messages. When dropped, it shows what is left over.
pub(crate) struct Narrator<F: FnMut(Message)> {
    /// Each controller's decoder, and when it was last fed.
    links: IndexMap<String, (Box<dyn Decoder>, Duration)>,
    show: F,
}

impl<F: FnMut(Message)> Narrator<F> {
    pub fn new(show: F) -> Self {
        Self { links: IndexMap::new(), show }
    }

    pub fn feed(
        &mut self,
        controller: &str,
        protocol: &Protocol,
        time: Duration,
        direction: Direction,
        bytes: &[u8],
    ) {
        let link = self.links.entry(controller.to_owned());
        let (decoder, last_fed) = link.or_insert_with(|| (protocol.decoder(), time));
        *last_fed = time;
        let messages = decoder.feed(Some(direction), bytes);
        self.tell(controller, time, messages);
    }

    fn tell(&mut self, controller: &str, time: Duration, messages: Vec<Decoded>) {
        for decoded in messages {
            (self.show)(Message { time: seconds(time), controller: controller.into(), decoded });
        }
    }
}

impl<F: FnMut(Message)> Drop for Narrator<F> {
    fn drop(&mut self) {
        for (controller, (mut decoder, time)) in std::mem::take(&mut self.links) {
            self.tell(&controller, time, decoder.finish());
        }
    }
}

/// To the microsecond, which is finer than any byte is long.
fn seconds(time: Duration) -> f64 {
    time.as_micros() as f64 / 1e6
}
