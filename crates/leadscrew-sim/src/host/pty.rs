//! A pseudo-terminal that stands in for a serial port.

use std::ffi::OsStr;
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use parking_lot::Mutex;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{Mode, OFlags};
use rustix::{pty, termios};

use super::port::{READ_TIMEOUT, Socket};

pub(super) struct Pty {
    link: PathBuf,
    pair: Mutex<Option<Arc<Pair>>>,
}

struct Pair {
    master: OwnedFd,
    /// Held open because the master reads EIO whenever no slave is open.
    slave: OwnedFd,
    path: PathBuf,
}

impl Pair {
    fn open(link: &Path) -> io::Result<Self> {
        let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
        let master = rustix::fs::open("/dev/ptmx", flags | OFlags::NONBLOCK, Mode::empty())?;
        pty::grantpt(&master)?;
        pty::unlockpt(&master)?;
        let name = pty::ptsname(&master, Vec::new())?;
        let path = PathBuf::from(OsStr::from_bytes(name.as_bytes()));
        let slave = rustix::fs::open(&path, flags, Mode::empty())?;
        let mut settings = termios::tcgetattr(&slave)?;
        settings.make_raw();
        termios::tcsetattr(&slave, termios::OptionalActions::Now, &settings)?;

        // A link left by a simulator that was killed points at nothing, or at its reused number.
        if fs::read_link(link).is_ok_and(|target| target == path || !link.exists()) {
            fs::remove_file(link)?;
        }
        std::os::unix::fs::symlink(&path, link).map_err(|error| {
            let cure = match error.kind() {
                io::ErrorKind::AlreadyExists => "; remove it or choose another path",
                _ => "",
            };
            io::Error::new(error.kind(), format!("cannot create {}: {error}{cure}", link.display()))
        })?;
        Ok(Self { master, slave, path })
    }
}

impl Pty {
    pub fn open(link: &Path) -> io::Result<Self> {
        Ok(Self { link: link.to_owned(), pair: Mutex::new(Some(Arc::new(Pair::open(link)?))) })
    }

    fn pair(&self) -> Option<Arc<Pair>> {
        self.pair.lock().clone()
    }
}

impl Socket for Pty {
    fn read(&self, buffer: &mut [u8]) -> usize {
        let Some(pair) = self.pair() else {
            std::thread::sleep(READ_TIMEOUT);
            return 0;
        };
        let timeout = Timespec::try_from(READ_TIMEOUT).ok();
        if poll(&mut [PollFd::new(&pair.master, PollFlags::IN)], timeout.as_ref()) == Ok(0) {
            // A client that died holding the port exclusively would lock the next one out.
            let _ = termios::ioctl_tiocnxcl(&pair.slave);
        }
        rustix::io::read(&pair.master, buffer).unwrap_or(0)
    }

    fn write(&self, bytes: &[u8]) {
        if let Some(pair) = self.pair() {
            let _ = rustix::io::write(&pair.master, bytes);
        }
    }

    fn set_plugged(&self, plugged: bool) {
        let mut pair = self.pair.lock();
        if plugged {
            *pair = pair.take().or_else(|| Pair::open(&self.link).ok().map(Arc::new));
        } else if pair
            .take()
            .is_some_and(|old| fs::read_link(&self.link).is_ok_and(|to| to == old.path))
        {
            let _ = fs::remove_file(&self.link);
        }
    }

    fn client_baud(&self) -> Option<u32> {
        termios::tcgetattr(&self.pair()?.slave).ok().map(|settings| settings.output_speed())
    }
}

impl Drop for Pty {
    fn drop(&mut self) {
        self.set_plugged(false);
    }
}
