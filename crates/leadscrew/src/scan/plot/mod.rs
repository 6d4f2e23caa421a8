//! Drawing what a scan has measured: curves along one dimension, or images over two.

mod frame;

use std::collections::BTreeMap;

use super::shape::{Kind, Scale, Shape};
use super::{Column, Table, table};
use frame::{Frame, PANEL, Ruler, colour, text, to_scale};

const MOST_PANELS: usize = 24;
/// The colours of a panel's curves, which colour-blind readers can tell apart.
const INKS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#444"];
/// With more points than this, marks would hide a curve.
const MOST_MARKED: usize = 80;
/// An image with more cells than this along a side shows means of neighbours.
const MOST_CELLS: usize = 160;

/// The values of one column that share the other dimensions, by the indices of those that are drawn.
type Slice = BTreeMap<[usize; 2], f64>;

struct Plot<'a> {
    shape: &'a Shape,
    /// The dimension that runs to the right, and for an image the one that runs upwards.
    across: usize,
    up: Option<usize>,
}

impl Table {
    /// Each column of numbers that was read or measured, as SVG: an image if two dimensions are
    /// numbers, and otherwise curves. Further dimensions get a panel or a curve for each value.
    pub fn to_svg(&self) -> String {
        let (plot, content) = (Plot::of(&self.shape), self.content.lock());
        let measured = content.measured.iter().flatten();
        let results = Vec::from_iter(self.shape.read.iter().chain(measured));
        let (mut panels, mut is_cut) = (Vec::new(), false);
        for (column, at) in results.into_iter().zip(self.shape.first_result()..) {
            if panels.len() > MOST_PANELS {
                break;
            }
            let numbers = table::records(&content.lines).map(|row| row.get(at)?.number());
            let slices = plot.slices(numbers);
            let Some(range) = extent(slices.iter().flat_map(|own| own.1.values().copied())) else {
                continue;
            };
            let groups = slices.chunks(if plot.up.is_some() { 1 } else { INKS.len() });
            is_cut |= panels.len() + groups.len() > MOST_PANELS;
            panels.extend(groups.take(MOST_PANELS + 1).map(|group| match plot.up {
                Some(up) => plot.image(up, column, &group[0], range),
                None => plot.curves(column, group, range),
            }));
        }
        panels.truncate(MOST_PANELS);

        let (done, all) = (content.count, self.shape.points());
        let mut notes =
            Vec::from_iter(panels.is_empty().then(|| "no number was measured".to_owned()));
        notes.extend((done < all).then(|| format!("{done} of {all} points")));
        notes.extend(is_cut.then(|| format!("only the first {MOST_PANELS} panels are drawn")));
        page(&panels, &notes.join("; "))
    }
}

fn page(panels: &[String], note: &str) -> String {
    let columns = if panels.len() > 1 { 2 } else { 1 };
    let width = columns as f64 * PANEL[0];
    let height =
        panels.len().div_ceil(columns) as f64 * PANEL[1] + if note.is_empty() { 0.0 } else { 28.0 };
    let mut body = String::new();
    for (index, panel) in panels.iter().enumerate() {
        let (x, y) = ((index % columns) as f64 * PANEL[0], (index / columns) as f64 * PANEL[1]);
        body += &format!("<g transform=\"translate({x} {y})\">\n{panel}</g>\n");
    }
    body += &text([width / 2.0, height - 10.0], "middle", "fill=\"#666\"", note);
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {width} {height}\" font-family=\"sans-serif\" font-size=\"12\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{body}</svg>\n"
    )
}

/// Leaves out what cannot be drawn.
fn drawable(number: Option<f64>) -> Option<f64> {
    number.filter(|number| number.abs() < 1e300)
}

