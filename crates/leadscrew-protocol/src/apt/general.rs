//! The messages that controllers of every kind share.

use super::Apt;
use super::dialect::{Listing, listing};
use super::groups::*;
use crate::declare::{FixedText, Reserved};

pub(super) const TABLES: &[Listing] = &[listing::<General>()];

const ENABLED: &[&str] = &[
    DC,
    DC_STAGES,
    PADDLES,
    STEPPER_CUBES,
    BENCHTOP_STEPPERS,
    "LTS MLJ",
    BRUSHLESS,
    SOLENOIDS,
    PIEZOS,
    INERTIAL,
    "TTC KPC PDXC2",
];
const HUBBED: &[&str] = &[DC, SOLENOIDS, PIEZOS, NANOTRAKS, INERTIAL];
const WITH_OUTPUTS: &[&str] = &[BENCHTOP_STEPPERS, BRUSHLESS, PIEZOS, "BNT KDC KST KSC KVS"];
const LOCKABLE: &[&str] = &["KNA KLS KLD KPC"];

choice! {
    /// A switch in a header parameter. Off is 2, never 0.
    pub enum Switch: u8 { On = 1, Off = 2 }

    /// Whether a bay holds a card.
    pub enum BayState: u8 { Occupied = 1, Empty = 2 }
}

impl From<bool> for Switch {
    fn from(on: bool) -> Self {
        if on { Self::On } else { Self::Off }
    }
}

record! {
    /// The channel that a header-only message is about.
    pub struct Channel {
        /// A mask: 1, 2, 4 or 8. Always 1 in a bay.
        channel: u8 = 1,
    }

    /// Whether a channel's drive is on.
    pub struct EnableState { channel: u8 = 1, state: Switch }

    /// The levels of the digital outputs.
    pub struct Outputs {
        /// A bit for each output; output 1 is the lowest.
        outputs: u8,
    }

    /// Whether the controls on a K-Cube's top panel are locked.
    pub struct PanelLock { unused: Reserved<1>, lock: Switch }
}

