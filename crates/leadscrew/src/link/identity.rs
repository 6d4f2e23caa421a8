//! Telling one controller from another, from one program to the next.

use super::{Dialer, Target, ports};

/// What a controller's state is filed under.
pub(crate) struct ControllerKey {
    pub name: String,
    /// Tells a pseudo-terminal from the earlier ones that had its name.
    pub instance: Option<String>,
}

impl Dialer {
    /// By the controller's own `serial` number, else that of its USB adapter, else its port.
    pub fn identity(&self, serial: Option<&str>) -> Option<ControllerKey> {
        let named = |name: &str| format!("{} {name}", self.address.protocol.prefix);
        let target = match &self.address.target {
            Target::Named(target) => target.trim_start_matches(r"\\.\"),
            Target::Simulated(_) => &self.name,
            Target::Replayed(_) => return None,
        };
        // Simulators of one model share a serial number, and follow one another on the same pty.
        if let Some((path, made)) = self.target().and_then(pseudo_terminal) {
            return Some(ControllerKey { name: named(&path), instance: Some(made) });
        }
        let is_local = self.target().is_some() && !target.starts_with("tcp://");
        let name = match serial.filter(|serial| is_local && *serial != "0") {
            Some(serial) => serial.to_owned(),
            None if is_local => adapter(target).unwrap_or_else(|| real_path(target)),
            None => target.to_owned(),
        };
        Some(ControllerKey { name: named(&name), instance: None })
    }
}

/// The USB adapter of a port, if no other port has the same.
fn adapter(port: &str) -> Option<String> {
    let ports = ports();
    let own = ports.iter().find(|info| info.goes_by(port))?;
    let alike =
        ports.iter().filter(|info| (&info.usb_id, &info.serial) == (&own.usb_id, &own.serial));
    let name = format!("usb {} {}", own.usb_id.as_ref()?, own.serial.as_ref()?);
    (alike.count() == 1).then_some(name)
}

/// A link and the port that it points at are one controller.
fn real_path(port: &str) -> String {
    let real = cfg!(unix).then(|| std::fs::canonicalize(port).ok()).flatten();
    real.map_or(port.to_owned(), |path| path.display().to_string())
}

/// The path of a pseudo-terminal, and when it was made.
#[cfg(unix)]
fn pseudo_terminal(port: &str) -> Option<(String, String)> {
    use std::os::unix::fs::MetadataExt;

    let path = real_path(port);
    let is_pty = path.starts_with("/dev/pts/") || path.starts_with("/dev/ttys");
    let node = std::fs::metadata(&path).ok().filter(|_| is_pty)?;
    Some((path, format!("{}.{:09}", node.ctime(), node.ctime_nsec())))
}

#[cfg(not(unix))]
fn pseudo_terminal(_: &str) -> Option<(String, String)> {
    None
}
