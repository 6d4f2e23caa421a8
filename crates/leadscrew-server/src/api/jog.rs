//! The dead man's switch.

use std::time::Duration;

use leadscrew::{Error, ErrorKind, Pending, Position, Result};
use tokio::sync::oneshot;
use tokio::time::{Instant, sleep_until};

use crate::control::Work;

/// How long a jog outlasts its last `hold`. The rest of the promised 300 ms is for the serial line
/// and for braking.
const LEASE: Duration = Duration::from_millis(150);

/// Lets `jog` run for as long as its client keeps holding it.
pub async fn while_held(jog: Pending<Position>, work: &Work) -> Result<Position> {
    // Awaiting the jog itself would let a simulator's clock race ahead to the end of travel.
    let (tell, mut ended) = oneshot::channel();
    jog.on_done(move |_| _ = tell.send(()));
    let lapsed = loop {
        let deadline = work.last_held() + LEASE;
        if Instant::now() >= deadline {
            break true;
        }
        tokio::select! {
            () = sleep_until(deadline) => {}
            () = work.cancelled() => break false,
            _ = &mut ended => break false,
        }
    };
    jog.cancel();
    match jog.await? {
        rest if lapsed => Err(Error::new(
            ErrorKind::Stopped,
            format!("the jog was stopped at {rest}, because its client fell silent for {LEASE:?}"),
        )),
        rest => Ok(rest),
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use leadscrew::{Quantity, Rig};
    use parking_lot::Mutex;

    use super::*;
    use crate::control::{Client, Control, Use};

    /// Both clocks are virtual and go in step, so the machine's load plays no part.
    #[tokio::test(start_paused = true)]
    async fn the_stage_is_at_rest_within_300_ms_of_the_last_hold() {
        // No SM1 can brake in less than 200 ms, so that is allowed it besides.
        let models =
            [("ms2000", 0.0), ("mac5000", 0.0), ("kdc101", 0.0), ("1811", 0.0), ("sm1", 0.2)];
        for (model, ramp) in models {
            let rig = Rig::open(&format!("sim:{model},seed=1")).unwrap();
            let (axis, simulator) = (rig.axes().remove(0), rig.simulator().unwrap());
            let rests = Arc::new(Mutex::new(Vec::new()));
            let log = rests.clone();
            simulator.observe(move |event| log.lock().push(serde_json::json!(event)));
            let ticket = Control::new(None).admit(Client::new(), Use::Moves, vec![]).unwrap();
            let speed = axis.profile().unwrap().speed.unwrap_or(1000.0) / 10.0;
            let jog = axis.jog(Quantity::new(speed, axis.info().unit)).unwrap();
            let mut jog = std::pin::pin!(while_held(jog, &ticket.work));

            let (tick, mut last_hold) = (Duration::from_millis(1), Duration::ZERO);
            for millisecond in 0..1150 {
                if millisecond <= 1000 && millisecond % 100 == 0 {
                    ticket.work.hold();
                    last_hold = simulator.now();
                }
                assert!(futures_util::FutureExt::now_or_never(&mut jog).is_none());
                rig.sleep(tick);
                tokio::time::advance(tick).await;
            }
            assert!(simulator.is_moving(axis.name()).unwrap(), "{model} stopped while held");

            // One poll must send the stop: a longer lease would have to wait for the paused clock.
            let early = futures_util::FutureExt::now_or_never(&mut jog);
            rig.sleep(Duration::from_secs(1));
            let error = early.or_else(|| futures_util::FutureExt::now_or_never(&mut jog));
            assert_eq!(error.unwrap().unwrap_err().kind(), ErrorKind::Stopped);
            let rest = rests.lock().last().cloned().unwrap();
            let took = rest["t"].as_f64().unwrap() - last_hold.as_secs_f64();
            println!("{model} is at rest after {took:.3} s");
            assert!(rest["event"] == "rest" && took < 0.3 + ramp, "{model}: {rest} after {took} s");
        }
    }
}
