//! The axes of a server's rig.

use std::any::Any;
use std::sync::Arc;
use std::time::Duration;

use serde::Deserialize;
use serde_json::json;

use super::connection::Call;
use super::{Remote, exact};
use crate::controller::Trust;
use crate::rig::backend::Axes;
use crate::rig::route::AxisSnapshot;
use crate::{
    AxisStatus, ByAxis, Consent, Error, ErrorKind, Move, Pending, Position, Positions, Profile,
    Quantity, Result,
};

/// How long to wait to hear that a claim is over, so that the next program finds the axes free.
const RELEASE: Duration = Duration::from_secs(5);

/// A claim, which is a call that lasts until it is cancelled.
pub(super) struct Claimed(Pending<()>);

impl Claimed {
    pub fn has_lapsed(&self) -> bool {
        self.0.result().is_some()
    }
}

impl Drop for Claimed {
    fn drop(&mut self) {
        self.0.cancel();
        self.0.wait_timeout(RELEASE);
    }
}

#[derive(Clone, Deserialize)]
struct State {
    axes: ByAxis<Watched>,
}

#[derive(Clone, Deserialize)]
struct Watched {
    value: Option<AxisStatus>,
    stale: bool,
    error: Option<Error>,
}

impl Remote {
    /// One axis's share of an answer.
    fn share<T: Clone>(&self, answer: &ByAxis<T>, axis: usize) -> Result<T> {
        let name = &self.info.axes[axis].name;
        let missing = || ErrorKind::BadReply.error("the server left it out").on_axis(name);
        answer.get(name).cloned().ok_or_else(missing)
    }
}

impl Axes for Remote {
    fn positions(&self, axes: &[usize]) -> Result<Positions> {
        self.ask("positions", json!({ "axes": self.axis_names(axes) }))
    }

    fn status(&self, axis: usize) -> Result<AxisStatus> {
        self.share(&self.ask("status", json!({ "axes": self.axis_names(&[axis]) }))?, axis)
    }

    fn recent_status(&self, axis: usize) -> Result<AxisStatus> {
        match self.share(&self.ask::<State>("state", json!({}))?.axes, axis)? {
            Watched { error: Some(error), .. } => Err(error),
            Watched { value: Some(status), stale: false, .. } => Ok(status),
            _ => self.status(axis),
        }
    }

    /// Moves in progress are left out. The server counts them when it checks each move again.
    fn snapshots(&self, axes: &[usize]) -> Result<Vec<AxisSnapshot>> {
        let params = json!({ "axes": self.axis_names(axes) });
        let states: ByAxis<AxisStatus> = self.ask("status", params.clone())?;
        let profiles: ByAxis<Profile> = self.ask("profile", params)?;
        let snapshot = |&axis: &usize| {
            let (info, status) = (&self.info.axes[axis], self.share(&states, axis)?);
            Ok(AxisSnapshot {
                position: info.value_at(status.position.counts),
                tolerance: info.tolerance,
                unhomed: status.homed == Some(false),
                trust: if status.trusted { Trust::Trusted } else { Trust::LostEarlier },
                cure: status.cure.unwrap_or_else(|| "home it, or declare its position".into()),
                profile: self.share(&profiles, axis)?,
                ..AxisSnapshot::default()
            })
        };
        axes.iter().map(snapshot).collect()
    }

    fn start_move(&self, request: &Move) -> Result<Pending<Positions>> {
        let (mut params, mut names) = (json!({ "to": {}, "by": {} }), Vec::new());
        for (target, resolved) in request.targets.iter().zip(request.resolve(&self.info)?) {
            let name = &self.info.axes[resolved.axis].name;
            params[if target.relative { "by" } else { "to" }][name] = exact(target.quantity).into();
            names.push(name.clone());
        }
        Ok(self.start::<Positions>("move", params)?.map(|reached| Ok(reached?.only(names))))
    }

    fn start_home(&self, axes: &[usize], consent: Consent) -> Result<Pending<Positions>> {
        let mut params = json!({ "axes": self.axis_names(axes) });
        // An older server refuses a key that it does not know.
        if consent == Consent::Given {
            params["force"] = true.into();
        }
        self.start("home", params)
    }

    fn start_jog(&self, axis: usize, velocity: Quantity) -> Result<Pending<Positions>> {
        let params = json!({ "axis": self.info.axes[axis].name, "speed": exact(velocity) + "/s" });
        self.start("jog", params)
    }

    fn start_stop(&self, axes: Option<&[usize]>) -> Pending<Positions> {
        let params = json!({ "axes": axes.map(|axes| self.axis_names(axes)) });
        let sent = self.connection().and_then(|connection| connection.send("stop", &params));
        sent.as_ref().map(Call::outcome).unwrap_or_else(|error| {
            let (promise, failed) = Pending::new(&self.clock);
            promise.keep(Err(error.clone()));
            failed
        })
    }

    fn set_positions(&self, positions: &[(usize, Option<Quantity>)]) -> Result<Positions> {
        let (mut given, mut done) = (ByAxis::default(), Positions::default());
        for &(axis, position) in positions {
            let info = &self.info.axes[axis];
            let Some(position) = position else {
                let accepted: Position =
                    self.ask("accept_position", json!({ "axis": info.name }))?;
                done.extend([(&info.name, accepted)]);
                continue;
            };
            info.place(position)?;
            given.extend([(&info.name, exact(position))]);
        }
        match Vec::from_iter(given.iter())[..] {
            [] => {}
            [(axis, position)] => {
                let params = json!({ "axis": axis, "position": position });
                done.extend([(axis, self.ask::<Position>("set_position", params)?)]);
            }
            _ => done.extend(self.ask::<Positions>("set_positions", json!({ "to": given }))?),
        }
        Ok(done)
    }

    fn claim(&self, axes: &[usize]) -> Result<Arc<dyn Any + Send + Sync>> {
        let program = std::env::current_exe().unwrap_or_default();
        let program = program.file_stem().unwrap_or_default().to_string_lossy();
        let name = format!("{program} (process {})", std::process::id());
        let params = json!({ "axes": self.axis_names(axes), "name": name });
        let claim = Arc::new(Claimed(self.start("claim", params)?));
        let mut claims = self.claims.lock();
        claims.retain(|claim| claim.strong_count() > 0);
        claims.push(Arc::downgrade(&claim));
        Ok(claim)
    }
}
