//! A value for each of some axes.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::Position;

/// A value for each of some axes, in order. In JSON it is an object.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema), schemars(inline, description = ""))]
#[serde(transparent)]
pub struct ByAxis<T>(IndexMap<String, T>);

/// Where some axes are.
pub type Positions = ByAxis<Position>;

impl<T> ByAxis<T> {
    /// The value for one axis.
    pub fn get(&self, axis: &str) -> Option<&T> {
        self.0.get(axis)
    }

    /// Each axis with its value.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &T)> {
        self.0.iter().map(|(axis, value)| (axis.as_str(), value))
    }

    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = (&str, &mut T)> {
        self.0.iter_mut().map(|(name, value)| (name.as_str(), value))
    }

    /// The values for `axes`, in that order.
    pub(crate) fn only(mut self, axes: Vec<String>) -> Self {
        axes.iter().filter_map(|axis| self.0.swap_remove_entry(axis)).collect()
    }

    /// The number of axes.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there are no axes.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl<T> Default for ByAxis<T> {
    fn default() -> Self {
        Self(IndexMap::new())
    }
}

/// Panics if there is no such axis.
impl<T> std::ops::Index<&str> for ByAxis<T> {
    type Output = T;

    fn index(&self, axis: &str) -> &T {
        &self.0[axis]
    }
}

impl<T> IntoIterator for ByAxis<T> {
    type Item = (String, T);
    type IntoIter = std::vec::IntoIter<(String, T)>;

    fn into_iter(self) -> Self::IntoIter {
        Vec::from_iter(self.0).into_iter()
    }
}

impl<N: Into<String>, T> Extend<(N, T)> for ByAxis<T> {
    fn extend<I: IntoIterator<Item = (N, T)>>(&mut self, pairs: I) {
        self.0.extend(pairs.into_iter().map(|(axis, value)| (axis.into(), value)));
    }
}

impl<N: Into<String>, T> FromIterator<(N, T)> for ByAxis<T> {
    fn from_iter<I: IntoIterator<Item = (N, T)>>(pairs: I) -> Self {
        Self(pairs.into_iter().map(|(axis, value)| (axis.into(), value)).collect())
    }
}
