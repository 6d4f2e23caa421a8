//! What APT records about a message, and how its rows relate to one another.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use super::TABLES;
use crate::declare::{Command, CommandSpec, Dialect, Effect, LittleEndian, Row, Table};

/// The dialect of every APT message.
///
/// Fields of up to two bytes in all travel in the header, and longer ones in a data packet.
#[derive(Debug)]
pub enum Apt {}

/// A typed APT message.
pub trait Message: Command<Dialect = Apt> {}

impl<C: Command<Dialect = Apt>> Message for C {}

/// What APT records about a message.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Traits {
    /// Its sub-message id, if it shares its id with others.
    pub sub: Option<u8>,
    /// Whether it concerns a whole unit, and so goes to the motherboard of one with bays.
    pub is_for_board: bool,
    pub(super) packet: bool,
    /// The most bytes of data that it carries.
    most_data: usize,
    models: &'static [&'static str],
}

impl Dialect for Apt {
    type Code = u16;
    type Format = LittleEndian;
    type Traits = Traits;

    const PLAIN: Traits =
        Traits { sub: None, is_for_board: false, packet: false, most_data: 255, models: &[] };

    fn show_code(row: &Row<Self>) -> String {
        match row.traits.sub {
            Some(sub) => format!("0x{:04X}/{sub:02X}", row.code),
            None => format!("0x{:04X}", row.code),
        }
    }

    fn remarks(row: &Row<Self>) -> Option<String> {
        let models: Vec<_> = row.models().collect();
        (!models.is_empty()).then(|| format!("models: {}", models.join(", ")))
    }
}

impl Row<Apt> {
    /// Lists the models that know it, by the start of their names. Without this, all do.
    pub(crate) const fn on(self, models: &'static [&'static str]) -> Self {
        let traits = Traits { models, ..self.traits };
        self.traits(traits)
    }

    /// Sends even two bytes as a data packet.
    pub(crate) const fn packet(self) -> Self {
        let traits = Traits { packet: true, ..self.traits };
        self.traits(traits)
    }

    /// Has it sent to the motherboard.
    pub(crate) const fn for_board(self) -> Self {
        let traits = Traits { is_for_board: true, ..self.traits };
        self.traits(traits)
    }

    /// Lets it carry more than the usual 255 bytes.
    pub(crate) const fn up_to(self, most_data: usize) -> Self {
        let traits = Traits { most_data, ..self.traits };
        self.traits(traits)
    }

    /// Makes it a sub-message. The id is not one of its fields: framing puts it in the first
    /// parameter of a request and in the first data word of anything else.
    pub(crate) const fn sub(self, id: u8) -> Self {
        let traits = Traits { sub: Some(id), ..self.traits };
        self.traits(traits)
    }

    fn models(&self) -> impl Iterator<Item = &'static str> {
        self.traits.models.iter().flat_map(|group| group.split(' '))
    }

    /// Whether a model, such as `KDC101`, knows this message.
    pub fn is_known_to(&self, model: &str) -> bool {
        self.traits.models.is_empty() || self.models().any(|start| model.starts_with(start))
    }

    /// Whether two rows have the same id and sub-message id.
    #[doc(hidden)]
    pub fn is(&self, other: &Self) -> bool {
        (self.code, self.traits.sub) == (other.code, other.traits.sub)
    }

    /// Whether its first field is the channel.
    #[doc(hidden)]
    pub fn has_channel(&self) -> bool {
        self.fields.first().is_some_and(|field| field.name == "channel")
    }

    /// The GET that answers this REQ.
    #[doc(hidden)]
    pub fn answer(&self) -> Option<&'static Self> {
        (self.effect == Effect::Reads).then(|| self.successor())?
    }

    /// The REQ that reads this SET back.
    #[doc(hidden)]
    pub fn read_back(&self) -> Option<&'static Self> {
        let is_set = matches!(self.effect, Effect::Writes | Effect::Moves);
        let request = is_set.then(|| self.successor())??;
        request.answer().map(|_| request)
    }

    /// The message after this one in its trio: a SET's REQ, or a REQ's GET.
    fn successor(&self) -> Option<&'static Self> {
        type Successors = BTreeMap<(u16, Option<u8>), &'static Row<Apt>>;
        static INDEX: LazyLock<Successors> = LazyLock::new(|| {
            let entry = |row: &Row<Apt>| Some(((row.code, row.traits.sub), row.find_successor()?));
            rows().filter_map(entry).collect()
        });
        INDEX.get(&(self.code, self.traits.sub)).copied()
    }

    /// Names relate the messages of a trio better than ids, which have gaps.
    fn find_successor(&self) -> Option<&'static Self> {
        if self.traits.sub.is_some() {
            return with_id(self.code + 1)
                .iter()
                .copied()
                .find(|r| r.traits.sub == self.traits.sub);
        }
        let (own, other) =
            if self.effect == Effect::Reads { ("_REQ_", "_GET_") } else { ("_SET_", "_REQ_") };
        // One SET has an `IO` in its name that its REQ and GET lack.
        let name = self.name.replace("MOT_SET_KCUBETRIGIO", "MOT_SET_KCUBETRIG");
        let name = name.contains(own).then(|| name.replace(own, other))?;
        rows().find(|row| row.name == name && row.traits.sub.is_none())
    }
}

/// A table's heading and rows.
pub(super) type Listing = (&'static str, &'static [&'static Row<Apt>]);

/// A table's entry in `TABLES`.
pub(super) const fn listing<T: Table<Dialect = Apt>>() -> Listing {
    (T::GROUP, T::ROWS)
}

fn listings() -> impl Iterator<Item = &'static Listing> + Clone {
    TABLES.iter().copied().flatten()
}

/// Every declared message.
pub fn rows() -> impl Iterator<Item = &'static Row<Apt>> + Clone {
    listings().flat_map(|(_, rows)| rows.iter().copied())
}

/// The rows that have a message id.
pub(super) fn with_id(id: u16) -> &'static [&'static Row<Apt>] {
    static INDEX: LazyLock<Vec<Vec<&'static Row<Apt>>>> = LazyLock::new(|| {
        let highest = rows().map(|row| usize::from(row.code)).max().unwrap_or(0);
        let mut index = vec![Vec::new(); highest + 1];
        rows().for_each(|row| index[usize::from(row.code)].push(row));
        index
    });
    INDEX.get(usize::from(id)).map_or(&[], Vec::as_slice)
}

/// The most bytes of data that a message with this id carries.
pub(super) fn most_data(id: u16) -> usize {
    with_id(id).first().map_or(Apt::PLAIN, |row| row.traits).most_data
}

pub(super) fn specs() -> Vec<CommandSpec> {
    listings().flat_map(|(group, rows)| rows.iter().map(|row| row.spec(group))).collect()
}
