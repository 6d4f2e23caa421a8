//! Passing bytes between another program and a controller.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use leadscrew_sim::VirtualPort;
use parking_lot::Mutex;

use crate::link::{Address, Clock, Dialer, Pace, Port, Waiter};
use crate::{OpenOptions, Result};

/// How soon [`Relay::run`] notices that it is to end.
const GLANCE: Duration = Duration::from_millis(50);

/// Stands between another program and a controller, and adds no byte of its own.
pub struct Relay {
    controller: Port,
    waiter: Waiter,
}

impl Relay {
    /// Opens the port of `address`. The taps, trace and recording of `options` see both directions.
    pub fn open(address: &str, options: &OpenOptions) -> Result<Self> {
        let address = Address::parse(address)?;
        crate::controller::refuse_unknown_options(&address)?;
        let (name, waiter) = (address.protocol.prefix.into(), Clock::new(Pace::Real(1.0)).waiter());
        let dialer = Dialer { name, address, waiter: waiter.clone(), taps: options.start_taps()? };
        Ok(Self { controller: dialer.port()?, waiter })
    }

    /// Relays for whoever opens `front`, until `ended` says so or the controller's link is lost.
    pub fn run(mut self, front: &VirtualPort, ended: impl Fn() -> bool) -> Result<()> {
        let (requests, closing) = (Arc::new(Mutex::new(Vec::new())), AtomicBool::new(false));
        let waiter = self.waiter.clone();
        std::thread::scope(|scope| {
            scope.spawn(|| {
                let mut buffer = [0; 1024];
                while !closing.load(SeqCst) {
                    // Read no more while the queue is full, so that the other program has to wait.
                    if requests.lock().len() < buffer.len() {
                        let length = front.read(&mut buffer);
                        requests.lock().extend(&buffer[..length]);
                        waiter.ring();
                    } else {
                        std::thread::sleep(GLANCE);
                    }
                }
            });
            let mut result = Ok(());
            while result.is_ok() && !ended() {
                let request = std::mem::take(&mut *requests.lock());
                result = self.pass(&request, front);
                waiter.wait(waiter.now() + GLANCE);
            }
            closing.store(true, SeqCst);
            result
        })
    }

    fn pass(&mut self, request: &[u8], front: &VirtualPort) -> Result<()> {
        if !request.is_empty() {
            self.controller.write(request)?;
        }
        let reply = self.controller.take_all()?;
        if !reply.is_empty() {
            front.write(&reply);
        }
        Ok(())
    }
}

impl std::fmt::Debug for Relay {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Relay").finish_non_exhaustive()
    }
}
