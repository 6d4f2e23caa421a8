//! The operations that choose a path or a name: sweeps, straight moves, virtual axes and offsets.

use leadscrew::{Move, Sweep, um};

use super::judge::Verdict;
use super::lab::{Lab, trace};
use super::layout::{NAMES, SLANT, Z};

impl Lab {
    pub fn sweep(&mut self) -> Verdict {
        let (axis, length) =
            (self.random.usize(..3), self.random.choice([100.0, -100.0, 900.0, -900.0]).unwrap());
        let (from, speed) = (self.place(axis), self.random.choice([300.0, 1000.0]).unwrap());
        trace(|| format!("sweep {} from {from} by {length} at {speed}", NAMES[axis]));
        let sweep =
            Sweep::new(self.called(axis, from), self.called(axis, from + length), um(speed));
        let sweep = sweep.pitch(um(50.0));
        // The way to the run-up and the pass are two steps.
        let started = self.insist(|lab| {
            let started = lab.rig.axis(NAMES[axis])?.start_sweep(&sweep)?;
            lab.judge.begin_step(&lab.bench.layout, axis, true);
            Ok(started.pending().clone())
        })?;
        let Some(sweeping) = started else { return Ok(()) };
        if self.random.u8(..3) == 0 {
            self.pause(2.0)?;
            sweeping.cancel();
        }
        if sweeping.wait().is_ok() {
            self.count("sweeps completed");
        }
        self.catch_up()
    }

    pub fn straight_move(&mut self) -> Verdict {
        let mut targets = self.targets();
        let speed = self.random.choice([None, Some(400.0)]).unwrap();
        trace(|| format!("move straight to {targets:?} at {speed:?}"));
        let to = |all: Move, &(axis, to): &(usize, f64)| all.to(NAMES[axis], self.called(axis, to));
        let request =
            speed.map(um).into_iter().fold(targets.iter().fold(Move::new(), to), Move::speed);
        let (request, axes) = (request.straight(), Vec::from_iter(targets.iter().map(|own| own.0)));
        let arrived =
            self.insist(|lab| lab.stepping(&axes, |lab| lab.rig.start_move(&request))?.wait())?;
        targets.retain(|(axis, _)| self.is_guarded(*axis));
        arrived.map_or(Ok(()), |_| {
            self.count("straight moves completed");
            self.require_at(&targets)
        })
    }

    pub fn slanted_motion(&mut self) -> Verdict {
        let amount = self.random.choice([150.0, -150.0, 700.0, -700.0]).unwrap();
        trace(|| format!("move or jog v by {amount}"));
        if self.random.bool() {
            let jog =
                self.insist(|lab| lab.stepping(&[0], |lab| lab.rig.axis("v")?.jog(um(amount))))?;
            self.jogs.extend(jog);
            return self.pause(2.0);
        }
        self.settle()?;
        let (from, step) = (self.judge.at, Move::new().by("v", um(amount)).speed(um(400.0)));
        let stepped =
            self.stepping(&[0], |lab| lab.rig.start_move(&step)).and_then(|own| own.wait());
        stepped.map_or(Ok(()), |_| {
            self.count("virtual steps completed");
            self.require_at(&[0, Z].map(|axis| (axis, from[axis] + amount * SLANT[axis])))
        })
    }

    /// It is often tried while the rig is busy, when it must be refused or do no harm.
    pub fn offset(&mut self) -> Verdict {
        let (axis, offset) = (self.random.usize(..3), f64::from(self.random.i32(-4000..4000)));
        let own = self.rig.axis(NAMES[axis]).unwrap();
        let Ok(before) = own.position() else { return Ok(()) };
        let reads = before.value - self.offsets[axis] + offset;
        trace(|| format!("give {} the offset {offset}", NAMES[axis]));
        // Even a call that fails may have set it, and failed only in reading the position back.
        let _ = self.rig.set_offsets([(NAMES[axis], um(reads))]);
        let taken = own.info().user_offset;
        if taken != self.offsets[axis] {
            self.count("offsets changed");
            self.offsets[axis] = taken;
        }
        Ok(())
    }
}
