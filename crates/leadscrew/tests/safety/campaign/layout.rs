//! A random rig of mixed makes, with the axes x, y and z. Lengths are in um.

use fastrand::Rng;

use super::Guard;

pub const NAMES: [&str; 3] = ["x", "y", "z"];
pub const Z: usize = 2;
/// The virtual axis `v` goes this far along x, y and z.
pub const SLANT: [f64; 3] = [0.8, 0.0, 0.6];
/// Its ends may be infinite.
pub type Span = (f64, f64);

pub struct Make {
    /// The simulator, and the options that only its driver takes.
    pub model: &'static str,
    pub options: &'static str,
    channels: &'static [&'static str],
    /// Whether homing heads for higher counts.
    homes_upwards: bool,
    /// Whether homing zeroes the counter by itself.
    pub zeroes: bool,
}

const fn make(
    model: &'static str,
    options: &'static str,
    channels: &'static [&'static str],
) -> Make {
    Make { model, options, channels, homes_upwards: false, zeroes: true }
}

const XYZ: &[&str] = &["x", "y", "z"];
const ASI: Make = Make { homes_upwards: true, zeroes: false, ..make("ms2000,travel=8", "", XYZ) };
const LUDL: Make = Make { zeroes: false, ..make("mac5000", "", XYZ) };
static MAKES: [Make; 9] = [
    ASI,
    Make { options: ",format=low", ..ASI },
    Make { model: "ms2000,travel=8,encoder=rotary", ..ASI },
    LUDL,
    Make { options: ",format=low", ..LUDL },
    make("sm1", "", &["1", "2", "3"]),
    make("1811", "", &["1"]),
    make("kdc101", "", &["1"]),
    make("bsc203", "", &["1", "2", "3"]),
];
static SHUTTER: Make = make("ksc101", "", &[]);

impl Make {
    pub fn is_asi(&self) -> bool {
        self.homes_upwards
    }
}

pub struct Axis {
    pub controller: usize,
    pub channel: &'static str,
    pub direction: f64,
    pub offset: f64,
    pub limits: Span,
    pub backlash: f64,
    /// Whether its positions count from home, and not from where it was found.
    pub counts_from_home: bool,
    /// The position that homing ends at, if they do.
    pub home: f64,
    /// The sign of the way that homing heads.
    pub heading: f64,
}

pub struct Layout {
    pub controllers: Vec<&'static Make>,
    pub axes: Vec<Axis>,
    pub zones: Vec<[Span; 3]>,
    /// Where z is safe, and how far x and y may go elsewhere.
    pub retract: Option<(Span, f64)>,
    /// The controller of the lamp, and its simulator's name for the light.
    pub lamp: (usize, &'static str),
}

pub const ANYWHERE: Span = (f64::NEG_INFINITY, f64::INFINITY);

impl Layout {
    pub fn new(random: &mut Rng) -> Self {
        let (mut controllers, mut axes) = (Vec::<&Make>::new(), Vec::<Axis>::new());
        // The sample is on this side of z.
        let up = [1.0, -1.0][random.usize(..2)];
        for index in 0..3 {
            let used = axes.iter().filter(|axis| axis.controller + 1 == controllers.len()).count();
            let shares = controllers.last().is_some_and(|make| used < make.channels.len());
            let used = if shares && random.u8(..5) < 3 { used } else { 0 };
            if used == 0 {
                controllers.push(&MAKES[random.usize(..MAKES.len())]);
            }
            let make = controllers[controllers.len() - 1];
            let direction = [1.0, -1.0][random.usize(..2)];
            let heading = if make.homes_upwards { direction } else { -direction };
            let counts_from_home =
                make.channels[0] == "1" && !["sm1", "1811"].contains(&make.model) || random.bool();
            // The 1811's home switch is in mid-travel.
            let home = heading * if make.model == "1811" { 1000.0 } else { 3500.0 };
            let limits = match index {
                Z => (f64::min(-1500.0 * up, 600.0 * up), f64::max(-1500.0 * up, 600.0 * up)),
                1 if random.u8(..6) == 0 => ANYWHERE,
                _ => (-2500.0, 2500.0),
            };
            axes.push(Axis {
                controller: controllers.len() - 1,
                channel: make.channels[used],
                direction,
                offset: if counts_from_home && make.zeroes { home } else { 0.0 },
                limits,
                backlash: [0.0, 0.0, 0.0, 60.0, -60.0][random.usize(..5)],
                counts_from_home,
                home,
                heading,
            });
        }

        let towards_sample =
            |from: f64| if up > 0.0 { (from, f64::INFINITY) } else { (f64::NEG_INFINITY, -from) };
        let zone = |random: &mut Rng| {
            let mut side = || {
                let at = f64::from(random.i32(400..2000));
                let sides =
                    [(at, f64::INFINITY), (f64::NEG_INFINITY, -at), (at - 1200.0, at - 500.0)];
                sides[random.usize(..3)]
            };
            let (x, y, z) = (side(), side(), towards_sample(random.i32(-900..200).into()));
            [[x, y, z], [x, y, z], [x, ANYWHERE, z], [x, y, ANYWHERE]][random.usize(..4)]
        };
        let zones = (0..random.usize(..3)).map(|_| zone(random)).collect();
        let safe = if up > 0.0 { (f64::NEG_INFINITY, -300.0) } else { (300.0, f64::INFINITY) };
        let retract = (random.u8(..4) > 0).then(|| (safe, [0.0, 400.0][random.usize(..2)]));
        let lamp = controllers.iter().position(|make| make.is_asi()).map(|asi| (asi, "led"));
        let lamp = lamp.unwrap_or_else(|| {
            controllers.push(&SHUTTER);
            (controllers.len() - 1, "open")
        });
        Self { controllers, axes, zones, retract, lamp }
    }

