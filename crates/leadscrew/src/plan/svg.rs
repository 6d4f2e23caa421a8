//! A route seen from above.

use super::Point;
use crate::{AxisInfo, RigInfo, Span};

/// The side of the square that the drawing fits, and the margin around it, in pixels.
const SIZE: f64 = 800.0;
const MARGIN: f64 = 50.0;
/// With more points than this, marks and labels would hide the route.
const MOST_MARKED: usize = 400;

fn escape(text: &str) -> String {
    let unfit = |c: char| c.is_control() || ['\u{fffe}', '\u{ffff}'].contains(&c);
    text.replace(unfit, " ").replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

pub(super) fn draw(rig: &RigInfo, axes: [Option<&AxisInfo>; 2], points: &[&Point]) -> String {
    let first =
        [0, 1].map(|i| points.iter().find_map(|point| point.coordinates()[i]).unwrap_or(0.0));
    let route = points.iter().scan(first, |at, point| {
        *at = [point.x.unwrap_or(at[0]), point.y.unwrap_or(at[1])];
        Some(*at)
    });
    let route: Vec<_> = route.collect();
    let limits = axes.map(|axis| axis.map(|axis| axis.limits).unwrap_or_default());
    let zones = rig.zones.iter().filter_map(|zone| {
        let spans = axes.map(|axis| zone.spans.get(&axis?.name).copied());
        (spans != [None; 2]).then(|| (&zone.name, spans.map(Option::unwrap_or_default)))
    });
    let zones: Vec<_> = zones.collect();
    let [(left, right), (bottom, top)] = [0, 1].map(|i| {
        let boxes = zones.iter().map(|zone| zone.1[i]).chain([limits[i]]);
        let values = boxes.flat_map(|span| [span.min, span.max]).flatten();
        let values = values.chain(route.iter().map(|at| at[i]));
        values.fold((first[i], first[i]), |(low, high), value| (low.min(value), high.max(value)))
    });
    let scale = SIZE / (right - left).max(top - bottom).max(1.0);
    let (width, height) =
        ((right - left) * scale + 2.0 * MARGIN, (top - bottom) * scale + 2.0 * MARGIN);
    let pixel = |[x, y]: [f64; 2]| {
        (
            ((x - left) * scale + MARGIN).clamp(0.0, width),
            ((top - y) * scale + MARGIN).clamp(0.0, height),
        )
    };
    let text = |(x, y): (f64, f64), text: &str| {
        format!("<text x=\"{:.1}\" y=\"{:.1}\">{}</text>\n", x + 4.0, y + 13.0, escape(text))
    };
    let rectangle = |name: &str, [x, y]: [Span; 2], style: &str| {
        let ((x0, y0), (x1, y1)) =
            (pixel([x.ends().0, y.ends().1]), pixel([x.ends().1, y.ends().0]));
        let (w, h) = (x1 - x0, y1 - y0);
        format!("<rect x=\"{x0:.1}\" y=\"{y0:.1}\" width=\"{w:.1}\" height=\"{h:.1}\" {style}/>\n")
            + &text((x0, y0), name)
    };

    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {:.0} {height:.0}\" \
         font-family=\"sans-serif\" font-size=\"11\">\n<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n",
        width.max(SIZE / 2.0)
    );
    if limits.iter().any(|span| span.is_bounded()) {
        svg += &rectangle(
            "soft limits",
            limits,
            r#"fill="none" stroke="gray" stroke-dasharray="6 4""#,
        );
    }
    for (name, spans) in zones {
        svg += &rectangle(name, spans, r#"fill="crimson" fill-opacity="0.2" stroke="crimson""#);
    }
    let path: String =
        route.iter().map(|at| pixel(*at)).map(|(x, y)| format!("{x:.1},{y:.1} ")).collect();
    svg += &format!("<polyline points=\"{path}\" fill=\"none\" stroke=\"steelblue\"/>\n");
    let marked = if points.len() <= MOST_MARKED { points.len() } else { 1 };
    for (step, (point, at)) in points.iter().zip(&route).take(marked).enumerate() {
        let ((x, y), colour) = (pixel(*at), if step == 0 { "green" } else { "steelblue" });
        svg += &format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"3\" fill=\"{colour}\"/>\n");
        svg += &text((x, y), &point.label);
    }
    let caption = format!("x {left} to {right} um, rightwards; y {bottom} to {top} um, upwards");
    svg + &text((0.0, height - 20.0), &caption) + "</svg>\n"
}
