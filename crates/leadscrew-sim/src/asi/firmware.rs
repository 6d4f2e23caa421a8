//! The controller's state, its input, and what survives a power cycle.

use std::collections::VecDeque;
use std::time::Duration;

use leadscrew_protocol::Options;
use leadscrew_protocol::asi::ascii::{CrispState, Letter, Verbosity};
use leadscrew_protocol::asi::{Heard, Listener, Mode};

use super::accessories::Accessories;
use super::crisp::Crisp;
use super::hardware::{Hardware, PER_MM};
use super::motor::Motor;
use super::sequences::Sequences;
use super::settings::Settings;
use crate::Result;
use crate::board::Board;
use crate::firmware::{Firmware, named};

/// How long a reset leaves the controller deaf.
pub const BOOT: Duration = Duration::from_millis(300);

/// The non-volatile memory.
pub struct Flash {
    pub settings: Settings,
    /// Whether the next start loads the factory's settings.
    pub forget: bool,
    /// The flags of `CCA X`, oldest first.
    pub configuration: Vec<u8>,
    /// The motors as they were at power-down, if their positions were saved.
    motors: Option<Vec<Motor>>,
}

pub struct AsiFirmware {
    pub hardware: Hardware,
    pub flash: Flash,
    pub settings: Settings,
    pub motors: Vec<Motor>,
    pub sequences: Sequences,
    pub accessories: Accessories,
    pub crisp: Crisp,
    pub listener: Listener,
    /// The diagnostic codes, latest first.
    pub log: VecDeque<u16>,
    /// Input before this time is lost.
    pub deaf_until: Duration,
}

impl AsiFirmware {
    pub fn new(options: &Options, board: &mut Board) -> Result<Self> {
        let mut unit = Self::with(Hardware::new(options, board)?, board);
        let binary = options.choice("format", &[("high", false), ("low", true)])?;
        if binary == Some(true) || board.quirk("left-binary") {
            unit.set_up(b'B', board);
        }
        if board.quirk("left-mirrored") {
            unit.settings.set("UM", 0, -PER_MM);
        }
        if board.quirk("left-verbose") {
            unit.settings.set("VB", 'X', 31.0);
        }
        Ok(unit)
    }

    pub fn with(hardware: Hardware, board: &mut Board) -> Self {
        let settings = Settings::factory(&hardware);
        let mut unit = Self {
            hardware,
            flash: Flash {
                settings: settings.clone(),
                forget: false,
                configuration: Vec::new(),
                motors: None,
            },
            settings,
            motors: Vec::new(),
            sequences: Sequences::default(),
            accessories: Accessories::default(),
            crisp: Crisp::default(),
            listener: Listener::default(),
            log: VecDeque::new(),
            deaf_until: Duration::ZERO,
        };
        unit.power_up(board);
        unit
    }

    /// Unlike a power cycle, a reset does not save the positions.
    pub fn reset(&mut self, board: &mut Board) {
        self.stages(board).iter_mut().for_each(|stage| stage.halt());
        self.flash.motors = None;
        self.power_up(board);
        self.deaf_until = board.now() + BOOT;
    }

    pub fn is_busy(&self) -> bool {
        self.motors.iter().any(|axis| axis.is_busy()) || self.sequences.is_running()
    }

    pub fn sample_inputs(&self) -> Vec<String> {
        let inputs = self.hardware.crisp.map(|_| ["surface", "reflection"].map(String::from));
        inputs.into_iter().flatten().collect()
    }

    pub fn save_positions(&mut self) {
        self.flash.motors = Some(self.motors.clone());
    }

    pub fn verbose(&self, mode: Verbosity) -> bool {
        Verbosity::from(self.settings.get("VB", 'X') as u8).contains(mode)
    }

    pub fn line_end(&self) -> &'static str {
        if self.verbose(Verbosity::NO_LINE_FEED) { "\r" } else { "\r\n" }
    }

    /// Sends an unsolicited letter, if `VB X` has switched this `mode` on.
    pub fn notify(&self, mode: Verbosity, letter: &str, board: &mut Board) {
        if self.verbose(mode) && self.listener.mode == Mode::Text {
            board.send(letter);
        }
    }

    pub fn log_error(&mut self, code: u16) {
        self.log.push_front(code);
        self.log.truncate(255);
    }
}

