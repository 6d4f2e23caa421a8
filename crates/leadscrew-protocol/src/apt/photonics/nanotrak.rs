//! NanoTrak auto-alignment controllers. Places and diameters run from 0 to 65535 for 0 to 10
//! NanoTrak units, which is the whole output range.

use super::{Intensity, Lead, Route, SaveRequest};
use crate::apt::Apt;
use crate::apt::general::Channel;
use crate::apt::groups::NANOTRAKS;
use crate::apt::motor::Polarity;
use crate::declare::Reserved;

const ALL: &[&str] = &[NANOTRAKS];
const CUBES: &[&str] = &["TNA KNA"];
const KNA: &[&str] = &["KNA"];

/// How many samples of the circle are taken in a second.
#[doc(hidden)]
pub const SAMPLE_RATE: f64 = 7000.0;
/// How many lines an XY scan has, and how many points each line.
pub const SCAN_SIZE: usize = 96;

/// The amperes at the top of the range with `code`, on `model`; `None` if it has no such range.
#[doc(hidden)]
pub fn range_top(model: &str, code: u16) -> Option<f64> {
    let (tops, codes) = match model.get(..3) {
        Some("KNA") => ([5e-9, 16.6e-9], 3..=15),
        Some("TNA") => ([3e-9, 10e-9], 5..=16),
        _ => ([3e-9, 10e-9], 3..=16),
    };
    let step = codes.contains(&code).then(|| code - 3)?;
    Some(tops[usize::from(step % 2)] * 10_f64.powi((step / 2).into()))
}

choice! {
    /// What a NanoTrak is told to do. These are not the codes that it reports.
    pub enum Action: u8 {
        /// Be a plain piezo driver, from the next power-up.
        Piezo = 1,
        Latch = 2, Track = 3, TrackHorizontally = 4, TrackVertically = 5,
    }

    /// What a NanoTrak is doing.
    pub enum Activity: u8 {
        Piezo = 1,
        Latched = 2,
        /// Tracking, with the signal below the threshold.
        Searching = 3,
        Tracking = 4,
    }

    /// The directions in which a NanoTrak tracks.
    pub enum TrackedAxes: u8 { Both = 1, Horizontal = 2, Vertical = 3 }

    /// What decides the circle's diameter.
    pub enum DiameterMode: u16 { Fixed = 1, ByPower = 2, ByRange = 3 }

    /// How the diameter falls as the power rises.
    pub enum DiameterLaw: u16 { Linear = 1, Logarithmic = 2, Square = 3, Cube = 4 }

    /// How the amplifier's range is chosen.
    pub enum RangeMode: u16 {
        /// Automatically, starting from the present range.
        Auto = 1,
        /// It stays at the present range.
        Hold = 2,
        /// It stays at the range given.
        Manual = 3,
        /// Automatically, starting from the range given.
        AutoFrom = 4,
    }

    /// The ranges that auto-ranging visits.
    pub enum RangeSteps: u16 { All = 1, Odd = 2, Even = 3 }

    /// Whether the signal fits the range.
    pub enum Fit: u16 { InRange = 1, Under = 2, Over = 3 }

    /// The low-pass filter on readings. Tracking does not use it.
    pub enum ReadingFilter: i32 { Off = 0, Hz1 = 1, Hz3 = 2, Hz10 = 3, Hz30 = 4, Hz100 = 5 }

    /// The signal to maximise: a photodiode, or a voltage. A KNA101 has only the 5 V range.
    pub enum Feedback: u8 { Photodiode = 1, V1 = 2, V2 = 3, V5 = 4, V10 = 5 }

    /// How far a click of a KNA101's wheel goes.
    pub enum WheelStep: u16 { Low = 0, Medium = 1, High = 2 }

    /// What a KNA101's trigger port does.
    pub enum NanoTrakPort: u16 {
        Disabled = 0, Input = 1, Track = 2, Home = 3, Output = 0x0A, Tracking = 0x0B,
    }

    /// The span of the low-voltage outputs.
    pub enum LowVoltageRange: u16 { V5 = 1, V10 = 2 }
}

flags! {
    /// The state of a NanoTrak.
    pub struct NanoTrakStatus: u32 {
        TRACKING = 0x1,
        HAS_SIGNAL = 0x2,
        HORIZONTAL_ONLY = 0x4,
        VERTICAL_ONLY = 0x8,
        AUTO_RANGING = 0x10,
        UNDER_RANGE = 0x20,
        OVER_RANGE = 0x40,
        A_CONNECTED = 0x1_0000,
        B_CONNECTED = 0x2_0000,
        A_ENABLED = 0x4_0000,
        B_ENABLED = 0x8_0000,
        /// On a BNT001 it may be digital input 1 instead.
        A_CLOSED_LOOP = 0x10_0000,
        /// On a BNT001 it may be digital input 2 instead.
        B_CLOSED_LOOP = 0x20_0000,
        ACTIVE = 0x2000_0000,
        ENABLED = 0x8000_0000,
    }

    /// Which outputs of a KNA101 reach 150 V instead of 75 V.
    pub struct HighVoltage: u16 { A_150V = 0x01, B_150V = 0x10 }
}

