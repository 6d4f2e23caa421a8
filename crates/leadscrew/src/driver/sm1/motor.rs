//! What the driver remembers of one motor, and the commands that follow from it.

use std::ops::RangeInclusive;

use leadscrew_protocol::Options;
use leadscrew_protocol::declare::Table;
use leadscrew_protocol::sm1::commands::{
    HostCommand, MoveFast, MovePresetFast, MovePresetSlow, MoveSlow, SetPresetFastSpeed,
    SetPresetSlowSpeed, SetRamp,
};
use leadscrew_protocol::sm1::messages::Rotation;
use leadscrew_protocol::sm1::{MICRO_STEPS_PER_STEP, MicroSteps};
use serde::{Deserialize, Serialize};

use crate::{ErrorKind, Result};

const STEP: f64 = MICRO_STEPS_PER_STEP as f64;
/// `!UX` counts this many to a full step.
const FINE: f64 = 256.0;
/// In milliseconds.
pub(super) const RAMPS: (f64, f64) = (200.0, 65_535.0);

/// Which of the controller's speeds a move uses.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Gear {
    Fast,
    Slow,
    PresetFast,
    PresetSlow,
}

impl Gear {
    pub const NAMES: [&str; 4] = ["fast", "slow", "preset-fast", "preset-slow"];
    pub const ALL: [Self; 4] = [Self::Fast, Self::Slow, Self::PresetFast, Self::PresetSlow];

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|gear| Self::NAMES[*gear as usize] == name)
    }

    pub fn move_to(self, position: MicroSteps) -> HostCommand {
        match self {
            Self::Fast => MoveFast { position }.into(),
            Self::Slow => MoveSlow { position }.into(),
            Self::PresetFast => MovePresetFast { position }.into(),
            Self::PresetSlow => MovePresetSlow { position }.into(),
        }
    }
}

/// A speed that the host has chosen, in the unit of its command.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Preset {
    pub gear: Gear,
    value: u32,
}

/// The counts a second of the slowest and the fastest preset.
pub(super) const SPEEDS: std::ops::RangeInclusive<f64> = 150.0 * STEP / FINE..=99_999.0 * STEP;

impl Preset {
    /// The nearest to a speed in counts per second. The slow preset is finer, so it goes first.
    pub fn nearest(speed: f64) -> Result<Self> {
        let (fine, steps) = ((speed / STEP * FINE).round(), (speed / STEP).round());
        if (150.0..=20_000.0).contains(&fine) {
            Ok(Self { gear: Gear::PresetSlow, value: fine as u32 })
        } else if (78.0..=99_999.0).contains(&steps) {
            Ok(Self { gear: Gear::PresetFast, value: steps as u32 })
        } else {
            Err(ErrorKind::Invalid.error(format!(
                "an SM1's speed is 29.3 to 4999950 counts/s, and this is {speed:.1} counts/s"
            )))
        }
    }

    pub fn speed(self) -> f64 {
        f64::from(self.value) * if self.gear == Gear::PresetSlow { STEP / FINE } else { STEP }
    }

    pub fn command(self) -> HostCommand {
        match self.gear {
            Gear::PresetSlow => SetPresetSlowSpeed { speed: self.value }.into(),
            _ => SetPresetFastSpeed { speed: self.value }.into(),
        }
    }
}

/// What the user has set, which an SM1 cannot report. It is stored in the state file.
#[derive(Serialize, Deserialize)]
pub(super) struct Choices {
    /// One of [`Gear::NAMES`], unless moves use what the address says.
    moves: Option<String>,
    /// In counts and seconds.
    speed: Option<f64>,
    acceleration: Option<f64>,
    ramp_ms: Option<u16>,
}

pub(super) struct Motor {
    pub device: u8,
    pub home: Rotation,
    /// The speed of moves, unless there is a `preset`.
    pub gear: Gear,
    pub preset: Option<Preset>,
    /// If the user gave one, the ramp follows the speed.
    pub acceleration: Option<f64>,
    /// Whether the home function may be active.
    pub at_home: bool,
    /// The speeds and the ramp that the controller is known to hold.
    pub loaded: Vec<HostCommand>,
    /// The ramp that was last set.
    pub ramp: Option<u16>,
    /// The gear that the address names.
    own_gear: Option<Gear>,
    /// What the address says of the unit's fast and slow speeds, in counts per second.
    own_speeds: [Option<f64>; 2],
    /// What the address says of the unit's ramp, in milliseconds.
    own_ramp: Option<f64>,
    pub keypad_locked: Option<bool>,
    pub current: Option<bool>,
    pub step_output: Option<bool>,
}

