//! Keep-out zones: whether a leg or a homing run could enter one, and the way out of one.

use super::Planner;
use crate::ErrorKind::OutOfBounds;
use crate::{Result, Span, Zone};

impl Planner<'_> {
    /// Homing may go anywhere along its axis. Zones are judged only on positions that can be trusted.
    pub fn check_home(&self, axis: usize) -> Result<()> {
        let name = &self.rig.axes[axis].name;
        let known = |other: &str| {
            let standing = self.rig.axis_index(other).map(|other| &self.standings[other]);
            other == name || standing.is_ok_and(|standing| !standing.untrusted && !standing.unhomed)
        };
        let in_the_way = self.rig.zones.iter().find(|zone| {
            zone.spans.len() > 1
                && zone.spans.iter().all(|(other, _)| known(other))
                && self.could_enter(zone, axis)
                && !self.is_inside(zone)
        });
        let unretracted =
            self.rig.retract.iter().find(|rule| rule.before.contains(name) && known(&rule.axis));
        let why = match (in_the_way, unretracted) {
            (Some(zone), _) => format!(
                "homing could enter the zone `{}`; move its other axes clear first",
                zone.name
            ),
            (_, Some(rule)) if !self.is_retracted()? => {
                format!("homing travels far; retract {} first", rule.axis)
            }
            _ => return Ok(()),
        };
        Err(OutOfBounds.error(why).on_axis(name))
    }

    /// Checks a leg against the zones. Each moving axis comes with its sweep and its end.
    pub(super) fn check_zones(&self, moving: &[(usize, Span, f64)]) -> Result<()> {
        for zone in &self.rig.zones {
            let spans: Vec<_> = self.spans(zone).collect();
            let involved =
                moving.iter().filter(|(axis, ..)| spans.iter().any(|(own, _)| own == axis));
            let involved: Vec<_> = involved.collect();
            let Some((first, ..)) = involved.first() else { continue };
            spans.iter().try_for_each(|(axis, _)| self.require_reference(*axis, true))?;

            let sweep = |axis| {
                involved.iter().find(|hop| hop.0 == axis).map_or(self.extent(axis), |hop| hop.1)
            };
            if !spans.iter().all(|&(axis, span)| {
                self.intrudes(
                    axis,
                    sweep(axis),
                    span,
                    involved.iter().find(|hop| hop.0 == axis).map(|hop| hop.2),
                )
            }) {
                continue;
            }
            let deeper = involved.iter().find(|&&&(axis, _, to)| {
                let info = &self.rig.axes[axis];
                let (from, (min, max)) =
                    (self.standings[axis].position, zone.spans[&info.name].ends());
                // A side beyond the soft limits is no way out.
                let way = |side: f64| match info.limits.contains(side) {
                    true => (side - from).abs(),
                    false => f64::INFINITY,
                };
                let outwards = if way(min) < way(max) { -1.0 } else { 1.0 };
                (to - from) * outwards < -info.tolerance && way(min) != way(max)
            });
            let (axis, why) = match deeper {
                _ if !self.is_inside(zone) => {
                    (first, format!("the move could enter the zone `{}`", zone.name))
                }
                Some((axis, ..)) => (
                    axis,
                    format!(
                        "the rig is inside the zone `{}`, and may only move towards its nearest side",
                        zone.name
                    ),
                ),
                None => continue,
            };
            return Err(OutOfBounds.error(why).on_axis(&self.rig.axes[*axis].name));
        }
        Ok(())
    }

    fn spans<'z>(&'z self, zone: &'z Zone) -> impl Iterator<Item = (usize, Span)> + 'z {
        zone.spans.iter().filter_map(|(name, span)| Some((self.rig.axis_index(name).ok()?, *span)))
    }

    /// Where an axis may be while others move.
    pub(super) fn extent(&self, axis: usize) -> Span {
        let standing = &self.standings[axis];
        let here = Span::between(standing.position, standing.position);
        standing.sweep.map_or(here, |sweep| sweep.hull(here))
    }

    /// Whether `sweep` reaches into `span`. An axis sent to a zone's face may rest a tolerance
    /// inside it, which does not count; a `target` gets no such grace.
    fn intrudes(&self, axis: usize, sweep: Span, span: Span, target: Option<f64>) -> bool {
        let ((low, high), (min, max)) = (sweep.ends(), span.ends());
        let grace = self.rig.axes[axis].tolerance;
        high > min + grace && low < max - grace
            || target.is_some_and(|to| to > min && to < max)
            || low <= min && high >= max
    }

    pub(super) fn is_inside(&self, zone: &Zone) -> bool {
        self.spans(zone).all(|(axis, span)| {
            let here = self.standings[axis].position;
            self.intrudes(axis, Span::between(here, here), span, None)
        })
    }

    /// Whether some position of `axis` alone would be inside the zone.
    pub(super) fn could_enter(&self, zone: &Zone, axis: usize) -> bool {
        self.spans(zone).any(|(own, _)| own == axis)
            && self.spans(zone).all(|(other, span)| {
                other == axis || self.intrudes(other, self.extent(other), span, None)
            })
    }
}
