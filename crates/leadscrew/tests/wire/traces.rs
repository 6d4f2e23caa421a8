//! Recording, decoding and replaying.

use std::path::{Path, PathBuf};

use leadscrew::protocol::Direction;
use leadscrew::trace::{self, Message};
use leadscrew::{ErrorKind, OpenOptions, Result, Rig, counts, um};
use tempfile::TempDir;

use crate::MODELS;
use crate::common::nonempty;

fn scratch() -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("wire.trace");
    (folder, path)
}

fn messages(path: &Path) -> Result<Vec<Message>> {
    let mut messages = Vec::new();
    trace::read(path, |message| messages.push(message)).map(|()| messages)
}

fn replay(path: &Path) -> Rig {
    Rig::open(&format!("replay:{},clock=virtual", path.display())).unwrap()
}

/// What a user might do, and how each step ended.
fn work(rig: &Rig, before_last: impl FnOnce()) -> Vec<Result<f64, ErrorKind>> {
    let axis = &rig.axes()[0];
    let step = |distance| axis.move_by(counts(distance)).map(|at| at.counts).map_err(|e| e.kind());
    let mut outcomes = Vec::from([20_000.0, -300.0, 4000.0].map(step));
    before_last();
    outcomes.push(step(15_000.0));
    outcomes
}

