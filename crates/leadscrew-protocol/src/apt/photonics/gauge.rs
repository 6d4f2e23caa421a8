//! Strain gauge readers. They share zeroing, travel and status with the [piezo](super::piezo)
//! drivers.

use crate::apt::Apt;
use crate::apt::general::Channel;
use crate::apt::motor::Polarity;
use crate::declare::Reserved;

const READERS: &[&str] = &["TSG KSG"];

choice! {
    /// Which bays of a hub get the feedback signal.
    pub enum HubOutput: u16 { AllBays = 1, AdjacentBay = 2 }

    /// What a reading measures.
    pub enum GaugeMode: u16 { Position = 1, Voltage = 2, Force = 3 }

    /// What a KSG101's trigger port does.
    pub enum GaugePort: u16 {
        Disabled = 0, Input = 1, Output = 0x0A, BelowLower = 0x0B, AboveLower = 0x0C,
        BelowUpper = 0x0D, AboveUpper = 0x0E, BetweenLimits = 0x0F, OutsideLimits = 0x10,
    }
}

record! {
    /// What a reader measures, and where its signal goes.
    pub struct GaugeIo {
        channel: u16 = 1,
        hub_output: HubOutput,
        display_mode: GaugeMode,
        /// The force at full scale, in mN.
        force_calib: u32,
        reserved: Reserved<4>,
    }

    /// A KSG101's display.
    pub struct GaugePanel {
        channel: u16 = 1,
        brightness: u16 [0..=100],
        /// Minutes until the display dims; 0 is never.
        timeout: u16 [0..=480],
        /// The manual gives 0 to 10, and an example of 20.
        dim: u16 [0..=100],
    }

    /// A KSG101's trigger ports.
    pub struct GaugePorts {
        channel: u16 = 1,
        mode1: GaugePort, polarity1: Polarity,
        mode2: GaugePort, polarity2: Polarity,
        /// In percent of full scale.
        lower: i32 [-100..=100],
        /// In percent of full scale.
        upper: i32 [-100..=100],
        /// How many samples the display averages.
        smoothing: u16 [0..=1000],
        reserved: Reserved<2>,
    }
}

commands! {
    /// A message of the strain gauge readers.
    #[doc(hidden)]
    pub enum GaugeMessage: Apt, "Strain gauge readers", "Piezo Control Messages";

    /// Sets what is measured and where the signal goes.
    0x07DA "PZ_SET_TSG_IOSETTINGS" SetGaugeIo(GaugeIo), on(READERS);
    /// Asks for what is measured and where the signal goes.
    0x07DB "PZ_REQ_TSG_IOSETTINGS" ReqGaugeIo(Channel) -> GetGaugeIo, reads, on(READERS);
    /// Gives what is measured and where the signal goes.
    0x07DC "PZ_GET_TSG_IOSETTINGS" GetGaugeIo(GaugeIo), reports, on(READERS);
    /// Asks for the reading.
    0x07DD "PZ_REQ_TSG_READING" ReqReading(Channel) -> GetReading, reads, on(READERS);
    /// Gives the reading.
    0x07DE "PZ_GET_TSG_READING" GetReading {
        channel: u16 = 1,
        /// 32767 is full travel, voltage or force, by the display mode.
        reading: i16,
        smoothed: i16,
    }, reports, on(READERS), guess("the smoothed reading is signed like the other");
    /// Sets the display.
    0x07F6 "KSG_SET_KCUBEMMIPARAMS" SetPanel(GaugePanel), on(&["KSG"]);
    /// Asks for the display.
    0x07F7 "KSG_REQ_KCUBEMMIPARAMS" ReqPanel(Channel) -> GetPanel, reads, on(&["KSG"]);
    /// Gives the display.
    0x07F8 "KSG_GET_KCUBEMMIPARAMS" GetPanel(GaugePanel), reports, on(&["KSG"]);
    /// Sets the trigger ports.
    0x07F9 "KSG_SET_KCUBETRIGIOCONFIG" SetPorts(GaugePorts), on(&["KSG"]);
    /// Asks for the trigger ports.
    0x07FA "KSG_REQ_KCUBETRIGIOCONFIG" ReqPorts(Channel) -> GetPorts, reads, on(&["KSG"]);
    /// Gives the trigger ports.
    0x07FB "KSG_GET_KCUBETRIGIOCONFIG" GetPorts(GaugePorts), reports, on(&["KSG"]);
}
