//! Channels, time-lapse, columns for other parts, and offsets.

use std::time::Duration;

use leadscrew::plan::{Channel, FocusFit, FocusMap, PositionList, ReadOptions, Run, RunOptions};
use leadscrew::sim::Simulator;
use leadscrew::{Error, ErrorKind, Rig, um};

use crate::{assert_refused, logged, open, read, read_with, stage, truth};

fn microscope() -> Rig {
    let example = include_str!("../../../../examples/rig.toml");
    open(example.replace("sim:ms2000", "sim:ms2000,seed=1")).unwrap()
}

fn simulator(rig: &Rig, controller: &str) -> Simulator {
    rig.controller(controller).unwrap().simulator().unwrap()
}

fn in_channels(list: &str, channels: &[&str]) -> leadscrew::Result<PositionList> {
    let channels = channels.iter().map(|text| text.parse()).collect::<Result<Vec<Channel>, _>>()?;
    let mut list = read(list)?;
    list.add_channels(&channels).map(|()| list)
}

fn logging(folder: &tempfile::TempDir, resume: bool) -> RunOptions {
    let mut options = RunOptions::default();
    (options.log, options.resume) = (Some(folder.path().join("log.csv")), resume);
    options
}

#[test]
fn the_example_takes_each_tile_in_focus_through_each_filter_at_each_time() {
    let (rig, mut options, mut seen) = (microscope(), ReadOptions::default(), Vec::new());
    let taught = read(include_str!("../../../../examples/focus.csv")).unwrap();
    options.focus_map = Some(FocusMap::new(&taught, FocusFit::Plane).unwrap());
    let plan = include_bytes!("../../../../examples/channels.toml");
    let run =
        Run::new(&rig, PositionList::from_bytes(plan, &options).unwrap(), RunOptions::default());
    let (run, start) = (run.unwrap(), rig.now());
    let predicted = run.check().unwrap();
    let visited = run.execute(|visit| {
        let (slot, led) =
            (simulator(&rig, "carrier").output("wheel")?, simulator(&rig, "stage").output("led")?);
        seen.push((["x", "y", "z"].map(|axis| truth(&rig, axis)), slot, led > 0.0, visit.time));
        Ok(())
    });
    assert_eq!((visited, seen.len()), (Ok(()), 2 * 3 * 4 * 2));
    for (index, (at, slot, is_lit, time)) in seen.into_iter().enumerate() {
        let (round, well, tile, channel) = (index / 24, index / 8 % 3, index / 2 % 4, index % 2);
        let x = -40_500.0 + 9000.0 * well as f64 + [-300.0, 300.0, 300.0, -300.0][tile];
        let y = 22_500.0 + [-200.0, -200.0, 200.0, 200.0][tile];
        // The taught heights are this plane's, with a twist of 0.2 um that no plane can follow.
        let z = 3.6 + 0.0002 * (x + y) + 1.5 * channel as f64;
        let is_there = at.iter().zip([x, y, z]).all(|(at, to)| (at - to).abs() <= 0.11);
        assert!(
            is_there && slot == 1.0 + channel as f64 && is_lit,
            "{index}: {at:?} {slot} {is_lit}"
        );
        assert_eq!(time.as_secs() / 60, round as u64);
    }
    assert_eq!(simulator(&rig, "stage").output("led"), Ok(0.0));
    assert!((0.9..1.1).contains(&predicted.div_duration_f64(rig.now() - start)));
}

#[test]
fn a_wheel_turns_while_the_stage_travels() {
    let time = |row: &str| {
        let (rig, list) =
            (microscope(), read_with(format!("x (mm),filter\n{row}"), "part.filter=filter"));
        let mut arrival = Duration::ZERO;
        let visited =
            Run::new(&rig, list.unwrap(), RunOptions::default()).unwrap().execute(|visit| {
                arrival = visit.time;
                Ok(())
            });
        visited.map(|()| arrival).unwrap()
    };
    let (travel, turn, both) = (time("1.9,"), time("0,Cy5"), time("1.9,Cy5"));
    assert!(both < travel.max(turn) + travel.min(turn) / 4, "{travel:?} {turn:?} {both:?}");
}

#[test]
fn a_column_moves_its_part_only_when_asked() {
    let table = "x (um);Condenser [mm];filter;channel;y (um)\n5;−1,5;3,0;GFP;0\n6;;;GFP;0";
    let visit = |options: &str| {
        let (rig, folder) = (microscope(), tempfile::tempdir().unwrap());
        let list = read_with(table, options).unwrap();
        let warnings = list.warnings().len();
        Run::new(&rig, list, logging(&folder, false)).unwrap().execute(|_| Ok(())).unwrap();
        let carrier = simulator(&rig, "carrier");
        let state = (carrier.true_position("x").unwrap().round(), carrier.output("wheel").unwrap());
        (state, warnings, std::fs::read_to_string(folder.path().join("log.csv")).unwrap())
    };
    let (state, warnings, log) = visit("");
    assert!(state == (0.0, 1.0) && warnings == 2 && log.contains("unix time (s)\n"), "{log}");
    let (state, _, log) = visit("part.condenser=condenser part.filter=3");
    assert_eq!(state, (15_000.0, 3.0));
    assert!(
        log.contains(",condenser (um),target condenser,target filter\n")
            && log.contains(",-1500,'-1.5mm,'3\n"),
        "{log}"
    );
    assert_eq!(visit("part.channel=channel").0, (0.0, 2.0));
}

