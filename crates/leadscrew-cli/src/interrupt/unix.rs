//! Signals.

use std::ffi::c_int;
use std::io;

use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP};
use signal_hook::iterator::SignalsInfo;
use signal_hook::iterator::exfiltrator::WithRawSiginfo;

/// Linux's `si_code` for a signal that a terminal raised.
const FROM_TERMINAL: c_int = 0x80;

/// A signal that the program was started ignoring, as under `nohup`, stays ignored. But a shell
/// has every background job of a script ignore SIGINT, only to shield it from the keyboard, so
/// `kill -INT` must still stop that.
pub fn listen() -> io::Result<()> {
    let is_shielded = is_ignored(SIGINT);
    let heeded = [SIGTERM, SIGHUP, SIGQUIT, SIGTSTP].into_iter().filter(|own| !is_ignored(*own));
    let mut signals = SignalsInfo::<WithRawSiginfo>::new(heeded.chain([SIGINT]))?;
    let react = move || {
        for signal in signals.forever() {
            match signal.si_signo {
                SIGINT if is_shielded && signal.si_code == FROM_TERMINAL => {}
                SIGTSTP => super::ask_to_suspend(),
                _ => super::interrupt(),
            }
        }
    };
    std::thread::Builder::new().name("signals".into()).spawn(react).map(drop)
}

#[allow(unsafe_code)]
fn is_ignored(signal: c_int) -> bool {
    // SAFETY: all zeroes is a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

/// Returns when the process is continued.
pub fn suspend() {
    let _ = signal_hook::low_level::emulate_default_handler(SIGTSTP);
}
