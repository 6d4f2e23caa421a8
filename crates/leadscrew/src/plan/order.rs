//! A quick route through points: nearest neighbours first, then 2-opt among each point's nearest.
//!
//! Axes move at once, so a hop takes as long as its slowest axis.

use std::collections::{BTreeSet, VecDeque};

use super::{Point, PositionList};
use crate::ErrorKind::Invalid;
use crate::{Profile, Result};

const NEIGHBOURS: usize = 8;
/// A reversal takes time in proportion to its length, so with no bound on that, the time for a list
/// would grow with the square of its size.
const LONGEST_REVERSAL: usize = 50_000;

impl PositionList {
    /// Reorders the points to take little time on axes of equal speed. A [`Run`](super::Run) can
    /// order them for its rig's own speeds.
    pub fn order_fastest(&mut self) -> Result<()> {
        let order = fastest_visits(&self.0, [Profile::default(); 3])?;
        self.0 = order.into_iter().map(|index| self.0[index].clone()).collect();
        Ok(())
    }
}

/// Like [`fastest`], but each round of a time-lapse stays whole, and so do the channels at a place.
pub(super) fn fastest_visits(points: &[Point], profiles: [Profile; 3]) -> Result<Vec<usize>> {
    if points.iter().all(Point::is_plain) {
        return fastest(points, profiles);
    }
    // A part that some points leave alone would be left elsewhere in another order.
    let given = |point: &Point| {
        BTreeSet::from_iter(
            point.parts().filter(|part| !part.1.is_empty()).map(|part| part.0.to_owned()),
        )
    };
    let (indices, mut route) = (Vec::from_iter(0..points.len()), Vec::new());
    for round in indices.chunk_by(|a, b| points[*a].time_point() == points[*b].time_point()) {
        let place = |index: &usize| (points[*index].x, points[*index].y);
        let visits = Vec::from_iter(round.chunk_by(|a, b| place(a) == place(b)));
        let firsts = Vec::from_iter(visits.iter().map(|visit| points[visit[0]].clone()));
        if let Some(odd) = firsts.iter().find(|point| given(point) != given(&firsts[0])) {
            return Err(odd.blame(Invalid.error(
                "it sets other parts than the first point, so a new order would change where they \
                 are left; give all points the same parts",
            )));
        }
        route.extend(fastest(&firsts, profiles)?.into_iter().flat_map(|index| visits[index]));
    }
    Ok(route)
}

/// The indices of `points` in a quick order for axes that move as `profiles` say.
pub(super) fn fastest(points: &[Point], profiles: [Profile; 3]) -> Result<Vec<usize>> {
    let Some(first) = points.first() else { return Ok(Vec::new()) };
    let given = |point: &Point| point.coordinates().map(|value| value.is_some());
    if let Some(odd) = points.iter().find(|point| given(point) != given(first)) {
        return Err(odd.blame(Invalid.error(
            "it has other coordinates than the first point, so a new order would change where \
             axes are left; give all points the same coordinates",
        )));
    }
    let known =
        (0..3).all(|i| !given(first)[i] || profiles[i].speed.is_some_and(|speed| speed > 0.0));
    let even = Profile { speed: Some(1.0), ..Profile::default() };
    let profiles =
        profiles.map(|own| if known { Profile { backlash: 0.0, pause: 0.0, ..own } } else { even });
    let places = points.iter().map(|point| point.coordinates().map(Option::unwrap_or_default));
    let mut tree = Tree::new(places.collect(), profiles);

    let neighbours: Vec<_> = (0..points.len()).map(|from| tree.nearest(from, NEIGHBOURS)).collect();
    let corner = |index: &usize| tree.places[*index].iter().sum::<f64>();
    let mut next = (0..points.len()).min_by(|a, b| corner(a).total_cmp(&corner(b)));
    let mut route = Vec::with_capacity(points.len());
    while let Some(here) = next {
        route.push(here);
        tree.remove(here);
        let neighbour = neighbours[here].iter().copied().find(|near| !tree.removed[*near]);
        next = neighbour.or_else(|| tree.nearest(here, 1).pop());
    }
    untangle(&mut route, &neighbours, |a, b| tree.cost(a, b));
    Ok(route.into_iter().map(|index| tree.original[index]).collect())
}

