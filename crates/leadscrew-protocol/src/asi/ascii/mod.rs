//! The text format, which the manual calls "high level" (Programming, "Format").
//!
//! A command is a name and words such as `X=1.5`, `X?` or `X`. In most commands the letters are
//! axes, held in a [`PerAxis`]. In the others they only number the parameters, and each is a
//! [`Slot`]. One line may both set and ask, so one type does both: see [`Param`].
//!
//! Where a letter with no value would mean `=0`, these types cannot write one.

mod accessories;
mod answers;
mod crisp;
mod motion;
mod newer;
mod parameters;
mod sequences;
mod settings;
mod system;
mod tiger;
mod words;

pub use accessories::*;
pub use answers::{Firmware, InfoEntry, InfoPage, Lines, Readings, StatusBytes};
pub use crisp::*;
pub use motion::*;
pub use newer::*;
pub use parameters::{Key, Letters, Params, PerAxis, Quoted, Slot, Verbatim};
pub use sequences::*;
pub use settings::*;
pub use system::*;
pub use tiger::*;
pub use words::{Bare, Letter, Param, Suffix, Switch};

use super::{Module, Refusal, Shape};
use crate::declare::{Command, Dialect, Format, Row};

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
    /// Whether only a Tiger has it. There, it goes before a form with the same letters.
    pub tiger: bool,
    /// Whether a query clears what it reads.
    pub(super) clears: bool,
    alias: Option<&'static str>,
}

impl Dialect for Ascii {
    /// The shortest name that the controller knows.
    type Code = &'static str;
    type Format = Self;
    type Traits = Traits;

    const PLAIN: Traits = Traits {
        module: None,
        shape: Shape::Marked,
        slow: false,
        verbatim: false,
        tiger: false,
        clears: false,
        alias: None,
    };

    fn show_code(row: &Row<Self>) -> String {
        [Some(row.code), row.traits.alias].into_iter().flatten().collect::<Vec<_>>().join(" ")
    }

    fn remarks(row: &Row<Self>) -> Option<String> {
        let module = row.traits.module.map(|module| match module {
            Module::FocusLock => format!("needs the {module} or {} module", Module::Crisp),
            _ => format!("needs the {module} module"),
        });
        let verbatim = row.traits.verbatim.then(|| "parameters are passed through".to_owned());
        let tiger = row.traits.tiger.then(|| "only on a Tiger".to_owned());
        [module, verbatim, tiger]
            .into_iter()
            .flatten()
            .reduce(|first, second| first + "; " + &second)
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

    const fn tiger(mut self) -> Self {
        self.traits.tiger = true;
        self
    }

    const fn clears(mut self) -> Self {
        self.traits.clears = true;
        self
    }

    /// A filter wheel's command, whose echo has a line end or not.
    const fn echoed(self, is_ended: bool) -> Self {
        let code = [self.code.as_bytes()[0], self.code.as_bytes()[1]];
        self.tiger().shape(Shape::Echo { code, is_ended })
    }

    /// Whether it names axes, so that a Tiger finds their cards by itself.
    #[doc(hidden)]
    pub fn names_axes(&self) -> bool {
        self.code == AccelerationGain::ROW.code
            || self.fields.first().is_some_and(|field| field.name == "axes")
    }

    /// Whether it is in the language of a Tiger's filter wheels.
    #[doc(hidden)]
    pub fn is_for_wheels(&self) -> bool {
        matches!(self.traits.shape, Shape::Echo { .. } | Shape::Digits)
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
        Crisp(CrispCommand),
        Newer(NewerCommand),
        Tiger(TigerCommand),
    }
}

impl Request {
    /// Reads a line as an MS-2000 does, or says how it refuses it.
    pub fn parse(line: &str) -> Result<Self, Refusal> {
        Self::split(line, &[false]).map(|(request, _)| request)
    }

    /// The same for a Tiger, and a line without its address.
    pub fn parse_as_tiger(line: &str) -> Result<Self, Refusal> {
        Self::split(line, &[true, false]).map(|(request, _)| request)
    }

    /// The first form of the command with this name.
    pub fn row_named(name: &str) -> Option<&'static Row<Ascii>> {
        Self::rows().find(|row| row.answers_to(name))
    }

    /// The command that a line holds, and the line's parameters in regular form. The forms that only
    /// a Tiger has, and the others, are tried in the order of `tigers`.
    pub(super) fn split(line: &str, tigers: &[bool]) -> Result<(Self, String), Refusal> {
        // A wheel's number needs no blank before it.
        let joined = line.split_at_checked(2).filter(|(_, number)| number.parse::<u16>().is_ok());
        let joined = joined.filter(|_| tigers.contains(&true));
        let (name, rest) = line.split_once(' ').or(joined).unwrap_or((line, ""));
        let mut refusal = Refusal::UnknownCommand;
        for body in [words::tidy(rest, ""), words::tidy(rest, "=0")] {
            for &tiger in tigers {
                let is_named = |row: &Row<Ascii>| row.traits.tiger == tiger && row.answers_to(name);
                let found = Self::readings(is_named, &body).find_map(|read| {
                    refusal = match body.is_empty() {
                        true => Refusal::MissingParameter,
                        false => Refusal::UnknownAxis,
                    };
                    let (request, rest) = read.ok()?;
                    (request.row().fits(!body.is_empty()) && rest.is_empty()).then_some(request)
                });
                if let Some(request) = found {
                    return Ok((request, body));
                }
            }
        }
        Err(refusal)
    }
}
