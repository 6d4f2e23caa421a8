//! The photonics channels as instruments, whose actions are those of the typed handles.

use std::sync::Arc;

use leadscrew_protocol::{Fields, Value};

use super::photonics::{NanoTrak, Part, Piezo, StrainGauge, Tec, XyScan};
use super::{ChannelState, Kind, settings};
use crate::driver::handle::{Handle, Host};
use crate::driver::instruments::{NativeInstrument, Starter, duration, nothing, starter};
use crate::{Action, InstrumentKind, Result};

pub fn describe(channels: &[ChannelState]) -> Vec<NativeInstrument> {
    let describe = |(index, channel): (usize, &ChannelState)| {
        let mut own = of_kind(channel.kind)?;
        let alike = |all: &[ChannelState]| all.iter().filter(|c| c.kind == channel.kind).count();
        if alike(channels) > 1 {
            own.name += &alike(&channels[..=index]).to_string();
        }
        let axis = channel.axis.is_some().then_some(index);
        Some(NativeInstrument { axis, index, prefix: Some(settings::prefix(channel)), ..own })
    };
    channels.iter().enumerate().filter_map(describe).collect()
}

fn of_kind(kind: Kind) -> Option<NativeInstrument> {
    let new =
        |name, kind, watched| NativeInstrument { watched, ..NativeInstrument::new(name, kind) };
    Some(match kind {
        Kind::Laser => new(
            "laser",
            InstrumentKind::Laser,
            &[
                "output",
                "power",
                "current",
                "measured_power",
                "measured_current",
                "key",
                "interlock",
            ],
        ),
        Kind::Piezo => NativeInstrument {
            prepare: piezo,
            ..new("piezo", InstrumentKind::Piezo, &["output", "loop"])
        },
        Kind::Gauge => NativeInstrument {
            prepare: gauge,
            ..new("gauge", InstrumentKind::StrainGauge, &["position", "voltage", "force", "signal"])
        },
        Kind::Tec => NativeInstrument {
            prepare: tec,
            ..new(
                "tec",
                InstrumentKind::Tec,
                &[
                    "output",
                    "temperature",
                    "setpoint",
                    "resistance",
                    "resistance_setpoint",
                    "current",
                ],
            )
        },
        Kind::Quad => new(
            "quad",
            InstrumentKind::QuadDetector,
            &["x_diff", "y_diff", "sum", "x_output", "y_output", "mode"],
        ),
        Kind::NanoTrak => NativeInstrument {
            prepare: nanotrak,
            ..new("nanotrak", InstrumentKind::NanoTrak, &["signal", "x", "y", "mode"])
        },
        _ => return None,
    })
}

fn piezo(host: Arc<dyn Host>, channel: usize, action: Action) -> Result<Starter> {
    let piezo = Piezo(Part(Handle::of(host), channel));
    match action {
        Action::Zero => starter(move || piezo.zero(), nothing),
        Action::PlayVolts(wave) => {
            let interval = duration("the interval", wave.interval)?;
            starter(move || piezo.play_volts(&wave.samples, interval, wave.cycles), nothing)
        }
        Action::PlayPositions(wave) => {
            let interval = duration("the interval", wave.interval)?;
            let shares = Vec::from_iter(wave.samples.iter().map(|percent| percent / 100.0));
            starter(move || piezo.play_positions(&shares, interval, wave.cycles), nothing)
        }
        Action::StopWaveform => starter(move || piezo.start_stop_waveform(), nothing),
        other => Err(other.refusal()),
    }
}

fn gauge(host: Arc<dyn Host>, channel: usize, action: Action) -> Result<Starter> {
    let gauge = StrainGauge(Part(Handle::of(host), channel));
    if action == Action::Zero {
        starter(move || gauge.zero(), nothing)
    } else {
        Err(action.refusal())
    }
}

fn tec(host: Arc<dyn Host>, channel: usize, action: Action) -> Result<Starter> {
    let Action::Settle { tolerance, hold, timeout } = action else { return Err(action.refusal()) };
    let (hold, timeout) = (duration("hold", hold)?, duration("timeout", timeout)?);
    let tec = Tec(Part(Handle::of(host), channel));
    starter(move || tec.wait_until_stable(tolerance, hold, timeout), nothing)
}

fn nanotrak(host: Arc<dyn Host>, channel: usize, action: Action) -> Result<Starter> {
    let Action::ScanField = action else { return Err(action.refusal()) };
    let report = |scan: XyScan| {
        let line = |line: &[u8]| Value::List(line.iter().map(|at| i64::from(*at).into()).collect());
        let intensity = Value::List(scan.intensity.iter().map(|own| line(own)).collect());
        Fields::new().with("intensity", intensity).with("full_scale", scan.full_scale)
    };
    starter(move || NanoTrak(Part(Handle::of(host), channel)).scan(), report)
}
