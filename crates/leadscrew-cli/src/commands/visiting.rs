//! What `run` and `scan` share: progress, the user's command at each point, and the plot's file.

use std::fmt::Display;
use std::path::Path;
use std::process::{Child, Command};
use std::time::Duration;

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use leadscrew::{Error, ErrorKind, Result, Rig};

use crate::{interrupt, invalid, output};

/// A bar on a terminal, and otherwise a line for each point.
pub struct Progress {
    bar: ProgressBar,
    total: usize,
}

impl Progress {
    pub fn new(total: usize) -> Self {
        let style = ProgressStyle::with_template("{bar:30} {pos}/{len} {wide_msg}");
        let bar = ProgressBar::new(total as u64).with_style(style.expect("the template is fixed"));
        Self { bar, total }
    }

    pub fn show(&self, done: usize, label: &str, time_left: Duration) {
        self.bar.set_position(done as u64);
        self.bar.set_message(format!(
            "{}  {} left",
            label.escape_debug(),
            HumanDuration(time_left)
        ));
        if self.bar.is_hidden() {
            output::note(format_args!("{done}/{} {}", self.total, self.bar.message()));
        }
    }

    /// Hides the bar while `work` may print.
    pub fn suspend<T>(&self, work: impl FnOnce() -> T) -> T {
        self.bar.suspend(work)
    }

    /// Removes the bar, and after a failure says how to go on with the log.
    pub fn finish<T>(self, outcome: &Result<T>, log: Option<&Path>) {
        self.bar.finish_and_clear();
        if outcome.is_err() && log.is_some_and(Path::exists) {
            output::note("to continue, give the same command with --resume");
        }
    }
}

/// Seconds of the rig's time, in words.
pub fn time_taken(rig: &Rig, seconds: f64) -> String {
    let is_simulated = rig.controllers().iter().all(|each| each.simulator().is_ok());
    format!("{seconds:.1} s{}", if is_simulated { " of simulated time" } else { "" })
}

/// Refuses to replace anything but an older drawing.
pub fn check_plot(path: &Path) -> Result<()> {
    match path.is_file() && path.extension().is_none_or(|end| !end.eq_ignore_ascii_case("svg")) {
        true => Err(invalid(format!("{} exists and is no .svg file", path.display()))),
        false => Ok(()),
    }
}

pub fn write_plot(path: &Path, svg: &str) -> Result<()> {
    check_plot(path)?;
    std::fs::write(path, svg)
        .map_err(|error| invalid(format!("{}: cannot be written: {error}", path.display())))
}

/// The user's command line as written. A point reaches it only through the environment.
pub fn shell(line: &str) -> Command {
    let mut command = Command::new(if cfg!(windows) { "cmd" } else { "sh" });
    #[cfg(windows)]
    std::os::windows::process::CommandExt::raw_arg(command.arg("/C"), line);
    #[cfg(not(windows))]
    command.args(["-c", line]);
    command
}

/// The failure of the command that `flag` gave.
pub fn failed(flag: &str, why: impl Display) -> Error {
    Error::new(ErrorKind::Io, format!("{flag} failed: {why}"))
}

/// Waits for that command to succeed. An interrupt kills it.
pub fn await_success(flag: &str, child: &mut Child) -> Result<()> {
    await_success_while(flag, child, || Ok(()))
}

/// The same, and a failure of `check` kills it too.
pub fn await_success_while(
    flag: &str,
    child: &mut Child,
    check: impl Fn() -> Result<()>,
) -> Result<()> {
    loop {
        match child.try_wait().map_err(|error| failed(flag, error))? {
            Some(status) if status.success() => return Ok(()),
            Some(status) => return Err(failed(flag, status)),
            None if interrupt::sleep(Duration::from_millis(5)) || check().is_err() => {
                let _ = child.kill().and_then(|()| child.wait());
                return interrupt::check().and(check());
            }
            None => {}
        }
    }
}
