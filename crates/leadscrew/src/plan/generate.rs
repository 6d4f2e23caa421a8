//! The geometry of grids and well plates, in micrometres.

use super::list::check_count;
use super::surface::Plane;
use crate::ErrorKind::Invalid;
use crate::{Result, um};

const ON_ONE_LINE: &str = "the taught wells lie on one line; teach corners";

pub(super) type Xy = [f64; 2];

/// Items that are made as they are needed, since there may be millions.
pub(super) struct Series<T> {
    pub len: usize,
    item: Box<dyn Fn(usize) -> T>,
}

impl<T> Series<T> {
    pub fn new(len: usize, item: impl Fn(usize) -> T + 'static) -> Self {
        Self { len, item: Box::new(item) }
    }

    pub fn one(item: T) -> Self
    where
        T: Clone + 'static,
    {
        Self::new(1, move |_| item.clone())
    }

    pub fn get(&self, index: usize) -> T {
        (self.item)(index)
    }

    pub fn iter(&self) -> impl Iterator<Item = T> {
        (0..self.len).map(&self.item)
    }
}

/// The name and place of each tile.
pub(super) type Tiles = Series<(String, Xy)>;

/// A rectangular pattern, and the order in which it is visited.
#[derive(Clone, Copy)]
pub(super) struct Grid {
    pub rows: usize,
    pub columns: usize,
    /// From one column to the next, and from one row to the next.
    pub step: Xy,
    pub path: Path,
}

#[derive(Clone, Copy)]
pub(super) enum Path {
    Lanes {
        by_column: bool,
        snake: bool,
    },
    /// From the middle cell to the next column, then to the next row, and so on round.
    Spiral,
}

impl Grid {
    pub fn snake(rows: f64, columns: f64, step: Xy) -> Result<Self> {
        if [rows, columns].iter().any(|count| *count < 1.0 || count.fract() != 0.0) {
            return Err(Invalid.error("rows and columns must be whole numbers, 1 or more"));
        }
        check_count(rows * columns)?;
        Ok(Self {
            rows: rows as usize,
            columns: columns as usize,
            step,
            path: Path::Lanes { by_column: false, snake: true },
        })
    }

    pub fn len(self) -> usize {
        self.rows * self.columns
    }

    /// The cells' numbers in the order of visiting.
    fn route(self) -> Vec<u32> {
        let mut numbers: Vec<_> = (0..self.len() as u32).collect();
        numbers.sort_by_key(|number| self.rank(self.cell(*number)));
        numbers
    }

    /// The row and the column of a cell. They are numbered row by row.
    fn cell(self, number: u32) -> (usize, usize) {
        (number as usize / self.columns, number as usize % self.columns)
    }

    /// The lane or the ring that a cell is in, and how far along that it is.
    fn rank(self, (row, column): (usize, usize)) -> (i64, i64) {
        let (x, y) = (column as i64, row as i64);
        let Path::Lanes { by_column, snake } = self.path else {
            let (x, y) = (x - (self.columns as i64 - 1) / 2, y - (self.rows as i64 - 1) / 2);
            let ring = x.abs().max(y.abs());
            return (ring, if x + y > 0 { y - x - 4 * ring } else { x - y });
        };
        let (lane, along) = if by_column { (x, y) } else { (y, x) };
        (lane, if snake && lane % 2 == 1 { -along } else { along })
    }

    /// Where the first cell is if the grid is centred on zero.
    pub fn centred(self) -> Xy {
        let half = |count: usize, step: f64| -((count - 1) as f64) * step / 2.0;
        [half(self.columns, self.step[0]), half(self.rows, self.step[1])]
    }

    /// The cells whose place is `wanted`, if the first is at `origin`.
    pub fn tiles(self, origin: Xy, wanted: impl Fn(Xy) -> bool) -> Tiles {
        let place = move |(row, column): (usize, usize)| {
            [origin[0] + column as f64 * self.step[0], origin[1] + row as f64 * self.step[1]]
        };
        let mut route = self.route();
        route.retain(|number| wanted(place(self.cell(*number))));
        Series::new(route.len(), move |index| {
            let (row, column) = self.cell(route[index]);
            (format!("r{}c{}", row + 1, column + 1), place((row, column)))
        })
    }
}

