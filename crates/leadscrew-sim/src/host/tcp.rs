//! A TCP port that behaves like a serial server.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use parking_lot::Mutex;

use super::port::{READ_TIMEOUT, Socket};

pub(super) struct Server {
    listener: TcpListener,
    client: Mutex<Option<Arc<TcpStream>>>,
    plugged: AtomicBool,
}

impl Server {
    pub fn bind(address: impl ToSocketAddrs) -> io::Result<Self> {
        let listener = TcpListener::bind(address)?;
        listener.set_nonblocking(true)?;
        Ok(Self { listener, client: Mutex::default(), plugged: AtomicBool::new(true) })
    }

    pub fn address(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }

    fn accept(&self) -> io::Result<()> {
        let (stream, _) = self.listener.accept()?;
        stream.set_nonblocking(false)?;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(READ_TIMEOUT))?;
        stream.set_write_timeout(Some(READ_TIMEOUT))?;
        *self.client.lock() = self.plugged.load(Ordering::SeqCst).then(|| Arc::new(stream));
        Ok(())
    }

    fn client(&self) -> Option<Arc<TcpStream>> {
        self.client.lock().clone()
    }

    fn hang_up(&self) {
        if let Some(client) = self.client.lock().take() {
            let _ = client.shutdown(Shutdown::Both);
        }
    }
}

impl Socket for Server {
    fn read(&self, buffer: &mut [u8]) -> usize {
        match self.client().map(|client| (&*client).read(buffer)) {
            Some(Ok(length @ 1..)) => return length,
            Some(Err(error))
                if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => {}
            Some(Err(error)) if error.kind() == ErrorKind::Interrupted => {}
            Some(_) => self.hang_up(),
            None if self.accept().is_ok() => {}
            None => std::thread::sleep(Duration::from_millis(5)),
        }
        0
    }

    fn write(&self, bytes: &[u8]) {
        if let Some(client) = self.client() {
            let _ = (&*client).write_all(bytes);
        }
    }

    fn set_plugged(&self, plugged: bool) {
        self.plugged.store(plugged, Ordering::SeqCst);
        if !plugged {
            self.hang_up();
        }
    }
}
