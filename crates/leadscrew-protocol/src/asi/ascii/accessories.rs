//! Manual controls, the display, and optional hardware.

use super::{
    Ascii, Key, Letters, Lines, Params, PerAxis, Quoted, Readings, Slot, Switch, Verbatim,
};
use crate::asi::{Module, Shape};

choice! {
    /// A manual control. Adding 100 to a code makes that control the axis's default.
    pub enum Control: u8 {
        None = 0,
        Default = 1,
        JoystickX = 2,
        JoystickY = 3,
        Knob = 4,
        WheelX = 5,
        WheelY = 6,
        AnalogInput = 7,
        FootSwitch = 8,
        JoystickAndWheelX = 9,
        JoystickAndWheelY = 10,
        FocusLockKnob = 11,
    }
}

flags! {
    /// The buttons that work.
    pub struct Buttons: u8 {
        ZERO = 0x01,
        HOME = 0x02,
        AT = 0x04,
        JOYSTICK = 0x08,
        /// The zero button leaves X and Y alone.
        ZERO_ONLY_Z = 0x20,
    }
}

commands! {
    /// The commands for manual controls, the display and optional hardware.
    pub enum AccessoryCommand: Ascii, "Controls and accessories",
        "MFC-2000 and MS-2000 Command Set";

    /// The manual control that moves an axis.
    "J" "JOYSTICK" Joystick { axes: Params<Control> } -> Params<Control>;
    /// Turns the manual control of axes on or off.
    "J" "JOYSTICK" EnableJoystick { axes: PerAxis<Switch> } -> Readings;
    /// The speeds of the manual controls. The reply has labels of its own, such as `JS_FAST`.
    #[derive(Default)]
    "JS" "JSSPD" JoystickSpeed {
        /// X: per cent of the top speed. A negative one reverses the joystick.
        fast: Slot<'X', f64> [-100..=100],
        /// Y: the same for the slow range.
        slow: Slot<'Y', f64> [-100..=100],
        /// Z: the sign gives the direction.
        knob: Slot<'Z', f64>,
        /// F.
        xy_knobs: Slot<'F', f64>,
        /// T.
        xy_knobs_range: Slot<'T', f64>,
    } -> Readings;
    /// Which buttons work.
    #[derive(Default)]
    "BE" "BENABLE" EnableButtons {
        /// X: 1 for every button, 0 for none.
        all: Slot<'X', u8>,
        /// Z.
        buttons: Slot<'Z', Buttons>,
    } -> EnableButtons;
    /// Which module gets each button press, by the manual's numbers. It is saved at once.
    #[derive(Default)]
    "BCA" "BCUSTOM" AssignButtons {
        /// X.
        at: Slot<'X', u8>,
        /// Y.
        at_long: Slot<'Y', u8>,
        /// Z.
        at_extra_long: Slot<'Z', u8>,
        /// F.
        home_long: Slot<'F', u8>,
        /// T.
        home_extra_long: Slot<'T', u8>,
    } -> Lines, shape(Shape::Lines), guess("lines end in CR, and the last in CR LF");
    /// What the foot pedals do.
    #[derive(Default)]
    "PD" "PEDAL" Pedal {
        /// X: mm for each press.
        step: Slot<'X', f64>,
        /// Y: in proportion to the speed while a pedal is held.
        rate: Slot<'Y', f64>,
        /// Z: for a zoom axis.
        multiplier: Slot<'Z', f64>,
    } -> Pedal, needs(Module::Pedals);
    /// Shows text on the bottom line of the display.
    "LCD" "LCD" Display { text: Quoted }, guess("the reply");
    /// Switches the display between millimetres and inches. Commands keep their units.
    "UN" "UNITS" ToggleUnits {}, once;
    /// Reads analog inputs. X and Y are the joystick, which gives 128 when centred.
    "RA" "RDADC" ReadAnalog { channels: Letters } -> Readings, reads;
    /// Sets the analog output.
    "WRDAC" "WRDAC" WriteAnalog {
        /// X.
        volts: Slot<'X', f64> [0..=10],
    } -> WriteAnalog, needs(Module::DacOut);
    /// The brightness of the LED, which needs output mode 9 of `TTL`.
    "LED" "LED" Led {
        /// X: per cent.
        brightness: Slot<'X', u8> [0..=99],
    } -> Led, needs(Module::Led);
    /// Moves the lever that clamps a well plate. It cannot be read.
    "SECURE" "SECURE" Secure {
        /// X: 1 is fully open.
        lever: Slot<'X', f64> [0..=1],
    }, moves, needs(Module::PlateLock);

    /// Steps the focus lock through its calibration, and then locks.
    "LK" "LOCK" Lock {}, moves, once, needs(Module::FocusLock);
    /// Reads the state of the focus lock.
    "LK" "LOCK" ReadLockState { x: Key<'X'> } -> String, reads, needs(Module::FocusLock),
        guess("the reply");
    /// Reads the state of a CRISP focus lock.
    "LK" "LOCK" AskLockState { x: Key<'X', true> } -> String, reads, needs(Module::FocusLock),
        source(super::ONLINE);
    /// Puts a CRISP focus lock into a state.
    "LK" "LOCK" SetLockState {
        /// F: 79 for idle, 85 for ready, 83 to lock, and 72, 102 or 67 to calibrate.
        state: Slot<'F', u8>,
    }, moves, once, needs(Module::FocusLock), source(super::ONLINE);
    /// Reads the focus error.
    "LK" "LOCK" ReadFocusError { y: Key<'Y'> } -> Readings, reads, needs(Module::FocusLock),
        guess("the reply");
    /// Steps the focus lock to its next state, whether or not it is ready.
    "LK" "LOCK" AdvanceLock { z: Key<'Z'> }, moves, once, needs(Module::FocusLock);
    /// Turns the laser on and locks with the saved reference.
    "RL" "RELOCK" Relock {}, moves, needs(Module::FocusLock);
    /// Unlocks the focus and turns the laser off.
    "UL" "UNLOCK" Unlock {}, needs(Module::FocusLock);
    /// Reads the index of the focus axis, on newer firmware.
    "UL" "UNLOCK" ReadFocusAxis { f: Key<'F', true> } -> Readings, reads, source(super::ONLINE);
    /// The light of a CRISP focus lock.
    "UL" "UNLOCK" LockLight {
        /// X: per cent.
        brightness: Slot<'X', u8> [0..=100],
    } -> Readings, needs(Module::FocusLock), source(super::ONLINE);
    /// How far the lock may move the focus before it gives up.
    "LR" "LOCKRG" LockRange {
        /// Z: mm.
        range: Slot<'Z', f64>,
    } -> Readings, needs(Module::FocusLock);
    /// The objective that a CRISP focus lock looks through.
    "LR" "LOCKRG" LockAperture {
        /// Y: the numerical aperture.
        aperture: Slot<'Y', f64>,
    } -> Readings, needs(Module::FocusLock), source(super::ONLINE);
    /// The offset of the locked focus.
    "LS" "LOCKSET" LockOffset {
        /// Z.
        trim: Slot<'Z', i32>,
    } -> LockOffset, moves, needs(Module::FocusLock);
    /// The gain of the focus lock, before firmware 9.2l.
    "KA" "KADC" LockGain {
        /// Z: the sign gives the polarity.
        gain: Slot<'Z', i32>,
    } -> LockGain;

    /// Runs the video autofocus. The reply waits for the end of its scan.
    "AF" "AFOCUS" Autofocus { parameters: Verbatim } -> Lines, moves, verbatim, slow,
        needs(Module::Autofocus);
    /// An autofocus command that the manual only names.
    "AFCONT" "AFCONT" AutofocusContinuous { parameters: Verbatim } -> Lines, moves, verbatim,
        needs(Module::Autofocus);
    /// The autofocus's window. With CRISP, Z is the mm within which it counts as in focus.
    "AL" "AFLIM" AutofocusLimits { parameters: Verbatim } -> Lines, verbatim;
    /// An autofocus command that the manual only names.
    "AFSET" "AFSET" AutofocusSet { parameters: Verbatim } -> Lines, verbatim,
        needs(Module::Autofocus);
    /// An autofocus command that the manual only names.
    "AM" "AFMOVE" AutofocusMove { parameters: Verbatim } -> Lines, moves, verbatim,
        needs(Module::Autofocus);
}
