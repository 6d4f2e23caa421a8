//! Noticing that a controller has restarted, and so lost its positions.

use std::sync::atomic::Ordering::SeqCst;

use super::tracks::Track;
use super::{Order, Session};
use crate::link::QUICKEST_RESTART;
use crate::{ErrorKind, Result};

impl Session {
    /// Starts moves. Were a retry to reach a controller that has just restarted, it would run from a
    /// false origin and wipe out the evidence, so each long silence is looked into first.
    pub fn set_off(&mut self, order: Order, targets: &[(usize, f64)]) -> Result<()> {
        let mut silences = 0;
        loop {
            self.dialer.waiter.signals().setting_off.store(true, SeqCst);
            let started = self.motion(|motion| motion.start(targets));
            self.dialer.waiter.signals().setting_off.store(false, SeqCst);
            silences += 1;
            if !started.as_ref().is_err_and(|error| error.kind().is_line_fault()) || silences == 3 {
                return started;
            }
            // The command may have got through, and only its answer been lost.
            let note = |tracks: &mut [Track], set_off| {
                targets.iter().for_each(|(axis, _)| tracks[*axis].set_off = set_off);
            };
            note(&mut self.tracks, true);
            let checked = self.check_power();
            note(&mut self.tracks, false);
            let is_over = |(axis, _): &(usize, f64)| {
                self.tracks[*axis].restarted_during >= order || self.has_stopped(Some(*axis), order)
            };
            if checked.is_err() || targets.iter().any(is_over) {
                return started;
            }
        }
    }

    pub(super) fn note_contact(&mut self) {
        let now = self.now();
        self.fell_silent |= now > self.last_contact + QUICKEST_RESTART;
        self.dialer.waiter.signals().stumbled.fetch_and(self.fell_silent, SeqCst);
        self.last_contact = now;
    }

    /// Looks for a restart, if there has been a silence that could hide one.
    pub fn check_power(&mut self) -> Result<()> {
        let heard = self.connected().is_some_and(|driver| driver.heard_restart());
        if !heard && !self.fell_silent && self.now() <= self.last_contact + QUICKEST_RESTART {
            return Ok(());
        }
        let restarted = match self.with_driver(|driver| driver.restarted()) {
            Ok(Some(restarted)) => restarted,
            Ok(None) => self.counters_were_cleared()?,
            Err(error) if error.kind() == ErrorKind::Busy => return Ok(()),
            Err(error) => return Err(error),
        };
        (self.fell_silent, self.last_contact) = (false, self.now());
        self.dialer.waiter.signals().stumbled.store(false, SeqCst);
        if restarted {
            log::warn!(
                "{} has restarted, so its positions are no longer trusted",
                self.dialer.address.text
            );
            for track in &mut self.tracks {
                let (order, wanted) = (track.order, track.wanted);
                *track = Track {
                    order,
                    restarted_during: order,
                    wanted,
                    untrusted: true,
                    ..Track::default()
                };
            }
        }
        Ok(())
    }

    /// Where the protocol shows nothing else: every counter reads zero, and some did not before, or
    /// had set off since. Going there explains it, unless the line has failed meanwhile.
    fn counters_were_cleared(&mut self) -> Result<bool> {
        let stumbled = self.dialer.waiter.signals().stumbled.load(SeqCst);
        let was_away = |track: &Track| match track.moving {
            true if track.ends_at_zero && !stumbled => false,
            true if track.set_off => true,
            _ => track.last.is_some_and(|(counts, _)| counts != 0.0),
        };
        if !self.tracks.iter().any(was_away) {
            return Ok(false);
        }
        let axes: Vec<_> = (0..self.tracks.len()).collect();
        Ok(self.motion(|motion| motion.positions(&axes))?.iter().all(|counts| *counts == 0.0))
    }
}
