//! `move` and `jog`, and following motion.

use std::io::IsTerminal;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use leadscrew::{OpenOptions, Pending, Positions, Quantity, Result, Rig, parse_duration};

use super::words::{assignment, common_unit, with_units};
use crate::{Context, interrupt, invalid, output};

/// Reads no other axis, since its controller may not answer.
fn positions(rig: &Rig, axes: &[String]) -> Result<Positions> {
    let read = |name: &String| {
        let axis = rig.axis(name)?;
        Ok((axis.name().to_owned(), axis.position()?))
    };
    axes.iter().map(read).collect()
}

/// Waits for the motion of `axes`. On a terminal, a long wait shows live positions, and a bar if
/// `done` can say what share of the way they are.
pub fn follow<T: Clone + Send + 'static>(
    rig: &Rig,
    axes: &[String],
    pending: &Pending<T>,
    done: impl Fn(&Positions) -> Option<f64>,
) -> Result<T> {
    let (mut ticks, mut bar) = (0, None);
    let result = interrupt::wait(pending, || {
        ticks += 1;
        let visible = ticks > 2 && std::io::stderr().is_terminal();
        let Some(Ok(positions)) = visible.then(|| positions(rig, axes)) else { return };
        let share = done(&positions);
        let bar = bar.get_or_insert_with(|| {
            let template = if share.is_some() {
                "[{bar:30}] {percent:>3}%  {msg}"
            } else {
                "{spinner} {elapsed}  {msg}"
            };
            let style =
                ProgressStyle::with_template(template).unwrap_or(ProgressStyle::default_bar());
            ProgressBar::new(1000).with_style(style.progress_chars("=> "))
        });
        bar.set_position((share.unwrap_or(0.0) * 1000.0) as u64);
        bar.set_message(output::position_line(rig.info(), &positions));
    });
    bar.iter().for_each(ProgressBar::finish_and_clear);
    result
}

/// Move to a position, wait, and print the position reached
#[derive(clap::Args)]
#[command(after_help = "\
Units: nm um µm mm cm m in deg rad mrad ps fs counts. A bare number needs a unit in the rig file.

Examples:
  leadscrew -d sim:ms2000 move x=1.5mm y=-200um
  leadscrew -d sim:ms2000 move --by z=-5um
  leadscrew -d sim:ms2000 move x=80um y=60um --speed 10um/s --straight
  leadscrew -d sim:kdc101 move 2mm          a lone axis needs no name
  leadscrew --rig scope.toml move load      a position named in the rig file, or a mark")]
pub struct Move {
    /// AXIS=POSITION for each axis to move
    #[arg(required = true, value_name = "TARGET")]
    targets: Vec<String>,
    /// Move by distances instead
    #[arg(long)]
    by: bool,
    /// The speed of this move alone, such as 10um/s: along its line if straight, else of each axis
    #[arg(long)]
    speed: Option<String>,
    /// Keep to the straight line, or refuse the move
    #[arg(long)]
    straight: bool,
}

impl Move {
    pub fn run(self, context: &Context) -> Result<()> {
        let rig = context.open()?;
        let (mut request, mut goals) = (leadscrew::Move::new(), Vec::new());
        match &with_units(&self.targets)[..] {
            [name]
                if !self.by
                    && (rig.info().axes.len() > 1
                        || rig.info().named_positions().next().is_some())
                    && (name.starts_with(char::is_alphabetic)
                        || rig.named_position(name).is_ok())
                    && !name.contains('=')
                    && (rig.axis(name).is_err() || rig.named_position(name).is_ok()) =>
            {
                request = rig.named_position(name)?;
            }
            words => {
                for word in words {
                    let (axis, value) = assignment(&rig, word)?;
                    let quantity = axis.parse(value)?;
                    request = if self.by {
                        request.by(&axis.name, quantity)
                    } else {
                        request.to(&axis.name, quantity)
                    };
                    goals.push((axis.name.clone(), quantity));
                }
            }
        }
        let axes = Vec::from_iter(request.axes().map(str::to_owned));
        if let Some(speed) = &self.speed {
            let infos = axes.iter().filter_map(|axis| rig.info().axis(axis).ok());
            let unit = common_unit(infos, goals.iter().map(|(_, goal)| *goal));
            let speed = Quantity::parse_speed(speed, unit);
            request = request.speed(speed.map_err(|error| error.within("--speed"))?);
        }
        if self.straight {
            request = request.straight();
        }
        let start = std::io::stderr().is_terminal().then(|| positions(&rig, &axes)).transpose()?;
        interrupt::check()?;
        let reached = follow(&rig, &axes, &rig.start_move(&request)?, |now| {
            let share = |(axis, goal): &(String, Quantity)| {
                let [from, now] =
                    [start.as_ref()?, now].map(|at| at.get(axis)?.in_unit(goal.unit).ok());
                let distance = if self.by { goal.value } else { goal.value - from? };
                (distance != 0.0).then_some(((now? - from?) / distance).clamp(0.0, 1.0))
            };
            goals.iter().filter_map(share).reduce(f64::min)
        })?;
        context.print_positions(&rig, &reached)
    }
}

/// Run an axis at a speed, until Ctrl-C or for a time
#[derive(clap::Args)]
#[command(after_help = "\
A jog ends at a soft limit, and the axis is stopped whenever this command ends.

Examples:
  leadscrew -d sim:ms2000 jog x=-0.5mm/s --for 2s
  leadscrew -d sim:kdc101 jog 1mm/s")]
pub struct Jog {
    /// AXIS=SPEED, whose sign gives the direction
    #[arg(required = true, num_args = 1..=2, value_name = "SPEED")]
    speed: Vec<String>,
    /// Stop after this long, such as 500ms
    #[arg(long = "for", value_name = "TIME", value_parser = parse_duration)]
    time: Option<Duration>,
}

impl Jog {
    pub fn run(self, context: &Context) -> Result<()> {
        let [word] = &with_units(&self.speed)[..] else {
            return Err(invalid("jog takes one AXIS=SPEED"));
        };
        let rig = context.open_with(OpenOptions::new().real_time(self.time.is_none()))?;
        let (axis, speed) = assignment(&rig, word)?;
        let speed = Quantity::parse_rate(speed, axis.default_unit, 1)?;
        interrupt::check()?;
        let jog = rig.axis(&axis.name)?.jog(speed)?;
        let mut is_cut_short = false;
        if let Some(end) = self.time.map(|time| rig.now() + time) {
            while rig.now() < end && jog.result().is_none() && !interrupt::happened() {
                rig.sleep(end.saturating_sub(rig.now()).min(Duration::from_millis(5)));
            }
            is_cut_short = jog.result().is_none();
            jog.cancel();
        }
        let rest = follow(&rig, std::slice::from_ref(&axis.name), &jog, |_| None)?;
        if !is_cut_short && !interrupt::happened() {
            log::info!("the jog has gone as far as the limits, zones and retraction allow");
        }
        context.print_positions(&rig, &[(&axis.name, rest)].into_iter().collect())
    }
}
