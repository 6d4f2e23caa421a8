//! The settings of a motor controller's triggers, connectors and front panel.

use leadscrew_protocol::apt::motor::*;

use super::setup::{Level, configure, store_distance, stored_distance};
use crate::Role;
use crate::driver::apt::channel::{from_wire, long};
use crate::driver::apt::{Channel, List};
use crate::driver::settings::Measure;

const SENSES: &[&str] = &["disabled", "positive", "negative"];

pub(super) fn settings(list: &mut List) {
    if list.knows::<SetPortConfig>() {
        ports(list);
        triggered_moves(list);
    } else if list.knows::<SetTrigger>() {
        trigger_pair(list);
        triggered_moves(list);
    }
    super::bnc::settings(list);
    connectors(list);
    if list.knows::<SetWheelParams>() {
        wheel(list);
    } else if list.channel.model.starts_with('T') {
        slider_and_buttons(list);
    }
    list.fields_of::<SetLedModes>()
        .switch("led_on_limit", "mode_bits", "Whether the LED flashes at a limit", [0, 0x2])
        .switch("led_on_moving", "mode_bits", "Whether the LED shows motion", [0, 0x8]);
    if list.channel.model.starts_with("BBD") {
        list.fields_of::<SetJoystickParams>()
            .speed("joystick_low_speed", "low_velocity", "The joystick's top speed in low gear")
            .speed("joystick_high_speed", "high_velocity", "Its top speed in high gear")
            .acceleration("joystick_low_acceleration", "low_acceleration", "In low gear")
            .acceleration("joystick_high_acceleration", "high_acceleration", "In high gear")
            .choice("joystick_sense", "sense", "Which way it moves the stage", SENSES);
    }
}

/// A K-Cube's two ports.
fn ports(list: &mut List) {
    list.fields_of::<SetPortConfig>().ports(&[
        "disabled",
        "input",
        "move_by",
        "move_to",
        "home",
        "output",
        "in_motion",
        "at_speed",
        "pulses_forward",
        "pulses_reverse",
        "pulses_both",
    ]);
    list.fields_of::<SetPulseParams>()
        .distance("pulse_start_forward", "start_forward", "Where the forward pulses begin")
        .distance("pulse_interval_forward", "interval_forward", "The distance between them")
        .whole("pulses_forward", "pulses_forward", "How many there are")
        .distance("pulse_start_reverse", "start_reverse", "Where the reverse pulses begin")
        .distance("pulse_interval_reverse", "interval_reverse", "The distance between them")
        .whole("pulses_reverse", "pulses_reverse", "How many there are")
        .scaled("pulse_width", "pulse_width", "The length of a pulse", "us", 1.0)
        .whole("pulse_cycles", "cycles", "How often the whole series is sent");
}

/// The input and the output of other controllers, which share the bits of one byte.
fn trigger_pair(list: &mut List) {
    let is_brushless = list.knows::<SetStageParams>();
    let (input, output) = ("What the trigger input starts", "What the trigger output shows");
    let mut trigger = list.fields_of::<SetTrigger>();
    if is_brushless {
        let (inputs, levels) = (&["disabled", "move_by", "move_to", "home"], &["high", "low"]);
        let outputs = &["disabled", "in_motion", "move_complete", "at_speed"];
        trigger
            .coded("trigger_in", "mode", input, inputs, &[0, 0x02, 0x04, 0x08])
            .coded("trigger_in_polarity", "mode", "Its active level", levels, &[0x01, 0])
            .coded("trigger_out", "mode", output, outputs, &[0, 0x20, 0x40, 0x80])
            .coded("trigger_out_polarity", "mode", "Its active level", levels, &[0x10, 0]);
    } else {
        let inputs = &["disabled", "input", "move_by", "move_to", "home"];
        let outputs = &["disabled", "follow_input", "in_triggered_motion", "in_motion"];
        trigger.coded("trigger_in", "mode", input, inputs, &[0, 0x01, 0x11, 0x21, 0x41]);
        trigger.coded("trigger_out", "mode", output, outputs, &[0, 0x06, 0x0A, 0x8A]);
    }
}

/// A distance of zero is kept as the mark that tells of a restart.
fn triggered_moves(list: &mut List) {
    let get = |chan: &mut Channel| {
        let distance = Some(stored_distance(chan)?).filter(|d| Level::marked_by(*d).is_none());
        Ok(distance.map_or(0.0, f64::from))
    };
    let set = |chan: &mut Channel, counts: f64| {
        configure(chan, Level::Configured)?;
        store_distance(chan, long(counts, i32::MIN)?)
    };
    let measure = Measure::Distance(list.index);
    list.parameter("trigger_distance", "How far a triggered move goes", measure, get, set)
        .resolution(1.0);
    let summary = "Where a triggered move goes to";
    list.fields_of::<SetMoveAbsParams>().distance("trigger_target", "position", summary);
}

fn connectors(list: &mut List) {
    let (is_k_cube, is_benchtop) = (list.knows::<SetPortConfig>(), list.knows::<ReqAdcInputs>());
    let inputs = [("input1", StatusBits::INPUT_1), ("input2", StatusBits::INPUT_2)];
    for (name, bit) in inputs.into_iter().filter(|_| is_k_cube) {
        let get = move |chan: &mut Channel| {
            Ok(chan.ask(&ReqStatusBits(chan.which()))?.status_bits.contains(bit))
        };
        list.reading(name, "The level on the trigger port", Measure::Switch, get).role(Role::Io);
    }
    list.outputs(1 + u8::from(is_k_cube));
    if is_benchtop {
        let get = |chan: &mut Channel| {
            Ok(from_wire(chan.ask(&ReqAdcInputs(chan.which()))?.adc1.into(), 32768.0 / 5.0))
        };
        list.reading("analog_in", "The analogue input", Measure::Number("V"), get).role(Role::Io);
        let get = |chan: &mut Channel| {
            Ok(i64::from(chan.ask(&ReqEncCounter(chan.which()))?.encoder_count))
        };
        list.reading("encoder_position", "The count of a stage's encoder", Measure::Whole, get);
    }
}

fn wheel(list: &mut List) {
    list.fields_of::<SetWheelParams>()
        .choice("wheel_mode", "mode", "What the wheel does", &["speed", "jog", "presets"])
        .speed("wheel_speed", "max_velocity", "Its top speed")
        .acceleration("wheel_acceleration", "acceleration", "Its acceleration")
        .choice("wheel_sense", "sense", "Which way it moves the stage", SENSES)
        .distance("preset1", "preset1", "A position that it goes to")
        .distance("preset2", "preset2", "A position that it goes to");
    display(list);
}

/// A K-Cube's display.
pub fn display(list: &mut List) {
    list.fields_of::<SetWheelParams>()
        .scaled("brightness", "brightness", "The display's brightness", "%", 1.0)
        .scaled("dim_after", "timeout", "When it dims; 0 is never", "min", 1.0)
        .whole("dim_level", "dim_level", "How bright it is then, from 0 to 10");
}

fn slider_and_buttons(list: &mut List) {
    for (number, field) in (1..).zip(["vel1", "vel2", "vel3", "vel4"]) {
        let (name, summary) = (format!("slider_speed{number}"), "One of the slider's four speeds");
        list.fields_of::<SetPotParams>().speed(&name, field, summary);
    }
    list.fields_of::<SetButtonParams>()
        .choice("button_mode", "mode", "What the buttons do", &["jog", "presets"])
        .distance("preset1", "position1", "A position that they go to")
        .distance("preset2", "position2", "A position that they go to");
}
