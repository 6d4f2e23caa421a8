//! The Luigs & Neumann SM1.

mod firmware;
mod motor;

use leadscrew_protocol::sm1::PROTOCOL;

use crate::registry::Family;

pub(crate) static FAMILY: Family = Family {
    protocol: &PROTOCOL,
    models: || vec![("sm1", "Luigs & Neumann SM1 with three motors; devices=1 to 8 changes that")],
    quirks: QUIRKS,
    build: |_, options, board| Ok(Box::new(firmware::Sm1Firmware::new(options, board)?)),
};

/// Each quirk is another reading of a point that the manual leaves open.
const QUIRKS: &[(&str, &str)] = &[
    ("follow-up", "Sends :M after a move and :<ESC> after !<ESC>, as the manual's examples show"),
    ("no-follow-up", "Sends neither, as by default, even with follow-up"),
    ("hasty", "Gives the host only the manual's 100 ms to begin its turn"),
    ("ramp-follow-up", "Sends :M after !RU, as the manual's example shows"),
    ("unasked", "Sends :H when a home run starts, and :E at an end of travel"),
    ("repeat", "Tries a block three times if the host does not confirm it"),
    ("error-blocks", "Follows NAK with the error code, as in #1:F0E"),
    ("internal-codes", "Sends one of F18 to F1D before each answer"),
    ("collide", "Meets one call in four with a call of its own, for an unasked position"),
    ("controller-wins", "Does not give way when both sides call at once"),
    ("busy", "Answers one call in four with NAK"),
    ("lost-ack", "Carries out every command, but leaves out every third ACK"),
    ("mute-absent", "Says ACK and no more for a device that is not there"),
    ("basic-firmware", "Refuses the manual's additional commands: !RU !OX !UX !GX !GY !DX !DY"),
    ("home-blocks", "Refuses moves after a home run, until !HR or !<ESC>"),
    ("printed-status", "Writes status as the manual prints it: with L, without V, as +01.234,49"),
    ("shuffled-status", "Puts the messages of a status in random order"),
    ("odd-position", "Device 2 reports 75 micro steps, of the 50 that there are"),
    ("bare-status", "Leaves the position out of a status"),
];
