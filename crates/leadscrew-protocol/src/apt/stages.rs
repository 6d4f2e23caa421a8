//! The stages and actuators, with their scales. Lengths are in mm and angles in degrees.
//!
//! A value that no source gives is left out.

use super::Drive;
use super::Drive::{Brushless, Dc, Stepper};
use super::motor::{HomeDirection, HomeSwitch};
use crate::{Error, Result, text};

/// One kind of stage or actuator.
#[derive(Debug, PartialEq)]
#[non_exhaustive]
pub struct Stage {
    /// Its part number.
    pub name: &'static str,
    /// Whether it turns, and so works in degrees.
    pub rotary: bool,
    /// The length of its travel from home.
    pub travel: Option<f64>,
    /// A safe speed, per second.
    pub speed: Option<f64>,
    /// A safe acceleration, per second squared.
    pub acceleration: Option<f64>,
    /// A safe speed for homing.
    pub home_speed: Option<f64>,
    /// Which way it homes, to which switch, and how far from the switch home is.
    pub home: Option<(HomeDirection, HomeSwitch, f64)>,
    /// Any stepper is `Drive::Stepper` here.
    motor: Drive,
    /// Encoder counts, or a stepper's full steps, per unit.
    gearing: f64,
}

const fn stage(name: &'static str, motor: Drive, gearing: f64) -> Stage {
    let (travel, speed, acceleration, home_speed, home) = (None, None, None, None, None);
    Stage { name, rotary: false, travel, speed, acceleration, home_speed, home, motor, gearing }
}

/// A stage that a 200-step motor moves by `pitch` in a turn.
const fn screw(name: &'static str, pitch: f64) -> Stage {
    stage(name, Stepper, 200.0 / pitch)
}

/// 512 counts a turn through a gearhead of 67.49016, which the manual rounds to 67.
const Z8: f64 = 34_554.96;
const PRM1: f64 = 1_919.641_857_862_339;
const ZST: f64 = 24.0 * 40.866;
const ZFS: f64 = 24.0 * 400.0 / 9.0;
/// One turn a second of a 200-step motor, on the wire at 2048 microsteps.
const TURN: f64 = 21_987_328.0;

/// Every known stage.
#[rustfmt::skip]
pub static STAGES: &[Stage] = &[
    stage("Z806", Dc, Z8).travel(6.0),
    stage("Z812", Dc, Z8).travel(12.0),
    stage("Z825", Dc, Z8).travel(25.0),
    stage("Z906", Dc, Z8).travel(6.0),
    stage("Z912", Dc, Z8).travel(12.0),
    stage("Z925", Dc, Z8).travel(25.0),
    stage("MTS25-Z8", Dc, Z8).travel(25.0),
    stage("MTS50-Z8", Dc, Z8).travel(50.0),
    stage("MTS100-Z8", Dc, Z8).travel(100.0),
    stage("Z606", Dc, 24_600.0).travel(6.0),
    stage("Z612", Dc, 24_600.0).travel(12.0),
    stage("Z625", Dc, 24_600.0).travel(25.0),
    stage("PRM1-Z8", Dc, PRM1).rotary(),
    stage("PRMTZ8", Dc, PRM1).rotary(),
    // The manual's 12288 counts are per turn of the worm, which is 7.5 degrees.
    stage("CR1-Z7", Dc, 12_288.0 / 7.5).rotary(),

    stage("DDSM50", Brushless, 2_000.0).travel(50.0),
    stage("DDSM100", Brushless, 2_000.0).travel(100.0),
    stage("DDS220", Brushless, 20_000.0).travel(220.0),
    stage("DDS300", Brushless, 20_000.0).travel(300.0),
    stage("DDS600", Brushless, 20_000.0).travel(600.0),
    // Its two axes differ in travel, and each reports its own.
    stage("MLS203", Brushless, 20_000.0).moves(99.0, 10.0).homes_at(25.0),
    stage("DDR100", Brushless, 3_276_800.0 / 360.0).rotary(),
    stage("DDR05", Brushless, 2_000_000.0 / 360.0).rotary(),
    stage("DDR25", Brushless, 4_000.0).rotary(),

    stage("ZST6", Stepper, ZST).travel(6.0),
    stage("ZST13", Stepper, ZST).travel(13.0),
    stage("ZST25", Stepper, ZST).travel(25.0),
    stage("ZST206", Stepper, ZST).travel(6.0),
    stage("ZST213", Stepper, ZST).travel(13.0),
    stage("ZST225", Stepper, ZST).travel(25.0),
    stage("ZFS06", Stepper, ZFS).travel(6.0),
    stage("ZFS13", Stepper, ZFS).travel(13.0),
    stage("ZFS25", Stepper, ZFS).travel(25.0),
    screw("DRV001", 0.5),
    screw("DRV013", 1.0).travel(25.0),
    screw("DRV014", 1.0).travel(50.0),
    screw("DRV113", 1.25),
    screw("DRV114", 1.25),
    screw("DRV250", 1.0).moves(1.0, 1.0).homes_at(1.0),
    screw("NRT100", 1.0).travel(100.0),
    screw("NRT150", 1.0).travel(150.0),
    screw("LTS150", 1.0).travel(150.0),
    screw("LTS300", 1.0).travel(300.0),
    screw("MLJ050", 1.0).travel(50.0).homes_at(65_958_132.0 / TURN).home_offset(0.6),
    screw("FW103", 360.0).rotary(),
    screw("NR360", 360.0 / 66.0).rotary(),
    screw("HDR50", 360.0 / 66.0).rotary(),
    screw("K10CR1", 3.0).rotary().runs_at(10.0).homes_at(3.0 * 73_300_775.0 / TURN).home_offset(4.0),
];

