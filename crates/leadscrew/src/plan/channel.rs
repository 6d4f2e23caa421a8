//! What a point asks for besides its place: a channel, a time point, and other parts of the rig.

use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use indexmap::IndexSet;
use leadscrew_protocol::text;

use super::list::check_count;
use super::{COORDINATES, Point, PositionList};
use crate::ErrorKind::Invalid;
use crate::units::tidy;
use crate::{Error, Quantity, Result, Unit, parse_duration};

/// One way to look at a place. A selector that it does not name goes to the slot that is labelled
/// with its name.
///
/// ```
/// use leadscrew::plan::Channel;
///
/// let green: Channel = "GFP,filter=2,lamp=50ms,z_offset=1.5um".parse()?;
/// assert_eq!(green.z_offset, 1.5);
/// # Ok::<(), leadscrew::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Channel {
    /// Its name.
    pub name: String,
    /// The camera's exposure, for which [`RunOptions::shutter`](super::RunOptions) is opened.
    pub exposure: Option<Duration>,
    /// The micrometres that it adds to z.
    pub z_offset: f64,
    /// A slot for a selector, a time for a shutter, or a position for an axis, each by its name in
    /// the rig. An empty value leaves the part alone.
    pub parts: Vec<(String, String)>,
}

impl Channel {
    /// A channel that has only a name.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// Sets `exposure`, `z_offset`, or the part called `key`.
    pub fn with(mut self, key: &str, value: &str) -> Result<Self> {
        match key {
            "exposure" => self.exposure = Some(parse_duration(value)?),
            "z_offset" => self.z_offset = value.parse::<Quantity>()?.in_unit(Unit::Micrometre)?,
            _ if COORDINATES.contains(&&*key.to_lowercase()) => {
                return Err(Invalid.error("the points give x, y and z; a channel has a `z_offset`"));
            }
            _ => self.parts.push((key.to_owned(), value.to_owned())),
        }
        Ok(self)
    }
}

impl FromStr for Channel {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let misspelt = || Invalid.error("write a channel as GFP, or as GFP,filter=2,lamp=50ms");
        let mut words = text.split(',').map(str::trim);
        let name = words.next().filter(|name| !name.is_empty() && !name.contains('='));
        words.try_fold(Self::new(name.ok_or_else(misspelt)?), |channel, word| {
            let (key, value) = word.split_once('=').ok_or_else(misspelt)?;
            channel.with(key.trim(), value.trim()).map_err(|error| error.within(key))
        })
    }
}

/// One round of a time-lapse.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct TimePoint {
    /// Which it is, from 0.
    pub index: usize,
    /// How long after the start of round 0 it is due.
    pub due: Duration,
}

impl TimePoint {
    /// The round `index`, from 0, which does not begin until it is `due`.
    pub fn new(index: usize, due: Duration) -> Self {
        Self { index, due }
    }

    /// The round `index` of rounds that begin every `interval`.
    pub(super) fn every(interval: Duration, index: usize) -> Self {
        Self::new(index, interval.saturating_mul(index.try_into().unwrap_or(u32::MAX)))
    }
}

/// Kept apart from the point, since most lists have none and some have millions of points.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Extras {
    pub channel: Option<Arc<Channel>>,
    pub time_point: Option<TimePoint>,
    pub parts: Arc<[(String, String)]>,
    /// What a stack and a channel have added to the z of its place, which a focus map keeps.
    pub defocus: f64,
}

impl Point {
    /// Its channel, whose `z_offset` is part of its z.
    pub fn channel(&self) -> Option<&Channel> {
        self.extras.as_ref()?.channel.as_deref()
    }

    /// Its round of a time-lapse.
    pub fn time_point(&self) -> Option<TimePoint> {
        self.extras.as_ref()?.time_point
    }

