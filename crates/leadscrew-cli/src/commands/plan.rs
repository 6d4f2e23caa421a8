//! `positions` and `run`.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use leadscrew::plan::{self, PositionList, ReadOptions, RunOptions, Visit};
use leadscrew::{Error, ErrorKind, Result, Unit, parse_duration};
use serde_json::json;

use crate::{Context, interrupt, invalid, output};

fn pair(text: &str) -> Result<(String, String)> {
    let (key, name) = text.split_once('=').ok_or_else(|| invalid("write it as x=NAME"))?;
    Ok((key.trim().to_lowercase(), name.to_owned()))
}

/// A unit for all coordinates, or as `z=um` for one.
fn unit(text: &str) -> Result<(Option<String>, Unit)> {
    match pair(text) {
        Ok((coordinate, unit)) => Ok((Some(coordinate), unit.parse()?)),
        Err(_) => Ok((None, text.parse()?)),
    }
}

#[derive(clap::Args)]
struct List {
    /// A table, an .xlsx workbook, a plan, a useq sequence, or a list from Micro-Manager, Nikon,
    /// MetaMorph, Zeiss, Leica or Prairie View
    file: PathBuf,
    /// The unit of coordinates that name none; also as `z=um` for one that differs
    #[arg(long, value_parser = unit)]
    unit: Vec<(Option<String>, Unit)>,
    /// The decimal mark, where the table does not show it
    #[arg(long, value_parser = ["point", "comma"], value_name = "MARK")]
    decimal: Option<String>,
    /// The column that holds x, y, z or label, by name or by number from 1; `z=` leaves z alone
    #[arg(long, value_parser = pair, value_name = "x=NAME")]
    column: Vec<(String, String)>,
    /// The Micro-Manager device that is the XY stage
    #[arg(long, value_name = "NAME")]
    xy_device: Option<String>,
    /// The device that is the focus, in a Micro-Manager, Leica or Prairie View list
    #[arg(long, value_name = "NAME")]
    z_device: Option<String>,
    /// The sheet of a workbook, if it is not the first
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// Take the places that grids are centred on, and not their tiles
    #[arg(long)]
    skip_grids: bool,
    /// The order of the points
    #[arg(long, value_parser = ["given", "fastest"], default_value = "given")]
    order: String,
}

impl List {
    fn read(&self) -> Result<PositionList> {
        PositionList::read(&self.file, &self.options()?)
    }

    fn options(&self) -> Result<ReadOptions> {
        let mut options = ReadOptions::default();
        for (coordinate, unit) in self.unit.clone() {
            match coordinate {
                Some(coordinate) => options.units.push((coordinate, unit)),
                None if options.unit.replace(unit).is_none() => {}
                None => return Err(invalid("--unit is given twice; write one as --unit z=um")),
            }
        }
        options.decimal_comma = self.decimal.as_ref().map(|mark| mark == "comma");
        options.columns = self.column.clone();
        options.xy_device = self.xy_device.clone();
        options.z_device = self.z_device.clone();
        options.skip_grids = self.skip_grids;
        options.sheet = self.sheet.clone();
        Ok(options)
    }
}

/// Print or convert a position list, in micrometres; needs no device
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  leadscrew positions wells.pos
  leadscrew positions cells.csv --unit mm --order fastest --format micro-manager > cells.pos
  leadscrew positions bare.txt --column x=2 --column y=3 --column z=4 --unit mm --unit z=um
  leadscrew positions cells.STG --format nikon --output cells.xml")]
pub struct Positions {
    #[command(flatten)]
    list: List,
    /// What to print
    #[arg(long, value_parser = ["csv", "micro-manager", "nikon", "metamorph"], default_value = "csv")]
    format: String,
    /// Write a new file instead, which is safer than `>` in PowerShell
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Positions {
    pub fn run(self, context: &Context) -> Result<()> {
        let mut options = self.list.options()?;
        options.devices_name_output = self.format == "micro-manager";
        let mut list = PositionList::read(&self.list.file, &options)?;
        if self.list.order == "fastest" {
            list.order_fastest()?;
        }
        let (xy, z) = (self.list.xy_device.as_deref(), self.list.z_device.as_deref());
        let bytes = match &*self.format {
            "micro-manager" => list.to_micro_manager(xy.unwrap_or("XY"), z.unwrap_or("Z"))?.into(),
            "nikon" => list.to_nikon()?,
            "metamorph" => list.to_metamorph()?.into(),
            _ if context.json => {
                let json = serde_json::to_string(&list).map_err(|e| invalid(e.to_string()))?;
                (json + "\n").into()
            }
            _ => list.to_csv().into(),
        };
        let Some(path) = &self.output else {
            // As with any output, a reader that has left is no failure.
            let _ = std::io::stdout().write_all(&bytes).and_then(|()| std::io::stdout().flush());
            return Ok(());
        };
        let written = File::create_new(path).and_then(|mut file| file.write_all(&bytes));
        written.map_err(|error| invalid(format!("{}: cannot be written: {error}", path.display())))
    }
}

/// Check a position list or a plan whole, then visit its points
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  leadscrew --rig examples/rig.toml run examples/plate.toml --dry-run --plot route.svg
  leadscrew -d asi:COM3 run wells.csv --dwell 200ms --exec \"python snap.py\" --log run.csv")]
