//! A route seen from above.

use super::Point;
use super::generate::Xy;
use crate::{AxisInfo, RigInfo, Span, Zone};

/// The side of the square that a view fits, and the margin around it, in pixels.
const SIZE: f64 = 800.0;
const MARGIN: f64 = 60.0;
/// The room between what a view shows and its frame.
const PADDING: f64 = 40.0;
/// The most that a character takes.
const LETTER: Xy = [7.0, 13.0];
/// With more points than this, marks would hide the route.
const MOST_MARKED: usize = 2000;

/// A point of the route, and whether the soft limits allow it.
struct Stop<'a> {
    label: &'a str,
    at: Xy,
    allowed: bool,
}

pub(super) fn draw(rig: &RigInfo, axes: [Option<&AxisInfo>; 3], points: &[&Point]) -> String {
    let limits = axes.map(|axis| axis.map(|axis| axis.limits).unwrap_or_default());
    let mut at = [0, 1].map(|i| points.iter().find_map(|p| p.coordinates()[i]).unwrap_or(0.0));
    let stops = points.iter().map(|point| {
        at = [point.x.unwrap_or(at[0]), point.y.unwrap_or(at[1])];
        let allowed =
            (0..3).all(|i| point.coordinates()[i].is_none_or(|to| limits[i].contains(to)));
        Stop { label: &point.label, at, allowed }
    });
    let stops: Vec<_> = stops.collect();

    let names = [0, 1].map(|i| axes[i].map_or("", |axis| &axis.name));
    let mut boxes = Vec::new();
    if limits[..2].iter().any(|span| span.is_bounded()) {
        let style = r#"fill="none" stroke="gray" stroke-dasharray="6 4""#;
        boxes.push(("soft limits".to_owned(), [limits[0], limits[1]], style));
    }
    for zone in &rig.zones {
        let spans = names.map(|name| zone.spans.get(name).copied());
        if spans != [None; 2] {
            let style = r#"fill="crimson" fill-opacity="0.2" stroke="crimson""#;
            boxes.push((caption(rig, zone, names), spans.map(Option::unwrap_or_default), style));
        }
    }

    let route = [0, 1].map(|i| {
        let each = stops.iter().map(|stop| Span::between(stop.at[i], stop.at[i]));
        each.reduce(Span::hull).unwrap_or(Span::between(0.0, 0.0))
    });
    let whole = [0, 1].map(|i| {
        let ends = boxes.iter().flat_map(|(_, spans, _)| [spans[i].min, spans[i].max]).flatten();
        ends.fold(route[i], |whole, end| whole.hull(Span::between(end, end)))
    });
    let (overview, detail) = (View::of(whole), View::of(route));
    // A small route among wide limits gets a second view of its own.
    let is_small = detail.scale > 4.0 * overview.scale && stops.len() > 1;
    let (mut body, mut width, mut height) = (String::new(), 0.0_f64, 0.0);
    for mut view in [overview].into_iter().chain(is_small.then_some(detail)) {
        view.draw_scales(names);
        boxes.iter().for_each(|(name, spans, style)| view.draw_box(name, *spans, style));
        view.draw_route(&stops);
        body += &format!(
            "<g transform=\"translate({MARGIN} {})\">\n{}</g>\n",
            height + MARGIN / 3.0,
            view.svg
        );
        (width, height) = (width.max(view.size[0] + 1.5 * MARGIN), height + view.size[1] + MARGIN);
    }
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width:.0} {height:.0}\" \
         font-family=\"sans-serif\" font-size=\"11\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{body}</svg>\n"
    )
}

/// A zone's name, with its extent on the axes that are not `shown`.
fn caption(rig: &RigInfo, zone: &Zone, shown: [&str; 2]) -> String {
    let mut caption = zone.name.clone();
    for axis in rig.axes.iter().filter(|axis| !shown.contains(&&*axis.name)) {
        let span = zone.spans.get(&axis.name).copied().unwrap_or_default();
        for (sign, end) in [('>', span.min), ('<', span.max)] {
            caption.extend(end.map(|end| format!(", {} {sign} {}", axis.name, axis.show(end))));
        }
    }
    caption
}