#[test]
fn a_trace_holds_the_bytes_of_the_manual_and_their_meaning() {
    let (_folder, path) = scratch();
    let (sender, live) = std::sync::mpsc::channel();
    let options = OpenOptions::new().record(&path).trace(move |m| sender.send(m).unwrap());
    options.open("sim:ms2000,seed=1").unwrap().move_to([("x", um(1500.0))]).unwrap();
    drop(options);

    let saved = messages(&path).unwrap();
    assert_eq!(saved, live.try_iter().collect::<Vec<_>>());
    let at = saved.iter().position(|message| message.decoded.name == "MOVE").unwrap();
    let (sent, reply) = (&saved[at], &saved[at + 1]);
    assert_eq!((&*sent.controller, &*sent.decoded.bytes), ("asi", &b"M X=15000\r"[..]));
    assert_eq!(reply.decoded.direction, Some(Direction::FromController));
    // Fifteen bytes of ten bits at 9600 baud.
    assert!(reply.time - sent.time >= 0.0156, "{sent}\n{reply}");
    assert!(sent.to_string().contains(r#"asi > "M X=15000\r""#), "{sent}");
}

#[test]
fn a_replay_ends_as_the_recording_did() {
    for model in MODELS {
        for (fault, kind) in [("stall", ErrorKind::Stall), ("unplug", ErrorKind::LinkLost)] {
            let (_folder, path) = scratch();
            let rig =
                OpenOptions::new().record(&path).open(&format!("sim:{model},seed=1")).unwrap();
            let recorded = work(&rig, || rig.simulator().unwrap().inject(fault).unwrap());
            assert_eq!(recorded[3], Err(kind), "{model}");
            let replayed = replay(&path);
            assert_eq!(replayed.info().axes[0].step, rig.info().axes[0].step, "{model}");
            assert_eq!(work(&replayed, || ()), recorded, "{model} with {fault}");
        }
    }
}

#[test]
fn a_replay_survives_other_timing_than_the_recordings() {
    for model in MODELS {
        let (_folder, path) = scratch();
        let rig = OpenOptions::new().record(&path).open(&format!("sim:{model},seed=1")).unwrap();
        let recorded = work(&rig, || ());
        let text = std::fs::read_to_string(&path).unwrap();
        for stretch in [0.9, 1.1] {
            let stretched = text.lines().map(|line| {
                let mut record: serde_json::Value = serde_json::from_str(line).unwrap();
                if let Some(time) = record["t"].as_f64() {
                    record["t"] = (time * stretch).into();
                }
                format!("{record}\n")
            });
            std::fs::write(&path, stretched.collect::<String>()).unwrap();
            assert_eq!(work(&replay(&path), || ()), recorded, "{model} at {stretch}");
        }
    }
}

#[test]
fn a_move_that_was_not_recorded_is_not_made_up() {
    let (_folder, path) = scratch();
    let rig = OpenOptions::new().record(&path).open("sim:ms2000,seed=1").unwrap();
    rig.move_to([("x", um(10.0))]).unwrap();
    let error = replay(&path).move_to([("x", um(20.0))]).unwrap_err();
    assert!(error.to_string().contains(r#""M X=200\r" was not sent"#), "{error}");
    assert_eq!(error.kind(), ErrorKind::Invalid);
}

const VERSION_1: &str = include_str!("../version-1/wire.trace");

fn read(bytes: impl AsRef<[u8]>) -> Result<Vec<(f64, String)>> {
    let (_folder, path) = scratch();
    std::fs::write(&path, bytes).unwrap();
    Ok(messages(&path)?.into_iter().map(|message| (message.time, message.decoded.name)).collect())
}

#[test]
fn version_1_is_read_however_it_was_saved_or_cut() {
    let expected = Ok(vec![(0.25, "MOT_MOVE_HOME".into()), (1.75, "MOT_MOVE_HOMED".into())]);
    let utf16 = format!("\u{FEFF}{VERSION_1}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let forms = [
        VERSION_1.into(),
        VERSION_1.replace('\n', "\r\n\r\n").into_bytes(),
        VERSION_1.replace(r#""version":1,"#, "").into_bytes(),
        format!(r#"{VERSION_1}{{"t":2.1,"contr"#).into_bytes(),
        utf16,
    ];
    forms.into_iter().for_each(|form: Vec<u8>| assert_eq!(read(form), expected));
}

#[test]
fn a_bad_trace_is_refused_by_name_and_line() {
    let refusal = |from, to| read(VERSION_1.replace(from, to)).unwrap_err().to_string();
    assert!(refusal(r#""version":1"#, r#""version":2"#).contains("version 2 is unknown"));
    assert!(refusal("leadscrew trace", "other").contains("no trace"));
    assert!(refusal("43 04", "4G").contains("line 3"));
    assert!(refusal("1.5", "-1.5").contains("line 4"));
    assert!(refusal(r#""apt""#, r#""atp""#).contains("line 2: unknown protocol"));
}

#[test]
fn recording_replaces_an_older_trace_but_no_other_file() {
    let (_folder, path) = scratch();
    let record = || OpenOptions::new().record(&path).open("sim:sm1,seed=1").map(drop);
    std::fs::write(&path, VERSION_1).unwrap();
    record().unwrap();
    assert!(nonempty(messages(&path).unwrap()).iter().all(|message| message.controller == "sm1"));

    std::fs::write(&path, "x,y\n1,2\n").unwrap();
    assert_eq!(record().unwrap_err().kind(), ErrorKind::Invalid);
    assert_eq!(std::fs::read_to_string(&path).unwrap(), "x,y\n1,2\n");
}

#[cfg(unix)]
#[test]
fn recording_follows_a_link_and_leaves_what_is_no_file_alone() {
    let (folder, path) = scratch();
    let record = |path: &Path| OpenOptions::new().record(path).open("sim:sm1,seed=1").map(drop);
    let (link, socket) = (folder.path().join("link"), folder.path().join("socket"));
    std::fs::write(&path, "").unwrap();
    std::os::unix::fs::symlink(&path, &link).unwrap();
    record(&link).unwrap();
    assert!(link.is_symlink() && !messages(&path).unwrap().is_empty());

    let _listener = std::os::unix::net::UnixListener::bind(&socket).unwrap();
    assert_eq!(record(&socket).unwrap_err().kind(), ErrorKind::Invalid);
    assert!(socket.exists() && !socket.is_file());
}

#[test]
fn each_controller_of_a_rig_can_be_replayed() {
    let (folder, path) = scratch();
    let rig_file = folder.path().join("rig.toml");
    let text = "[controllers]\nstage = 'sim:ms2000,seed=1'\ncube = 'sim:kdc101,seed=1'\n";
    std::fs::write(&rig_file, text).unwrap();
    drop(OpenOptions::new().record(&path).open_file(rig_file).unwrap());

    let address = format!("replay:{}", path.display());
    assert!(Rig::open(&address).unwrap_err().to_string().contains("add controller=NAME"));
    let cube = Rig::open(&format!("{address},controller=cube")).unwrap();
    assert_eq!(cube.info().controllers[0].model, "KDC101");
}
