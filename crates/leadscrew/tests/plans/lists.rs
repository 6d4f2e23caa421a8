use leadscrew::Unit;
use leadscrew::plan::{Point, PositionList, ReadOptions};

use crate::{assert_refused, read, utf16};

fn rows(text: impl AsRef<[u8]>) -> Vec<String> {
    read(text).unwrap().to_csv().lines().skip(1).map(str::to_owned).collect()
}

#[test]
fn tables_read_alike_however_they_were_saved() {
    let clean = "label,x (mm),y (µm),z_um\nA,1.5,-2,3\nB,0.25,4,\n";
    for bytes in [
        clean.into(),
        utf16(clean),
        utf16(&format!("\u{feff}{}", clean.replace(',', "\t").replace('\n', "\r\n"))),
        clean.chars().map(|c| c as u8).collect(),
        clean.replace(',', ";").replace('.', ",").into(),
        clean.to_uppercase().replace('\n', "\r").into(),
        format!("\u{feff}Plate 3, x and y\n\n{}", clean.replace('\n', "\n,,,\n")).into(),
        "Name,Stage X [mm],YPos in μm,Z (um)\nA,\"1,5\",\u{2212}2,3\nB,250um,4".into(),
    ] {
        assert_eq!(rows(&bytes), ["A,1500,-2,3", "B,250,4,"], "{}", bytes.escape_ascii());
    }
}

#[test]
fn what_is_unclear_is_refused() {
    for (text, why) in [
        ("x,y\n1,2", "--unit"),
        ("1,2\n3,4", "no header"),
        ("x (mm),x (um)\n1,2", "`x (mm)`, `x (um)`"),
        ("x (mm),z offset\n1,2", "--column z="),
        ("x (um)\ty (um)\n1,234\t5", "decimals or thousands"),
        ("x (um)\ty (um)\n1.234\t5", "decimals or thousands"),
        ("x (um),y (um)\n1 234.5,5", "thousands separator"),
        ("x (um);y (um)\n1.234,5;5", "thousands separator"),
        ("x (mm),y (mm)\n1,5,2,5", "row 2: its cells"),
        ("x (mm),name\n1,\"A\n2,B\n", "stray quote"),
        ("name,x (mm)\n\nA,1\n\nB,NaN", "row 5 (B)"),
        ("name,x (mm)\nA,1\nTotal,1", "row 3 (Total): it looks like a summary"),
        ("stage_positions:\n- x: .nan", "not a number"),
        ("stage_positions:\n- x: 1\n  y: 2\n  x: 3", "`x` is given twice"),
        ("stage_positions: [{x: 1}]\n---\nstage_positions: [{x: 2}]", "second document"),
        (r#"[{"x": 1.5, "unit": "mm"}]"#, "--unit"),
        (&format!(r#"[{{"x": 1, "more": [{}0]}}]"#, "0,".repeat(50_000)), "50000 values"),
        (&format!("x (mm)\n{}", ",".repeat(2 << 20)), "row 2 is longer"),
        ("a: &a [1]\nstage_positions: *a", "aliases"),
        ("grid_plan: {rows: 100000, columns: 100000}", "more than 2000000"),
        ("grid_plan: {vertices: [[0, 0], [9, 9], [9, 0], [0, 5]]}", "cross over"),
        ("grid_plan: {vertices: [[0, 0], [9, 0], [0, 9]], offset: -5}", "remove an edge"),
        ("grid_plan: {num_points: 100001}", "at most 100000 random points"),
        (
            &format!(
                "stage_positions: [{{x: 0, y: 0, name: {}}}]\ngrid_plan: {{rows: 99, columns: 99}}",
                "a".repeat(20_000)
            ),
            "names are too long",
        ),
        ("[plate]\nwells = 6\npitch = '0mm'", "more than 0"),
        (&"[".repeat(100_000), "bad JSON"),
        (&format!("grid_plan: {}", "[".repeat(100_000)), "bad YAML"),
        (&format!("grid_plan:\n{}", "- ".repeat(200)), "nested"),
    ] {
        assert_refused(read(text), why);
    }
    assert_eq!(rows("x (mm)\ty (um)\n1.234\t5"), [",1234,5,"]);
    let mut options = ReadOptions::default();
    options.unit = Some(Unit::Millimetre);
    options.columns = vec![("z".into(), "Focus".into())];
    let list = PositionList::from_bytes(b"x,focus\n1,2", &options).unwrap();
    assert_eq!(list.points()[0].coordinates(), [Some(1000.0), None, Some(2000.0)]);
}

#[test]
fn micro_manager_keeps_focus_in_x_and_an_offset_is_no_height() {
    let list = |default: &str| {
        format!(
            r#"{{"VERSION": 3, "POSITIONS": [{{"LABEL": "a", "DEFAULT_Z_STAGE": "{default}", "DEVICES": [
            {{"DEVICE": "PFS", "AXES": 1, "X": 9, "Y": 0, "Z": 0}},
            {{"DEVICE": "Focus", "AXES": 1, "X": 7.5, "Y": 0, "Z": 0}},
            {{"DEVICE": "XY", "AXES": 2, "X": -0, "Y": 2, "Z": 0}}]}}]}}"#
        )
    };
    assert_eq!(rows(list("Focus")), ["a,0,2,7.5"]);
    assert_eq!(rows(list("")), ["a,0,2,"]);
    let written = read(list("Focus")).unwrap().to_micro_manager("XY", "Z").unwrap();
    assert!(written.contains(r#""Position_um":{"type":"DOUBLE","array":[7.5]}"#));
    assert_eq!(rows(written), ["a,0,2,7.5"]);
}

#[test]
fn useq_grids_and_plates_advance_towards_negative_y() {
    let edges =
        "grid_plan: {left: 0, right: 200, top: 100, bottom: 0, fov_width: 100, fov_height: 50}";
    assert_eq!(rows(edges), ["r1c1,50,75,", "r1c2,150,75,", "r2c2,150,25,", "r2c1,50,25,"]);
    let relative = "stage_positions:\n- {x: 10, y: 0, z: 5}\n\
                    grid_plan: {rows: 1, columns: 2, fov_width: 100, overlap: 20}";
    assert_eq!(rows(relative), ["r1c1,-30,0,5", "r1c2,50,0,5"]);
    let plate = r#"{"stage_positions": {"plate": "96-well", "a1_center_xy": [0, 0], "rotation": 0,
                    "selected_wells": [[0, 1], [0, 1]]}}"#;
    assert_eq!(rows(plate), ["A1,0,0,", "B2,9000,-9000,"]);
    assert_eq!(rows(plate.replace("n\": 0", "n\": 90"))[1], "B2,9000,9000,");
}

