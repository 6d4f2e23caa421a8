//! What a [`Rig`](crate::Rig) is a handle to: controllers in this process, or a server.
//!
//! Parts are given by their index in [`RigInfo`]. Quantities stay as the caller gave them, since
//! counts would not survive being converted twice.

use std::any::Any;
use std::sync::Arc;
use std::time::Duration;

use leadscrew_protocol::{Decoded, Fields, Value};

use super::route::AxisSnapshot;
use crate::controller::Worker;
use crate::link::Clock;
use crate::{
    AxisStatus, Consent, Move, Pending, Positions, Quantity, Reading, Result, RigInfo, SettingInfo,
    Trigger,
};

pub(crate) trait Backend: Axes + Parts + Send + Sync {
    fn info(&self) -> &RigInfo;
    fn clock(&self) -> &Clock;
    /// Does now what dropping it would do. It may be called again.
    fn close(&self);
    /// The open controller, if it is in this process.
    fn worker(&self, controller: usize) -> Result<&Arc<Worker>>;

    fn settings(&self, controller: usize) -> Result<Vec<SettingInfo>>;
    fn get(&self, controller: usize, name: &str) -> Result<Reading>;
    fn set(
        &self,
        controller: usize,
        name: &str,
        value: &Value,
        consent: Consent,
    ) -> Result<Reading>;
    fn send(
        &self,
        controller: usize,
        name: &str,
        fields: &Fields,
        consent: Consent,
    ) -> Result<Vec<Decoded>>;
}

pub(crate) trait Axes {
    fn positions(&self, axes: &[usize]) -> Result<Positions>;
    fn status(&self, axis: usize) -> Result<AxisStatus>;
    /// What planning needs to know about each of `axes`.
    fn snapshots(&self, axes: &[usize]) -> Result<Vec<AxisSnapshot>>;

    fn start_move(&self, request: &Move) -> Result<Pending<Positions>>;
    /// Homes the axes one after another.
    fn start_home(&self, axes: &[usize], consent: Consent) -> Result<Pending<Positions>>;
    fn start_jog(&self, axis: usize, velocity: Quantity) -> Result<Pending<Positions>>;
    /// With `None`, stops all that moves, be it an axis or not.
    fn start_stop(&self, axes: Option<&[usize]>) -> Pending<Positions>;
    /// Checks all of them before it sets any. `None` accepts a position as it reads.
    fn set_positions(&self, positions: &[(usize, Option<Quantity>)]) -> Result<Positions>;

    /// A reading that may be shared with other watchers.
    fn recent_status(&self, axis: usize) -> Result<AxisStatus> {
        self.status(axis)
    }

    /// Keeps other programs from moving `axes` until the result is dropped. An open port does that
    /// already.
    fn claim(&self, _axes: &[usize]) -> Result<Arc<dyn Any + Send + Sync>> {
        Ok(Arc::new(()))
    }
}

pub(crate) trait Parts {
    fn slot(&self, selector: usize) -> Result<Option<u32>>;
    fn start_select(&self, selector: usize, slot: u32) -> Result<Pending<u32>>;
    fn is_open(&self, shutter: usize) -> Result<bool>;
    fn start_shutter(&self, shutter: usize, action: ShutterAction) -> Result<Pending<()>>;

    /// Each point holds a position for each of `axes`.
    fn load_sequence(&self, axes: &[usize], points: &[Vec<Quantity>]) -> Result<()>;
    /// Returns the pointer after [`SequenceAction::Pointer`], and otherwise 0.
    fn run_sequence(&self, controller: usize, action: SequenceAction) -> Result<usize>;
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum ShutterAction {
    Set { open: bool },
    Expose(Duration),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum SequenceAction {
    Arm(Trigger),
    Trigger,
    Pointer,
    Disarm,
}
