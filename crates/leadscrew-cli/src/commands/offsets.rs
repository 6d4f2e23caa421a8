//! `offset` and `mark`.

use leadscrew::{AxisInfo, ByAxis, Result, RigInfo};
use serde_json::{Value, json};

use super::words::declarations;
use crate::{Context, output};

/// Call the present position zero, or some other value, while limits and zones stay in place
#[derive(clap::Args)]
#[command(after_help = "\
With no axis, it lists the offsets. They last from one program to the next, except on a sim: address.

Examples:
  leadscrew --rig examples/rig.toml offset x z=100um
  leadscrew --rig examples/rig.toml offset
  leadscrew --rig examples/rig.toml offset --clear")]
pub struct Offset {
    /// AXIS, or AXIS=POSITION
    axes: Vec<String>,
    /// Remove the offsets of the axes named, or all
    #[arg(long)]
    clear: bool,
}

impl Offset {
    pub fn run(self, context: &Context) -> Result<()> {
        let rig = context.open()?;
        if self.clear {
            return context.print_positions(&rig, &rig.clear_offsets(&self.axes)?);
        } else if !self.axes.is_empty() {
            return context
                .print_positions(&rig, &rig.set_offsets(declarations(&rig, &self.axes)?)?);
        }
        let axes = || rig.info().axes.iter().filter(|axis| axis.user_offset != 0.0);
        let entry = |axis: &AxisInfo| json!({ "offset": axis.user_offset, "unit": axis.unit });
        let row = |axis: &AxisInfo| [axis.name.clone(), axis.show(axis.user_offset).to_string()];
        let document = ByAxis::from_iter(axes().map(|axis| (&axis.name, entry(axis))));
        context.print(&document, || match document.is_empty() {
            true => "no offsets".to_owned(),
            false => output::table(axes().map(row)),
        })
    }
}

/// Store where the axes are under a name, which `move` then takes
#[derive(clap::Args)]
#[command(after_help = "\
With no name, it lists the marks. They last from one program to the next, except on a sim: address.

Examples:
  leadscrew --rig examples/rig.toml mark cell1 x y z
  leadscrew --rig examples/rig.toml mark
  leadscrew --rig scope.toml mark --clear cell1")]
pub struct Mark {
    /// Its name; an earlier mark of that name is replaced
    name: Option<String>,
    /// The axes [default: all]
    axes: Vec<String>,
    /// Forget the mark
    #[arg(long, requires = "name", conflicts_with = "axes")]
    clear: bool,
}

/// Each mark, with its axes and where they are to be.
fn marks(rig: &RigInfo) -> impl Iterator<Item = (&str, Vec<(&AxisInfo, f64)>)> {
    let marks = rig.named_positions().filter(|(name, _)| rig.marks.iter().any(|own| own == name));
    marks.map(|(name, place)| {
        let place = rig.axes.iter().filter_map(|axis| Some((axis, *place.get(&axis.name)?)));
        (name, place.collect())
    })
}

/// Each mark's name, and its place in words.
pub fn mark_rows(rig: &RigInfo) -> impl Iterator<Item = [String; 2]> {
    marks(rig).map(|(name, place)| {
        let place = place.iter().map(|(axis, at)| format!("{} = {}", axis.name, axis.show(*at)));
        [name.to_owned(), Vec::from_iter(place).join(", ")]
    })
}

impl Mark {
    pub fn run(self, context: &Context) -> Result<()> {
        let rig = context.open()?;
        match self.name {
            Some(name) if self.clear => {
                rig.clear_mark(&name)?;
                context.print(&json!({ "cleared": name }), || format!("cleared {name}"))
            }
            Some(name) => context.print_positions(&rig, &rig.mark(&name, &self.axes)?),
            None => {
                let entry = |(axis, at): (&AxisInfo, f64)| {
                    (axis.name.clone(), json!({ "position": at, "unit": axis.unit }))
                };
                let place = |place: Vec<_>| Value::from_iter(place.into_iter().map(entry));
                let document = marks(rig.info()).map(|(name, own)| (name, place(own)));
                context.print(&Value::from_iter(document), || match rig.info().marks.is_empty() {
                    true => "no marks".to_owned(),
                    false => output::table(mark_rows(rig.info())),
                })
            }
        }
    }
}
