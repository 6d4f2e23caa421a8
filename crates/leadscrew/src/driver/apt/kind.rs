//! The kinds of channel, and where the code for each is.

use leadscrew_protocol::apt::{Drive, Model, motor::AckStatus, photonics as wire};

use super::motion::Mover;
use super::photonics::{gauge, inertial, laser, nanotrak, pdxc, piezo, quad, tec};
use super::{Channel, List, accessories, motor, paddles};
use crate::Result;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Motor,
    Paddle,
    Flipper,
    Solenoid,
    Piezo,
    Gauge,
    Inertial,
    Pdxc,
    NanoTrak,
    Laser,
    Quad,
    Tec,
}

impl Kind {
    /// `None` for a rack, whose cards each have their own.
    pub fn of(model: &Model) -> Option<Self> {
        Some(match (model.drive, model.name.get(..3)?) {
            (Some(Drive::Flipper), _) => Self::Flipper,
            (Some(Drive::Solenoid), _) => Self::Solenoid,
            (Some(_), _) => Self::Motor,
            (_, "MPC") => Self::Paddle,
            (_, "PDX") => Self::Pdxc,
            (_, "BPC" | "MPZ" | "PPC" | "TPZ" | "KPZ" | "KPC") => Self::Piezo,
            (_, "TSG" | "KSG") => Self::Gauge,
            (_, "TIM" | "KIM") => Self::Inertial,
            (_, "BNT" | "MNA" | "TNA" | "KNA") => Self::NanoTrak,
            (_, "TLS" | "KLS" | "TLD" | "KLD") => Self::Laser,
            (_, "TQD" | "TPA" | "KPA") => Self::Quad,
            (_, "TTC") => Self::Tec,
            _ => return None,
        })
    }

    /// How it moves, if it is an axis.
    pub fn mover(self) -> Option<&'static dyn Mover> {
        match self {
            Self::Motor => Some(&motor::MotorAxis),
            Self::Paddle => Some(&paddles::PaddleAxis),
            Self::Pdxc => Some(&pdxc::PdxcAxis),
            Self::Piezo => Some(&piezo::PiezoAxis),
            Self::Inertial => Some(&inertial::InertialAxis),
            _ => None,
        }
    }

    pub fn list_settings(self, list: &mut List) {
        match self {
            Self::Motor => motor::settings(list),
            Self::Paddle => paddles::settings(list),
            Self::Pdxc => pdxc::settings(list),
            Self::Flipper => accessories::flipper_settings(list),
            Self::Solenoid => accessories::solenoid_settings(list),
            Self::Piezo => piezo::settings(list),
            Self::Gauge => gauge::settings(list),
            Self::Inertial => inertial::settings(list),
            Self::NanoTrak => nanotrak::settings(list),
            Self::Laser => laser::settings(list),
            Self::Quad => quad::settings(list),
            Self::Tec => tec::settings(list),
        }
    }
}

/// Tells a card that the host is still listening.
pub fn keep_alive(chan: &mut Channel) -> Result<()> {
    match chan.kind {
        Kind::Motor | Kind::Paddle => chan.tell(&AckStatus),
        Kind::Flipper | Kind::Solenoid | Kind::Pdxc => Ok(()),
        Kind::Piezo | Kind::Gauge => chan.tell(&wire::piezo::AckStatus),
        Kind::Inertial => chan.tell(&wire::inertial::AckStatus),
        Kind::NanoTrak => chan.tell(&wire::nanotrak::AckStatus),
        Kind::Laser if chan.knows::<wire::laser::AckStatus>() => chan.tell(&wire::laser::AckStatus),
        Kind::Laser => chan.tell(&wire::laser::AckDiodeStatus),
        Kind::Quad => chan.tell(&wire::quad::AckStatus),
        Kind::Tec => chan.tell(&wire::tec::AckStatus),
    }
}