record! {
    /// The signal above which a NanoTrak counts as tracking.
    pub struct Threshold {
        /// In amperes.
        threshold: f32 [1e-9..=1e-3],
    }

    /// A place in the field.
    pub struct Place {
        /// Horizontal.
        pos_a: u16,
        /// Vertical.
        pos_b: u16,
    }

    /// The circle that a NanoTrak scans.
    pub struct Circle {
        dia_mode: DiameterMode,
        dia: u16,
        /// 7000 over the frequency in Hz; a multiple of 4.
        samples_per_rev: u16 [36..=400],
        min_dia: u16 [0..=32767],
        max_dia: u16 [0..=32767],
        adjust_type: DiameterLaw,
    }

    /// The circle's diameter in each range.
    pub struct Diameters {
        /// Entry n, counted from 1, is for the range with code n.
        dia: [u16; 16],
    }

    /// Phase compensation, in samples of the circle.
    pub struct Phase { mode: u16 = 2, phase_a: i16, phase_b: i16 }

    /// How the amplifier changes range.
    pub struct Ranging {
        mode: RangeMode,
        /// In 0.1 % of the range.
        up_limit: i16 [0..=1000],
        /// In 0.1 % of the range.
        down_limit: i16 [0..=1000],
        /// Samples averaged before a change.
        settle: i16,
        change_type: RangeSteps,
        /// The range's number plus 2.
        range: u16 [3..=16],
    }

    /// The gain of the tracking loop.
    pub struct LoopGain { mode: u16 = 2, gain: i16 [100..=10000] }

    /// The filter on readings.
    pub struct Filter { filter: ReadingFilter, reserved: Reserved<16> }

    /// The signal to maximise.
    pub struct FeedbackSource { source: Feedback }

    /// A KNA101's wheel and display.
    pub struct NanoTrakPanel { wheel_step: WheelStep, brightness: u16 [0..=100], reserved: Reserved<12> }

    /// A KNA101's trigger ports.
    pub struct NanoTrakPorts {
        mode1: NanoTrakPort, polarity1: Polarity, par1: u16 = 0,
        mode2: NanoTrakPort, polarity2: Polarity, par2: u16 = 0,
        reserved: Reserved<8>,
    }

    /// A cube's outputs.
    pub struct NanoTrakIo {
        lv_range: LowVoltageRange,
        lv_route: Route,
        hv_range: HighVoltage,
        /// The use of a KNA101's front connectors. The manual's account of the bits is garbled.
        io_route: u16,
    }
}

