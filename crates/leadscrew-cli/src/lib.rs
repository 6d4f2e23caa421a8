//! The `leadscrew` command: arguments and printing only. It is a library so that the Python
//! package can install it too, and has no API for anyone else.

mod commands;
mod context;
mod interrupt;
mod output;

use std::ffi::OsString;

use clap::Parser;
use leadscrew::protocol::{PROTOCOLS, Protocol};
use leadscrew::{Error, ErrorKind};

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

/// What `describe` gives for each protocol, joined as in "a, b or c".
fn protocols(describe: fn(&Protocol) -> &'static str, conjunction: &str) -> String {
    let words: Vec<_> = PROTOCOLS.iter().map(|protocol| describe(protocol)).collect();
    let (others, last) = words.split_at(words.len() - 1);
    format!("{} {conjunction} {}", others.join(", "), last[0])
}

#[derive(Parser)]
#[command(name = "leadscrew", bin_name = "leadscrew", version, after_help = EXAMPLES, max_term_width = 100)]
#[command(about = format!("Moves laboratory stages: {}", protocols(|one| one.title, "and")))]
struct Cli {
    #[command(flatten)]
    context: Context,
    #[command(subcommand)]
    command: Command,
}

/// Runs the command line `arguments`, whose first is the program's name, and returns the exit status.
#[doc(hidden)]
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments: Vec<_> = arguments.into_iter().map(shield_negative).collect();
    let Cli { context, command } = match Cli::try_parse_from(&arguments) {
        Ok(cli) => cli,
        Err(usage) => return explain(&usage, arguments.iter().any(|word| word == "--json")),
    };
    output::log_to_stderr();
    interrupt::install(command.suspension());

    let serves = command.serves();
    let status = match command.run(&context) {
        Ok(()) => 0,
        Err(error) => {
            context.report(&error);
            if error.kind().is_refusal() { 2 } else { 1 }
        }
    };
    interrupt::suspend_if_asked();
    if interrupt::happened() && !serves { 130 } else { status }
}

/// Prints help, or what is wrong with the command line, and returns the exit status.
fn explain(usage: &clap::Error, as_json: bool) -> u8 {
    let _ = usage.print();
    if !usage.use_stderr() {
        return 0;
    }
    if as_json {
        let text = usage.to_string();
        let cause = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
        let error = invalid(Vec::from_iter(cause.split_whitespace()).join(" "));
        output::line(serde_json::json!({ "error": error }));
    }
    2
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

/// An argument as it was typed, for where it is no quantity.
fn unshielded(argument: &str) -> String {
    argument.strip_prefix('\u{2212}').map_or(argument.to_owned(), |number| format!("-{number}"))
}

fn invalid(why: impl Into<String>) -> Error {
    Error::new(ErrorKind::Invalid, why)
}
