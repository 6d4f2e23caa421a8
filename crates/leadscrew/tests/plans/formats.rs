//! Other programs' lists. The files of testdata/lists are made up, after the layouts of real ones.

use leadscrew::plan::{Point, PositionList};

use crate::common::nonempty;
use crate::workbook::{sheet, workbook};
use crate::{assert_reads, assert_refused, read, read_with, utf16};

/// Each file, its options, its points and its warnings.
#[rustfmt::skip]
const CASES: &[(&str, &str, &str, &[&str])] = &[
    ("hash-label-a.csv", "", "#1 (100, 200, 5); #2 (300, 400, 6); #3 (500, 600, 7)", &[]),
    ("unit-ignored-a.json", "unit=mm", "left (1500, 2500, -); right (12000, -4250, -)", &[]),
    ("z-off-ignored-a.pos", "column.z=", "Pos0 (100, 200, -); Pos1 (300, 400, -)", &[]),
    ("z-off-ignored-a.pos", "", "Pos0 (100, 200, 450.5); Pos1 (300, 400, 451)", &[]),
    ("pfs-offset-a.pos", "", "Pos0 (1000, 2000, -); Pos1 (1500, 2000, -)", &["`PFSOffset` looks", "`ZDrive` with --z-device"]),
    ("pfs-offset-a.pos", "z-device=ZDrive", "Pos0 (1000, 2000, 310.5); Pos1 (1500, 2000, 311)", &["`PFSOffset`"]),
    ("pfs-offset-a.pos", "z-device=PFSOffset", "Pos0 (1000, 2000, 9100); Pos1 (1500, 2000, 9120)", &["`PFSOffset` is used as z", "`ZDrive`"]),
    ("focus-column-a.csv", "unit=um", "A (100, 200, -); B (300, 400, -)", &["`Focus`"]),
    ("focus-column-a.csv", "unit=um column.z=Focus", "A (100, 200, 5.5); B (300, 400, 7)", &[]),
    ("useq-no-fov-a.yaml", "", "r1c1 (999.5, 2000.5, -); r1c2 (1000.5, 2000.5, -); r2c2 (1000.5, 1999.5, -); r2c1 (999.5, 1999.5, -)", &["fov_width and fov_height"]),
    ("useq-no-fov-a.yaml", "skip-grids", "(1000, 2000, -)", &[]),
    ("useq-sub-zplan-a.yaml", "", "(10, 20, 5)", &["z_plan"]),
    ("switched-off-a.csv", "", "A1 (100, 200, -); A3 (500, 600, -)", &["row 3"]),
    ("label-lost-a.json", "", "cell one (12.5, -34, 1.5); cell two (15, 8, -)", &[]),
    ("headerless-a.txt", "unit=um", "(120.5, -80, -); (340, 260.25, -); (-15, 90, -)", &[]),
    ("spaces-a.txt", "unit=mm", "(1500, 2500, 10); (3500, 2500, 20)", &[]),
    ("units-row-a.csv", "", "A (1500, 2500, 10)", &[]),
    ("spelled-unit-a.csv", "", "A (120, 340, -)", &[]),
    ("useq-wells-a.yaml", "", "A1 (1000, 2000, -); A2 (10000, 2000, -); A3 (19000, 2000, -)", &[]),
    ("metamorph-a.STG", "", "left, top (1200, -3400, 55.5); right (9200.5, -3400, 57.25)", &[]),
    ("nikon-xml-a.xml", "", "#1 (1500.5, -2500.25, 310.5); a & b (1900, -2500.25, 312)", &["PFSOffset"]),
    ("zeiss-marks-a.czstm", "", "1 (21000.5, 9000.25, 12); 2 (24000, 9100, -8.5)", &[]),
    ("zeiss-experiment-a.czexp", "", "P1 (5000.5, 6000, 40); P3 (9000, 6500, 42.5)", &["off: `P2`"]),
    ("zeiss-lsm-a.pos", "", "(-1200.5, 800.25, 10); (-600, 800.25, 11.5)", &[]),
    ("leica-maf-a.maf", "", "Position1 (40500, 30200, 1250); Position2 (41000, 30200, 1252)", &[]),
    ("prairie-a.xy", "", "0 (150.25, -320.5, 45); 1 (350.25, -320.5, 47.5)", &[]),
    ("workbook-a.xlsx", "", "A (120.5, -40, 3)", &[]),
    ("nikon-text-a.csv", "unit=mm unit.z=um", "(1250, -500, 1500.5); (1750, -500, 1501.25)", &[]),
];