/// Reverses stretches of an open `route` for as long as that shortens it.
fn untangle(route: &mut [usize], neighbours: &[Vec<usize>], cost: impl Fn(usize, usize) -> f64) {
    let mut rank = vec![0; route.len()];
    route.iter().enumerate().for_each(|(place, point)| rank[*point] = place);
    let (mut queue, mut queued) = (VecDeque::from(route.to_vec()), vec![true; route.len()]);
    let hop = |a: Option<usize>, b: Option<usize>| a.zip(b).map_or(0.0, |(a, b)| cost(a, b));
    while let Some(point) = queue.pop_front() {
        queued[point] = false;
        let ends = |(start, end): (usize, usize)| {
            [start.wrapping_sub(1), start, end, end + 1].map(|place| route.get(place).copied())
        };
        // Either stretch makes `point` and its neighbour adjacent.
        let mut stretches = neighbours[point].iter().flat_map(|near| {
            let (low, high) = (rank[point].min(rank[*near]), rank[point].max(rank[*near]));
            [(low + 1, high), (low, high - 1)]
        });
        let Some((start, end)) = stretches.find(|&(start, end)| {
            let [a, b, c, d] = ends((start, end));
            end - start < LONGEST_REVERSAL
                && hop(a, c) + hop(b, d) < (hop(a, b) + hop(c, d)) * (1.0 - 1e-9)
        }) else {
            continue;
        };
        for touched in ends((start, end)).into_iter().flatten() {
            if !std::mem::replace(&mut queued[touched], true) {
                queue.push_back(touched);
            }
        }
        route[start..=end].reverse();
        (start..=end).for_each(|place| rank[route[place]] = place);
    }
}

/// A k-d tree in an array: the middle of each range splits it.
struct Tree {
    places: Vec<[f64; 3]>,
    original: Vec<usize>,
    split: Vec<usize>,
    /// How many points are left in the range that each one splits.
    left: Vec<usize>,
    removed: Vec<bool>,
    profiles: [Profile; 3],
}

impl Tree {
    fn new(places: Vec<[f64; 3]>, profiles: [Profile; 3]) -> Self {
        let count = places.len();
        let mut items: Vec<_> = places.into_iter().zip(0..).collect();
        let (mut split, mut left) = (vec![0; count], vec![0; count]);
        let mut ranges = vec![(0, count)];
        while let Some((low, high)) = ranges.pop() {
            let items = &mut items[low..high];
            let spread = [0, 1, 2].map(|axis| {
                let values = || items.iter().map(|item| item.0[axis]);
                profiles[axis]
                    .duration(values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min))
            });
            let axis = (0..3).max_by(|a, b| spread[*a].total_cmp(&spread[*b])).unwrap_or(0);
            let middle = low.midpoint(high);
            items.select_nth_unstable_by(middle - low, |a, b| a.0[axis].total_cmp(&b.0[axis]));
            (split[middle], left[middle]) = (axis, high - low);
            ranges.extend([(low, middle), (middle + 1, high)].into_iter().filter(|(a, b)| a < b));
        }
        let (places, original) = items.into_iter().unzip();
        Self { places, original, split, left, removed: vec![false; count], profiles }
    }

    /// The slowest axis's time. Among equals, the hop that moves the others least is better.
    fn cost(&self, a: usize, b: usize) -> f64 {
        let [x, y, z] =
            [0, 1, 2].map(|i| self.profiles[i].duration(self.places[a][i] - self.places[b][i]));
        let slowest = x.max(y).max(z);
        slowest + (x + y + z - slowest) * 1e-4
    }

    fn remove(&mut self, point: usize) {
        self.removed[point] = true;
        let (mut low, mut high) = (0, self.places.len());
        while low < high {
            let middle = low.midpoint(high);
            self.left[middle] -= 1;
            if point <= middle {
                high = middle;
            }
            if point >= middle {
                low = middle + 1;
            }
        }
    }

    fn nearest(&self, from: usize, count: usize) -> Vec<usize> {
        let mut best = Vec::with_capacity(count + 1);
        self.search(from, count, (0, self.places.len()), &mut best);
        best.iter().map(|found| found.1).collect()
    }

    fn search(
        &self,
        from: usize,
        count: usize,
        (low, high): (usize, usize),
        best: &mut Vec<(f64, usize)>,
    ) {
        let middle = low.midpoint(high);
        if low >= high || self.left[middle] == 0 {
            return;
        }
        if middle != from && !self.removed[middle] {
            let cost = self.cost(from, middle);
            best.insert(best.partition_point(|found| found.0 <= cost), (cost, middle));
            best.truncate(count);
        }
        let axis = self.split[middle];
        let gap = self.places[from][axis] - self.places[middle][axis];
        let (below, above) = ((low, middle), (middle + 1, high));
        let (near, far) = if gap < 0.0 { (below, above) } else { (above, below) };
        self.search(from, count, near, best);
        if best.get(count - 1).is_none_or(|worst| self.profiles[axis].duration(gap) < worst.0) {
            self.search(from, count, far, best);
        }
    }
}
