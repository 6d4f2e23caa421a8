//! `init` and `settings`.

use std::io::Write;
use std::path::PathBuf;

use leadscrew::{Difference, OpenOptions, Result};
use serde_json::json;

use crate::context::Source;
use crate::{Context, invalid, output};

/// Write a commented rig file for the given controllers
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  leadscrew init sim:ms2000 sim:kdc101 -o rig.toml")]
pub struct Init {
    /// The controllers [default: that of -d]
    #[arg(value_name = "ADDRESS")]
    addresses: Vec<String>,
    /// The file to create [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Init {
    pub fn run(mut self, context: &Context) -> Result<()> {
        if self.addresses.is_empty() {
            let Ok(Source::Address(address)) = context.source() else {
                return Err(invalid("name the controllers, as in `leadscrew init PREFIX:PORT`"));
            };
            self.addresses.push(address);
        }
        let text = context.watched(OpenOptions::new()).draft_rig_file(&self.addresses)?;
        let Some(path) = self.output else {
            return context.print(&json!({ "text": text }), || text.trim_end().to_owned());
        };
        std::fs::File::create_new(&path)
            .and_then(|mut file| file.write_all(text.as_bytes()))
            .map_err(|error| invalid(format!("{}: cannot be created: {error}", path.display())))?;
        context.print(&json!({ "file": path }), || format!("wrote {}", path.display()))
    }
}

/// Save every controller's parameters to a file, compare them with it, or restore them
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  leadscrew -d sim:ms2000 settings save stage.toml")]
pub struct Settings {
    /// What to do
    action: Action,
    /// The file of saved settings
    file: PathBuf,
    /// Consent to restoring a setting that can ruin something
    #[arg(long)]
    force: bool,
}

#[derive(Clone, clap::ValueEnum)]
enum Action {
    /// Write the parameters to the file
    Save,
    /// List those that differ from the file
    Diff,
    /// Write those that differ to the controllers
    Restore,
}

impl Settings {
    pub fn run(self, context: &Context) -> Result<()> {
        let rig = context.open()?;
        let (differences, was) = match self.action {
            Action::Save => {
                let count = rig.save_settings(&self.file)?;
                return context
                    .print(&json!({ "saved": count }), || format!("saved {count} settings"));
            }
            Action::Diff => (rig.diff_settings(&self.file)?, "now"),
            Action::Restore => (rig.restore_settings(&self.file, self.force.into())?, "was"),
        };
        let row = |Difference { controller, name, saved, current, .. }: &Difference| {
            [format!("{controller}.{name}"), format!("saved {saved}"), format!("{was} {current}")]
        };
        context.print(&differences, || match differences.is_empty() {
            true => "no differences".to_owned(),
            false => output::table(differences.iter().map(row)),
        })
    }
}
