//! Settings by name.

use leadscrew_protocol::asi::ascii::{self, Slot};
use leadscrew_protocol::asi::{AxisStatus, Card, Module, Packet};
use leadscrew_protocol::{Fields, Value};

use super::cards::addressed;
use super::driver::{AsiDriver, PER_MM};
use super::motor::{Motor, question};
use crate::Result;
use crate::driver::abilities::Shutters;
use crate::driver::settings::{Entry, Measure, Role, Setting, Settings};

const HOLDS: &[&str] = &["limited", "unlimited", "servo_on", "servo_wait"];
const PIEZO_MODES: &[&str] =
    &["closed_loop", "external_closed_loop", "open_loop", "external_open_loop"];
const INPUT_MODES: &[&str] = &[
    "off",
    "ring_buffer",
    "repeat_move",
    "autofocus",
    "stack",
    "report",
    "encoder_report",
    "array",
    "gate_lock",
];
const OUTPUT_MODES: &[&str] =
    &["low", "high", "move_complete", "cruise_x", "cruise_y", "cruise_z", "pre_pulse", "pwm"];

/// The lengths of an axis: the name, the command (in mm) and what it is.
const LENGTHS: &[(&str, &str, &str)] = &[
    ("backlash", "BACKLASH", "The last leg of each move, which always runs one way; 0 for none"),
    ("finish_error", "PCROS", "How near its target a move must end"),
    ("drift_error", "ERROR", "How far the axis may drift before it is moved back"),
    ("overshoot", "OS", "How far each move passes its target before it comes back; 0 for none"),
    ("runaway", "RUNAWAY", "The servo error at which the motor is disabled"),
];
const PLACES: &[(&str, &str, &str)] = &[
    ("low_limit", "SETLOW", "The firmware's lower limit, in the controller's coordinates"),
    ("high_limit", "SETUP", "The firmware's upper limit, in the controller's coordinates"),
    ("home", "SETHOME", "Where homing heads for, in the controller's coordinates"),
];
const PLAIN: &[(&str, &str, Measure, &str)] = &[
    ("wait", "WAIT", Measure::Number("ms"), "How long the axis stays busy after a move"),
    ("hold", "MAINTAIN", Measure::Choice(HOLDS), "What the servo does after a move"),
    ("gain_p", "KP", Measure::Whole, "The servo's proportional gain"),
    ("gain_i", "KI", Measure::Whole, "The servo's integral gain"),
    ("gain_d", "KD", Measure::Whole, "The servo's derivative gain"),
];

/// One parameter of a command, by the names that `send` takes, and any card that it is of.
#[derive(Clone)]
struct Parameter(&'static str, String, Option<Card>);

impl Parameter {
    fn get(&self, asi: &mut AsiDriver) -> Result<Value> {
        let packet = addressed(Packet::named(self.0, &Fields::new().with(&self.1, "?"))?, self.2);
        asi.line.transact(&packet, |content| {
            let value = packet.reply_fields(content)?.into_iter().next().map(|(_, value)| value);
            value.ok_or(leadscrew_protocol::Error::Malformed(format!("{} gave no value", self.0)))
        })
    }

    fn set(&self, asi: &mut AsiDriver, value: Value) -> Result<()> {
        let packet = addressed(Packet::named(self.0, &Fields::new().with(&self.1, value))?, self.2);
        asi.motors.iter_mut().for_each(Motor::forget_piezo);
        asi.line.transact(&packet, |content| packet.reply_fields(content)).map(drop)
    }

    /// Adds it as a setting. Lengths are millimetres on the wire.
    fn add<'a>(
        self,
        settings: &'a mut Settings<AsiDriver>,
        name: &str,
        summary: &str,
        measure: Measure,
    ) -> Entry<'a, AsiDriver> {
        let writer = self.clone();
        let get = move |asi: &mut AsiDriver| {
            Ok(match (self.get(asi)?, measure) {
                (mm, Measure::Distance(_)) => Value::Float(mm.as_float()? * PER_MM),
                (number, Measure::Number(_)) => Value::Float(number.as_float()?),
                (Value::Named(_, word), Measure::Choice(_)) => word.into(),
                (code, Measure::Choice(_)) => code.to_string().into(),
                (other, _) => other,
            })
        };
        settings.add(name, summary, measure, get).set(move |asi, value| match measure {
            Measure::Distance(_) => writer.set(asi, (value.as_float()? / PER_MM).into()),
            _ => writer.set(asi, value.clone()),
        })
    }
}

