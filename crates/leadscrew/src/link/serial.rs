//! Serial ports.

use std::io;
use std::path::Path;

use leadscrew_protocol::{LineSettings, Parity};
use serde::Serialize;
use serial2::{CharSize, FlowControl, KeepSettings, SerialPort, StopBits};

use super::Waiter;
use super::stream::{Duplex, READ_TIMEOUT, StreamLink, WRITE_TIMEOUT};
use crate::{Error, ErrorKind, Result};

/// A serial port of this computer.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct PortInfo {
    /// What to put in an address: `/dev/ttyUSB0` or `COM3`.
    pub port: String,
    /// The USB vendor and product, as in `0403:faf0`.
    pub usb_id: Option<String>,
    /// The USB serial number.
    pub serial: Option<String>,
    /// The USB manufacturer and product names.
    pub description: Option<String>,
}

impl PortInfo {
    /// Whether `name` is this port, or a link to it.
    pub(crate) fn goes_by(&self, name: &str) -> bool {
        self.port == name
            || std::fs::canonicalize(name).is_ok_and(|real| real == Path::new(&self.port))
    }
}

/// Lists the serial ports without opening any.
pub fn ports() -> Vec<PortInfo> {
    let found = serialport::available_ports().unwrap_or_default().into_iter().map(|found| {
        let port = found.port_name;
        let serialport::SerialPortType::UsbPort(usb) = found.port_type else {
            return PortInfo { port, ..PortInfo::default() };
        };
        let names: Vec<_> = usb.manufacturer.into_iter().chain(usb.product).collect();
        PortInfo {
            port,
            usb_id: Some(format!("{:04x}:{:04x}", usb.vid, usb.pid)),
            serial: usb.serial_number,
            description: (!names.is_empty()).then(|| names.join(" ")),
        }
    });
    let mut ports: Vec<_> = found.collect();
    ports.sort_by_key(|info| (info.usb_id.is_none(), info.port.len(), info.port.clone()));
    ports
}

pub(super) struct Serial(SerialPort);

