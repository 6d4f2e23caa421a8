//! What a scan is, as the head of its log records it.

use serde::{Deserialize, Serialize};

use super::cell::Cell;
use super::dimension::check_count;
use super::{Column, MOST_COLUMNS};
use crate::ErrorKind::Invalid;
use crate::{ByAxis, Result};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Shape {
    /// The outermost first.
    pub dimensions: Vec<Scale>,
    pub snake: bool,
    pub read: Vec<Column>,
    /// The user's offset of each axis that the scan may move.
    pub offsets: ByAxis<String>,
}

/// The targets of one dimension.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Scale {
    #[serde(flatten)]
    pub column: Column,
    pub kind: Kind,
    pub values: Vec<Cell>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Kind {
    Axis,
    Selector,
    Setting,
}

impl Scale {
    /// Whether what it reaches may differ from its target, so that both are logged.
    pub fn is_read_back(&self) -> bool {
        self.kind != Kind::Selector
    }

    /// Such as `angle=30deg`.
    pub fn label(&self, index: usize) -> String {
        let Column { name, unit } = &self.column;
        format!("{name}={}{}", self.values[index], unit.as_deref().unwrap_or_default())
    }
}

impl Shape {
    /// The other methods rely on this.
    pub fn check(&self) -> Result<()> {
        let count: f64 = self.dimensions.iter().map(|own| own.values.len() as f64).product();
        Invalid.unless(count > 0.0 && !self.dimensions.is_empty(), "a scan needs a dimension")?;
        check_count(count)?;
        let is_narrow = self.dimensions.len().max(self.read.len()) <= MOST_COLUMNS;
        Invalid.unless(is_narrow, format!("a scan has at most {MOST_COLUMNS} readings"))?;
        let columns = self.columns(&[]);
        let is_repeated = |(index, column): &(usize, &Column)| {
            columns[..*index].iter().any(|other| other.name.eq_ignore_ascii_case(&column.name))
        };
        match columns.iter().enumerate().rfind(is_repeated) {
            Some((_, twice)) => Err(Invalid.error(format!("`{}` is named twice", twice.name))),
            None => Ok(()),
        }
    }

    pub fn points(&self) -> usize {
        self.dimensions.iter().map(|own| own.values.len()).product()
    }

    /// Which value of each dimension a point has. Points count from 0, in the order of visiting.
    pub fn indices(&self, point: usize) -> Vec<usize> {
        let (mut indices, mut passes) = (vec![0; self.dimensions.len()], point);
        for (index, scale) in indices.iter_mut().zip(&self.dimensions).rev() {
            let count = scale.values.len();
            (*index, passes) = (passes % count, passes / count);
            if self.snake && passes % 2 == 1 {
                *index = count - 1 - *index;
            }
        }
        indices
    }

    pub fn label(&self, point: usize) -> String {
        let each = self.dimensions.iter().zip(self.indices(point));
        Vec::from_iter(each.map(|(scale, index)| scale.label(index))).join(" ")
    }

    /// The cells that tell which point a row is about, with which it begins.
    pub fn identity(&self, point: usize) -> Vec<Cell> {
        let each = self.dimensions.iter().zip(self.indices(point));
        let targets = each.map(|(scale, index)| scale.values[index].clone());
        [Cell::Number((point + 1).to_string())].into_iter().chain(targets).collect()
    }

    /// The identity, what was reached, what was read and measured, and the times.
    pub fn columns(&self, measured: &[Column]) -> Vec<Column> {
        let target = |scale: &Scale| match scale.is_read_back() {
            true => {
                Column { name: format!("target {}", scale.column.name), ..scale.column.clone() }
            }
            false => scale.column.clone(),
        };
        let reached = self.dimensions.iter().filter(|scale| scale.is_read_back());
        let mut columns = vec![Column::new("point", None)];
        columns.extend(self.dimensions.iter().map(target));
        columns.extend(reached.map(|scale| scale.column.clone()));
        columns.extend(self.read.iter().chain(measured).cloned());
        columns.extend(["elapsed", "unix time"].map(|name| Column::new(name, Some("s"))));
        columns
    }

    /// The column of the first reading, or else of the first measurement.
    pub fn first_result(&self) -> usize {
        1 + self.dimensions.iter().map(|own| 1 + usize::from(own.is_read_back())).sum::<usize>()
    }

    /// Names an axis whose offset is not as in `now`.
    pub fn check_offsets(&self, now: &ByAxis<String>) -> Result<()> {
        for (axis, then) in self.offsets.iter() {
            if let Some(now) = now.get(axis).filter(|now| *now != then) {
                let why = format!(
                    "its offset is {now}, and was {then} when the scan began, so the targets are \
                     other places; start another scan, or put it back (`offset {axis}=P` with \
                     P the present position plus then less now)"
                );
                return Err(Invalid.error(why).on_axis(axis));
            }
        }
        Ok(())
    }
}
