//! One of a rig's axes, tied to its controller.

use std::sync::Arc;

use parking_lot::Mutex;

use crate::controller::{Mailbox, Session, Trust, Worker};
use crate::error::find;
use crate::{AxisInfo, AxisStatus, Result};

pub(crate) struct Binding {
    pub info: Arc<AxisInfo>,
    pub mailbox: Mailbox,
    /// Its index on its controller.
    pub index: usize,
    /// Whether some rule of the rig depends on where it really is.
    pub is_guarded: bool,
    /// The last counts known when its latest leg ended, however it did.
    pub ended_at: Mutex<Option<f64>>,
    /// Whether the user has left its tolerance to the controller.
    follows_tolerance: bool,
}

impl Binding {
    pub fn new(info: &AxisInfo, worker: &Worker, is_guarded: bool) -> Result<Self> {
        let (index, native) =
            find("axis", &info.channel, &worker.description.axes, |native| &native.name)?;
        let (channel, name) = (native.name.clone(), info.name.clone());
        drop(worker.mailbox.ask(|session| Ok(session.axis_names.insert(channel, name))));
        Ok(Self {
            info: Arc::new(info.clone()),
            mailbox: worker.mailbox.clone(),
            index,
            is_guarded,
            ended_at: Mutex::default(),
            follows_tolerance: (info.tolerance / info.step.abs() - native.tolerance).abs() < 1e-6,
        })
    }

    /// How near its target a move must end just now, in counts.
    pub fn tolerance(&self, session: &mut Session) -> f64 {
        match self.follows_tolerance {
            true => session.tolerance(self.index),
            false => self.info.tolerance / self.info.step.abs(),
        }
    }

    /// Where homing leaves the counter, if it sets the origin.
    pub fn home_counts(&self, session: &Session) -> Option<f64> {
        let own = session.description.axes[self.index].home_is_zero.then_some(0.0);
        self.info.home_position.map(|position| self.info.to_counts(position)).or(own)
    }

    /// Whether homing gives it back the origin that its rules count from. That of an axis which has
    /// never been homed may be anywhere.
    pub fn homing_restores_origin(&self, session: &mut Session) -> bool {
        let counts_from_home = self.info.home_position.is_some()
            || self.info.require_homing
            || session.axis(self.index).counts_from_home();
        let is_guarded = self.is_guarded || session.axis(self.index).is_guarded();
        self.home_counts(session).is_some() && (counts_from_home || !is_guarded)
    }

    pub fn status(&self, session: &mut Session) -> Result<AxisStatus> {
        let mut state = session.state(self.index)?;
        let known = session.axis(self.index);
        state.homed = known.homed(self.info.require_homing);
        let cure = (known.trust() != Trust::Trusted).then(|| self.cure(session));
        Ok(self.info.status(&state, cure))
    }

    /// What to do about a lost origin. Doing it must be safe, so homing is named only where it helps.
    pub fn cure(&self, session: &mut Session) -> String {
        match self.homing_restores_origin(session) {
            true => "home it".to_owned(),
            false => self.cure_other_than_homing(session),
        }
    }

    pub fn cure_other_than_homing(&self, session: &mut Session) -> String {
        let (name, info) = (&self.info.name, &self.info);
        let last_seen = session.axis(self.index).last_seen().filter(|counts| counts.abs() >= 1.0);
        let last_seen = last_seen.map(|counts| info.show(info.position(counts).value));
        let last_seen = last_seen.map(|at| format!(" (it was last seen at {at})"));
        let offset = match session.description.axes[self.index].only_zeroes {
            true => ", make that its `offset` in the rig file, and only then",
            false => " and",
        };
        format!(
            "homing does not restore that, so find out where it really is{}{offset} declare that \
             (`zero {name}=POSITION`), or if its counter is right, say so (`zero --accept {name}`)",
            last_seen.unwrap_or_default()
        )
    }
}
