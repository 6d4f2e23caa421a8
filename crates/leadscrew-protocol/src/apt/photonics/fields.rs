//! Field types that several families share, and those for lengths that the manual leaves open.

use std::collections::VecDeque;

use crate::declare::{Field, Kind, LittleEndian, Wire};
use crate::{Error, Fields, Result, Value};

choice! {
    /// A switch in a data packet. Off is 2, never 0.
    pub enum Toggle: u16 { On = 1, Off = 2 }

    /// Where a cube's low-voltage outputs go.
    pub enum Route: u16 { Sma = 1, SmaAndHub = 2 }
}

record! {
    /// The brightness of a display.
    pub struct Intensity { intensity: u16 [0..=255] }

    /// The gains of a control loop, each from 0 to 32767 for 0 to 100.
    pub struct Gains { p: u16 [0..=32767], i: u16 [0..=32767], d: u16 [0..=32767] }

    /// Which parameters of a channel to keep over a power cycle.
    pub struct SaveRequest {
        channel: u16 = 1,
        /// The id of the message that sets them.
        msg_id: u16,
    }

    /// A sub-message that the manual does not list.
    pub struct SubMessage { sub: u16, data: Vec<u8> }
}

/// The unused end of a message whose length varies. It is `N` zeros when built, and keeps the
/// length that a unit sent when it is read and written back.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Tail<const N: usize>(Vec<u8>);

impl<const N: usize> Default for Tail<N> {
    fn default() -> Self {
        Self(vec![0; N])
    }
}

impl<const N: usize> Wire<LittleEndian> for Tail<N> {
    fn put(&self, body: &mut VecDeque<u8>) -> Result<()> {
        body.extend(&self.0);
        Ok(())
    }

    fn take(body: &mut VecDeque<u8>) -> Result<Self> {
        Ok(Self(body.drain(..).collect()))
    }
}

/// Whatever comes before the last `N` bytes of a message. It is built as the word for channel 1.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Lead<const N: usize>;

impl<const N: usize> Wire<LittleEndian> for Lead<N> {
    fn put(&self, body: &mut VecDeque<u8>) -> Result<()> {
        body.extend([1, 0]);
        Ok(())
    }

    fn take(body: &mut VecDeque<u8>) -> Result<Self> {
        body.drain(..body.len().saturating_sub(N));
        Ok(Self)
    }
}

/// No bytes, and readable only if fewer than `N` follow. It keeps the short form of a message from
/// misreading the long one.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct ShorterThan<const N: usize>;

impl<const N: usize> Wire<LittleEndian> for ShorterThan<N> {
    fn put(&self, _: &mut VecDeque<u8>) -> Result<()> {
        Ok(())
    }

    fn take(body: &mut VecDeque<u8>) -> Result<Self> {
        match body.len() < N {
            true => Ok(Self),
            false => Err(Error::Malformed("this is the form with floats".into())),
        }
    }
}

macro_rules! hidden_fields {
    ($($name:ident)*) => {$(
        impl<const N: usize> Field for $name<N> {
            const KIND: Kind = Kind::Nothing;

            fn to_value(&self) -> Value {
                ().to_value()
            }

            fn from_value(_: &Value) -> Result<Self> {
                Ok(Self::default())
            }

            fn store(&self, _: &str, _: &mut Fields) {}

            fn load(_: &str, _: &mut Fields) -> Result<Option<Self>> {
                Ok(Some(Self::default()))
            }
        }
    )*};
}
hidden_fields!(Tail Lead ShorterThan);
