//! One panel of a plot: its rulers, its legend and its colour bar.

use crate::plan::escape;
use crate::scan::Column;

/// The size of a panel and the edges of its frame, in pixels.
pub const PANEL: [f64; 2] = [720.0, 420.0];
const LEFT: f64 = 84.0;
const RIGHT: f64 = 560.0;
const TOP: f64 = 32.0;
const BOTTOM: f64 = 364.0;

pub fn text([x, y]: [f64; 2], anchor: &str, style: &str, text: &str) -> String {
    if text.is_empty() {
        return String::new();
    }
    let text = escape(text);
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\" {style}>{text}</text>\n")
}

/// From dark violet through green to yellow, growing lighter all the way.
pub fn colour(share: f64) -> String {
    const STOPS: [[f64; 3]; 5] =
        [[68., 1., 84.], [59., 82., 139.], [33., 145., 140.], [94., 201., 98.], [253., 231., 37.]];
    let along = share.clamp(0.0, 1.0) * 4.0;
    let from = (along as usize).min(3);
    let mix =
        |i: usize| STOPS[from][i] + (STOPS[from + 1][i] - STOPS[from][i]) * (along - from as f64);
    let [red, green, blue] = [0, 1, 2].map(|i| mix(i).round() as u8);
    format!("#{red:02x}{green:02x}{blue:02x}")
}

pub struct Ruler {
    ends: [f64; 2],
    ticks: Vec<(f64, String)>,
}

impl Ruler {
    /// With ticks at round numbers. Ends that are the same are moved apart.
    pub fn new([mut low, mut high]: [f64; 2]) -> Self {
        let size = low.abs().max(high.abs());
        if high - low <= (size * 1e-11).max(1e-290) {
            let half = if size > 1e-280 { size / 10.0 } else { 1.0 };
            (low, high) = (low - half, high + half);
        }
        let rough = (high - low) / 8.0;
        let power = rough.log10().floor() as i32;
        let exact = |digits: i64| format!("{digits}e{power}").parse().unwrap_or(f64::NAN);
        let step = [1, 2, 5].into_iter().find(|step| exact(*step) >= rough).unwrap_or(10);
        let is_plain = size == 0.0 || (1e-3..1e6).contains(&size);
        let tick = |index: i64| match exact(index * step) {
            value if is_plain || value == 0.0 => (value, value.to_string()),
            value => (value, format!("{value:e}")),
        };
        let [first, last] = [(low / exact(step)).ceil(), (high / exact(step)).floor()];
        Self { ends: [low, high], ticks: (first as i64..=last as i64).take(12).map(tick).collect() }
    }

    /// With room for the marks at its ends.
    pub fn padded([low, high]: [f64; 2]) -> Self {
        Self::new([low - (high - low) / 25.0, high + (high - low) / 25.0])
    }

    pub fn of_names(names: Vec<String>) -> Self {
        let (count, each) = (names.len() as f64, names.len().div_ceil(10));
        let ticks = names.into_iter().enumerate().step_by(each).map(|(at, own)| (at as f64, own));
        Self { ends: [-0.5, count - 0.5], ticks: ticks.collect() }
    }

    pub fn share(&self, value: f64) -> f64 {
        (value - self.ends[0]) / (self.ends[1] - self.ends[0])
    }

    /// The height of each tick of an upright ruler, with its label.
    fn heights(&self) -> impl Iterator<Item = (f64, &str)> {
        self.ticks.iter().map(|(at, label)| (BOTTOM - self.share(*at) * (BOTTOM - TOP), &**label))
    }
}

/// Widens one of two ranges, so that a square is drawn square. A thin strip is left stretched.
pub fn to_scale(ends: [[f64; 2]; 2]) -> [[f64; 2]; 2] {
    let (lengths, pixels) = (ends.map(|[low, high]| high - low), [RIGHT - LEFT, BOTTOM - TOP]);
    let per_pixel = (lengths[0] / pixels[0]).max(lengths[1] / pixels[1]);
    let spare = [0, 1].map(|i| (per_pixel * pixels[i] - lengths[i]) / 2.0);
    match (0.25..=4.0).contains(&(lengths[0] / lengths[1])) {
        true => [0, 1].map(|i| [ends[i][0] - spare[i], ends[i][1] + spare[i]]),
        false => ends,
    }
}

pub struct Frame {
    rulers: [Ruler; 2],
    pub svg: String,
}

