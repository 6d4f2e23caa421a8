//! Thorlabs APT controllers.
//!
//! The firmware routes each message to a node: a cube, a motherboard or a card in a bay. A node has
//! a [`Port`](node::Port) for the common part, and [`Behaviour`](node::Behaviour)s like a motor.

mod accessories;
mod connectors;
mod firmware;
mod hardware;
mod motor;
mod node;
mod paddles;
mod photonics;
mod settings;

use leadscrew_protocol::apt::{Model, PROTOCOL};

use crate::registry::Family;
use firmware::AptFirmware;

pub(crate) static FAMILY: Family = Family {
    protocol: &PROTOCOL,
    models: || {
        let names = hardware::kinds().flat_map(|kind| kind.models);
        names.filter_map(|&name| Some((name, Model::named(name)?.summary))).collect()
    },
    quirks: &[
        ("split-replies", "Pauses for up to 2 ms at a random byte of each message"),
        ("no-end-message", "Never says that a move or homing has ended"),
        ("short-end-message", "Ends moves with a message that has no data"),
        ("long-end-message", "Ends moves with a message that has 28 bytes of data"),
        ("zero-source", "Leaves the source address of end-of-move messages at 0"),
        ("lagging-status", "Shows the old status bits for 40 ms after a move is ordered"),
        ("stuck-jog-bits", "Keeps both jogging bits set at rest"),
        ("stale-homed-bit", "Keeps the homed bit set while it homes again"),
        ("short-of-target", "Ends each move 2 counts short, as a servo may"),
        ("swapped-addresses", "Swaps the two addresses of every reply"),
        ("manual-addresses", "Keeps to the manual: no zeros from a TDC001, and no cube at 0x11"),
        ("starts-enabled", "Powers a brushless drive up enabled"),
        ("lands-on-target", "Ends a brushless move on its target, not inside its settle window"),
        ("closed-reads-2", "Has a KSC101 say 2 when it is closed, as in the manual"),
        ("zero-leaves-loop-open", "Leaves a benchtop piezo in open loop after zeroing"),
        ("jog-by-mask", "Takes the channel of an inertial motor's jog as 1, 2, 4 or 8"),
        ("stop-spares-jog", "Lets an inertial motor's jog run on after MOT_MOVE_STOP"),
        (
            "one-channel-status",
            "Has a KIM001 or a PDXC2 leave the three other channels out of its status",
        ),
        ("unasked-source", "Makes a piezo report its inputs when it is enabled or disabled"),
    ],
    build: |model, options, board| Ok(Box::new(AptFirmware::new(model, options, board)?)),
};
