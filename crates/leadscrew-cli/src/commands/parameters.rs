//! `get` and `set`.

use leadscrew::{Controller, Reading, Result, SettingInfo};
use serde_json::{Map, json};

use super::words::with_units;
use crate::{Context, interrupt, invalid, output, unshielded};

/// A setting under the name to show it by, with its value or why that could not be read.
type Line = (String, Result<Reading>, String);

fn print(context: &Context, lines: Vec<Line>) -> Result<()> {
    let entry = |(name, reading, _): &Line| {
        (
            name.clone(),
            reading
                .as_ref()
                .map_or_else(|error| json!({ "error": error }), |reading| json!(reading)),
        )
    };
    let document: Map<_, _> = lines.iter().map(entry).collect();
    let row = |(name, reading, summary): Line| match reading {
        Ok(reading) => [name, reading.to_string(), summary],
        Err(error) => [name, "-".to_owned(), error.to_string()],
    };
    context.print(&document, || output::table(lines.into_iter().map(row)))
}

fn describe(setting: &SettingInfo) -> String {
    let choices =
        (!setting.choices.is_empty()).then(|| format!(" [{}]", setting.choices.join(", ")));
    format!(
        "{}{}{}{}",
        setting.summary,
        choices.unwrap_or_default(),
        if setting.writable { "" } else { " (read-only)" },
        if setting.hazard.is_some() { " (may need --force)" } else { "" }
    )
}

/// Read settings, readings and I/O lines, in physical units
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  leadscrew -d sim:ms2000 get                 all of them, with what they mean
  leadscrew -d sim:ms2000 get x.speed y.speed
  leadscrew -d sim:kdc101 get speed           a lone axis needs no name
  leadscrew -d sim:kls101 get laser           an instrument's main readings")]
pub struct Get {
    /// Their names [default: all]
    names: Vec<String>,
}

impl Get {
    pub fn run(self, context: &Context) -> Result<()> {
        let rig = context.open()?;
        let mut lines = Vec::new();
        for name in &self.names {
            match rig.instrument(name).ok().filter(|own| !own.info().settings.is_empty()) {
                Some(own) if rig.get(name).is_err() => {
                    let line =
                        |(setting, value)| (format!("{name}.{setting}"), Ok(value), String::new());
                    lines.extend(own.readings()?.into_iter().map(line));
                }
                _ => lines.push((name.clone(), Ok(rig.get(name)?), String::new())),
            }
        }
        let controllers = if self.names.is_empty() { rig.controllers() } else { Vec::new() };
        let shown = |controller: &Controller, name: &str| match rig.locate_setting(name) {
            Ok(_) => name.to_owned(),
            Err(_) => format!("{}.{name}", controller.name()),
        };
        for controller in &controllers {
            for setting in controller.settings()? {
                interrupt::check()?;
                let reading = match controller.get(&setting.name) {
                    Err(error)
                        if !error.kind().is_refusal()
                            && error.kind() != leadscrew::ErrorKind::Rejected =>
                    {
                        return Err(error);
                    }
                    reading => reading,
                };
                lines.push((shown(controller, &setting.name), reading, describe(&setting)));
            }
        }
        print(context, lines)
    }
}

/// Change settings and outputs, and print the values read back
#[derive(clap::Args)]
#[command(after_help = "\
They are written in order, and a value that is refused leaves the earlier ones written.

Examples:
  leadscrew -d sim:ms2000 set x.speed=2mm/s x.acceleration=20mm/s2
  leadscrew -d sim:kdc101 set speed 1mm/s      a lone setting needs no =")]
pub struct Set {
    /// NAME=VALUE for each; `leadscrew get` lists the names
    #[arg(required = true, value_name = "SETTING")]
    settings: Vec<String>,
    /// Consent to a change that can ruin something, such as raising a voltage limit
    #[arg(long)]
    force: bool,
}

impl Set {
    pub fn run(self, context: &Context) -> Result<()> {
        let words = match &with_units(&self.settings)[..] {
            [name, value] if !name.contains('=') && !value.contains('=') => {
                vec![format!("{name}={value}")]
            }
            words => words.to_vec(),
        };
        let rig = context.open()?;
        let located = |word: &String| {
            let (name, value) = word
                .split_once('=')
                .ok_or_else(|| invalid(format!("`{word}` is not NAME=VALUE")))?;
            Ok((name.to_owned(), rig.locate_setting(name)?, unshielded(value)))
        };
        let mut lines: Vec<Line> = Vec::new();
        for (shown, (controller, name), value) in
            words.iter().map(located).collect::<Result<Vec<_>>>()?
        {
            let set = || controller.set_with(&name, value, self.force.into());
            let reading = interrupt::stopping(&rig, set).map_err(|error| match &lines[..] {
                [] => error,
                done => {
                    let names = Vec::from_iter(done.iter().map(|(name, ..)| name.as_str()));
                    error.within(format_args!("after setting {}", names.join(", ")))
                }
            })?;
            lines.push((shown, Ok(reading), String::new()));
        }
        print(context, lines)
    }
}
