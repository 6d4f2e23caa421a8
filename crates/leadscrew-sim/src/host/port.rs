//! A port for other programs to open.

use std::net::ToSocketAddrs;
use std::path::Path;
use std::time::Duration;
use std::{fmt, io};

/// How long a blocked read may take to notice that the host is closing.
pub(super) const READ_TIMEOUT: Duration = Duration::from_millis(50);

/// Our end of a port. One thread reads it while another writes.
pub(super) trait Socket: Send + Sync + 'static {
    /// Waits up to about [`READ_TIMEOUT`] for bytes.
    fn read(&self, buffer: &mut [u8]) -> usize;

    /// Never blocks for long: bytes that nobody takes are lost.
    fn write(&self, bytes: &[u8]);

    /// Takes the port away from its client, or brings it back.
    fn set_plugged(&self, plugged: bool);

    /// The baud rate that the client has set, where that shows.
    fn client_baud(&self) -> Option<u32> {
        None
    }
}

/// A virtual serial port or a TCP port, which one client after another may open.
pub struct VirtualPort {
    pub(super) socket: Box<dyn Socket>,
    name: String,
}

impl VirtualPort {
    /// A virtual serial port, with a symbolic link to it at `link`. Windows has none.
    pub fn pty(link: impl AsRef<Path>) -> io::Result<Self> {
        let name = link.as_ref().display().to_string();
        #[cfg(unix)]
        return Ok(Self { socket: Box::new(super::pty::Pty::open(link.as_ref())?), name });
        #[cfg(not(unix))]
        {
            let why =
                format!("this system has no virtual serial ports like {name}; use TCP instead");
            Err(io::Error::new(io::ErrorKind::Unsupported, why))
        }
    }

    /// A TCP port, like a serial server's. Port 0 picks a free one.
    pub fn tcp(address: impl ToSocketAddrs) -> io::Result<Self> {
        let server = super::tcp::Server::bind(address)?;
        Ok(Self { name: format!("tcp://{}", server.address()?), socket: Box::new(server) })
    }

    /// What a client opens: a path, or `tcp://HOST:PORT`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Waits up to about 50 ms for bytes from the client, and returns how many came.
    pub fn read(&self, buffer: &mut [u8]) -> usize {
        self.socket.read(buffer)
    }

    /// Sends bytes to the client. Those that nobody takes are lost.
    pub fn write(&self, bytes: &[u8]) {
        self.socket.write(bytes);
    }
}

impl fmt::Debug for VirtualPort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("VirtualPort").field(&self.name).finish()
    }
}
