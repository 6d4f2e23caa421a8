//! `info`.

use leadscrew::{
    AxisInfo, Combination, ControllerInfo, InstrumentKind, Quantity, Result, RigInfo, Role, Span,
    Unit, Value,
};

use super::offsets::mark_rows;
use crate::{Context, output};

/// Say what the controller is, and what axes and other parts it has
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  leadscrew -d sim:mac5000 info
  leadscrew --rig scope.toml info --json")]
pub struct Info {}

fn span(axis: &AxisInfo, span: Span) -> String {
    match [span.min, span.max].map(|end| end.map(|end| axis.show(end))) {
        [Some(min), Some(max)] => format!("{min} to {max}"),
        [Some(min), None] => format!("above {min}"),
        [None, Some(max)] => format!("below {max}"),
        [None, None] => "anywhere".to_owned(),
    }
}

fn describe(axis: &AxisInfo) -> String {
    let mut facts = Vec::from_iter(axis.stage.clone());
    facts.push(match axis.unit {
        Unit::Counts => format!("in counts, for {}", output::NO_SCALE),
        unit => format!(
            "{} {unit} a count",
            format!("{:.6e}", axis.step).parse::<f64>().unwrap_or(axis.step)
        ),
    });
    facts.push(format!("tolerance {}", axis.show(axis.tolerance)));
    facts.extend(axis.travel.is_bounded().then(|| format!("travel {}", span(axis, axis.travel))));
    facts.extend(axis.limits.is_bounded().then(|| format!("limits {}", span(axis, axis.limits))));
    facts.extend(offset(axis));
    facts.join(", ")
}

fn offset(axis: &AxisInfo) -> Option<String> {
    (axis.user_offset != 0.0).then(|| format!("offset {}", axis.show(axis.user_offset)))
}

fn describe_virtual(rig: &RigInfo, axis: &AxisInfo, along: &Combination) -> String {
    let shares = along.axes.iter().filter_map(|(name, share)| {
        Some(format!("{name} by {}", Quantity::new(*share, rig.axis(name).ok()?.unit)))
    });
    let mut facts = vec![format!("1 {} moves {}", axis.unit, Vec::from_iter(shares).join(" and "))];
    facts.extend(along.speed.map(|speed| format!("speed {}/s", axis.show(speed))));
    facts.extend(offset(axis));
    format!("virtual axis {}: {}", axis.name, facts.join(", "))
}

fn identity(controller: &ControllerInfo) -> Vec<[String; 2]> {
    let known = [
        ("model", Some(&controller.model)),
        ("serial", controller.serial.as_ref()),
        ("firmware", controller.firmware.as_ref()),
    ];
    let known = known
        .into_iter()
        .filter_map(|(name, text)| Some((name.to_owned(), Value::from(text?.clone()))));
    known.chain(controller.details.clone()).map(|(name, value)| [name, value.to_string()]).collect()
}

impl Info {
    pub fn run(self, context: &Context) -> Result<()> {
        let rig = context.open()?;
        let (info, mut sections) = (rig.info(), Vec::new());
        for controller in rig.controllers() {
            let (name, mut rows) = (controller.name(), identity(controller.info()));
            let axes =
                info.axes.iter().filter(|axis| axis.controller == name && axis.along.is_none());
            rows.extend(axes.map(|axis| [format!("axis {}", axis.name), describe(axis)]));
            for selector in info.selectors.iter().filter(|selector| selector.controller == name) {
                let slots = format!("{} slots  {}", selector.slots, selector.labels.join(", "));
                rows.push([format!("selector {}", selector.name), slots]);
            }
            let instruments = info.instruments.iter().filter(|own| own.controller == name);
            let instruments = instruments.filter(|own| own.kind != InstrumentKind::IoLines);
            rows.extend(
                instruments.map(|own| [format!("instrument {}", own.name), own.kind.to_string()]),
            );
            let settings = controller.settings()?;
            let named = |role| {
                settings
                    .iter()
                    .filter(|setting| setting.role == role)
                    .map(|setting| &*setting.name)
                    .collect()
            };
            let shutters = info.shutters.iter().filter(|shutter| shutter.controller == name);
            let lists: [(_, Vec<_>); 3] = [
                ("shutters", shutters.map(|shutter| &*shutter.name).collect()),
                ("I/O", named(Role::Io)),
                ("live values", named(Role::Live)),
            ];
            let lists = lists.into_iter().filter(|(_, names)| !names.is_empty());
            rows.extend(lists.map(|(what, names)| [what.to_owned(), names.join(", ")]));
            rows.push(["settings".to_owned(), format!("{}; see `leadscrew get`", settings.len())]);
            let speedups = controller.info().speedups.iter();
            rows.extend(speedups.map(|speedup| ["advice".to_owned(), speedup.to_string()]));
            let rows = rows.into_iter().map(|[what, text]| [format!("  {what}"), text]);
            sections.push(format!(
                "{name} at {}\n{}",
                controller.info().address,
                output::table(rows)
            ));
        }
        for axis in &info.axes {
            sections.extend(axis.along.iter().map(|along| describe_virtual(info, axis, along)));
        }
        for zone in &info.zones {
            let spans = zone.spans.iter().filter_map(|(axis, extent)| {
                Some(format!("{axis} {}", span(info.axis(axis).ok()?, *extent)))
            });
            sections.push(format!("zone {}: {}", zone.name, spans.collect::<Vec<_>>().join(", ")));
        }
        let mut positions: Vec<_> = info.named_positions().map(|(name, _)| name).collect();
        positions.retain(|name| info.marks.iter().all(|mark| mark != name));
        sections.extend(
            (!positions.is_empty()).then(|| format!("named positions: {}", positions.join(", "))),
        );
        sections.extend(mark_rows(info).map(|[name, place]| format!("mark {name}: {place}")));
        context.print(info, || sections.join("\n"))
    }
}
