//! Finding the rows of a list that a stage can cross without stopping. No I/O.

use crate::ErrorKind::Invalid;
use crate::plan::{COORDINATES, Point};
use crate::{Error, Result, Span, um};

/// Any two points are evenly spaced, so it takes three to show a row.
const FEWEST: usize = 3;

/// Points at even steps along x or y.
#[derive(Debug, Clone)]
pub(super) struct Row {
    pub len: usize,
    /// The index of that coordinate, and its value at the first point and the last.
    pub along: usize,
    pub ends: [f64; 2],
    /// All that each coordinate ranges over.
    spans: [Option<Span>; 3],
}

impl Row {
    pub fn pitch(&self) -> f64 {
        (self.ends[1] - self.ends[0]).abs() / (self.len - 1) as f64
    }

    /// The middle of each coordinate, at which the other axes stay.
    pub fn middle(&self) -> [Option<f64>; 3] {
        self.spans.map(|span| span.map(Span::ends).map(|(low, high)| low.midpoint(high)))
    }

    fn half_range(&self, coordinate: usize) -> f64 {
        self.spans[coordinate].map(Span::ends).map_or(0.0, |(low, high)| (high - low) / 2.0)
    }
}

/// The indices of some points in the order of passing, and their row unless there is only one.
pub(super) type Stretch = (Vec<usize>, Option<Row>);

/// Divides `points` into rows and single points. The stage may miss each coordinate by its `slack`,
/// and an axis with a `backlash` goes only that way.
pub(super) fn find(points: &[Point], slack: [f64; 3], backlash: [f64; 3]) -> Result<Vec<Stretch>> {
    let lanes = lanes(points);
    let mut stretches = Finder { points, slack }.divide(&lanes);
    let level = Finder { points, slack: [slack[0], slack[1], f64::INFINITY] }.divide(&lanes);
    let tilt =
        level.iter().filter_map(|own| Some(own.1.as_ref()?.half_range(2))).fold(0.0, f64::max);
    let tilted = (tilt > slack[2]).then(|| {
        format!(
            "z cannot follow during a row, and is up to {} from a row's middle height; if the \
             depth of field allows, --z-tolerance {}um keeps the rows whole",
            um(tilt),
            (tilt * 100.0).ceil() / 100.0
        )
    });
    if stretches.iter().all(|own| own.1.is_none()) {
        return Err(no_rows(&tilted.unwrap_or_else(|| irregularity(points, &lanes[0]))));
    }
    tilted.into_iter().for_each(|why| log::warn!("rows are cut short, since {why}"));

    let mut last: Option<&Point> = None;
    for (indices, row) in &mut stretches {
        if let Some(Row { along, ends, .. }) = row {
            let is_backwards = match last.and_then(|point| point.coordinates()[*along]) {
                _ if backlash[*along] != 0.0 => (ends[1] - ends[0]) * backlash[*along] < 0.0,
                Some(from) => (ends[1] - from).abs() < (ends[0] - from).abs(),
                None => false,
            };
            if is_backwards {
                ends.reverse();
                indices.reverse();
            }
        }
        last = indices.last().map(|index| &points[*index]);
    }
    Ok(stretches)
}

fn no_rows(why: &str) -> Error {
    Invalid.error(format!("the list has no straight, evenly spaced rows to fly: {why}"))
}

/// Why the first points of a `lane` are no row.
fn irregularity(points: &[Point], lane: &[usize]) -> String {
    let Some([a, b, c]) = lane.first_chunk::<FEWEST>().map(|own| own.map(|i| &points[i])) else {
        return format!("a row needs {FEWEST} points or more; run it without --continuous");
    };
    let steps = [(a, b), (b, c)].map(|(from, to)| {
        let step = |i: usize| Some(to.coordinates()[i]? - from.coordinates()[i]?);
        let moved = (0..2).filter_map(|i| Some((COORDINATES[i], step(i).filter(|by| *by != 0.0)?)));
        let moved = Vec::from_iter(moved.map(|(name, by)| format!("{} in {name}", um(by))));
        if moved.is_empty() { "nothing in x or y".to_owned() } else { moved.join(" and ") }
    });
    format!(
        "a row is {FEWEST} points or more that follow one another at equal steps along x or y, with \
         nothing else changed, but from {} the steps are {}, then {}; run it without --continuous",
        a.name(),
        steps[0],
        steps[1]
    )
}

