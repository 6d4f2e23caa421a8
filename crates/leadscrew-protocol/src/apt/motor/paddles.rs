//! The MPC220 and MPC320 polarisation controllers. Their paddles are the channels 1, 2 and 4, and
//! take some of the motors' messages.

use crate::apt::Apt;
use crate::apt::groups::PADDLES;
use crate::declare::Reserved;

const MPC: &[&str] = &[PADDLES];

record! {
    /// How the paddles move. The speed and the home are those of all.
    pub struct PaddleParams {
        unused: Reserved<2>,
        /// Percent of 400 degrees a second.
        velocity: u16 [10..=100],
        /// Counts.
        home_position: u16 [0..=1370],
        /// Counts.
        jog_step1: u16 [0..=1370],
        /// Counts.
        jog_step2: u16 [0..=1370],
        /// Counts.
        jog_step3: u16 [0..=1370],
    }
}

/// The scales of issue 37's entry for `POL_SET_PARAMS`. pylablib and QMI use the same.
impl PaddleParams {
    /// The counts in a paddle's travel.
    pub const TRAVEL: f64 = 1370.0;
    /// The counts to a degree.
    pub const PER_DEGREE: f64 = Self::TRAVEL / 170.0;
    /// The counts a second that each percent of `velocity` gives.
    pub const PER_PERCENT: f64 = 4.0 * Self::PER_DEGREE;
}

commands! {
    /// A message that only polarisation controllers know.
    #[doc(hidden)]
    pub enum PaddleMessage: Apt, "Polarisation paddles",
        "Issue 37, MPC220 and MPC320 Control Messages";

    /// Sets the paddles' speed, home and jogs.
    0x0530 "POL_SET_PARAMS" SetPaddleParams(PaddleParams), on(MPC);
    /// Asks for the paddles' speed, home and jogs.
    0x0531 "POL_REQ_PARAMS" ReqPaddleParams {} -> GetPaddleParams, reads, on(MPC);
    /// Gives the paddles' speed, home and jogs.
    0x0532 "POL_GET_PARAMS" GetPaddleParams(PaddleParams), reports, on(MPC);
}
