//! Moves that the controller times by itself: triggers, stored positions, grids and scans.

use super::{Ascii, Params, Slot};
use crate::asi::{Module, Shape};

choice! {
    /// What a pulse on the TTL input does.
    pub enum InputMode: u8 {
        Off = 0,
        /// Moves to the next position of the ring buffer.
        RingBuffer = 1,
        /// Repeats the last `MOVREL`.
        RepeatMove = 2,
        Autofocus = 3,
        /// Moves to the next slice of the `ZS` stack.
        Stack = 4,
        /// Starts or stops position reports on this line.
        Report = 5,
        /// Reports the position on the second serial port.
        EncoderReport = 6,
        /// Moves to the next position of the `ARRAY` grid.
        Array = 7,
        /// The focus lock acts only while the input is high.
        GateLock = 8,
    }

    /// What the TTL output shows.
    pub enum OutputMode: u8 {
        Low = 0,
        High = 1,
        /// A pulse at the end of each commanded move.
        MoveComplete = 2,
        /// High while the first axis is at constant speed.
        CruiseX = 3,
        /// High while the second axis is at constant speed.
        CruiseY = 4,
        /// High while the third axis is at constant speed.
        CruiseZ = 5,
        /// A pulse ahead of arrival.
        PrePulse = 8,
        /// Pulse-width modulation, for `LED` and `SECURE`.
        Pwm = 9,
    }

    /// How a stack goes on after its last slice.
    pub enum StackMode: u8 {
        /// Back to the first slice.
        Sawtooth = 0,
        /// Through the slices in reverse.
        Triangle = 1,
    }

    /// What an axis does in a scan.
    pub enum ScanRole: u8 { Unused = 0, Fast = 1, Slow = 2 }

    /// How one line of a scan follows another.
    pub enum ScanPattern: u8 {
        /// Every line runs the same way.
        Raster = 0,
        /// Lines run there and back.
        Serpentine = 1,
    }
}

commands! {
    /// The commands for moves that the controller times by itself.
    pub enum SequenceCommand: Ascii, "Triggers and sequences", "MFC-2000 and MS-2000 Command Set";

    /// What the TTL input and output do.
    #[derive(Default)]
    "TTL" "TTL" Ttl {
        /// X. Every mode but 0 needs the IN0_INT module.
        input: Slot<'X', InputMode>,
        /// Y.
        output: Slot<'Y', OutputMode>,
        /// Z: unused.
        auxiliary: Slot<'Z', u8>,
        /// F: 1, or -1 to invert the output.
        polarity: Slot<'F', i8> [-1..=1],
    } -> Ttl;
    /// The times of reports, pulses and dwells.
    #[derive(Default)]
    "RT" "RT" Timing {
        /// X: ms between position reports.
        report: Slot<'X', f64> [20..=32700],
        /// Y: the length of an output pulse in ms.
        pulse: Slot<'Y', f64> [0..=65535],
        /// Z: ms spent at each position of a grid.
        dwell: Slot<'Z', f64> [0..=65535],
        /// F: the focus lock averages 2 to this power samples.
        averaging: Slot<'F', u8>,
    } -> Timing;
    /// Appends a position to the ring buffer. A query reads the next position.
    "LD" "LOAD" Load {
        /// Tenths of a micron, unless `UM` says otherwise.
        axes: Params<f64>,
    } -> Params<f64>, once, needs(Module::RingBuffer), shape(Shape::Unended);
    /// Clears the ring buffer, or sets its axes or its pointer.
    #[derive(Default)]
    "RM" "RBMODE" RingBuffer {
        /// X: 0 clears the buffer. From firmware 9.2g a query counts its entries.
        count: Slot<'X', u16>,
        /// Y: the axes that move, a bit each in the controller's order. The default, 3, omits Z.
        mask: Slot<'Y', u8>,
        /// Z: the entry of the next move, from 0.
        pointer: Slot<'Z', u16>,
    } -> RingBuffer, needs(Module::RingBuffer);
    /// Does what a pulse on the TTL input would.
    "RM" "RBMODE" Trigger {}, moves, once, needs(Module::RingBuffer);
    /// Sets up a focus stack, centred on where the axis stands at the first pulse.
    #[derive(Default)]
    "ZS" "ZS" Stack {
        /// X: tenths of a micron between slices, unless `UM` says otherwise.
        step: Slot<'X', f64>,
        /// Y: at most 127 before firmware 9.50.
        slices: Slot<'Y', u16> [0..=32767],
        /// Z.
        mode: Slot<'Z', StackMode>,
        /// F: the ms without a pulse after which the stack starts again.
        timeout: Slot<'F', u16> [0..=32767],
    } -> Stack, needs(Module::TtlInput);
    /// Sets up a grid of positions.
    #[derive(Default)]
    "AR" "ARRAY" Array {
        /// X.
        columns: Slot<'X', u16>,
        /// Y.
        rows: Slot<'Y', u16>,
        /// Z: mm between columns.
        pitch_x: Slot<'Z', f64>,
        /// F: mm between rows.
        pitch_y: Slot<'F', f64>,
    } -> Array, needs(Module::Array);
    /// Visits the whole grid, dwelling at each position for the `RT Z` time.
    "AR" "ARRAY" StartArray {}, moves, once, needs(Module::Array);
    /// The first position of the grid.
    #[derive(Default)]
    "AH" "AHOME" ArrayHome {
        /// mm.
        x: Slot<'X', f64>,
        /// mm.
        y: Slot<'Y', f64>,
    } -> ArrayHome, needs(Module::Array);
    /// Makes the present position the first of the grid.
    "AH" "AHOME" ArrayHomeHere {}, needs(Module::Array);
    /// Moves to a position of the grid.
    #[derive(Default)]
    "IJ" "AIJ" ArrayMove {
        /// X, from 1.
        column: Slot<'X', u16> [1..=65535],
        /// Y, from 1.
        row: Slot<'Y', u16> [1..=65535],
    } -> ArrayMove, moves, needs(Module::Array);
    /// Picks the axes and the pattern of a scan.
    #[derive(Default)]
    "SN" "SCAN" Scan {
        x: Slot<'X', ScanRole>,
        y: Slot<'Y', ScanRole>,
        z: Slot<'Z', ScanRole>,
        /// F.
        pattern: Slot<'F', ScanPattern>,
    } -> Scan, needs(Module::Scan);
    /// Starts a scan, or stops the one that is running.
    "SN" "SCAN" ToggleScan {}, moves, once, needs(Module::Scan);
    /// The stretch that the fast axis covers at constant speed.
    #[derive(Default)]
    "NR" "SCANR" ScanLine {
        /// X: mm.
        start: Slot<'X', f64>,
        /// Y: mm.
        stop: Slot<'Y', f64>,
        /// Z: encoder counts in a pixel.
        divider: Slot<'Z', u16>,
        /// F: pixels in a line, from which the controller works out the stop.
        pixels: Slot<'F', u16>,
    } -> ScanLine, needs(Module::Scan);
    /// The stretch that the slow axis covers line by line.
    #[derive(Default)]
    "NV" "SCANV" ScanFrame {
        /// X: mm.
        start: Slot<'X', f64>,
        /// Y: mm.
        stop: Slot<'Y', f64>,
        /// Z.
        lines: Slot<'Z', u16>,
        /// F: the run-up before each line, in ramp lengths.
        overshoot: Slot<'F', f64>,
    } -> ScanFrame, needs(Module::Scan);
    /// The position at which the sync output toggles. A jumper picks the axis.
    "ES" "ENSYNC" EncoderSync {
        /// mm.
        axes: Params<f64>,
    } -> Params<f64>;
}
