//! What a unit is built with, as the simulator's options choose it.

use leadscrew_protocol::asi::ascii::Letter;
use leadscrew_protocol::asi::{Module, PROTOCOL};
use leadscrew_protocol::{Options, text};

use crate::board::Board;
use crate::mechanics::Stage;
use crate::missing::MissingCommands;
use crate::{Error, Result};

/// Stages count in tenths of a micron.
pub const PER_MM: f64 = 10_000.0;

const MODULES: &[(&str, Module)] = &[
    ("low-level", Module::LowLevel),
    ("ring-buffer", Module::RingBuffer),
    ("search-index", Module::SearchIndex),
    ("seek-limits", Module::SeekLimits),
    ("ttl-input", Module::TtlInput),
    ("dac", Module::DacOut),
    ("scan", Module::Scan),
    ("array", Module::Array),
    ("led", Module::Led),
    ("pedals", Module::Pedals),
    ("autofocus", Module::Autofocus),
    ("focus-lock", Module::FocusLock),
    ("plate-lock", Module::PlateLock),
    ("encoder-pulses", Module::EncoderPulses),
];

pub struct Hardware {
    /// The axes as shipped, in the order of the board's stages.
    pub letters: Vec<Letter>,
    /// Such as `9.2k`. Later versions sort later as text.
    pub version: String,
    pub rotary: bool,
    pub modules: Vec<Module>,
    pub missing: MissingCommands,
}

impl Hardware {
    /// Reads the options and adds the stages to the board.
    pub fn new(options: &Options, board: &mut Board) -> Result<Self> {
        let axes = options.get::<String>("axes")?.unwrap_or("xyz".into());
        let letters: Vec<Letter> = axes.chars().filter_map(Letter::new).collect();
        let distinct = letters.iter().enumerate().all(|(i, l)| !letters[..i].contains(l));
        if letters.len() != axes.len() || !distinct || !(1..=4).contains(&letters.len()) {
            return Err(Error::Invalid(format!(
                "axes={axes} is not one to four different letters, such as z, xy or xyzf"
            )));
        }
        for letter in &letters {
            let usual = if [Letter::X, Letter::Y].contains(letter) { 55.0 } else { 12.5 };
            let travel = options.for_axis("travel", &letter.name())?.unwrap_or(usual);
            if !(0.001..=800.0).contains(&travel) {
                return Err(Error::Invalid("travel= is the mm each way, from 0.001 to 800".into()));
            }
            board.stages.push(Stage::new(letter.name(), -travel * PER_MM..=travel * PER_MM));
        }

        let version = match options.get::<String>("firmware")?.as_deref() {
            None | Some("current") => "9.52".to_owned(),
            Some("old") => "8.8d".to_owned(),
            Some(version) => match version.as_bytes() {
                [b'8' | b'9', b'.', b'0'..=b'9', b'0'..=b'9' | b'a'..=b'z'] => version.to_owned(),
                _ => {
                    let wanted = "old, current or a version such as 9.2k";
                    return Err(Error::Invalid(format!("firmware={version} is not {wanted}")));
                }
            },
        };

        let rotary = options.choice("encoder", &[("linear", false), ("rotary", true)])?;
        let rotary = rotary.unwrap_or(false);
        let mut absent = vec![if rotary { Module::SearchIndex } else { Module::SeekLimits }];
        for name in options.all("without").into_iter().flat_map(|names| names.split('+')) {
            let known = MODULES.iter().map(|(name, _)| name);
            let found = MODULES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
            absent.push(found.ok_or(Error::Invalid(text::unknown("module", name, known)))?.1);
        }
        let modules = MODULES.iter().map(|(_, module)| *module);
        let modules = modules.filter(|module| !absent.contains(module)).collect();
        let missing = MissingCommands::new(options, &PROTOCOL)?;
        Ok(Self { letters, version, rotary, modules, missing })
    }

    pub fn has(&self, module: Module) -> bool {
        self.modules.contains(&module)
    }

    pub fn since(&self, version: &str) -> bool {
        *self.version >= *version
    }

    /// Encoder counts in a millimetre: the manual's rotary encoder, or a 10 nm linear one.
    pub fn encoder(&self) -> f64 {
        if self.rotary { 45_397.6 } else { 100_000.0 }
    }
}
