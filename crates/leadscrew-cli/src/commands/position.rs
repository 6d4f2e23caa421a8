//! `where` and `zero`.

use std::io::{IsTerminal, Write};
use std::time::Duration;

use leadscrew::{
    Axis, AxisStatus, ByAxis, OpenOptions, Positions, Quantity, Result, parse_duration,
};

use super::words::{assignment, chosen, with_units};
use crate::{Context, interrupt, invalid, output};

/// What is out of the ordinary about an axis.
fn remarks(status: &AxisStatus) -> String {
    let flags = [
        (status.moving, "moving"),
        (status.homed == Some(false), "not homed"),
        (!status.trusted, "untrusted since a power cycle"),
        (!status.enabled, "disabled"),
        (status.low_limit, "at the lower limit switch"),
        (status.high_limit, "at the upper limit switch"),
    ];
    let words = flags.into_iter().filter(|(on, _)| *on).map(|(_, words)| words);
    words.chain(status.fault.as_deref()).collect::<Vec<_>>().join(", ")
}

/// Print where the axes are
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  leadscrew -d sim:ms2000 where
  leadscrew -d sim:ms2000 where z --json
  leadscrew -d asi:COM3 where --watch")]
pub struct Where {
    /// The axes [default: all]
    axes: Vec<String>,
    /// Keep reading until Ctrl-C; with --json, one document a line
    #[arg(long)]
    watch: bool,
    /// The time between readings
    #[arg(long, requires = "watch", value_name = "TIME", default_value = "200ms", value_parser = parse_duration)]
    every: Duration,
}

impl Where {
    pub fn run(self, context: &Context) -> Result<()> {
        let rig = context.open_with(OpenOptions::new().real_time(self.watch))?;
        let axes = chosen(&rig, &self.axes)?;
        if axes.is_empty() {
            log::info!("{}", output::NO_AXES);
        }
        let status = if self.watch { Axis::recent_status } else { Axis::status };
        let read = || {
            axes.iter().map(|axis| Ok((axis.name(), status(axis)?))).collect::<Result<ByAxis<_>>>()
        };
        let rows = |states: &ByAxis<AxisStatus>| -> Vec<[String; 3]> {
            let row = |(axis, (_, status)): (&Axis, (_, &AxisStatus))| {
                [
                    axis.name().to_owned(),
                    axis.info().show(status.position.value).to_string(),
                    remarks(status),
                ]
            };
            axes.iter().zip(states.iter()).map(row).collect()
        };
        if !self.watch {
            let states = read()?;
            if states.iter().any(|(_, status)| status.position.unit == leadscrew::Unit::Counts) {
                log::info!("{}", output::NO_SCALE);
            }
            return context.print(&states, || output::table(rows(&states)));
        }

        let (in_place, mut last) =
            (std::io::stdout().is_terminal() && !context.json, String::new());
        loop {
            let states = read()?;
            let cells: Vec<_> =
                rows(&states).iter().map(|row| row.join(" ").trim_end().to_owned()).collect();
            let text = if context.json {
                serde_json::json!(states).to_string()
            } else {
                cells.join("   ")
            };
            let heard = match in_place {
                true => write!(std::io::stdout(), "\r{text:0$}", last.len())
                    .and(std::io::stdout().flush())
                    .is_ok(),
                false => text == last || output::line(&text),
            };
            last = text;
            if !heard || interrupt::sleep(self.every) {
                in_place.then(|| output::line(""));
                return Ok(());
            }
        }
    }
}

/// Call the present position zero, or some other value; nothing moves
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  leadscrew -d sim:ms2000 zero
  leadscrew -d sim:ms2000 zero x z=100um")]
pub struct Zero {
    /// AXIS, or AXIS=POSITION [default: all]
    axes: Vec<String>,
    /// Change nothing, but trust the position as it reads
    #[arg(long)]
    accept: bool,
}

impl Zero {
    pub fn run(self, context: &Context) -> Result<()> {
        let rig = context.open()?;
        if rig.info().axes.is_empty() {
            return Err(invalid(output::NO_AXES));
        }
        let zero = |axis: Axis| (Quantity::new(0.0, axis.info().unit), axis);
        let named = |word: &String| match rig.axis(word) {
            Ok(axis) => Ok(zero(axis)),
            Err(unknown)
                if self.accept || !word.contains('=') && word.starts_with(char::is_alphabetic) =>
            {
                Err(unknown)
            }
            Err(_) => assignment(&rig, word)
                .and_then(|(axis, value)| Ok((axis.parse(value)?, rig.axis(&axis.name)?))),
        };
        let settings: Vec<_> = match self.axes.is_empty() {
            true => rig.axes().into_iter().map(zero).collect(),
            false => with_units(&self.axes).iter().map(named).collect::<Result<_>>()?,
        };
        let set = settings.iter().map(|(position, axis)| {
            Ok((
                axis.name(),
                if self.accept { axis.accept_position() } else { axis.set_position(*position) }?,
            ))
        });
        context.print_positions(&rig, &set.collect::<Result<Positions>>()?)
    }
}
