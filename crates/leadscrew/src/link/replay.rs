//! A link on which a trace plays the controller's part.
//!
//! How often a driver polls depends on timing, so a replay cannot insist on the recorded order. A
//! write is answered as the next one like it was, or failing that as the last one was. Only the
//! commands that start motion must come in their order.
//!
//! A driver may ask more than the one that was recorded did. A question with no answer in the trace
//! fails at once as `Unsupported`, which is no line fault. Any other write that it lacks is `Invalid`.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use leadscrew_protocol::{Direction, Protocol, text};
use parking_lot::Mutex;

use super::intent::{Intent, Vocabulary};
use super::{Link, Waiter};
use crate::ErrorKind::{Invalid, LinkLost, PortMissing, Unsupported};
use crate::Result;
use crate::trace::file::{self, Event, Opening};

/// How many exchanges are searched, each way.
const HORIZON: usize = 20_000;
/// What came after a silence this long was no answer to the write, and is not played twice.
const PROMPT: Duration = Duration::from_millis(100);

/// For a driver that does not always write one request alike, as when it numbers them. Given a
/// recorded request, the present one and the recorded reply, it returns the reply to give if the
/// two ask the same.
pub(crate) type Rematch = fn(recorded: &[u8], request: &[u8], reply: &[u8]) -> Option<Vec<u8>>;

/// Bytes or the loss of the link, with the time at which they come.
type Arrival = (Duration, Result<Vec<u8>>);

/// A write and all that came before the next one.
struct Exchange {
    /// `None` for the opening of the port.
    sent: Option<Vec<u8>>,
    intent: Intent,
    played: bool,
    /// Timed from the write.
    arrivals: Vec<Arrival>,
}

impl Exchange {
    fn loses_link(&self) -> bool {
        self.arrivals.last().is_some_and(|(_, arrival)| arrival.is_err())
    }

    /// Its arrivals, if it answers `request`.
    fn answer(&self, request: &[u8], rematch: Option<Rematch>) -> Option<Vec<Arrival>> {
        let sent = self.sent.as_deref()?;
        if sent == request {
            return Some(self.arrivals.clone());
        }
        let rematch = rematch?;
        let (bytes, lost): (Vec<_>, Vec<_>) = self.arrivals.iter().partition(|(_, a)| a.is_ok());
        let reply: Vec<u8> = bytes.iter().flat_map(|(_, a)| a.iter().flatten()).copied().collect();
        let new = rematch(sent, request, &reply)?;
        if new == reply {
            return Some(self.arrivals.clone());
        }
        let whole = (bytes.last().map_or(Duration::ZERO, |a| a.0), Ok(new));
        Some([whole].into_iter().chain(lost.into_iter().cloned()).collect())
    }
}

/// One controller's part of a trace, and how far it has been played.
pub(crate) struct Script {
    pub opening: Opening,
    vocabulary: Vocabulary,
    exchanges: Vec<Exchange>,
    /// The first exchange that has been neither played nor passed over.
    frontier: usize,
    /// The exchange after the last one played, with which a handshake of several writes goes on.
    next: usize,
}

impl Script {
    pub fn read(path: &Path, controller: Option<&str>) -> Result<Self> {
        let mut records = file::read(path)?;
        let opened = records.iter().filter_map(|record| match &record.event {
            Event::Opened(opening) => Some((record.controller.clone(), opening.clone())),
            _ => None,
        });
        let opened: Vec<_> = opened.collect::<indexmap::IndexMap<_, _>>().into_iter().collect();
        let (name, opening) = match (controller, &opened[..]) {
            (Some(name), _) => crate::error::find("controller", name, &opened, |o| &o.0)?.1,
            (None, [only]) => only,
            (None, []) => return Err(Invalid.error("the trace is empty: no port was opened")),
            (None, _) => {
                let names: Vec<_> = opened.iter().map(|(name, _)| &**name).collect();
                let names = names.join(", ");
                return Err(Invalid.error(format!("add controller=NAME; the trace has {names}")));
            }
        };
        records.retain(|record| record.controller == *name);

        let protocol = Protocol::named(&opening.protocol)?;
        let vocabulary = Vocabulary::new(protocol);
        let (mut exchanges, mut began) = (Vec::<Exchange>::new(), Duration::ZERO);
        let mut decoder = protocol.decoder();
        for record in records {
            let arrival = match record.event {
                Event::Received(bytes) => {
                    decoder.feed(Some(Direction::FromController), &bytes);
                    Ok(bytes)
                }
                Event::Lost(why) => Err(LinkLost.error(why)),
                event => {
                    let sent = if let Event::Sent(bytes) = event { Some(bytes) } else { None };
                    let bytes = sent.as_deref().unwrap_or_default();
                    let messages = decoder.feed(Some(Direction::ToController), bytes);
                    let intent = vocabulary.of_messages(&messages);
                    exchanges.push(Exchange { sent, intent, played: false, arrivals: Vec::new() });
                    began = record.time;
                    continue;
                }
            };
            if let Some(exchange) = exchanges.last_mut() {
                exchange.arrivals.push((record.time.saturating_sub(began), arrival));
            }
        }
        Ok(Self { opening: opening.clone(), vocabulary, exchanges, frontier: 0, next: 0 })
    }

