//! Selectors, shutters and hardware sequences: starting them, and waiting until they confirm.

use std::sync::Arc;
use std::time::Duration;

use super::Local;
use crate::controller::{OnStop, Session, Station, Step};
use crate::driver::abilities::{Driver, Selectors, Sequencer, Shutters, unsupported};
use crate::error::find;
use crate::rig::backend::{Parts, SequenceAction, ShutterAction};
use crate::rig::route::Planner;
use crate::{ErrorKind, Pending, Quantity, Result};

const POLL: Duration = Duration::from_millis(10);
const SELECTOR_TIMEOUT: Duration = Duration::from_secs(20);
/// How long a wheel or a shutter may go on reporting its old state.
const LAG: Duration = Duration::from_secs(1);

fn selectors(driver: &mut dyn Driver) -> Result<&mut dyn Selectors> {
    driver.selectors().ok_or_else(|| unsupported("controller", "turn a selector"))
}

fn shutters(driver: &mut dyn Driver) -> Result<&mut dyn Shutters> {
    driver.shutters().ok_or_else(|| unsupported("controller", "work a shutter"))
}

fn sequencer(driver: &mut dyn Driver) -> Result<&mut dyn Sequencer> {
    driver.sequencer().ok_or_else(|| unsupported("controller", "run a hardware sequence"))
}

impl Local {
    fn selector(&self, selector: usize) -> Result<(&Arc<Station>, usize)> {
        let info = &self.info.selectors[selector];
        let station = self.station_named(&info.controller)?;
        Ok((
            station,
            find("selector", &info.channel, &station.description.selectors, |own| &own.0)?.0,
        ))
    }

    fn shutter(&self, shutter: usize) -> Result<(&Arc<Station>, usize)> {
        let info = &self.info.shutters[shutter];
        let station = self.station_named(&info.controller)?;
        Ok((station, find("shutter", &info.channel, &station.description.shutters, |own| own)?.0))
    }
}

impl Parts for Local {
    fn slot(&self, selector: usize) -> Result<Option<u32>> {
        let (station, index) = self.selector(selector)?;
        station
            .mailbox
            .read(move |session| session.with_driver(|driver| selectors(driver)?.slot(index)))
            .wait()
    }

    fn start_select(&self, selector: usize, slot: u32) -> Result<Pending<u32>> {
        let (station, index) = self.selector(selector)?;
        let name = format!("selector {}", self.info.selectors[selector].name);
        let mut last_moving = Duration::ZERO;
        Ok(station.mailbox.operate(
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
        let (station, index) = self.shutter(shutter)?;
        station
            .mailbox
            .read(move |session| session.with_driver(|driver| shutters(driver)?.is_open(index)))
            .wait()
    }

    fn start_shutter(&self, shutter: usize, action: ShutterAction) -> Result<Pending<()>> {
        let (station, index) = self.shutter(shutter)?;
        let name = format!("shutter {}", self.info.shutters[shutter].name);
        let (open, exposure) = match action {
            ShutterAction::Set { open } => (open, Duration::ZERO),
            ShutterAction::Expose(time) => (false, time),
        };
        let mut still_to_set = true;
        let pending = station.mailbox.operate(
            &name.clone(),
            OnStop::GoesOn,
            Duration::MAX,
            move |driver, elapsed| {
                let shutters = shutters(driver)?;
                if elapsed.is_zero() && !exposure.is_zero() {
                    still_to_set = !shutters.expose(index, exposure)?;
                    if still_to_set {
                        shutters.set_open(index, true)?;
                    }
                    return Ok(Step::Again(exposure));
                }
                if std::mem::take(&mut still_to_set) {
                    shutters.set_open(index, open)?;
                }
                match shutters.is_open(index)? == open {
                    true => Ok(Step::Done(())),
                    false if elapsed < exposure + LAG => Ok(Step::Again(POLL)),
                    false => Err(ErrorKind::Rejected
                        .error(format!("{name} did not {}", if open { "open" } else { "close" }))),
                }
            },
        );
        // An exposure that is cut short must not leave the light on.
        let mailbox = station.mailbox.clone();
        Ok(pending.map(move |result| {
            if result.is_err() && !exposure.is_zero() {
                let close = move |session: &mut Session| {
                    let _ = session.with_driver(|driver| shutters(driver)?.set_open(index, false));
                };
                mailbox.post(Some(close), true);
            }
            result
        }))
    }

    fn load_sequence(&self, axes: &[usize], points: &[Vec<Quantity>]) -> Result<()> {
        let place = |point: &Vec<Quantity>| {
            axes.iter().zip(point).map(|(axis, to)| self.info.axes[*axis].place(*to)).collect()
        };
        let points = &points.iter().map(place).collect::<Result<Vec<Vec<_>>>>()?;
        let mut needed = self.info.coupled_axes();
        needed.retain(|axis| !axes.contains(axis));
        needed.extend(axes);
        let mut standings = self.survey(&needed, true)?;
        Planner { rig: &self.info, standings: &mut standings }.check_sequence(axes, points)?;

        let bindings: Vec<_> = axes.iter().map(|axis| &self.axes[*axis]).collect();
        let indices: Vec<_> = bindings.iter().map(|axis| axis.index).collect();
        let in_counts = |point: &Vec<f64>| {
            point.iter().zip(&bindings).map(|(value, axis)| axis.info.to_counts(*value)).collect()
        };
        let points: Vec<_> = points.iter().map(in_counts).collect();
        bindings[0]
            .mailbox
            .ask(move |session| {
                session.with_driver(|driver| sequencer(driver)?.load(&indices, &points))
            })
            .wait()
    }

    fn run_sequence(&self, controller: usize, action: SequenceAction) -> Result<usize> {
        let acted = self.stations[controller].mailbox.ask(move |session| {
            session.forget();
            session.with_driver(|driver| match (action, sequencer(driver)?) {
                (SequenceAction::Arm(trigger), sequencer) => sequencer.arm(trigger).map(|()| 0),
                (SequenceAction::Trigger, sequencer) => sequencer.trigger().map(|()| 0),
                (SequenceAction::Pointer, sequencer) => sequencer.pointer(),
                (SequenceAction::Disarm, sequencer) => sequencer.disarm().map(|()| 0),
            })
        });
        acted.wait()
    }
}
