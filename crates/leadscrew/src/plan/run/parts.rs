//! What points ask of the rig besides x, y and z: slots, shutter times and other axes.

use std::collections::HashMap;
use std::time::Duration;

use leadscrew_protocol::text;

use crate::ErrorKind::Invalid;
use crate::plan::Point;
use crate::{Axis, Quantity, Result, Rig, Selector, Shutter, parse_duration};

/// The longest exposure that a shutter takes.
const DAY: Duration = Duration::from_secs(86_400);

/// What one point asks for.
#[derive(Default)]
pub(super) struct Setup {
    pub targets: Vec<(Axis, Quantity)>,
    pub slots: Vec<(Selector, u32)>,
    pub lights: Vec<(Shutter, Duration)>,
}

/// The setups of a list's points, of which few differ.
pub(super) struct Setups {
    distinct: Vec<Setup>,
    /// Which each point has.
    chosen: Vec<u32>,
    /// Every axis that some setup moves.
    pub axes: Vec<Axis>,
}

impl Setups {
    /// `shutter` is opened for the exposure of each channel.
    pub fn new(rig: &Rig, points: &[Point], shutter: Option<&str>) -> Result<Self> {
        let shutter = shutter.map(|name| rig.shutter(name)).transpose()?;
        let mut setups = Self { distinct: Vec::new(), chosen: Vec::new(), axes: Vec::new() };
        let mut known = HashMap::new();
        for point in points {
            let channel = point.channel().map(|own| (&own.name, own.exposure));
            let next = known.len() as u32;
            let chosen = *known.entry((channel, Vec::from_iter(point.parts()))).or_insert(next);
            if chosen == next {
                let setup = Setup::new(rig, point, shutter.as_ref());
                setups.add(setup.map_err(|error| point.blame(error))?);
            }
            setups.chosen.push(chosen);
        }
        Ok(setups)
    }

    fn add(&mut self, setup: Setup) {
        for (axis, _) in &setup.targets {
            if self.axes.iter().all(|known| known.name() != axis.name()) {
                self.axes.push(axis.clone());
            }
        }
        self.distinct.push(setup);
    }

    /// That of the point with this index.
    pub fn of(&self, index: usize) -> &Setup {
        &self.distinct[self.chosen[index] as usize]
    }

    pub fn has_lights(&self) -> bool {
        self.distinct.iter().any(|setup| !setup.lights.is_empty())
    }
}

impl Setup {
    fn new(rig: &Rig, point: &Point, shutter: Option<&Shutter>) -> Result<Self> {
        let (mut setup, mut named) = (Self::default(), Vec::<&str>::new());
        for (name, value) in point.parts() {
            let is_new = !named.iter().any(|earlier| earlier.eq_ignore_ascii_case(name));
            Invalid.unless(is_new, format!("{name} is given two values; keep one"))?;
            named.push(name);
            setup.set(rig, name, value.trim())?;
        }
        let is_free = |part: &str| !named.iter().any(|name| name.eq_ignore_ascii_case(part));
        if let Some(channel) = point.channel() {
            setup.select_by_label(rig, &channel.name, is_free)?;
        }
        if let Some(shutter) = shutter.filter(|shutter| is_free(&shutter.info().name)) {
            let why = "--shutter needs an exposure; give it a channel such as GFP,exposure=50ms";
            let time = point.channel().and_then(|channel| channel.exposure);
            setup.light(shutter.clone(), time.ok_or_else(|| Invalid.error(why))?)?;
        }
        Ok(setup)
    }

    fn set(&mut self, rig: &Rig, name: &str, value: &str) -> Result<()> {
        match (rig.axis(name), rig.selector(name), rig.shutter(name)) {
            (Err(_), Err(_), Err(_)) => {
                let info = rig.info();
                let names = (info.axes.iter().map(|own| &own.name))
                    .chain(info.selectors.iter().map(|own| &own.name))
                    .chain(info.shutters.iter().map(|own| &own.name));
                return Err(Invalid.error(text::unknown("axis, selector or shutter", name, names)));
            }
            _ if value.is_empty() => {}
            (Ok(axis), ..) => {
                let to = value.parse().map_err(|error: crate::Error| error.on_axis(name))?;
                self.targets.push((axis, to));
            }
            (_, Ok(selector), _) => {
                let slot = selector.info().slot_named(value)?;
                self.slots.push((selector, slot));
            }
            (.., Ok(shutter)) => {
                self.light(shutter, parse_duration(value).map_err(|error| error.within(name))?)?;
            }
        }
        Ok(())
    }

    fn light(&mut self, shutter: Shutter, time: Duration) -> Result<()> {
        let why =
            format!("{} must open for longer than zero, and at most a day", shutter.info().name);
        Invalid.unless(!time.is_zero() && time <= DAY, why)?;
        self.lights.push((shutter, time));
        Ok(())
    }

    /// Turns each selector that `is_free` to its slot with a channel's name. A slip in that name must
    /// not give a night's images through the wrong filter.
    fn select_by_label(
        &mut self,
        rig: &Rig,
        name: &str,
        is_free: impl Fn(&str) -> bool,
    ) -> Result<()> {
        let selectors = &rig.info().selectors;
        for selector in selectors.iter().filter(|own| is_free(&own.name)) {
            let mut labels = selector.labels.iter().zip(1..);
            if let Some((_, slot)) = labels.find(|(label, _)| label.eq_ignore_ascii_case(name)) {
                self.slots.push((rig.selector(&selector.name)?, slot));
            }
        }
        if !self.slots.is_empty() || !selectors.iter().all(|own| is_free(&own.name)) {
            return Ok(());
        }
        let Some(first) = selectors.iter().min_by_key(|own| own.labels.is_empty()) else {
            return Ok(());
        };
        let (name, wheel) = (name.escape_debug(), &first.name);
        let why = format!(
            "no slot is labelled {name}; give that channel its slot, as in --channel \
             {name},{wheel}=2, or none with {name},{wheel}="
        );
        Invalid.unless(first.labels.is_empty(), &why)?;
        log::warn!("nothing turns, since {why}");
        Ok(())
    }

    /// How long its shutters are open.
    pub fn exposure(&self) -> Option<Duration> {
        self.lights.iter().map(|light| light.1).max()
    }
}