    /// The slots, shutter times and positions of other axes that it and its channel give.
    pub fn parts(&self) -> impl Iterator<Item = (&str, &str)> {
        let own = self.extras.iter().flat_map(|extras| extras.parts.iter());
        let all = own.chain(self.channel().into_iter().flat_map(|channel| &channel.parts));
        all.map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// This point in a channel. One with a `z_offset` needs the point to have a z.
    pub fn with_channel(mut self, channel: impl Into<Arc<Channel>>) -> Result<Self> {
        let channel = channel.into();
        let shift = channel.z_offset - self.channel().map_or(0.0, |old| old.z_offset);
        if shift != 0.0 && self.z.is_none() {
            return Err(Invalid.error(format!(
                "the channel {} has a z_offset, but there is no z to add it to; give the points \
                 their z, or --focus-map",
                channel.name.escape_debug()
            )));
        }
        self.extras_mut().channel = Some(channel);
        Ok(self.defocused(shift))
    }

    /// This point in a round of a time-lapse.
    #[must_use]
    pub fn with_time_point(mut self, time_point: TimePoint) -> Self {
        self.extras_mut().time_point = Some(time_point);
        self
    }

    /// This point with a slot such as `GFP` for a selector, a time such as `50ms` for a shutter, or a
    /// position such as `45deg` for an axis.
    #[must_use]
    pub fn with_part(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        let parts = &mut self.extras_mut().parts;
        *parts = parts.iter().cloned().chain([(name.into(), value.into())]).collect();
        self
    }

    /// This point, `by` micrometres further from the focus of its place.
    pub(super) fn defocused(mut self, by: f64) -> Self {
        if by != 0.0 {
            self.z = self.z.map(|z| tidy(z + by));
            self.extras_mut().defocus += by;
        }
        self
    }

    pub(super) fn defocus(&self) -> f64 {
        self.extras.as_ref().map_or(0.0, |extras| extras.defocus)
    }

    /// Whether it is only a place.
    pub(super) fn is_plain(&self) -> bool {
        self.channel().is_none() && self.time_point().is_none() && self.parts().next().is_none()
    }

    fn extras_mut(&mut self) -> &mut Extras {
        self.extras.get_or_insert_default()
    }
}

impl PositionList {
    /// Visits each point in each of `channels`. If the list has channels of its own, these add to
    /// those of the same name instead.
    pub fn add_channels(&mut self, channels: &[Channel]) -> Result<()> {
        let names = IndexSet::<_>::from_iter(channels.iter().map(|channel| &channel.name));
        Invalid.unless(names.len() == channels.len(), "two channels have the same name")?;
        if channels.is_empty() {
            return Ok(());
        } else if self.0.iter().any(|point| point.channel().is_some()) {
            return self.amend_channels(channels);
        }
        self.check_repeats(channels.len())?;
        let channels = Vec::from_iter(channels.iter().cloned().map(Arc::new));
        let mut list = Self::default();
        for point in &self.0 {
            for channel in &channels {
                let seen = point.clone().with_channel(channel.clone());
                list.push(seen.map_err(|error| point.blame(error))?)?;
            }
        }
        self.0 = list.0;
        Ok(())
    }

    fn amend_channels(&mut self, amendments: &[Channel]) -> Result<()> {
        let own = self.0.iter().filter_map(|point| Some(&*point.channel()?.name));
        let own = IndexSet::<_>::from_iter(own);
        if let Some(unknown) = amendments.iter().find(|given| !own.contains(&*given.name)) {
            let unknown = text::unknown("channel", &unknown.name, own);
            return Err(Invalid.error(unknown).within("the list has channels of its own"));
        }
        let mut list = Self::default();
        for point in &self.0 {
            let amended = point.channel().and_then(|old| {
                let new = amendments.iter().find(|new| new.name == old.name)?;
                let is_kept = |part: &&(String, _)| new.parts.iter().all(|own| own.0 != part.0);
                Some(Channel {
                    name: new.name.clone(),
                    exposure: new.exposure.or(old.exposure),
                    z_offset: old.z_offset + new.z_offset,
                    parts: old.parts.iter().filter(is_kept).chain(&new.parts).cloned().collect(),
                })
            });
            let seen = amended.into_iter().try_fold(point.clone(), Point::with_channel);
            list.push(seen.map_err(|error| point.blame(error))?)?;
        }
        self.0 = list.0;
        Ok(())
    }

    /// Goes through the whole list `count` times, beginning every `interval`.
    pub fn add_time_lapse(&mut self, interval: Duration, count: usize) -> Result<()> {
        Invalid.unless(count > 0, "a time-lapse needs 1 time point or more")?;
        let is_timed = self.0.iter().any(|point| point.time_point().is_some());
        Invalid.unless(!is_timed, "the list has time points of its own; change those instead")?;
        self.check_repeats(count)?;
        let round = |index| {
            let time_point = TimePoint::every(interval, index);
            self.0.iter().map(move |point| point.clone().with_time_point(time_point))
        };
        self.0 = (0..count).flat_map(round).collect();
        Ok(())
    }

    fn check_repeats(&self, count: usize) -> Result<()> {
        check_count(self.0.len().max(1) as f64 * count as f64)?;
        let labels: usize = self.0.iter().map(|point| point.label.len()).sum();
        let fits = labels.saturating_mul(count) <= Self::MAX_BYTES;
        Invalid.unless(fits, "the names are too long for so many points; shorten them")
    }
}
