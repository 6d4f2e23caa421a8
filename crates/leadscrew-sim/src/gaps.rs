//! Commands that a unit lacks, as old or unusual firmware does.

use leadscrew_protocol::{Options, Protocol, text};

use crate::{Error, Result};

/// What a unit does with a command that it lacks.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Gap {
    Refused,
    Ignored,
    /// It is answered in a shape that no manual shows.
    Mangled,
}

/// Each command by name, with the axis that lacks it unless all do.
pub(crate) struct Gaps(Vec<(String, Option<String>, Gap)>);

impl Gaps {
    /// Reads `refuse=`, `ignore=` and `mangle=`, each a list such as `BUILD+ERROR.z`.
    pub fn new(options: &Options, protocol: &Protocol) -> Result<Self> {
        let mut gaps = Vec::new();
        for (option, gap) in
            [("refuse", Gap::Refused), ("ignore", Gap::Ignored), ("mangle", Gap::Mangled)]
        {
            for entry in options.all(option).into_iter().flat_map(|list| list.split('+')) {
                let entry = entry.to_ascii_uppercase();
                let (name, axis) = entry.split_once('.').unzip();
                let name = name.unwrap_or(&entry);
                let commands = Vec::from_iter(protocol.commands().iter().map(|spec| spec.name));
                if !commands.contains(&name) {
                    return Err(Error::Invalid(text::unknown("command", name, commands)));
                }
                gaps.push((name.to_owned(), axis.map(str::to_owned), gap));
            }
        }
        Ok(Self(gaps))
    }

    /// What becomes of `line`, which holds the command that has this full `name`.
    pub fn of(&self, name: &str, line: &str) -> Option<Gap> {
        let arguments = line.trim().split_once(' ').unwrap_or_default().1;
        let is_named = |axis: &String| arguments.to_ascii_uppercase().contains(axis);
        let mut gaps = self.0.iter();
        gaps.find(|(own, axis, _)| own == name && axis.as_ref().is_none_or(is_named))
            .map(|gap| gap.2)
    }
}