fn stroke(path: &str, ink: &str) -> String {
    format!("<path d=\"{path}\" fill=\"none\" stroke=\"{ink}\"/>\n")
}

fn upright(x: f64, column: &Column) -> String {
    let y = (TOP + BOTTOM) / 2.0;
    let style = format!("font-size=\"14\" transform=\"rotate(-90 {x} {y})\"");
    text([x, y], "middle", &style, &column.to_string())
}

impl Frame {
    pub fn new(rulers: [Ruler; 2]) -> Self {
        Self { rulers, svg: String::new() }
    }

    pub fn pixel(&self, at: [f64; 2]) -> [f64; 2] {
        let [x, y] = [0, 1].map(|i| self.rulers[i].share(at[i]));
        [LEFT + x * (RIGHT - LEFT), BOTTOM - y * (BOTTOM - TOP)]
    }

    /// The place of each tick along the bottom, with its label.
    fn places(&self) -> Vec<(f64, String)> {
        let ticks = self.rulers[0].ticks.iter();
        ticks.map(|(at, label)| (self.pixel([*at, 0.0])[0], label.clone())).collect()
    }

    pub fn rectangle(&mut self, from: [f64; 2], to: [f64; 2], fill: &str) {
        // Rounded first, so that neighbours meet.
        let [[x, y], [right, bottom]] = [from, to].map(|at| at.map(|n| (n * 2.0).round() / 2.0));
        let (width, height) = (right - x, bottom - y);
        self.svg += &format!(
            "<rect x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" fill=\"{fill}\"/>\n"
        );
    }

    pub fn grid(&mut self) {
        let upright = self.places().into_iter().map(|(x, _)| format!("M{x:.1} {TOP}V{BOTTOM}"));
        let level = self.rulers[1].heights().map(|(y, _)| format!("M{LEFT} {y:.1}H{RIGHT}"));
        self.svg += &stroke(&String::from_iter(upright.chain(level)), "#e8e8e8");
    }

    /// Each part of `title` has a line, since the margin is narrow.
    pub fn legend(&mut self, row: usize, ink: &str, title: &str) {
        let lines = Vec::from_iter(title.split(", ").filter(|line| !line.is_empty()));
        let top = TOP + row as f64 * (6.0 + 14.0 * lines.len() as f64);
        for (index, line) in lines.iter().enumerate() {
            self.rectangle([RIGHT + 12.0, top + 5.0], [RIGHT + 26.0, top + 8.0], ink);
            self.svg += &text([RIGHT + 31.0, top + 10.5 + 14.0 * index as f64], "start", "", line);
        }
    }

    pub fn colour_bar(&mut self, shades: &Ruler, column: &Column) {
        let (left, right, height) = (RIGHT + 18.0, RIGHT + 34.0, (BOTTOM - TOP) / 83.0);
        self.svg += "<g shape-rendering=\"crispEdges\">\n";
        for band in (0..83).map(f64::from) {
            let bottom = BOTTOM - band * height;
            self.rectangle([left, bottom - height], [right, bottom], &colour((band + 0.5) / 83.0));
        }
        self.svg += "</g>\n";
        for (y, label) in shades.heights() {
            self.svg += &stroke(&format!("M{right} {y:.1}h4"), "#444");
            self.svg += &text([right + 7.0, y + 4.0], "start", "", label);
        }
        self.svg += &upright(right + 72.0, column);
    }

    pub fn finish(mut self, title: &str, [across, up]: [&Column; 2]) -> String {
        let mut path = format!("M{LEFT} {TOP}H{RIGHT}V{BOTTOM}H{LEFT}Z");
        for (x, label) in self.places() {
            path += &format!("M{x:.1} {BOTTOM}v4");
            self.svg += &text([x, BOTTOM + 18.0], "middle", "", &label);
        }
        for (y, label) in self.rulers[1].heights() {
            path += &format!("M{LEFT} {y:.1}h-4");
            self.svg += &text([LEFT - 7.0, y + 4.0], "end", "", label);
        }
        let (middle, large) = ((LEFT + RIGHT) / 2.0, "font-size=\"14\"");
        self.svg += &text([middle, TOP - 10.0], "middle", large, title);
        self.svg += &text([middle, BOTTOM + 40.0], "middle", large, &across.to_string());
        self.svg + &upright(22.0, up) + &stroke(&path, "#444")
    }
}