pub struct Run {
    #[command(flatten)]
    list: List,
    /// The rig's axis for x, y or z, where it has another name
    #[arg(long, value_parser = pair, value_name = "x=NAME")]
    axis: Vec<(String, String)>,
    /// Check the route and predict its duration, but do not move
    #[arg(long)]
    dry_run: bool,
    /// Draw the route, the limits and the zones as SVG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Wait at each point, such as 200ms
    #[arg(long, value_parser = parse_duration, value_name = "TIME")]
    dwell: Option<Duration>,
    /// Run a shell command at each point, with LEADSCREW_LABEL, _INDEX, _X, _Y and _Z (um) set
    #[arg(long, value_name = "COMMAND")]
    exec: Option<String>,
    /// Record each point in a new CSV file once it is done
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,
    /// Continue the run that the log records
    #[arg(long, requires = "log")]
    resume: bool,
    /// Load the points into the controller as a hardware sequence
    #[arg(long)]
    sequence: bool,
}

impl Run {
    pub fn run(self, context: &Context) -> Result<()> {
        let list = self.list.read()?;
        let total = list.points().len();
        let mut options = RunOptions::default();
        (options.axes, options.dwell) = (self.axis, self.dwell.unwrap_or_default());
        (options.log, options.resume) = (self.log.clone(), self.resume);
        (options.fastest, options.sequence) = (self.list.order == "fastest", self.sequence);
        let rig = context.open()?;
        let run = plan::Run::new(&rig, list, options)?;
        if let Some(path) = &self.plot {
            if path.is_file() && path.extension().is_none_or(|end| !end.eq_ignore_ascii_case("svg"))
            {
                return Err(invalid(format!("{} exists and is no .svg file", path.display())));
            }
            std::fs::write(path, run.to_svg()).map_err(|error| {
                invalid(format!("{}: cannot be written: {error}", path.display()))
            })?;
        }
        let (points, predicted) = (run.points().len(), run.check()?.as_secs_f64());
        let forecast = format!("{points} points checked; the run should take {predicted:.1} s");
        let mut summary = json!({ "points": points, "predicted_seconds": predicted });
        if self.dry_run {
            return context.print(&summary, || forecast);
        }
        output::note(forecast);

        let style = ProgressStyle::with_template("{bar:30} {pos}/{len} {wide_msg}");
        let bar = ProgressBar::new(total as u64).with_style(style.expect("the template is fixed"));
        let (start, stopper) = (rig.now(), run.stopper());
        let at_point = |visit: &Visit<'_>| {
            let (label, left) = (visit.point.label.escape_debug(), HumanDuration(visit.time_left));
            bar.set_position(visit.done as u64);
            bar.set_message(format!("{label}  {left} left"));
            if bar.is_hidden() {
                output::note(format_args!("{}/{total} {}", visit.done, bar.message()));
            }
            self.exec.iter().try_for_each(|command| bar.suspend(|| execute(command, visit)))
        };
        let outcome = interrupt::during(move || stopper.stop(), || run.execute(at_point));
        bar.finish_and_clear();
        if outcome.is_err() && self.log.is_some_and(|log| log.exists()) {
            output::note("to continue, give the same command with --resume");
        }
        outcome?;
        let seconds = (rig.now() - start).as_secs_f64();
        let is_simulated = rig.controllers().iter().all(|each| each.simulator().is_ok());
        let clock = if is_simulated { " of simulated time" } else { "" };
        summary["seconds"] = seconds.into();
        context.print(&summary, || format!("visited {points} points in {seconds:.1} s{clock}"))
    }
}

/// Runs the user's command line as written. The point reaches it only through the environment.
fn execute(line: &str, visit: &Visit<'_>) -> Result<()> {
    let mut command = Command::new(if cfg!(windows) { "cmd" } else { "sh" });
    #[cfg(windows)]
    std::os::windows::process::CommandExt::raw_arg(command.arg("/C"), line);
    #[cfg(not(windows))]
    command.args(["-c", line]);
    command.env("LEADSCREW_LABEL", &visit.point.label).stdout(std::io::stderr());
    command.env("LEADSCREW_INDEX", (visit.index + 1).to_string());
    for (name, value) in ["LEADSCREW_X", "LEADSCREW_Y", "LEADSCREW_Z"].iter().zip(visit.reached) {
        command.env(name, value.map(|value| value.to_string()).unwrap_or_default());
    }
    let failed =
        |why: &dyn std::fmt::Display| Error::new(ErrorKind::Io, format!("--exec failed: {why}"));
    let mut child = command.spawn().map_err(|error| failed(&error))?;
    loop {
        match child.try_wait().map_err(|error| failed(&error))? {
            Some(status) if status.success() => return Ok(()),
            Some(status) => return Err(failed(&status)),
            None if interrupt::sleep(Duration::from_millis(5)) => {
                let _ = child.kill().and_then(|()| child.wait());
                return interrupt::check();
            }
            None => {}
        }
    }
}
