//! The `leadscrew` command.

fn main() -> std::process::ExitCode {
    leadscrew_cli::run(std::env::args_os()).into()
}
