//! The typed APIs.

mod crisp;
mod ms2000;
mod tiger;

pub use crisp::{Crisp, CrispReadings};
pub use ms2000::{Ms2000, Report};
pub use tiger::Tiger;

use super::driver::AsiDriver;
use crate::driver::handle::Handle;
use crate::{ErrorKind, Result};

/// Which of the two controllers an API is for.
#[derive(PartialEq)]
enum Model {
    Ms2000,
    Tiger,
}

impl Model {
    fn select(self, handle: Handle<AsiDriver>, wanted: &'static str) -> Result<Handle<AsiDriver>> {
        handle.call(move |asi| {
            let why = format!("the {} is no {wanted}", asi.line.model);
            ErrorKind::Unsupported.unless(asi.line.is_tiger == (self == Self::Tiger), why)
        })?;
        Ok(handle)
    }
}
