//! The connectors on the motherboard of a BBD30x. Each keeps what it is told, to no effect.

use std::collections::BTreeMap;

use leadscrew_protocol::apt::Frame;
use leadscrew_protocol::apt::motor::*;
use leadscrew_protocol::apt::photonics::Toggle;

use super::node::{Behaviour, Port};
use crate::board::Board;

#[derive(Default)]
pub(super) struct Connectors {
    bncs: BTreeMap<u16, BncConfig>,
    /// By the output's bit.
    auxiliaries: BTreeMap<u16, AuxConfig>,
    monitors: BTreeMap<u16, MonitorConfig>,
}

impl Behaviour for Connectors {
    fn power_up(&mut self, port: &mut Port, _: &mut Board) {
        let bnc = |port| (port, BncConfig { port, mode: BncMode::Input, out_source: 0 });
        let auxiliary =
            |ports| (ports, AuxConfig { ports, mode: AuxMode::Software, level: Toggle::Off });
        let variable = Monitored::PositionError;
        let monitor =
            |monitor| (monitor, MonitorConfig { monitor, motor: 1, variable, scale: 1, offset: 0 });
        *self = Self {
            bncs: (1..=port.model.bays.max(2).into()).map(bnc).collect(),
            auxiliaries: (0..16).map(|bit| auxiliary(1 << bit)).collect(),
            monitors: (1..=2).map(monitor).collect(),
        };
    }

    fn receive(&mut self, frame: &Frame, port: &mut Port, board: &mut Board) -> bool {
        match frame.read_any() {
            Some(Bbd30x::SetBncConfig(SetBncConfig(set))) => {
                self.bncs.entry(set.port).and_modify(|own| *own = set);
            }
            Some(Bbd30x::SetAuxConfig(SetAuxConfig(set))) => {
                for own in self.auxiliaries.values_mut().filter(|own| own.ports & set.ports != 0) {
                    (own.mode, own.level) = (set.mode, set.level);
                }
            }
            Some(Bbd30x::SetMonitorConfig(SetMonitorConfig(set))) => {
                self.monitors.entry(set.monitor).and_modify(|own| *own = set);
            }
            Some(Bbd30x::ReqBncConfig(asked)) => {
                if let Some(own) = self.bncs.get(&asked.port.into()) {
                    port.reply(&GetBncConfig(own.clone()), board);
                }
            }
            Some(Bbd30x::ReqAuxConfig(asked)) => {
                if let Some(own) = self.auxiliaries.get(&asked.ports.into()) {
                    port.reply(&GetAuxConfig(own.clone()), board);
                }
            }
            Some(Bbd30x::ReqMonitorConfig(asked)) => {
                if let Some(own) = self.monitors.get(&asked.monitor.into()) {
                    port.reply(&GetMonitorConfig(own.clone()), board);
                }
            }
            _ => return false,
        }
        true
    }

    fn update(&mut self, _: &mut Port, _: &mut Board) {}
}
