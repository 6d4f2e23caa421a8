//! Piezo drivers.

use super::{Intensity, SaveRequest, ShorterThan, Toggle};
use crate::apt::Apt;
use crate::apt::general::Channel;
use crate::apt::groups::{NANOTRAKS, PIEZOS};
use crate::apt::motor::{Polarity, Sense};
use crate::declare::Reserved;

const DRIVERS: &[&str] = &["BPC MPZ PPC TPZ KPZ KPC"];
/// In its piezo mode, a NanoTrak is a piezo driver.
const AMPLIFIERS: &[&str] = &["BPC MPZ PPC TPZ KPZ KPC", NANOTRAKS];
const LOOPED: &[&str] = &["BPC MPZ PPC TPZ KPZ KPC PDXC2"];
const TUNED: &[&str] = &["BPC MPZ TPZ KPZ KPC"];
/// The size and the rate of a KPC101's waveforms are not known, so it is only told to end one.
const CLASSIC: &[&str] = &["BPC MPZ TPZ KPZ"];
const CUBES: &[&str] = &["TPZ KPZ"];
const DISPLAYS: &[&str] = &["TPZ KPZ TSG KSG"];
const REPORTERS: &[&str] = &[PIEZOS, NANOTRAKS, "KPC"];
const PPC: &[&str] = &["PPC"];
const CT1P_SECTION: &str = "Issue 37, CT1P Control Messages";
const OVERVOLTAGE: &str = "a higher limit can raise the output and destroy the actuator";
const FLOATS: &str = "the manual types these as floats but draws 16 bits; both forms are declared";

choice! {
    /// Whether a strain gauge governs the output. The smooth modes change over without a spike.
    pub enum LoopMode: u8 { Open = 1, Closed = 2, OpenSmooth = 3, ClosedSmooth = 4 }

    /// A cube's highest output.
    pub enum VoltageLimit: u16 { V75 = 1, V100 = 2, V150 = 3 }

    /// Where a cube's feedback comes from.
    pub enum HubInput: u16 { AllBays = 1, AdjacentBay = 2, Sma = 3 }

    /// What a waveform's samples mean.
    pub enum SampleKind: u8 { Volts = 1, Position = 2 }

    /// The most current that an MPZ601's amplifier gives.
    pub enum CurrentLimit: u16 { Ma100 = 0, Ma250 = 1, Ma500 = 2 }

    /// The low-pass filter on an MPZ601's outputs.
    pub enum OutputFilter: u16 { Hz10 = 0, Hz100 = 1, Hz5000 = 2, Off = 3 }

    /// What an MPZ601's BNC connectors carry.
    pub enum BncMode: u16 { Trigger = 0, Monitor = 0xFFFF }

    /// What a PPC's monitor output carries.
    pub enum MonitorSignal: u16 { DriveVoltage = 1, RawPosition = 2, LinearPosition = 3 }

    /// The filter on a PPC's monitor output.
    pub enum MonitorFilter: u16 { Off = 1, Hz200 = 2 }

    /// A PPC's position sensor.
    pub enum PositionSensor: u16 { StrainGauge = 1, Capacitive = 2 }

    /// The brightness of a PPC's lamps.
    pub enum Lamps: u16 { Bright = 1, Dim = 2, Off = 3 }

    /// Which of a PPC's notch filters a message changes.
    pub enum Notches: u16 { First = 1, Second = 2, Both = 3 }

    /// What a KPZ101's wheel does.
    pub enum VoltageWheel: u16 { Voltage = 1, Jog = 2, GoToVoltage = 3 }

    /// How far a click of a KPZ101's wheel goes: 10, 5 or 1 steps.
    pub enum Gear: u16 { High = 1, Medium = 2, Low = 3 }

    /// What a KPZ101's trigger port does.
    pub enum PiezoPort: u16 { Disabled = 0, Input = 1, StepUp = 2, StepDown = 3, Output = 0x0A }
}