#[test]
fn a_bad_channel_or_part_is_refused_before_anything_moves() {
    let (rig, place) = (microscope(), "x (um),z (um)\n5,0\n6,499");
    let refuses = |list: leadscrew::Result<PositionList>, why| {
        let run = list.and_then(|list| Run::new(&rig, list, RunOptions::default()));
        assert_refused(run.and_then(|run| run.execute(|_| Ok(()))), why);
    };
    for (channel, why) in [
        ("GPF", "no slot is labelled GPF"),
        ("GFP,filter=9", "slot"),
        ("GFP,lamb=5ms", "lamp"),
        ("GFP,lamp=5", "unit of time"),
        ("GFP,lamp=0ms", "longer than zero"),
        ("GFP,condenser=1deg", "axis condenser"),
        ("GFP,condenser=5mm", "soft limits"),
        ("GFP,z=1um", "z_offset"),
        ("GFP,z_offset=2um", "row 3: axis z"),
        ("Cy5", "same name"),
        ("filter=2", "write a channel as"),
    ] {
        refuses(in_channels(place, &["Cy5", channel]), why);
    }
    refuses(in_channels("x (um)\n5", &["GFP,z_offset=1um"]), "--focus-map");
    refuses(read_with("x (um),a (gon)\n5,1", "part.polariser=a"), "gon");
    refuses(read_with("x (um),a\n5,1", "part.polariser=a"), "no unit");
    refuses(read_with("x (um),a\n5,1", "part.polariser=b"), "--part polariser");
    refuses(read_with(place, "whole-sequence"), "does not apply");
    refuses(
        read(
            "[line]\nfrom.x = '0um'\nto.x = '1um'\npoints = 2000\n[time]\ninterval = '1s'\npoints = 2000",
        ),
        "split the list",
    );
    assert_eq!((truth(&rig, "x"), simulator(&rig, "carrier").output("wheel")), (0.0, Ok(1.0)));
    assert_refused(in_channels(place, &["GFP"]).unwrap().to_nikon(), "only places");
}

#[test]
fn a_time_lapse_keeps_its_intervals_when_it_is_resumed() {
    let (rig, folder) = (open(stage("")).unwrap(), tempfile::tempdir().unwrap());
    let lapse = |channel| {
        let mut list = in_channels("x (um)\n5\n6", &[channel]).unwrap();
        list.add_time_lapse(Duration::from_secs(100), 4).map(|()| list).unwrap()
    };
    let times = |resume, last| {
        let mut times = Vec::new();
        let _ = Run::new(&rig, lapse("A"), logging(&folder, resume)).unwrap().execute(|visit| {
            times.push((visit.time.as_secs_f64() / 20.0).round() * 20.0);
            if visit.index < last { Ok(()) } else { Err(Error::new(ErrorKind::Io, "cut off")) }
        });
        times
    };
    assert_eq!(times(false, 4), [0.0, 0.0, 100.0, 100.0, 200.0]);
    assert_refused(Run::new(&rig, lapse("B"), logging(&folder, true)), "another list");
    assert_refused(
        Run::new(&rig, read("x (um)\n5\n6").unwrap(), logging(&folder, true)),
        "other channels",
    );

    // By the wall clock, the second round began a moment ago, or else a day ago.
    let path = folder.path().join("log.csv");
    let (log, began) =
        (std::fs::read_to_string(&path).unwrap(), logged(&path, "unix time (s)").remove(2));
    assert_eq!(times(true, 9), [100.0, 100.0, 200.0, 200.0]);
    assert_eq!(logged(&path, "time point").concat(), "11223344");
    std::fs::write(
        &path,
        log.replace(&began, &(began.parse::<f64>().unwrap() - 86_400.0).to_string()),
    )
    .unwrap();
    assert_eq!(times(true, 9), [0.0, 0.0, 100.0, 100.0]);
}

#[test]
fn the_fastest_order_keeps_rounds_and_channels_together() {
    let mut list = in_channels("x (um)\n0\n20\n10", &["A", "B"]).unwrap();
    list.add_time_lapse(Duration::ZERO, 2).and_then(|()| list.order_fastest()).unwrap();
    let shown = list.points().iter().map(|point| {
        format!(
            "{}{}{} ",
            point.x.unwrap(),
            point.channel().unwrap().name,
            point.time_point().unwrap().index
        )
    });
    assert_eq!(
        String::from_iter(shown),
        "0A0 0B0 10A0 10B0 20A0 20B0 0A1 0B1 10A1 10B1 20A1 20B1 "
    );
}

#[test]
fn a_run_is_tied_to_the_offsets_of_its_axes() {
    let (rig, folder) = (open(stage("")).unwrap(), tempfile::tempdir().unwrap());
    let run =
        |resume| Run::new(&rig, read("x (um)\n10\n20\n30").unwrap(), logging(&folder, resume));
    rig.set_offsets([("x", um(-100.0))]).unwrap();
    let failed =
        run(false).unwrap().execute(|_| rig.set_offsets([("x", um(0.0))]).map(drop)).unwrap_err();
    assert!(
        failed.kind() == ErrorKind::Stopped && failed.to_string().contains("offset has changed"),
        "{failed}"
    );
    assert_eq!(truth(&rig, "x").round(), 110.0);
    assert_eq!(logged(&folder.path().join("log.csv"), "offset of x (um)"), ["-100"]);

    assert_refused(run(true), "then: x (um) -100; now: x (um) -110");
    rig.clear_offsets(["x"]).unwrap();
    assert_refused(run(true), "now: none");
    rig.set_offsets([("x", um(10.0)), ("y", um(7.0))]).unwrap();
    run(true).unwrap().execute(|_| Ok(())).unwrap();
    assert_eq!(truth(&rig, "x").round(), 130.0);

    std::fs::write(folder.path().join("log.csv"), include_str!("../version-1/run-log.csv"))
        .unwrap();
    let list = read(include_str!("../version-1/run-list.csv")).unwrap();
    assert_refused(Run::new(&rig, list, logging(&folder, true)), "then: none");
}
