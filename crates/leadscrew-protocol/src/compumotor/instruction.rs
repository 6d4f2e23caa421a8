//! Whole commands that the card can understand.

use std::collections::VecDeque;
use std::fmt;

use super::{
    AnyCommand, Attributes, Compumotor, DefineMarker, FIFO_SIZE, Mode, Ranges, StreamCommand,
};
use crate::declare::{Command, Effect, Kind, Row, first_success};
use crate::{Error, Fields, Result, Value, text};

/// An opcode and its parameters, with every value in the range that the card accepts.
#[derive(Debug, Clone)]
pub struct Instruction {
    row: &'static Row<Compumotor>,
    bytes: Vec<u8>,
    command: AnyCommand,
}

impl Instruction {
    /// Encodes a typed command.
    pub fn new<C: Command<Dialect = Compumotor>>(command: &C) -> Result<Self> {
        Self::from_body(C::ROW, command.body().map_err(|error| error.within(C::ROW.name))?)
    }

    /// Encodes a command given by its name or by its opcode in hex, such as `34` or `0x34`.
    pub fn named(name: &str, fields: &Fields) -> Result<Self> {
        let name = match text::parse_hex(name).as_deref() {
            Ok(&[opcode]) => row_of(opcode, Mode::Indexer)?.name,
            _ => name,
        };
        let (row, body) = Row::build(AnyCommand::rows(), name, fields)?;
        Self::from_body(row, body)
    }

    /// Reads bytes as the card does: every parameter must be there, and the rest must be zero.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        match bytes.split_first() {
            Some((&opcode, body)) if bytes.len() <= FIFO_SIZE => {
                Self::from_body(row_of(opcode, Mode::Indexer)?, body.iter().copied().collect())
            }
            _ => Err(Error::Malformed(format!("a command is 1 to 16 bytes, not {}", bytes.len()))),
        }
    }

    fn from_body(row: &'static Row<Compumotor>, body: VecDeque<u8>) -> Result<Self> {
        let mut bytes: Vec<u8> = [row.code].into_iter().chain(body.iter().copied()).collect();
        let fields = row.decode(&mut body.clone())?;
        let readings = AnyCommand::readings(|other| other.code == row.code, &body);
        let (command, surplus) = first_success(readings).ok_or(unknown_opcode(row.code))??;
        // Encoding it again checks its ranges.
        command.body().map_err(|error| error.within(row.name))?;
        if surplus.iter().any(|&byte| byte != 0) {
            return Err(Error::Malformed("surplus bytes must be zero".into()).within(row.name));
        }
        bytes.truncate(bytes.len() - surplus.len());
        check_codes(row, &fields)
            .and_then(|()| check_speed(&fields))
            .and_then(|()| match &command {
                AnyCommand::Stream(StreamCommand::DefineMarker(marker)) => {
                    marker.action().map(drop)
                }
                _ => Ok(()),
            })
            .map_err(|error| error.within(row.name))?;
        Ok(Self { row, bytes, command })
    }

    /// Of an opcode whose reply depends on the mode, picks the row for `mode`.
    #[must_use]
    #[doc(hidden)]
    pub fn in_mode(self, mode: Mode) -> Self {
        Self { row: row_of(self.row.code, mode).unwrap_or(self.row), ..self }
    }

    /// Its declaration.
    pub fn row(&self) -> &'static Row<Compumotor> {
        self.row
    }

    /// The opcode and the parameters.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The typed command.
    pub fn command(&self) -> &AnyCommand {
        &self.command
    }

    /// Whether the card answers it at once.
    #[doc(hidden)]
    pub fn is_answered(&self) -> bool {
        self.row.effect == Effect::Reads
    }
}

impl PartialEq for Instruction {
    fn eq(&self, other: &Self) -> bool {
        self.bytes == other.bytes
    }
}

impl fmt::Display for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", self.row.name, text::hex(&self.bytes))
    }
}

impl DefineMarker {
    /// The command that the marker runs.
    pub fn action(&self) -> Result<Instruction> {
        let action = Instruction::parse(&[self.opcode, self.parameters[0], self.parameters[1]])?;
        let action = action.in_mode(Mode::VelocityTime);
        match action.row.traits.contains(Attributes::DURING_STREAM) {
            true => Ok(action),
            false => Err(Error::Invalid(format!("{action} is not accepted while a stream runs"))),
        }
    }
}

/// The row that has `opcode`; if two do, the one for `mode`.
pub(super) fn row_of(opcode: u8, mode: Mode) -> Result<&'static Row<Compumotor>> {
    let wanted = if mode == Mode::Indexer { Attributes::INDEXER } else { Attributes::STREAMING };
    let coded = AnyCommand::rows().filter(|row| row.code == opcode);
    coded.max_by_key(|row| row.traits.contains(wanted)).ok_or_else(|| unknown_opcode(opcode))
}

fn unknown_opcode(opcode: u8) -> Error {
    Error::Invalid(format!("the card has no opcode 0x{opcode:02X}"))
}

/// Refuses a code that the manual does not list. No newer firmware will ever know it.
fn check_codes(row: &Row<Compumotor>, fields: &Fields) -> Result<()> {
    row.fields.iter().try_for_each(|field| match (field.kind, fields.get(field.name)) {
        (Kind::Choice(_), Some(code @ Value::Int(_))) => {
            Err(code.is_not(&field.kind.to_string()).within(field.name))
        }
        _ => Ok(()),
    })
}

/// Refuses a velocity above the top of its range, where the manual does not say what happens.
fn check_speed(fields: &Fields) -> Result<()> {
    let (Some(ranges), Some(velocity)) = (fields.get("ranges"), fields.get("velocity")) else {
        return Ok(());
    };
    let ranges = Ranges(ranges.as_int()? as u8);
    let top = (ranges.top_speed() * ranges.velocity_scale()).floor();
    match velocity.as_float()? <= top {
        true => Ok(()),
        false => Err(velocity.is_not(&format!("at most {top} in this range")).within("velocity")),
    }
}
