//! A Tiger's cards, and what is on them (*TG-1000 Instruction Manual*, "Identifying Controller
//! Configuration").

use std::fmt;
use std::str::FromStr;

use super::ascii::{Letter, Request};
use crate::declare::Field;
use crate::{Error, Result, Value};

/// The address of a card: `0` for the communication card, then `1` to `9`, then `81` to `F5` in hex.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Card(u8);

impl Card {
    /// The communication card, which routes the commands that name axes.
    pub const COMM: Self = Self(b'0');

    /// The card that this byte addresses, such as `b'1'`.
    pub fn new(byte: u8) -> Option<Self> {
        matches!(byte, b'0'..=b'9' | 0x81..=0xF5).then_some(Self(byte))
    }

    /// What goes before a command to address it.
    pub fn byte(self) -> u8 {
        self.0
    }

    /// Splits off a line's address, which is its byte or two hex digits.
    #[doc(hidden)]
    pub fn split(line: &str) -> (Option<Self>, &str) {
        let mut rest = line.chars();
        let Some(card) = rest.next().and_then(|first| Self::new(first.try_into().ok()?)) else {
            return (None, line);
        };
        let rest = rest.as_str().trim_start();
        // `8BU` is `BU` for card 8, though 8B is an address too.
        let is_command = Request::row_named(rest.split(' ').next().unwrap_or_default()).is_some();
        let in_hex = line.split_at_checked(2).filter(|_| !is_command);
        match in_hex.and_then(|(hex, rest)| Some((hex.parse().ok()?, rest))) {
            Some((card, rest)) => (Some(card), rest.trim_start()),
            None => (Some(card), rest),
        }
    }
}

impl FromStr for Card {
    type Err = Error;

    /// Reads one digit, or the two hex digits that `WHO` shows.
    fn from_str(text: &str) -> Result<Self> {
        let byte = match text.as_bytes() {
            [digit] => Some(*digit),
            [_, _] => u8::from_str_radix(text, 16).ok(),
            _ => None,
        };
        byte.and_then(Self::new).ok_or_else(|| {
            Error::Invalid(format!("{text} is no card's address; those are 0 to 9, and 81 to F5"))
        })
    }
}

impl fmt::Display for Card {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            digit @ b'0'..=b'9' => char::from(digit).fmt(f),
            byte => write!(f, "{byte:02X}"),
        }
    }
}

choice! {
    /// What a Tiger's letter stands for, by the letter of `Axis Types`.
    pub enum PartKind: u8 {
        XyMotor = b'x',
        FocusMotor = b'z',
        LinearMotor = b'l',
        RotaryMotor = b't',
        FocusPiezo = b'p',
        Piezo = b'a',
        Wheel = b'w',
        Turret = b'o',
        Slider = b'f',
        PortSwitch = b'h',
        Led = b'i',
        /// A motor that follows another axis.
        Follower = b'v',
        Mirror = b'u',
        Lens = b'b',
        Logic = b'g',
        Photomultiplier = b'c',
        Dac = b'd',
        DacStage = b'y',
        Shutter = b's',
    }
}

impl PartKind {
    /// Whether the commands for stages mean what they do on an MS-2000.
    pub fn is_stage(self) -> bool {
        use PartKind::*;
        self.is_piezo() || matches!(self, XyMotor | FocusMotor | LinearMotor | RotaryMotor)
    }

    /// Whether it is a stage with no motor, and so no speed.
    pub fn is_piezo(self) -> bool {
        matches!(self, Self::FocusPiezo | Self::Piezo)
    }

    /// Whether `MOVE` takes it to numbered slots, which ASI calls clocked positions.
    pub fn is_clocked(self) -> bool {
        matches!(self, Self::Turret | Self::Slider | Self::PortSwitch)
    }
}

flags! {
    /// What the firmware of a part's card has, by the number of `Axis Props`.
    pub struct Features: u8 {
        CRISP = 0x01,
        RING_BUFFER = 0x02,
        SCAN = 0x04,
        ARRAY = 0x08,
        SPIM = 0x10,
        PATTERNS = 0x20,
        LED = 0x40,
    }
}

/// One of the things that a Tiger calls axes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Part {
    /// A letter, or a filter wheel's digit.
    pub name: char,
    /// What it is.
    pub kind: PartKind,
    /// The card that it is on.
    pub card: Card,
    /// Empty before firmware 2.8.
    pub features: Features,
}

impl Part {
    /// Its name in commands, unless it is a filter wheel.
    pub fn letter(&self) -> Option<Letter> {
        Letter::new(self.name)
    }

    /// Reads the columns of the communication card's `BUILD X`. Unless every column has a kind and
    /// an address, no letter can be trusted to be a stage.
    pub(super) fn list<'a>(row: impl Fn(&str) -> Option<&'a str>) -> Option<Vec<Self>> {
        let words = |label| row(label).map(|row| Vec::from_iter(row.split_ascii_whitespace()));
        let (names, kinds) = (words("Motor Axes:")?, words("Axis Types:")?);
        let cards = words("Hex Addr:").or_else(|| words("Axis Addr:"))?;
        let features = words("Axis Props:").unwrap_or_else(|| vec!["0"; names.len()]);
        if [&kinds, &cards, &features].iter().any(|row| row.len() != names.len()) {
            return None;
        }
        let part = |column: usize| {
            Some(Self {
                name: names[column].parse().ok()?,
                kind: u8::try_from(kinds[column].parse::<char>().ok()?).ok()?.into(),
                card: cards[column].parse().ok()?,
                features: features[column].parse::<u8>().ok()?.into(),
            })
        };
        (0..names.len()).map(part).collect()
    }
}

impl fmt::Display for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = match self.kind.to_value() {
            Value::Named(_, name) => name.replace('_', " "),
            _ => format!("unknown type {}", char::from(u8::from(self.kind))),
        };
        write!(f, "{} ({kind} on card {})", self.name.to_ascii_lowercase(), self.card)
    }
}