commands! {
    /// A message that controllers of every kind share.
    #[doc(hidden)]
    pub enum General: Apt, "General", "Generic System Control Messages";

    /// Flashes the front panel's LED. In a bay system it goes to the motherboard.
    0x0223 "MOD_IDENTIFY" Identify(Channel);
    /// Turns a channel's drive on or off.
    0x0210 "MOD_SET_CHANENABLESTATE" SetEnableState(EnableState), on(ENABLED);
    /// Asks whether a channel's drive is on.
    0x0211 "MOD_REQ_CHANENABLESTATE" ReqEnableState(Channel) -> GetEnableState, reads, on(ENABLED);
    /// Says whether a channel's drive is on.
    0x0212 "MOD_GET_CHANENABLESTATE" GetEnableState(EnableState), reports, on(ENABLED);
    /// Says that the sender, host or controller, is leaving the bus.
    0x0002 "HW_DISCONNECT" Disconnect {};
    /// Reports a fault that needs the user's attention.
    0x0080 "HW_RESPONSE" Response { code: u16 = 0 }, reports,
        guess("the manual promises a code but draws none; it is read from the two parameters");
    /// Reports a fault, with a description.
    0x0081 "HW_RICHRESPONSE" RichResponse {
        /// The id of the message that caused it, or 0.
        msg_id: u16,
        code: u16,
        notes: FixedText<64>,
    }, reports;
    /// Starts a status message every 100 ms. The stream outlives the connection.
    0x0011 "HW_START_UPDATEMSGS" StartUpdates {};
    /// Stops the stream of status messages.
    0x0012 "HW_STOP_UPDATEMSGS" StopUpdates {};
    /// Asks for the serial number, model and versions.
    0x0005 "HW_REQ_INFO" ReqInfo {} -> GetInfo, reads;
    /// Gives the serial number, model and versions.
    0x0006 "HW_GET_INFO" GetInfo {
        serial: i32,
        /// Not always the name on the label.
        model: FixedText<8>,
        hardware_type: u16,
        firmware_minor: u8,
        firmware_interim: u8,
        firmware_major: u8,
        unused: Reserved<1>,
        notes: FixedText<48>,
        internal: Reserved<10>,
        /// On a DC cube, a hint at the stage that is plugged in; 0 if there is none.
        stage_hint: u8 = 0,
        more_internal: Reserved<1>,
        hardware_version: u16,
        modification: u16,
        channels: u16,
    }, reports;
    /// Asks a motherboard whether a bay holds a card.
    0x0060 "RACK_REQ_BAYUSED" ReqBayUsed {
        /// Counted from 0.
        bay: u8 [0..=9],
    } -> GetBayUsed, reads, on(&[RACKS]);
    /// Says whether a bay holds a card.
    0x0061 "RACK_GET_BAYUSED" GetBayUsed { bay: u8, bay_state: BayState }, reports, on(&[RACKS]);
    /// Asks a cube which bay of a hub it sits in.
    0x0065 "HUB_REQ_BAYUSED" ReqHubBay {} -> GetHubBay, reads, on(HUBBED);
    /// Says which bay of a hub the cube sits in.
    0x0066 "HUB_GET_BAYUSED" GetHubBay {
        /// 1 to 6; 0 if the bay is unknown, and -1 off a hub.
        bay: i8,
    }, reports, on(HUBBED);
    /// Asks for the levels on a motherboard's user connector.
    0x0226 "RACK_REQ_STATUSBITS" ReqRackStatus {} -> GetRackStatus, reads, on(&[RACKS]);
    /// Gives the levels on a motherboard's user connector.
    0x0227 "RACK_GET_STATUSBITS" GetRackStatus {
        /// The low four bits are digital outputs 1 to 4.
        status_bits: u32,
    }, reports, on(&[RACKS]);
    /// Sets a motherboard's digital outputs.
    0x0228 "RACK_SET_DIGOUTPUTS" SetRackOutputs(Outputs), on(&[RACKS]);
    /// Asks for a motherboard's digital outputs.
    0x0229 "RACK_REQ_DIGOUTPUTS" ReqRackOutputs {} -> GetRackOutputs, reads, on(&[RACKS]);
    /// Gives a motherboard's digital outputs.
    0x0230 "RACK_GET_DIGOUTPUTS" GetRackOutputs(Outputs), reports, on(&[RACKS]);
    /// Sets a unit's digital outputs.
    0x0213 "MOD_SET_DIGOUTPUTS" SetOutputs(Outputs), on(WITH_OUTPUTS);
    /// Asks for a unit's digital outputs.
    0x0214 "MOD_REQ_DIGOUTPUTS" ReqOutputs {} -> GetOutputs, reads, on(WITH_OUTPUTS);
    /// Gives a unit's digital outputs.
    0x0215 "MOD_GET_DIGOUTPUTS" GetOutputs(Outputs), reports, on(WITH_OUTPUTS);
    /// Locks or unlocks the top panel until the power goes off.
    0x0250 "HW_SET_KCUBEMMILOCK" SetPanelLock(PanelLock), on(LOCKABLE);
    /// Asks whether the top panel is locked.
    0x0251 "HW_REQ_KCUBEMMILOCK" ReqPanelLock {} -> GetPanelLock, reads, on(LOCKABLE);
    /// Says whether the top panel is locked.
    0x0252 "HW_GET_KCUBEMMILOCK" GetPanelLock(PanelLock), reports, on(LOCKABLE);
    /// Resets every parameter to its default.
    0x0686 "RESTOREFACTORYSETTINGS" RestoreFactorySettings(Channel), on(&["BPC30 PPC KNA KLS KLD", PADDLES]),
        hazard("discards every setting, limits included");
    /// Does nothing; old host software sends it.
    0x0017 "HW_YES_FLASH_PROGRAMMING" YesFlashProgramming {}, source("Motor Control Messages");
    /// Tells a unit its own address and the host's, at start-up.
    0x0018 "HW_NO_FLASH_PROGRAMMING" NoFlashProgramming {}, source("Motor Control Messages");
}
