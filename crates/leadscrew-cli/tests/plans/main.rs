//! `positions`, `run`, `init` and `settings`, as a user types them.

use std::path::Path;
use std::process::Command;

use leadscrew::sim::{Host, Simulator};

/// Runs the command in `folder`, and returns its exit status, output and messages.
fn leadscrew(folder: &Path, words: &str, last: &[&str]) -> (i32, String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_leadscrew"));
    command.env("LEADSCREW_STATE", folder);
    let output = command.current_dir(folder).args(words.split(' ')).args(last).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}

#[test]
fn the_example_scans_a_plate() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let (status, output, messages) =
        leadscrew(&root, "--rig examples/rig.toml run examples/plate.toml", &[]);
    assert!(status == 0 && output.starts_with("visited 12 points"), "{messages}");
    let words = |verb| {
        let output = leadscrew(&root, "--rig examples/rig.toml", verb).1;
        output.split_whitespace().collect::<Vec<_>>().join(" ")
    };
    assert_eq!(words(&["move", "load"]), "x 0 mm y -35 mm z -1500 um");
    assert_eq!(words(&["select", "filter=gfp"]), "filter slot 2 of 6 GFP");
}

#[test]
fn positions_need_no_device_but_a_unit() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.csv"), "well,x,y\nA1,0,9").unwrap();
    assert_eq!(leadscrew(folder.path(), "positions a.csv", &[]).0, 2);
    let (_, output, _) = leadscrew(folder.path(), "positions a.csv --unit mm --json", &[]);
    assert_eq!(output.trim(), r#"[{"label":"A1","x":0.0,"y":9000.0,"z":null}]"#);
}

#[test]
fn a_run_warns_of_points_beyond_the_travel_of_a_homed_stage() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.csv"), "x (mm)\n5\n60\n61").unwrap();
    let host = Host::tcp(Simulator::new("kdc101").unwrap(), "127.0.0.1:0", 50.0).unwrap();
    let messages = |words| leadscrew(folder.path(), words, &[&host.address()]).2;
    assert!(!messages("run a.csv --axis x=1 --dry-run -d").contains("travel"));
    messages("home -d");
    let warned = messages("run a.csv --axis x=1 --dry-run -d");
    assert!(warned.contains("travel, 0 um to 50000 um (points beyond it: 2)"), "{warned}");
}

#[test]
fn init_keeps_an_existing_file_and_its_own_opens() {
    let folder = tempfile::tempdir().unwrap();
    let status = |words| leadscrew(folder.path(), words, &[]).0;
    assert_eq!([status("init sim:ms2000 -o r.toml"), status("init sim:sm1 -o r.toml")], [0, 2]);
    std::fs::write(folder.path().join("a.csv"), "x (um)\n5").unwrap();
    assert_eq!(status("--rig r.toml run a.csv --plot r.toml"), 2);
    assert_eq!(status("--rig r.toml settings save s.toml"), 0);
    assert_eq!(
        leadscrew(folder.path(), "--rig r.toml settings diff s.toml --json", &[]).1.trim(),
        "[]"
    );
}

#[cfg(unix)]
#[test]
fn a_label_reaches_the_program_as_data_and_a_failed_point_is_repeated() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.csv"), "label,x (um)\nA,5\n$(echo B),7").unwrap();
    let run = "-d sim:ms2000 run a.csv --log log.csv --exec";
    assert_eq!(leadscrew(folder.path(), run, &["test $LEADSCREW_INDEX = 1"]).0, 1);
    let record = r#"echo "$LEADSCREW_LABEL at $LEADSCREW_X" >> seen"#;
    assert_eq!(leadscrew(folder.path(), run, &[record, "--resume"]).0, 0);
    assert_eq!(std::fs::read_to_string(folder.path().join("seen")).unwrap(), "$(echo B) at 7\n");
}

#[cfg(unix)]
#[test]
fn ctrl_c_stops_the_stage_and_resuming_loses_no_point() {
    use std::time::Duration;

    use rustix::process::{Pid, Signal, kill_process};

    let folder = tempfile::tempdir().unwrap();
    let host = Host::tcp(Simulator::new("ms2000").unwrap(), "127.0.0.1:0", 1.0).unwrap();
    let (stage, address) = (host.simulator(), host.address());
    let set_speed = |speed| leadscrew(folder.path(), "set -d", &[&address, speed]).0;
    std::fs::write(folder.path().join("a.csv"), "label,x (mm)\nA,0.01\nB,4\nC,3.9").unwrap();
    let run = format!("-d {address} run a.csv --log log.csv --exec");
    let record = "echo $LEADSCREW_LABEL >> seen";

    assert_eq!(set_speed("x.speed=0.05mm/s"), 0);
    let mut command = Command::new(env!("CARGO_BIN_EXE_leadscrew"));
    command.env("LEADSCREW_STATE", folder.path());
    command.current_dir(&folder).args(run.split(' ')).arg(record);
    let mut child = command.stderr(std::process::Stdio::piped()).spawn().unwrap();
    while stage.true_position("x").unwrap() < 200.0 && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(10));
    }
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    let output = child.wait_with_output().unwrap();
    let messages = String::from_utf8(output.stderr).unwrap();
    assert_eq!((output.status.code(), stage.is_moving("x")), (Some(130), Ok(false)), "{messages}");
    assert!(messages.contains("row 3 (B)") && messages.contains("--resume"), "{messages}");

    assert_eq!(set_speed("x.speed=5mm/s"), 0);
    assert_eq!(leadscrew(folder.path(), &run, &[record, "--resume"]).0, 0);
    assert_eq!(std::fs::read_to_string(folder.path().join("seen")).unwrap(), "A\nB\nC\n");
}

#[cfg(unix)]
#[test]
fn the_microscopists_example_tells_its_program_the_channel_and_the_time_point() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let words =
        "--rig examples/rig.toml run examples/channels.toml --focus-map examples/focus.csv --exec";
    let echo =
        "echo \"<$LEADSCREW_LABEL $LEADSCREW_CHANNEL $LEADSCREW_TIME_POINT $LEADSCREW_EXPOSURE>\"";
    let (status, output, messages) = leadscrew(&root, words, &[echo]);
    assert!(status == 0 && output.starts_with("visited 48 points"), "{messages}");
    for part in ["row 2 (A1): +0.200 um", "<B2_r1c1 DAPI 1 0.02>", "<B4_r2c1 GFP 2 0.05>"] {
        assert!(messages.contains(part), "{part}: {messages}");
    }
}

#[test]
fn a_continuous_run_says_what_limits_its_speed_and_taught_points_take_the_lists_unit() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.csv"), "x,y\n0,0\n0.1,0\n0.2,0").unwrap();
    std::fs::write(folder.path().join("b.csv"), "x,y,z\n0,0,0.01\n1,0,0.01\n0,1,0.02").unwrap();
    let list = "a.csv --unit mm --focus-map b.csv";
    let words = format!(
        "-d sim:ms2000 run {list} --continuous --exposure 1ms --blur 2um --frame-rate 10Hz"
    );
    let (status, _, messages) = leadscrew(folder.path(), &words, &[]);
    assert!(status == 0 && messages.contains("limited by the frame rate"), "{messages}");
    let output =
        leadscrew(folder.path(), &format!("positions {list} --channel GFP,z_offset=1um"), &[]).1;
    assert!(output.starts_with("label,x (um),y (um),z (um),channel\n,0,0,11,GFP\n"), "{output}");
}
