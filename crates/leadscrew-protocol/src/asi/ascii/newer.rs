//! What ASI has documented since the manual. Where a command has gained parameters, its form here
//! has the older ones too, so that one line can hold both.

use super::{
    Ascii, InputMode, Key, Letters, Lines, OutputMode, Params, PerAxis, Readings, Slot, Switch,
};
use crate::asi::{Module, Shape};

choice! {
    /// What a trigger does to the ring buffer. While it plays by itself, a query adds 128.
    pub enum Playback: u8 {
        /// One position for each trigger.
        Stepped = 1,
        /// On to the last position, `RT Z` apart.
        Once = 2,
        /// Round and round, until the next trigger.
        Repeated = 3,
    }

    /// Whether an axis runs its pattern.
    pub enum PatternMode: u8 {
        Off = 0,
        On = 1,
        /// At a pulse on the TTL input.
        Armed = 2,
        /// The card's other patterns start again with it.
        Synchronised = 3,
    }
}

commands! {
    /// The commands and parameters that are newer than the manual.
    pub enum NewerCommand: Ascii, "Since the manual",
        "not in the manual; from ASI's online reference";

    /// The servo's velocity feed-forward.
    "KV" "KV" VelocityGain { axes: Params<i32> } -> Params<i32>;
    /// The servo's acceleration feed-forward, from firmware 9.2l.
    "KA" "KA" AccelerationGain { axes: Params<i32> } -> Params<i32>;
    /// Puts the lower limit at the present position (`+`), or back at its default (`-`).
    "SL" "SETLOW" SetLowHere { axes: PerAxis<Switch> };
    /// Puts the upper limit at the present position (`+`), or back at its default (`-`).
    "SU" "SETUP" SetUpHere { axes: PerAxis<Switch> };
    /// Puts the home at the present position (`+`), or back at its default (`-`).
    "HM" "SETHOME" SetHomeHere { axes: PerAxis<Switch> };
    /// Appends the present position (`+`) to the ring buffer, from firmware 9.2g.
    "LD" "LOAD" LoadHere { axes: PerAxis<Switch> }, once, needs(Module::RingBuffer);
    /// The ring buffer, with what a trigger does to it.
    #[derive(Default)]
    "RM" "RBMODE" RingPlayback {
        /// X: 0 clears the buffer.
        count: Slot<'X', u16>,
        /// Y.
        mask: Slot<'Y', u8>,
        /// Z.
        pointer: Slot<'Z', u16>,
        /// F.
        playback: Slot<'F', Playback>,
    } -> RingPlayback, needs(Module::RingBuffer);
    /// Reads the TTL input, from firmware 9.2k. An MS-2000 gives 0 for high, and a Tiger 1.
    "TTL" "TTL" ReadTtlInput {} -> Readings, reads;
    /// The TTL lines, with the auxiliary ones of some Tiger cards.
    #[derive(Default)]
    "TTL" "TTL" TtlAuxiliary {
        /// X.
        input: Slot<'X', InputMode>,
        /// Y.
        output: Slot<'Y', OutputMode>,
        /// Z.
        auxiliary: Slot<'Z', u8>,
        /// F.
        polarity: Slot<'F', i8> [-1..=1],
        /// R.
        auxiliary_mask: Slot<'R', u8>,
        /// T.
        auxiliary_mode: Slot<'T', u8>,
    } -> TtlAuxiliary;
    /// Two more times.
    #[derive(Default)]
    "RT" "RT" MoreTiming {
        /// R: the ms from which a pulse counts as long, under a servo lock.
        long_pulse: Slot<'R', f64>,
        /// T: the ms that a Tiger's axis must stay within its finish error.
        finish: Slot<'T', f64>,
    } -> MoreTiming;
    /// Sets up a grid that is tilted.
    #[derive(Default)]
    "AR" "ARRAY" TiltedArray {
        /// X.
        columns: Slot<'X', u16>,
        /// Y.
        rows: Slot<'Y', u16>,
        /// Z: mm.
        pitch_x: Slot<'Z', f64>,
        /// F: mm.
        pitch_y: Slot<'F', f64>,
        /// T: degrees from the X axis.
        tilt: Slot<'T', f64>,
    } -> TiltedArray, needs(Module::Array);
    /// The brightness of several LEDs, in per cent. On a dual driver, R and T cap X and Y.
    #[derive(Default)]
    "LED" "LED" Leds {
        x: Slot<'X', u8> [0..=100],
        y: Slot<'Y', u8> [0..=100],
        z: Slot<'Z', u8> [0..=100],
        f: Slot<'F', u8> [0..=100],
        r: Slot<'R', u8> [0..=100],
        t: Slot<'T', u8> [0..=100],
    } -> Leds;
    /// What more of the buttons do, by the numbers of `BCUSTOM`. From firmware 9.2m.
    #[derive(Default)]
    "BE" "BENABLE" MoreButtons {
        /// R.
        home: Slot<'R', u8>,
        /// T.
        joystick_extra_long: Slot<'T', u8>,
        /// M: 0 also keeps this button from halting.
        zero: Slot<'M', u8>,
    } -> Readings;
    /// Does what a button with this function would.
    "BE" "BENABLE" RunButtonFunction {
        /// F.
        function: Slot<'F', u8>,
    }, moves, once;
    /// What the joystick's button does, from firmware 9.2g.
    #[derive(Default)]
    "BCA" "BCUSTOM" AssignJoystickButton {
        /// R.
        joystick: Slot<'R', u8>,
        /// M.
        joystick_long: Slot<'M', u8>,
    } -> Lines, shape(Shape::Lines), guess("lines end in CR, and the last in CR LF");
    /// Presses buttons. A query reads which were last pressed, and forgets them.
    "EXTRA" "EXTRA" PressButtons {
        /// M: two bits each for @, home, the joystick's and zero.
        buttons: Slot<'M', u8> [0..=127],
    } -> Readings, moves, once, clears, guess("the reply to a query");
    /// Reads the user's own text, from firmware 9.2m.
    "BU" "BUILD" ReadUserText { y: Key<'Y', true> } -> String, reads, shape(Shape::Blank);
    /// Appends a character to the user's own text, which holds 20.
    "BU" "BUILD" AppendUserText {
        /// Y: its ASCII code.
        character: Slot<'Y', u8> [32..=126],
    }, once;
    /// Clears the user's own text, with `y-`.
    "BU" "BUILD" ClearUserText { y: PerAxis<Switch> };
    /// Reads the log of running time and distance.
    "DU" "DUMP" DumpHistory { f: Key<'F'> } -> Lines, reads, shape(Shape::Lines),
        guess("the layout");
    /// Reads the sensors `t?` and `m?`, in hundredths of a degree Celsius.
    "RA" "RDADC" ReadSensors { sensors: PerAxis<Switch> } -> Readings, reads;
    /// How a solenoid that clamps a well plate is driven.
    #[derive(Default)]
    "SECURE" "SECURE" Solenoid {
        /// Y: per cent of full power.
        pull: Slot<'Y', u8> [0..=99],
        /// Z: the same.
        hold: Slot<'Z', u8> [0..=99],
        /// F: the minutes after which it clamps again.
        timeout: Slot<'F', u8>,
        /// T: ms.
        pull_time: Slot<'T', u16> [0..=65000],
    } -> Solenoid, hazard("too much power, or no timeout, can burn the solenoid out");
    /// Locks a command's setting, on firmware with the NO_CHANGE_SETTINGS module.
    "VB" "VB" ProtectSetting {
        /// T: the command's number to allow changes, and 1000 more to forbid them.
        command: Slot<'T', u16>,
    };

    /// The size of an axis's pattern.
    "SAA" "SAA" PatternAmplitude {
        /// From peak to peak, in the units of `MOVE`.
        axes: Params<f64>,
    } -> Params<f64>, needs(Module::Patterns);
    /// The middle of an axis's pattern.
    "SAO" "SAO" PatternOffset {
        /// In the units of `MOVE`.
        axes: Params<f64>,
    } -> Params<f64>, needs(Module::Patterns);
    /// The period of an axis's pattern.
    "SAF" "SAF" PatternPeriod {
        /// ms, or edges of an external clock.
        axes: Params<f64>,
    } -> Params<f64>, needs(Module::Patterns);
    /// The shape of an axis's pattern.
    "SAP" "SAP" PatternShape {
        /// 0 ramp, 1 triangle, 2 square or 3 sine. Bits 4 to 7 are for the TTL output and the clock.
        axes: Params<u8>,
    } -> Params<u8>, needs(Module::Patterns);
    /// Starts, arms or stops an axis's pattern.
    "SAM" "SAM" RunPattern { axes: Params<PatternMode> } -> Params<PatternMode>, moves,
        needs(Module::Patterns);
    /// Sets up a circle or a spiral.
    #[derive(Default)]
    "MM" "MULTIMV" Circle {
        /// X: mm.
        radius: Slot<'X', f64>,
        /// Y: mm/s.
        speed: Slot<'Y', f64>,
        /// Z: the mm between the turns of a spiral.
        width: Slot<'Z', f64>,
        /// F: bit 0 leads in, 1 ramps and 2 repeats. Add 64 for a circle, or 192 for a spiral.
        mode: Slot<'F', u8>,
    } -> Circle, needs(Module::Circles);
    /// Starts (83) or stops (80) that move on a Tiger, or reads its state.
    "MM" "MULTIMV" OrderCircle {
        /// R.
        state: Slot<'R', u8>,
    } -> OrderCircle, moves, once, needs(Module::Circles);
    /// Starts that move from the present position.
    "MM" "MULTIMV" StartCircle {}, moves, once, needs(Module::Circles);

    /// The drive of a piezo.
    #[derive(Default)]
    "PZ" "PZ" PiezoDrive {
        /// X: the zero of the sensor, which is saved at once.
        zero: Slot<'X', u16>,
        /// Y: its gain, which is saved at once.
        gain: Slot<'Y', u16>,
        /// Z: add 1 to follow the external input, and 2 for open loop.
        mode: Slot<'Z', u8> [0..=3],
        /// F: the idle minutes after which it sleeps; 0 for never.
        sleep: Slot<'F', u16> [0..=65000],
        /// R: the most ms of an overshoot, on a Tiger.
        overshoot_time: Slot<'R', u8> [0..=100],
        /// T: that overshoot in per cent.
        overshoot: Slot<'T', u16> [0..=500],
    } -> PiezoDrive;
    /// Sets up the calibration of a piezo.
    #[derive(Default)]
    "PZC" "PZC" PiezoCalibration {
        /// X: 1 for the long one, which needs a length gauge.
        long: Slot<'X', u8> [0..=1],
        /// Y: the index of the gauge's axis.
        gauge: Slot<'Y', u8> [0..=3],
        /// Z: ms between runs.
        delay: Slot<'Z', u8> [1..=100],
        /// F: where it is done, in per cent of the range.
        place: Slot<'F', u8> [1..=100],
    } -> PiezoCalibration;
    /// Calibrates a piezo. The reply waits for the end.
    "PZC" "PZC" CalibratePiezo {}, moves, once, slow;
    /// Reads a page about a piezo's drive, or about a Tiger's card.
    "PZINFO" "PZINFO" PiezoInfo {} -> Lines, reads, shape(Shape::Lines);

    /// The video signal of the autofocus.
    #[derive(Default)]
    "AFADJ" "AFADJ" AutofocusSignal {
        /// X.
        zero: Slot<'X', u8> [0..=100],
        /// Y.
        amplitude: Slot<'Y', u8> [0..=100],
        /// Z: the gain is 2 to this power.
        gain: Slot<'Z', u8> [0..=3],
    } -> AutofocusSignal, needs(Module::Autofocus);
    /// The calibration of the autofocus.
    #[derive(Default)]
    "AFC" "AFCALIB" AutofocusCalibration {
        /// X: the least that counts as a focus.
        contrast: Slot<'X', f64>,
        /// Y: makes up for the lag of the video.
        frame_offset: Slot<'Y', f64>,
        /// F: the index of the focus axis.
        axis: Slot<'F', u8>,
    } -> AutofocusCalibration, needs(Module::Autofocus);
    /// Calibrates the autofocus by scanning.
    "AFC" "AFCALIB" CalibrateAutofocus {} -> Lines, moves, once, slow, shape(Shape::Lines),
        needs(Module::Autofocus), guess("the reply");
    /// Reads a page about the autofocus.
    "AFINFO" "AFINFO" AutofocusInfo {} -> Lines, reads, shape(Shape::Lines),
        needs(Module::Autofocus);

    /// Starts the sequencer.
    "ARM" "ARM" StartSequencer {}, moves, once;
    /// Whether the sequencer logs to the serial line.
    "ARM" "ARM" SequencerLog {
        /// Y.
        log: Slot<'Y', u8> [0..=1],
    } -> Readings;
    /// Resets the sequencer (`x`), or stops it and all motion (`z`).
    "ARM" "ARM" ResetSequencer { how: Letters };
}
