//! A rig behind a server acts like the same rig opened here.

use std::io::{Read, Write};
use std::net::TcpListener;
use std::time::Duration;

use leadscrew::plan::{PositionList, ReadOptions, Run, RunOptions};
use leadscrew::{
    Consent, ErrorKind, Fields, Move, OpenOptions, Result, Rig, Trigger, counts, deg, mm, um,
};
use serde_json::{Value, json};

use crate::{SCOPE, Served, open, wait_until};

type Step = fn(&Rig) -> Result<Value>;

macro_rules! steps {
    ($rig:ident: $($step:expr),* $(,)?) => {
        &[$((stringify!($step), (|$rig| Ok(json!($step))) as Step)),*]
    };
}

/// Takes each step on both rigs, and returns how many failed, alike, on both.
fn compare(source: &str, steps: &[(&str, Step)]) -> usize {
    let (local, served) = (open(OpenOptions::new(), source).unwrap(), Served::new(source));
    let (remote, truth) = (served.rig(), local.simulator().unwrap());
    let outcomes = steps.iter().map(|(text, step)| {
        let expected = step(&local);
        assert_eq!(step(&remote), expected, "{text}");
        for axis in truth.axes() {
            assert!(
                (served.truth(&axis) - truth.true_position(&axis).unwrap()).abs() < 1.0,
                "{text}"
            );
        }
        expected
    });
    outcomes.filter(Result::is_err).count()
}

fn run(rig: &Rig, table: &str) -> Result<Vec<[Option<f64>; 3]>> {
    let list = PositionList::from_bytes(table.as_bytes(), &ReadOptions::default())?;
    let mut reached = Vec::new();
    Run::new(rig, list, RunOptions::default())?.execute(|visit| {
        reached.push(visit.reached);
        Ok(())
    })?;
    Ok(reached)
}

#[test]
fn results_are_the_same() {
    let steps = steps![rig:
        rig.info(),
        rig.move_to([("y", mm(1.0)), ("X", um(-200.0))])?,
        rig.start_move(&Move::new().by("z", um(-5.0)).to("x", mm(3.0)))?.wait()?.iter().collect::<Vec<_>>(),
        rig.axis("y")?.move_by(counts(1000.0))?,
        rig.axis("z")?.move_to(counts(-300.0))?,
        rig.positions()?,
        rig.status()?,
        rig.axis("y")?.position()?,
        rig.axis("y")?.recent_status()?,
        rig.axis("x")?.set_speed(mm(2.0))?,
        rig.axis("x")?.profile()?,
        rig.check(&[Move::new().to("x", mm(-9.0))])?,
        rig.only_controller()?.settings()?,
        rig.get("x.speed")?,
        rig.shutter("lamp")?.set_open(true)?,
        rig.shutter("lamp")?.is_open()?,
        rig.shutter("lamp")?.expose(Duration::from_millis(20))?,
        rig.shutter("lamp")?.is_open()?,
        rig.axis("x")?.accept_position()?,
        run(rig, "x (mm),y (mm)\n1,2\n-3,0.5")?,
        rig.axis("x")?.stop()?,
        rig.stop()?,
    ];
    assert_eq!(compare(SCOPE, steps), 0);
}

#[test]
fn refusals_are_the_same() {
    let steps = steps![rig:
        rig.move_to([("x", mm(1.0)), ("y", mm(21.0))])?,
        rig.move_to([("x", mm(15.0)), ("y", mm(15.0))])?,
        rig.move_to([("w", mm(1.0))])?,
        rig.move_to([("x", mm(1.0)), ("x", mm(2.0))])?,
        rig.move_to([("x", deg(1.0))])?,
        rig.move_to([("x", mm(f64::NAN))])?,
        rig.move_to([("x", mm(1e300))])?,
        rig.axis("x")?.jog(mm(0.0))?.wait()?,
        rig.axis("x")?.home()?,
        rig.axis("x")?.set_position(mm(1.0))?,
        rig.axis("x")?.set_position(mm(f64::INFINITY))?,
        rig.get("x.sped")?,
        rig.set("x.speed", f64::NAN)?,
        rig.set("x.speed", "2 parsecs")?,
        run(rig, "label,x (mm)\nnear,1\nfar,30")?,
    ];
    assert_eq!(compare(SCOPE, steps), steps.len());
}

