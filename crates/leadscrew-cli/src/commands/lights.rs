//! `lights-off`, which like `stop` has to work when little else does.

use leadscrew::{Error, InstrumentKind, OpenOptions, Result, Rig};
use serde_json::json;

use super::rescue::{self, Words};
use crate::{Context, interrupt, output};

/// Put out every laser, and close every shutter
#[derive(clap::Args)]
#[command(after_help = "\
It stops no motion. If the rig does not open, the lights of every controller that answers are put out.

Examples:
  leadscrew -d sim:kls101 lights-off
  leadscrew --rig scope.toml lights-off")]
pub struct LightsOff {}

fn lasers(rig: &Rig) -> impl Iterator<Item = leadscrew::Instrument> {
    rig.instruments().into_iter().filter(|own| own.info().kind == InstrumentKind::Laser)
}

impl LightsOff {
    pub fn run(self, context: &Context) -> Result<()> {
        interrupt::arm();
        let source = context.source()?;
        let without_rig = |cause: Error| match source.file() {
            Some(file) => {
                let options = context.traced(OpenOptions::new());
                let words = Words { done: "put out the lights of", undone: "may still give light" };
                rescue::each(&rescue::addresses(file), &options, Rig::lights_off, words, cause)
            }
            None => cause.within("it may still give light"),
        };
        let rig = context.open().map_err(without_rig)?;
        rig.lights_off()?;

        let lasers = Vec::from_iter(lasers(&rig).map(|own| own.name().to_owned()));
        let shutters = Vec::from_iter(rig.info().shutters.iter().map(|own| own.name.clone()));
        context.print(&json!({ "lasers": lasers, "shutters": shutters }), || {
            let off = lasers.iter().map(|name| [name.clone(), "off".to_owned()]);
            let closed = shutters.iter().map(|name| [name.clone(), "closed".to_owned()]);
            match Vec::from_iter(off.chain(closed)) {
                rows if rows.is_empty() => "the rig lists no laser or shutter".to_owned(),
                rows => output::table(rows),
            }
        })
    }
}

/// Says which lasers a stop has left on.
pub fn warn_of_lasers(rig: &Rig) {
    for laser in lasers(rig) {
        if laser.get("output").is_ok_and(|output| output.value == true.into()) {
            log::warn!("{} is still on; `leadscrew lights-off` puts it out", laser.name());
        }
    }
}
