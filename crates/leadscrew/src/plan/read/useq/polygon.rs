//! The outline of an area that is to be tiled.

use crate::ErrorKind::Invalid;
use crate::Result;
use crate::plan::generate::Xy;

/// useq cuts off a corner that an offset would move by more than this many times the offset.
const LONGEST_MITRE: f64 = 5.0;

/// Corners in counterclockwise order, with no edges that cross.
pub(super) struct Polygon(Vec<Xy>);

/// Positive if `c` is to the left of the line from `a` to `b`.
fn turn(a: Xy, b: Xy, c: Xy) -> f64 {
    (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
}

impl Polygon {
    pub fn new(mut corners: Vec<Xy>) -> Result<Self> {
        corners.dedup();
        if corners.first() == corners.last() {
            corners.pop();
        }
        let mut polygon = Self(corners);
        let area: f64 = polygon.edges().map(|(a, b)| turn(polygon.0[0], a, b)).sum();
        if !area.is_normal() || polygon.crosses_itself() {
            return Err(Invalid.error("the `vertices` must enclose an area, and not cross over"));
        }
        if area < 0.0 {
            polygon.0.reverse();
        }
        Ok(polygon)
    }

    fn edges(&self) -> impl Iterator<Item = (Xy, Xy)> + Clone {
        self.0.iter().copied().zip(self.0.iter().copied().cycle().skip(1))
    }

    fn crosses_itself(&self) -> bool {
        let parts = |(a, b), (c, d)| turn(a, b, c) * turn(a, b, d) < 0.0;
        self.edges().any(|one| self.edges().any(|other| parts(one, other) && parts(other, one)))
    }

    /// Moves every edge outwards by `offset`.
    pub fn enlarged(&self, offset: f64) -> Result<Self> {
        let outwards = self.edges().map(|(a, b)| {
            let length = (b[0] - a[0]).hypot(b[1] - a[1]);
            [(b[1] - a[1]) / length, (a[0] - b[0]) / length]
        });
        let before = outwards.clone().cycle().skip(self.0.len() - 1);
        let corners = self.0.iter().zip(before.zip(outwards)).map(|(corner, (m, n))| {
            let mitre = [0, 1].map(|i| (m[i] + n[i]) / (1.0 + m[0] * n[0] + m[1] * n[1]));
            let moved = [0, 1].map(|i| corner[i] + mitre[i] * offset);
            (mitre[0].hypot(mitre[1]) <= LONGEST_MITRE).then_some(moved)
        });
        let keeps_its_edges = |new: &Self| {
            let same_way = |((a, b), (c, d)): ((Xy, Xy), (Xy, Xy))| {
                (b[0] - a[0]) * (d[0] - c[0]) + (b[1] - a[1]) * (d[1] - c[1]) > 0.0
            };
            self.edges().zip(new.edges()).all(same_way) && !new.crosses_itself()
        };
        corners.collect::<Option<_>>().map(Self).filter(keeps_its_edges).ok_or_else(|| {
            Invalid.error(
                "the `offset` would remove an edge or cut a sharp corner; draw the polygon at its \
                 full size instead",
            )
        })
    }

    pub fn convex_hull(mut self) -> Self {
        self.0.sort_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
        let mut hull = Vec::new();
        for _ in ["lower", "upper"] {
            let mut half: Vec<Xy> = Vec::new();
            for &corner in &self.0 {
                while matches!(half[..], [.., a, b] if turn(a, b, corner) <= 0.0) {
                    half.pop();
                }
                half.push(corner);
            }
            half.pop();
            hull.extend(half);
            self.0.reverse();
        }
        Self(hull)
    }

    /// The least and the greatest x, and the same of y.
    pub fn bounds(&self) -> [Xy; 2] {
        [0, 1].map(|i| {
            let values = || self.0.iter().map(|corner| corner[i]);
            [values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max)]
        })
    }

    /// Whether it shares a point with the rectangle of `size` around `centre`.
    pub fn touches(&self, centre: Xy, size: Xy) -> bool {
        let mut inside = false;
        for (a, b) in self.edges() {
            let near = (0..2).all(|i| {
                a[i].min(b[i]) <= centre[i] + size[i] / 2.0
                    && a[i].max(b[i]) >= centre[i] - size[i] / 2.0
            });
            let side = turn(a, b, centre);
            let reach = ((b[0] - a[0]).abs() * size[1] + (b[1] - a[1]).abs() * size[0]) / 2.0;
            if near && side.abs() <= reach {
                return true;
            }
            inside ^= (a[1] > centre[1]) != (b[1] > centre[1]) && (side > 0.0) == (b[1] > a[1]);
        }
        inside
    }
}
