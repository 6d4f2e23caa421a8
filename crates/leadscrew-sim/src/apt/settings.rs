//! Stored parameters: each SET message is kept, and answers its REQ with a GET.

use std::collections::{BTreeMap, VecDeque};

use leadscrew_protocol::Value;
use leadscrew_protocol::apt::{Apt, Frame, HOST, Message, UNIT};
use leadscrew_protocol::declare::{Kind, Row};

/// A SET's id, its sub-message id and the channel.
type Key = (u16, Option<u8>, u8);

#[derive(Default)]
pub(super) struct Settings {
    live: BTreeMap<Key, Frame>,
    saved: BTreeMap<Key, Frame>,
}

fn key(set: &Row<Apt>, channel: Option<u8>) -> Key {
    (set.code, set.traits.sub, channel.filter(|_| set.has_channel()).unwrap_or(1).max(1))
}

/// Raises a field that is zero to its first code, or into its range.
fn least(row: &Row<Apt>, (name, zero): (String, Value)) -> (String, Value) {
    let value = match row.fields.iter().find(|spec| spec.name == name).map(|s| (s.kind, s.range)) {
        Some((Kind::Choice([(_, first), ..]), _)) => (*first).into(),
        Some((_, Some((low, _)))) if low > 0.0 => low.into(),
        _ => zero,
    };
    (name, value)
}

impl Settings {
    /// The last value of the SET message `M`.
    pub fn get<M: Message>(&self, channel: u8) -> Option<M> {
        self.live.get(&key(M::ROW, Some(channel)))?.read().ok()
    }

    /// Acts as if a SET message had arrived.
    pub fn put(&mut self, set: &impl Message) {
        Frame::new(set, UNIT).iter().for_each(|frame| self.accept(frame));
    }

    /// Keeps a frame, if it is a whole SET that can be read back.
    pub fn accept(&mut self, frame: &Frame) {
        let row = frame.row().filter(|row| row.read_back().is_some() && frame.describe().is_ok());
        self.live.extend(row.map(|row| (key(row, frame.channel()), frame.clone())));
    }

    /// The GET for a REQ. A parameter that was never set reads as its lowest valid value.
    pub fn answer(&self, request: &Frame, source: u8) -> Option<Frame> {
        let (asked, channel) = (request.row()?, request.channel());
        let get = asked.answer()?;
        let reads_back = |set: &Row<Apt>| set.read_back().is_some_and(|row| row.is(asked));
        let stored = self.live.iter().find(|(own, set)| {
            set.row().is_some_and(|set| key(set, channel) == **own && reads_back(set))
        });
        let body = stored.map(|(_, set)| set.body()).or_else(|| {
            let mut zeros = (1..=255).map(|length| VecDeque::from(vec![0; length]));
            let fields = zeros.find_map(|mut body| get.decode(&mut body).ok())?;
            let mut body =
                get.encode(fields.into_iter().map(|field| least(get, field)).collect()).ok()?;
            if get.has_channel() {
                body[0] = channel.unwrap_or(1);
            }
            Some(body)
        });
        Frame::from_body(get, body?, HOST, source).ok()
    }

    /// Makes the values of the SET with this id survive a power cycle.
    pub fn save(&mut self, id: u16) {
        let own = self.live.iter().filter(|(key, _)| key.0 == id);
        self.saved.extend(own.map(|(key, frame)| (*key, frame.clone())));
    }

    pub fn clear(&mut self) {
        self.live.clear();
    }

    pub fn restore(&mut self) {
        self.live.extend(self.saved.clone());
    }
}
