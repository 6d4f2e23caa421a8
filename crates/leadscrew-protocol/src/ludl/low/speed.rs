//! Speeds. The modules take each as the divider of a clock, not as a rate. The formulas are in
//! the manual's section II, under the commands that write each speed.

use std::collections::VecDeque;

use crate::declare::{Field, Kind, LittleEndian, U24, Wire};
use crate::{Error, Result, Value};

/// The clock that the motor drivers divide, in hertz.
const MOTOR_CLOCK: f64 = 5_529_600.0;

/// Truncates with a small margin, so that a rate computed from a code gives that code again.
fn whole(code: f64) -> f64 {
    (code + 1e-6).floor()
}

macro_rules! speeds {
    ($(
        $(#[$doc:meta])* $name:ident($word:ty) $label:literal, $slowest:expr, $fastest:expr,
        |$rate:ident| $encode:expr, |$wire:ident| $decode:expr;
    )+) => {$(
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub struct $name(pub $word);

        impl $name {
            /// The wire value for `rate` pulses a second, truncated as in the manual. A rate that
            /// the field cannot hold is refused.
            pub fn from_rate($rate: f64) -> Result<Self> {
                let (slowest, fastest): (f64, f64) = ($slowest, $fastest);
                let word: Option<$word> = $encode;
                word.filter(|_| (slowest..=fastest).contains(&$rate.abs())).map(Self).ok_or_else(|| {
                    Error::Invalid(format!(
                        "{} pulses/s is not between {slowest:.2} and {fastest:.0}", $rate
                    ))
                })
            }

            /// Pulses a second; `None` for a wire value that stands for no speed.
            pub fn rate(self) -> Option<f64> {
                let $wire = self.0;
                Some($decode).filter(|rate: &f64| rate.is_finite())
            }

            fn valid(self) -> Result<Self> {
                self.rate().map(|_| self).ok_or_else(|| self.0.to_value().is_not("a speed's code"))
            }
        }

        impl Field for $name {
            const KIND: Kind = Kind::Plain($label);

            fn to_value(&self) -> Value {
                match (self.0.to_value(), self.rate()) {
                    (Value::Int(word), Some(rate)) => Value::Named(word, format!("{rate:.0} pulses/s")),
                    (word, _) => word,
                }
            }

            fn from_value(value: &Value) -> Result<Self> {
                match value.to_string().strip_suffix("pps") {
                    Some(rate) => Self::from_rate(Value::from(rate).as_float()?),
                    None => Self(Field::from_value(value)?).valid(),
                }
            }
        }

        impl Wire<LittleEndian> for $name {
            fn put(&self, body: &mut VecDeque<u8>) -> Result<()> {
                Wire::<LittleEndian>::put(&self.valid()?.0, body)
            }

            fn take(body: &mut VecDeque<u8>) -> Result<Self> {
                Wire::<LittleEndian>::take(body).map(Self)
            }
        }
    )+};
}

speeds! {
    /// A start, top, servo or scan speed: 65536 - 5529600 / rate.
    Speed(u16) "speed code, or a rate such as 20000pps", MOTOR_CLOCK / 65_535.0, MOTOR_CLOCK / 2.0,
    |rate| (rate > 0.0).then_some(whole(65_536.0 - MOTOR_CLOCK / rate) as u16),
    |word| if matches!(word, 0 | u16::MAX) { f64::NAN } else { MOTOR_CLOCK / (65_536.0 - f64::from(word)) };

    /// A signed speed for spinning and centring: 8388608 - 5529600 / rate. Zero is taken to stop.
    Velocity(U24) "velocity code, or a rate such as -20000pps", MOTOR_CLOCK / 8_388_607.0, MOTOR_CLOCK,
    |rate| Some(U24(whole(8_388_608.0 - MOTOR_CLOCK / rate) as u32)),
    |word| if word.0 == 0 { 0.0 } else { MOTOR_CLOCK / (8_388_608.0 - f64::from(word.0)) };

    /// The speed at full joystick deflection: 1843000 / rate.
    JoystickSpeed(u8) "speed code, or a rate such as 20000pps", 1_843_000.0 / 255.0, 1_843_000.0,
    |rate| (rate > 0.0).then_some(whole(1_843_000.0 / rate) as u8),
    |word| 1_843_000.0 / f64::from(word);

    /// A filter wheel's top speed: 1000000 / (54 x rate).
    WheelSpeed(u8) "speed code, or a rate such as 1000pps", 1e6 / 54.0 / 255.0, 1e6 / 54.0,
    |rate| (rate > 0.0).then_some(whole(1e6 / 54.0 / rate) as u8),
    |word| 1e6 / 54.0 / f64::from(word);
}
