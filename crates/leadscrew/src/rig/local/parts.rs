//! Selectors, shutters and hardware sequences: starting them, and waiting until they confirm.

use std::sync::Arc;
use std::time::Duration;

use super::{Local, Perform, Start};
use crate::ErrorKind::Invalid;
use crate::call::{self, SequenceAction};
use crate::controller::{LAG, POLL, Session, Worker};
use crate::driver::abilities::{Driver, Selectors, shutters, unsupported};
use crate::driver::handle::{OnStop, Step};
use crate::error::find;
use crate::{ErrorKind, Pending, Result, SelectorInfo, parse_duration};

const SELECTOR_TIMEOUT: Duration = Duration::from_secs(20);

fn selectors(driver: &mut dyn Driver) -> Result<&mut dyn Selectors> {
    driver.selectors().ok_or_else(|| unsupported("controller", "turn a selector"))
}

impl Local {
    /// Waits until a shutter's controller has begun all that it was asked for so far.
    pub(in crate::rig) fn catch_up(&self, shutter: &str) -> Result<()> {
        self.shutter(shutter)?.1.mailbox.ask(|_| Ok(())).wait()
    }

    /// A selector, its controller, and its index there.
    fn selector(&self, name: &str) -> Result<(&SelectorInfo, &Arc<Worker>, usize)> {
        let (_, info) = find("selector", name, &self.info().selectors, |part| &part.name)?;
        let worker = self.worker(&info.controller)?;
        let own = find("selector", &info.channel, &worker.description.selectors, |own| &own.0)?;
        Ok((info, worker, own.0))
    }

    /// What messages call a shutter, its controller, and its index there.
    fn shutter(&self, name: &str) -> Result<(String, &Arc<Worker>, usize)> {
        let (_, info) = find("shutter", name, &self.info().shutters, |part| &part.name)?;
        let worker = self.worker(&info.controller)?;
        let own = find("shutter", &info.channel, &worker.description.shutters, |own| own)?;
        Ok((format!("shutter {}", info.name), worker, own.0))
    }
}

impl Perform for call::ReadSlot {
    fn perform(self, rig: &Arc<Local>) -> Result<Option<u32>> {
        let (_, worker, index) = rig.selector(&self.selector)?;
        worker
            .mailbox
            .read(move |session| session.with_driver(|driver| selectors(driver)?.slot(index)))
            .wait()
    }
}

impl Start for call::Select {
    fn start(self, rig: &Arc<Local>) -> Result<Pending<u32>> {
        let (SelectorInfo { name, slots, .. }, worker, index) = rig.selector(&self.selector)?;
        let (name, slot) = (format!("selector {name}"), self.slot);
        if !(1..=*slots).contains(&slot) {
            return Err(Invalid.error(format!("{name} has slots 1 to {slots}, not {slot}")));
        }
        let mut last_moving = Duration::ZERO;
        Ok(worker.mailbox.operate(
            &name.clone(),
            OnStop::NeverStarts,
            SELECTOR_TIMEOUT,
            move |driver, elapsed| {
                if elapsed.is_zero() {
                    selectors(driver)?.select(index, slot)?;
                }
                match selectors(driver)?.slot(index)? {
                    Some(found) if found == slot => return Ok(Step::Done(slot)),
                    Some(found) if elapsed > last_moving + LAG => {
                        return Err(ErrorKind::OffTarget
                            .error(format!("{name} came to rest at slot {found}, not {slot}")));
                    }
                    Some(_) => {}
                    None => last_moving = elapsed,
                }
                Ok(Step::Again(POLL))
            },
        ))
    }
}

impl Perform for call::IsOpen {
    fn perform(self, rig: &Arc<Local>) -> Result<bool> {
        let (_, worker, index) = rig.shutter(&self.shutter)?;
        let read = move |driver: &mut dyn Driver| shutters(driver)?.is_open(index);
        worker.mailbox.read(move |session| session.with_driver(read)).wait()
    }
}

impl Perform for call::SetOpen {
    fn perform(self, rig: &Arc<Local>) -> Result<()> {
        let ((name, worker, index), open) = (rig.shutter(&self.shutter)?, self.open);
        let note = if open { Session::leave_open } else { Session::end_exposure };
        worker.mailbox.post(Some(move |session: &mut Session| note(session, index)), false);
        let what = name.clone();
        let set =
            worker.mailbox.operate(&what, OnStop::GoesOn, Duration::MAX, move |driver, elapsed| {
                let shutters = shutters(driver)?;
                if elapsed.is_zero() {
                    shutters.set_open(index, open)?;
                }
                match shutters.is_open(index)? == open {
                    true => Ok(Step::Done(())),
                    false if elapsed < LAG => Ok(Step::Again(POLL)),
                    false => Err(ErrorKind::Rejected
                        .error(format!("{name} did not {}", if open { "open" } else { "close" }))),
                }
            });
        set.wait()
    }
}

impl Start for call::Expose {
    fn start(self, rig: &Arc<Local>) -> Result<Pending<()>> {
        let (name, worker, index) = rig.shutter(&self.shutter)?;
        let time = parse_duration(&self.time)?;
        if time.is_zero() || time > Duration::from_secs(86_400) {
            return Err(Invalid.error("an exposure must be longer than zero, and at most a day"));
        }
        Ok(worker.mailbox.expose(&name, index, time))
    }
}

impl Perform for call::LoadSequence {
    fn perform(self, rig: &Arc<Local>) -> Result<()> {
        let axes = rig.info().axis_indices(self.axes)?;
        axes.iter().try_for_each(|axis| rig.info().require_real(*axis, "step").map(drop))?;
        let infos = Vec::from_iter(axes.iter().map(|axis| &rig.info().axes[*axis]));
        let controller = match infos.first() {
            Some(first) if infos.iter().all(|axis| axis.controller == first.controller) => {
                &rig.worker(&first.controller)?.info
            }
            _ => return Err(Invalid.error("a hardware sequence needs axes of one controller")),
        };
        let (most, count) = (controller.sequence_capacity, self.points.len());
        if most == 0 {
            return Err(unsupported(&controller.model, "run a hardware sequence"));
        } else if !(1..=most).contains(&count) {
            let why = format!("a hardware sequence holds 1 to {most} points, not {count}");
            return Err(Invalid.error(why));
        } else if self.points.iter().any(|point| point.len() != infos.len()) {
            let why = format!("each point needs {} positions, one for each axis", infos.len());
            return Err(Invalid.error(why));
        }
        let place = |point: &Vec<String>| {
            infos.iter().zip(point).map(|(axis, to)| axis.place(axis.parse(to)?)).collect()
        };
        rig.gate().load_sequence(&axes, self.points.iter().map(place).collect::<Result<_>>()?)
    }
}

impl Perform for call::WorkSequence {
    fn perform(self, rig: &Arc<Local>) -> Result<Option<usize>> {
        let Worker { info, mailbox, .. } = &**rig.worker(&self.controller)?;
        match self.action {
            SequenceAction::Arm(trigger) => rig.gate().arm_sequence(&info.name, trigger)?,
            SequenceAction::Trigger => rig.gate().trigger_sequence(&info.name)?,
            SequenceAction::Disarm => mailbox.ask(Session::disarm_sequence).wait()?,
            SequenceAction::Pointer => {
                let read = mailbox.read(|session| session.sequencer(|held| held.pointer()));
                return read.wait().map(Some);
            }
        }
        Ok(None)
    }
}