#[test]
fn the_rest_of_a_controller_is_the_same() {
    let steps = steps![rig:
        rig.axis("x")?.set_position(um(50.0))?,
        rig.only_controller()?.send("VERSION", &Fields::new(), Consent::Withheld)?,
        rig.only_controller()?.send("VERSON", &Fields::new(), Consent::Withheld)?,
        {
            let sequence = rig.sequence(&["x"], &[vec![um(60.0)], vec![um(70.0)]])?;
            sequence.arm(Trigger::Software)?;
            sequence.trigger()?;
            wait_until(|| rig.status().is_ok_and(|all| !all["x"].moving && all["x"].position.value == 60.0));
            (sequence.pointer()?, sequence.disarm()?)
        },
    ];
    assert_eq!(compare("sim:ms2000,baud=115200", steps), 1);
    let steps = steps![rig:
        rig.selector(&rig.info().selectors[0].name)?.select(2)?,
        rig.selector(&rig.info().selectors[0].name)?.slot()?,
    ];
    assert_eq!(compare("sim:mff101", steps), 0);
}

#[test]
fn a_failed_move_names_its_axis_and_where_it_is() {
    let served = Served::new("sim:ms2000,baud=115200,fault=limit");
    let error = served.rig().move_to([("x", mm(4.0))]).unwrap_err();
    assert_eq!((error.kind(), error.axis()), (ErrorKind::LimitSwitch, Some("x")), "{error}");
    assert!((error.position().unwrap().counts - served.truth("x")).abs() < 1.0);
}

#[test]
fn a_move_can_be_cancelled_replaced_or_left_behind() {
    let served = Served::new("sim:ms2000");
    served.slow_down();
    let start = |rig: &Rig| {
        let moving = rig.axis("x").unwrap().start_move_to(mm(1.0)).unwrap();
        wait_until(|| served.is_moving("x"));
        moving
    };
    let rig = served.rig();
    let moving = start(&rig);
    moving.cancel();
    assert_eq!(moving.wait().unwrap_err().kind(), ErrorKind::Stopped);
    assert!(!served.is_moving("x"));

    let (older, newer) = (start(&rig), start(&rig));
    assert_eq!(older.wait().unwrap_err().kind(), ErrorKind::Replaced);
    wait_until(|| served.is_moving("x"));
    drop((moving, older, newer, rig));
    wait_until(|| !served.is_moving("x"));
}

#[test]
fn a_jog_is_held_for_as_long_as_the_rig_is_open() {
    let served = Served::new("sim:ms2000");
    let (rig, mut held) = (served.rig(), false);
    // A machine that stalls lets a jog lapse, as it should, so there are several tries.
    for _ in 0..50 {
        let jog = rig.axis("x").unwrap().jog(um(100.0)).unwrap();
        let lapsed = jog.wait_timeout(Duration::from_millis(500)).is_some();
        jog.cancel();
        if let (Ok(rest), false) = (jog.wait(), lapsed) {
            held = rest.value > 0.0 && (rest.counts - served.truth("x")).abs() < 1.0;
            break;
        }
    }
    assert!(held);
}

#[test]
fn a_lost_server_is_an_error_until_it_returns() {
    let served = Served::new("sim:ms2000");
    served.slow_down();
    let (rig, sim, address) = (served.rig(), served.sim.clone(), served.host.parse().unwrap());
    let claim = rig.claim(["x"]).unwrap();
    let moving = rig.axis("x").unwrap().start_move_to(mm(1.0)).unwrap();
    wait_until(|| served.is_moving("x"));
    drop(served);
    assert!(moving.wait().is_err() && !sim.is_moving("x").unwrap());
    assert_eq!(rig.positions().unwrap_err().kind(), ErrorKind::LinkLost);

    // An offset does not make it another rig.
    let again = Served::with("sim:ms2000", |options| options.address = address);
    again.server.rig().set_offsets([("y", mm(1.0))]).unwrap();
    assert!(rig.positions().unwrap_err().to_string().contains("the claim lapsed"));
    drop(claim);
    assert_eq!(rig.positions().unwrap()["x"].value, 0.0);
    assert_eq!(rig.info().axis("y").unwrap().user_offset, 1000.0);
}

#[test]
fn bad_addresses_say_what_to_do() {
    let other = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", other.local_addr().unwrap());
    let answering = std::thread::spawn(move || {
        let (mut stream, _) = other.accept().unwrap();
        assert!(stream.read(&mut [0; 4096]).unwrap() > 0);
        stream.write_all(b"HTTP/1.1 404 Not Found\r\n\r\n").unwrap();
    });
    let says = |address: &str, words: &str| {
        let error = Rig::open(address).unwrap_err().to_string();
        assert!(error.contains(words), "{address}: {error}");
    };
    says(&url, "is no leadscrew server");
    answering.join().unwrap();
    says(&url, "is `leadscrew serve` running");
    says(&format!("{url},tokn=1"), "token");
    says(&format!("{url}/panel"), "http://HOST:PORT");
    says("http://", "http://HOST:PORT");
    says(&url.replace("http", "https"), "tunnel");
}
