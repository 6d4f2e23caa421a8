//! Moves laboratory stages, and says truthfully where they are.
//!
//! ```
//! use leadscrew::{Rig, Unit, mm, um};
//!
//! let rig = Rig::open("sim:ms2000")?; // or "asi:COM3", or a rig file
//! let reached = rig.axis("x")?.move_to(mm(1.5))?;
//! assert_eq!(reached.in_unit(Unit::Micrometre)?, 1500.0);
//!
//! rig.move_to([("x", um(0.0)), ("y", um(-200.0))])?;
//! # Ok::<(), leadscrew::Error>(())
//! ```
//!
//! Four types matter:
//!
//! - A [`Rig`] is one or more controllers used as one instrument.
//! - An [`Axis`] moves. A move succeeds only when the axis is at rest within tolerance of its
//!   target; anything else is an [`Error`] whose [`ErrorKind`] names the cause.
//! - A [`Pending`] is a move that has been started: wait for it, await it, or cancel it.
//! - A [`Controller`] gives settings and raw commands, and the typed APIs under [`driver`].
//!
//! All of them are `Clone + Send + Sync`.

#[doc(hidden)]
pub mod call;
pub mod diagnose;
pub mod driver;
pub mod plan;
pub mod scan;
pub mod trace;

mod axis;
mod controller;
mod error;
mod files;
mod link;
mod pending;
mod rig;
mod steps;
mod units;
mod watch;

pub use axis::{AxisInfo, AxisStatus, ByAxis, Combination, Positions, Profile, Span, Timing};
pub use controller::{ControllerInfo, Reading};
pub use driver::abilities::{Consent, LockState, Trigger};
pub use driver::instruments::{Action, InstrumentKind, SearchRange, Waveform};
pub use driver::settings::{Role, SettingInfo};
pub use driver::speedup::Speedup;
pub use error::{Error, ErrorKind, Result};
pub use leadscrew_protocol::{self as protocol, Fields, Value};
pub use leadscrew_sim as sim;
pub use link::{PortInfo, ports};
pub use pending::Pending;
pub use rig::{
    Axis, Claim, Controller, Device, Difference, FocusLock, Instrument, InstrumentInfo, Move,
    OpenOptions, Retract, Rig, RigInfo, Sample, Selector, SelectorInfo, Sequence, Shutter,
    ShutterInfo, Sweep, SweepPlan, Sweeping, Swept, Zone,
};
pub use units::{Position, Quantity, Unit, counts, deg, mm, parse_duration, um};

/// The manual's examples, compiled and run as tests. Each driver includes its own page.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../../../README.md")]
    struct Readme;
    #[doc = include_str!("../../../docs/simulators.md")]
    struct Simulators;
    #[doc = include_str!("../../../docs/troubleshooting.md")]
    struct Troubleshooting;
    #[doc = include_str!("../../../docs/server.md")]
    struct Server;
}
