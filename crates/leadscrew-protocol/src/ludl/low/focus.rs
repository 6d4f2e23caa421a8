//! Commands of the EAFC autofocus controller alone.

use super::{Low, Speed, Switch};
use crate::declare::{I24, U24};

choice! {
    /// How a search samples the image.
    pub enum FocusMode: u8 { Stepwise = 0, Continuous = 1 }

    /// The colour of a window on the monitor.
    pub enum WindowColour: u8 { Black = 0, White = 1 }

    /// Whether a scan is centred on the motor's position or starts there, and where it ends.
    pub enum ScanMode: u8 {
        AroundThenBack = 0x00, AroundThenStart = 0x01, AroundThenBest = 0x02, AroundThenEnd = 0x03,
        FromHereThenBack = 0x80, FromHereThenStart = 0x81, FromHereThenBest = 0x82,
        FromHereThenEnd = 0x83,
    }
}

flags! {
    /// The state of a search. `RDSTAT F` gives the same byte.
    pub struct FocusStatus: u8 {
        NOT_FOUND = 0x01,
        FOUND = 0x02,
        CONTRAST_SEEN = 0x04,
        STALLED = 0x40,
        BUSY = 0x80,
    }

    /// The state of the focus motor. Its limit bits are set while the switches are open.
    pub struct FocusMotorStatus: u8 {
        RUNNING = 0x01,
        SERVO_ON = 0x02,
        POWER_ON = 0x04,
        JOYSTICK_ON = 0x08,
        PANEL_RANGE_LOW_BIT = 0x10,
        PANEL_RANGE_HIGH_BIT = 0x20,
        CCW_CLEAR = 0x40,
        CW_CLEAR = 0x80,
    }

    /// An EAFC's warnings and errors.
    pub struct FocusErrors: u32 {
        NO_VIDEO = 0x01,
        STALLED = 0x02,
        NO_MOTOR_DRIVER = 0x10,
        BAD_PLD = 0x20,
    }

    /// The video routing.
    pub struct Video: u8 { SECOND_INPUT = 0x01, OVERLAY = 0x02 }
}

record! {
    /// A window's place in the image, in one byte each.
    pub struct SmallWindow { top: u8 [10..=255], height: u8, left: u8 [10..=255], width: u8 }

    /// A window's place in the image.
    pub struct Window { top: u16 [10..=65535], height: u16, left: u16 [10..=65535], width: u16 }

    /// The motor steps between samples of a stepwise search, for each magnification.
    pub struct ProfileDistances {
        coarse_medium: u16,
        coarse_high: u16,
        coarse_low: u16,
        fine_medium: u16,
        fine_high: u16,
        fine_low: u16,
    }

    /// The sweep of a continuous search.
    pub struct Search {
        /// Motor steps.
        range: u32,
        speed: Speed,
    }

    /// The contrast that a scan saw.
    pub struct ScanResult {
        highest: u16,
        mean: u16,
        lowest: u16,
        /// Where it was highest.
        position: I24,
    }

    /// Where the focus motor is, and its state.
    pub struct FocusMotorState { position: I24, status: FocusMotorStatus }
}

