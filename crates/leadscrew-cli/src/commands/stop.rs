//! `stop`, which has to work when little else does.

use leadscrew::{Axis, Error, OpenOptions, Positions, Result, Rig};

use super::lights::warn_of_lasers;
use super::position::Readings;
use super::rescue::{self, Words};
use super::words::chosen;
use crate::context::Source;
use crate::{Context, interrupt};

/// Stop, and print where the axes came to rest
#[derive(clap::Args)]
#[command(after_help = "\
A stop of everything also ends exposures and disarms sequences. If an axis is misnamed or the rig
does not open, everything that answers is stopped. Lasers and open shutters stay on: see lights-off.

Examples:
  leadscrew -d sim:ms2000 stop
  leadscrew -d sim:sm1 stop 2")]
pub struct Stop {
    /// The axes [default: everything]
    axes: Vec<String>,
}

impl Stop {
    pub fn run(self, context: &Context) -> Result<()> {
        // Ctrl-C must not end the program before the stop has been sent.
        interrupt::arm();
        let source = context.source()?;
        let rig = context.open_with(OpenOptions::new().stop_first(&self.axes));
        let rig = rig.map_err(|cause| self.stop_without_rig(context, &source, cause))?;
        let (axes, rest) = match chosen(&rig, &self.axes) {
            Ok(axes) if self.axes.is_empty() => (axes, rig.stop()),
            Ok(axes) => (axes.clone(), stop_each(&axes)),
            Err(unknown) => match rig.stop() {
                Ok(_) => return Err(unknown.within("everything was stopped")),
                failed => (rig.axes(), failed),
            },
        };
        let rest = rest.map_err(|cause| account_for(&rig, &axes, cause))?;
        context.print_positions(&rig, &rest)?;
        warn_of_lasers(&rig);
        Ok(())
    }

    /// Stops each controller by itself, and says how that went. `cause` kept the rig from opening.
    fn stop_without_rig(&self, context: &Context, source: &Source, cause: Error) -> Error {
        let controllers = match (source.file(), source) {
            (Some(file), _) => rescue::addresses(file),
            (None, Source::Address(address))
                if cause.kind().is_refusal() && !self.axes.is_empty() =>
            {
                vec![("the controller".to_owned(), address.clone())]
            }
            _ => return cause.within("it may not have stopped"),
        };
        let options = context.traced(OpenOptions::new().stop_first::<&str>([]));
        let words = Words { done: "stopped", undone: "may not have stopped" };
        rescue::each(&controllers, &options, |rig| rig.stop().map(drop), words, cause)
    }
}

/// One axis's failure is reported only when the others are at rest.
fn stop_each(axes: &[Axis]) -> Result<Positions> {
    let stops = Vec::from_iter(axes.iter().map(|axis| (axis.name(), axis.start_stop())));
    let rests = Vec::from_iter(stops.into_iter().map(|(name, stop)| Ok((name, stop.wait()?))));
    rests.into_iter().collect()
}

/// Adds to the `cause` of a failed stop which of `axes` are at rest all the same.
fn account_for(rig: &Rig, axes: &[Axis], cause: Error) -> Error {
    let failed = cause.axis().and_then(|axis| rig.info().axis(axis).ok());
    let others = axes
        .iter()
        .filter(|axis| failed.is_none_or(|failed| failed.controller != axis.info().controller));
    let readings = Readings::take(others, Axis::status);
    let (resting, unsure): (Vec<_>, Vec<_>) =
        axes.iter().map(Axis::name).partition(|axis| readings.is_at_rest(axis));
    let (resting, unsure) = (resting.join(", "), unsure.join(", "));
    cause.within(match (&*resting, &*unsure) {
        (_, "") => "the axes stopped, but not all else".to_owned(),
        ("", _) => format!("{unsure} may still be moving"),
        _ => format!("{resting} stopped, but {unsure} may still be moving"),
    })
}