pub(super) fn open(name: &str, line: LineSettings, waiter: &Waiter) -> Result<StreamLink<Serial>> {
    let port = claim(name.trim_start_matches(r"\\.\")).map_err(|error| explain(name, &error))?;
    let port = configure(port, line).map_err(|error| {
        ErrorKind::Invalid.error(format!("{name} cannot be set to {line}: {error}"))
    })?;
    StreamLink::new(port, waiter)
}

/// Takes the port before touching its settings, which its present owner may depend on.
fn claim(name: &str) -> io::Result<Serial> {
    let port = SerialPort::open(name, KeepSettings)?;
    #[cfg(unix)]
    unix::lock(&port)?;
    Ok(Serial(port))
}

fn configure(mut serial: Serial, line: LineSettings) -> io::Result<Serial> {
    let port = &mut serial.0;
    let mut settings = port.get_configuration()?;
    settings.set_raw();
    settings.set_baud_rate(line.baud)?;
    settings.set_char_size(CharSize::Bits8);
    settings.set_stop_bits(if line.stop_bits == 2 { StopBits::Two } else { StopBits::One });
    settings.set_flow_control(if line.rts_cts { FlowControl::RtsCts } else { FlowControl::None });
    settings.set_parity(match line.parity {
        Parity::None => serial2::Parity::None,
        Parity::Odd => serial2::Parity::Odd,
        Parity::Even => serial2::Parity::Even,
    });
    let applied = port.set_configuration(&settings);
    // A pseudo-terminal drops parity, and on macOS refuses any baud rate.
    #[cfg(unix)]
    let applied = applied.or_else(|error| if unix::is_pty(port) { Ok(()) } else { Err(error) });
    applied?;
    #[cfg(target_os = "linux")]
    unix::ask_for_low_latency(port);

    // Some controllers wait for RTS. A pseudo-terminal has no such lines, which is no error.
    let _ = (port.set_rts(true), port.set_dtr(true));
    port.set_read_timeout(READ_TIMEOUT)?;
    port.set_write_timeout(WRITE_TIMEOUT)?;
    // Wine never ends a read that asks for "whatever comes first". A plain timeout works there and
    // on Windows alike, but waits for a full buffer, so reads take one byte.
    #[cfg(windows)]
    port.set_windows_timeouts(&serial2::os::windows::CommTimeouts {
        read_interval_timeout: 0,
        read_total_timeout_multiplier: 0,
        ..port.get_windows_timeouts()?
    })?;
    port.discard_input_buffer()?;
    Ok(serial)
}

fn explain(name: &str, error: &io::Error) -> Error {
    use io::ErrorKind::*;
    match error.kind() {
        // Windows says "access denied" of a port that is in use.
        PermissionDenied if cfg!(unix) => ErrorKind::PortForbidden.error(format!(
            "no permission to open {name}; add yourself to the group that owns it \
             (sudo usermod -aG dialout $USER), then log in again"
        )),
        PermissionDenied | ResourceBusy | WouldBlock => ErrorKind::PortBusy.error(format!(
            "{name} is busy: another program has it open; close that program, or share the \
             rig with `leadscrew serve` and open its http:// address"
        )),
        NotFound => ErrorKind::PortMissing.error(format!(
            "{name} does not exist; check the cable and the power, and see `leadscrew list` for \
             the ports there are"
        )),
        _ => ErrorKind::PortMissing.error(format!(
            "{name} cannot be opened as a serial port: {error}; see `leadscrew list` for the ports \
             there are"
        )),
    }
}

impl Duplex for Serial {
    fn read(&self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(if cfg!(windows) { &mut buffer[..1] } else { buffer })
    }

    fn write_all(&self, bytes: &[u8]) -> io::Result<()> {
        self.0.write_all(bytes)
    }
}

#[cfg(unix)]
mod unix {
    use rustix::fs::{FlockOperation, flock};
    use rustix::termios;

    use super::{Serial, SerialPort, io};

    /// `flock` keeps out root and programs that ask; `TIOCEXCL` keeps out everyone else.
    pub fn lock(port: &SerialPort) -> io::Result<()> {
        flock(port, FlockOperation::NonBlockingLockExclusive)?;
        Ok(termios::ioctl_tiocexcl(port)?)
    }

    impl Drop for Serial {
        fn drop(&mut self) {
            // On a pseudo-terminal the flag would outlive us, and a child that is being spawned
            // shares the lock until it has started.
            let _ = termios::ioctl_tiocnxcl(&self.0);
            let _ = flock(&self.0, FlockOperation::Unlock);
        }
    }

    pub fn is_pty(port: &SerialPort) -> bool {
        let name = termios::ttyname(port, Vec::new()).unwrap_or_default();
        [&b"/dev/pts/"[..], b"/dev/ttys0"].iter().any(|prefix| name.as_bytes().starts_with(prefix))
    }

    /// An FTDI adapter otherwise holds a short reply back for up to 16 ms.
    #[cfg(target_os = "linux")]
    #[allow(unsafe_code)]
    pub fn ask_for_low_latency(port: &SerialPort) {
        use std::os::fd::AsRawFd;

        const FLAGS: usize = 4;
        const ASYNC_LOW_LATENCY: libc::c_int = 1 << 13;
        // Larger than the kernel's `serial_struct`, which begins with five ints, and aligned for it.
        #[repr(align(8))]
        struct SerialStruct([libc::c_int; 32]);

        let mut serial = SerialStruct([0; 32]);
        // SAFETY: both requests touch only one `serial_struct`, which `serial` has room for.
        unsafe {
            if libc::ioctl(port.as_raw_fd(), libc::TIOCGSERIAL, serial.0.as_mut_ptr()) == 0 {
                serial.0[FLAGS] |= ASYNC_LOW_LATENCY;
                libc::ioctl(port.as_raw_fd(), libc::TIOCSSERIAL, serial.0.as_ptr());
            }
        }
    }
}
