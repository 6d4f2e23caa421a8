//! Giving a unit its stage's parameters, as Kinesis does on connecting.
//!
//! It happens once after each power-up, before the first motion or change of a setting. The unit
//! itself remembers that it has, so a speed that the user sets later outlives the program.

use leadscrew_protocol::apt::motor::{self, HomeParams, MoveRelParams, VelParams};

use super::Unit;
use super::motors::wire;
use crate::{ErrorKind, Result};

/// Left as the stored distance of a relative move, which a restart clears. Only a distance of zero
/// is replaced: any other is the user's, for a triggered move.
const SEEN: i32 = 7;
const CONFIGURED: i32 = 8;

impl Unit {
    fn mark(&mut self, axis: usize, distance: i32) -> Result<()> {
        if ![0, SEEN].contains(&self.get(axis, motor::ReqMoveRelParams)?.distance) {
            return Ok(());
        }
        let channel = self.motors[axis].channel.into();
        self.put(axis, &motor::SetMoveRelParams(MoveRelParams { channel, distance }))
    }

    /// Whether the first motor has lost its mark, which is then put back; `None` if it has no room
    /// for one.
    pub(super) fn lost_its_mark(&mut self) -> Result<Option<bool>> {
        // A second reading guards against a garbled first, and confirms a new mark.
        for _ in 0..3 {
            match self.get(0, motor::ReqMoveRelParams)?.distance {
                SEEN | CONFIGURED => return Ok(Some(std::mem::take(&mut self.restart_seen))),
                0 if self.get(0, motor::ReqMoveRelParams)?.distance == 0 => {
                    self.restart_seen = true;
                    self.motors.iter_mut().for_each(|motor| motor.configured = false);
                    self.mark(0, SEEN)?;
                }
                _ => {}
            }
        }
        Ok(std::mem::take(&mut self.restart_seen).then_some(true))
    }

    fn is_configured(&mut self, axis: usize) -> Result<bool> {
        let own = &self.motors[axis];
        let has_parameters =
            own.stage.is_some_and(|(stage, _)| stage.speed.or(stage.home_speed).is_some());
        let done = own.configured
            || !has_parameters
            || self.get(axis, motor::ReqMoveRelParams)?.distance == CONFIGURED;
        self.motors[axis].configured = done;
        Ok(done)
    }

    /// The parameters that the next move will have. Reading them changes nothing.
    pub(super) fn coming_velocity(&mut self, axis: usize) -> Result<VelParams> {
        let mut params = self.get(axis, motor::ReqVelParams)?.0;
        if let (false, Some((stage, scale))) = (self.is_configured(axis)?, self.motors[axis].stage)
        {
            let (per_speed, per_acceleration) = self.motors[axis].factors()?;
            let or = |rate: Option<f64>, factor: f64, own| {
                rate.map_or(Ok(own), |rate| wire(rate * scale * factor, 1))
            };
            params.max_velocity = or(stage.speed, per_speed, params.max_velocity)?;
            params.acceleration = or(stage.acceleration, per_acceleration, params.acceleration)?;
        }
        Ok(params)
    }

    pub(super) fn configure(&mut self, axis: usize) -> Result<()> {
        let (false, Some((stage, scale))) = (self.is_configured(axis)?, self.motors[axis].stage)
        else {
            return Ok(());
        };
        let velocity = self.coming_velocity(axis)?;
        self.write_velocity(axis, &velocity)?;

        let mut home: HomeParams = self.get(axis, motor::ReqHomeParams)?.0;
        if let Some(speed) = stage.home_speed {
            home.home_velocity = wire(speed * scale * self.motors[axis].factors()?.0, 1)?;
        }
        if let Some((direction, switch, offset)) = stage.home {
            (home.home_dir, home.limit_switch, home.offset) =
                (direction, switch, wire(offset * scale, 0)?);
        }
        self.put(axis, &motor::SetHomeParams(home.clone()))?;
        let found = self.get(axis, motor::ReqHomeParams)?.0;
        if (found.home_dir, found.limit_switch, found.offset)
            != (home.home_dir, home.limit_switch, home.offset)
        {
            return Err(ErrorKind::Rejected
                .error("the controller did not take the stage's homing parameters"));
        }
        self.mark(axis, CONFIGURED)?;
        self.motors[axis].configured = true;
        Ok(())
    }
}