impl Motor {
    pub fn new(device: u8, options: &Options) -> Result<Self> {
        let homes = [("ccw", Rotation::Counterclockwise), ("cw", Rotation::Clockwise)];
        let gears: Vec<_> = Gear::NAMES.into_iter().zip(Gear::ALL).collect();
        let home = options.choice(&format!("home.{device}"), &homes)?;
        let own_gear = options.choice(&format!("moves.{device}"), &gears)?;
        let own_gear = own_gear.or(options.choice("moves", &gears)?);
        let figure = |name, range: RangeInclusive<f64>, unit| match options
            .for_axis::<String>(name, &device.to_string())?
            .as_deref()
        {
            None | Some("unknown") => Ok(None),
            Some(text) => {
                text.parse().ok().filter(|n| range.contains(n)).map(Some).ok_or_else(|| {
                    let (least, most) = range.into_inner();
                    ErrorKind::Invalid
                        .error(format!("{name}={text}: give {least} to {most} ({unit})"))
                })
            }
        };
        let [fast, slow] =
            ["fast", "slow"].map(|name| figure(name, 0.5..=99_999.0, "full steps/s"));
        Ok(Self {
            device,
            own_speeds: [fast?, slow?].map(|steps| steps.map(|steps| steps * STEP)),
            own_ramp: figure("ramp", RAMPS.0..=RAMPS.1, "ms")?,
            home: home.or(options.choice("home", &homes)?).unwrap_or(Rotation::Counterclockwise),
            gear: own_gear.unwrap_or(Gear::Fast),
            own_gear,
            preset: None,
            acceleration: None,
            at_home: false,
            loaded: Vec::new(),
            ramp: None,
            keypad_locked: None,
            current: None,
            step_output: None,
        })
    }

    pub fn choices(&self) -> Choices {
        let is_chosen = self.gear != self.own_gear.unwrap_or(Gear::Fast);
        Choices {
            moves: is_chosen.then(|| Gear::NAMES[self.gear as usize].to_owned()),
            speed: self.preset.map(Preset::speed),
            acceleration: self.acceleration,
            ramp_ms: self.ramp,
        }
    }

    /// Restores earlier choices, but never a fast gear over a slow one that the address names: a
    /// pipette may be in the tissue.
    pub fn recall(&mut self, choices: Choices) {
        let named = choices.moves.as_deref().and_then(Gear::named);
        let is_slow = |gear: Gear| matches!(gear, Gear::Slow | Gear::PresetSlow);
        let stays = |gear: Gear| is_slow(gear) || !self.own_gear.is_some_and(is_slow);
        self.gear = named.filter(|gear| stays(*gear)).unwrap_or(self.gear);
        let preset = choices.speed.and_then(|speed| Preset::nearest(speed).ok());
        self.preset = preset.filter(|preset| stays(preset.gear));
        self.acceleration = choices.acceleration.filter(|rate| *rate > 0.0);
        self.ramp = choices.ramp_ms.filter(|time| f64::from(*time) >= RAMPS.0);
    }

    pub fn gear(&self) -> Gear {
        self.preset.map_or(self.gear, |preset| preset.gear)
    }

    /// The speed of moves without a `preset`, if it is known.
    pub fn own_speed(&self) -> Option<f64> {
        *self.own_speeds.get(self.gear as usize)?
    }

    /// The speed of the next move, if it is known.
    pub fn speed(&self) -> Option<f64> {
        self.preset.map(Preset::speed).or(self.own_speed())
    }

    /// The ramp of the next move in milliseconds, if it is known.
    pub fn ramp(&self) -> Option<f64> {
        self.wanted_ramp().map(|time| f64::from(time).max(RAMPS.0)).or(self.own_ramp)
    }

    fn wanted_ramp(&self) -> Option<u16> {
        let time = self.speed().zip(self.acceleration).map(|(speed, a)| speed / a * 1e3);
        time.map(|time| time.round().clamp(RAMPS.0, RAMPS.1) as u16).or(self.ramp)
    }

    /// What has to be sent before a motion at `preset`.
    pub fn preparation(&self, preset: Option<Preset>) -> Vec<HostCommand> {
        let ramp = self.wanted_ramp().map(|time| SetRamp { time }.into());
        let wanted = preset.map(Preset::command).into_iter().chain(ramp);
        wanted.filter(|command| !self.loaded.contains(command)).collect()
    }

    /// Notes a command that was sent. If it was not `accepted`, its effect is unknown.
    pub fn record(&mut self, command: &HostCommand, accepted: bool) {
        use HostCommand::*;
        if matches!(command, SetRamp(_) | SetPresetFastSpeed(_) | SetPresetSlowSpeed(_)) {
            self.loaded.retain(|loaded| loaded.row().code != command.row().code);
            self.loaded.extend(accepted.then(|| command.clone()));
        }
        let switch = |on: bool| accepted.then_some(on);
        match command {
            SetRamp(ramp) if accepted => self.ramp = Some(ramp.time),
            HomeClockwise(_) | HomeCounterclockwise(_) => self.at_home = true,
            HomeReturn(_) | Interrupt(_) if accepted => self.at_home = false,
            LockKeypad(_) => self.keypad_locked = switch(true),
            UnlockKeypad(_) => self.keypad_locked = switch(false),
            CurrentOn(_) => self.current = switch(true),
            CurrentOff(_) => self.current = switch(false),
            StepOutputHigh(_) => self.step_output = switch(true),
            StepOutputLow(_) => self.step_output = switch(false),
            _ => {}
        }
    }
}
