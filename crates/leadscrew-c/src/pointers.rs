//! The caller's pointers, and all the code that follows them.
//!
//! Only a foreign caller can make one of these types, by passing a pointer. It promises that the
//! pointer is null or good for the whole call, for as many items as it says. So the rest of the
//! crate is safe code. Nothing here assumes alignment, or that two pointers differ.

use std::ffi::{CStr, c_char};

use crate::status::{
    Failure, LEADSCREW_BAD_UTF8, LEADSCREW_NULL_POINTER, LEADSCREW_SHORT_BUFFER, Outcome,
};

#[repr(transparent)]
pub struct Text(*const c_char);

#[repr(transparent)]
pub struct Numbers(*const f64);

#[repr(transparent)]
pub struct OutText(*mut c_char);

#[repr(transparent)]
pub struct OutNumbers(*mut f64);

#[repr(transparent)]
pub struct OutInteger(*mut i32);

/// Room for results. It is checked before anything is done, so a null pointer moves nothing, and
/// blanked, so that a failure leaves no earlier result there.
pub struct Room<T> {
    start: *mut T,
    count: usize,
}

fn require<T>(pointer: *const T, name: &str) -> Outcome {
    match pointer.is_null() {
        true => Err(Failure::new(LEADSCREW_NULL_POINTER, format!("`{name}` is a null pointer"))),
        false => Ok(()),
    }
}

impl Text {
    pub fn read(&self, name: &str) -> Outcome<String> {
        require(self.0, name)?;
        // SAFETY: it is not null, and the caller promises a text that ends with a zero.
        let text = unsafe { CStr::from_ptr(self.0) };
        text.to_str().map(str::to_owned).map_err(|_| {
            let why = format!("`{name}` is not UTF-8: {}", text.to_string_lossy());
            Failure::new(LEADSCREW_BAD_UTF8, why)
        })
    }
}

impl Numbers {
    /// `count` is no more than the caller has given.
    pub fn read(&self, name: &str, count: usize) -> Outcome<Vec<f64>> {
        require(self.0, name)?;
        // SAFETY: it is not null, and the caller promises so many.
        Ok((0..count).map(|index| unsafe { self.0.add(index).read_unaligned() }).collect())
    }
}

impl<T: Copy> Room<T> {
    fn new(start: *mut T, count: usize, name: &str, blank: T) -> Outcome<Self> {
        require(start, name)?;
        let room = Self { start, count };
        room.fill(std::iter::repeat(blank)).map(|()| room)
    }

    /// This cannot fail. It ends a function's body.
    pub fn fill(&self, values: impl IntoIterator<Item = T>) -> Outcome {
        for (index, value) in values.into_iter().take(self.count).enumerate() {
            // SAFETY: it is not null, and the caller promises room for `count`.
            unsafe { self.start.add(index).write_unaligned(value) };
        }
        Ok(())
    }

    pub fn put(&self, value: T) -> Outcome {
        self.fill([value])
    }
}

impl OutNumbers {
    /// `count` is no more than the caller has given.
    pub fn room(&self, name: &str, count: usize) -> Outcome<Room<f64>> {
        Room::new(self.0, count, name, f64::NAN)
    }
}

impl OutInteger {
    pub fn room(&self, name: &str) -> Outcome<Room<i32>> {
        Room::new(self.0, 1, name, 0)
    }
}

impl OutText {
    /// Gives all of a text or none, since part of a number is another number. A null buffer of no
    /// size only asks what is needed.
    pub fn give(
        &self,
        size: i32,
        needed: OutInteger,
        text: impl FnOnce() -> Outcome<String>,
    ) -> Outcome {
        let needed = needed.room("needed")?;
        let size = usize::try_from(size).map_err(|_| Failure::invalid("`size` is negative"))?;
        if size > 0 {
            Room::new(self.0, 1, "text", 0)?;
        }
        let bytes = text()?.replace('\0', "\\0") + "\0";
        needed.put(i32::try_from(bytes.len()).unwrap_or(i32::MAX))?;
        if bytes.len() > size {
            let why = format!("the text needs {} bytes, and the buffer has {size}", bytes.len());
            return Err(Failure::new(LEADSCREW_SHORT_BUFFER, why));
        }
        Room { start: self.0.cast(), count: size }.fill(bytes.bytes())
    }
}