impl LoopMode {
    /// Whether it is one of the closed-loop modes.
    pub fn is_closed(self) -> bool {
        matches!(self, Self::Closed | Self::ClosedSmooth)
    }
}

impl VoltageLimit {
    /// Each limit with its volts.
    #[doc(hidden)]
    pub const ALL: [(Self, f64); 3] = [(Self::V75, 75.0), (Self::V100, 100.0), (Self::V150, 150.0)];

    /// The limit in volts, if the code is known.
    pub fn volts(self) -> Option<f64> {
        Self::ALL.into_iter().find(|(limit, _)| *limit == self).map(|(_, volts)| volts)
    }
}

/// What `PZ_SET_OUTPUTPOS` takes for full travel on `model`. The manual says 32767 or 65535
/// "depending on the unit"; only the KPZ101 is known to use the latter.
#[doc(hidden)]
pub fn position_scale(model: &str) -> u16 {
    if model.starts_with("KPZ") { 65535 } else { 32767 }
}

/// How many samples the waveform table of `model` holds, and how many it plays in a second.
#[doc(hidden)]
pub fn waveform_capacity(model: &str) -> (u16, f64) {
    match model.get(..3) {
        Some("BPC") => (8000, 1000.0),
        Some("MPZ") => (8000, 7000.0),
        _ => (513, 4000.0),
    }
}

/// The slew rate, in V/ms, that one step of `PZ_SET_TPZ_SLEWRATES` is at a limit of `volts`.
#[doc(hidden)]
pub fn slew_step(volts: f64) -> f64 {
    volts / 19000.0
}

flags! {
    /// The state of a piezo channel or a strain gauge reader.
    pub struct PiezoStatus: u32 {
        ACTUATOR_CONNECTED = 0x1,
        ZEROED = 0x10,
        ZEROING = 0x20,
        GAUGE_CONNECTED = 0x100,
        CLOSED_LOOP = 0x400,
        HARDWARE_75V = 0x1000,
        HARDWARE_100V = 0x2000,
        HARDWARE_150V = 0x4000,
        INPUT_1 = 0x10_0000,
        INPUT_2 = 0x20_0000,
        INPUT_3 = 0x40_0000,
        INPUT_4 = 0x80_0000,
        INPUT_5 = 0x100_0000,
        INPUT_6 = 0x200_0000,
        INPUT_7 = 0x400_0000,
        INPUT_8 = 0x800_0000,
        ACTIVE = 0x2000_0000,
        ENABLED = 0x8000_0000,
    }

    /// The analogue inputs that add to the commanded voltage.
    pub struct Inputs: u16 {
        EXTERNAL = 0x1,
        /// The potentiometer, or a PPC's joystick.
        KNOB = 0x2,
    }

    /// What the actuator and controller are rated for.
    pub struct Rating: u16 { V75 = 0x2, V100 = 0x4, V150 = 0x8 }

    /// How a waveform plays.
    pub struct PlayMode: u16 {
        CONTINUOUS = 0x1,
        /// For `num_cycles` cycles.
        FIXED = 0x2,
        TRIGGER_OUT = 0x4,
        /// Starting only arms the waveform.
        TRIGGER_IN = 0x8,
        TRIGGER_OUT_RISING = 0x10,
        TRIGGER_IN_RISING = 0x20,
        GATED = 0x40,
        TRIGGER_OUT_REPEATS = 0x80,
    }
}

record! {
    /// A channel's loop mode.
    pub struct ControlMode { channel: u8 = 1, mode: LoopMode }

    /// A channel's output voltage.
    pub struct OutputVolts {
        channel: u16 = 1,
        /// 32767 is the voltage limit.
        volts: i16,
    }

    /// A channel's closed-loop position.
    pub struct OutputPosition {
        channel: u16 = 1,
        /// Full travel is 32767 or 65535, by model.
        position: u16,
    }

    /// The inputs that add to a channel's output.
    pub struct InputSource { channel: u16 = 1, source: Inputs }

