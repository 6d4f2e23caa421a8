//! The MMR601 rack, whose modules may be of any kind.

use leadscrew_protocol::apt::Model;
use leadscrew_protocol::{Options, text};

use super::card::Card;
use super::{Kind, kinds, motor};
use crate::board::Board;
use crate::{Error, Result};

pub(super) const KIND: Kind = Kind { models: &["mmr601"], fit };

const MODULES: [&str; 5] = ["mst601", "mst602", "mpz601", "mna601", "empty"];

fn fit(cards: &mut Vec<Card>, options: &Options, board: &mut Board) -> Result<()> {
    let modules =
        options.get("modules")?.unwrap_or("mst602+empty+mst601".to_owned()).to_lowercase();
    if modules.split('+').count() > cards.len() {
        return Err(Error::Invalid(format!("modules: a rack has {} bays", cards.len())));
    }
    for (bay, name) in std::mem::take(cards).into_iter().zip(modules.split('+')) {
        if !MODULES.contains(&name) {
            return Err(Error::Invalid(text::unknown("module", name, MODULES)));
        }
        let Some(model) = Model::named(name) else { continue };
        let kind = kinds().find(|kind| kind.models.contains(&name)).unwrap_or(&motor::KIND);
        let mut module = vec![Card::new(model, bay.port.address)];
        (kind.fit)(&mut module, options, board)?;
        cards.extend(module);
    }
    Ok(())
}
