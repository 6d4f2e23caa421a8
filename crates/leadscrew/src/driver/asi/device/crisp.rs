//! The CRISP's typed API.

use leadscrew_protocol::asi::ascii::CrispState;

use crate::driver::asi::driver::AsiDriver;
use crate::driver::asi::focus_lock::{Calibration, LONGEST_CALIBRATION};
use crate::driver::handle::Handle;
use crate::{ErrorKind, Pending, Result};

/// A CRISP, on either controller: the first, or [that of an axis](Self::of_axis).
/// [`Rig::focus_lock`](crate::Rig::focus_lock) locks and unlocks it.
#[derive(Debug, Clone)]
pub struct Crisp((Handle<AsiDriver>, usize));

/// Picks a controller's first lock.
struct First;

/// What a [`Crisp`] measures, in its own units.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct CrispReadings {
    /// How much light comes back.
    pub sum: f64,
    /// How far it is from the focus that it holds.
    pub error: f64,
    /// In dB, as of the last calibration of the amplifier.
    pub signal_to_noise: f64,
}

impl_device!(Crisp, "ASI controller", First);

impl First {
    fn select(self, handle: Handle<AsiDriver>, _: &str) -> Result<(Handle<AsiDriver>, usize)> {
        handle.call(|asi| {
            let why = format!("this {} has no CRISP", asi.line.model);
            ErrorKind::Unsupported.unless(!asi.locks.is_empty(), why)
        })?;
        Ok((handle, 0))
    }
}

impl Crisp {
    /// The CRISP that drives the axis with this letter, on the same controller.
    pub fn of_axis(&self, letter: &str) -> Result<Self> {
        let (letter, (handle, _)) = (letter.to_owned(), &self.0);
        let lock = handle.call(move |asi| {
            let axis = asi.index(&letter)?;
            let lacks = || ErrorKind::Unsupported.error(format!("no CRISP drives {letter}"));
            asi.locks.iter().position(|lock| lock.axis == axis).ok_or_else(lacks)
        })?;
        Ok(Self((handle.clone(), lock)))
    }

    fn call<T: Send + 'static>(
        &self,
        call: impl FnOnce(&mut AsiDriver, usize) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (ref handle, lock) = self.0;
        handle.call(move |asi| call(asi, lock))
    }

    /// Reads what it is doing.
    pub fn state(&self) -> Result<CrispState> {
        self.call(AsiDriver::crisp_state)
    }

    /// Reads its signals.
    pub fn readings(&self) -> Result<CrispReadings> {
        self.call(|asi, lock| {
            let [sum, error] = asi.read_signals(lock)?;
            Ok(CrispReadings { sum, error, signal_to_noise: asi.read_crisp(lock, "EXTRA", "y")? })
        })
    }

    /// Reads the focus error that it holds.
    pub fn offset(&self) -> Result<i32> {
        self.call(|asi, lock| Ok(asi.read_crisp(lock, "LOCK", "z")? as i32))
    }

    /// Sets the focus error that it holds. Under a lock, that moves the focus.
    pub fn set_offset(&self, offset: i32) -> Result<()> {
        self.call(move |asi, lock| asi.write_crisp(lock, "LOCK", "z", offset.into()))
    }

    /// Takes a step of the calibration, which ends any lock. A dither is done once it has begun.
    pub fn calibrate(&self, step: Calibration) -> Pending<()> {
        let (ref handle, lock) = self.0;
        handle.operate("the calibration", LONGEST_CALIBRATION, move |asi, elapsed| {
            if elapsed.is_zero() {
                asi.start_calibration(lock, step)?;
            }
            asi.follow_calibration(lock)
        })
    }
}
