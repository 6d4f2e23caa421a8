//! Living in somebody else's process, which may unload the library, fork or exit at any time.

use std::sync::OnceLock;

use crate::warnings;

/// The process whose threads serve the rigs.
static OWNER: OnceLock<u32> = OnceLock::new();

/// Does what has to be done before the first thread starts.
pub fn settle_in() {
    OWNER.get_or_init(|| {
        warnings::collect();
        stay_loaded();
        #[cfg(unix)]
        close_at_exit();
        std::process::id()
    });
}

/// A forked child has the rigs without their threads, so it would wait for ever.
pub fn is_forked() -> bool {
    OWNER.get().is_some_and(|owner| *owner != std::process::id())
}

/// Windows has ended every other thread by the time that it tells a library of an exit.
#[cfg(unix)]
fn close_at_exit() {
    extern "C" fn close() {
        // A forked child must take no lock, since the thread that held it is gone.
        crate::status::unrecorded(crate::handles::close_all);
    }
    // SAFETY: the function does not unwind, and stays loaded.
    unsafe { libc::atexit(close) };
}

/// MATLAB and LabVIEW unload a library when they please, and a thread that ran on would crash them.
#[cfg(unix)]
fn stay_loaded() {
    // SAFETY: `Dl_info` is plain data, and its name is used only if `dladdr` has filled it in.
    unsafe {
        let mut library: libc::Dl_info = std::mem::zeroed();
        if libc::dladdr((&raw const OWNER).cast(), &mut library) != 0 {
            libc::dlopen(library.dli_fname, libc::RTLD_LAZY | libc::RTLD_NOLOAD);
        }
    }
}

#[cfg(windows)]
fn stay_loaded() {
    use windows_sys::Win32::System::LibraryLoader::{
        GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS, GET_MODULE_HANDLE_EX_FLAG_PIN, GetModuleHandleExW,
    };
    let flags = GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN;
    let mut library = std::ptr::null_mut();
    // SAFETY: with these flags the name is an address in the library, and is not read.
    unsafe { GetModuleHandleExW(flags, (&raw const OWNER).cast(), &mut library) };
}
