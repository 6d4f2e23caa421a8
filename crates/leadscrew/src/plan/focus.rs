//! The focus that a run returns to, when its list does not give it.
//!
//! A run that is cut off while retracted would otherwise be resumed out of focus. So the height is
//! noted in a file beside the log, which is removed when the run is complete.

use std::path::{Path, PathBuf};

use crate::controller::Trust;
use crate::files::{self, Document, Node, quoted};
use crate::units::tidy;
use crate::{Axis, Quantity, Result, Rig, Span};

const TITLE: &str = "# leadscrew: the focus that this run returns to when it is resumed";

/// Heights of the retracting axis, in its unit.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Note {
    focus: f64,
    /// Where a failed move left it.
    left_at: Option<f64>,
}

pub(crate) struct Focus {
    pub axis: Axis,
    safe: Span,
    path: PathBuf,
    noted: Option<Note>,
}

impl Focus {
    /// `None` if nothing retracts for `moving`.
    pub fn of<'a>(
        rig: &Rig,
        log: &Path,
        mut moving: impl Iterator<Item = &'a Axis>,
    ) -> Option<Self> {
        let rule = rig.info().retract.as_ref()?;
        moving.find(|axis| rule.before.iter().any(|name| name == axis.name()))?;
        let mut path = log.as_os_str().to_owned();
        path.push(".focus");
        Some(Self {
            axis: rig.axis(&rule.axis).ok()?,
            safe: rule.safe,
            path: path.into(),
            noted: None,
        })
    }

    fn is_near(&self, a: f64, b: f64) -> bool {
        (a - b).abs() <= self.axis.info().tolerance + self.axis.info().resolution
    }

    fn is_retracted(&self, height: f64) -> bool {
        Span::at(height).is_within(self.safe, self.axis.info().tolerance)
    }

    /// Its last target if it is still on that, so that no error gathers. `None` if it has no origin.
    fn height(&self) -> Result<Option<f64>> {
        let snapshot = self.axis.snapshot()?;
        let is_known = snapshot.trust == Trust::Trusted && !snapshot.unhomed;
        let on_it = |setpoint: &f64| self.is_near(*setpoint, snapshot.position);
        Ok(is_known.then(|| snapshot.setpoint.filter(on_it).unwrap_or(snapshot.position)))
    }

    fn read(&self) -> Result<Option<Note>> {
        let info = self.axis.info();
        files::parse(&self.path, Document::MAX_BYTES, |text| {
            let document = Document::parse(text)?;
            let root = document.root(&["axis", "focus", "left_at"])?;
            let place =
                |node: Node<'_>| Ok(tidy(info.place(node.quantity(None)?)? + info.user_offset));
            let note = Note {
                focus: root.require("focus", place)?,
                left_at: root.read("left_at", place)?,
            };
            Ok((root.require("axis", Node::text)? == info.name).then_some(note))
        })
    }

    /// Where a resumed run has to take the axis. One that the user has refocused is left alone.
    pub fn to_restore(&self) -> Result<Option<Quantity>> {
        let (info, note) = (self.axis.info(), self.path.exists().then(|| self.read()));
        let note = note.transpose()?.flatten();
        let Some(height) = self.height()? else {
            // The check then refuses the run, and says how to give the axis an origin.
            return Ok(note.map(|note| Quantity::new(note.focus, info.unit)));
        };
        let (name, shown) = (&info.name, info.show(height));
        let Some(Note { focus, left_at }) = note else {
            if [self.safe.min, self.safe.max].iter().flatten().any(|end| self.is_near(*end, height))
            {
                log::warn!("{name} is retracted, and the run's focus is not known; refocus first");
            }
            return Ok(None);
        };
        // With a focus in the safe range, the run never retracted.
        let has_retracted = self.is_retracted(height) && !self.is_retracted(focus);
        if self.is_near(focus, height) {
            return Ok(None);
        } else if has_retracted || left_at.is_some_and(|at| self.is_near(at, height)) {
            log::info!("{name} returns from {shown} to the run's focus, {}", info.show(focus));
            return Ok(Some(Quantity::new(focus, info.unit)));
        }
        log::warn!("{name} stays at {shown}, though the run had it at {}", info.show(focus));
        Ok(None)
    }

    /// A move is about to start, after which the axis belongs at `focus`, or else where it is.
    pub fn note(&mut self, focus: Option<Quantity>) -> Result<()> {
        let focus = focus.map_or_else(|| self.height(), |focus| Ok(Some(focus.value)))?;
        let Some(focus) = focus else { return Ok(()) };
        match self.noted {
            Some(Note { focus: noted, left_at: None }) if self.is_near(noted, focus) => Ok(()),
            // Until it is back, the place that it was left at is still not the user's choice.
            None if self.read().is_ok_and(|old| old.is_some_and(|old| old.focus == focus)) => {
                self.noted = Some(Note { focus, left_at: None });
                Ok(())
            }
            _ => self.write(Note { focus, left_at: None }),
        }
    }

    /// That move has failed.
    pub fn note_failure(&mut self) {
        let Some((note, Ok(Some(height)))) = self.noted.map(|note| (note, self.height())) else {
            return;
        };
        if !self.is_near(height, note.focus) {
            let written = self.write(Note { left_at: Some(height), ..note });
            written.unwrap_or_else(|error| log::warn!("{error}"));
        }
    }

    fn write(&mut self, note: Note) -> Result<()> {
        files::check_replaceable(&self.path, "focus of a run", TITLE)?;
        let (name, unit) = (quoted(self.axis.name()), self.axis.info().unit);
        // Without its offset, a height stays the same place whatever the user calls zero.
        let line = |key: &str, height: f64| {
            format!("{key} = \"{}{unit}\"\n", tidy(height - self.axis.info().user_offset))
        };
        let mut text =
            format!("{TITLE}\nversion = 1\naxis = {name}\n{}", line("focus", note.focus));
        text.extend(note.left_at.map(|height| line("left_at", height)));
        self.noted = Some(note);
        files::write(&self.path, &text)
    }

    /// The run is complete, or its list gives the height.
    pub fn forget(&mut self) {
        self.noted = None;
        if self.path.exists() && files::check_replaceable(&self.path, "focus", TITLE).is_ok() {
            let _ = std::fs::remove_file(&self.path);
        }
    }
}
