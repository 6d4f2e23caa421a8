//! Real and virtual time.
//!
//! A rig has one clock. A virtual clock jumps to the next deadline whenever a caller is blocked on
//! the rig and every worker is asleep, so an hour of simulated motion takes milliseconds.

use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex, MutexGuard};

use super::signals::Signals;

/// How late a timed wait may end. Windows ends them on a tick of 15.6 ms, but times a plain sleep
/// finely, so that much of each wait is slept instead.
const TICK: Duration = Duration::from_millis(if cfg!(windows) { 17 } else { 0 });
/// The longest plain sleep. It is short because a ring cannot end one.
const NAP: Duration = Duration::from_micros(250);

/// How a clock runs.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Pace {
    /// Real time, multiplied by this.
    Real(f64),
    /// Jumps while a caller waits, and follows real time while none does.
    Auto,
    /// Jumps while a caller waits, and stands still while none does. Runs repeat exactly.
    Virtual,
}

#[derive(Clone)]
pub(crate) struct Clock(Arc<Mutex<State>>);

struct State {
    pace: Pace,
    /// The time at `since`.
    base: Duration,
    since: Instant,
    demands: usize,
    sleepers: Vec<Option<Sleeper>>,
}

struct Sleeper {
    wake: Arc<Condvar>,
    rung: bool,
    /// `Duration::MAX` for a sleep that only a ring ends; `None` while awake.
    until: Option<Duration>,
}

impl State {
    /// Seconds on this clock per real second; `None` while it does not follow real time.
    fn rate(&self) -> Option<f64> {
        match self.pace {
            Pace::Real(rate) => Some(rate),
            Pace::Auto if self.demands == 0 => Some(1.0),
            _ => None,
        }
    }

    fn now(&self) -> Duration {
        self.base + self.rate().map_or(Duration::ZERO, |rate| self.since.elapsed().mul_f64(rate))
    }

    fn set_demands(&mut self, demands: usize) {
        if matches!(self.pace, Pace::Real(_)) {
            self.demands = demands;
            return;
        }
        (self.base, self.since, self.demands) = (self.now(), Instant::now(), demands);
        self.jump();
        if self.rate().is_some() {
            // The clock now follows real time, so wake the sleepers to time their own deadlines.
            let timed = self.sleepers.iter().flatten().filter(|s| s.until != Some(Duration::MAX));
            timed.for_each(|sleeper| _ = sleeper.wake.notify_one());
        }
    }

    fn jump(&mut self) {
        if self.demands == 0 || self.rate().is_some() {
            return;
        }
        let untils = self.sleepers.iter().flatten().map(|s| s.until.filter(|_| !s.rung));
        // `None` sorts first, so there is no jump while anyone is awake.
        if let Some(earliest) = untils.min().flatten().filter(|until| *until != Duration::MAX) {
            self.base = self.base.max(earliest);
            let due = self.sleepers.iter().flatten().filter(|s| s.until <= Some(self.base));
            due.for_each(|sleeper| _ = sleeper.wake.notify_one());
        }
    }
}

impl Clock {
    pub fn new(pace: Pace) -> Self {
        Self::starting_at(Duration::ZERO, pace)
    }

    /// A clock for simulators that have already run for `base`.
    pub fn starting_at(base: Duration, pace: Pace) -> Self {
        let since = Instant::now();
        Self(Arc::new(Mutex::new(State { pace, base, since, demands: 0, sleepers: Vec::new() })))
    }

    /// Time since the clock was made.
    pub fn now(&self) -> Duration {
        self.0.lock().now()
    }

    /// Says that a caller is blocked, until the result is dropped.
    pub fn demand(&self) -> Demand {
        let mut state = self.0.lock();
        let demands = state.demands + 1;
        state.set_demands(demands);
        Demand(self.clone())
    }

    /// Blocks a caller for `span`.
    pub fn sleep(&self, span: Duration) {
        let waiter = self.waiter();
        let until = self.now().saturating_add(span);
        let _demand = self.demand();
        waiter.sleep_until(until);
    }

    /// Enrols a thread, which holds virtual time still whenever it is not asleep.
    pub fn waiter(&self) -> Waiter {
        let wake = Arc::new(Condvar::new());
        let sleepers = &mut self.0.lock().sleepers;
        let index = sleepers.iter().position(Option::is_none).unwrap_or_else(|| {
            sleepers.push(None);
            sleepers.len() - 1
        });
        sleepers[index] = Some(Sleeper { wake: wake.clone(), rung: false, until: None });
        let (alarm, signals) = Default::default();
        Waiter(Arc::new(Seat { clock: self.clone(), index, wake, alarm, signals }))
    }
}

/// A caller that is blocked on the rig.
pub(crate) struct Demand(Clock);

impl Drop for Demand {
    fn drop(&mut self) {
        let mut state = self.0.0.lock();
        let demands = state.demands - 1;
        state.set_demands(demands);
    }
}

