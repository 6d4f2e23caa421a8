//! What the handle does for every model.

use std::time::Duration;

use leadscrew_sim::Simulator;

#[test]
fn an_input_that_is_a_code_is_refused_and_never_clipped() {
    for (model, input, lowest, highest) in [
        ("mac5000", "key", 1.0, 4.0),
        ("mac5000,modules=edaio", "inputs", 0.0, 255.0),
        ("mac5000,modules=edaio@8", "m8_inputs", 0.0, 255.0),
        ("kdc101", "1.fault", 0.0, 65_535.0),
    ] {
        let sim = Simulator::new(model).unwrap();
        for value in [lowest - 1.0, lowest + 0.5, highest + 1.0] {
            let error = sim.set_input(input, value).unwrap_err().to_string();
            assert!(error.contains(&format!("from {lowest} to {highest}")), "{error}");
        }
        assert_eq!([lowest, highest].map(|value| sim.set_input(input, value)), [Ok(()), Ok(())]);
    }
}

#[test]
fn a_path_with_the_longest_period_has_only_its_turns() {
    let sim = Simulator::new("mac5000,format=high").unwrap();
    sim.record_path(Duration::MAX);
    sim.write(b"MOVE X=10000\r");
    sim.run_for(Duration::from_secs(2));
    // From 5000 to 25000 counts a second at 1e6 takes (25000^2 - 5000^2) / 2e6 counts.
    let path: Vec<_> = sim.take_path().iter().map(|sample| sample.counts[0].round()).collect();
    assert_eq!(path, [0.0, 300.0, 9700.0, 10_000.0]);
}
