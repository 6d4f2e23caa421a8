//! The moves of several channels that a BBD30x times by itself. Positions are in counts.

use super::{BBD30X, Polarity, TriggerSource};
use crate::apt::Apt;
use crate::apt::general::Channel;
use crate::apt::photonics::Tail;

const ID: &str =
    "it goes to the motherboard, with the id of the manual's heading and not of its example";

choice! {
    /// Whether a raster's lines all run one way.
    pub enum RasterPattern: u16 { Flyback = 1, BothWays = 2 }

    /// What a trigger starts in a raster.
    pub enum RasterTrigger: u16 {
        /// It needs none.
        Software = 1,
        /// One step along X.
        Step = 2,
        /// One line.
        Line = 3,
        /// The whole raster.
        Scan = 4,
        /// The raster runs while the trigger is active.
        Gate = 5,
    }

    /// What a raster is told to do.
    pub enum RasterAction: u8 { Start = 1, Pause = 2, Stop = 3 }
}

record! {
    /// A raster of the first two channels.
    pub struct RasterParams {
        pattern: RasterPattern,
        trigger_source: TriggerSource,
        trigger_mode: RasterTrigger,
        trigger_polarity: Polarity,
        start_x: i32,
        distance_x: i32,
        cycles_x: i32 [0..=i32::MAX],
        /// Milliseconds.
        dwell_x: u16,
        start_y: i32,
        distance_y: i32,
        cycles_y: i32 [0..=i32::MAX],
        /// Milliseconds.
        dwell_y: u16,
    }
}

commands! {
    /// A message about a synchronised move or a raster.
    #[doc(hidden)]
    pub enum Trajectory: Apt, "Motors: BBD30x trajectories", "Issue 37, Motor Control Messages";

    /// Loads points of a synchronised move, which may have 60000 in all.
    0x0A00 "MOT_SET_MOVESYNCHARRAY" SetSynchArray {
        array: u16 = 1,
        /// A bit for each channel.
        channels: u16 [1..=7],
        /// How many points this message holds.
        points: u16 [1..=256],
        /// The index of its first, from 0.
        start: u16 [0..=59_999] = 0,
        /// For each point, the time since the last and then a position for each channel.
        values: Vec<i32>,
    }, on(BBD30X), for_board, up_to(8 + 256 * 4 * 4), guess(ID);
    /// Sets which points of a synchronised move repeat, and where it ends.
    0x0A03 "MOT_SET_MOVESYNCHPARAMS" SetSynchParams {
        array: u16 = 1,
        cycle_start: u16,
        cycle_end: u16,
        cycles: u16,
        end: u16,
        /// For a stop on the way.
        deceleration: i32 [0..=i32::MAX],
        /// As long as in the manual's example; its layout has 6 bytes.
        unused: Tail<24>,
    }, on(BBD30X), for_board, guess(ID);
    /// Starts a synchronised move. The stages jump to its first point, so move them there first.
    0x0A06 "MOT_MOVE_SYNCHSTART" StartSynchMove {
        array: u16 = 1,
        /// A bit for each channel.
        channels: u16 [1..=7],
        /// 1 starts it at once.
        trigger: u16 = 1,
    }, moves, once, on(BBD30X), for_board, guess(ID);
    /// Sets a raster.
    0x0A10 "MOT_SET_RASTERMOVEPARAMS" SetRasterParams(RasterParams), on(BBD30X), for_board;
    /// Asks for the raster.
    0x0A11 "MOT_REQ_RASTERMOVEPARAMS" ReqRasterParams(Channel) -> GetRasterParams,
        reads, on(BBD30X), for_board, guess("the manual gives no layout; it is like other requests");
    /// Gives the raster.
    0x0A12 "MOT_GET_RASTERMOVEPARAMS" GetRasterParams(RasterParams), reports, on(BBD30X);
    /// Starts, pauses or ends the raster.
    0x0A13 "MOT_MOVE_RASTER" MoveRaster { channel: u8 = 1, action: RasterAction },
        moves, once, on(BBD30X), for_board, guess("it goes to the motherboard, as its parameters do");
}
