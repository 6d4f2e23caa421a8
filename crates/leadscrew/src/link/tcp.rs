//! Raw TCP, as serial servers offer it.

use std::io::{self, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

use super::Waiter;
use super::stream::{Duplex, READ_TIMEOUT, StreamLink, WRITE_TIMEOUT};
use crate::{ErrorKind, Result};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(2);

pub(super) fn open(server: &str, waiter: &Waiter) -> Result<StreamLink<TcpStream>> {
    let stream = connect(server.trim_end_matches('/')).map_err(|error| match error.kind() {
        io::ErrorKind::InvalidInput => {
            ErrorKind::Invalid.error(format!("`tcp://{server}` is not of the form tcp://HOST:PORT"))
        }
        _ => ErrorKind::PortMissing.error(format!(
            "cannot connect to {server}: {error}; check the host and port, and that the serial \
             server is running in raw TCP mode"
        )),
    })?;
    StreamLink::new(stream, waiter)
}

fn connect(server: &str) -> io::Result<TcpStream> {
    let mut stream = Err(io::ErrorKind::NotFound.into());
    for address in server.to_socket_addrs()?.take(2) {
        stream = stream.or_else(|_| TcpStream::connect_timeout(&address, CONNECT_TIMEOUT));
    }
    let stream = stream?;
    stream.set_nodelay(true)?;
    stream.set_read_timeout(Some(READ_TIMEOUT))?;
    stream.set_write_timeout(Some(WRITE_TIMEOUT))?;
    Ok(stream)
}

impl Duplex for TcpStream {
    fn read(&self, buffer: &mut [u8]) -> io::Result<usize> {
        Read::read(&mut &*self, buffer)
    }

    fn write_all(&self, bytes: &[u8]) -> io::Result<()> {
        Write::write_all(&mut &*self, bytes)
    }
}
