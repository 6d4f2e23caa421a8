//! Ctrl-C, Ctrl-Z, SIGTERM and a hang-up stop what the program started.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

use std::time::Duration;

use leadscrew::{Error, ErrorKind, Pending, Result, Rig};
use parking_lot::{Condvar, Mutex};

use crate::output;

/// What Ctrl-Z does. A suspended program cannot watch a stage, nor close a shutter.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Suspension {
    AtOnce,
    /// It is an interrupt, and the process is suspended when the command has ended.
    AfterEnding,
    /// It is left to [`serve_pausing`].
    AfterPausing,
}

struct State {
    happened: bool,
    /// Until there is something to stop or to clean up, an interrupt simply ends the program.
    armed: bool,
    action: Option<Box<dyn Fn() + Send>>,
    suspension: Suspension,
    is_to_suspend: bool,
}

static STATE: Mutex<State> = Mutex::new(State {
    happened: false,
    armed: false,
    action: None,
    suspension: Suspension::AtOnce,
    is_to_suspend: false,
});
static HAPPENED: Condvar = Condvar::new();

pub fn install(suspension: Suspension) {
    STATE.lock().suspension = suspension;
    if let Err(error) = system::listen() {
        log::warn!("Ctrl-C will not stop a move: {error}");
    }
}

/// A second one does not end the program either, since the stop may have to be sent again.
fn interrupt() {
    let mut state = STATE.lock();
    if !state.armed {
        std::process::exit(130);
    }
    let is_repeated = std::mem::replace(&mut state.happened, true);
    state.action.iter().for_each(|action| action());
    HAPPENED.notify_all();
    drop(state);
    if is_repeated {
        output::note("still stopping; if a stage goes on moving, switch its controller off");
    }
}

#[cfg(unix)]
fn ask_to_suspend() {
    let mut state = STATE.lock();
    if !state.armed || state.suspension == Suspension::AtOnce {
        // `STATE` stays locked, so that nothing can start while the process is being suspended.
        return system::suspend();
    }
    state.is_to_suspend = true;
    HAPPENED.notify_all();
    if state.suspension == Suspension::AfterEnding {
        drop(state);
        interrupt();
    }
}

/// Carries out a Ctrl-Z that had to wait for the command to end.
pub fn suspend_if_asked() {
    if std::mem::take(&mut STATE.lock().is_to_suspend) {
        output::note("Ctrl-Z has ended the command; `fg` only lets it exit");
        system::suspend();
    }
}

/// From now on an interrupt is left to the command to deal with.
pub fn arm() {
    STATE.lock().armed = true;
}

/// Runs `work`, which asks the user while nothing moves, so that an interrupt ends the program.
/// It fails if there has been one already.
pub fn disarmed<T>(work: impl FnOnce() -> T) -> Result<T> {
    let was_armed = std::mem::take(&mut STATE.lock().armed);
    let result = check().map(|()| work());
    STATE.lock().armed = was_armed;
    result
}

pub fn happened() -> bool {
    STATE.lock().happened
}

/// Fails if the user has interrupted, so that nothing more is started.
pub fn check() -> Result<()> {
    if happened() { Err(Error::new(ErrorKind::Stopped, "interrupted")) } else { Ok(()) }
}

/// Waits for an interrupt for up to `span`, and says whether there has been one.
pub fn sleep(span: Duration) -> bool {
    let mut state = STATE.lock();
    state.armed = true;
    HAPPENED.wait_while_for(&mut state, |state| !state.happened, span);
    state.happened
}

/// Waits for an interrupt.
pub fn serve() {
    while !sleep(Duration::from_secs(3600)) {}
}

/// Waits for an interrupt. On Ctrl-Z it calls `pause`, which is to make things safe and then call
/// its argument. That returns when the process is continued.
pub fn serve_pausing(pause: impl Fn(fn())) {
    loop {
        let mut state = STATE.lock();
        HAPPENED.wait_while(&mut state, |state| !state.happened && !state.is_to_suspend);
        if state.happened {
            return;
        }
        drop(state);
        pause(|| {
            STATE.lock().is_to_suspend = false;
            system::suspend();
        });
    }
}

/// Runs `work`. An interrupt meanwhile, or one before, calls `stop` from another thread.
pub fn during<T>(stop: impl Fn() + Send + 'static, work: impl FnOnce() -> T) -> T {
    let mut state = STATE.lock();
    if state.happened {
        stop();
    }
    state.armed = true;
    state.action = Some(Box::new(stop));
    drop(state);
    let result = work();
    let stop = STATE.lock().action.take();
    drop(stop);
    result
}

/// Runs `work`, which may take time on `rig`. An interrupt stops the rig.
pub fn stopping<T>(rig: &Rig, work: impl FnOnce() -> Result<T>) -> Result<T> {
    check()?;
    let rig = rig.clone();
    during(move || drop(rig.stop()), work)
}

/// Waits for `pending`, calling `tick` five times a second. An interrupt cancels it.
pub fn wait<T: Clone + Send + 'static>(pending: &Pending<T>, mut tick: impl FnMut()) -> Result<T> {
    let to_cancel = pending.clone();
    during(
        move || to_cancel.cancel(),
        || loop {
            match pending.wait_timeout(Duration::from_millis(200)) {
                Some(result) => return result,
                None => tick(),
            }
        },
    )
}