    /// The gains of a channel's position loop.
    pub struct PiGains { channel: u16 = 1, p: u16 [0..=255], i: u16 [0..=255] }

    /// An MPZ601's amplifier and connectors.
    pub struct AmplifierIo {
        channel: u16 = 1,
        current_limit: CurrentLimit,
        /// Shared by both channels.
        lp_filter: OutputFilter,
        /// Fixed in the unit.
        feedback: u16 = 0,
        bnc_mode: BncMode,
    }

    /// A benchtop channel's voltage limit.
    pub struct MaxVolts {
        channel: u16 = 1,
        /// In 0.1 V.
        max_volts: u16 [0..=1500],
        /// Ignored when set.
        flags: Rating = Rating::empty(),
    }

    /// Slew limits. In V/ms, each is its value times the voltage limit over 19000; 0 is no limit.
    pub struct SlewRates { channel: u16 = 1, slew_open: u16 [0..=32767], slew_closed: u16 [0..=32767] }

    /// A PPC's position loop, in 16-bit numbers.
    pub struct PpcPid {
        channel: u16 = 1,
        form: ShorterThan<18>,
        p: u16 [0..=10000],
        i: u16 [0..=10000],
        d: u16 [0..=10000],
        /// In Hz.
        d_cutoff: u16 [0..=10000],
        d_filter: Toggle,
    }

    /// A PPC's position loop, in floats.
    pub struct PpcPidFloats {
        channel: u16 = 1,
        p: f32 [0..=10000],
        i: f32 [0..=10000],
        d: f32 [0..=10000],
        /// In Hz.
        d_cutoff: f32 [0..=10000],
        d_filter: Toggle,
    }

    /// A PPC's notch filters, in 16-bit numbers. A centre is 20 to 500 Hz, or 0 if unused.
    pub struct PpcNotch {
        channel: u16 = 1,
        form: ShorterThan<22>,
        filter_no: Notches,
        fc1: u16 [0..=500], q1: u16 [0..=100], on1: Toggle,
        fc2: u16 [0..=500], q2: u16 [0..=100], on2: Toggle,
    }

    /// A PPC's notch filters, in floats. A centre is 20 to 500 Hz, or 0 if unused.
    pub struct PpcNotchFloats {
        channel: u16 = 1,
        filter_no: Notches,
        fc1: f32 [0..=500], q1: f32 [0..=100], on1: Toggle,
        fc2: f32 [0..=500], q2: f32 [0..=100], on2: Toggle,
    }

    /// A PPC's connectors and lamps.
    pub struct PpcIo {
        channel: u16 = 1,
        control_src: Inputs,
        monitor_sig: MonitorSignal,
        monitor_bw: MonitorFilter,
        feedback_src: PositionSensor,
        brightness: Lamps,
        reserved: Reserved<2>,
    }

    /// One sample of a waveform.
    pub struct Sample {
        channel: u16 = 1,
        /// Up to 512 on a cube.
        index: u16 [0..=7999],
        /// 32767 is the voltage limit, or full travel in closed loop.
        output: i16,
    }

    /// How a waveform plays. Times are in sample intervals.
    pub struct Playback {
        channel: u16 = 1,
        mode: PlayMode,
        /// How many samples make a cycle.
        cycle_length: u16 [0..=8000],
        num_cycles: i32 [0..=i32::MAX] = 1,
        /// How long each sample lasts.
        delay: i32 [0..=i32::MAX] = 1,
        /// How long the first sample is held before a cycle.
        pre_rest: i32 [0..=i32::MAX] = 0,
        /// How long the last sample is held after a cycle.
        post_rest: i32 [0..=i32::MAX] = 0,
        /// The sample at which the output trigger fires.
        trig_start: u16 [0..=8000] = 0,
        /// In ms.
        trig_width: i32 = 1,
        /// Samples between repeated output triggers.
        trig_repeat: u16 [0..=7999] = 0,
    }