/// The distance between fields of view that overlap by `percent`.
pub(super) fn tile_step(field: f64, percent: f64) -> Result<f64> {
    match field > 0.0 && percent < 100.0 {
        true => Ok(field * (1.0 - percent / 100.0)),
        false => Err(Invalid.error("the field must be above 0, and the overlap below 100%")),
    }
}

/// Joins the parts of a label that are not empty.
pub(super) fn join(first: &str, second: &str) -> String {
    let between = if first.is_empty() || second.is_empty() { "" } else { "_" };
    [first, between, second].concat()
}

/// A row and a column, from 0.
pub(super) type Well = (usize, usize);

#[derive(Clone, Copy)]
pub(super) struct Plate {
    pub rows: usize,
    pub columns: usize,
    /// Between columns, and between rows.
    pub pitch: Xy,
}

impl Plate {
    pub fn with_wells(wells: u32) -> Result<Self> {
        let (rows, columns, pitch) = match wells {
            6 => (2, 3, 39_120.0),
            12 => (3, 4, 26_010.0),
            24 => (4, 6, 19_300.0),
            48 => (6, 8, 13_000.0),
            96 => (8, 12, 9_000.0),
            384 => (16, 24, 4_500.0),
            1536 => (32, 48, 2_250.0),
            _ => return Err(Invalid.error("a plate has 6, 12, 24, 48, 96, 384 or 1536 wells")),
        };
        Ok(Self { rows, columns, pitch: [pitch; 2] })
    }

    /// Rows after Z are AA, AB and so on.
    pub fn name((row, column): Well) -> String {
        let letter = |index: usize| char::from(b'A' + (index % 26) as u8);
        let first = (row / 26).checked_sub(1).map(letter);
        format!("{}{}{}", String::from_iter(first), letter(row), column + 1)
    }

    pub fn well(self, name: &str) -> Result<Well> {
        let name = name.trim().to_ascii_uppercase();
        let letters = name.trim_end_matches(|c: char| c.is_ascii_digit());
        let row =
            (0..self.rows).find(|row| Self::name((*row, 0)).strip_suffix('1') == Some(letters));
        let column = name[letters.len()..].parse().ok().filter(|n| (1..=self.columns).contains(n));
        row.zip(column).map(|(row, column)| (row, column - 1)).ok_or_else(|| {
            let last = Self::name((self.rows - 1, self.columns - 1));
            Invalid.error(format!("`{name}` is not a well from A1 to {last}"))
        })
    }

    /// The wells of `A1:B6, D3`, each block as a snake.
    pub fn select(self, blocks: &str) -> Result<Vec<Well>> {
        let mut wells = Vec::new();
        for block in blocks.split(',') {
            let (first, last) = block.split_once(':').unwrap_or((block, block));
            let (a, b) = (self.well(first)?, self.well(last)?);
            let count = |a: usize, b: usize| (a.abs_diff(b) + 1) as f64;
            let grid = Grid::snake(count(a.0, b.0), count(a.1, b.1), self.pitch)?;
            let cells = grid.route().into_iter().map(|number| grid.cell(number));
            wells.extend(cells.map(|(row, column)| (a.0.min(b.0) + row, a.1.min(b.1) + column)));
            check_count(wells.len() as f64)?;
        }
        Ok(wells)
    }

