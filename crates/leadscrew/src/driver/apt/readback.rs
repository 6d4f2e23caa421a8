//! Confirming a SET, which nothing acknowledges, by the GET that goes with it.

use leadscrew_protocol::Value;
use leadscrew_protocol::apt::{Frame, HOST};

use super::Session;
use super::card::Row;
use crate::{ErrorKind, Result};

/// The SETs whose GET is a measurement, or is in other terms, with the field that is if not all are.
const UNLIKE: &[(&str, Option<&str>)] = &[
    ("MOT_SET_POSCOUNTER", None),
    ("MOT_SET_ENCCOUNTER", None),
    ("PZ_SET_OUTPUTVOLTS", None),
    ("PZ_SET_OUTPUTPOS", None),
    ("PZ_SET_POSCONTROLMODE", None),
    ("PZ_SET_OUTPUTLUT", None),
    ("PZ_SET_PPC_NOTCHPARAMS", None),
    ("PZ_SET_NTMODE", None),
    ("QUAD_SET_PARAMS/QUAD_POSITIONOUTPUTS", None),
    ("PZ_SET_OUTPUTMAXVOLTS", Some("flags")),
    ("PZ_SET_NTTIARANGEPARAMS", Some("range")),
];

impl Session {
    /// Asks for the GET that goes with a SET.
    pub fn read_back(&mut self, set: Row, channel: u8, dest: u8) -> Result<Frame> {
        self.read_back_as(set, channel, dest, Ok)
    }

    /// The same, for a GET that is of no use unless `read` accepts it.
    pub fn read_back_as<T>(
        &mut self,
        set: Row,
        channel: u8,
        dest: u8,
        read: impl Fn(Frame) -> Result<T>,
    ) -> Result<T> {
        let none = || ErrorKind::Unsupported.error(format!("{} cannot be read back", set.name));
        let request = set.read_back().ok_or_else(none)?;
        let body = request.has_channel().then_some(channel).into_iter().collect();
        self.question(request, &Frame::from_body(request, body, dest, HOST)?, read)
    }

    /// Sends a SET until it reads back, and returns the GET.
    pub fn set(&mut self, set: &Frame) -> Result<Frame> {
        let (name, wanted) = set.describe()?;
        let row = set.row().ok_or_else(|| ErrorKind::Invalid.error("this is no SET"))?;
        let mut attempts = if row.repeatable { 3 } else { 1 };
        loop {
            self.send(set)?;
            let reply = self.read_back(row, set.channel().unwrap_or(1), set.dest)?;
            let (_, found) = reply.describe()?;
            let Some(difference) = wanted.iter().find_map(|(field, wanted)| {
                let found = found.get(field).filter(|found| !agrees(name, field, wanted, found))?;
                Some(format!("{field} read back as {found}, not {wanted}"))
            }) else {
                return Ok(reply);
            };
            attempts -= 1;
            if attempts == 0 {
                let why = format!("the controller did not take {name}: {difference}");
                return Err(ErrorKind::Rejected.error(why));
            }
        }
    }
}

fn agrees(name: &str, field: &str, wanted: &Value, found: &Value) -> bool {
    if field == "channel" || UNLIKE.contains(&(name, None)) || UNLIKE.contains(&(name, Some(field)))
    {
        return true;
    }
    // A KSC101 says 0 for "off".
    if name == "MOT_SET_SOL_STATE" && found.as_int() == Ok(0) {
        return wanted.as_int() == Ok(2);
    }
    // Some units round the rates that they are given.
    let is_rate = field.ends_with("velocity") || field.ends_with("acceleration");
    match (wanted.as_float(), found.as_float()) {
        (Ok(wanted), Ok(found)) => {
            (found - wanted).abs() <= 0.01 * wanted.abs() * f64::from(is_rate)
        }
        _ => wanted == found,
    }
}
