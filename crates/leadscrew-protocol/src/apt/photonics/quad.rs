//! Quad detector readers and position aligners. In signed voltages, 32767 is 10 V.

use super::{Gains, Route, SubMessage, Tail, Toggle};
use crate::apt::Apt;
use crate::apt::motor::Polarity;
use crate::declare::Reserved;

const ALL: &[&str] = &["TQD TPA KPA"];
const ALIGNERS: &[&str] = &["TPA KPA"];
const KPA: &[&str] = &["KPA"];
const MIRRORED: &str = "X is read back negated, as pylablib finds on hardware";

choice! {
    /// What the outputs carry.
    pub enum QuadMode: u16 {
        /// The difference signals.
        Monitor = 1,
        OpenLoop = 2,
        ClosedLoop = 3,
        /// On a KPA101: a closed loop that opens while the sum is low.
        Automatic = 4,
    }

    /// What the outputs do when the loop opens.
    pub enum OpenOutput: u16 { Zero = 1, Hold = 2 }

    /// What the display shows.
    pub enum QuadView: u16 { Differences = 1, Outputs = 2 }

    /// What a KPA101's trigger port does.
    pub enum QuadPort: u16 {
        Disabled = 0, Input = 1, ToggleLoop = 2, Output = 0x0A, SumInRange = 0x0B, Centred = 0x0C,
        SumInRangeAndCentred = 0x0D,
    }
}

flags! {
    /// The state of the loop.
    pub struct QuadStatus: u32 { MONITOR = 0x1, OPEN_LOOP = 0x2, CLOSED_LOOP = 0x4 }
}

record! {
    /// The limits, route and sense of the outputs.
    pub struct Demand {
        x_min: i16, y_min: i16, x_max: i16, y_max: i16,
        route: Route,
        open_loop: OpenOutput,
        /// 32767 is a gain of +1.
        x_sense: i16,
        /// 32767 is a gain of +1.
        y_sense: i16,
    }

    /// What the outputs carry.
    pub struct Operation { mode: QuadMode }

    /// The display.
    pub struct QuadDisplay {
        intensity: u16 [0..=255],
        mode: QuadView,
        /// 512 times the dimmed level, from 0 to 10, plus the minutes until it dims.
        dim_timeout: u16,
    }

    /// The voltages that steer the beam.
    pub struct Steering { x_pos: i16, y_pos: i16 }

    /// The loop's gains and filters. Frequencies are in Hz.
    pub struct Tuning {
        p: f32 [0..=10000], i: f32 [0..=10000], d: f32 [0..=10000],
        d_cutoff: f32 [0..=10000],
        notch_fc: f32 [0..=10000],
        notch_q: f32 [0.1..=100.0],
        notch_on: Toggle,
        d_filter_on: Toggle,
    }

    /// A KPA101's trigger ports. Thresholds are in percent of full scale.
    pub struct QuadPorts {
        mode1: QuadPort, polarity1: Polarity,
        sum_min1: u16 [0..=99], sum_max1: u16 [0..=99], diff1: u16 [0..=99],
        mode2: QuadPort, polarity2: Polarity,
        sum_min2: u16 [0..=99], sum_max2: u16 [0..=99], diff2: u16 [0..=99],
        reserved: Tail<4>,
    }

    /// The levels of a KPA101's trigger ports, when they are outputs.
    pub struct PortLevels {
        /// The two lowest bits are ports 1 and 2.
        outputs: u16,
        reserved: Reserved<2>,
    }
}

