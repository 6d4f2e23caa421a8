//! Noticing that a controller has restarted, and so lost its positions.

use std::sync::atomic::Ordering::SeqCst;

use super::tracks::Track;
use super::{Order, Session};
use crate::link::QUICKEST_RESTART;
use crate::{ErrorKind, Result};

/// How often a start is tried on a line that fails, but is not dead.
const ATTEMPTS: usize = 5;
/// How often a look for a restart is taken in a row, while the line keeps failing.
const LOOKS: usize = 3;

impl Session {
    /// Starts moves. Were a retry to reach a controller that has just restarted, it would run from a
    /// false origin and wipe out the evidence, so each failure is looked into first.
    pub fn set_off(&mut self, order: Order, targets: &[(usize, f64)]) -> Result<()> {
        let mut attempts = 0;
        loop {
            self.dialer.waiter.signals().setting_off.store(true, SeqCst);
            let started = self.motion(|motion| motion.start(targets));
            self.dialer.waiter.signals().setting_off.store(false, SeqCst);
            attempts += 1;
            if !started.as_ref().is_err_and(|error| error.kind().is_line_fault()) {
                return started;
            }
            // The command may have got through, and only its answer been lost.
            targets.iter().for_each(|(axis, _)| self.tracks[*axis].set_off = true);
            let checked = self.check_power();
            let is_over = |(axis, _): &(usize, f64)| {
                self.tracks[*axis].restarted_during >= order || self.has_stopped(Some(*axis), order)
            };
            if checked.is_err() || attempts == ATTEMPTS || targets.iter().any(is_over) {
                return started;
            }
        }
    }

    pub(super) fn note_contact(&mut self) {
        let now = self.now();
        self.fell_silent |= now > self.last_contact + QUICKEST_RESTART;
        self.last_contact = now;
    }

    /// Looks for a restart, if there has been a silence that could hide one, or a failed exchange:
    /// one wrong bit can make a harmless command a reset.
    pub fn check_power(&mut self) -> Result<()> {
        let heard = self.connected().is_some_and(|driver| driver.heard_restart());
        let silent = self.fell_silent || self.now() > self.last_contact + QUICKEST_RESTART;
        let mut restarted = false;
        // The look itself may stumble, and so cause what it looks for.
        for look in 0..LOOKS {
            let stumbled = self.dialer.waiter.signals().stumbled.swap(false, SeqCst);
            if restarted || !stumbled && (look > 0 || !heard && !silent) {
                break;
            }
            restarted = match self.has_restarted(silent, stumbled) {
                Ok(restarted) => restarted,
                Err(error) => {
                    self.dialer.waiter.signals().stumbled.fetch_or(stumbled, SeqCst);
                    return if error.kind() == ErrorKind::Busy { Ok(()) } else { Err(error) };
                }
            };
            (self.fell_silent, self.last_contact) = (false, self.now());
        }
        if restarted {
            self.restarts += 1;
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
    /// had set off before a silence. Going there explains it, unless the line has failed meanwhile.
    fn has_restarted(&mut self, silent: bool, stumbled: bool) -> Result<bool> {
        if let Some(restarted) = self.with_driver(|driver| driver.restarted())? {
            return Ok(restarted);
        }
        let was_away = |track: &Track| match track.moving {
            true if track.ends_at_zero && !(stumbled && silent) => false,
            true if track.set_off && silent => true,
            _ => track.last.is_some_and(|(counts, _)| counts != 0.0),
        };
        if !self.tracks.iter().any(was_away) {
            return Ok(false);
        }
        let axes: Vec<_> = (0..self.tracks.len()).collect();
        let counts = self.motion(|motion| motion.positions(&axes))?;
        let shown_by = |is_witness: fn(&Track) -> bool| {
            let mut witnesses =
                self.tracks.iter().zip(&counts).filter(|(track, _)| is_witness(track));
            witnesses.clone().all(|(_, counts)| *counts == 0.0)
                && witnesses.any(|(track, _)| was_away(track))
        };
        // If the counters were only zeroed, an axis on its way has left zero again.
        Ok(shown_by(|_| true) || shown_by(|track| !track.moving))
    }
}
