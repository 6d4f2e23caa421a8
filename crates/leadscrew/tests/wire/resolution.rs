//! What a wire resolves: the digits of readings, and the speeds of jogs.

use leadscrew::{Quantity, Rig, Unit, Value};

use crate::common::{Bench, assert_every_family, seconds};

fn digits(number: f64) -> usize {
    format!("{number:e}").split('e').next().unwrap().chars().filter(char::is_ascii_digit).count()
}

/// No instrument's wire has more than a 32-bit float's 24 bits, which are 8 digits at most.
#[test]
fn no_reading_of_an_instrument_has_more_digits_than_a_wire_can_carry() {
    let mut seen = 0;
    for model in leadscrew::sim::models() {
        let rig = Rig::open(&format!("sim:{},seed=1", model.name)).unwrap();
        for instrument in rig.instruments() {
            let settings = instrument.settings().unwrap();
            let _ = instrument.set("output", true);
            for setting in &settings {
                if let Ok(Value::Float(now)) = instrument.get(&setting.name).map(|own| own.value) {
                    let _ =
                        instrument.set(&setting.name, if now == 0.0 { 1.234 } else { now * 0.77 });
                }
            }
            rig.sleep(seconds(0.1));
            for setting in &settings {
                if let Ok(Value::Float(now)) = instrument.get(&setting.name).map(|own| own.value) {
                    assert!(digits(now) <= 8, "{}: {} is {now}", model.name, setting.name);
                    seen += usize::from(digits(now) > 2);
                }
            }
        }
    }
    assert!(seen > 50, "{seen}");
}

/// A step is 1/32767 of 5 mW, 230 mA, 75 V or 10 V.
#[test]
fn a_value_reads_as_the_shortest_number_that_means_it() {
    for (model, name, value, shown) in [
        ("kls101", "power", "1.5mW", "1.5 mW"),
        ("kls101", "power", "1.23456789mW", "1.2346 mW"),
        ("kld101", "current", "12.3mA", "12.3 mA"),
        ("kpz101", "voltage", "33.333333V", "33.333 V"),
        ("kpa101", "notch_q", "0.3", "0.3"),
    ] {
        assert_eq!(
            Bench::new(&format!("sim:{model}")).rig.set(name, value).unwrap().to_string(),
            shown
        );
    }
}

#[test]
fn an_axis_jogs_at_both_ends_of_its_speeds_with_limits_or_without() {
    let models = [
        "kdc101",
        "bsc203",
        "kim101",
        "ms2000",
        "ms2000,format=low",
        "mac5000",
        "mac5000,format=low",
        "sm1",
        "1811",
    ];
    assert_every_family(models);
    for (model, is_limited) in models.into_iter().flat_map(|own| [(own, false), (own, true)]) {
        let address = format!("sim:{model},seed=1");
        let info = Rig::open(&address).unwrap().info().axes[0].clone();
        let limit = Quantity::new(if info.unit == Unit::Counts { 1e5 } else { 1e4 }, info.unit);
        let limit = if is_limited { format!(", max = '{limit}'") } else { String::new() };
        let text = format!(
            "controllers.a = '{address}'\naxes.x = {{ channel = '{}'{limit} }}",
            info.channel
        );
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("rig.toml"), text).unwrap();
        let speeds = info.jog_speeds.unwrap();
        for speed in speeds.min.into_iter().chain(speeds.max) {
            let rig =
                leadscrew::OpenOptions::new().open_file(folder.path().join("rig.toml")).unwrap();
            let x = rig.axis("x").unwrap();
            if x.status().unwrap().homed == Some(false) && model != "sm1" && model != "1811" {
                x.home().unwrap();
            }
            let jog = x.jog(Quantity::new(speed, info.unit)).unwrap();
            rig.sleep(seconds(0.3));
            let refusal = jog.result().and_then(Result::err).filter(|own| own.kind().is_refusal());
            assert_eq!(refusal, None, "{model} at {speed}");
        }
    }
    assert_eq!(Rig::open("sim:mpc320").unwrap().info().axes[0].jog_speeds, None);
}

#[test]
fn a_setting_that_release_1_saved_with_all_its_digits_is_no_difference() {
    let (rig, folder) = (Bench::new("sim:kpa101").rig, tempfile::tempdir().unwrap());
    rig.set("notch_q", 0.3).unwrap();
    // The first is the 32-bit float nearest to 0.3.
    for (saved, differences) in [("0.3000000119209", 0), ("0.3100000023842", 1), ("0.301", 1)] {
        let text =
            format!("controllers.apt = {{ model = 'KPA101', settings.notch_q = '{saved}' }}");
        std::fs::write(folder.path().join("saved.toml"), text).unwrap();
        assert_eq!(rig.diff_settings(folder.path().join("saved.toml")).unwrap().len(), differences);
    }
}