    /// A cube's voltage limit and feedback route.
    pub struct CubeIo {
        channel: u16 = 1,
        voltage_limit: VoltageLimit,
        hub_input: HubInput,
        reserved: Reserved<4>,
    }

    /// A KPZ101's wheel and display.
    pub struct PiezoPanel {
        channel: u16 = 1,
        js_mode: VoltageWheel,
        gearbox: Gear,
        volt_step: i32,
        dir_sense: Sense,
        preset1: i32,
        preset2: i32,
        brightness: u16 [0..=100],
        /// Minutes until the display dims; 0 is never.
        timeout: u16 [0..=480],
        dim: u16 [0..=10],
        reserved: Reserved<8>,
    }

    /// A KPZ101's trigger ports.
    pub struct PiezoPorts {
        channel: u16 = 1,
        mode1: PiezoPort, polarity1: Polarity,
        mode2: PiezoPort, polarity2: Polarity,
        reserved: Reserved<2>,
    }
}

record! {
    /// When a CT1P uses a set of gains.
    pub struct GainCriterion {
        channel: u8 = 1,
        /// 40 for near the target by the strain gauge, and 41 by the encoder. The manual does not
        /// say in which base.
        criterion: u8,
        /// The set of gains.
        index: u16 [0..=1],
        priority: u16 = 0,
        /// How near the target that is.
        window: u16,
        spare: Reserved<6>,
    }
}

