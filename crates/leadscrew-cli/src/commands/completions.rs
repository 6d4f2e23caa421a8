use clap::CommandFactory;
use leadscrew::Result;

use crate::{Cli, Context, output};

/// Print a completion script for a shell
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  leadscrew completions bash > ~/.local/share/bash-completion/completions/leadscrew
  leadscrew completions powershell > leadscrew.ps1      then dot-source it in $PROFILE")]
pub struct Completions {
    /// The shell
    shell: clap_complete::Shell,
}

impl Completions {
    pub fn run(self, _: &Context) -> Result<()> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "leadscrew", &mut script);
        output::line(String::from_utf8_lossy(&script));
        Ok(())
    }
}