commands! {
    /// A message of the NanoTraks.
    #[doc(hidden)]
    pub enum NanoTrakMessage: Apt, "NanoTraks", "NanoTrak Control Messages";

    /// Starts or ends tracking.
    0x0603 "PZ_SET_NTMODE" SetMode { state: Action }, moves, on(ALL);
    /// Asks for what the unit is doing.
    0x0604 "PZ_REQ_NTMODE" ReqMode {} -> GetMode, reads, on(ALL);
    /// Gives what the unit is doing.
    0x0605 "PZ_GET_NTMODE" GetMode { state: Activity, mode: TrackedAxes }, reports, on(ALL);
    /// Sets the signal that counts as tracking.
    0x0606 "PZ_SET_NTTRACKTHRESHOLD" SetThreshold(Threshold), on(ALL);
    /// Asks for the signal that counts as tracking.
    0x0607 "PZ_REQ_NTTRACKTHRESHOLD" ReqThreshold {} -> GetThreshold, reads, on(ALL);
    /// Gives the signal that counts as tracking.
    0x0608 "PZ_GET_NTTRACKTHRESHOLD" GetThreshold(Threshold), reports, on(ALL);
    /// Sets the circle's home.
    0x0609 "PZ_SET_NTCIRCHOMEPOS" SetHome(Place), on(ALL);
    /// Asks for the circle's home.
    0x0610 "PZ_REQ_NTCIRCHOMEPOS" ReqHome {} -> GetHome, reads, on(ALL);
    /// Gives the circle's home.
    0x0611 "PZ_GET_NTCIRCHOMEPOS" GetHome(Place), reports, on(ALL);
    /// Moves the circle to its home.
    0x0612 "PZ_MOVE_NTCIRCTOHOMEPOS" MoveHome {}, moves, on(ALL);
    /// Asks for the circle's centre and the signal there.
    0x0613 "PZ_REQ_NTCIRCCENTREPOS" ReqCentre(Channel) -> GetCentre, reads, on(ALL);
    /// Gives the circle's centre, and the signal there as `PZ_GET_NTTIAREADING` does.
    0x0614 "PZ_GET_NTCIRCCENTREPOS" GetCentre {
        pos_a: u16, pos_b: u16, abs: f32, rel: u16, range: u16, under_over: Fit,
    }, reports, on(ALL);
    /// Sets the circle's size and frequency.
    0x0618 "PZ_SET_NTCIRCPARAMS" SetCircle(Circle), on(ALL);
    /// Asks for the circle's size and frequency.
    0x0619 "PZ_REQ_NTCIRCPARAMS" ReqCircle(Channel) -> GetCircle, reads, on(ALL);
    /// Gives the circle's size and frequency.
    0x0620 "PZ_GET_NTCIRCPARAMS" GetCircle(Circle), reports, on(ALL);
    /// Sets the circle's diameter.
    0x061A "PZ_SET_NTCIRCDIA" SetDiameter { dia: u16 }, on(ALL);
    /// Sets the circle's diameter in each range.
    0x0621 "PZ_SET_NTCIRCDIALUT" SetDiameters(Diameters), on(ALL);
    /// Asks for the circle's diameter in each range.
    0x0622 "PZ_REQ_NTCIRCDIALUT" ReqDiameters {} -> GetDiameters, reads, on(ALL);
    /// Gives the circle's diameter in each range.
    0x0623 "PZ_GET_NTCIRCDIALUT" GetDiameters(Diameters), reports, on(ALL);
    /// Sets the phase compensation.
    0x0626 "PZ_SET_NTPHASECOMPPARAMS" SetPhase(Phase), on(ALL);
    /// Asks for the phase compensation.
    0x0627 "PZ_REQ_NTPHASECOMPPARAMS" ReqPhase {} -> GetPhase, reads, on(ALL);
    /// Gives the phase compensation.
    0x0628 "PZ_GET_NTPHASECOMPPARAMS" GetPhase(Phase), reports, on(ALL);
    /// Sets how the amplifier changes range.
    0x0630 "PZ_SET_NTTIARANGEPARAMS" SetRanging(Ranging), on(ALL);
    /// Asks for how the amplifier changes range.
    0x0631 "PZ_REQ_NTTIARANGEPARAMS" ReqRanging(Channel) -> GetRanging, reads, on(ALL);
    /// Gives how the amplifier changes range.
    0x0632 "PZ_GET_NTTIARANGEPARAMS" GetRanging(Ranging), reports, on(ALL);
    /// Sets the gain of the tracking loop.
    0x0633 "PZ_SET_NTGAINPARAMS" SetLoopGain(LoopGain), on(ALL);
    /// Asks for the gain of the tracking loop.
    0x0634 "PZ_REQ_NTGAINPARAMS" ReqLoopGain {} -> GetLoopGain, reads, on(ALL);
    /// Gives the gain of the tracking loop.
    0x0635 "PZ_GET_NTGAINPARAMS" GetLoopGain(LoopGain), reports, on(ALL);
    /// Sets the filter on readings.
    0x0636 "PZ_SET_NTTIALPFILTERPARAMS" SetFilter(Filter), on(&["BNT MNA TNA"]);
    /// Asks for the filter on readings.
    0x0637 "PZ_REQ_NTTIALPFILTERPARAMS" ReqFilter {} -> GetFilter, reads, on(&["BNT MNA TNA"]);
    /// Gives the filter on readings.
    0x0638 "PZ_GET_NTTIALPFILTERPARAMS" GetFilter(Filter), reports, on(&["BNT MNA TNA"]);
    /// Asks for the signal.
    0x0639 "PZ_REQ_NTTIAREADING" ReqReading {} -> GetReading, reads, on(ALL);
    /// Gives the signal.
    0x063A "PZ_GET_NTTIAREADING" GetReading {
        /// In amperes, or volts from an external input.
        abs: f32,
        /// 32767 is the top of the range.
        rel: u16,
        /// The range's number plus 2.
        range: u16,
        under_over: Fit,
    }, reports, on(ALL);
    /// Sets the signal to maximise.
    0x063B "PZ_SET_NTFEEDBACKSRC" SetFeedbackSource(FeedbackSource), on(ALL);
    /// Asks for the signal to maximise.
    0x063C "PZ_REQ_NTFEEDBACKSRC" ReqFeedbackSource {} -> GetFeedbackSource, reads, on(ALL);
    /// Gives the signal to maximise.
    0x063D "PZ_GET_NTFEEDBACKSRC" GetFeedbackSource(FeedbackSource), reports, on(ALL);
    /// Asks for the status bits.
    0x063E "PZ_REQ_NTSTATUSBITS" ReqStatusBits(Channel) -> GetStatusBits, reads, on(ALL);
    /// Gives the status bits.
    0x063F "PZ_GET_NTSTATUSBITS" GetStatusBits { lead: Lead<4>, status: NanoTrakStatus }, reports,
        on(ALL), guess("the manual gives 4, 6 and 10 bytes; the last four are taken");
    /// Asks for the circle, the signal and the status bits.
    0x0664 "PZ_REQ_NTSTATUSUPDATE" ReqStatus(Channel) -> GetStatus, reads, on(ALL);
    /// Gives the circle, the signal and the status bits, each as its own message does.
    0x0665 "PZ_GET_NTSTATUSUPDATE" GetStatus {
        pos_a: u16, pos_b: u16, dia: u16,
        abs: f32, rel: u16, range: u16, under_over: Fit,
        status: NanoTrakStatus, gain: i16, phase_a: i16, phase_b: i16,
    }, reports, on(ALL);
    /// Keeps status messages coming over USB.
    0x0666 "PZ_ACK_NTSTATUSUPDATE" AckStatus {}, on(ALL);
    /// Sets the filter on readings.
    0x0687 "KNA_SET_NTTIALPFILTERCOEFFS" SetKnaFilter(Filter), on(KNA);
    /// Asks for the filter on readings.
    0x0688 "KNA_REQ_NTTIALPFILTERCOEFFS" ReqKnaFilter {} -> GetKnaFilter, reads, on(KNA);
    /// Gives the filter on readings.
    0x0689 "KNA_GET_NTTIALPFILTERCOEFFS" GetKnaFilter(Filter), reports, on(KNA);
    /// Sets the wheel and display.
    0x068A "KNA_SET_KCUBEMMIPARAMS" SetPanel(NanoTrakPanel), on(KNA);
    /// Asks for the wheel and display.
    0x068B "KNA_REQ_KCUBEMMIPARAMS" ReqPanel(Channel) -> GetPanel, reads, on(KNA);
    /// Gives the wheel and display.
    0x068C "KNA_GET_KCUBEMMIPARAMS" GetPanel(NanoTrakPanel), reports, on(KNA);
    /// Sets the trigger ports.
    0x068D "KNA_SET_KCUBETRIGIOCONFIG" SetPorts(NanoTrakPorts), on(KNA);
    /// Asks for the trigger ports.
    0x068E "KNA_REQ_KCUBETRIGIOCONFIG" ReqPorts(Channel) -> GetPorts, reads, on(KNA);
    /// Gives the trigger ports.
    0x068F "KNA_GET_KCUBETRIGIOCONFIG" GetPorts(NanoTrakPorts), reports, on(KNA);
    /// Sweeps the whole field, in piezo mode only. Each of 96 lines is reported as it ends.
    0x06A0 "KNA_REQ_XYSCAN" StartScan(Channel), moves, once, on(KNA);
    /// Gives one line of a scan.
    0x06A1 "KNA_GET_XYSCAN" ScanLine {
        line: u16 [0..=95],
        /// The range's number plus 2.
        range: u16,
        intensity: [u8; SCAN_SIZE],
    }, reports, on(KNA);
    /// Ends a scan.
    0x06A2 "KNA_STOP_XYSCAN" StopScan {}, on(KNA), guess("the manual gives no layout");
    /// Keeps the parameters of one message over a power cycle.
    0x07E7 "NT_SET_EEPROMPARAMS" Save(SaveRequest), on(ALL);
    /// Sets the display's brightness.
    0x07E8 "NT_SET_TNA_DISPSETTINGS" SetIntensity(Intensity), on(CUBES), packet;
    /// Asks for the display's brightness.
    0x07E9 "NT_REQ_TNA_DISPSETTINGS" ReqIntensity(Channel) -> GetIntensity, reads, on(CUBES);
    /// Gives the display's brightness.
    0x07EA "NT_GET_TNA_DISPSETTINGS" GetIntensity(Intensity), reports, on(CUBES), packet;
    /// Sets the outputs' ranges and routes.
    0x07EB "NT_SET_TNAIOSETTINGS" SetIo(NanoTrakIo),
        hazard("a higher range can raise the outputs and destroy the actuators"), on(CUBES),
        guess("the bits for 150 V follow the vendor's header, since the manual's are garbled");
    /// Asks for the outputs' ranges and routes.
    0x07EC "NT_REQ_TNAIOSETTINGS" ReqIo(Channel) -> GetIo, reads, on(CUBES);
    /// Gives the outputs' ranges and routes.
    0x07ED "NT_GET_TNAIOSETTINGS" GetIo(NanoTrakIo), reports, on(CUBES),
        guess("the bits for 150 V follow the vendor's header, since the manual's are garbled");
}
