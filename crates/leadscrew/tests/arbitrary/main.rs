//! No bytes may make a decoder or a simulator panic, hang or lose count.

use std::time::Duration;

use leadscrew::protocol::{Direction, PROTOCOLS};
use leadscrew::sim::{Simulator, models};
use leadscrew::{OpenOptions, counts};

/// Real traffic with some bytes replaced, which gets further than noise does.
fn mangled(traffic: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    let one_in = [1, 5, 40][random.usize(..3)];
    traffic
        .iter()
        .map(|byte| if random.u8(..one_in) == 0 { random.u8(..) } else { *byte })
        .collect()
}

/// What a driver sends to `model` as it opens it, reads every setting and moves it.
fn traffic(model: &str) -> Vec<u8> {
    let (sender, sent) = std::sync::mpsc::channel();
    let options = OpenOptions::new().tap(move |traffic| {
        if traffic.direction == Direction::ToController {
            sender.send(traffic.bytes.to_vec()).unwrap();
        }
    });
    let rig = options.open(&format!("sim:{model},seed=1")).unwrap();
    let controller = rig.only_controller().unwrap();
    controller.settings().unwrap().iter().for_each(|setting| drop(controller.get(&setting.name)));
    rig.axes().iter().for_each(|axis| drop(axis.move_by(counts(100.0))));
    drop((rig, controller));
    sent.try_iter().flatten().take(3000).collect()
}

#[test]
fn every_simulator_survives_mangled_traffic() {
    for model in models() {
        println!("{}", model.name);
        let (traffic, mut random) = (traffic(model.name), fastrand::Rng::with_seed(1));
        for _ in 0..6 {
            let simulator = Simulator::new(model.name).unwrap();
            for chunk in mangled(&traffic, &mut random).chunks(random.usize(1..40)) {
                simulator.write(chunk);
                simulator.run_for(Duration::from_millis(random.u64(..20)));
            }
            for axis in simulator.axes() {
                assert!(simulator.true_position(&axis).unwrap().is_finite());
            }
        }
    }
}

#[test]
fn every_decoder_accounts_for_every_byte_however_they_are_chunked() {
    for protocol in PROTOCOLS {
        let model = models().into_iter().find(|model| model.protocol == protocol.prefix).unwrap();
        let (traffic, mut random) = (traffic(model.name), fastrand::Rng::with_seed(2));
        for round in 0..300 {
            let (bytes, mut decoder, mut messages) =
                (mangled(&traffic, &mut random), protocol.decoder(), Vec::new());
            for chunk in bytes.chunks(random.usize(1..40)) {
                let either =
                    [Direction::ToController, Direction::FromController][random.usize(..2)];
                messages.extend(decoder.feed((round % 2 == 0).then_some(either), chunk));
            }
            messages.extend(decoder.finish());
            let counted: usize = messages.iter().map(|message| message.bytes.len()).sum();
            assert_eq!(counted, bytes.len(), "{}, round {round}", protocol.prefix);
        }
    }
}
