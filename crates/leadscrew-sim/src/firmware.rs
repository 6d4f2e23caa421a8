//! What each simulated controller implements.

use std::ops::RangeInclusive;
use std::time::Duration;

use crate::board::Board;

/// A controller's logic. It owns no clock and no mechanics; both are on the [`Board`].
pub(crate) trait Firmware: Send {
    /// A byte has arrived from the host.
    fn receive(&mut self, byte: u8, board: &mut Board);

    /// Time has passed. This is called before and after each byte, whenever a stage changes phase
    /// or comes to rest, at [`next_timer`](Self::next_timer), and at other times too.
    fn tick(&mut self, board: &mut Board);

    /// When `tick` is next needed for a reason of the firmware's own. `tick` must deal with a
    /// timer that is due.
    fn next_timer(&self) -> Option<Duration>;

    /// The power is about to fail: the firmware may still send, and save positions. The stages
    /// have halted.
    fn power_down(&mut self, _board: &mut Board) {}

    /// The power is back: forget all that is not saved. The stages are where they halted, and
    /// their counters are as they were.
    fn power_up(&mut self, board: &mut Board);

    /// The rate that the model is shipped with, if that is not its protocol's.
    fn baud(&self) -> Option<u32> {
        None
    }

    /// Address options that tell a driver what the wire does not, such as `("step", "0.1um")`.
    fn driver_options(&self) -> Vec<(String, String)> {
        Vec::new()
    }

    /// Whether the firmware has delays of its own that `latency=on` and `latency=off` switch.
    fn has_own_latency(&self) -> bool {
        false
    }

    /// The names of what can be acted on from outside: trigger lines, a key, a joystick, a beam.
    fn inputs(&self) -> Vec<String> {
        Vec::new()
    }

    /// The whole numbers that an input takes, if it is a code and not a level.
    fn input_codes(&self, _name: &str) -> Option<RangeInclusive<u16>> {
        None
    }

    /// Sets one of [`inputs`](Self::inputs). A logic level is 0 or 1.
    fn set_input(&mut self, _name: &str, _value: f64, _board: &mut Board) {}

    /// The true state of all but the stages: output lines, shutters, wheel slots, emitted power.
    fn outputs(&self, _board: &Board) -> Vec<(String, f64)> {
        Vec::new()
    }
}

/// Builds a list for [`Firmware::outputs`].
pub(crate) fn named<V: Into<f64>>(
    outputs: impl IntoIterator<Item = (&'static str, V)>,
) -> Vec<(String, f64)> {
    outputs.into_iter().map(|(name, value)| (name.to_owned(), value.into())).collect()
}
