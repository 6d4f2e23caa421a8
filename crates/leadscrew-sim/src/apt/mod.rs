//! Thorlabs APT controllers.
//!
//! A [`Unit`] frames and routes messages for its cards. A card is a [`Port`](card::Port), which
//! does what all cards do, and the [`Behaviour`](card::Behaviour)s that make it a motor or a laser.

mod card;
mod flipper;
mod motor;
mod photonics;
mod rack;
mod solenoid;
mod store;
mod unit;

use leadscrew_protocol::Options;
use leadscrew_protocol::apt::{Model, PROTOCOL};

use crate::board::Board;
use crate::firmware::Firmware;
use crate::registry::Family;
use crate::{Error, Result};
use card::{Behaviour, Card};
use unit::Unit;

/// Models that are built from the same behaviours.
struct Kind {
    /// Names from `MODELS`, in lower case.
    models: &'static [&'static str],
    /// Gives behaviours to the blank cards of a model: one for each bay, or the unit itself. It
    /// may change their identity, and drop cards to leave bays empty.
    fit: fn(&mut Vec<Card>, &Options, &mut Board) -> Result<()>,
}

/// Gives each card a behaviour.
fn fit<B: Behaviour + 'static>(cards: &mut [Card], make: impl Fn() -> B) -> Result<()> {
    cards.iter_mut().for_each(|card| card.behaviours.push(Box::new(make())));
    Ok(())
}

fn kinds() -> impl Iterator<Item = &'static Kind> {
    [motor::KIND, rack::KIND, flipper::KIND, solenoid::KIND].iter().chain(photonics::KINDS)
}

pub(crate) static FAMILY: Family = Family {
    protocol: &PROTOCOL,
    models: || {
        let names = kinds().flat_map(|kind| kind.models);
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
        ("unasked-source", "Makes a piezo report its inputs when it is enabled or disabled"),
    ],
    build,
};

fn build(name: &str, options: &Options, board: &mut Board) -> Result<Box<dyn Firmware>> {
    let kind = kinds().find(|kind| kind.models.contains(&name));
    let (kind, model) = (kind.zip(Model::named(name)))
        .ok_or_else(|| Error::Invalid(format!("`{name}` is not an APT model")))?;
    let mut unit = Unit::new(model, options, |cards| (kind.fit)(cards, options, board))?;
    unit.power_up(board);
    if options.get("streaming")?.unwrap_or(false) {
        unit.join_stream(board);
    }
    Ok(Box::new(unit))
}
