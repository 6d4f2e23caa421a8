//! Sweeps through a server.

use leadscrew::{ErrorKind, Sweep, Timing, mm, um};
use serde_json::json;

use crate::{Served, wait_until};

const STAGE: &str = "sim:ms2000,baud=115200";

#[test]
fn each_sample_comes_once_the_axis_has_passed_it_however_low_the_rate() {
    for rate in [500, 3] {
        let served = Served::with(STAGE, |options| options.rate = rate);
        // More samples than one forecast holds.
        let sweep = Sweep::new(um(100.0), um(700.0), um(400.0)).pitch(um(2.0));
        let x = served.rig().axis("x").unwrap();
        let mut sweeping = x.start_sweep(&sweep.timing(Timing::Software)).unwrap();
        let seen = Vec::from_iter(sweeping.by_ref().map(|at| (at.position, served.truth("x"))));
        assert_eq!((seen.len(), sweeping.wait().unwrap().samples.len()), (301, 301));
        for (index, (position, truth)) in seen.into_iter().enumerate() {
            assert_eq!(position, 100.0 + 2.0 * index as f64);
            assert!(truth / 10.0 > position - 40.0, "{position} um came at {truth} counts");
        }
    }
}

#[test]
fn samples_come_while_the_sweep_lasts_and_end_with_it() {
    let served = Served::new(STAGE);
    let sweep = Sweep::new(um(0.0), mm(10.0), um(20.0)).pitch(um(5.0));
    let mut sweeping = served.rig().axis("x").unwrap().start_sweep(&sweep).unwrap();
    assert_eq!(sweeping.nth(2).unwrap().position, 10.0);
    assert!(served.is_moving("x"));
    served.post("stop", json!({}));
    assert_eq!(sweeping.wait().unwrap_err().kind(), ErrorKind::Stopped);
    assert!(sweeping.next().is_none() && !served.is_moving("x"));
}

#[test]
fn a_slow_client_is_not_given_the_samples_of_a_later_sweep() {
    let served = Served::new(STAGE);
    let [first, second] = [served.rig(), served.rig()].map(|rig| rig.axis("x").unwrap());
    let sweeping = first.start_sweep(&Sweep::new(um(0.0), um(100.0), mm(1.0))).unwrap();
    sweeping.wait().unwrap();
    second.sweep(&Sweep::new(um(500.0), um(400.0), mm(1.0))).unwrap();
    assert_eq!(Vec::from_iter(sweeping.map(|sample| sample.position)), [0.0, 100.0]);
}

#[test]
fn a_claim_and_a_clients_death_treat_a_sweep_as_a_move() {
    let served = Served::new(STAGE);
    let (other, mut socket) = (served.rig(), served.socket());
    let usual = other.get("x.speed").unwrap();
    let sweep = json!({ "axis": "x", "from": "0mm", "to": "10mm", "speed": "20um/s", "at": { "y": "0mm" } });
    for axis in ["x", "y"] {
        let _claim = other.claim([axis]).unwrap();
        assert_eq!(socket.call(1, "sweep", sweep.clone())["error"]["kind"], "claimed");
    }
    assert_eq!(served.truth("x"), 0.0);

    assert_eq!(socket.call(1, "sweep", sweep)["started"], true);
    wait_until(|| served.truth("x") > 20.0);
    assert_eq!(other.claim(["x"]).unwrap_err().kind(), ErrorKind::Claimed);
    drop(socket);
    wait_until(|| other.claim(["x"]).is_ok());
    assert!(!served.is_moving("x") && served.truth("x") < 50_000.0);
    assert_eq!(other.get("x.speed").unwrap(), usual);
}

#[test]
fn a_misspelt_key_is_refused() {
    let served = Served::new(STAGE);
    let sweep = json!({ "axis": "x", "from": "0mm", "to": "1mm", "speed": "1mm/s", "pich": "1um" });
    for call in ["sweep", "check_sweep"] {
        let reply = served.post(call, sweep.clone());
        assert!(reply.status == 400 && reply.body.to_string().contains("`pich`"), "{reply:?}");
    }
    assert_eq!(served.truth("x"), 0.0);
}
