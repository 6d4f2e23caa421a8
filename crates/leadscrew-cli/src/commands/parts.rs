//! `select` and `shutter`.

use leadscrew::{Result, Selector, parse_duration};
use serde_json::{Map, Value, json};

use crate::{Context, interrupt, invalid, output};

/// Splits each `NAME=VALUE`. A bare name only reads; a bare value is for the only part there is.
/// With no words, every part is read.
fn orders<'a>(
    what: &str,
    names: &[&'a str],
    words: &'a [String],
) -> Result<Vec<(&'a str, Option<&'a str>)>> {
    if names.is_empty() {
        return Err(invalid(format!("there is no {what} here; see `leadscrew info`")));
    }
    let order = |word: &'a String| match (word.split_once('='), names) {
        (Some((name, value)), _) => (name, Some(value)),
        (None, [only]) if !only.eq_ignore_ascii_case(word) => (*only, Some(word.as_str())),
        (None, _) => (word.as_str(), None),
    };
    Ok(if words.is_empty() {
        names.iter().map(|name| (*name, None)).collect()
    } else {
        words.iter().map(order).collect()
    })
}

/// Turn a filter wheel, a turret or a flipper, or read where they are
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  leadscrew -d sim:mff101 select 2
  leadscrew --rig scope.toml select filter=GFP")]
pub struct Select {
    /// NAME=SLOT, by number from 1 or by label; a bare NAME reads it [default: read all]
    #[arg(value_name = "SELECTOR")]
    selectors: Vec<String>,
}

impl Select {
    pub fn run(self, context: &Context) -> Result<()> {
        let rig = context.open()?;
        let names: Vec<_> = rig.info().selectors.iter().map(|selector| &*selector.name).collect();
        let checked = |(name, slot): (&str, Option<&str>)| -> Result<(Selector, Option<u32>)> {
            let selector = rig.selector(name)?;
            let slot = slot.map(|slot| selector.info().slot_named(slot)).transpose()?;
            Ok((selector, slot))
        };
        let orders: Vec<_> = orders("selector", &names, &self.selectors)?
            .into_iter()
            .map(checked)
            .collect::<Result<_>>()?;

        let (mut document, mut rows) = (Map::new(), Vec::new());
        for (selector, slot) in orders {
            interrupt::check()?;
            let slot = match slot {
                Some(slot) => Some(interrupt::wait(&selector.start_select(slot)?, || {})?),
                None => selector.slot()?,
            };
            let info = selector.info();
            let label = slot.and_then(|slot| info.label(slot));
            document.insert(
                info.name.clone(),
                json!({ "slot": slot, "label": label, "slots": info.slots }),
            );
            let slot = slot.map_or("between slots".to_owned(), |slot| {
                format!("slot {slot} of {}", info.slots)
            });
            rows.push([info.name.clone(), slot, label.unwrap_or_default().to_owned()]);
        }
        context.print(&document, || output::table(rows))
    }
}

/// Open, close or time a shutter, or read whether they are open
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  leadscrew -d sim:ms2000 shutter
  leadscrew -d sim:ms2000 shutter led=open
  leadscrew --rig scope.toml shutter lamp=250ms")]
pub struct Shutter {
    /// NAME=open (or on), NAME=close (or off) or NAME=TIME; a bare NAME reads it [default: read all]
    #[arg(value_name = "SHUTTER")]
    shutters: Vec<String>,
}

enum Action {
    Set(bool),
    Expose(std::time::Duration),
}

fn action(word: &str) -> Result<Action> {
    match word.to_ascii_lowercase().as_str() {
        "open" | "on" => Ok(Action::Set(true)),
        "close" | "off" => Ok(Action::Set(false)),
        _ => parse_duration(word)
            .map(Action::Expose)
            .map_err(|_| invalid(format!("`{word}` is not open, close or a time such as 250ms"))),
    }
}

impl Shutter {
    pub fn run(self, context: &Context) -> Result<()> {
        let rig = context.open()?;
        let names: Vec<_> = rig.info().shutters.iter().map(|shutter| &*shutter.name).collect();
        let checked = |(name, word): (&str, Option<&str>)| {
            Ok((rig.shutter(name)?, word.map(action).transpose()?))
        };
        let orders: Vec<_> = orders("shutter", &names, &self.shutters)?
            .into_iter()
            .map(checked)
            .collect::<Result<_>>()?;

        let (mut document, mut rows) = (Map::<String, Value>::new(), Vec::new());
        for (shutter, action) in orders {
            interrupt::check()?;
            match action {
                Some(Action::Set(open)) => shutter.set_open(open)?,
                Some(Action::Expose(time)) => interrupt::wait(&shutter.start_expose(time)?, || {})?,
                None => {}
            }
            let (name, open) = (shutter.info().name.clone(), shutter.is_open()?);
            document.insert(name.clone(), json!({ "open": open }));
            rows.push([name, if open { "open" } else { "closed" }.to_owned()]);
        }
        context.print(&document, || output::table(rows))
    }
}
