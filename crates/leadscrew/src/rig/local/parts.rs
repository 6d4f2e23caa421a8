//! Selectors, shutters and hardware sequences: starting them, and waiting until they confirm.

use std::sync::Arc;
use std::time::Duration;

use super::Local;
use crate::controller::{LAG, POLL, Session, Worker};
use crate::driver::abilities::{Driver, Selectors, shutters, unsupported};
use crate::driver::handle::{OnStop, Step};
use crate::error::find;
use crate::rig::backend::{Parts, SequenceAction, ShutterAction};
use crate::{ErrorKind, Pending, Quantity, Result};

const SELECTOR_TIMEOUT: Duration = Duration::from_secs(20);

fn selectors(driver: &mut dyn Driver) -> Result<&mut dyn Selectors> {
    driver.selectors().ok_or_else(|| unsupported("controller", "turn a selector"))
}

impl Local {
    fn selector(&self, selector: usize) -> Result<(&Arc<Worker>, usize)> {
        let info = &self.gate.rig.selectors[selector];
        let worker = self.worker_named(&info.controller)?;
        Ok((
            worker,
            find("selector", &info.channel, &worker.description.selectors, |own| &own.0)?.0,
        ))
    }

    fn shutter(&self, shutter: usize) -> Result<(&Arc<Worker>, usize)> {
        let info = &self.gate.rig.shutters[shutter];
        let worker = self.worker_named(&info.controller)?;
        Ok((worker, find("shutter", &info.channel, &worker.description.shutters, |own| own)?.0))
    }
}

impl Parts for Local {
    fn slot(&self, selector: usize) -> Result<Option<u32>> {
        let (worker, index) = self.selector(selector)?;
        worker
            .mailbox
            .read(move |session| session.with_driver(|driver| selectors(driver)?.slot(index)))
            .wait()
    }

    fn start_select(&self, selector: usize, slot: u32) -> Result<Pending<u32>> {
        let (worker, index) = self.selector(selector)?;
        let name = format!("selector {}", self.gate.rig.selectors[selector].name);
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

    fn is_open(&self, shutter: usize) -> Result<bool> {
        let (worker, index) = self.shutter(shutter)?;
        worker
            .mailbox
            .read(move |session| session.with_driver(|driver| shutters(driver)?.is_open(index)))
            .wait()
    }

    fn start_shutter(&self, shutter: usize, action: ShutterAction) -> Result<Pending<()>> {
        let (worker, index) = self.shutter(shutter)?;
        let name = format!("shutter {}", self.gate.rig.shutters[shutter].name);
        let open = match action {
            ShutterAction::Set { open } => open,
            ShutterAction::Expose(time) => return Ok(worker.mailbox.expose(&name, index, time)),
        };
        if open {
            worker
                .mailbox
                .post(Some(move |session: &mut Session| session.leave_open(index)), false);
        }
        let what = name.clone();
        Ok(worker.mailbox.operate(&what, OnStop::GoesOn, Duration::MAX, move |driver, elapsed| {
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
        }))
    }

    fn load_sequence(&self, axes: &[usize], points: &[Vec<Quantity>]) -> Result<()> {
        let place = |point: &Vec<Quantity>| {
            axes.iter().zip(point).map(|(axis, to)| self.gate.rig.axes[*axis].place(*to)).collect()
        };
        self.gate.load_sequence(axes, points.iter().map(place).collect::<Result<_>>()?)
    }

    fn run_sequence(&self, controller: usize, action: SequenceAction) -> Result<usize> {
        let Worker { info, mailbox, .. } = &*self.workers[controller];
        let done = match action {
            SequenceAction::Arm(trigger) => self.gate.arm_sequence(&info.name, trigger),
            SequenceAction::Trigger => self.gate.trigger_sequence(&info.name),
            SequenceAction::Disarm => mailbox.ask(Session::disarm_sequence).wait(),
            SequenceAction::Pointer => {
                return mailbox.read(|session| session.sequencer(|held| held.pointer())).wait();
            }
        };
        done.map(|()| 0)
    }
}