    /// Three corners, where all the `taught` wells put them by least squares.
    fn fit(self, taught: &[(Well, [f64; 3])]) -> Result<[(Well, [f64; 3]); 3]> {
        let on_plate = |(row, column): Well| [column as f64, row as f64];
        let [Some(x), Some(y), Some(z)] = [0, 1, 2].map(|i| {
            let each =
                taught.iter().map(|(well, at)| [on_plate(*well)[0], on_plate(*well)[1], at[i]]);
            let points = Vec::from_iter(each);
            Plane::fit(&points).map(|plane| (plane, plane.misses(&points)))
        }) else {
            return Err(Invalid.error(ON_ONE_LINE));
        };
        let miss = |index: usize| x.1[index].left_out().hypot(y.1[index].left_out());
        let blame = |index: &usize| miss(*index) * x.1[*index].pull.hypot(y.1[*index].pull);
        let worst = (0..taught.len()).max_by(|a, b| blame(a).total_cmp(&blame(b))).unwrap_or(0);
        if miss(worst) > self.pitch[0] / 4.0 {
            // Any three fit exactly, so of four, each could be the wrong one.
            let doubt =
                if taught.len() == 4 { ", though any of the four may be wrong" } else { "" };
            return Err(Invalid.error(format!(
                "the taught wells disagree: {} is {} from where the others put it{doubt}; check \
                 their names and places",
                Self::name(taught[worst].0),
                um(miss(worst).round())
            )));
        }
        let locate = |well| {
            [&x, &y, &z].map(|(plane, _)| (plane.height(on_plate(well)) * 1e6).round() / 1e6)
        };
        Ok([(0, 0), (0, self.columns - 1), (self.rows - 1, 0)].map(|well| (well, locate(well))))
    }

    /// Lays the plate on the stage. One taught well shifts it, two also turn it, and more also
    /// mirror, skew and tilt it. Unless mirrored, rows advance towards `row_sign` times y.
    pub fn align(
        self,
        taught: &[(Well, [f64; 3])],
        row_sign: f64,
    ) -> Result<impl Fn(Well) -> [f64; 3] + use<>> {
        let on_plate = move |(row, column): Well| {
            [column as f64 * self.pitch[0], row as f64 * self.pitch[1] * row_sign]
        };
        let fitted = (taught.len() > 3).then(|| self.fit(taught)).transpose()?;
        let taught = fitted.as_ref().map_or(taught, |corners| &corners[..]);
        let Some(&(first, origin)) = taught.first() else {
            return Err(Invalid.error("teach one well or more"));
        };
        let from_first = move |well| [0, 1].map(|i| on_plate(well)[i] - on_plate(first)[i]);
        let leg = |&(well, at): &(Well, [f64; 3])| {
            (from_first(well), [0, 1, 2].map(|i| at[i] - origin[i]))
        };
        let ((a, to_a), (b, to_b)) = match taught {
            [_, second, third] => (leg(second), leg(third)),
            [_, second] => {
                let (a, to) = leg(second);
                ((a, to), ([-a[1], a[0]], [-to[1], to[0], 0.0]))
            }
            _ => (([1.0, 0.0], [1.0, 0.0, 0.0]), ([0.0, 1.0], [0.0, 1.0, 0.0])),
        };
        let area = a[0] * b[1] - a[1] * b[0];
        if area.abs() < 0.5 {
            return Err(Invalid.error(ON_ONE_LINE));
        }
        let map = move |p: Xy| {
            let (s, t) = ((p[0] * b[1] - p[1] * b[0]) / area, (a[0] * p[1] - a[1] * p[0]) / area);
            [0, 1, 2].map(|i| s * to_a[i] + t * to_b[i])
        };
        // A misnamed well or a wrong unit shows as a plate of the wrong size or shape.
        let (u, v) = (map([1.0, 0.0]), map([0.0, 1.0]));
        let flaws = [u[0].hypot(u[1]) - 1.0, v[0].hypot(v[1]) - 1.0, u[0] * v[0] + u[1] * v[1]];
        if !flaws.iter().all(|flaw| flaw.abs() <= 0.03) {
            return Err(Invalid.error(
                "the taught wells are over 3% off this plate's shape; check their names, their \
                 units and the pitch",
            ));
        }
        Ok(move |well| [0, 1, 2].map(|i| origin[i] + map(from_first(well))[i]))
    }
}
