//! How numbers are written (manual, "Number Values" and "Calculate Negative Number of Steps").

use std::collections::VecDeque;

use super::errors::{ErrorCode, MissingDigit, MissingDigit2, MissingPoint, MissingSign, TooLarge};
use crate::declare::{Field, Format, Kind, Wire};
use crate::{Error, Result};

/// The two digits after the point count these; they are not hundredths.
pub const MICRO_STEPS_PER_STEP: i32 = 50;

/// The SM1's format: fields of digits, with nothing between them.
#[derive(Debug, Clone, Copy)]
pub enum Text {}

impl Format for Text {
    type Buffer = VecDeque<u8>;
}

/// A target or a distance, in micro steps.
///
/// On the wire it is full steps, rounded down, and then micro steps counted upward: -25 670 is
/// `-00514.30`. The digits may not exceed 30000.00.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct MicroSteps(pub i32);

impl MicroSteps {
    /// The highest value, `+30000.00`.
    pub const MAX: i32 = 30_000 * MICRO_STEPS_PER_STEP;
    /// The lowest value above which all fit, `-29999.00`. Below it only `-30000.00` does.
    pub const MIN: i32 = -29_999 * MICRO_STEPS_PER_STEP;

    fn fits(self) -> bool {
        (Self::MIN..=Self::MAX).contains(&self.0) || self.0 == -Self::MAX
    }

    /// Reads one as the controller does, with the controller's reason if it cannot.
    pub(super) fn read(body: &mut VecDeque<u8>) -> Result<Self, ErrorCode> {
        Some(Self(read_steps(body)?)).filter(|steps| steps.fits()).ok_or(TooLarge.into())
    }
}

impl Field for MicroSteps {
    const KIND: Kind = Kind::Plain("micro steps");
    value_of_inner!();
}

impl Wire<Text> for MicroSteps {
    fn put(&self, body: &mut VecDeque<u8>) -> Result<()> {
        if !self.fits() {
            return Err(self.to_value().is_not(&format!(
                "between {} and {}",
                Self::MIN,
                Self::MAX
            )));
        }
        Wire::<Text>::put(&self.0, body)
    }

    fn take(body: &mut VecDeque<u8>) -> Result<Self> {
        Self::read(body).map_err(Error::from)
    }
}

/// A reading of the counter, which a long run can take beyond the range of targets.
impl Wire<Text> for i32 {
    fn put(&self, body: &mut VecDeque<u8>) -> Result<()> {
        let full = self.div_euclid(MICRO_STEPS_PER_STEP);
        if full.abs() > 99_999 {
            return Err(self.to_value().is_not("within 99999 full steps"));
        }
        body.extend(format!("{full:+06}.{:02}", self.rem_euclid(MICRO_STEPS_PER_STEP)).bytes());
        Ok(())
    }

    fn take(body: &mut VecDeque<u8>) -> Result<Self> {
        read_steps(body).map_err(Error::from)
    }
}

/// Exactly five digits.
impl Wire<Text> for u16 {
    fn put(&self, body: &mut VecDeque<u8>) -> Result<()> {
        Wire::<Text>::put(&u32::from(*self), body)
    }

    fn take(body: &mut VecDeque<u8>) -> Result<Self> {
        let number = read_digits(body, 5).ok_or(ErrorCode::from(MissingDigit))?;
        number.try_into().map_err(|_| Error::Malformed(format!("{number} is beyond 65535")))
    }
}

/// A number of no stated width: five digits are written, and one to five are read.
impl Wire<Text> for u32 {
    fn put(&self, body: &mut VecDeque<u8>) -> Result<()> {
        Wire::<Text>::put(&format!("{self:05}"), body)
    }

    fn take(body: &mut VecDeque<u8>) -> Result<Self> {
        <String as Wire<Text>>::take(body)?
            .parse()
            .map_err(|_| ErrorCode::from(MissingDigit).into())
    }
}

/// One to five digits, as they are.
impl Wire<Text> for String {
    fn put(&self, body: &mut VecDeque<u8>) -> Result<()> {
        if !(1..=5).contains(&self.len()) || !self.bytes().all(|byte| byte.is_ascii_digit()) {
            return Err(self.to_value().is_not("one to five digits"));
        }
        body.extend(self.bytes());
        Ok(())
    }

    fn take(body: &mut VecDeque<u8>) -> Result<Self> {
        match body.iter().take(5).take_while(|byte| byte.is_ascii_digit()).count() {
            0 => Err(ErrorCode::from(MissingDigit).into()),
            count => Ok(body.drain(..count).map(char::from).collect()),
        }
    }
}

/// Reads `+01234.49`, or the forms that the manual prints: `+01.234,49` and `+01234,49`.
fn read_steps(body: &mut VecDeque<u8>) -> Result<i32, ErrorCode> {
    let sign = match body.pop_front() {
        Some(b'+') => 1,
        Some(b'-') => -1,
        _ => return Err(MissingSign.into()),
    };
    if body.get(2) == Some(&b'.') && body.get(6) == Some(&b',') {
        body.remove(2);
    }
    let full = read_digits(body, 5).ok_or(MissingDigit)?;
    if !matches!(body.pop_front(), Some(b'.' | b',')) {
        return Err(MissingPoint.into());
    }
    // 50 to 99 is no count of micro steps: whoever wrote it meant hundredths.
    let micro = read_digits(body, 2).filter(|&micro| micro < MICRO_STEPS_PER_STEP);
    Ok(sign * full * MICRO_STEPS_PER_STEP + micro.ok_or(MissingDigit2)?)
}

fn read_digits(body: &mut VecDeque<u8>, count: usize) -> Option<i32> {
    (0..count).try_fold(0, |number, _| {
        let digit = body.pop_front().filter(u8::is_ascii_digit)?;
        Some(number * 10 + i32::from(digit - b'0'))
    })
}
