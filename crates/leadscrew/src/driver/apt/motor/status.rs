//! Reading a motor's position and status bits.

use leadscrew_protocol::apt::motor::{ReqPosCounter, ReqServoStatus, ReqStatusBits, StatusBits};

use crate::Result;
use crate::driver::apt::Card;
use crate::driver::apt::session::optional;

/// Each with whether only a servo has it. Over-current is left out: it is normal while accelerating,
/// and becomes an overload if it lasts.
const FAULTS: [(StatusBits, &str, bool); 6] = [
    (StatusBits::OVERHEATED, "overheated", false),
    (StatusBits::ENCODER_FAULT, "encoder fault", false),
    (StatusBits::COMMUTATION_ERROR, "commutation error, which only a power cycle clears", true),
    (StatusBits::SUPPLY_VOLTAGE_FAULT, "supply voltage too low", true),
    (StatusBits::SUPPLY_CURRENT_FAULT, "supply current too high", true),
    (StatusBits::CURRENT_LIMIT, "overload", true),
];

pub(super) fn fault(bits: StatusBits, is_servo: bool) -> Option<&'static str> {
    let mut faults = FAULTS.into_iter().filter(|(.., of_servos)| is_servo || !of_servos);
    faults.find(|(bit, ..)| bits.contains(*bit)).map(|(_, words, _)| words)
}

pub(super) fn position(card: &mut Card) -> Result<f64> {
    Ok(card.ask(&ReqPosCounter(card.which()))?.position.into())
}

pub(super) fn read(card: &mut Card) -> Result<(f64, StatusBits)> {
    let is_servo = card.memory.motor.is_servo();
    let both = if is_servo { optional(card.ask(&ReqServoStatus(card.which())))? } else { None };
    let (bits, counts) = match both {
        Some(status) => (status.status_bits, status.position.into()),
        None => (card.ask(&ReqStatusBits(card.which()))?.status_bits, position(card)?),
    };
    card.memory.motor.power.note(bits, is_servo);
    Ok((counts, bits))
}
