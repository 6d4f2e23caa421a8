//! The readers of the files that users keep. What one accepts must be usable.

use std::sync::LazyLock;

use leadscrew::plan::{PositionList, ReadOptions, Run, RunOptions};
use leadscrew::{Consent, Move, OpenOptions, Result, Rig, Unit, um};

use super::workbook::{sheet, workbook};
use super::{Target, in_a_file, is_accepted};

pub const LISTS: Target = Target { name: "lists", feed: read_list, seeds: lists };
pub const XML_LISTS: Target = Target { name: "xml-lists", feed: read_list, seeds: xml_lists };
pub const TEXT_LISTS: Target = Target { name: "text-lists", feed: read_in_um, seeds: text_lists };
pub const WORKBOOKS: Target = Target { name: "workbooks", feed: read_sheet, seeds: sheets };
pub const RIGS: Target = Target { name: "rigs", feed: open_rig, seeds: rigs };
pub const SETTINGS: Target = Target { name: "settings", feed: restore, seeds: settings };
pub const LOGS: Target = Target { name: "logs", feed: resume, seeds: logs };

/// It goes before each rig file and cannot be added to, so that no mutation can name a real port.
const CONTROLLERS: &[u8] = b"controllers = { stage = 'sim:ms2000,seed=1,baud=0' }\n";

/// Opening a rig takes far longer than reading a file, so the inputs share one.
static RIG: LazyLock<Rig> =
    LazyLock::new(|| OpenOptions::new().open_file(in_a_file(CONTROLLERS)).unwrap());

fn read(bytes: impl AsRef<[u8]>) -> Result<PositionList> {
    PositionList::from_bytes(bytes.as_ref(), &ReadOptions::default())
}

fn lists() -> Vec<Vec<u8>> {
    let table =
        "Plate 3\nlabel,x (mm),y (um),z_um\n\"A,1\",1.5,-2,3\n=B,0.25,4 um,7\n\nC,1e1,+5,0\n";
    let old = r#"{"VERSION": 3, "POSITIONS": [{"LABEL": "a", "DEFAULT_Z_STAGE": "Z", "DEVICES": [
        {"DEVICE": "Z", "AXES": 1, "X": 7.5}, {"DEVICE": "XY", "AXES": 2, "X": 1, "Y": 2}]}]}"#;
    let samples = [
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
        include_str!("../../version-1/plan.toml"),
        "[line]\nfrom = { x = '0mm', y = '0mm' }\nto = { x = '1mm', y = '2mm' }\npoints = 3\n\
         [grid]\nrows = 2\ncolumns = 2\nfield = ['9um', '8um']\noverlap = '10%'\n\
         [stack]\nfrom = '1um'\nto = '3um'\nstep = '1um'",
    ];
    samples.map(Vec::from).into()
}

macro_rules! sample {
    ($name:literal) => {
        include_bytes!(concat!("../../../../../testdata/lists/", $name)).to_vec()
    };
}

fn xml_lists() -> Vec<Vec<u8>> {
    let nikon = sample!("nikon-xml-a.xml").into_iter().skip(2).step_by(2).collect();
    vec![
        nikon,
        sample!("zeiss-marks-a.czstm"),
        sample!("zeiss-experiment-a.czexp"),
        sample!("leica-maf-a.maf"),
        sample!("prairie-a.xy"),
    ]
}

fn text_lists() -> Vec<Vec<u8>> {
    let lsm = String::from_iter(sample!("zeiss-lsm-a.pos").into_iter().map(char::from));
    let metadata = r#"{"Summary": {"StagePositions": [{"Label": "a", "DefaultZStage": "Z",
        "DevicePositions": [{"Device": "Z", "Position_um": [7.5]},
        {"Device": "XY", "Position_um": [1, 2]}]}]}, "FrameKey-0-0-0": {"Frame": 0}}"#;
    vec![
        lsm.into(),
        metadata.into(),
        sample!("metamorph-a.STG"),
        sample!("headerless-a.txt"),
        sample!("spaces-a.txt"),
        sample!("units-row-a.csv"),
        sample!("useq-wells-a.yaml"),
    ]
}

fn sheets() -> Vec<Vec<u8>> {
    vec![sheet("name,x (um),y (mm)\nA,1.5,-2\n\nB,=1+2:3,4").into()]
}

