//! The sweeps of a local rig.

use std::sync::Arc;

use super::{Local, Perform, Start};
use crate::call::{self, SweepForecast};
use crate::rig::sweep::Forecaster;
use crate::{Pending, Result, SweepPlan, Swept};

impl Local {
    /// Checks a sweep and starts it. An error here means that nothing has moved.
    pub(in crate::rig) fn start_sweep(
        &self,
        sweep: &call::SweepRange,
    ) -> Result<(SweepPlan, Pending<Swept>, Forecaster)> {
        let gate = self.gate();
        let laid_out = gate.lay_out(&sweep.resolve(&gate.rig)?)?;
        let (axis, plan) = (gate.rig.axis_index(&sweep.axis)?, laid_out.plan);
        let (swept, forecaster) = gate.start_sweep(laid_out)?;
        self.forecasters.lock().insert(axis, forecaster.clone());
        Ok((plan, swept, forecaster))
    }
}

impl Start for call::SweepAxis {
    fn start(self, rig: &Arc<Local>) -> Result<Pending<Swept>> {
        Ok(rig.start_sweep(&self.sweep)?.1)
    }
}

impl Perform for call::CheckSweep {
    fn perform(self, rig: &Arc<Local>) -> Result<SweepPlan> {
        let gate = rig.gate();
        let laid_out = gate.lay_out(&self.sweep.resolve(&gate.rig)?)?;
        let plan = laid_out.plan;
        gate.check_sweep(laid_out).map(|()| plan)
    }
}

impl Perform for call::ForecastSweep {
    fn perform(self, rig: &Arc<Local>) -> Result<SweepForecast> {
        let forecaster = rig.forecasters.lock().get(&rig.info().axis_index(&self.axis)?).cloned();
        let samples = (self.first..self.first.saturating_add(SweepForecast::MOST))
            .map_while(|index| forecaster.as_ref()?(index));
        Ok(SweepForecast { samples: samples.collect(), now: rig.clock.now().as_secs_f64() })
    }
}
