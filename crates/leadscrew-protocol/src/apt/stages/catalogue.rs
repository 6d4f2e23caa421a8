//! The figures of each stage. Thorlabs' settings file and owners' drivers outrank the manual's
//! section 8, so each stage names its source.
//!
//! Where that file has several entries for a stage, the speed and acceleration are the lowest, and
//! the rest is that for a benchtop controller.

use super::Stage;
use crate::apt::Drive::{self, Brushless, Dc, Stepper};
use crate::apt::motor::SwitchMode::{self, Breaks, Ignore, Makes, MakesForHoming};
use crate::apt::motor::{HomeDirection, HomeSwitch};

const KINESIS: &str = "Kinesis 1.14.36, ThorlabsDefaultSettings.xml";
const KINESIS_AND_AMSIKKING: &str = "Kinesis 1.14.36, and amsikking's drivers";
const KINESIS_AND_MANUAL: &str = "Kinesis 1.14.36, and the protocol manual, issue 37, section 8";
const KINESIS_AND_MSL: &str = "Kinesis 1.14.36, and msl-equipment";
const KINESIS_AND_THORPY: &str = "Kinesis 1.14.36, and thorpy's MG17APTServer.ini";
const KINESIS_AND_XA: &str = "Kinesis 1.14.36, with the gearhead of Thorlabs' later XA simulator";
const AMSIKKING: &str = "amsikking's drivers";
const MANUAL: &str = "The protocol manual, issue 37, section 8";
const XA: &str = "Thorlabs' XA simulator";
const YATHORLIB: &str = "An owner's measurement, in YAThorLib";

/// 512 counts a turn through a gearhead that the 2018 manual rounds to 67.
const Z8: f64 = 34_554.96;
/// 48 counts a turn through 256:1.
const Z6: f64 = 12_288.0;
const PRM1: f64 = 1_919.641_857_862_339;
/// The manual gives the earlier ZST6 to ZST25 the gearing of the ZST2xx.
const ZST: f64 = 24.0 * 76.0 / 0.5;
const ZST2: f64 = 24.0 * 40.866;
const ZFS: f64 = 24.0 * 400.0 / 9.0;

