//! What the unit cannot report, kept between programs and across a replug.

use serde::{Deserialize, Serialize};

use super::Unit;
use super::motor::Level;

/// The entry of one axis in the state file.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Kept {
    /// Whether a motor that is found disabled has to stay so.
    was_in_use: bool,
    /// The stage whose parameters a motor was last given.
    set_up_for: Option<String>,
    level: Level,
    /// A piezo's, in counts and seconds.
    speed: Option<f64>,
    acceleration: Option<f64>,
}

impl Unit {
    pub(super) fn remembered(&self) -> serde_json::Value {
        let entries = self.channels.iter().filter_map(|own| {
            let (motor, pace) = (&own.memory.motor, own.memory.piezo.pace);
            let kept = Kept {
                was_in_use: motor.power.was_in_use,
                set_up_for: motor.set_up_for.clone(),
                level: motor.level.max(motor.recalled_level),
                speed: pace.speed,
                acceleration: pace.acceleration,
            };
            Some((own.axis.as_ref()?.name.clone(), serde_json::json!(kept)))
        });
        serde_json::Value::Object(entries.collect())
    }

    /// A unit that has restarted is disabled for no other reason than that.
    pub(super) fn take_over(&mut self, memory: &serde_json::Value) {
        for own in &mut self.channels {
            let entry = own.axis.as_ref().map(|axis| Kept::deserialize(&memory[&axis.name]));
            let Some(Ok(kept)) = entry else { continue };
            own.memory.piezo.recall_pace(kept.speed, kept.acceleration);
            own.memory.motor.set_up_for = kept.set_up_for;
            if !self.evidence.has_restarted {
                own.memory.motor.power.was_in_use |= kept.was_in_use;
                own.memory.motor.recalled_level = kept.level;
            }
        }
    }
}
