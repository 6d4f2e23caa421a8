//! What a unit is built with, as the simulator's options choose it.

use leadscrew_protocol::apt::{Frame, MOTHERBOARD, Model, UNIT, bay, rows};
use leadscrew_protocol::{Options, text};

use super::accessories::{flipper, solenoid};
use super::connectors::Connectors;
use super::node::{Behaviour, Node};
use super::{motor, paddles, photonics};
use crate::board::Board;
use crate::{Error, Result};

const RACK: Kind = Kind { models: &["mmr601"], fit: fit_rack };
const MODULES: [&str; 5] = ["mst601", "mst602", "mpz601", "mna601", "empty"];

/// Models that are built from the same behaviours.
pub(super) struct Kind {
    /// Names from `MODELS`, in lower case.
    pub models: &'static [&'static str],
    /// Gives behaviours to the blank nodes of a model: one for each bay, or the unit itself. It
    /// may change their identity, and drop nodes to leave bays empty.
    pub fit: fn(&mut Vec<Node>, &Options, &mut Board) -> Result<()>,
}

/// Gives each node a behaviour.
pub(super) fn fit<B: Behaviour + 'static>(nodes: &mut [Node], make: impl Fn() -> B) -> Result<()> {
    nodes.iter_mut().for_each(|node| node.behaviours.push(Box::new(make())));
    Ok(())
}

pub(super) fn kinds() -> impl Iterator<Item = &'static Kind> {
    [motor::KIND, paddles::KIND, RACK, flipper::KIND, solenoid::KIND].iter().chain(photonics::KINDS)
}

/// Builds the nodes of the model `name`, and adds their stages to the board.
pub(super) fn build(name: &str, options: &Options, board: &mut Board) -> Result<Vec<Node>> {
    let kind = kinds().find(|kind| kind.models.contains(&name));
    let (kind, model) = (kind.zip(Model::named(name)))
        .ok_or_else(|| Error::Invalid(format!("`{name}` is not an APT model")))?;
    let mut nodes: Vec<_> = match model.bays {
        0 => vec![Node::new(model, UNIT)],
        bays => (0..bays).map(|index| Node::new(model, bay(index))).collect(),
    };
    (kind.fit)(&mut nodes, options, board)?;
    if model.bays > 0 {
        let mut motherboard = [Node::new(model, MOTHERBOARD)];
        if model.name.starts_with("BBD3") {
            fit(&mut motherboard, Connectors::default)?;
        }
        nodes.extend(motherboard);
    }
    let (lacks, shortens) = (messages(options, "lacks")?, messages(options, "shortens")?);
    for Node { port, .. } in &mut nodes {
        (port.lacks, port.shortens) = (lacks.clone(), shortens.clone());
    }
    let (serial, name) = (options.get("serial")?, options.get::<String>("reports")?);
    let (hardware_version, hub_bay) = (options.get("hardware")?, options.get("hub")?);
    if let Some(Node { port, .. }) = nodes.last_mut() {
        port.info.serial = serial.unwrap_or(port.info.serial);
        port.info.model.0 = name.unwrap_or(port.info.model.0.clone());
        port.info.hardware_version = hardware_version.unwrap_or(port.info.hardware_version);
        port.hub_bay = hub_bay.unwrap_or(port.hub_bay);
        Frame::reply(&port.info, port.address)?;
    }
    Ok(nodes)
}

/// The ids of the messages that an option names, with `+` between them.
fn messages(options: &Options, option: &str) -> Result<Vec<u16>> {
    let id = |name: &str| {
        let unknown = || Error::Invalid(text::unknown("message", name, rows().map(|row| row.name)));
        rows()
            .find(|row| row.name.eq_ignore_ascii_case(name))
            .map(|row| row.code)
            .ok_or_else(unknown)
    };
    options.all(option).into_iter().flat_map(|names| names.split('+')).map(id).collect()
}

/// The MMR601 rack takes modules of several kinds.
fn fit_rack(nodes: &mut Vec<Node>, options: &Options, board: &mut Board) -> Result<()> {
    let modules =
        options.get("modules")?.unwrap_or("mst602+empty+mst601".to_owned()).to_lowercase();
    if modules.split('+').count() > nodes.len() {
        return Err(Error::Invalid(format!("modules: a rack has {} bays", nodes.len())));
    }
    for (bay, name) in std::mem::take(nodes).into_iter().zip(modules.split('+')) {
        if !MODULES.contains(&name) {
            return Err(Error::Invalid(text::unknown("module", name, MODULES)));
        }
        let Some(model) = Model::named(name) else { continue };
        let kind = kinds().find(|kind| kind.models.contains(&name)).unwrap_or(&motor::KIND);
        let mut module = vec![Node::new(model, bay.port.address)];
        (kind.fit)(&mut module, options, board)?;
        nodes.extend(module);
    }
    Ok(())
}
