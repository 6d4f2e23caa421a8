//! The simulator handles every row of the command list.

use std::sync::{Arc, Mutex};

use leadscrew_sim::Simulator;

use crate::common::{nonempty, table, talk};

/// Where `modules=all` has each kind of module.
const ADDRESSES: [(&str, u8); 7] = [
    ("EMOT", 1),
    ("EMOTD", 3),
    ("DMOTD", 4),
    ("EDAIO", 9),
    ("EAFC", 11),
    ("NOSE", 12),
    ("EFILS", 17),
];
/// Data that is in range, and no power-up value, for most writes.
const DATA: [u8; 12] = [3, 0xFE, 0x7F, 0x20, 0x40, 0xFE, 0x20, 0xF0, 0x40, 1, 2, 3];
const OTHER_DATA: [(&str, &[u8]); 7] = [
    ("poke or set up peek", &[0, 0, 3, 9]),
    ("run third axis", &[1]),
    ("write focus mode", &[0]),
    ("switch one window", &[2, 1]),
    ("write window colour", &[1, 1]),
    ("write window border", &[0]),
    ("move both wheels", b"N5"),
];

/// For each text command: lines to send, 2 s apart, and then either the reply to the last or
/// one of the simulator's outputs. `VER` only lets time pass.
const TEXT: [(&str, &str, &str); 51] = [
    ("REMRES", "HERE X=5|REMRES|WHERE X", ":A 0"),
    ("REMKEY", "REMKEY", ":A 3"),
    ("ISTAT", "ISTAT 9|ISTAT", ":A 9"),
    ("TRXDEL", "TRXDEL 9|TRXDEL", ":A 9"),
    ("STATUS", "MOVE X=90000|STATUS", "B"),
    ("RDSTAT", "SPIN X=9000|RDSTAT X", ":A 13"),
    ("VER", "VER", "Version no.: 6.300\n:A"),
    ("RCONFIG", "RCONFIG", "FWSHC\n\n:A"),
    ("READ", "WRITE O=258|READ I I0 I8 O O1", ":A 255 1 0 2 1"),
    ("WRITE", "WRITE O=255|WRITE O1=0", "outputs=253"),
    ("PANEL", "PANEL S -", "filter_panel=0"),
    ("MOVE", "WRITE Y7=-30|MOVE X=20 Y7|WHERE XY", ":A 20 -30"),
    ("VMOVE", "VMOVE X=3000 Y=4000|SPEED XY", ":A 15000 20000"),
    ("MOVREL", "HERE X=5|MOVREL X=7|WHERE X", ":A 12"),
    ("MOVEI", "HERE X=5|MOVEI X=-7|WHERE X", ":A -2"),
    ("SPIN", "SPIN X=-900000|WHERE X", ":A -100000"),
    ("CENTER", "HERE X=40|SPEED X=900000|CENTER X=900000|VER|VER|WHERE X", ":A 40"),
    ("WHERE", "HERE X=8|WHERE X3|READ X3", ":A 8"),
    ("HERE", "HERE Z=-4|WHERE Z", ":A -4"),
    ("SPEED", "SPEED X=85|SPEED XB", ":A 85 19962"),
    ("STSPEED", "STSPEED X=1000|STSPEED XY", ":A 1000 5000"),
    ("ACCEL", "ACCEL X=255|ACCEL XYF", ":A 255 20 5"),
    ("HOME", "SPEED X=900000|HOME X|RDSTAT X", ":A 140"),
    ("JOYSTICK", "JOYSTICK X-|RDSTAT X", ":A 4"),
    ("SERVO", "SERVO X+|RDSTAT X", ":A 14"),
    ("HALT", "MOVE X=90000|HALT|STATUS", "N"),
    ("CALIB", "CALIB S|SPEED X", ":N BUSY"),
    ("ROTAT", "ROTAT S A P", "aux_wheel=6"),
    ("OPEN", "OPEN S 3", "shutter3=1"),
    ("CLOSE", "OPEN S|OPEN S 2|CLOSE S|RDSTAT S", ":A 8"),
    ("EXP1", "EXP1 S 5000|EXP1 S|RDSTAT S", ":A 5"),
    ("EXP2", "EXP2 S 5000|EXP2 S|RDSTAT S", ":A 10"),
    ("WINDOW", "WINDOW -", "window=0"),
    ("FDELAY", "FDELAY 7|FDELAY", ":A 7"),
    ("FSPEED", "FSPEED 84|FSPEED", ":A 84"),
    ("FSTEP", "FSTEP 7|FSTEP", ":A 7"),
    ("LDPRDIST", "WRITE F92=7|LDPRDIST|RDPRDIST", ":A 48 7 700 8 32 128"),
    ("RDPRDIST", "WRITE F92=7|RDPRDIST", ":A 48 192 700 8 32 128"),
    ("FOCUS", "FOCUS|VER|WHERE F", ":A 1500"),
    ("SIG", "MOVE F=1000|SIG F", ":A 2000"),
    ("VOLT", "VOLT I=10000|BVOLT I", ":A 65535"),
    ("BVOLT", "BVOLT I=100|VOLT I", ":A 15"),
    ("SLINIT", "SLINIT|SLSTATUS", ":A B"),
    ("SLNEXT", "SLSELECT 2 3|SLNEXT", "slide=203"),
    ("SLUNLOAD", "SLGET 1 4|VER|VER|VER|VER|SLUNLOAD", "slide=0"),
    ("SLGET", "SLGET 1 4", "slide=104"),
    ("SLPUT", "SLPUT 1 4|VER|VER|VER|VER|SLSTATUS", ":A -12"),
    ("SLSELECT", "SLCONFIG -1|SLCONFIG 2|SLSELECT 999|SLSELECT", ":A 25 225"),
    ("SLCONFIG", "SLCONFIG -1|SLCONFIG 2|SLCONFIG 0", ":A 2"),
    ("SLSTATUS", "SLPUT 1 4|VER|VER|VER|VER|SLSTATUS|SLSTATUS", ":A N"),
    ("SLHOME", "SLHOME|WHERE X", ":N BUSY"),
];

