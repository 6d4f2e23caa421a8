//! The simulated MS-2000: what it saves, and how it parses.

mod clients;
mod manual;
mod tiger;

use leadscrew_sim::Simulator;

use crate::common::{say, seconds, table};

fn simulator(options: &str) -> Simulator {
    Simulator::new(&format!("ms2000,baud=0,{options}")).unwrap()
}

#[track_caller]
fn play(sim: &Simulator, exchanges: &[(&str, &str)]) {
    for (line, reply) in exchanges {
        assert_eq!(say(sim, format!("{line}\r")).trim_end(), *reply, "{line}");
    }
}

/// Returns what the controller said as the power failed.
fn power_cycle(sim: &Simulator) -> String {
    sim.inject("power-cycle:now").unwrap();
    sim.run_for(seconds(3.0));
    say(sim, "")
}

#[test]
fn a_power_cycle_keeps_positions_limits_and_saved_settings() {
    for firmware in ["old", "current"] {
        let sim = simulator(&format!("firmware={firmware}"));
        play(&sim, &["S X=1", "SS Z", "S X=2", "M X=500", "SU X=3", "AA X=9"].map(|l| (l, ":A")));
        assert_eq!(power_cycle(&sim), "OK");
        play(&sim, &[("W X", ":A 500"), ("S X?", ":A X=1.000000"), ("SU X?", ":A X=3.000")]);
        play(
            &sim,
            &[("AA X?", ":A X=9"), ("H X=0", ":A"), ("SU X?", ":A X=2.950"), ("H X=7", ":A")],
        );

        say(&sim, "~");
        play(&sim, &[("W X", ":A 0"), ("S X?", ":A X=1.000000"), ("SU X?", ":A X=110.000")]);
        play(&sim, &[("H X=7", ":A"), ("SP X=1", ":A"), ("SS X", ":A")]);
        assert_eq!(power_cycle(&sim), "O");
        play(&sim, &[("W X", ":A 0"), ("S X?", ":A X=5.145600")]);
    }
}

#[test]
fn the_ruinous_commands_do_their_damage() {
    let sim = simulator("");
    play(&sim, &["KP X=5", "SS Z", "CCA X=6", "H X=7", "SP"].map(|line| (line, ":A")));
    play(&sim, &[("W X", ""), ("~", "")]);
    power_cycle(&sim);
    play(&sim, &[("W X", ":A 7"), ("KP X?", ":A X=200")]);
}

#[test]
fn the_parser_is_as_lax_and_as_literal_as_the_controllers() {
    let sim = simulator("firmware=old");
    play(&sim, &[("s VX=1.5 Z= 1.28", ":A"), ("S X? Z?", ":A X=1.500000 Z=1.280000")]);
    play(&sim, &[("S X", ":A"), ("S X?", ":A X=0.000420"), ("", ":N-1"), ("M Q=1", ":N-2")]);
    play(&sim, &[("H X=5\n", ":N-1"), ("W X", ":A 0")]);
    assert_eq!(say(&sim, "LD Z=1\r\n\r"), ":A:N-1\r\n");
}

#[test]
fn the_volatile_number_is_cleared_by_a_reset_even_if_saved() {
    play(&simulator(""), &[("BU Z?", ":N-2")]);
    let sim = simulator("firmware=9.53");
    play(&sim, &[("bu z?", ":A 0"), ("BU Z=7", ":A"), ("SS Z", ":A"), ("BU Z?", ":A 7")]);
    say(&sim, "~");
    play(&sim, &[("BU Z?", ":A 0")]);
}

#[test]
fn no_input_makes_it_panic_or_stop_answering() {
    let names: Vec<_> = table("asi/commands.tsv").into_iter().take(83).collect();
    let values =
        ["", "?", "+", "-", "=0", "=1", "=2", "=-1", "=7", "=0.000001", "=255", "=999999999"];
    for seed in 0..40 {
        let (sim, mut random) = (
            simulator(["", "axes=z", "encoder=rotary"][seed % 3]),
            fastrand::Rng::with_seed(seed as u64),
        );
        for _ in 0..300 {
            let mut line = random.choice(&names).unwrap()[1].replace("SAVEPOS", "/");
            for _ in 0..random.u8(..3) {
                line += &format!(
                    " {}{}",
                    random.choice("XYZF".chars().collect::<Vec<_>>()).unwrap(),
                    random.choice(values).unwrap()
                );
            }
            sim.write(format!("{line}\r").as_bytes());
            if random.u8(..10) == 0 {
                let noise: Vec<u8> = (0..6).map(|_| random.u8(..)).collect();
                sim.write(&[b"\xFFB\x18", &noise[..1], b"\x03", &noise, b"::::::::\xFFA"].concat());
            }
            sim.run_for(seconds(0.05));
        }
        power_cycle(&sim);
        assert!(say(&sim, "V\r").contains("Version"));
    }
}

#[test]
fn an_axis_that_cuts_out_reads_56() {
    for (fault, status) in [("cut-out", ":A 56 \r\n"), ("cut-out+tidy-status", ":A 8 \r\n")] {
        let sim = simulator(&format!("fault={fault}"));
        say(&sim, "M Y=10000\r");
        assert_eq!(say(&sim, "RS Y\r"), status);
    }
}
