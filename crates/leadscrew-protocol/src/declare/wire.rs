//! How typed fields look on the line.

use super::Dialect;
use crate::Result;

/// A way of laying fields out: a byte order, or a text protocol's syntax.
pub trait Format: 'static {
    /// A message body in this format: bytes for a binary format, perhaps words for a text one.
    type Buffer: Default + Clone;
}

/// The message body of a dialect.
pub type Buffer<D> = <<D as Dialect>::Format as Format>::Buffer;

/// A type with a form on the wire in format `F`.
pub trait Wire<F: Format>: Sized {
    /// Appends itself to `body`. A value that does not fit is refused, never wrapped.
    fn put(&self, body: &mut F::Buffer) -> Result<()>;

    /// Takes itself out of `body`, leaving the rest.
    fn take(body: &mut F::Buffer) -> Result<Self>;
}

impl<F: Format> Wire<F> for () {
    fn put(&self, _: &mut F::Buffer) -> Result<()> {
        Ok(())
    }

    fn take(_: &mut F::Buffer) -> Result<Self> {
        Ok(())
    }
}

impl<F: Format, T: Wire<F>, const N: usize> Wire<F> for [T; N] {
    fn put(&self, body: &mut F::Buffer) -> Result<()> {
        self.iter().try_for_each(|item| item.put(body))
    }

    fn take(body: &mut F::Buffer) -> Result<Self> {
        let items: Vec<T> = (0..N).map(|_| T::take(body)).collect::<Result<_>>()?;
        items.try_into().map_err(|_| crate::Error::Malformed(format!("not {N} values")))
    }
}
