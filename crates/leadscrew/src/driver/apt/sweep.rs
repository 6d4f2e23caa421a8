//! Timing a camera: the position pulses of a K-Cube or a BBD30x, and the output that shows full speed.

use leadscrew_protocol::apt::motor::*;

use super::channel::long;
use super::motor::bnc;
use super::{AptDriver, Channel, Kind};
use crate::Result;
use crate::axis::{Crossing, Timing};
use crate::driver::abilities::unsupported;
use crate::driver::support::if_known;
use crate::driver::sweep::{Outputs, Pulses, Sweeper, Undo, undo};

/// In microseconds, on a port that the user has not set up for pulses.
const PULSE_WIDTH: i32 = 100;
const PULSING: [PortMode; 3] =
    [PortMode::PulsesForward, PortMode::PulsesReverse, PortMode::PulsesBothWays];
/// The bits that say what a brushless controller's output shows.
const SHOWN: BrushlessTrigger = BrushlessTrigger::IN_MOTION
    .union(BrushlessTrigger::MOTION_COMPLETE)
    .union(BrushlessTrigger::AT_MAX_VELOCITY);

/// A channel's triggers as the user has set them.
#[derive(Clone)]
pub enum Triggers {
    KCube(PortConfig, PulseParams),
    /// Those of a BBD30x whose output the user has given a connector.
    Bnc(ChannelTriggers, PulseArming),
    Brushless(BrushlessTrigger),
    /// It has no output that could time a sweep.
    Other,
}

/// A connector is never made an output here, since something may be driving it.
fn has_bnc(chan: &mut Channel) -> Result<bool> {
    let ports =
        if chan.knows::<SetChannelTriggers>() { if_known(bnc::carriers(chan))? } else { None };
    Ok(ports.is_some_and(|ports| !ports.is_empty()))
}

/// The same mode of a K-Cube's port.
fn as_port(mode: TriggerOutput) -> PortMode {
    u16::from(mode).into()
}

/// A BBD30x's output cannot be disabled, so one that software drives counts as free.
fn may_take(mode: TriggerOutput) -> bool {
    let free = [PortMode::Disabled, PortMode::Output, PortMode::AtMaxVelocity];
    free.iter().chain(&PULSING).any(|own| *own == as_port(mode))
}

fn usual_triggers(chan: &mut Channel) -> Result<Triggers> {
    let found = match chan.memory.before_sweep.clone() {
        Some(usual) => Some(usual),
        None if chan.kind != Kind::Motor => None,
        None if chan.knows::<SetPortConfig>() => {
            let both =
                chan.read_twice::<SetPortConfig>()?.zip(chan.read_twice::<SetPulseParams>()?);
            both.map(|(ports, pulses)| Triggers::KCube(ports.0, pulses.0))
        }
        None if has_bnc(chan)? => {
            let set = chan.read_twice::<SetChannelTriggers>()?.filter(|set| may_take(set.out_mode));
            set.zip(chan.read_twice::<SetPulseArming>()?)
                .map(|(set, arming)| Triggers::Bnc(set.0, arming.0))
        }
        None if chan.knows::<SetStageParams>() => {
            chan.read_twice::<SetTrigger>()?.map(|set| Triggers::Brushless(set.mode.into()))
        }
        None => None,
    };
    Ok(found.unwrap_or(Triggers::Other))
}

/// The port that is already set to give this timing, else one that gives pulses, else a free one.
fn choose_port(ports: &PortConfig, timing: Timing) -> Option<usize> {
    let find =
        |modes: &[PortMode]| [ports.mode1, ports.mode2].iter().position(|m| modes.contains(m));
    let gate = find(&[PortMode::AtMaxVelocity]).filter(|_| timing == Timing::Gate);
    gate.or(find(&PULSING)).or(find(&[PortMode::Disabled]))
}

fn pulse_width(modes: &[PortMode], held: i32) -> i32 {
    let is_set_up = modes.iter().any(|mode| PULSING.contains(mode));
    if is_set_up { held.clamp(1, 1_000_000) } else { PULSE_WIDTH }
}

fn pulses_of(width: i32) -> Pulses {
    Pulses { step: 1.0, most_steps: i32::MAX.into(), shortest_period: 2e-6 * f64::from(width) }
}

fn mode_for(crossing: &Crossing) -> PortMode {
    match crossing.timing {
        Timing::Position if crossing.pitch > 0.0 => PortMode::PulsesForward,
        Timing::Position => PortMode::PulsesReverse,
        _ => PortMode::AtMaxVelocity,
    }
}

/// The first place, the interval and the number of the pulses.
fn series(crossing: &Crossing) -> Result<[i32; 3]> {
    let count = long(crossing.pitches as f64 + 1.0, 1)?;
    Ok([long(crossing.first, i32::MIN)?, long(crossing.pitch.abs(), 1)?, count])
}

/// The mode that has a brushless controller's output show full speed, unless it shows something else.
fn with_gate(usual: BrushlessTrigger) -> Option<BrushlessTrigger> {
    let gate = BrushlessTrigger::AT_MAX_VELOCITY;
    match usual.intersects(SHOWN) {
        true => (usual.intersection(SHOWN) == gate).then_some(usual),
        false => Some(usual | gate | BrushlessTrigger::OUTPUT_HIGH),
    }
}

