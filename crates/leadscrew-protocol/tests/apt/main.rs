//! The APT messages against the manual's lists and examples.

#[path = "../common/lists.rs"]
mod lists;
mod motion;
mod photonics;
mod stages;

use leadscrew_protocol::apt::{Frame, Framer, Piece};

fn frame(hex: &str) -> Frame {
    let bytes: Vec<_> = hex.split(' ').map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect();
    match &Framer::default().feed(&bytes)[..] {
        [Piece::Frame(frame)] => frame.clone(),
        other => panic!("{hex} is {other:?}"),
    }
}
