//! Ctrl-C and SIGTERM stop what the program started.

use std::time::Duration;

use leadscrew::{Error, ErrorKind, Pending, Result, Rig};
use parking_lot::{Condvar, Mutex};

struct State {
    happened: bool,
    /// Until there is something to stop or to clean up, an interrupt simply ends the program.
    armed: bool,
    action: Option<Box<dyn Fn() + Send>>,
}

static STATE: Mutex<State> = Mutex::new(State { happened: false, armed: false, action: None });
static HAPPENED: Condvar = Condvar::new();

pub fn install() {
    let installed = ctrlc::set_handler(|| {
        let mut state = STATE.lock();
        if !state.armed {
            std::process::exit(130);
        }
        state.happened = true;
        state.action.iter().for_each(|action| action());
        HAPPENED.notify_all();
    });
    if let Err(error) = installed {
        log::warn!("Ctrl-C will not stop a move: {error}");
    }
}

/// From now on an interrupt is left to the command to deal with.
pub fn arm() {
    STATE.lock().armed = true;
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