    fn play(&mut self, index: usize, mut arrivals: Vec<Arrival>) -> Vec<Arrival> {
        if index < self.frontier {
            let mut last = Duration::ZERO;
            let prompt = arrivals.iter().take_while(|(delay, arrival)| {
                delay.saturating_sub(std::mem::replace(&mut last, *delay)) < PROMPT
                    && arrival.is_ok()
            });
            arrivals.truncate(prompt.count());
        }
        self.exchanges[index].played = true;
        (self.next, self.frontier) = (index + 1, self.frontier.max(index + 1));
        arrivals
    }

    fn open(&mut self) -> Option<Vec<Arrival>> {
        let mut ahead = self.frontier..self.exchanges.len();
        let index = ahead.find(|index| self.exchanges[*index].sent.is_none())?;
        Some(self.play(index, self.exchanges[index].arrivals.clone()))
    }

    fn answer(&mut self, request: &[u8], rematch: Option<Rematch>) -> Result<Vec<Arrival>> {
        let intent = self.vocabulary.of_bytes(request);
        let Some((index, arrivals)) = self.find(request, intent, rematch) else {
            let kind = if intent.only_asks() { Unsupported } else { Invalid };
            return Err(kind.error(format!(
                "{} was not sent at this point of the trace; make the calls that were recorded",
                text::show(request)
            )));
        };
        // A keep-alive that came early must not skip what lies between.
        if arrivals.is_empty() && index > self.frontier && !self.exchanges[index].intent.moves() {
            return Ok(arrivals);
        }
        Ok(self.play(index, arrivals))
    }

    /// The exchange that answers `request`, and its arrivals.
    fn find(
        &self,
        request: &[u8],
        intent: Intent,
        rematch: Option<Rematch>,
    ) -> Option<(usize, Vec<Arrival>)> {
        let may_repeat = |index: &usize| !self.exchanges[*index].intent.moves();
        let answer = |index: usize| Some((index, self.exchanges[index].answer(request, rematch)?));

        // Only a handshake goes on with the next old exchange; a new question looks ahead first.
        let earlier = self.exchanges[..self.next].iter().rev().take(HORIZON);
        let last = earlier.map(|exchange| exchange.intent).find(|intent| intent.is_understood());
        let stands_alone = intent.only_asks() && last.is_some_and(Intent::only_asks);
        let sequel = (self.next..self.frontier).next().filter(|_| !stands_alone);
        let mut found = sequel.filter(may_repeat).and_then(answer);
        for index in (self.frontier..self.exchanges.len()).take(HORIZON) {
            let exchange = &self.exchanges[index];
            found = found.or_else(|| answer(index));
            let is_barrier =
                exchange.intent.moves() || exchange.sent.is_none() || exchange.loses_link();
            if found.is_some() || is_barrier {
                break;
            }
        }

        // An answer from before the last write of the same setting is out of date.
        let outdates = |index: usize| {
            let Exchange { intent: earlier, played, .. } = self.exchanges[index];
            let same = intent.name.is_some() && intent.name == earlier.name;
            same && played && intent.only_asks() && !earlier.only_asks()
        };
        let behind = (0..self.frontier).rev().take(HORIZON).take_while(|index| !outdates(*index));
        found.or_else(|| behind.filter(may_repeat).find_map(answer))
    }
}

pub(super) struct ReplayLink {
    script: Arc<Mutex<Script>>,
    rematch: Option<Rematch>,
    /// In order of time.
    coming: Arc<Mutex<VecDeque<Arrival>>>,
    waiter: Waiter,
}

impl ReplayLink {
    pub fn open(
        script: &Arc<Mutex<Script>>,
        rematch: Option<Rematch>,
        waiter: &Waiter,
    ) -> Result<Self> {
        let arrivals = script.lock().open().ok_or_else(|| PortMissing.error("the trace ends"))?;
        let coming = Arc::<Mutex<VecDeque<Arrival>>>::default();
        let link = Self {
            script: script.clone(),
            rematch,
            coming: coming.clone(),
            waiter: waiter.clone(),
        };
        waiter.set_alarm(Some(Box::new(move || Some(coming.lock().front()?.0))));
        link.schedule(arrivals);
        Ok(link)
    }

    fn schedule(&self, arrivals: Vec<Arrival>) {
        let (now, mut coming) = (self.waiter.now(), self.coming.lock());
        coming.extend(arrivals.into_iter().map(|(delay, arrival)| (now + delay, arrival)));
        coming.make_contiguous().sort_by_key(|(time, _)| *time);
    }
}

impl Link for ReplayLink {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let arrivals = self.script.lock().answer(bytes, self.rematch)?;
        self.schedule(arrivals);
        Ok(())
    }

    fn read(&mut self) -> Result<Vec<u8>> {
        let (now, mut coming, mut bytes) = (self.waiter.now(), self.coming.lock(), Vec::new());
        while let Some((_, arrival)) = coming.front().filter(|(time, _)| *time <= now) {
            match arrival {
                Ok(more) => bytes.extend(more),
                Err(lost) if bytes.is_empty() => return Err(lost.clone()),
                Err(_) => break,
            }
            coming.pop_front();
        }
        Ok(bytes)
    }
}

impl Drop for ReplayLink {
    fn drop(&mut self) {
        self.waiter.set_alarm(None);
    }
}
