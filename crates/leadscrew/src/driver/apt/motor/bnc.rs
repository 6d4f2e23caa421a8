//! The BNC connectors of a BBD30x. Its motherboard joins each to a channel's trigger output, or leaves it
//! an input.

use leadscrew_protocol::apt::MOTHERBOARD;
use leadscrew_protocol::apt::motor::*;

use crate::Result;
use crate::driver::apt::{Channel, List};
use crate::driver::reread::twice;
use crate::driver::settings::Measure;

/// Only a BBD303 has the last.
const PORTS: &[&str] = &["none", "bnc1", "bnc2", "bnc3"];

fn count(model: &str) -> u8 {
    if model == "BBD303" { 3 } else { 2 }
}

/// The connectors that carry the channel's trigger output.
pub fn carriers(chan: &mut Channel) -> Result<Vec<u8>> {
    let mut ports = Vec::new();
    for port in 1..=count(chan.model) {
        let set = twice(|| chan.line.ask(&ReqBncConfig { channel: 1, port }, MOTHERBOARD))?;
        let is_own = (set.mode, set.out_source) == (BncMode::Output, chan.bay_number());
        ports.extend(is_own.then_some(port));
    }
    Ok(ports)
}

fn route(chan: &mut Channel, word: String) -> Result<()> {
    let wanted = PORTS.iter().position(|own| *own == word).unwrap_or(0) as u8;
    for port in carriers(chan)?.into_iter().filter(|port| *port != wanted) {
        let input = BncConfig { port: port.into(), mode: BncMode::Input, out_source: 0 };
        chan.line.tell(&SetBncConfig(input), MOTHERBOARD)?;
    }
    if wanted == 0 {
        return Ok(());
    }
    let output =
        BncConfig { port: wanted.into(), mode: BncMode::Output, out_source: chan.bay_number() };
    chan.line.tell(&SetBncConfig(output), MOTHERBOARD)
}

pub(super) fn settings(list: &mut List) {
    if !list.knows::<SetChannelTriggers>() {
        return;
    }
    let get = |chan: &mut Channel| {
        Ok(PORTS[carriers(chan)?.first().map_or(0, |port| usize::from(*port))].to_owned())
    };
    let ports = &PORTS[..=count(list.channel.model).into()];
    list.parameter(
        "bnc_out",
        "The connector of its trigger output",
        Measure::Choice(ports),
        get,
        route,
    )
    .hazard("an output that is wired to another output can destroy either");
    let inputs = &["disabled", "input", "move_by", "move_to", "home", "stop"];
    let outputs = &[
        "output",
        "in_motion",
        "at_speed",
        "pulses_forward",
        "pulses_reverse",
        "pulses_both",
        "forward_limit",
        "reverse_limit",
        "either_limit",
    ];
    list.fields_of::<SetChannelTriggers>()
        .choice("bnc_out_mode", "out_mode", "What that output shows", outputs)
        .choice("bnc_out_polarity", "out_polarity", "Its active level", &["high", "low"])
        .choice("bnc_in", "in_source", "The connector of its trigger input", PORTS)
        .choice("bnc_in_mode", "in_mode", "What that input starts", inputs)
        .choice("bnc_in_polarity", "in_polarity", "Its active level", &["high", "low"]);
}
