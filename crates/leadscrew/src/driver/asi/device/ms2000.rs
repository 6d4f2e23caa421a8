//! The MS-2000's typed API.

use std::time::Duration;

use leadscrew_protocol::asi::ascii::{Firmware, InputMode, Letter, MoveRelative, Stack, StackMode};
use leadscrew_protocol::asi::{Framing, Module, Packet};
use leadscrew_protocol::declare::Command;

use super::Model;
use crate::driver::abilities::Sequencer;
use crate::driver::asi::driver::AsiDriver;
use crate::driver::handle::{Handle, Step};
use crate::{Consent, ErrorKind, Pending, Quantity, Result, Trigger, Unit};

const POLL: Duration = Duration::from_millis(10);

/// An ASI MS-2000.
///
/// Commands carry the controller's own units. The binary ones work whichever format the address
/// chose, since the driver switches as needed.
#[derive(Debug, Clone)]
pub struct Ms2000(Handle<AsiDriver>);

/// Positions that the controller sent by itself, in TTL input mode 5.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The time since the pulse that started the reports.
    pub time: Duration,
    /// The axes of the ring buffer's mask, in the units of `WHERE`.
    pub positions: Vec<f64>,
}

impl_device!(Ms2000, "ASI MS-2000", Model::Ms2000);

fn in_counts(length: Quantity) -> Result<f64> {
    match length.unit {
        Unit::Counts => length.in_unit(Unit::Counts),
        _ => Ok(length.in_unit(Unit::Nanometre)? / 100.0),
    }
}

impl Ms2000 {
    /// The axes and the optional modules.
    pub fn firmware(&self) -> Result<Firmware> {
        self.0.call(|asi| Ok(asi.firmware.clone()))
    }

    /// Sends a command and returns its reply. One that can ruin something is refused.
    pub fn call<C: Command<Dialect: Framing>>(&self, command: C) -> Result<C::Reply> {
        self.call_with(command, Consent::Withheld)
    }

    /// Like [`call`](Self::call), with a say on commands that wipe settings or shut the unit down.
    pub fn call_with<C: Command<Dialect: Framing>>(
        &self,
        command: C,
        consent: Consent,
    ) -> Result<C::Reply> {
        let packet = Packet::new(&command)?;
        self.0.call(move |asi| asi.send_raw(&packet, consent, Packet::reply::<C>))
    }

    /// Sends a command that starts something long, such as
    /// [`ToggleScan`](crate::protocol::asi::ascii::ToggleScan). It is done when the controller is idle
    /// again, which says nothing of where the axes are. A cancel, a stop or the timeout halts it.
    pub fn start<C: Command<Dialect: Framing>>(
        &self,
        command: C,
        timeout: Duration,
    ) -> Pending<()> {
        let mut unsent = Some(Packet::new(&command));
        self.0.operate(C::ROW.name, timeout, move |asi, _| match unsent.take().transpose()? {
            // Sent to a controller that is scanning, `SCAN` would stop it instead.
            Some(_) if asi.is_busy()? => {
                Err(ErrorKind::Busy.error("the stage is still moving; wait for it, or stop it"))
            }
            Some(packet) => asi
                .send_raw(&packet, Consent::Withheld, Packet::reply::<C>)
                .map(|_| Step::Again(POLL)),
            None => Ok(if asi.is_busy()? { Step::Again(POLL) } else { Step::Done(()) }),
        })
    }

    /// Arms a focus stack of `slices` slices, `step` apart and centred on where Z stands at the
    /// first trigger. After `timeout` with no trigger it starts again from the first slice.
    /// Both the TTL input and [`trigger`](Self::trigger) step it.
    pub fn arm_stack(
        &self,
        step: Quantity,
        slices: u16,
        mode: StackMode,
        timeout: Duration,
    ) -> Result<()> {
        let step = in_counts(step)?;
        let timeout = u16::try_from(timeout.as_millis()).unwrap_or(u16::MAX);
        if slices == 0 {
            return Err(ErrorKind::Invalid.error("a stack needs at least one slice"));
        }
        self.0.call(move |asi| {
            asi.require(0, Module::TtlInput, "a stack")?;
            asi.refresh()?;
            let step = asi.in_units([(asi.index(&Letter::Z.name())?, step)]).0[0].1;
            let (step, slices, mode) = (step.into(), slices.into(), mode.into());
            asi.ask(&Stack { step, slices, mode, timeout: timeout.into() })?;
            asi.arm_input(vec![0], InputMode::Stack, Trigger::Ttl)
        })
    }

    /// Starts one step by these distances, which is how the controller learns them, and arms it to
    /// repeat that step at each trigger. Each step is rounded to encoder counts, so errors add up.
    pub fn arm_steps(&self, distances: &[(&str, Quantity)], trigger: Trigger) -> Result<()> {
        let named = distances.iter().map(|(axis, by)| Ok((axis.to_string(), in_counts(*by)?)));
        let named: Vec<_> = named.collect::<Result<_>>()?;
        self.0.call(move |asi| {
            asi.require(0, Module::TtlInput, "a repeated step")?;
            asi.refresh()?;
            let mut steps: Vec<_> = (0..asi.motors.len()).map(|axis| (axis, 0.0)).collect();
            for (axis, by) in named {
                steps[asi.index(&axis)?].1 = by;
            }
            let packet = Packet::new(&MoveRelative { axes: asi.in_units(steps) })?;
            asi.send_raw(&packet, Consent::Withheld, Packet::reply::<MoveRelative>)?;
            asi.arm_input(vec![0], InputMode::RepeatMove, trigger)
        })
    }

    /// Triggers what is armed. If the reply is lost, the outcome is reported as unknown.
    pub fn trigger(&self) -> Result<()> {
        self.0.call(Sequencer::trigger)
    }

    /// Has the controller ignore triggers.
    pub fn disarm(&self) -> Result<()> {
        self.0.call(Sequencer::disarm)
    }

    /// Takes the position reports that have come. Only the latest 4096 are kept.
    pub fn take_reports(&self) -> Result<Vec<Report>> {
        let read = |line: String| {
            let mut words = line.split_ascii_whitespace();
            let time = Duration::from_millis(words.next()?.parse().ok()?);
            Some(Report { time, positions: words.map(|w| w.parse().ok()).collect::<Option<_>>()? })
        };
        self.0.call(move |asi| Ok(asi.line.reports.drain(..).filter_map(read).collect()))
    }
}
