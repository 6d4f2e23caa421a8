//! The simulated card on arbitrary input. Noise never passes the bridge's checksum, so this sends
//! whole frames.

use std::collections::BTreeSet;

use fastrand::Rng;
use leadscrew_protocol::compumotor::bridge::{Frame, Operation};
use leadscrew_protocol::compumotor::{Control, Instruction};
use leadscrew_sim::Simulator;

use crate::common::{seconds, table};

/// A command that the card understands, with small and extreme values, if one is found.
fn command(opcode: u8, random: &mut Rng) -> Option<Vec<u8>> {
    (0..400).find_map(|_| {
        let (length, extremes) = (random.usize(..16), random.u8(1..8));
        let byte = |_| match random.u8(..12) {
            pick if pick < extremes => [0x7F, 0x80, 0xFF, random.u8(..)][random.usize(..4)],
            _ => [0, 0, 1, 1, 2, 6][random.usize(..6)],
        };
        let mut bytes: Vec<_> = [opcode].into_iter().chain((0..length).map(byte)).collect();
        bytes.resize(16, 0);
        Instruction::parse(&bytes).is_ok().then_some(bytes)
    })
}

#[test]
fn no_commands_or_register_accesses_upset_the_card() {
    let listed = table("compumotor/commands.tsv");
    let opcodes: Vec<_> =
        listed.iter().map(|row| u8::from_str_radix(&row[0], 16).unwrap()).collect();
    let (mut understood, mut moved) = (BTreeSet::new(), 0);
    for seed in 0..100 {
        println!("seed {seed}");
        let mut random = Rng::with_seed(seed);
        let sim =
            Simulator::new(["1811,baud=0", "1810,baud=0,latency=off"][seed as usize % 2]).unwrap();
        let mut number = 0_u8;
        let mut request = |operations| {
            number = number.wrapping_add(1);
            sim.write(&Frame::Request { number, operations }.encode());
            sim.run_for(seconds(0.01));
        };
        let hand_over =
            |bytes| vec![Operation::Write(bytes), Operation::Control(Control::from(0x10))];
        sim.write(&Frame::Hello.encode());
        // Without default rates nothing would move.
        request(hand_over(vec![0x31, 0, 0, 0, 0, 0x27, 0x10, 0, 1, 0x86, 0xA0]));
        for _ in 0..200 {
            match random.u8(..40) {
                0 => request(vec![Operation::Control(Control::from(random.u8(..) & !0x20))]),
                1 => request(vec![Operation::Read(random.u8(1..=16))]),
                2 => request(vec![Operation::Write(vec![random.u8(..); random.usize(1..=16)])]),
                3 => sim.run_for(seconds(random.f64() * 5.0)),
                4 | 5 => {
                    let input = random.choice(sim.inputs()).unwrap();
                    sim.set_input(&input, [0.0, 1.0, -300.0, 1e9][random.usize(..4)]).unwrap();
                }
                // A card that records or streams takes little else, so it is often let out.
                6 | 7 => request(hand_over(vec![[0xD8, 0x42, 0x50, 0x78][random.usize(..4)]])),
                _ => {
                    let opcode = opcodes[random.usize(..opcodes.len())];
                    // The self-test would fail the card for the rest of the round.
                    if let Some(bytes) = command(opcode, &mut random).filter(|_| opcode != 0xFF) {
                        understood.insert(opcode);
                        request(hand_over(bytes));
                    }
                }
            }
            let position = sim.true_position("1").unwrap();
            assert!(position.abs() <= 250_001.0, "beyond a limit switch: {position}");
        }
        moved += usize::from(sim.true_position("1").unwrap() != 0.0);

        request(vec![
            Operation::Control(Control::from(0x20)),
            Operation::Control(Control::empty()),
        ]);
        sim.run_for(seconds(2.0));
        request(hand_over(vec![0x01, 0x5A]));
        sim.read();
        request(vec![Operation::Read(2)]);
        assert!(sim.read().windows(2).any(|pair| pair == [0x01, 0x5A]), "no echo after a reset");
        assert_eq!(sim.is_moving("1"), Ok(false));
    }
    assert!(understood.len() >= 125 && moved > 50, "{} opcodes, {moved} moved", understood.len());
}