fn rows(format: &str, module: Option<&str>) -> Vec<Vec<String>> {
    let wanted =
        |row: &Vec<String>| row[0] == format && module.is_none_or(|module| row[1] == module);
    nonempty(table("ludl/commands.tsv").into_iter().filter(wanted))
}

#[test]
fn every_text_command_has_its_effect() {
    let listed: Vec<_> = rows("high", None).into_iter().map(|row| row[2].clone()).collect();
    assert_eq!(listed, TEXT.map(|row| row.0));
    for (name, script, expected) in TEXT {
        let sim = Simulator::new("mac5000,modules=all,format=high").unwrap();
        sim.set_input("key", 3.0).unwrap();
        let replies = script.split('|').map(|line| talk(&sim, format!("{line}\r").as_bytes(), 2.0));
        let reply = String::from_utf8(replies.collect::<Vec<_>>().pop().unwrap()).unwrap();
        match expected.split_once('=') {
            Some((output, value)) => {
                assert_eq!(sim.output(output).unwrap().to_string(), value, "{name}")
            }
            None => assert!(reply.trim_end().ends_with(expected), "{name}: {reply:?}"),
        }
    }
}

#[test]
fn every_set_up_command_has_its_effect() {
    let sim = Simulator::new("mac5000").unwrap();
    sim.set_input("key", 4.0).unwrap();
    let steps: [(&str, &[u8], f64, &[u8]); 5] = [
        ("65", b"\xFF\x41HERE X=7\r", 1.0, b":A \n"),
        ("66", b"\xFF\x42\x01\x61\x03:", 1.0, &[7, 0, 0]),
        ("82", b"\xFF\x52", 2.0, b""),
        ("75", b"\xFF\x4B\xFF\x4B\x01\x61\x03:", 1.0, b"00\0\0\0"),
        // At 160 ms a byte, two of the three have come.
        ("68", b"\xFF\x44\xFF\x01\x61\x03:", 0.25, &[0, 0]),
    ];
    assert_eq!(talk(&sim, b"\xFF\x4B\xFF\x4B", 1.0), b"40");
    let listed = rows("low", Some("interface"));
    assert_eq!(listed.iter().map(|row| &row[3]).collect::<Vec<_>>(), steps.map(|step| step.0));
    for (code, sent, wait, reply) in steps {
        assert_eq!(talk(&sim, sent, wait), reply, "{code}");
    }
}

