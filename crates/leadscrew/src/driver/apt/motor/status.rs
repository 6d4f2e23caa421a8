//! Reading a motor's position and status bits.

use leadscrew_protocol::apt::motor::{ReqPosCounter, ReqServoStatus, ReqStatusBits, StatusBits};

use crate::Result;
use crate::driver::apt::Channel;
use crate::driver::support::if_known;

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

pub(super) fn position(chan: &mut Channel) -> Result<f64> {
    Ok(chan.ask(&ReqPosCounter(chan.which()))?.position.into())
}

pub(super) fn read(chan: &mut Channel) -> Result<(f64, StatusBits)> {
    let is_servo = chan.memory.motor.is_servo();
    let both = if is_servo { if_known(chan.ask(&ReqServoStatus(chan.which())))? } else { None };
    let (bits, counts) = match both {
        Some(status) => (status.status_bits, status.position.into()),
        None => (chan.ask(&ReqStatusBits(chan.which()))?.status_bits, position(chan)?),
    };
    chan.memory.motor.power.note(bits, is_servo);
    Ok((counts, bits))
}
