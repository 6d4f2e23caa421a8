//! Some axes, each with the unit in which the caller's numbers are.

use leadscrew::{Axis, Move, Positions, Quantity, Rig, Unit};

use super::whole;
use crate::pointers::{Numbers, Room, Text};
use crate::status::{Failure, LEADSCREW_BAD_REPLY, Outcome};

/// The parts of a text that has commas between them.
pub fn list(text: &str) -> Vec<String> {
    Vec::from_iter(text.split(',').map(|part| part.trim().to_owned()))
}

pub struct Measured {
    pub axis: Axis,
    pub unit: Unit,
}

impl Measured {
    fn new(rig: &Rig, axis: &str, unit: &str) -> Outcome<Self> {
        let axis = rig.axis(axis)?;
        let unit = match (unit.trim(), axis.info().default_unit) {
            ("", Some(unit)) => unit,
            ("", None) => {
                let (name, own) = (axis.name(), axis.info().unit);
                let why =
                    format!("axis {name}: no rig file gives it a unit; name one, such as {own}");
                return Err(Failure::invalid(why));
            }
            (unit, _) => unit.parse()?,
        };
        Ok(Self { axis, unit })
    }

    pub fn read(rig: &Rig, axis: &Text, unit: &Text) -> Outcome<Self> {
        Self::new(rig, &axis.read("axis")?, &unit.read("unit")?)
    }

    pub fn quantity(&self, value: f64) -> Quantity {
        Quantity::new(value, self.unit)
    }

    pub fn request(&self, way: Way, value: f64) -> Move {
        way(Move::new(), self.axis.name().to_owned(), self.quantity(value))
    }
}

/// [`Move::to`] or [`Move::by`].
pub type Way = fn(Move, String, Quantity) -> Move;

pub struct Several(pub Vec<Measured>);

impl Several {
    pub fn read(rig: &Rig, axes: &Text, unit: &Text) -> Outcome<Self> {
        let (axes, units) = (list(&axes.read("axes")?), list(&unit.read("unit")?));
        if ![1, axes.len()].contains(&units.len()) {
            let why = format!("there are {} axes and {} units", axes.len(), units.len());
            return Err(Failure::invalid(why + "; give one unit, or one for each"));
        }
        let pairs = axes.iter().zip(units.iter().cycle());
        pairs.map(|(axis, unit)| Measured::new(rig, axis, unit)).collect::<Outcome<_>>().map(Self)
    }

    /// The length of an array that must have a number for each axis.
    pub fn count(&self, count: i32) -> Outcome<usize> {
        let why = || format!("there are {} axes, and `count` is {count}", self.0.len());
        let count = Some(whole(count, "count")?).filter(|count| *count == self.0.len());
        count.ok_or_else(|| Failure::invalid(why()))
    }

    pub fn names(&self) -> Vec<String> {
        Vec::from_iter(self.0.iter().map(|own| own.axis.name().to_owned()))
    }

    pub fn quantities(&self, values: &[f64]) -> Vec<Quantity> {
        Vec::from_iter(self.0.iter().zip(values).map(|(own, value)| own.quantity(*value)))
    }

    pub fn request(&self, way: Way, values: &Numbers, count: i32) -> Outcome<Move> {
        let quantities = self.quantities(&values.read("values", self.count(count)?)?);
        let targets = self.names().into_iter().zip(quantities);
        Ok(targets.fold(Move::new(), |request, (axis, value)| way(request, axis, value)))
    }

    pub fn report(&self, positions: &Positions, room: &Room<f64>) -> Outcome {
        let missing = || Failure::new(LEADSCREW_BAD_REPLY, "no position was reported");
        let value = |Measured { axis, unit }: &Measured| {
            Ok(positions.get(axis.name()).ok_or_else(missing)?.in_unit(*unit)?)
        };
        room.fill(self.0.iter().map(value).collect::<Outcome<Vec<_>>>()?)
    }
}