commands! {
    /// A message of the piezo drivers.
    #[doc(hidden)]
    pub enum PiezoMessage: Apt, "Piezo drivers", "Piezo Control Messages";

    /// Sets the loop mode.
    0x0640 "PZ_SET_POSCONTROLMODE" SetControlMode(ControlMode), moves, on(LOOPED);
    /// Asks for the loop mode.
    0x0641 "PZ_REQ_POSCONTROLMODE" ReqControlMode(Channel) -> GetControlMode, reads, on(LOOPED);
    /// Gives the loop mode.
    0x0642 "PZ_GET_POSCONTROLMODE" GetControlMode(ControlMode), reports, on(LOOPED);
    /// Sets the output voltage, which only an open loop obeys.
    0x0643 "PZ_SET_OUTPUTVOLTS" SetOutputVolts(OutputVolts), moves, on(AMPLIFIERS);
    /// Asks for the output voltage, which only an open loop obeys.
    0x0644 "PZ_REQ_OUTPUTVOLTS" ReqOutputVolts(Channel) -> GetOutputVolts, reads, on(AMPLIFIERS);
    /// Gives the output voltage, which only an open loop obeys.
    0x0645 "PZ_GET_OUTPUTVOLTS" GetOutputVolts(OutputVolts), reports, on(AMPLIFIERS);
    /// Sets the position, which only a closed loop obeys.
    0x0646 "PZ_SET_OUTPUTPOS" SetOutputPosition(OutputPosition), moves, on(DRIVERS),
        guess("full travel is 65535 on a KPZ101 and 32767 on the rest");
    /// Asks for the position, which only a closed loop obeys.
    0x0647 "PZ_REQ_OUTPUTPOS" ReqOutputPosition(Channel) -> GetOutputPosition, reads, on(DRIVERS);
    /// Gives the position, which only a closed loop obeys.
    0x0648 "PZ_GET_OUTPUTPOS" GetOutputPosition(OutputPosition), reports, on(DRIVERS),
        guess("full travel is 65535 on a KPZ101 and 32767 on the rest");
    /// Asks for the actuator's travel, in steps of 100 nm.
    0x0650 "PZ_REQ_MAXTRAVEL" ReqMaxTravel(Channel) -> GetMaxTravel, reads,
        on(&["BPC MPZ PPC TSG KSG KPC"]);
    /// Gives the actuator's travel, in steps of 100 nm.
    0x0651 "PZ_GET_MAXTRAVEL" GetMaxTravel { channel: u16 = 1, travel: u16 }, reports,
        on(&["BPC MPZ PPC TSG KSG KPC"]);
    /// Sets the analogue inputs that add to the output.
    0x0652 "PZ_SET_INPUTVOLTSSRC" SetInputSource(InputSource), on(TUNED);
    /// Asks for the analogue inputs that add to the output.
    0x0653 "PZ_REQ_INPUTVOLTSSRC" ReqInputSource(Channel) -> GetInputSource, reads, on(TUNED);
    /// Gives the analogue inputs that add to the output.
    0x0654 "PZ_GET_INPUTVOLTSSRC" GetInputSource(InputSource), reports, on(TUNED);
    /// Sets the gains of the position loop.
    0x0655 "PZ_SET_PICONSTS" SetPiGains(PiGains), on(TUNED);
    /// Asks for the gains of the position loop.
    0x0656 "PZ_REQ_PICONSTS" ReqPiGains(Channel) -> GetPiGains, reads, on(TUNED);
    /// Gives the gains of the position loop.
    0x0657 "PZ_GET_PICONSTS" GetPiGains(PiGains), reports, on(TUNED);
    /// Drives the actuator to 0 V and takes that as position zero. The status bits show progress.
    0x0658 "PZ_SET_ZERO" Zero(Channel), moves, on(&["BPC MPZ TSG KSG KPC"]);
    /// Asks for the status bits.
    0x065B "PZ_REQ_PZSTATUSBITS" ReqStatusBits(Channel) -> GetStatusBits, reads,
        on(&["BPC MPZ PPC TPZ KPC"]);
    /// Gives the status bits.
    0x065C "PZ_GET_PZSTATUSBITS" GetStatusBits { channel: u16 = 1, status: PiezoStatus }, reports,
        on(&["BPC MPZ PPC TPZ KPC"]);
    /// Asks for the voltage, position and status bits.
    0x0660 "PZ_REQ_PZSTATUSUPDATE" ReqStatus(Channel) -> GetStatus, reads, on(REPORTERS),
        guess("that this request exists, which the manual denies"),
        source("not in the manual; from other clients");
    /// Gives the voltage, position and status bits.
    0x0661 "PZ_GET_PZSTATUSUPDATE" GetStatus {
        channel: u16 = 1,
        /// 32767 is the voltage limit.
        volts: i16,
        /// 32767 is full travel.
        position: i16,
        status: PiezoStatus,
    }, reports, on(REPORTERS);
    /// Keeps status messages coming over USB.
    0x0662 "PZ_ACK_PZSTATUSUPDATE" AckStatus {}, on(REPORTERS);
    /// Sets the amplifier's limits and the use of its connectors.
    0x0670 "PZ_SET_IOSETTINGS" SetAmplifierIo(AmplifierIo), on(&["MPZ"]);
    /// Asks for the amplifier's limits and the use of its connectors.
    0x0671 "PZ_REQ_IOSETTINGS" ReqAmplifierIo(Channel) -> GetAmplifierIo, reads, on(&["MPZ"]);
    /// Gives the amplifier's limits and the use of its connectors.
    0x0672 "PZ_GET_IOSETTINGS" GetAmplifierIo(AmplifierIo), reports, on(&["MPZ"]);
    /// Sets the voltage limit.
    0x0680 "PZ_SET_OUTPUTMAXVOLTS" SetMaxVolts(MaxVolts), hazard(OVERVOLTAGE), on(&["BPC PPC KPC"]);
    /// Asks for the voltage limit.
    0x0681 "PZ_REQ_OUTPUTMAXVOLTS" ReqMaxVolts(Channel) -> GetMaxVolts, reads, on(&["BPC PPC KPC"]);
    /// Gives the voltage limit.
    0x0682 "PZ_GET_OUTPUTMAXVOLTS" GetMaxVolts(MaxVolts), reports, on(&["BPC PPC KPC"]);
    /// Sets the slew limits.
    0x0683 "PZ_SET_TPZ_SLEWRATES" SetSlewRates(SlewRates), on(&["BPC30"]);
    /// Asks for the slew limits.
    0x0684 "PZ_REQ_TPZ_SLEWRATES" ReqSlewRates(Channel) -> GetSlewRates, reads, on(&["BPC30"]);
    /// Gives the slew limits.
    0x0685 "PZ_GET_TPZ_SLEWRATES" GetSlewRates(SlewRates), reports, on(&["BPC30"]);
    /// Sets the position loop.
    0x0690 "PZ_SET_PPC_PIDCONSTS" SetPpcPid(PpcPid), on(PPC), guess(FLOATS);
    /// Asks for the position loop.
    0x0691 "PZ_REQ_PPC_PIDCONSTS" ReqPpcPid(Channel) -> GetPpcPid, reads, on(PPC);
    /// Gives the position loop.
    0x0692 "PZ_GET_PPC_PIDCONSTS" GetPpcPid(PpcPid), reports, on(PPC), guess(FLOATS);
    /// Sets the position loop, in the form with floats.
    0x0690 "PZ_SET_PPC_PIDCONSTS" SetPpcPidFloats(PpcPidFloats), on(PPC), guess(FLOATS);
    /// Gives the position loop, in the form with floats.
    0x0692 "PZ_GET_PPC_PIDCONSTS" GetPpcPidFloats(PpcPidFloats), reports, on(PPC), guess(FLOATS);
    /// Sets the notch filters.
    0x0693 "PZ_SET_PPC_NOTCHPARAMS" SetPpcNotch(PpcNotch), on(PPC), guess(FLOATS);
    /// Asks for the notch filters.
    0x0694 "PZ_REQ_PPC_NOTCHPARAMS" ReqPpcNotch(Channel) -> GetPpcNotch, reads, on(PPC);
    /// Gives the notch filters.
    0x0695 "PZ_GET_PPC_NOTCHPARAMS" GetPpcNotch(PpcNotch), reports, on(PPC), guess(FLOATS);
    /// Sets the notch filters, in the form with floats.
    0x0693 "PZ_SET_PPC_NOTCHPARAMS" SetPpcNotchFloats(PpcNotchFloats), on(PPC), guess(FLOATS);
    /// Gives the notch filters, in the form with floats.
    0x0695 "PZ_GET_PPC_NOTCHPARAMS" GetPpcNotchFloats(PpcNotchFloats), reports, on(PPC),
        guess(FLOATS);
    /// Sets the use of the connectors and lamps.
    0x0696 "PZ_SET_PPC_IOSETTINGS" SetPpcIo(PpcIo), on(PPC);
    /// Asks for the use of the connectors and lamps.
    0x0697 "PZ_REQ_PPC_IOSETTINGS" ReqPpcIo(Channel) -> GetPpcIo, reads, on(PPC);
    /// Gives the use of the connectors and lamps.
    0x0698 "PZ_GET_PPC_IOSETTINGS" GetPpcIo(PpcIo), reports, on(PPC);
    /// Sets one sample of the waveform.
    0x0700 "PZ_SET_OUTPUTLUT" SetSample(Sample), on(CLASSIC);
    /// Asks for one sample of the waveform.
    0x0701 "PZ_REQ_OUTPUTLUT" ReqSample(Channel) -> GetSample, reads, on(&["BPC MPZ"]);
    /// Gives one sample of the waveform.
    0x0702 "PZ_GET_OUTPUTLUT" GetSample(Sample), reports, on(&["BPC MPZ"]),
        guess("the manual does not say which sample comes back");
    /// Sets how the waveform plays.
    0x0703 "PZ_SET_OUTPUTLUTPARAMS" SetPlayback(Playback), on(CLASSIC);
    /// Asks for how the waveform plays.
    0x0704 "PZ_REQ_OUTPUTLUTPARAMS" ReqPlayback(Channel) -> GetPlayback, reads, on(CLASSIC);
    /// Gives how the waveform plays.
    0x0705 "PZ_GET_OUTPUTLUTPARAMS" GetPlayback(Playback), reports, on(CLASSIC);
    /// Starts the waveform, or arms it if it waits for a trigger.
    0x0706 "PZ_START_LUTOUTPUT" StartWaveform(Channel), moves, once, on(CLASSIC);
    /// Stops the waveform.
    0x0707 "PZ_STOP_LUTOUTPUT" StopWaveform(Channel), on(TUNED);
    /// Says what the samples mean. It must come before them.
    0x0708 "PZ_SET_LUTVALUETYPE" SetSampleKind { lut_type: SampleKind }, on(&["MPZ"]);
    /// Keeps the parameters of one message over a power cycle.
    0x07D0 "PZ_SET_EEPROMPARAMS" Save(SaveRequest), on(&["PPC TPZ KPZ TSG KSG KPC"]);
    /// Sets the display's brightness.
    0x07D1 "PZ_SET_TPZ_DISPSETTINGS" SetIntensity(Intensity), on(DISPLAYS), packet;
    /// Asks for the display's brightness.
    0x07D2 "PZ_REQ_TPZ_DISPSETTINGS" ReqIntensity(Channel) -> GetIntensity, reads, on(DISPLAYS);
    /// Gives the display's brightness.
    0x07D3 "PZ_GET_TPZ_DISPSETTINGS" GetIntensity(Intensity), reports, on(DISPLAYS), packet;
    /// Sets the voltage limit and the feedback route.
    0x07D4 "PZ_SET_TPZ_IOSETTINGS" SetCubeIo(CubeIo), hazard(OVERVOLTAGE), on(CUBES);
    /// Asks for the voltage limit and the feedback route.
    0x07D5 "PZ_REQ_TPZ_IOSETTINGS" ReqCubeIo(Channel) -> GetCubeIo, reads, on(CUBES);
    /// Gives the voltage limit and the feedback route.
    0x07D6 "PZ_GET_TPZ_IOSETTINGS" GetCubeIo(CubeIo), reports, on(CUBES);
    /// Sets the wheel and display.
    0x07F0 "KPZ_SET_KCUBEMMIPARAMS" SetPanel(PiezoPanel), on(&["KPZ"]);
    /// Asks for the wheel and display.
    0x07F1 "KPZ_REQ_KCUBEMMIPARAMS" ReqPanel(Channel) -> GetPanel, reads, on(&["KPZ"]);
    /// Gives the wheel and display.
    0x07F2 "KPZ_GET_KCUBEMMIPARAMS" GetPanel(PiezoPanel), reports, on(&["KPZ"]);
    /// Sets the trigger ports.
    0x07F3 "KPZ_SET_KCUBETRIGIOCONFIG" SetPorts(PiezoPorts), on(&["KPZ"]);
    /// Asks for the trigger ports.
    0x07F4 "KPZ_REQ_KCUBETRIGIOCONFIG" ReqPorts(Channel) -> GetPorts, reads, on(&["KPZ"]);
    /// Gives the trigger ports.
    0x07F5 "KPZ_GET_KCUBETRIGIOCONFIG" GetPorts(PiezoPorts), reports, on(&["KPZ"]);
    /// Asks when a CT1P changes to its second set of gains.
    0x0699 "PZ_REQ_PIDCRITERIA" ReqGainCriterion { channel: u8 = 1, criterion: u8 }
        -> GetGainCriterion, reads, on(&["CT1P"]), source(CT1P_SECTION),
        guess("the manual gives no layout; these are the first two bytes of the SET");
    /// Says when a CT1P changes to its second set of gains.
    0x069A "PZ_GET_PIDCRITERIA" GetGainCriterion(GainCriterion),
        reports, on(&["CT1P"]), source(CT1P_SECTION);
    /// Sets when a CT1P changes to its second set of gains.
    0x069B "PZ_SET_PIDCRITERIA" SetGainCriterion(GainCriterion), on(&["CT1P"]), source(CT1P_SECTION);
}
