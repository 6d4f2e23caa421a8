//! Commands of the EFILS filter wheel and shutter controller alone.

use super::{Low, WheelSpeed};
use crate::declare::Reserved;
use crate::ludl::high::Filter;

flags! {
    /// The state of the shutters. `RDSTAT S` gives the same byte.
    pub struct ShutterStatus: u8 {
        TIMER_1 = 0x01,
        TIMER_2 = 0x02,
        OPEN_1 = 0x04,
        OPEN_2 = 0x08,
        OPEN_3 = 0x10,
        /// A wheel's counter rolled over, or soon will: home it.
        ROLL_OVER = 0x80,
    }

    /// What the board does by itself.
    pub struct FilterControl: u8 {
        /// Shutter 1 closes while the main wheel turns.
        MAIN_AUTO_SHUTTER = 0x01,
        /// Shutter 2 closes while the auxiliary wheel turns.
        AUX_AUTO_SHUTTER = 0x02,
        /// Shutter 1 exposes when the main wheel arrives.
        MAIN_AUTO_EXPOSE = 0x04,
        /// Shutter 2 exposes when the auxiliary wheel arrives.
        AUX_AUTO_EXPOSE = 0x08,
        TRIGGER_ACTIVE_HIGH = 0x10,
        /// Triggers step through the sequence.
        SEQUENCER = 0x20,
        SYNC_ACTIVE_HIGH = 0x40,
    }
}

record! {
    /// How long a shutter opens for.
    pub struct Exposure {
        /// Milliseconds.
        time: u16 [1..=65535],
    }

    /// The control loop of DC filter wheels.
    pub struct WheelParameters {
        idle_gain: u8,
        dynamic_gain: u8,
        zero: u8,
        pole: u8,
        acceleration: u16,
        sample_time: u8,
        spare: Reserved<3>,
    }
}

commands! {
    /// Commands of the EFILS alone.
    pub enum FilterCommand: Low, "Filter wheels and shutters", "section II, EFILS";

    /// Makes the main wheel search for slot 1.
    72 "main wheel home" MainHome {}, moves;
    /// Turns the main wheel on by one slot.
    70 "main wheel next" MainNext {}, moves, once;
    /// Turns the main wheel back by one slot.
    78 "main wheel previous" MainPrevious {}, moves, once;
    /// Turns the main wheel to slot 1.
    49 "main wheel to 1" MainTo1 {}, moves;
    /// Turns the main wheel to slot 2.
    50 "main wheel to 2" MainTo2 {}, moves;
    /// Turns the main wheel to slot 3.
    51 "main wheel to 3" MainTo3 {}, moves;
    /// Turns the main wheel to slot 4.
    52 "main wheel to 4" MainTo4 {}, moves;
    /// Turns the main wheel to slot 5.
    53 "main wheel to 5" MainTo5 {}, moves;
    /// Turns the main wheel to slot 6.
    54 "main wheel to 6" MainTo6 {}, moves;
    /// Reads the main wheel's slot, from 1.
    97 "read main wheel position" ReadMainSlot {} -> u8, reads;
    /// Makes the auxiliary wheel search for slot 1.
    71 "aux wheel home" AuxHome {}, moves, keeps_length;
    /// Turns the auxiliary wheel on by one slot.
    81 "aux wheel next" AuxNext {}, moves, once;
    /// Turns the auxiliary wheel back by one slot.
    82 "aux wheel previous" AuxPrevious {}, moves, once;
    /// Turns the auxiliary wheel to slot 1.
    33 "aux wheel to 1" AuxTo1 {}, moves;
    /// Turns the auxiliary wheel to slot 2.
    64 "aux wheel to 2" AuxTo2 {}, moves;
    /// Turns the auxiliary wheel to slot 3.
    35 "aux wheel to 3" AuxTo3 {}, moves;
    /// Turns the auxiliary wheel to slot 4.
    36 "aux wheel to 4" AuxTo4 {}, moves;
    /// Turns the auxiliary wheel to slot 5.
    37 "aux wheel to 5" AuxTo5 {}, moves;
    /// Turns the auxiliary wheel to slot 6.
    94 "aux wheel to 6" AuxTo6 {}, moves;
    /// Reads the auxiliary wheel's slot, from 1.
    98 "read aux wheel position" ReadAuxSlot {} -> u8, reads;
    /// Turns both wheels at once.
    30 "move both wheels" TurnBoth { main: Filter, aux: Filter }, moves, once;
    /// Opens shutter 1.
    74 "open shutter 1" Open1 {};
    /// Closes shutter 1.
    75 "close shutter 1" Close1 {};
    /// Sets shutter 1's exposure.
    84 "write exposure 1" WriteExposure1(Exposure);
    /// Opens shutter 1 for its exposure.
    88 "expose shutter 1" Expose1 {}, once;
    /// Opens shutter 2.
    76 "open shutter 2" Open2 {};
    /// Closes shutter 2.
    77 "close shutter 2" Close2 {};
    /// Sets shutter 2's exposure.
    85 "write exposure 2" WriteExposure2(Exposure),
        guess("the code, which is missing from the manual; one more than shutter 1's");
    /// Opens shutter 2 for its exposure.
    89 "expose shutter 2" Expose2 {}, once;
    /// Opens shutter 3.
    79 "open shutter 3" Open3 {};
    /// Closes shutter 3.
    80 "close shutter 3" Close3 {};
    /// Reads the state of the shutters.
    115 "read status byte" ReadShutters {} -> ShutterStatus, reads;
    /// Sets what the board does by itself.
    87 "write control byte" WriteFilterControl { control: FilterControl };
    /// Reads what the board does by itself.
    119 "read control byte" ReadFilterControl {} -> FilterControl, reads;
    /// Turns the wheels without pause, and pulses the sync output at chosen slots.
    44 "spin wheels with sync pulses" SpinWheels {
        /// 0 is at rest.
        main_speed: u8,
        /// 0 is at rest.
        aux_speed: u8,
        /// Bit 0 is slot 1.
        main_slots: u8,
        /// Bit 0 is slot 1.
        aux_slots: u8,
    }, moves;
    /// Loads the slots that triggers step through.
    43 "write sequence" WriteSequence {
        /// The main wheel's slot in the high nibble, the other's in the low; 0 starts over.
        steps: [u8; 6],
    };
    /// Sets the wheels' top speed.
    90 "write speed constant" WriteWheelSpeed { speed: WheelSpeed };
    /// Reads the wheels' top speed.
    122 "read speed constant" ReadWheelSpeed {} -> WheelSpeed, reads;
    /// Sets the control loop.
    55 "write DC parameters" WriteWheelParameters(WheelParameters);
    /// Reads the control loop.
    154 "read DC parameters" ReadWheelParameters {} -> WheelParameters, reads;
}
