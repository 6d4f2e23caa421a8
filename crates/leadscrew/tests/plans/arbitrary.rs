//! No file may make a reader panic or hang, and what a reader accepts must be usable.

use fastrand::Rng;
use leadscrew::plan::{Run, RunOptions};
use leadscrew::{Consent, Move, Result, um};

use crate::{open, read, stage, utf16};

const WORDS: &str = "0 -1 -0 1e308 -1e308 1e-320 4294967295 18446744073709551616 nan .nan inf null true \
                     [] {} '' \"\" [[0,0]] 1e308mm 1e-300um 0um 5deg 9counts 1e30s µ \u{feff} é \" , ; = [ {";

/// Noise, or `sample` with words, lines and bytes changed.
fn mutated(sample: &str, random: &mut Rng) -> Vec<u8> {
    let is_word = |c: char| c.is_alphanumeric() || ".-_".contains(c);
    let mut text = sample.to_owned();
    for _ in 0..random.usize(..3) {
        let words: Vec<_> = text.split(|c| !is_word(c)).filter(|word| !word.is_empty()).collect();
        let numbers = words.iter().filter(|word| word.contains(char::is_numeric));
        let lines: Vec<_> = text.lines().collect();
        let (old, new) = match random.u8(..5) {
            0 => (random.choice(lines.iter().copied()), random.choice(lines.iter().copied())),
            1 => (random.choice(words.iter().copied()), random.choice(words.iter().copied())),
            _ => (
                random.choice(numbers.copied().collect::<Vec<_>>()),
                random.choice(WORDS.split(' ').collect::<Vec<_>>()),
            ),
        };
        let (Some(old), Some(new)) = (old, new) else { continue };
        let start = old.as_ptr().addr() - text.as_ptr().addr();
        text = [&text[..start], new, &text[start + old.len()..]].concat();
    }
    let mut bytes = if random.u8(..16) == 0 { utf16(&text) } else { text.into_bytes() };
    let at = random.usize(..bytes.len().max(1));
    match random.u8(..12) {
        0 => bytes = (0..random.usize(..200)).map(|_| random.u8(..)).collect(),
        1 => bytes.truncate(at),
        2 => bytes.insert(at, random.u8(..)),
        3 => drop(bytes.drain(at..bytes.len().min(at + random.usize(1..4)))),
        _ => {}
    }
    bytes
}

/// Gives `reader` mutations of `sample`, of which it must accept some and refuse some.
/// `LEADSCREW_FUZZ=100` makes a hundred times as many.
fn fuzz(sample: &str, rounds: u64, mut reader: impl FnMut(&[u8]) -> Result<()>) {
    reader(sample.as_bytes()).unwrap();
    let rounds = rounds * std::env::var("LEADSCREW_FUZZ").map_or(1, |times| times.parse().unwrap());
    let mut refused = 0;
    for seed in 0..rounds {
        let bytes = mutated(sample, &mut Rng::with_seed(seed));
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| reader(&bytes)));
        let outcome = outcome.unwrap_or_else(|_| panic!("{}", String::from_utf8_lossy(&bytes)));
        refused += u64::from(outcome.is_err());
    }
    assert!((rounds / 10..rounds * 9 / 10).contains(&refused), "{refused} of {rounds}: {sample}");
}