commands! {
    /// Commands of the EAFC alone.
    pub enum FocusCommand: Low, "Autofocus", "section II, EAFC";

    /// Searches for focus, over the range that the front panel selects.
    32 "focus, range from panel" Focus {}, moves, once;
    /// Searches for focus at high magnification.
    33 "focus, high" FocusHigh {}, moves, once;
    /// Searches for focus at medium magnification.
    34 "focus, medium" FocusMedium {}, moves, once;
    /// Searches for focus at low magnification.
    35 "focus, low" FocusLow {}, moves, once;
    /// Chooses how searches sample the image.
    73 "write focus mode" WriteFocusMode { mode: FocusMode [0..=1] };
    /// Hides the window.
    90 "window off" WindowOff {};
    /// Shows the window, as at power-up.
    87 "window on" WindowOn {};
    /// Places a window.
    55 "write window size, 8-bit" WriteSmallWindow { window: u8 [1..=3], place: SmallWindow };
    /// Places a window.
    25 "write window size, 16-bit" WriteWindow { window: u8 [1..=3], place: Window };
    /// Switches one window on or off.
    56 "switch one window" SwitchWindow { window: u8 [1..=3], state: Switch [0..=1] };
    /// Sets a window's colour.
    57 "write window colour" WriteWindowColour { window: u8 [1..=3], colour: WindowColour [0..=1] };
    /// Shows or hides the windows' borders.
    59 "write window border" WriteWindowBorder { state: Switch [0..=1] };
    /// Fills the windows or not.
    50 "write window fill" WriteWindowFill { state: Switch [0..=1] };
    /// Reads the places of the three windows.
    135 "read window sizes, 8-bit" ReadSmallWindows {} -> [SmallWindow; 3], reads;
    /// Reads the places of the three windows.
    145 "read window sizes, 16-bit" ReadWindows {} -> [Window; 3], reads;
    /// Sets the steps between samples.
    79 "write profile distances" WriteProfileDistances(ProfileDistances);
    /// Reads the steps between samples.
    111 "read profile distances" ReadProfileDistances {} -> ProfileDistances, reads;
    /// Sets the number of samples in a stepwise sweep.
    93 "write data-point count" WriteSampleCount { count: u8 [1..=255] };
    /// Reads the number of samples in a stepwise sweep.
    125 "read data-point count" ReadSampleCount {} -> u8, reads;
    /// Sets the pause before each sample.
    67 "write frame delay" WriteFrameDelay {
        /// Video frames of 16.6 ms.
        frames: u8 [1..=250],
    };
    /// Reads the pause before each sample, in video frames.
    99 "read frame delay" ReadFrameDelay {} -> u8, reads;
    /// Sets the speed between the samples of a stepwise sweep.
    80 "write scan speed" WriteScanSpeed {
        /// At most 33000 pulses a second.
        speed: Speed [1..=65368],
    };
    /// Reads the speed between samples.
    112 "read scan speed" ReadScanSpeed {} -> Speed, reads;
    /// Reads the focus signal, which peaks at focus.
    122 "read intensity" ReadIntensity {} -> U24, reads;
    /// Reads the contrast in each window.
    130 "read three contrast values" ReadContrasts {} -> [u16; 3], reads;
    /// Reads the state of the search. Polling this disturbs it less than `read busy`.
    126 "read focus status byte" ReadFocusStatus {} -> FocusStatus, reads;
    /// Sets the continuous sweep at low magnification.
    52 "write low search range and speed" WriteLowSearch(Search);
    /// Sets the continuous sweep at medium magnification.
    53 "write medium search range and speed" WriteMediumSearch(Search);
    /// Sets the continuous sweep at high magnification.
    54 "write high search range and speed" WriteHighSearch(Search);
    /// Reads the continuous sweep at low magnification.
    137 "read low search range and speed" ReadLowSearch {} -> Search, reads;
    /// Reads the continuous sweep at medium magnification.
    138 "read medium search range and speed" ReadMediumSearch {} -> Search, reads;
    /// Reads the continuous sweep at high magnification.
    139 "read high search range and speed" ReadHighSearch {} -> Search, reads;
    /// Makes a search end from the side that it scanned from.
    51 "switch anti-backlash" SwitchAntiBacklash { state: Switch };
    /// Reads and clears the warnings and errors.
    155 "read system status" ReadFocusErrors {} -> FocusErrors, reads, once;
    /// Sets an analog output. Channel 0 drives a piezo focus.
    62 "write DAC" WriteDac {
        channel: u8 [0..=3],
        /// 65535 is 10 V; the top 12 bits count.
        level: u16,
    }, moves;
    /// Routes the video.
    28 "write video selection" WriteVideo { video: Video [0..=3] };
    /// Sweeps a range and records the contrast.
    89 "scan focus" Scan {
        speed: Speed,
        /// Motor steps.
        range: U24,
        mode: ScanMode,
    }, moves, once;
    /// Reads what the last scan saw.
    189 "read scan result" ReadScanResult {} -> ScanResult, reads;
    /// Reads the motor's position counter and state.
    108 "read position and status" ReadFocusMotorState {} -> FocusMotorState, reads;
    /// Sets the motor steps for each encoder count.
    92 "write encoder ratio" WriteEncoderRatio { ratio: u8 };
    /// Reads the motor steps for each encoder count.
    124 "read encoder ratio" ReadEncoderRatio {} -> u8, reads;
    /// Sets the error at which the servo acts.
    91 "write servo activation distance" WriteFocusServoDistance {
        /// Encoder counts.
        distance: I24 [0..=I24::MAX],
    };
    /// Reads the error at which the servo acts, in encoder counts.
    128 "read servo activation distance" ReadFocusServoDistance {} -> I24, reads;
}
