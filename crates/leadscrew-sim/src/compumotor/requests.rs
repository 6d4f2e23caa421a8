//! The requests that read the card's state.

use leadscrew_protocol::compumotor::*;
use leadscrew_protocol::declare::I48;

use super::card::Card;
use super::motor::{HOME_SWITCH, at_limit, here};
use crate::board::Board;

impl Card {
    pub fn request(&mut self, request: &Request, board: &Board) {
        use Request as R;
        let status = self.motion_status(board);
        let has = |bit| Flag(status.contains(bit));
        let steps = |origin| self.steps_from(origin, board);
        let (rates, velocity) = (self.motor.rates, board.stages[0].velocity());
        match request {
            R::ReadDistanceMoved(r) => {
                self.answer(r, Distance { steps: steps(self.motor.began) as i32 });
            }
            R::ReadDistanceLeft(r) => {
                let left = self.motor.target.map_or(0.0, |target| {
                    (target - here(board)) * (target - self.motor.began).signum()
                });
                self.answer(r, Distance { steps: left as i32 });
            }
            R::ReadPositionFromHome(r) => {
                self.answer(r, Position { steps: I48(steps(self.motor.home)) });
            }
            R::ReadPosition(r) => self.answer(r, Position { steps: I48(steps(self.motor.zero)) }),
            R::ReadDirection(r) => self.answer(r, has(MotionStatus::NEGATIVE)),
            R::ReadTravelDirection(r) => self.answer(r, has(MotionStatus::NEGATIVE)),
            R::ReadVelocity(r) if self.stream.mode() == Mode::Indexer => {
                let velocity = (velocity.abs() * rates.ranges.velocity_scale()).round() as u32;
                self.answer(r, Velocity { ranges: rates.ranges, velocity });
            }
            R::ReadVelocity(_) => {
                let units = (velocity / self.stream.resolution()).round().clamp(-32767.0, 32767.0);
                let velocity = StreamVelocity::new(units as i64).unwrap_or_default();
                self.answer(&ReadStreamVelocity, velocity);
            }
            R::ReadAcceleration(r) => {
                let Rates { ranges, acceleration, .. } = rates;
                self.answer(r, Acceleration { ranges, acceleration });
            }
            R::ReadStatus(r) => self.answer(r, status),
            R::ReadLimits(r) => {
                let mut limits = Limits::empty();
                limits.set(Limits::POSITIVE, status.contains(MotionStatus::POSITIVE_LIMIT));
                limits.set(Limits::NEGATIVE, status.contains(MotionStatus::NEGATIVE_LIMIT));
                self.answer(r, limits);
            }
            R::ReadHomeSwitch(r) => self.answer(r, has(MotionStatus::HOME_SWITCH)),
            R::ReadMoving(r) => self.answer(r, has(MotionStatus::MOVING)),
            R::ReadCruising(r) => self.answer(r, has(MotionStatus::CRUISING)),
            R::ReadAccelerating(r) => self.answer(r, has(MotionStatus::ACCELERATING)),
            R::ReadDecelerating(r) => self.answer(r, has(MotionStatus::DECELERATING)),
            R::ReadMode(r) => self.answer(r, self.stream.report.clone()),
            R::ReadMove(r) if r.number == 0 || self.stream.mode() == Mode::Indexer => {
                if let Some(stored) = self.motor.stored.get(&r.number) {
                    self.answer(r, stored.clone());
                }
            }
            R::ReadMovesReady(r) => self.answer(r, Flag(true)),
            R::ReadTriggers(r) => self.answer(r, Triggers::from(self.inputs.triggers & 0x3C)),
            R::ReadJoystickRequest(r) => self.answer(r, Flag(!self.inputs.joystick_request)),
            R::ReadOutputs(r) => self.answer(r, self.signals.outputs()),
            R::ReadFreeSpace(r) => {
                let free = BUFFER_SIZE - self.sequences.size() - self.stream.size();
                self.answer(r, FreeSpace { bytes: free as u32 });
            }
            R::ReadFirmware(_) if board.quirk("no-version") => {}
            R::ReadFirmware(r) => self.answer(r, Firmware { firmware: "94-003657-01A".into() }),
            _ => {}
        }
    }

    fn motion_status(&self, board: &Board) -> MotionStatus {
        let on_switch = HOME_SWITCH.contains(&here(board)) && !board.quirk("no-home-switch");
        let bits = [
            (MotionStatus::POSITIVE_LIMIT, at_limit(self.motor.side(false), board)),
            (MotionStatus::NEGATIVE_LIMIT, at_limit(self.motor.side(true), board)),
            (MotionStatus::HOME_SWITCH, on_switch),
            (MotionStatus::NEGATIVE, self.motor.negative),
            (MotionStatus::MOVING, self.is_moving(board)),
            (MotionStatus::CRUISING, self.holds(Condition::Cruising, board)),
            (MotionStatus::ACCELERATING, self.holds(Condition::Accelerating, board)),
            (MotionStatus::DECELERATING, self.holds(Condition::Decelerating, board)),
        ];
        bits.into_iter().filter(|(_, set)| *set).map(|(bit, _)| bit).collect()
    }
}