/// Where each place is visited several times over, for its channels or slices, the first visits are
/// one lane, the second another, and so on. No lane spans two rounds of a time-lapse.
fn lanes(points: &[Point]) -> Vec<Vec<usize>> {
    let (mut lanes, mut first, mut lane) = (Vec::<Vec<usize>>::new(), 0, 0);
    for (index, point) in points.iter().enumerate() {
        match index.checked_sub(1).map(|before| &points[before]) {
            Some(before) if before.time_point() != point.time_point() => {
                (first, lane) = (lanes.len(), lanes.len());
            }
            Some(before) if (before.x, before.y) == (point.x, point.y) => lane += 1,
            _ => lane = first,
        }
        lanes.resize_with(lanes.len().max(lane + 1), Vec::new);
        lanes[lane].push(index);
    }
    lanes
}

struct Finder<'a> {
    points: &'a [Point],
    slack: [f64; 3],
}

impl Finder<'_> {
    /// Two points count as a row if they are like the longest, as at the edge of a round well.
    fn divide(&self, lanes: &[Vec<usize>]) -> Vec<Stretch> {
        let rows =
            self.divide_by(lanes, |row| row.len >= FEWEST).into_iter().filter_map(|own| own.1);
        let longest = rows.max_by_key(|row| row.len);
        let is_like = |row: &Row, model: &Row| {
            row.along == model.along && (row.pitch() - model.pitch()).abs() <= self.slack[row.along]
        };
        self.divide_by(lanes, |row| {
            row.len >= FEWEST || longest.iter().any(|own| is_like(row, own))
        })
    }

    fn divide_by(&self, lanes: &[Vec<usize>], is_row: impl Fn(&Row) -> bool) -> Vec<Stretch> {
        let mut stretches = Vec::new();
        for lane in lanes {
            let mut rest = &lane[..];
            while !rest.is_empty() {
                let row = self.row_from(rest).filter(&is_row);
                let own;
                (own, rest) = rest.split_at(row.as_ref().map_or(1, |row| row.len));
                stretches.push((own.to_vec(), row));
            }
        }
        stretches.sort_by_key(|(indices, _)| indices[0]);
        stretches
    }

    /// The longest row at the start of `lane`.
    fn row_from(&self, lane: &[usize]) -> Option<Row> {
        let (first, second) = (&self.points[lane[0]], &self.points[*lane.get(1)?]);
        let step = |i: usize| Some((second.coordinates()[i]? - first.coordinates()[i]?).abs());
        let along = usize::from(step(1) > step(0));
        let (start, step) = (first.coordinates()[along]?, step(along).filter(|step| *step > 0.0)?);
        let slack = [self.slack[0].min(step / 10.0), self.slack[1].min(step / 10.0), self.slack[2]];
        let spans = first.coordinates().map(|value| value.map(Span::at));
        let mut row = Row { len: 1, along, ends: [start; 2], spans };
        // The pitches that would put every sample so far on its point.
        let mut pitches = f64::NEG_INFINITY..=f64::INFINITY;
        for point in lane[1..].iter().map(|index| &self.points[*index]) {
            let at = point.coordinates();
            let is_alike = point.channel() == first.channel()
                && point.parts().eq(first.parts())
                && at.map(|value| value.is_some()) == spans.map(|span| span.is_some());
            let Some(end) = at[along].filter(|_| is_alike) else { break };
            let spans = [0, 1, 2].map(|i| Some(row.spans[i]?.hull(Span::at(at[i]?))));
            let longer = Row { len: row.len + 1, along, ends: [start, end], spans };
            let (pitch, play) = ((end - start) / row.len as f64, slack[along] / row.len as f64);
            let is_off_row = |i: usize| i != along && longer.half_range(i) > slack[i];
            if !pitches.contains(&pitch) || (0..3).any(is_off_row) {
                break;
            }
            pitches = pitches.start().max(pitch - play)..=pitches.end().min(pitch + play);
            row = longer;
        }
        (row.len > 1).then_some(row)
    }
}