commands! {
    /// A message of the quad detectors.
    #[doc(hidden)]
    pub enum QuadMessage: Apt, "Quad detectors", "Quad Control Messages";

    /// Sets the loop's gains.
    0x0870 "QUAD_SET_PARAMS/QUAD_LOOPPARAMS" SetGains(Gains), sub(0x01), on(ALL);
    /// Asks for the loop's gains.
    0x0871 "QUAD_REQ_PARAMS/QUAD_LOOPPARAMS" ReqGains {} -> GetGains, reads, sub(0x01), on(ALL);
    /// Gives the loop's gains.
    0x0872 "QUAD_GET_PARAMS/QUAD_LOOPPARAMS" GetGains(Gains), reports, sub(0x01), on(ALL);
    /// Asks for the detector's signals and the outputs.
    0x0871 "QUAD_REQ_PARAMS/QUAD_READINGS" ReqReadings {} -> GetReadings, reads, sub(0x03), on(ALL);
    /// Gives the detector's signals and the outputs. A sum of 65535 is 10 V.
    0x0872 "QUAD_GET_PARAMS/QUAD_READINGS" GetReadings {
        x_diff: i16, y_diff: i16, sum: u16, x_pos: i16, y_pos: i16,
    }, reports, sub(0x03), on(ALL), guess(MIRRORED);
    /// Sets the limits, route and sense of the outputs.
    0x0870 "QUAD_SET_PARAMS/QUAD_POSDEMANDPARAMS" SetDemand(Demand), sub(0x05), on(ALL);
    /// Asks for the limits, route and sense of the outputs.
    0x0871 "QUAD_REQ_PARAMS/QUAD_POSDEMANDPARAMS" ReqDemand {} -> GetDemand, reads, sub(0x05),
        on(ALL);
    /// Gives the limits, route and sense of the outputs.
    0x0872 "QUAD_GET_PARAMS/QUAD_POSDEMANDPARAMS" GetDemand(Demand), reports, sub(0x05), on(ALL);
    /// Sets the loop mode.
    0x0870 "QUAD_SET_PARAMS/QUAD_OPERMODE" SetMode(Operation), moves, sub(0x07), on(ALL);
    /// Asks for the loop mode.
    0x0871 "QUAD_REQ_PARAMS/QUAD_OPERMODE" ReqMode {} -> GetMode, reads, sub(0x07), on(ALL);
    /// Gives the loop mode.
    0x0872 "QUAD_GET_PARAMS/QUAD_OPERMODE" GetMode(Operation), reports, sub(0x07), on(ALL);
    /// Asks for the status bits.
    0x0871 "QUAD_REQ_PARAMS/QUAD_STATUSBITS" ReqStatusBits {} -> GetStatusBits, reads, sub(0x09),
        on(ALL);
    /// Gives the status bits.
    0x0872 "QUAD_GET_PARAMS/QUAD_STATUSBITS" GetStatusBits { status: QuadStatus }, reports,
        sub(0x09), on(ALL);
    /// Sets the display.
    0x0870 "QUAD_SET_PARAMS/QUAD_DISPSETTINGS" SetDisplay(QuadDisplay), sub(0x0B), on(ALL);
    /// Asks for the display.
    0x0871 "QUAD_REQ_PARAMS/QUAD_DISPSETTINGS" ReqDisplay {} -> GetDisplay, reads, sub(0x0B),
        on(ALL);
    /// Gives the display.
    0x0872 "QUAD_GET_PARAMS/QUAD_DISPSETTINGS" GetDisplay(QuadDisplay), reports, sub(0x0B), on(ALL);
    /// Sets the outputs.
    0x0870 "QUAD_SET_PARAMS/QUAD_POSITIONOUTPUTS" SetSteering(Steering), moves, sub(0x0D), on(ALL),
        guess(MIRRORED);
    /// Asks for the outputs.
    0x0871 "QUAD_REQ_PARAMS/QUAD_POSITIONOUTPUTS" ReqSteering {} -> GetSteering, reads, sub(0x0D),
        on(ALL);
    /// Gives the outputs.
    0x0872 "QUAD_GET_PARAMS/QUAD_POSITIONOUTPUTS" GetSteering(Steering), reports, sub(0x0D),
        on(ALL), guess(MIRRORED);
    /// Sets the loop's gains and filters.
    0x0870 "QUAD_SET_PARAMS/QUAD_LOOPPARAMS2" SetTuning(Tuning), sub(0x0E), on(ALIGNERS);
    /// Asks for the loop's gains and filters.
    0x0871 "QUAD_REQ_PARAMS/QUAD_LOOPPARAMS2" ReqTuning {} -> GetTuning, reads, sub(0x0E),
        on(ALIGNERS);
    /// Gives the loop's gains and filters.
    0x0872 "QUAD_GET_PARAMS/QUAD_LOOPPARAMS2" GetTuning(Tuning), reports, sub(0x0E), on(ALIGNERS);
    /// Sets the trigger ports.
    0x0870 "QUAD_SET_PARAMS/QUAD_KPATRIGIOCONFIG" SetPorts(QuadPorts), sub(0x0F), on(KPA),
        guess("the manual gives 24 and 26 bytes, and the vendor's header 34; 26 are built");
    /// Asks for the trigger ports.
    0x0871 "QUAD_REQ_PARAMS/QUAD_KPATRIGIOCONFIG" ReqPorts {} -> GetPorts, reads, sub(0x0F),
        on(KPA);
    /// Gives the trigger ports.
    0x0872 "QUAD_GET_PARAMS/QUAD_KPATRIGIOCONFIG" GetPorts(QuadPorts), reports, sub(0x0F), on(KPA),
        guess("the manual gives 24 and 26 bytes, and the vendor's header 34; 26 are built");
    /// Sets the levels of the trigger ports.
    0x0870 "QUAD_SET_PARAMS/QUAD_KPADIGOUTPUTS" SetPortLevels(PortLevels), sub(0x10), on(KPA),
        guess("both on is 0x03, by the field table; the manual's example sends 0x11");
    /// Asks for the levels of the trigger ports.
    0x0871 "QUAD_REQ_PARAMS/QUAD_KPADIGOUTPUTS" ReqPortLevels {} -> GetPortLevels, reads, sub(0x10),
        on(KPA);
    /// Gives the levels of the trigger ports.
    0x0872 "QUAD_GET_PARAMS/QUAD_KPADIGOUTPUTS" GetPortLevels(PortLevels), reports, sub(0x10),
        on(KPA), guess("both on is 0x03, by the field table; the manual's example sends 0x11");
    /// Sets any sub-message, by its id.
    0x0870 "QUAD_SET_PARAMS" SetOther(SubMessage), packet, on(ALL),
        hazard("its bytes go out unchecked");
    /// Asks for any sub-message, by its id.
    0x0871 "QUAD_REQ_PARAMS" ReqOther { sub: u8 } -> GetOther, reads, on(ALL);
    /// Gives a sub-message that the manual does not list.
    0x0872 "QUAD_GET_PARAMS" GetOther(SubMessage), reports, packet, on(ALL);
    /// Keeps the parameters of the message with this id over a power cycle.
    0x0875 "QUAD_SET_EEPROMPARAMS" Save { msg_id: u16 }, packet, on(ALL);
    /// Asks for the signals, the outputs and the status bits.
    0x0880 "QUAD_REQ_STATUSUPDATE" ReqStatus {} -> GetStatus, reads, on(ALL);
    /// Gives the signals, the outputs and the status bits. A sum of 65535 is 10 V.
    0x0881 "QUAD_GET_STATUSUPDATE" GetStatus {
        x_diff: i16, y_diff: i16, sum: u16, x_pos: i16, y_pos: i16, status: QuadStatus,
    }, reports, on(ALL), guess(MIRRORED);
    /// Keeps status messages coming over USB.
    0x0882 "QUAD_ACK_STATUSUPDATE" AckStatus {}, on(ALL);
}
