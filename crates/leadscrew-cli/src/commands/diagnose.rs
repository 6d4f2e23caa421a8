//! `doctor`, `tap` and `selftest`.

use std::ops::ControlFlow;
use std::path::PathBuf;

use leadscrew::diagnose::{self, Check, Relay, SelfTest, Verdict};
use leadscrew::{Error, ErrorKind, OpenOptions, Result};
use serde_json::json;

use super::sim::Front;
use super::words::{assignment, with_units};
use crate::context::Source;
use crate::{Context, interrupt, invalid, output};

/// The one controller that a verb is about: its argument, or else `-d`.
fn named(argument: Option<String>, context: &Context, example: &str) -> Result<String> {
    match (argument, context.source()) {
        (Some(address), _) | (None, Ok(Source::Address(address))) => Ok(address),
        _ => Err(invalid(format!("name it, as in {example}; `leadscrew list` shows the ports"))),
    }
}

/// Work out what is on a port and print its address, or say what is wrong
#[derive(clap::Args)]
#[command(after_help = "\
It only asks questions, which are harmless to every supported controller. Do not point it at other
devices. A silent port takes about 45 s.

Examples:
  leadscrew doctor /dev/ttyUSB0
  leadscrew doctor COM3 --trace
  leadscrew doctor sim:sm1,fault=baud:4800")]
pub struct Doctor {
    /// A serial port, or tcp://HOST:PORT
    port: Option<String>,
}

impl Doctor {
    pub fn run(self, context: &Context) -> Result<()> {
        let port = named(self.port, context, "`leadscrew doctor COM3`")?;
        let mut last = 0;
        let found = diagnose::doctor(&port, &context.watched(OpenOptions::new()), |baud| {
            if std::mem::replace(&mut last, baud) != baud {
                output::note(format_args!("trying {baud} baud"));
            }
        })?;
        context.print(&found, || {
            let format = found.format.as_deref().map(|format| match format {
                "low" => "low (binary)".into(),
                _ => "high (text)".into(),
            });
            let rows = [
                ("found", Some(found.description.clone())),
                ("baud", found.baud.map(|baud| baud.to_string())),
                ("parity", found.parity.clone()),
                ("format", format),
                ("address", Some(found.address.clone())),
            ];
            let advice = found.advice.iter().map(|advice| ("advice", Some(advice.clone())));
            let rows = rows.into_iter().chain(advice);
            let table = output::table(rows.filter_map(|(name, cell)| Some([name.into(), cell?])));
            format!("{table}\n\nNext: leadscrew -d {} info", found.address)
        })
    }
}

/// Sit between another program and a controller, and show what they say
#[derive(clap::Args)]
#[command(after_help = "\
Point the other program at the virtual port. The controller's port is set as its address says,
whatever the program asks for. With --json, each message is a line of JSON.

Examples:
  leadscrew tap asi:/dev/ttyUSB0,baud=115200 --link /tmp/stage
  leadscrew tap ludl:COM3 --tcp 127.0.0.1:4001 --record ludl.trace")]
pub struct Tap {
    /// The controller [default: that of -d]
    #[arg(value_name = "ADDRESS")]
    address: Option<String>,
    #[command(flatten)]
    front: Front,
}

impl Tap {
    pub fn run(self, context: &Context) -> Result<()> {
        let address = named(self.address, context, "`leadscrew tap PREFIX:PORT`")?;
        interrupt::arm();
        let (front, as_json) = (self.front.open()?, context.json);
        let options = context.watched(OpenOptions::new()).trace(move |message| {
            output::line(if as_json { json!(message).to_string() } else { message.to_string() });
        });
        let relay = Relay::open(&address, &options)?;
        let port = front.name();
        context.print(&json!({ "port": port }), || format!("{address} is ready at {port}"))?;
        relay.run(&front, interrupt::happened)
    }
}