pub(crate) fn escape(text: &str) -> String {
    let unfit = |c: char| c.is_control() || ['\u{fffe}', '\u{ffff}'].contains(&c);
    text.replace(unfit, " ").replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

/// A framed part of the stage, with y upwards.
struct View {
    /// The place at its top left corner.
    corner: Xy,
    /// Pixels to a micrometre.
    scale: f64,
    size: Xy,
    /// The corner and the width of each label so far.
    labels: Vec<(Xy, f64)>,
    svg: String,
}

impl View {
    fn of(spans: [Span; 2]) -> Self {
        let [(left, right), (bottom, top)] = spans.map(Span::ends);
        let scale = SIZE / (right - left).max(top - bottom).max(1.0);
        let size =
            [right - left, top - bottom].map(|side| (side * scale + 2.0 * PADDING).max(200.0));
        let corner =
            [(left + right - size[0] / scale) / 2.0, (top + bottom + size[1] / scale) / 2.0];
        Self { corner, scale, size, labels: Vec::new(), svg: String::new() }
    }

    /// What lies outside the frame is put just outside it.
    fn pixel(&self, [x, y]: Xy) -> Xy {
        let from_corner = [x - self.corner[0], self.corner[1] - y];
        [0, 1].map(|i| (from_corner[i] * self.scale).min(self.size[i] + 2.0).max(-2.0))
    }

    fn text(&mut self, [x, y]: Xy, anchor: &str, text: &str) {
        let text = escape(text);
        self.svg +=
            &format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\">{text}</text>\n");
    }

    /// Writes below and to the right of a pixel, unless another label is in the way.
    fn label(&mut self, [x, y]: Xy, text: &str) {
        let width = text.chars().count() as f64 * LETTER[0];
        let x = (x + 4.0).min(self.size[0] - width).max(0.0);
        let overlaps = |(at, other): &(Xy, f64)| {
            x < at[0] + other && at[0] < x + width && (y - at[1]).abs() < LETTER[1]
        };
        if !text.is_empty() && !self.labels.iter().any(overlaps) {
            self.labels.push(([x, y], width));
            self.text([x, y + LETTER[1]], "start", text);
        }
    }

    fn line(&mut self, pixels: impl IntoIterator<Item = Xy>, colour: &str) {
        // The middle of three points along a row or a column adds nothing.
        let mut kept: Vec<Xy> = Vec::new();
        for c in pixels.into_iter().map(|at| at.map(|n| (n * 2.0).round() / 2.0)) {
            let between = |a: Xy, b: Xy, i: usize| {
                a[i] == b[i] && b[i] == c[i] && (b[1 - i] - a[1 - i]) * (c[1 - i] - b[1 - i]) >= 0.0
            };
            if matches!(kept[..], [.., a, b] if between(a, b, 0) || between(a, b, 1)) {
                kept.pop();
            }
            kept.push(c);
        }
        let points: String = kept.iter().map(|[x, y]| format!("{x},{y} ")).collect();
        self.svg += &format!("<polyline points=\"{points}\" fill=\"none\" stroke=\"{colour}\"/>\n");
    }

    fn draw_scales(&mut self, names: [&str; 2]) {
        let ([width, height], rough) = (self.size, 70.0 / self.scale);
        let decade = 10_f64.powf(rough.log10().floor());
        let step =
            [1.0, 2.0, 5.0].into_iter().find(|n| n * decade >= rough).unwrap_or(10.0) * decade;
        let (unit, size) = if step >= 100.0 { ("mm", 1e3) } else { ("um", 1.0) };
        let lows = [self.corner[0], self.corner[1] - height / self.scale];
        for i in (0..2).filter(|i| !names[*i].is_empty()) {
            let values = (0..20).map(|n| ((lows[i] / step).ceil() + f64::from(n)) * step);
            let high = lows[i] + self.size[i] / self.scale;
            for value in values.take_while(|value| *value <= high) {
                let [x, y] = self.pixel([value; 2]);
                let (ends, place, anchor) = match i {
                    0 => ([[x, 0.0], [x, height]], [x, height + 14.0], "middle"),
                    _ => ([[0.0, y], [width, y]], [-5.0, y + 4.0], "end"),
                };
                self.line(ends, "#eee");
                self.text(place, anchor, &crate::units::tidy(value / size).to_string());
            }
            let (place, anchor) =
                [([width / 2.0, height + 30.0], "middle"), ([0.0, -6.0], "start")][i];
            self.text(place, anchor, &format!("{} ({unit})", names[i]));
        }
        self.line([[0.0, 0.0], [width, 0.0], [width, height], [0.0, height], [0.0, 0.0]], "#bbb");
    }

    fn draw_box(&mut self, name: &str, [x, y]: [Span; 2], style: &str) {
        let ((left, right), (bottom, top)) = (x.ends(), y.ends());
        let ([x0, y0], [x1, y1]) = (self.pixel([left, top]), self.pixel([right, bottom]));
        let ([width, height], w, h) = (self.size, x1 - x0, y1 - y0);
        if w > 0.0 && h > 0.0 {
            self.svg += &format!(
                "<svg width=\"{width:.1}\" height=\"{height:.1}\">\
                 <rect x=\"{x0:.1}\" y=\"{y0:.1}\" width=\"{w:.1}\" height=\"{h:.1}\" {style}/></svg>\n"
            );
            self.label([x0, y0], name);
        }
    }

    /// The start is green, and a point beyond a soft limit is red.
    fn draw_route(&mut self, stops: &[Stop<'_>]) {
        self.line(Vec::from_iter(stops.iter().map(|stop| self.pixel(stop.at))), "steelblue");
        let refused = stops.iter().filter(|stop| !stop.allowed).take(MOST_MARKED);
        let notable =
            refused.map(|stop| (stop, "red")).chain(stops.first().map(|stop| (stop, "green")));
        let plain = stops.iter().skip(1).filter(|stop| stop.allowed && stops.len() <= MOST_MARKED);
        let marked: Vec<_> = notable.chain(plain.map(|stop| (stop, "steelblue"))).collect();
        // What matters most is drawn last and labelled first.
        for (stop, colour) in marked.iter().rev() {
            let ([x, y], radius) =
                (self.pixel(stop.at), if *colour == "steelblue" { 2 } else { 4 });
            self.svg += &format!(
                "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius}\" fill=\"{colour}\"/>\n"
            );
        }
        marked.iter().for_each(|(stop, _)| self.label(self.pixel(stop.at), stop.label));
    }
}