#[test]
fn position_lists() {
    let table =
        "Plate 3\nlabel,x (mm),y (um),z_um\n\"A,1\",1.5,-2,3\n=B,0.25,4 um,7\n\nC,1e1,+5,0\n";
    let old = r#"{"VERSION": 3, "POSITIONS": [{"LABEL": "a", "DEFAULT_Z_STAGE": "Z", "DEVICES": [
        {"DEVICE": "Z", "AXES": 1, "X": 7.5}, {"DEVICE": "XY", "AXES": 2, "X": 1, "Y": 2}]}]}"#;
    for sample in [
        table,
        &table.replace(',', ";").replace('.', ","),
        old,
        &read(table).unwrap().to_micro_manager("XY", "Z").unwrap(),
        "stage_positions:\n- {x: 1, y: 2, name: a}\n- x: 3\n  y: 4\n  sequence:\n    grid_plan: \
         {left: 0, right: 9, top: 5, bottom: 0, fov_width: 4, mode: spiral}\n\
         grid_plan: {rows: 2, columns: 3, overlap: [10, 20]}",
        "grid_plan:\n  vertices: [[0, 0], [30, 1], [12, 9], [20, 25], [-3, 20]]\n  offset: 1\n  \
         convex_hull: true\n  fov_width: 8\n  fov_height: 6",
        r#"{"plate": {"rows": 2, "columns": 3, "well_spacing": [9, 9]}, "a1_center_xy": [5, 6],
        "rotation": 3, "selected_wells": [[0, 1], [0, 2]], "well_points_plan": {"num_points": 4,
        "max_width": 90, "max_height": 80, "random_seed": 1, "start_at": {"x": 1, "y": 2},
        "allow_overlap": false, "fov_width": 5, "fov_height": 5}}"#,
        include_str!("../../../../examples/plate.toml"),
        "[line]\nfrom = { x = '0mm', y = '0mm' }\nto = { x = '1mm', y = '2mm' }\npoints = 3\n\
         [grid]\nrows = 2\ncolumns = 2\nfield = ['9um', '8um']\noverlap = '10%'\n\
         [stack]\nfrom = '1um'\nto = '3um'\nstep = '1um'",
    ] {
        fuzz(sample, 400, |bytes| {
            let mut list = read(bytes).inspect_err(|error| assert!(error.kind().is_refusal()))?;
            let again = read(list.to_csv()).unwrap();
            let mut pairs = list.points().iter().zip(again.points());
            assert!(pairs.all(|(a, b)| a.coordinates() == b.coordinates()));
            assert_eq!(list.points().len(), again.points().len());
            let _ = list.order_fastest();
            Ok(())
        });
    }
}

#[test]
fn rig_files() {
    // The address stays as it is, so that no mutation can name a real port.
    let address = b"controllers = { stage = 'sim:ms2000,seed=1,baud=0' }\n";
    let sample = "version = 1\n[axes.x]\nunit = 'um'\nmin = -900\nmax = '2mm'\ndirection = -1\n\
        offset = 20\nbacklash = 5\nbacklash_speed = 900\nspeed = '2mm/s'\nsettle = '5ms'\n\
        retries = 2\ntolerance = 1\n[axes.focus]\nchannel = 'z'\nstep = '0.1um'\ndial_max = '1mm'\n\
        [shutters.lamp]\nchannel = 'led'\n[positions.load]\nx = 300\n\
        [zones.post]\nx = { min = 500, max = 600 }\nfocus = { min = '9um' }\n\
        [retract]\naxis = 'focus'\nmax = '-10um'\nbefore = ['x']\nbeyond = '50um'\n";
    fuzz(sample, 400, |bytes| {
        let rig = open([address, bytes].concat())?;
        for axis in rig.axes() {
            let _ = rig.check([Move::new().to(axis.name(), um(100.0))], |_, error| error);
        }
        Ok(())
    });
}

#[test]
fn saved_settings() {
    let file = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    let rig = open(stage("")).unwrap();
    rig.save_settings(&file).unwrap();
    let saved = std::fs::read_to_string(&file).unwrap();
    let sample: String = saved.split_inclusive('\n').take(24).collect();
    fuzz(&sample, 200, |bytes| {
        std::fs::write(&file, bytes).unwrap();
        rig.restore_settings(&file, Consent::Withheld).map(drop)
    });
    assert_eq!(rig.simulator().unwrap().true_position("x"), Ok(0.0));
}

#[test]
fn run_logs() {
    let (rig, folder) = (open(stage("")).unwrap(), tempfile::tempdir().unwrap());
    let list = read("label,x (um)\nA,1\n\"B,é\",2\n3,3\nD,4").unwrap();
    let (path, mut options) = (folder.path().join("log.csv"), RunOptions::default());
    options.log = Some(path.clone());
    Run::new(&rig, list.clone(), options.clone()).unwrap().execute(|_| Ok(())).unwrap();
    options.resume = true;
    fuzz(&std::fs::read_to_string(&path).unwrap(), 1000, |bytes| {
        std::fs::write(&path, bytes).unwrap();
        let run = Run::new(&rig, list.clone(), options.clone())?;
        let text = String::from_utf8_lossy(bytes);
        for (point, line) in
            list.points().iter().zip(["1,A,1,", "2,\"B,é\",2,", "3,'3,3,", "4,D,4,"])
        {
            assert!(
                run.points().any(|left| left == point) || text.contains(line),
                "{point:?} is lost"
            );
        }
        Ok(())
    });
}
