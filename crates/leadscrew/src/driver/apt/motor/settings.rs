//! A motor's settings: how it moves, where it may, and how it is tuned.

use leadscrew_protocol::apt::motor::*;
use leadscrew_protocol::apt::photonics::FULL_SCALE;

use super::panel;
use crate::driver::apt::List;

pub fn settings(list: &mut List) {
    let summary = "How far the controller overshoots, to end every move one way";
    list.fields_of::<SetGenMoveParams>().distance("backlash", "backlash", summary);
    homing(list);
    list.fields_of::<SetJogParams>()
        .choice("jog_mode", "mode", "How far the unit's own jog goes", &["continuous", "step"])
        .distance("jog_step", "step_size", "The step of that jog")
        .speed("jog_speed", "max_velocity", "Its speed")
        .acceleration("jog_acceleration", "acceleration", "Its acceleration")
        .choice("jog_stop", "stop_mode", "How it stops", &["immediate", "profiled"]);
    limits(list);
    list.enabled("Whether the motor is powered");
    list.fields_of::<SetPowerParams>()
        .scaled("rest_power", "rest_factor", "The phase power at rest", "%", 1.0)
        .scaled("move_power", "move_factor", "The phase power in motion", "%", 1.0);
    let summary = "0 ramps in a trapezoid; 1 to 18 in ever sharper S-curves";
    list.fields_of::<SetBowIndex>().whole("bow_index", "bow_index", summary);
    list.fields_of::<SetPidParams>()
        .whole("gain_p", "proportional", "The servo's proportional gain")
        .whole("gain_i", "integral", "The servo's integral gain")
        .whole("gain_d", "differential", "The servo's derivative gain")
        .whole("integral_limit", "integral_limit", "The cap on the integral term");
    brushless(list);
    panel::settings(list);
}

fn homing(list: &mut List) {
    // A brushless stage finds its index mark by itself.
    let has_choice = !list.knows::<SetStageParams>();
    let mut home = list.fields_of::<SetHomeParams>();
    home.speed("home_speed", "home_velocity", "The speed of homing");
    home.distance("home_offset", "offset", "How far from the switch home is");
    if has_choice {
        home.choice("home_direction", "home_dir", "Which way it homes", &["forward", "reverse"]);
        home.choice("home_switch", "limit_switch", "The switch at home", &["reverse", "forward"]);
    }
}

fn limits(list: &mut List) {
    let modes = &["ignore", "makes", "breaks", "makes_for_homing", "breaks_for_homing", "index"];
    list.fields_of::<SetLimitParams>()
        .hazard("a switch that is set wrongly lets the stage run into its end")
        .choice("forward_switch", "cw_hard", "What the limit switch does on contact", modes)
        .choice("reverse_switch", "ccw_hard", "What the limit switch does on contact", modes);
    if list.channel.model != "TDC001" {
        let modes = &["ignore", "stop_immediate", "stop_profiled"];
        list.fields_of::<SetLimitParams>()
            .distance("forward_limit", "cw_soft", "The controller's own soft limit")
            .distance("reverse_limit", "ccw_soft", "The controller's own soft limit")
            .choice("limit_mode", "limit_mode", "What it does at those limits", modes);
    }
    list.fields_of::<SetStageParams>()
        .distance("travel_min", "min_pos", "The start of the travel, which can only be narrowed")
        .distance("travel_max", "max_pos", "The end of the travel, which can only be narrowed");
}

fn brushless(list: &mut List) {
    list.fields_of::<SetPositionLoop>()
        .whole("gain_p", "kp", "The position loop's proportional gain")
        .whole("gain_i", "ki", "Its integral gain")
        .whole("gain_d", "kd", "Its derivative gain")
        .whole("integral_limit", "integral_limit", "The cap on its integral term")
        .whole("derivative_cycles", "kd_time", "The servo cycles between two derivatives")
        .scaled("output_gain", "kout", "The scale of its output", "%", 655.35)
        .whole("speed_feedforward", "kvff", "Its velocity feed-forward gain")
        .whole("acceleration_feedforward", "kaff", "Its acceleration feed-forward gain")
        .distance("error_limit", "error_limit", "The following error that stops the axis");
    list.fields_of::<SetCurrentLoop>()
        .whole("current_gain_p", "kp", "The current loop's proportional gain")
        .whole("current_gain_i", "ki", "Its integral gain");
    list.fields_of::<SetSettledLoop>()
        .whole("settled_gain_p", "kp", "Its proportional gain once settled")
        .whole("settled_gain_i", "ki", "Its integral gain once settled");
    let percent = FULL_SCALE / 100.0;
    list.fields_of::<SetMotorOutput>()
        .hazard("too high a limit can burn the motor out")
        .scaled("current_limit", "cont_current_limit", "The continuous current", "%", percent)
        .scaled("energy_limit", "energy_limit", "The excess allowed over it", "%", percent)
        .scaled("output_limit", "motor_limit", "The highest drive signal", "%", percent);
    list.fields_of::<SetTrackSettle>()
        .scaled("settle_time", "settle_time", "How long settling takes", "ms", 1.0 / 0.1024)
        .distance("settle_window", "settle_window", "The error that counts as settled")
        .distance("track_window", "track_window", "The error that counts as tracking");
    list.fields_of::<SetProfileMode>()
        .choice("profile", "mode", "The shape of its ramps", &["trapezoid", "s_curve"])
        .whole("jerk", "jerk", "An S-curve's jerk; 92 is 1 mm/s3 at 20000 counts to a mm");
}
