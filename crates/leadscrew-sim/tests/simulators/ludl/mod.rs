//! The simulated MAC 5000, in literal bytes.

mod clients;
mod coverage;
mod examples;
mod manual;

use leadscrew_sim::Simulator;

use crate::common::{nonempty, say, seconds, table, talk};

fn simulator(options: &str) -> Simulator {
    Simulator::new(&format!("mac5000{options}")).unwrap()
}

#[test]
fn lines_are_edited_repeated_and_refused_as_the_manual_says() {
    let sim = simulator("");
    assert_eq!(say(&sim, b"WHERE X\r"), "", "it is shipped in the binary format");
    sim.run_for(seconds(2.0));
    assert_eq!(say(&sim, b"\xFF\x41Here x=-2009\x080\r\n"), ":A \n");
    assert_eq!(say(&sim, b"Where X B\r"), ":A -2000 N-2\n");
    assert_eq!(say(&sim, b"MOVE B=1\rSPEED X=84\rSTATUS B\r"), ":N -2\n:N -4\n:N -2\n");
    assert_eq!(say(&sim, b"MOVREL Y=5\r"), ":A \n");
    assert_eq!(say(&sim, b"\r"), ":A \n", "an empty line repeats");
    assert_eq!(sim.true_position("y").unwrap(), 10.0);
    assert_eq!(say(&sim, b"HOME X\r"), "");
    assert_eq!(say(&sim, b"HALT\r"), ":N -21\n:A \n");
    assert_eq!(talk(&sim, b"CALIB S\r", 60.0), b":A \n");
    assert_eq!(say(&sim, b"\r"), ":N -1\n", "but not CALIB");
}

#[test]
fn unfinished_commands_are_held_until_the_timeout_of_their_format() {
    let sim = simulator("");
    for (wait, reply) in [(1.9, ""), (2.1, "b")] {
        talk(&sim, b"VER\r", wait);
        assert_eq!(say(&sim, [1, 63, 58]), reply);
        sim.run_for(seconds(2.0));
    }
    talk(&sim, b"\xFF\x41", 1.0);
    for (wait, reply) in [(9.9, ":N -1\n"), (10.1, "N")] {
        talk(&sim, &[1, 63, 58], wait);
        assert_eq!(say(&sim, b"STATUS\r"), reply);
    }
    assert_eq!(say(&sim, b"S\xFF\x42\r"), ":N -1\n", "no switch within a line");
}

#[test]
fn a_fractional_speed_is_an_error_and_yet_sets_the_lowest() {
    let sim = simulator(",format=high");
    assert_eq!(say(&sim, b"SPEED X=1000.5\rSPEED X Y\r"), ":A N-2\n:A 84 25000\n");
}

#[test]
fn an_empty_address_reads_busy_for_ever_and_a_repeated_identity_is_the_version() {
    let sim = simulator("");
    assert_eq!(say(&sim, b"\x0F\x3F:\x0F\x42:\x0F\x3F:\x01\x3F:"), "BBb");
    assert!(say(&sim, b"\x01\x69\x06:\x01\x69\x06:").starts_with("EMOT_\x000"));
    assert_eq!(say(&sim, b"\x02\x54\x03AB\x00:\x02\x61\x03:"), "\0\0\0", "84 only loads");
    say(&sim, b"\x02\x47:");
    assert_eq!(say(&sim, b"\x02\x61\x03:"), "AB\0");
}

#[test]
fn speeds_are_reciprocals_in_binary_and_rates_in_text() {
    let sim = simulator("");
    assert_eq!(say(&sim, b"\x01\x53\x02\xEB\xFE:\xFF\x41SPEED X\r"), ":A 19962\n");
    assert_eq!(talk(&sim, b"SPEED X=2764800\r\xFF\x42\x01\x73\x02:", 1.0), b":A \n\xFE\xFF");
    // 0x800228 is -10000 pulses a second, and a spin is no move.
    talk(&sim, b"\x02\x2F\x03\x28\x02\x80:", 2.0);
    assert!((sim.true_position("y").unwrap() + 19_940.0).abs() < 100.0);
    assert_eq!(say(&sim, b"\xFF\x41STATUS\rRDSTAT Y\r"), "N:A 13\n");
}

