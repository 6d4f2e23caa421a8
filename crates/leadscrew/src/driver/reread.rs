//! Reading until the readings agree, because most of these protocols have no checksum.

use crate::{ErrorKind, Result};

const MOST_READINGS: usize = 8;

/// Reads until a reading is the one that was `known`, or has come `in_a_row` times.
pub(super) fn agreed<T: PartialEq>(
    known: Option<T>,
    in_a_row: usize,
    mut read: impl FnMut() -> Result<T>,
) -> Result<T> {
    let (mut last, mut run) = (None, 0);
    for _ in 0..MOST_READINGS {
        let reading = read()?;
        run = if last.as_ref() == Some(&reading) { run + 1 } else { 1 };
        if known.as_ref() == Some(&reading) || run == in_a_row {
            return Ok(reading);
        }
        last = Some(reading);
    }
    Err(ErrorKind::BadReply.error("the readings do not agree; check the cable"))
}

/// Reads until two readings in a row agree.
pub(super) fn twice<T: PartialEq>(read: impl FnMut() -> Result<T>) -> Result<T> {
    agreed(None, 2, read)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_value_needs_a_run_and_a_known_one_does_not() {
        let settle = |known, readings: &[u32]| {
            let mut readings = readings.iter().cycle();
            agreed(known, 3, || Ok(*readings.next().unwrap())).map_err(|error| error.kind())
        };
        assert_eq!(settle(None, &[1000, 1000, 10_000, 10_000, 10_000]), Ok(10_000));
        assert_eq!(settle(Some(10_000), &[1000, 1000, 10_000]), Ok(10_000));
        assert_eq!(settle(Some(10_000), &[1000]), Ok(1000));
        assert_eq!(settle(None, &[1000, 1000, 10_000]), Err(ErrorKind::BadReply));
    }
}
