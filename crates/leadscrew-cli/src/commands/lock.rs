//! `lock`.

use leadscrew::{FocusLock, Result};
use serde_json::{Map, Value, json};

use crate::{Context, interrupt, invalid, output};

/// Switch a focus lock on and wait until it holds, switch it off, or read it
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  leadscrew --rig scope.toml lock
  leadscrew --rig scope.toml lock on
  leadscrew --rig scope.toml lock z=off")]
pub struct Lock {
    /// AXIS=on or AXIS=off; a rig with one lock needs no AXIS= [default: read all]
    #[arg(value_name = "LOCK")]
    locks: Vec<String>,
}

impl Lock {
    pub fn run(self, context: &Context) -> Result<()> {
        let rig = context.open()?;
        let all = rig.focus_locks();
        let switch = |word: &str| match &*word.to_ascii_lowercase() {
            "on" => Ok(true),
            "off" => Ok(false),
            _ => Err(invalid(format!("`{word}` is not on or off"))),
        };
        let order = |word: &String| match (word.split_once('='), switch(word), &all[..]) {
            (Some((name, word)), ..) => Ok((rig.focus_lock(name)?, Some(switch(word)?))),
            (None, Ok(on), [only]) => Ok((only.clone(), Some(on))),
            (None, Ok(_), [first, ..]) => {
                Err(invalid(format!("name the axis, as in {}={word}", first.axis().name())))
            }
            (None, ..) => Ok((rig.focus_lock(word)?, None)),
        };
        let orders: Vec<(FocusLock, Option<bool>)> = match (&self.locks[..], &all[..]) {
            ([], []) => return rig.focus_lock("").map(drop),
            ([], _) => all.iter().map(|lock| (lock.clone(), None)).collect(),
            (words, _) => words.iter().map(order).collect::<Result<_>>()?,
        };

        let (mut document, mut rows) = (Map::<String, Value>::new(), Vec::new());
        for (lock, on) in orders {
            interrupt::check()?;
            match on {
                Some(true) => interrupt::wait(&lock.start_lock()?, || {})?,
                Some(false) => lock.unlock()?,
                None => {}
            }
            let (axis, state) = (lock.axis().name().to_owned(), lock.state()?);
            document.insert(axis.clone(), json!({ "lock": lock.name(), "state": state }));
            rows.push([axis, lock.name().to_owned(), state.to_string()]);
        }
        context.print(&document, || output::table(rows))
    }
}