#[test]
fn soft_limits_stop_a_stepper_and_clip_a_servos_target() {
    let sim = simulator(",modules=emot+emotd@2");
    for address in [1, 2] {
        // The limits are 256 and -512, the target 65536.
        let limits = [address, 17, 6, 0, 0xFE, 0xFF, 0, 1, 0, 58, address, 16, 1, 1, 58];
        talk(
            &sim,
            &[&limits[..], &[address, 77, 0, 58, address, 84, 3, 0, 0, 1, 58]].concat(),
            1.0,
        );
        talk(&sim, &[address, 71, 58], 1.0);
        let read = talk(&sim, &[address, 97, 3, 58, address, 210, 6, 58], 1.0);
        assert_eq!(read, [0, 1, 0, 0, 1, 0, 0, 0xFE, 0xFF]);
        talk(&sim, &[address, 39, 0, 58], 1.0);
    }
    assert_eq!(["x", "y"].map(|axis| sim.true_position(axis).unwrap()), [-512.0; 2]);
}

#[test]
fn centring_stops_at_the_pulse_only_if_capture_is_on() {
    let sim = simulator("");
    talk(&sim, b"\x01\x1E\x00:\x01\x30\x03\x28\x02\x80:\x02\x30\x03\x28\x02\x80:", 60.0);
    assert_eq!(["x", "y"].map(|axis| sim.true_position(axis).unwrap()), [250.0, 0.0]);
    assert_eq!(talk(&sim, b"\x01\x7B\x03:\x02\x7B\x03:", 1.0), [250, 0, 0, 0, 0, 0]);
}

#[test]
fn a_servo_says_how_its_move_ended() {
    let sim = simulator(",modules=emotd@1");
    let outcome = |frames: &[u8], wait| {
        talk(&sim, frames, wait);
        talk(&sim, &[1, 136, 1, 58], 0.1)[0]
    };
    assert_eq!(outcome(&[1, 46, 3, 0, 1, 0, 58], 1.0), 0b0000_0111);
    assert_eq!(outcome(&[1, 29, 0, 58], 1.0), 0);
    assert_eq!(outcome(&[1, 66, 58], 1.0), 0b0000_1001);
    assert_eq!(outcome(&[1, 29, 0, 58], 10.0), 0b0100_0001);
    assert_eq!(outcome(&[1, 61, 0, 58, 1, 71, 58], 1.0), 0b0010_0001);

    // With the trip current down to 2 A, a jam shuts the driver down.
    talk(&sim, &[1, 60, 0, 58, 1, 54, 10, 64, 229, 64, 16, 39, 69, 0, 85, 64, 0, 58], 1.0);
    sim.inject("stall:now").unwrap();
    assert_eq!(outcome(&[1, 39, 0, 58], 1.0), 0b0001_0001);
    assert_eq!(talk(&sim, &[1, 155, 1, 58, 1, 155, 1, 58], 1.0), [1, 0]);
}

#[test]
fn a_servos_saved_record_and_the_stored_points_outlast_the_power() {
    let sim = simulator(",modules=emotd@1");
    talk(&sim, &[1, 81, 1, 77, 58, 1, 38, 1, 128 + 8, 58], 1.0);
    talk(&sim, b"\x01\x51\x01\x09:\xFF\x41WRITE X5=44\r", 1.0);
    sim.inject("power-cycle:now").unwrap();
    sim.run_for(seconds(3.0));
    assert_eq!(say(&sim, b"\xFF\x41ACCEL X\rREAD X5\r"), ":A 77\n:A 44\n");
}

#[test]
fn a_dual_driver_starts_only_the_motors_that_have_new_targets() {
    let sim = simulator(",modules=dmotd");
    talk(&sim, &[4, 65, 3, 0, 1, 0, 58, 4, 86, 3, 0, 2, 0, 58, 4, 71, 58], 1.0);
    assert_eq!(sim.true_position("r").unwrap(), 0.0);
    assert!((sim.true_position("r_2").unwrap() - 512.0).abs() <= 1.0);
}

