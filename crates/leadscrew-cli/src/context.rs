//! The options that every command takes.

use std::path::{Path, PathBuf};

use leadscrew::{Error, OpenOptions, Positions, Result, Rig};
use serde::Serialize;

use crate::{interrupt, invalid, output};

#[derive(clap::Args)]
#[command(next_help_heading = "Common options")]
pub struct Context {
    /// The controller: PREFIX:PORT[,option=value...], sim:MODEL or http://HOST:PORT [env: LEADSCREW_DEVICE]
    #[arg(short, long, global = true, value_name = "ADDRESS")]
    device: Option<String>,
    /// A rig file, for several controllers, named axes and limits [env: LEADSCREW_RIG]
    #[arg(long, global = true, value_name = "FILE")]
    rig: Option<PathBuf>,
    /// Print the result as one JSON document
    #[arg(long, global = true)]
    pub json: bool,
    /// Print each message on the wire, decoded, on standard error
    #[arg(long, global = true)]
    trace: bool,
    /// Save all that crosses the wire, for `decode` and for the address replay:FILE
    #[arg(long, global = true, value_name = "FILE")]
    pub record: Option<PathBuf>,
}

/// Where the rig comes from.
pub enum Source {
    Address(String),
    File(PathBuf),
}

impl Source {
    /// The rig file, which `-d` takes too.
    pub fn file(&self) -> Option<&Path> {
        match self {
            Self::Address(address) => Some(Path::new(address)).filter(|path| path.is_file()),
            Self::File(file) => Some(file),
        }
    }
}

impl Context {
    /// Either option overrides both environment variables.
    pub fn source(&self) -> Result<Source> {
        let variable = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
        let (given, names) = match (self.device.clone(), self.rig.clone()) {
            (None, None) => (
                (variable("LEADSCREW_DEVICE"), variable("LEADSCREW_RIG").map(PathBuf::from)),
                "LEADSCREW_DEVICE and LEADSCREW_RIG",
            ),
            given => (given, "-d and --rig"),
        };
        match given {
            (Some(address), None) => Ok(Source::Address(address)),
            (None, Some(file)) => Ok(Source::File(file)),
            (Some(_), Some(_)) => Err(invalid(format!("both {names} are given; keep one"))),
            (None, None) => Err(invalid(
                "no controller is named; add -d ADDRESS or --rig FILE (`leadscrew --help` has examples)",
            )),
        }
    }

    pub fn open(&self) -> Result<Rig> {
        self.open_with(OpenOptions::new())
    }

    /// Adds `--trace`.
    pub fn traced(&self, options: OpenOptions) -> OpenOptions {
        if self.trace { options.trace(output::note) } else { options }
    }

    /// Adds `--trace` and `--record`.
    pub fn watched(&self, options: OpenOptions) -> OpenOptions {
        self.record.iter().fold(self.traced(options), OpenOptions::record)
    }

    /// Whether `--trace` or `--record` is given.
    pub fn is_watched(&self) -> bool {
        self.trace || self.record.is_some()
    }

    pub fn open_with(&self, options: OpenOptions) -> Result<Rig> {
        let options = self.watched(options);
        let rig = match self.source()? {
            Source::Address(address) => options.open(&address),
            Source::File(file) => options.open_file(file),
        }?;
        interrupt::arm();
        Ok(rig)
    }

    /// Prints the command's result: `value` with `--json`, and otherwise `text`.
    pub fn print(&self, value: &impl Serialize, text: impl FnOnce() -> String) -> Result<()> {
        let text = match self.json {
            true => serde_json::to_string(value).map_err(|error| invalid(error.to_string()))?,
            false => text(),
        };
        if !text.is_empty() {
            output::line(text);
        }
        Ok(())
    }

    pub fn print_positions(&self, rig: &Rig, positions: &Positions) -> Result<()> {
        self.print(positions, || output::table(output::position_rows(rig.info(), positions)))
    }

    pub fn report(&self, error: &Error) {
        output::note(format_args!("error: {error}"));
        let _ = self.print(&serde_json::json!({ "error": error }), String::new);
    }
}
