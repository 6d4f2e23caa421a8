//! The simulated Tiger against the examples of ASI's documents, and what Micro-Manager needs of it.

use leadscrew_sim::Simulator;

use super::{play, power_cycle};
use crate::common::{say, seconds};

fn tiger(options: &str) -> Simulator {
    Simulator::new(&format!("tiger,baud=0,{options}")).unwrap()
}

#[test]
fn the_build_and_the_banner_list_every_card() {
    let sim = tiger("cards=xy+mirror:pqrs+wheels,without=ring-buffer+scan+array");
    let page = say(&sim, "BU X\r");
    let lines = page.trim_end().split('\r').map(|line| Vec::from_iter(line.split_whitespace()));
    assert_eq!(
        Vec::from_iter(lines.map(|words| words.join(" "))),
        [
            "TIGER_COMM",
            "Motor Axes: X Y P Q R S 0 1",
            "Axis Types: x x u u u u w w",
            "Axis Addr: 1 1 2 2 2 2 3 3",
            "Hex Addr: 31 31 32 32 32 32 33 33",
            "Axis Props: 0 0 0 0 0 0 0 0"
        ]
    );
    play(&sim, &[("1bu", "STD_XY"), ("31 BU", "STD_XY"), ("0 V", ":A v3.42"), ("7V", ":N-7")]);
    assert!(say(&sim, "N\r").contains("\rAt 31: X:XYMotor,Y:XYMotor v3.42 STD_XY "));
    assert_eq!(power_cycle(&sim), say(&sim, "WHO\r"));
}

#[test]
fn either_reply_style_answers_in_the_order_of_the_cards() {
    let sim = tiger("");
    play(&sim, &[("MOVE X=4 Y=3 Z=1.5", ":A"), ("WHERE Z Y X", ":A 4.0 3.0 1.5")]);
    play(&sim, &[("RS X? Z?", ":A NN"), ("B X? Z?", ":X=0.000000 Z=0.000000 A"), ("NOPE", ":N-6")]);
    play(&sim, &[("VB F=1", ""), ("MOVE X=4", ""), ("WHERE Z Y X", "X=4.0 Y=3.0 Z=1.5")]);
    play(&sim, &[("M G=1", ":N-2")]);
    power_cycle(&sim);
    play(&sim, &[("W X", ":A 4.0")]);
}

#[test]
fn micro_manager_gets_the_shapes_that_it_needs() {
    let sim = tiger("crisp");
    play(&sim, &[("1JS X? Y?", ":A X=80.000000 Y=3.000000"), ("Z2B Y?", ":A Y=1")]);
    play(&sim, &[("PM P?", "P=0 :A"), ("PR P?", ":A P=5"), ("SU P?", ":A P=0.150")]);
    play(&sim, &[("SU O?", ":A O=6"), ("1RM F?", ":A F=1"), ("1SN X?", ":A I"), ("3VB Z=2", "")]);
    play(&sim, &[("6LED X=10 Y=50 F=0", ":A"), ("6LED X? Y? F?", "X=10 Y=50 F=0 :A")]);
    play(&sim, &[("2LK X?", ":A I"), ("2LR Y?", ":A Y=0.650000"), ("2EXTRA X?", "I    0    0")]);
    for (line, start) in [("VB 6", "VB 6"), ("FW1", "FW"), ("NF", "NF 8"), ("MP3", "MP")] {
        let reply = say(&sim, format!("{line}\r"));
        assert!(reply.starts_with(start) && reply.ends_with("\n\r"), "{reply:?}");
    }
    assert_eq!(["?\r", "HO\r", "FW2\r"].map(|line| say(&sim, line)), ["0", "HO ", "FW2\x15"]);
}

#[test]
fn an_addressed_stop_leaves_the_other_cards_moving() {
    let sim = tiger("");
    sim.write(b"M X=500000 Z=100000\r2HALT\r");
    sim.run_for(seconds(1.0));
    assert_eq!((sim.is_moving("x"), sim.is_moving("z")), (Ok(true), Ok(false)));
    sim.write(b"2\\\r");
    sim.run_for(seconds(1.0));
    assert_eq!(sim.is_moving("x"), Ok(false));
}

#[test]
fn bad_cards_are_refused_with_the_cure() {
    for (options, why) in [
        ("cards=xy+peizo", "did you mean `piezo`?"),
        ("cards=z+z", "as in z:f"),
        ("cards=turret:ab", "at most 1"),
        ("cards=xy,crisp", "no focus axis"),
    ] {
        let error = Simulator::new(&format!("tiger,{options}")).unwrap_err().to_string();
        assert!(error.contains(why), "{error}");
    }
}

#[test]
fn the_newer_commands_of_an_ms2000_follow_the_online_reference() {
    let sim = super::simulator("");
    play(&sim, &[("KV Z=40", ":A"), ("KV Z?", ":A Z=40"), ("TTL", ":A 1")]);
    play(&sim, &["BU Y=97", "BU Y=98", "M X=500", "SU X+", "LD X+"].map(|line| (line, ":A")));
    play(&sim, &[("BU Y?", "ab"), ("BU Y-", ":A"), ("BU Y?", ""), ("SU X?", ":A X=0.050")]);
    play(&sim, &[("SU X-", ":A"), ("SU X?", ":A X=110.000"), ("LD X?", ":A X=500")]);
    play(&sim, &["LD X=700", "LD X=900", "RM F=2", "TTL X=1", "RM"].map(|line| (line, ":A")));
    play(&sim, &[("W X", ":A 900"), ("RM F?", ":A F=2")]);
}