/// Check a real controller, and write a report and a trace to send to the authors
#[derive(clap::Args)]
#[command(after_help = "\
It only reads, unless --range lets an axis move. That axis goes up to the range from where it is, plus
any backlash correction, and comes back. Clear the way first.

Examples:
  leadscrew -d sim:ms2000 selftest
  leadscrew -d sim:ms2000 selftest --range x=1mm --range z=-50um")]
pub struct Selftest {
    /// Let an axis move this far; the sign gives the direction
    #[arg(long, value_name = "AXIS=DISTANCE", num_args = 1..)]
    range: Vec<String>,
    /// The folder for the report and the trace [default: a new one here]
    #[arg(short, long, value_name = "FOLDER")]
    output: Option<PathBuf>,
}

impl Selftest {
    pub fn run(self, context: &Context) -> Result<()> {
        context.source()?;
        let mut numbered = (1..).map(|n| PathBuf::from(format!("leadscrew-selftest-{n}")));
        let folder =
            self.output.or_else(|| numbered.find(|folder| !folder.exists())).unwrap_or_default();
        let report = folder.join("report.md");
        let trace = context.record.clone().unwrap_or_else(|| folder.join("wire.trace"));
        let unwritable = |error| invalid(format!("cannot write {}: {error}", report.display()));
        if report.exists() {
            return Err(invalid(format!("{} exists; name another folder", report.display())));
        }
        std::fs::create_dir_all(&folder).map_err(unwritable)?;

        let rig = context.open_with(OpenOptions::new().record(&trace))?;
        let mut test = SelfTest::new(&rig);
        for word in with_units(&self.range) {
            let (axis, range) = assignment(&rig, &word)?;
            test = test.moving(&axis.name, axis.parse(range)?)?;
        }
        let (mut checks, to_stop) = (Vec::new(), rig.clone());
        interrupt::during(
            move || drop(to_stop.start_stop()),
            || {
                test.run(|check| {
                    if check.verdict == Verdict::Failed {
                        output::note(format_args!("failed: {}: {}", check.name, check.detail));
                    }
                    checks.push(check);
                    if interrupt::happened() {
                        ControlFlow::Break(())
                    } else {
                        ControlFlow::Continue(())
                    }
                });
            },
        );

        let count = |verdict| checks.iter().filter(|check| check.verdict == verdict).count();
        let [passed, skipped, failed] =
            [Verdict::Passed, Verdict::Skipped, Verdict::Failed].map(count);
        let summary = format!("{passed} passed, {failed} failed, {skipped} skipped");
        let page = page(&summary, &json!(rig.info()), &checks, !self.range.is_empty());
        std::fs::write(&report, page).map_err(unwritable)?;
        let ending =
            format!("{summary}; please send us {} and {}", report.display(), trace.display());
        if failed > 0 {
            return Err(Error::new(ErrorKind::Fault, ending));
        }
        context.print(&json!({ "report": report, "trace": trace, "checks": checks }), || ending)
    }
}

fn page(summary: &str, rig: &serde_json::Value, checks: &[Check], moved: bool) -> String {
    let (version, system) = (env!("CARGO_PKG_VERSION"), std::env::consts::OS);
    let mut page =
        format!("# leadscrew self-test\n\nleadscrew {version} on {system}: {summary}.\n");
    page +=
        "\n## What only you can tell us\n\n- The controller and the stages, as on their labels:\n";
    page += "- Whether the controller's display agrees with the positions below:\n";
    if moved {
        page += "- How far each axis really went, if you can measure it, and which way:\n";
    }
    page += "\n## Checks\n\n| Check | Verdict | Found |\n|---|---|---|\n";
    for Check { name, verdict, detail, .. } in checks {
        let detail = detail.replace(char::is_control, " ").replace('|', "\\|");
        page += &format!("| {name} | {verdict:?} | {detail} |\n");
    }
    format!("{page}\n## The rig\n\n```json\n{rig:#}\n```\n")
}
