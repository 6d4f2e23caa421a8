//! Blocks: a device number, and a command or messages (manual, "General").

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use super::commands::HostCommand;
use super::errors::{self, ErrorCode};
use super::messages::{Message, Status};
use super::{MicroSteps, Sm1, Text};
use crate::declare::{Field, FieldSpec, Row, Table, Wire, check_field, load_field};
use crate::{Error, Fields, Result, text};

/// The device numbers. A device is one motor.
pub const DEVICES: RangeInclusive<u8> = 1..=8;

const DEVICE_RANGE: (f64, f64) = (*DEVICES.start() as f64, *DEVICES.end() as f64);

pub(super) const DEVICE: FieldSpec = FieldSpec {
    name: "device",
    kind: u8::KIND,
    summary: "The number of the motor.",
    range: Some(DEVICE_RANGE),
};

/// The block that gives a device a command. A value that does not fit is refused.
pub fn encode(device: u8, command: &HostCommand) -> Result<Vec<u8>> {
    let row = command.row();
    block(device, row.code, command.body().map_err(|error| error.within(row.name))?)
}

/// Builds the command called `name`, and returns it with the field `device`.
///
/// Since shells act on `!`, `?` and `<`, a name may go without them: `GF`, `P`, `ESC`.
pub fn build(name: &str, fields: &Fields) -> Result<(u8, HostCommand)> {
    let rows = HostCommand::ROWS.iter().copied();
    let bare = |row: &&Row<Sm1>| row.name.trim_matches(['!', '?', '<', '>']);
    let full = rows.clone().find(|row| bare(row).eq_ignore_ascii_case(name));
    let mut fields = fields.clone();
    let device = load_field(DEVICE.name, &mut fields, None);
    let (row, body) = Row::build(rows, full.map_or(name, |row| row.name), &fields)?;
    let block = block(device?, row.code, body)?;
    decode(&block).map_err(|code| Error::Invalid(code.to_string()))
}

/// Reads a block from the host as the controller does: its device and command, or the error code.
///
/// Which mistake earns which code is inferred from the codes' descriptions.
pub fn decode(block: &[u8]) -> Result<(u8, HostCommand), ErrorCode> {
    let (device, rest) = split_device(block)?;
    let (row, mut body) = split_code(HostCommand::ROWS, rest).ok_or_else(|| error_for(rest))?;
    if row.fields.iter().any(|field| field.kind == MicroSteps::KIND) {
        MicroSteps::read(&mut body.clone())?;
    }
    match HostCommand::decode(row.code, &mut body) {
        Some(Ok(command)) if body.is_empty() => Ok((device, command)),
        Some(Err(_)) => Err(errors::MissingDigit.into()),
        _ => Err(error_for(rest)),
    }
}

/// The error code for a command that is not spelt as any is.
fn error_for(command: &[u8]) -> ErrorCode {
    match command {
        [b'!', b'@', ..] => errors::BadCounterReset.into(),
        [b'!', b'D', ..] | [b'!', b'E', b'F' | b'S', ..] => errors::BadRelativeMove.into(),
        [b'!', b'E', ..] => errors::BadSingleStep.into(),
        [b'!', b'F', ..] => errors::BadFastRun.into(),
        [b'!', b'S', ..] => errors::BadSlowRun.into(),
        [b'!', b'H', ..] => errors::BadHome.into(),
        [b'!', b'L', ..] => errors::BadKeypadLock.into(),
        [b'!', b'Z', ..] => errors::BadPiezoSwitch.into(),
        [b'!', b'V', ..] => errors::BadCurrentSwitch.into(),
        [b'!', b'G', ..] => errors::BadAbsoluteMove.into(),
        [b'!', ..] => errors::UnknownCommand.into(),
        [b'?', ..] => errors::BadRequest.into(),
        _ => errors::MissingLead.into(),
    }
}

/// What a block from the controller says.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Report {
    /// One message or several.
    Status(Status),
    /// An error code.
    Error(ErrorCode),
}

impl Report {
    /// Reads a block from the controller: its device, and what it says.
    pub fn decode(block: &[u8]) -> Result<(u8, Self)> {
        let unreadable = |why| Error::Malformed(format!("{}: {why}", text::show(block)));
        let (device, rest) = split_device(block).map_err(|code| unreadable(code.to_string()))?;
        if let Some((row, mut body)) = split_code(ErrorCode::ROWS, rest)
            && let Some(Ok(code)) = ErrorCode::decode(row.code, &mut body)
            && body.is_empty()
        {
            return Ok((device, Self::Error(code)));
        }
        let messages = rest.strip_prefix(b":").ok_or_else(|| unreadable("no `:`".into()))?;
        let status = <Status as Wire<Text>>::take(&mut messages.to_vec().into());
        Ok((device, Self::Status(status.map_err(|error| unreadable(error.to_string()))?)))
    }

    /// The block that holds `messages`, in their order.
    #[doc(hidden)]
    pub fn encode_messages(device: u8, messages: &[Message]) -> Result<Vec<u8>> {
        let mut body = VecDeque::new();
        for message in messages {
            body.extend(message.row().code.bytes().skip(1).chain(message.body()?));
        }
        block(device, ":", body)
    }

    /// The block that holds an error code.
    #[doc(hidden)]
    pub fn encode_error(device: u8, code: &ErrorCode) -> Result<Vec<u8>> {
        block(device, code.row().code, VecDeque::new())
    }
}

fn block(device: u8, code: &str, body: VecDeque<u8>) -> Result<Vec<u8>> {
    check_field(DEVICE.name, &device, DEVICE_RANGE)?;
    Ok([b'#', b'0' + device].into_iter().chain(code.bytes()).chain(body).collect())
}

fn split_device(block: &[u8]) -> Result<(u8, &[u8]), ErrorCode> {
    match block {
        [b'#', digit @ b'1'..=b'8', rest @ ..] => Ok((digit - b'0', rest)),
        [b'#', ..] => Err(errors::NoSuchDevice.into()),
        _ => Err(errors::MissingHash.into()),
    }
}

/// The row whose code `text` begins with, and the rest. `!OX` goes before `!O`.
pub(super) fn split_code(
    rows: &[&'static Row<Sm1>],
    text: &[u8],
) -> Option<(&'static Row<Sm1>, VecDeque<u8>)> {
    let matches =
        rows.iter().filter_map(|&row| Some((row, text.strip_prefix(row.code.as_bytes())?)));
    matches.min_by_key(|(_, rest)| rest.len()).map(|(row, rest)| (row, rest.to_vec().into()))
}