/// Every known stage.
#[rustfmt::skip]
pub static STAGES: &[Stage] = &[
    z8("Z806", KINESIS_AND_MSL).travel(6.0).moves(2.3, 1.5).homes(1.0, 0.3),
    z8("Z812", KINESIS_AND_MSL).travel(12.0).moves(2.3, 1.5).homes(1.0, 0.3),
    z8("Z825", KINESIS_AND_MSL).travel(25.0).moves(2.2, 1.5).homes(1.0, 0.3),
    z8("Z906", KINESIS_AND_XA).travel(6.0).moves(2.3, 1.5).homes(1.0, 0.3),
    z8("Z912", KINESIS_AND_XA).travel(12.0).moves(2.3, 1.5).homes(1.0, 0.3),
    z8("Z925", KINESIS_AND_XA).travel(25.0).moves(2.2, 1.5).homes(1.0, 0.3),
    z8("MT1-Z8", KINESIS).travel(12.0).moves(2.3, 1.5).homes(1.0, 0.4),
    z8("MTS25-Z8", KINESIS_AND_MSL).travel(25.0).moves(2.4, 1.5).homes(1.0, 1.0),
    z8("MTS50-Z8", KINESIS_AND_MSL).travel(50.0).moves(2.4, 1.5).homes(1.0, 1.0),
    stage("MTS100-Z8", Dc, Z8, YATHORLIB).travel(100.0),
    z6("Z606").travel(6.0),
    z6("Z612").travel(12.0),
    z6("Z625").travel(25.0),
    stage("KVS30", Dc, 20_000.0, KINESIS_AND_MANUAL).travel(30.0).moves(2.0, 1.0).homes(1.0, 0.1).switches(Breaks, Breaks),
    stage("M30X", Dc, 10_000.0, KINESIS).swings(15.0).moves(2.3, 5.0).homes(1.0, 15.5).switches(Makes, Makes),
    mount("PRM1-Z8", Dc, PRM1, KINESIS).moves(10.0, 10.0),
    mount("PRMTZ8", Dc, Z8 / 18.0, KINESIS_AND_MSL).moves(10.0, 10.0).formerly(PRM1),
    mount("PRM1-Z7", Dc, Z6 / 18.0, KINESIS_AND_THORPY).moves(5.0, 5.0),
    cr1("CR1-Z6"),
    cr1("CR1-Z7"),
    tilt("GNL10-Z8", 512.0 * 67.0 / 1.52).swings(8.0).moves(2.0, 2.0).homes(0.5, 11.5),
    tilt("GNL18-Z8", 512.0 * 67.0 / 0.98).swings(5.0).moves(2.0, 2.0).homes(0.4, 6.2),
    tilt("PY004Z8-Pitch", 512.0 * 135.4664).swings(2.5).moves(1.0, 1.0).homes(0.5, 3.722),
    tilt("PY004Z8-Yaw", 512.0 * 75.8086).swings(4.0).moves(1.0, 1.0).homes(0.5, 7.238),

    // A brushless stage carries its own parameters.
    stage("DDSM50", Brushless, 2_000.0, MANUAL).travel(50.0),
    stage("DDSM100", Brushless, 2_000.0, MANUAL).travel(100.0),
    stage("DDS050", Brushless, 2_000.0, AMSIKKING).travel(50.0),
    stage("DDS100", Brushless, 2_000.0, AMSIKKING).travel(100.0),
    stage("DDS220", Brushless, 20_000.0, MANUAL).travel(220.0),
    stage("DDS300", Brushless, 20_000.0, MANUAL).travel(300.0),
    stage("DDS600", Brushless, 20_000.0, MANUAL).travel(600.0),
    // Its two axes differ in travel, and each reports its own.
    stage("MLS203", Brushless, 20_000.0, KINESIS),
    stage("DDR100", Brushless, 3_276_800.0 / 360.0, MANUAL).rotary(),
    stage("DDR05", Brushless, 2_000_000.0 / 360.0, MANUAL).rotary(),
    stage("DDR25", Brushless, 4_000.0, MANUAL).rotary(),

    zst("ZST6").travel(6.0),
    zst("ZST13").travel(13.0),
    zst("ZST25").travel(25.0),
    actuator("ZST206", ZST2).travel(6.0).moves(1.0, 0.5),
    actuator("ZST213", ZST2).travel(13.0).moves(1.0, 0.5),
    actuator("ZST225", ZST2).travel(25.0).moves(1.0, 0.5),
    actuator("ZFS06", ZFS).travel(6.0).moves(1.0, 1.0),
    actuator("ZFS13", ZFS).travel(13.0).moves(1.0, 1.0),
    actuator("ZFS25", ZFS).travel(25.0).moves(1.0, 0.1),
    screw("DRV001", 0.5).travel(8.0).moves(2.0, 4.0).homes(1.0, 0.5).switches(Breaks, Ignore),
    screw("DRV013", 1.0).travel(25.0).moves(2.0, 0.5).homes(1.0, 0.5).switches(Breaks, Breaks),
    screw("DRV014", 1.0).travel(50.0).moves(2.0, 0.5).homes(1.0, 0.1).switches(Breaks, Breaks),
    screw("DRV113", 1.25).travel(25.0).moves(2.0, 0.5).homes(1.0, 0.1).switches(Breaks, Breaks),
    screw("DRV114", 1.25).travel(50.0).moves(2.0, 0.5).homes(1.0, 0.1).switches(Breaks, Breaks),
    screw("DRV208", 0.5).travel(8.0).moves(2.0, 4.0).homes(1.0, 0.5).switches(Makes, Ignore),
    screw("DRV225", 1.0).travel(25.0).moves(20.0, 20.0).homes(1.0, 0.5).switches(Makes, Makes),
    screw("DRV250", 1.0).travel(50.0).moves(20.0, 20.0).homes(1.0, 0.1).switches(Makes, Makes),
    // These count the motor's steps, not their encoder's.
    screw("LNR50SE", 1.0).travel(50.0).moves(2.0, 0.5).homes(1.0, 0.1).switches(Breaks, Breaks),
    screw("LNR502E", 1.0).travel(50.0).moves(20.0, 20.0).homes(1.0, 0.1).switches(Makes, Makes),
    screw("NRT100", 1.0).travel(100.0).moves(4.0, 0.5).homes(1.0, 0.1).switches(Makes, Makes),
    screw("NRT150", 1.0).travel(150.0).moves(4.0, 0.5).homes(1.0, 0.1).switches(Makes, Makes),
    screw("PLS2", 0.3048).travel(25.0).moves(2.0, 2.0).homes(1.0, 0.01).switches(Makes, Makes),
    screw("PLS3", 0.3048).travel(25.0).moves(2.0, 2.0).homes(1.0, 0.01).switches(Makes, Makes),
    // With DRV001 actuators, or with DRV208s.
    nanomax("NanoMax300", 0.5, Breaks).travel(4.0).homes(1.0, 3.0),
    nanomax("NanoMax300-DRV208", 0.5, Makes).travel(4.0).homes(1.0, 3.0),
    nanomax("NanoMax600-XY", 0.75, Breaks).travel(4.0).homes(1.0, 5.5),
    nanomax("NanoMax600-XY-DRV208", 0.75, Makes).travel(4.0).homes(1.0, 5.5),
    nanomax("NanoMax600-Z", 0.5, Breaks).travel(4.0).homes(1.0, 3.0),
    nanomax("NanoMax600-Z-DRV208", 0.5, Makes).travel(4.0).homes(1.0, 3.0),
    nanomax("NanoMax600-Angle", 0.5, Breaks).rotary().travel(6.0).homes(1.0, 2.0),
    nanomax("NanoMax600-Angle-DRV208", 0.5, Makes).rotary().travel(6.0).homes(1.0, 2.0),
    lts("LTS150").travel(150.0),
    lts("LTS300").travel(300.0),
    lts("LTS150C").travel(150.0),
    lts("LTS300C").travel(300.0),
    stage("LTS450C", Stepper, 200.0, XA).travel(450.0),
    stage("LTS600C", Stepper, 200.0, XA).travel(600.0),
    jack("MLJ050"),
    jack("MLJ150"),
    screw("FW103", 360.0).rotary().moves(2000.0, 2000.0).homes(100.0, 52.0).switches(Makes, Makes),
    stage("FW6", Stepper, 200.0 / 360.0, XA).rotary(),
    stage("FW12", Stepper, 200.0 / 360.0, XA).rotary(),
    screw("NR360", 360.0 / 66.0).rotary().moves(4.0, 1.0).homes(6.0, 0.6).switches(Breaks, Ignore),
    screw("HDR50", 360.0 / 66.0).rotary().moves(50.0, 25.0).homes(6.0, 3.0).switches(Makes, Ignore),
    mount("K10CR1", Stepper, 200.0 / 3.0, KINESIS).moves(10.0, 10.0),
    mount("K10CR2", Stepper, 200.0 / 3.0, KINESIS).moves(10.0, 10.0),
];

