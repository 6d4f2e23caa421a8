//! The autofocus controller, above a sample whose image is sharpest at one height.

use leadscrew_protocol::ludl::high::{FocusCommand, Magnification, Refusal};
use leadscrew_protocol::ludl::low::FocusStatus;

use super::motors::{AXES, Answer};
use crate::board::Board;
use crate::mechanics::{Ramp, Stage};

/// The index of the focus motor's stage.
pub(super) const STAGE: usize = AXES.len();
/// The true position of best focus.
const PEAK: f64 = 1500.0;
const SCAN: Ramp = Ramp { speed: 20_000.0, acceleration: 4e6, start_speed: 5000.0 };

pub(super) struct Focus {
    samples: u8,
    found: bool,
}

impl Focus {
    pub const AT_POWER_UP: Self = Self { samples: 35, found: false };

    pub fn add_stage(board: &mut Board) {
        board.stages.push(Stage::new("f", -100_000.0..=100_000.0));
    }

    pub fn halt(&mut self, board: &mut Board) {
        self.found &= !board.stages[STAGE].is_moving();
        board.stages[STAGE].stop(SCAN);
    }

    pub fn status(&self, board: &Board) -> u8 {
        let stage = &board.stages[STAGE];
        match (stage.is_moving(), stage.is_stalled(), self.found) {
            (true, ..) => FocusStatus::BUSY,
            (_, true, _) => FocusStatus::STALLED,
            (.., true) => FocusStatus::FOUND | FocusStatus::CONTRAST_SEEN,
            _ => FocusStatus::NOT_FOUND,
        }
        .bits()
    }

    pub fn run(&mut self, command: FocusCommand, board: &mut Board) -> Answer {
        let stage = &mut board.stages[STAGE];
        let (here, peak) = (stage.counter(), stage.counter_at(PEAK));
        match command {
            FocusCommand::Focus(focus) => {
                let coarse_step = match focus.magnification {
                    Some(Magnification::High) => 48.0,
                    Some(Magnification::Low) => 700.0,
                    _ => 192.0,
                };
                let reach = coarse_step * f64::from(self.samples) / 2.0;
                self.found = (peak - here).abs() <= reach;
                let legs = [here - reach, here + reach, if self.found { peak } else { here }];
                stage.move_via(&legs.map(|leg| (leg, SCAN)), Default::default());
            }
            FocusCommand::WriteSampleCount(write) => self.samples = write.count,
            FocusCommand::ReadSampleCount(_) => return Ok(self.samples.to_string()),
            FocusCommand::ReadSignal(_) => {
                return Ok((4000.0 / (1.0 + ((peak - here) / 500.0).powi(2))).round().to_string());
            }
            FocusCommand::ReadProfileDistances(_) => return Ok("48 192 700 8 32 128".to_owned()),
            _ => return Err(Refusal::UNKNOWN_COMMAND),
        }
        Ok(String::new())
    }
}
