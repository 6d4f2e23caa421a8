//! `where` and `zero`.

use std::io::{IsTerminal, Write};
use std::time::Duration;

use leadscrew::{
    Axis, AxisInfo, AxisStatus, ByAxis, Error, ErrorKind, OpenOptions, Positions, Result, Unit,
    parse_duration,
};
use serde_json::{Value, json};

use super::words::{chosen, declarations};
use crate::{Context, interrupt, invalid, output};

/// What is out of the ordinary about an axis.
fn remarks(status: &AxisStatus) -> String {
    let lost = status.cure.as_ref().map(|cure| format!(": {cure}")).unwrap_or_default();
    let lost = format!("untrusted, it has lost its origin{lost}");
    let flags = [
        (status.moving, "moving"),
        (status.homed == Some(false), "not homed"),
        (!status.trusted, &lost),
        (!status.enabled, "disabled"),
        (status.low_limit, "at the lower limit switch"),
        (status.high_limit, "at the upper limit switch"),
    ];
    let words = flags.into_iter().filter(|(on, _)| *on).map(|(_, words)| words);
    words.chain(status.fault.as_deref()).collect::<Vec<_>>().join(", ")
}

/// Whether `axis` cannot answer if `silent` does not. A virtual axis may span controllers.
fn shares_silence(silent: &AxisInfo, axis: &AxisInfo) -> bool {
    let is_part = axis.along.iter().any(|along| along.axes.get(&silent.name).is_some());
    silent.along.is_none() && (is_part || silent.controller == axis.controller)
}

/// The state of some axes, or for each why it could not be read.
pub struct Readings<'a>(Vec<(&'a Axis, Result<AxisStatus>)>);

impl<'a> Readings<'a> {
    /// A controller that does not answer is waited for only once.
    pub fn take(
        axes: impl IntoIterator<Item = &'a Axis>,
        read: fn(&Axis) -> Result<AxisStatus>,
    ) -> Self {
        let mut readings = Self(Vec::new());
        for axis in axes {
            let is_silent = |error: &&Error| error.kind() == ErrorKind::NoReply;
            let kin =
                readings.0.iter().filter(|(other, _)| shares_silence(other.info(), axis.info()));
            let silence = kin.filter_map(|(_, read)| read.as_ref().err()).find(is_silent).cloned();
            readings.0.push((axis, silence.map_or_else(|| read(axis), Err)));
        }
        readings
    }

    pub fn is_at_rest(&self, name: &str) -> bool {
        self.answers().any(|(axis, status)| axis.name() == name && !status.moving)
    }

    fn answers(&self) -> impl Iterator<Item = (&Axis, &AxisStatus)> {
        self.0.iter().filter_map(|(axis, read)| Some((*axis, read.as_ref().ok()?)))
    }

    fn require_all(&self) -> Result<()> {
        self.0.iter().try_for_each(|(_, read)| read.clone().map(drop))
    }

    fn require_some(&self) -> Result<()> {
        if self.answers().next().is_some() { Ok(()) } else { self.require_all() }
    }

    fn rows(&self) -> impl Iterator<Item = [String; 3]> {
        self.0.iter().map(|(axis, read)| {
            let (position, remarks) = match read {
                Ok(status) => {
                    (axis.info().show(status.position.value).to_string(), remarks(status))
                }
                Err(_) => ("no reading".to_owned(), String::new()),
            };
            [axis.name().to_owned(), position, remarks]
        })
    }

    fn document(&self) -> ByAxis<Value> {
        let entry = |read: &Result<AxisStatus>| match read {
            Ok(status) => json!(status),
            Err(error) => json!({ "error": error }),
        };
        self.0.iter().map(|(axis, read)| (axis.name(), entry(read))).collect()
    }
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
        if !self.watch {
            let readings = Readings::take(&axes, Axis::status);
            // `--json` prints one document, so any axis that fails makes it the error.
            if context.json { readings.require_all() } else { readings.require_some() }?;
            if readings.answers().any(|(_, status)| status.position.unit == Unit::Counts) {
                log::info!("{}", output::NO_SCALE);
            }
            context.print(&readings.document(), || output::table(readings.rows()))?;
            return readings.require_all();
        }

        let (in_place, mut last) =
            (std::io::stdout().is_terminal() && !context.json, String::new());
        loop {
            let readings = Readings::take(&axes, Axis::recent_status);
            readings.require_some()?;
            let cells: Vec<_> =
                readings.rows().map(|row| row.join(" ").trim_end().to_owned()).collect();
            let text = if context.json {
                json!(readings.document()).to_string()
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
This loads the controller's counter. For an axis with limits or zones, or a virtual one, see `offset`.

Examples:
  leadscrew -d sim:ms2000 zero
  leadscrew -d sim:ms2000 zero x z=100um")]
pub struct Zero {
    /// AXIS, or AXIS=POSITION [default: all but virtual ones]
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
        let real = rig.info().axes.iter().filter(|axis| axis.along.is_none());
        let words = if self.axes.is_empty() {
            real.map(|axis| axis.name.clone()).collect()
        } else {
            self.axes
        };
        if !self.accept {
            return context.print_positions(&rig, &rig.set_positions(declarations(&rig, &words)?)?);
        }
        let mut axes = chosen(&rig, &words)?;
        Readings::take(&axes, Axis::status).require_all()?;
        // A virtual axis is refused, and that must come before any other is accepted.
        axes.sort_by_key(|axis| axis.info().along.is_none());
        let accepted = axes.iter().map(|axis| Ok((axis.name(), axis.accept_position()?)));
        context.print_positions(&rig, &accepted.collect::<Result<Positions>>()?)
    }
}
