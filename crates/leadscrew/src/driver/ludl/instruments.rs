//! The autofocus and the slide loader as instruments, whose actions are those of the typed API.

use std::sync::Arc;

use leadscrew_protocol::Fields;
use leadscrew_protocol::ludl::high::{self, Axis, Magnification, Slot};
use leadscrew_protocol::ludl::low::ModuleKind;

use super::Mac5000;
use super::driver::LudlDriver;
use super::line::Line;
use super::motor::Motor;
use crate::driver::handle::{Handle, Host};
use crate::driver::instruments::{COUNTS, NativeInstrument, Starter, nothing, starter};
use crate::driver::support::Optional;
use crate::{Action, InstrumentKind, Result, SearchRange};

/// No module is a loader's own. Its arm is the motor R, so only a unit that has one is asked.
pub(super) fn has_loader(line: &mut Line, motors: &[Motor]) -> Result<bool> {
    if motors.iter().all(|motor| Some(motor.address) != Axis::R.address()) {
        return Ok(false);
    }
    let ask = |line: &mut Line| line.ask(&high::ReadCassettes { query: high::Fixed });
    Ok(line.optional("SLCONFIG", ask)?.is_some())
}

pub(super) fn describe(ludl: &LudlDriver) -> Vec<NativeInstrument> {
    let is_focus =
        |motor: &Motor| motor.kind == ModuleKind::Eafc && Some(motor.address) == Axis::F.address();
    let autofocus = ludl.motors.iter().position(is_focus).map(|axis| NativeInstrument {
        axis: Some(axis),
        prepare: autofocus,
        ..NativeInstrument::new("autofocus", InstrumentKind::Autofocus)
    });
    let loader = ludl.has_loader.then(|| NativeInstrument {
        prepare: loader,
        ..NativeInstrument::new("loader", InstrumentKind::SlideLoader)
    });
    autofocus.into_iter().chain(loader).collect()
}

fn autofocus(host: Arc<dyn Host>, _: usize, action: Action) -> Result<Starter> {
    let magnification = match action {
        Action::Search(SearchRange::Short) => Magnification::High,
        Action::Search(SearchRange::Medium) => Magnification::Medium,
        Action::Search(SearchRange::Long) => Magnification::Low,
        other => return Err(other.refusal()),
    };
    let report = |counts| Fields::new().with(COUNTS, i64::from(counts));
    starter(move || Mac5000(Handle::of(host)).autofocus(magnification), report)
}

fn loader(host: Arc<dyn Host>, _: usize, action: Action) -> Result<Starter> {
    let ludl = Mac5000(Handle::of(host));
    match action {
        Action::InitialiseLoader => {
            starter(move || ludl.run_loader(high::InitialiseLoader), nothing)
        }
        Action::Load { cassette, slot } => {
            let command = high::GetSlide(Slot { cassette, slot });
            high::line(&command)?;
            starter(move || ludl.run_loader(command), nothing)
        }
        Action::Unload => {
            starter(move || ludl.run_loader(high::UnloadSlide { position: None }), nothing)
        }
        other => Err(other.refusal()),
    }
}
