//! `positions` and `run`.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use leadscrew::plan::{
    self, Channel, Continuous, FocusFit, FocusMap, PositionList, ReadOptions, RunOptions, Visit,
};
use leadscrew::{Quantity, Result, Timing, Unit, parse_duration};
use serde_json::json;

use super::visiting::{self, Progress};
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

/// A part and its column, which by default has the part's name.
fn part(text: &str) -> Result<(String, String)> {
    let (name, column) = text.split_once('=').unwrap_or((text, text));
    Ok((name.trim().to_owned(), column.to_owned()))
}

fn speed(text: &str) -> Result<Quantity> {
    Quantity::parse_speed(text, None)
}

fn timing(word: &str) -> Result<Timing> {
    serde_json::from_value(word.into()).map_err(|_| invalid("give position, gate or software"))
}

fn frame_rate(text: &str) -> Result<f64> {
    let lower = text.trim().to_lowercase();
    let number = ["hz", "fps", "/s"].iter().find_map(|unit| lower.strip_suffix(unit));
    number.unwrap_or(&lower).trim().parse().map_err(|_| invalid("write it as 50 or 50Hz"))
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
    /// Give each point its z from the taught points in this list
    #[arg(long, value_name = "FILE")]
    focus_map: Option<PathBuf>,
    /// The focus map's shape: `plane` (the default), or a smooth `surface` through every point
    #[arg(long, value_name = "SHAPE", requires = "focus_map")]
    focus_fit: Option<FocusFit>,
    /// Visit each point in this channel, as GFP or GFP,filter=2,lamp=50ms,z_offset=1um; repeat it
    #[arg(long, value_name = "NAME,PART=VALUE")]
    channel: Vec<Channel>,
    /// Go through the list so many times
    #[arg(long, value_name = "COUNT", requires = "interval")]
    time_points: Option<usize>,
    /// From the start of each time point to that of the next, such as 10min
    #[arg(long, value_parser = parse_duration, value_name = "TIME", requires = "time_points")]
    interval: Option<Duration>,
    /// Set another axis, a selector, a shutter's time or `channel` from a column, by default of its name
    #[arg(long, value_parser = part, value_name = "NAME[=COLUMN]")]
    part: Vec<(String, String)>,
    /// Carry out a useq sequence's channels, z plan and time plan too
    #[arg(long)]
    whole_sequence: bool,
}

impl List {
    fn read(&self, options: &ReadOptions) -> Result<PositionList> {
        let mut list = PositionList::read(&self.file, options)?;
        list.add_channels(&self.channel)?;
        if let Some((interval, count)) = self.interval.zip(self.time_points) {
            list.add_time_lapse(interval, count)?;
        }
        Ok(list)
    }

