//! The Compumotor 1810 and 1811, behind the serial bus bridge.

mod card;
mod encoder;
mod firmware;
mod hardware;
mod motor;
mod registers;
mod requests;
mod sequences;
mod signals;
mod stream;

use leadscrew_protocol::compumotor::PROTOCOL;

use crate::registry::Family;
use firmware::CompumotorFirmware;

pub(crate) static FAMILY: Family = Family {
    protocol: &PROTOCOL,
    models: || {
        vec![
            ("1811", "Compumotor 1811 with an encoder, limit and home switches and 0.1 um steps"),
            ("1810", "Compumotor 1810: the same without the encoder"),
        ]
    },
    quirks: &[
        ("fail", "Trips the card's watchdog, which only a reset clears"),
        ("no-card", "Leaves the bridge's bus cycles unacknowledged"),
        ("unwired-limits", "Reads both limit inputs as active, as they are with nothing wired"),
        ("no-version", "Ignores the request for its firmware's version"),
        ("no-home-switch", "Never activates the home input"),
    ],
    build: |model, options, board| Ok(Box::new(CompumotorFirmware::new(model, options, board))),
};
