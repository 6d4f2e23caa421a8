//! Focus maps, and plates that are taught from many wells. NumPy judges the fits in
//! `tests/python/test_focus_maps.py`.

use leadscrew::Result;
use leadscrew::plan::{FocusFit, FocusMap, PositionList, ReadOptions};

use crate::{assert_reads, assert_refused, read};

fn fit(rows: &str, fit: FocusFit) -> Result<FocusMap> {
    FocusMap::new(&read(format!("x (mm),y (mm),z (um)\n{rows}"))?, fit)
}

/// z = 10 um + x / 1000 - y / 500
fn tilted() -> FocusMap {
    fit("0,0,10\n4,0,14\n0,4,2", FocusFit::Plane).unwrap()
}

fn focused(text: &str) -> Result<PositionList> {
    let mut options = ReadOptions::default();
    options.focus_map = Some(tilted());
    PositionList::from_bytes(text.as_bytes(), &options)
}

#[test]
fn stacks_and_channels_count_from_the_map() {
    assert_reads(
        focused("x (mm),y (mm),z (um)\n4,4,99\n1,0,"),
        "(4000, 4000, 6); (1000, 0, 11)",
        &[],
    );
    let table = "x (mm),y (mm),z (um)\n1,0,100\n2,0,50\n1,0,104";
    assert_reads(
        focused(table),
        "(1000, 0, 9); (2000, 0, 12); (1000, 0, 13)",
        &["taken for a stack"],
    );
    let plan = "[grid]\ncenter = { x = '1mm', y = '0mm' }\nrows = 1\ncolumns = 1\nfield = ['1um', '1um']\n\
                [stack]\nbelow = '0um'\nabove = '2um'\nstep = '2um'\n[channels]\nA.z_offset = '0.5um'";
    assert_reads(focused(plan), "r1c1_z1 (1000, 0, 11.5); r1c1_z2 (1000, 0, 13.5)", &[]);
    assert_refused(read(plan), "--focus-map");
    assert_refused(focused("x (mm)\n1"), "x and y at every point");
}

#[test]
fn the_tilt_is_not_followed_far_beyond_the_taught_points() {
    // The corners have a standard deviation of 1 mm each way, so the tilt ends 4 mm from the centre.
    for shape in [FocusFit::Plane, FocusFit::Surface] {
        let map = fit("-1,-1,-1\n-1,1,-1\n1,-1,1\n1,1,1", shape).unwrap();
        assert_eq!([3e3, 4e3, 5e4, -1e9].map(|x| map.z(x, 0.0)), [3.0, 4.0, 4.0, -4.0]);
    }
    let far = focused("x (mm),y (mm)\n4,4\n90,0").unwrap();
    assert!(far.warnings()[0].starts_with("row 3 is too far"), "{:?}", far.warnings());
    // Two near points that disagree give a steep slope, which must not carry on between the rest.
    let map = fit("0,0,0\n9,0,0\n0,9,0\n9,9,0\n4,4,-1\n4.01,4,1", FocusFit::Surface).unwrap();
    assert!((0..90).all(|step| map.z(f64::from(step) * 100.0, 4000.0).abs() < 2.1));
}

#[test]
fn an_outlier_is_named_and_scatter_is_not() {
    for shape in [FocusFit::Plane, FocusFit::Surface] {
        for wrong in 0..=9 {
            let noise = [0.3, -0.2, 0.1, -0.3, 0.2, 0.0, 0.1, 0.3, -0.2];
            let row = |i: usize| {
                format!(
                    "{},{},{}\n",
                    i % 3,
                    i / 3,
                    i as f64 + noise[i] + if i == wrong { 25.0 } else { 0.0 }
                )
            };
            let map = fit(&String::from_iter((0..9).map(row)), shape).unwrap();
            assert_eq!(map.report().outlier, Some(wrong).filter(|wrong| *wrong < 9), "{map}");
        }
    }
}

#[test]
fn points_that_leave_the_map_open_are_refused() {
    assert_eq!(fit("1,2,7", FocusFit::Surface).unwrap().z(5e4, 0.0), 7.0);
    for line in ["0,0,0\n1,1,1", "0,0,0\n1,1,1\n2,2.001,5\n3,3,0", "1,1,0\n1,1,1\n1,1,2"] {
        assert_refused(fit(line, FocusFit::Plane), "collinear");
    }
    assert_refused(
        fit("0,0,0\n1,0,\n0,1,0", FocusFit::Plane),
        "row 3: a taught point needs x, y and z",
    );
    assert_refused(
        fit("0,0,0\n1,0,0\n0,1,0\n1,0,2", FocusFit::Surface),
        "row 5: it is at the place of row 3",
    );
    assert_refused(fit("", FocusFit::Plane), "has none");
}

#[test]
fn a_plate_is_taught_from_any_number_of_wells() {
    let plate = |wells: &[(&str, f64, f64, f64)]| {
        let line = |(well, x, y, z): &(&str, f64, f64, f64)| {
            format!("taught.{well} = {{ x = '{x}mm', y = '{y}mm', z = '{z}um' }}\n")
        };
        read(format!(
            "[plate]\nwells = 96\nselect = 'B2'\n{}",
            String::from_iter(wells.iter().map(line))
        ))
    };
    // The errors alternate round the corners, so they cancel.
    let corners = [
        ("A1", 0.1, 0., 1.),
        ("A12", 98.9, 0., 10.),
        ("H1", -0.1, -63., 13.),
        ("H12", 99.1, -63., 26.),
    ];
    assert_reads(plate(&corners), "B2 (9000, -9000, 3)", &[]);
    assert_refused(
        plate(&[&corners[..], &[("D6", 54., -27., 11.)]].concat()),
        "D6 is 9000 um from",
    );
    let level = corners.map(|(well, x, y, _)| (well, x, y, 0.0));
    let warned = plate(&[&level[..], &[("D6", 45., -27., 30.)]].concat()).unwrap();
    assert!(warned.warnings()[0].contains("(D6) of the taught points is an outlier, 30 um"));
    let line = [("A1", 0., 0., 0.), ("A2", 9., 0., 0.), ("A3", 18., 0., 0.), ("A4", 27., 0., 0.)];
    assert_refused(plate(&line), "teach corners");
}

#[test]
fn a_plan_may_hold_its_own_map() {
    // z = 100 um + x / 1000
    let plan = "[focus]\nfit = 'surface'\ntaught.a = { x = '0mm', y = '0mm', z = '100um' }\n\
                taught.b = { x = '4mm', y = '0mm', z = '104um' }\n\
                taught.c = { x = '0mm', y = '4mm', z = '100um' }\n\
                [grid]\ncenter = { x = '1mm', y = '0mm' }\nrows = 1\ncolumns = 1\nfield = ['1um', '1um']\n\
                [stack]\nbelow = '0um'\nabove = '2um'\nstep = '2um'";
    assert_reads(read(plan), "r1c1_z1 (1000, 0, 101); r1c1_z2 (1000, 0, 103)", &[]);
    assert_reads(focused(plan), "r1c1_z1 (1000, 0, 11); r1c1_z2 (1000, 0, 13)", &[]);
    assert_refused(read(plan.replace(", z = '104um'", "")), "(b): a taught point needs x, y and z");
    assert_refused(read(plan.replace("surface", "dome")), "line 2");
}
