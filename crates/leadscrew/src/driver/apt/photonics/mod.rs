//! The photonics controllers, in physical units. Each handle comes from
//! [`Rig::device`](crate::Rig::device), and shares its checks with the controller's settings.

mod axes;
mod card;
mod gauge;
mod inertial;
mod laser;
mod list;
mod nanotrak;
mod part;
mod piezo;
mod quad;
mod tec;
mod unit;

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

pub(super) use card::{Card, Channel};
pub(super) use list::settings;

/// Whether `model` is one of the photonics controllers.
pub(super) fn includes(model: &leadscrew_protocol::apt::Model) -> bool {
    Kind::of(model.name).is_some()
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Kind {
    Piezo,
    Gauge,
    Inertial,
    NanoTrak,
    Laser,
    Quad,
    Tec,
}

impl Kind {
    fn of(model: &str) -> Option<Self> {
        Some(match model.get(..3)? {
            "BPC" | "MPZ" | "PPC" | "TPZ" | "KPZ" => Self::Piezo,
            "TSG" | "KSG" => Self::Gauge,
            "TIM" | "KIM" => Self::Inertial,
            "BNT" | "MNA" | "TNA" | "KNA" => Self::NanoTrak,
            "TLS" | "KLS" | "TLD" | "KLD" => Self::Laser,
            "TQD" | "TPA" | "KPA" => Self::Quad,
            "TTC" => Self::Tec,
            _ => return None,
        })
    }
}

/// Makes a wrapper of a [`Part`](part::Part) a [`Device`](crate::Device).
macro_rules! part_device {
    ($name:ident, $kind:expr, $wanted:literal) => {
        impl crate::Device for $name {
            fn attach(controller: &crate::Controller) -> crate::Result<Self> {
                Part::attach(controller, $kind, $wanted).map(Self)
            }
        }
    };
}
use part_device;