/// Both messages go out for every pass, since either may be what starts the series afresh.
fn arm_k_cube(
    chan: &mut Channel,
    mut ports: PortConfig,
    usual: &PulseParams,
    crossing: &Crossing,
) -> Result<()> {
    let port = choose_port(&ports, crossing.timing);
    let port =
        port.ok_or_else(|| unsupported(chan.model, "time a sweep with both ports in use"))?;
    if crossing.timing == Timing::Position {
        let [start, interval, count] = series(crossing)?;
        // The mode picks one of the two series.
        chan.write(&SetPulseParams(PulseParams {
            channel: usual.channel,
            start_forward: start,
            interval_forward: interval,
            pulses_forward: count,
            start_reverse: start,
            interval_reverse: interval,
            pulses_reverse: count,
            pulse_width: pulse_width(&[ports.mode1, ports.mode2], usual.pulse_width),
            cycles: 1,
        }))?;
    }
    *[&mut ports.mode1, &mut ports.mode2][port] = mode_for(crossing);
    chan.write(&SetPortConfig(ports))
}

fn arm_bnc(chan: &mut Channel, mut set: ChannelTriggers, crossing: &Crossing) -> Result<()> {
    set.pulse_width = pulse_width(&[as_port(set.out_mode)], set.pulse_width);
    (set.out_mode, set.cycles) = (u16::from(mode_for(crossing)).into(), 1);
    if crossing.timing == Timing::Position {
        [set.start_forward, set.interval_forward, set.pulses_forward] = series(crossing)?;
        [set.start_reverse, set.interval_reverse, set.pulses_reverse] = series(crossing)?;
    }
    load_bnc(chan, set, Arming::Armed)
}

/// New positions count only once the pulses have been cancelled and armed again.
fn load_bnc(chan: &mut Channel, set: ChannelTriggers, state: Arming) -> Result<()> {
    let arming = |state| SetPulseArming(PulseArming { channel: 1, state });
    chan.write(&arming(Arming::Cancelled))?;
    let pulse_width = set.pulse_width.clamp(1, 1_000_000);
    chan.write(&SetChannelTriggers(ChannelTriggers { pulse_width, ..set }))?;
    if state == Arming::Armed { chan.write(&arming(state)) } else { Ok(()) }
}

fn restore(chan: &mut Channel, usual: &Triggers) -> Result<()> {
    chan.memory.before_sweep = None;
    match usual {
        Triggers::KCube(ports, pulses) => {
            chan.write(&SetPortConfig(ports.clone()))?;
            // A unit may start with a width of 0, which cannot be sent.
            let pulse_width = pulses.pulse_width.clamp(1, 1_000_000);
            chan.write(&SetPulseParams(PulseParams { pulse_width, ..pulses.clone() }))
        }
        Triggers::Bnc(set, arming) => load_bnc(chan, set.clone(), arming.state),
        Triggers::Brushless(mode) => set_mode(chan, *mode),
        Triggers::Other => Ok(()),
    }
}

fn set_mode(chan: &mut Channel, mode: BrushlessTrigger) -> Result<()> {
    chan.write(&SetTrigger(Trigger { channel: chan.ident, mode: mode.bits() }))
}

impl Sweeper for AptDriver {
    fn outputs(&mut self, axis: usize) -> Result<Outputs> {
        let (pulses, has_gate) = match usual_triggers(&mut self.channel(axis))? {
            Triggers::KCube(ports, pulses) => {
                let pulses =
                    pulses_of(pulse_width(&[ports.mode1, ports.mode2], pulses.pulse_width));
                let has = |timing| choose_port(&ports, timing).is_some();
                (has(Timing::Position).then_some(pulses), has(Timing::Gate))
            }
            Triggers::Bnc(set, _) => {
                (Some(pulses_of(pulse_width(&[as_port(set.out_mode)], set.pulse_width))), true)
            }
            Triggers::Brushless(mode) => (None, with_gate(mode).is_some()),
            Triggers::Other => (None, false),
        };
        Ok(Outputs { pulses, has_gate, ..Outputs::default() })
    }

    fn save(&mut self, axis: usize) -> Result<Undo> {
        let usual = usual_triggers(&mut self.channel(axis))?;
        self.channels[axis].memory.before_sweep = Some(usual.clone());
        Ok(undo(move |unit: &mut Self| restore(&mut unit.channel(axis), &usual)))
    }

    fn arm(&mut self, axis: usize, crossing: &Crossing) -> Result<()> {
        let chan = &mut self.channel(axis);
        match usual_triggers(chan)? {
            Triggers::KCube(ports, pulses) => arm_k_cube(chan, ports, &pulses, crossing),
            Triggers::Bnc(set, _) => arm_bnc(chan, set, crossing),
            Triggers::Brushless(usual) => match with_gate(usual) {
                Some(mode) => set_mode(chan, mode),
                None => Err(unsupported(chan.model, "time a sweep with its output in use")),
            },
            Triggers::Other => Err(unsupported(chan.model, "time a sweep")),
        }
    }
}
