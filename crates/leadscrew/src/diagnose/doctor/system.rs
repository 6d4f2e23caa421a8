//! What the operating system knows about a port. Where it has no `/proc` or `/sys`, that is nothing.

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

/// Advice on an FTDI adapter that holds replies back. `sys` is where sysfs is mounted.
pub(super) fn latency_advice(sys: &Path, device: &Path, usb_id: Option<&str>) -> Option<String> {
    let timer = sys.join("bus/usb-serial/devices").join(device.file_name()?).join("latency_timer");
    match fs::read_to_string(&timer).ok().and_then(|text| text.trim().parse::<u32>().ok()) {
        Some(milliseconds @ 3..) => Some(format!(
            "the FTDI adapter holds each reply back for up to {milliseconds} ms; cure that with \
             `echo 1 | sudo tee {}`",
            timer.display()
        )),
        None if cfg!(windows) && usb_id?.starts_with("0403:") => Some(
            "an FTDI adapter holds each reply back for up to 16 ms, unless its Latency Timer is set \
             to 1 in Device Manager, under Port Settings, Advanced"
                .into(),
        ),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slow_latency_timer_is_reported_with_its_cure() {
        let sys = tempfile::tempdir().unwrap();
        let folder = sys.path().join("bus/usb-serial/devices/ttyUSB7");
        fs::create_dir_all(&folder).unwrap();
        let advice = |timer| {
            fs::write(folder.join("latency_timer"), timer).unwrap();
            latency_advice(sys.path(), "/dev/ttyUSB7".as_ref(), Some("0403:6001"))
        };
        let slow = advice("16\n").unwrap();
        assert!(slow.contains("16 ms") && slow.contains("echo 1"), "{slow}");
        assert_eq!(advice("1\n"), None);
    }
}
