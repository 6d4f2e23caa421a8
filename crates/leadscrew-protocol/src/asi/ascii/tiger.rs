//! What only a Tiger takes: its scans, its piezos, and the language of its filter wheels.

use std::mem;

use super::words::unexpected;
use super::{Ascii, Key, Params, Readings, ScanPattern, Slot};
use crate::Result;
use crate::asi::Shape;
use crate::declare::{Field, Kind, Wire};

const CLIENTS: &str = "not in the manual; from Micro-Manager's ASITiger adapter and navigate";

/// A number with no letter before it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Number(pub u16);

impl Field for Number {
    const KIND: Kind = u16::KIND;
    value_of_inner!();
}

impl Wire<Ascii> for Number {
    fn put(&self, body: &mut String) -> Result<()> {
        *body += &format!(" {}", self.0);
        Ok(())
    }

    fn take(body: &mut String) -> Result<Self> {
        let text = mem::take(body);
        text.trim().parse().map(Self).map_err(|_| unexpected(&text, "a whole number"))
    }
}

choice! {
    /// What a scan is told to do.
    pub enum ScanOrder: u8 { Stop = 80, Start = 83 }

    /// What a piezo follows, and whether its sensor corrects it.
    pub enum PiezoInput: u8 {
        ClosedLoop = 0,
        ExternalClosedLoop = 1,
        OpenLoop = 2,
        ExternalOpenLoop = 3,
    }
}

commands! {
    /// The commands that only a Tiger has, or that mean something else there.
    pub enum TigerCommand: Ascii, "Tiger", "not in the manual; from ASI's online reference";

    /// The style of replies, which lasts until the power goes. It is answered with an empty line.
    "VB" "VB" ReplyStyle {
        /// F: 0 for the MS-2000's style, or 1 for labels and no `:A`.
        style: Slot<'F', u8> [0..=1],
    } -> Readings, tiger, shape(Shape::Blank);
    /// Reads a letter for the state of a card's scan, which is `I` when there is none.
    "SN" "SCAN" ReadScanState { x: Key<'X', true> } -> String, reads, tiger;
    /// Starts or stops a card's scan.
    "SN" "SCAN" OrderScan {
        /// X.
        order: Slot<'X', ScanOrder>,
    }, moves, once, tiger;
    /// Picks the axes and the pattern of a card's scan.
    #[derive(Default)]
    "SN" "SCAN" ScanAxes {
        /// Y: the axis's place on its card, from 0.
        fast: Slot<'Y', u8>,
        /// Z: the same, or 9 for none.
        slow: Slot<'Z', u8>,
        /// F.
        pattern: Slot<'F', ScanPattern>,
    } -> ScanAxes, tiger;
    /// The stretch that the fast axis covers at constant speed, and how fast it comes back.
    #[derive(Default)]
    "NR" "SCANR" CardScanLine {
        /// X: mm.
        start: Slot<'X', f64>,
        /// Y: mm.
        stop: Slot<'Y', f64>,
        /// Z: encoder counts in a pixel.
        divider: Slot<'Z', u32>,
        /// F: pixels in a line, from which the controller works out the stop.
        pixels: Slot<'F', u32>,
        /// R: per cent of the top speed.
        retrace: Slot<'R', f64>,
    } -> CardScanLine, tiger;
    /// The stretch that the slow axis covers line by line, and the run-up of the fast one.
    #[derive(Default)]
    "NV" "SCANV" CardScanFrame {
        /// X: mm.
        start: Slot<'X', f64>,
        /// Y: mm.
        stop: Slot<'Y', f64>,
        /// Z.
        lines: Slot<'Z', u16>,
        /// F: the ms at full speed before each line.
        settling: Slot<'F', f64>,
        /// T: the mm of an extra move before each line, which takes up backlash.
        overshoot: Slot<'T', f64>,
    } -> CardScanFrame, tiger;
    /// What a piezo follows. Mirrors and lenses have codes of their own.
    "PM" "PM" PiezoMode { axes: Params<PiezoInput> } -> Params<PiezoInput>, tiger,
        // The reply starts with the axis's letter, which may be that of a notice.
        shape(Shape::Text);
    /// A piezo's range.
    "PR" "PR" PiezoRange {
        /// 1 to 7 for 50, 100, 150, 200, 300, 350 or 500 um.
        axes: Params<u8>,
    } -> Params<u8>, tiger, source(CLIENTS);

    /// Picks the filter wheel that the other wheel commands are for. The reply is its place on its card.
    "FW" "WHEEL" PickWheel { wheel: Number [0..=9] } -> Number, echoed(true), source(CLIENTS);
    /// Starts turning the wheel.
    "MP" "WHEEL_MOVE" TurnWheel {
        /// From 0.
        slot: Number,
    } -> Readings, moves, echoed(true), source(CLIENTS);
    /// Reads the wheel's slot, from 0.
    "MP" "WHEEL_POSITION" ReadWheelSlot {} -> Number, reads, echoed(true), source(CLIENTS);
    /// Reads how many slots the wheel has.
    "NF" "WHEEL_SLOTS" CountWheelSlots {} -> Number, reads, echoed(true), source(CLIENTS);
    /// Reads 0 if neither wheel of the card turns.
    "?" "WHEEL_BUSY" ReadWheelBusy {} -> Number, reads, tiger, shape(Shape::Digits), source(CLIENTS);
    /// Has the wheel seek its first slot.
    "HO" "WHEEL_HOME" HomeWheel {}, moves, echoed(false), source(CLIENTS);
    /// Stops the wheel.
    "HA" "WHEEL_HALT" HaltWheel {}, echoed(false), source(CLIENTS),
        guess("it is echoed as HO is");
    /// Picks the wheel's speed and ramps.
    "SV" "WHEEL_SPEED" SetWheelSpeed {
        /// 1 for the smoothest to 9 for the fastest, or 0 for the saved ones.
        speed: Number [0..=9],
    } -> Readings, echoed(true), source(CLIENTS);
    /// Reads which speed and ramps the wheel has.
    "SV" "WHEEL_SPEED" ReadWheelSpeed {} -> Number, reads, echoed(true), source(CLIENTS);
    /// What the wheels send beyond their replies.
    "VB" "WHEEL_PROMPTS" WheelPrompts {
        /// 6 for no prompt.
        mode: Number,
    } -> Readings, echoed(true), source(CLIENTS);
}
