//! What a unit is built with, as the simulator's options choose it.

use leadscrew_protocol::asi::ascii::Letter;
use leadscrew_protocol::asi::{Module, PROTOCOL, PartKind};
use leadscrew_protocol::{Options, text};

use super::crisp::Sample;
use crate::board::Board;
use crate::mechanics::Stage;
use crate::missing::MissingCommands;
use crate::{Error, Result};

/// Stages count in tenths of a micron.
pub const PER_MM: f64 = 10_000.0;

const CURRENT: &str = "9.52";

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
    /// The index of its first stage on the board, which a Tiger's cards share.
    pub first_stage: usize,
    /// Whether it is a card of a Tiger.
    pub is_card: bool,
    pub is_piezo: bool,
    /// Whether its stages go round, with degrees in place of millimetres.
    pub turns: bool,
    /// The axis that a CRISP drives.
    pub crisp: Option<usize>,
    pub sample: Sample,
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
        let version = match options.get::<String>("firmware")?.as_deref() {
            None | Some("current") => CURRENT.to_owned(),
            Some("old") => "8.8d".to_owned(),
            Some(version) => match version.as_bytes() {
                [b'8' | b'9', b'.', b'0'..=b'9', b'0'..=b'9' | b'a'..=b'z'] => version.to_owned(),
                _ => {
                    let wanted = "old, current or a version such as 9.2k";
                    return Err(Error::Invalid(format!("firmware={version} is not {wanted}")));
                }
            },
        };

        let mut crisp = options.get::<String>("crisp")?.filter(|axis| axis != "off");
        let unit = Self::with(letters, None, |_| true, &mut crisp, options, board)?;
        match crisp {
            Some(axis) => {
                Err(Error::Invalid(format!("crisp={axis} names no focus axis of {axes}")))
            }
            None => Ok(Self { version, ..unit }),
        }
    }

    /// A Tiger's card. It takes `crisp` if that names one of its axes.
    pub fn of_card(
        kind: PartKind,
        letters: Vec<Letter>,
        crisp: &mut Option<String>,
        options: &Options,
        board: &mut Board,
    ) -> Result<Self> {
        use Module::*;
        let has_led = options.get("xy-led")?.unwrap_or(false);
        let is_fitted = |module| match module {
            RingBuffer | TtlInput => true,
            Scan | EncoderPulses => !kind.is_piezo(),
            Array => kind == PartKind::XyMotor,
            Led => kind == PartKind::XyMotor && has_led,
            _ => false,
        };
        Self::with(letters, Some(kind), is_fitted, crisp, options, board)
    }

    fn with(
        letters: Vec<Letter>,
        card: Option<PartKind>,
        is_fitted: impl Fn(Module) -> bool,
        crisp: &mut Option<String>,
        options: &Options,
        board: &mut Board,
    ) -> Result<Self> {
        let (is_piezo, first_stage) = (card.is_some_and(PartKind::is_piezo), board.stages.len());
        let turns = card == Some(PartKind::RotaryMotor);
        for letter in &letters {
            let usual = match *letter {
                _ if is_piezo => 0.15,
                _ if turns => 100.0,
                Letter::X | Letter::Y => 55.0,
                _ => 12.5,
            };
            let travel = options.for_axis("travel", &letter.name())?.unwrap_or(usual);
            if !(0.001..=800.0).contains(&travel) {
                return Err(Error::Invalid("travel= is the mm each way, from 0.001 to 800".into()));
            }
            board.stages.push(Stage::new(letter.name(), -travel * PER_MM..=travel * PER_MM));
        }

        let rotary = options.choice("encoder", &[("linear", false), ("rotary", true)])?;
        let rotary = rotary.unwrap_or(false) && !is_piezo;
        let mut absent = vec![if rotary { Module::SearchIndex } else { Module::SeekLimits }];
        for name in options.all("without").into_iter().flat_map(|names| names.split('+')) {
            let known = MODULES.iter().map(|(name, _)| name);
            let found = MODULES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
            absent.push(found.ok_or(Error::Invalid(text::unknown("module", name, known)))?.1);
        }
        let drives = |letter: &Letter| match crisp.as_deref() {
            Some("on") => *letter == Letter::Z || is_piezo,
            named => named.is_some_and(|name| name.eq_ignore_ascii_case(&letter.name())),
        };
        let locked = letters.iter().position(drives);
        crisp.take_if(|_| locked.is_some());
        absent.extend(locked.map(|_| Module::FocusLock));
        let modules = MODULES.iter().map(|(_, module)| *module);
        let modules = modules.filter(|module| is_fitted(*module) && !absent.contains(module));
        Ok(Self {
            letters,
            version: CURRENT.into(),
            rotary,
            modules: modules.chain(locked.map(|_| Module::Crisp)).collect(),
            missing: MissingCommands::new(options, &PROTOCOL)?,
            first_stage,
            is_card: card.is_some(),
            is_piezo,
            turns,
            crisp: locked,
            sample: Sample::new(options)?,
        })
    }

    pub fn has(&self, module: Module) -> bool {
        self.modules.contains(&module) || module == Module::FocusLock && self.crisp.is_some()
    }

    pub fn since(&self, version: &str) -> bool {
        *self.version >= *version
    }

    /// Encoder counts in a millimetre: the manual's rotary encoder, or a 10 nm linear one.
    pub fn encoder(&self) -> f64 {
        if self.rotary { 45_397.6 } else { 100_000.0 }
    }
}
