//! `scan`.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::sync::Arc;
use std::time::{Duration, Instant};

use leadscrew::call::Rows;
use leadscrew::scan::{self, Dimension, ScanOptions, Table, Visit};
use leadscrew::{Quantity, Reading, Result, Rig, parse_duration};
use parking_lot::Mutex;
use serde_json::json;

use super::visiting::{self, Progress};
use crate::{Context, interrupt, invalid, output};

const MEASURE: &str = "--measure";
/// The most that the measuring command may print at one point.
const MOST_OUTPUT: usize = 64 << 10;
/// How long its output may stay open after it has ended, as it does if it leaves a program running.
const LINGER: Duration = Duration::from_secs(2);
/// The variables that leadscrew itself reads, which a dimension must not replace.
const RESERVED: [&str; 4] = ["DEVICE", "RIG", "STATE", "TOKEN"];

/// Go through every combination of axes, selectors and settings, and measure at each
#[derive(clap::Args)]
#[command(after_help = "\
A dimension is NAME=VALUES, with values and ranges between commas. In a range, a whole number after
the colon counts the points, and anything else is the step.

Examples:
  leadscrew --rig examples/rig.toml scan filter=DAPI,GFP polariser=0deg..90deg:4 --dry-run
  leadscrew --rig examples/optics.toml scan delay=-1ps..1ps:250fs --read sum --plot sum.svg
  leadscrew -d asi:COM3 scan y=0mm..1mm:11 x=0mm..1mm:11 --measure \"python read.py\" --log map.csv")]
pub struct Scan {
    /// Such as filter=DAPI,GFP or x=0mm..1mm:11; the first is outermost
    #[arg(required = true, value_name = "DIMENSION")]
    dimensions: Vec<Dimension>,
    /// Run a shell command at each point, and log each name=value that it prints. It is given
    /// LEADSCREW_INDEX, _LABEL, and a variable for each dimension, such as LEADSCREW_X (um)
    #[arg(long, value_name = "COMMAND")]
    measure: Option<String>,
    /// Log a setting or a reading at each point
    #[arg(long, value_name = "SETTING")]
    read: Vec<String>,
    /// Go back along each inner dimension the way it came
    #[arg(long)]
    snake: bool,
    /// Wait at each point before measuring, such as 200ms
    #[arg(long, value_parser = parse_duration, value_name = "TIME")]
    dwell: Option<Duration>,
    /// Record each point in a new CSV file once it is done [default: print the table at the end]
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,
    /// Continue the scan that the log records
    #[arg(long, requires = "log")]
    resume: bool,
    /// Draw the measured curves or images as SVG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Check the scan and predict its duration, but do not move
    #[arg(long)]
    dry_run: bool,
    /// Consent to a setting that can ruin something
    #[arg(long)]
    force: bool,
}

impl Scan {
    pub fn run(self, context: &Context) -> Result<()> {
        let mut options = ScanOptions::default();
        (options.read, options.snake) = (self.read.clone(), self.snake);
        (options.log, options.resume) = (self.log.clone(), self.resume);
        (options.dwell, options.consent) = (self.dwell.unwrap_or_default(), self.force.into());
        let rig = context.open()?;
        let scan = scan::Scan::new(&rig, self.dimensions.clone(), options)?;
        let (table, points) = (scan.table(), scan.points());
        self.check_outputs(&table, points)?;
        let predicted = scan.check()?.as_secs_f64();
        let forecast = format!("{points} points checked; the scan should take {predicted:.1} s")
            + if self.measure.is_some() { ", plus the time that measuring takes" } else { "" };
        let mut summary = json!({ "points": points, "predicted_seconds": predicted });
        if self.dry_run {
            self.draw(&table)?;
            return context.print(&summary, || forecast);
        }
        output::note(forecast);

        let progress = Progress::new(table.len() + points);
        let (start, stopper) = (rig.now(), scan.stopper());
        let at_point = |visit: &mut Visit| {
            progress.show(visit.index + 1, &visit.label, visit.time_left);
            let Some(line) = &self.measure else { return Ok(()) };
            let printed = progress.suspend(|| measure(&rig, line, visit))?;
            visit.record_printed(&printed)
        };
        let outcome = interrupt::during(move || stopper.stop(), || scan.execute(at_point));
        progress.finish(&outcome, self.log.as_deref());
        if let Err(error) = outcome.and(self.draw(&table)) {
            // With no log, the points measured so far would be lost unless they are printed.
            if self.log.is_none() && !table.is_empty() {
                let show = if context.json { output::note } else { |text| _ = output::line(text) };
                show(table.to_csv().trim_end().to_owned());
            }
            return Err(error);
        }
        let seconds = (rig.now() - start).as_secs_f64();
        summary["seconds"] = seconds.into();
        if context.json {
            let Rows { columns, rows } = (&table).into();
            (summary["columns"], summary["rows"]) = (json!(columns), json!(rows));
        }
        context.print(&summary, || match self.log {
            Some(_) => {
                format!("scanned {points} points in {}", visiting::time_taken(&rig, seconds))
            }
            None => table.to_csv().trim_end().to_owned(),
        })
    }

