//! Fitting a height to points: a plane by least squares, and a thin-plate spline through the rest.

use super::generate::Xy;

/// Points count as a line if their spread across it is under this share of their spread along it.
const THINNEST: f64 = 0.01;

/// The least-squares plane, and how its points are spread.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Plane {
    centre: Xy,
    level: f64,
    slope: Xy,
    /// The inverse of the points' covariance: xx, xy and yy.
    precision: [f64; 3],
}

impl Plane {
    /// `None` if the points lie on a line. A single one gives a level plane.
    pub fn fit(points: &[[f64; 3]]) -> Option<Self> {
        let mean = |of: &dyn Fn(&[f64; 3]) -> f64| {
            points.iter().map(of).sum::<f64>() / points.len() as f64
        };
        let middle = [0, 1, 2].map(|i| mean(&|point| point[i]));
        let flat = Self { centre: [middle[0], middle[1]], level: middle[2], ..Self::default() };
        if points.len() == 1 {
            return Some(flat);
        }
        let [xx, xy, yy, xz, yz] = [(0, 0), (0, 1), (1, 1), (0, 2), (1, 2)]
            .map(|(i, j)| mean(&|point| (point[i] - middle[i]) * (point[j] - middle[j])));
        let area = xx * yy - xy * xy;
        (area > (THINNEST * (xx + yy)).powi(2)).then(|| Self {
            slope: [(yy * xz - xy * yz) / area, (xx * yz - xy * xz) / area],
            precision: [yy / area, -xy / area, xx / area],
            ..flat
        })
    }

    fn offset(&self, at: Xy) -> Xy {
        [at[0] - self.centre[0], at[1] - self.centre[1]]
    }

    pub fn height(&self, at: Xy) -> f64 {
        let [x, y] = self.offset(at);
        self.level + self.slope[0] * x + self.slope[1] * y
    }

    /// How far `at` is from the points' centre, in their standard deviations in that direction.
    pub fn remoteness(&self, at: Xy) -> f64 {
        let ([x, y], [xx, xy, yy]) = (self.offset(at), self.precision);
        (xx * x * x + 2.0 * xy * x * y + yy * y * y).max(0.0).sqrt()
    }

    /// `at`, drawn towards the centre until its remoteness is at most `limit`.
    pub fn within(&self, at: Xy, limit: f64) -> Xy {
        match self.remoteness(at) {
            own if own <= limit => at,
            own => [0, 1].map(|i| self.centre[i] + self.offset(at)[i] * limit / own),
        }
    }

    /// The misses of the `points` that it was fitted to.
    pub fn misses(&self, points: &[[f64; 3]]) -> Vec<Miss> {
        let miss = |&[x, y, z]: &[f64; 3]| Miss {
            pull: z - self.height([x, y]),
            weight: 1.0 - (1.0 + self.remoteness([x, y]).powi(2)) / points.len() as f64,
        };
        points.iter().map(miss).collect()
    }
}

/// How one point bears on a linear fit. For a plane, `pull` is its residual.
#[derive(Debug, Clone, Copy)]
pub(super) struct Miss {
    pub pull: f64,
    weight: f64,
}

impl Miss {
    /// How far it is above the fit to all the others, or 0 if they leave that open.
    pub fn left_out(self) -> f64 {
        if self.weight > 1e-9 { self.pull / self.weight } else { 0.0 }
    }
}

/// The point whose miss the scatter of the others cannot explain, by its studentised residual.
/// `heights` are those above the plane.
pub(super) fn outlier(misses: &[Miss], heights: &[f64]) -> Option<usize> {
    /// A smaller miss is within anybody's focusing.
    const NOTICEABLE: f64 = 1.0;
    let freedom = misses.len().checked_sub(4).filter(|freedom| *freedom > 0)? as f64;
    let share = |index: &usize| misses[*index].pull * misses[*index].left_out();
    let worst = (0..misses.len()).max_by(|a, b| share(a).total_cmp(&share(b)))?;
    let whole: f64 = misses.iter().zip(heights).map(|(miss, height)| miss.pull * height).sum();
    // About the value of Student's t that the worst of so many points passes one time in twenty.
    let chance = 4.0 + 26.0 / freedom.powi(2);
    let stands_out = share(&worst) * freedom > chance.powi(2) * (whole - share(&worst));
    (stands_out && misses[worst].left_out().abs() > NOTICEABLE).then_some(worst)
}

/// The surface through some points that bends least.
#[derive(Debug, Clone)]
pub(super) struct Spline {
    /// Places count from `origin` in units of `size`, which keeps the equations well scaled.
    origin: Xy,
    size: f64,
    knots: Vec<Xy>,
    /// One for each knot, and then for 1, x and y.
    weights: Vec<f64>,
}

impl Spline {
    /// The places must be apart, and not on a line. `size` is about their extent.
    pub fn through(places: &[Xy], heights: &[f64], size: f64) -> (Self, Vec<Miss>) {
        let mut spline = Self { origin: places[0], size, knots: Vec::new(), weights: Vec::new() };
        spline.knots = places.iter().map(|at| spline.scaled(*at)).collect();
        let count = places.len();
        let mut matrix = Vec::from_iter(places.iter().map(|at| Vec::from_iter(spline.terms(*at))));
        for term in count..count + 3 {
            matrix.push(matrix[..count].iter().map(|row| row[term]).chain([0.0; 3]).collect());
        }
        let inverse = invert(matrix);
        let weight = |row: &Vec<f64>| row.iter().zip(heights).map(|(a, b)| a * b).sum();
        spline.weights = inverse.iter().map(weight).collect();
        let miss = |i: usize| Miss { pull: spline.weights[i], weight: inverse[i][i] };
        let misses = (0..count).map(miss).collect();
        (spline, misses)
    }

    fn scaled(&self, at: Xy) -> Xy {
        [0, 1].map(|i| (at[i] - self.origin[i]) / self.size)
    }

    fn terms(&self, at: Xy) -> impl Iterator<Item = f64> {
        let [x, y] = self.scaled(at);
        let bend = move |knot: &Xy| {
            let distance = (x - knot[0]).hypot(y - knot[1]);
            if distance > 0.0 { distance * distance * distance.ln() } else { 0.0 }
        };
        self.knots.iter().map(bend).chain([1.0, x, y])
    }

    pub fn height(&self, at: Xy) -> f64 {
        self.terms(at).zip(&self.weights).map(|(term, weight)| term * weight).sum()
    }
}

/// Gauss-Jordan elimination with partial pivoting.
fn invert(mut rows: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let size = rows.len();
    for (index, row) in rows.iter_mut().enumerate() {
        row.extend((0..size).map(|column| f64::from(column == index)));
    }
    for column in 0..size {
        let largest =
            |a: &usize, b: &usize| rows[*a][column].abs().total_cmp(&rows[*b][column].abs());
        let best = (column..size).max_by(largest).unwrap_or(column);
        rows.swap(column, best);
        let pivot = Vec::from_iter(rows[column].iter().map(|cell| cell / rows[column][column]));
        for row in &mut rows {
            let factor = row[column];
            row.iter_mut().zip(&pivot).skip(column).for_each(|(cell, own)| *cell -= factor * own);
        }
        rows[column] = pivot;
    }
    rows.iter_mut().map(|row| row.split_off(size)).collect()
}
