//! Numbers, signs and letters as blank-separated words.

use crate::declare::{Field, Format, Kind, Wire};
use crate::{Error, Fields, Result, Value, text};

/// Text in which a blank comes before each field.
#[derive(Debug, Clone, Copy)]
#[doc(hidden)]
pub enum Words {}

impl Format for Words {
    type Buffer = String;
}

pub(super) fn put_word(body: &mut String, word: impl ToString) -> Result<()> {
    body.push(' ');
    body.push_str(&word.to_string());
    Ok(())
}

/// Takes the next word, in upper case, as whatever `read` makes of it.
pub(super) fn take_word<T>(
    body: &mut String,
    wanted: &str,
    read: impl FnOnce(&str) -> Option<T>,
) -> Result<T> {
    let rest = body.trim_start();
    let (word, rest) = rest.split_at(rest.find(char::is_whitespace).unwrap_or(rest.len()));
    let value = read(&word.to_ascii_uppercase()).ok_or_else(|| not_a(wanted, word))?;
    *body = rest.to_owned();
    Ok(value)
}

pub(super) fn not_a(wanted: &str, found: &str) -> Error {
    Error::Malformed(match found.trim() {
        "" => format!("{wanted} is missing"),
        found => format!("{} is not {wanted}", text::show(found.as_bytes())),
    })
}

/// Lets `read` take from `text`, and refuses whatever it leaves.
pub(super) fn read_all<T>(text: &str, read: impl FnOnce(&mut String) -> Result<T>) -> Result<T> {
    let mut body = text.to_owned();
    let value = read(&mut body)?;
    refuse_surplus(&body).map(|()| value)
}

pub(super) fn refuse_surplus(rest: &str) -> Result<()> {
    if rest.trim().is_empty() { Ok(()) } else { Err(not_a("expected there", rest)) }
}

/// Reads an untyped value as the wire text that it spells.
pub(super) fn spelled<T: Wire<Words>>(value: &Value) -> Result<T> {
    read_all(&value.to_string(), T::take).map_err(|error| Error::Invalid(error.to_string()))
}

/// A decimal number as the controller writes one: with no plus sign.
pub(super) fn number<T: std::str::FromStr>(word: &str) -> Option<T> {
    word.parse().ok().filter(|_| !word.starts_with('+'))
}

macro_rules! decimal {
    ($($int:ty)*) => {$(
        impl Wire<Words> for $int {
            fn put(&self, body: &mut String) -> Result<()> {
                put_word(body, self)
            }

            fn take(body: &mut String) -> Result<Self> {
                take_word(body, "a number that fits", number)
            }
        }
    )*};
}
decimal!(u8 u16 i16 i32);

impl Wire<Words> for bool {
    fn put(&self, body: &mut String) -> Result<()> {
        put_word(body, if *self { '+' } else { '-' })
    }

    fn take(body: &mut String) -> Result<Self> {
        take_word(body, "+ or -", |word| matches!(word, "+" | "-").then(|| word == "+"))
    }
}

impl<T: Wire<Words>> Wire<Words> for Option<T> {
    fn put(&self, body: &mut String) -> Result<()> {
        self.iter().try_for_each(|present| present.put(body))
    }

    fn take(body: &mut String) -> Result<Self> {
        (!body.trim().is_empty()).then(|| T::take(body)).transpose()
    }
}

impl<T: Wire<Words>> Wire<Words> for Vec<T> {
    fn put(&self, body: &mut String) -> Result<()> {
        self.iter().try_for_each(|item| item.put(body))
    }

    fn take(body: &mut String) -> Result<Self> {
        std::iter::from_fn(|| <Option<T> as Wire<Words>>::take(body).transpose()).collect()
    }
}

/// A word that never varies, such as the `S` of `CALIB S`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Fixed<const WORD: char>;

impl<const WORD: char> Field for Fixed<WORD> {
    const KIND: Kind = Kind::Nothing;

    fn to_value(&self) -> Value {
        WORD.to_string().into()
    }

    fn from_value(value: &Value) -> Result<Self> {
        spelled(value)
    }

    fn store(&self, _: &str, _: &mut Fields) {}

    fn load(_: &str, _: &mut Fields) -> Result<Option<Self>> {
        Ok(Some(Self))
    }
}

impl<const WORD: char> Wire<Words> for Fixed<WORD> {
    fn put(&self, body: &mut String) -> Result<()> {
        put_word(body, WORD)
    }

    fn take(body: &mut String) -> Result<Self> {
        let wanted = WORD.to_string();
        take_word(body, &wanted, |word| (word == wanted).then_some(Self))
    }
}

/// Makes a field of a type that is one word: its `Display` form, which `$read` reads back.
macro_rules! one_word {
    ($name:ty, $wanted:literal, $read:expr) => {
        impl $crate::declare::Field for $name {
            const KIND: $crate::declare::Kind = $crate::declare::Kind::Plain($wanted);

            fn to_value(&self) -> $crate::Value {
                let word = self.to_string();
                word.parse().map_or(word.into(), $crate::Value::Int)
            }

            fn from_value(value: &$crate::Value) -> $crate::Result<Self> {
                super::words::spelled(value)
            }
        }

        impl $crate::declare::Wire<super::Words> for $name {
            fn put(&self, body: &mut String) -> $crate::Result<()> {
                let word = self.to_string();
                // A value that does not survive a round trip holds a number out of range.
                if super::words::spelled::<Self>(&word.as_str().into())? != *self {
                    return Err($crate::Value::from(word).is_not($wanted));
                }
                super::words::put_word(body, word)
            }

            fn take(body: &mut String) -> $crate::Result<Self> {
                super::words::take_word(body, $wanted, $read)
            }
        }
    };
}

/// Declares enums that are one letter on the wire. People may spell the variant's name instead.
macro_rules! letters {
    ($($(#[$meta:meta])* pub enum $name:ident, $wanted:literal {
        $($(#[$doc:meta])* $variant:ident = $letter:literal),+ $(,)?
    })+) => {$(
        $(#[$meta])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum $name {
            $($(#[$doc])* $variant,)+
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(match self {
                    $(Self::$variant => $letter,)+
                })
            }
        }

        one_word!($name, $wanted, |word| match word {
            $(_ if word == $letter || word.eq_ignore_ascii_case(stringify!($variant)) => {
                Some(Self::$variant)
            })+
            _ => None,
        });
    )+};
}
