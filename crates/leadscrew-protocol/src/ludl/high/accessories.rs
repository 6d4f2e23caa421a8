//! Text commands for filter wheels, shutters, autofocus and the analog output.

use std::collections::VecDeque;
use std::fmt;

use super::words::{number, put_word};
use super::{Board, Fixed, High, Words};
use crate::declare::{Field, Kind, LittleEndian, Wire};
use crate::{Error, Fields, Result};

letters! {
    /// One of a board's two wheels.
    pub enum Wheel, "M (main) or A (aux)" {
        /// The main wheel.
        Main = "M",
        /// The auxiliary wheel.
        Aux = "A",
    }

    /// The objective's magnification, which sets how far a search for focus reaches.
    pub enum Magnification, "H (high), M (medium) or L (low)" {
        /// The shortest reach.
        High = "H",
        /// A middling reach.
        Medium = "M",
        /// The longest reach.
        Low = "L",
    }
}

/// Where a wheel turns to. It is one character in both formats.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Filter {
    /// On by one slot.
    Next,
    /// Back by one slot.
    Previous,
    /// Searches for slot 1.
    Home,
    /// Slot 1 to 10. Ten goes on the wire as `0`.
    Slot(u8),
}

impl Filter {
    fn read(word: &str) -> Option<Self> {
        match word {
            "N" | "NEXT" => Some(Self::Next),
            "P" | "PREVIOUS" => Some(Self::Previous),
            "H" | "HOME" => Some(Self::Home),
            "0" => Some(Self::Slot(10)),
            slot => number(slot).filter(|slot| (1..=10).contains(slot)).map(Self::Slot),
        }
    }
}

impl fmt::Display for Filter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Next => f.write_str("N"),
            Self::Previous => f.write_str("P"),
            Self::Home => f.write_str("H"),
            Self::Slot(10) => f.write_str("0"),
            Self::Slot(slot) => slot.fmt(f),
        }
    }
}

one_word!(Filter, "N (next), P (previous), H (home) or a slot from 1 to 10", Filter::read);

impl Wire<LittleEndian> for Filter {
    fn put(&self, body: &mut VecDeque<u8>) -> Result<()> {
        let mut word = String::new();
        Wire::<Words>::put(self, &mut word)?;
        body.extend(word.trim().bytes());
        Ok(())
    }

    fn take(body: &mut VecDeque<u8>) -> Result<Self> {
        let byte: u8 = Wire::<LittleEndian>::take(body)?;
        Wire::<Words>::take(&mut char::from(byte).to_string())
    }
}

/// The `I=value` that sets the analog output.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct AnalogLevel(pub u16);

impl Field for AnalogLevel {
    const KIND: Kind = u16::KIND;
    value_of_inner!();

    fn load(name: &str, fields: &mut Fields) -> Result<Option<Self>> {
        let given = fields.remove(name).or_else(|| fields.remove("I"));
        given.map(|value| Self::from_value(&value)).transpose()
    }
}

impl Wire<Words> for AnalogLevel {
    fn put(&self, body: &mut String) -> Result<()> {
        put_word(body, format_args!("I={}", self.0))
    }

    fn take(body: &mut String) -> Result<Self> {
        let (port, level) = body.split_once('=').ok_or(Error::Malformed("I= is missing".into()))?;
        super::words::read_all(port, Fixed::<'I'>::take)?;
        *body = level.to_owned();
        Wire::<Words>::take(body).map(Self)
    }
}

record! {
    /// One shutter of one board.
    pub struct ShutterId {
        board: Board = Board(1),
        /// 1 if left out.
        shutter: Option<u8> [1..=3],
    }

    /// The exposure of a shutter of one board.
    pub struct Exposure {
        board: Board = Board(1),
        /// Milliseconds.
        time: u16 [1..=65535],
    }

    /// The motor steps between samples of a stepwise search, for each magnification.
    pub struct ProfileDistances {
        coarse_high: u16,
        coarse_medium: u16,
        coarse_low: u16,
        fine_high: u16,
        fine_medium: u16,
        fine_low: u16,
    }
}

commands! {
    /// Text commands for filter boards.
    pub enum FilterCommand: High, "Text: filter wheels and shutters", "sections 7.1 to 7.4";

    /// Starts turning a wheel.
    "ROTAT" "ROTAT" Rotate { board: Board = Board(1), wheel: Wheel = Wheel::Main, filter: Filter },
        moves, once;
    /// Opens a shutter.
    "OPEN" "OPEN" Open(ShutterId);
    /// Closes a shutter.
    "CLOSE" "CLOSE" Close(ShutterId);
    /// Sets shutter 1's exposure.
    "EXP1" "EXP1" WriteExposure1(Exposure);
    /// Opens shutter 1 for its exposure.
    "EXP1" "EXP1" Expose1 { board: Board = Board(1) }, once;
    /// Sets shutter 2's exposure.
    "EXP2" "EXP2" WriteExposure2(Exposure);
    /// Opens shutter 2 for its exposure.
    "EXP2" "EXP2" Expose2 { board: Board = Board(1) }, once;
}

commands! {
    /// Text commands for the autofocus controller.
    pub enum FocusCommand: High, "Text: autofocus", "section 8";

    /// Shows or hides the window on the monitor.
    "WINDOW" "WINDOW" Window {
        /// Shown if left out.
        shown: Option<bool>,
    };
    /// Sets the pause before each sample.
    "FDELAY" "FDELAY" WriteFrameDelay {
        /// Video frames of 16.6 ms.
        frames: u8 [1..=250],
    };
    /// Reads the pause before each sample, in video frames.
    "FDELAY" "FDELAY" ReadFrameDelay {} -> u8, reads;
    /// Sets the speed between samples.
    "FSPEED" "FSPEED" WriteScanSpeed {
        /// Pulses a second.
        speed: u16 [84..=33_000],
    };
    /// Reads the speed between samples, in pulses a second.
    "FSPEED" "FSPEED" ReadScanSpeed {} -> u16, reads;
    /// Sets the number of samples in a sweep.
    "FSTEP" "FSTEP" WriteSampleCount { count: u8 [1..=255] };
    /// Reads the number of samples in a sweep.
    "FSTEP" "FSTEP" ReadSampleCount {} -> u8, reads;
    /// Loads the steps between samples from points F91 to F96.
    "LDPRDIST" "LDPRDIST" LoadProfileDistances {};
    /// Reads the steps between samples.
    "RDPRDIST" "RDPRDIST" ReadProfileDistances {} -> ProfileDistances, reads;
    /// Starts a search for focus.
    "FOCUS" "FOCUS" Focus {
        /// As the front panel selects, if left out.
        magnification: Option<Magnification>,
    }, moves, once;
    /// Reads the focus signal, which peaks at focus.
    "SIG" "SIG" ReadSignal { module: Fixed<'F'> } -> i32, reads;
}

commands! {
    /// Text commands for the analog output.
    pub enum IoCommand: High, "Text: I/O", "sections 10.3 and 10.4";

    /// Sets the analog output.
    "VOLT" "VOLT" WriteMillivolts { millivolts: AnalogLevel [0..=10_000] };
    /// Reads back the analog output, in millivolts.
    "VOLT" "VOLT" ReadMillivolts { port: Fixed<'I'> } -> u16, reads;
    /// Sets the analog output finely.
    "BVOLT" "BVOLT" WriteLevel {
        /// 65535 is 10 V.
        level: AnalogLevel,
    };
    /// Reads back the analog output; 65535 is 10 V.
    "BVOLT" "BVOLT" ReadLevel { port: Fixed<'I'> } -> u16, reads;
}
