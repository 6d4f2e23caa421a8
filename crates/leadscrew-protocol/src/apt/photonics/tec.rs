//! The TTC001 temperature controller. A temperature is in 0.01 °C with an AD59x sensor, and in
//! 0.01 kΩ with a thermistor. Currents are in mA.

use std::ops::RangeInclusive;

use super::{Gains, SubMessage};
use crate::apt::Apt;
use crate::declare::Reserved;

const TTC: &[&str] = &["TTC"];

choice! {
    /// The temperature sensor.
    pub enum Sensor: u16 { Ad59x = 0, Thermistor20k = 1, Thermistor200k = 2 }

    /// What the display shows.
    pub enum TecView: u16 { Actual = 0, Setpoint = 1, Difference = 2, Current = 3 }
}

impl Sensor {
    /// The temperatures that it can report, in wire units; `None` if its code is unknown.
    pub fn span(self) -> Option<RangeInclusive<i16>> {
        match self {
            Self::Ad59x => Some(-4500..=14500),
            Self::Thermistor20k => Some(0..=2000),
            Self::Thermistor200k => Some(0..=20000),
            Self::Other(_) => None,
        }
    }
}

flags! {
    /// The state of the controller.
    pub struct TecStatus: u32 {
        OUTPUT_ON = 0x1,
        SHOWS_ACTUAL = 0x10,
        SHOWS_SETPOINT = 0x20,
        SHOWS_DIFFERENCE = 0x40,
        SHOWS_CURRENT = 0x80,
        ERROR = 0x4000_0000,
    }
}

record! {
    /// The temperature to hold.
    pub struct Setpoint {
        /// In 0.01 °C or 0.01 kΩ, by sensor.
        t_set: i16 [-4500..=20000],
    }

    /// The sensor and the current limit.
    pub struct TecIo {
        sensor: Sensor,
        /// In mA.
        i_limit: i16 [0..=2000],
    }

    /// The display.
    pub struct TecDisplay { intensity: u16 [0..=255], mode: TecView, reserved: Reserved<2> }
}

commands! {
    /// A message of the temperature controller.
    #[doc(hidden)]
    pub enum TecMessage: Apt, "Temperature controller", "TEC Control Messages";

    /// Sets the temperature to hold.
    0x0840 "TEC_SET_PARAMS/TEC_TEMPSETPOINT" SetSetpoint(Setpoint), sub(0x01), on(TTC);
    /// Asks for the temperature to hold.
    0x0841 "TEC_REQ_PARAMS/TEC_TEMPSETPOINT" ReqSetpoint {} -> GetSetpoint, reads, sub(0x01),
        on(TTC);
    /// Gives the temperature to hold.
    0x0842 "TEC_GET_PARAMS/TEC_TEMPSETPOINT" GetSetpoint(Setpoint), reports, sub(0x01), on(TTC);
    /// Asks for the current, the temperature and the setpoint.
    0x0841 "TEC_REQ_PARAMS/TEC_READINGS" ReqReadings {} -> GetReadings, reads, sub(0x03), on(TTC);
    /// Gives the current, the temperature and the setpoint.
    0x0842 "TEC_GET_PARAMS/TEC_READINGS" GetReadings { i_tec: i16, t_act: i16, t_set: i16 },
        reports, sub(0x03), on(TTC);
    /// Sets the sensor and the current limit.
    0x0840 "TEC_SET_PARAMS/TEC_IOSETTINGS" SetIo(TecIo), sub(0x05), on(TTC);
    /// Asks for the sensor and the current limit.
    0x0841 "TEC_REQ_PARAMS/TEC_IOSETTINGS" ReqIo {} -> GetIo, reads, sub(0x05), on(TTC);
    /// Gives the sensor and the current limit.
    0x0842 "TEC_GET_PARAMS/TEC_IOSETTINGS" GetIo(TecIo), reports, sub(0x05), on(TTC);
    /// Asks for the status bits.
    0x0841 "TEC_REQ_PARAMS/TEC_STATUSBITS" ReqStatusBits {} -> GetStatusBits, reads, sub(0x07),
        on(TTC);
    /// Gives the status bits.
    0x0842 "TEC_GET_PARAMS/TEC_STATUSBITS" GetStatusBits { status: TecStatus }, reports, sub(0x07),
        on(TTC);
    /// Sets the loop's gains.
    0x0840 "TEC_SET_PARAMS/TEC_LOOPPARAMS" SetGains(Gains), sub(0x09), on(TTC);
    /// Asks for the loop's gains.
    0x0841 "TEC_REQ_PARAMS/TEC_LOOPPARAMS" ReqGains {} -> GetGains, reads, sub(0x09), on(TTC);
    /// Gives the loop's gains.
    0x0842 "TEC_GET_PARAMS/TEC_LOOPPARAMS" GetGains(Gains), reports, sub(0x09), on(TTC);
    /// Sets the display.
    0x0840 "TEC_SET_PARAMS/TEC_DISPSETTINGS" SetDisplay(TecDisplay), sub(0x0B), on(TTC),
        guess("the modes follow the vendor's header; the manual's example calls 1 the actual");
    /// Asks for the display.
    0x0841 "TEC_REQ_PARAMS/TEC_DISPSETTINGS" ReqDisplay {} -> GetDisplay, reads, sub(0x0B), on(TTC);
    /// Gives the display.
    0x0842 "TEC_GET_PARAMS/TEC_DISPSETTINGS" GetDisplay(TecDisplay), reports, sub(0x0B), on(TTC),
        guess("the modes follow the vendor's header; the manual's example calls 1 the actual");
    /// Sets any sub-message, by its id.
    0x0840 "TEC_SET_PARAMS" SetOther(SubMessage), packet, on(TTC),
        hazard("its bytes go out unchecked");
    /// Asks for any sub-message, by its id.
    0x0841 "TEC_REQ_PARAMS" ReqOther { sub: u8 } -> GetOther, reads, on(TTC);
    /// Gives a sub-message that the manual does not list.
    0x0842 "TEC_GET_PARAMS" GetOther(SubMessage), reports, packet, on(TTC);
    /// Keeps the parameters over a power cycle.
    0x0850 "TEC_SET_EEPROMPARAMS" Save { unused: u16 = 0 }, packet, on(TTC);
    /// Asks for the readings and the status bits.
    0x0860 "TEC_REQ_STATUSUPDATE" ReqStatus {} -> GetStatus, reads, on(TTC);
    /// Gives the readings and the status bits.
    0x0861 "TEC_GET_STATUSUPDATE" GetStatus {
        i_tec: i16, t_act: i16, t_set: i16, status: TecStatus,
    }, reports, on(TTC);
    /// Keeps status messages coming over USB.
    0x0862 "TEC_ACK_STATUSUPDATE" AckStatus {}, on(TTC);
}
