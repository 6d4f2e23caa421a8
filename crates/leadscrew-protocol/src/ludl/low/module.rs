//! The kinds of module, and which tables of commands each accepts.

use std::fmt;
use std::marker::PhantomData;
use std::ops::RangeInclusive;

use super::*;
use crate::declare::{Command, Table};
use crate::{Error, Fields, text};

/// The addresses that a module can be set to.
pub const ADDRESSES: RangeInclusive<u8> = 0..=21;

/// A kind of module, as a type.
pub trait Module: Copy + fmt::Debug + Send + Sync + 'static {
    /// The same kind, as a value.
    const KIND: ModuleKind;
}

/// Says that a module understands the commands of table `T`.
#[diagnostic::on_unimplemented(
    message = "a `{Self}` module has no such command",
    label = "this is a `{T}`, whose code means nothing or something else on a `{Self}`"
)]
pub trait Accepts<T>: Module {}

macro_rules! modules {
    ($($(#[$doc:meta])* $module:ident $label:literal: $($table:ident)+;)+) => {
        /// A kind of module, as a value.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum ModuleKind {
            $($(#[$doc])* $module,)+
        }

        impl ModuleKind {
            /// Every kind.
            pub const ALL: &'static [Self] = &[$(Self::$module),+];

            /// What the module calls itself, such as `EMOT`.
            pub const fn label(self) -> &'static str {
                match self {
                    $(Self::$module => $label,)+
                }
            }

            /// Its part of the manual.
            pub(super) const fn source(self) -> &'static str {
                [$(concat!("section II, ", $label)),+][self as usize]
            }

            /// Its commands.
            #[doc(hidden)]
            pub fn rows(self) -> impl Iterator<Item = &'static Row<Low>> + Clone {
                let tables: &[&[&Row<Low>]] = match self {
                    $(Self::$module => &[$($table::ROWS),+],)+
                };
                tables.iter().flat_map(|rows| rows.iter().copied())
            }

            fn request(self, code: u8, body: &mut VecDeque<u8>) -> Option<Result<Request>> {
                match self {$(
                    Self::$module => None$(.or_else(|| {
                        Some($table::decode(code, body)?.map(Request::from))
                    }))+,
                )+}
            }
        }

        $(
            $(#[$doc])*
            #[derive(Debug, Clone, Copy, PartialEq, Eq)]
            pub enum $module {}

            impl Module for $module {
                const KIND: ModuleKind = ModuleKind::$module;
            }

            $(impl Accepts<$table> for $module {})+
        )+
    };
}

modules! {
    /// The stepper motor driver, 73005050.
    Emot "EMOT": MotorCommand SpinCommand DriveCommand StageCommand SettlingCommand StepperCommand
        IdentityCommand VersionCommand BusyCommand;
    /// The DC servo motor driver, 73005051.
    Emotd "EMOTD": MotorCommand SpinCommand DriveCommand StageCommand SettlingCommand ServoCommand
        IdentityCommand VersionCommand BusyCommand;
    /// The dual DC motor driver, 73005055. The shared motor commands act on its primary motor.
    Dmotd "DMOTD": MotorCommand SpinCommand DualCommand IdentityCommand BusyCommand;
    /// The autofocus controller, 73005085.
    Eafc "EAFC": FocusCommand PanelCommand MotorCommand DriveCommand
        IdentityCommand VersionCommand BusyCommand;
    /// The digital and analog I/O board, 73005060.
    Edaio "EDAIO": IoCommand IdentityCommand VersionCommand;
    /// The filter wheel and shutter controller, 73005080 or 73005081.
    Efils "EFILS": FilterCommand SettlingCommand IdentityCommand VersionCommand BusyCommand;
    /// The objective turret controller, 73005064.
    Nose "NOSE": TurretCommand PanelCommand IdentityCommand VersionCommand BusyCommand;
}

tables! {
    /// A binary command of any table.
    #[doc(hidden)]
    #[non_exhaustive]
    pub enum Request: Low {
        Identity(IdentityCommand), Version(VersionCommand), Busy(BusyCommand), Panel(PanelCommand),
        Settling(SettlingCommand), Motor(MotorCommand), Spin(SpinCommand), Drive(DriveCommand),
        Stage(StageCommand), Stepper(StepperCommand), Servo(ServoCommand), Dual(DualCommand),
        Focus(FocusCommand), Io(IoCommand), Filter(FilterCommand), Turret(TurretCommand),
    }
}

impl ModuleKind {
    /// The kind that calls itself `label`. Padding after a label of four letters is ignored.
    pub fn labelled(label: &str) -> Option<Self> {
        let bare = label.trim_end_matches(|c: char| !c.is_ascii_alphabetic());
        Self::ALL.iter().copied().find(|kind| kind.label().eq_ignore_ascii_case(bare))
    }

    /// Reads a frame as a module of this kind does; `None` if it has no such code.
    #[doc(hidden)]
    pub fn decode(self, frame: &Frame) -> Option<Result<Request>> {
        let row = self.rows().find(|row| row.code == frame.code)?;
        let mut body = row.body_of(frame);
        let request = self.request(frame.code, &mut body)?;
        Some(request.and_then(|request| match body.len() {
            0 => Ok(request),
            surplus => Err(Error::Malformed(format!("{}: {surplus} bytes too many", row.name))),
        }))
    }

    /// Whether the manual gives it a command called `name`, even one whose code is lost.
    #[doc(hidden)]
    pub fn has(self, name: &str) -> bool {
        let declared = self.rows().flat_map(|row| [row.name, row.name_on(self)]);
        let lost = LOST.iter().filter(|lost| lost.0 == self).map(|lost| lost.1);
        declared.chain(lost).any(|candidate| crate::ludl::is_called(candidate, name))
    }

    /// The row and the frame of the command called `name`, for a module of this kind at `address`.
    #[doc(hidden)]
    pub fn build(
        self,
        address: u8,
        name: &str,
        fields: &Fields,
    ) -> Result<(&'static Row<Low>, Frame)> {
        let is_it = |candidate| crate::ludl::is_called(candidate, name);
        if let Some(row) = self.rows().find(|row| is_it(row.name_on(self)) || is_it(row.name)) {
            return Ok((row, row.frame(checked(address)?, row.encode(fields.clone())?)?));
        }
        Err(Error::Invalid(match LOST.iter().find(|lost| lost.0 == self && is_it(lost.1)) {
            Some(lost) => format!("{}: {WHY_LOST}", lost.1),
            None => {
                let names = self.rows().map(|row| row.name_on(self));
                text::unknown(&format!("{self} command"), name, names)
            }
        }))
    }
}

impl fmt::Display for ModuleKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.label())
    }
}

fn checked(address: u8) -> Result<u8> {
    match ADDRESSES.contains(&address) {
        true => Ok(address),
        false => Err(Error::Invalid(format!("address {address} is not between 0 and 21"))),
    }
}

/// The address of a module of kind `M`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Address<M>(u8, PhantomData<M>);

impl<M: Module> Address<M> {
    /// States that the module at `address` is an `M`.
    pub fn new(address: u8) -> Result<Self> {
        Ok(Self(checked(address)?, PhantomData))
    }

    /// The number that the module's jumpers are set to.
    pub fn number(self) -> u8 {
        self.0
    }

    /// The frame that gives this module `command`.
    pub fn frame<C: Command<Dialect = Low>>(self, command: &C) -> Result<Frame>
    where
        M: Accepts<C::Table>,
    {
        C::ROW.frame(self.0, command.body()?)
    }
}
