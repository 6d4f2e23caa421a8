//! The stage catalogue.

use leadscrew_protocol::apt::{Model, STAGES, Stage};

use super::lists;

#[test]
fn every_stage_has_the_scale_and_travel_that_its_source_gives() {
    let rows = lists::rows(include_str!("../../../../testdata/apt/stages.tsv"));
    assert_eq!(rows.len(), STAGES.len());
    for row in rows {
        let [name, model, counts, travel] = row[..] else { panic!("{row:?}") };
        let (stage, drive) = (Stage::named(name).unwrap(), Model::named(model).unwrap().drive);
        let share = stage.counts_per_unit(drive.unwrap()).unwrap() / counts.parse::<f64>().unwrap();
        assert!(stage.name == name && (share - 1.0).abs() < 5e-6, "{name}: {share}");
        let span = stage.span().map(|span| format!("{}..{}", span.start(), span.end()));
        assert_eq!(span.as_deref().unwrap_or("none"), travel, "{name}");
    }
}

#[test]
fn part_numbers_are_taken_as_people_type_them() {
    for (typed, name) in [
        ("MTS50/M-Z8", "MTS50-Z8"),
        ("mts50m_z8", "MTS50-Z8"),
        ("PRM1/MZ8", "PRM1-Z8"),
        ("prm1z8", "PRM1-Z8"),
        ("CR1/M-Z7", "CR1-Z7"),
        ("Z825B", "Z825"),
        ("z825bv", "Z825"),
        ("Z825V", "Z825"),
        ("ZST6(B)", "ZST6"),
        ("ZFS6", "ZFS06"),
        ("NR360S/M", "NR360"),
        ("LTS300M", "LTS300"),
        ("LTS300C/M", "LTS300C"),
        ("MLS203-1", "MLS203"),
        ("FW103H/M", "FW103"),
        ("NanoMax 300", "NanoMax300"),
    ] {
        assert_eq!(Stage::named(typed).map(|stage| stage.name), Ok(name), "{typed}");
    }
    // An MTS50 with no ending is the earlier stage, whose scale is another.
    for typed in ["MTS50", "Z8250", "ZST2", "DDS22", "B", ""] {
        assert!(Stage::named(typed).is_err(), "{typed}");
    }
}
