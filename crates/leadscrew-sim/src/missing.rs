//! Commands that a unit lacks, as old or unusual firmware does.

use leadscrew_protocol::{Options, Protocol, text};

use crate::{Error, Result};

/// What a unit does with a command that it lacks.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Response {
    Refused,
    Ignored,
    /// The command is answered in a shape that no manual shows.
    Mangled,
}

/// Each missing command by name, with its axis if only one axis lacks the command.
pub(crate) struct MissingCommands(Vec<(String, Option<String>, Response)>);

impl MissingCommands {
    /// Reads `refuse=`, `ignore=` and `mangle=`, each a list such as `BUILD+ERROR.z`.
    pub fn new(options: &Options, protocol: &Protocol) -> Result<Self> {
        let mut missing = Vec::new();
        for (option, response) in [
            ("refuse", Response::Refused),
            ("ignore", Response::Ignored),
            ("mangle", Response::Mangled),
        ] {
            for entry in options.all(option).into_iter().flat_map(|list| list.split('+')) {
                let entry = entry.to_ascii_uppercase();
                let (name, axis) = entry.split_once('.').unzip();
                let name = name.unwrap_or(&entry);
                let commands = Vec::from_iter(protocol.commands().iter().map(|spec| spec.name));
                if !commands.contains(&name) {
                    return Err(Error::Invalid(text::unknown("command", name, commands)));
                }
                missing.push((name.to_owned(), axis.map(str::to_owned), response));
            }
        }
        Ok(Self(missing))
    }

    /// The response to `line`, if its command, whose full name is `name`, is missing.
    pub fn of(&self, name: &str, line: &str) -> Option<Response> {
        let arguments = line.trim().split_once(' ').unwrap_or_default().1;
        let is_named = |axis: &String| arguments.to_ascii_uppercase().contains(axis);
        let mut entries = self.0.iter();
        entries
            .find(|(own, axis, _)| own == name && axis.as_ref().is_none_or(is_named))
            .map(|entry| entry.2)
    }
}
