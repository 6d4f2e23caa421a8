//! Tables as people make them by hand.

use crate::{assert_reads, assert_refused, read, read_with};

#[test]
fn a_table_needs_no_header() {
    for table in [
        "1.5,-2\n3,4",
        "1.5, -2\n3, 4\n",
        "  1.5   -2\n3\t4",
        "1,5;-2\n3;4",
        "1,5 -2\n3 4",
        "1,5\t-2\n3\t4",
        "# cells\n\n1.5e+00 -2e+00\n3 4",
        "# x y\n1.5,-2\n3,4",
        "x (mm)  y [mm]\n1.5 -2\n3 4",
        "#y x\n-2 1.5\n4 3",
    ] {
        assert_reads(read_with(table, "unit=mm"), "(1500, -2000, -); (3000, 4000, -)", &[]);
    }
    let um = |table: &str, options: &str| read_with(table, &format!("unit=um {options}"));
    assert_reads(um("\"a b\" 5 2 3\nZ 4 5 6", ""), "a b (5, 2, 3); Z (4, 5, 6)", &[]);
    assert_reads(um("Z,1,2\nY,2,3", "column.x=2 column.y=3"), "Z (1, 2, -); Y (2, 3, -)", &[]);
    assert_reads(um("A,,5\nB,1,2", ""), "A (-, 5, -); B (1, 2, -)", &["only one"]);
    assert_reads(um("5\n7", "column.z=1"), "(-, -, 5); (-, -, 7)", &[]);
    assert_reads(um("5,6,7,8", "column.x=2 column.label=1"), "5 (6, -, -)", &["column 3, 4"]);
    assert_reads(um("0,1\n5,6", ""), "(0, 1, -); (5, 6, -)", &["columns' numbers"]);
    assert_reads(um("0,1\n5,6", "column.x=0 column.y=1"), "(5, 6, -)", &[]);
    assert_reads(um("5,6,no", ""), "no (5, 6, -)", &["flag: `column 3`"]);
    assert_reads(um(",0,1,2\n0,5,6,7", "column.x=1 column.y=2"), "(6, 7, -)", &["from 0"]);
    assert_reads(um("5 6 # first", ""), "first (5, 6, -)", &["column 3"]);
    for first in ["Plate 3", "10.20", "10;20", "10 20", "A 1"] {
        let table = format!("{first}\n30,40\n50,60");
        assert_reads(um(&table, ""), "(30, 40, -); (50, 60, -)", &["above the table: row 1"]);
    }
    for (table, why) in [
        ("1,120,80\n2,130,80", "not clear which cells"),
        ("7,120,80\n8,130,80\n10,140,80", "not clear which cells"),
        ("1.0e+00 120 80\n2.0e+00 130 80", "not clear which cells"),
        ("x,10,20,30\ny,40,50,60", "transpose"),
        ("1,2,3,4", "not clear which cells"),
        ("12O.5,80\n130,80", "row 1: column 1"),
        ("12O.5,80,5\n130,80,5", "not clear which cells"),
        ("north,east\n5,6", "no header names"),
        ("2024,12,19\n5,6", "row 2: its cells"),
        ("5,6\n7,8,9", "row 2: its cells"),
        ("x y z\n5 6 7\n8 9", "row 3: its cells"),
        ("x (px),y (px)\n5,6", "pixels"),
    ] {
        assert_refused(um(table, ""), why);
    }
}

#[test]
fn a_header_still_counts_when_its_columns_are_given_by_number() {
    let numbered = |table| read_with(table, "unit=um column.x=2 column.y=3 column.z=4");
    let table = "name,east (mm),north (mm),PFS,use\nA,1,2,9000,0";
    assert_reads(numbered(table), "A (1000, 2000, 9000)", &["autofocus", "flag: `use`"]);
    assert_reads(numbered("name,a,b,c\n,mm,mm,um\nA,1,2,3"), "A (1000, 2000, 3)", &[]);
    assert_refused(numbered("A,1O,2O,3\nB,1,2,3"), "row 1");
}

#[test]
fn a_unit_that_a_table_states_is_never_silently_overruled() {
    for (table, place) in [
        ("x,y,Unit\n1,2,mm", "the column `Unit` says mm"),
        ("Units: mm\nx,y\n1,2", "row 1 (`Units: mm`) says mm"),
        ("# places in mm\n1,2", "row 1 (`# places in mm`) says mm"),
        ("x y\n# mm\n1 2", "says mm"),
    ] {
        assert_reads(read_with(table, "unit=um"), "(1, 2, -)", &[place]);
        assert_reads(read_with(table, "unit=mm"), "(1000, 2000, -)", &[]);
    }
    assert_reads(read_with("35 mm dish\nx,y\n1,2", "unit=um"), "(1, 2, -)", &[]);
    assert_refused(read_with("name x y z\nmm mm um\nA 1 2 3", "unit=um"), "row 2");
}