    pub fn make(&self, axis: usize) -> &'static Make {
        self.controllers[self.axes[axis].controller]
    }

    /// The rig file, with none of the rules that are `left_out`.
    pub fn file(&self, left_out: &[Guard]) -> String {
        let ends = |(min, max): Span| {
            let end = |key, at: f64| at.is_finite().then(|| format!("{key} = '{at}um'"));
            Vec::from_iter(end("min", min).into_iter().chain(end("max", max))).join(", ")
        };
        let mut lines = Vec::new();
        for (index, make) in self.controllers.iter().enumerate() {
            lines.push(format!(
                "controllers.c{index} = 'sim:{}{},seed=1'",
                make.model, make.options
            ));
        }
        for (index, axis) in self.axes.iter().enumerate() {
            let Axis { controller, channel, direction, offset, backlash, home, .. } = axis;
            let mut keys = format!(
                "controller = 'c{controller}', channel = '{channel}', unit = 'um', retries = 1, \
                 direction = {direction}, offset = {offset}, backlash = {backlash}"
            );
            match (axis.counts_from_home, self.make(index).zeroes) {
                (true, false) => keys += &format!(", home_position = {home}"),
                (true, true) if index == 0 => keys += ", require_homing = true",
                _ => {}
            }
            if axis.limits != ANYWHERE && !left_out.contains(&Guard::Limits) {
                keys += &format!(", {}", ends(axis.limits));
            }
            lines.push(format!("axes.{} = {{ {keys} }}", NAMES[index]));
        }
        lines.push("axes.v = { along = { x = 4, z = 3 }, unit = 'um' }".into());
        let channel = if self.lamp.1 == "led" { "led" } else { "1" };
        lines.push(format!(
            "shutters.lamp = {{ controller = 'c{}', channel = '{channel}' }}",
            self.lamp.0
        ));
        for (index, zone) in
            self.zones.iter().enumerate().filter(|_| !left_out.contains(&Guard::Zones))
        {
            let sides = NAMES.iter().zip(zone).filter(|(_, span)| **span != ANYWHERE);
            lines.extend(
                sides.map(|(name, span)| format!("zones.z{index}.{name} = {{ {} }}", ends(*span))),
            );
        }
        if let Some((safe, beyond)) =
            self.retract.filter(|_| !left_out.contains(&Guard::Retraction))
        {
            let safe = ends(safe);
            lines.push(format!(
                "retract = {{ axis = 'z', {safe}, before = ['x', 'y'], beyond = '{beyond}um' }}"
            ));
        }
        lines.join("\n")
    }
}

#[test]
fn the_makes_are_of_every_family() {
    crate::common::assert_every_family(MAKES.iter().map(|make| make.model));
}
