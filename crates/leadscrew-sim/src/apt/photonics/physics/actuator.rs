//! A piezo stack, with hysteresis and creep.

use std::time::Duration;

use super::lag;

/// The nominal travel, in steps of 100 nm.
pub const TRAVEL: u16 = 200;
/// How long a controller takes to zero the stack's gauge.
pub const ZEROING: Duration = Duration::from_secs(12);

/// The share of the extension that lags behind a reversal.
const HYSTERESIS: f64 = 0.4;
/// How far the drive must reverse before that share follows, as a fraction of the rated voltage.
const PLAY: f64 = 0.1;
/// The share of the extension that arrives slowly.
const CREEP: f64 = 0.02;
const CREEP_SECONDS: f64 = 20.0;
/// A stack goes further than its nominal travel, so that a closed loop can reach all of it.
const HEADROOM: f64 = 1.1;

/// A piezo stack. Drive is a fraction of its rated voltage, extension of its nominal travel.
#[derive(Debug, Clone, Default)]
pub struct Actuator {
    drive: f64,
    played: f64,
    crept: f64,
}

impl Actuator {
    pub fn apply(&mut self, drive: f64) {
        self.drive = drive;
        self.played = self.played.clamp(drive - PLAY, drive + PLAY);
    }

    pub fn creep(&mut self, seconds: f64) {
        self.crept = lag(self.crept, self.drive, seconds, CREEP_SECONDS);
    }

    pub fn extension(&self) -> f64 {
        let prompt = 1.0 - HYSTERESIS - CREEP;
        HEADROOM * (prompt * self.drive + HYSTERESIS * self.played + CREEP * self.crept)
    }

    /// The extension that `drive` is sure to give.
    pub fn reach(drive: f64) -> f64 {
        let mut fresh = Self::default();
        fresh.apply(drive);
        fresh.extension()
    }

    /// The drive between `low` and `high` that would come closest to giving `extension`.
    pub fn drive_for(&self, extension: f64, mut low: f64, mut high: f64) -> f64 {
        for _ in 0..40 {
            let mut trial = self.clone();
            trial.apply(low.midpoint(high));
            *(if trial.extension() < extension { &mut low } else { &mut high }) = trial.drive;
        }
        low
    }
}