    /// Refuses now what would otherwise show only when the scan is over.
    fn check_outputs(&self, table: &Table, points: usize) -> Result<()> {
        let has_measured = !table.measured().is_empty();
        if has_measured && self.measure.is_none() && points > 0 && !self.dry_run {
            return Err(invalid("the log has measurements, so resume it with its --measure"));
        }
        let Some(plot) = &self.plot else { return Ok(()) };
        let folder = plot.parent().filter(|folder| *folder != Path::new(""));
        if self.measure.is_none() && self.read.is_empty() && !has_measured {
            Err(invalid("--plot has nothing to draw; add --measure or --read"))
        } else if plot.is_dir() || folder.is_some_and(|folder| !folder.is_dir()) {
            Err(invalid(format!("{}: name a file in a folder that exists", plot.display())))
        } else if self.log.as_ref() == Some(plot) {
            Err(invalid("--plot and --log name the same file"))
        } else if !plot.exists()
            && plot.extension().is_some_and(|end| !end.eq_ignore_ascii_case("svg"))
        {
            Err(invalid(format!("{}: the plot is SVG, so end its name in .svg", plot.display())))
        } else {
            visiting::check_plot(plot)
        }
    }

    fn draw(&self, table: &Table) -> Result<()> {
        let plot = self.plot.as_ref().filter(|_| !table.is_empty());
        plot.map_or(Ok(()), |path| visiting::write_plot(path, &table.to_svg()))
    }
}

/// An axis is in its own unit, as it is for `run`.
fn variable(rig: &Rig, name: &str, reading: &Reading) -> String {
    let own = || {
        let quantity: Quantity = reading.to_string().parse().ok()?;
        quantity.in_unit(rig.info().axis(name).ok()?.unit).ok()
    };
    own().map_or_else(|| reading.value.to_string(), |value| value.to_string())
}

/// Runs the user's command, and returns what it printed.
fn measure(rig: &Rig, line: &str, visit: &Visit) -> Result<String> {
    let mut command = visiting::shell(line);
    for (name, reading) in visit.values.iter() {
        let key = name.to_ascii_uppercase().replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        if !RESERVED.contains(&&*key) {
            command.env(format!("LEADSCREW_{key}"), variable(rig, name, reading));
        }
    }
    command.env("LEADSCREW_LABEL", &visit.label);
    command.env("LEADSCREW_INDEX", (visit.index + 1).to_string()).stdout(Stdio::piped());
    let mut child = command.spawn().map_err(|error| visiting::failed(MEASURE, error))?;

    let printed = Arc::new(Mutex::new(Vec::new()));
    let (pipe, filled) = (child.stdout.take(), printed.clone());
    let reader = std::thread::spawn(move || -> Option<()> {
        let (mut pipe, mut chunk) = (pipe?.take(MOST_OUTPUT as u64 + 1), [0; 4096]);
        loop {
            let length = pipe.read(&mut chunk).ok().filter(|length| *length > 0)?;
            filled.lock().extend_from_slice(&chunk[..length]);
        }
    });
    let check_size = || match printed.lock().len() > MOST_OUTPUT {
        true => Err(visiting::failed(
            MEASURE,
            format_args!(
                "it printed over {} KiB; have it save bulk data itself",
                MOST_OUTPUT >> 10
            ),
        )),
        false => Ok(()),
    };
    let ended = visiting::await_success_while(MEASURE, &mut child, check_size);
    let since = Instant::now();
    while ended.is_ok() && !reader.is_finished() && since.elapsed() < LINGER {
        std::thread::sleep(Duration::from_millis(1));
    }
    check_size()?;
    let text = String::from_utf8_lossy(&printed.lock()).into_owned();
    // Lines that are not measurements are passed on to the user.
    let is_chatter = |line: &&str| !line.contains('=') && line.trim().parse::<f64>().is_err();
    text.lines().filter(|line| ended.is_err() || is_chatter(line)).for_each(output::note);
    ended.map(|()| text)
}
