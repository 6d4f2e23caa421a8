//! What the operating system knows about a port. Where it has no `/proc`, that is nothing.

use std::fs;
use std::path::Path;

/// The other programs that have `device` open, whether or not they have locked it.
pub(super) fn holders(device: &Path) -> Vec<String> {
    let processes = fs::read_dir("/proc").into_iter().flatten().flatten();
    let holder = |process: fs::DirEntry| {
        let id = process.file_name().to_str()?.parse::<u32>().ok()?;
        let files = fs::read_dir(process.path().join("fd")).ok()?.flatten();
        let files: Vec<_> = files
            .filter_map(|file| Some((file.file_name(), fs::read_link(file.path()).ok()?)))
            .collect();
        // Whoever serves a virtual port keeps both its ends open, and is no rival.
        let serves = |(number, target): &(_, std::path::PathBuf)| {
            let index = format!("tty-index:\t{}", device.file_name().unwrap_or_default().display());
            let about = || fs::read_to_string(process.path().join("fdinfo").join(number));
            target.ends_with("ptmx")
                && device.starts_with("/dev/pts")
                && about().is_ok_and(|about| {
                    !about.contains("tty-index") || about.lines().any(|line| line == index)
                })
        };
        let holds = files.iter().any(|(_, target)| target == device) && !files.iter().any(serves);
        let name = fs::read_to_string(process.path().join("comm")).ok()?;
        (holds && id != std::process::id()).then(|| format!("{} (process {id})", name.trim()))
    };
    processes.filter_map(holder).collect()
}