#[test]
fn plans_generate_plates_lines_grids_and_stacks() {
    let plate = |rest: &str| {
        format!(
            "[plate]\nwells = 96\nselect = 'b2:C3'\ntaught.A1 = {{ x = '0mm', y = '0mm' }}\n{rest}"
        )
    };
    let turned =
        plate("taught.A12 = { x = '0mm', y = '99mm' }\ntaught.H1 = { x = '63mm', y = '0mm' }");
    assert_eq!(
        rows(turned),
        ["B2,9000,9000,", "B3,9000,18000,", "C3,18000,18000,", "C2,18000,9000,"]
    );
    let backwards = "taught.A12 = { x = '-99mm', y = '0mm' }";
    assert_eq!(rows(plate(&format!("{backwards}\nrows_towards = '+y'")))[0], "B2,-9000,9000,");
    assert_refused(read(plate(backwards)), "rows_towards");
    assert_refused(
        read(plate("taught.A11 = { x = '99mm', y = '0mm' }\nrows_towards = '+y'")),
        "3% off",
    );
    let dense = plate("rows_towards = '-y'").replace("96", "1536").replace("b2:C3", "AF48");
    assert_eq!(rows(dense), ["AF48,105750,-69750,"]);

    let line = "[line]\nfrom = { x = '0um', z = '0um' }\nto = { x = '9um', z = '4um' }\npoints = 2\n\
                [stack]\nbelow = '1um'\nabove = '0um'\nstep = '1um'";
    assert_eq!(rows(line), ["p1_z1,0,,-1", "p1_z2,0,,0", "p2_z1,9,,3", "p2_z2,9,,4"]);
    let grid = "[grid]\ncenter = { x = '1mm', y = '0mm' }\nrows = 1\ncolumns = 2\n\
                field = ['100um', '50um']\noverlap = '10%'";
    assert_eq!(rows(grid), ["r1c1,955,0,", "r1c2,1045,0,"]);
}

#[test]
fn labels_stay_text_in_spreadsheets() {
    let written = read("label,x (um)\n=1+1,1\n007,2\n\"a,b\",3").unwrap().to_csv();
    assert!(written.ends_with("'=1+1,1,,\n'007,2,,\n\"a,b\",3,,\n"), "{written}");
    assert_eq!(read(written).unwrap().points()[0].label, "=1+1");
}

#[test]
fn a_shuffled_grid_is_ordered_within_five_percent_of_the_optimum() {
    let mut cells: Vec<_> = (0..2000).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut cells);
    let mut list = PositionList::default();
    for cell in cells {
        let at = [Some(f64::from(cell % 50)), Some(f64::from(cell / 50)), None];
        list.push(Point::new(cell.to_string(), at)).unwrap();
    }
    list.order_fastest().unwrap();
    let mut cells: Vec<i32> =
        list.points().iter().map(|point| point.label.parse().unwrap()).collect();
    let hops =
        cells.windows(2).map(|c| (c[0] % 50 - c[1] % 50).abs().max((c[0] / 50 - c[1] / 50).abs()));
    assert!(hops.sum::<i32>() <= 1999 * 105 / 100);
    cells.sort_unstable();
    assert!(cells.into_iter().eq(0..2000));
    assert_refused(read("x (mm),z (mm)\n1,2\n3,").unwrap().order_fastest(), "row 3");
}

#[test]
fn a_million_points_are_read() {
    let list = read("grid_plan: {left: 0, right: 999, top: 0, bottom: -999}").unwrap();
    let last = list.points().last().unwrap();
    assert_eq!((list.points().len(), last.x, last.y), (1_000_000, Some(0.0), Some(-999.0)));
}
