//! The `leadscrew` command: arguments and printing only. It is a library so that the Python
//! package can install it too.

mod commands;
mod context;
mod interrupt;
mod output;

use std::ffi::OsString;

use clap::Parser;
use leadscrew::ErrorKind;

use commands::Command;
use context::Context;

const EXAMPLES: &str = "\
Examples:
  leadscrew -d sim:ms2000 move x=1.5mm y=-200um      no hardware needed
  leadscrew -d asi:/dev/ttyUSB0,baud=115200 where
  leadscrew -d ludl:COM3,step=0.1um move --by z=-5um
  leadscrew -d apt:27000123,stage=MTS50-Z8 home
  leadscrew --rig scope.toml run wells.csv

Exit status: 0 done; 1 the device or the move failed; 2 bad input, or refused before anything
moved; 130 interrupted.";

/// Moves laboratory stages: Thorlabs APT, ASI MS-2000, Ludl MAC 5000, Luigs & Neumann SM1 and
/// Compumotor 1810/1811
#[derive(Parser)]
#[command(name = "leadscrew", bin_name = "leadscrew", version, after_help = EXAMPLES, max_term_width = 100)]
struct Cli {
    #[command(flatten)]
    context: Context,
    #[command(subcommand)]
    command: Command,
}

/// Runs the command line `arguments`, whose first is the program's name, and returns the exit status.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let Cli { context, command } =
        match Cli::try_parse_from(arguments.into_iter().map(shield_negative)) {
            Ok(cli) => cli,
            Err(usage) => {
                let _ = usage.print();
                return if usage.use_stderr() { 2 } else { 0 };
            }
        };
    output::log_to_stderr();
    interrupt::install();

    let serves = command.serves();
    let status = match command.run(&context) {
        Ok(()) => 0,
        Err(error) => {
            context.report(&error);
            if error.kind().is_refusal() { 2 } else { 1 }
        }
    };
    if interrupt::happened() && !serves { 130 } else { status }
}

/// `-5mm` is a quantity, not the option `-5`. Quantities also take the Unicode minus sign.
fn shield_negative(argument: OsString) -> OsString {
    let number = argument.to_str().and_then(|text| text.strip_prefix('-'));
    match number
        .filter(|rest| rest.trim_start_matches('.').starts_with(|c: char| c.is_ascii_digit()))
    {
        Some(number) => format!("\u{2212}{number}").into(),
        None => argument,
    }
}

fn invalid(why: impl Into<String>) -> leadscrew::Error {
    leadscrew::Error::new(ErrorKind::Invalid, why)
}
