//! The photonics controllers, in physical units. Each handle comes from
//! [`Rig::device`](crate::Rig::device), and shares its checks with the controller's settings.

pub(super) mod gauge;
pub(super) mod inertial;
pub(super) mod laser;
pub(super) mod nanotrak;
pub(super) mod pdxc;
pub(super) mod piezo;
pub(super) mod quad;
pub(super) mod tec;

mod part;

pub(super) use part::Part;

pub use gauge::StrainGauge;
pub use inertial::InertialMotor;
pub use laser::Laser;
pub use leadscrew_protocol::apt::photonics::laser::LaserStatus;
pub use leadscrew_protocol::apt::photonics::nanotrak::{NanoTrakStatus, TrackedAxes};
pub use leadscrew_protocol::apt::photonics::quad::QuadMode;
pub use nanotrak::{Alignment, NanoTrak, XyScan};
pub use piezo::Piezo;
pub use quad::{Beam, QuadDetector};
pub use tec::{Tec, Temperature};
