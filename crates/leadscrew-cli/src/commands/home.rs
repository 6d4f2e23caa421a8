//! `home`.

use std::io::{IsTerminal, Write};

use leadscrew::{Error, ErrorKind, Result, RigInfo};

use super::motion::follow;
use crate::{Context, interrupt, invalid, output};

/// Home axes, one after another
#[derive(clap::Args)]
#[command(after_help = "\
Homing travels to a switch, often at the end of the stage and past the soft limits. Clear the way
first. It is refused where it would enter a zone or travel unretracted.

Examples:
  leadscrew -d sim:kdc101 home
  leadscrew -d sim:ms2000 home z x y
  leadscrew --rig examples/rig.toml home z --force")]
pub struct Home {
    /// The axes, in order [default: all but virtual ones, beginning with the one that the rig retracts]
    axes: Vec<String>,
    /// Consent to homing the axes named where the rig cannot tell that the way is clear
    #[arg(long)]
    force: bool,
}

impl Home {
    pub fn run(self, context: &Context) -> Result<()> {
        let is_bare = self.axes.is_empty();
        if is_bare && self.force {
            return Err(invalid("--force needs the axes named, as in `home z --force`"));
        }
        let rig = context.open()?;
        let axes = if is_bare { every_axis(rig.info())? } else { self.axes };
        if is_bare && context.source()?.file().is_none() {
            mind_focus_drives(rig.info())?;
        }
        interrupt::check()?;
        let homing = rig.start_home_with(&axes, self.force.into()).map_err(|error| {
            match is_bare && axes.len() > 1 && error.kind().is_refusal() {
                true => error.within("nothing was homed; home this rig's axes by name"),
                false => error,
            }
        })?;
        context.print_positions(&rig, &follow(&rig, &axes, &homing, |_| None)?)
    }
}

fn every_axis(rig: &RigInfo) -> Result<Vec<String>> {
    let real = rig.axes.iter().filter(|axis| axis.along.is_none());
    let mut axes = Vec::from_iter(real.map(|axis| axis.name.clone()));
    axes.sort_by_key(|axis| rig.retract.as_ref().is_none_or(|rule| rule.axis != *axis));
    if axes.is_empty() { Err(invalid(output::NO_AXES)) } else { Ok(axes) }
}

/// Asks or warns before a focus drive is homed that the user has not named and no rule guards.
fn mind_focus_drives(rig: &RigInfo) -> Result<()> {
    let exposed = rig.axes.iter().enumerate().filter(|(i, axis)| axis.focus && !rig.guards(*i));
    let names = Vec::from_iter(exposed.map(|(_, axis)| &*axis.name)).join(" and ");
    if names.is_empty() {
        return Ok(());
    }
    let risk = format!("homing {names} can drive an objective into the sample");
    if !(std::io::stdin().is_terminal() && std::io::stderr().is_terminal()) {
        log::warn!("{risk}; name the axes that you mean, as in `home x y`");
        return Ok(());
    }
    let mut answer = String::new();
    interrupt::disarmed(|| {
        let _ = write!(std::io::stderr(), "{risk}. Home every axis? [y/N] ");
        let _ = std::io::stdin().read_line(&mut answer);
    })?;
    match answer.trim().to_lowercase().as_str() {
        "y" | "yes" => Ok(()),
        _ => Err(Error::new(
            ErrorKind::NeedsConsent,
            "nothing was homed; name the axes that you mean, as in `home x y`",
        )),
    }
}
