//! What `info` and `doctor` say would make a line faster, against what it really saves.

use leadscrew::diagnose::doctor;
use leadscrew::{OpenOptions, Rig, Speedup};

use crate::common::assert_every_family;
use crate::dead_time::{dead_time, dead_time_of, open};

fn speedups(rig: &Rig) -> Vec<Speedup> {
    rig.info().controllers[0].speedups.clone()
}

/// Does what the advice says.
fn follow(model: &str, speedup: &Speedup) -> Rig {
    let Some(option) = speedup.how.split(' ').find(|word| word.contains('=')) else {
        assert!(speedup.how.contains("`send TRXDEL 1`"), "{speedup}");
        return open(model, true);
    };
    let name = option.split_inclusive('=').next().unwrap();
    let kept = model.split(',').filter(|own| !own.starts_with(name) || *own == "latency=off");
    open(&Vec::from_iter(kept.chain([option])).join(","), false)
}

#[test]
fn each_change_saves_what_it_says() {
    let lines = [
        ("kdc101,latency=16ms", "latency_timer"),
        ("ms2000", "baud format"),
        ("ms2000,baud=19200,format=low", "baud"),
        ("ms2000,latency=16ms", "latency_timer baud"),
        ("ms2000,baud=115200,latency=16ms", "latency_timer"),
        ("mac5000", "baud format reply_delay"),
        ("mac5000,format=low", "baud reply_delay"),
        ("mac5000,baud=115200", "reply_delay format"),
        ("mac5000,latency=16ms", "baud format latency_timer reply_delay"),
        ("sm1", "baud"),
        ("sm1,baud=9600", "baud"),
        ("sm1,latency=16ms", "latency_timer"),
        ("1811,latency=off,latency=16ms", "latency_timer"),
    ];
    assert_every_family(lines.map(|(model, _)| model));
    for (model, changes) in lines {
        let rig = open(model, false);
        let (advice, before) = (speedups(&rig), dead_time(&rig));
        assert_eq!(
            Vec::from_iter(advice.iter().map(|own| &*own.change)).join(" "),
            changes,
            "{model}"
        );
        for speedup in &advice {
            let saved = before - dead_time(&follow(model, speedup));
            println!("{model} {before:.1}: {} {} {saved:.1}", speedup.change, speedup.saves_ms);
            assert!((speedup.saves_ms / saved - 1.0).abs() < 0.2, "{model}: {saved} ms; {speedup}");
        }
    }
}

#[test]
fn a_line_at_its_best_or_of_unknown_speed_gets_no_advice() {
    let best = ["kdc101,latency=1ms", "ms2000,baud=115200", "sm1,baud=38400", "1811"];
    for model in best.into_iter().chain(["mac5000,pace=10ms"]) {
        assert_eq!(speedups(&open(model, false)), [], "{model}");
    }
    let model = "mac5000,baud=115200,format=low";
    assert_eq!(speedups(&open(model, false)).len(), 1);
    let unit = open(model, true).simulator().unwrap();
    let again =
        OpenOptions::new().reuse_simulator("ludl", &unit).open(&format!("sim:{model},seed=1"));
    assert_eq!(speedups(&again.unwrap()), []);
}

#[test]
fn doctor_gives_the_advice_that_info_does() {
    for model in crate::MODELS.into_iter().chain(["mac5000,format=low"]) {
        let format = if model == "mac5000" { ",format=high" } else { "" };
        let model = format!("{model}{format},latency=16ms");
        let found = doctor(&format!("sim:{model}"), &OpenOptions::new(), |_| {}).unwrap();
        assert_eq!(found.speedups, speedups(&open(&model, false)), "{model}");
        assert!(found.advice.contains(&found.speedups[0].to_string()));
    }
}

#[test]
fn a_binary_format_comes_with_its_risks() {
    let caution = |model| {
        let advice = speedups(&open(model, false));
        advice.into_iter().find(|speedup| speedup.change == "format").unwrap().caution.unwrap()
    };
    assert!(caution("mac5000").contains("noise") && caution("ms2000").contains("noise"));
    let [text, binary] = ["ms2000", "ms2000,format=low"]
        .map(|model| dead_time_of(&open(model, false), &["x", "y"], 0.0..0.0));
    assert!(binary > 0.9 * text && caution("ms2000").contains("gains little"), "{text} {binary}");
}
