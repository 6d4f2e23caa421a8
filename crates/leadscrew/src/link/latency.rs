//! The timer by which a USB adapter holds replies back.

use std::fs;
use std::path::Path;
use std::time::Duration;

use super::{Dialer, ports};

/// What an FTDI adapter is shipped with.
const USUAL: Duration = Duration::from_millis(16);

pub(crate) struct LatencyTimer {
    pub period: Duration,
    /// How to set it to 1 ms.
    pub cure: String,
}

impl LatencyTimer {
    /// The timer of the port that `dialer` last opened, if it is known to have one.
    pub fn of(dialer: &Dialer) -> Option<Self> {
        if dialer.address.simulator().is_some() {
            let times = dialer.options().all("latency");
            let period = times.iter().find_map(|time| crate::parse_duration(time).ok())?;
            return Some(Self { period, cure: "give the simulator latency=1ms".into() });
        }
        let name = dialer.address.opened.borrow().clone()?;
        if cfg!(windows) {
            let usb_id = ports().into_iter().find(|port| port.goes_by(&name))?.usb_id?;
            let cure = "set the adapter's Latency Timer to 1 in Device Manager, under Port Settings, \
                        Advanced, unless that is done: leadscrew cannot read it";
            return usb_id.starts_with("0403:").then(|| Self { period: USUAL, cure: cure.into() });
        }
        Self::in_sysfs("/sys".as_ref(), &fs::canonicalize(name).ok()?)
    }

    fn in_sysfs(sys: &Path, device: &Path) -> Option<Self> {
        let file =
            sys.join("bus/usb-serial/devices").join(device.file_name()?).join("latency_timer");
        let milliseconds: u8 = fs::read_to_string(&file).ok()?.trim().parse().ok()?;
        let cure =
            format!("set the adapter's latency timer: `echo 1 | sudo tee {}`", file.display());
        Some(Self { period: Duration::from_millis(milliseconds.into()), cure })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_timer_is_read_from_sysfs() {
        let sys = tempfile::tempdir().unwrap();
        let folder = sys.path().join("bus/usb-serial/devices/ttyUSB7");
        fs::create_dir_all(&folder).unwrap();
        let find = || LatencyTimer::in_sysfs(sys.path(), "/dev/ttyUSB7".as_ref());
        assert!(find().is_none());
        fs::write(folder.join("latency_timer"), "16\n").unwrap();
        let LatencyTimer { period, cure } = find().unwrap();
        assert!(period.as_millis() == 16 && cure.ends_with("latency_timer`"), "{cure}");
    }
}
