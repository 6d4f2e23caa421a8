//! Reaching the registers from this computer, with the bridge running in process.

use std::fs::{File, TryLockError};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::time::{Duration, Instant};
use std::{mem, thread};

use leadscrew_protocol::compumotor::bridge::{Bridge, Deframer, Frame};
use leadscrew_protocol::compumotor::{Bus, Register};

use super::mapped::Window;
use crate::link::{Dialer, Link, Port};
use crate::{ErrorKind, Result};

/// Opens whichever back end the address names.
pub(super) fn open(dialer: &Dialer) -> Result<Port> {
    let invalid = |why: &str| Err(ErrorKind::Invalid.error(why));
    let offset = |name| match dialer.options().get::<i64>(name)?.map(u64::try_from).transpose() {
        Ok(offset) => Ok(offset),
        Err(_) => Err(ErrorKind::Invalid.error(format!("{name}= cannot be negative"))),
    };
    let (base, control) = (offset("base")?, offset("control")?);
    let target = dialer.target().unwrap_or_default();
    let Some((kind @ ("mmio" | "port"), path)) = target.split_once(':') else {
        return match base.or(control).filter(|_| dialer.target().is_some()) {
            None => dialer.port_rematched_by(renumber),
            Some(_) => {
                invalid("base= and control= are for mmio: and port:; a bridge knows its own")
            }
        };
    };
    let offsets = match (base, control) {
        (None, _) => {
            return invalid(
                "give the card's address, as in base=0x300; there is no default, because a write to \
                 the wrong one can move or reset something",
            );
        }
        (Some(base), None) if base % 2 == 1 => {
            return invalid("base= must be even, unless control= says where the other register is");
        }
        (Some(base), Some(control)) if base == control => {
            return invalid("base= and control= must differ");
        }
        (Some(base), control) => [base, control.unwrap_or(base + 1)],
    };
    let last = offsets[0].max(offsets[1]);
    if kind == "port" && last > 0xFFFF {
        return invalid("an I/O port is at most 0xFFFF");
    }

    let file = claim(path)?;
    // Touching a mapping beyond the end of a file would kill the process.
    if file.metadata().is_ok_and(|about| about.is_file() && last >= about.len()) {
        return invalid(&format!("0x{last:X} is beyond the end of {path}"));
    }
    let unmappable = |error| ErrorKind::Io.error(format!("cannot map {path}: {error}"));
    let bus: Box<dyn Bus> = match kind {
        "mmio" => Box::new(Window::map(file, offsets).map_err(unmappable)?),
        _ => Box::new(IoPorts { file, offsets }),
    };
    Ok(dialer.port_over(Local { bridge: Bridge::new(kind), bus, output: Vec::new() }, target))
}

/// Gives a recorded report the number of the present request, if that asks the same.
fn renumber(recorded: &[u8], request: &[u8], reply: &[u8]) -> Option<Vec<u8>> {
    let first_frame = |bytes: &[u8]| {
        let mut deframer = Deframer::default();
        bytes.iter().find_map(|byte| deframer.push(*byte)?.frame.ok())
    };
    let (Frame::Request { operations: asked, .. }, Frame::Request { number, operations }) =
        (first_frame(recorded)?, first_frame(request)?)
    else {
        return None;
    };
    (asked == operations).then(|| match first_frame(reply) {
        Some(Frame::Report(mut report)) => {
            report.number = number;
            Frame::Report(report).encode()
        }
        _ => reply.to_vec(),
    })
}

/// Opens `path` for one owner, since reading the data register consumes it.
fn claim(path: &str) -> Result<File> {
    let mut options = File::options();
    // This makes a mapping of /dev/mem uncached.
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::custom_flags(&mut options, libc::O_DSYNC);
    let file = options.read(true).write(true).open(path).map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => ErrorKind::PortMissing.error(format!("{path} does not exist")),
        io::ErrorKind::PermissionDenied => ErrorKind::PortForbidden.error(format!(
            "{path} may not be opened; direct access needs privileges, and Secure Boot can forbid \
             it even to root. The serial bridge needs none"
        )),
        _ => ErrorKind::Io.error(format!("cannot open {path}: {error}")),
    })?;
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => {
            Err(ErrorKind::PortBusy
                .error(format!("{path} is in use; close the program that has it")))
        }
        _ => Ok(file),
    }
}

/// A file whose offsets are I/O ports, as in `/dev/port`. Each call moves one byte, because a longer
/// one would step on to the next port.
struct IoPorts {
    file: File,
    offsets: [u64; 2],
}

impl IoPorts {
    fn at(&mut self, register: Register) -> io::Result<&mut File> {
        self.file.seek(SeekFrom::Start(self.offsets[register as usize]))?;
        Ok(&mut self.file)
    }
}

impl Bus for IoPorts {
    fn read(&mut self, register: Register) -> io::Result<u8> {
        let mut byte = [0];
        self.at(register)?.read_exact(&mut byte)?;
        Ok(byte[0])
    }

    fn write(&mut self, register: Register, byte: u8) -> io::Result<()> {
        self.at(register)?.write_all(&[byte])
    }
}

/// A bridge with no serial line. Traces and recordings look the same as with one.
struct Local {
    bridge: Bridge,
    bus: Box<dyn Bus>,
    output: Vec<u8>,
}

impl Link for Local {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let began = Instant::now();
        self.bridge.receive(bytes);
        loop {
            self.output.extend(self.bridge.poll(&mut *self.bus, began.elapsed()));
            if self.bridge.deadline().is_none() {
                return Ok(());
            }
            thread::sleep(Duration::from_micros(100));
        }
    }

    fn read(&mut self) -> Result<Vec<u8>> {
        Ok(mem::take(&mut self.output))
    }
}