/// One file of each format that has a z, and needs no options.
const FORMATS: [&str; 10] = [
    "hash-label-a.csv",
    "z-off-ignored-a.pos",
    "useq-sub-zplan-a.yaml",
    "label-lost-a.json",
    "metamorph-a.STG",
    "nikon-xml-a.xml",
    "zeiss-marks-a.czstm",
    "zeiss-experiment-a.czexp",
    "zeiss-lsm-a.pos",
    "leica-maf-a.maf",
];

fn file(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/../../testdata/lists/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// Its text, with line feeds. All of it lies within Latin-1.
fn text(name: &str) -> String {
    let text = match &file(name)[..] {
        [0xff, 0xfe, wide @ ..] => wide.iter().step_by(2).map(|byte| char::from(*byte)).collect(),
        bytes => String::from_utf8(bytes.into())
            .unwrap_or_else(|_| bytes.iter().map(|byte| char::from(*byte)).collect()),
    };
    text.trim_start_matches('\u{feff}').replace("\r\n", "\n")
}

#[track_caller]
fn edited(name: &str, old: &str, new: &str) -> String {
    assert!(text(name).contains(old), "{name} has no {old}");
    text(name).replacen(old, new, 1)
}

#[test]
fn each_file_gives_its_points_and_its_warnings() {
    for (name, options, points, warnings) in CASES {
        assert_reads(read_with(file(name), options), points, warnings);
    }
    let turned = read(file("useq-rotation-a.yaml")).unwrap();
    let [Point { label, x: Some(x), y: Some(y), z: None, .. }] = turned.points() else { panic!() };
    assert!(label == "B3" && (x - 19715.91).hypot(y + 5396.95) < 0.01, "{turned:?}");
}

#[test]
fn what_cannot_be_used_is_refused_by_name() {
    for (name, options, why) in [
        ("summary-rows-a.csv", "unit=um", "row 4 (Mean): it looks like a summary"),
        ("summary-rows-a.csv", "unit=um column.label=", "row 4: it looks like a summary"),
        ("headerless-a.txt", "", "--unit"),
        ("headerless-a.txt", "unit=um column.x=120.5 column.y=-80", "by its number, from 1 to 2"),
        ("tile-configuration-a.txt", "", "Fiji tile configuration, whose offsets are in pixels"),
        ("nikon-text-a.csv", "", "a unit for each column"),
        ("nikon-text-a.csv", "unit=mm", "a unit for each column"),
        ("olympus-a.omp2info", "", "Olympus multi-area list, and this XML is not read"),
    ] {
        assert_refused(read_with(file(name), options), why);
    }
    assert_refused(read("<table>\nx (mm),y (mm)\n1,2\n</table>"), "root is `table`");
    assert_refused(read("{Multipoint X Locations}\n\n\n1.5"), "SlideBook");
    assert_refused(read(b"\xd0\xcf\x11\xe0\xa1\xb1"), ".xls");
}

#[test]
fn every_format_reads_alike_however_it_was_saved() {
    for (name, options, points, warnings) in
        nonempty(CASES.iter().filter(|case| !case.0.ends_with("xlsx")))
    {
        let text = text(name);
        let big_endian = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [
            text.clone().into(),
            format!("\u{feff}{}\r\n\r\n\x1a", text.replace('\n', "\r\n")).into(),
            text.replace('\n', "\r").into(),
            text.replace('\n', "  \n").trim_end().into(),
            text.chars().map(|c| c as u8).collect(),
            utf16(&text),
            utf16(&format!("\u{feff}{text}")),
            big_endian,
        ] {
            assert_reads(read_with(bytes, options), points, warnings);
        }
    }
    let (start, end) = (b"<?xml version='1.0' encoding='KOI8-R'?><StageMarks>", b"</StageMarks>");
    let marks = [&start[..], b"<StageMark ItemIndex='\xf1' X='1' Y='2'/>", end].concat();
    assert_reads(read(marks), "Я (1, 2, -)", &[]);
    assert_reads(read(b"name,x (um)\n\xe9,1"), "é (1, -, -)", &["Windows-1252"]);
}

#[test]
fn every_option_works_on_every_format_or_is_refused_by_name() {
    let plan = "[grid]\ncenter = { x = '1mm', y = '0mm', z = '5um' }\nrows = 1\ncolumns = 2\n\
                field = ['2um', '2um']";
    let others = [file("prairie-a.xy"), file("workbook-a.xlsx"), plan.into()];
    for bytes in FORMATS.map(file).into_iter().chain(others) {
        let plain = read(&bytes).unwrap();
        let [x, y, z] = plain.points()[0].coordinates();
        for (option, at) in
            [("column.z=", [x, y, None]), ("z-device=", [x, y, None]), ("column.x=", [None, y, z])]
        {
            assert_eq!(read_with(&bytes, option).unwrap().points()[0].coordinates(), at);
        }
        assert_eq!(read_with(&bytes, "column.label=").unwrap().points()[0].label, "");
        for option in ["unit=cm", "unit.z=cm", "column.z=a", "xy-device=a", "z-device=a", "sheet=a"]
        {
            let name = option.split(['.', '=']).next().unwrap();
            match read_with(&bytes, option) {
                Ok(list) => assert!(list != plain || list.warnings()[0].contains(name), "{option}"),
                refused => assert_refused(refused, name),
            }
        }
    }
    assert_refused(read_with(file("prairie-a.xy"), "decimal=comma"), "--decimal comma does not");
    assert_reads(read_with(plan, "skip-grids"), "(1000, 0, 5)", &[]);
    let keys = "column.x=east column.label=tag";
    assert_reads(read_with(r#"[{"east": 1, "tag": "a"}]"#, keys), "a (1, -, -)", &[]);
}

#[test]
fn a_list_that_is_cut_off_is_never_taken_for_a_shorter_one() {
    for name in FORMATS[4..].iter().chain(&["prairie-a.xy", "z-off-ignored-a.pos"]) {
        let (text, whole) = (text(name), read(file(name)).unwrap());
        for (end, _) in nonempty(text.char_indices().skip(40)) {
            let cut = read(&text[..end]);
            assert!(cut.as_ref().map_or(true, |cut| *cut == whole), "{}", &text[..end]);
        }
    }
}

#[test]
fn nikon_lists_keep_their_flags() {
    let flag = |name: &str| {
        let on = format!(r#"<{name} runtype="bool" value="true""#);
        read(edited("nikon-xml-a.xml", &on, &on.replace("true", "False")))
    };
    let no_z = "#1 (1500.5, -2500.25, -); a & b (1900, -2500.25, -)";
    assert_reads(flag("bIncludeZ"), no_z, &["bIncludeZ", "PFSOffset"]);
    assert_reads(flag("bChecked"), "a & b (1900, -2500.25, 312)", &["off: `#1`", "PFSOffset"]);
    assert_refused(read(edited("nikon-xml-a.xml", "<dYPos", "<dXPos")), "given twice");
    assert_refused(read("<variant><no_name/></variant>"), "no multipoint list");
}

#[test]
fn zen_experiments_keep_their_flags_and_their_wells() {
    let spot =
        |name: &str| format!("<SingleTileRegion Name='{name}'><X>1</X><Y>2</Y></SingleTileRegion>");
    let well = |name: &str, is_used: bool| {
        format!(
            "<SingleTileRegionArray Name='{name}'><SingleTileRegions>{}</SingleTileRegions>\
             <IsUsedForAcquisition>{is_used}</IsUsedForAcquisition></SingleTileRegionArray>",
            spot("P1")
        )
    };
    let experiment =
        |inner: &str| format!("<HardwareExperiment><X>9</X>{inner}</HardwareExperiment>");
    let idle = format!("<RegionsSetup IsActivated='false'>{}</RegionsSetup>", spot("idle"));
    let stack = "<ZStackSetup IsActivated='true'/>".into();
    let wells = experiment(&[well("A1", true), well("B2", false), idle, stack].concat());
    assert_reads(read(wells), "A1_P1 (1, 2, -)", &["off: `B2_P1`, `idle`", "ZStackSetup"]);

    let tiles = "<TileRegion Name='T'><CenterPosition>4.5,8</CenterPosition><Columns>2</Columns>\
                 <Rows>1</Rows><Z>7</Z></TileRegion>";
    assert_refused(read(experiment(tiles)), "--skip-grids");
    assert_reads(read_with(experiment(tiles), "skip-grids"), "T (4.5, 8, 7)", &[]);
    assert_reads(read(experiment(&(spot("P") + tiles))), "P (1, 2, -)", &["several tiles: `T`"]);
}

#[test]
fn a_second_focus_device_is_never_silently_taken_or_dropped() {
    let galvo = r#"<AdditionalZPosition ZUseModeName="z-galvo" ZPosition="2E-06"/>"#;
    let leica = text("leica-maf-a.maf")
        .replace("<AdditionalZPosition ", &format!("{galvo}<AdditionalZPosition "));
    let heights = |a, b| format!("Position1 (40500, 30200, {a}); Position2 (41000, 30200, {b})");
    assert_reads(read(&leica), &heights("1250", "1252"), &["`z-galvo`"]);
    assert_reads(read_with(&leica, "z-device=z-galvo"), &heights("2", "2"), &["`z-wide`"]);
    let invalid = edited("leica-maf-a.maf", "Valid=\"1\"", "Valid=\"0\"");
    assert_reads(read(invalid), &heights("-", "1252"), &["not valid"]);
    assert_refused(read(edited("leica-maf-a.maf", "0.0405", "40.5")), "metres");

    let prairie = "<StageLocations><StageLocation x='1' y='2' z='3, -75'/></StageLocations>";
    assert_reads(read(prairie), "(1, 2, -)", &["`1`, `2` with --z-device"]);
    assert_reads(read_with(prairie, "z-device=2"), "(1, 2, -75)", &["`1`"]);
}

#[test]
fn metamorph_and_lsm_lists_are_held_to_their_headers() {
    let old = "\"Stage Memory List\", Version 2.0 \n 0, 0, 0, 0, 0, 0, 0, \"microns\", \"microns\"\n\
               1\n\"group\"\n1\n \"a\", 1, 2, 3, TRUE, TRUE, 2\n";
    assert_reads(read(old), "a (1, 2, 3)", &[]);
    assert_reads(
        read(old.replace("3, TRUE", "3, 90, 8, FALSE")),
        "a (1, 2, 3)",
        &["AF", "Z2", "flags"],
    );
    let in_steps = old.replace("microns", "steps");
    assert_refused(read(&in_steps), "give --unit");
    assert_reads(read_with(&in_steps, "unit=mm unit.z=um"), "a (1000, 2000, 3)", &[]);
    assert_refused(read(old.replace("1, 2, 3", "1,5, 2, 3")), "stray comma");
    assert_refused(read(edited("metamorph-a.STG", "\n2\n", "\n3\n")), "has 3 positions, but has 2");

    let lsm = |relative: u8| {
        let block =
            format!("BEGIN  10001\nRelativePositions = {relative}\nReferenceX = 0.000 µm\nEND\n");
        read(edited("zeiss-lsm-a.pos", "NumberPositions", &(block + "NumberPositions")))
    };
    assert_reads(lsm(0), "(-1200.5, 800.25, 10); (-600, 800.25, 11.5)", &[]);
    assert_refused(lsm(1), "relative positions");
}

#[test]
fn micro_managers_metadata_gives_its_list_even_if_the_acquisition_was_cut_off() {
    let new = r#"{"Summary": {"StagePositions": [{"Label": "a", "DefaultXYStage": "XY",
        "DefaultZStage": "Z", "DevicePositions": [{"Device": "Z", "Position_um": [7.5]},
        {"Device": "XY", "Position_um": [1, 2]}]}]}, "FrameKey-0-0-0": {"Fra"#;
    assert_reads(read(new), "a (1, 2, 7.5)", &[]);
    for autofocus in ["\"pgFocus-Stage\"", "\"PureFocus\""] {
        assert_reads(read(new.replace("\"Z\"", autofocus)), "a (1, 2, -)", &["autofocus offset"]);
    }
    assert_reads(read(new.replacen("\"XY\"", "\"A\"", 1)), "a (1, 2, 7.5)", &["not the default"]);
    let old = r#"{"Summary": {"InitialPositionList": [{"Label": "b",
        "DeviceCoordinatesUm": {"XY": [1, 2], "Z": [3]}}]}}"#;
    assert_reads(read(old), "b (1, 2, -)", &["`Z` with --z-device"]);
    assert_reads(read_with(old, "z-device=Z"), "b (1, 2, 3)", &[]);
    assert_refused(read(r#"{"Summary": {}}"#), "no position list");
}

#[test]
fn what_useq_would_do_besides_gets_a_warning() {
    let sequence = "time_plan: {loops: 2}\nchannels: [{z_offset: 1}]\ngrid_plans: {}\n\
                    stage_positions: [{x: 1, y: 2, enabled: false, focus: 3}]";
    let warnings = ["`time_plan`, `z_offset`", "`grid_plans`", "flag: `enabled`", "`focus`"];
    assert_reads(read(sequence), "(1, 2, -)", &warnings);
    let plate = "plate: 6\na1_center_xy: [0, 0]\nrotaton: 5\nselected_wells: [0, 1]\n\
                 well_points_plan: {rows: 2, columns: 2}";
    assert_reads(read_with(plate, "skip-grids"), "A2 (39120, 0, -)", &["`rotaton`"]);
    let misplaced = "units: mm\nstage_positions: [{x: 1, y: 2, grid_plan: {rows: 2}}, {x: 3}]";
    let warnings = ["`units`", "`grid_plan`", "row 2 has only one"];
    assert_reads(read(misplaced), "(1, 2, -); (3, -, -)", &warnings);
}

#[test]
fn keys_are_held_to_their_names_as_columns_are() {
    let list = r#"[{"Name": "a", "x": 1, "pfsOffset": 9000, "z_mm": 3}]"#;
    let warnings = ["`pfsOffset` is used as z", "`z_mm`"];
    assert_reads(read_with(list, "column.z=pfsOffset"), "a (1, -, 9000)", &warnings);
    assert_refused(read_with(list, "column.z=z_mm unit.z=um"), "is in mm, but --unit");
    assert_refused(read(r#"[{"x": 1, "Unit": "mm"}]"#), "--unit");
    let grid = "stage_positions: [{x: 1, y: 2}]\ngrid_plan: {rows: 1, columns: 1}";
    assert_reads(read_with(grid, "column.x="), "r1c1 (-, 2, -)", &[]);
}

#[test]
fn xml_expands_no_entity() {
    let marks = |start: &str| format!("{start}<StageMarks><StageMark X='&e;' Y='2'/></StageMarks>");
    for entity in ["'1'", "SYSTEM 'one.txt'"] {
        let declared = format!("<!DOCTYPE StageMarks [<!ENTITY e {entity}>]>");
        assert_refused(read(marks(&declared)), "declares entities");
    }
    assert_refused(read(marks("")), "bad XML");
    assert_refused(read("<HardwareExperiment>".repeat(1000)), "nested");
    assert_refused(read("<StageMarks/><StageMarks/>"), "more follows");
}

#[test]
fn a_workbook_gives_one_sheet_and_its_formulas_saved_values() {
    let first = sheet("Plate 3\n\n,name,x (mm),y (mm)\n,A,=1+1:1.5,2\n,B,3");
    let sheets = [("Empty", sheet("")), ("Cells", first), ("More", sheet("x (um)\n=1+1:"))];
    let book = workbook(&sheets.each_ref().map(|(name, xml)| (*name, xml.as_bytes())));
    let points = "A (1500, 2000, -); B (3000, -, -)";
    assert_reads(read(&book), points, &["`More`", "row 5 has only one"]);
    assert_reads(read_with(&book, "sheet=cells decimal=comma"), points, &["row 5"]);
    assert_refused(read_with(&book, "sheet=More"), "formula with no saved value");

    let one = |xml: String| read(workbook(&[("Sheet", xml.as_bytes())]));
    let hidden = sheet("x (um)\n1").replace("<row r=\"2\"", "<row r=\"2\" hidden=\"1\"");
    assert_reads(one(hidden), "(1, -, -)", &["hidden rows"]);
    let formula = |formula| one(sheet("x (um)\n1\n=F:2").replace("<f>F", &format!("<f>{formula}")));
    assert_reads(formula("SUM(A1:$A$2)"), "(1, -, -); (2, -, -)", &["no point: row 3"]);
    assert_reads(formula("SUM(B3:D3)"), "(1, -, -); (2, -, -)", &[]);
    assert_refused(one(sheet("x (um)\n1").replace("A2", "A999999999")), "sheet `Sheet`");
}

#[test]
fn a_workbook_that_unpacks_beyond_the_limit_is_refused() {
    let mut book = workbook(&[("Sheet", sheet("x (um)\n1").as_bytes())]);
    // The directory's entry states the unpacked size at this offset.
    let size = book.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap() + 24;
    book[size..size + 4].copy_from_slice(&(200_u32 << 20).to_le_bytes());
    assert_refused(read(book), "unpacks to over 128 MiB");
}

#[test]
fn nikon_and_metamorph_lists_are_written_as_those_programs_write_them() {
    let stg = file("metamorph-a.STG");
    assert_eq!(read(&stg).unwrap().to_metamorph().unwrap().as_bytes(), stg);
    let no_autofocus = text("nikon-xml-a.xml")
        .replace("Enabled runtype=\"bool\" value=\"true", "Enabled runtype=\"bool\" value=\"false")
        .replace("\"9000.", "\"-1.")
        .replace("\"9010.", "\"-1.");
    let written = read(file("nikon-xml-a.xml")).unwrap().to_nikon().unwrap();
    assert_eq!(written, utf16(&format!("\u{feff}{no_autofocus}")));

    // A z that is made up would move the focus.
    let flat = read("x (um),y (um)\n1,2").unwrap();
    assert_reads(read(flat.to_nikon().unwrap()), "(1, 2, -)", &[]);
    assert_refused(flat.to_metamorph(), "cannot leave an axis alone");
    assert_refused(read(file("label-lost-a.json")).unwrap().to_nikon(), "row 2 (cell two)");
}

#[test]
fn whatever_is_written_reads_back_whole() {
    let parts = [
        "#",
        "%",
        "1",
        " ",
        "Mean",
        "min",
        ",",
        ";",
        "'",
        "\"",
        "=",
        "<?xml",
        "&",
        "é",
        "mm",
        "x",
        "grid_plan:",
        "- x:",
        "dim = 2",
    ];
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..300 {
        let mut list = PositionList::default();
        for _ in 0..random.usize(1..4) {
            let label = (0..random.usize(..4)).map(|_| parts[random.usize(..parts.len())]);
            let label: String = label.collect();
            let at = [(); 3].map(|()| f64::from(random.i32(..)) / 10_f64.powi(random.i32(0..9)));
            list.push(Point::new(label, at.map(Some))).unwrap();
        }
        let json = Ok(serde_json::to_string(&list).unwrap());
        let texts = [Ok(list.to_csv()), json, list.to_micro_manager("XY", "Z")];
        let mut written = Vec::from(texts.map(|text| Vec::from(text.unwrap())));
        written.push(list.to_nikon().unwrap());
        written.extend(list.to_metamorph().map(Vec::from));
        for bytes in written {
            let shown = String::from_utf8_lossy(&bytes);
            let again = read(&bytes).unwrap_or_else(|error| panic!("{shown}: {error}"));
            assert_eq!(serde_json::json!(again), serde_json::json!(list), "{shown}");
            assert_eq!(again.warnings(), [""; 0], "{shown}");
        }
    }
}
