//! A point as JSON has it.

use std::time::Duration;

use serde::{Deserialize, Serialize, Serializer};

use super::{Channel, Point, TimePoint};
use crate::ErrorKind::Invalid;
use crate::{ByAxis, Error, Result};

/// A point, in micrometres.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema), schemars(inline))]
#[serde(deny_unknown_fields)]
pub(crate) struct Place {
    #[serde(default)]
    pub label: String,
    pub x: Option<f64>,
    pub y: Option<f64>,
    pub z: Option<f64>,
    /// The name of its channel. A selector that `parts` leaves out goes to the slot of that name.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub channel: Option<String>,
    /// The seconds of that channel's exposure.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub exposure: Option<f64>,
    /// Its round of a time-lapse, from 0.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub time_point: Option<u32>,
    /// The seconds from the start of round 0 until its own is due.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub due: Option<f64>,
    /// A slot for a selector, a time for a shutter, or a position for another axis.
    #[serde(default, skip_serializing_if = "ByAxis::is_empty")]
    #[cfg_attr(feature = "_schema", schemars(with = "ByAxis<crate::call::Amount>"))]
    pub parts: ByAxis<String>,
}

impl From<&Point> for Place {
    fn from(point: &Point) -> Self {
        let (channel, time_point) = (point.channel(), point.time_point());
        Self {
            label: point.label.clone(),
            x: point.x,
            y: point.y,
            z: point.z,
            channel: channel.map(|channel| channel.name.clone()),
            exposure: channel.and_then(|channel| Some(channel.exposure?.as_secs_f64())),
            time_point: time_point.map(|own| own.index.try_into().unwrap_or(u32::MAX)),
            due: time_point.map(|own| own.due.as_secs_f64()),
            parts: point.parts().map(|(name, value)| (name, value.to_owned())).collect(),
        }
    }
}

impl TryFrom<Place> for Point {
    type Error = Error;

    fn try_from(place: Place) -> Result<Self> {
        let exposure = place.exposure.map(|time| seconds(time, "exposure")).transpose()?;
        let due = place.due.map(|time| seconds(time, "due")).transpose()?;
        let mut point = Self::new(place.label, [place.x, place.y, place.z]);
        match place.channel {
            Some(name) => point = point.with_channel(Channel { exposure, ..Channel::new(name) })?,
            None => Invalid.unless(exposure.is_none(), "`exposure` needs a `channel`")?,
        }
        match place.time_point {
            Some(index) => {
                point =
                    point.with_time_point(TimePoint::new(index as usize, due.unwrap_or_default()))
            }
            None => Invalid.unless(due.is_none(), "`due` needs a `time_point`")?,
        }
        Ok(place.parts.into_iter().fold(point, |point, (name, value)| point.with_part(name, value)))
    }
}

impl Serialize for Point {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Place::from(self).serialize(serializer)
    }
}

/// A time that a file or a client calls `what`.
pub(super) fn seconds(seconds: f64, what: &str) -> Result<Duration> {
    let time = Duration::try_from_secs_f64(seconds).ok().filter(|time| time.as_secs() < 1 << 32);
    time.ok_or_else(|| Invalid.error(format!("`{what}` is negative or too long to be a time")))
}
