//! `[instruments]`, which names them. Those that it leaves out stay, so that no laser is hidden.

use super::channel;
use crate::controller::Worker;
use crate::files::Node;
use crate::{InstrumentInfo, InstrumentKind, Result, RigInfo};

pub(super) fn resolve<'a>(
    entries: &[Node<'a>],
    workers: &[Worker],
    rig: &RigInfo,
    worker: &impl Fn(Node<'a>) -> Result<&'a Worker>,
) -> Result<Vec<InstrumentInfo>> {
    let is_same = |a: &InstrumentInfo, b: &InstrumentInfo| {
        a.controller == b.controller && a.channel == b.channel
    };
    let mut all: Vec<InstrumentInfo> = Vec::new();
    for &node in entries {
        let worker = worker(node)?;
        let mut own = worker.instruments(rig);
        if own.is_empty() {
            let model = &worker.info.model;
            return Err(
                node.error(format!("the {model} has no instrument, or its axis is not listed"))
            );
        }
        // Nearly every controller has I/O lines, so they are meant only where that is said.
        if own.len() > 1 && node.get("channel").is_none() && !node.key.eq_ignore_ascii_case("io") {
            own.retain(|own| own.kind != InstrumentKind::IoLines);
        }
        // The channel of a piezo's axis will do too.
        let given = node.read("channel", Node::text)?.map(|number| format!("piezo{number}"));
        let index = own.iter().position(|own| Some(&own.name) == given.as_ref());
        let index = index.map_or_else(|| channel(node, "instrument", &own, |own| &own.name), Ok)?;
        let mut own = own.swap_remove(index);
        if rig.axis(node.key).is_ok_and(|axis| Some(&axis.name) != own.axis.as_ref()) {
            return Err(node.error("an axis that it does not drive has this name; choose another"));
        }
        if let Some(twin) = all.iter().find(|other| is_same(other, &own)) {
            return Err(node.error(format!("it is the same instrument as {}", twin.name)));
        }
        if own.kind == InstrumentKind::IoLines {
            own.watched = own.settings.clone();
        }
        all.push(InstrumentInfo { name: node.key.to_owned(), ..own });
    }
    for mut own in Worker::own_instruments(workers, rig) {
        if all.iter().any(|other| is_same(other, &own)) {
            continue;
        }
        while all.iter().any(|other| other.name.eq_ignore_ascii_case(&own.name)) {
            own.name = format!("{}-{}", own.controller, own.name);
        }
        all.push(own);
    }
    Ok(all)
}
