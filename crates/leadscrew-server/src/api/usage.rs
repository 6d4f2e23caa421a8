//! What follows from a call's declared [`Usage`]: what it needs of the claims, which controllers it
//! waits for, and what it changes for watchers.

use std::sync::Arc;

use leadscrew::call::{Parts, Usage};
use leadscrew::{InstrumentInfo, Result, Role};

use super::Service;
use crate::control::Use;
use crate::shown_name;

impl Service {
    /// How a call uses which axes, by the rig's own names for them.
    pub(super) fn needs(&self, usage: &Usage) -> Result<(Use, Vec<String>)> {
        let info = self.rig.info();
        let (kind, axes) = match usage {
            Usage::Reads(_) | Usage::Stops | Usage::Selects { .. } | Usage::Switches { .. } => {
                (Use::Free, Vec::new())
            }
            Usage::Exposes => return Ok((Use::Exposes, Vec::new())),
            Usage::Moves(parts) | Usage::Homes(parts) => (Use::Moves, self.axes_of(parts)?),
            Usage::Redefines(parts) | Usage::Adjusts(parts) | Usage::Bypasses(parts) => {
                (Use::Adjusts, self.axes_of(parts)?)
            }
            Usage::Claims(parts, name) => {
                return Ok((Use::Claims(shown_name(name)), self.axes_of(parts)?));
            }
            // The run itself refuses an axis that the rig lacks, and says how to name another.
            Usage::Runs(axes) => {
                let known = axes.iter().filter(|axis| info.axis(axis).is_ok()).cloned();
                (Use::Runs, self.axes_of(&Parts::Axes(Some(known.collect())))?)
            }
            // With no axes, a stop of everything must still reach it.
            Usage::Scans(names) => {
                let each =
                    names.iter().map(|name| Ok(self.needs(&self.usage_of_dimension(name))?.1));
                return Ok((Use::Runs, each.collect::<Result<Vec<_>>>()?.concat()));
            }
            Usage::Sets { controller, name } => {
                let settings = self.rig.controller(controller)?.settings()?;
                let setting = settings.iter().find(|known| known.name.eq_ignore_ascii_case(name));
                let axes = match name.split_once('.').and_then(|(axis, _)| info.axis(axis).ok()) {
                    Some(axis) => vec![axis.name.clone()],
                    None if setting.is_some_and(|line| line.role == Role::Io) => Vec::new(),
                    None => self.axes_of(&Parts::Controller(controller.clone()))?,
                };
                (Use::Adjusts, axes)
            }
        };
        // An instrument may move what is no axis, and a stop of everything must still reach that.
        Ok((if axes.is_empty() && kind != Use::Moves { Use::Free } else { kind }, axes))
    }

    /// The rig's own names for the axes among `parts`.
    pub(super) fn axes_of(&self, parts: &Parts) -> Result<Vec<String>> {
        let info = self.rig.info();
        Ok(match parts {
            Parts::Nothing | Parts::Selector(_) | Parts::Shutter(_) => Vec::new(),
            Parts::Axes(axes) => {
                // Whoever uses a virtual axis uses its motors.
                let mut chosen = info.chosen_axes(axes.as_deref())?;
                let real = info.all_real_axes(chosen.clone());
                chosen.extend(Vec::from_iter(real.into_iter().filter(|own| !chosen.contains(own))));
                chosen.into_iter().map(|axis| info.axes[axis].name.clone()).collect()
            }
            Parts::Instrument(name) => {
                let moved = info.axes_moved_by(self.rig.instrument(name)?.info());
                moved.into_iter().map(|axis| info.axes[axis].name.clone()).collect()
            }
            Parts::Controller(_) | Parts::ControllerOf(_) => {
                let controllers = self.controllers_of(parts)?;
                let own = info.axes.iter().filter(|axis| controllers.contains(&axis.controller));
                own.map(|axis| axis.name.clone()).collect()
            }
        })
    }

    /// The rig's own names for the controllers of `parts`.
    pub(super) fn controllers_of(&self, parts: &Parts) -> Result<Vec<String>> {
        let (rig, info) = (&self.rig, self.rig.info());
        let mut controllers = match parts {
            Parts::Nothing => Vec::new(),
            Parts::Axes(axes) => {
                let chosen = info.all_real_axes(info.chosen_axes(axes.as_deref())?);
                chosen.into_iter().map(|axis| info.axes[axis].controller.clone()).collect()
            }
            Parts::Controller(name) => vec![rig.controller(name)?.name().to_owned()],
            Parts::ControllerOf(axis) => vec![info.axis(axis)?.controller.clone()],
            Parts::Instrument(name) => vec![rig.instrument(name)?.info().controller.clone()],
            Parts::Selector(name) => vec![rig.selector(name)?.info().controller.clone()],
            Parts::Shutter(name) => vec![rig.shutter(name)?.info().controller.clone()],
        };
        controllers.sort();
        controllers.dedup();
        Ok(controllers)
    }

    pub(super) async fn refresh_instruments(
        self: &Arc<Self>,
        is_changed: impl Fn(&InstrumentInfo) -> bool + Send + 'static,
    ) -> Result<()> {
        if !self.rig.info().instruments.iter().any(&is_changed) {
            return Ok(());
        }
        self.blocking(move |s| {
            s.monitor.refresh_instruments(is_changed);
            Ok(())
        })
        .await
    }

    /// Shows watchers what a call has changed, where polling would be late or would miss it.
    pub(super) async fn show_change(self: &Arc<Self>, usage: Usage) -> Result<()> {
        match usage {
            Usage::Homes(parts) | Usage::Redefines(parts) => {
                let axes = self.axes_of(&parts)?;
                self.blocking(move |s| axes.iter().try_for_each(|axis| s.monitor.refresh(axis)))
                    .await?;
            }
            Usage::Sets { controller, name } if name.to_ascii_lowercase().ends_with("speed") => {
                let refresh = move |s: &Self| {
                    s.rig.controller(&controller).map(|own| s.monitor.refresh_speeds(own.name()))
                };
                self.blocking(refresh).await?;
            }
            Usage::Sets { controller, name } => {
                let is_its = move |own: &InstrumentInfo| {
                    let name = name.to_ascii_lowercase();
                    own.controller.eq_ignore_ascii_case(&controller)
                        && own.watched.iter().any(|watched| name.ends_with(watched))
                };
                self.refresh_instruments(is_its).await?;
            }
            Usage::Scans(names) => {
                for name in names.iter().filter(|name| name.to_ascii_lowercase().ends_with("speed"))
                {
                    Box::pin(self.show_change(self.usage_of_dimension(name))).await?;
                }
            }
            Usage::Selects { selector, slot } => {
                self.monitor.note_slot(&self.rig.selector(&selector)?.info().name, slot);
            }
            Usage::Switches { shutter, open } => {
                self.monitor.note_shutter(&self.rig.shutter(&shutter)?.info().name, open);
            }
            Usage::Reads(_)
            | Usage::Stops
            | Usage::Moves(_)
            | Usage::Adjusts(_)
            | Usage::Exposes => {}
            Usage::Bypasses(_) | Usage::Claims(..) | Usage::Runs(_) => {}
        }
        Ok(())
    }
}
