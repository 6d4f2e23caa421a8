//! The single words of a line: a letter, and what follows it.

use std::fmt;

use crate::declare::{Field, Kind};
use crate::{Error, Result, Value};

/// The name of an axis or of a parameter: one letter.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Letter(char);

impl Letter {
    /// The first stage axis.
    pub const X: Self = Self('X');
    /// The second stage axis.
    pub const Y: Self = Self('Y');
    /// The focus axis.
    pub const Z: Self = Self('Z');
    /// The usual name of a fourth axis.
    pub const F: Self = Self('F');

    /// Any ASCII letter, in either case.
    pub fn new(letter: char) -> Option<Self> {
        letter.is_ascii_alphabetic().then(|| Self(letter.to_ascii_uppercase()))
    }

    /// Its name in fields and as an axis: the letter in lower case.
    pub fn name(self) -> String {
        self.0.to_ascii_lowercase().to_string()
    }

    /// Splits a word into its letter and the rest, if the rest is not more of a name.
    pub(crate) fn leading(word: &str) -> Option<(Self, &str)> {
        let mut chars = word.chars();
        let letter = Self::new(chars.next()?)?;
        let rest = chars.as_str();
        (rest.is_empty() || rest.starts_with(['=', '?', '+', '-'])).then_some((letter, rest))
    }
}

impl From<Letter> for char {
    fn from(letter: Letter) -> Self {
        letter.0
    }
}

impl fmt::Display for Letter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// What can follow a letter.
#[doc(hidden)]
pub trait Suffix: Field {
    /// Its text, such as `=1.5` or `?`.
    fn write(&self) -> Result<String>;

    /// Reads that text.
    fn read(text: &str) -> Result<Self>;
}

/// Nothing: the letter stands alone.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Bare;

impl Field for Bare {
    const KIND: Kind = Kind::Plain("letters alone, such as x y");

    fn to_value(&self) -> Value {
        Value::Bool(true)
    }

    fn from_value(value: &Value) -> Result<Self> {
        let alone = *value == Value::from("") || value.as_bool() == Ok(true);
        alone.then_some(Self).ok_or_else(|| value.is_not("wanted: give the letter alone"))
    }
}

impl Suffix for Bare {
    fn write(&self) -> Result<String> {
        Ok(String::new())
    }

    fn read(text: &str) -> Result<Self> {
        text.is_empty().then_some(Self).ok_or_else(|| unexpected(text, "nothing"))
    }
}

/// A sign or a question mark after a letter.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Switch {
    /// `X+`.
    On,
    /// `X-`.
    Off,
    /// `X?`.
    Ask,
}

impl Switch {
    const fn sign(self) -> &'static str {
        match self {
            Self::On => "+",
            Self::Off => "-",
            Self::Ask => "?",
        }
    }
}

impl Field for Switch {
    const KIND: Kind = Kind::Plain("+, - or ?");

    fn to_value(&self) -> Value {
        self.sign().into()
    }

    fn from_value(value: &Value) -> Result<Self> {
        Self::read(&value.to_string())
            .or_else(|_| value.as_bool().map(|on| if on { Self::On } else { Self::Off }))
            .map_err(|_| value.is_not("+, - or ?"))
    }
}

impl Suffix for Switch {
    fn write(&self) -> Result<String> {
        Ok(self.sign().to_owned())
    }

    fn read(text: &str) -> Result<Self> {
        let found = [Self::On, Self::Off, Self::Ask].into_iter().find(|s| s.sign() == text);
        found.ok_or_else(|| unexpected(text, "+, - or ?"))
    }
}

/// A parameter that is being set or asked for. In a reply, each is [`Set`](Self::Set).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Param<T> {
    /// `X=1.5`.
    Set(T),
    /// `X?`.
    Ask,
}

impl<T: Copy> Param<T> {
    /// The value, unless it is being asked for.
    pub fn value(&self) -> Option<T> {
        match self {
            Self::Set(value) => Some(*value),
            Self::Ask => None,
        }
    }
}

