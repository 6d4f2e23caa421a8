//! Laser sources (TLS001, KLS101) and laser diode drivers (TLD001, KLD101).

use super::{ShorterThan, SubMessage, Tail};
use crate::apt::Apt;
use crate::apt::general::Channel;
use crate::apt::motor::Polarity;
use crate::declare::Reserved;

const ALL: &[&str] = &["TLS KLS TLD KLD"];
const SOURCES: &[&str] = &["TLS KLS"];
const DRIVERS: &[&str] = &["TLD KLD"];
const FLOAT: &str = "the manual types the factor as a float but draws 16 bits; both are declared";

/// The highest current of the diode driver `model`, in mA.
#[doc(hidden)]
pub fn full_current(model: &str) -> f64 {
    if model.starts_with("KLD") { 230.0 } else { 200.0 }
}

/// The lowest setting of a diode driver's current limit, which is about 17 mA.
#[doc(hidden)]
pub const LOWEST_POT: u8 = 20;

/// The current limit, in mA, that a setting of `pot` gives on the diode driver `model`.
#[doc(hidden)]
pub fn pot_current(model: &str, pot: u8) -> f64 {
    match model.starts_with("KLD") {
        true => 17.3 + (f64::from(pot) - 20.0) * (230.0 - 17.3) / 235.0,
        false => f64::from(pot) * 200.0 / 255.0,
    }
}

choice! {
    /// What governs the output.
    pub enum Control: u16 { Software = 0, External = 1, Knob = 4 }

    /// What the display shows.
    pub enum DisplayUnit: u16 { Milliamperes = 1, Milliwatts = 2, Dbm = 3 }

    /// Which side of the diode is grounded.
    pub enum Grounded: u16 { Cathode = 1, Anode = 2 }

    /// A diode driver's switch. Unlike the other switches of APT, on is 2.
    pub enum Permit: u8 { Off = 1, On = 2 }

    /// What a KLS101's trigger port does.
    pub enum LaserPort: u16 {
        Disabled = 0, Input = 1, Output = 0x0A, LaserOn = 0x0B, Interlock = 0x0C,
        SetpointChanged = 0x0D,
    }
}

flags! {
    /// The state of a laser source. Its low four bits are those of a diode driver too.
    pub struct LaserStatus: u32 {
        OUTPUT_ON = 0x1,
        KEY_ON = 0x2,
        CONSTANT_POWER = 0x4,
        INTERLOCK_CLOSED = 0x8,
        SHOWS_MA = 0x10,
        SHOWS_MW = 0x20,
        SHOWS_DBM = 0x40,
        INPUT_1 = 0x10_0000,
        /// On a KLS101: the pigtail is too hot.
        INPUT_2 = 0x20_0000,
        /// On a KLS101: the feedback is settling.
        ERROR = 0x4000_0000,
    }

    /// The state of a diode driver.
    pub struct DiodeStatus: u32 {
        OUTPUT_ON = 0x1,
        KEY_ON = 0x2,
        CONSTANT_POWER = 0x4,
        INTERLOCK_CLOSED = 0x8,
        RANGE_10UA = 0x10,
        RANGE_100UA = 0x20,
        RANGE_1MA = 0x40,
        RANGE_10MA = 0x80,
        CATHODE_GROUNDED = 0x100,
        EXTERNAL_INPUT = 0x200,
        OPEN_CIRCUIT = 0x800,
        SUPPLIES_GOOD = 0x1000,
        OVER_RANGE = 0x2000,
        UNDER_RANGE = 0x4000,
        INPUT_1 = 0x10_0000,
        INPUT_2 = 0x20_0000,
        ERROR = 0x4000_0000,
    }
}

impl DiodeStatus {
    /// The photocurrent at full scale, in mA, as the switches on the rear panel set it.
    pub fn photocurrent_range(self) -> Option<f64> {
        let bits = [Self::RANGE_10UA, Self::RANGE_100UA, Self::RANGE_1MA, Self::RANGE_10MA];
        let mut ranges = bits.into_iter().zip([0.01, 0.1, 1.0, 10.0]);
        ranges.find(|(bit, _)| self.contains(*bit)).map(|(_, top)| top)
    }
}

record! {
    /// The output that is asked for.
    pub struct Setpoint {
        /// 32767 is full power, or a diode driver's full current in constant-current mode.
        setpoint: u16 [0..=32767],
    }