#[test]
fn triggers_step_the_wheels_through_the_manuals_sequence() {
    let sim = simulator(",modules=efils");
    talk(&sim, &[17, 43, 6, 0x26, 0x41, 0, 0, 0, 0, 58], 1.0);
    for slots in [[2, 6], [4, 1], [2, 6]] {
        sim.set_input("trigger", 1.0).unwrap();
        sim.set_input("trigger", 0.0).unwrap();
        sim.run_for(seconds(1.0));
        assert_eq!(talk(&sim, &[17, 97, 1, 58, 17, 98, 1, 58], 1.0), slots);
    }
}

#[test]
fn a_shutter_closes_for_a_turn_or_exposes_after_it() {
    let sim = simulator(",modules=efils");
    let shutters = |frames: &[u8], wait| {
        talk(&sim, frames, wait);
        ["shutter1", "shutter2"].map(|name| sim.output(name).unwrap())
    };
    assert_eq!(
        shutters(&[17, 87, 1, 0b1001, 58, 17, 74, 0, 58, 17, 85, 2, 0, 1, 58], 1.0),
        [1.0, 0.0]
    );
    assert_eq!(shutters(b"\x11\x1E\x0244:", 0.1), [0.0, 0.0]);
    assert_eq!(shutters(b"", 0.2), [1.0, 1.0]);
    assert_eq!(shutters(b"", 0.2), [1.0, 0.0]);
}

#[test]
fn a_scan_reports_the_peak_and_ends_where_its_mode_says() {
    let sim = simulator(",modules=eafc");
    // 4096 steps up from here, and then to the best.
    talk(&sim, &[11, 89, 6, 0xEB, 0xFE, 0, 16, 0, 0x82, 58], 2.0);
    let result = talk(&sim, &[11, 189, 9, 58], 1.0);
    assert_eq!([&result[..2], &result[6..]].concat(), [0xA0, 0x0F, 0xDC, 5, 0], "4000 at 1500");
    assert_eq!(sim.true_position("f").unwrap(), 1500.0);
}

#[test]
fn a_motors_output_is_named_by_its_axis_alone() {
    let sim = simulator("");
    talk(&sim, &[2, 76, 0, 58], 1.0);
    assert_eq!(["x.key_speeds_up", "y.key_speeds_up"].map(|n| sim.output(n).unwrap()), [1.0, 0.0]);
}

#[test]
fn a_bad_list_of_modules_says_what_is_wrong() {
    for (list, why) in
        [("emto", "did you mean `emot`"), ("xyz+emot", "free address"), ("nose@22", "0 to 21")]
    {
        let error = Simulator::new(&format!("mac5000,modules={list}")).unwrap_err();
        assert!(error.to_string().contains(why), "{error}");
    }
}

#[test]
fn every_module_survives_any_frame_and_any_line() {
    let (sim, mut random) = (simulator(",modules=all,baud=0"), fastrand::Rng::with_seed(1));
    let rows = table("ludl/commands.tsv");
    for _ in 0..20_000 {
        let row = &rows[random.usize(..rows.len())];
        let mut byte = || {
            random
                .choice([0, 1, 127, 128, 255, 58])
                .filter(|_| random.bool())
                .unwrap_or(random.u8(..))
        };
        let bytes = match (row[3].parse::<u8>(), row[4].parse::<u8>()) {
            (Ok(code), Ok(length)) => {
                let address = [1, 3, 4, 9, 11, 12, 17][usize::from(byte() % 7)];
                let data: Vec<_> =
                    (0..if code < 97 { length } else { 0 }).map(|_| byte()).collect();
                [&[255, 66, address, code, length], &data[..], b":"].concat()
            }
            _ => {
                let value = i32::from_le_bytes([byte(), byte(), byte(), byte()]) >> (byte() % 32);
                let words = [
                    format!("X={value} B={value}"),
                    format!("X97={value}"),
                    value.to_string(),
                    "X97".into(),
                    "S".into(),
                ];
                let line = format!("{} {}\r", row[2], words[usize::from(byte() % 5)]);
                [b"\xFF\x41", line.as_bytes()].concat()
            }
        };
        talk(&sim, &bytes, 0.3);
    }
    assert!(
        nonempty(sim.axes()).iter().all(|axis| sim.true_position(axis).unwrap().abs() <= 100_000.0)
    );
}