/// A row of the list as a frame, with the length of its reply.
struct Sample {
    name: String,
    frame: Vec<u8>,
    reply: usize,
}

/// A module's reads, and its writes.
fn samples(module: &str, address: u8) -> [Vec<Sample>; 2] {
    let sample = |row: Vec<String>| {
        let (code, length) = (row[3].parse::<u8>().ok()?, row[4].parse().unwrap_or(1_u8));
        let other = OTHER_DATA.iter().find(|other| other.0 == row[2]);
        let (rest, reply) = match code {
            63 => (Vec::new(), 1),
            66 | 71 => (Vec::new(), 0),
            97.. => (vec![length], length),
            _ => {
                ([&[length][..], other.map_or(&DATA[..length.into()], |other| other.1)].concat(), 0)
            }
        };
        let frame = [&[address, code], &rest[..], b":"].concat();
        Some(Sample { name: row[2].clone(), frame, reply: reply.into() })
    };
    let samples = rows("low", Some(module)).into_iter().filter_map(sample);
    let (reads, writes): (Vec<_>, Vec<_>) = samples.partition(|sample| sample.reply > 0);
    [reads, writes].map(nonempty)
}

/// All that can be seen of a module after these frames: its readings, its outputs and its motion.
fn aftermath(frames: [Option<&Sample>; 3], reads: &[u8]) -> String {
    let sim = Simulator::new("mac5000,modules=all,baud=0").unwrap();
    let seen = Arc::new(Mutex::new(String::new()));
    let log = seen.clone();
    sim.observe(move |event| *log.lock().unwrap() += &format!("{event:?}"));
    for sample in frames {
        talk(&sim, sample.map_or(&[], |sample| &sample.frame), 0.6);
        let outputs = format!("{:?}", sim.outputs());
        *seen.lock().unwrap() += &outputs;
    }
    let readings = format!("{:?}", talk(&sim, reads, 10.0));
    seen.lock().unwrap().clone() + &readings
}

#[test]
fn every_binary_read_is_answered_and_every_write_makes_a_difference() {
    let mut handled = 0;
    for (module, address) in ADDRESSES {
        let [reads, writes] = samples(module, address);
        let sim = Simulator::new("mac5000,modules=all").unwrap();
        for read in &reads {
            assert_eq!(talk(&sim, &read.frame, 1.0).len(), read.reply, "{module} {}", read.name);
        }
        // A write may show only after another, as a stop does, or only through a later one, as an
        // exposure time does.
        let all_reads: Vec<_> = reads.iter().flat_map(|read| read.frame.clone()).collect();
        let others = || [None].into_iter().chain(writes.iter().map(Some));
        let singles =
            others().map(|before| (before, None)).chain(others().map(|after| (None, after)));
        let pairs = others().flat_map(|before| others().map(move |after| (before, after)));
        for write in &writes {
            let shows = |(before, after)| {
                aftermath([before, Some(write), after], &all_reads)
                    != aftermath([before, None, after], &all_reads)
            };
            assert!(singles.clone().chain(pairs.clone()).any(shows), "{module} {}", write.name);
        }
        handled += reads.len() + writes.len();
    }
    assert_eq!(handled, 399 - 51 - 5 - 4, "all but text, set-up and the four lost codes");
}

#[test]
fn every_binary_write_takes_long_data_as_cut_and_short_data_as_padded() {
    for (module, address) in ADDRESSES {
        let [reads, writes] = samples(module, address);
        let all_reads: Vec<_> = reads.iter().flat_map(|read| read.frame.clone()).collect();
        for write in &writes {
            let after = |data: &[u8]| {
                let frame = [&write.frame[..2], &[data.len() as u8], data, b":"].concat();
                let sample = Sample { name: String::new(), frame, reply: 0 };
                aftermath([None, Some(&sample), None], &all_reads)
            };
            let data = write.frame.get(3..write.frame.len() - 1).unwrap_or_default();
            assert_eq!(after(&[data, &[7, 58]].concat()), after(data), "{module} {}", write.name);
            if data.len() > 1 {
                let short = &data[..data.len() - 1];
                assert_eq!(after(short), after(&[short, &[0]].concat()), "{module} {}", write.name);
            }
        }
    }
}
