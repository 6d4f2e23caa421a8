//! The selectors, shutters and hardware sequences of a server's rig.

use serde_json::json;

use super::{Remote, exact};
use crate::rig::backend::{Parts, SequenceAction, ShutterAction};
use crate::{Pending, Quantity, Result};

impl Parts for Remote {
    fn slot(&self, selector: usize) -> Result<Option<u32>> {
        self.ask("slot", json!({ "selector": self.info.selectors[selector].name }))
    }

    fn start_select(&self, selector: usize, slot: u32) -> Result<Pending<u32>> {
        let selector = &self.info.selectors[selector].name;
        self.start("select", json!({ "selector": selector, "slot": slot }))
    }

    fn is_open(&self, shutter: usize) -> Result<bool> {
        self.ask("is_open", json!({ "shutter": self.info.shutters[shutter].name }))
    }

    fn start_shutter(&self, shutter: usize, action: ShutterAction) -> Result<Pending<()>> {
        let shutter = &self.info.shutters[shutter].name;
        match action {
            ShutterAction::Set { open } => {
                self.start("set_open", json!({ "shutter": shutter, "open": open }))
            }
            ShutterAction::Expose(time) => {
                let time = format!("{}s", time.as_secs_f64());
                self.start("expose", json!({ "shutter": shutter, "time": time }))
            }
        }
    }

    fn load_sequence(&self, axes: &[usize], points: &[Vec<Quantity>]) -> Result<()> {
        let written = |point: &Vec<Quantity>| point.iter().copied().map(exact).collect();
        let points: Vec<Vec<_>> = points.iter().map(written).collect();
        self.ask("load_sequence", json!({ "axes": self.axis_names(axes), "points": points }))
    }

    fn run_sequence(&self, controller: usize, action: SequenceAction) -> Result<usize> {
        let action = match action {
            SequenceAction::Arm(trigger) => json!({ "arm": trigger }),
            SequenceAction::Trigger => json!("trigger"),
            SequenceAction::Pointer => json!("pointer"),
            SequenceAction::Disarm => json!("disarm"),
        };
        let params = json!({ "controller": self.controller_name(controller), "action": action });
        Ok(self.ask::<Option<usize>>("sequence", params)?.unwrap_or(0))
    }
}