#[test]
fn units_stand_in_the_header_or_below_it_or_in_the_options() {
    for (table, options) in [
        ("X [millimetres],Y (Microns)\n1,2", ""),
        ("x,y\n(mm),[µm]\n1,2", ""),
        ("# x y\n# mm um\n1 2", ""),
        ("x (mm),y (?m)\n1,2", ""),
        ("x (mm),y (\u{fffd}m)\n1,2", ""),
        ("x,y\n1 millimeter,2um", ""),
        ("x,y\n1,2", "unit=mm unit.y=um"),
        ("a,b,y_um\nA,1,2", "unit=mm column.x=2"),
    ] {
        assert_reads(read_with(table, options), "(1000, 2, -)", &[]);
    }
    assert_reads(read_with("x (um)\n1", "unit=mm"), "(1, -, -)", &["--unit mm is not used"]);
    assert_refused(read("x (um)\nmm\n1"), "is in um, but");
    assert_refused(read_with("x (um)\n1", "unit.z=mm"), "no column is z");
    assert_refused(read_with("x (um),y (um)\n1,2", "column.z=1"), "share its column");
}

#[test]
fn nothing_that_could_matter_is_skipped_in_silence() {
    for (table, points, warning) in [
        ("site,x (um),y (um),Enabled\nA,1,2,no", "A (1, 2, -)", "flag: `Enabled`"),
        ("x (um),y (um),ZDrive\n1,2,3", "(1, 2, -)", "`ZDrive`"),
        ("x (um),y (um),PFS offset (um)\n1,2,3", "(1, 2, -)", "autofocus offset is no height"),
        ("5,6\nx (um),y (um)\n1,2", "(1, 2, -)", "row 1 (`5, 6`)"),
        ("x (um),y (um)\n#5,6\n# a remark\n1,2", "(1, 2, -)", "off: row 2"),
        ("id,x (um),y (um)\n#1,5,6\n2,1,2", "2 (1, 2, -)", "off: row 2"),
        ("name,x (um),y (um)\n#A,5,6\nB,1,2", "B (1, 2, -)", "off: row 2"),
        ("name;x (um);y (um)\n#A,5,6\nB;1;2", "B (1, 2, -)", "off: row 2"),
        ("name,x (um)\n#A,1\n# B,2", "#A (1, -, -); # B (2, -, -)", "part of its label"),
        ("name,x (um)\n% A,1\n//B,2", "% A (1, -, -); //B (2, -, -)", "row 2 (`% A`), row 3"),
        ("x (um),y (um),Image\n1,2,FALSE", "(1, 2, -)", "flag: `Image`"),
        ("Nom;x (um);y (um);Bon\nA;1;2;FAUX", "A (1, 2, -)", "flag: `Bon`"),
        ("x (um),y (um),IsUsedNow\n1,2,0", "(1, 2, -)", "flag: `IsUsedNow`"),
        ("x (um),y (um),dZPosition,Höhe\n1,2,3,4", "(1, 2, -)", "`dZPosition`, `Höhe`"),
        ("east,y (um)\n1,2", "(-, 2, -)", "`east`"),
        ("name,x (um),y (um)\nmax,1,2", "max (1, 2, -)", "may be a summary"),
        ("name,x (um),y (um)\n", "", "no points"),
    ] {
        assert_reads(read(table), points, &[warning]);
    }
    for summary in ["Mittelwert", "Summe", "Moyenne", "Écart-type"] {
        assert_refused(read(format!("Name;x (um)\nA;1\n{summary};1")), "looks like a summary");
    }
    assert_refused(read("x (um),y (um)\n#N/A,4"), "row 2: column `x (um)`");
    assert_refused(read("name,x (um),y (um)\n#2,3OO,4"), "row 2 (#2)");
    assert_refused(read("name,x (um),y (um),a,b\nA,1,2,\"oh\nB,3,4\n"), "stray quote");
    let many = format!("x (um),y (um)\n1,2\n{}", "#3,4\n".repeat(20));
    assert_reads(read(many), "(1, 2, -)", &["row 10 (`#3`) and 12 more"]);
}

/// However the rows are written, and whichever advice is taken, none goes missing unannounced.
#[test]
fn every_row_is_read_or_named() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut accepted = 0;
    for _ in 0..1500 {
        let mut pick = |choices: &[&'static str]| choices[random.usize(..choices.len())];
        let header = pick(&["", "", "name,x,y\n", "#,x,y\n", "tag,east,north\n", "Plate 3\n"]);
        let labels = ["A", "#2", "# B", "#C", "7", "x", "Z", "", "east", "mm", "max"];
        let rows = [11, 22, 33].map(|x| format!("{},{x}{},5\n", pick(&labels), pick(&["", ".5"])));
        let table = (header.to_owned() + &rows.concat()).replace(',', pick(&[",", ";", "\t", " "]));
        let columns = ["", "", "column.x=2 column.y=3", "column.x=east", "column.x=11 column.y=5"];
        let options = format!("unit=um {}", pick(&columns));
        let Ok(list) = read_with(&table, &options) else { continue };
        accepted += 1;
        for (x, row) in [11.0, 22.0, 33.0].into_iter().zip(header.lines().count() + 1..) {
            let has_x = |at: [Option<f64>; 3]| at.iter().flatten().any(|value| value.floor() == x);
            let is_read = list.points().iter().any(|point| has_x(point.coordinates()));
            let is_named = list.warnings().concat().contains(&format!("row {row} "));
            assert!(is_read || is_named, "row {row} of {table:?} with {options}: {list:?}");
        }
    }
    assert!(accepted > 500, "{accepted}");
}
