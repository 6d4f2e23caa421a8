//! The memory that reading a list takes, on Linux: `cargo bench -p leadscrew --bench reading`.
//!
//! Each file is read by a process of its own, whose peak resident size is the figure. A word on the
//! command line chooses the formats whose names hold it.

#[path = "../tests/common/workbook.rs"]
mod workbook;

use std::process::{Command, ExitCode};
use std::time::Instant;

use leadscrew::plan::{Point, PositionList, ReadOptions};

const MB: f64 = 1e6;
/// What a point takes once it is read, with a short label.
const POINT_BYTES: f64 = size_of::<Point>() as f64 + 32.0;
const FILE: &str = "LEADSCREW_BENCH_FILE";

/// A name, a count that nearly reaches one of the limits, and a file of any count.
type Format = (&'static str, usize, fn(usize) -> Vec<u8>);

const FORMATS: [Format; 12] = [
    ("Micro-Manager", 240_000, |n| list(n).to_micro_manager("XY", "Z").unwrap().into()),
    ("useq JSON", 2_000_000, |n| {
        let point = |p: &Point| serde_json::json!({"name": p.label, "x": p.x, "y": p.y, "z": p.z});
        let points = Vec::from_iter(list(n).points().iter().map(|p| point(p).to_string()));
        format!(r#"{{"stage_positions": [{}]}}"#, points.join(",")).into()
    }),
    ("useq YAML", 290_000, |n| {
        lines("stage_positions:\n", n, "- name: P#\n  x: #.5\n  y: -#.25\n  z: 5\n", "")
    }),
    ("useq grid", 2_000_000, |n| {
        let grid = format!("{{rows: {}, columns: 1000, fov_width: 9, fov_height: 9}}", n / 1000);
        format!("stage_positions: [{{x: 0, y: 0}}]\ngrid_plan: {grid}").into()
    }),
    ("CSV", 2_000_000, |n| list(n).to_csv().into()),
    ("xlsx", 600_000, |n| {
        workbook::workbook(&[("Sheet", workbook::sheet(&list(n).to_csv()).as_bytes())])
    }),
    ("Nikon", 145_000, |n| list(n).to_nikon().unwrap()),
    ("MetaMorph", 1_400_000, |n| list(n).to_metamorph().unwrap().into()),
    ("ZEN", 1_200_000, |n| {
        let point =
            "<SingleTileRegion Name='P#'><X>#.5</X><Y>-#.25</Y><Z>5</Z></SingleTileRegion>\n";
        lines("<HardwareExperiment>", n, point, "</HardwareExperiment>")
    }),
    ("LSM", 1_200_000, |n| {
        let title = format!("Carl Zeiss LSM 510 - Position list file\nNumberPositions = {n}\n");
        let point =
            "BEGIN Position# Version = 10000\nX = #.500 µm\nY = -#.250 µm\nZ = 5.000 µm\nEND\n";
        lines(&title, n, point, "")
    }),
    ("Leica", 680_000, |n| {
        let point = "<XYZStagePointDefinition PositionIdentifier='P#' StageXPos='0.0#' \
            StageYPos='0.0#'><AdditionalZPosition ZMode='2' ZPosition='0.001'/>\
            </XYZStagePointDefinition>\n";
        lines("<XYZStagePointDefinitionList>", n, point, "</XYZStagePointDefinitionList>")
    }),
    ("Prairie View", 1_900_000, |n| {
        let point = "<StageLocation index='#' x='#.5' y='-#.25' z='5'/>\n";
        lines("<StageLocations>", n, point, "</StageLocations>")
    }),
];

fn list(count: usize) -> PositionList {
    let mut list = PositionList::default();
    for index in 0..count {
        let at = [index as f64 / 8.0, index as f64 / -4.0, 5.5];
        list.push(Point::new(format!("P{index}"), at.map(Some))).unwrap();
    }
    list
}

/// `line` so many times, with its number for each `#`.
fn lines(start: &str, count: usize, line: &str, end: &str) -> Vec<u8> {
    let lines = String::from_iter((0..count).map(|index| line.replace('#', &index.to_string())));
    [start, &lines, end].concat().into()
}

/// Prints the peak memory in kB, and the count or the error.
fn read(path: &str) {
    let list = PositionList::read(path, &ReadOptions::default());
    let status = std::fs::read_to_string("/proc/self/status").expect("this is Linux");
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    let outcome =
        list.map_or_else(|error| error.to_string(), |list| list.points().len().to_string());
    print!("{} {outcome}", peak.trim_end_matches("kB").trim());
}

/// Whether reading gave the `expected` outcome, within the bound and the room for the points.
fn measure(name: &str, count: usize, bytes: Vec<u8>, expected: &str) -> bool {
    let file = tempfile::NamedTempFile::new().unwrap();
    // A workbook counts as large as it unpacks.
    let archive = zip::ZipArchive::new(std::io::Cursor::new(&bytes)).ok();
    let size =
        archive.and_then(|all| all.decompressed_size()).unwrap_or(bytes.len() as u128) as f64;
    std::fs::write(&file, bytes).unwrap();
    let start = Instant::now();
    let child = Command::new(std::env::current_exe().unwrap()).env(FILE, file.path()).output();
    let (seconds, output) = (start.elapsed().as_secs_f64(), child.unwrap().stdout);
    let (peak, outcome) = str::from_utf8(&output).unwrap().split_once(' ').unwrap();
    let (peak, bound) = (peak.parse::<f64>().unwrap() * 1024.0, 3.0 * size + 50.0 * MB);
    let verdict = match peak {
        _ if !outcome.ends_with(expected) => Err(outcome),
        peak if peak <= bound => Ok("within"),
        peak if peak <= bound + count as f64 * POINT_BYTES => Ok("within, but for the points"),
        _ => Err("OVER"),
    };
    let [size, peak, bound] = [size, peak, bound].map(|bytes| bytes / MB);
    let (Ok(words) | Err(words)) = verdict;
    println!("{name:14} {count:9} {size:8.1} {peak:8.1} {bound:9.1} {seconds:8.1}  {words}");
    verdict.is_ok()
}

fn main() -> ExitCode {
    if let Ok(path) = std::env::var(FILE) {
        read(&path);
        return ExitCode::SUCCESS;
    }
    let wanted = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    let mut names = FORMATS.iter().map(|format| format.0).chain(["CSV, refused"]);
    assert!(names.any(|name| name.contains(&wanted)), "no format is called `{wanted}`");
    println!("format            points  file MB  peak MB  bound MB  seconds");
    let mut is_within = true;
    for (name, most, make) in FORMATS.into_iter().filter(|format| format.0.contains(&wanted)) {
        for count in [100_000, most] {
            is_within &= measure(name, count, make(count), &count.to_string());
        }
    }
    if "CSV, refused".contains(&wanted) {
        let rows = ["x (um),y (um)\n", &"1,2\n".repeat(20_000_000)].concat();
        is_within &= measure("CSV, refused", 20_000_000, rows.into(), "split the list");
    }
    if is_within { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
