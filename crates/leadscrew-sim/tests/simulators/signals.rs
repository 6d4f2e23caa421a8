//! The log of pulses and gates. Their times are worked out from the trapezoid.

use std::sync::{Arc, Mutex};

use leadscrew_sim::EventKind::{self, GateOff, GateOn, Pulse, Rest, Start};
use leadscrew_sim::Simulator;

use crate::common::talk;

/// Each event after the last start that `bytes` cause, with its microseconds since that start.
fn log(model: &str, bytes: &[&[u8]]) -> Vec<(EventKind, i64, i64)> {
    let (sim, events) = (Simulator::new(model).unwrap(), Arc::new(Mutex::new(Vec::new())));
    let heard = events.clone();
    sim.observe(move |event| heard.lock().unwrap().push(event.clone()));
    bytes.iter().for_each(|bytes| drop(talk(&sim, bytes, 60.0)));
    let events = events.lock().unwrap();
    let start = events.iter().rposition(|event| event.event == Start).unwrap();
    let since = |t: f64| ((t - events[start].t) * 1e6).round() as i64;
    events[start + 1..].iter().map(|event| (event.event, since(event.t), event.counts)).collect()
}

/// At 2 mm/s a ramp takes 0.1 s and 0.1 mm.
#[test]
fn an_ms2000_pulses_along_a_scan_while_it_counts_its_encoder() {
    let scan = |options: &str, mode: &str, line: &str| {
        let set_up = format!("S X=2\rSCAN X=1 Y=0 Z=0 F=0\rSCANV Z=1 F=2\rTTL X={mode}\r");
        log(&format!("ms2000,{options}"), &[set_up.as_bytes(), line.as_bytes(), b"SCAN\r"])
    };
    let pulses = [(Pulse, 150_000, 10_000), (Pulse, 275_000, 12_500), (Pulse, 400_000, 15_000)];
    let line = "SCANR X=1 Y=1.5 Z=25000\r";
    assert_eq!(scan("", "1", line), [&pulses[..], &[(Rest, 550_000, 17_000)]].concat());
    assert_eq!(scan("", "1", "SCANR X=1 Z=25000 F=2\r")[..2], pulses[..2]);
    assert_eq!(scan("", "1", "SCANR X=1.5 Y=1 Z=25000\r")[2], (Pulse, 400_000, 10_000));
    assert_eq!(scan("", "0", line), [(Rest, 550_000, 17_000)]);
    assert_eq!(scan("without=encoder-pulses", "1", line), [(Rest, 550_000, 17_000)]);
    assert_eq!(scan("fault=retraces", "1", line), [(Rest, 550_000, 8000)]);
}

#[test]
fn an_ms2000_gates_the_constant_speed_of_one_axis_and_not_its_wait() {
    let moved = |mode: &str| log("ms2000", &[b"S Y=2\rWT Y=30\r", mode.as_bytes(), b"M Y=10000\r"]);
    let rest = (Rest, 630_000, 10_000);
    assert_eq!(moved("TTL Y=4\r"), [(GateOn, 100_000, 1000), (GateOff, 500_000, 9000), rest]);
    assert_eq!(moved("TTL Y=3\r"), [rest]);
}

#[test]
fn a_k_cube_pulses_at_its_places_and_gates_its_full_speed() {
    let message = |id: [u8; 2], longs: &[i32]| {
        let data = Vec::from_iter(longs.iter().flat_map(|long| long.to_le_bytes()));
        [&id[..], &[data.len() as u8 + 2, 0, 0xD0, 0x01, 0x01, 0x00], &data].concat()
    };
    let ports = b"\x23\x05\x0C\x00\xD0\x01\x01\x00\x0D\x00\x01\x00\x0C\x00\x01\x00\x00\x00";
    let pulses = message([0x26, 0x05], &[40_000, 10_000, 3, 0, 0, 0, 100, 1]);
    let rates = message([0x13, 0x04], &[0, 262, 772_981]);
    let events = log("kdc101", &[&rates, &pulses, ports, &message([0x53, 0x04], &[100_000])]);
    // Rates are in 65536ths of a count, and in the manual's servo cycles.
    let cycle = 2048.0 / 6e6;
    let (speed, acceleration) = (772_981.0 / cycle / 65536.0, 262.0 / cycle / cycle / 65536.0);
    let at = |place: f64| (1e6 * (place / speed + speed / acceleration / 2.0)).round() as i64;
    let kinds = Vec::from_iter(events.iter().map(|event| event.0));
    assert_eq!(kinds, [GateOn, Pulse, Pulse, Pulse, GateOff, Rest]);
    assert_eq!(events[1..4], [40_000, 50_000, 60_000].map(|n| (Pulse, at(n as f64), n)));
    assert_eq!(events[0].1, (1e6 * speed / acceleration).round() as i64);
}