impl Stage {
    const fn rotary(self) -> Self {
        Self { rotary: true, ..self }
    }

    const fn travel(self, travel: f64) -> Self {
        Self { travel: Some(travel), ..self }
    }

    const fn moves(self, speed: f64, acceleration: f64) -> Self {
        Self { speed: Some(speed), acceleration: Some(acceleration), ..self }
    }

    const fn runs_at(self, speed: f64) -> Self {
        Self { speed: Some(speed), ..self }
    }

    const fn homes_at(self, speed: f64) -> Self {
        Self { home_speed: Some(speed), ..self }
    }

    const fn home_offset(self, offset: f64) -> Self {
        Self { home: Some((HomeDirection::Reverse, HomeSwitch::Reverse, offset)), ..self }
    }

    /// Finds a stage by its part number. Case and hyphens do not matter, and nor do the endings
    /// of variants that have the same drive: `/M`, `B`, `BV` and `S`.
    pub fn named(name: &str) -> Result<&'static Self> {
        let plain =
            |name: &str| name.to_ascii_uppercase().replace("/M", "").replace(['-', ' '], "");
        let wanted = plain(name);
        let matches = |stage: &&Self| {
            let ending = wanted.strip_prefix(&plain(stage.name));
            ending.is_some_and(|ending| ["", "B", "BV", "S"].contains(&ending))
        };
        STAGES.iter().find(matches).ok_or_else(|| {
            Error::Invalid(text::unknown("stage", name, STAGES.iter().map(|stage| stage.name)))
        })
    }

    /// The stage that a DC cube's `stage_hint` names, if it is one of these.
    #[doc(hidden)]
    pub fn hinted(hint: u8) -> Option<&'static Self> {
        const FROM_5: [&str; 7] =
            ["CR1-Z7", "PRM1-Z8", "MTS25-Z8", "MTS50-Z8", "Z825", "Z812", "Z806"];
        Self::named(FROM_5.get(usize::from(hint.checked_sub(5)?))?).ok()
    }

    /// Counts per mm or per degree on a controller; `None` if it cannot drive this stage.
    pub fn counts_per_unit(&self, drive: Drive) -> Option<f64> {
        match (self.motor, drive) {
            (Stepper, Stepper) => Some(self.gearing * 128.0),
            (Stepper, Drive::FineStepper) => Some(self.gearing * 2048.0),
            (own, drive) => (own == drive).then_some(self.gearing),
        }
    }
}
