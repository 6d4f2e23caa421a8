//! The server's calls by name. This process carries them out through its own rig, so that they act
//! alike whether that is local or remote.

use std::sync::{Arc, mpsc};

use leadscrew::call::{
    AnyCall, Route, RunSummary, ScanRequest, ScanSummary, Socket, Stateful, Urgent,
};
use leadscrew::{Axis, Quantity, Result, Rig};
use serde_json::Value as Json;

use crate::handles::OpenRig;
use crate::job::{EachAxis, Job, Threaded, done};
use crate::status::{Failure, LEADSCREW_UNSUPPORTED, Outcome};

/// A call that takes only a few exchanges is over when this returns.
pub fn start(open: &OpenRig, name: &str, params: Outcome<String>) -> Outcome<Job> {
    let rig = &open.rig;
    let call = match parse(rig, name, params) {
        Err(mistake) if name == "stop" => return stop(open, Err(mistake)),
        Err(mistake) if name == "lights_off" => {
            lights_off(open).wait()?;
            return Err(mistake.within("the lights were put out"));
        }
        call => call?,
    };
    Ok(match call {
        AnyCall::Brief(call) => done(call.perform(rig)?),
        AnyCall::Lasting(call) => Arc::new(call.start(rig)?),
        AnyCall::Urgent(Urgent::Stop(call)) => stop(open, Ok(call.axes.unwrap_or_default()))?,
        AnyCall::Urgent(Urgent::LightsOff(_)) => lights_off(open),
        AnyCall::Stateful(Stateful::LoadSequence(call)) => done(rig.ask(*call)?),
        AnyCall::Stateful(Stateful::WorkSequence(call)) => done(rig.ask(*call)?),
        AnyCall::Stateful(Stateful::ReadList(call)) => done(call.read()?),
        AnyCall::Stateful(Stateful::RunList(call)) => run(rig, call.route)?,
        AnyCall::Stateful(Stateful::RunScan(call)) => scan(rig, call.scan)?,
        AnyCall::Socket(Socket::Jog(call)) => {
            let axis = rig.axis(&call.axis)?;
            jog(&axis, Quantity::parse_speed(&call.speed, axis.info().default_unit)?)?
        }
        AnyCall::Socket(Socket::ClaimAxes(call)) => {
            let (claim, (release, released)) = (rig.claim(call.axes)?, mpsc::channel());
            let hold = move || {
                _ = released.recv();
                drop(claim);
                Ok(())
            };
            Threaded::start(false, move || _ = release.send(()), hold)
        }
        AnyCall::Stateful(_) | AnyCall::Socket(_) => {
            let why = format!(
                "`{name}` is about a server's own state, so only its HTTP API has it; here, use \
                 `status` and jobs"
            );
            return Err(Failure::new(LEADSCREW_UNSUPPORTED, why));
        }
    })
}

fn parse(rig: &Rig, name: &str, params: Outcome<String>) -> Outcome<AnyCall> {
    let mut params = match params?.trim() {
        "" => Json::Null,
        text => serde_json::from_str(text)
            .map_err(|why| Failure::invalid(format!("`params` is not JSON: {why}")))?,
    };
    // Conforming reads the server's whole description into memory, which a stop should not wait for.
    let call = AnyCall::on_rig(rig, name, params.clone()).or_else(|_| {
        leadscrew_server::conform(name, &mut params);
        AnyCall::on_rig(rig, name, params)
    });
    Ok(call.map_err(|error| error.within(name))?)
}

/// With no axes, stops everything. So does a stop with a mistake, which it then reports.
pub fn stop(open: &OpenRig, axes: Outcome<Vec<String>>) -> Outcome<Job> {
    open.end_steps();
    let find = |names: Vec<String>| names.iter().map(|name| Ok(open.rig.axis(name)?)).collect();
    match axes.and_then::<Vec<Axis>, _>(find) {
        Ok(axes) if axes.is_empty() => Ok(Arc::new(open.rig.start_stop())),
        Ok(axes) => {
            let each = axes.iter().map(|axis| (axis.name().to_owned(), axis.start_stop()));
            Ok(Arc::new(EachAxis(each.collect())))
        }
        Err(mistake) => {
            open.rig.stop()?;
            Err(mistake.within("everything was stopped"))
        }
    }
}

/// A run or a scan would light them again.
pub fn lights_off(open: &OpenRig) -> Job {
    open.end_steps();
    Arc::new(open.rig.start_lights_off())
}

pub fn jog(axis: &Axis, speed: Quantity) -> Result<Job> {
    Ok(Arc::new(EachAxis(vec![(axis.name().to_owned(), axis.jog(speed)?)])))
}

fn run(rig: &Rig, route: Route) -> Result<Job> {
    let ((run, forecast), rig) = (route.plan(rig)?, rig.clone());
    let (stopper, start) = (run.stopper(), rig.now());
    let visit_all = move || {
        run.execute(|_| Ok(()))?;
        Ok(RunSummary { forecast, seconds: (rig.now() - start).as_secs_f64() })
    };
    Ok(Threaded::start(true, move || stopper.stop(), visit_all))
}

fn scan(rig: &Rig, request: ScanRequest) -> Result<Job> {
    let ((scan, forecast), rig) = (request.plan(rig)?, rig.clone());
    let (stopper, start) = (scan.stopper(), rig.now());
    let visit_all = move || {
        let table = scan.execute(|_| Ok(()))?;
        let summary = RunSummary { forecast, seconds: (rig.now() - start).as_secs_f64() };
        Ok(ScanSummary { summary, table: (&table).into() })
    };
    Ok(Threaded::start(true, move || stopper.stop(), visit_all))
}