    /// The taught points come from the list's stages, but take its units only if they need some.
    fn focus_map(&self, path: &Path, list: &ReadOptions) -> Result<FocusMap> {
        let mut options = ReadOptions::default();
        let named = |device: &Option<String>| device.clone().filter(|name| !name.is_empty());
        (options.xy_device, options.z_device) = (named(&list.xy_device), named(&list.z_device));
        options.devices_name_output = true;
        let taught = PositionList::read(path, &options).or_else(|_| {
            (options.unit, options.units) = (list.unit, list.units.clone());
            options.decimal_comma = list.decimal_comma;
            PositionList::read(path, &options)
        });
        let fit = self.focus_fit.unwrap_or_default();
        let map = FocusMap::new(&taught?, fit).map_err(|error| error.within(path.display()))?;
        output::note(format_args!("focus map: {map}"));
        Ok(map)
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
        (options.parts, options.whole_sequence) = (self.part.clone(), self.whole_sequence);
        if let Some(path) = &self.focus_map {
            options.focus_map = Some(self.focus_map(path, &options)?);
            // The devices may be meant for the taught points alone.
            options.devices_name_output = true;
        }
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
  leadscrew positions cells.STG --format nikon --output cells.xml
  leadscrew positions tiles.csv --focus-map taught.pos --focus-fit surface")]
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
        options.devices_name_output |= self.format == "micro-manager";
        let mut list = self.list.read(&options)?;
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
  leadscrew -d asi:COM3 run wells.csv --dwell 200ms --exec \"python snap.py\" --log run.csv
  leadscrew --rig examples/rig.toml run examples/channels.toml --focus-map examples/focus.csv
  leadscrew --rig examples/rig.toml run examples/plate.toml --channel DAPI --channel GFP
  leadscrew -d sim:ms2000 run examples/tiles.toml --continuous --exposure 200us --blur 0.5um")]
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
    /// Run a shell command at each point, with LEADSCREW_LABEL, _INDEX, _X, _Y, _Z (um), _CHANNEL,
    /// _TIME_POINT, _EXPOSURE and _TIME (s) set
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
    /// Open this shutter for each channel's exposure
    #[arg(long, value_name = "NAME")]
    shutter: Option<String>,
    #[command(flatten)]
    flying: Flying,
}

#[derive(clap::Args)]
struct Flying {
    /// Cross each straight, evenly spaced row of points without stopping
    #[arg(long)]
    continuous: bool,
    /// The speed along the rows, such as 2mm/s
    #[arg(long, value_parser = speed, requires = "continuous")]
    speed: Option<Quantity>,
    /// The camera's exposure, which with --blur gives a speed
    #[arg(long, value_parser = parse_duration, value_name = "TIME", requires = "continuous")]
    exposure: Option<Duration>,
    /// How far the stage may go during an exposure, such as 0.5um
    #[arg(long, value_name = "LENGTH", requires = "continuous")]
    blur: Option<Quantity>,
    /// The most frames that the camera takes in a second
    #[arg(long, value_parser = frame_rate, value_name = "RATE", requires = "continuous")]
    frame_rate: Option<f64>,
    /// How far a point's z may be from the one height at which its row is flown
    #[arg(long, value_name = "LENGTH", requires = "continuous")]
    z_tolerance: Option<Quantity>,
    /// Insist on `position` pulses, a `gate` or `software` timing, in place of the best there is
    #[arg(long, value_parser = timing, requires = "continuous")]
    timing: Option<Timing>,
}

impl Flying {
    fn options(&self) -> Option<Continuous> {
        let mut how = Continuous::default();
        (how.speed, how.exposure, how.blur) = (self.speed, self.exposure, self.blur);
        (how.frame_rate, how.z_tolerance) = (self.frame_rate, self.z_tolerance);
        how.timing = self.timing;
        self.continuous.then_some(how)
    }
}

impl Run {
    pub fn run(self, context: &Context) -> Result<()> {
        let reading = self.list.options()?;
        let list = self.list.read(&reading)?;
        let total = list.points().len();
        let mut options = RunOptions::default();
        (options.axes, options.dwell) = (self.axis, self.dwell.unwrap_or_default());
        (options.log, options.resume) = (self.log.clone(), self.resume);
        (options.fastest, options.sequence) = (self.list.order == "fastest", self.sequence);
        (options.continuous, options.shutter) = (self.flying.options(), self.shutter);
        let rig = context.open()?;
        let run = plan::Run::new(&rig, list, options)?;
        if let Some(path) = &self.plot {
            visiting::write_plot(path, &run.to_svg())?;
        }
        let (points, predicted) = (run.points().len(), run.check()?.as_secs_f64());
        let forecast = format!("{points} points checked; the run should take {predicted:.1} s");
        let mut summary = json!({ "points": points, "predicted_seconds": predicted });
        if let Some(flight) = run.flight()? {
            output::note(flight);
            summary["flight"] = json!(flight);
        }
        if let Some(map) = &reading.focus_map {
            summary["focus_map"] = json!(map.report());
        }
        if self.dry_run {
            return context.print(&summary, || forecast);
        }
        output::note(forecast);

        let progress = Progress::new(total);
        let (start, stopper) = (rig.now(), run.stopper());
        let at_point = |visit: &Visit<'_>| {
            progress.show(visit.done, &caption(visit), visit.time_left);
            self.exec.iter().try_for_each(|command| progress.suspend(|| execute(command, visit)))
        };
        let outcome = interrupt::during(move || stopper.stop(), || run.execute(at_point));
        progress.finish(&outcome, self.log.as_deref());
        outcome?;
        let seconds = (rig.now() - start).as_secs_f64();
        summary["seconds"] = seconds.into();
        context.print(&summary, || {
            format!("visited {points} points in {}", visiting::time_taken(&rig, seconds))
        })
    }
}

/// The label, the channel and the time point.
fn caption(visit: &Visit<'_>) -> String {
    let channel = visit.point.channel().map(|channel| format!(" {}", channel.name));
    let round = visit.point.time_point().map(|round| format!(" t{}", round.index + 1));
    [Some(visit.point.label.clone()), channel, round].into_iter().flatten().collect()
}

fn execute(line: &str, visit: &Visit<'_>) -> Result<()> {
    let mut command = visiting::shell(line);
    command.env("LEADSCREW_LABEL", &visit.point.label).stdout(std::io::stderr());
    command.env("LEADSCREW_INDEX", (visit.index + 1).to_string());
    for (name, value) in ["LEADSCREW_X", "LEADSCREW_Y", "LEADSCREW_Z"].iter().zip(visit.reached) {
        command.env(name, value.map(|value| value.to_string()).unwrap_or_default());
    }
    let seconds = |time: Duration| time.as_secs_f64().to_string();
    for (name, value) in [
        ("LEADSCREW_CHANNEL", visit.point.channel().map(|channel| channel.name.clone())),
        ("LEADSCREW_TIME_POINT", visit.point.time_point().map(|own| (own.index + 1).to_string())),
        ("LEADSCREW_EXPOSURE", visit.exposure.map(seconds)),
        ("LEADSCREW_TIME", Some(seconds(visit.time))),
    ] {
        command.env(name, value.unwrap_or_default());
    }
    let mut child = command.spawn().map_err(|error| visiting::failed("--exec", error))?;
    visiting::await_success("--exec", &mut child)
}
