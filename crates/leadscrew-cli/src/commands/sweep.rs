//! `sweep`.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use leadscrew::{AxisInfo, Quantity, Result, Sample, SweepPlan, Swept, Timing};

use super::motion::follow;
use super::words::{assignment, common_unit, with_units};
use crate::{Context, interrupt, invalid, output, unshielded};

/// Cross a range at constant speed, and print when the axis passed each pitch
#[derive(clap::Args)]
#[command(after_help = "\
The axis runs up before the range and runs out after it, and all of that is checked first. The usual
speed and outputs come back however it ends.

Examples:
  leadscrew -d sim:ms2000 sweep x=1mm..3mm --speed 1mm/s --pitch 100um
  leadscrew -d sim:kdc101 sweep 3mm..1mm --speed 0.5mm/s --pitch 0.5mm --dry-run")]
pub struct Sweep {
    /// AXIS=FROM..TO
    #[arg(required = true, value_name = "RANGE")]
    range: Vec<String>,
    /// The speed across the range, such as 1mm/s
    #[arg(long)]
    speed: String,
    /// The distance from each sample to the next [default: the whole range]
    #[arg(long, value_name = "DISTANCE")]
    pitch: Option<String>,
    /// What a camera is wired to [default: the best that the controller has]
    #[arg(long, value_parser = PossibleValuesParser::new(["position", "gate", "software"])
        .try_map(|word| serde_json::from_value::<Timing>(word.into())))]
    timing: Option<Timing>,
    /// Check it, and say how the controller would make it; nothing moves
    #[arg(long)]
    dry_run: bool,
}

/// Reads `1mm..3mm`. In `1..3mm`, the one unit is that of both ends.
fn ends(axis: &AxisInfo, range: &str) -> Result<[Quantity; 2]> {
    let Some((from, to)) = range.split_once("..").filter(|_| !range.contains("...")) else {
        let (range, name) = (unshielded(range), &axis.name);
        return Err(invalid(format!(
            "`{range}` is no range; write FROM..TO, as in {name}=1mm..3mm"
        )));
    };
    let given = [from, to].into_iter().find_map(|end| end.parse::<Quantity>().ok());
    let unit = given.map(|end| end.unit).or(axis.default_unit);
    let read = |end| Quantity::parse(end, unit).map_err(|error| error.on_axis(&axis.name));
    Ok([read(from)?, read(to)?])
}

fn wiring(timing: Timing) -> &'static str {
    match timing {
        Timing::Position => "position: the controller gives a camera a pulse at each sample",
        Timing::Gate => "gate: the controller holds an output high while the axis is at its speed",
        _ => "software: there is no signal for a camera, and the times come from readings",
    }
}

fn describe(axis: &AxisInfo, plan: &SweepPlan) -> String {
    let further =
        if plan.is_steered { ", or a little more, as the controller chooses" } else { "" };
    let rows = [
        ("timing", wiring(plan.timing).to_owned()),
        ("speed", format!("{}/s", axis.show(plan.speed))),
        ("samples", format!("{}, {} apart", plan.samples, axis.show(plan.pitch.abs()))),
        ("run-up", format!("{} at each end{further}", axis.show(plan.run_up))),
    ];
    output::table(rows.map(|(what, text)| [what.to_owned(), text]))
}

fn tabulate(axis: &AxisInfo, swept: &Swept) -> String {
    let row = |at: &Sample| [format!("{:.4} s", at.time), axis.show(at.position).to_string()];
    let rows = [["time".to_owned(), axis.name.clone()]].into_iter();
    let table = output::table(rows.chain(swept.samples.iter().map(row)));
    format!("timing {}\n{table}", wiring(swept.timing))
}

impl Sweep {
    pub fn run(self, context: &Context) -> Result<()> {
        let [word] = &with_units(&self.range)[..] else {
            return Err(invalid("sweep takes one AXIS=FROM..TO, as in x=1mm..3mm"));
        };
        let rig = context.open()?;
        let (info, range) = assignment(&rig, word)?;
        let [from, to] = ends(info, range)?;
        let unit = common_unit([info], [from, to]);
        let speed = Quantity::parse_speed(&self.speed, unit).map_err(|e| e.within("--speed"))?;
        let mut sweep = leadscrew::Sweep::new(from, to, speed);
        if let Some(pitch) = &self.pitch {
            sweep = sweep.pitch(Quantity::parse(pitch, unit).map_err(|e| e.within("--pitch"))?);
        }
        sweep = self.timing.into_iter().fold(sweep, leadscrew::Sweep::timing);

        let axis = rig.axis(&info.name)?;
        if self.dry_run {
            let plan = axis.check_sweep(&sweep)?;
            return context.print(&plan, || describe(info, &plan));
        }
        interrupt::check()?;
        let sweeping = axis.start_sweep(&sweep)?;
        let swept = follow(&rig, std::slice::from_ref(&info.name), sweeping.pending(), |_| None)?;
        context.print(&swept, || tabulate(info, &swept))
    }
}
