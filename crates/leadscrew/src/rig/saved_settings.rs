//! Every controller's parameters in a file.

use std::path::Path;

use serde::Serialize;

use crate::files::{self, Document, Node, quoted};
use crate::{Consent, Controller, ErrorKind, Result, Rig, Role, SettingInfo};

/// A parameter whose value on the controller is not the saved one.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Difference {
    /// The controller's name in the rig.
    pub controller: String,
    /// The parameter.
    pub name: String,
    /// Its value in the file.
    pub saved: String,
    /// Its value on the controller.
    pub current: String,
}

/// Release 1 saved some numbers to thirteen digits, of which the wire resolves only the first few.
fn is_same(saved: &str, current: &str) -> bool {
    let ([old, old_unit], [new, new_unit]) =
        [saved, current].map(|text| text.split_once(' ').map_or([text, ""], <[_; 2]>::from)).into();
    let decimals = |number: &str| number.split_once('.').map_or(0, |(_, rest)| rest.len() as i32);
    let rounds_to_it = |(long, short): (f64, f64)| {
        (long - short).abs() <= (0.5 * 10_f64.powi(-decimals(new))).min(0.02 * short.abs())
    };
    let is_long = decimals(old) > 8 && decimals(new) < decimals(old) && old_unit == new_unit;
    saved == current || is_long && old.parse().ok().zip(new.parse().ok()).is_some_and(rounds_to_it)
}

fn parameters(controller: &Controller) -> Result<Vec<SettingInfo>> {
    let mut settings = controller.settings()?;
    settings.retain(|setting| setting.role == Role::Parameter && setting.writable);
    Ok(settings)
}

/// Saved settings.
impl Rig {
    /// Writes every controller's parameters to a TOML file, and returns how many there are. It
    /// replaces earlier saved settings, but no other file.
    pub fn save_settings(&self, path: impl AsRef<Path>) -> Result<usize> {
        files::check_replaceable(path.as_ref(), "saved settings", ".settings]")?;
        let (mut text, mut count) = ("version = 1\n".to_owned(), 0);
        for controller in self.controllers() {
            let (name, model) = (quoted(controller.name()), quoted(&controller.info().model));
            text += &format!("\n[controllers.{name}]\nmodel = {model}\n");
            text += &format!("\n[controllers.{name}.settings]\n");
            for setting in parameters(&controller)? {
                let key = quoted(&setting.name);
                match controller.get(&setting.name) {
                    Ok(reading) => {
                        text += &format!("{key} = {}\n", quoted(&reading.to_string()));
                        count += 1;
                    }
                    Err(error)
                        if matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::Rejected) =>
                    {
                        text += &format!("# {key} is not available on this controller\n");
                    }
                    Err(error) => return Err(error),
                }
            }
        }
        files::write(path.as_ref(), &text).map(|()| count)
    }

    /// Compares the controllers with a file of saved settings.
    pub fn diff_settings(&self, path: impl AsRef<Path>) -> Result<Vec<Difference>> {
        files::parse(path.as_ref(), Document::MAX_BYTES, |text| self.differences(text))
    }

    /// Writes the saved settings that differ, and returns them. Names, models and consent are
    /// checked before the first is written.
    pub fn restore_settings(
        &self,
        path: impl AsRef<Path>,
        consent: Consent,
    ) -> Result<Vec<Difference>> {
        let mut differences = self.diff_settings(&path)?;
        self.write_saved(&differences, consent)?;
        // One setting can change another, as a speed does an acceleration that is kept as a time.
        let mut knocked = self.diff_settings(&path)?;
        self.write_saved(&knocked, consent)?;
        knocked.retain(|new| {
            !differences
                .iter()
                .any(|old| (&old.controller, &old.name) == (&new.controller, &new.name))
        });
        differences.extend(knocked);
        Ok(differences)
    }

    fn write_saved(&self, differences: &[Difference], consent: Consent) -> Result<()> {
        for Difference { controller, name, .. } in differences {
            let settings = self.controller(controller)?.settings()?;
            let setting = settings.into_iter().find(|setting| setting.name == *name);
            let hazard = setting.and_then(|setting| setting.hazard);
            consent.require(&format!("restoring {name}"), hazard.as_deref())?;
        }
        differences.iter().try_for_each(|Difference { controller, name, saved, .. }| {
            self.controller(controller)?.set_with(name, saved.as_str(), consent).map(drop)
        })
    }

    fn differences(&self, text: &str) -> Result<Vec<Difference>> {
        let document = Document::parse(text)?;
        let mut differences = Vec::new();
        for table in document.root(&["controllers"])?.require("controllers", Node::entries)? {
            let controller =
                table.only(&["model", "settings"])?.with(|_| self.controller(table.key))?;
            let (model, found) = (table.require("model", Node::text)?, &controller.info().model);
            if model != *found && controller.info().former_model.as_ref() != Some(&model) {
                return Err(table.error(format!("saved from a {model}, but this is a {found}")));
            }
            let known = parameters(&controller)?;
            for entry in table.section("settings")? {
                let (_, SettingInfo { name, .. }) = entry
                    .with(|_| crate::error::find("parameter", entry.key, &known, |s| &s.name))?;
                let (saved, current) = (entry.text()?, controller.get(name)?.to_string());
                if !is_same(&saved, &current) {
                    let (controller, name) = (controller.name().to_owned(), name.clone());
                    differences.push(Difference { controller, name, saved, current });
                }
            }
        }
        Ok(differences)
    }
}