const fn stage(name: &'static str, motor: Drive, gearing: f64, source: &'static str) -> Stage {
    Stage {
        name,
        rotary: false,
        travel: None,
        speed: None,
        acceleration: None,
        home_speed: None,
        home: None,
        switches: None,
        source,
        motor,
        gearing,
        former_gearing: None,
        centred: false,
    }
}

const fn z8(name: &'static str, source: &'static str) -> Stage {
    stage(name, Dc, Z8, source).switches(Makes, Makes)
}

const fn z6(name: &'static str) -> Stage {
    let stage = stage(name, Dc, Z6 / 0.5, KINESIS_AND_THORPY).formerly(24_600.0);
    stage.moves(0.3, 0.4).homes(0.25, 1.0).switches(Makes, Makes)
}

/// A rotation mount with one switch, which only marks home.
const fn mount(name: &'static str, motor: Drive, gearing: f64, source: &'static str) -> Stage {
    stage(name, motor, gearing, source).rotary().homes(10.0, 4.0).switches(MakesForHoming, Ignore)
}

/// The manual's 12288 counts are per turn of the worm, which is 7.5 degrees.
const fn cr1(name: &'static str) -> Stage {
    stage(name, Dc, Z6 / 7.5, KINESIS_AND_THORPY).rotary().moves(4.0, 4.0).switches(Ignore, Ignore)
}

const fn tilt(name: &'static str, gearing: f64) -> Stage {
    stage(name, Dc, gearing, KINESIS).rotary().switches(Makes, Makes)
}

const fn zst(name: &'static str) -> Stage {
    let stage = stage(name, Stepper, ZST, KINESIS_AND_THORPY).formerly(ZST2);
    stage.moves(0.25, 0.1).homes(0.25, 0.1).switches(Makes, Makes)
}

const fn actuator(name: &'static str, gearing: f64) -> Stage {
    stage(name, Stepper, gearing, KINESIS_AND_MSL).homes(0.5, 0.1).switches(Makes, Makes)
}

/// A stage that a 200-step motor moves by `pitch` in a turn.
const fn screw(name: &'static str, pitch: f64) -> Stage {
    stage(name, Stepper, 200.0 / pitch, KINESIS)
}

const fn nanomax(name: &'static str, pitch: f64, switch: SwitchMode) -> Stage {
    screw(name, pitch).moves(1.0, 4.0).switches(switch, Ignore)
}

const fn lts(name: &'static str) -> Stage {
    screw(name, 1.0).moves(10.0, 3.0).homes(2.0, 0.5).switches(Makes, Makes)
}

/// The manual leaves out a lab jack's 3:1 gearing.
const fn jack(name: &'static str) -> Stage {
    let stage = stage(name, Stepper, 600.0, KINESIS_AND_AMSIKKING).travel(50.0).formerly(200.0);
    stage.moves(3.0, 8.0).homes(1.0, 0.1).switches(Breaks, Breaks)
}

impl Stage {
    const fn rotary(self) -> Self {
        Self { rotary: true, ..self }
    }

    const fn travel(self, travel: f64) -> Self {
        Self { travel: Some(travel), ..self }
    }

    /// It travels this far to either side of home.
    const fn swings(self, reach: f64) -> Self {
        Self { travel: Some(2.0 * reach), centred: true, ..self }
    }

    const fn moves(self, speed: f64, acceleration: f64) -> Self {
        Self { speed: Some(speed), acceleration: Some(acceleration), ..self }
    }

    const fn homes(self, speed: f64, offset: f64) -> Self {
        let home = Some((HomeDirection::Reverse, HomeSwitch::Reverse, offset));
        Self { home_speed: Some(speed), home, ..self }
    }

    const fn switches(self, forward: SwitchMode, reverse: SwitchMode) -> Self {
        Self { switches: Some([forward, reverse]), ..self }
    }

    const fn formerly(self, gearing: f64) -> Self {
        Self { former_gearing: Some(gearing), ..self }
    }
}
