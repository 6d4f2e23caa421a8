//! A flipper as a selector, and a solenoid driver as a shutter.

use leadscrew_protocol::apt::general::Switch;
use leadscrew_protocol::apt::motor::*;
use leadscrew_protocol::declare::Command;

use super::channel::to_wire;
use super::{AptDriver, Channel, List, motor};
use crate::driver::abilities::{Selectors, Shutters};
use crate::driver::settings::Measure;
use crate::driver::support::if_known;
use crate::{ErrorKind, Fields, Result};

fn status(chan: &mut Channel) -> Result<StatusBits> {
    Ok(chan.ask(&ReqStatusBits(chan.which()))?.status_bits)
}

impl Selectors for AptDriver {
    fn select(&mut self, _: usize, slot: u32) -> Result<()> {
        let direction = if slot == 1 { Heading::Forward } else { Heading::Reverse };
        self.channel(0).tell(&MoveJog { channel: 1, direction })
    }

    /// The limit bits overlap the moving bit at both ends of a flip.
    fn slot(&mut self, _: usize) -> Result<Option<u32>> {
        let bits = status(&mut self.channel(0))?;
        let slots = [(StatusBits::FORWARD_LIMIT, 1), (StatusBits::REVERSE_LIMIT, 2)];
        let at = slots.into_iter().find(|(bit, _)| bits.contains(*bit)).map(|(_, slot)| slot);
        Ok(at.filter(|_| !bits.contains(StatusBits::MOVING_FORWARD)))
    }
}

pub fn flipper_settings(list: &mut List) {
    let get = |chan: &mut Channel| Ok(f64::from(chan.read::<SetFlipperParams>()?.transit_time));
    // The flipper goes by the second number alone.
    let set = |chan: &mut Channel, millis: f64| {
        let time: i64 = to_wire(millis, 300.0..=2800.0, 1.0, "ms")?;
        let counts = (1e7 * millis.powf(-1.591)).round();
        let both = Fields::new().with("transit_time", time).with("transit_adc", counts);
        let set = chan.changed(SetFlipperParams::ROW, both)?;
        chan.line.send(&set).map(drop)
    };
    list.parameter("transit_time", "How long a flip takes", Measure::Number("ms"), get, set);
    let modes = &["toggle", "go_to_position", "at_position", "in_motion"];
    let signals = &[
        "button",
        "button_inverted",
        "logic",
        "logic_inverted",
        "level",
        "level_inverted",
        "pulse",
        "pulse_inverted",
    ];
    let codes = &[0x01, 0x05, 0x02, 0x06, 0x10, 0x50, 0x20, 0x60];
    let fields = [["mode1", "signal1", "pulse_width1"], ["mode2", "signal2", "pulse_width2"]];
    for (port, [mode, signal, width]) in ["io1", "io2"].into_iter().zip(fields) {
        let summary = "Its signal: a button or logic as an input, a level or pulse as an output";
        list.fields_of::<SetFlipperParams>()
            .choice(&format!("{port}_mode"), mode, "What the connector does", modes)
            .coded(&format!("{port}_signal"), signal, summary, signals, codes)
            .scaled(&format!("{port}_pulse_width"), width, "The length of its pulses", "ms", 1.0);
    }
}

/// Only a KSC101 is known to report its key, and the shutter itself rather than what it was told.
fn has_status(chan: &Channel) -> bool {
    chan.model == "KSC101"
}

fn is_key_on(chan: &mut Channel) -> Result<bool> {
    Ok(status(chan)?.contains(StatusBits::SETTLED))
}

fn is_active(chan: &mut Channel) -> Result<bool> {
    Ok(chan.ask(&ReqSolenoidState(chan.which()))?.state == Switch::On)
}

fn activate(chan: &mut Channel, on: bool) -> Result<()> {
    chan.tell(&SetSolenoidState(SolenoidState { channel: 1, state: on.into() }))?;
    if on && has_status(chan) && !is_active(chan)? && !is_key_on(chan)? {
        return Err(ErrorKind::Interlock.error("the KSC101 cannot open: its key is off"));
    }
    Ok(())
}

/// Ends timed cycles, and any wait for a trigger. A shutter that was opened by hand stays open.
pub fn end_cycles(chan: &mut Channel) -> Result<()> {
    let is_timed = |set: SetOperatingMode| set.mode != SolenoidMode::Manual;
    let off = SetSolenoidState(SolenoidState { channel: 1, state: Switch::Off });
    if if_known(chan.read())?.is_some_and(is_timed) { chan.write(&off) } else { Ok(()) }
}

impl Shutters for AptDriver {
    /// In any other mode, "on" would start a timed cycle or wait for a trigger.
    fn set_open(&mut self, _: usize, open: bool) -> Result<()> {
        let chan = &mut self.channel(0);
        if open {
            chan.tell(&SetOperatingMode(OperatingMode { channel: 1, mode: SolenoidMode::Manual }))?;
        }
        activate(chan, open)
    }

    fn is_open(&mut self, _: usize) -> Result<bool> {
        let chan = &mut self.channel(0);
        match has_status(chan) {
            true => Ok(status(chan)?.contains(StatusBits::FORWARD_LIMIT)),
            false => is_active(chan),
        }
    }
}

pub fn solenoid_settings(list: &mut List) {
    let is_k_cube = list.knows::<SetWheelParams>();
    let modes = &["manual", "single", "auto", "trigger"];
    list.fields_of::<SetOperatingMode>().choice("mode", "mode", "What `active` does", modes);
    let per_ms = if is_k_cube { 1.0 } else { 4.0 };
    list.fields_of::<SetCycleParams>()
        .scaled("on_time", "on_time", "How long a cycle is open", "ms", per_ms)
        .scaled("off_time", "off_time", "How long a cycle is closed", "ms", per_ms)
        .whole("cycles", "cycles", "How many cycles run; 0 is for ever");
    list.fields_of::<SetInterlockMode>()
        .hazard("without its interlock the shutter can open on anyone")
        .switch(
            "needs_interlock",
            "mode",
            "Whether it opens only with its interlock closed",
            [2, 1],
        );
    let summary = "Whether it is open, cycling or awaiting its trigger";
    list.control("active", summary, Measure::Switch, is_active, activate);
    if is_k_cube {
        list.reading("key", "Whether the key is on", Measure::Switch, is_key_on);
        list.fields_of::<SetPortConfig>().polarities();
        motor::display(list);
    }
}