impl Firmware for AsiFirmware {
    fn receive(&mut self, byte: u8, board: &mut Board) {
        if board.now() < self.deaf_until {
            return;
        }
        match self.listener.push(byte) {
            Some((Heard::Line(line), _)) => self.obey_line(&line, board),
            Some((Heard::Frame(frame), _)) => self.obey_frame(&frame, board),
            Some((Heard::Setup(code), _)) => self.set_up(code, board),
            Some((Heard::Junk, _)) | None => {}
        }
    }

    fn tick(&mut self, board: &mut Board) {
        (0..self.motors.len()).for_each(|axis| self.tick_motor(axis, board));
        self.run_sequences(board);
        self.tick_crisp(board);
        self.log_signals(board);
    }

    fn next_timer(&self) -> Option<Duration> {
        let slips = self.motors.iter().filter_map(|axis| axis.slips_at);
        slips.chain(self.sequences.next_timer()).chain(self.crisp.due).min()
    }

    fn power_down(&mut self, board: &mut Board) {
        if self.deaf_until == Duration::MAX {
            return;
        }
        board.send("O");
        if self.settings.get("SP", 'X') == 0.0 && self.hardware.since("8.1") {
            self.save_positions();
            board.send("K");
        }
    }

    fn power_up(&mut self, board: &mut Board) {
        if std::mem::take(&mut self.flash.forget) {
            self.flash.settings = Settings::factory(&self.hardware);
        }
        self.flash.settings.keep_permanent(&self.settings);
        self.settings = self.flash.settings.clone();
        self.settings.set("BU", 'Z', 0.0);
        let saved = self.flash.motors.take();
        self.motors.clear();
        for (index, stage) in self.stages(board).iter_mut().enumerate() {
            let letter = Letter::new(char::from(self.settings.get("Z2B", index) as u8));
            let saved = saved.as_ref().and_then(|motors| motors.get(index));
            let control = self.settings.get("J", index) as u8;
            self.motors.push(Motor::new(letter.unwrap_or(Letter::X), control, stage, saved));
        }
        self.sequences = Sequences::default();
        self.accessories = Accessories::default();
        self.crisp = Crisp::default();
        self.listener = Listener::default();
        self.log.clear();
        self.deaf_until = Duration::ZERO;
        if saved.is_none() {
            (0..self.motors.len()).for_each(|axis| self.default_marks(axis, board));
        }
    }

    fn inputs(&self) -> Vec<String> {
        ["ttl", "ttl1", "button"]
            .map(String::from)
            .into_iter()
            .chain(self.sample_inputs())
            .collect()
    }

    fn set_input(&mut self, name: &str, value: f64, board: &mut Board) {
        let high = value >= 0.5;
        match name {
            "ttl" if high != self.sequences.input => {
                self.sequences.input = high;
                if high {
                    self.trigger(board);
                }
            }
            "ttl1" if high != (self.settings.get("VB", 'Y') != 0.0) => {
                self.settings.set("VB", 'Y', high.into());
                self.notify(Verbosity::INPUT_EDGE, if high { "H" } else { "L" }, board);
            }
            "surface" => self.hardware.sample.height = value,
            "reflection" => self.hardware.sample.reflection = value,
            "button" if high => self.notify(Verbosity::BUTTON, "p", board),
            _ => {}
        }
    }

    fn outputs(&self, board: &Board) -> Vec<(String, f64)> {
        let led = match self.settings.get("TTL", 'Y') {
            9.0 => self.settings.get("LED", 'X'),
            1.0 => 100.0,
            _ => 0.0,
        };
        named([
            ("ttl", self.output_level(board).into()),
            ("ttl_pulses", self.sequences.pulses.into()),
            ("scan_lines", self.sequences.lines.into()),
            ("sync", self.sync_level(board).into()),
            ("led", led),
            ("dac", self.settings.get("WRDAC", 'X')),
            ("lever", self.settings.get("SECURE", 'X')),
            ("laser", (self.accessories.lock > 0 || self.crisp.state != CrispState::Idle).into()),
        ])
    }
}