    /// What governs the output.
    pub struct ControlSource { source: Control }

    /// A T-Cube's display.
    pub struct LaserDisplay { intensity: u16 [0..=255], units: DisplayUnit, reserved: Reserved<2> }

    /// A diode's calibration and wiring, with a 16-bit factor.
    pub struct Diode {
        form: ShorterThan<8>,
        /// Milliwatts of light for a milliampere of photocurrent.
        calib: u16,
        polarity: Grounded,
        reserved: Reserved<2>,
    }

    /// A diode's calibration and wiring, with a float for the factor.
    pub struct DiodeFloat {
        /// Milliwatts of light for a milliampere of photocurrent.
        calib: f32,
        polarity: Grounded,
        reserved: Reserved<2>,
    }

    /// A KLS101's display.
    pub struct LaserPanel { intensity: u16 [20..=100], reserved: Tail<6> }

    /// A diode driver's current limit.
    pub struct CurrentPot {
        /// 255 is 200 mA on a TLD001, and 230 mA on a KLD101.
        pot: u8,
    }

    /// A KLS101's trigger ports.
    pub struct LaserPorts {
        channel: u16 = 1,
        mode1: LaserPort, polarity1: Polarity, reserved1: Reserved<2>,
        mode2: LaserPort, polarity2: Polarity, reserved2: Reserved<2>,
    }
}

