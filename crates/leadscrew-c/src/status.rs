//! Statuses, and the texts that explain them.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};

use leadscrew::{Error, ErrorKind};
use parking_lot::Mutex;

/// Success.
pub const LEADSCREW_OK: i32 = 0;
/// The job is not over yet, and goes on.
pub const LEADSCREW_STILL_RUNNING: i32 = 1;
/// The text does not fit. `needed` has its size.
pub const LEADSCREW_SHORT_BUFFER: i32 = 2;
/// A pointer is null.
pub const LEADSCREW_NULL_POINTER: i32 = 3;
/// The rig is not open, or has no such job.
pub const LEADSCREW_BAD_HANDLE: i32 = 4;
/// A text is not UTF-8.
pub const LEADSCREW_BAD_UTF8: i32 = 5;
/// A bug in leadscrew. Stop the rig, and close it.
pub const LEADSCREW_INTERNAL: i32 = 6;
/// A cause that only a newer server knows.
pub const LEADSCREW_OTHER: i32 = 7;
/// Bad input: an unknown name, a missing unit, a value that does not fit. Statuses from 100 to 199
/// are refusals: nothing has moved.
pub const LEADSCREW_INVALID: i32 = 100;
/// This controller or model cannot do that.
pub const LEADSCREW_UNSUPPORTED: i32 = 101;
/// It can ruin something, and `force` was not given.
pub const LEADSCREW_NEEDS_CONSENT: i32 = 102;
/// The move would leave the soft limits, enter a keep-out zone or travel unretracted.
pub const LEADSCREW_OUT_OF_BOUNDS: i32 = 103;
/// The axis must be homed first, or its lost origin be restored.
pub const LEADSCREW_UNREFERENCED: i32 = 104;
/// A key switch, an interlock or a focus lock forbids it.
pub const LEADSCREW_INTERLOCK: i32 = 105;
/// Another client of the server has claimed the axis.
pub const LEADSCREW_CLAIMED: i32 = 106;
/// The port does not exist, or nothing listens there.
pub const LEADSCREW_PORT_MISSING: i32 = 200;
/// Another program has the port open.
pub const LEADSCREW_PORT_BUSY: i32 = 201;
/// This user may not open the port.
pub const LEADSCREW_PORT_FORBIDDEN: i32 = 202;
/// The port went away. It is reopened when it returns.
pub const LEADSCREW_LINK_LOST: i32 = 203;
/// The controller did not answer.
pub const LEADSCREW_NO_REPLY: i32 = 204;
/// The answer was cut or garbled.
pub const LEADSCREW_BAD_REPLY: i32 = 205;
/// A command that is unsafe to repeat may or may not have been carried out.
pub const LEADSCREW_OUTCOME_UNKNOWN: i32 = 206;
/// The controller refused the command, or did not take the value.
pub const LEADSCREW_REJECTED: i32 = 207;
/// The controller is occupied with something that excludes this.
pub const LEADSCREW_BUSY: i32 = 208;
/// The controller reports a fault of its own.
pub const LEADSCREW_FAULT: i32 = 209;
/// The controller lost power, and with it perhaps its position.
pub const LEADSCREW_POWER_CYCLED: i32 = 210;
/// The axis ran into a limit switch.
pub const LEADSCREW_LIMIT_SWITCH: i32 = 300;
/// The axis stopped making progress, and was told to stop.
pub const LEADSCREW_STALL: i32 = 301;
/// The axis is disabled.
pub const LEADSCREW_DISABLED: i32 = 302;
/// The work was stopped or cancelled.
pub const LEADSCREW_STOPPED: i32 = 303;
/// A newer move took the axis over.
pub const LEADSCREW_REPLACED: i32 = 304;
/// The axis came to rest outside its tolerance, or headed away from its target.
pub const LEADSCREW_OFF_TARGET: i32 = 305;
/// An operation other than a move did not finish in time.
pub const LEADSCREW_TIMEOUT: i32 = 306;
/// A file could not be read or written.
pub const LEADSCREW_IO: i32 = 400;

/// How many texts are kept. A handle has at most one for each status.
const REMEMBERED: usize = 1000;

/// These go by handle and not by thread, since LabVIEW changes threads between calls.
static FAILURES: Mutex<VecDeque<(i32, Failure)>> = Mutex::new(VecDeque::new());