pub(super) fn list(asi: &AsiDriver) -> Vec<Setting> {
    let mut all = Settings::<AsiDriver>::new();
    for (axis, &letter) in asi.firmware.axes.iter().enumerate() {
        let of_axis = |command| Parameter(command, letter.name(), None);
        let motor = &asi.motors[axis];
        let is_told =
            |command| motor.has(command) && !asi.line.support.lacks(&question(command, letter));
        for (name, command, summary) in LENGTHS.iter().filter(|length| is_told(length.1)) {
            let entry = of_axis(command).add(&mut all, name, summary, Measure::Distance(axis));
            // A real stage has been seen with a negative overshoot, which must be restorable.
            let least = if *name == "overshoot" { -100.0 } else { 0.0 };
            entry.slack(0.3).range(least * PER_MM..=100.0 * PER_MM);
        }
        // These shift when a position is relabelled, so restoring them later could misplace them.
        for (name, command, summary) in PLACES {
            let entry = of_axis(command).add(&mut all, name, summary, Measure::Distance(axis));
            entry.slack(10.0).role(Role::Live);
        }
        if motor.is_piezo() {
            let (summary, modes) = ("What the piezo follows", Measure::Choice(PIEZO_MODES));
            let entry = of_axis("PM").add(&mut all, "piezo_mode", summary, modes);
            entry.axis(axis).role(Role::Live).moves(|_| true);
        }
        for (name, command, measure, summary) in PLAIN.iter().filter(|own| motor.has(own.1)) {
            let entry = of_axis(command).add(&mut all, name, summary, *measure).axis(axis);
            entry.slack(if *name == "wait" { 3.0 } else { 0.0 });
        }
        let switches = [
            ("enabled", "MOTCTRL", AxisStatus::ENABLED, "Whether the motor may run"),
            ("joystick", "JOYSTICK", AxisStatus::JOYSTICK, "Whether the joystick or knob works"),
        ];
        for (name, command, bit, summary) in switches {
            let switch = of_axis(command);
            all.add(name, summary, Measure::Switch, move |asi| {
                Ok(asi.read_status(axis)?.contains(bit))
            })
            .set(move |asi, on| switch.set(asi, if on.as_bool()? { "+" } else { "-" }.into()))
            .axis(axis)
            .role(Role::Live);
        }
    }
    (0..asi.cards.len()).for_each(|card| add_card(asi, card, &mut all));
    super::focus_lock::add_settings(asi, &mut all);
    for (index, led) in asi.leds.iter().enumerate() {
        all.add(&led.name, "The LED's brightness when open", Measure::Number("%"), move |asi| {
            asi.read_led(index).map(|_| f64::from(asi.leds[index].brightness))
        })
        .set(move |asi, percent| {
            let is_lit = asi.read_led(index)?;
            asi.leds[index].brightness = percent.as_float()?.round() as u8;
            if is_lit { asi.light_led(index, true) } else { Ok(()) }
        })
        .range(1.0..=100.0)
        .slack(0.5)
        .role(Role::Live);
    }
    all.finish()
}

/// The settings of the controller as a whole, or on a Tiger, of one card.
fn add_card(asi: &AsiDriver, card: usize, all: &mut Settings<AsiDriver>) {
    let card = &asi.cards[card];
    let prefix = card.address.map(|card| format!("card{card}_")).unwrap_or_default();
    if card.address.is_some() && !card.has(Module::TtlInput) {
        return;
    }
    let (ms, percent) = (Measure::Number("ms"), Measure::Number("%"));
    let (inputs, outputs) = (Measure::Choice(INPUT_MODES), Measure::Choice(OUTPUT_MODES));
    let (kept, live, io) = (Role::Parameter, Role::Live, Role::Io);
    let (dac, volts) = (Some(Module::DacOut), Measure::Number("V"));
    let slots = [
        ("joystick_fast", "JSSPD", "x", percent, kept, None, "The joystick's fast range"),
        ("joystick_slow", "JSSPD", "y", percent, kept, None, "The joystick's slow range"),
        ("pulse_length", "RT", "y", ms, kept, None, "The length of a pulse on the TTL output"),
        ("ttl_polarity", "TTL", "f", Measure::Whole, kept, None, "1, or -1 to invert the output"),
        ("ttl_output_mode", "TTL", "y", outputs, live, None, "What the TTL output shows"),
        ("ttl_input_mode", "TTL", "x", inputs, live, Some(Module::TtlInput), "What a pulse does"),
        ("led", "LED", "x", percent, live, Some(Module::Led), "The LED's brightness when open"),
        ("analog_out", "WRDAC", "x", volts, io, dac, "The analog output"),
    ];
    for (name, command, letter, measure, role, module, summary) in slots {
        // A Tiger's LEDs have settings of their own.
        if module.is_none_or(|module| card.has(module)) && (command != "LED" || prefix.is_empty()) {
            let slack = if measure == volts { 0.1 } else { 0.0 };
            let parameter = Parameter(command, letter.into(), card.address);
            let entry = parameter
                .add(all, &(prefix.clone() + name), summary, measure)
                .role(role)
                .slack(slack);
            if measure == inputs {
                entry.moves(super::sequence::is_moving_mode);
            }
        }
    }
    if card.address.is_some() {
        return;
    }
    all.add("ttl_out", "The TTL output as a plain line", Measure::Switch, |asi| asi.is_open(0))
        .set(|asi, high| asi.set_open(0, high.as_bool()?))
        .role(io);
    all.add("ttl_in1", "The second TTL input", Measure::Switch, |asi| {
        let question = ascii::Verbose { input: Slot::ASK, ..Default::default() };
        asi.read_slot(&question, |reply| Some(reply.input.value()? != 0))
    })
    .role(io);
}