/// How one thread sleeps, and how others wake it.
#[derive(Clone)]
pub(crate) struct Waiter(Arc<Seat>);

type Alarm = Box<dyn Fn() -> Option<Duration> + Send>;

struct Seat {
    clock: Clock,
    index: usize,
    wake: Arc<Condvar>,
    alarm: Mutex<Option<Alarm>>,
    signals: Signals,
}

impl Waiter {
    pub fn clock(&self) -> &Clock {
        &self.0.clock
    }

    pub fn now(&self) -> Duration {
        self.0.clock.now()
    }

    /// Ends the present sleep, or else the next one.
    pub fn ring(&self) {
        if let Some(Some(sleeper)) = self.0.clock.0.lock().sleepers.get_mut(self.0.index)
            && Arc::ptr_eq(&sleeper.wake, &self.0.wake)
        {
            sleeper.rung = true;
            sleeper.wake.notify_one();
        }
    }

    /// Also ends each sleep at the time that `alarm` gives: a link with no thread of its own has
    /// nobody to ring for it.
    pub fn set_alarm(&self, alarm: Option<Alarm>) {
        *self.0.alarm.lock() = alarm;
    }

    /// Sleeps until `until`, a ring or the alarm.
    pub fn wait(&self, until: Duration) {
        let alarm = self.0.alarm.lock().as_ref().and_then(|alarm| alarm());
        self.wait_for_ring(alarm.map_or(until, |alarm| alarm.min(until)));
    }

    fn wait_for_ring(&self, until: Duration) {
        let mut state = self.0.clock.0.lock();
        loop {
            let now = state.now();
            let Some(Some(sleeper)) = state.sleepers.get_mut(self.0.index) else { return };
            if sleeper.rung || until <= now {
                (sleeper.rung, sleeper.until) = (false, None);
                return;
            }
            sleeper.until = Some(until);
            state.jump();
            match state.rate().filter(|_| until != Duration::MAX) {
                Some(rate) => {
                    let span = (until - now).min(Duration::from_secs(3600)).div_f64(rate);
                    match span.checked_sub(TICK) {
                        Some(coarse) => _ = self.0.wake.wait_for(&mut state, coarse),
                        None => MutexGuard::unlocked(&mut state, || thread::sleep(span.min(NAP))),
                    }
                }
                None if state.base >= until => {}
                None => self.0.wake.wait(&mut state),
            }
        }
    }

    /// Sleeps until `until`, whatever rings. The alarm is ignored too, since it stays due for as long
    /// as the link is not read.
    pub fn sleep_until(&self, until: Duration) {
        while self.now() < until {
            self.wait_for_ring(until);
        }
    }

    pub fn signals(&self) -> &Signals {
        &self.0.signals
    }

    /// The thread has ended; time goes on without it.
    pub fn leave(&self) {
        self.0.leave();
    }
}

impl Seat {
    fn leave(&self) {
        let mut state = self.clock.0.lock();
        state.sleepers[self.index].take_if(|sleeper| Arc::ptr_eq(&sleeper.wake, &self.wake));
        state.jump();
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        self.leave();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOUR: Duration = Duration::from_secs(3600);

    #[test]
    fn virtual_time_visits_every_deadline_in_order() {
        let clock = Clock::new(Pace::Virtual);
        let woken = Mutex::new(Vec::new());
        thread::scope(|scope| {
            for hours in [3, 1, 2] {
                let (waiter, woken) = (clock.waiter(), &woken);
                scope.spawn(move || {
                    waiter.sleep_until(HOUR * hours);
                    woken.lock().push(waiter.now());
                });
            }
            clock.sleep(HOUR * 4);
        });
        assert_eq!(*woken.lock(), [HOUR, HOUR * 2, HOUR * 3]);
        assert_eq!(clock.now(), HOUR * 4);
    }

    #[test]
    fn virtual_time_stands_still_while_nobody_waits() {
        let clock = Clock::new(Pace::Virtual);
        let waiter = clock.waiter();
        thread::scope(|scope| {
            scope.spawn(|| waiter.wait(HOUR));
            thread::sleep(Duration::from_millis(20));
            waiter.ring();
        });
        assert_eq!(clock.now(), Duration::ZERO);
    }

    #[test]
    fn a_sleep_is_not_held_up_by_a_reply_that_lies_unread() {
        let clock = Clock::new(Pace::Virtual);
        let (waiter, _demand) = (clock.waiter(), clock.demand());
        waiter.set_alarm(Some(Box::new(|| Some(Duration::ZERO))));
        waiter.sleep_until(HOUR);
        assert_eq!(clock.now(), HOUR);
    }

    #[test]
    fn auto_time_flows_while_nobody_waits() {
        let clock = Clock::new(Pace::Auto);
        clock.sleep(HOUR);
        thread::sleep(Duration::from_millis(20));
        assert!(clock.now() >= HOUR + Duration::from_millis(20));
    }
}