impl<T: Field> Field for Param<T> {
    const KIND: Kind = T::KIND;

    fn to_value(&self) -> Value {
        match self {
            Self::Set(value) => value.to_value(),
            Self::Ask => "?".into(),
        }
    }

    fn from_value(value: &Value) -> Result<Self> {
        match value {
            Value::Text(text) if text == "?" => Ok(Self::Ask),
            Value::Text(text) if text.is_empty() => Err(Error::Invalid(
                "a letter alone would set it to 0; write ? after it to read it, or =0".into(),
            )),
            value => T::from_value(value).map(Self::Set),
        }
    }
}

impl<T: Field> Suffix for Param<T> {
    fn write(&self) -> Result<String> {
        match self {
            Self::Set(value) => write_assignment(value),
            Self::Ask => Ok("?".into()),
        }
    }

    fn read(text: &str) -> Result<Self> {
        if text == "?" { Ok(Self::Ask) } else { read_assignment(text).map(Self::Set) }
    }
}

impl Suffix for f64 {
    fn write(&self) -> Result<String> {
        write_assignment(self)
    }

    fn read(text: &str) -> Result<Self> {
        read_assignment(text)
    }
}

/// Writes at most six decimals and no exponent, which keeps a number within 16 characters or so.
fn write_assignment<T: Field>(value: &T) -> Result<String> {
    let value = value.to_value();
    let number = value.as_float()?;
    if number.abs() >= 1e9 {
        return Err(value.is_not("a number of at most nine digits"));
    }
    let text = format!("{number:.6}");
    Ok(match text.trim_end_matches('0').trim_end_matches('.') {
        "0" | "-0" if number.abs() > 1e-9 => return Err(value.is_not("0 or at least 0.000001")),
        "-0" => "=0".into(),
        text => format!("={text}"),
    })
}

/// The controller takes decimals for whole-number parameters, and drops the fraction.
fn read_assignment<T: Field>(text: &str) -> Result<T> {
    let digits = text.strip_prefix('=').ok_or_else(|| unexpected(text, "= and a number"))?;
    let number = read_number(digits)?;
    T::from_value(&number.into())
        .or_else(|_| T::from_value(&number.trunc().into()))
        .map_err(|error| Error::Malformed(error.to_string()))
}

/// Reads a plain decimal. `inf`, `nan` and exponents, which Rust would take, are line noise here.
pub(super) fn read_number(text: &str) -> Result<f64> {
    let plain = text.len() <= 32 && text.bytes().all(|b| b.is_ascii_digit() || b"+-.".contains(&b));
    text.parse().ok().filter(|_| plain).ok_or_else(|| unexpected(text, "a number"))
}

pub(super) fn unexpected(text: &str, wanted: &str) -> Error {
    Error::Malformed(format!("expected {wanted}, not {}", crate::text::show(text.as_bytes())))
}

/// Rewrites parameters as the controller's lax parser sees them, with `after_bare` after each
/// letter that stands alone. It takes `x= 1.5` and `VX=15e-1` for `X=1.5`.
pub(super) fn tidy(parameters: &str, after_bare: &str) -> String {
    if parameters.trim_start().starts_with('"') {
        return parameters.trim().to_owned();
    }
    let joined = parameters.to_ascii_uppercase().replace("= ", "=");
    let words = joined.split_ascii_whitespace().map(|word| {
        let letters = word.bytes().take_while(u8::is_ascii_alphabetic).count();
        match word.split_at(letters) {
            (_, "") if letters == 1 => format!("{word}{after_bare}"),
            (_, rest) if letters > 1 && rest.starts_with('=') => word[letters - 1..].to_owned(),
            _ => word.to_owned(),
        }
    });
    let plain = |word: String| {
        let (letter, number) = word.split_once('=').unwrap_or_default();
        let with_exponent = number.parse::<f64>().ok().filter(|_| number.contains('E'));
        with_exponent.map(|number| format!("{letter}={number}")).unwrap_or(word)
    };
    words.map(plain).collect::<Vec<_>>().join(" ")
}