commands! {
    /// A message of the laser sources and diode drivers.
    #[doc(hidden)]
    pub enum LaserMessage: Apt, "Lasers", "Laser Control Messages";

    /// Sets the setpoint.
    0x0800 "LA_SET_PARAMS/LA_POWERSETPOINT" SetSetpoint(Setpoint), sub(0x01), on(ALL),
        guess("diode drivers take it too: the manual says both, and gives them no other");
    /// Asks for the setpoint.
    0x0801 "LA_REQ_PARAMS/LA_POWERSETPOINT" ReqSetpoint {} -> GetSetpoint, reads, sub(0x01),
        on(ALL);
    /// Gives the setpoint.
    0x0802 "LA_GET_PARAMS/LA_POWERSETPOINT" GetSetpoint(Setpoint), reports, sub(0x01), on(ALL),
        guess("diode drivers take it too: the manual says both, and gives them no other");
    /// Asks for the current and power, each with 32767 for its maximum.
    0x0801 "LA_REQ_PARAMS/LA_CURRENTANDPOWER" ReqOutput {} -> GetOutput, reads, sub(0x03),
        on(SOURCES);
    /// Gives the current and power, each with 32767 for its maximum.
    0x0802 "LA_GET_PARAMS/LA_CURRENTANDPOWER" GetOutput { current: u16, power: u16 }, reports,
        sub(0x03), on(SOURCES);
    /// Asks for a diode's current, photocurrent and voltage.
    0x0801 "LA_REQ_PARAMS/LD_CURRENTANDPOWER" ReqDiodeOutput {} -> GetDiodeOutput, reads,
        sub(0x04), on(DRIVERS);
    /// Gives a diode's current, photocurrent and voltage, as `LD_GET_STATUSUPDATE` does.
    0x0802 "LA_GET_PARAMS/LD_CURRENTANDPOWER" GetDiodeOutput {
        current: i16, power: u16, voltage: i16,
    }, reports, sub(0x04), on(DRIVERS);
    /// Sets what governs the output.
    0x0800 "LA_SET_PARAMS/LA_CONTROLSOURCE" SetControlSource(ControlSource), sub(0x05), on(ALL);
    /// Asks for what governs the output.
    0x0801 "LA_REQ_PARAMS/LA_CONTROLSOURCE" ReqControlSource {} -> GetControlSource, reads,
        sub(0x05), on(ALL);
    /// Gives what governs the output.
    0x0802 "LA_GET_PARAMS/LA_CONTROLSOURCE" GetControlSource(ControlSource), reports, sub(0x05),
        on(ALL);
    /// Asks for the status bits.
    0x0801 "LA_REQ_PARAMS/LA_STATUSBITS" ReqStatusBits {} -> GetStatusBits, reads, sub(0x07),
        on(ALL);
    /// Gives the status bits.
    0x0802 "LA_GET_PARAMS/LA_STATUSBITS" GetStatusBits { status: LaserStatus }, reports, sub(0x07),
        on(ALL);
    /// Asks for a source's ratings.
    0x0801 "LA_REQ_PARAMS/LA_MAXLIMITS" ReqRatings {} -> GetRatings, reads, sub(0x09), on(SOURCES);
    /// Gives a source's ratings.
    0x0802 "LA_GET_PARAMS/LA_MAXLIMITS" GetRatings {
        /// In 0.01 mA.
        max_current: u16,
        /// In 0.0001 mW.
        max_power: u16,
        /// In nm.
        wavelength: u16,
    }, reports, sub(0x09), on(SOURCES),
        guess("the units are the field table's; the manual's example reads mA and mW");
    /// Asks for the current limit.
    0x0801 "LA_REQ_PARAMS/LD_MAXCURRENT" ReqMaxCurrent {} -> GetMaxCurrent, reads, sub(0x0A),
        on(&["TLD"]);
    /// Gives the current limit.
    0x0802 "LA_GET_PARAMS/LD_MAXCURRENT" GetMaxCurrent { max_current: i16 }, reports, sub(0x0A),
        on(&["TLD"]), guess("32767 is the full current; the manual's example reads mA");
    /// Sets the display.
    0x0800 "LA_SET_PARAMS/LA_DISPSETTINGS" SetDisplay(LaserDisplay), sub(0x0B), on(&["TLS TLD"]);
    /// Asks for the display.
    0x0801 "LA_REQ_PARAMS/LA_DISPSETTINGS" ReqDisplay {} -> GetDisplay, reads, sub(0x0B),
        on(&["TLS TLD"]);
    /// Gives the display.
    0x0802 "LA_GET_PARAMS/LA_DISPSETTINGS" GetDisplay(LaserDisplay), reports, sub(0x0B),
        on(&["TLS TLD"]);
    /// Sets the diode's calibration and polarity.
    0x0800 "LA_SET_PARAMS/LD_MISCPARAMS" SetDiode(Diode), sub(0x0D), on(DRIVERS), guess(FLOAT);
    /// Asks for the diode's calibration and polarity.
    0x0801 "LA_REQ_PARAMS/LD_MISCPARAMS" ReqDiode {} -> GetDiode, reads, sub(0x0D), on(DRIVERS);
    /// Gives the diode's calibration and polarity.
    0x0802 "LA_GET_PARAMS/LD_MISCPARAMS" GetDiode(Diode), reports, sub(0x0D), on(DRIVERS),
        guess(FLOAT);
    /// Sets the diode's calibration and polarity, in the form with a float.
    0x0800 "LA_SET_PARAMS/LD_MISCPARAMS" SetDiodeFloat(DiodeFloat), sub(0x0D), on(DRIVERS),
        guess(FLOAT);
    /// Gives the diode's calibration and polarity, in the form with a float.
    0x0802 "LA_GET_PARAMS/LD_MISCPARAMS" GetDiodeFloat(DiodeFloat), reports, sub(0x0D),
        on(DRIVERS), guess(FLOAT);
    /// Sets the display's brightness.
    0x0800 "LA_SET_PARAMS/LA_MMIPARAMS" SetPanel(LaserPanel), sub(0x0E), on(&["KLS"]),
        guess("the manual gives 8 and 10 bytes; 10 are built");
    /// Asks for the display's brightness.
    0x0801 "LA_REQ_PARAMS/LA_MMIPARAMS" ReqPanel {} -> GetPanel, reads, sub(0x0E), on(&["KLS"]);
    /// Gives the display's brightness.
    0x0802 "LA_GET_PARAMS/LA_MMIPARAMS" GetPanel(LaserPanel), reports, sub(0x0E), on(&["KLS"]),
        guess("the manual gives 8 and 10 bytes; 10 are built");
    /// Sets any sub-message, by its id.
    0x0800 "LA_SET_PARAMS" SetOther(SubMessage), packet, on(ALL),
        hazard("its bytes go out unchecked");
    /// Asks for any sub-message, by its id.
    0x0801 "LA_REQ_PARAMS" ReqOther { sub: u8 } -> GetOther, reads, on(ALL);
    /// Gives a sub-message that the manual does not list.
    0x0802 "LA_GET_PARAMS" GetOther(SubMessage), reports, packet, on(ALL);
    /// Keeps the parameters of the message with this id over a power cycle.
    0x0810 "LA_SET_EEPROMPARAMS" Save { msg_id: u16 }, packet, on(ALL);
    /// Turns the laser on, if the key and the interlock allow. Only the status bits tell.
    0x0811 "LA_ENABLEOUTPUT" EnableOutput {}, on(ALL), hazard("the laser emits");
    /// Turns the laser off.
    0x0812 "LA_DISABLEOUTPUT" DisableOutput {}, on(ALL);
    /// Holds the current constant.
    0x0813 "LD_OPENLOOP" ConstantCurrent {}, on(DRIVERS);
    /// Holds the photocurrent, and so the power, constant.
    0x0814 "LD_CLOSEDLOOP" ConstantPower {}, on(DRIVERS);
    /// Says how far the knob has turned.
    0x0815 "LD_POTROTATING" KnobTurned { delta: i16 }, reports, on(DRIVERS),
        guess("the manual draws no field; a signed number is read from the two parameters");
    /// Allows or forbids changing the current limit. Allowing it drops the limit to about 17 mA.
    0x0816 "LD_MAXCURRENTADJUST" AdjustLimit {
        adjust: Permit,
        /// Whether the diode may be lit meanwhile.
        diode: Permit = Permit::Off,
    }, on(DRIVERS);
    /// Sets the current limit.
    0x0817 "LD_SET_MAXCURRENTDIGPOT" SetCurrentPot(CurrentPot),
        hazard("too high a limit can destroy the diode"), on(DRIVERS),
        guess("the manual lays out only the SET; the GET is taken to match it");
    /// Asks for the current limit.
    0x0818 "LD_REQ_MAXCURRENTDIGPOT" ReqCurrentPot {} -> GetCurrentPot, reads, on(DRIVERS);
    /// Gives the current limit.
    0x0819 "LD_GET_MAXCURRENTDIGPOT" GetCurrentPot(CurrentPot), reports, on(DRIVERS),
        guess("the manual lays out only the SET; the GET is taken to match it");
    /// Finds the best gain for the photodiode's amplifier.
    0x081A "LD_FINDTIAGAIN" FindGain {}, on(DRIVERS);
    /// Allows or forbids changing the gain of the photodiode's amplifier.
    0x081B "LD_TIAGAINADJUST" AdjustGain { adjust: Permit }, on(DRIVERS);
    /// Asks for a source's current, power and status bits.
    0x0820 "LA_REQ_STATUSUPDATE" ReqStatus {} -> GetStatus, reads, on(SOURCES);
    /// Gives a source's current, power and status bits.
    0x0821 "LA_GET_STATUSUPDATE" GetStatus { current: u16, power: u16, status: LaserStatus },
        reports, on(SOURCES),
        guess("full scale is 32767, as elsewhere, although the manual prints 32760");
    /// Keeps a source's status messages coming over USB.
    0x0822 "LA_ACK_STATUSUPDATE" AckStatus {}, on(SOURCES);
    /// Asks for a diode driver's readings and status bits.
    0x0825 "LD_REQ_STATUSUPDATE" ReqDiodeStatus {} -> GetDiodeStatus, reads, on(DRIVERS);
    /// Gives a diode driver's readings and status bits.
    0x0826 "LD_GET_STATUSUPDATE" GetDiodeStatus {
        /// 32767 is 200 mA on a TLD001, and 230 mA on a KLD101.
        current: i16,
        /// 32767 is the top of the range that the status bits name.
        photocurrent: u16,
        /// In mV.
        voltage: i16,
        reserved: Reserved<4>,
        status: DiodeStatus,
    }, reports, on(DRIVERS);
    /// Keeps a diode driver's status messages coming over USB.
    0x0827 "LD_ACK_STATUSUPDATE" AckDiodeStatus {}, on(DRIVERS);
    /// Sets the trigger ports.
    0x082A "LA_SET_KCUBETRIGIOCONFIG" SetPorts(LaserPorts), on(&["KLS"]);
    /// Asks for the trigger ports.
    0x082B "LA_REQ_KCUBETRIGIOCONFIG" ReqPorts(Channel) -> GetPorts, reads, on(&["KLS"]);
    /// Gives the trigger ports.
    0x082C "LA_GET_KCUBETRIGIOCONFIG" GetPorts(LaserPorts), reports, on(&["KLS"]);
}
