//! What a write is meant to do, as far as its protocol's decoder shows.

use std::collections::HashMap;

use leadscrew_protocol::declare::{CommandSpec, Effect};
use leadscrew_protocol::{Decoded, Direction, Fields, Protocol, Value};

#[derive(Clone, Copy)]
pub(super) struct Intent {
    /// The most that any of its commands does. What is not understood counts as a write.
    pub effect: Effect,
    /// The name of its last command.
    pub name: Option<&'static str>,
}

impl Intent {
    const UNKNOWN: Self = Self { effect: Effect::Writes, name: None };

    /// False for a step of a handshake, which is no command.
    pub fn is_understood(self) -> bool {
        self.name.is_some() || self.only_asks()
    }

    pub fn only_asks(self) -> bool {
        self.effect == Effect::Reads
    }

    pub fn moves(self) -> bool {
        self.effect == Effect::Moves
    }

    fn then(self, next: Self) -> Self {
        let effect = if self.moves() || next.only_asks() { self.effect } else { next.effect };
        Self { effect, ..next }
    }
}

/// A protocol's commands by name. One name may have several forms, as to read and to write.
pub(super) struct Vocabulary {
    protocol: &'static Protocol,
    forms: HashMap<&'static str, Vec<CommandSpec>>,
}

impl Vocabulary {
    pub fn new(protocol: &'static Protocol) -> Self {
        let mut forms = HashMap::<_, Vec<_>>::new();
        for spec in protocol.commands() {
            forms.entry(spec.name).or_default().push(spec);
        }
        Self { protocol, forms }
    }

    /// The intent of a write that is seen out of its context.
    pub fn of_bytes(&self, bytes: &[u8]) -> Intent {
        let mut decoder = self.protocol.decoder();
        let mut messages = decoder.feed(Some(Direction::ToController), bytes);
        messages.extend(decoder.finish());
        self.of_messages(&messages)
    }

    pub fn of_messages(&self, messages: &[Decoded]) -> Intent {
        let conventions = &self.protocol.conventions;
        let commands = messages.iter().filter(|one| !conventions.preambles.contains(&&*one.name));
        let intents = commands.map(|message| match &*message.name {
            name if conventions.envelope == Some(name) => self.of_envelope(&message.fields),
            name => self.of_command(name, &message.fields),
        });
        intents.reduce(Intent::then).unwrap_or(Intent::UNKNOWN)
    }

    fn of_envelope(&self, fields: &Fields) -> Intent {
        let Some(Value::List(commands)) = fields.get("commands") else {
            // A message that has only its sequence number, and carries no commands, reads the
            // status.
            let effect = if fields.iter().count() == 1 { Effect::Reads } else { Effect::Writes };
            return Intent { effect, name: None };
        };
        let intents = commands.iter().map(|command| match command {
            Value::Record(fields) => {
                let name = fields.get("name").map(Value::to_string).unwrap_or_default();
                self.of_command(&name, fields)
            }
            _ => Intent::UNKNOWN,
        });
        intents.reduce(Intent::then).unwrap_or(Intent::UNKNOWN)
    }

    fn of_command(&self, name: &str, fields: &Fields) -> Intent {
        let Some((&name, forms)) = self.forms.get_key_value(name) else { return Intent::UNKNOWN };
        let query = self.protocol.conventions.query.map(Value::from);
        let is_query = !fields.is_empty()
            && fields.iter().all(|(_, value)| Some(value) == query.as_ref())
            && forms.iter().all(|form| form.hazard.is_none());
        let fits = |form: &CommandSpec| {
            form.fields.iter().map(|field| field.name).eq(fields.iter().map(|(name, _)| name))
        };
        let reads = |form: &CommandSpec| form.effect == Effect::Reads;
        let effect = if is_query
            || forms.iter().all(reads)
            || forms.iter().any(|form| reads(form) && fits(form))
        {
            Effect::Reads
        } else if forms.iter().any(|form| form.effect == Effect::Moves) {
            Effect::Moves
        } else {
            Effect::Writes
        };
        Intent { effect, name: Some(name) }
    }
}
