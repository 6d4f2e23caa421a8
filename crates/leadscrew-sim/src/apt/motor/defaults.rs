//! The parameters that a simulated motor powers up with.

use leadscrew_protocol::apt::Drive;
use leadscrew_protocol::apt::motor::*;

use super::Mount;
use crate::apt::settings::Settings;

/// What a unit holds until Kinesis, or another host, sets it up.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum PowerUp {
    Usable,
    /// Velocities near zero.
    Slow,
    /// Switch modes and a homing direction that do not suit the stage.
    Blank,
}

/// As in Thorlabs' XA simulator, for the DDSM100, the DDS220 and the DDR100.
fn settle_window(mount: Mount) -> u16 {
    match mount.stage.name {
        "DDR100" => 3276,
        _ if mount.scale < 20_000.0 => 4,
        _ => 20,
    }
}

pub(super) fn put(settings: &mut Settings, channel: u16, mount: Mount, power_up: PowerUp) {
    let (slow, is_blank) = (power_up == PowerUp::Slow, power_up == PowerUp::Blank);
    let (speed, acceleration) = match (mount.drive, mount.stage.rotary) {
        (Drive::Brushless, _) => (100.0, 1000.0),
        (_, true) => (10.0, 10.0),
        (Drive::Dc, _) => (2.0, 1.5),
        _ => (2.0, 2.0),
    };
    let (per_speed, per_acceleration) = mount.drive.factors();
    let wire = |units: f64, factor: f64| match slow {
        true => 1,
        false => (units * mount.scale * factor).round() as i32,
    };
    let (max_velocity, acceleration) =
        (wire(speed, per_speed), wire(acceleration, per_acceleration));
    let travel = mount.counts(mount.travel()) as i32;

    settings.put(&SetVelParams(VelParams { channel, min_velocity: 0, acceleration, max_velocity }));
    settings.put(&SetJogParams(JogParams {
        channel,
        mode: JogMode::Step,
        step_size: mount.counts(0.1) as i32,
        min_velocity: 0,
        acceleration,
        max_velocity,
        stop_mode: JogStop::Profiled,
    }));
    settings.put(&SetHomeParams(HomeParams {
        channel,
        home_dir: if is_blank { HomeDirection::Forward } else { HomeDirection::Reverse },
        limit_switch: if is_blank { HomeSwitch::Forward } else { HomeSwitch::Reverse },
        home_velocity: wire(speed / 2.0, per_speed),
        offset: mount.counts(mount.home_offset()) as i32,
    }));
    let mode =
        if mount.switches_break != is_blank { SwitchMode::Breaks } else { SwitchMode::Makes };
    settings.put(&SetLimitParams(LimitParams {
        channel,
        cw_hard: mode,
        ccw_hard: mode,
        cw_soft: travel,
        ccw_soft: 0,
        limit_mode: SoftLimitMode::Ignore,
    }));
    settings.put(&SetPowerParams(PowerParams { channel, rest_factor: 5, move_factor: 30 }));
    settings.put(&SetLedModes(LedModes { channel, mode_bits: 0x0B.into() }));
    settings.put(&SetPidParams(PidParams {
        channel,
        proportional: 65,
        integral: 175,
        differential: 600,
        integral_limit: 20_000,
        filter_control: 0x0F,
    }));
    settings.put(&SetWheelParams(WheelParams {
        channel,
        mode: WheelMode::Velocity,
        max_velocity,
        acceleration,
        sense: Sense::Positive,
        preset1: 0,
        preset2: 0,
        brightness: 60,
        timeout: 10,
        dim_level: 2,
        extra: Some(vec![0; 8]),
    }));
    settings.put(&SetPotParams(PotParams {
        channel,
        zero_wnd: 20,
        vel1: max_velocity / 8,
        wnd1: 50,
        vel2: max_velocity / 4,
        wnd2: 80,
        vel3: max_velocity / 2,
        wnd3: 100,
        vel4: max_velocity,
    }));
    settings.put(&SetJoystickParams(JoystickParams {
        channel,
        low_velocity: max_velocity.unsigned_abs() / 100,
        high_velocity: max_velocity.unsigned_abs() / 10,
        low_acceleration: acceleration.unsigned_abs() / 10,
        high_acceleration: acceleration.unsigned_abs(),
        sense: Sense::Positive,
    }));
    settings.put(&SetPortConfig(PortConfig {
        channel,
        mode1: PortMode::Disabled,
        polarity1: Polarity::High,
        mode2: PortMode::Disabled,
        polarity2: Polarity::High,
        unused: Default::default(),
        extra: None,
    }));
    settings.put(&SetPulseArming(PulseArming { channel: 1, state: Arming::Cancelled }));
    settings.put(&SetPositionLoop(PositionLoop {
        channel,
        kp: 65,
        ki: 175,
        integral_limit: 80_000,
        kd: 600,
        kd_time: 5,
        kout: 3277,
        kvff: 0,
        kaff: 1000,
        error_limit: 4000,
        unused: Default::default(),
    }));
    settings.put(&SetMotorOutput(MotorOutput {
        channel,
        cont_current_limit: 6553,
        energy_limit: 4800,
        motor_limit: 32767,
        motor_bias: 0,
        unused: Default::default(),
    }));
    settings.put(&SetTrackSettle(TrackSettle {
        channel,
        settle_time: 197,
        settle_window: settle_window(mount),
        track_window: 2000,
        unused: Default::default(),
    }));
    settings.put(&SetStageParams(StageParams {
        channel,
        stage_id: 0,
        axis_id: 0,
        part_no: mount.stage.name.into(),
        serial: 10_000_001,
        counts_per_unit: mount.counts(if mount.stage.rotary { 360.0 } else { 1.0 }) as u32,
        min_pos: 0,
        max_pos: travel,
        max_accn: acceleration.saturating_mul(2),
        max_dec: acceleration.saturating_mul(2),
        max_vel: max_velocity.saturating_mul(2),
        unused: Default::default(),
    }));
}
