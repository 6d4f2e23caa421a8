//! The console's events.

use std::io;

use windows_sys::Win32::System::Console::{CTRL_BREAK_EVENT, CTRL_C_EVENT, SetConsoleCtrlHandler};
use windows_sys::core::BOOL;

#[allow(unsafe_code)]
pub fn listen() -> io::Result<()> {
    // SAFETY: `react` has the signature of a handler, and lasts as long as the process.
    match unsafe { SetConsoleCtrlHandler(Some(react), 1) } {
        0 => Err(io::Error::last_os_error()),
        _ => Ok(()),
    }
}

/// Runs on a thread of its own.
extern "system" fn react(event: u32) -> BOOL {
    super::interrupt();
    if [CTRL_C_EVENT, CTRL_BREAK_EVENT].contains(&event) {
        return 1;
    }
    // The console is closing. Returning would end the process at once, so the command gets the five
    // seconds that Windows allows, and ends it sooner.
    loop {
        std::thread::park();
    }
}

/// Does nothing, since Windows has no Ctrl-Z that suspends.
pub fn suspend() {}