/// A checksum would stop nearly every change to a workbook, so a sheet is packed after its changes.
fn read_sheet(bytes: &[u8]) -> bool {
    let mut packed = workbook(&[("Sheet", bytes)]);
    let is_accepted = read_list(&packed);
    let place = bytes.iter().fold(0, |sum, byte| (sum * 31 + usize::from(*byte)) % packed.len());
    packed[place] ^= bytes.last().unwrap_or(&1);
    read_list(&packed);
    is_accepted
}

fn read_in_um(bytes: &[u8]) -> bool {
    let mut options = ReadOptions::default();
    options.unit = Some(Unit::Micrometre);
    is_usable(PositionList::from_bytes(bytes, &options))
}

fn read_list(bytes: &[u8]) -> bool {
    is_usable(read(bytes))
}

fn is_usable(list: Result<PositionList>) -> bool {
    let list = list.inspect_err(|error| assert!(error.kind().is_refusal()));
    let Ok(mut list) = list else { return false };
    // One more digit makes a grid that takes seconds, and shows nothing that a small one does not.
    if list.points().len() <= 1000 {
        let [csv, metamorph] = [Ok(list.to_csv()), list.to_metamorph()].map(|w| w.map(Vec::from));
        for written in [csv, metamorph, list.to_nikon()].into_iter().flatten() {
            let again = read(written).unwrap();
            let mut pairs = list.points().iter().zip(again.points());
            assert!(pairs.all(|(a, b)| a.coordinates() == b.coordinates()));
            assert_eq!(list.points().len(), again.points().len());
        }
        let _ = list.order_fastest();
    }
    true
}

fn rigs() -> Vec<Vec<u8>> {
    let sample = "version = 1\n[axes.x]\nunit = 'um'\nmin = -900\nmax = '2mm'\ndirection = -1\n\
        offset = 20\nbacklash = 5\nbacklash_speed = 900\nspeed = '2mm/s'\nsettle = '5ms'\n\
        retries = 2\ntolerance = 1\n[axes.focus]\nchannel = 'z'\nstep = '0.1um'\ndial_max = '1mm'\n\
        [shutters.lamp]\nchannel = 'led'\n[positions.load]\nx = 300\n\
        [zones.post]\nx = { min = 500, max = 600 }\nfocus = { min = '9um' }\n\
        [retract]\naxis = 'focus'\nmax = '-10um'\nbefore = ['x']\nbeyond = '50um'\n";
    vec![sample.into()]
}

fn open_rig(bytes: &[u8]) -> bool {
    let rig = OpenOptions::new().open_file(in_a_file(&[CONTROLLERS, bytes].concat()));
    is_accepted(rig.inspect(|rig| {
        for axis in rig.axes() {
            is_accepted(rig.check(&[Move::new().to(axis.name(), um(100.0))]));
        }
    }))
}

fn settings() -> Vec<Vec<u8>> {
    let path = in_a_file(b"");
    RIG.save_settings(&path).unwrap();
    let saved = std::fs::read_to_string(path).unwrap();
    vec![String::from_iter(saved.split_inclusive('\n').take(24)).into()]
}

fn restore(bytes: &[u8]) -> bool {
    let restored = RIG.restore_settings(in_a_file(bytes), Consent::Withheld);
    assert_eq!(RIG.simulator().unwrap().true_position("x"), Ok(0.0));
    is_accepted(restored)
}

fn logs() -> Vec<Vec<u8>> {
    vec![include_bytes!("../../version-1/run-log.csv").into()]
}

fn resume(bytes: &[u8]) -> bool {
    static LIST: LazyLock<PositionList> =
        LazyLock::new(|| read(include_str!("../../version-1/run-list.csv")).unwrap());
    let (log, mut options) = (in_a_file(bytes), RunOptions::default());
    (options.log, options.resume) = (Some(log.to_path_buf()), true);
    let text = String::from_utf8_lossy(bytes);
    is_accepted(Run::new(&RIG, LIST.clone(), options).inspect(|run| {
        let lines = ["1,A,1000,", "2,\"B,é\",2.5,", "3,'3,-3,", "4,D,4,"];
        for (point, line) in LIST.points().iter().zip(lines) {
            let is_left = run.points().any(|left| left == point);
            assert!(is_left || text.contains(line), "{point:?} is lost");
        }
    }))
}