fn extent(numbers: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
    numbers.map(|n| [n, n]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
}

/// The targets of a dimension that are all numbers. Those of slots are only names.
fn numbers(scale: &Scale) -> Option<Vec<f64>> {
    let each = scale.values.iter().map(|cell| drawable(cell.number()));
    each.collect::<Option<_>>().filter(|_| scale.kind != Kind::Selector)
}

/// The cell of an image that each target falls in, and the edges of those cells.
fn cells(scale: &Scale) -> (Vec<usize>, Vec<f64>) {
    let targets = numbers(scale).unwrap_or_default();
    let mut sorted = targets.clone();
    sorted.sort_by(f64::total_cmp);
    sorted.dedup();
    let (last, each) = (sorted.len() - 1, sorted.len().div_ceil(MOST_CELLS));
    let edge = |index: usize| match index {
        0 => 1.5 * sorted[0] - 0.5 * sorted[last.min(1)],
        _ if index > last => 1.5 * sorted[last] - 0.5 * sorted[last.saturating_sub(1)],
        _ => (sorted[index - 1] + sorted[index]) / 2.0,
    };
    let cell = |target: &f64| sorted.partition_point(|own| own < target) / each;
    let edges = (0..=last).step_by(each).chain([last + 1]).map(edge);
    (targets.iter().map(cell).collect(), edges.collect())
}

impl<'a> Plot<'a> {
    fn of(shape: &'a Shape) -> Self {
        let scales = &shape.dimensions;
        let mut varying = (0..scales.len()).rev().filter(|at| scales[*at].values.len() > 1);
        let mut numeric = varying.clone().filter(|at| numbers(&scales[*at]).is_some());
        let (across, up) = match (numeric.next(), numeric.next()) {
            (Some(inner), Some(outer)) if scales[outer].column.name == "x" => (outer, Some(inner)),
            (Some(inner), outer) => (inner, outer),
            _ => (varying.next().unwrap_or(0), None),
        };
        Self { shape, across, up }
    }

    /// A column's values by the other dimensions, each with its title.
    fn slices(&self, numbers: impl Iterator<Item = Option<f64>>) -> Vec<(String, Slice)> {
        let scales = &self.shape.dimensions;
        let is_other = |at: &usize| *at != self.across && Some(*at) != self.up;
        let others = Vec::from_iter((0..scales.len()).filter(is_other));
        let mut slices: BTreeMap<Vec<usize>, Slice> = BTreeMap::new();
        for (point, number) in numbers.enumerate() {
            let (indices, Some(number)) = (self.shape.indices(point), drawable(number)) else {
                continue;
            };
            let slice = slices.entry(others.iter().map(|at| indices[*at]).collect()).or_default();
            slice.insert([indices[self.across], self.up.map_or(0, |up| indices[up])], number);
        }
        let title = |key: Vec<usize>| {
            Vec::from_iter(others.iter().zip(key).map(|(at, own)| scales[*at].label(own)))
                .join(", ")
        };
        slices.into_iter().map(|(key, slice)| (title(key), slice)).collect()
    }

    fn curves(&self, column: &Column, curves: &[(String, Slice)], range: [f64; 2]) -> String {
        let scale = &self.shape.dimensions[self.across];
        let places = numbers(scale);
        let across = match places.as_ref().and_then(|own| extent(own.iter().copied())) {
            Some(ends) => Ruler::padded(ends),
            None => Ruler::of_names(scale.values.iter().map(ToString::to_string).collect()),
        };
        let mut frame = Frame::new([across, Ruler::padded(range)]);
        frame.grid();
        for (row, ((title, slice), ink)) in curves.iter().zip(INKS).enumerate() {
            let (mut path, mut next) = (String::new(), None);
            for (&[index, _], &value) in slice {
                let [x, y] =
                    frame.pixel([places.as_ref().map_or(index as f64, |own| own[index]), value]);
                // A gap stays one, and nothing lies between two names.
                let is_joined = next.replace(index + 1) == Some(index) && places.is_some();
                path += &format!("{}{x:.1} {y:.1}", if is_joined { 'L' } else { 'M' });
                if scale.values.len() <= MOST_MARKED || !is_joined {
                    frame.svg +=
                        &format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"3\" fill=\"{ink}\"/>\n");
                }
            }
            frame.svg += &format!(
                "<path d=\"{path}\" fill=\"none\" stroke=\"{ink}\" stroke-width=\"1.5\" \
                 stroke-linejoin=\"round\"/>\n"
            );
            frame.legend(row, ink, title);
        }
        frame.finish("", [&scale.column, column])
    }

    fn image(
        &self,
        up: usize,
        column: &Column,
        slice: &(String, Slice),
        range: [f64; 2],
    ) -> String {
        let scales = [self.across, up].map(|at| &self.shape.dimensions[at]);
        let [(columns, xs), (rows, ys)] = scales.map(cells);
        let mut sums: BTreeMap<[usize; 2], [f64; 2]> = BTreeMap::new();
        for (&[x, y], value) in &slice.1 {
            let sum = sums.entry([columns[x], rows[y]]).or_default();
            *sum = [sum[0] + value, sum[1] + 1.0];
        }
        let ends = [&xs, &ys].map(|edges| [edges[0], edges[edges.len() - 1]]);
        let units = scales.map(|scale| &scale.column.unit);
        let is_a_map = units[0] == units[1] && units[0].is_some();
        let mut frame = Frame::new(if is_a_map { to_scale(ends) } else { ends }.map(Ruler::new));
        let shades = Ruler::new(range);
        frame.svg += "<g shape-rendering=\"crispEdges\">\n";
        for ([x, y], [sum, count]) in sums {
            let fill = colour(shades.share(sum / count));
            frame.rectangle(
                frame.pixel([xs[x], ys[y + 1]]),
                frame.pixel([xs[x + 1], ys[y]]),
                &fill,
            );
        }
        frame.svg += "</g>\n";
        frame.colour_bar(&shades, column);
        frame.finish(&slice.0, scales.map(|scale| &scale.column))
    }
}
