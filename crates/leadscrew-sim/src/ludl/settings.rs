//! The settings of a motor that only the binary format reaches.

use leadscrew_protocol::ludl::low::JoystickSpeed;

pub(super) struct Settings {
    pub increment: i32,
    /// The speeds with the joystick's key released, and pressed.
    pub joystick_speeds: [JoystickSpeed; 2],
    pub key_speeds_up: bool,
    pub capture: bool,
    pub centre: i32,
    pub soft_limits_on: bool,
    pub soft_limits: (i32, i32),
    pub settling_time: u8,
    /// Motor steps, and the encoder counts that they make.
    pub ratio: (u8, u8),
    pub servo_speed: f64,
}

impl Settings {
    pub const AT_POWER_UP: Self = Self {
        increment: 0,
        joystick_speeds: [JoystickSpeed(184), JoystickSpeed(36)],
        key_speeds_up: true,
        capture: false,
        centre: 0,
        soft_limits_on: false,
        soft_limits: (0, 0),
        settling_time: 0,
        ratio: (5, 1),
        servo_speed: 300.0,
    };
}