pub type Outcome<T = ()> = Result<T, Failure>;

#[derive(Debug)]
pub struct Failure {
    status: i32,
    text: String,
}

impl Failure {
    pub fn new(status: i32, text: impl Into<String>) -> Self {
        Self { status, text: text.into() }
    }

    pub fn invalid(text: impl Into<String>) -> Self {
        Self::new(LEADSCREW_INVALID, text)
    }

    pub fn within(self, place: &str) -> Self {
        Self { text: format!("{place}: {}", self.text), ..self }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let status = match error.kind() {
            ErrorKind::Invalid => LEADSCREW_INVALID,
            ErrorKind::Unsupported => LEADSCREW_UNSUPPORTED,
            ErrorKind::NeedsConsent => LEADSCREW_NEEDS_CONSENT,
            ErrorKind::OutOfBounds => LEADSCREW_OUT_OF_BOUNDS,
            ErrorKind::Unreferenced => LEADSCREW_UNREFERENCED,
            ErrorKind::Interlock => LEADSCREW_INTERLOCK,
            ErrorKind::Claimed => LEADSCREW_CLAIMED,
            ErrorKind::PortMissing => LEADSCREW_PORT_MISSING,
            ErrorKind::PortBusy => LEADSCREW_PORT_BUSY,
            ErrorKind::PortForbidden => LEADSCREW_PORT_FORBIDDEN,
            ErrorKind::LinkLost => LEADSCREW_LINK_LOST,
            ErrorKind::NoReply => LEADSCREW_NO_REPLY,
            ErrorKind::BadReply => LEADSCREW_BAD_REPLY,
            ErrorKind::OutcomeUnknown => LEADSCREW_OUTCOME_UNKNOWN,
            ErrorKind::Rejected => LEADSCREW_REJECTED,
            ErrorKind::Busy => LEADSCREW_BUSY,
            ErrorKind::Fault => LEADSCREW_FAULT,
            ErrorKind::PowerCycled => LEADSCREW_POWER_CYCLED,
            ErrorKind::LimitSwitch => LEADSCREW_LIMIT_SWITCH,
            ErrorKind::Stall => LEADSCREW_STALL,
            ErrorKind::Disabled => LEADSCREW_DISABLED,
            ErrorKind::Stopped => LEADSCREW_STOPPED,
            ErrorKind::Replaced => LEADSCREW_REPLACED,
            ErrorKind::OffTarget => LEADSCREW_OFF_TARGET,
            ErrorKind::Timeout => LEADSCREW_TIMEOUT,
            ErrorKind::Io => LEADSCREW_IO,
            _ => LEADSCREW_OTHER,
        };
        Self::new(status, error.to_string())
    }
}

/// Runs `body`, and makes a failure of a panic.
fn contain(body: impl FnOnce() -> Outcome) -> Outcome {
    catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|panic| {
        let owned = panic.downcast_ref::<String>().map(String::as_str);
        let why = owned.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic");
        Err(Failure::new(
            LEADSCREW_INTERNAL,
            format!("a bug in leadscrew; please report it: {why}"),
        ))
    })
}

/// Runs the body of an exported function, and keeps the text of its failure under `handle`.
pub fn answer(handle: i32, body: impl FnOnce() -> Outcome) -> i32 {
    let Err(failure) = contain(body) else { return LEADSCREW_OK };
    let (status, mut failures) = (failure.status, FAILURES.lock());
    failures.retain(|(own, older)| (*own, older.status) != (handle, status));
    failures.truncate(REMEMBERED - 1);
    failures.push_front((handle, failure));
    status
}

/// Like [`answer`], but it keeps no text, and so replaces none.
pub fn unrecorded(body: impl FnOnce() -> Outcome) -> i32 {
    contain(body).map_or_else(|failure| failure.status, |()| LEADSCREW_OK)
}

/// The text of the latest failure with `status` under `handle`.
pub fn explain(handle: i32, status: i32) -> String {
    let failures = FAILURES.lock();
    match failures.iter().find(|(own, failure)| (*own, failure.status) == (handle, status)) {
        Some((_, failure)) => failure.text.clone(),
        None if status == LEADSCREW_OK => String::new(),
        None => format!("no failure with status {status} is known for handle {handle}"),
    }
}
