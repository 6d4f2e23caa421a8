//! `sim`.

use std::io::Write;
use std::path::PathBuf;

use leadscrew::sim::{self, Host, Simulator, VirtualPort};
use leadscrew::{Error, ErrorKind, Result};
use serde_json::json;

use crate::{Context, interrupt, invalid, output};

/// Serve a simulated controller on a virtual serial port or on TCP, for any program to open
#[derive(clap::Args)]
#[command(after_help = "\
With no model, it lists the models and the faults.

Examples:
  leadscrew sim ms2000 --link /tmp/stage      then: leadscrew -d asi:/tmp/stage where
  leadscrew sim mac5000,format=high --tcp 127.0.0.1:4001 --speed 10 --log truth.jsonl
  leadscrew sim kdc101 --link /tmp/cube --fault flip:0.001 --fault stall --seed 7")]
pub struct Sim {
    /// MODEL[,option=value...]
    model: Option<String>,
    #[command(flatten)]
    front: Front,
    /// Run time this many times faster
    #[arg(long, value_name = "N", default_value_t = 1.0)]
    speed: f64,
    /// Pace bytes at this rate; 0 for no pacing [default: the controller's]
    #[arg(long, value_name = "N")]
    baud: Option<u32>,
    /// Hold replies back as a USB adapter does, such as 16ms
    #[arg(long, value_name = "TIME")]
    latency: Option<String>,
    /// Let servos hunt by a count at rest
    #[arg(long)]
    dither: bool,
    /// Switch a fault on; may be repeated
    #[arg(long, value_name = "NAME[:VALUE]")]
    fault: Vec<String>,
    /// Seed the faults and the noise
    #[arg(long, value_name = "N")]
    seed: Option<u32>,
    /// Append a line of JSON whenever a stage starts or comes to rest, with its true position
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,
}

/// Where other programs are served.
#[derive(clap::Args)]
pub struct Front {
    /// Make a virtual serial port at this path (not on Windows)
    #[arg(long, value_name = "PATH", conflicts_with = "tcp")]
    link: Option<PathBuf>,
    /// Listen on this address, as a serial server would; port 0 picks a free one
    #[arg(long, value_name = "HOST:PORT")]
    tcp: Option<String>,
}

impl Front {
    pub fn open(&self) -> Result<VirtualPort> {
        match (&self.link, &self.tcp) {
            (Some(link), _) => VirtualPort::pty(link).map_err(cannot_serve),
            (_, Some(address)) => VirtualPort::tcp(&**address).map_err(cannot_serve),
            _ => Err(invalid("say where to serve it: --link PATH, or --tcp 127.0.0.1:PORT")),
        }
    }
}

fn cannot_serve(error: std::io::Error) -> Error {
    match error.kind() {
        std::io::ErrorKind::AddrInUse => {
            Error::new(ErrorKind::PortBusy, "that TCP port is in use; choose another, or port 0")
        }
        _ => invalid(format!("cannot serve there: {error}")),
    }
}

fn list(context: &Context) -> Result<()> {
    let (models, faults) = (sim::models(), sim::faults());
    context.print(&json!({ "models": models, "faults": faults }), || {
        let models = models.iter().map(|model| {
            [format!("  {}", model.name), model.protocol.into(), model.summary.into()]
        });
        let faults = faults.iter().map(|fault| {
            [
                format!("  {}", fault.name),
                fault.protocol.unwrap_or("all").into(),
                fault.summary.into(),
            ]
        });
        format!("Models:\n{}\n\nFaults:\n{}", output::table(models), output::table(faults))
    })
}

impl Sim {
    pub fn run(self, context: &Context) -> Result<()> {
        let mut spec = match (self.model, &self.front) {
            (Some(model), _) => model,
            (None, Front { link: None, tcp: None }) => return list(context),
            _ => return Err(invalid("name a model; `leadscrew sim` lists them")),
        };
        if context.is_watched() {
            return Err(invalid("`sim` keeps no trace; put `leadscrew tap` in front of its port"));
        }
        spec.extend(self.baud.map(|baud| format!(",baud={baud}")));
        spec.extend(self.latency.map(|latency| format!(",latency={latency}")));
        spec.extend(self.dither.then_some(",dither=on"));
        spec.extend(self.seed.map(|seed| format!(",seed={seed}")));
        spec.extend(self.fault.iter().map(|fault| format!(",fault={fault}")));
        let simulator = Simulator::new(&spec)?;
        if let Some(path) = &self.log {
            let log = std::fs::File::options().create(true).append(true).open(path);
            let mut log =
                log.map_err(|error| invalid(format!("cannot write {}: {error}", path.display())))?;
            simulator.observe(move |event| {
                if let Err(error) = log.write_all(format!("{}\n", json!(event)).as_bytes()) {
                    log::warn!("the log lost a line: {error}");
                }
            });
        }

        interrupt::arm();
        let host = Host::serve(simulator, self.front.open()?, self.speed).map_err(cannot_serve)?;
        let (model, port, address) = (host.simulator().model(), host.port(), host.address());
        context.print(&json!({ "model": model, "port": port, "address": address }), || {
            format!("{model} is ready at {port} (leadscrew -d {address})")
        })?;
        interrupt::serve();
        Ok(())
    }
}
