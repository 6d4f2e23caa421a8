//! What opening looks like on the wire, for the makes that answer only when asked.

use std::sync::mpsc;

use leadscrew::protocol::Direction;
use leadscrew::{Consent, Fields, OpenOptions, counts};

use crate::common::{Bench, seconds};

#[test]
fn a_trace_names_every_message_of_a_start_a_move_and_a_stop() {
    for model in [
        "ms2000",
        "ms2000,format=low",
        "ms2000,latency=16ms",
        "ms2000,firmware=9.53",
        "ms2000,fault=left-binary",
        "tiger,crisp",
        "mac5000,modules=all",
        "mac5000,modules=all,format=low",
        "mac5000,format=low,fault=mute-absent",
        "sm1",
        "sm1,fault=follow-up",
        "1811",
    ] {
        for options in [OpenOptions::new(), OpenOptions::new().stop_first::<&str>([])] {
            let (sender, messages) = mpsc::channel();
            let options = options.trace(move |message| sender.send(message).unwrap());
            let bench = Bench::with(options, &format!("sim:{model}"));
            bench.rig.axes()[0].move_to(counts(100.0)).unwrap();
            bench.rig.stop().unwrap();
            drop(bench);
            let messages = Vec::from_iter(messages);
            assert!(messages.len() > 20);
            for message in messages {
                let is_named = !["UNKNOWN", "REPLY"].contains(&&*message.decoded.name);
                assert!(is_named && message.decoded.problem.is_none(), "{model}: {message}");
            }
        }
    }
}

#[test]
fn a_stop_comes_before_any_question() {
    for (model, run, stop) in [
        ("ms2000", "MOVE x=500000", "HALT"),
        ("tiger", "MOVE x=500000", "HALT"),
        ("mac5000", "SPIN X=2000", "HALT"),
        ("mac5000,format=low", "SPIN X=2000", "HALT"),
        ("sm1", "!S+ device=1", "!A"),
        ("1811", "MOVE_TO position=200000", "STOP"),
    ] {
        let address = format!("sim:{model}");
        let bench = Bench::new(&address);
        let (name, fields) = run.split_once(' ').unwrap();
        let fields = Fields::parse(fields.split(' '));
        bench.rig.controllers()[0].send(name, &fields, Consent::Withheld).unwrap();
        bench.rig.sleep(seconds(0.5));
        let (sim, axis) = (bench.close(), if stop == "HALT" { "x" } else { "1" });
        assert!(sim.is_moving(axis).unwrap(), "{model}");

        let (sender, messages) = mpsc::channel();
        let options = OpenOptions::new().stop_first::<&str>([]);
        let options = options.trace(move |message| sender.send(message.decoded).unwrap());
        let folder = tempfile::tempdir().unwrap();
        let bench = Bench::resume(options, &address, &sim, folder.path());
        let mut sent = messages.try_iter().filter(|m| m.direction == Some(Direction::ToController));
        // What goes before it makes the controller listen.
        let place = sent.position(|message| message.to_string().contains(stop));
        assert!(place.is_some_and(|place| place <= 2), "{model}: {place:?}");
        bench.rig.stop().unwrap();
        assert!(!sim.is_moving(axis).unwrap(), "{model}");
    }
}

#[test]
fn a_stop_that_was_recorded_with_no_early_halt_replays_with_one() {
    for model in ["ms2000", "mac5000", "sm1", "1811"] {
        let trace = tempfile::NamedTempFile::new().unwrap().into_temp_path();
        Bench::with(OpenOptions::new().record(&*trace), &format!("sim:{model}"))
            .rig
            .stop()
            .unwrap();
        let address = format!("replay:{},clock=virtual", trace.display());
        let replay = OpenOptions::new().stop_first::<&str>([]).open(&address);
        replay.and_then(|rig| rig.stop()).unwrap_or_else(|error| panic!("{model}: {error}"));
    }
}
