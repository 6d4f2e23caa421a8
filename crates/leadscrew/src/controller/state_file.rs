//! The state file: what one program must tell the next about a real controller.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::link::ControllerKey;
use crate::{ErrorKind, Result, files};

const FORMAT: &str = "leadscrew state";
const MAX_BYTES: usize = 1 << 20;

/// `LEADSCREW_STATE`, or else leadscrew's own in the user's state folder.
pub(crate) fn default_folder() -> Option<PathBuf> {
    let variable = |name| std::env::var_os(name).filter(|path| !path.is_empty()).map(PathBuf::from);
    let users = || match std::env::consts::OS {
        "windows" => variable("LOCALAPPDATA"),
        "macos" => Some(std::env::home_dir()?.join("Library/Application Support")),
        _ => {
            variable("XDG_STATE_HOME").or_else(|| Some(std::env::home_dir()?.join(".local/state")))
        }
    };
    variable("LEADSCREW_STATE").or_else(|| Some(users()?.join("leadscrew")))
}

/// Axes and shutters go by the controller's names for them.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Saved {
    pub model: String,
    pub axes: BTreeMap<String, SavedAxis>,
    /// The shutters that may be in mid-exposure.
    #[serde(default)]
    pub exposing: Vec<String>,
    /// What the controller cannot report.
    #[serde(default)]
    pub driver: serde_json::Value,
    #[serde(default, flatten)]
    pub kept: Kept,
}

/// The offsets and marks that the user has set on one controller.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Kept {
    /// What is added to the counts of each axis, or to the position of a virtual one.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub offsets: BTreeMap<String, f64>,
    /// For each named position, the counts of each axis.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub marks: BTreeMap<String, BTreeMap<String, f64>>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct SavedAxis {
    pub counts: f64,
    /// Whether it may have left that position.
    pub moving: bool,
    pub trusted: bool,
    pub homed: bool,
    pub counts_from_home: bool,
    pub armed: bool,
    /// Whether some rig file's rules count from its origin.
    #[serde(default)]
    pub guarded: bool,
    /// Where it rested when it lost its origin.
    pub last_seen: Option<f64>,
}

impl SavedAxis {
    pub fn last_known_place(&self) -> Option<f64> {
        match self.trusted {
            true => (!self.moving && !self.armed).then_some(self.counts),
            false => self.last_seen,
        }
    }

    pub fn restart(&mut self) {
        let (Self { counts_from_home, guarded, .. }, last_seen) = (*self, self.last_known_place());
        *self = Self { counts_from_home, guarded, last_seen, ..Self::default() };
    }
}

impl Saved {
    pub fn agrees_but_for_positions(&self, other: &Self) -> bool {
        let [ours, theirs] = [self, other].map(|saved| {
            let mut saved = saved.clone();
            saved.axes.values_mut().for_each(|axis| (axis.counts, axis.moving) = (0.0, false));
            saved
        });
        ours == theirs
    }
}

#[derive(Serialize, Deserialize)]
struct Document<S> {
    format: String,
    version: Option<u32>,
    /// Tells a pseudo-terminal from earlier ones of the same name.
    instance: Option<String>,
    #[serde(flatten)]
    saved: S,
}

/// One controller's state file. A failure to read or write it is logged as a warning.
pub(super) struct StateFile {
    path: PathBuf,
    instance: Option<String>,
    /// What the file holds, if it is about this controller.
    on_disk: Option<Saved>,
    /// Whether a later release wrote it, so that it must be left as it is.
    is_newer: bool,
    is_unreadable: bool,
    has_warned: bool,
}

impl StateFile {
    /// What is on disk counts only if it is about one of these `models`.
    pub fn open(folder: &Path, identity: ControllerKey, models: [&String; 2]) -> Self {
        let safe = |c: char| if c.is_ascii_alphanumeric() { c.to_ascii_lowercase() } else { '-' };
        let name: String = identity.name.chars().map(safe).collect();
        let path = folder.join(format!("{}.json", &name[name.len().saturating_sub(200)..]));
        let instance = identity.instance;
        let mut file = Self {
            path,
            instance,
            on_disk: None,
            is_newer: false,
            is_unreadable: false,
            has_warned: false,
        };
        if file.path.exists() {
            match files::parse(&file.path.clone(), MAX_BYTES, |text| file.parse(text)) {
                Ok(saved) => file.on_disk = saved.filter(|saved| models.contains(&&saved.model)),
                Err(error) => {
                    file.is_unreadable = true;
                    log::warn!(
                        "{error}; a restart or a lost origin from before now cannot be known, so \
                         check the positions"
                    );
                }
            }
        }
        file
    }

    fn parse(&mut self, text: &str) -> Result<Option<Saved>> {
        let damaged = |why| ErrorKind::Invalid.error(format!("the state file is damaged ({why})"));
        let Document { version, instance, saved, .. } =
            serde_json::from_str::<Document<serde_json::Value>>(text).map_err(damaged)?;
        files::check_version(version.unwrap_or(1)).inspect_err(|_| self.is_newer = true)?;
        let saved = serde_json::from_value(saved).map_err(damaged)?;
        Ok((instance == self.instance).then_some(saved))
    }

    /// Whether there is no file for this controller, not even a damaged one.
    pub fn is_new(&self) -> bool {
        self.on_disk.is_none() && !self.is_unreadable
    }

    /// Whether a write has failed, or has been left out to spare a newer file.
    pub fn is_out_of_date(&self) -> bool {
        self.has_warned || self.is_newer
    }

    pub fn on_disk(&self) -> Option<&Saved> {
        self.on_disk.as_ref()
    }

    /// Writes it if it has changed, so that a crash leaves the old content or the new.
    pub fn write(&mut self, saved: &Saved) {
        if self.is_newer || self.on_disk.as_ref() == Some(saved) {
            return;
        }
        let (format, instance) = (FORMAT.to_owned(), self.instance.clone());
        let document = Document { format, version: Some(1), instance, saved };
        let text = serde_json::to_string_pretty(&document).unwrap_or_default() + "\n";
        let folder = self.path.parent().map_or(Ok(()), std::fs::create_dir_all);
        let folder = folder.map_err(|error| files::cannot_write(&self.path, error));
        if let Err(error) = folder.and_then(|()| files::write(&self.path, &text))
            && !std::mem::replace(&mut self.has_warned, true)
        {
            log::warn!(
                "{error}; the next program will not know of a restart or a lost origin, so point \
                 LEADSCREW_STATE at a folder that can be written"
            );
        }
        self.on_disk = Some(saved.clone());
    }
}
