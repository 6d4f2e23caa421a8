//! The field types of the binary protocols.

use std::collections::VecDeque;

use super::{Field, Format, Kind, Wire};
use crate::{Error, Fields, Result, Value};

/// A binary format.
pub trait ByteOrder: Format<Buffer = VecDeque<u8>> {
    /// Whether the most significant byte comes first.
    const HIGH_FIRST: bool;
}

/// Binary, least significant byte first.
#[derive(Debug, Clone, Copy)]
pub enum LittleEndian {}

impl Format for LittleEndian {
    type Buffer = VecDeque<u8>;
}

impl ByteOrder for LittleEndian {
    const HIGH_FIRST: bool = false;
}

fn take_bytes<const N: usize>(body: &mut VecDeque<u8>) -> Result<[u8; N]> {
    if body.len() < N {
        return Err(Error::Malformed(format!("needs {N} bytes, but {} are left", body.len())));
    }
    Ok(std::array::from_fn(|_| body.pop_front().unwrap_or_default()))
}

/// Turns little-endian bytes into order `O`, or back.
fn ordered<O: ByteOrder, const N: usize>(mut bytes: [u8; N]) -> [u8; N] {
    if O::HIGH_FIRST {
        bytes.reverse();
    }
    bytes
}

macro_rules! whole_bytes {
    ($($number:ty)*) => {$(
        impl<O: ByteOrder> Wire<O> for $number {
            fn put(&self, body: &mut VecDeque<u8>) -> Result<()> {
                body.extend(ordered::<O, _>(self.to_le_bytes()));
                Ok(())
            }

            fn take(body: &mut VecDeque<u8>) -> Result<Self> {
                Ok(Self::from_le_bytes(ordered::<O, _>(take_bytes(body)?)))
            }
        }
    )*};
}
whole_bytes!(u8 i8 u16 i16 u32 i32 f32);

macro_rules! odd_width {
    ($(#[$doc:meta] $name:ident($int:ty) $label:literal, $bytes:literal, $min:expr, $max:expr;)*) => {$(
        #[$doc]
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
        pub struct $name(pub $int);

        impl $name {
            /// The lowest value that fits.
            pub const MIN: $int = $min;
            /// The highest value that fits.
            pub const MAX: $int = $max;

            fn fitting(self) -> Result<Self> {
                match (Self::MIN..=Self::MAX).contains(&self.0) {
                    true => Ok(self),
                    false => Err(self.to_value().is_not(&format!("between {} and {}", $min, $max))),
                }
            }
        }

        impl Field for $name {
            const KIND: Kind = Kind::Plain($label);

            fn to_value(&self) -> Value {
                self.0.to_value()
            }

            fn from_value(value: &Value) -> Result<Self> {
                Self(Field::from_value(value)?).fitting()
            }
        }

        impl<O: ByteOrder> Wire<O> for $name {
            fn put(&self, body: &mut VecDeque<u8>) -> Result<()> {
                let wide = self.fitting()?.0.to_le_bytes();
                body.extend(ordered::<O, $bytes>(std::array::from_fn(|i| wide[i])));
                Ok(())
            }

            fn take(body: &mut VecDeque<u8>) -> Result<Self> {
                // Filling the top bytes and shifting down extends the sign, if the type has one.
                let mut wide = <$int>::to_le_bytes(0);
                let spare = wide.len() - $bytes;
                wide[spare..].copy_from_slice(&ordered::<O, $bytes>(take_bytes(body)?));
                Ok(Self(<$int>::from_le_bytes(wide) >> (8 * spare)))
            }
        }
    )*};
}
odd_width! {
    /// A signed integer of three bytes.
    I24(i32) "i24", 3, -(1 << 23), (1 << 23) - 1;
    /// An unsigned integer of three bytes.
    U24(u32) "u24", 3, 0, (1 << 24) - 1;
    /// A signed integer of six bytes.
    I48(i64) "i48", 6, -(1_i64 << 47), (1_i64 << 47) - 1;
}

/// A trailing field that shorter forms of the message leave out.
impl<O: ByteOrder, T: Wire<O>> Wire<O> for Option<T> {
    fn put(&self, body: &mut VecDeque<u8>) -> Result<()> {
        self.iter().try_for_each(|present| present.put(body))
    }

    fn take(body: &mut VecDeque<u8>) -> Result<Self> {
        if body.is_empty() { Ok(None) } else { T::take(body).map(Some) }
    }
}

/// As many items as the rest of the message holds.
impl<O: ByteOrder, T: Wire<O>> Wire<O> for Vec<T> {
    fn put(&self, body: &mut VecDeque<u8>) -> Result<()> {
        self.iter().try_for_each(|item| item.put(body))
    }

    fn take(body: &mut VecDeque<u8>) -> Result<Self> {
        std::iter::from_fn(|| (!body.is_empty()).then(|| T::take(body))).collect()
    }
}

/// Bytes with no known meaning. They are zero when built, and kept when read and written back.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Reserved<const N: usize>(pub [u8; N]);

impl<const N: usize> Default for Reserved<N> {
    fn default() -> Self {
        Self([0; N])
    }
}

impl<const N: usize> Field for Reserved<N> {
    const KIND: Kind = Kind::Nothing;
    value_of_inner!();

    fn store(&self, _: &str, _: &mut Fields) {}

    fn load(_: &str, _: &mut Fields) -> Result<Option<Self>> {
        Ok(Some(Self::default()))
    }
}

impl<O: ByteOrder, const N: usize> Wire<O> for Reserved<N> {
    fn put(&self, body: &mut VecDeque<u8>) -> Result<()> {
        body.extend(self.0);
        Ok(())
    }

    fn take(body: &mut VecDeque<u8>) -> Result<Self> {
        take_bytes(body).map(Self)
    }
}

/// Text in a field of `N` bytes, padded with NULs. Reading stops at the first NUL.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct FixedText<const N: usize>(pub String);

impl<const N: usize> From<&str> for FixedText<N> {
    fn from(text: &str) -> Self {
        Self(text.to_owned())
    }
}

impl<const N: usize> Field for FixedText<N> {
    const KIND: Kind = String::KIND;
    value_of_inner!();
}

impl<O: ByteOrder, const N: usize> Wire<O> for FixedText<N> {
    fn put(&self, body: &mut VecDeque<u8>) -> Result<()> {
        if self.0.len() > N {
            return Err(self.to_value().is_not(&format!("at most {N} bytes long")));
        }
        body.extend(self.0.bytes().chain(std::iter::repeat(0)).take(N));
        Ok(())
    }

    fn take(body: &mut VecDeque<u8>) -> Result<Self> {
        let bytes: [u8; N] = take_bytes(body)?;
        let text = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
        Ok(Self(String::from_utf8_lossy(text).into_owned()))
    }
}
