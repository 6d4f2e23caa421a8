//! The text format, which the manual calls "high level" (Programming, "Format").
//!
//! A command is a name and words such as `X=1.5`, `X?` or `X`. In most commands the letters are
//! axes, held in a [`PerAxis`]. In the others they only number the parameters, and each is a
//! [`Slot`]. One line may both set and ask, so one type does both: see [`Param`].
//!
//! Where a letter with no value would mean `=0`, these types cannot write one.

mod accessories;
mod answers;
mod motion;
mod parameters;
mod sequences;
mod settings;
mod system;
mod words;

pub use accessories::*;
pub use answers::{Firmware, InfoEntry, InfoPage, Lines, Readings, StatusBytes};
pub use motion::*;
pub use parameters::{Key, Letters, Params, PerAxis, Quoted, Slot, Verbatim};
pub use sequences::*;
pub use settings::*;
pub use system::*;
pub use words::{Bare, Letter, Param, Suffix, Switch};

use super::{Module, Refusal, Shape};
use crate::declare::{Dialect, Format, Row};

/// The source of what is newer than the manual.
const ONLINE: &str =
    "not in the manual; from ASI's online reference and its Micro-Manager adapters";

/// The dialect of the text commands.
// A body is the text after the command's name, or a reply without its `:A`.
#[derive(Debug)]
pub enum Ascii {}

impl Format for Ascii {
    type Buffer = String;
}

/// What is recorded about a text command besides its fields.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
#[doc(hidden)]
pub struct Traits {
    /// The firmware module without which it is unknown.
    pub module: Option<Module>,
    /// How its reply is framed.
    pub shape: Shape,
    /// Whether its reply waits for flash memory or a search.
    pub slow: bool,
    /// Whether the manual gives no syntax, so that its parameters are sent as they are.
    pub verbatim: bool,
    alias: Option<&'static str>,
}

impl Dialect for Ascii {
    /// The shortest name that the controller knows.
    type Code = &'static str;
    type Format = Self;
    type Traits = Traits;

    const PLAIN: Traits =
        Traits { module: None, shape: Shape::Marked, slow: false, verbatim: false, alias: None };

    fn show_code(row: &Row<Self>) -> String {
        [Some(row.code), row.traits.alias].into_iter().flatten().collect::<Vec<_>>().join(" ")
    }

    fn remarks(row: &Row<Self>) -> Option<String> {
        let module = row.traits.module.map(|module| format!("needs the {module} module"));
        let verbatim = row.traits.verbatim.then(|| "parameters are passed through".to_owned());
        [module, verbatim].into_iter().flatten().reduce(|first, second| first + "; " + &second)
    }
}

impl Row<Ascii> {
    const fn needs(mut self, module: Module) -> Self {
        self.traits.module = Some(module);
        self
    }

    const fn shape(mut self, shape: Shape) -> Self {
        self.traits.shape = shape;
        self
    }

    const fn slow(mut self) -> Self {
        self.traits.slow = true;
        self
    }

    const fn verbatim(mut self) -> Self {
        self.traits.verbatim = true;
        self.shape(Shape::Lines).once().guess("the manual gives no syntax and no reply")
    }

    const fn alias(mut self, alias: &'static str) -> Self {
        self.traits.alias = Some(alias);
        self
    }

    /// Whether the controller knows the command by this name.
    pub(super) fn answers_to(&self, name: &str) -> bool {
        let mut names = [self.name, self.code].into_iter().chain(self.traits.alias);
        names.any(|known| known.eq_ignore_ascii_case(name))
    }

    /// Whether this form of the command is the one with, or without, parameters. Without any, many
    /// commands do something else entirely: `AR` starts moving, and `SP` shuts the controller down.
    pub(super) fn fits(&self, has_parameters: bool) -> bool {
        self.traits.verbatim || self.fields.is_empty() != has_parameters
    }
}

tables! {
    /// Any text command.
    #[doc(hidden)]
    pub enum Request: Ascii {
        Motion(MotionCommand),
        Setting(SettingCommand),
        Sequence(SequenceCommand),
        System(SystemCommand),
        Accessory(AccessoryCommand),
    }
}

impl Request {
    /// Reads a line as the controller does, or says how the controller refuses it.
    pub fn parse(line: &str) -> Result<Self, Refusal> {
        Self::split(line).map(|(request, _)| request)
    }

    /// The command that a line holds, and the line's parameters in regular form.
    pub(super) fn split(line: &str) -> Result<(Self, String), Refusal> {
        let (name, rest) = line.split_once(' ').unwrap_or((line, ""));
        let mut refusal = Refusal::UnknownCommand;
        for body in [words::tidy(rest, ""), words::tidy(rest, "=0")] {
            let found = Self::readings(|row| row.answers_to(name), &body).find_map(|read| {
                refusal =
                    if body.is_empty() { Refusal::MissingParameter } else { Refusal::UnknownAxis };
                let (request, rest) = read.ok()?;
                (request.row().fits(!body.is_empty()) && rest.is_empty()).then_some(request)
            });
            if let Some(request) = found {
                return Ok((request, body));
            }
        }
        Err(refusal)
    }
}
