//! Commands of the EMOTD servo driver alone.

use super::{Low, Speed};
use crate::declare::{I24, Reserved};

choice! {
    /// A memory of the module's processor, and whether to write to it or to point at it.
    pub enum MemoryAccess: u8 {
        PokeSfr = 1, PokeIdata = 2, PokeXdata = 3, PeekSfr = 5, PeekIdata = 6, PeekXdata = 7,
        PeekCode = 8,
    }
}

flags! {
    /// An EMOTD's errors.
    pub struct ServoErrors: u8 {
        OVER_CURRENT = 0x01,
        OVER_TEMPERATURE = 0x02,
        SERIAL_BUFFER_FULL = 0x04,
        BUS_BUFFER_FULL = 0x08,
        FLOATING_POINT = 0x10,
        EEPROM = 0x20,
        BUS_COMMAND = 0x40,
        CONTROL_LOOP = 0x80,
    }

    /// More of an EMOTD's state.
    pub struct ServoStatus: u8 {
        STALLED = 0x01,
        SERVO_ALIGNING = 0x02,
        EEPROM_FITTED = 0x04,
        HOME_SWITCH = 0x08,
        PRE_LIMIT = 0x10,
        TARGET_NOT_REACHED = 0x20,
    }

    /// How an EMOTD's last move ended.
    pub struct MoveStatus: u8 {
        /// The other bits count only once this is set.
        DONE = 0x01,
        NORMAL_END = 0x02,
        IN_TOLERANCE = 0x04,
        STOPPED = 0x08,
        /// A stall, a crash, too much current or too much heat.
        FAULT = 0x10,
        /// A bad parameter, a busy module or no motor power.
        REFUSED = 0x20,
        CW_LIMIT = 0x40,
        CCW_LIMIT = 0x80,
    }
}

record! {
    /// The control loop of an EMOTD.
    pub struct ServoParameters {
        gain: u8,
        zero: u8,
        pole: u8,
        counts_per_turn: u16,
        /// In 1/256 of a count per sample time squared.
        acceleration: u16 [0..=0x7FFF],
        /// Amperes times 42.5; 255 turns the trip off.
        trip_current: u8,
        sample_time: u8 [15..=255],
        /// The record last loaded. Writing it has no effect.
        record: u8 = 0,
    }

    /// The second position counter, and more of the state.
    pub struct ServoState { position: I24, status: ServoStatus }

    /// The gains of an EMOTD.
    pub struct Gains {
        /// At rest.
        holding: u8,
        /// In motion.
        moving: u8,
        /// While the servo closes the last gap.
        boost: u8,
        /// How many times the servo tries.
        timeout: u8,
    }

    /// What drives the motor.
    pub struct Drive {
        /// Per cent.
        pwm: i8,
        /// Amperes times 42.5.
        current: u8,
    }

    /// Crash detection.
    pub struct FollowingError {
        /// Smaller stops sooner.
        stop_ramp: u8,
        /// How many events make a crash; 0 turns detection off.
        trip_events: u8,
        trip_pwm: u8,
        trip_error: u16,
        /// The present error.
        error: I24,
    }
}

commands! {
    /// Commands of the EMOTD alone.
    pub enum ServoCommand: Low, "Servo", "section II, EMOTD";

    /// Sets the control loop.
    54 "write controller parameters" WriteServoParameters(ServoParameters), slow_on_servo;
    /// Reads the control loop.
    154 "read controller parameters" ReadServoParameters {} -> ServoParameters, reads;
    /// Loads a stored set of parameters, or stores the present ones.
    38 "load or save parameter record" UseRecord {
        /// 0 to 19 loads that record, and 128 more saves it. Records 1 to 6 are fixed.
        record: u8 [0..=147],
    }, slow_on_servo, hazard("the stored tuning of the servo");
    /// Reads and clears the errors.
    155 "read error byte" ReadServoErrors {} -> ServoErrors, reads, once;
    /// Runs to the positive limit switch.
    29 "go to positive limit" GoToPositiveLimit {}, moves;
    /// Sets the second position counter.
    64 "write second position" WriteSecondPosition { position: I24 };
    /// Reads the second position counter and more of the state.
    103 "read second position and status" ReadServoState {} -> ServoState, reads;
    /// Acts as if the joystick were deflected.
    44 "write simulated joystick deflection" SimulateJoystick {
        /// 128 is the centre, and stops.
        deflection: u8,
    }, moves;
    /// Sets the gains.
    18 "write gains" WriteGains(Gains);
    /// Reads the gains.
    138 "read gains" ReadGains {} -> Gains, reads;
    /// Reads more of the state.
    128 "read second status byte" ReadServoStatus {} -> ServoStatus, reads;
    /// Reads how the last move ended.
    136 "read move status byte" ReadMoveStatus {} -> MoveStatus, reads;
    /// Reads what drives the motor.
    134 "read PWM and current" ReadDrive {} -> Drive, reads, guess("the code, printed as 34");
    /// Drives the motor at constant torque. Cut its power first, and write 0 before restoring it.
    14 "write PWM" WritePwm {
        /// Per cent.
        pwm: i8 [-100..=100],
        unused: Reserved<1>,
    }, moves, guess("the code"), hazard("the stage, which runs with no position control");
    /// Reads the crash detection.
    194 "read following-error settings" ReadFollowingError {} -> FollowingError, reads;
    /// Writes a byte of the processor's memory, or chooses what a peek reads.
    6 "poke or set up peek" Poke {
        location: u16,
        access: MemoryAccess,
        /// The byte to write, or how many to read.
        data: u8,
    }, hazard("the module's running program");
    /// Reads the processor's memory, and moves the pointer on.
    196 "read memory (peek)" Peek {
        /// As chosen beforehand.
        count: u8 [1..=255] = 1,
    } -> Vec<u8>, reads, once;
    /// Reports a limit switch or a missed target as a stall. The manual calls this preliminary.
    57 "limit trap on" LimitTrapOn {};
    /// Turns the limit trap off, as at power-up.
    59 "limit trap off" LimitTrapOff {};
    /// Sets the ramp offset. The manual calls this preliminary.
    41 "write ramp offset" WriteRampOffset { offset: I24 };
    /// Reads the ramp offset.
    107 "read ramp offset" ReadRampOffset {} -> I24, reads;
    /// Sets the stop speed. The manual calls this preliminary.
    94 "write stop speed" WriteStopSpeed { speed: Speed }, guess("that it is coded as other speeds");
    /// Reads the stop speed.
    98 "read stop speed" ReadStopSpeed {} -> Speed, reads;
}
